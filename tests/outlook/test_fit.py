"""The outlook model is what its script fits, and agrees with figures that it has not seen."""

import json
from collections import defaultdict

import numpy as np
import pytest

from pawspan.outlook.model import VERSION, fitted
from pawspan.reference import bundled
from pawspan.reference.breeds import vocabulary
from scripts import breed_evidence, fit_outlook
from tests.support.animals import answer, years
from tests.support.needs import outside, published, rows_of


def test_refitting_gives_the_bundled_model():
    stored = json.loads(
        fit_outlook.TARGET.read_text(),
        parse_float=lambda text: pytest.approx(float(text), rel=1e-6, abs=1e-7),
    )
    assert json.loads(json.dumps(fit_outlook.fit_model(outside("vetcompass_dogs.xlsx")))) == stored


def test_a_median_left_out_lies_within_the_limits_for_90_to_98_percent_of_breeds():
    _, deaths = breed_evidence.read_deaths(outside("vetcompass_dogs.xlsx"))
    held, error = breed_evidence.left_out_in_turn(deaths)
    assert 0.90 <= held <= 0.98
    assert error < 0.75


def correlation(lifespans):
    ours = [years(breed=name, age=1) for name in lifespans]
    return np.corrcoef(ours, list(lifespans.values()))[0, 1]


@pytest.mark.parametrize("condition", ["normal", "overweight"])
def test_us_breeds_correlate_with_salts(condition):
    lifespans = defaultdict(float)
    for row in rows_of(published("salt2019_breeds.csv")):
        if row["body_condition"] == condition:
            lifespans[row["breed"]] += float(row["median_lifespan"]) / 2
    assert correlation(lifespans) >= 0.8


def test_breeds_correlate_with_da_silvas():
    rows = rows_of(outside("dasilva2023_breeds.csv"))
    assert correlation({row["our_name"]: float(row["lifespan"]) for row in rows}) >= 0.8


def test_most_breeds_rest_on_evidence_of_their_own():
    assert len(fitted().population("US", "dog").breeds) >= 160
    assert len(fitted().population("US", "cat").breeds) >= 10


@pytest.mark.parametrize("species", ["dog", "cat"])
def test_with_nothing_known_the_figures_are_montoyas_up_to_the_open_age(species):
    curve = bundled.tables()[f"us-{species}s"].curve
    for age in np.arange(0, 17.01, 0.25):
        expected = pytest.approx(vars(curve.expectancy(age)), abs=1e-9)
        assert answer(species=species, age=age)["expectancy"] == expected


def test_groups_meet_their_published_figures():
    for row in rows_of(published("montoya2023_at_birth.csv")):
        given = {"size": {"size": row["value"]}, "all": {}}.get(row["attribute"])
        given = {"breed": "mixed"} if row["value"] == "mixed" else given
        if given is not None:
            ours = years(species=row["species"], sex=row["sex"], age=0, **given)
            assert ours == pytest.approx(float(row["e0"]))
    for given, median in (({}, 12.5), ({"breed": "crossbreed"}, 12.0), ({"sex": "F"}, 12.7)):
        ours = answer(country="GB", age=0, **given)["remaining_years"]["p50"]
        assert ours == pytest.approx(median)  # McMillan 2024
    for given, e0 in (({}, 11.74), ({"breed": "moggy"}, 11.89), ({"sex": "M"}, 11.18)):
        assert years(species="cat", country="GB", age=0, **given) == pytest.approx(e0)  # Teng 2024


def test_an_id_never_changes_meaning():
    """These sums pin version 1. A change that moves them needs a new version beside it."""
    total = np.zeros(3)
    for breed in vocabulary():
        for country in ("US", "GB"):
            given = {"species": breed.species, "country": country, "sex": "M", "weight_kg": 20}
            found = answer(breed=breed.name, age=6, **given)
            total += list(found["expectancy"].values())
    assert (VERSION, len(vocabulary()), total.round(2).tolist()) == (
        1,
        366,
        [5014.24, 3905.43, 6467.31],
    )
