"""Smoothing a table's hazard: Whittaker-Henderson and Gompertz-Makeham, by Poisson likelihood."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from pawspan.engine.adjustment import modelled_from
from pawspan.engine.lifetable import RADIX, Bools, Floats, LifeTable
from pawspan.engine.notices import Caveat, Progress, Refusal, unwatched
from pawspan.engine.propagation import with_probabilities

_SMOOTHINGS = 10.0 ** np.arange(-1, 7.01, 0.25)
_FEWEST_INTERVALS = 4


@dataclass(frozen=True, eq=False)
class _Crude:
    """The closed intervals to graduate: mid-ages, and the deaths and exposure behind each."""

    chosen: Bools
    age: Floats
    deaths: Floats
    exposure: Floats

    def deviance(self, hazard: Floats) -> float:
        expected = hazard * self.exposure
        ratio = np.where(self.deaths > 0, self.deaths / expected, 1.0)
        return float(2 * (self.deaths * np.log(ratio) - self.deaths + expected).sum())


def whittaker_henderson(
    parent: LifeTable,
    smoothing: float | None = None,
    order: int = 2,
    from_age: float = 1.0,
    progress: Progress = unwatched,
) -> LifeTable:
    """Penalise differences of the log hazard. Without `smoothing`, the lowest AIC chooses it."""
    crude = _crude(parent, from_age)
    differences = np.eye(len(crude.age))
    for step in range(1, order + 1):  # divided differences, as intervals may differ in width
        gaps = (crude.age[step:] - crude.age[:-step]) / step
        differences = np.diff(differences, axis=0) / gaps[:, None]
    penalty = differences.T @ differences
    fits: dict[float, tuple[Floats, float]] = {}
    tried = _SMOOTHINGS.tolist() if smoothing is None else [float(smoothing)]
    for each in tried:
        progress(len(fits) / len(tried))
        fits[each] = _penalised_fit(crude, each * penalty, order)
    best = min(fits, key=lambda each: fits[each][1])
    echo = {"smoothing": best, "order": order, "from_age": from_age}
    return _graduated(parent, "whittaker_henderson", crude, fits[best][0], echo)


def _penalised_fit(crude: _Crude, penalty: Floats, order: int) -> tuple[Floats, float]:
    """The fitted hazard and its AIC, by Newton's method. The penalty has only a few diagonals."""
    log_hazard, reach = np.log((crude.deaths + 0.5) / crude.exposure), (order, order)
    diagonals = np.array(
        [
            np.pad(np.diagonal(penalty, k), (max(k, 0), max(-k, 0)))
            for k in range(order, -order - 1, -1)
        ]
    )
    sparse = scipy.sparse.csr_array(penalty)
    for _ in range(200):
        expected = crude.exposure * np.exp(log_hazard)
        curvature = diagonals.copy()
        curvature[order] += expected + 1e-9
        step = scipy.linalg.solve_banded(
            reach, curvature, crude.deaths - expected - sparse @ log_hazard
        )
        log_hazard += np.clip(step, -2, 2)
        if np.abs(step).max() < 1e-9:
            break
    freedom = np.trace(scipy.linalg.solve_banded(reach, curvature, np.diag(expected)))
    return np.exp(log_hazard), crude.deviance(np.exp(log_hazard)) + 2 * float(freedom)


def gompertz_makeham(parent: LifeTable, from_age: float = 1.0) -> LifeTable:
    """Fit the hazard a + b exp(c · age), taken at the middle of each interval."""
    crude = _crude(parent, from_age)
    centre, span = float(crude.age.mean()), float(np.ptp(crude.age))
    place = (crude.age - centre) / span
    level = crude.deaths.sum() / crude.exposure.sum()

    def hazard(guess: Floats) -> Floats:
        rate: Floats = level * (guess[0] + np.exp(guess[1] + guess[2] * place))
        return rate

    def misfit(guess: Floats) -> float:
        return crude.deviance(hazard(guess)) / float(crude.deaths.sum())

    options: Any = {"xatol": 1e-9, "fatol": 1e-14, "maxiter": 5000, "maxfev": 10_000}
    fit = min(
        (
            scipy.optimize.minimize(
                misfit,
                [0.1, 0.0, slope],
                method="Nelder-Mead",
                bounds=[(0, 10), (-30, 30), (-60, 60)],
                options=options,
            )
            for slope in (1.0, 6.0)
        ),
        key=lambda each: float(each.fun),
    )
    if not fit.success:
        detail = "No Gompertz-Makeham curve settles on this table. Try `whittaker_henderson`."
        raise Refusal("graduation_failed", detail)
    c = float(fit.x[2] / span)
    b = float(level * np.exp(fit.x[1] - c * centre))
    echo = {"a": float(level * fit.x[0]), "b": b, "c": c, "from_age": from_age}
    return _graduated(parent, "gompertz_makeham", crude, hazard(fit.x), echo)


def _crude(table: LifeTable, from_age: float) -> _Crude:
    qx = table.qx[:-1]
    chosen = (table.age[:-1] >= from_age) & (qx < 1) & (table.nLx[:-1] > 0)
    chosen &= ~table.assumed[:-1]
    if (qx[chosen] > 0).sum() < _FEWEST_INTERVALS:
        detail = (
            f"Graduation needs {_FEWEST_INTERVALS} closed intervals with deaths from age "
            f"{from_age:g} (`from_age`) on, and this table has {(qx[chosen] > 0).sum()}."
        )
        raise Refusal("too_few_intervals", detail)
    hazard = -np.log1p(-qx[chosen]) / table.width[chosen]
    if table.deaths is None:  # no counts: weigh the ages as a cohort of the usual radix would
        exposure = (table.nLx * RADIX / table.lx[0])[:-1][chosen]
        deaths = hazard * exposure
    else:
        deaths = table.deaths[:-1][chosen]
        exposure = (table.nLx if table.population is None else table.population)[:-1][chosen]
        np.divide(deaths, hazard, out=exposure, where=hazard > 0)
    return _Crude(chosen, (table.age[:-1] + table.width / 2)[chosen], deaths, exposure)


def _graduated(
    parent: LifeTable, method: str, crude: _Crude, hazard: Floats, echo: dict[str, Any]
) -> LifeTable:
    qx = parent.qx[:-1].copy()
    qx[crude.chosen] = -np.expm1(-hazard * parent.width[crude.chosen])
    table = with_probabilities(parent, qx, float(parent.ex[-1]))
    table = replace(table, method=method, interval_se=parent.interval_se)
    moved = np.abs(table.ex - parent.ex)
    message = (
        f"This table is modelled, not observed: its parent's hazard was smoothed from age "
        f"{echo['from_age']:g} to the last one observed. That moved life expectancy by up to "
        f"{moved.max():.2f} years, which any limits count as a further error."
    )
    return modelled_from(parent, table, moved, echo, Caveat("modelled", message))
