"""Hazard models, causes and blends, on data whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

from pawspan.building.builder import Source
from pawspan.building.cause_study import study_causes
from pawspan.building.from_lives import by_age
from pawspan.building.hazards import fit_model, table_of_levels
from pawspan.building.request import HazardRecipe
from pawspan.engine.blending import blended
from pawspan.engine.cohort import CohortOptions, cohort_table
from pawspan.engine.exposure import tally_exposure
from pawspan.engine.hazards import fit_hazards
from pawspan.engine.notices import Refusal
from pawspan.engine.survival import Curve
from pawspan.ingest import duck
from pawspan.reference import bundled
from tests.support.books import LARGE, LAW, book
from tests.support.checks import codes
from tests.support.files import life, opened, refusal
from tests.support.needs import vetcompass


def on(columns, work, **options):
    with (
        opened(pd.DataFrame(columns).to_csv(index=False), **options) as file,
        duck.connect(file.workdir) as connection,
    ):
        return work(
            connection, Source("book", "A book", file.dataset.description, file.dataset.typed)
        )


def model_of(columns, factors=("size", "region"), **recipe):
    asked = HazardRecipe(factors=list(factors), **recipe)
    return on(
        columns, lambda connection, source: fit_model(connection, source, asked), species="dog"
    )


def ratios(model):
    return {each.level: each for each in model.hazard_ratios}


@pytest.mark.slow
def test_the_model_finds_the_factor_that_acts_and_agrees_with_cox():
    columns = book(20_000, 1)
    model = model_of(columns, reference_levels={"Region": "SOUTH"})
    large, north = ratios(model)["large"], ratios(model)["north"]
    assert large.low < LARGE < large.high
    assert north.low < 1 < north.high
    assert model.tests[0].p_value < 1e-9 < 0.05 < model.tests[1].p_value
    assert (
        ratios(model_of(columns, ["region"], reference_levels={"region": "south"}))["north"].low
        > 1.1
    )
    assert codes(model.warnings) == {"association_not_cause"}

    frame = pd.DataFrame({name: columns[name] for name in ("entry_age", "exit_age", "died")})
    frame = frame.assign(large=columns["size"] == "large", north=columns["region"] == "north")
    cox = CoxPHFitter().fit(frame, "exit_age", "died", entry_col="entry_age").summary
    for level in (large, north):
        theirs = cox.loc[level.level, ["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]]
        assert [level.value, level.low, level.high] == pytest.approx(list(theirs), rel=0.02)


@pytest.mark.slow
def test_the_models_limits_cover_the_truth_as_often_as_they_say():
    covered, levels = [], np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
    for seed in range(500):
        drawn = book(3000, seed)
        group = 2 * (drawn["size"] == "large") + (drawn["region"] == "north")
        lives = drawn["entry_age"], drawn["exit_age"], drawn["died"] > 0
        tallies = [tally_exposure(*(each[group == at] for each in lives)) for at in range(4)]
        deaths, years = (
            by_age([e.deaths for e in tallies]),
            by_age([e.animal_years for e in tallies]),
        )
        _, large, _, north = fit_hazards("ab", levels, [0, 2], deaths, years, 0.95).ratios
        covered += [large.low < LARGE < large.high, north.low < 1 < north.high]
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize(("size", "ratio"), [("small", 1), ("large", LARGE)])
def test_a_kind_of_animal_gets_the_table_of_its_own_law(size, ratio):
    table = table_of_levels(model_of(book(60_000, 2)), {"size": size, "region": "north"}).life
    law = replace(LAW, makeham=LAW.makeham * ratio, gompertz=LAW.gompertz * ratio)
    for age in (0, 5, 10):
        assert table.ex_low[age] < law.true_ex(age) < table.ex_high[age] < table.ex[age] + 0.4
    assert (table.basis, table.deaths) == ("modelled", None)


def test_a_ratio_that_changes_with_age_is_warned_of():
    columns = book(20_000, 3, large=1)
    harsh = book(20_000, 3, large=4)
    young = columns["entry_age"] < 5
    mixed = {name: np.where(young, harsh[name], columns[name]) for name in columns}
    assert "ratio_varies_with_age" in codes(model_of(mixed).warnings)


def test_a_level_without_deaths_has_poissons_limit_and_no_table():
    columns = book(5000, 4)
    spared = (np.arange(5000) < 60) & (columns["died"] == 0)
    model = model_of(columns | {"region": np.where(spared, "east", "west")}, ["region"])
    rates = np.array(model.deaths_by_age) / np.maximum(model.reference_exposure_by_age, 1e-9)
    years = tally_exposure(
        columns["entry_age"][spared], columns["exit_age"][spared], np.zeros(spared.sum(), bool)
    ).animal_years
    east = ratios(model)["east"]
    assert (east.value, east.low) == (0, 0)
    assert east.high == pytest.approx(-np.log(0.025) / (years @ rates[: len(years)]))
    assert "level_without_deaths" in codes(model.warnings)
    with pytest.raises(Refusal, match="has no table"):
        table_of_levels(model, {"region": "east"})


@pytest.mark.parametrize(
    ("change", "asked", "code", "says"),
    [
        (
            lambda c: {"region": np.char.add(c["size"], c["plan"])},
            {},
            "factors_aliased",
            '"size", "region"',
        ),
        (lambda c: {"region": np.arange(2000) % 400}, {}, "too_many_levels", "300 levels"),
        (lambda c: {"region": ["all"] * 2000}, {}, "one_level", "region"),
        (lambda c: {}, {"reference_levels": {"size": "lrge"}}, "unknown_level", 'nearest: "large"'),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_field(change, asked, code, says):
    columns = book(2000, 5)
    with pytest.raises(Refusal) as raised:
        model_of(columns | change(columns), **asked)
    assert (raised.value.code, says in raised.value.detail, "field" in raised.value.facts) == (
        code,
        True,
        True,
    )


@pytest.mark.slow
def test_removing_a_cause_recovers_the_law_without_it():
    columns = book(80_000, 6, large=1)
    content, law = pd.DataFrame(columns).to_csv(index=False), replace(LAW, makeham=0)
    table = life(content, {"options": {"without_causes": ["accident"]}})
    for age in (0, 5, 10):
        assert table.ex_low[age] < law.true_ex(age) < table.ex_high[age] < table.ex[age] + 0.15
    assert "causes_taken_as_independent" in codes(table.warnings)
    assert (
        'nearest: "accident"'
        in refusal(content, {"options": {"without_causes": ["acident"]}}).detail
    )

    illness, accident = on(
        columns, lambda connection, source: study_causes(connection, source, {}, 0.95)
    ).causes
    assert accident.deaths == (columns["cause"] == "Accident").sum()
    assert accident.share.value + illness.share.value == pytest.approx(1)
    assert accident.years_lost.low < law.true_e0() - LAW.true_e0() < accident.years_lost.high
    assert accident.years_lost.value == pytest.approx(table.ex[0] - life(content).ex[0], abs=0.02)


def test_a_cause_is_removed_from_deaths_alone_too():
    rng = np.random.default_rng(7)
    law = replace(LAW, makeham=1e-12)
    illness, accident = law.lifespans(rng, 30_000), rng.exponential(30, 30_000)
    rows = {
        "lifespan": np.minimum(illness, accident).round(4),
        "Why": np.where(accident < illness, "car", "age"),
    }
    content = pd.DataFrame(rows).to_csv(index=False)
    table = life(content, {"options": {"without_causes": ["car"]}}, columns={"cause": "Why"})
    assert table.ex_low[0] < law.true_e0() < table.ex_high[0]
    assert "deaths_only" in codes(table.warnings)


def test_a_blend_follows_plentiful_data_and_leans_on_the_reference_where_there_are_none():
    reference, rng = bundled.tables()["us-cats"].life, np.random.default_rng(8)
    plenty = cohort_table(LAW.lifespans(rng, 100_000), options=CohortOptions(iterations=100))
    assert blended(plenty, reference, "cats").ex[:14] == pytest.approx(plenty.ex[:14], abs=0.05)
    thin = cohort_table(LAW.lifespans(rng, 30), options=CohortOptions(iterations=100))
    weights = [
        blended(each, reference, "cats").details["blend"]["credibility"][10]
        for each in (thin, plenty)
    ]
    assert weights[0] < 0.9 < weights[1]


@pytest.mark.slow
def test_blending_beats_both_its_parts_on_breeds_cut_to_30_deaths():
    lifespans, breeds = vetcompass()
    reference, rng, ages, errors = (
        bundled.tables()["uk-dogs"].life,
        np.random.default_rng(9),
        range(0, 13, 2),
        [],
    )
    options = CohortOptions(iterations=100)
    names, counts = np.unique(breeds, return_counts=True)
    for spans in (lifespans[breeds == each] for each in names[counts >= 300]):
        for _ in range(5):
            sample, rest = np.split(rng.permutation(spans), [30])
            truth = [np.mean(rest[rest >= age] - age) for age in ages]
            raw = cohort_table(sample, options=options)
            curves = [Curve(each) for each in (blended(raw, reference, "all dogs"), raw, reference)]
            errors.append(
                [
                    [c.expectancy(age).value - e for age, e in zip(ages, truth, strict=True)]
                    for c in curves
                ]
            )
    blend, raw, alone = np.abs(errors).mean(axis=(0, 2))
    assert blend < min(raw, alone)


def test_a_model_of_visits_finds_the_factor_that_acts():
    drawn, born = book(20_000, 2), pd.Timestamp("1990-01-01")
    entry, exit_ = (
        (born + pd.to_timedelta(np.round(drawn[name] * 365.25), "D")).strftime("%Y-%m-%d")
        for name in ("entry_age", "exit_age")
    )
    animals = pd.DataFrame(
        {
            "animal_id": np.arange(20_000),
            "birth_date": "1990-01-01",
            "death_date": np.where(drawn["died"], exit_, ""),
            "build": drawn["size"],
        }
    )
    visits = pd.concat([animals.assign(visit_date=day) for day in (entry, exit_)])
    large = ratios(model_of(visits, ["build"], reference_levels={"build": "small"}))["large"]
    assert large.low < LARGE < large.high < 1.2 * large.low
