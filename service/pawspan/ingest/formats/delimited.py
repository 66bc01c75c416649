"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from pawspan.engine.notices import Refusal
from pawspan.ingest.formats.sheet import (
    HeaderScore,
    Row,
    Sheet,
    find_header,
    head_of,
    long_cell,
    sheet_from_rows,
)
from pawspan.ingest.options import Limits

SEPARATORS = ",;\t|"
_LONGEST_LINE = 2**21


def read_delimited(path: Path, score: HeaderScore, limits: Limits) -> Sheet:
    separator = max(SEPARATORS, key=lambda each: _fit(path, each, score, limits))
    sheet = sheet_from_rows("csv", _rows(path, separator, limits), score, limits)
    sheet.separator = separator
    with path.open(encoding="utf-8", newline="") as file:
        head = file.read(2**16)
    # DuckDB takes neither a quotation mark after a space, nor a header on several lines.
    if not re.search(rf'[{separator}] +"', head) and not any(
        line.count('"') % 2 for line in head.split("\n")[: sheet.header_line]
    ):
        sheet.path = path
    return sheet


def _fit(
    path: Path, separator: str, score: HeaderScore, limits: Limits
) -> tuple[int, bool, float, int]:
    """How well a separator explains the first rows: by known headers, and then by even widths."""
    head: list[Row] = []
    with suppress(Refusal):  # if the best separator is refused too, the real reading says so
        head.extend(head_of(_rows(path, separator, limits)))
    if (header := find_header(head, score)) is None:
        return -1, False, 0.0, 0
    width = len(header.cells)
    below = [len(row.cells) == width for row in head if row.line >= header.line]
    return score(header.cells), width > 1, sum(below) / len(below), width


def _rows(path: Path, separator: str, limits: Limits) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE))
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(
            text_lines(file, limits), delimiter=separator, strict=True, skipinitialspace=True
        )
        line = 1
        try:
            for cells in reader:
                if line > 1 or not separator.join(cells).lower().startswith("sep="):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            if "field limit" in str(error):
                raise long_cell(line, limits) from None
            detail = (
                f"Line {line} has a quotation mark that is not closed at the end of its cell. "
                'Close it, and write a quotation mark inside a cell twice ("").'
            )
            raise Refusal("broken_quoting", detail, line=line) from None


def text_lines(file: TextIO, limits: Limits) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE:
            raise long_cell(number, limits)
        yield (
            re.sub(r'"\s+$', '"\n', line)
            if line.rstrip("\r\n").endswith(" ")
            else line.rstrip("\x1a")
        )
