"""Pricing, actual against expected by group, hazard models and leagues, over HTTP."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from pawspan.reference import bundled
from tests.support.books import book
from tests.support.calls import ok, problem, run, table_of, upload
from tests.support.checks import codes
from tests.support.files import as_csv

BOOK = pd.DataFrame(book(4000, 1)).to_csv(index=False)
COVER = {"age": 3, "interest": 0.04}


@pytest.mark.parametrize("table", ["us-dogs", "uk-dogs-pug", "outlook-v1-us-dog_great-dane"])
@pytest.mark.parametrize("more", [{}, {"term": 5}, {"age": 19.5}, {"interest": 0}])
def test_without_lapses_or_claims_pricing_is_the_actuarial_value(public, table, more):
    values = ok(public.get(f"/v1/tables/{table}/actuarial", params=COVER | more))["limits"]
    body = COVER | more | {"death_benefit": 1}
    priced = ok(public.post(f"/v1/tables/{table}/pricing", json=body))["limits"]
    for ours, theirs in (
        ("annuity_due",) * 2,
        ("expected_death_benefit", "insurance"),
        ("level_premium",) * 2,
    ):
        assert priced[ours]["value"] == pytest.approx(values[theirs]["value"], rel=1e-9)
        assert priced[ours]["low"] == pytest.approx(values[theirs]["low"], rel=1e-4)


def test_pricing_equals_a_projection_by_hand_in_every_format(public):
    costs = [{"age": 5, "cost": 400}, {"age": 0, "cost": 250}]
    body = COVER | {
        "term": 4,
        "lapse": [0.2, 0.1],
        "claim_costs": costs,
        "claim_inflation": 0.06,
        "death_benefit": 500,
    }
    in_force, annuity, claims, benefit, v = 1, 0, 0, 0, 1 / 1.04
    for k, (lapse, cost) in enumerate([(0.2, 250), (0.1, 250), (0.1, 400), (0.1, 400)]):
        q = bundled.tables()["us-dogs"].life.qx[3 + k]
        annuity += v**k * in_force
        claims += v ** (k + 0.5) * in_force * (1 - q / 2) * cost * 1.06**k
        benefit += v ** (k + 1) * in_force * q * 500
        in_force *= (1 - q) * (1 - lapse)
    path = "/v1/tables/us-dogs/pricing"
    found = ok(public.post(path, json=body))
    names = ("annuity_due", "expected_claims", "expected_death_benefit", "level_premium")
    assert [found[each] for each in names] == pytest.approx(
        [annuity, claims, benefit, (claims + benefit) / annuity]
    )
    rows = list(csv.DictReader(io.StringIO(public.post(f"{path}?format=csv", json=body).text)))
    assert [float(row["claims"]) for row in rows] == [each["claims"] for each in found["years"]]
    assert "Montoya" in rows[0]["source"]
    workbook = CalamineWorkbook.from_filelike(
        io.BytesIO(public.post(f"{path}?format=xlsx", json=body).content)
    )
    assert workbook.get_sheet_by_name("Present values").to_python()[4][1] == pytest.approx(
        found["level_premium"]
    )


@pytest.mark.parametrize(
    ("more", "field"),
    [
        ({"lapse": 1.2}, "lapse[0]"),
        ({"lapse": [0.1, -0.1]}, "lapse[1]"),
        ({"claim_costs": [{"age": 4, "cost": 1}]}, "claim_costs"),
        ({"claim_costs": [{"age": 0, "cost": 1}] * 2}, "claim_costs"),
        ({"claim_costs": [{"age": 0, "cost": 1}], "claim_inflation": 1}, "term"),
    ],
)
def test_bad_cover_names_its_field(public, more, field):
    assert ok(public.post("/v1/tables/us-dogs/pricing", json=COVER | more), 422)["field"] == field


def study(api, dataset_id, *group_by):
    found = run(
        api, "/v1/tables/us-dogs/actual-expected", {"dataset_id": dataset_id, "group_by": group_by}
    )
    for name in ("actual", "expected", "exposure"):
        assert sum(each[name] for each in found["groups"]) == pytest.approx(found["total"][name])
    return {tuple(each["stratum"].values()): each for each in found["groups"]}


def test_groups_add_up_and_have_their_credibility_and_a_chart(api):
    dataset_id = upload(api, BOOK)
    groups = study(api, dataset_id, "size")
    assert groups["large",]["ratio"]["low"] > groups["small",]["ratio"]["high"]
    assert groups["large",]["credibility"] == pytest.approx(
        (groups["large",]["actual"] / 1537) ** 0.5
    )
    assert len(study(api, dataset_id, "policy_year", "region")) == 8
    path, body = "/v1/tables/us-dogs/actual-expected?wait=60", {"dataset_id": dataset_id}
    problem(api.post(path, json=body | {"group_by": "calendar_year"}), 422, "dates_needed")
    job = ok(api.post(path, json=body | {"group_by": "size"}))
    assert "size large (" in api.get(f"/v1/jobs/{job['id']}/chart.svg").text
    counts = upload(api, "age,deaths,population,sex\n0,5,100,F\n1,9,80,F\n0,7,90,M\n1,12,70,M\n")
    assert study(api, counts, "sex")["M",]["actual"] == 19


def test_policy_and_calendar_years_follow_the_dates_and_renewals(api):
    rows = [
        ["pet_id", "birth_date", "entry_date", "exit_date", "died"],
        ["a", "2015-03-01", "2018-07-01", "2019-07-01", 0],
        ["a", "2015-03-01", "2019-07-01", "2021-01-01", 1],
        ["b", "2012-05-05", "2019-10-01", "2019-12-31", 1],
    ]
    dataset_id = upload(api, as_csv(rows), study_start="2019-01-01", study_end="2022-01-01")

    def days(groups):
        return {
            key: (round(each["exposure"] * 365.25), each["actual"])
            for (key,), each in groups.items()
        }

    assert days(study(api, dataset_id, "calendar_year")) == {
        2019: (365 + 91, 1),
        2020: (366, 0),
        2021: (0, 1),
    }
    assert days(study(api, dataset_id, "policy_year")) == {
        1: (181 + 91, 1),
        2: (366, 0),
        3: (184, 1),
    }
    assert len(study(api, dataset_id, "policy_year", "calendar_year")) == 5


def test_a_hazard_model_is_stored_gives_tables_and_is_deleted(api):
    dataset_id = upload(api, BOOK, species="dog")
    assert ok(api.get(f"/v1/datasets/{dataset_id}"))["columns"]["cause"] == "cause"
    made = run(api, "/v1/hazard-models", {"dataset_id": dataset_id, "factors": ["size", "region"]})
    path = f"/v1/hazard-models/{made['hazard_model_id']}"
    assert ok(api.get("/v1/hazard-models"))["items"] == [model := ok(api.get(path))]
    assert [each["level"] for each in model["hazard_ratios"]] == [
        "large",
        "small",
        "north",
        "south",
    ]
    assert (
        problem(
            api.post(f"{path}/tables", json={"levels": {"size": "large"}}), 422, "missing_level"
        )["field"]
        == "levels"
    )
    (table,) = run(api, f"{path}/tables", {"levels": {"size": "large", "region": "north"}})[
        "tables"
    ]
    assert api.delete(path).status_code == 204
    problem(api.get(path), 404, "hazard_model_not_found")
    assert "association_not_cause" in codes(
        ok(api.post(f"/v1/tables/{table['id']}/pricing", json=COVER))["warnings"]
    )


def test_a_table_without_a_cause_serves_a_waly_and_a_thin_table_is_blended(api):
    dataset_id = upload(api, BOOK, species="dog")
    assert [
        each["cause"] for each in run(api, f"/v1/datasets/{dataset_id}/causes", {})["causes"]
    ] == ["Illness", "Accident"]
    whole, spared = (
        table_of(api, dataset_id, options=each)["id"]
        for each in ({}, {"without_causes": ["Accident"]})
    )
    profile = {"age_at_diagnosis": 2, "survival_years": 0}
    lost = [
        ok(api.post("/v1/waly", json={"table_id": each, "profile": profile}))["yll"]["mean"]
        for each in (whole, spared)
    ]
    assert lost[1] > lost[0] + 0.3
    (blend,) = run(api, f"/v1/tables/{whole}/adjustments", {"blend_with": "us-dogs"})["tables"]
    table = ok(api.get(f"/v1/tables/{blend['id']}"))
    assert (table["method"], table["parent_id"], table["options"]["blend_with"]) == (
        "blend",
        whole,
        "us-dogs",
    )


def test_the_league_has_tengs_order_and_montoyas_cited_figures(public):
    ids = "uk-dogs-pug,uk-dogs,uk-dogs-jack-russell-terrier"
    league = ok(public.get("/v1/league", params={"tables": ids}))
    values = [each["expectancy"]["value"] for each in league["items"]]
    assert values == pytest.approx([12.72, 11.23, 7.65], abs=0.06)  # as for all of its Table 3
    ex, crossing = bundled.tables()["uk-dogs"].life.ex, league["items"][1]["age_below"]
    assert np.interp(crossing["value"], np.arange(len(ex)), ex) == pytest.approx(1.5)
    assert crossing["low"] < crossing["value"] < crossing["high"]
    breeds = ok(public.get("/v1/league", params={"species": "dog", "country": "us"}))
    assert len(breeds["items"]) > 170
    assert breeds["cited"][4]["expectancy"] == {"value": 11.71, "low": 11.66, "high": 11.77}
    assert "body_condition_cited" in codes(breeds["warnings"])
    assert (
        len(public.get("/v1/league", params={"tables": ids, "format": "csv"}).text.splitlines())
        == 4
    )
    assert "Jack Russell" in public.get("/v1/league", params={"tables": ids, "format": "svg"}).text
    problem(public.get("/v1/league"), 422, "invalid_request")


def test_a_chart_takes_eight_tables(public):
    ids = list(bundled.tables())[1:9]
    assert (
        public.get("/v1/tables/us-dogs/chart.svg", params={"with": ",".join(ids[:7])}).text.count(
            "% band"
        )
        == 8
    )
    problem(
        public.get("/v1/tables/us-dogs/chart.svg", params={"with": ",".join(ids)}),
        422,
        "too_many_tables",
    )


def test_tables_by_year_have_their_least_squares_trend(api):
    years = range(2013, 2020)
    rows = [
        [y, age, 30 * (age + 1) - 2 * (y - 2013) + y % 3, 300] for y in years for age in range(6)
    ]
    dataset_id = upload(api, as_csv([["survey_year", "age", "deaths", "population"], *rows]))
    job = ok(
        api.post("/v1/tables?wait=60", json={"dataset_id": dataset_id, "group_by": ["survey_year"]})
    )
    league = ok(api.get("/v1/league", params={"job_id": job["id"]}))
    points = [
        (int(each["stratum"]["survey_year"]), each["expectancy"]["value"])
        for each in league["items"]
    ]
    (trend,) = league["trends"]
    assert trend["per_year"]["value"] == pytest.approx(np.polyfit(*np.transpose(points), 1)[0])
    assert 0 < trend["per_year"]["low"] < trend["per_year"]["value"]
