"""Carrying a table's uncertainty into any figure that is computed from it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pawspan.engine.lifetable import Floats, LifeTable, fraction_lived, from_probabilities

_STEP = 1e-4


def with_probabilities(table: LifeTable, qx: Floats, open_ex: float) -> LifeTable:
    """A bare table on the same ages and observed a's, with other q's and another last e."""
    ax = np.append(table.ax[:-1], open_ex)
    if table.assumed_from is not None:
        np.copyto(ax[:-1], fraction_lived(qx), where=table.assumed[:-1])
    changed = from_probabilities(table.method, table.age, qx, ax, float(table.lx[0]))
    return replace(changed, closes=table.closes, assumed_from=table.assumed_from)


def scale_hazard(table: LifeTable, ratio: float) -> LifeTable:
    """A bare table with `ratio` times the hazard at every age."""
    open_ex = table.ex[-1] if table.closes else table.ex[-1] / ratio
    return with_probabilities(table, 1 - (1 - table.qx[:-1]) ** ratio, float(open_ex))


def variance_of(
    figures: Callable[[LifeTable], Floats], table: LifeTable, ages: Floats | float
) -> Floats | None:
    """Delta-method variance of `figures(table)`, or None for a table without limits.

    Sampling errors are independent between intervals. Model error is taken as the one change of
    hazard that moves e, at the age that each figure is about, by its `model_se`.
    """
    if table.interval_se is None:
        return None
    centre = figures(table)
    variance = np.zeros_like(centre)
    inputs = np.append(table.qx[:-1], table.ex[-1])
    for index in np.flatnonzero(table.interval_se):
        moved = inputs.copy()
        step = _STEP if inputs[index] < 0.5 else -_STEP  # q must stay within 0 and 1
        moved[index] += step
        slope = (figures(with_probabilities(table, moved[:-1], float(moved[-1]))) - centre) / step
        variance += (slope * table.interval_se[index]) ** 2
    if table.model_se is not None:
        scaled = scale_hazard(table, 1 + _STEP)
        if table.model_error_in_tail:
            qx = np.where(table.assumed, scaled.qx, table.qx)[:-1]
            scaled = with_probabilities(table, qx, float(scaled.ex[-1]))
        shift = np.maximum(np.interp(ages, table.age, table.ex - scaled.ex), 1e-300)
        error = np.interp(ages, table.age, table.model_se)
        variance += ((figures(scaled) - centre) / shift * error) ** 2
    return variance
