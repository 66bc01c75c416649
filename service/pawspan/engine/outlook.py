"""The table of one kind of animal: a baseline with its hazard scaled, and the limits of that.

Arrays are animals by ages, so that a batch of different animals costs little more than one.
"""

from collections.abc import Sequence

import numpy as np

from pawspan.engine.adjustment import grown_in, scaled_errors, shape_error
from pawspan.engine.lifetable import Floats, LifeTable, fraction_lived, normal_quantile
from pawspan.engine.notices import Caveat

# The shape's error was measured where e is two years or more. Below that, it is this share of e.
_LARGEST_SHARE = 0.3
_STEP = 1e-4


def _scaled(baseline: LifeTable, ratio: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The q, a, l, L and e of `scale_hazard` for a column of ratios, with a radix of 1."""
    px, open_ex, ones = (1 - baseline.qx[:-1]) ** ratio, baseline.ex[-1] / ratio, ratio**0
    qx = 1 - px
    ax = np.where(baseline.assumed[:-1], fraction_lived(qx), baseline.ax[:-1])
    lx = np.hstack([ones, px]).cumprod(axis=1)
    lived = lx * np.hstack([baseline.width * (px + ax * qx), open_ex])
    ex = np.cumsum(lived[:, ::-1], axis=1)[:, ::-1] / lx
    return np.hstack([qx, ones]), np.hstack([ax, open_ex]), lx, lived, ex


def expectancies(baseline: LifeTable, log_ratios: Floats) -> Floats:
    """The e at every age, for an array of ratios of any shape."""
    ex = _scaled(baseline, np.exp(log_ratios).reshape(-1, 1))[-1]
    return ex.reshape(*log_ratios.shape, -1)


def outlook_tables(
    baseline: LifeTable,
    log_ratio: Floats,
    log_ratio_sd: Floats,
    caveats: Sequence[Sequence[Caveat]],
) -> list[LifeTable]:
    """Limits hold the ratio's error, the error of holding it at all ages, and the baseline's.

    The first two act on log e, so that the lower limit stays above 0 where little is left.
    """
    assert baseline.ex_low is not None and baseline.ex_high is not None
    ratio, z = np.exp(log_ratio)[:, None], normal_quantile(baseline.confidence)
    qx, ax, lx, lived, ex = _scaled(baseline, ratio)
    further = expectancies(baseline, log_ratio + _STEP)
    from_ratio = np.log(ex / further) / _STEP * log_ratio_sd[:, None]
    shape = np.array([[shape_error(each)] for each in ratio.flat])
    own = np.hypot(from_ratio, np.minimum(shape * grown_in(baseline.age) / ex, _LARGEST_SHARE))
    low = ex * np.exp(-np.hypot(z * own, np.log(baseline.ex / baseline.ex_low)))
    high = ex * np.exp(np.hypot(z * own, np.log(baseline.ex_high / baseline.ex)))
    model_se = ex * own
    if baseline.model_se is not None:
        model_se = np.hypot(model_se, baseline.model_se * ex / baseline.ex)

    # Past the observed ages the upper limit is a hazard that rises no further, and the lower one
    # lies as far below on the log scale.
    at = int(np.argmax(baseline.assumed))
    high[:, at:] = high[:, at, None]
    low[:, at:] = low[:, at, None] * (ex[:, at:] / ex[:, at, None]) ** 2
    model_se[:, at + 1 :] = (high - low)[:, at + 1 :] / (2 * z)

    radix, errors = baseline.lx[0], scaled_errors(baseline, qx, ratio)
    lx, lived, total = radix * lx, radix * lived, radix * lx * ex
    return [
        LifeTable(
            "outlook",
            baseline.age,
            qx[each],
            ax[each],
            lx[each],
            lived[each],
            total[each],
            ex[each],
            ex_low=low[each],
            ex_high=high[each],
            interval_se=None if errors is None else errors[each],
            model_se=model_se[each],
            basis="modelled",
            options={
                "hazard_ratio": float(ratio[each, 0]),
                "log_hazard_ratio_sd": sd,
                "interval": "sampling_and_model",
                "confidence": baseline.confidence,
            },
            warnings=(*caveats[each], *baseline.warnings),
            assumed_from=baseline.assumed_from,
        )
        for each, sd in enumerate(log_ratio_sd.tolist())
    ]
