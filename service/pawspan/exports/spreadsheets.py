"""Rows as CSV or xlsx, with no cell that a spreadsheet would run as a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

import xlsxwriter
from xlsxwriter.utility import cell_autofit_width

from pawspan.exports.sheet_xml import SheetWriter
from pawspan.exports.text import printable

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NUMBER = re.compile(r" *[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+)?%? *")
_ROWS_FITTED, _WIDEST_PIXELS = 200, 600

Rows = Iterable[Sequence[object]]


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or (cell[:1].isalnum() and cell.isprintable()):
        return cell
    if _NUMBER.fullmatch(cell):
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
    named = {name: list(rows) for name, rows in sheets.items()}
    writer, out = SheetWriter(), io.BytesIO()
    with (
        zipfile.ZipFile(_frame(named)) as frame,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        written = {}
        for at, rows in enumerate(named.values(), 1):
            name = f"xl/worksheets/sheet{at}.xml"
            written[name] = writer.filled(frame.read(name).decode(), rows)
        written["xl/sharedStrings.xml"] = writer.shared_strings()
        kept = {
            name: [frame.read(name).decode()] for name in frame.namelist() if name not in written
        }
        for name, pieces in (*kept.items(), *written.items()):
            with book.open(name, "w") as part:
                part.writelines(map(str.encode, pieces))
    return out.getvalue()


def _frame(sheets: Mapping[str, Sequence[Sequence[object]]]) -> io.BytesIO:
    """The workbook without its cells."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # the same table, the same bytes
        bold = workbook.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.write_string(0, 0, name, bold)  # or it would have no styles or shared strings
            for at in range(len(rows[0]) if rows else 0):
                shown = (_shown(row[at]) for row in rows[:_ROWS_FITTED] if at < len(row))
                width = cell_autofit_width(max(shown, key=len)[:_WIDEST_PIXELS])
                sheet.set_column_pixels(at, at, min(width + 14, _WIDEST_PIXELS))
    return out


def _shown(cell: object) -> str:
    return f"{cell:.9g}" if isinstance(cell, float) else str(cell or "")
