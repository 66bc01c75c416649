"""Cohort tables from ages at death (Teng et al. 2022, Table 1)."""

from dataclasses import asdict, dataclass, replace
from typing import Literal

import numpy as np

from pawspan.engine.bootstrap import IntervalDeaths, resampled_expectancies
from pawspan.engine.lifetable import (
    CONFIDENCE,
    FEW_DEATHS,
    SEED,
    Floats,
    Ints,
    LifeTable,
    from_probabilities,
    scarcity,
    with_limits,
)
from pawspan.engine.notices import Caveat, Progress, Refusal, listing, unwatched
from pawspan.engine.summaries import percentiles

CohortInterval = Literal["bootstrap", "bootstrap_exact"]

MIN_OPEN_DEATHS = 11
MAX_EXACT_DRAWS = 20_000_000_000
_FEWEST_RESAMPLES = 40  # below this, a 2.5th percentile is just the smallest value

DEATHS_ONLY = Caveat(
    "deaths_only",
    "This table counts deaths and no living animals. Where a population is growing it holds too "
    "few old animals, and life expectancy comes out too low; where it is shrinking, too high.",
)
WHOLE_YEARS = Caveat(
    "whole_years",
    "Every age is a whole number, so ages were read as completed years, and each is assumed "
    "to stand for half a year more. At the oldest ages, that makes life expectancy slightly "
    "too high.",
)


@dataclass(frozen=True)
class CohortOptions:
    interval: CohortInterval = "bootstrap"
    confidence: float = CONFIDENCE
    iterations: int = 10_000
    seed: int = SEED
    open_age: float | None = None
    min_deaths: int = 3
    min_open_deaths: int = MIN_OPEN_DEATHS
    sparse: Literal["merge", "refuse"] = "merge"
    growth_rate: float | None = None


def cohort_table(
    ages: Floats,
    counts: Ints | None = None,
    options: CohortOptions | None = None,
    progress: Progress = unwatched,
    *,
    completed_years: bool | None = None,
) -> LifeTable:
    """The table of a cohort that died at these ages, `counts` animals at each.

    `completed_years` says whether the ages are rounded down. Left out, it is read from them.
    """
    options = options or CohortOptions()
    ages, counts = _tallied(ages, counts)
    caveats = [DEATHS_ONLY, *scarcity(float(counts.sum()))]
    if completed_years or (completed_years is None and (ages == np.floor(ages)).all()):
        ages = ages + 0.5
        caveats.append(WHOLE_YEARS)

    yearly = np.bincount(ages.astype(np.int64), counts).astype(np.float64)
    open_age, lowered = choose_open_age(yearly, options.open_age, options.min_open_deaths)
    if lowered and options.sparse == "refuse":
        raise Refusal("too_few_deaths", f"{lowered[0].message} `sparse` is `refuse`.")
    age, merged = _interval_starts(yearly[:open_age], options)

    # Stable-population identity: deaths at age x come from a cohort exp(-r x) times today's.
    weight = np.exp((options.growth_rate or 0.0) * ages)
    weight *= counts.sum() / (counts @ weight)
    cuts = np.searchsorted(ages, age[1:])
    intervals = [
        IntervalDeaths(*parts)
        for parts in zip(
            *(np.split(column, cuts) for column in (ages, counts, weight)), strict=True
        )
    ]
    table = _point_table(age, intervals).warned(*caveats, *lowered, *merged)
    table = replace(table, options=asdict(options) | {"open_age": float(age[-1])})
    if options.growth_rate:
        table = _marked_as_corrected(table, options.growth_rate, counts, weight)
    return _with_bootstrap_limits(table, intervals, options, progress)


def choose_open_age(
    yearly_deaths: Floats, wanted: float | None, fewest: int
) -> tuple[int, list[Caveat]]:
    """The highest whole age, up to `wanted`, with `fewest` deaths at or past it."""
    enough = np.flatnonzero(np.cumsum(yearly_deaths[::-1])[::-1] >= fewest)
    if not enough.size:
        detail = (
            f"The deaths number {yearly_deaths.sum():g}, and the open interval alone needs "
            f"{fewest}. Use more data, or lower `min_open_deaths`."
        )
        raise Refusal("too_few_deaths", detail)
    if wanted is None:
        return int(enough[-1]), []
    age = min(int(enough[-1]), int(wanted))
    if age == wanted:
        return age, []
    message = (
        f"The table cannot be open from the `open_age` of {wanted:g}: {age} is the highest whole "
        f"age up to it that leaves {fewest} deaths (`min_open_deaths`) in the open interval."
    )
    return age, [Caveat("open_age_lowered", message)]


def _tallied(ages: Floats, counts: Ints | None) -> tuple[Floats, Ints]:
    """Each distinct age in order, and its deaths, so that the order of rows changes nothing."""
    if (
        not np.isfinite(ages).all()
        or (ages < 0).any()
        or (counts is not None and (counts < 0).any())
    ):
        raise Refusal("invalid_ages", "Ages at death and their counts must be 0 or more.")
    distinct, position = np.unique(ages, return_inverse=True)
    tally = np.bincount(position, counts).astype(np.int64)
    if not tally.any():
        raise Refusal("no_deaths", "There are no deaths, so life expectancy cannot be estimated.")
    return distinct[tally > 0].astype(np.float64), tally[tally > 0]


def _interval_starts(closed_deaths: Floats, options: CohortOptions) -> tuple[Floats, list[Caveat]]:
    """First ages of intervals that each hold `min_deaths`. The last is the open age."""
    thin = np.flatnonzero(closed_deaths < options.min_deaths).tolist()
    cause = f"There are fewer than {options.min_deaths} deaths at age {listing(thin)}"
    if thin and options.sparse == "refuse":
        detail = f'{cause}. Lower `min_deaths`, or send `sparse: "merge"` to join those intervals.'
        raise Refusal("sparse_intervals", detail)
    starts, held = [0], 0.0
    for age, deaths in enumerate(closed_deaths):
        held += deaths
        if held >= options.min_deaths:
            starts.append(age + 1)
            held = 0.0
    if len(starts) > 1:
        starts[-1] = len(closed_deaths)  # a thin remainder joins the interval before it
    message = f"{cause}, so those intervals were joined to a neighbour."
    return np.array(starts, dtype=np.float64), [Caveat("intervals_merged", message)] if thin else []


def _point_table(age: Floats, intervals: list[IntervalDeaths]) -> LifeTable:
    dx, summed_ages = np.array([each.totals() for each in intervals]).T
    deaths = np.array([each.deaths for each in intervals], dtype=np.float64)
    lx = np.cumsum(dx[::-1])[::-1]
    ax = np.maximum(summed_ages / dx - age, 0) / np.append(np.diff(age), 1.0)
    table = from_probabilities("cohort", age, (dx / lx)[:-1], ax, radix=float(deaths.sum()))
    return replace(table, deaths=deaths, lx=lx)


def _marked_as_corrected(table: LifeTable, rate: float, counts: Ints, weight: Floats) -> LifeTable:
    effective = float((counts @ weight) ** 2 / (counts @ weight**2))  # Kish 1965
    message = (
        f"Each death is weighted by exp({rate:.3g} x age), on the assumption that the population "
        f"has grown steadily at that rate. The {counts.sum():,} deaths then count as "
        f"{effective:,.0f}. The limits do not cover an error in the rate"
        + (", and are too narrow on so few." if effective < FEW_DEATHS else ".")
    )
    table = replace(table, basis="modelled", details={"effective_sample_size": effective})
    return table.warned(Caveat("growth_corrected", message))


def _with_bootstrap_limits(
    table: LifeTable, intervals: list[IntervalDeaths], options: CohortOptions, progress: Progress
) -> LifeTable:
    exact = options.interval == "bootstrap_exact"
    if exact and table.lx[0] * options.iterations > MAX_EXACT_DRAWS:
        detail = (
            f"`bootstrap_exact` is limited to {MAX_EXACT_DRAWS:,} deaths times `iterations`. "
            "Use `bootstrap`, which agrees with it on data this large."
        )
        raise Refusal("too_many_draws", detail)
    rng = np.random.Generator(np.random.SFC64(options.seed))  # numpy's quickest
    drawn = resampled_expectancies(table.age, intervals, options.iterations, exact, rng, progress)
    ex, qx = drawn.ex, drawn.qx
    if options.sparse == "refuse":
        kept = (drawn.deaths >= options.min_deaths).all(axis=0)
        ex, qx = ex[:, kept], qx[:, kept]
        table = _marked_as_thinned(table, int(kept.sum()), options)
    else:
        table = replace(table, details={**table.details, "resamples_kept": options.iterations})

    tail = (1 - options.confidence) / 2
    reached = [row[~np.isnan(row)] for row in ex]
    low, high = np.array([percentiles(row, tail, 1 - tail) for row in reached]).T
    interval_se = np.array([*(row[~np.isnan(row)].std() for row in qx[:-1]), reached[-1].std()])
    return with_limits(replace(table, interval_se=interval_se), low, high)


def _marked_as_thinned(table: LifeTable, kept: int, options: CohortOptions) -> LifeTable:
    cause = (
        f"Only {kept:,} of {options.iterations:,} resamples have {options.min_deaths} deaths in "
        "every interval"
    )
    if kept < _FEWEST_RESAMPLES:
        detail = f'{cause}, too few for limits. Raise `iterations`, or send `sparse: "merge"`.'
        raise Refusal("sparse_intervals", detail)
    table = replace(table, details={**table.details, "resamples_kept": kept})
    if kept == options.iterations:
        return table
    message = f"{cause}. Dropping the others, as Teng et al. do, skews the limits of a small group."
    return table.warned(Caveat("resamples_dropped", message))
