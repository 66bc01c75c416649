"""The cells of an xlsx workbook, of which none is ever a formula.

xlsxwriter takes ten times as long over each cell, and a batch may have a million.
"""

import math
import re
from collections.abc import Iterator, Sequence
from html import escape
from itertools import islice

from xlsxwriter.utility import xl_col_to_name

from pawspan.exports.text import printable

_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_NUMBERS = (int, float)
_LONGEST = 32_767
_READ_AS_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)|\r")


class SheetWriter:
    """Sheets name each text by its place in the one list that `shared_strings` then gives."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}

    def filled(self, sheet: str, rows: Sequence[Sequence[object]]) -> Iterator[str]:
        """A sheet's XML with these rows in place of its own. The first gets the first style."""
        letters = [*map(xl_col_to_name, range(max([1, *map(len, rows)])))]
        start, rest = re.split("(?<=<sheetData>).*(?=</sheetData>)", sheet)
        extent = f"A1:{letters[-1]}{len(rows) or 1}"
        yield start.replace('<dimension ref="A1"', f'<dimension ref="{extent}"')
        for line, row in enumerate(rows, 1):
            after = f'{line}"' if line > 1 else '1" s="1"'
            cells = [
                f'<c r="{letter}{after}{self._value(cell)}</v></c>'
                for letter, cell in zip(letters, row, strict=False)
                if cell is not None and cell != ""
            ]
            yield f'<row r="{line}">{"".join(cells)}</row>'
        yield rest

    def _value(self, cell: object) -> str:
        """The end of a cell's opening tag, and its value."""
        if isinstance(cell, _NUMBERS) and not isinstance(cell, bool) and math.isfinite(cell):
            return f"><v>{cell}"
        return f' t="s"><v>{self._places.setdefault(str(cell), len(self._places))}'

    def shared_strings(self) -> Iterator[str]:
        yield f'<?xml version="1.0" encoding="UTF-8"?>\n<sst xmlns="{_NAMESPACE}">'
        items = map(_item, self._places)
        while some := "".join(islice(items, 1000)):
            yield some
        yield "</sst>"


def _item(text: str) -> str:
    text = escape(printable(text[:_LONGEST]), quote=False)
    if "_x" in text or "\r" in text:
        text = _READ_AS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return f'<si><t xml:space="preserve">{text}</t></si>'
