"""Tables from the exact time that animals spent at risk, with late entry and censoring."""

from dataclasses import dataclass, replace

import numpy as np

from pawspan.engine.cohort import MIN_OPEN_DEATHS, choose_open_age
from pawspan.engine.first_year import FirstYear, are_crowded, in_pieces
from pawspan.engine.lifetable import (
    CONFIDENCE,
    Bools,
    Floats,
    LifeTable,
    delta_variance,
    from_probabilities,
    with_normal_limits,
)
from pawspan.engine.notices import Caveat, Refusal, listing
from pawspan.engine.period import Counts, from_rates
from pawspan.engine.period_variance import chiang_errors

_NO_TIME = 1e-9  # animal-years that are only rounding error
_THIN = 10  # animal-years


@dataclass(frozen=True)
class ExposureOptions:
    confidence: float = CONFIDENCE
    open_age: float | None = None
    min_open_deaths: int = MIN_OPEN_DEATHS


@dataclass(frozen=True, eq=False)
class Exposure:
    """By year of age from 0: deaths, animal-years, and how far into it the dead lived in all."""

    deaths: Floats
    animal_years: Floats
    lived_by_dead: Floats
    never_at_risk: int
    first_year: FirstYear | None = None

    @property
    def counts(self) -> Counts:
        """An empty band follows the last, which is one year wide and not open."""
        age = np.arange(len(self.deaths) + 1, dtype=np.float64)
        return Counts(age, np.append(self.deaths, 0), np.append(self.animal_years, 0))


def tally_exposure(
    entry: Floats, exit_: Floats, died: Bools, count: Floats | None = None
) -> Exposure:
    """Time at risk and deaths in each year of age. A death on a birthday falls in the later year.

    The sums are linear within a year, so a row with a `count` may stand for all the animals that
    share its years of entry and exit and its fate, at their mean ages. In the first year they must
    also share the pieces that `first_year.EDGES` marks.

    An animal that dies at the age it enters was never seen at risk: its death is not counted.
    A newborn's is, if others were followed from birth too.
    """
    if not entry.size or not (entry.min() >= 0 and (exit_ >= entry).all() and exit_.max() < 1e3):
        raise Refusal("invalid_ages", "Each animal needs 0 <= entry age <= exit age < 1,000.")
    years = int(exit_.max()) + 1
    instant = died & (exit_ == entry)
    if instant.any() and (exit_[entry == 0] > 0).any():
        instant &= entry > 0

    def by_year(age: Floats, year: np.ndarray, bins: int) -> tuple[Floats, Floats]:
        animals = np.bincount(year, count, bins).astype(np.float64)
        ages = np.bincount(year, age if count is None else age * count, bins)
        return animals, ages - animals * (np.arange(bins) % years)

    entered, unlived = by_year(entry, entry.astype(np.intp), years)
    # The dead are tallied in a second run of bins, so that one pass serves both fates.
    left, lived = by_year(exit_, exit_.astype(np.intp) + years * (died ^ instant), 2 * years)
    staying = np.cumsum(entered - left[:years] - left[years:])
    animal_years = staying + lived[:years] + lived[years:] - unlived
    first_year = None
    if are_crowded(entry, exit_, died ^ instant, count, left[years], animal_years[0]):
        young = np.flatnonzero(entry < 1)
        animals = np.ones(len(young)) if count is None else count[young]
        first_year = in_pieces(entry[young], exit_[young], (died ^ instant)[young], animals)
    return Exposure(
        deaths=left[years:],
        animal_years=np.where(animal_years > _NO_TIME, animal_years, 0.0),
        lived_by_dead=np.maximum(lived[years:], 0.0),
        never_at_risk=int(instant.sum() if count is None else count[instant].sum()),
        first_year=first_year,
    )


def never_at_risk(exposure: Exposure) -> list[Caveat]:
    if not exposure.never_at_risk:
        return []
    message = (
        f"{exposure.never_at_risk:,} animals died at the age at which they entered, as with a "
        "death on arrival. They were never seen at risk, so those deaths are not "
        "counted."
    )
    return [Caveat("died_on_entry", message)]


def exposure_table(exposure: Exposure, options: ExposureOptions | None = None) -> LifeTable:
    """The period formulas on exact animal-years and the observed a, with Chiang's limits."""
    options = options or ExposureOptions()
    if not exposure.deaths.any():
        raise Refusal("no_deaths", "No animal died while at risk, so there is no table.")
    open_age, caveats = choose_open_age(exposure.deaths, options.open_age, options.min_open_deaths)
    age = np.arange(len(exposure.deaths), dtype=np.float64)
    first = age[exposure.animal_years > 0][0]
    # Deaths on the very birthday that ends all follow-up leave an open interval with no time.
    open_age = min(open_age, int(age[exposure.animal_years > 0][-1]))
    if open_age < first:
        detail = f"`open_age` is {open_age}, but no animal was observed before age {first:g}."
        raise Refusal("invalid_open_age", detail)

    starts = (age >= first) & (age <= open_age)
    counts = exposure.counts.joined(np.append(starts, False))
    if (unseen := counts.age[counts.population == 0]).size:
        detail = (
            f"No animal was observed at age {listing(unseen.tolist())}, so survival through it is "
            "unknown. Use a wider group or window, or an `open_age` below it."
        )
        raise Refusal("unobserved_age", detail)
    if (thin := counts.age[counts.population < _THIN]).size:
        message = (
            f"Age {listing(thin.tolist())} has under {_THIN} animal-years. One death more or less "
            "there moves every earlier figure, by more than the limits may show."
        )
        caveats.append(Caveat("thin_exposure", message))

    dead = counts.deaths[:-1]
    lived = exposure.lived_by_dead[starts][:-1]
    ax = np.divide(lived, dead, out=np.full(len(dead), 0.5), where=dead > 0)
    table = from_rates("exposure", counts, ax, ax).warned(*caveats, *never_at_risk(exposure))
    errors = chiang_errors(table.qx, counts.deaths, float(table.ex[-1]))
    if (young := exposure.first_year) and first == 0 < open_age:
        qx, ax = np.append(young.qx, table.qx[1:-1]), np.append(young.ax, table.ax[1:])
        pieced = from_probabilities("exposure", table.age, qx, ax)
        kept = {name: getattr(table, name) for name in ("deaths", "population", "mx", "warnings")}
        table, errors[0] = replace(pieced, **kept), young.se
    echo = {
        "interval": "chiang",
        "confidence": options.confidence,
        "open_age": float(open_age),
        "min_open_deaths": options.min_open_deaths,
    }
    table = replace(table, interval_se=errors, options=echo)
    return with_normal_limits(table, delta_variance(table, errors))
