from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.checks import assert_sound, codes
from tests.support.files import SMALL, as_csv, life, read, refusal
from tests.support.needs import outside

AGES = "entry_age,exit_age,died\n"
DATES = "birth_date,entry_date,exit_date,died\n"
ONE = {"options": {"min_open_deaths": 1}}


def years(start, end):
    return (date.fromisoformat(end) - date.fromisoformat(start)).days / 365.25


def test_a_death_on_a_birthday_falls_in_the_later_year():
    table = life(AGES + "0,1,1\n0,2,0\n1,2,0\n", ONE)
    assert (table.population.tolist(), table.deaths.tolist()) == ([2, 2], [0, 1])


@pytest.mark.parametrize("age", [0.5, 1])
def test_an_animal_dead_on_entry_is_left_out_and_counted(age):
    others = AGES + "0,1.5,1\n0,2.5,0\n"
    table = life(others + f"{age},{age},1\n", ONE)
    assert table.ex.tolist() == life(others, ONE).ex.tolist()
    assert "died_on_entry" in codes(table.warnings)


@pytest.mark.parametrize(
    ("born", "enters"), [("2016-02-29", "2016-02-29"), ("2015-06-01", "2016-02-29")]
)
def test_29_february_loses_no_exposure(born, enters):
    table = life(DATES + f"{born},{enters},2021-03-01,yes\n", ONE)
    assert table.population.sum() == pytest.approx(years(enters, "2021-03-01"), abs=1e-12)


def test_duckdbs_sums_equal_each_animals_overlap_with_each_year():
    rng = np.random.default_rng(3)
    entry = rng.uniform(0, 6, 2000)
    exit_, died = entry + rng.exponential(3, 2000).clip(0, 20), rng.random(2000) < 0.6
    table = life(as_csv([["entry_age", "exit_age", "died"], *zip(entry, exit_, died, strict=True)]))
    assert_sound(table)
    edges = list(zip(table.age, [*table.age[1:], np.inf], strict=True))
    assert table.population == pytest.approx(
        [(exit_.clip(a, b) - entry.clip(a, b)).sum() for a, b in edges]
    )
    dead = [exit_[died & (exit_ >= a) & (exit_ < b)] - a for a, b in edges]
    assert table.deaths.tolist() == [len(each) for each in dead]
    assert table.ax[:-1] == pytest.approx([each.mean() for each in dead[:-1]])


def test_with_nobody_censored_exposure_equals_the_cohort_table():
    workbook = outside("vetcompass_dogs.xlsx")
    exposure = life(workbook, {"method": "exposure"})
    assert exposure.ex == pytest.approx(life(workbook).ex, abs=1e-9, rel=0)
    assert "deaths_only" in codes(exposure.warnings)


def test_an_age_that_nobody_was_observed_at_is_named():
    found = refusal(AGES + "0,1.5,1\n3,4.5,1\n", ONE)
    assert found.code == "unobserved_age"
    assert "age 2" in found.detail


def test_the_window_cuts_exposure_and_censors_later_deaths():
    text = DATES + (
        "2010-01-01,2010-01-01,2015-06-01,yes\n"
        "2010-01-01,2010-01-01,2019-01-01,yes\n"
        "2010-01-01,2010-01-01,2012-01-01,yes\n"
        "2010-01-01,2015-01-01,,no\n"
    )
    table = life(text, ONE, study_start=date(2014, 1, 1), study_end=date(2016, 1, 1))
    spans = [
        ("2014-01-01", "2015-06-01"),
        ("2014-01-01", "2016-01-01"),
        ("2015-01-01", "2016-01-01"),
    ]
    assert table.population.sum() == pytest.approx(sum(years(*span) for span in spans))
    assert table.deaths.sum() == 1
    assert "outside_study_window" in codes(table.warnings)


def test_impossible_rows_are_rejected_with_reasons_and_every_table_says_so():
    text = DATES + (
        "2010-01-01,2010-01-01,2015-06-01,yes\n"
        "2012-01-01,2011-01-01,2015-01-01,no\n"
        "2010-01-01,2014-01-01,2013-01-01,no\n"
        "2010-01-01,2011-01-01,,yes\n"
    )
    assert [(each["line"], each["code"]) for each in read(text)[1]] == [
        (3, "born_after_entry"),
        (4, "exit_before_entry"),
        (5, "death_without_date"),
    ]
    assert "many_rows_rejected" in codes(life(text, ONE).warnings)


def test_a_time_of_day_in_one_column_only_rejects_nothing():
    assert read(DATES + "2010-01-01,2012-01-01 14:30,2012-01-01,no\n")[0].rows == 1


def test_the_living_are_dropped_only_on_request_and_never_in_silence():
    text = "birth_date,death_date\n2010-01-01,2012-06-01\n2010-01-01,\n"
    end = {"study_end": date(2014, 1, 1)}
    assert read(text, **end)[0].kind == "records"
    lived = years("2010-01-01", "2012-06-01")
    assert life(text, ONE, **end).population.sum() == pytest.approx(lived + 4, abs=0.01)
    for table in (
        life(text, {"method": "cohort", "options": SMALL}, **end),
        life(text, {"options": SMALL}, kind="deaths"),
    ):
        assert table.ex[0] == pytest.approx(lived)
        assert {"living_left_out", "deaths_only"} <= codes(table.warnings)


def test_a_status_beside_a_lifespan_makes_records_only_if_some_are_alive():
    assert read("lifespan,status\n1.5,dead\n2.5,alive\n")[0].kind == "records"
    assert read("lifespan,status\n1.5,neutered\n2.5,entire\n")[0].kind == "deaths"


def test_died_values_that_leave_out_a_plain_death_are_questioned():
    dataset, _ = read(
        "exit_age,outcome\n1,Died\n2,Euthanasia\n3,Adopted\n", died_values=["Died", "Dead"]
    )
    assert {"death_counted_as_alive", "died_value_unseen"} <= codes(dataset.warnings)


@pytest.mark.parametrize("header", ["Alive?", "censored", "still_alive"])
def test_yes_under_a_header_of_survival_is_no_death(header):
    dataset, _ = read(f"lifespan,{header}\n1.5,yes\n2.5,0\n3.5,dead\n")
    assert [row["died"] for row in dataset.reading.sample] == [False, True, True]


def test_a_study_end_in_the_future_credits_no_time_that_has_not_passed():
    text = f"birth_date,death_date\n2010-01-01,2010-06-01\n{date.today() - timedelta(100)},\n"
    table = life(text, ONE, study_end=date.today() + timedelta(900))
    assert table.population.sum() == pytest.approx((151 + 100) / 365.25)
    assert "study_end_in_future" in codes(table.warnings)
