import csv
import io
import json
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from pawspan.api import examples
from tests.support.calls import COUNTS, ok, problem, run, table_of, upload
from tests.support.checks import codes
from tests.support.needs import published, rows_of

RESULTS = {row["disease"]: row for row in rows_of(published("waly_results.csv"))}
REPORTED = [
    "mitral-valve-disease",
    "dilated-cardiomyopathy",
    "chronic-kidney-disease",
    "diabetes-mellitus",
    "splenic-haemangiosarcoma",
    "appendicular-osteosarcoma",
]


def waly(api, **request):
    return ok(api.post("/v1/waly", json=request))


def e(api, age, table_id="us-dogs"):
    return ok(api.get(f"/v1/tables/{table_id}/expectancy", params={"age": age}))["expectancy"]


def illness(*impediments, duration=1, **profile):
    return {
        "sequelae": [{"name": "ill", "duration_years": duration, "impediments": list(impediments)}],
        **profile,
    }


def own(weight, **more):
    return {"name": f"weight {weight}", "weight": weight, **more}


def test_fixed_numbers_give_equations_1_to_3(public):
    profile = illness(
        own(0.5, probability=0.6),
        own(0.3, probability=0.2, duration_years=0.1),
        duration="until_death",
        age_at_diagnosis=6,
        survival_years=1.5,
        fatality=0.75,
    )
    profile["sequelae"][0]["probability"] = 0.8
    until_death = 0.75 * 1.5 + 0.25 * e(public, 6)["value"]
    parts = [0.8 * 0.6 * until_death * 0.5, 0.8 * 0.2 * 0.1 * 0.3]
    yll = 0.75 * e(public, 7.5)["value"]

    answer = waly(public, profile=profile)
    assert [each["yliw"]["mean"] for each in answer["contributions"]] == pytest.approx(
        parts, rel=1e-9
    )
    assert answer["yll"]["mean"] == pytest.approx(yll, rel=1e-9)
    assert answer["yll"]["high"] == pytest.approx(0.75 * e(public, 7.5)["high"], abs=1e-4)
    assert answer["waly"]["mean"] == pytest.approx(sum(parts) + yll, rel=1e-9)
    assert answer["weighted_waly"]["mean"] == pytest.approx(
        sum(parts) + 0.558 * yll, abs=0.002 * yll
    )
    exact = waly(public, profile=profile, table_uncertainty=False)["waly"]
    assert exact == pytest.approx(dict.fromkeys(exact, sum(parts) + yll), rel=1e-9)


def test_the_documented_example_runs_and_follows_its_seed(public):
    request = examples.WALY["made_up_profile"]["value"]
    answer = waly(public, **request)
    assert answer["yliw"]["mean"] == pytest.approx(0.6 * 0.5 * 0.655 + 0.2 * 0.1 * 0.3, abs=0.001)
    assert answer["drivers"][0]["input"] == "age_at_diagnosis"
    assert waly(public, **request) == answer
    assert waly(public, **request | {"seed": 2})["waly"] != answer["waly"]


def test_one_draw_of_a_listed_weight_serves_all_its_uses(public):
    twice = waly(
        public, profile=illness(*[{"impediment": "amputation"}] * 2), weights="teng2018-vas"
    )
    assert [twice["yliw"]["low"], twice["yliw"]["high"]] == pytest.approx(
        [2 * 0.072, 2 * 0.223], abs=0.003
    )


def test_overlapping_impediments_multiply_for_as_long_as_they_overlap(public):
    profile = illness(own(0.8), own(0.5, duration_years=3), duration=2)
    assert "weights_exceed_one" in codes(waly(public, profile=profile)["warnings"])
    answer = waly(public, profile=profile, combine="multiplicative")
    assert answer["yliw"]["mean"] == pytest.approx(2 * (1 - 0.2 * 0.5) + 0.5)
    assert sum(each["yliw"]["mean"] for each in answer["contributions"]) == pytest.approx(2.3)


def test_cases_multiply_and_fraction_of_life_divides_by_e0(public):
    answer = waly(public, profile=illness(own(0.5)), cases=40, scale="fraction_of_life")
    assert answer["waly"]["mean"] == pytest.approx(40 * 0.5 / e(public, 0)["value"])
    assert answer["per_case"]["waly"]["mean"] == pytest.approx(0.5 / e(public, 0)["value"])


@pytest.mark.parametrize("disease", REPORTED)
def test_yll_from_reported_inputs_is_within_half_a_year_of_table_7(public, disease):
    inputs = ok(public.get(f"/v1/diseases/{disease}"))["inputs"]
    assert {inputs[name]["basis"] for name in ("age_at_diagnosis", "survival_years")} == {
        "reported"
    }
    assert waly(public, disease=disease)["yll"]["mean"] == pytest.approx(
        float(RESULTS[disease]["yll"]), abs=0.5
    )


@pytest.mark.parametrize("disease", RESULTS)
def test_a_bundled_disease_carries_the_published_yliw_and_says_so(public, disease):
    answer, stored = waly(public, disease=disease), ok(public.get(f"/v1/diseases/{disease}"))
    assert answer["yliw"]["mean"] == pytest.approx(float(RESULTS[disease]["yliw"]), abs=0.02)
    assert stored["published"]["waly"]["mean"] == float(RESULTS[disease]["waly"])
    assert "yliw_published" in codes(answer["warnings"])
    derived = any(each["basis"] == "derived" for each in stored["inputs"].values())
    assert ("derived_input" in codes(answer["warnings"])) == derived


@pytest.mark.parametrize("disease", RESULTS)
def test_a_template_is_refused_until_its_user_completes_it(public, disease):
    template = ok(public.get(f"/v1/diseases/{disease}"))["profile_template"]
    found = problem(public.post("/v1/waly", json={"profile": template}), 422, "invalid_request")
    assert found["field"] == "profile.sequelae[0].probability"
    assert (
        waly(public, profile=json.loads(json.dumps(template).replace("null", "0.1")))["yliw"]["low"]
        > 0
    )


def test_answers_move_with_the_age_and_the_table(api):
    def cost(disease="appendicular-osteosarcoma", **request):
        return waly(api, disease=disease, **request)["waly"]["mean"]

    assert cost(age_at_diagnosis=4) > cost(age_at_diagnosis=11) + 5
    assert cost(table_id="us-dogs-giant") < cost(table_id="us-dogs-small") - 2
    at_ten, at_two = (cost("atopic-dermatitis", age_at_diagnosis=age) for age in (10, 2))
    assert at_ten / at_two == pytest.approx(e(api, 10)["value"] / e(api, 2)["value"], rel=1e-3)
    short = table_of(api, upload(api, COUNTS))["id"]
    assert cost("atopic-dermatitis", table_id=short) < e(api, 0, short)["value"]
    cats = waly(api, disease="diabetes-mellitus", table_id="us-cats")
    assert {"weights_of_other_species", "disease_of_other_species"} <= codes(cats["warnings"])


@pytest.mark.parametrize(
    ("profile", "field", "words"),
    [
        (
            illness(own(0.5, probability=1.2)),
            "sequelae[0].impediments[0].probability",
            "less than or equal to 1",
        ),
        (
            illness(own(0.5), duration=-1),
            "sequelae[0].duration_years",
            "greater than or equal to 0",
        ),
        (
            illness({"impediment": "vomitting"}),
            "sequelae[0].impediments[0].impediment",
            '"vomiting"',
        ),
        (
            {"survival_years": {"dist": "pert", "min": 1, "mode": 5, "max": 2}},
            "survival_years",
            "`mode`",
        ),
        ({"fatality": {"dist": "uniform", "min": 0, "max": 2}}, "fatality", "within 1"),
        ({"fatality": {"dist": "gamma", "mean": 0.5, "sd": 0.1}}, "fatality", "can pass 1"),
        ({"fatality": {"dist": "beta", "cases": 5, "n": 2}}, "fatality", "`cases`"),
        ({"fatality": True}, "fatality", "valid number"),
        ({"age_at_diagnosis": {"dist": "normal"}}, "age_at_diagnosis", "pert, uniform"),
    ],
)
def test_a_bad_profile_names_its_field(public, profile, field, words):
    found = ok(public.post("/v1/waly", json={"profile": profile}), 422)
    assert found["field"] == f"profile.{field}"
    assert words in found["detail"]


def test_an_age_is_asked_for_where_it_matters_and_draws_are_limited(public):
    problem(public.post("/v1/waly", json={"profile": {"survival_years": 1}}), 422, "age_needed")
    many = {"profile": illness(*[{"impediment": "fever"}] * 20), "draws": 1_000_000}
    problem(public.post("/v1/waly", json=many), 422, "too_many_draws")


def test_treatments_are_compared_draw_by_draw(public):
    years = {"dist": "uniform", "min": 1, "max": 3}
    options = [
        {"name": "wait", "cost": 100, "profile": illness(own(0.5), duration=years)},
        {"name": "treat", "cost": 700, "profile": illness(own(0.2), duration=years)},
        {"name": "gamble", "cost": 100, "profile": illness(own(0.5), duration=1)},
    ]
    wait, treat, gamble = ok(public.post("/v1/waly/comparison", json={"options": options}))[
        "options"
    ]
    assert list(treat["waly_averted"].values()) == pytest.approx(
        [0.6, 0.3 * 1.05, 0.3 * 2.95], abs=0.003
    )
    assert treat["cost_per_waly_averted"]["mean"] == pytest.approx(600 / 0.6, rel=0.005)
    # Treating beats the gamble while 0.2 x duration < 0.5, which is three quarters of the draws.
    assert [each["probability_best"] for each in (wait, treat, gamble)] == pytest.approx(
        [0, 0.75, 0.25], abs=0.005
    )
    assert wait["cost_per_waly_averted"] is None
    assert treat["drivers"][0]["input"] == "duration of ill"


def test_a_workspaces_diseases_and_weights_are_used_by_id_and_ranked(api):
    weights = {"name": "ours", "weights": [{"id": "itch", "mean": 0.9}]}
    weights_id = ok(api.post("/v1/weight-sets", json=weights), 201)["id"]
    disease = {
        "name": "=Itch",
        "profile": illness({"impediment": "itch"}, duration=20),
        "weights": weights_id,
    }
    disease_id = ok(api.post("/v1/diseases", json=disease), 201)["id"]
    assert waly(api, disease=disease_id, weights=weights_id)["waly"]["mean"] == pytest.approx(18)

    query = {"weights": weights_id, "draws": 2000}
    ranked = ok(api.get("/v1/waly/ranking", params=query))["items"]
    assert [each["id"] for each in ranked[:2]] == [disease_id, "atopic-dermatitis"]
    assert [each["waly"]["mean"] for each in ranked] == sorted(
        (each["waly"]["mean"] for each in ranked), reverse=True
    )
    rows = list(
        csv.DictReader(
            io.StringIO(api.get("/v1/waly/ranking", params=query | {"format": "csv"}).text)
        )
    )
    assert (len(rows), rows[0]["name"], float(rows[0]["waly"])) == (11, "'=Itch", 18)
    assert (
        "Years of life lost" in api.get("/v1/waly/ranking", params=query | {"format": "svg"}).text
    )
    assert ok(api.get("/v1/waly/ranking?draws=100"))["skipped"][0]["code"] == "unknown_impediment"


def test_a_simulated_survey_recovers_its_weights_within_0_05_and_drives_a_waly(api):
    rng = np.random.default_rng(4)
    names = [*(f"item-{each}" for each in range(11)), "death"]
    truth = dict(zip(names, expit(np.linspace(-1.8, 1.8, 12)), strict=True))
    comparisons = [
        {
            "first": a,
            "second": b,
            "first_chosen": bool(
                rng.random() < stats.norm.cdf(0.7 * (logit(truth[b]) - logit(truth[a])))
            ),
        }
        for a, b in list(combinations(names, 2)) * 100
    ]
    anchors = [
        {
            "item": name,
            "value": float(np.clip(100 * (1 - truth[name]) + rng.normal(0, 6), 0, 100)),
            "groups": {"gender": "fm"[who % 2]},
        }
        for name in [*names[::3], "death"]
        for who in range(60)
    ]
    survey = {"scale": "vas", "comparisons": comparisons, "anchors": anchors}
    set_id = run(api, "/v1/weight-sets", {"name": "simulated", "survey": survey})["weight_set_id"]
    fitted = ok(api.get(f"/v1/weight-sets/{set_id}"))
    assert {each["id"]: each["mean"] for each in fitted["weights"]} == pytest.approx(
        truth, abs=0.05
    )
    assert 0 < fitted["elicitation"]["anchors"][0]["by_group"][0]["p_value"] < 1
    answer = waly(api, profile=illness({"impediment": "item-4"}, duration=2), weights=set_id)
    assert answer["waly"]["mean"] == pytest.approx(2 * truth["item-4"], abs=0.1)

    survey["comparisons"].append({"first": "winner", "second": "death", "first_chosen": True})
    failed = api.post("/v1/weight-sets?wait=60", json={"name": "x", "survey": survey})
    assert problem(failed, 422, "comparisons_separated")["items"] == ["winner"]
