"""The answers to a question about a file, as parameters that are ready to be sent."""

import csv
import io
import json
from typing import Any, TypedDict

from pawspan.ingest.options import ReadOptions

_GROWING = ("columns", "units", "ignore_columns")


class Choice(TypedDict):
    label: str
    parameters: dict[str, str]


def choice(label: str, options: ReadOptions | None = None, **given: Any) -> Choice:
    """Each parameter is the text of a query's, and keeps what `options` already says."""
    parameters = {}
    for name, value in given.items():
        if name in _GROWING and (before := getattr(options, name, None)):
            value = before | value if isinstance(value, dict) else [*before, *value]
        parameters[name] = _as_text(value)
    return {"label": label, "parameters": parameters}


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        csv.writer(out := io.StringIO(), lineterminator="").writerow(value)
        return out.getvalue()
    return str(value)
