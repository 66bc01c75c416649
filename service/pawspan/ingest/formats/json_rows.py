"""JSON rows and JSON Lines, read as a stream."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import ijson

from pawspan.engine.notices import Refusal
from pawspan.ingest.formats.sheet import (
    HeaderScore,
    Row,
    Sheet,
    check_width,
    named_columns,
    sheet_from_rows,
)
from pawspan.ingest.options import Limits

_Events = Iterator[tuple[str, Any]]
_OPENING, _CLOSING = ("start_map", "start_array"), ("end_map", "end_array")
_NO_ROWS = (
    'The JSON holds no rows. Send a list of objects, such as [{"age": 0, "deaths": 5, ...}], or '
    "one object a line."
)


def read_json(path: Path, score: HeaderScore, limits: Limits) -> Sheet:
    """A row's number stands for its line. A first pass collects all keys, as the headers."""
    format_, first = next(_items(path, limits), ("json", None))
    items = (item for _, item in _items(path, limits))
    if isinstance(first, list):
        rows = (_row(number, item) for number, item in enumerate(items, 1))
        return sheet_from_rows(format_, rows, score, limits)
    if not isinstance(first, dict):
        raise Refusal("unsupported_format", _NO_ROWS)
    keys: dict[str, None] = {}
    for _, item in _items(path, limits):
        keys |= dict.fromkeys(item if isinstance(item, dict) else ())
        check_width(len(keys), limits)
    rows = (
        _row(number, [item.get(key) for key in keys] if isinstance(item, dict) else None)
        for number, item in enumerate(items, 1)
    )
    return Sheet(format_, named_columns(list(keys), limits), rows)


def _row(number: int, values: object) -> Row:
    if not isinstance(values, list):
        return Row(number, [], "is not a row like the others")
    return Row(number, [cell_text(value) for value in values])


def cell_text(value: object) -> str:
    """A JSON value as a spreadsheet would show it."""
    if value is None:
        return ""
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)


def _items(path: Path, limits: Limits) -> Iterator[tuple[str, Any]]:
    """The format, and each row: of a list, of an object's first list of objects, or of a stream."""
    done = 0
    with path.open("rb") as file:
        events: _Events = ijson.basic_parse(file, multiple_values=True)
        try:
            for format_, item in _walk(events, limits):
                done += 1
                yield format_, item
        except (ijson.JSONError, UnicodeError, ValueError, ArithmeticError) as error:
            cause = str(error).splitlines()[0][:100] if str(error) else "bad value"
            if "invalid char" in cause:
                cause += " Write NaN and Infinity as null."
            detail = f"The JSON is not valid at row {done + 1}: {cause}"
            raise Refusal("invalid_json", detail, line=done + 1) from None


def _walk(events: _Events, limits: Limits) -> Iterator[tuple[str, Any]]:
    for kind, _ in events:
        if kind == "start_array":
            yield from (("json", item) for item in _elements(events, limits, 1))
            continue
        if kind != "start_map":
            raise Refusal("unsupported_format", _NO_ROWS)
        first: dict[str, Any] | None = {}
        for key in _keys(events):
            event = next(events)
            if event[0] != "start_array":
                value = _value(event, events, limits, 1)
            else:
                elements = _elements(events, limits, 2)
                value = [next(elements, None)]
                if isinstance(value[0], dict):
                    if first is None:
                        raise Refusal("unsupported_format", "The JSON holds two lists of rows.")
                    yield from (("json", item) for item in chain(value, elements))
                    first = None
                    continue
                value.extend(elements)
            if first is not None:
                _put(first, key, value)
        if first is not None:
            yield "jsonl", first
            yield from (("jsonl", _value(event, events, limits, 0)) for event in events)


def _keys(events: _Events) -> Iterator[str]:
    while (event := next(events))[0] not in _CLOSING:
        yield event[1]


def _elements(events: _Events, limits: Limits, depth: int) -> Iterator[Any]:
    while (event := next(events))[0] not in _CLOSING:
        yield _value(event, events, limits, depth)


def _value(event: tuple[str, Any], events: _Events, limits: Limits, depth: int) -> Any:
    kind, value = event
    if kind not in _OPENING:
        return value
    if depth >= limits.json_depth:
        detail = f"The JSON is nested more than {limits.json_depth} deep. Send flat rows."
        raise Refusal("json_too_deep", detail)
    if kind == "start_array":
        elements = []
        for element in _elements(events, limits, depth + 1):
            elements.append(element)
            check_width(len(elements), limits)
        return elements
    members: dict[str, Any] = {}
    for key in _keys(events):
        _put(members, key, _value(next(events), events, limits, depth + 1))
        check_width(len(members), limits)
    return members


def _put(members: dict[str, Any], key: str, value: Any) -> None:
    if key in members:
        raise ValueError(f'the key "{key[:50]}" is given twice')
    members[key] = value
