"""What to report of many draws: limits, the inputs behind them, and which choice is best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pawspan.engine.distributions import Values
from pawspan.engine.lifetable import Floats

_RANKED_DRAWS = 5_000  # enough to know a correlation within about 0.03


@dataclass(frozen=True)
class Summary:
    """The mean of the draws, and their 2.5th and 97.5th percentiles."""

    mean: float
    low: float
    high: float

    def times(self, factor: float) -> "Summary":
        return Summary(self.mean * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True)
class Driver:
    """An input's rank correlation with the result, and its share of all their squares."""

    input: str
    correlation: float
    share: float


def percentiles(values: Floats, *shares: float) -> list[float]:
    """As `np.quantile`, whose selection is slower than a vectorised sort."""
    ordered = np.sort(values)
    found = []
    for share in shares:
        whole, part = divmod(share * (len(ordered) - 1), 1)
        below, above = ordered[int(whole)], ordered[min(int(whole) + 1, len(ordered) - 1)]
        found.append(float(below + part * (above - below)))
    return found


def summarise(values: Values) -> Summary:
    if not isinstance(values, np.ndarray) or not values.ndim:
        return Summary(float(values), float(values), float(values))
    least, low, high, most = percentiles(values, 0, 0.025, 0.975, 1)
    return Summary(min(max(float(values.mean()), least), most), low, high)


def share_of(part: Values, whole: Values) -> Summary | None:
    """The ratio of the means, with the percentiles of the ratio in the first draws."""
    if (total := float(np.mean(whole))) <= 1e-12:
        return None
    share = min(float(np.mean(part)) / total, 1.0)
    parts, wholes = (
        each[:_RANKED_DRAWS] for each in np.broadcast_arrays(*np.atleast_1d(part, whole))
    )
    if not (some := wholes > 0).any():
        return Summary(share, share, share)
    low, high = percentiles(parts[some] / wholes[some], 0.025, 0.975)
    return Summary(share, min(low, share), max(high, share))


def rank_drivers(result: Values, inputs: Mapping[str, Values]) -> list[Driver]:
    """The uncertain inputs, strongest first, by Spearman's correlation with the result."""
    if not inputs or not np.ptp(result):
        return []
    outcome = _standard_ranks(result)
    correlations = {
        name: float((_standard_ranks(each) * outcome).sum()) for name, each in inputs.items()
    }
    total = sum(each**2 for each in correlations.values()) or 1.0
    drivers = [Driver(name, each, each**2 / total) for name, each in correlations.items()]
    return sorted(drivers, key=lambda driver: -driver.share)


def _standard_ranks(values: Values) -> Floats:
    """Ranks with mean 0 and length 1. Tied values share their mean rank."""
    _, position, ties = np.unique(
        np.atleast_1d(values)[:_RANKED_DRAWS], return_inverse=True, return_counts=True
    )
    ranks: Floats = (np.cumsum(ties) - ties / 2 - len(position) / 2)[position]
    return ranks / (float(np.sqrt((ranks**2).sum())) or 1.0)


def chances_of_lowest(options: Sequence[Values]) -> list[float]:
    """The share of draws in which each option is lowest. Ties are split evenly."""
    stacked = np.array(np.broadcast_arrays(*map(np.atleast_1d, options)))
    lowest = stacked <= stacked.min(axis=0) + 1e-12
    chances: list[float] = (lowest / lowest.sum(axis=0)).mean(axis=1).tolist()
    return chances


def cost_per_unit(cost: Values, gain: Values) -> tuple[float | None, Summary | None]:
    """Mean cost over mean gain, and the spread of that ratio over the draws.

    There is no ratio without a mean gain, and no limits unless 97.5% of the draws gain.
    """
    mean_gain = float(np.mean(gain))
    if mean_gain <= 1e-12:
        return None, None
    ratio = float(np.mean(cost)) / mean_gain
    if summarise(gain).low <= 1e-12:
        return ratio, None
    return ratio, summarise(cost / np.maximum(gain, 1e-12))
