"""Tables from the q or l of a table that already exists."""

from dataclasses import replace

import numpy as np

from pawspan.engine.lifetable import (
    RADIX,
    Floats,
    LifeTable,
    death_probability,
    from_probabilities,
    late_start,
)
from pawspan.engine.notices import Caveat, Refusal
from pawspan.engine.period import fractions_lived

NO_LIMITS = Caveat(
    "no_limits", "This table was given as rates, without counts, so its uncertainty is unknown."
)
_ROUNDING = 0.05  # how far a printed L may put a outside 0 to 1


def rates_table(
    age: Floats,
    *,
    qx: Floats | None = None,
    lx: Floats | None = None,
    nLx: Floats | None = None,
    ex: Floats | None = None,
) -> LifeTable:
    """The table with this `lx`, or else this `qx`.

    a is 0.5 and the last age closes the table, unless `nLx` comes with `lx` to say otherwise.
    Of an `nLx` with gaps (NaN), and of `ex`, only the last row is used.
    """
    order = np.argsort(age)
    age = age[order]
    if (repeated := age[1:][np.diff(age) == 0]).size:
        raise Refusal("repeated_age", f"Age {repeated[0]:g} has more than one row.")
    if lx is not None:
        lx = lx[order]
        given = _probabilities(age, lx)
    elif qx is not None and ((qx >= 0) & (qx <= 1)).all():
        given = qx[order]
    else:
        raise Refusal("invalid_rates", "Give `lx`, or `qx` between 0 and 1.")

    caveats = [NO_LIMITS, *late_start(float(age[0]))]
    last = int(np.argmax(np.append(given[:-1], 1.0) >= 1))
    width = np.diff(age, append=2 * age[-1] - age[-2] if len(age) > 1 else age[-1] + 1)[: last + 1]
    if lx is None and (given[last + 1 :] < 1).any():
        message = f"q is 1 at age {age[last]:g}, so the later rows were not used."
        caveats.append(Caveat("rows_after_closing", message))
    age, closed = age[: last + 1], given[:last]

    ax, own_end = np.append(np.full(last, 0.5), width[-1] / 2), np.nan
    if lx is not None and nLx is not None:
        lived = nLx[order][: last + 1] / lx[: last + 1]
        own_end = lived[-1]
        if np.isfinite(lived).all():
            # Printed as whole numbers, l and L say little of a where few are left.
            ax[:-1] = _fractions_lived(age, closed, lived, 1.5 * (lx[0] >= 1000) / lx[:last])
    if not own_end > 0 and ex is not None:
        own_end = ex[order][last]
    closes = not own_end > 0
    ax[-1] = ax[-1] if closes else own_end
    table = from_probabilities("rates", age, closed, ax, RADIX if lx is None else float(lx[0]))
    share = table.lx[-1] / table.lx[0]
    # An `lx` of 0 after the last row, or a `qx` of 1 in it, closes the table by itself.
    cut_short = given[last] < 1 if lx is None else last == len(lx) - 1
    if closes and cut_short and share > 0.001:
        message = (
            f"The last age closes the table: the {share:.1%} that reach {age[-1]:g} are assumed to "
            f"die by {age[-1] + width[-1]:g}. If they live longer, life expectancy is too low."
        )
        caveats.append(Caveat("closed_at_last_age", message))
    return replace(table, closes=closes).warned(*caveats)


def death_rates_table(age: Floats, mx: Floats, ex: Floats | None = None) -> LifeTable:
    """The period formulas on these rates. The last age with a rate above 0 is open."""
    order = np.argsort(age)
    if not (dying := np.flatnonzero(mx[order] > 0)).size:
        raise Refusal("invalid_rates", "`mx` is never above 0, so nobody would die.")
    order = order[: dying[-1] + 1]
    age, mx = age[order], mx[order]
    a_in_q, ax, _ = fractions_lived(age, None)
    end = ex[order[-1]] if ex is not None and ex[order[-1]] > 0 else 1 / mx[-1]
    qx = death_probability(mx[:-1], a_in_q, np.diff(age))
    table = from_probabilities("rates", age, qx, np.append(ax, end))
    return replace(table, mx=mx).warned(NO_LIMITS, *late_start(float(age[0])))


def _probabilities(age: Floats, lx: Floats) -> Floats:
    if lx[0] <= 0 or (lx < 0).any():
        raise Refusal("invalid_rates", "`lx` must start above 0, and never be negative.")
    if (rising := age[1:][np.diff(lx) > 0]).size:
        raise Refusal("invalid_rates", f"`lx` rises at age {rising[0]:g}; survivors can only fall.")
    survive: Floats = np.divide(np.append(lx[1:], 0), lx, out=np.zeros(len(lx)), where=lx > 0)
    return 1 - survive


def _fractions_lived(age: Floats, qx: Floats, lived: Floats, rounding: Floats) -> Floats:
    """The a of each closed interval that gives these years per entrant."""
    lost = 1 - lived[:-1] / np.diff(age)
    slack = _ROUNDING * qx + 1e-4 + rounding
    wrong = (lost < -slack) | (lost > qx + slack)
    if wrong.any():
        detail = (
            f"`nLx` at age {age[:-1][wrong][0]:g} is not possible with `lx`. Mend it, or send "
            '`columns` with "nLx": null to do without it.'
        )
        raise Refusal("invalid_rates", detail)
    ax = 1 - np.divide(lost, qx, out=np.full(len(qx), 0.5), where=qx > 0)
    fractions: Floats = np.clip(ax, 0, 1)
    return fractions
