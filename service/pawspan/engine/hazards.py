"""Hazard ratios for several factors at once, by Poisson regression on years of age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import chdtrc

from pawspan.engine.lifetable import Estimate, Floats, Ints, normal_quantile
from pawspan.engine.notices import Progress, Refusal, listing, unwatched

_RIDGE = 1e-2  # a prior of SD 10 on each log ratio, which only keeps it finite


@dataclass(frozen=True)
class Test:
    """A likelihood-ratio test."""

    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True, eq=False)
class HazardFit:
    """Arrays go by level, through all factors in turn. A level with no deaths has a ratio of 0.

    `exposure` is each age's animal-years, weighted as if all were of the reference levels.
    """

    ratios: list[Estimate]
    covariance: Floats
    exposure: Floats
    effects: list[Test]
    constancy: list[Test]


def fit_hazards(
    names: Sequence[str],
    levels: Ints,
    references: Sequence[int],
    deaths: Floats,
    years: Floats,
    confidence: float,
    progress: Progress = unwatched,
) -> HazardFit:
    """A row of `deaths` and `years`, by age, for each row of `levels`, which numbers them all."""
    count, (group, age) = int(levels.max()) + 1, np.nonzero(years > 0)
    died, lived, held = deaths[group, age], years[group, age], _indicators(levels[group], count)
    factor_of = np.zeros(count, dtype=np.int64)
    factor_of[levels] = np.arange(len(names))
    compared = ~np.isin(np.arange(count), references)
    ages = _indicators(age[:, None], years.shape[1])
    _refuse_aliased(names, ages, held[:, compared], factor_of[compared])

    # Ages and levels without deaths have a rate of 0, and say nothing of the others.
    has_deaths, counted = held.T @ died > 0, ages.T @ died > 0
    kept = counted[age] & has_deaths[levels[group]].all(axis=1)
    free, base = compared & has_deaths, ages[kept][:, counted]

    def fitted(design: scipy.sparse.csr_array) -> tuple[Floats, Floats, float]:
        return _poisson(base, design, died[kept], lived[kept])

    design = held[kept][:, free]
    found, spread, likelihood = fitted(design)
    log_ratio, covariance, first = np.zeros(count), np.zeros((count, count)), base.shape[1]
    log_ratio[free], covariance[np.ix_(free, free)] = found[first:], spread[first:, first:]
    weighted = lived * np.exp(held @ log_ratio)
    rate = np.zeros(years.shape[1])
    rate[counted] = np.exp(found[:first])

    effects, constancy = [], []
    centred = scipy.sparse.diags_array((age[kept] - age @ died / died.sum()) / 5)
    for at in range(len(names)):
        progress(at / len(names))
        own = factor_of[free] == at
        without = fitted(design[:, ~own])[2]
        # With its levels that have no deaths, which the fit above leaves out.
        if (compared & ~has_deaths & (factor_of == at)).any():
            others = has_deaths | (factor_of == at)
            rows = counted[age] & others[levels[group]].all(axis=1)
            columns = free & (factor_of != at)
            without = _poisson(
                ages[rows][:, counted], held[rows][:, columns], died[rows], lived[rows]
            )[2]
        effects.append(_test(likelihood - without, int((compared & (factor_of == at)).sum())))
        sloped = scipy.sparse.csr_array(scipy.sparse.hstack([design, centred @ design[:, own]]))
        constancy.append(_test(fitted(sloped)[2] - likelihood, int(own.sum())))

    reach = normal_quantile(confidence) * np.sqrt(np.diag(covariance))
    ratios = [
        Estimate(*each)
        for each in np.exp([log_ratio, log_ratio - reach, log_ratio + reach]).T.tolist()
    ]
    for at in np.flatnonzero(~has_deaths).tolist():
        # Poisson's exact limit for no deaths, where the reference level would have had `due`.
        rows = (levels[group] == at).any(axis=1)
        due = float(weighted[rows] @ rate[age[rows]])
        ratios[at] = Estimate(
            0.0, 0.0, -np.log((1 - confidence) / 2).item() / due if due > 0 else None
        )
    alive = has_deaths[levels[group]].all(axis=1)
    exposure = np.bincount(age, weighted * alive, years.shape[1]).astype(np.float64)
    return HazardFit(ratios, covariance, exposure, effects, constancy)


def _indicators(columns: Ints, width: int) -> scipy.sparse.csr_array:
    rows, each = columns.shape
    starts = np.arange(rows + 1) * each
    return scipy.sparse.csr_array(
        (np.ones(columns.size), columns.ravel(), starts), shape=(rows, width)
    )


def _test(gain: float, df: int) -> Test:
    statistic = max(2 * gain, 0.0)
    return Test(statistic, df, float(chdtrc(df, statistic)) if df else 1.0)


def _poisson(
    ages: scipy.sparse.csr_array, design: scipy.sparse.csr_array, deaths: Floats, years: Floats
) -> tuple[Floats, Floats, float]:
    """The coefficients, those of the ages first; their covariance; and the log likelihood."""
    whole = scipy.sparse.csr_array(scipy.sparse.hstack([ages, design]))
    ridge = np.repeat([0.0, _RIDGE], [ages.shape[1], design.shape[1]])
    found = np.append(np.log(ages.T @ deaths / (ages.T @ years)), np.zeros(design.shape[1]))
    for _ in range(200):
        due = years * np.exp(whole @ found)
        information = (whole.T @ scipy.sparse.diags_array(due) @ whole).toarray() + np.diag(ridge)
        step = np.linalg.solve(information, whole.T @ (deaths - due) - ridge * found)
        if np.abs(step).max() < 1e-8:
            break
        found += step / max(1, np.abs(step).max())
    covariance = np.asarray(np.linalg.inv(information), np.float64)
    return found, covariance, float(deaths @ np.log(due) - due.sum())


def _refuse_aliased(
    names: Sequence[str],
    ages: scipy.sparse.csr_array,
    design: scipy.sparse.csr_array,
    factor_of: Ints,
) -> None:
    seen = ages[:, ages.sum(axis=0) > 0]
    whole = scipy.sparse.csr_array(scipy.sparse.hstack([seen, design]))
    overlap = (whole.T @ whole).toarray()
    scale = np.sqrt(np.diag(overlap))
    sizes, directions = np.linalg.eigh(overlap / np.outer(scale, scale))
    involved = np.abs(directions[:, sizes < 1e-9]).max(axis=1, initial=0) > 1e-6
    if not involved.any():
        return
    tangled = [f'"{names[at]}"' for at in np.unique(factor_of[involved[seen.shape[1] :]])]
    detail = (
        f"The effects of {listing(tangled)}{' and of age' * (len(tangled) == 1)} cannot be told "
        "apart: knowing one settles a level of the other, as a breed settles its size. Leave one "
        "out of `factors`."
    )
    raise Refusal("factors_aliased", detail, field="factors")
