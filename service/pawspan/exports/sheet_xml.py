"""The rows of an xlsx sheet, in which no cell is ever a formula.

xlsxwriter takes ten times as long over each cell, and a batch may have a million.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from html import escape

from xlsxwriter.utility import xl_col_to_name

from pawspan.exports.text import printable

_LONGEST = 32_767
_READ_AS_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)|\r")


def text_of(cell: object) -> str:
    return "" if cell is None else printable(str(cell))[:_LONGEST]


def filled(sheet: str, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """A sheet's XML with these rows in place of its own. The first gets the first style."""
    letters = [*map(xl_col_to_name, range(max(1, *map(len, rows))))]
    start, rest = re.split("(?<=<sheetData>).*(?=</sheetData>)", sheet)
    yield start.replace('<dimension ref="A1"', f'<dimension ref="A1:{letters[-1]}{len(rows)}"')
    value_of = lru_cache(maxsize=1024, typed=True)(_value)
    for line, row in enumerate(rows, 1):
        after = f'{line}"' if line > 1 else '1" s="1"'
        cells = [
            f'<c r="{letter}{after}{value}</c>'
            for letter, value in zip(letters, map(value_of, row), strict=False)
            if value
        ]
        yield f'<row r="{line}">{"".join(cells)}</row>'
    yield rest


def _value(cell: object) -> str:
    """The end of a cell's opening tag and what follows it, or nothing for an empty cell."""
    if isinstance(cell, (int, float)) and not isinstance(cell, bool) and math.isfinite(cell):
        return f"><v>{cell}</v>"
    if not (text := text_of(cell)):
        return ""
    if "_x" in text or "\r" in text:
        text = _READ_AS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    kept = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{kept}>{escape(text, quote=False)}</t></is>'
