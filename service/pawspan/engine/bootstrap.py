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
    deaths = _multinomial(observed, iterations, rng)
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

    lx = dx.copy()
    for index in range(len(intervals) - 2, -1, -1):  # quicker than `cumsum` across rows
        lx[index] += lx[index + 1]
        summed_ages[index] += summed_ages[index + 1]
    with np.errstate(invalid="ignore"):  # 0 / 0 marks an age that a resample does not reach
        dx /= lx
        summed_ages /= lx
    summed_ages -= age[:, None]
    return Resamples(deaths, dx, summed_ages)


def _multinomial(observed: Ints, iterations: int, rng: np.random.Generator) -> Ints:
    """Intervals by resamples, as a chain of binomials.

    Most of a binomial's cost is its set-up, which numpy reuses while the trials stay the same. So
    the resamples are drawn in order of the animals that they have left.
    """
    drawn = np.empty((len(observed), iterations), dtype=np.int64)
    left = np.full(iterations, observed.sum())
    for index, share in enumerate(observed / np.cumsum(observed[::-1])[::-1]):
        order = left.astype(np.uint16).argsort(kind="stable")  # a radix sort; any order is valid
        drawn[index, order] = rng.binomial(left[order], share)
        left -= drawn[index]
    return drawn


def _picks(choices: int, size: int, rng: np.random.Generator) -> Ints:
    """Uniform indices. For short ranges, scaled 32-bit halves of the raw stream are twice as quick,
    and uneven by less than 1 in 65,000."""
    if choices > 2**16:
        return rng.integers(choices, size=size)
    bits = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size]
    picks: Ints = bits.astype(np.int64)
    picks *= choices
    picks >>= 32
    return picks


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
        picks = _picks(animals.shape[1], int(ends[-1]), rng)
        for row, values in enumerate(animals):
            sums[row, block] = np.add.reduceat(values.take(picks, mode="wrap"), ends - sizes[block])
    return sums


def _normal_sums(values: Floats, count: Ints, sizes: Ints, rng: np.random.Generator) -> Floats:
    """The same sums, from their joint normal limit."""
    share = count / count.sum()
    mean = values @ share
    centred = values - mean[:, None]
    spread, axes = np.linalg.eigh((centred * share) @ centred.T)
    root = axes * np.sqrt(np.maximum(spread, 0))
    noise = np.einsum("ij,jk", root, rng.standard_normal((len(values), len(sizes))))
    noise *= np.sqrt(sizes)
    sums: Floats = mean[:, None] * sizes + noise
    return sums
