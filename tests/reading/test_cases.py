"""Made-up files in the shapes of real exports, each with its right answer."""

import pytest

from pawspan.reference import bundled
from tests.support.checks import codes
from tests.support.choices import chosen
from tests.support.files import SMALL, build, life, read
from tests.support.needs import ROOT

CASES = ROOT / "tests/cases/upload"
END = {"study_end": "2023-12-31"}


def e(table, age):
    return table.ex[table.age.tolist().index(age)]


@pytest.mark.parametrize(
    ("name", "answers", "age", "years"),
    [
        ("age_and_follow_up.csv", [], 2, 8),
        ("age_and_policy_dates.csv", ["at entry"], 2, 8),
        ("entry_age_and_dates.csv", [], 2, 8),
        ("follow_up_in_days.csv", ["days"], 8, 2),
        ("censor_flag.csv", ["Only 0"], 0, 11.43),
        ("tally.csv", ["counts the animals"], 0, 12.44),
        ("tally_by_sex.csv", [], 0, 12.44),
        ("q_per_thousand.csv", [], 0, 11.88),
        ("q_blank_after_one.csv", [], 0, 11.88),
        ("lx_with_open_ex.csv", [], 10, 3.73),
        ("aligned.txt", [], 0, bundled.tables()["us-dogs"].life.ex[0]),
    ],
)
def test_the_table_is_right_at_once_or_after_a_question(name, answers, age, years):
    assert e(chosen(CASES / name, *answers), age) == pytest.approx(years, abs=0.005)


def test_an_age_beside_a_time_is_asked_about_and_the_old_advice_works():
    lines = (CASES / "age_time_status.csv").read_text().splitlines()[1:]
    plain = life("\n".join(["entry_age,follow_up,died", *lines]))
    assert chosen(CASES / "age_time_status.csv", "at entry").ex == pytest.approx(plain.ex)
    assert life(CASES / "age_time_status.csv", columns={"follow_up": "time"}).ex == pytest.approx(
        plain.ex
    )


def test_a_column_of_units_applies_to_each_row():
    per_year = {"years": 1, "months": 12, "weeks": 365.25 / 7}
    rows = [line.split(",") for line in (CASES / "age_unit_column.csv").read_text().split()[1:]]
    exact = sum(float(age) / per_year[unit] for _, age, unit in rows) / len(rows)
    table = life(CASES / "age_unit_column.csv")
    assert exact <= table.ex[0] < exact + 0.5  # those given in years are completed years
    assert read(CASES / "age_unit_column.csv")[0].unused_columns == ["name"]


@pytest.mark.parametrize(
    "name", ["policies_repeated", "policy_years_final_status", "policy_years_same_entry"]
)
def test_an_animal_dies_once_and_is_at_risk_once(name):
    clean, table = life(CASES / "policies.csv"), life(CASES / f"{name}.csv")
    assert table.deaths.tolist() == clean.deaths.tolist()
    assert table.ex == pytest.approx(clean.ex, abs=1e-3)
    assert codes(table.warnings) - codes(clean.warnings) == {"repeats_merged"}


@pytest.mark.parametrize("name", ["lives_placeholder_date", "lives_word_for_alive"])
def test_a_stand_in_for_a_date_of_death_is_a_living_animal(name):
    assert life(CASES / f"{name}.csv", **END).ex == pytest.approx(
        life(CASES / "lives.csv", **END).ex
    )


@pytest.mark.parametrize("name", ["lives_error_cells", "lives_unsaved_formulas"])
def test_broken_cells_are_rejected_and_bring_nobody_to_life(name):
    _, rejects = read(CASES / f"{name}.xlsx", **END)
    assert [each["column"] for each in rejects] == ["death_date"] * 47


def test_merged_cells_fill_their_range():
    tables = build(CASES / "merged_breed.xlsx", {"group_by": ["breed"], "options": SMALL}).tables
    assert [each.life.deaths.sum() for each in tables] == [40, 40]


def test_a_death_on_the_first_birthday_is_at_age_1():
    assert life(CASES / "first_birthday.csv").deaths[:2].tolist() == [0, 20]


def test_html_loads_and_dates_to_the_month_give_nearly_the_same_with_a_warning():
    exact, rounded = life(CASES / "html.xls"), life(CASES / "months_only.csv")
    assert (exact.deaths.sum(), rounded.ex[0]) == (90, pytest.approx(exact.ex[0], abs=0.01))
    assert codes(rounded.warnings) - codes(exact.warnings) == {"dates_rounded"}
