"""Many animals at once, as JSON or as a spreadsheet. A bad animal fails only its own row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from pawspan.engine.notices import Refusal, listing
from pawspan.ingest import conventions as file_conventions
from pawspan.ingest.formats.containers import open_sheet
from pawspan.ingest.formats.json_rows import cell_text
from pawspan.ingest.formats.sheet import Row, check_cell, filled_rows
from pawspan.ingest.headers import meaning
from pawspan.ingest.options import Limits, ReadOptions
from pawspan.ingest.staging import row_flaw
from pawspan.ingest.values.dates import without_time
from pawspan.lookup.animals import FIELDS, Conventions
from pawspan.lookup.answers import look_up

MOST_ANIMALS = 10_000
_LIMITS = Limits(unpacked_bytes=2**25, workbook_bytes=2**26, columns=100)
_PLAIN = Conventions()
RESULT_COLUMNS = (
    "age_years",
    "breed_understood",
    "expectancy",
    "expectancy_low",
    "expectancy_high",
    "expected_age_at_death",
    "remaining_p25",
    "remaining_p50",
    "remaining_p75",
    "table_id",
    "basis",
    "source",
    "ignored",
    "warnings",
    "error",
    "evidence",
)


@dataclass(frozen=True)
class AnsweredSheet:
    """The user's columns with ours after them. `format` is that of the file that came."""

    format: str
    rows: list[list[object]]


def _check_count(animals: int) -> None:
    if animals > MOST_ANIMALS:
        raise Refusal(
            "too_many_animals", f"A batch takes at most {MOST_ANIMALS:,} animals. Split it up."
        )


def _with_options(shared: Conventions, options: ReadOptions) -> Conventions:
    return replace(shared, age_unit=options.age_unit or "years", date_order=options.date_order)


def _answer(
    given: Mapping[str, str], defaults: Mapping[str, str], conventions: Conventions
) -> dict[str, Any]:
    return look_up(
        {**defaults, **{name: text for name, text in given.items() if text.strip()}}, conventions
    )


def answer_animals(
    animals: Sequence[object],
    defaults: Mapping[str, str],
    options: ReadOptions,
    shared: Conventions = _PLAIN,
) -> list[dict[str, Any]]:
    """An item for each animal: its `id`, and its answer or its `error`."""
    _check_count(len(animals))
    conventions = _with_options(shared, options)
    items = []
    for index, animal in enumerate(animals):
        own_id = animal.get("id") if isinstance(animal, dict) else None
        item: dict[str, Any] = {
            "index": index,
            "id": own_id if isinstance(own_id, str | int) else None,
            "error": None,
        }
        try:
            if not isinstance(animal, dict):
                raise Refusal("invalid_animal", "Each animal must be an object.")
            if unknown := animal.keys() - {"id", *FIELDS}:
                raise Refusal(
                    "invalid_animal",
                    f"Unknown field {listing(sorted(unknown))[:200]}. The fields are id, "
                    f"{listing(FIELDS)}.",
                )
            item |= _answer(
                {name: cell_text(animal[name]) for name in FIELDS if name in animal},
                defaults,
                conventions,
            )
        except Refusal as refusal:
            item["error"] = {"code": refusal.code, "detail": refusal.detail}
        items.append(item)
    return items


def _fields_of(header: str) -> list[str]:
    plain = header.strip().lower()
    return (
        [plain]
        if plain in FIELDS
        else [role for role in meaning(header.strip()).roles if role in FIELDS]
    )


def _places(headers: list[str], defaults: Mapping[str, str]) -> dict[str, int]:
    places = {}
    for name in FIELDS:
        found = [at for at, header in enumerate(headers) if name in _fields_of(header)]
        found = [at for at in found if headers[at].lower() != "type"] or found
        if len(found) > 1:
            raise Refusal(
                "ambiguous_column",
                f"The columns {listing(headers[at] for at in found)} could each be "
                f"`{name}`. Keep one.",
            )
        if found:
            places[name] = found[0]
    if not places.keys() & {"age", "birth_date"} or "species" not in {*places, *defaults}:
        detail = (
            "The sheet needs a column for `age` or `birth_date`, and one for `species` unless that "
            f"is sent as a parameter. Its headers are {listing(headers, 40)[:1000]}."
        )
        raise Refusal("missing_column", detail)
    return places


def answer_sheet(
    path: Path,
    workdir: Path,
    defaults: Mapping[str, str],
    options: ReadOptions,
    shared: Conventions = _PLAIN,
) -> AnsweredSheet:
    def score(cells: Sequence[str]) -> int:
        return len({name for cell in cells[:1000] for name in _fields_of(cell)})

    sheet = open_sheet(path, workdir, options, score, _LIMITS)
    places, width = _places(sheet.headers, defaults), len(sheet.headers)
    rows = list(filled_rows(sheet.rows, MOST_ANIMALS + 1))
    _check_count(len(rows))
    conventions = _conventions(sheet.headers, places, rows, options, shared)

    answered: list[list[object]] = [[*sheet.headers, *RESULT_COLUMNS]]
    for row in rows:
        check_cell(max(row.cells, key=len), row.line, _LIMITS)
        cells = [*row.cells, *[""] * width][:width]
        try:
            if flaw := row_flaw(row, width):
                raise Refusal("invalid_animal", f"Line {row.line} {flaw}.")
            result = _result_cells(
                _answer({name: cells[at] for name, at in places.items()}, defaults, conventions)
            )
        except Refusal as refusal:
            result = [refusal.detail if name == "error" else None for name in RESULT_COLUMNS]
        answered.append([*cells, *result])
    return AnsweredSheet(sheet.format, answered)


def _conventions(
    headers: list[str],
    places: Mapping[str, int],
    rows: list[Row],
    options: ReadOptions,
    shared: Conventions,
) -> Conventions:
    found = _with_options(shared, options)
    if "age" in places and not options.age_unit:
        found = replace(found, age_unit=meaning(headers[places["age"]]).age_unit or "years")
    if "weight_kg" in places:
        found = replace(found, kg_per_unit=meaning(headers[places["weight_kg"]]).kg_per_unit)
    if (at := places.get("birth_date")) is not None and not options.date_order:
        dates = [
            file_conventions.Seen(without_time(row.cells[at])[0], 1, row.line)
            for row in rows
            if len(row.cells) > at
        ]
        found = replace(
            found, date_order=file_conventions.date_order({headers[at]: dates}, date.today())
        )
    return found


def _result_cells(answer: Mapping[str, Any]) -> list[object]:
    animal, table = answer["animal"], answer["table"]
    return [
        answer["age"],
        animal["breed"] or ("mixed" if animal["mixed"] else None),
        *answer["expectancy"].values(),
        answer["expected_age_at_death"],
        *answer["remaining_years"].values(),
        table["id"],
        table["basis"],
        table["source"],
        " ".join(f"{each['field']}: {each['reason']}" for each in answer["ignored"]),
        " ".join(f"[{each['code']}] {each['message']}" for each in answer["warnings"]),
        None,
        "; ".join(f"{each['factor']} {each['years']:+.2f}" for each in answer["evidence"]),
    ]
