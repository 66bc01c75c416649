"""What is decided for a column or a file as a whole: its decimal mark, and how it writes dates."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pawspan.engine.notices import Refusal
from pawspan.ingest.choices import Choice, choice
from pawspan.ingest.options import ReadOptions, Role
from pawspan.ingest.values.cells import is_missing
from pawspan.ingest.values.dates import ORDERS, DateOrder, order_readings
from pawspan.ingest.values.numbers import MARKS, Decimal, decimal_evidence
from pawspan.ingest.values.stand_ins import is_doubtful, stands_for_none

_RECENT = re.compile(r"(?:19[89]|20[01])\d-\d\d-\d\d$")  # most dates, which need no closer look


class Seen(NamedTuple):
    """A distinct value, the rows that have it, and the first of their lines."""

    text: str
    rows: int
    line: int


def cell_problem(
    code: str, line: int, header: str, value: str | None, cause: str, choices: Sequence[Choice] = ()
) -> Refusal:
    shown = f'"{value[:80]}" ' if value else ""
    detail = f'Line {line}, column "{header}": {shown}{cause}.'
    offered = {"choices": list(choices)} if choices else {}
    return Refusal(code, detail, line=line, column=header, **offered)


def proven_decimal(values: Iterable[tuple[str, int]]) -> Decimal | None:
    """The mark that most rows prove, if any does."""
    votes: Counter[Decimal] = Counter()
    for text, rows in values:
        if (mark := decimal_evidence(text)) is not None and mark != "either":
            votes[mark] += rows
    if not votes:
        return None
    return "comma" if votes["comma"] > votes["point"] else "point"


def unproven_decimal(
    header: str, values: Sequence[Seen], separator: str | None, *, whole: bool, small: bool
) -> Decimal | None:
    """The mark of a column whose only marks are like that of 1,234. None if it has no such cell.

    A `whole` column counts animals, and a `small` one cannot reach a thousand.
    """
    doubtful = [each for each in values if decimal_evidence(each.text) == "either"]
    if not doubtful:
        return None
    first = min(doubtful, key=lambda each: each.line)
    as_fraction: Decimal = "comma" if "," in first.text else "point"
    as_thousands: Decimal = "point" if "," in first.text else "comma"
    padded = all(each.text.strip().endswith("000") for each in doubtful)
    ungrouped = any(each.text.strip().isdigit() and len(each.text.strip()) > 3 for each in values)
    if len({"," in each.text for each in doubtful}) == 1:
        if small:
            return as_fraction
        if (
            separator in (",", None)
            and (as_fraction == "comma" or padded or not whole)
            and not (ungrouped and as_fraction == "comma")
        ):
            return "point"
        if whole and not padded and not ungrouped and separator not in (",", None):
            return as_thousands
    cause = (
        "could have a decimal mark or a thousands separator. Send `decimal=point` for 1,234.5 or "
        "`decimal=comma` for 1.234,5"
    )
    choices = [choice(f"Numbers have a decimal {mark}", decimal=mark) for mark in MARKS]
    raise cell_problem("ambiguous_number", first.line, header, first.text, cause, choices)


def date_order(columns: Mapping[str, Sequence[Seen]], today: date) -> DateOrder | None:
    """The one order that fits every date in the file, or None if no date needs one."""
    possible = set(ORDERS)
    narrowed_by: tuple[str, Seen] | None = None
    readings = [
        (header, each, found)
        for header, values in columns.items()
        for each in sorted(values, key=lambda each: each.line)
        if (found := order_readings(each.text, today))
    ]
    for header, each, found in readings:
        if narrowed_by and not possible & found.keys():
            cause = (
                f'cannot have day and month in the same order as "{narrowed_by[1].text}" on line '
                f"{narrowed_by[1].line}. Mend the file, or send `date_order` to reject the dates "
                "that do not fit"
            )
            choices = _each_order({*possible, *found})
            raise cell_problem("mixed_date_orders", each.line, header, each.text, cause, choices)
        if possible - found.keys():
            possible &= found.keys()
            narrowed_by = header, each
    for header, each, found in readings:
        if len({found[order] for order in possible}) > 1:
            either = " or ".join(f"`date_order={order}`" for order in ORDERS if order in possible)
            cause = (
                "could be read day first or month first, and no date in the file settles it. "
                f"Send {either}"
            )
            choices = _each_order(possible)
            raise cell_problem("ambiguous_date_order", each.line, header, each.text, cause, choices)
    return next(order for order in ORDERS if order in possible) if readings else None


def _each_order(possible: set[DateOrder]) -> list[Choice]:
    first = {"dmy": "day", "mdy": "month", "ymd": "year"}
    return [
        choice(f"Dates have the {first[order]} first", date_order=order)
        for order in ORDERS
        if order in possible
    ]


def without_dates(
    role: Role, header: str, values: Sequence[Seen], rows: int, options: ReadOptions, today: date
) -> set[Seen]:
    """The values of a column of deaths or exits that stand for no date. The file has `rows`."""
    none = set()
    for each in values:
        if _RECENT.match(each.text) or is_missing(each.text):
            continue
        if stands_for_none(each.text, each.rows, today):
            none.add(each)
        elif role == "death_date" and is_doubtful(each.text, each.rows, rows, today):
            if options.undated is None:
                cause = (
                    f"is on {each.rows:,} rows, and is no date of death. Send `undated=alive` if "
                    "those animals are alive, or `undated=reject` to leave them out"
                )
                choices = [
                    choice("Those animals are alive", undated="alive"),
                    choice("Leave them out", undated="reject"),
                ]
                raise cell_problem("ambiguous_date", each.line, header, each.text, cause, choices)
            none |= {each} if options.undated == "alive" else set()
    return none
