"""Reading a life table at any age: expectancy, chances of survival, and quartiles.

Deaths are spread evenly within a closed interval. The open one has the constant hazard 1 / e.
A look-up is scalar work, so this uses plain floats, which are several times quicker than arrays.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import Estimate, Floats, LifeTable
from pawspan.engine.notices import Caveat, Refusal


@dataclass(frozen=True, slots=True)
class Outlook:
    """What lies ahead of one animal: the share `alive` after each of `years`, and then a tail."""

    years: list[float]
    alive: list[float]
    tail_mean: float
    closes: bool

    def survival(self, years: float) -> float:
        """The chance of living this many more years."""
        at = bisect_right(self.years, years)
        if at < len(self.years):
            share = (years - self.years[at - 1]) / (self.years[at] - self.years[at - 1])
            return self.alive[at - 1] + share * (self.alive[at] - self.alive[at - 1])
        spans = (years - self.years[-1]) / self.tail_mean if self.tail_mean else math.inf
        if years == self.years[-1]:
            spans = 0.0
        return self.alive[-1] * (max(0.0, 1 - spans / 2) if self.closes else math.exp(-spans))

    def quantile(self, dead: float) -> float:
        """The years within which this share of such animals die."""
        left = 1 - dead
        for at, alive in enumerate(self.alive):
            if alive <= left:
                share = (self.alive[at - 1] - left) / (self.alive[at - 1] - alive)
                return self.years[at - 1] + share * (self.years[at] - self.years[at - 1])
        ratio = left / self.alive[-1]
        return self.years[-1] + self.tail_mean * (
            2 * (1 - ratio) if self.closes else -math.log(ratio)
        )


class Curve:
    """A life table made ready for many look-ups."""

    def __init__(self, table: LifeTable) -> None:
        self._age: list[float] = table.age.tolist()
        self._qx: list[float] = table.qx.tolist()
        self._columns: list[list[float] | None] = [
            None if column is None else column.tolist() for column in (table.ex_low, table.ex_high)
        ]
        self._ex: list[float] = table.ex.tolist()
        self._closes = table.closes

    def _place(self, age: float) -> tuple[int, float]:
        """The interval that holds an age, and how far through it the age is (0 when open)."""
        at = bisect_right(self._age, age) - 1
        if at < 0:
            raise before_table(age, self._age[0])
        if at == len(self._age) - 1:
            return at, 0.0
        return at, (age - self._age[at]) / (self._age[at + 1] - self._age[at])

    def expectancy(self, age: float) -> Estimate:
        """e and its limits, linear between the table's ages and constant past the last."""
        at, share = self._place(age)

        def read(column: list[float]) -> float:
            return column[at] + share * (column[at + 1] - column[at]) if share else column[at]

        low, high = self._columns
        return Estimate(read(self._ex), read(low) if low else None, read(high) if high else None)

    def outlook(self, age: float) -> Outlook:
        at, share = self._place(age)
        years, alive = [0.0], [1.0]
        left = 1 / (1 - share * self._qx[at])
        for qx, end in zip(self._qx[at:], self._age[at + 1 :], strict=False):
            left *= 1 - qx
            years.append(end - age)
            alive.append(left)
        return Outlook(years, alive, self._ex[-1], self._closes)

    def caveats(self, age: float) -> list[Caveat]:
        return [beyond_table(self._age[-1])] if age > self._age[-1] else []


def before_table(age: float, first_age: float) -> Refusal:
    detail = f"This table starts at age {first_age:g}, so it says nothing about age {age:g}."
    return Refusal("age_before_table", detail)


def beyond_table(open_age: float) -> Caveat:
    message = (
        f"The table's last row covers every age from {open_age:g}. Older animals get that row's "
        "figure, which is probably too high for them."
    )
    return Caveat("beyond_table", message)


def shares_by_band(table: LifeTable, starts: Floats) -> Floats:
    """Intervals by bands: the share of each interval's years lived that falls in each band.

    The bands begin at `starts`, and the last is open.
    """
    offset = np.maximum(starts - table.age[:, None], 0.0)
    through = np.minimum(offset[:-1] / table.width[:, None], 1.0)
    qx = table.qx[:-1, None]
    closed = (through - qx * through**2 / 2) / (1 - qx / 2)
    spans = offset[-1] / max(float(table.ex[-1]), 1e-12)
    tail = 1 - (np.maximum(1 - spans / 2, 0) ** 2 if table.closes else np.exp(-spans))
    return np.diff(np.vstack([closed, tail]), axis=1, append=1.0)
