"""Closing a table whose data stop before old age, with another table's hazard.

The log of the data's hazard over the reference's is taken as a Gaussian process in age. Its mean
given the data carries the ratio on, leaning on the oldest ages seen, and its variance grows with
the distance from them.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pawspan.engine.experience import band_rates
from pawspan.engine.lifetable import (
    Floats,
    LifeTable,
    accumulate_backward,
    delta_variance,
    fraction_lived,
    from_probabilities,
    normal_quantile,
    with_limits,
)
from pawspan.engine.notices import Caveat, Refusal
from pawspan.engine.period import Counts
from pawspan.engine.survival import Curve

OPEN_SHARE = 0.2  # of a table's years, beyond which its open interval is too much to assume
TAIL_CODES = {"short_follow_up", "tail_assumed"}
_CUT_SHORT = 1 / 3  # of those at the open age, still alive when the oldest animal was last seen
_CLEARLY_MORE = 1.25
_RECOMPUTED = {"wide_interval", "last_band_opened", "closed_at_last_age", "short_follow_up"}

# Assumed standard deviations of the log ratio: at all ages alike, drifting with age, among the
# young, and in the first year alone. The spans are in years, for a species that lives twelve.
_LEVEL, _DRIFT, _YOUTH, _INFANCY, _NOISE = 0.6, 0.5, 0.5, 0.5, 0.05
_DRIFT_SPAN, _YOUTH_SPAN, _USUAL_LIFE = 5.0, 4.0, 12.0


def stops_early(table: LifeTable, seen: Counts | None = None) -> bool:
    """Whether the open interval's constant hazard is more than the data can bear.

    `seen` has the deaths and exposure at each year of age, where those are known.
    """
    if table.assumed_from is not None or "deaths_only" in {each.code for each in table.warnings}:
        return False  # where all have died, the open interval's e is observed
    if table.method == "rates" and table.mx is None:
        cut = any(each.code == "closed_at_last_age" for each in table.warnings)
        return cut and bool(table.lx[-1] > OPEN_SHARE * table.lx[0])
    if table.closes:
        return False
    if seen is not None:
        followed = seen.age[seen.population > 0][-1] + 1 - table.age[-1]
        if table.lx[-1] > 0 and math.exp(-followed / table.ex[-1]) > _CUT_SHORT:
            return True
    return bool(table.Tx[-1] > OPEN_SHARE * table.Tx[0])


def with_short_follow_up(table: LifeTable, seen: Counts | None = None) -> LifeTable:
    """The table, with a warning if it stops early."""
    if table.closes or not stops_early(table, seen):
        return table
    message = (
        f"The table takes the death rate as constant from age {table.age[-1]:g}, and "
        f"{table.Tx[-1] / table.Tx[0]:.0%} of its years lie past that age. If few old animals were "
        "followed, life expectancy is too high, perhaps several times over, and the chance of "
        "death past that age too low. The limits do not cover this. To carry the table on, "
        "name the `species` of dogs or cats, or give a table's id as `tail`."
    )
    return table.warned(Caveat("short_follow_up", message))


def closed_if_needed(
    table: LifeTable, reference: LifeTable, name: str, seen: Counts | None = None
) -> LifeTable:
    if not stops_early(table, seen) or table.age[-1] >= reference.age[-1]:
        return with_short_follow_up(table, seen)
    closed = closed_from(table, reference, name, seen)
    # Counts do not tell a young population from a wide last band, whose own 1 / m is right.
    if seen is None and not table.closes:
        at = len(table.age) - 1
        if table.ex[at] < _CLEARLY_MORE * closed.ex[at]:
            return with_short_follow_up(table)
    return closed


def closed_from(
    table: LifeTable, reference: LifeTable, name: str, seen: Counts | None = None
) -> LifeTable:
    """The table with a row for each year from its open age on. `name` is the reference's."""
    start, at = float(table.age[-1]), len(table.age) - 1
    if reference.age[0] > start:
        detail = (
            f"The `tail` table starts at age {reference.age[0]:g}, and is needed from {start:g}."
        )
        raise Refusal("age_before_table", detail, field="tail")
    later, usual = yearly_hazard(reference, start)
    log_ratio, covariance, observed = _log_ratios(reference, seen or counts_of(table), later + 0.5)
    hazard = np.clip(usual * np.exp(log_ratio), 1e-6, 20)

    qx = -np.expm1(-hazard[:-1])
    closed = from_probabilities(
        table.method,
        np.append(table.age[:-1], later),
        np.append(table.qx[:-1], qx),
        np.concatenate([table.ax[:-1], fraction_lived(qx), 1 / hazard[-1:]]),
        float(table.lx[0]),
    )
    message = (
        f"The data say too little of ages from {start:g} on, so those rows are assumed: they have "
        f"the death rates of {name}, moved by how the data compare with it. They hold "
        f"{closed.Tx[at] / closed.Tx[0]:.0%} of the table's years. If these animals age faster "
        "than that, life expectancy is too high, and if more slowly, too low."
    )
    closed = replace(
        closed,
        **_counts_by_row(table, seen, later, hazard),
        basis="modelled",
        assumed_from=start,
        options=table.options,
        details={**table.details, "tail": {"from_age": start, "actual_over_expected": observed}},
        warnings=(
            Caveat("tail_assumed", message),
            *(each for each in table.warnings if each.code not in _RECOMPUTED),
        ),
    )
    if table.interval_se is None:
        return closed
    return _with_tail_limits(closed, table, hazard, covariance)


def yearly_hazard(table: LifeTable, start: float) -> tuple[Floats, Floats]:
    """Each age a year apart from `start` to the table's open one, and the hazard from there."""
    ages, curve = start + np.arange(max(math.ceil(table.age[-1] - start), 1) + 1), Curve(table)
    closed = [-math.log(max(curve.outlook(age, 1, 1).survival(1), 1e-6)) for age in ages[:-1]]
    return ages, np.maximum([*closed, 1 / max(float(table.ex[-1]), 1e-6)], 1e-12)


def ratio_prior(reference: LifeTable, ages: Floats) -> Floats:
    """The assumed covariance of a population's log hazard over the reference's."""
    age = ages * _USUAL_LIFE / (reference.age[0] + reference.ex[0])
    apart = np.abs(age[:, None] - age) * math.sqrt(3) / _DRIFT_SPAN
    young, infant = np.exp(-age / _YOUTH_SPAN), age < 0.9
    prior: Floats = _LEVEL**2 + _DRIFT**2 * (1 + apart) * np.exp(-apart)  # Matérn, of order 3/2
    prior += _YOUTH**2 * np.outer(young, young) + _INFANCY**2 * np.outer(infant, infant)
    return prior + _NOISE**2 * np.eye(len(age))


def counts_of(table: LifeTable) -> Counts:
    """The closed intervals. Without counts, they weigh as those of a cohort of 1,000 would."""
    per_animal = 1000 / table.lx[0]
    deaths = table.lx * table.qx * per_animal if table.deaths is None else table.deaths
    exposure = table.population
    if exposure is None:
        exposure = table.nLx * (per_animal if table.deaths is None else 1)
    return Counts(table.age, np.append(deaths[:-1], 0), np.append(exposure[:-1], 0))


def _log_ratios(
    reference: LifeTable, seen: Counts, wanted: Floats
) -> tuple[Floats, Floats, float | None]:
    """The mean and covariance at the `wanted` ages, by Laplace's method; and the crude ratio."""
    expected = seen.population * band_rates(reference, seen.age)
    used = (expected > 0) & (seen.age >= reference.age[0])
    middle = seen.age + np.diff(seen.age, append=seen.age[-1] + 1) / 2
    deaths, expected, count = seen.deaths[used], expected[used], int(used.sum())

    prior = ratio_prior(reference, np.append(middle[used], wanted))
    fitted = np.log((deaths + 0.5) / (expected + 0.5))
    for _ in range(50):
        due = np.maximum(expected * np.exp(fitted), 1e-9)
        noisy = prior[:count, :count] + np.diag(1 / due)
        mean = prior[:, :count] @ np.linalg.solve(noisy, fitted + deaths / due - 1)
        step = np.clip(mean[:count] - fitted, -1, 1)
        fitted += step
        if np.abs(step).max(initial=0) < 1e-8:
            break
    across = prior[:count, count:]
    covariance = prior[count:, count:] - across.T @ np.linalg.solve(noisy, across)
    return mean[count:], covariance, float(deaths.sum() / expected.sum()) if count else None


def _counts_by_row(
    table: LifeTable, seen: Counts | None, later: Floats, hazard: Floats
) -> dict[str, Any]:
    """What was seen in the old open interval stays in the table, though it sets no q."""
    columns: dict[str, Any] = {}
    for name in ("deaths", "population"):
        if (own := getattr(table, name)) is None:
            continue
        age, counted = (table.age, own) if seen is None else (seen.age, getattr(seen, name))
        row = np.searchsorted(later, age, side="right") - 1
        columns[name] = np.append(
            own[:-1], np.bincount(row[row >= 0], counted[row >= 0], len(later))
        )
    return columns | {"mx": None if table.mx is None else np.append(table.mx[:-1], hazard)}


def _with_tail_limits(
    closed: LifeTable, table: LifeTable, hazard: Floats, covariance: Floats
) -> LifeTable:
    assert table.interval_se is not None
    at, px = len(table.age) - 1, np.exp(-hazard[:-1])
    # How e at its own age moves with each assumed row's log hazard, and then e at every age.
    own = np.append(
        px - (1 - px) / hazard[:-1] - hazard[:-1] * px * closed.ex[at + 1 :], -closed.ex[-1]
    )
    slopes = accumulate_backward(
        np.vstack([np.zeros((at, len(own))), np.diag(own)]), 1 - closed.qx[:-1]
    )
    from_tail = np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0)
    if table.model_se is not None:
        from_tail[:at] += table.model_se[:at] ** 2
    interval_se = np.append(table.interval_se[:-1], np.zeros(len(hazard)))
    closed = replace(
        closed,
        interval_se=interval_se,
        model_se=np.sqrt(from_tail),
        model_error_in_tail=table.model_se is None,
    )
    error = np.sqrt(delta_variance(closed, interval_se) + from_tail)
    factor = np.exp(normal_quantile(table.confidence) * error / closed.ex)
    limited = with_limits(closed, closed.ex / factor, closed.ex * factor)
    return replace(
        limited, warnings=closed.warnings
    )  # that assumed rows are unsure is said already
