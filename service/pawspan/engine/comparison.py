"""The difference between two life tables, and the ages that it comes from."""

from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import CONFIDENCE, Bools, Floats, LifeTable, normal_quantile
from pawspan.engine.notices import Caveat, Refusal


@dataclass(frozen=True, eq=False)
class Comparison:
    """First minus second, at the ages where both start an interval.

    `contribution` is the years of the first age's difference that arise in each interval.
    """

    age: Floats
    first_ex: Floats
    second_ex: Floats
    difference: Floats
    low: Floats | None
    high: Floats | None
    significant: Bools | None
    contribution: Floats
    warnings: tuple[Caveat, ...]


def arriaga(first_lx: Floats, first_ex: Floats, second_lx: Floats, second_ex: Floats) -> Floats:
    """Each interval's part of the difference in e (Arriaga 1984), averaged over both directions."""
    reaching = (first_lx / first_lx[0] + second_lx / second_lx[0]) / 2
    parts: Floats = -np.diff(reaching * (first_ex - second_ex), append=0.0)
    return parts


def compare(first: LifeTable, second: LifeTable) -> Comparison:
    """Compare at 95% confidence, taking the two tables' errors as independent."""
    age, here, there = np.intersect1d(first.age, second.age, return_indices=True)
    if not age.size or not (first.lx[here[0]] > 0 and second.lx[there[0]] > 0):
        raise Refusal("no_common_ages", "These tables have no age with survivors in common.")
    first_ex, second_ex = first.ex[here], second.ex[there]
    difference = first_ex - second_ex
    contribution = arriaga(first.lx[here], first_ex, second.lx[there], second_ex)

    caveats = []
    if len(age) < max(len(first.age), len(second.age)):
        message = "The tables have different intervals, and are compared at the ages they share."
        caveats.append(Caveat("intervals_differ", message))
    if first.method != second.method:
        message = (
            f"One table comes from `{first.method}` and the other from `{second.method}`. Part of "
            "the difference may be the methods', and not the animals'."
        )
        caveats.append(Caveat("methods_differ", message))

    low = high = significant = None
    if first.ex_low is not None or second.ex_low is not None:
        # Limits may be lopsided, so each side is combined by itself (Zou and Donner 2008).
        first_reach, second_reach = _reach(first)[:, here], _reach(second)[:, there]
        low = difference - np.hypot(first_reach[0], second_reach[1])
        high = difference + np.hypot(first_reach[1], second_reach[0])
        significant = (low > 0) | (high < 0)
        if first.ex_low is None or second.ex_low is None:
            message = "One table has no limits, so the limits of the difference take it as exact."
            caveats.append(Caveat("one_table_taken_as_exact", message))
    return Comparison(
        age, first_ex, second_ex, difference, low, high, significant, contribution, tuple(caveats)
    )


def _reach(table: LifeTable) -> Floats:
    """How far 95% limits lie below and above e(x)."""
    if table.ex_low is None or table.ex_high is None:
        return np.zeros((2, len(table.age)))
    scale = normal_quantile(CONFIDENCE) / normal_quantile(table.confidence)
    return scale * np.array([table.ex - table.ex_low, table.ex_high - table.ex])
