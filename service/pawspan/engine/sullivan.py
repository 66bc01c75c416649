"""Healthy and welfare-adjusted life expectancy (Sullivan 1971; Jagger et al.'s guide)."""

from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import (
    Floats,
    LifeTable,
    accumulate_backward,
    normal_quantile,
    years_per_entrant,
)
from pawspan.engine.notices import Caveat, Refusal, listing
from pawspan.engine.propagation import variance_of
from pawspan.engine.survival import shares_by_band


@dataclass(frozen=True, eq=False)
class Prevalence:
    """The share affected in bands that begin at `age`. `sample_size` is inf where unknown."""

    age: Floats
    share: Floats
    sample_size: Floats


@dataclass(frozen=True, eq=False)
class HealthyExpectancy:
    """At each of the table's ages. The limits are None when no input has a known error."""

    value: Floats
    low: Floats | None
    high: Floats | None
    prevalence_variance: Floats
    mortality_variance: Floats | None
    warnings: tuple[Caveat, ...]


def healthy_expectancy(
    table: LifeTable, prevalence: Prevalence, weight: float = 1.0, weight_se: float = 0.0
) -> HealthyExpectancy:
    """Σ (1 - weight · prevalence) L / l(x). A `weight` of 1 counts an affected year as lost."""
    order = np.argsort(prevalence.age)
    starts, share = prevalence.age[order], prevalence.share[order]
    sample_size = prevalence.sample_size[order]
    if (repeated := starts[1:][np.diff(starts) == 0]).size:
        raise Refusal("repeated_age", f"`prevalence` gives age {repeated[0]:g} more than once.")
    if starts[0] > table.age[0]:
        detail = f"`prevalence` starts at age {starts[0]:g}, and must cover age {table.age[0]:g}."
        raise Refusal("prevalence_incomplete", detail)

    def lived(of: LifeTable) -> Floats:
        return np.append(years_per_entrant(of.qx[:-1], of.ax[:-1], of.width), of.ex[-1])

    shares, healthy = shares_by_band(table, starts), 1 - weight * share
    mean_healthy = shares @ healthy

    def healthy_years(of: LifeTable) -> Floats:
        """Only the intervals whose mortality differs are shared out among the bands again."""
        changed, mean = np.append(of.qx[:-1] != table.qx[:-1], True), mean_healthy.copy()
        mean[changed] = shares_by_band(of, starts, changed[:-1]) @ healthy
        return accumulate_backward(lived(of) * mean, 1 - of.qx[:-1])

    # Ages by bands: the years that an animal of each age will live in each band.
    years = accumulate_backward(lived(table)[:, None] * shares, 1 - table.qx[:-1])
    value = years @ healthy
    from_prevalence = (weight * years) ** 2 @ (share * (1 - share) / sample_size)
    from_mortality = variance_of(healthy_years, table, table.age)
    variance = from_prevalence + (weight_se * (years @ share)) ** 2

    caveats = []
    if (unsized := starts[np.isinf(sample_size)]).size:
        message = (
            f"The prevalence at age {listing(unsized.tolist())} has no `sample_size`, so the "
            "limits take it as exact."
        )
        caveats.append(Caveat("prevalence_taken_as_exact", message))
    if from_mortality is not None:
        variance += from_mortality
    elif not variance.any():
        return HealthyExpectancy(value, None, None, from_prevalence, None, tuple(caveats))
    reach = normal_quantile(table.confidence) * np.sqrt(variance)
    low = np.maximum(value - reach, 0)
    return HealthyExpectancy(
        value, low, value + reach, from_prevalence, from_mortality, tuple(caveats)
    )
