"""For pricing: actuarial values, adjusted tables, and actual against expected deaths."""

from typing import Annotated

from fastapi import Body, Query, Response
from pydantic import BaseModel, ConfigDict

from pawspan.api import examples
from pawspan.api.expectancy import Age
from pawspan.api.jobs import Job
from pawspan.api.support.context import Anyone
from pawspan.api.support.creating import JOB_ANSWERS, Creating, Wait
from pawspan.api.support.routing import costly, router_for
from pawspan.api.tables import Citation
from pawspan.building.experience import checked_selection
from pawspan.engine.actuarial import PolicyYear, actuarial_values
from pawspan.engine.lifetable import Estimate
from pawspan.engine.notices import Caveat
from pawspan.engine.tail import TAIL_CODES
from pawspan.ingest.description import Description
from pawspan.jobs.requests import (
    ActualExpected,
    ActualExpectedRequest,
    Adjustment,
    AdjustmentRequest,
)
from pawspan.store import models

router = router_for("Insurance")

_VALUES = ("annuity_due", "insurance", "pure_endowment", "level_premium")
_MORTALITY_ONLY = Caveat(
    "mortality_only",
    "These values allow for death and interest alone: no lapse, expense, selection or "
    "claim for illness.",
)


class Actuarial(BaseModel):
    """Present values of 1."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    age: float
    interest: float
    term: int | None
    annuity_due: float
    insurance: float
    """Paid at the end of the year of death."""
    pure_endowment: float
    level_premium: float
    """The net yearly premium for the insurance: `insurance` over `annuity_due`."""
    limits: dict[str, Estimate]
    """Each value with the limits that follow from the table's."""
    years: list[PolicyYear]
    table: Citation
    warnings: list[Caveat]


@router.get("/tables/{table_id}/actuarial")
@costly
def get_actuarial_values(
    call: Anyone,
    table_id: str,
    interest: Annotated[
        float, Query(ge=0, lt=1, description="Yearly: 0.04 for 4%.", examples=[0.04])
    ],
    age: Age = 0,
    term: Annotated[
        int | None, Query(ge=1, le=200, description="In years. Whole life without it.")
    ] = None,
) -> Actuarial:
    """Annuity-due, insurance, pure endowment and level premium, with their probabilities."""
    table = call.catalogue.table(table_id)
    values = actuarial_values(table.life, age, interest, term)
    limits: dict[str, Estimate] = {name: getattr(values, name) for name in _VALUES}
    warnings = [_MORTALITY_ONLY, *table.curve.caveats(age), *table.life.warnings]
    if term and age + term <= (table.life.assumed_from or table.life.age[-1]):
        warnings = [each for each in warnings if each.code not in TAIL_CODES]
    return Actuarial(
        age=age,
        interest=interest,
        term=term,
        **{name: each.value for name, each in limits.items()},
        limits=limits,
        years=values.years,
        table=Citation(**table.citation),
        warnings=warnings,
    )


@router.post(
    "/tables/{table_id}/adjustments", status_code=202, response_model=Job, responses=JOB_ANSWERS
)
async def adjust_table(
    creator: Creating,
    table_id: str,
    body: Annotated[Adjustment, Body(openapi_examples=examples.ADJUSTMENTS)],
    wait: Wait = 0,
) -> Response:
    """Have the worker store a modelled table that names this one as its parent.

    The job's result is `{tables, skipped}`, with one table.
    """
    request = AdjustmentRequest(table_id=table_id, **body.model_dump())
    return await creator.submit(
        "adjustment", request, wait, lambda: creator.call.catalogue.table(table_id)
    )


@router.post(
    "/tables/{table_id}/actual-expected", status_code=202, response_model=Job, responses=JOB_ANSWERS
)
async def study_actual_expected(
    creator: Creating,
    table_id: str,
    body: Annotated[ActualExpected, Body(openapi_examples=examples.ACTUAL_EXPECTED)],
    wait: Wait = 0,
) -> Response:
    """Have the worker set a dataset's deaths against those that this table expects.

    The job's result has `total` and `ages`, each `{age, exposure, actual, expected, ratio}`.
    """

    def check() -> None:
        catalogue = creator.call.catalogue
        catalogue.table(table_id)
        checked_selection(
            Description.model_validate(catalogue.own(models.datasets, body.dataset_id).document),
            body.where,
        )

    request = ActualExpectedRequest(table_id=table_id, **body.model_dump())
    return await creator.submit("actual_expected", request, wait, check)
