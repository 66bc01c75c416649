"""What must hold of every breed, at every age, in both countries."""

from itertools import combinations

import numpy as np
import pytest

from pawspan.outlook.subjects import subject_of
from pawspan.outlook.tables import table_by_id
from pawspan.reference.breeds import by_name
from tests.support.animals import answer, years
from tests.support.checks import assert_sound, codes

AGES = np.arange(0, 40.01, 0.5)
DOGS = list(by_name("dog"))
everywhere = pytest.mark.parametrize("country", ["US", "GB"])


def by_age(**animal):
    return np.array([years(age=age, **animal) for age in AGES])


@everywhere
@pytest.mark.parametrize("species", ["dog", "cat"])
def test_age_at_death_never_falls_and_no_two_animals_swap_places(country, species):
    animals = [{"breed": name, "sex": sex} for name in by_name(species) for sex in "FM"]
    animals += [{}, *({"breed": f"{name} mix"} for name in by_name(species))]
    ex = np.array([by_age(species=species, country=country, **each) for each in animals])
    assert (np.diff(ex + AGES) >= 0).all()
    assert (np.diff(ex[:, AGES >= 12]) < 0).all()
    assert (np.diff(ex[np.argsort(ex[:, 0])], axis=0) >= -1e-9).all()


@everywhere
@pytest.mark.parametrize("species", ["dog", "cat"])
def test_every_table_is_sound_has_its_id_and_widens_past_the_observed_ages(country, species):
    for name in by_name(species):
        for breed in (name, f"{name} mix"):
            found = answer(species=species, country=country, breed=breed, weight_kg=21.25, age=20)
            life = table_by_id(found["table"]["id"]).life
            assert_sound(life)
            assert life.ex_low.min() > 0
            assert (np.diff(life.ex_high - life.ex_low)[17:] > 0).all()
            assert (np.diff(life.qx[10:]) > 0).all()
            assert "beyond_table" in codes(found["warnings"])
            assert found["table"]["country"] == country
            quartiles = found["remaining_years"]
            assert quartiles["p25"] < found["expectancy"]["value"] < quartiles["p75"]


@everywhere
@pytest.mark.parametrize(
    "known", [{}, {"sex": "F"}, {"weight_kg": 4}, {"weight_kg": 45, "sex": "M"}]
)
@pytest.mark.slow
def test_a_cross_lies_between_its_parents(country, known):
    breeds = [name for name in DOGS if by_name("dog")[name].kind == "breed"]
    pairs = {
        f"{a}/{b}": (a, b)
        for a, b in [
            *zip(breeds, breeds[97:] + breeds[:97], strict=True),
            *combinations(breeds[::25], 2),
        ]
    }
    pairs |= {name: each.made_of for name, each in by_name("dog").items() if each.mixed}
    if "weight_kg" not in known:
        pairs |= {f"{name} mix": (name, "mutt") for name in DOGS}
    for cross, parents in pairs.items():
        for age in (1, 9, 18):
            first, second = (
                years(breed=each, country=country, age=age, **known) for each in parents
            )
            ours = years(breed=cross, country=country, age=age, **known)
            assert min(first, second) - 1e-9 <= ours <= max(first, second) + 1e-9, cross


@everywhere
@pytest.mark.parametrize("breed", ["", "mutt", "Pug mix", "Poodle", "Chihuahua/Great Dane"])
def test_weight_acts_smoothly(country, breed):
    for age in (0.5, 1, 5, 10, 16):
        for sex in ("", "F", "M"):
            given = {"country": country, "breed": breed, "age": age, "sex": sex}
            ex = np.array([years(weight_kg=kg, **given) for kg in range(12, 101)])
            assert (np.diff(ex) <= 0).all()
            assert np.diff(ex).min() > -0.25
            assert ex[0] > ex[-1]


@everywhere
def test_a_dog_of_any_weight_over_8_kg_loses_nothing_on_its_first_birthday(country):
    for kg in range(8, 80, 3):
        before, after = (age + years(country=country, weight_kg=kg, age=age) for age in (0.99, 1))
        assert after >= before
    assert years(weight_kg=4, age=0.25) == years(age=0.25)
    assert "still_growing" in codes(answer(weight_kg=50, age=0.8)["warnings"])


@everywhere
def test_the_evidence_adds_up_to_the_difference_from_the_baseline(country):
    for name in DOGS:
        for age in (0, 7.3, 25):
            found = answer(breed=name, sex="F", country=country, age=age, weight_kg=30)
            assert sum(each["years"] for each in found["evidence"]) == pytest.approx(
                found["expectancy"]["value"] - years(country=country, age=age)
            )
    factors = [each["factor"] for each in answer(breed="Pug", sex="M")["evidence"]]
    assert (factors, answer()["evidence"]) == (["size", "breed", "sex"], [])


@everywhere
def test_the_order_of_breeds_is_the_one_that_vets_know(country):
    order = ["Jack Russell", "Labrador", "German Shepherd", "Rottweiler", "Irish Wolfhound"]
    ex = [years(breed=name, country=country, age=1) for name in order]
    assert ex == sorted(ex, reverse=True)
    assert (
        years(breed="Chihuahua", country=country) > years(breed="Great Dane", country=country) + 1
    )
    burmese, sphynx = (
        years(species="cat", breed=b, country=country) for b in ("Burmese", "Sphynx")
    )
    assert burmese > years(species="cat", country=country) > sphynx


def test_thin_evidence_is_pulled_toward_the_group_with_wider_limits():
    rare, common, none = (
        answer(breed=name, country="GB", age=0) for name in ("Caucasian Shepherd", "Boxer", "Mudi")
    )
    assert 7 < rare["remaining_years"]["p50"] < 9  # its published median is 5.4, the giants' 9.6
    widths = [
        each["expectancy"]["high"] - each["expectancy"]["low"] for each in (common, rare, none)
    ]
    assert widths == sorted(widths)
    assert "no_breed_evidence" in codes(none["warnings"]) - codes(rare["warnings"])


def test_what_is_said_of_size_is_used_or_listed_as_ignored():
    assert years(breed="Mixed Breed (Large)") == years(breed="mutt", size="large") < years()
    assert years(breed="Beagle", weight_kg=40) == years(breed="Beagle")
    both = answer(breed="mutt", size="small", weight_kg=40)
    assert both["expectancy"] == answer(breed="mutt", weight_kg=40)["expectancy"]
    assert [(each["field"], each["value"]) for each in both["ignored"]] == [("size", "small")]
    misspelt = answer(breed="Labrodor mix")
    assert misspelt["expectancy"] == answer(breed="mutt")["expectancy"]
    assert "Labrador Retriever" in misspelt["suggestions"]


@pytest.mark.parametrize(
    "table_id",
    [
        "outlook-v2-us-dog",
        "outlook-v1-fr-dog",
        "outlook-v1-us-dog_siamese",
        "outlook-v1-us-dog_pug-x-beagle",
        "outlook-v1-us-dog_pug_30kg",
        "outlook-v1-us-dog_0kg",
        "outlook-v1-us-dog_999kg",
        "outlook-v1-us-cat_large",
        "outlook-v1-us-dog_male_female",
    ],
)
def test_an_id_that_no_look_up_gives_names_no_table(table_id):
    assert subject_of(table_id) is None
