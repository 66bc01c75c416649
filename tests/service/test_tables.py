"""Downloads, charts, comparisons, adjustments and actual against expected."""

import csv
import io
import re
import zipfile
from xml.etree import ElementTree as ET

import pytest
from pymort import MortXML
from python_calamine import CalamineWorkbook

from tests.support.calls import COUNTS, ok, problem, run, table_of, upload
from tests.support.checks import codes
from tests.support.needs import column, published

HOSTILE = '=HYPERLINK("x") <script>$\\frac{$</script> & \x01\x00 犬\r\nX-Evil: 1'


def download(api, table_id, format):
    response = api.get(f"/v1/tables/{table_id}/download", params={"format": format})
    assert response.status_code == 200
    return response


def test_a_look_up_has_the_figure_its_limits_its_source_and_its_caveats(public):
    answer = ok(public.get("/v1/tables/us-dogs/expectancy?age=0"))
    assert [round(each, 2) for each in answer["expectancy"].values()] == [12.69, 12.68, 12.70]
    assert "Montoya" in answer["table"]["source"]
    assert list(answer["survival"]) == ["1", "2", "3", "5"]
    assert answer["survival"]["5"] == pytest.approx(0.93223, abs=1e-5)
    assert answer["remaining_years"]["p50"] == pytest.approx(
        13 + 2997 / (52_997 - 41_943), abs=1e-3
    )
    assert "beyond_table" in codes(
        ok(public.get("/v1/tables/us-dogs/expectancy?age=19"))["warnings"]
    )


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("table_id", ["us-cats", "uk-dogs-weimaraner"])
def test_a_download_can_be_uploaded_again(api, table_id, format):
    again = table_of(api, upload(api, download(api, table_id, format).content))
    original = ok(api.get(f"/v1/tables/{table_id}"))
    assert column(again["rows"], "ex") == pytest.approx(column(original["rows"], "ex"))


def test_every_download_carries_the_source_and_the_caveats(public):
    row = next(csv.DictReader(io.StringIO(download(public, "uk-dogs", "csv").text)))
    workbook = CalamineWorkbook.from_filelike(
        io.BytesIO(download(public, "uk-dogs", "xlsx").content)
    )
    for text in (
        row["source"] + row["warnings"],
        str(workbook.get_sheet_by_index(1).to_python()),
        download(public, "uk-dogs", "xtbml").text,
        public.get("/v1/tables/uk-dogs/chart.svg").text,
    ):
        assert "Teng KT" in text
        assert "no living animals" in text


def test_pymort_reads_our_xtbml(public):
    values = MortXML(download(public, "us-dogs", "xtbml").text).Tables[0].Values["vals"]
    rows = ok(public.get("/v1/tables/us-dogs"))["rows"]
    assert values[:17].tolist() == pytest.approx(column(rows[:17], "qx").tolist(), abs=1e-11)
    assert values.iloc[-1] == 1


def test_a_users_text_stays_text_in_every_download(api):
    table = table_of(api, upload(api, COUNTS, name=HOSTILE))
    assert table["name"] == HOSTILE
    sheet = download(api, table["id"], "csv")
    assert next(csv.DictReader(io.StringIO(sheet.text)))["table"].startswith("'=HYPERLINK")
    assert re.fullmatch(
        r'attachment; filename="[\w.-]+"; filename\*=UTF-8\'\'[\w%.-]+',
        sheet.headers["content-disposition"],
    )
    with zipfile.ZipFile(io.BytesIO(download(api, table["id"], "xlsx").content)) as workbook:
        assert b"<f>" not in workbook.read("xl/worksheets/sheet2.xml")
    assert (
        "<script>"
        in MortXML(download(api, table["id"], "xtbml").text).ContentClassification.TableName
    )
    chart = ET.fromstring(api.get(f"/v1/tables/{table['id']}/chart.svg").content)
    assert not [each for each in chart.iter() if each.tag.endswith("script")]
    assert "<script>$\\frac{$</script>" in "".join(chart.itertext())


def test_a_comparison_sums_to_its_difference_and_has_one_chart_of_both(public):
    found = ok(public.get("/v1/tables/uk-dogs-female/comparison?with=uk-dogs-male"))
    assert found["difference"]["value"] == pytest.approx(11.41 - 11.07, abs=0.01)
    assert sum(row["share"] for row in found["rows"]) == pytest.approx(1)
    assert found["significant_ages"][:3] == [0, 1, 2]
    mixed = ok(public.get("/v1/tables/us-dogs/comparison?with=uk-dogs"))["warnings"]
    assert any(each["message"].startswith("UK dogs: This table counts deaths") for each in mixed)
    chart = public.get(found["chart"])
    assert "UK dogs: female" in chart.text
    assert "UK dogs: male" in chart.text
    assert public.get(found["chart"]).content == chart.content


def test_healthy_and_welfare_adjusted_expectancy(public):
    body = {"prevalence": [{"age": 0, "prevalence": 0.25, "sample_size": 300}], "weight": "obesity"}
    first = ok(public.post("/v1/tables/us-dogs/healthy-expectancy", json=body))["rows"][0]
    assert first["healthy"]["value"] == pytest.approx(0.75 * first["ex"])
    assert first["healthy"]["high"] / first["ex"] == pytest.approx(0.75 + 1.96 * 0.025, abs=1e-3)
    assert first["welfare_adjusted"]["value"] == pytest.approx((1 - 0.25 * 0.389) * first["ex"])
    late = {"prevalence": [{"age": 3, "prevalence": 0.25}]}
    problem(
        public.post("/v1/tables/us-dogs/healthy-expectancy", json=late),
        422,
        "prevalence_incomplete",
    )


@pytest.mark.parametrize(
    ("body", "e0", "within"),
    [
        ({"hazard_ratio": 1}, 12.69, 0.005),
        ({"target_e0": 10}, 10, 1e-9),
        ({"graduation": "whittaker_henderson"}, 12.69, 0.01),
        ({"graduation": "gompertz_makeham"}, 12.69, 0.1),
    ],
)
def test_an_adjustment_is_stored_as_a_modelled_table_that_names_its_parent(api, body, e0, within):
    (made,) = run(api, "/v1/tables/us-dogs/adjustments", body)["tables"]
    table = ok(api.get(f"/v1/tables/{made['id']}"))
    assert (table["basis"], table["parent_id"], table["species"]) == ("modelled", "us-dogs", "dog")
    assert table["rows"][0]["ex"] == pytest.approx(e0, abs=within)
    assert {"modelled", "clinic_population"} <= codes(table["warnings"])


def test_counts_against_their_own_table_are_as_expected_and_records_by_exposure(api):
    own = upload(api, published("montoya2023_dogs.csv"))
    study = run(api, "/v1/tables/us-dogs/actual-expected", {"dataset_id": own})
    assert [each["ratio"]["value"] for each in study["ages"]] == pytest.approx([1] * 18)

    closed = upload(api, "age,deaths,population\n7-8,0,0\n8-9,4,100\n")
    study = run(api, "/v1/tables/us-dogs/actual-expected", {"dataset_id": closed})
    assert study["total"]["expected"] == pytest.approx(100 * 35_663 / 810_013)

    records = upload(api, "entry_age,exit_age,died\n8,9.5,1\n8.5,9,0\n", species="cat")
    study = run(api, "/v1/tables/us-dogs/actual-expected", {"dataset_id": records})
    expected = 1.5 * 35_663 / 810_013 + 0.5 * 45_257 / 707_952
    assert (study["total"]["actual"], study["total"]["expected"]) == (1, pytest.approx(expected))
    assert "species_differ" in codes(study["warnings"])
