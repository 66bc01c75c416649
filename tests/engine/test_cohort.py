import numpy as np
import pytest

from pawspan.engine.cohort import CohortOptions, cohort_table
from pawspan.engine.notices import Refusal
from tests.support.checks import assert_sound, codes
from tests.support.needs import vetcompass

FEW = {"min_deaths": 1, "min_open_deaths": 1}


def table(ages, counts=None, **options):
    made = cohort_table(np.array(ages, dtype=float), counts, CohortOptions(**options))
    assert_sound(made)
    return made


def breed(name):
    ages, breeds = vetcompass()
    return ages[breeds == name]


def test_deaths_at_half_and_one_and_a_half_give_one():
    made = table([0.5, 1.5], **FEW)
    assert made.ex.tolist() == [1.0, 0.5]
    assert {"deaths_only", "few_deaths"} <= codes(made.warnings)


def test_whole_years_are_completed_years():
    made = table([1, 2, 6], **FEW)
    assert made.ex[0] == pytest.approx(3.5)
    assert "whole_years" in codes(made.warnings)


def test_e_is_exact_at_every_boundary_that_merging_leaves():
    ages = np.random.default_rng(1).gamma(9, 1.2, 60)
    made = table(ages)
    assert (made.deaths[:-1] >= 3).all()
    assert made.deaths[-1] >= 11 > (ages >= made.age[-1] + 1).sum()
    assert made.ex == pytest.approx([ages[ages >= x].mean() - x for x in made.age])
    assert "intervals_merged" in codes(made.warnings)
    with pytest.raises(Refusal, match="fewer than 3 deaths at age 0"):
        table(ages, sparse="refuse")


@pytest.mark.parametrize("open_age", [3, 2.5, 150])
def test_an_open_age_beyond_the_oldest_death_is_lowered_and_says_so(open_age):
    made = table([0.5, 1.5, 2.25], open_age=open_age, **FEW)
    assert (made.age[-1], made.ex[-1]) == (2, 0.25)
    assert "open_age_lowered" in codes(made.warnings)


def test_too_few_deaths_name_the_option_to_lower():
    with pytest.raises(Refusal, match="min_open_deaths"):
        table([0.5, 1.5])


def test_counts_stand_for_repeated_rows():
    counted, repeated = table([0.5, 1.25], np.array([4, 12])), table([0.5] * 4 + [1.25] * 12)
    assert counted.ex_high.tolist() == repeated.ex_high.tolist()


@pytest.mark.parametrize("growth", [0, 0.1])
@pytest.mark.parametrize("interval", ["bootstrap", "bootstrap_exact"])
def test_both_bootstraps_agree_with_resampling_every_animal(interval, growth):
    rng = np.random.default_rng(2)
    ages = rng.gamma(9, 1.2, 3000)
    made = table(ages, interval=interval, growth_rate=growth)
    drawn = rng.choice(ages, (3000, len(ages)))
    for age in (0, 12):
        weight = np.exp(growth * drawn) * (drawn >= age)
        plain = (weight * drawn).sum(axis=1) / weight.sum(axis=1) - age
        at = made.age.tolist().index(age)
        # A 2.5th percentile of 3,000 draws has a standard error of 0.05 standard deviations.
        expected = pytest.approx(np.quantile(plain, [0.025, 0.975]), abs=0.2 * plain.std())
        assert [made.ex_low[at], made.ex_high[at]] == expected


def test_growth_weights_each_death_by_exp_r_age():
    made = table([0.5, 1.5], growth_rate=np.log(3), **FEW)
    assert made.ex[0] == pytest.approx((0.5 + 3 * 1.5) / 4)
    assert made.details["effective_sample_size"] == pytest.approx(4**2 / (1 + 9))
    assert made.basis == "modelled"


def test_french_bulldogs_corrected_for_their_registrations_live_9_06_years():
    ages = breed("French Bulldog")
    assert round(table(ages, growth_rate=np.log(39_266 / 2_771) / 9).ex[0], 2) == 9.06
    rounded = table(ages, growth_rate=0.295)
    assert rounded.ex[0] == pytest.approx(np.average(ages, weights=np.exp(0.295 * ages)))
    assert rounded.ex[0] == pytest.approx(9.06, abs=0.01)


def test_the_papers_rule_drops_most_husky_resamples_and_lowers_the_upper_limit():
    strict, merged = table(breed("Husky"), sparse="refuse"), table(breed("Husky"))
    assert strict.details["resamples_kept"] / 10_000 == pytest.approx(0.21, abs=0.02)
    assert [strict.ex_high[0], merged.ex_high[0]] == pytest.approx([9.87, 10.14], abs=0.04)
    assert "resamples_dropped" in codes(strict.warnings)
