"""What a user can say about a file, and how much of a file will be read."""

import csv
import json
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pawspan.engine.notices import Refusal
from pawspan.ingest.values.ages import AgeUnit
from pawspan.ingest.values.dates import DateOrder
from pawspan.ingest.values.numbers import Decimal
from pawspan.ingest.values.units import WeightUnit
from pawspan.schema import Document, Name, omitted

Kind = Literal["counts", "rates", "deaths", "records", "visits"]
Role = Literal[
    "age",
    "deaths",
    "population",
    "qx",
    "lx",
    "nLx",
    "mx",
    "ex",
    "age_at_death",
    "count",
    "entry_age",
    "exit_age",
    "follow_up",
    "died",
    "birth_date",
    "death_date",
    "entry_date",
    "exit_date",
    "lapse_date",
    "animal_id",
    "visit_date",
    "bcs",
    "bcs_scale",
    "weight_kg",
    "species",
    "sex",
    "neuter",
    "breed",
    "second_breed",
    "mixed",
    "size",
    "country",
    "cause",
]

Repeats = Literal["merge", "keep"]
Undated = Literal["alive", "reject"]
Values = Literal["count", "lx", "qx", "mx"]
Header = Annotated[str, Field(max_length=1000)]


class ReadOptions(Document):
    """All are optional: each settles something that a file may leave in doubt."""

    species: Name | None = None
    kind: Kind | None = None
    columns: dict[Role, Header | None] = Field(default_factory=dict)
    died_values: list[str] | None = None
    study_start: date | None = None
    study_end: date | None = None
    date_order: DateOrder | None = None
    age_unit: AgeUnit | None = None
    decimal: Decimal | None = None
    bcs_scale: Literal[5, 9] | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    weight_unit: WeightUnit | None = omitted()
    units: Annotated[dict[Header, Header], Field(max_length=50)] | None = omitted()
    ignore_columns: Annotated[list[Header], Field(max_length=500)] | None = omitted()
    repeats: Repeats | None = omitted()
    undated: Undated | None = omitted()
    values: Values | None = omitted()

    @field_validator("columns", "units", "died_values", "ignore_columns", mode="before")
    @classmethod
    def _from_text(cls, value: Any, about: ValidationInfo) -> Any:
        """As a query or a command line gives them."""
        name = about.field_name or ""
        if name == "columns" and value is None:
            return {}
        if not isinstance(value, str):
            return value
        return parse_columns(value, name) if name in ("columns", "units") else parse_list(value)

    @model_validator(mode="after")
    def _window_runs_forward(self) -> Self:
        if self.study_start and self.study_end and self.study_end < self.study_start:
            raise ValueError("`study_end` is before `study_start`")
        return self


def parse_columns(text: str | None, field: str = "columns") -> Any:
    """`columns` or `units` as a query or a command line gives it."""
    try:
        return json.loads(text or "{}")
    except (ValueError, RecursionError):
        example = '{"died": "Outcome Type"}' if field == "columns" else '{"follow_up": "days"}'
        detail = f"`{field}` must be a JSON object, such as {example}."
        raise Refusal("invalid_request", detail, field=field) from None


def parse_list(text: str | None) -> list[str] | None:
    """Comma-separated values. One that holds a comma goes in quotation marks."""
    cells = next(csv.reader([" ".join((text or "").split())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()] or None


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int = 16 * 2**30
    workbook_bytes: int = 2**30  # unpacked; a sheet is read whole into memory
    columns: int = 500
    cell_characters: int = 32_767  # a spreadsheet's own limit
    json_depth: int = 20
    memory_mb: int = 1024
    lines: int | None = None  # of text, the empty ones included
