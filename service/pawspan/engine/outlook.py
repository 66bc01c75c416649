"""The table of one kind of animal: a baseline with its hazard scaled, and the limits of that."""

import math
from dataclasses import replace

import numpy as np

from pawspan.engine.adjustment import grown_in, scaled_errors, shape_error
from pawspan.engine.lifetable import Floats, LifeTable, fraction_lived, normal_quantile
from pawspan.engine.propagation import scale_hazard

# The shape's error was measured where e is two years or more. Below that, it is this share of e.
_LARGEST_SHARE = 0.3
_STEP = 1e-4


def expectancies(baseline: LifeTable, log_ratios: Floats) -> Floats:
    """Ratios by ages: the e of `scale_hazard`, for several ratios at once."""
    ratio = np.exp(log_ratios)[:, None]
    px = (1 - baseline.qx[:-1]) ** ratio
    ax = np.where(baseline.assumed[:-1], fraction_lived(1 - px), baseline.ax[:-1])
    lx = np.cumprod(np.hstack([np.ones_like(ratio), px]), axis=1)
    lived = np.hstack([baseline.width * (px + ax * (1 - px)), baseline.ex[-1] / ratio])
    ex: Floats = np.cumsum((lx * lived)[:, ::-1], axis=1)[:, ::-1] / lx
    return ex


def outlook_table(baseline: LifeTable, log_ratio: float, log_ratio_sd: float) -> LifeTable:
    """Limits hold the ratio's error, the error of holding it at all ages, and the baseline's.

    The first two act on log e, so that the lower limit stays above 0 where little is left.
    """
    assert baseline.ex_low is not None and baseline.ex_high is not None
    ratio, z = math.exp(log_ratio), normal_quantile(baseline.confidence)
    table = scale_hazard(baseline, ratio)
    here, further = expectancies(baseline, np.array([log_ratio, log_ratio + _STEP]))
    from_ratio = np.log(here / further) / _STEP * log_ratio_sd
    from_shape = np.minimum(shape_error(ratio) * grown_in(table.age) / table.ex, _LARGEST_SHARE)
    own = np.hypot(from_ratio, from_shape)
    low = table.ex * np.exp(-np.hypot(z * own, np.log(baseline.ex / baseline.ex_low)))
    high = table.ex * np.exp(np.hypot(z * own, np.log(baseline.ex_high / baseline.ex)))
    model_se = table.ex * own
    if baseline.model_se is not None:
        model_se = np.hypot(model_se, baseline.model_se * table.ex / baseline.ex)

    # Past the observed ages the upper limit is a hazard that rises no further, and the lower one
    # lies as far below on the log scale.
    at = int(np.argmax(baseline.assumed))
    high[at:] = high[at]
    low[at:] = low[at] * (table.ex[at:] / table.ex[at]) ** 2
    model_se[at + 1 :] = (high - low)[at + 1 :] / (2 * z)
    return replace(
        table,
        method="outlook",
        basis="modelled",
        ex_low=low,
        ex_high=high,
        interval_se=scaled_errors(baseline, table, ratio),
        model_se=model_se,
        options={
            "hazard_ratio": ratio,
            "log_hazard_ratio_sd": log_ratio_sd,
            "interval": "sampling_and_model",
            "confidence": baseline.confidence,
        },
    )
