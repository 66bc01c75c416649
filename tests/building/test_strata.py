"""`where`, `group_by`, and counts that are split by another column."""

import pytest

from pawspan.building.builder import MOST_STRATA
from tests.support.checks import codes
from tests.support.files import SMALL, as_csv, build, life, refusal

BY_SEX = "age,deaths,population,Sex\n0,1,100,F\n1,10,50,F\n0,3,200,M\n1,20,40, m \n"
DEATHS = "lifespan,sex,year\n1.5,F,2019\n2.5,Spayed Female,2019\n3.5,Male,2020\n4.5,,2020\n"


def deaths_by_stratum(content, **recipe):
    built = build(content, {"options": SMALL, **recipe})
    return {tuple(each.stratum.values()): each.life.deaths.sum() for each in built.tables}


def test_counts_are_summed_over_a_column_that_is_not_grouped_by():
    table = life(BY_SEX)
    assert (table.deaths.tolist(), table.population.tolist()) == ([4, 30], [300, 90])


def test_grouping_and_filtering_ignore_letter_case_and_outer_spaces():
    tables = build(BY_SEX, {"group_by": ["sex"]}).tables
    assert [(each.stratum, each.life.deaths.tolist()) for each in tables] == [
        ({"sex": "F"}, [1, 10]),
        ({"sex": "M"}, [3, 20]),
    ]
    assert life(BY_SEX, {"where": {"SEX": [" f"]}}).deaths.tolist() == [1, 10]


def test_a_total_among_its_parts_is_not_summed_with_them():
    with_total = BY_SEX + "0,4,300,Total\n1,30,90,Total\n"
    assert refusal(with_total).code == "totals_among_parts"
    assert life(with_total, {"where": {"sex": "total"}}).deaths.tolist() == [4, 30]


def test_parts_that_close_at_different_ages_are_summed_from_the_lower():
    text = (
        "age,deaths,population,species\n0,1,9,dog\n1+,2,9,dog\n0,1,9,cat\n1,3,9,cat\n2+,4,9,cat\n"
    )
    table = life(text)
    assert table.deaths.tolist() == [2, 9]
    assert "mixed_species" in codes(table.warnings)
    assert [each.species for each in build(text, {"group_by": ["species"]}).tables] == [
        "cat",
        "dog",
    ]


def test_a_missing_row_and_a_closed_last_band_are_pointed_out():
    def warned(*labels):
        return codes(
            life(
                "age,deaths,population\n" + "".join(f"{each},50,900\n" for each in labels)
            ).warnings
        ) - {"short_follow_up"}

    assert warned(0, 1, 2, 4, 5) == {"uneven_bands"}
    assert warned("0-1", "1-2") == {"last_band_opened"}
    assert warned(0, 1, 5, 10, 15) == set()


def test_empty_cells_form_a_stratum_and_numbers_filter_like_text():
    assert deaths_by_stratum(DEATHS, group_by=["sex"], where={"year": [2020]}) == {
        ("Male",): 1,
        (None,): 1,
    }
    assert deaths_by_stratum(DEATHS, where={"sex": [None]}) == {(): 1}


def test_a_sex_is_found_by_its_meaning_and_several_spellings_are_flagged():
    assert deaths_by_stratum(DEATHS, where={"sex": ["Female"]}) == {(): 2}
    assert deaths_by_stratum(DEATHS, group_by=["parsed_sex"]) == {
        ("female",): 2,
        ("male",): 1,
        (None,): 1,
    }
    as_written = life(DEATHS, {"where": {"sex": ["F"]}, "options": SMALL})
    assert as_written.deaths.sum() == 1
    assert "several_spellings" in codes(as_written.warnings)


def test_grouping_by_neuter_status_warns_of_its_bias():
    table = build(DEATHS, {"group_by": ["neuter"], "options": SMALL}).tables[0]
    assert "immortal_time" in codes(table.life.warnings)


def test_a_stratum_too_thin_is_skipped_with_its_reason():
    built = build("lifespan,sex\n" + "1.5,F\n" * 11 + "2.5,M\n", {"group_by": ["sex"]})
    assert [each.stratum for each in built.tables] == [{"sex": "F"}]
    assert [(stratum, why.code) for stratum, why in built.skipped] == [
        ({"sex": "M"}, "too_few_deaths")
    ]


def test_headers_and_values_that_look_like_sql_stay_text():
    header, value = "a\"); DROP VIEW staged; --'", "x' OR '1'='1"
    text = as_csv([["lifespan", header], [1.5, value], [2.5, "y"]])
    assert deaths_by_stratum(text, where={header: [value]}, group_by=[header]) == {(value,): 1}


@pytest.mark.parametrize(
    ("recipe", "code", "words"),
    [
        ({"group_by": ["colour"]}, "unknown_column", '"lifespan", "sex", "year"'),
        ({"where": {"year": [1999]}}, "no_rows_match", '"2019", "2020"'),
        ({"group_by": ["sex", "SEX"]}, "repeated_column", "twice"),
        ({"method": "period"}, "method_not_applicable", "cohort, exposure"),
        ({"options": {"a0": 0.1}}, "option_not_applicable", "a0"),
        ({"options": {"interval": "chiang"}}, "option_not_applicable", "bootstrap"),
        ({"group_by": ["year"]}, "too_few_deaths", "None of the 2 strata"),
    ],
)
def test_a_recipe_that_cannot_be_followed_says_why(recipe, code, words):
    found = refusal(DEATHS, recipe)
    assert found.code == code
    assert words in found.detail


def test_strata_are_limited():
    text = "lifespan,name\n" + "".join(f"1.5,n{each}\n" for each in range(MOST_STRATA + 1))
    assert refusal(text, {"group_by": ["name"]}).code == "too_many_strata"
