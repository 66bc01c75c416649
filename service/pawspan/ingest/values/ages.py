"""Ages and age bands, as people write them."""

import math
import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from pawspan.ingest.values.cells import Unreadable, tidy
from pawspan.ingest.values.dates import MONTH, month_number
from pawspan.ingest.values.numbers import Decimal, parse_number

AgeUnit = Literal["years", "months", "weeks", "days"]

DAYS_A_YEAR = 365.25
PER_YEAR: dict[AgeUnit, float] = {
    "years": 1,
    "months": 12,
    "weeks": DAYS_A_YEAR / 7,
    "days": DAYS_A_YEAR,
}
OLDEST_PET = 40  # years; the oldest cat on record was 38

_UNITS: dict[str, AgeUnit] = {"y": "years", "m": "months", "w": "weeks", "d": "days"}
_UNIT = r"years?|yrs?|y/?o|y|months?|mnths?|mths?|mons?|mos?|m|weeks?|wks?|w|days?|d"
_AMOUNT = r"(?:\d+[ -])?\d{1,2}/\d{1,2}|[.,]?\d(?:[\d.,]*\d)?"
_PART = re.compile(rf"({_AMOUNT})[ -]?({_UNIT})(?![a-z])\.?(?:,? (?:and|&) |[, &]*)", re.ASCII)
_FRACTION = re.compile(r"(?:(\d{1,3})[ -])?(\d{1,2})/(\d{1,2})", re.ASCII)
_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(\d{{1,2}})[-/. ]+({MONTH})\.?(?:[-/. ]+\d{{2,4}})?",
        rf"({MONTH})[-/. ]+(\d{{1,2}})",
        r"\d{4}-(\d\d)-(\d\d)(?:[ t].*)?",
        r"(\d{1,2})[/.-](\d{1,2})[/.-]\d{2,4}",
    )
]
_OPEN = re.compile(
    r"(?:>=|≥|=>|from) ?(.+)"
    r"|(.+?) ?(?:\+|plus|-|(?:and|or|&) (?:over|older|above|more|up))(?: ?(" + _UNIT + "))?"
)
_ABOVE = re.compile(r"(?:>|over|above|older than|more than) ?(.+)")
_BELOW = re.compile(r"(?:<|under|below|less than|younger than) ?(.+)")
_RANGE = re.compile(r"(.+?) ?(?:-+|to|\.\.) ?(<|under )? ?(.+)|\[ ?(.+?) ?[,;] ?(.+?) ?[)\[]")


@dataclass(frozen=True)
class Band:
    """An age band in years, as labelled.

    A `range` may or may not hold its `high`, which is `step` wide; its neighbours tell. `up_to`
    never does. `above` starts at or just past `low`, and `open` at it. A `point` has only a start.
    """

    form: Literal["point", "range", "up_to", "open", "above"]
    low: float
    high: float | None = None
    step: float = 1.0


def parse_age(text: str, unit: AgeUnit = "years", decimal: Decimal = "point") -> float:
    """Years, from `7.5`, `2 years`, `4 yrs 8 mo`, `11MOS` or `1 1/2 years`."""
    text = re.sub(r"[ -]old$", "", tidy(text)).replace("(s)", "")
    parts = list(_PART.finditer(text))
    if parts and "".join(part[0] for part in parts) == text:
        units = [_UNITS[part[2][0]] for part in parts]
        if units != [each for each in PER_YEAR if each in units]:
            raise Unreadable("is not an age: its units repeat or are out of order")
        years = sum(
            _amount(part[1], decimal) / PER_YEAR[each]
            for part, each in zip(parts, units, strict=True)
        )
    else:
        _refuse_date(text)
        if not re.fullmatch(r"[-+\d.,'e ]+|\d+ \d+/\d+", text):
            raise Unreadable('is not an age, such as "7.5" or "4 years 8 months"')
        years = _amount(text, decimal) / PER_YEAR[unit]
    if years < 0:
        raise Unreadable("is a negative age")
    if not math.isfinite(years):
        raise Unreadable("is too large an age")
    return years + 0.0


def time_unit(stated: str | None) -> AgeUnit:
    return next((each for each in PER_YEAR if each == stated), "years")


def age_on(born: date, day: date) -> float:
    """Days over 365.25, but on a birthday never less than the years completed."""
    completed = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
    return float(max((day - born).days / DAYS_A_YEAR, completed))


def day_number(day: str) -> str:
    """SQL for a date as the number yyyymmdd, which makes completed years a subtraction."""
    return f"(year({day}) * 10000 + month({day}) * 100 + day({day}))"


def past_birthday(age: str, day: str) -> str:
    """SQL for `age` on `day`, raised as in `age_on`. Only days near a birthday can differ."""
    completed = f"({day_number(day)} - {day_number('birth_date')}) // 10000"
    return (
        f"CASE WHEN {age} - floor({age}) > 0.99 AND {age} > 0 THEN greatest({age}, {completed}) "
        f"ELSE {age} END"
    )


def ages_by_birthdays(entry: str, entered_on: str, exit_: str, left_on: str, died: str) -> str:
    """SQL for `entry_age` and `exit_age`, where a birthday's entry or death falls in its new year.

    A raised entry takes its exit along, so that no time at risk is lost.
    """
    raised = past_birthday(entry, entered_on)
    death = f"CASE WHEN {died} THEN {past_birthday(exit_, left_on)} END"
    moved = f"{exit_} + ({raised} - {entry})"
    return f"{raised} AS entry_age, greatest({moved}, {raised}, {death}) AS exit_age"


def _amount(text: str, decimal: Decimal) -> float:
    if not (fraction := _FRACTION.fullmatch(text)):
        return parse_number(text, decimal)
    whole, above, below = (int(each or 0) for each in fraction.groups())
    if not 0 < above < below:
        raise Unreadable("is not an age: its fraction is not between 0 and 1")
    return whole + above / below


def _refuse_date(text: str) -> None:
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            low, high = sorted(
                int(each) if each.isdigit() else month_number(each) for each in match.groups()
            )
            raise Unreadable(
                f'is a date. A spreadsheet probably changed the band "{low}-{high}". Format the '
                "column as text and save it again"
            )


def parse_band(text: str, unit: AgeUnit = "years", decimal: Decimal = "point") -> Band:
    """A band, from `5`, `1-4`, `0 to 6 months`, `[1, 2)`, `<1`, `17+` or `20 and over`."""
    text = re.sub(r"^aged? ", "", tidy(text))
    _refuse_date(text)
    try:
        return Band("point", parse_age(text, unit, decimal), step=_step(text, unit))
    except Unreadable:
        if text.startswith("-"):
            raise
    try:
        return _labelled_band(text, unit, decimal)
    except Unreadable as error:
        raise Unreadable('is not an age band, such as "5", "1-4", "<1" or "17+"') from error


def _labelled_band(text: str, unit: AgeUnit, decimal: Decimal) -> Band:
    if match := _OPEN.fullmatch(text):
        return Band("open", parse_age(f"{match[1] or match[2]} {match[3] or ''}", unit, decimal))
    if match := _ABOVE.fullmatch(text):
        return Band("above", parse_age(match[1], unit, decimal), step=_step(match[1], unit))
    if match := _BELOW.fullmatch(text):
        return Band("up_to", 0.0, parse_age(match[1], unit, decimal))
    if not (match := _RANGE.fullmatch(text)):
        raise Unreadable("is no band")
    first, last = match[1] or match[4], match[3] or match[5]
    unit = _last_unit(last, unit)
    low, high = parse_age(first, unit, decimal), parse_age(last, unit, decimal)
    exclusive = bool(match[2] or match[4])
    if high < low or (exclusive and high == low):
        raise Unreadable("ends before it starts")
    return Band("up_to" if exclusive else "range", low, high, _step(last, unit))


def _last_unit(text: str, default: AgeUnit) -> AgeUnit:
    parts = _PART.findall(text)
    return _UNITS[parts[-1][1][0]] if parts else default


def _step(text: str, unit: AgeUnit) -> float:
    """One of the last digit written, in years: 1 for `4`, and 0.01 for `4.99`."""
    places = re.search(r"[.,](\d*[1-9])\D*$", text)
    return 10.0 ** -len(places[1] if places else "") / PER_YEAR[_last_unit(text, unit)]
