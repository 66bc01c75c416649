"""Sampling variance of e(x) in a period table.

Each band's deaths are Binomial(P, d / P), independently of the others, and
e(x) = lived(x) + survive(x) e(next). `simulated_variance` draws that; `exact_variance` sums it.
"""

import math
from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import Floats, death_probability, years_per_entrant
from pawspan.engine.notices import Progress

_REACH = 8  # standard deviations; the binomial's mass beyond is about 1e-15
_NORMAL_FROM = 2_000  # standard deviation above which a grid stands in for every count
_BLOCK = 125_000  # draws at a time, which fit the processor's cache


@dataclass(frozen=True, eq=False)
class Band:
    """Each number of deaths that a band could have had: its chance, and what would follow."""

    chance: Floats
    lived: Floats
    survive: Floats
    is_open: bool

    def own_error(self) -> float:
        """Standard error of q, or of e in the open band."""
        outcome = self.lived if self.is_open else self.survive
        return math.sqrt(self.chance @ (outcome - self.chance @ outcome) ** 2)


def chiang_errors(qx: Floats, deaths: Floats, open_ex: float) -> Floats:
    """Standard error of each q, q sqrt((1 - q) / d), and of the open interval's e, e / sqrt(d)."""
    spread = np.append((qx * np.sqrt(1 - qx))[:-1], open_ex)
    errors: Floats = np.divide(spread, np.sqrt(deaths), out=np.zeros_like(spread), where=deaths > 0)
    return errors


def binomial_bands(
    deaths: Floats, population: Floats, width: Floats, a_in_q: Floats, ax: Floats
) -> list[Band]:
    bands = []
    for index, size in enumerate(population):
        drawn, chance = _binomial(math.ceil(size), float(deaths[index]))
        if index == len(width):
            # With no death, e = 1 / m would be infinite.
            lived = size / np.maximum(drawn, 1)
            bands.append(Band(chance, lived, np.zeros_like(lived), is_open=True))
        else:
            qx = death_probability(drawn / size, a_in_q[index], width[index])
            lived = years_per_entrant(qx, ax[index], width[index])
            bands.append(Band(chance, lived, 1 - qx, is_open=False))
    return bands


def _binomial(trials: int, mean: float) -> tuple[Floats, Floats]:
    """The counts that have any real chance, and their chances."""
    if mean in (0, trials):
        return np.array([mean]), np.array([1.0])
    sd = math.sqrt(mean * (1 - mean / trials))
    if sd > _NORMAL_FROM:
        z = np.linspace(-_REACH, _REACH, 4001)
        counts, log_chance = mean + sd * z, -(z**2) / 2
    else:
        reach = _REACH * sd + 15  # small means are skewed, and reach further
        counts = np.arange(max(0, int(mean - reach)), min(trials, int(mean + reach)) + 1.0)
        steps = np.log((trials - counts[:-1]) / counts[1:] * (mean / (trials - mean)))
        log_chance = np.concatenate([[0.0], np.cumsum(steps)])
    chance = np.exp(log_chance - log_chance.max())
    return counts, chance / chance.sum()


def exact_variance(bands: list[Band]) -> Floats:
    """What the simulation converges to, by the law of total variance from the top down."""
    variances = np.empty(len(bands))
    mean = variance = 0.0
    for index, band in reversed(list(enumerate(bands))):
        given_deaths = band.lived + band.survive * mean
        mean = float(band.chance @ given_deaths)
        variance = float(band.chance @ ((given_deaths - mean) ** 2 + band.survive**2 * variance))
        variances[index] = variance
    return variances


def simulated_variance(
    bands: list[Band], iterations: int, rng: np.random.Generator, progress: Progress
) -> Floats:
    """The paper's Monte Carlo.

    Drawing how often each count occurs and shuffling them is the same as drawing the counts one
    by one, and much quicker.
    """
    sizes = np.diff(np.append(np.arange(0, iterations, _BLOCK), iterations))
    means, squares = np.empty((2, len(sizes), len(bands)))
    for block, size in enumerate(sizes):
        progress(block / len(sizes))
        ex = np.zeros(size)
        for index, band in reversed(list(enumerate(bands))):
            times = rng.multinomial(size, band.chance)
            if not band.is_open:
                rng.shuffle(ex)
                ex *= np.repeat(band.survive, times)
            ex += np.repeat(band.lived, times)
            means[block, index] = ex.mean()
            centred = ex - means[block, index]
            squares[block, index] = np.einsum("i,i", centred, centred)
    between = sizes @ (means - sizes @ means / iterations) ** 2
    variance: Floats = (squares.sum(axis=0) + between) / (iterations - 1)
    return variance
