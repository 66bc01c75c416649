import pytest

from pawspan.reference import bundled
from pawspan.reference.breeds import resolve_breed, vocabulary
from tests.support.needs import outside, rows_of


def test_every_name_and_alias_resolves_to_its_own_breed():
    for breed in vocabulary():
        for name in (breed.name, *breed.aliases):
            assert resolve_breed(breed.species, name) == breed, name


def test_each_bundled_breed_table_has_a_breed_of_its_own():
    names = {
        table.stratum["breed"] for table in bundled.tables().values() if "breed" in table.stratum
    }
    assert len({resolve_breed("dog", name) for name in names} - {None}) == len(names) == 39


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        (
            "Labrador Retriever",
            ["LABRADOR RETR", "Retriever, Labrador", "lab", "labrador-retriever"],
        ),
        ("English Springer Spaniel", ["ENG SPRNGR SPAN", "Spaniel, English Springer"]),
        ("German Shorthaired Pointer", ["GERM SH POINT", "german short-haired pointer"]),
        ("Miniature Dachshund", ["Dachshund, Miniature Long Haired"]),
        ("Black and Tan Coonhound", ["BLACK/TAN HOUND", "Black & Tan Coonhound"]),
        ("Lowchen", ["Löwchen"]),
        ("Terrier", ["terrier"]),
        ("Saint Bernard", ["Saint Bernard / St. Bernard"]),
        ("Shetland Sheepdog", ["Shetland Sheepdog / Sheltie", "Shetland Sheep Dog"]),
        ("Pug", ["Pug/Pug", "pug x pug"]),
        ("Belgian Malinois", ["Belgian Shepherd / Malinois"]),
        ("Bulldog", ["Bull Dog", "English bull dog"]),
    ],
)
def test_spellings_of_one_breed(name, spellings):
    assert {resolve_breed("dog", each).name for each in spellings} == {name}


@pytest.mark.parametrize(
    "text",
    [
        "Labrador Retriever Mix",
        "Pug/Beagle",
        "Lab x",
        "Collie cross",
        "Pug-Beagle",
        "Cockapoo",
        "Beagle (mixed)",
        "Beagle (Pug)",
    ],
)
def test_crosses_are_mixed(text):
    assert resolve_breed("dog", text).mixed


@pytest.mark.parametrize(
    "text",
    [
        "Labrodor",
        "Beagel",
        "Siamese",
        "Bull",
        "small brown",
        "not a beagle",
        "size x",
        "yes/no",
        "Beagle (terrier)",
        "",
    ],
)
def test_an_unknown_name_is_never_guessed(text):
    assert resolve_breed("dog", text) is None


@pytest.mark.parametrize(
    ("text", "parents", "size", "unread"),
    [
        ("PUG/MIX", ("Pug",), None, ()),
        ("Pug x", ("Pug",), None, ()),
        ("Pug/Pug mix", ("Pug",), None, ()),
        ("Pug/Unknown", ("Pug",), None, ()),
        ("Pug/Beagle mix", ("Beagle", "Pug"), None, ()),
        ("Beagle crossed with a pug", ("Beagle", "Pug"), None, ()),
        ("Pug-Beagle", ("Beagle", "Pug"), None, ()),
        ("Pit Bull/Terrier", ("Pit Bull", "Terrier"), None, ()),
        ("Black/Tan Hound mix", ("Black and Tan Coonhound",), None, ()),
        ("Toy Poodle mix", ("Toy Poodle",), None, ()),
        ("Pug/Beagel", ("Pug",), None, ("beagel",)),
        ("Mixed Breed (Large)", (), "large", ()),
        ("Mixed Breed, Small (under 24 lbs fully grown)", (), "small", ()),
        ("medium sized mutt", (), "medium", ()),
        ("Terrier mix (small)", ("Terrier",), "small", ()),
    ],
)
def test_a_cross_keeps_what_is_said_of_its_parents_and_size(text, parents, size, unread):
    cross = resolve_breed("dog", text)
    assert (cross.mixed, cross.made_of, cross.size, cross.unread) == (True, parents, size, unread)


def test_97_percent_of_real_animals_resolve():
    rows = rows_of(outside("breed_spellings.csv"))
    resolved = sum(
        int(row["count"]) for row in rows if resolve_breed(row["species"], row["spelling"])
    )
    assert resolved >= 0.97 * sum(int(row["count"]) for row in rows)
