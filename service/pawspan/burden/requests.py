"""What a WALY request can ask."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pawspan.engine.lifetable import SEED
from pawspan.engine.waly import Combine
from pawspan.profiles import Profile
from pawspan.quantities import Amount, Time
from pawspan.reference.bundled import DEFAULT_WEIGHTS
from pawspan.schema import Document, Name, Number, Seed, Whole

DRAWS = 100_000


class Setting(Document):
    """What all the diseases or treatments of one request share."""

    table_id: str = "us-dogs"
    weights: str = DEFAULT_WEIGHTS
    """The id of a weight set."""
    draws: Annotated[Whole, Field(ge=100, le=1_000_000)] = DRAWS
    seed: Seed = SEED
    age_at_diagnosis: Time | None = None
    """This animal's age, in place of the profile's or the disease's typical one."""
    combine: Combine = "sum"
    """`multiplicative` lets the impediments of a sequela overlap."""
    scale: Literal["years", "fraction_of_life"] = "years"
    """`fraction_of_life` divides by the table's e(0)."""
    cases: Annotated[Number, Field(gt=0, le=1e12)] | None = None
    """Multiplies every figure, for the burden of a population."""
    table_uncertainty: bool = True
    """Whether the limits include the table's own. The paper's do not."""


class Course(Document):
    """Give a `profile`, or the id of a stored `disease`."""

    profile: Profile | None = None
    disease: str | None = None

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if (self.profile is None) == (self.disease is None):
            raise ValueError("give either `profile` or `disease`")
        return self


class WalyRequest(Course, Setting):
    """Give a `profile`, or the id of a stored `disease`."""


class Option(Course):
    name: Name
    cost: Amount | None = None
    """For one animal, in any currency."""


class ComparisonRequest(Setting):
    options: Annotated[list[Option], Field(min_length=2, max_length=10)]
    """The first is the baseline that the others are measured against."""

    @model_validator(mode="after")
    def _options_are_comparable(self) -> Self:
        if len({each.name for each in self.options}) < len(self.options):
            raise ValueError("two `options` have the same `name`")
        if len({each.cost is None for each in self.options}) > 1:
            raise ValueError("give a `cost` for all `options` (0 where one is free) or for none")
        return self
