"""Rounded ages, newborns, birthdays, and deaths on entry."""

from datetime import date, timedelta

import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from pawspan.ingest.values.ages import age_on
from scripts import untidy
from tests.support.checks import codes
from tests.support.files import SMALL, as_columns, as_csv, life, opened, refusal

AGES = "entry_age,exit_age,died\n"
ONE = {"options": {"min_open_deaths": 1}}


def test_completed_years_stand_for_the_middle_or_for_thirds_of_a_shared_year():
    table = life(AGES + "3,3,1\n3,5,1\n4,4,0\n4,5,0\n", ONE)
    assert table.population == pytest.approx([1 / 3 + 0.5, 1 + 1 / 3 + 0.5, 0.5 + 0.5])
    assert table.deaths.tolist() == [1, 0, 1]
    assert codes(table.warnings) & {"whole_years", "died_on_entry"} == {"whole_years"}


@pytest.mark.parametrize("method", ["cohort", "exposure"])
def test_only_the_excess_of_whole_ages_is_corrected(method):
    ages = untidy.USUAL.lifespans(np.random.default_rng(1), 5000)

    def table(ages):
        return life(as_columns({"age_at_death": ages}), {"method": method})

    almost_all = table(np.append(np.floor(ages[1:]), 7.25))
    assert almost_all.ex[0] == pytest.approx(ages.mean(), abs=0.02)
    assert "whole_years" in codes(almost_all.warnings)
    for by_chance in (ages.round(1), (ages * 2).round() / 2, (ages * 12).round() / 12):
        assert table(by_chance).ex[0] == pytest.approx(by_chance.mean())
        assert "whole_years" not in codes(table(by_chance).warnings)


def test_cover_that_ends_on_a_birthday_is_no_sign_of_rounding():
    lives = untidy.followed(np.random.default_rng(1), untidy.USUAL, np.zeros(2000), 12)
    table = life(as_columns(lives))
    assert table.population.sum() == pytest.approx(lives["exit_age"].sum())


@pytest.mark.parametrize("whole", [False, True])
def test_with_newborn_deaths_and_nobody_censored_exposure_equals_cohort(whole):
    rng = np.random.default_rng(1)
    ages = untidy.USUAL.lifespans(rng, 2000) * rng.choice([0, 0.002, 1], 2000, p=[0.2, 0.05, 0.75])
    ages = np.floor(ages) if whole else ages
    records = as_columns({"entry_age": 0 * ages, "exit_age": ages, "died": 1 + 0 * ages})
    exposure, cohort = life(records), life(records, {"method": "cohort"})
    assert exposure.ex[0] == pytest.approx(cohort.ex[0], abs=1e-9)
    assert exposure.ex[0] == pytest.approx(ages.mean() + whole / 2)
    assert "died_on_entry" not in codes(exposure.warnings)


def test_a_colony_that_rehomes_its_puppies_agrees_with_kaplan_meier():
    lives = untidy.colony(np.random.default_rng(1), untidy.USUAL)
    fit = KaplanMeierFitter().fit(lives["exit_age"], lives["died"]).survival_function_.iloc[:, 0]
    assert life(as_columns(lives)).ex[0] == pytest.approx(
        np.diff(fit.index) @ fit.values[:-1], abs=0.02
    )


def test_stillbirths_count_for_nothing_where_nobody_else_is_seen_from_birth():
    others = AGES + "0.2,1.5,1\n0.2,2.5,0\n"
    assert life(others + "0,0,1\n", ONE).ex.tolist() == life(others, ONE).ex.tolist()


def test_many_deaths_on_entry_are_asked_about_and_each_choice_works():
    text = AGES + "1.5,1.5,1\n" * 10 + "1.2,2.5,1\n1.2,3.5,0\n" * 20
    found = refusal(text)
    assert found.code == "died_on_entry"
    tables = [life(text, each["parameters"]) for each in found.facts["choices"]]
    assert [each.deaths.sum() for each in tables] == [20, 30]


def test_an_animal_has_its_new_age_on_every_birthday():
    for born in (date(2000, 1, 1) + timedelta(days) for days in range(0, 1461, 20)):
        for years in range(1, 9):
            birthday = born.replace(year=born.year + years)
            assert age_on(born, birthday - timedelta(1)) < years <= age_on(born, birthday)


@pytest.mark.parametrize("kind", ["deaths", "records", "visits"])
def test_a_death_on_the_first_birthday_falls_at_age_1(kind):
    rows = [
        [at, "2001-03-01", died, "2001-03-01"]
        for at, died in enumerate(["2002-02-28", "2002-03-01", "2002-03-01", "2002-09-01"])
    ]
    text = as_csv([["animal_id", "birth_date", "death_date", "visit_date"], *rows])
    assert life(text, {"method": "exposure", "options": SMALL}, kind=kind).deaths.tolist() == [1, 3]


def test_animals_that_enter_on_their_first_birthday_give_no_figure_at_birth():
    text = "birth_date,entry_date,exit_date,died\n" + "2001-03-01,2002-03-01,2004-06-01,yes\n" * 20
    assert life(text).age[0] == 1


@pytest.mark.parametrize("header", ["age_at_death", "exit_age,died"])
def test_a_dataset_stored_without_counts_of_whole_ages_gives_the_same_table(header):
    rows = [f"{at % 15}{',1' * (',' in header)}" for at in range(300)]
    with opened("\n".join([header, *rows])) as file:
        assert file.dataset.description.summary["whole_ages"]["whole_exits"] == 300
        counted = file.build().tables[0].life
        file.dataset.description.summary.clear()
        assert file.build().tables[0].life.ex[0] == counted.ex[0] == pytest.approx(7.5)
