"""Rates that users bring, and tables modelled from others."""

import numpy as np
import pytest

from pawspan.engine.adjustment import with_hazard_ratio, with_target_e0
from pawspan.engine.cohort import cohort_table
from pawspan.engine.graduation import gompertz_makeham, whittaker_henderson
from pawspan.engine.notices import Refusal
from pawspan.engine.rates import rates_table
from pawspan.reference import bundled
from tests.support.checks import codes
from tests.support.needs import vetcompass

DOGS = bundled.tables()["us-dogs"].life
AGE = np.arange(3.0)


def hazards(table):
    return -np.log1p(-table.qx[:-1])


def test_qx_and_lx_give_the_same_table_which_the_last_age_closes():
    from_q = rates_table(AGE, qx=np.array([0.2, 0.5, 0.6]))
    from_l = rates_table(np.arange(4.0), lx=np.array([10.0, 8, 4, 0]))
    assert from_q.ex[0] == from_l.ex[0] == pytest.approx(0.9 + 0.6 + 0.2)
    assert from_q.ex_low is None
    assert codes(from_q.warnings) == {"no_limits", "closed_at_last_age"}
    assert codes(from_l.warnings) == {"no_limits"}


def test_survivors_that_rise_are_refused():
    with pytest.raises(Refusal, match="rises at age 2"):
        rates_table(AGE, lx=np.array([10.0, 8, 9]))


def test_a_hazard_ratio_multiplies_the_hazard_at_every_age():
    doubled = with_hazard_ratio(DOGS, 2)
    assert hazards(doubled) == pytest.approx(2 * hazards(DOGS))
    assert doubled.ex[-1] == pytest.approx(DOGS.ex[-1] / 2)
    assert with_hazard_ratio(DOGS, 1).ex == pytest.approx(DOGS.ex)
    assert (doubled.basis, doubled.deaths) == ("modelled", None)


def test_a_target_is_met_or_refused_with_what_can_be_reached():
    assert with_target_e0(DOGS, 9.51).ex[0] == pytest.approx(9.51)
    with pytest.raises(Refusal, match="this table reaches"):
        with_target_e0(DOGS, 0.01)


def test_modelled_limits_cover_the_error_seen_in_the_uk_breeds():
    ages, breeds = vetcompass()
    everyone, errors, covered = cohort_table(ages), [], []
    for name, deaths in zip(*np.unique(breeds, return_counts=True), strict=True):
        if deaths >= 400 and name != "Crossbreed":
            own = ages[breeds == name]
            model = with_target_e0(everyone, own.mean())
            for age in range(2, 13):
                seen = own[own >= age].mean() - age
                errors.append(abs(model.ex[age] - seen))
                covered.append(model.ex_low[age] <= seen <= model.ex_high[age])
    assert np.mean(errors) == pytest.approx(0.40, abs=0.03)
    assert np.mean(covered) >= 0.9


def test_gompertz_makeham_recovers_its_own_curve():
    age = np.arange(18.0)
    table = rates_table(age, qx=-np.expm1(-(0.01 + 0.002 * np.exp(0.35 * (age + 0.5)))))
    fitted = gompertz_makeham(table).options
    assert [fitted[name] for name in "abc"] == pytest.approx([0.01, 0.002, 0.35], rel=1e-4)


def test_whittaker_henderson_runs_from_the_crude_rates_to_a_straight_line():
    rough, straight = (whittaker_henderson(DOGS, smoothing) for smoothing in (1e-3, 1e11))
    assert rough.qx == pytest.approx(DOGS.qx, rel=1e-5)
    assert np.diff(np.log(hazards(straight)[1:]), 2) == pytest.approx(0, abs=1e-4)
    assert straight.qx[0] == DOGS.qx[0]
    assert ((straight.ex_low <= DOGS.ex) & (DOGS.ex <= straight.ex_high)).all()
