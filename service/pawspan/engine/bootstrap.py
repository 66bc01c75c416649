"""Resampling the deaths of a cohort table.

Resampling animals is the same as drawing how many fall in each interval from a multinomial, and
then which ones within it. Only each interval's sums matter, and large sums are normal.
"""

from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import Floats, Ints
from pawspan.engine.notices import Progress

NORMAL_FROM = 200  # deaths in an interval
_BLOCK = 100_000  # animals drawn at a time, which fit the processor's cache


@dataclass(frozen=True, eq=False)
class IntervalDeaths:
    """The distinct ages at death in one interval, the animals at each, and the weight of one."""

    age: Floats
    count: Ints
    weight: Floats

    @property
    def deaths(self) -> int:
        return int(self.count.sum())

    def totals(self) -> tuple[float, float]:
        """Weighted deaths, and their weighted sum of ages."""
        mass = self.count * self.weight
        return float(mass.sum()), float((mass * self.age).sum())


@dataclass(frozen=True, eq=False)
class Resamples:
    """Intervals by resamples. `qx` and `ex` are NaN where a resample does not reach the age."""

    deaths: Ints
    qx: Floats
    ex: Floats


def resampled_expectancies(
    age: Floats,
    intervals: list[IntervalDeaths],
    iterations: int,
    exact: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Resamples:
    observed = np.array([each.deaths for each in intervals])
    total = int(observed.sum())
    deaths = np.ascontiguousarray(rng.multinomial(total, observed / total, size=iterations).T)
    dx, summed_ages = np.empty((2, len(intervals), iterations))
    for index, each in enumerate(intervals):
        done = float(observed[:index].sum() / total)
        progress(done)
        weighted = each.weight[0] != each.weight[-1]
        values = np.array([each.weight * each.age, each.weight][: 1 + weighted])
        if exact or each.deaths < NORMAL_FROM:
            animals = np.repeat(values, each.count, axis=1)
            sums = _resampled_sums(animals, deaths[index], rng, progress, done)
        else:
            sums = _normal_sums(values, each.count, deaths[index], rng)
        summed_ages[index] = sums[0]
        dx[index] = sums[1] if weighted else deaths[index] * each.weight[0]

    lx = np.cumsum(dx[::-1], axis=0)[::-1]
    with np.errstate(invalid="ignore"):  # 0 / 0 marks an age that a resample does not reach
        mean_age = np.cumsum(summed_ages[::-1], axis=0)[::-1] / lx
        return Resamples(deaths, dx / lx, mean_age - age[:, None])


def _resampled_sums(
    animals: Floats, sizes: Ints, rng: np.random.Generator, progress: Progress, done: float
) -> Floats:
    """Sums of each row of `animals` over `sizes` of its columns, drawn with replacement."""
    sums = np.zeros((len(animals), len(sizes)))
    filled = np.flatnonzero(sizes)
    step = max(1, _BLOCK // animals.shape[1])
    for first in range(0, len(filled), step):
        progress(done)
        block = filled[first : first + step]
        ends = np.cumsum(sizes[block])
        picks = rng.integers(animals.shape[1], size=int(ends[-1]))
        for row, values in enumerate(animals):
            sums[row, block] = np.add.reduceat(values.take(picks), ends - sizes[block])
    return sums


def _normal_sums(values: Floats, count: Ints, sizes: Ints, rng: np.random.Generator) -> Floats:
    """The same sums, from their joint normal limit."""
    mean = np.average(values, axis=1, weights=count)
    spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(values, fweights=count, ddof=0)))
    noise = (axes * np.sqrt(np.maximum(spread, 0))) @ rng.standard_normal((len(values), len(sizes)))
    sums: Floats = mean[:, None] * sizes + noise * np.sqrt(sizes)
    return sums
