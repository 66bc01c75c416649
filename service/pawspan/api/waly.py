"""Welfare-adjusted life years: of one disease, of treatments compared, and of diseases ranked."""

from typing import Annotated, Literal

from fastapi import Body, Query, Response

from pawspan.api import examples
from pawspan.api.context import Anyone, Call
from pawspan.api.routing import also, as_file, as_json, as_picture, router_for
from pawspan.burden.assessment import assess
from pawspan.burden.comparison import compare_options
from pawspan.burden.ranking import rank_diseases
from pawspan.burden.requests import DRAWS, ComparisonRequest, Setting, WalyRequest
from pawspan.burden.results import Ranking, Waly, WalyComparison
from pawspan.engine.lifetable import SEED
from pawspan.exports.charts import SVG
from pawspan.exports.rankings import ranking_csv, ranking_svg
from pawspan.exports.spreadsheets import CSV
from pawspan.ingest.options import parse_list
from pawspan.reference.bundled import DEFAULT_WEIGHTS
from pawspan.tables import NamedTable
from pawspan.weights import WeightSet

router = router_for("WALY")


def _inputs(call: Call, setting: Setting) -> tuple[NamedTable, WeightSet]:
    return call.catalogue.table(setting.table_id), call.catalogue.weight_set(setting.weights)


@router.post("/waly")
async def compute_waly(
    call: Anyone, body: Annotated[WalyRequest, Body(openapi_examples=examples.WALY)]
) -> Waly:
    """What one case costs in years of impaired welfare and of life. Nothing is stored."""
    return await call.service.compute(
        lambda: assess(body, *_inputs(call, body), call.catalogue.disease)
    )


@router.post("/waly/comparison")
async def compare_treatments(
    call: Anyone, body: Annotated[ComparisonRequest, Body(openapi_examples=examples.COMPARISON)]
) -> WalyComparison:
    """Two or more courses on common random draws: the WALYs averted, and at what cost."""
    return await call.service.compute(
        lambda: compare_options(body, *_inputs(call, body), call.catalogue.disease)
    )


@router.get("/waly/ranking", response_model=Ranking, responses=also(CSV, SVG))
async def rank_stored_diseases(
    call: Anyone,
    table_id: str = "us-dogs",
    weights: str = DEFAULT_WEIGHTS,
    diseases: Annotated[
        str | None, Query(description="Comma-separated ids. Left out: the bundled ten and yours.")
    ] = None,
    draws: Annotated[int, Query(ge=100, le=DRAWS)] = DRAWS,
    seed: Annotated[int, Query(ge=0, le=2**53)] = SEED,
    format: Literal["json", "csv", "svg"] = "json",
) -> Response:
    """Stored diseases in order of their WALYs on one table."""

    def answer() -> Response:
        setting = Setting(table_id=table_id, weights=weights, draws=draws, seed=seed)
        ids = parse_list(diseases)
        chosen = (
            [call.catalogue.disease(each) for each in ids] if ids else call.catalogue.diseases()
        )
        ranking = rank_diseases(setting, *_inputs(call, setting), chosen)
        if format == "svg":
            return as_picture(ranking_svg(ranking))
        return (
            as_file(ranking_csv(ranking), CSV, "waly-ranking", "csv")
            if format == "csv"
            else as_json(ranking)
        )

    return await call.service.compute(answer)
