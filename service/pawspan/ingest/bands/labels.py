"""Reading a column of age bands, whose labels must meet."""

import math
from collections.abc import Mapping
from contextlib import suppress

from pawspan.engine.notices import Caveat, Refusal
from pawspan.ingest.columns import OLDEST_OF_ANY, Columns
from pawspan.ingest.conventions import Seen, cell_problem
from pawspan.ingest.values.ages import OLDEST_PET, Band, parse_band
from pawspan.ingest.values.cells import Unreadable

_DIGITS = 9  # ages from months or weeks must meet despite rounding


def read_bands(columns: Columns) -> None:
    unit, mark = columns.age_unit("age"), columns.decimal("age", small=True)
    bands: dict[Seen, Band] = {}
    for each in columns.seen("age"):
        with suppress(Unreadable):
            bands[each] = parse_band(columns.text("age", each.text), unit, mark)
    spans = _spans(bands)
    if bands and len(bands) == len(
        columns.seen("age")
    ):  # an unreadable band is the likelier cause of a gap
        if columns.sheet.format != "xtbml":  # its ages are years, and run on until all are dead
            _check_ages(columns, spans)
        _check_contiguous(columns, spans)
    by_text = {columns.text("age", each.text): span for each, span in spans.items()}

    def span(text: str) -> tuple[float, str | None]:
        parse_band(text, unit, mark)
        low, end = by_text[text]
        return low, None if end is None else repr(end)  # as text, since JSON has no infinity

    columns.read(
        "age", {"age": "DOUBLE", "age_end": "VARCHAR"}, span, {"age_end": "age_end::DOUBLE"}
    )


def _spans(bands: Mapping[Seen, Band]) -> dict[Seen, tuple[float, float | None]]:
    """Where each band starts and ends. `0-1, 1-2` share their ends; `0, 1-4, 5-9` do not."""
    starts = {round(band.low, _DIGITS) for band in bands.values() if band.form != "above"}
    # For each range: does another band start at its last age, and does one start just past it?
    meetings = [
        (
            band.high != band.low and round(band.high, _DIGITS) in starts,
            round(band.high + band.step, _DIGITS) in starts,
        )
        for band in bands.values()
        if band.form == "range" and band.high is not None
    ]
    shared = sum(at_end for at_end, _ in meetings)
    stepped = sum(past_end and not at_end for at_end, past_end in meetings)
    inclusive = stepped > shared or (bool(meetings) and not shared)

    def end(band: Band) -> float | None:
        if band.form in ("open", "above"):
            return math.inf
        if band.form == "point":
            return round(band.low + band.step, _DIGITS) if inclusive else None
        assert band.high is not None
        return round(band.high + (band.step if inclusive and band.form == "range" else 0), _DIGITS)

    def start(band: Band) -> float:
        """A band over 16 starts at 17 where another band holds 16."""
        taken = band.form == "above" and any(
            other.form != "above"
            and (other.low == band.low or other.low < band.low < (end(other) or 0))
            for other in bands.values()
        )
        return round(band.low + (band.step if taken else 0), _DIGITS)

    return {each: (start(band), end(band)) for each, band in bands.items()}


def _check_ages(columns: Columns, spans: Mapping[Seen, tuple[float, float | None]]) -> None:
    oldest = max(spans, key=lambda each: spans[each][0])
    limit = columns.oldest if columns.options.species else OLDEST_OF_ANY
    if spans[oldest][0] > limit:
        raise columns.too_old("age", oldest.line, oldest.text, limit, spans[oldest][0])
    if spans[oldest][0] > OLDEST_PET and not columns.options.species:
        message = (
            f"Ages reach {spans[oldest][0]:g} years, too old for dogs or cats. If they are not in "
            "years, upload the file again with `age_unit`."
        )
        columns.warnings.append(Caveat("ages_beyond_pets", message))


def _check_contiguous(columns: Columns, spans: Mapping[Seen, tuple[float, float | None]]) -> None:
    starts = sorted({low for low, _ in spans.values()})
    for each, (low, end) in spans.items():
        if end is not None and low < starts[-1] and end < starts[-1] and end not in starts:
            following = next(start for start in starts if start > low)
            cause = (
                f"ends at age {end:g}, but the next band starts at {following:g}. Bands must meet"
            )
            raise cell_problem(
                "bands_not_contiguous", each.line, columns.header("age"), each.text, cause
            )
    if len(starts) > 1000:
        raise Refusal(
            "too_many_bands",
            "The file has over 1,000 age bands. Is each row an animal? See `kind`.",
        )
