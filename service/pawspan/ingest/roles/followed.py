"""A column called "age" beside the time that an animal was followed."""

from collections.abc import Mapping

from pawspan.ingest.choices import Choice
from pawspan.ingest.headers import meaning
from pawspan.ingest.options import Role
from pawspan.ingest.roles.evidence import as_years
from pawspan.ingest.roles.matching import Matcher
from pawspan.ingest.values.ages import DAYS_A_YEAR, time_unit
from pawspan.ingest.values.stand_ins import as_date

_LONGEST = 22  # years


def years_between(matcher: Matcher, first: int, last: int) -> list[float | None]:
    pairs = ((as_date(row[first]), as_date(row[last])) for row in matcher.sample)
    return [(b - a).days / DAYS_A_YEAR if a and b and b.year > 1904 else None for a, b in pairs]


def spans_of(matcher: Matcher, at: int) -> list[float | None]:
    """The sample in years. It is all unknown where the unit is, or plainly is not the one read."""
    unit = time_unit(matcher.options.age_unit or matcher.unit_of(at))
    spans = [as_years(row[at], unit) for row in matcher.sample]
    headers = matcher.headers
    has_unit = matcher.options.units or any("unit" in each.lower() for each in headers)
    if has_unit or sum((each or 0) > _LONGEST for each in spans) > 0.05 * len(spans):
        return [None] * len(spans)
    return spans


def could_be_at_exit(matcher: Matcher, age: int, spans: list[float | None]) -> bool:
    """No animal is followed for longer than it has lived, though its age may be rounded down."""
    pairs = [
        (a, b)
        for a, b in zip(spans_of(matcher, age), spans, strict=True)
        if a is not None and b is not None
    ]
    return sum(span > years + (years % 1 == 0) + 0.01 for years, span in pairs) <= 0.02 * len(pairs)


def age_choices(
    matcher: Matcher, age: int, others: Mapping[Role, int], spans: list[float | None]
) -> list[Choice]:
    """For an age beside the time followed: it is the age at entry, or at exit."""
    header, choices = matcher.headers[age], []
    if "age" in meaning(header).roles and "exit_age" not in matcher.given:
        choices.append(
            matcher.offer(f'"{header}" is the age at entry', {"entry_age": age, **others})
        )
    if not choices or could_be_at_exit(matcher, age, spans):
        choices.append(matcher.offer(f'"{header}" is the age at exit', {"exit_age": age, **others}))
    return choices
