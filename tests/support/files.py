"""Reading made-up files with no server, and saving rows in each container."""

import csv
import gzip
import io
import json
import tempfile
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from pawspan.building.local import open_file
from pawspan.building.request import Recipe
from pawspan.engine.notices import Refusal
from pawspan.ingest.options import ReadOptions

SMALL = {"min_deaths": 1, "min_open_deaths": 1}


@contextmanager
def opened(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = content if isinstance(content, Path) else Path(folder) / "sample"
        if not isinstance(content, Path):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_file(path, ReadOptions(**options)) as file:
            yield file


def read(content, **options):
    """The dataset's description, and its rejects."""
    with opened(content, **options) as file:
        lines = file.dataset.rejects.read_text().splitlines()
        return file.dataset.description, [json.loads(line) for line in lines]


def build(content, recipe=None, **options):
    with opened(content, **options) as file:
        return file.build(Recipe.model_validate(recipe or {}))


def life(content, recipe=None, **options):
    (only,) = build(content, recipe, **options).tables
    return only.life


def refusal(content, recipe=None, **options):
    with pytest.raises(Refusal) as caught:
        build(content, recipe, **options)
    return caught.value


def as_csv(rows, separator=",", end="\n", **more):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **more).writerows(rows)
    return out.getvalue()


def as_columns(columns):
    return as_csv([list(columns), *zip(*(each.tolist() for each in columns.values()), strict=True)])


def as_objects(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def as_xlsx(rows, **other_sheets):
    out = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy", "strings_to_formulas": False}
    with xlsxwriter.Workbook(out, options) as workbook:
        for name, cells in {**other_sheets, "Data": rows}.items():
            sheet = workbook.add_worksheet(name)
            for line, row in enumerate(cells):
                sheet.write_row(line, 0, row)
    return out.getvalue()


def as_xls(rows):
    workbook, out = xlwt.Workbook(), io.BytesIO()
    sheet, dated = workbook.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for line, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(line, at, cell, *([dated] if isinstance(cell, date) else []))
    workbook.save(out)
    return out.getvalue()


def as_ods(rows):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            if isinstance(cell, date):
                made = table.TableCell(valuetype="date", datevalue=cell.isoformat())
            elif isinstance(cell, int | float):
                made = table.TableCell(valuetype="float", value=cell)
            else:
                made = table.TableCell(**({"valuetype": "string"} if cell else {}))
                made.addElement(text.P(text=cell or ""))
            line.addElement(made)
    document.spreadsheet.addElement(sheet)
    document.save(out := io.BytesIO())
    return out.getvalue()


def as_parquet(rows):
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        Path(folder, "in.csv").write_text(as_csv(rows))
        connection.execute(f"COPY (FROM '{folder}/in.csv') TO '{folder}/out.parquet'")
        return Path(folder, "out.parquet").read_bytes()


CONTAINERS = {
    "tsv": lambda rows: as_csv(rows, "\t"),
    "semicolons": lambda rows: as_csv(rows, ";"),
    "bars": lambda rows: as_csv(rows, "|"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "crlf": lambda rows: as_csv(rows, end="\r\n"),
    "cr": lambda rows: as_csv(rows, end="\r"),
    "utf-8 with a mark": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "utf-16 with no mark": lambda rows: as_csv(rows).encode("utf-16-le"),
    "windows-1252": lambda rows: as_csv([["Données de la clinique"], *rows]).encode("cp1252"),
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "json": lambda rows: json.dumps(as_objects(rows), default=str),
    "wrapped json": lambda rows: json.dumps(
        {"n": 1, "rows": as_objects(rows)}, default=str, indent=1
    ),
    "json lists": lambda rows: json.dumps(rows, default=str),
    "json lines": lambda rows: "\n".join(json.dumps(row, default=str) for row in as_objects(rows)),
    "xlsx": as_xlsx,
    "xlsx behind a notes sheet": lambda rows: as_xlsx(rows, Notes=[["About"], ["Made in 2024"]]),
    "xls": as_xls,
    "ods": as_ods,
    "parquet": as_parquet,
}
