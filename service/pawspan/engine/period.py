"""Period tables from deaths and populations (Montoya et al. 2023, section 2.2)."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pawspan.engine import period_variance
from pawspan.engine.lifetable import (
    CONFIDENCE,
    SEED,
    Bools,
    Floats,
    LifeTable,
    death_probability,
    delta_variance,
    from_probabilities,
    late_start,
    scarcity,
    with_normal_limits,
)
from pawspan.engine.notices import Caveat, Progress, Refusal, listing, unwatched

PeriodInterval = Literal["exact", "monte_carlo", "chiang"]

PAPER_A0 = 0.2


@dataclass(frozen=True)
class PeriodOptions:
    interval: PeriodInterval = "exact"
    confidence: float = CONFIDENCE
    iterations: int = 1_000_000
    seed: int = SEED
    open_age: float | None = None
    a0: float | None = None
    sparse: Literal["merge", "refuse"] = "merge"


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths and populations in contiguous bands, each known by its first age."""

    age: Floats
    deaths: Floats
    population: Floats

    def joined(self, starts: Bools) -> "Counts":
        """These counts with each band that is not in `starts` added to the one before it."""
        at = np.flatnonzero(starts)
        return Counts(
            self.age[at], np.add.reduceat(self.deaths, at), np.add.reduceat(self.population, at)
        )


def period_table(
    counts: Counts, options: PeriodOptions | None = None, progress: Progress = unwatched
) -> LifeTable:
    """The life table of a population that died at these rates. Bands may come in any order."""
    options = options or PeriodOptions()
    counts, caveats = _usable_bands(_checked(counts), options)
    a_in_q, ax, echo = fractions_lived(counts.age, options.a0)
    if options.a0 is not None and counts.age[0] > 0:
        caveats.append(Caveat("a0_unused", "`a0` was not used: no band starts at age 0."))

    table = from_rates("period", counts, a_in_q, ax)
    interval = options.interval
    if interval != "chiang" and (excess := counts.age[counts.deaths > counts.population]).size:
        interval = "chiang"
        message = (
            f"Deaths exceed the population at age {listing(excess.tolist())}, which no binomial "
            f"draw allows, so the limits are `chiang` and not `{options.interval}`."
        )
        caveats.append(Caveat("chiang_used", message))

    echo |= {"interval": interval, "confidence": options.confidence}
    echo["open_age"] = float(counts.age[-1])
    if interval == "chiang":
        interval_se = period_variance.chiang_errors(table.qx, counts.deaths, float(table.ex[-1]))
        variance = delta_variance(table, interval_se)
    else:
        bands = period_variance.binomial_bands(
            counts.deaths, counts.population, table.width, a_in_q, ax
        )
        interval_se = np.array([band.own_error() for band in bands])
        if interval == "exact":
            variance = period_variance.exact_variance(bands)
        else:
            rng = np.random.default_rng(options.seed)
            variance = period_variance.simulated_variance(bands, options.iterations, rng, progress)
            echo |= {"iterations": options.iterations, "seed": options.seed}
    table = replace(table, interval_se=interval_se, options=echo).warned(*caveats)
    return with_normal_limits(table, variance)


def from_rates(method: str, counts: Counts, a_in_q: Floats, ax: Floats) -> LifeTable:
    """The table, without limits, for m = d / P. Both a's cover the closed intervals."""
    mx = counts.deaths / counts.population
    qx = death_probability(mx[:-1], a_in_q, np.diff(counts.age))
    table = from_probabilities(method, counts.age, qx, np.append(ax, 1 / mx[-1]))
    table = replace(table, deaths=counts.deaths, population=counts.population, mx=mx)
    caveats = scarcity(float(counts.deaths.sum())) + late_start(float(counts.age[0]))
    if (capped := counts.age[:-1][qx >= 1]).size:
        message = (
            f"The death rate at age {listing(capped.tolist())} is so high that q was capped at 1. "
            "Nobody in the table outlives that band; later rows describe an animal that did."
        )
        caveats.append(Caveat("qx_capped", message))
    return table.warned(*caveats)


def _checked(counts: Counts) -> Counts:
    columns = np.array([counts.age, counts.deaths, counts.population], dtype=np.float64)
    if not np.isfinite(columns).all() or (columns < 0).any():
        raise Refusal("invalid_counts", "Ages, deaths and populations must be 0 or more.")
    age, deaths, population = columns[:, np.argsort(columns[0])]
    if (repeated := age[1:][np.diff(age) == 0]).size:
        raise Refusal("repeated_age", f"Age {repeated[0]:g} has more than one band.")
    if (nobody := age[(population == 0) & (deaths > 0)]).size:
        raise Refusal("invalid_counts", f"Age {nobody[0]:g} has deaths but no population.")
    if not deaths.any():
        raise Refusal("no_deaths", "There are no deaths, so life expectancy cannot be estimated.")
    return Counts(age, deaths, population)


def _usable_bands(counts: Counts, options: PeriodOptions) -> tuple[Counts, list[Caveat]]:
    """Close the table, and join bands that cannot stand alone to the one before."""
    caveats = []
    if options.open_age is not None:
        if options.open_age < counts.age[0]:
            detail = f"`open_age` is {options.open_age:g}, but the data start at {counts.age[0]:g}."
            raise Refusal("invalid_open_age", detail)
        counts = counts.joined(counts.age <= options.open_age)
        if counts.age[-1] != options.open_age:
            message = (
                f"No band starts at the `open_age` of {options.open_age:g}, so the one that starts "
                f"at {counts.age[-1]:g} is open."
            )
            caveats.append(Caveat("open_age_lowered", message))

    last_with_deaths = counts.age[counts.deaths > 0][-1]
    if last_with_deaths < counts.age[-1]:
        message = (
            f"The open band ({counts.age[-1]:g} and over) has no deaths, so it was merged "
            f"downward: the table is open from age {last_with_deaths:g}."
        )
        caveats.append(Caveat("open_band_merged", message))
        counts = counts.joined(counts.age <= last_with_deaths)

    peopled = counts.population > 0
    gaps = counts.age[~peopled & np.logical_or.accumulate(peopled)]
    if gaps.size:
        cause = f"There are no animals at age {listing(gaps.tolist())}"
        if options.sparse == "refuse":
            raise Refusal("unobserved_age", f'{cause}. Send `sparse: "merge"` to bridge the gap.')
        message = f"{cause}. Each such band is assumed to have the death rate of the one before."
        caveats.append(Caveat("intervals_merged", message))
    return counts.joined(peopled), caveats


def fractions_lived(age: Floats, a0: float | None) -> tuple[Floats, Floats, dict[str, Any]]:
    """The a used in q, the a used in L, and what to echo of them.

    The paper puts its a(0) of 0.2 in L(0) alone. One given by the user goes in both, as Chiang's.
    """
    a_in_q, ax = np.full((2, len(age) - 1), 0.5)
    if len(age) == 1 or age[0] > 0:
        return a_in_q, ax, {"a0": None}
    if a0 is not None:
        a_in_q[0] = ax[0] = a0
    elif age[1] == 1:
        ax[0] = PAPER_A0
    used_in = ["qx", "nLx"] if a_in_q[0] == ax[0] else ["nLx"]
    return a_in_q, ax, {"a0": float(ax[0]), "a0_used_in": used_in}
