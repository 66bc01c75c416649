"""WALYs for one patient, over HTTP."""

import pytest

from tests.support.calls import ok, problem
from tests.support.checks import codes

EUTHANASIA = {"name": "euthanasia", "profile": {"survival_years": 0, "fatality": 1}}
DOG = {"species": "dog", "age": 9}


def living(years, impediment, **more):
    sequela = {"name": "ill", "duration_years": "until_death", "impediments": [impediment], **more}
    return {"survival_years": years, "fatality": 1, "sequelae": [sequela]}


HEART = living(2, {"impediment": "heart-failure-mild-moderate"})


def compare(api, profile, **request):
    options = [EUTHANASIA, {"name": "treat", "profile": profile}]
    return ok(api.post("/v1/waly/comparison", json={"options": options, **request}))


def test_a_dog_of_14_with_mild_heart_failure_is_better_treated_on_both_measures(public):
    answer = compare(public, HEART, age_at_diagnosis=14)
    treat = answer["options"][1]
    # Of 41,943 dogs of 14, Montoya's table has 36,395 + 25,888 years lived in the next two.
    years = (36_395 + 25_888) / 41_943
    assert treat["waly_averted"]["mean"] == pytest.approx((1 - 0.337) * years, abs=0.003)
    assert treat["weighted_waly_averted"]["mean"] == pytest.approx(
        (0.558 - 0.337) * years, abs=0.005
    )
    assert (treat["probability_best"], treat["weighted_probability_best"]) == (1, 1)
    assert (answer["model"], answer["best"], answer["weighted_best"]) == (
        "competing_risks",
        "treat",
        "treat",
    )
    assert "measures_disagree" not in codes(answer["warnings"])
    paper = compare(public, HEART, age_at_diagnosis=14, model="paper")
    assert "exceeds_remaining_life" in codes(paper["warnings"])


def test_for_a_year_of_agony_the_measures_disagree_and_say_so(public):
    answer = compare(public, living(1, {"name": "agony", "weight": 0.9}), age_at_diagnosis=14)
    assert (answer["best"], answer["weighted_best"]) == ("treat", "euthanasia")
    assert answer["options"][1]["weighted_waly_averted"]["high"] < 0
    assert answer["warnings"][0]["code"] == "measures_disagree"


def test_the_paper_stays_the_default_and_warns_where_it_outruns_the_animal(public):
    def ask(**request):
        return ok(public.post("/v1/waly", json=request))

    old = ask(disease="diabetes-mellitus", age_at_diagnosis=15)
    assert (old["model"], round(old["waly"]["mean"], 2), old["good_years"]) == ("paper", 2.96, None)
    assert "competing_risks" in old["warnings"][0]["message"]
    assert {"referred_cases", "median_survival"} <= codes(old["warnings"])
    assert old["yliw_share"]["mean"] == pytest.approx(1 / 2.96, abs=0.005)
    young = ask(disease="diabetes-mellitus", age_at_diagnosis=5)
    assert "exceeds_remaining_life" not in codes(young["warnings"])
    long = {
        "sequelae": [
            living(0, {"name": "itch", "weight": 0.01})["sequelae"][0] | {"duration_years": 8}
        ]
    }
    assert "lasts 8.00 years" in ask(profile=long, age_at_diagnosis=12)["warnings"][0]["message"]


def test_the_ranking_takes_either_model(public):
    query = {"table_id": "us-dogs-giant", "draws": 2000}
    paper, competing = (
        ok(public.get("/v1/waly/ranking", params=query | more))
        for more in ({}, {"model": "competing_risks"})
    )
    assert (paper["model"], competing["model"]) == ("paper", "competing_risks")
    assert any("exceeds_remaining_life" in codes(each["warnings"]) for each in paper["items"])
    assert (len(competing["items"]), competing["skipped"]) == (10, [])


def test_an_animal_brings_its_own_table_age_and_caveats(public):
    animal = {"species": "dog", "breed": "Dane/Mastif", "age": "6 yrs 6 mo", "weight_kg": 60}
    looked_up = ok(public.get("/v1/expectancy", params=animal))
    answer = ok(public.post("/v1/waly", json={"animal": animal, "profile": EUTHANASIA["profile"]}))
    assert answer["waly"]["mean"] == pytest.approx(looked_up["expectancy"]["value"])
    assert [answer[name] for name in ("table", "animal", "ignored")] == [
        looked_up[name] for name in ("table", "animal", "ignored")
    ]
    assert answer["model"] == "competing_risks"
    assert "unknown_breed" in codes(answer["warnings"])


def test_a_stored_disease_keeps_its_onset_and_survival_and_chooses_the_model(api):
    profile = living({"dist": "exponential", "median": 1}, {"impediment": "fever"}, onset_years=0.5)
    stored = ok(api.post("/v1/diseases", json={"name": "late", "profile": profile}), 201)
    by_id, written = (
        ok(api.post("/v1/waly", json={"age_at_diagnosis": 8, **each}))
        for each in ({"disease": stored["id"]}, {"profile": profile})
    )
    assert (by_id["model"], by_id["waly"]) == ("competing_risks", written["waly"])
    (skipped,) = ok(api.get("/v1/waly/ranking?draws=100"))["skipped"]
    assert skipped["code"] == "needs_competing_risks"


def test_the_time_line_comes_as_a_chart(public):
    conditions = [{"disease": "diabetes-mellitus"}, {"name": "<heart>", "profile": HEART}]
    one = public.post("/v1/waly?format=svg", json={"animal": DOG, "conditions": conditions})
    options = [EUTHANASIA, {"name": "treat", "conditions": conditions}]
    two = public.post("/v1/waly/comparison?format=svg", json={"animal": DOG, "options": options})
    assert one.headers["content-type"] == two.headers["content-type"] == "image/svg+xml"
    assert "Diabetes mellitus, &lt;heart&gt;" in one.text
    assert all(words in two.text for words in ("euthanasia: 5.19 WALYs", "Good years", "Montoya"))


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({"animal": DOG, "table_id": "us-dogs"}, "animal"),
        ({"animal": DOG, "age_at_diagnosis": 3}, "age_at_diagnosis"),
        ({"animal": {"species": "dog"}}, "animal.age"),
        ({"animal": DOG | {"weight_kg": "heavy"}}, "animal.weight_kg"),
        ({"animal": DOG | {"colour": "red"}}, "animal.colour"),
        ({"discount_rate": -0.01}, "discount_rate"),
        ({"discount_rate": 3}, "discount_rate"),
        ({"discount_rate": 0.03, "model": "paper"}, "discount_rate"),
        (
            {"profile": living(1, {"impediment": "fever"}, onset_years=-1)},
            "profile.sequelae[0].onset_years",
        ),
        (
            {"profile": living(1, {"impediment": "fever"}, onset_years=1), "model": "paper"},
            "profile.sequelae[0].onset_years",
        ),
        (
            {"profile": {"survival_years": {"dist": "weibull", "median": 1}}},
            "profile.survival_years",
        ),
        ({"profile": None, "conditions": [{"profile": HEART}], "model": "paper"}, "conditions"),
        ({"profile": None, "conditions": [{"profile": HEART}] * 11}, "conditions"),
        ({"profile": None, "conditions": [{"profile": HEART}, {}]}, "conditions[1]"),
        (
            {
                "profile": None,
                "conditions": [{"disease": "diabetes-mellitus"}, {"disease": "atopic-dermatitis"}],
            },
            "age_at_diagnosis",
        ),
    ],
)
def test_bad_input_names_its_field(public, request_, field):
    assert ok(public.post("/v1/waly", json={"profile": HEART} | request_), 422)["field"] == field


def test_the_work_of_many_distinct_durations_is_limited(public):
    signs = [{"name": "sign", "weight": 0.01, "duration_years": 1 + at} for at in range(50)]
    sequelae = [{"name": "ill", "onset_years": at / 7, "impediments": signs} for at in range(3)]
    refused = public.post("/v1/waly", json={"animal": DOG, "profile": {"sequelae": sequelae}})
    assert problem(refused, 422, "too_many_draws")["field"] == "draws"
