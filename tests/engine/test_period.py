import numpy as np
import pytest
from scipy import stats

from pawspan.engine.notices import Refusal
from pawspan.engine.period import Counts, PeriodOptions, period_table
from tests.support.checks import assert_sound, codes


def table(age, deaths, population, **options):
    counts = Counts(*np.array([age, deaths, population], dtype=float))
    made = period_table(counts, PeriodOptions(**options))
    assert_sound(made)
    return made


def test_two_bands_follow_the_papers_formulas():
    made = table([0, 1], [10, 50], [100, 100])
    q0 = 0.1 / (1 + 0.5 * 0.1)
    assert made.qx[0] == pytest.approx(q0)
    assert made.ex[0] == pytest.approx(0.2 + 0.8 * (1 - q0) + (1 - q0) / 0.5)
    assert (made.options["a0"], made.options["a0_used_in"]) == (0.2, ["nLx"])


@pytest.mark.parametrize("a0", [0, 0.1, 0.5, 1])
def test_a_given_a0_goes_in_both_q_and_l_and_is_echoed(a0):
    made = table([0, 1], [10, 50], [100, 100], a0=a0)
    q0 = 0.1 / (1 + (1 - a0) * 0.1)
    assert made.nLx[0] == pytest.approx(100_000 * (1 - q0 + a0 * q0))
    assert made.options["a0"] == a0


def test_a0_is_said_to_be_unused_when_no_band_starts_at_birth():
    made = table([2, 3], [10, 50], [100, 100], a0=0.1)
    assert {"a0_unused", "starts_after_birth"} <= codes(made.warnings)


@pytest.mark.parametrize(
    "age", [range(18), range(3), [0, 1, 5, 10], [0, 0.25, 0.5, 3], [4, 6, 7], [0]]
)
def test_any_contiguous_bands_under_one_rate_give_its_reciprocal(age):
    # With a the same in q and L, each band's deaths over years lived is m, so e is 1 / m.
    made = table(age, [10] * len(age), [100] * len(age), a0=0.5)
    assert made.ex == pytest.approx(10)


def test_rows_in_the_order_5_0_1_give_the_sorted_table():
    shuffled, ordered = (
        table([5, 0, 1], [9, 2, 3], [30, 50, 70]),
        table([0, 1, 5], [2, 3, 9], [50, 70, 30]),
    )
    assert shuffled.ex.tolist() == ordered.ex.tolist()


@pytest.mark.parametrize("interval", ["exact", "monte_carlo", "chiang"])
def test_a_closed_band_without_deaths_has_q_of_0(interval):
    assert table([0, 1, 2], [5, 0, 3], [100] * 3, interval=interval, iterations=1000).qx[1] == 0


@pytest.mark.parametrize("empty", [1, 2])
def test_an_open_band_without_deaths_merges_downward(empty):
    made = table(range(2 + empty), [5, 4] + [0] * empty, [100] * (2 + empty))
    assert made.age.tolist() == [0, 1]
    assert made.ex[1] == pytest.approx(100 * (1 + empty) / 4)
    assert "open_band_merged" in codes(made.warnings)


def test_open_age_sums_the_bands_above_it_and_one_past_the_data_is_explained():
    assert table(range(4), [1, 2, 3, 4], [10] * 4, open_age=2).deaths.tolist() == [1, 2, 7]
    assert "open_age_lowered" in codes(
        table(range(4), [1, 2, 3, 4], [10] * 4, open_age=30).warnings
    )


def test_more_deaths_than_animals_caps_q_and_falls_back_on_chiang():
    made = table([0, 1], [30, 5], [10, 10])
    assert (made.qx[0], made.ex[1], made.options["interval"]) == (1, 2, "chiang")
    assert {"qx_capped", "chiang_used"} <= codes(made.warnings)


def test_a_band_with_nobody_in_it_is_bridged_with_a_warning_or_refused():
    counts = [0, 1, 2], [1, 0, 2], [10, 0, 10]
    assert "intervals_merged" in codes(table(*counts).warnings)
    with pytest.raises(Refusal, match="at age 1"):
        table(*counts, sparse="refuse")


@pytest.mark.parametrize(
    ("counts", "code"),
    [
        (([0, 1], [0, 0], [5, 5]), "no_deaths"),
        (([0, 0], [1, 1], [5, 5]), "repeated_age"),
        (([0, 1], [1, 1], [0, 5]), "invalid_counts"),
        (([0, 1], [1, np.nan], [5, 5]), "invalid_counts"),
    ],
)
def test_impossible_counts_are_refused(counts, code):
    with pytest.raises(Refusal) as caught:
        table(*counts)
    assert caught.value.code == code


def test_exact_and_monte_carlo_limits_equal_a_sum_over_every_outcome():
    first, last = np.meshgrid(np.arange(41), np.arange(31))
    chance = stats.binom.pmf(first, 40, 6 / 40) * stats.binom.pmf(last, 30, 12 / 30)
    q = (first / 40) / (1 + 0.5 * first / 40)
    e0 = 1 - 0.8 * q + (1 - q) * 30 / np.maximum(last, 1)
    reach = stats.norm.ppf(0.975) * np.sqrt((chance * (e0 - (chance * e0).sum()) ** 2).sum())
    exact, drawn = (
        table([0, 1], [6, 12], [40, 30], interval=each) for each in ("exact", "monte_carlo")
    )
    assert exact.ex_high[0] - exact.ex[0] == pytest.approx(reach, rel=1e-9)
    assert drawn.ex_high[0] - drawn.ex[0] == pytest.approx(reach, rel=0.01)


def test_vast_counts_get_the_binomials_own_error():
    made = table([0], [4e11], [1e12])
    assert made.ex_high[0] - 2.5 == pytest.approx(1.959964 * 2.5 * np.sqrt(0.6 / 4e11), rel=1e-4)


def test_a_lower_limit_stops_at_0_and_a_wide_interval_is_flagged():
    made = table([0], [1], [50], interval="chiang")
    assert made.ex_low[0] == 0
    assert {"wide_interval", "few_deaths"} <= codes(made.warnings)
