"""What a column's values look like, judged on a sample of them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date

from pawspan.ingest.headers import meaning
from pawspan.ingest.values.ages import AgeUnit, parse_age
from pawspan.ingest.values.cells import Unreadable, is_missing
from pawspan.ingest.values.numbers import MARKS
from pawspan.ingest.values.stand_ins import as_date, stands_for_none
from pawspan.ingest.values.words import parse_died

Sample = Sequence[Sequence[str | None]]


def mostly(values: Sequence[str], fits: Callable[[str], object], share: float = 0.8) -> bool:
    return bool(values) and sum(bool(fits(each)) for each in values) >= share * len(values)


def are_dates(values: Sequence[str]) -> bool:
    real = [each for each in values if not stands_for_none(each, 1, date.today())]
    return 2 * sum(as_date(each) is not None for each in real) > len(real)


def are_written_dates(values: Sequence[str]) -> bool:
    """Under a header that says nothing, a plain number is no date."""
    return are_dates(
        [
            each if re.search(r"\d\D+\d.*\d\d", each) and not as_years(each) else "x"
            for each in values
        ]
    )


def as_years(text: str | None, unit: AgeUnit = "years") -> float | None:
    for mark in MARKS if text and not is_missing(text) else ():
        with suppress(Unreadable):
            return parse_age(text or "", unit, mark)
    return None


def is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,3}(?:[,. ]?\d{3})*(?:[.,]0+)?", text.strip()))


def fate(text: str, header: str = "") -> bool | None:
    try:
        return parse_died(text, yes_is_alive=meaning(header).yes_is_alive)
    except Unreadable:
        return None
