"""What a WALY answer holds."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from pawspan.engine.competing import TimeLine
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


class Shares(Figures):
    yliw_share: Summary | None
    """Mean YLIW over mean WALY, with the limits of that ratio. Null where the WALY is 0."""
    yll_share: Summary | None


class ConditionCost(Result):
    """Where conditions overlap, each gets a part in proportion to what it would cost alone."""

    name: str
    disease: str | None
    source: str | None
    yliw: Summary
    yll: Summary
    waly: Summary
    share: float | None
    """Of the mean WALY."""


class Outcome(Shares):
    """These are null under `paper`, and the years also where no age is known."""

    expectancy_without: Summary | None = None
    expectancy_with: Summary | None = None
    good_years: Summary | None = None
    """`expectancy_without` less the WALY."""
    conditions: list[ConditionCost] | None = None
    time_line: TimeLine | None = None


class Contribution(Result):
    condition: str | None = None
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
    model: str
    discount_rate: float
    animal: dict[str, Any] | None = None
    """The request's `animal`, as it was understood."""
    ignored: list[dict[str, str]] = []
    warnings: list[Caveat]


class Waly(Provenance, Outcome):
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


class Treatment(Outcome):
    name: str
    probability_best: float
    """The share of draws in which this option has the lowest WALY."""
    waly_averted: Summary
    """The baseline's WALY minus this option's, draw by draw."""
    weighted_probability_best: float
    weighted_waly_averted: Summary
    """The same on the weighted measure, on which a life can be worse than death."""
    extra_cost: Summary | None
    cost_per_waly_averted: CostEffectiveness | None
    """Null without costs, and where nothing is averted on average."""
    drivers: list[Driver]
    """What drives the WALYs averted; for the baseline, its own WALY."""


class WalyComparison(Provenance):
    baseline: str
    best: str
    """The option with the lowest mean WALY."""
    weighted_best: str
    options: list[Treatment]


class Ranked(Outcome):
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
