"""The bundled data are what the scripts make, and agree with the papers."""

import json

import pytest

from pawspan.reference import bundled
from scripts import build_diseases, build_tables
from tests.support.checks import assert_sound, codes
from tests.support.needs import outside, published, rows_of

PAPERS_NAMES = {"English Bulldog": "bulldog"}


def rounded(document):
    return json.loads(
        json.dumps(document),
        parse_float=lambda text: pytest.approx(float(text), rel=1e-7, abs=1e-9),
    )


@pytest.mark.parametrize("country", ["US", "GB"])
@pytest.mark.slow
def test_rebuilding_gives_the_bundled_tables(country):
    built = (
        build_tables.us_tables()
        if country == "US"
        else build_tables.uk_tables(outside("vetcompass_dogs.xlsx"))
    )
    stored = [each.to_document() for each in bundled.tables().values() if each.country == country]
    assert json.loads(json.dumps([each.to_document() for each in built])) == rounded(stored)


def test_rebuilding_gives_the_bundled_diseases():
    assert build_diseases.diseases() == rounded(json.loads(build_diseases.TARGET.read_text()))


def test_every_bundled_table_is_sound_and_has_a_source_and_caveats():
    for table in bundled.tables().values():
        assert_sound(table.life)
        assert "doi:" in table.source
        assert "clinic_population" in codes(table.life.warnings)
        assert ("deaths_only" in codes(table.life.warnings)) == (table.country == "GB")
        assert (table.life.basis == "modelled") == (table.parent_id is not None)


def test_the_uk_breeds_are_within_0_06_years_of_tengs_table_3():
    for row in rows_of(published("teng2022_breeds.csv")):
        table = bundled.tables()[
            f"uk-dogs-{PAPERS_NAMES.get(row['breed']) or build_tables.slug(row['breed'])}"
        ]
        assert table.life.ex[0] == pytest.approx(float(row["e0"]), abs=0.06)
    assert round(bundled.tables()["uk-dogs-french-bulldog-corrected"].life.ex[0], 2) == 9.06


def test_modelled_us_tables_meet_montoyas_e0_and_their_error_grows_with_the_ratio():
    reaches = {}
    for row in rows_of(published("montoya2023_at_birth.csv")):
        if row["attribute"] != "bcs":
            life = bundled.tables()[
                "-".join(filter(None, [f"us-{row['species']}s", row["value"], row["sex"]]))
            ].life
            assert life.ex[0] == pytest.approx(float(row["e0"]))
            reaches[life.options["hazard_ratio"]] = life.ex_high[5] - life.ex[5]
    assert reaches[min(reaches, key=lambda ratio: abs(ratio - 1))] < 0.1
    assert all(reach > 0.7 for ratio, reach in reaches.items() if abs(ratio - 1) > 0.1)
