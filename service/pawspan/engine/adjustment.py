"""Modelled tables made by scaling another table's hazard."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from pawspan.engine.lifetable import Floats, LifeTable, delta_variance, with_normal_limits
from pawspan.engine.notices import Caveat, Refusal
from pawspan.engine.propagation import scale_hazard

LOWEST_RATIO, HIGHEST_RATIO = 0.01, 100.0

# Scaling the hazard of all UK dogs to a breed's e(0) misses that breed's e(2) to e(12) by about
# 0.4 years on average. A ratio of 1 changes nothing and so adds no error. These two constants let
# the error rise from there quickly enough for the limits to hold nine in ten of those misses.
SHAPE_ERROR = 0.6  # years, the standard deviation at a ratio far from 1
_HALF_ERROR_AT = 0.05  # the log ratio that has half of it
_ERROR_FULL_AT = 2.0  # years past the age that was matched

_RECOMPUTED = {"wide_interval"}


def shape_error(ratio: float) -> float:
    """The standard deviation, in years, of what a constant hazard ratio misses of e."""
    size = abs(math.log(ratio))
    return SHAPE_ERROR * size / (size + _HALF_ERROR_AT)


def grown_in(age: Floats) -> Floats:
    """The share of the shape's error at each age, in a table whose e(0) was matched."""
    return np.minimum(age / _ERROR_FULL_AT, 1)


def scaled_errors(parent: LifeTable, qx: Floats, ratio: Floats | float) -> Floats | None:
    """Each interval's own error, once the parent's hazard is scaled to give these q's."""
    if parent.interval_se is None:
        return None
    before = 1 - parent.qx
    slope = ratio * np.divide(1 - qx, before, out=np.zeros_like(qx), where=before > 0)
    slope[..., -1:] = 1 / ratio
    return parent.interval_se * slope


def with_hazard_ratio(parent: LifeTable, ratio: float) -> LifeTable:
    """The parent with `ratio` times its hazard at every age."""
    return _scaled(parent, ratio, {}, np.full(len(parent.age), shape_error(ratio)))


def with_target_e0(parent: LifeTable, target: float, target_se: float | None = None) -> LifeTable:
    """The parent with the one hazard ratio that gives this life expectancy at birth.

    With `target_se`, e(0) has that error alone, and the model's error grows in over two years.
    """
    if parent.age[0] != 0:
        raise Refusal("age_before_table", "`target_e0` needs a table that starts at age 0.")

    def e0(log_ratio: float) -> float:
        return float(scale_hazard(parent, math.exp(log_ratio)).ex[0])

    bounds = math.log(LOWEST_RATIO), math.log(HIGHEST_RATIO)
    if not e0(bounds[1]) < target < e0(bounds[0]):
        detail = (
            f"No hazard ratio from {LOWEST_RATIO:g} to {HIGHEST_RATIO:g} gives a `target_e0` of "
            f"{target:g}: this table reaches {e0(bounds[1]):.2f} to {e0(bounds[0]):.2f}."
        )
        raise Refusal("target_out_of_reach", detail)
    ratio = math.exp(
        scipy.optimize.brentq(lambda log_ratio: e0(log_ratio) - target, *bounds, xtol=1e-13)
    )
    error = np.full(len(parent.age), shape_error(ratio))
    if target_se is not None:
        error = np.hypot(target_se, error * grown_in(parent.age))
    return _scaled(parent, ratio, {"target_e0": target}, error)


def _scaled(parent: LifeTable, ratio: float, echo: dict[str, Any], error: Floats) -> LifeTable:
    table = scale_hazard(parent, ratio)
    interval_se, assumed = scaled_errors(parent, table.qx, ratio), shape_error(ratio)
    limits = f", and the limits allow for an error of {assumed:.2f} years at this ratio"
    message = (
        f"This table is modelled, not observed: it assumes {ratio:.3g} times its parent's hazard "
        "at every age. On UK dog breeds such a model misses life expectancy by 0.4 years on "
        f"average{'' if interval_se is None else limits}."
    )
    echo |= {"hazard_ratio": ratio, "assumed_model_error_years": assumed}
    table = replace(table, method="hazard_ratio", interval_se=interval_se)
    return modelled_from(parent, table, error, echo, Caveat("modelled", message))


def modelled_from(
    parent: LifeTable, table: LifeTable, error: Floats, echo: Mapping[str, Any], caveat: Caveat
) -> LifeTable:
    """`table` marked as a model, with its parent's caveats and limits that include `error`."""
    inherited = [each for each in parent.warnings if each.code not in _RECOMPUTED]
    table = replace(table, basis="modelled", options=dict(echo)).warned(caveat, *inherited)
    if table.interval_se is None:
        return table
    if parent.model_se is not None:
        error = np.hypot(error, parent.model_se)
    limits = {"interval": "sampling_and_model", "confidence": parent.confidence}
    variance = delta_variance(table, table.interval_se) + error**2
    return with_normal_limits(replace(table, model_se=error, options={**echo, **limits}), variance)
