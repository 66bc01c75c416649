"""What a WALY answer holds."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from pawspan.engine.notices import Caveat
from pawspan.engine.summaries import Driver, Summary


class Result(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Figures(Result):
    yliw: Summary
    """Years lived with impaired welfare."""
    yll: Summary
    """Years of life lost."""
    waly: Summary
    weighted_yll: Summary
    """YLL times the weight of death."""
    weighted_waly: Summary


class Contribution(Result):
    sequela: str
    impediment: str
    yliw: Summary


class Provenance(Result):
    unit: str
    cases: float | None
    table: dict[str, Any]
    weights: dict[str, str]
    draws: int
    seed: int
    combine: str
    table_uncertainty: bool
    warnings: list[Caveat]


class Waly(Provenance, Figures):
    per_case: Figures | None
    """Given with `cases`."""
    contributions: list[Contribution]
    """Each impediment's part of the YLIW. Empty for a bundled disease, whose YLIW is a whole."""
    drivers: list[Driver]
    """The inputs that the uncertainty comes from, strongest first."""
    disease: dict[str, Any] | None


class CostEffectiveness(Result):
    mean: float
    """The mean extra cost over the mean WALYs averted. Negative where it also saves money."""
    low: float | None
    """Null, as is `high`, unless the option averts WALYs in 97.5% of draws."""
    high: float | None


class Treatment(Figures):
    name: str
    probability_best: float
    """The share of draws in which this option has the lowest WALY."""
    waly_averted: Summary
    """The baseline's WALY minus this option's, draw by draw."""
    extra_cost: Summary | None
    cost_per_waly_averted: CostEffectiveness | None
    """Null without costs, and where nothing is averted on average."""
    drivers: list[Driver]
    """What drives the WALYs averted; for the baseline, its own WALY."""


class WalyComparison(Provenance):
    baseline: str
    options: list[Treatment]


class Ranked(Figures):
    rank: int
    id: str
    name: str
    source: str
    drivers: list[Driver]
    warnings: list[Caveat]


class Ranking(Provenance):
    items: list[Ranked]
    skipped: list[dict[str, str]]
    """Diseases that cannot be computed on this table or with these weights, and why."""
