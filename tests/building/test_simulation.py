from dataclasses import replace

import pytest

from scripts import simulate, untidy

# The settings that no method can get right, and the warning that each must carry.
EXCUSED = {
    "Entry under 5, species not given": "short_follow_up",
    "One year, in completed years": "whole_years",
    "40% rounded to the nearest year": "whole_years",
    "Visits, `survey`": "survey_method",
    "Visits, `exposure`": "censored_at_last_visit",
}


@pytest.mark.parametrize("method", simulate.METHODS)
@pytest.mark.slow
def test_95_percent_limits_cover_in_93_to_97_percent_of_1000_runs(method):
    assert 0.93 <= simulate.METHODS[method]().share <= 0.97


@pytest.mark.slow
def test_in_a_growing_clinic_exposure_finds_the_truth_and_deaths_alone_do_not():
    clinic = replace(simulate.GROWING, animals=40_000)
    tables = simulate.bias(clinic)
    exposure, corrected = tables["`exposure` on records"], tables["`cohort` with `growth_rate`"]
    assert exposure.ex_low[0] < clinic.true_e0() < exposure.ex_high[0]
    assert tables["`cohort`"].ex_high[0] < corrected.ex_low[0] < clinic.true_e0()


@pytest.mark.parametrize("name", untidy.SETTINGS)
@pytest.mark.slow
def test_on_untidy_data_the_limits_hold_the_truth_or_a_warning_gives_the_direction(name):
    setting = untidy.SETTINGS[name]
    tables = setting.tables(4 if name in untidy.YOUNG_BOOKS else None)
    for age in untidy.AGES:
        found = untidy.measured(setting, tables, age)
        if found and found.covered < 0.9:
            assert EXCUSED[name] in found.directions, (age, found)
    for table in tables if name in untidy.YOUNG_BOOKS else []:
        e, truth = table.curve.expectancy(1), setting.truth(1)
        assert e.low < truth < e.high
        assert e.value == pytest.approx(truth, abs=1)
