"""Carrying a table's hazard on upward through its open interval."""

from dataclasses import replace

import numpy as np
import scipy

from pawspan.engine.lifetable import Floats, LifeTable, fraction_lived, from_probabilities

HIGHEST_HAZARD = 3.0  # a year. An assumption: no table of pets reaches it.
_TREND_INTERVALS = 5


def carried_on(table: LifeTable, last_age: int) -> LifeTable:
    """A bare table with a row for each year to `last_age`, and the same e up to its open age.

    The hazard starts from the last closed interval's, and rises along a logistic curve, as in
    Kannisto's model, at the Gompertz slope of the last closed intervals. The one free parameter
    is set so that e at the open age stays as it was observed.
    """
    seen = (-np.log1p(-table.qx[:-1]) / table.width)[-_TREND_INTERVALS:]
    slope = np.polyfit(table.age[:-1][-_TREND_INTERVALS:], np.log(seen), 1)[0]
    later = np.arange(table.age[-1], last_age + 1)

    def with_rise(log_rise: float) -> LifeTable:
        odds = np.exp(log_rise) * np.expm1(slope * (later - table.age[-2]))
        hazard: Floats = seen[-1] + (HIGHEST_HAZARD - seen[-1]) * odds / (1 + odds)
        qx = -np.expm1(-hazard[:-1])
        return from_probabilities(
            table.method,
            np.append(table.age[:-1], later),
            np.append(table.qx[:-1], qx),
            np.concatenate([table.ax[:-1], fraction_lived(qx), 1 / hazard[-1:]]),
        )

    at = len(table.age) - 1
    rise = scipy.optimize.brentq(
        lambda each: with_rise(each).ex[at] - table.ex[at], -20, 20, xtol=1e-13
    )
    return replace(with_rise(rise), assumed_from=float(table.age[-1]))
