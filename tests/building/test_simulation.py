from dataclasses import replace

import pytest

from scripts import simulate


@pytest.mark.parametrize("method", simulate.METHODS)
def test_95_percent_limits_cover_in_93_to_97_percent_of_1000_runs(method):
    assert 0.93 <= simulate.METHODS[method]().share <= 0.97


def test_in_a_growing_clinic_exposure_finds_the_truth_and_deaths_alone_do_not():
    clinic = replace(simulate.GROWING, animals=40_000)
    tables = simulate.bias(clinic)
    exposure, corrected = tables["`exposure` on records"], tables["`cohort` with `growth_rate`"]
    assert exposure.ex_low[0] < clinic.true_e0() < exposure.ex_high[0]
    assert tables["`cohort`"].ex_high[0] < corrected.ex_low[0] < clinic.true_e0()
