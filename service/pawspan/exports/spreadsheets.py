"""Rows as CSV or xlsx, with no cell that a spreadsheet would run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Any

import xlsxwriter

from pawspan.exports.text import printable

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NUMBER = re.compile(r" *[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+)?%? *")
_NUMBERS = (int, float)
_ROWS_FITTED = 200  # measuring all of 10,000 rows takes as long as writing them

Rows = Iterable[Sequence[object]]


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@", "＝"))
    return "'" * risky + printable(cell)


def to_csv(rows: Rows) -> bytes:
    out = io.BytesIO()  # a StringIO takes four bytes for each character
    with io.TextIOWrapper(out, "utf-8", newline="", write_through=True) as text:
        csv.writer(text).writerows(map(_inert, row) for row in rows)
        return out.getvalue()


def to_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    """The first row of each sheet is its header."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # the same table, the same bytes
        bold = workbook.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            lines = enumerate(rows)
            _write(sheet, islice(lines, 1), bold)
            _write(sheet, islice(lines, _ROWS_FITTED))
            sheet.autofit(600)
            _write(sheet, lines)
    return out.getvalue()


def _write(sheet: Any, lines: Iterable[tuple[int, Sequence[object]]], style: Any = None) -> None:
    for line, row in lines:
        for column, cell in enumerate(row):
            if isinstance(cell, _NUMBERS) and not isinstance(cell, bool):
                sheet.write_number(line, column, cell)
            elif cell not in (None, ""):
                sheet.write_string(line, column, printable(str(cell))[:32_767], style)
