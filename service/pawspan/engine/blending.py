"""Blending a thin table with a reference, so that each age leans on it as far as it needs to.

The log of the table's hazard over the reference's has the prior of `tail`, at several strengths.
Each strength is weighed by how well it explains the deaths, which is empirical Bayes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pawspan.engine import tail
from pawspan.engine.lifetable import (
    Floats,
    LifeTable,
    fraction_lived,
    from_probabilities,
    late_start,
    normal_quantile,
    with_limits,
)
from pawspan.engine.notices import Caveat, Refusal

_STRENGTHS = (0.125, 0.25, 0.5, 1.0, 2.0)  # multiples of the prior's standard deviations
_STEP = 1e-5
_OF_THE_THIN_TABLE = {
    "few_deaths",
    "intervals_merged",
    "open_age_lowered",
    "resamples_dropped",
    "starts_after_birth",
    "tail_assumed",
    "thin_exposure",
    "wide_interval",
}


def blended(own: LifeTable, reference: LifeTable, name: str) -> LifeTable:
    """A row for each year of the reference's ages. `name` is the reference's."""
    if own.deaths is None:
        detail = "Only a table with counts of deaths can be blended. This one has none."
        raise Refusal("no_counts", detail, field="blend_with")
    age, usual = tail.yearly_hazard(reference, float(reference.age[0]))
    used = own.age >= age[0]
    exposure = tail.counts_of(own).population
    exposure[-1] = own.deaths[-1] * own.ex[-1] if own.population is None else own.population[-1]
    seen = exposure[used] > 0
    if not seen.any():
        detail = f"The `blend_with` table starts at age {age[0]:g}, after this table's data end."
        raise Refusal("no_common_ages", detail, field="blend_with")
    deaths, exposure = own.deaths[used][seen], exposure[used][seen]

    def log_expected(log_ratio: Floats) -> Floats:
        due: Floats = exposure * _rates(age, usual * np.exp(log_ratio), own.age[used])[seen]
        return np.log(due)

    prior = tail.ratio_prior(reference, age + 0.5)
    fits = [_posterior(deaths, log_expected, each**2 * prior) for each in _STRENGTHS]
    means, covariances, evidence = (np.array(each) for each in zip(*fits, strict=True))
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    mean = weights @ means
    covariance = np.tensordot(weights, covariances, 1) + (means - mean).T * weights @ (means - mean)

    def table_at(log_ratio: Floats) -> LifeTable:
        hazard = np.clip(usual * np.exp(log_ratio), 1e-6, 20)
        qx = -np.expm1(-hazard[:-1])
        return from_probabilities("blend", age, qx, np.append(fraction_lived(qx), 1 / hazard[-1]))

    table, slopes = table_at(mean), _slopes(lambda each: table_at(each).ex, mean)
    error = np.sqrt(np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0))
    if (known := reference.ex_se) is not None:
        error = np.hypot(error, np.interp(age, reference.age, known))
    explained = [
        1 - np.diag(c) / np.diag(s**2 * prior) for c, s in zip(covariances, _STRENGTHS, strict=True)
    ]
    message = (
        f"This table is modelled, not observed: it blends {deaths.sum():,.0f} deaths with the "
        f"death rates of {name}. Ages with few deaths follow that table, moved by how the rest "
        "compare."
    )
    table = replace(
        table,
        basis="modelled",
        interval_se=np.zeros(len(age)),
        model_se=error,
        options={"interval": "sampling_and_model", "confidence": own.confidence},
        details={
            "blend": {
                "age": age.tolist(),
                "hazard_ratio": np.exp(mean).tolist(),
                "credibility": (weights @ explained).tolist(),
            }
        },
    ).warned(
        Caveat("modelled", message),
        *late_start(float(age[0])),
        *(each for each in own.warnings if each.code not in _OF_THE_THIN_TABLE),
    )
    factor = np.exp(normal_quantile(table.confidence) * error / table.ex)
    return with_limits(table, table.ex / factor, table.ex * factor)


def _rates(age: Floats, hazard: Floats, starts: Floats) -> Floats:
    """The death rate of each band that begins at one of `starts`. The last is open."""
    edges = np.union1d(age, starts)
    rate = hazard[np.searchsorted(age, edges, side="right") - 1]
    lost = np.append(rate[:-1] * np.diff(edges), np.inf)
    before, first = np.append(0.0, np.cumsum(lost[:-1])), np.searchsorted(edges, starts)
    band = np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
    dying = np.exp(np.minimum(before[first][band] - before, 0)) * -np.expm1(-lost)
    rates: Floats = np.add.reduceat(dying, first) / np.add.reduceat(dying / rate, first)
    return rates


def _slopes(figures: Callable[[Floats], Floats], at: Floats) -> Floats:
    centre = figures(at)
    return np.array([figures(at + step) - centre for step in _STEP * np.eye(len(at))]).T / _STEP


def _posterior(
    deaths: Floats, log_expected: Callable[[Floats], Floats], prior: Floats
) -> tuple[Floats, Floats, float]:
    """The mode, the covariance and the log evidence, by Laplace's method."""
    mode, precision = np.zeros(len(prior)), np.linalg.inv(prior)
    for _ in range(100):
        due, slopes = np.exp(log_expected(mode)), _slopes(log_expected, mode)
        curvature = precision + slopes.T * due @ slopes
        step = np.linalg.solve(curvature, slopes.T @ (deaths - due) - precision @ mode)
        mode += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-5:
            break
    fit = deaths @ np.log(due) - due.sum() - mode @ precision @ mode / 2
    evidence = float(fit - np.linalg.slogdet(prior @ curvature)[1] / 2)
    return mode, np.asarray(np.linalg.inv(curvature), np.float64), evidence
