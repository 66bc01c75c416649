"""Expectancy at any age, and the figures that are computed from any table."""

import math

import numpy as np
import pytest
from scipy import stats

from pawspan.engine.actuarial import actuarial_values
from pawspan.engine.comparison import arriaga, compare
from pawspan.engine.experience import actual_against_expected
from pawspan.engine.lifetable import from_probabilities
from pawspan.engine.notices import Refusal
from pawspan.engine.period import Counts, PeriodOptions, period_table
from pawspan.engine.rates import rates_table
from pawspan.engine.sullivan import Prevalence, healthy_expectancy
from pawspan.engine.survival import Curve
from pawspan.reference import bundled
from tests.support.checks import codes
from tests.support.needs import column, outside, rows_of

# A fifth die in the first year, half the rest in the second, and then the hazard is 1/2.
TABLE = from_probabilities(
    "test", np.array([0.0, 1, 2]), np.array([0.2, 0.5]), np.array([0.5, 0.5, 2])
)
DOGS = bundled.tables()["us-dogs"].life


def test_expectancy_is_linear_between_ages_and_holds_past_the_last():
    e1 = 0.75 + 0.5 * 2
    curve = Curve(TABLE)
    assert curve.expectancy(1.25).value == pytest.approx(0.75 * e1 + 0.25 * 2)
    assert curve.expectancy(30).value == 2
    assert (codes(curve.caveats(2)), codes(curve.caveats(2.1))) == (set(), {"beyond_table"})


def test_survival_and_quartiles_spread_deaths_evenly_and_then_exponentially():
    outlook = Curve(TABLE).outlook(0.5)  # 0.9 of the cohort is left
    assert outlook.survival(1) == pytest.approx(0.6 / 0.9)
    assert outlook.survival(3.5) == pytest.approx(0.4 / 0.9 * math.exp(-1))
    assert outlook.quantile(0.5) == pytest.approx(0.5 + (0.8 - 0.45) / 0.4)
    assert outlook.quantile(0.75) == pytest.approx(1.5 + 2 * math.log(0.4 / 0.225))


def test_an_age_before_the_table_is_refused():
    with pytest.raises(Refusal, match="starts at age 3"):
        Curve(rates_table(np.array([3.0, 4]), qx=np.array([0.5, 1]))).expectancy(1)


def test_a_two_year_policy_is_plain_arithmetic():
    values = actuarial_values(TABLE, 0, 0.25, term=2)
    annuity, insurance = 1 + 0.8 * 0.8, 0.8 * 0.2 + 0.64 * 0.4
    assert values.annuity_due.value == pytest.approx(annuity)
    assert values.insurance.value == pytest.approx(insurance)
    assert values.pure_endowment.value == pytest.approx(0.64 * 0.4)
    assert values.level_premium.value == pytest.approx(insurance / annuity)
    assert [each.qx for each in values.years] == pytest.approx([0.2, 0.5])


@pytest.mark.parametrize("age", [0, 7.5, 17, 25])
def test_whole_life_insurance_is_one_less_the_discount_on_the_annuity(age):
    values = actuarial_values(DOGS, age, 0.05)
    assert values.insurance.value == pytest.approx(1 - 0.05 / 1.05 * values.annuity_due.value)
    assert actuarial_values(DOGS, age, 0).insurance.value == pytest.approx(1)


def test_a_one_year_insurance_has_the_limits_of_that_years_q():
    counts = Counts(np.array([0.0, 1]), np.array([100.0, 50]), np.array([1000.0, 100]))
    insurance = actuarial_values(period_table(counts, PeriodOptions("chiang")), 0, 0, 1).insurance
    q = 0.1 / 1.05
    assert insurance.high - q == pytest.approx(1.959964 * q * math.sqrt((1 - q) / 100), rel=1e-5)


def test_arriaga_reproduces_the_us_females():
    rows = rows_of(outside("arriaga_us_females.csv"))
    parts = arriaga(*(column(rows, name) for name in ("l2x", "e2x", "l1x", "e1x")))
    assert parts == pytest.approx(column(rows, "expected_total_effect"), abs=1e-6)


def test_a_difference_has_the_two_errors_in_quadrature():
    cats = bundled.tables()["us-cats"].life
    found = compare(DOGS, cats)
    reach = math.hypot(DOGS.ex_high[0] - DOGS.ex[0], cats.ex_high[0] - cats.ex[0])
    assert found.high[0] - found.difference[0] == pytest.approx(reach)
    assert found.significant[0]
    assert not compare(DOGS, DOGS).significant.any()


def test_sullivan_reproduces_the_belgian_guide():
    rows = rows_of(outside("sullivan_belgium.csv"))
    age, lx = column(rows, "age"), column(rows, "lx")
    table = rates_table(age, lx=lx, nLx=column(rows, "Lx"))
    found = healthy_expectancy(
        table, Prevalence(age, column(rows, "prevalence"), column(rows, "survey_n"))
    )
    assert found.value == pytest.approx(column(rows, "dfle"), abs=1e-7)
    assert found.prevalence_variance == pytest.approx(column(rows, "var_prevalence"), abs=1e-9)


def test_sullivans_mortality_variance_is_the_guides_in_the_closed_intervals():
    rows = rows_of(outside("sullivan_belgium.csv"))[1:]  # the guide's first year has its own q
    age, lx = column(rows, "age"), column(rows, "lx")
    counts = Counts(age, column(rows, "deaths"), column(rows, "population"))
    prevalence = Prevalence(age, column(rows, "prevalence"), column(rows, "survey_n"))
    ours = healthy_expectancy(
        period_table(counts, PeriodOptions("chiang")), prevalence
    ).mortality_variance
    # The guide treats the open interval as closed, so each side's last term is taken out.
    ours, theirs = (
        each - each[-1] * (lx[-1] / lx) ** 2 for each in (ours, column(rows, "var_mortality"))
    )
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_a_welfare_weight_scales_the_years_lost_and_bands_may_split_an_interval():
    prevalence = Prevalence(np.array([0.0, 4]), np.array([0.0, 1]), np.array([np.inf, np.inf]))
    lived_past_4 = 0.4 * math.exp(-1) * 2
    found = healthy_expectancy(TABLE, prevalence, weight=0.25)
    assert found.value[0] == pytest.approx(TABLE.ex[0] - 0.25 * lived_past_4)


def test_expected_deaths_are_exposure_times_the_rate_with_poisson_limits():
    counts = Counts(
        np.array([0.0, 1, 2, 3]), np.array([30.0, 0, 5, 5]), np.array([90.0, 30, 8, 12])
    )
    study = actual_against_expected(TABLE, counts)
    assert [each.expected for each in study.ages] == pytest.approx([20, 20, 4, 6])
    assert study.total.ratio.value == pytest.approx(40 / 50)
    assert study.total.ratio.low == pytest.approx(stats.chi2.ppf(0.025, 80) / 2 / 50)
    assert study.ages[1].ratio.high == pytest.approx(-math.log(0.025) / 20)
