"""Rows as CSV or xlsx, with no cell that a spreadsheet would run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

import xlsxwriter

from pawspan.exports.text import printable

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NUMBER = re.compile(r" *[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+)?%? *")

Rows = Iterable[Sequence[object]]


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@", "＝"))
    return "'" * risky + printable(cell)


def to_csv(rows: Rows) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(map(_inert, row) for row in rows)
    return out.getvalue().encode()


def to_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    """The first row of each sheet is its header."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # the same table, the same bytes
        bold = workbook.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, int | float) and not isinstance(cell, bool):
                        sheet.write_number(line, column, cell)
                    elif cell is not None:
                        sheet.write_string(
                            line, column, printable(str(cell))[:32_767], None if line else bold
                        )
            sheet.autofit(600)
    return out.getvalue()
