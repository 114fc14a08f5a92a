"""Time is found by a column's values as well as its heading."""

import datetime

import pytest
from file_models import DIALECTS, SEASON, model, refusal, season, series, warnings
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import command

pytestmark = pytest.mark.usefixtures("in_scratch")

DAYS = [datetime.date(2020, 10, 13) + datetime.timedelta(day) for day in range(7)]
VALUES = [9.5, 10.5, 14.5, 13.0, 12.5, 8.5, 7.5]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def daily(heading, *forms):
    rows = [[*(day.strftime(form) for form in forms), value] for day, value in zip(DAYS, VALUES, strict=True)]
    return [[*heading.split(), "t"], *rows]


DAILY = {
    "dates under any name": daily("cuando", "%Y-%m-%d"),
    "day first": daily("when", "%d/%m/%Y"),
    "with a time": daily("time", "%Y-%m-%dT00:00:00Z"),
    "compact, headed day": daily("day", "%Y%m%d"),
    "year and day of year": daily("year doy", "%Y", "%j"),
    "year and day": daily("year day", "%Y", "%j"),
    "unknown headings": daily("rok dzien", "%Y", "%j"),
    "named months": daily("year month day", "%Y", "%b", "%d"),
    "yyyyddd": daily("stamp", "%Y%j"),
    "yyddd": daily("@date", "%y%j"),
    "newest first": [["when", "t"], *daily("when", "%Y-%m-%d")[:0:-1]],
    "units": [["day", "t"], ["date", "Celsius"], *daily("day", "%Y-%m-%d")[1:]],
    "long": [["id", "date", "element", "data_value"]]
    + [
        ["S1", day, name, value]
        for day, own in daily("day", "%Y%m%d")[1:]
        for name, value in (("t", own), ("p", 0))
    ],
    "long with no heading": [
        ["S1", day, name, value, "", "E"]
        for day, own in daily("day", "%Y%m%d")[1:]
        for name, value in (("p", 0), ("t", own))
    ],
    "days across": [
        ["year", "month", *range(1, 32)],
        [2020, 9, *[1.5] * 30, ""],
        [2020, 10, *[0] * 12, *VALUES, *[0] * 12],
    ],
    "days down and months across": [["year", "day", *MONTHS]]
    + [
        [2020, day, *[""] * 9, dict(zip(range(13, 20), VALUES, strict=True)).get(day, 0), "", ""]
        for day in range(1, 32)
    ],
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("layout", DAILY)
def test_daily_layouts(layout, dialect):
    DIALECTS[dialect](DAILY[layout])
    assert season(None) == [14.5, 13, 12.5]


MONTHLY = {
    "year and month": [["year", "month", "t"], [2019, 1, 38.5], [2019, 2, 65], [2019, 3, 41]],
    "names": [["año", "mes", "t"], [2019, "marzo", 41], [2019, "febrero", 65], [2019, "enero", 38.5]],
    "one column": [["period", "t"], ["2019-01", 38.5], ["2019-02", 65], ["2019-03", 41]],
    "in words": [["when", "t"], ["Jan 2019", 38.5], ["Feb 2019", 65], ["Mar 2019", 41]],
    "compact": [["date", "t"], [201901, 38.5], [201902, 65], [201903, 41]],
    "across": [["year", *MONTHS, "annual"], [2019, 38.5, 65, 41, *[1] * 9, 153.5]],
    "across, by quantity": [
        ["what", "year", *MONTHS],
        ["p", 2019, *[0] * 12],
        ["t", 2019, 38.5, 65, 41, *[1] * 9],
    ],
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("layout", MONTHLY)
def test_monthly_layouts(layout, dialect):
    DIALECTS[dialect](MONTHLY[layout])
    assert series('step month\ndata t from "t.csv"', None, 3) == [38.5, 65, 41]
    by_year = model(
        'step year\ndimension month = 1..2\ndata t[month] from "t.csv" starting "Feb"\noutput seen = sum(t)'
    )
    assert by_year.run(1).series["seen"][1] == 106


@pytest.mark.parametrize(
    ("step", "table"),
    [
        ("year", "campaign,t\n2021,3\n2020,2\n2019,1\n"),
        ("year", "season,t\n2011/12,3\n2010/11,2\n2009/10,1\n"),
        ("year", "site,2021,2020,2019\nnorth,3,2,1\n"),
        ("year", "date,t\n2021,3\n2020,2\n2019,1\n"),
        ("week", "week,t\n12,3\n11,2\n10,1\n"),
        ("day", "time,t\n2,3\n1,2\n0,1\n"),
        ("hour", "time,t\n2020-01-01 00:00,1\n2020-01-01 01:00,2\n2020-01-01 02:00,3\n"),
        ("year", "t\n1\n2\n3\n"),
    ],
)
def test_other_kinds_of_time(step, table):
    assert series(f'step {step}\ndata t from "t.csv"', table, 3) == [1, 2, 3]


def test_values_that_look_like_years_are_still_values():
    assert series('data t from "t.csv"', "rain\n2001\n2000\n2002\n", 3) == [2001, 2000, 2002]


def test_a_column_named_after_a_dimension_keeps_its_own_levels():
    text = 'dimension day = 2..3\ndata t[day] from "t.csv"\noutput seen = sum(t * day)'
    assert model(text, "year,day,t\n2019,2,1\n2019,3,10\n2020,2,2\n2020,3,20\n").run(2).series["seen"][
        1:
    ].tolist() == [32, 64]


def test_an_option_gives_way_to_a_column_of_its_name():
    assert series('data t from "t.csv" scale "fine"', "year,scale,t\n2019,fine,1\n2019,coarse,2\n", 1) == [1]


SPACED = """*WEATHER DATA : Somewhere

@ INSI      LAT     LONG  ELEV   TAV   AMP
  ABCD   32.480  -86.380   185  16.5  10.3
! A remark on the year, with a date in it
@  DATE  SRAD     T  RAIN
1982288   8.2  14.5   0.0   from another station
! The gauge was moved
1982289        13.0   0.0
1982290   1.8  12.5
\x1a   \n"""


def test_a_spaced_file_with_remarks_and_blank_cells():
    assert season(SPACED) == [14.5, 13, 12.5]
    assert warnings(model(SEASON)) == ""


def test_a_remark_cannot_hide_a_shifted_row():
    table = "site a t note\nnorth 1 2 ok\nPlot 2 3 4 ok\n"
    assert "row 3: This row has 5 cells" in refusal(lambda: series('data t from "t.csv"', table, 1))


def test_days_are_not_taken_for_years_and_the_mends_work():
    table = "time,t\n2020-01-01,1.5\n2020-01-02,0\n2020-01-03,3\n"
    message = refusal(lambda: series('step year\ndata t from "t.csv"', table, 3))
    assert message.endswith("Write 'step day', or declare 'dimension day = 1..3' and write 't[day]'.")
    assert series('step day\ndata t from "t.csv"', table, 3) == [1.5, 0, 3]
    assert series('step year\ndimension day = 1..3\ndata t[day] from "t.csv"', table, 1) == [4.5]
    assert "does not say how long a step is" in warnings(model('data t from "t.csv"\noutput seen = t'))


@pytest.mark.parametrize(
    ("step", "table", "doubt", "option", "expected"),
    [
        (
            "day",
            "sown,cut,t\n2020-01-01,2020-06-02,1\n2020-01-02,2020-06-01,2\n",
            "holds dates too",
            'time_column "cut"',
            [2, 1],
        ),
        ("day", "date,t\n20016,2\n20015,1\n", "could also be a year and a day", 'date_order "yyddd"', [1, 2]),
        ("year", "period,t\nlate,2\nearly,1\n", "each row is a step", 'time_column "none"', [2, 1]),
        ("day", "date,tmax\n2020-01-01,215\n2020-01-02,-12\n", "may be tenths", "scale 0.1", [21.5, -1.2]),
    ],
)
def test_two_sound_readings_name_the_option_that_chooses(step, table, doubt, option, expected):
    line = f'step {step}\ndata t from "t.csv" column "{table.split()[0].split(",")[-1]}"'
    said = warnings(model(f"{line}\noutput seen = t", table))
    assert doubt in said and option in said
    assert series(f"{line} {option}", None, 2) == expected
    assert warnings(model(f"{line} {option}\noutput seen = t")) == ""


def test_the_order_of_day_and_month_can_be_stated():
    table = "date,t\n01/02/2020,2\n01/01/2020,1\n"
    assert 'date_order "mdy"' in refusal(lambda: series('step day\ndata t from "t.csv"', table, 2))
    assert series('step day\ndata t from "t.csv" date_order "mdy"', table, 2) == [1, 2]


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (
            'step day\ndata t from "t.csv" missing 0',
            "year,month,t\n2019,1,1\n2019,2,2\n",
            "has a row a month, but a step is day",
        ),
        (
            'step day\ndata t from "t.csv"',
            "year,doy,t\n2019,365,1\n2019,366,2\n",
            "cell B3: There is no day 366 of 2019.",
        ),
        (
            'step month\ndata t from "t.csv"',
            "year,month,t\n2019,12,1\n2019,13,2\n",
            "cell B3: '13' is not a month.",
        ),
        (
            'step month\ndata t from "t.csv"',
            "year,Nov,Dec,Jan\n2019,1,2,3\n",
            "The months run over a new year",
        ),
        ('step month\ndata t from "t.csv"', "year,Jan,Feb,Mar\n2019,1,x,3\n", "cell C2: 'x' is not a number"),
        (
            'step month\ndata t from "t.csv"',
            "campaign,t\n2019,1\n2020,2\n",
            "has a row a year, but a step is month",
        ),
        ('data t from "t.csv"', "year,t\n2019,1\n20190101,2\n", "is more than 1,000,000 steps"),
    ],
)
def test_faults_of_time(text, table, message):
    assert message in refusal(lambda: series(text, table, 1))


@given(
    st.dates(datetime.date(1951, 1, 1), datetime.date(2040, 1, 1)),
    st.randoms(),
    st.sampled_from(["%Y,%j", "%Y-%m-%d,x", "%y%j,x"]),
)
def test_any_run_of_days_in_any_order(first, random, form):
    rows = [f"{first + datetime.timedelta(day):{form}},{day}" for day in range(40)]
    random.shuffle(rows)
    heading = {"%Y,%j": "year,doy", "%y%j,x": "yyddd,flag"}.get(form, "when,flag")
    assert series('step day\ndata t from "t.csv"', "\n".join([f"{heading},t", *rows]), 40) == list(range(40))


def test_check_shows_the_reading_and_accounts_for_every_row(capsys):
    rows = "".join(
        f"{site},2020,{day},{-999 if day == 290 else day},0\n" for site in "ab" for day in range(287, 294)
    )
    found = model(
        f'{SEASON} site "a" missing "interpolate" longest_gap 1\noutput seen = t',
        f"Station 4\nsite,year,doy,t,rain\n,,,°C,mm\n{rows}Source: a survey\n",
    )
    with open("m.life", "w", encoding="utf-8") as file:
        file.write(found.text)
    assert """t.csv, for t
  Heading:  row 2, with units in row 3
  Time:     days in 'year' and 'doy', from 2020-10-13 to 2020-10-19; 1 step, of which the first is 2020-10-15 to 2020-10-17
  Values:   3 from 't', between 289 and 291
  Unit:     °C
  Missing:  1 of 3 values, filled by interpolation
  Left out: 1 row above the heading (row 1); 1 row of totals or remarks (row 18); 7 rows of another site (rows 11–17); 2 rows at times that the model does not use (rows 4, 10); column 'rain'
""" in command(capsys, "check", "m.life")[1]  # noqa: E501
    [reading] = found.check().to_dict()["files"]
    assert reading["rows_used"] + reading["rows_left_out"] + 2 == 18
