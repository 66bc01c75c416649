"""Each kind of file, saved in each way that people save files, gives the clean file's table."""

from datetime import date, timedelta
from functools import cache

import pytest

from tests.support.checks import codes
from tests.support.files import CONTAINERS, as_csv, as_xlsx, life, read
from tests.support.needs import outside, published, rows_of


def day(offset):
    return date(2010, 1, 13) + timedelta(offset)


SAMPLES = {
    "counts": [
        ["age", "deaths", "population"],
        *([age, 40 * (age + 1), 12_500.5 - 2000 * age] for age in range(6)),
    ],
    "deaths": [
        ["age_at_death", "sex"],
        *([0.25 + 0.35 * i, "Female" if i % 2 else "Male"] for i in range(16)),
    ],
    "records": [
        ["birth_date", "entry_date", "exit_date", "died"],
        *(
            [day(i), day(i + 9), day(200 + 70 * i), "no" if i % 4 == 0 else "yes"]
            for i in range(20)
        ),
    ],
    "visits": [
        ["animal_id", "birth_date", "visit_date", "death_date", "weight_kg"],
        *(
            [f"P{i}", day(i), day(30 + 365 * year), day(60 + 365 * i) if i < 5 else None, 4.5 + i]
            for i in range(8)
            for year in range(i + 1)
        ),
    ],
}
WORDINGS = {
    "age": "Age (years)",
    "deaths": "Number of deaths",
    "population": "P(x)",
    "age_at_death": "Lifespan",
    "sex": "Gender",
    "birth_date": "D.O.B.",
    "entry_date": "Policy start",
    "exit_date": "Last seen",
    "died": "Dead?",
    "animal_id": "PatientID",
    "visit_date": "Date of visit",
    "death_date": "Date of Death",
    "weight_kg": "Weight (kg)",
}


def cells(kind, change, separator=","):
    return lambda rows: as_csv(
        [
            rows[0],
            *(
                [change(cell) if isinstance(cell, kind) else cell for cell in row]
                for row in rows[1:]
            ),
        ],
        separator,
    )


def headers(change):
    return lambda rows: as_csv([list(map(change, rows[0])), *rows[1:]])


def untidy(rows):
    blank = [None] * (len(rows[0]) + 2)
    middle = [[None, *row, None] for row in rows]
    return [
        ["Deaths at our clinic"],
        [],
        *middle[:3],
        blank,
        *middle[3:],
        [],
        ["Source: our own records, 2024"],
    ]


FORMS = CONTAINERS | {
    "title, gaps and a note": lambda rows: as_csv(untidy(rows)),
    "the same in a workbook": lambda rows: as_xlsx(untidy(rows)),
    "a total": lambda rows: as_csv([*rows, ["Total", *[99] * (len(rows[0]) - 1)]]),
    "a repeated header": lambda rows: as_csv([*rows[:3], rows[0], *rows[3:]]),
    "a separator line": lambda rows: "sep=;\n" + as_csv(rows, ";"),
    "spaces round cells": lambda rows: as_csv(rows).replace(",", " , "),
    "reversed rows": lambda rows: as_csv([rows[0], *rows[:0:-1]]),
    "upper-case headers": headers(lambda name: name.upper().replace("_", " ")),
    "camel-case headers": headers(lambda name: name.title().replace("_", "")),
    "other wordings": headers(WORDINGS.get),
    "thousands commas": cells(float, lambda value: f"{value:,.2f}"),
    "decimal commas": cells(
        float, lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")), ";"
    ),
    "NULL for empty": cells(type(None), lambda _: "NULL"),
    "day first": cells(date, lambda value: f"{value:%d/%m/%Y}"),
    "month first, short year": cells(date, lambda value: f"{value.month}/{value.day}/{value:%y}"),
    "month names": cells(date, lambda value: f"{value:%d-%b-%y}"),
    "midnight": cells(date, lambda value: f"{value:%m/%d/%Y} 12:00:00 AM"),
    "serials": cells(date, lambda value: (value - date(1899, 12, 30)).days),
}


@cache
def clean(kind):
    assert read(as_csv(SAMPLES[kind]))[0].kind == kind
    return life(as_csv(SAMPLES[kind]))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_an_ordinary_file_gives_the_clean_files_table(kind, form):
    table = life(FORMS[form](SAMPLES[kind]))
    assert table.deaths.tolist() == clean(kind).deaths.tolist()
    assert table.ex == pytest.approx(clean(kind).ex, rel=1e-12)
    assert table.ex_high == pytest.approx(clean(kind).ex_high, rel=1e-9)
    assert codes(table.warnings) == codes(clean(kind).warnings)


def test_the_dataset_says_how_it_was_read():
    text = "Our dogs\nLifespan (months);Born\n18,5;13/01/2020\n24;14/01/2020\nSource: the clinic\n"
    dataset, _ = read(text.encode("utf-16"))
    reading = dataset.reading
    assert (reading.encoding, reading.separator, reading.header_line) == ("utf-16", ";", 2)
    assert dataset.columns == {"age_at_death": "Lifespan (months)"}
    assert (reading.units, reading.decimal) == (
        {"age_at_death": "months"},
        {"age_at_death": "comma"},
    )
    assert reading.ignored_lines == {5: "a note"}
    assert [row["age"] for row in reading.sample] == [18.5 / 12, 2]


@pytest.mark.parametrize(("species", "e0"), [("dogs", 12.69), ("cats", 11.18)])
@pytest.mark.parametrize("save", [as_csv, CONTAINERS["tsv"], as_xlsx], ids=["csv", "tsv", "xlsx"])
def test_montoyas_table_as_the_paper_prints_it(species, e0, save):
    header = [
        "Age interval in years (x, x + 1)",
        "P(x) total population",
        "d(x) decease population",
    ]
    header += ["m(x)", "q(x)", "l(x)", "L(x)", "T(x)", "e(x)", "95% CI"]
    body = [
        [
            "17+" if row["age"] == "17" else f"{row['age']}–{int(row['age']) + 1}",
            *(f"{int(row[name]):,}" for name in ("population", "deaths")),
            *(row[name] for name in ("mx", "qx")),
            *(f"{int(row[name]):,}" for name in ("lx", "nLx", "Tx")),
            row["ex"],
            f"{row['ex_low']}–{row['ex_high']}",
        ]
        for row in rows_of(published(f"montoya2023_{species}.csv"))
    ]
    footnote = ["P(x), animals at mid-interval; d(x), deaths in the age interval (x, x + 1)."]
    content = save([["TABLE 3 Global life expectancy table."], header, *body, footnote])
    assert read(content)[0].kind == "counts"
    assert round(life(content).ex[0], 2) == e0


@pytest.mark.slow
def test_vetcompass_gives_the_same_e0_from_its_dates_as_from_lifespan():
    workbook = outside("vetcompass_dogs.xlsx")
    dates = {"birth_date": "date_birth", "death_date": "death_date"}
    assert read(workbook, columns=dates)[0].columns.items() >= dates.items()
    assert life(workbook, columns=dates).ex[0] == pytest.approx(life(workbook).ex[0], abs=0.001)


SONOMA = {
    "birth_date": "Date Of Birth",
    "entry_date": "Intake Date",
    "exit_date": "Outcome Date",
    "died": "Outcome Type",
}
AUSTIN = {"birth_date": "date_of_birth", "exit_date": "datetime", "died": "outcome_type"}


@pytest.mark.parametrize(
    ("name", "columns", "died"),
    [
        ("shelter_sonoma.csv", {}, ["EUTHANIZE", "DIED"]),
        ("shelter_sonoma.csv", SONOMA, ["EUTHANIZE", "DIED"]),
        ("shelter_austin.csv", AUSTIN, ["Euthanasia", "Died"]),
        ("shelter_austin.csv", {"exit_age": "age_upon_outcome", "died": "outcome_type"}, ["Died"]),
    ],
)
def test_shelter_files_load_as_they_are_and_every_row_is_accounted_for(name, columns, died):
    dataset, rejects = read(outside(name), columns=columns, died_values=died)
    rows = rows_of(outside(name))
    assert dataset.kind == "records"
    assert dataset.rows + len(rejects) == len(rows)
    assert dataset.rows > 0.75 * len(rows)
    unborn = {line for line, row in enumerate(rows, 2) if row.get("Date Of Birth") == ""}
    assert unborn <= {each["line"] for each in rejects if each["reason"]}
