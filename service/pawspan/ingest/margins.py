"""Rows that are not data: empty ones, repeated headers, totals, and notes below the table."""

import re
from collections.abc import Mapping, Sequence

from pawspan.ingest import duck
from pawspan.ingest.options import Role
from pawspan.ingest.roles import DESCRIPTORS
from pawspan.ingest.values.cells import tidy

_TOTAL = r"(grand |sub-? ?)?totals?([ :(].*)?|sum:?|all( ages)?|overall|mean|average|median|count:?"
_NOTE = re.compile(r"(?:notes?|sources?|footnotes?|exported|generated|printed|end of)\b|[*#†©]")
_VALUE = re.compile(r"[<>≥]?[ =]*\d.{0,29}|[a-z]{3,9}\.? \d{1,2},? \d{2,4}.*")
_TAIL_ROWS = 50


def find_margins(
    connection: duck.Connection, headers: list[str], roles: Mapping[Role, int]
) -> dict[int, str]:
    """Make the view `body` of the data rows, and say why each filled row outside it is."""
    cells = [f"c{at}" for at in range(len(headers))]
    valued = [at for role, at in roles.items() if role not in (*DESCRIPTORS, "animal_id")]
    key = f"c{valued[0]}"

    def lines(condition: str, text: str) -> list[int]:
        query = f"SELECT line FROM staged WHERE {condition} LIMIT 10000"
        return [line for (line,) in connection.execute(query, [text]).fetchall()]

    margins = dict.fromkeys(lines(f"{key} = ?", headers[valued[0]]), "a repeated header")
    if "age" in roles:
        totals = lines(f"regexp_full_match(lower(bare(c{roles['age']})), ?)", _TOTAL)
        margins |= dict.fromkeys(totals, "a total")

    # An empty row is empty in the key column too, which spares most rows the full test. A file
    # with none is spared it in every later query.
    trimmed = ", ".join(f"bare({cell})" for cell in cells)
    suspect = f"({key} IS NULL OR {key} < '0' OR {key} > '{{')"
    empty = f"CASE WHEN {suspect} THEN coalesce(flaw, {trimmed}) IS NULL ELSE false END"
    any_empty = connection.execute(f"FROM staged WHERE {suspect} AND {empty} LIMIT 1").fetchall()
    filled = f"NOT {empty}" if any_empty else "true"

    last = duck.scalar(connection, f"SELECT coalesce(max(line), 0) FROM staged WHERE {filled}")
    tail = connection.execute(
        f"SELECT line, {', '.join(cells)} FROM staged WHERE line > {last - 1000} AND {filled} "
        f"ORDER BY line DESC LIMIT {_TAIL_ROWS}"
    ).fetchall()
    upward = [(line, [tidy(cell or "") for cell in row]) for line, *row in tail]
    margins |= _footer([row for row in upward if row[0] not in margins], valued, roles.get("age"))

    outside = f" AND line NOT IN ({', '.join(map(str, margins))})" if margins else ""
    connection.execute(f"CREATE OR REPLACE VIEW body AS FROM staged WHERE {filled}{outside}")
    return margins


def _footer(
    upward: Sequence[tuple[int, list[str]]], valued: list[int], band: int | None
) -> dict[int, str]:
    """Totals and notes from the last row up, as far as the first row that could be data."""
    footer = {}
    for place, (line, cells) in enumerate(upward):
        first = next((cell for cell in cells if cell), "")
        has_value = any(_VALUE.fullmatch(cells[at]) for at in valued)
        lone = sum(map(bool, cells)) == 1
        set_apart = place + 1 < len(upward) and upward[place + 1][0] < line - 1
        prose = first == cells[0] and len(first.split()) > 3 - lone
        marked = _NOTE.match(first) and first == cells[0] and (first[0].isalpha() or not has_value)
        if re.fullmatch(_TOTAL, first) and not (band is not None and cells[band][:1].isdigit()):
            footer[line] = "a total"
        elif marked or (not has_value and (prose or (lone and set_apart))):
            footer[line] = "a note"
        else:
            break
    return footer
