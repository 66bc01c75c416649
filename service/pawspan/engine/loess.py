"""Local regression with standard errors, as R's `loess` (direct surface, exact statistics)."""

import math
from dataclasses import dataclass

import numpy as np

from pawspan.engine.lifetable import Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    fit: Floats
    se: Floats


def loess(x: Floats, y: Floats, at: Floats, span: float, degree: int) -> Prediction | None:
    """Predict y `at` new points, or None where this span leaves no error to estimate.

    An infinite span weighs all points alike, which is ordinary least squares.
    """
    rows = [_operator_row(x, float(point), span, degree) for point in np.concatenate([x, at])]
    usable = [row for row in rows if row is not None]
    if len(usable) < len(rows):
        return None
    smoother, predictor = np.split(np.array(usable), [len(x)])
    residual_maker = np.eye(len(x)) - smoother
    freedom = float((residual_maker**2).sum())
    if freedom < 1e-6:
        return None
    scale = math.sqrt(((residual_maker @ y) ** 2).sum() / freedom)
    return Prediction(predictor @ y, scale * np.linalg.norm(predictor, axis=1))


def _operator_row(x: Floats, point: float, span: float, degree: int) -> Floats | None:
    """The weights on y that give the fit at one point."""
    distance = np.abs(x - point)
    if span > 1:
        bandwidth = distance.max() * math.sqrt(span)
    else:
        bandwidth = np.sort(distance)[max(int(len(x) * span + 1e-9), 1) - 1]
    if bandwidth == 0:
        return None
    root_weight = np.sqrt(np.maximum(1 - (distance / bandwidth) ** 3, 0) ** 3)
    design = np.vander(x - point, degree + 1, increasing=True) * root_weight[:, None]
    if np.linalg.matrix_rank(design) <= degree:
        return None
    row: Floats = np.linalg.pinv(design)[0] * root_weight
    return row
