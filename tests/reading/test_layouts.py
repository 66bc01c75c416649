"""Life tables as demographers and actuaries hold them, and workbooks that hide things."""

import io
import zipfile
from datetime import date
from pathlib import Path

import pymort
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from pawspan.exports.xtbml import table_xtbml
from pawspan.reference import bundled
from tests.support.checks import codes
from tests.support.choices import chosen
from tests.support.files import as_csv, as_xlsx, build, life, read, refusal

DOGS = bundled.tables()["us-dogs"].life
AGES = range(18)


def by_age(*headers, row):
    return [*headers, *([age, *row(age)] for age in AGES)]


def test_the_human_mortality_databases_text():
    title = "Dogland, {} (period 1x1), Total\tLast modified: 01 Jan 2020;  Methods Protocol: v6\n\n"
    rows = "".join(
        f"  {year} {str(x) + '+' * (x == 17):>9}  {DOGS.mx[x]:.5f}  {DOGS.qx[x]:.5f}"
        f"  {DOGS.ax[x]:.2f}  {DOGS.lx[x]:7.0f} {DOGS.lx[x] * DOGS.qx[x]:7.0f}"
        f" {DOGS.nLx[x]:7.0f}  {DOGS.ex[x]:.2f}\n"
        for year in (2000, 2001)
        for x in AGES
    )
    content = title.format("Life tables") + "  Year  Age  mx  qx  ax  lx  dx  Lx  ex\n" + rows
    (by_year,) = refusal(content).facts["choices"]
    tables = build(content, by_year["parameters"]).tables
    assert [each.life.ex[0] for each in tables] == pytest.approx([DOGS.ex[0]] * 2, abs=1e-3)

    rows = "".join(f" 2000 {x} {DOGS.mx[x]:.6f} 0.5 0.4\n" for x in AGES) + " 2000 18+ . . .\n"
    rates = title.format("Death rates") + " Year Age Female Male Total\n" + rows
    assert life(rates, {"where": {"sex": "Female"}}).ex == pytest.approx(DOGS.ex, abs=1e-4)


@pytest.mark.parametrize(
    "rows",
    [
        by_age(["Age", "mx"], row=lambda x: [DOGS.mx[x]]),
        by_age(["Age", "Death rate per 1,000"], row=lambda x: [1000 * DOGS.mx[x]]),
        by_age(["Age", "Deaths", "Exposures"], row=lambda x: [DOGS.deaths[x], DOGS.population[x]]),
        by_age(["Age", "qx (%)", "ex"], row=lambda x: [100 * DOGS.qx[x], DOGS.ex[x]]),
        by_age(
            ["Age", "qx", "ex"], ["years", "‰", ""], row=lambda x: [1000 * DOGS.qx[x], DOGS.ex[x]]
        ),
        by_age(["Age", "lx", "Lx"], row=lambda x: [DOGS.lx[x], DOGS.nLx[x] if x == 17 else ""]),
    ],
    ids=lambda rows: " ".join(rows[0]),
)
def test_each_way_of_writing_a_table_gives_it(rows):
    assert life(as_csv(rows)).ex[1:] == pytest.approx(DOGS.ex[1:])


def test_a_rate_that_is_too_large_offers_the_units_that_fit():
    content = as_csv(by_age(["Age", "mx"], row=lambda x: [1000 * DOGS.mx[x]]))
    assert life(content, **refusal(content).facts["choices"][1]["parameters"]).ex == pytest.approx(
        DOGS.ex
    )


def counts(x):
    return [DOGS.deaths[x], DOGS.population[x], 2 * DOGS.deaths[x], DOGS.population[x]]


@pytest.mark.parametrize(
    ("rows", "name", "groups"),
    [
        (
            by_age(
                ["", "Female", "", "Male", ""], ["Age", *["Deaths", "Exposure"] * 2], row=counts
            ),
            "sex",
            ["Female", "Male"],
        ),
        (
            by_age(
                ["Table 1"], ["Age", "Beagle", "", "Pug", ""], ["", *["dx", "Px"] * 2], row=counts
            ),
            "group",
            ["Beagle", "Pug"],
        ),
        (
            by_age(
                ["Age", "Deaths", "", "Population", ""],
                ["", *[2019, 2020] * 2],
                row=lambda x: counts(x)[::2] + counts(x)[1::2],
            ),
            "year",
            ["2019", "2020"],
        ),
        (
            by_age(["age", "deaths_f", "population_f", "deaths_m", "population_m"], row=counts),
            "sex",
            ["f", "m"],
        ),
    ],
)
@pytest.mark.parametrize("save", [as_csv, as_xlsx])
def test_a_column_for_each_group_becomes_a_stratum(rows, name, groups, save):
    first, second = build(save([*rows, ["Source: made up"]]), {"group_by": [name]}).tables
    assert [first.stratum[name], second.stratum[name]] == groups
    assert (first.life.ex, second.life.mx) == (pytest.approx(DOGS.ex), pytest.approx(2 * DOGS.mx))


def test_columns_of_sexes_that_do_not_say_what_they_hold_are_asked_about():
    content = as_csv(by_age(["Age", "Male", "Female"], row=lambda x: [DOGS.mx[x]] * 2))
    mx = refusal(content).facts["choices"][-1]["parameters"]
    assert life(content, {"where": {"sex": "Male"}}, **mx).ex == pytest.approx(DOGS.ex)
    vague = as_csv(by_age(["Age", "Mortality rate"], row=lambda x: [DOGS.mx[x]]))
    assert chosen(vague, "mx").ex == pytest.approx(DOGS.ex)


def test_xtbml_loads_with_its_caveats():
    ours = life(table_xtbml(bundled.tables()["us-dogs"]), species="dog")
    assert ours.qx[:17] == pytest.approx(DOGS.qx[:17])
    assert "Banfield" in next(
        each.message for each in ours.warnings if each.code == "file_comments"
    )
    path = Path(pymort.__file__).parent / "table_xml/t1002.xml"  # select and ultimate
    ultimate = pymort.MortXML(path.read_text(encoding="utf-8-sig")).Tables[1].Values["vals"]
    theirs = life(path)
    assert theirs.qx[:-1] == pytest.approx(ultimate.to_numpy()[: len(theirs.qx) - 1])
    assert "select_rates_unused" in codes(theirs.warnings)
    assert refusal('<?xml version="1.0"?><!DOCTYPE x []><XTbML/>').code == "unsupported_format"
    assert refusal(f"<XTbML>{' ' * 2**26}</XTbML>").code == "unpacked_too_large"


def test_html_with_spans_and_without_end_tags():
    page = """<html><table><tr><td>Menu</table><table><tr><th colspan=2>Our dogs
        <tr><th>Breed<th>Life<br>span
        <tr><td rowspan="2">Pug &amp; Beagle<td>1.5<tr><td>2.5</table>"""
    tables = build(page, {"group_by": ["breed"], "options": {"min_open_deaths": 1}}).tables
    assert [(each.stratum, each.life.ex[0]) for each in tables] == [({"breed": "Pug & Beagle"}, 2)]


def test_a_zip_of_one_file_is_that_file():
    def zipped(**files):
        with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
            for name, content in {"__MACOSX/._data": "x", **files}.items():
                archive.writestr(name, content)
        return out.getvalue()

    dataset, _ = read(zipped(data=as_xlsx([["lifespan"], [1.5]])))
    assert (dataset.reading.compression, dataset.reading.format, dataset.rows) == ("zip", "xlsx", 1)
    assert "2 files" in refusal(zipped(a="lifespan\n1\n", b="lifespan\n2\n")).detail


HEADERS = ["breed", "birth_date", "death_date"]
DAYS = [["2010-01-01", "2015-06-01"], ["2010-01-01"], ["2010-01-01"]]


def xlsx(write):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADERS)
        sheet.merge_range(1, 0, 3, 0, "Pug")
        for line, row in enumerate(DAYS, 1):
            sheet.write_row(line, 1, row)
        write(sheet)
    return out.getvalue()


def without_place(content, cell):
    """A cell need not give its place, and then follows the one before it."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(f'<c r="{cell}"'.encode(), b"<c"))
    return out.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write_merge(1, 3, 0, 0, "Pug")
    for line, row in enumerate([HEADERS, *DAYS]):
        for at, cell in enumerate(row, bool(line)):
            sheet.write(line, at, cell)
    sheet.row(2).set_cell_error(2, "#N/A!")
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods(shown):
    def cell(value, **more):
        made = table.TableCell(**more, **({"valuetype": "string"} if value else {}))
        if value:
            made.addElement(text.P(text=value))
        return made

    rows = [
        [*map(cell, HEADERS)],
        [cell("Pug", numberrowsspanned=3, numbercolumnsspanned=1), *map(cell, DAYS[0])],
        [table.CoveredTableCell(), *map(cell, DAYS[1]), cell(shown, formula="of:=NA()")],
        [table.CoveredTableCell(), *map(cell, DAYS[2])],
    ]
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for each in cells:
            row.addElement(each)
    document.spreadsheet.addElement(sheet)
    document.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        xlsx(lambda sheet: sheet.write_formula(2, 2, "=NA()", None, "#N/A")),
        xlsx(lambda sheet: sheet.write_formula(2, 2, "=B3+1000")),  # saved as 0, to be calculated
        without_place(xlsx(lambda sheet: sheet.write_formula(2, 2, "=B3+1000")), "C3"),
        xls(),
        ods("#N/A"),
        ods(""),
    ],
    ids=["xlsx error", "xlsx formula", "xlsx unplaced", "xls error", "ods error", "ods formula"],
)
def test_a_broken_cell_is_no_blank_and_a_merged_one_fills_its_range(content):
    end = {"study_end": date(2020, 1, 1)}
    assert [(each["line"], each["column"]) for each in read(content, **end)[1]] == [
        (3, "death_date")
    ]
    recipe = {"where": {"breed": "Pug"}, "options": {"min_open_deaths": 1}}
    assert life(content, recipe, **end).population.sum() == pytest.approx(15.41, abs=0.01)
