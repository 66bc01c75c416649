"""A dataset's account of itself: what it holds, and how its file was read."""

from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict

from pawspan.engine.notices import Caveat
from pawspan.ingest.options import Kind, Role


class Reading(BaseModel):
    """The choices made in reading the file. Each is null where the format has no such thing."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    format: str
    compression: str | None
    encoding: str | None
    separator: str | None
    sheet: str | None
    header_line: int | None
    units: dict[str, str]
    decimal: dict[str, str]
    date_order: str | None
    died_values: list[str] | None
    study_start: date | None
    study_end: date | None
    ignored_lines: dict[int, str]
    """Filled lines below the header that are not data, with what each was taken for."""
    sample: list[dict[str, Any]]
    """The first kept rows, as they were understood."""


class Description(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    kind: Kind
    species: str | None
    columns: dict[Role, str]
    """The header that fills each role."""
    headers: list[str]
    rows: int
    """Rows kept."""
    rejected: int
    rejected_by_reason: dict[str, int]
    reading: Reading
    summary: dict[str, Any]
    """For visits: animals kept and removed, days between visits, and breeds' sizes. For
    deaths and records: how many ages are whole years."""
    warnings: list[Caveat]
    unused_columns: list[str] = []
    """The columns that have no role. `where` and `group_by` can still use them."""
