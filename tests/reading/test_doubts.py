"""A file that could be read in two ways, or not at all, gets a message that says what to do."""

import gzip
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter

from pawspan.engine.notices import Refusal
from pawspan.ingest import duck, staging
from pawspan.ingest.options import Limits, ReadOptions
from pawspan.ingest.reader import read_dataset
from tests.support.checks import codes
from tests.support.files import SMALL, as_parquet, as_xlsx, life, read, refusal

COUNTS = "age,deaths,population\n"
DATES = "birth_date,death_date\n"
ROWS = [["age", "deaths", "population"], [0, 1, 10], [1, 2, 10]]


def zipped(name, content):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return out.getvalue()


def with_a_far_cell():
    with xlsxwriter.Workbook(out := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "lifespan")
        sheet.write("XFD1048576", 1)
    return out.getvalue()


REFUSED = {
    "no header": ("1,2,3\n4,5,6\n", "missing_column", '"1", "2", "3"'),
    "a role missing": ("age,deaths,herd\n0,1,9\n", "missing_column", 'columns={"population"'),
    "two for a role": (
        "lifespan,age_at_death\n1,2\n",
        "ambiguous_column",
        '{"age_at_death": "lifespan"}',
    ),
    "a header twice": ("age,deaths,deaths,population\n0,1,2,9\n", "ambiguous_column", "deaths #2"),
    "a number": ("Dog number,lifespan\n7,1.5\n", "ambiguous_column", '{"count": "Dog number"}'),
    "duration": ("entry_age,duration,died\n1,2,1\n", "ambiguous_duration", "follow_up"),
    "date order": (DATES + "01/02/2010,03/04/2020\n", "ambiguous_date_order", "date_order=dmy"),
    "two date orders": (DATES + "13/02/2010,03/14/2020\n", "mixed_date_orders", "Line 2"),
    "decimal": ("age;deaths;population\n0;5;1.234\n1;6;950\n", "ambiguous_number", "decimal="),
    "months": ("lifespan\n140\n96\n30\n", "age_too_large", "age_unit"),
    "a band made a date": (
        COUNTS + "0,1,9\n05-Sep,1,9\n",
        "bad_row",
        'Line 3, column "age": "05-Sep" is a date',
    ),
    "the same in a workbook": (as_xlsx([*ROWS, [date(2024, 9, 5), 1, 9]]), "bad_row", '"5-9"'),
    "a word for a count": (COUNTS + "0,five,9\n1,1,9\n", "bad_row", 'Line 2, column "deaths"'),
    "a missing count": (COUNTS + "0,1,9\n1,NA,9\n", "bad_row", "Line 3"),
    "a negative count": (COUNTS + "0,-1,9\n", "bad_row", "negative"),
    "an infinite count": (COUNTS + "0,1,inf\n", "bad_row", "not a number"),
    "deaths of nobody": (COUNTS + "0,1,0\n", "bad_row", "no population"),
    "a cell too many": (COUNTS + "0,1,9\n1,1,1,200\n", "bad_row", "Line 3 has 4 cells"),
    "an age twice": (COUNTS + "0,1,9\n1,1,9\n0,2,9\n", "repeated_age", "Line 4"),
    "the same beside a rate": (
        "age,deaths,population,mx\n0,1,9,.1\n0,2,9,.2\n",
        "repeated_age",
        "line 2",
    ),
    "a gap in bands": (
        COUNTS + "0-1,1,9\n1-2,1,9\n3-4,1,9\n4+,1,9\n",
        "bands_not_contiguous",
        "Line 3",
    ),
    "a gap in whole bands": (
        COUNTS + "0,1,9\n1-4,1,9\n10-14,1,9\n",
        "bands_not_contiguous",
        "Line 3",
    ),
    "q over 1": ("age,qx\n0,0.5\n1,12\n", "bad_row", "more than 1"),
    "outcomes in words": (
        "exit_age,outcome\n1,Adopted\n2,Died\n3,Moved\n",
        "died_values_needed",
        '"Adopted"',
    ),
    "outcomes as 1 and 2": (
        "exit_age,status\n1,1\n2,2\n3,1\n",
        "died_values_needed",
        "died_values",
    ),
    "living with no end": (
        DATES + "2010-01-01,2020-01-01\n2015-01-01,\n",
        "study_end_needed",
        "line 3",
    ),
    "living with no age": ("lifespan,died\n3,1\n,0\n", "exit_age_needed", "line 3"),
    "an open band too soon": (
        COUNTS + "0,1,9\n1+,1,9\n2,1,9\n",
        "bands_not_contiguous",
        "overlaps",
    ),
    "only a header": (COUNTS, "empty_file", "no rows"),
    "only spaces": (" \n\n", "empty_file", "no rows"),
    "an open quotation": (COUNTS + '0,"1,9\n1,1,9\n', "broken_quoting", "Line 2"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unsupported_format", "not text"),
    "a web page": ("<html><table></table></html>", "unsupported_format", "HTML"),
    "a zip of none": (zipped("folder/", ""), "unsupported_format", "zip"),
    "a cut workbook": (as_xlsx(ROWS)[:900], "unreadable_workbook", "damaged"),
    "a cut gzip": (gzip.compress(COUNTS.encode())[:20], "unreadable_gzip", "cut short"),
    "a cut Parquet file": (as_parquet(ROWS)[:90], "unreadable_parquet", "cut short"),
    "cut JSON": ('[{"lifespan": 1}, {"life', "invalid_json", "row 2"),
    "NaN in JSON": ('[{"lifespan": NaN}]', "invalid_json", "as null"),
    "a JSON key twice": ('[{"lifespan": 1, "lifespan": 2}]', "invalid_json", "twice"),
    "two sheets": (as_xlsx(ROWS, Cats=ROWS), "ambiguous_sheet", '"Cats", "Data"'),
    "deep JSON": ('[{"lifespan": ' + "[" * 5000 + "]" * 5000 + "}]", "json_too_deep", "20 deep"),
    "many columns": ("lifespan" + ",x" * 600 + "\n1\n", "too_many_columns", "500"),
    "a long cell": ("lifespan,note\n1," + "x" * 40_000 + "\n", "cell_too_long", "Line 2"),
    "billions of cells": (with_a_far_cell(), "unreadable_workbook", "too many cells"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_the_refusal_names_the_cause(case):
    content, code, words = REFUSED[case]
    found = refusal(content)
    assert found.code == code, found.detail
    assert words in found.detail


@pytest.mark.parametrize(
    ("case", "options", "first_row"),
    [
        ("a role missing", {"columns": {"population": "HERD"}}, {"population": 9}),
        ("two for a role", {"columns": {"age_at_death": "age_at_death"}}, {"age": 2}),
        ("duration", {"columns": {"follow_up": "duration"}}, {"exit_age": 3}),
        ("duration", {"columns": {"exit_age": "duration"}}, {"exit_age": 2}),
        (
            "date order",
            {"date_order": "mdy"},
            {"age": (date(2020, 3, 4) - date(2010, 1, 2)).days / 365.25},
        ),
        ("decimal", {"decimal": "comma"}, {"population": 1234}),
        ("months", {"age_unit": "months"}, {"age": 140 / 12}),
        ("outcomes in words", {"died_values": ["died"]}, {"died": False}),
        ("a number", {"columns": {"count": None}}, {"count": 1}),
        ("two sheets", {"sheet": "cats"}, {"deaths": 1}),
        ("living with no end", {"study_end": date(2021, 1, 1)}, {"died": True}),
    ],
)
def test_the_parameter_that_a_refusal_names_settles_it(case, options, first_row):
    sample = read(REFUSED[case][0], **options)[0].reading.sample[0]
    assert {name: sample[name] for name in first_row} == pytest.approx(first_row)


@pytest.mark.parametrize(
    ("labels", "starts"),
    [
        ("0-1 1-2 2-3 3+", [0, 1, 2, 3]),
        ("0 1-4 5-9 10+", [0, 1, 5, 10]),
        ("<1 1-4 5-9 >9", [0, 1, 5, 10]),
        ("<1 1 2 >2", [0, 1, 2, 3]),
        ("0-1 1-5 5-9 >9", [0, 1, 5, 9]),
        ("0-1 2-3 4-5 6+", [0, 2, 4, 6]),
        ("0-0.9 1-4.9 5+", [0, 1, 5]),
        ("0-5mo 6-11mo 1-2y 3+", [0, 0.5, 1, 3]),
    ],
)
def test_contiguity_tells_what_band_labels_mean(labels, starts):
    assert (
        life(COUNTS + "".join(f"{label},1,50\n" for label in labels.split())).age.tolist() == starts
    )


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("lifespan\n1,5\n2,125\n", "age", [1.5, 2.125]),
        ("lifespan;sex\n1,125;F\n2;M\n", "age", [1.125, 2]),
        ('age,deaths,population\n0,"1,200","35,000"\n', "population", [35_000]),
        ("age;deaths;population\n0;1.200;35.500\n", "population", [35_500]),
        ("age,deaths,population\n0,5.000,100.000\n", "population", [100]),
        ("age;deaths;population\n0;5;1.234\n1;6;1.234.567\n", "population", [1234, 1_234_567]),
        ("age\tdeaths\tpopulation\n0\t5\t1 234\n", "population", [1234]),
        ("age,qx\n0,1.5%\n", "qx", [0.015]),
        ("Age (Months),died\n18,yes\n2 years,no\n", "exit_age", [1.5, 2]),
    ],
)
def test_a_column_is_read_as_a_whole(text, name, values):
    assert [row[name] for row in read(text)[0].reading.sample] == values


def test_bad_rows_are_listed_by_their_true_lines_and_counted_in_a_warning():
    text = 'Title\n\nlifespan,note\n1.5,"two\nlines"\nold,\n\n2.5,\n-1,\n3.5,a,b\n'
    text += ",x\n99,\n4.5,\n5.5,\n6.5,\n"
    dataset, rejects = read(text)
    assert [(each["line"], each["column"], each["value"], each["code"]) for each in rejects] == [
        (6, "lifespan", "old", "unreadable_value"),
        (9, "lifespan", "-1", "unreadable_value"),
        (10, None, None, "malformed_row"),
        (11, "lifespan", None, "missing_value"),
        (12, "lifespan", "99", "age_too_large"),
    ]
    assert (dataset.rows, dataset.rejected) == (5, 5)
    assert {"rows_rejected", "many_rows_rejected"} <= codes(life(text, {"options": SMALL}).warnings)


def test_one_bad_row_in_a_hundred_is_counted_but_is_not_many():
    assert codes(read("lifespan\n" + "1.5\n" * 99 + "old\n")[0].warnings) == {"rows_rejected"}


def test_reading_row_by_row_agrees_with_duckdbs_own_reader(monkeypatch):
    text = 'lifespan,breed\n1.5,"Lab, black"\n 2.5 ,"a ""b"""\nold,\n,\n"",x\n3.5,é\n'
    monkeypatch.setattr(staging, "_copy_rows", None)
    direct = read(text)
    monkeypatch.undo()
    monkeypatch.setattr(staging, "_copy_regular_text", lambda *_: False)
    assert read(text) == direct
    assert [each["line"] for each in direct[1]] == [4, 6]


@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"lifespan\n" + b"1\n" * 10**6), zipped("xl/a", "1" * 10**6)],
    ids=["gzip", "xlsx"],
)
def test_a_file_that_unpacks_past_the_limit_is_refused(content, tmp_path):
    (path := tmp_path / "bomb").write_bytes(content)
    limits = Limits(unpacked_bytes=10**5, workbook_bytes=10**5)
    with duck.connect(tmp_path) as connection, pytest.raises(Refusal, match="Unpacked"):
        read_dataset(connection, path, tmp_path, ReadOptions(), limits=limits)
