"""The parsers give the right value, or raise our own error."""

from contextlib import suppress
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pawspan.ingest.values.ages import Band, parse_age, parse_band
from pawspan.ingest.values.cells import Unreadable
from pawspan.ingest.values.dates import parse_date
from pawspan.ingest.values.numbers import parse_number, parse_weight
from pawspan.ingest.values.words import parse_died, parse_score, parse_sex

TODAY = date(2026, 6, 1)
DAY = 1 / 365.25


@pytest.mark.parametrize(
    ("text", "years"),
    {
        "7.5": 7.5,
        "2 years": 2,
        "1 weeks": 7 * DAY,
        "4 yrs 8 mo": 4 + 8 / 12,
        "11MOS": 11 / 12,
        "1 1/2 years": 1.5,
        "1½ yr": 1.5,
        "3y2m": 3 + 2 / 12,
        "2 years, 3 months and 5 days": 2.25 + 5 * DAY,
        "5-year-old": 5,
        "6 Year(s)": 6,
    }.items(),
)
def test_ages(text, years):
    assert parse_age(text) == pytest.approx(years)


@pytest.mark.parametrize(
    "text", ["-1", "-1 years", "old", "2 3", "2-3 years", "3/2", "5 mo 2 yr", "1e999", "17+"]
)
def test_what_is_no_age(text):
    with pytest.raises(Unreadable):
        parse_age(text)


@pytest.mark.parametrize(
    ("texts", "band"),
    [
        (["1-4", "1–4", "1 — 4", "1 to 4", "1-4 years", "Age 1-4"], Band("range", 1, 4)),
        (["<1", "< 1 year", "Under 1", "[0, 1)", "0 to <1"], Band("up_to", 0, 1)),
        (
            ["17+", "17 +", "≥17", ">=17", "17 and over", "17 years or older", "17+ years"],
            Band("open", 17),
        ),
        ([">16", "over 16"], Band("above", 16)),
        (["6-12 months"], Band("range", 0.5, 1, 1 / 12)),
    ],
)
def test_bands(texts, band):
    assert [parse_band(text) for text in texts] == [band] * len(texts)


@pytest.mark.parametrize(
    ("text", "band"),
    {"05-Sep": "5-9", "20-Nov": "11-20", "Oct-14": "10-14", "2024-01-04": "1-4"}.items(),
)
def test_a_band_that_a_spreadsheet_made_a_date_is_named(text, band):
    with pytest.raises(Unreadable, match=f'changed the band "{band}"'):
        parse_band(text)


@pytest.mark.parametrize(
    ("texts", "meaning"),
    [
        (["F", "female", " Bitch "], ("female", None)),
        (["Spayed Female", "Female, spayed", "Spayed", "FN", "F/S"], ("female", "neutered")),
        (["Neutered"], (None, "neutered")),
        (["MN", "Neutered Male", "Male (castrated)"], ("male", "neutered")),
        (["FE", "Intact Female", "female, not spayed"], ("female", "entire")),
        (["Intact Male"], ("male", "entire")),
        (["Unknown"], (None, None)),
    ],
)
def test_sex_and_neuter_status(texts, meaning):
    assert {parse_sex(text) for text in texts} == {meaning}


def test_yes_no_weights_and_scores():
    assert all(map(parse_died, ["1", "Yes", "y", "TRUE", "Dead", "Euthanised"]))
    assert not any(map(parse_died, ["0", "No", "n", "false", "Alive", "censored"]))
    assert parse_weight("22 lbs") == pytest.approx(22 * 0.45359237)
    assert [parse_score("6/9"), parse_score("3.5")] == [(6, 9), (4, None)]


@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "\u202f,", "'."]))
def test_any_number_comes_back_from_any_spelling(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, "comma" if marks[1] == "," else "point") == hundredths / 100


@given(
    st.integers(0, 30),
    st.integers(0, 11),
    st.sampled_from(["{} years {} months", "{}y {}m", "{} YRS, {} MOS", "{}yr{}mo"]),
)
def test_any_years_and_months_come_back(years, months, pattern):
    assert parse_age(pattern.format(years, months)) == pytest.approx(years + months / 12)


@given(st.integers(0, 99), st.integers(0, 20), st.sampled_from(["-", "–", " - ", " to ", "−"]))
def test_any_range_comes_back(low, width, dash):
    assert parse_band(f"{low}{dash}{low + width}") == Band("range", low, low + width)


FORMATS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%y": "mdy",
    "%d.%m.%y": "dmy",
    "%y-%m-%d": "ymd",
    "%d-%b-%y": None,
    "%A, %B %d, %Y": None,
    "%d %B %Y": None,
}


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2026, 1, 1)),
    st.sampled_from(list(FORMATS)),
    st.sampled_from(["T%H:%M:%SZ", " %I:%M:%S %p", " %H:%M:%S.%f+01:00"]),
)
@settings(max_examples=400)
def test_any_moment_comes_back_and_is_never_misread_without_its_order(moment, day, clock):
    moment, text = moment.replace(microsecond=0), moment.strftime(day + clock)
    assert parse_date(text, FORMATS[day], TODAY) == moment
    with suppress(Unreadable):
        assert parse_date(text, None, TODAY) == moment


def test_a_serial_is_a_day_of_the_spreadsheets_calendar():
    assert parse_date("43831.5", None, TODAY) == datetime(2020, 1, 1, 12)


PIECES = [
    *"0123456789-–/.,:+<> e½'[)",
    "99",
    "2020",
    "yr",
    "mo",
    "sep",
    "to",
    "pm",
    "over",
    "٣",
    "\0",
]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=20))
@settings(max_examples=3000)
def test_any_text_gives_a_sane_value_or_our_own_error(text):
    with suppress(Unreadable):
        assert abs(parse_number(text)) < float("inf")
    with suppress(Unreadable):
        assert 0 <= parse_age(text, "years", "comma") < float("inf")
    with suppress(Unreadable):
        band = parse_band(text)
        assert 0 <= band.low <= (band.low if band.high is None else band.high)
    for order in (None, "dmy", "ymd"):
        with suppress(Unreadable):
            assert parse_date(text, order, TODAY).year >= 1000
