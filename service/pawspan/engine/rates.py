"""Tables from the q or l of a table that already exists."""

from dataclasses import replace

import numpy as np

from pawspan.engine.lifetable import RADIX, Floats, LifeTable, from_probabilities, late_start
from pawspan.engine.notices import Caveat, Refusal

NO_LIMITS = Caveat(
    "no_limits", "This table was given as rates, without counts, so its uncertainty is unknown."
)
_ROUNDING = 0.05  # how far a printed L may put a outside 0 to 1


def rates_table(
    age: Floats, *, qx: Floats | None = None, lx: Floats | None = None, nLx: Floats | None = None
) -> LifeTable:
    """The table with this `lx`, or else this `qx`.

    a is 0.5 and the last age closes the table, unless `nLx` comes with `lx` to say otherwise.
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

    if lx is not None and nLx is not None:
        ax = _fractions_lived(age, closed, nLx[order][: last + 1] / lx[: last + 1])
    else:
        ax = np.append(np.full(last, 0.5), width[-1] / 2)
    table = from_probabilities("rates", age, closed, ax, RADIX if lx is None else float(lx[0]))
    closes = lx is None or nLx is None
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


def _probabilities(age: Floats, lx: Floats) -> Floats:
    if lx[0] <= 0 or (lx < 0).any():
        raise Refusal("invalid_rates", "`lx` must start above 0, and never be negative.")
    if (rising := age[1:][np.diff(lx) > 0]).size:
        raise Refusal("invalid_rates", f"`lx` rises at age {rising[0]:g}; survivors can only fall.")
    survive: Floats = np.divide(np.append(lx[1:], 0), lx, out=np.zeros(len(lx)), where=lx > 0)
    return 1 - survive


def _fractions_lived(age: Floats, qx: Floats, lived: Floats) -> Floats:
    """The a that gives these years per entrant."""
    lost = 1 - lived[:-1] / np.diff(age)
    wrong = np.append(
        (lost < -_ROUNDING * qx - 1e-4) | (lost > (1 + _ROUNDING) * qx + 1e-4), lived[-1] <= 0
    )
    if wrong.any():
        detail = (
            f"`nLx` at age {age[wrong][0]:g} is not possible with `lx`. Mend it, or send `columns` "
            'with "nLx": null to do without it.'
        )
        raise Refusal("invalid_rates", detail)
    ax = 1 - np.divide(lost, qx, out=np.full(len(qx), 0.5), where=qx > 0)
    return np.append(np.clip(ax, 0, 1), lived[-1])
