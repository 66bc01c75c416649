"""Rows that are not data: empty ones, repeated headers, totals, and notes below the table."""

import re
from collections.abc import Mapping, Sequence

from pawspan.ingest import duck
from pawspan.ingest.options import Role
from pawspan.ingest.roles import DESCRIPTORS
from pawspan.ingest.values.cells import tidy

TOTAL = r"(grand |sub-? ?)?totals?([ :(].*)?|sum:?|all( ages)?|overall|mean|average|median|count:?"
_NOTE = re.compile(r"(?:notes?|sources?|footnotes?|exported|generated|printed|end of)\b|[*#†©(]")
_VALUE = re.compile(r"[<>≥]?[ =]*\d.{0,29}|[a-z]{3,9}\.? \d{1,2},? \d{2,4}.*")
_TAIL_ROWS = 50


def find_margins(
    connection: duck.Connection, headers: list[str], roles: Mapping[Role, int]
) -> dict[int, str]:
    """Make the view `body` of the data rows, and say why each filled row outside it is."""
    cells = [f"c{at}" for at in range(len(headers))]
    valued = [at for role, at in roles.items() if role not in (*DESCRIPTORS, "animal_id")]
    # An empty row is empty in this column too, and the first test spares most rows the rest.
    key = f"c{valued[0]}"
    filled = f"(CASE WHEN {key} >= '0' AND {key} < '{{' THEN true ELSE flaw IS NOT NULL OR coalesce({', '.join(f'bare({cell})' for cell in cells)}) IS NOT NULL END)"

    repeats = connection.execute(
        f"SELECT line FROM staged WHERE {key} = ? LIMIT 10000", [headers[valued[0]]]
    ).fetchall()
    margins = dict.fromkeys((line for (line,) in repeats), "a repeated header")
    if "age" in roles:
        totals = connection.execute(
            f"SELECT line FROM staged WHERE regexp_full_match(lower(bare(c{roles['age']})), ?)",
            [TOTAL],
        ).fetchall()
        margins |= dict.fromkeys((line for (line,) in totals), "a total")

    last = duck.scalar(connection, "SELECT coalesce(max(line), 0) FROM staged")
    query = f"SELECT line, {', '.join(cells)} FROM staged WHERE line > ? AND {filled} ORDER BY line DESC LIMIT {_TAIL_ROWS}"
    tail = (
        connection.execute(query, [last - 1000]).fetchall()
        or connection.execute(query, [0]).fetchall()
    )
    margins |= _footer(
        [(line, [tidy(cell or "") for cell in row]) for line, *row in tail],
        valued,
        roles.get("age"),
        margins,
    )

    outside = f" AND line NOT IN ({', '.join(map(str, margins))})" if margins else ""
    connection.execute(f"CREATE OR REPLACE VIEW body AS FROM staged WHERE {filled}{outside}")
    return margins


def _footer(
    upward: Sequence[tuple[int, list[str]]],
    valued: list[int],
    band: int | None,
    known: Mapping[int, str],
) -> dict[int, str]:
    """Totals and notes from the last row up, as far as the first row that could be data."""
    footer = {}
    for place, (line, cells) in enumerate(upward):
        first = next((cell for cell in cells if cell), "")
        has_value = any(_VALUE.fullmatch(cells[at]) for at in valued)
        lone = sum(map(bool, cells)) == 1
        set_apart = place + 1 < len(upward) and upward[place + 1][0] < line - 1
        if line in known:
            continue
        if re.fullmatch(TOTAL, first) and not (band is not None and cells[band][:1].isdigit()):
            footer[line] = "a total"
        elif (_NOTE.match(first) and (lone or not has_value or first[0].isalpha())) or (
            not has_value
            and ((lone and set_apart) or (len(first.split()) > 3 - lone and first == cells[0]))
        ):
            footer[line] = "a note"
        else:
            break
    return footer
