"""What is written to a workbook is what another reader finds there."""

import io
import zipfile
from xml.etree import ElementTree as ET

import numpy as np
from python_calamine import CalamineWorkbook

from pawspan.exports.spreadsheets import to_xlsx

TEXTS = [
    "=1+1",
    "<r>&</r>",
    " a ",
    "a\nb",
    "a\r\nb",
    "_x0041_",
    "犬 🐕",
    "007",
    '"',
    "</sheetData>",
]


def sheets_of(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_any_text_comes_back_as_text_in_the_header_and_below_it():
    content = to_xlsx({"Texts": [TEXTS, TEXTS]})
    assert sheets_of(content) == {"Texts": [TEXTS, TEXTS]}
    sheet = ET.fromstring(zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml"))
    assert sheet.find(".//{*}f") is None
    assert sheet.find("{*}dimension").get("ref") == "A1:J2"


def test_numbers_keep_every_digit_and_empty_cells_keep_the_others_in_place():
    wide = [*range(30)]
    rows = [["a"], [0.1 + 0.2, None, np.float64(1e-7), "", 1, True, float("inf"), "\0"], [], wide]
    found = sheets_of(to_xlsx({"First": [["x"]], "Empty": [], "Numbers": rows}))
    assert (found["First"], found["Empty"]) == ([["x"]], [])
    assert found["Numbers"][1][:8] == [0.1 + 0.2, "", 1e-7, "", 1, "True", "inf", "\ufffd"]
    assert found["Numbers"][2:] == [[""] * 30, wide]
