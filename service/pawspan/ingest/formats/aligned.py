"""Text whose columns are lined up with spaces, as the Human Mortality Database writes it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from pawspan.ingest.formats.delimited import text_lines
from pawspan.ingest.formats.sheet import (
    HeaderScore,
    Row,
    Sheet,
    head_of,
    sheet_from_rows,
)
from pawspan.ingest.options import Limits

# Where a header or a cell has a space of its own, the columns are further apart than one.
_GAPS = (re.compile(r"\s+"), re.compile(r"\s{2,}|\t"))
_RULE = re.compile(r"[-=_+\s]{3,}")
_EVEN = 0.8  # of the rows must have the header's width
_TITLES = 2  # lines


def read_aligned(path: Path, score: HeaderScore, limits: Limits) -> Sheet | None:
    """None unless spaces give known headers above rows of the same width."""
    for gap in _GAPS:
        widths = Counter(len(row.cells) for row in head_of(_rows(path, gap, limits)))
        width, rows = next(iter(widths.most_common(1)), (0, 0))
        if width < 2 or rows < max(2, _EVEN * (widths.total() - _TITLES)):
            continue
        of_full_rows = partial(_score_at_width, score, width)
        sheet = sheet_from_rows("text", _rows(path, gap, limits), of_full_rows, limits)
        if score(sheet.headers) > bool(sheet.above) or "age" in map(str.lower, sheet.headers):
            sheet.rows, sheet.separator = _marked_where_short(sheet.rows, width), " "
            return sheet
    return None


def _score_at_width(score: HeaderScore, width: int, cells: Sequence[str]) -> int:
    """The words of a title are no headers."""
    return 2 * score(cells) if len(cells) == width else 0


def _rows(path: Path, gap: re.Pattern[str], limits: Limits) -> Iterator[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        for number, line in enumerate(text_lines(file, limits), 1):
            if not _RULE.fullmatch(line):
                yield Row(number, gap.split(line.strip()))


def _marked_where_short(rows: Iterator[Row], width: int) -> Iterator[Row]:
    flaw = f"has fewer than {width} cells, and spaces cannot show which is empty. Write NA there"
    for row in rows:
        yield row._replace(flaw=flaw) if len(row.cells) < width and row.cells[0] else row
