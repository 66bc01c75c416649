"""The published tables, reproduced from an upload."""

import pytest

from tests.support.calls import ok, run, table_of, upload
from tests.support.checks import assert_printed, codes
from tests.support.files import as_csv
from tests.support.needs import column, outside, published, rows_of


@pytest.mark.parametrize("interval", ["exact", "monte_carlo"])
@pytest.mark.parametrize("species", ["dogs", "cats"])
def test_montoyas_counts_give_tables_3_and_4_to_the_printed_digits(api, species, interval):
    paper = rows_of(published(f"montoya2023_{species}.csv"))
    if species == "cats":
        paper[11]["Tx"] = "232274"  # printed as 232,277, which is not the sum of its L's
    else:  # In exact fractions these are 518,225.53 and 277,175.54; the paper prints 1 less.
        paper[8]["Tx"], paper[11]["Tx"] = "518226", "277176"
    names = ["age", "deaths", "population"]
    dataset_id = upload(api, as_csv([names, *([row[name] for name in names] for row in paper)]))
    rows = table_of(api, dataset_id, options={"interval": interval})["rows"]
    assert_printed(rows, paper, ["mx", "lx", "nLx", "Tx", "ex", "ex_low", "ex_high"])
    assert_printed(rows[:-1], paper[:-1], ["qx"])
    assert (rows[-1]["qx"], rows[-1]["width"]) == (1, None)


def test_the_vetcompass_workbook_gives_tengs_table_2_and_its_breeds(api):
    dataset_id = upload(api, outside("vetcompass_dogs.xlsx"))
    dataset = ok(api.get(f"/v1/datasets/{dataset_id}"))
    assert (dataset["kind"], dataset["rows"], dataset["rejected"]) == ("deaths", 30_563, 0)

    table, paper = table_of(api, dataset_id), rows_of(published("teng2022_all_dogs.csv"))
    rows = table["rows"]
    assert_printed(rows, paper, ["deaths", "lx", "qx", "ax", "nLx", "Tx", "ex"])
    assert_printed(rows[:1], paper[:1], ["ex_low", "ex_high"])
    for limit in ("ex_low", "ex_high"):
        assert column(rows[:-1], limit) == pytest.approx(column(paper[:-1], limit), abs=0.02)
        assert rows[-1][limit] == pytest.approx(float(paper[-1][limit]), abs=0.04)
    assert codes(table["warnings"]) == {"deaths_only"}

    built = run(api, "/v1/tables", {"dataset_id": dataset_id, "group_by": ["breed_vc"]})
    ids = {each["stratum"]["breed_vc"]: each["id"] for each in built["tables"]}
    for breed, e0 in (("Jack Russell Terrier", 12.72), ("French Bulldog", 4.55)):
        assert round(ok(api.get(f"/v1/tables/{ids[breed]}"))["rows"][0]["ex"], 2) == e0
    assert len(built["tables"]) + len(built["skipped"]) == 286


def test_the_phe_table_is_reproduced_with_chiangs_limits(api):
    path = outside("phe_life_expectancy.csv")
    table = table_of(api, upload(api, path), options={"a0": 0.1, "interval": "chiang"})
    for ours, theirs in (("ex", "ex"), ("ex_low", "lower95"), ("ex_high", "upper95")):
        assert column(table["rows"], ours) == pytest.approx(column(rows_of(path), theirs), abs=1e-4)
    assert table["options"]["a0"] == 0.1


def test_the_illustrative_life_table_gives_its_annuities_and_insurances(api):
    path = f"/v1/tables/{table_of(api, upload(api, outside('soa_ilt_lx.csv')))['id']}/actuarial"
    for row in rows_of(outside("soa_ilt_expected.csv")):
        values, doubled, free = (
            ok(api.get(path, params={"age": row["age"], "interest": interest}))
            for interest in (0.06, 1.06**2 - 1, 0)
        )
        assert values["annuity_due"] == pytest.approx(float(row["annuity_due"]), abs=1e-4)
        assert values["insurance"] == pytest.approx(float(row["A_per_1000"]) / 1000, abs=1e-4)
        assert doubled["insurance"] == pytest.approx(float(row["A2_per_1000"]) / 1000, abs=1e-4)
        assert free["insurance"] == pytest.approx(1, abs=1e-12)
