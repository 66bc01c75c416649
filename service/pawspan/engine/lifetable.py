"""The life table that every method ends in, and the identities that fill it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from pawspan.engine.notices import Caveat, listing

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Basis = Literal["observed", "modelled"]

RADIX = 100_000.0
CONFIDENCE = 0.95
SEED = 1
FEW_DEATHS = 100
_FEW_LATER_DEATHS = 11
_LIFETIME_SPREAD = 0.8  # SD over mean of the years left to an old animal; 1 at a constant hazard


@dataclass(frozen=True)
class Estimate:
    """A value with its limits, where it has any."""

    value: float
    low: float | None
    high: float | None


def estimates(value: Floats, low: Floats | None, high: Floats | None) -> list[Estimate]:
    if low is None or high is None:
        return [Estimate(each, None, None) for each in value.tolist()]
    return [Estimate(*each) for each in np.array([value, low, high]).T.tolist()]


@dataclass(frozen=True, eq=False)
class LifeTable:
    """One entry per age interval in each array. The last interval is open.

    `ax` is the share of its interval that an animal dying there has lived; when open, it is in
    years. `interval_se` is the sampling error that each interval brings by itself: that of q, or
    of e when open. `model_se` is a further error in e(x), in years, that all ages share. In a
    table that `closes`, nobody outlives the last interval, so it has no exponential tail. From
    the age `assumed_from` on, the rows are not observed, and each has a constant hazard.
    With `model_error_in_tail`, `model_se` comes from those rows alone.
    """

    method: str
    age: Floats
    qx: Floats
    ax: Floats
    lx: Floats
    nLx: Floats
    Tx: Floats
    ex: Floats
    deaths: Floats | None = None
    population: Floats | None = None
    mx: Floats | None = None
    ex_low: Floats | None = None
    ex_high: Floats | None = None
    interval_se: Floats | None = None
    model_se: Floats | None = None
    basis: Basis = "observed"
    closes: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Caveat, ...] = ()
    assumed_from: float | None = None
    model_error_in_tail: bool = False

    @property
    def width(self) -> Floats:
        """Widths of the closed intervals."""
        return np.diff(self.age)

    @property
    def assumed(self) -> Bools:
        """Which rows lie past the observed ages."""
        return self.age >= (np.inf if self.assumed_from is None else self.assumed_from)

    @property
    def confidence(self) -> float:
        return float(self.options.get("confidence", CONFIDENCE))

    @property
    def ex_se(self) -> Floats | None:
        """The standard error of e(x) that the limits imply, allowing for a stop at 0."""
        if self.ex_low is None or self.ex_high is None:
            return None
        reach = np.where(self.ex_low > 0, (self.ex_high - self.ex_low) / 2, self.ex_high - self.ex)
        return reach / normal_quantile(self.confidence)

    def warned(self, *caveats: Caveat) -> "LifeTable":
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *caveats))))


def normal_quantile(confidence: float) -> float:
    """The z of two-sided limits: 1.96 at 0.95."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


def death_probability(mx: Floats, ax: Floats | float, width: Floats | float) -> Floats:
    """Chance of dying within each closed interval (Chiang 1984), at most 1."""
    return np.minimum(width * mx / (1 + width * (1 - ax) * mx), 1.0)


def years_per_entrant(qx: Floats, ax: Floats | float, width: Floats | float) -> Floats:
    """L / l: the years lived in a closed interval by each animal that enters it."""
    return width * (1 - (1 - ax) * qx)


def fraction_lived(qx: Floats) -> Floats:
    """The a of intervals whose hazard is constant."""
    qx = np.clip(qx, 1e-6, 1 - 1e-15)
    return 1 - 1 / qx - 1 / np.log1p(-qx)


def accumulate_backward(own: Floats, carried: Floats) -> Floats:
    """y(x) = own(x) + carried(x) y(next). Unlike T / l, it has a value where l has reached 0."""
    total = own.astype(np.float64)
    if own.ndim == 1 and len(own) > 100:  # the same sums, as a triangular system
        diagonals = np.vstack([np.append(0.0, -carried[: len(own) - 1]), np.ones(len(own))])
        return np.asarray(scipy.linalg.blas.dtbsv(1, diagonals, total))
    for index in range(len(own) - 2, -1, -1):
        total[index] += carried[index] * total[index + 1]
    return total


def from_probabilities(
    method: str, age: Floats, qx: Floats, ax: Floats, radix: float = RADIX
) -> LifeTable:
    """The table that follows from q in each closed interval, and a in every interval."""
    lx = radix * np.concatenate([[1.0], np.cumprod(1 - qx)])
    lived = np.append(years_per_entrant(qx, ax[:-1], np.diff(age)), ax[-1])
    ex = accumulate_backward(lived, 1 - qx)
    return LifeTable(method, age, np.append(qx, 1.0), ax, lx, lx * lived, lx * ex, ex)


def delta_variance(table: LifeTable, interval_se: Floats) -> Floats:
    """Variance of e(x) when the intervals err independently (Chiang 1984)."""
    leverage = np.append((1 - table.ax[:-1]) * table.width + table.ex[1:], 1.0)
    return accumulate_backward((leverage * interval_se) ** 2, (1 - table.qx[:-1]) ** 2)


def with_limits(table: LifeTable, low: Floats, high: Floats) -> LifeTable:
    """The table with these limits on e(x), which stop at 0 and always hold the estimate."""
    low, high = np.clip(low, 0, table.ex), np.maximum(high, table.ex)
    table = replace(table, ex_low=low, ex_high=high)
    wide = table.age[high - low > table.ex]
    if not wide.size:
        return table
    message = (
        f"At age {listing(wide.tolist())} the limits are further apart than the life expectancy "
        "itself, so the figure says little there."
    )
    return table.warned(Caveat("wide_interval", message))


def with_normal_limits(table: LifeTable, variance: Floats) -> LifeTable:
    reach = normal_quantile(table.confidence) * np.sqrt(variance)
    return with_limits(table, table.ex - reach, table.ex + reach)


def widened_where_few(table: LifeTable) -> LifeTable:
    """Normal limits fail at ages with few deaths at or past them, and shrink to nothing at worst.

    There they reach at least as far as for the mean of so many remaining lifetimes.
    """
    if table.deaths is None or table.ex_low is None or table.ex_high is None:
        return table
    later = np.cumsum(table.deaths[::-1])[::-1]
    reach = normal_quantile(table.confidence) * _LIFETIME_SPREAD / np.sqrt(np.maximum(later, 1))
    factor = np.exp(np.where(later < _FEW_LATER_DEATHS, reach, 0))
    low, high = (
        np.minimum(table.ex_low, table.ex / factor),
        np.maximum(table.ex_high, table.ex * factor),
    )
    others = tuple(each for each in table.warnings if each.code != "wide_interval")
    return with_limits(replace(table, warnings=others), low, high) if factor.max() > 1 else table


def scarcity(deaths: float) -> list[Caveat]:
    """The caveat of a table that rests on few deaths."""
    if deaths >= FEW_DEATHS:
        return []
    message = (
        f"This table rests on {deaths:g} deaths. With fewer than {FEW_DEATHS}, its figures can be "
        "far from the truth, and its limits too narrow."
    )
    return [Caveat("few_deaths", message)]


def late_start(first_age: float) -> list[Caveat]:
    """The caveat of a table that does not begin at birth."""
    if first_age <= 0:
        return []
    message = f"The table starts at age {first_age:g}, so it gives no life expectancy at birth."
    return [Caveat("starts_after_birth", message)]
