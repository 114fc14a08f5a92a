import contextlib
import csv
import datetime
import math
import sys
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st
from spreadsheets import save_ods, save_text, save_xlsx

from lifestage.tables.cells import MAX_BYTES
from lifestage.tables.encoding import decode
from lifestage.tables.errors import TableError
from lifestage.tables.maps.text_grids import plain_grid
from lifestage.tables.matrices.read import read_matrices
from lifestage.tables.numerals import readings
from lifestage.tables.sheets import read_sheets
from lifestage.tables.splitting import split_plain
from lifestage.tables.table import read_table

HEADER = ["date", "site", "tmax", "count"]
ROWS = [
    [datetime.date(2020, 3, 1), "Córdoba, río", 12.5, 1200],
    [datetime.date(2020, 3, 2), "Jaén", -3.25, 15],
    [datetime.date(2020, 3, 14), "Cádiz", 14.125, 2500],
]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(path, wanted=()):
    table = read_table(path, wanted)
    readers = (table.dates, table.texts, table.numbers, table.numbers)
    columns = [
        np.asarray(read(table.column(name))).tolist() for read, name in zip(readers, HEADER, strict=True)
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def table_of(text):
    Path("t.csv").write_text(text, encoding="utf-8")
    return read_table("t.csv")


def refusal(action):
    with pytest.raises(TableError) as caught:
        action()
    return str(caught.value)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"],
)
@pytest.mark.parametrize(
    ("separator", "decimal"), [(",", "."), (",", ","), (";", ","), ("\t", ","), ("|", ".")]
)
def test_any_encoding_separator_and_decimal_mark(encoding, separator, decimal):
    assert contents(save_text(Path("t.csv"), [HEADER, *ROWS], separator, decimal, encoding)) == ROWS


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_any_line_end_and_quoting(newline, quoting):
    assert contents(save_text(Path("t.csv"), [HEADER, *ROWS], newline=newline, quoting=quoting)) == ROWS


LAYOUTS = {
    "plain": [HEADER, *ROWS],
    "title": [["Weather; spring 2020"], [], HEADER, *ROWS],
    "details": [["Station", "Córdoba"], ["Latitude", 37.5], [], HEADER, *ROWS],
    "case and spaces": [[" DATE", "Site ", "Tmax (°C)", "Count\xa0"], *ROWS],
    "empty rows": [[], HEADER, [], ROWS[0], ["", "", "", ""], *ROWS[1:], [" "]],
    "units": [HEADER, ["", "", "°C", "n/m2"], *ROWS],
    "groups": [["When", "Where", "What", "Many"], HEADER, *ROWS],
    "total and source": [HEADER, *ROWS, ["Total", "", 23.375, 3715], ["Source: own survey"]],
    "joined files": [HEADER, ROWS[0], HEADER, *ROWS[1:]],
    "offset": [["", *row] for row in [HEADER, *ROWS]],
    "reversed": [row[::-1] for row in [HEADER, *ROWS]],
}
SAVERS = {
    "csv": lambda rows: save_text(Path("t.csv"), rows),
    "spanish csv": lambda rows: save_text(Path("t.CSV"), rows, ";", ",", "cp1252", "\r\n"),
    "tsv": lambda rows: save_text(Path("t.tsv"), rows, "\t", encoding="utf-16"),
    "xlsx": lambda rows: save_xlsx(Path("t.xlsx"), about=[["Read me first"]], data=rows),
    "ods": lambda rows: save_ods(Path("t.ods"), rows),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", SAVERS)
def test_any_layout_in_any_kind_of_file(layout, kind):
    path = SAVERS[kind](LAYOUTS[layout])
    assert contents(path) == contents(path, HEADER) == ROWS


@pytest.mark.parametrize(
    "dates",
    [
        "01/03/2020|14/03/2020",
        "3/1/2020|3/14/2020",
        "01.03.20|14.03.20",
        "2020/3/1|2020/3/14",
        "20200301|20200314",
        "2020-03-01T00:00:00Z|2020-03-14 23:30",
        "1 Mar 2020|March 14th, 2020",
        "1 de marzo de 2020|14-mars-20",
        "1. März 2020|Sat 14 Mrz 2020",
        "43891|43904",
    ],
)
def test_spellings_of_dates(dates):
    table = table_of("date;rain\n" + "".join(f"{date};0\n" for date in dates.split("|")))
    assert table.dates(0).tolist() == [datetime.date(2020, 3, 1), datetime.date(2020, 3, 14)]


def test_a_date_that_nothing_settles():
    assert refusal(lambda: table_of("date,x\n03/03/2020,1\n03/04/2020,2\n").dates(0)) == (
        "t.csv, cell A3: '03/04/2020' could be 3 April 2020 or 4 March 2020, and no other date in the column "
        "settles it.\nWrite dates as 2020-04-03, or add (dd/mm/yyyy) or (mm/dd/yyyy) to the column's name."
    )


@pytest.mark.parametrize(
    ("form", "month"), [("dd/mm/yyyy", 4), ("MM/DD/YY", 3), ("jj/mm/aaaa", 4), ("TT.MM.JJJJ", 4)]
)
def test_the_heading_settles_the_order(form, month):
    assert table_of(f"date ({form}),x\n03/04/2020,2\n").dates(0)[0].item().month == month


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (
            "14/03/2020|03/15/2020",
            "'03/15/2020' has its day and month in another order than the rest of the column.",
        ),
        ("2021-02-28|2021-02-29", "'2021-02-29' is not a date."),
        ("2021-02-28|", "This row has no date."),
    ],
)
def test_faulty_dates(dates, message):
    table = table_of("date,x\n" + "".join(f"{date},0\n" for date in dates.split("|")))
    assert refusal(lambda: table.dates(0)).splitlines()[0] == f"t.csv, cell A3: {message}"


def test_a_two_digit_year_may_come_first():
    assert "could be" in refusal(lambda: table_of("date,x\n20/03/14,1\n20/03/15,2\n").dates(0))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("−2,5E-03", -0.0025),
        ("1,234E+05", 123400),
        ("6,6 %", 0.066),
        (".5", 0.5),
        ("１２", 12),
    ],
)
def test_spellings_of_numbers(text, value):
    assert table_of(f"id;x\na;{text}\n").numbers(1) == [value]


@pytest.mark.parametrize(
    "text", ["10²", "1_000", "12,34,5", "1.2.3", "inf", "<0.5", "5-", "1/2", "1 2", "½", ","]
)
def test_what_only_looks_like_a_number(text):
    assert readings(text) == {}


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_exactly_under_its_own_mark(value):
    assert readings(repr(value))["."] == readings(repr(value).replace(".", ","))[","] == value


def test_a_number_that_nothing_settles():
    assert refusal(lambda: table_of("id;x\na;15\nb;1,234\n").numbers(1)) == (
        "t.csv, cell B3: '1,234' could be 1.234 or 1234, and nothing else in the file settles it.\n"
        "Write 1234 for the larger, or give the smaller a fourth decimal: 1,2340."
    )
    assert "could be 1.234 or 1234" in refusal(lambda: table_of("id;x\na;1.234\n").numbers(1))
    assert "both decimal marks" in refusal(lambda: table_of("id;x\na;1,234\nb;0.5\nc;0,5\n").numbers(1))


def test_other_cells_settle_a_number_and_thousands_are_reported():
    table = table_of("x;y;z\n1.234;1,234;0,5\n")
    assert [*table.numbers(0), *table.numbers(1)] == [1234, 1.234]
    assert table.notes == [
        "t.csv, cell A2: '1.234' is read as 1234, since cell C2 shows that this file has a decimal comma."
    ]
    assert table_of("x,y\n1.234,1\n").numbers(0) == [1.234]


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("", "This cell is blank"),
        ("NA", "'NA' marks a missing value"),
        ("#DIV/0!", "'#DIV/0!' is a spreadsheet's error"),
        ("about 3", "'about 3' is not a number"),
    ],
)
def test_where_a_number_is_needed(cell, fault):
    message = refusal(lambda: table_of(f"Title\n\nx,y\n1,2\n2,{cell}\n").numbers(1))
    assert message.splitlines()[0] == f"t.csv, cell B5: {fault}, but the column 'y' needs a number here."


def test_missing_values_can_be_allowed_but_a_workbook_error_is_not_missing():
    assert math.isnan(table_of("x,y\n1,n/a\n2,3\n").numbers(1, allow_missing=True)[0])
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet("R&D")
        sheet.write_row(0, 0, ["x", "y"])
        sheet.write(1, 0, 1)
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    message = refusal(lambda: read_table("t.xlsx").numbers(1, allow_missing=True))
    assert message.startswith("t.xlsx, sheet 'R&D', cell B2: '#DIV/0!' is a spreadsheet's error")


def test_a_number_that_the_spreadsheet_made_a_date():
    path = save_xlsx(Path("t.xlsx"), s=[["x", "y"], [1, datetime.date(2024, 5, 1)]])
    assert "cell B2: This cell holds the date 2024-05-01" in refusal(lambda: read_table(path).numbers(1))


def test_unquoted_decimal_commas_do_not_shift_columns():
    assert refusal(lambda: table_of("x,y\n1,2,5\n2,3,5\n")).startswith(
        "t.csv, row 2: This row has 3 cells, but row 1 names 2 columns.\nCommas separate"
    )
    assert table_of("rain\n1,5\n2\n").numbers(0).tolist() == [1.5, 2]


def test_an_open_quotation_mark_does_not_swallow_rows():
    assert "row 2: A cell in this row does not end" in refusal(lambda: table_of('x,n\n1,"a\n2,b\n3,c\n'))


def test_what_r_writes():
    assert table_of('"x" "y"\n"1" 0.5 7\n"2" 1.5 8\n').numbers(2).tolist() == [7, 8]
    table = table_of('"","x","y"\n"1",0.5,7\n')
    assert table.numbers(table.column("x")) == [0.5]


def test_column_names():
    table = table_of("s,S,Seed Bank (1/m2),rain,Rain \n1,2,3,4,5\n")
    assert [table.column(name) for name in ("s", "S", "seed_bank")] == [0, 1, 2]
    assert refusal(lambda: table.column("RAIN")) == (
        "t.csv, cell E1: Both this column and that at D1 could be 'RAIN'.\nGive them different names."
    )
    assert refusal(lambda: table.column("seedbank")).endswith("Did you mean 'Seed Bank (1/m2)'?")


def test_choosing_a_sheet():
    path = save_xlsx(Path("t.xlsx"), one=[["x", "y"], [1, 2]], two=[["x", "z"], [3, 4]])
    assert read_table(path, ["x", "z"]).numbers(0) == read_table(path, sheet="TWO").numbers(0) == [3]
    assert refusal(lambda: read_table(path, ["x"])) == (
        "t.xlsx: This workbook has several sheets that could be meant.\nName one of these sheets: "
        "'one', 'two'."
    )


def test_files_that_are_no_tables():
    Path("data.csv").write_bytes(b"")
    Path("t.xlsx").write_bytes(b"PK\x03\x04 cut short")
    assert refusal(lambda: read_table("data.csv")).startswith("data.csv: This file is empty.")
    assert (
        refusal(lambda: read_table("dta.csv")) == "dta.csv: There is no such file.\nDid you mean 'data.csv'?"
    )
    assert refusal(lambda: read_table("t.xlsx")).startswith("t.xlsx: This file is damaged")
    assert refusal(lambda: read_table(".")).startswith(".: This is not a file.")


def test_a_file_past_the_limit_is_refused_unread(monkeypatch):
    with open("big.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1_000_000)
    monkeypatch.delattr(Path, "read_bytes")
    assert "holds 501.0 MB, and the limit is 500 MB" in refusal(lambda: read_table("big.csv"))


def test_small_files_that_hold_too_many_cells(monkeypatch):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "x")
        sheet.write("XFD1048576", 1)
    save_ods(Path("t.ods"), [[1] * 10], empty_rows_above=1_000_000)
    Path("t.csv").write_text("," * 100_000_001)
    for name, limit in (("t.xlsx", 10), ("t.ods", 10), ("t.csv", 100)):
        assert f"more than {limit},000,000 cells" in refusal(lambda name=name: read_table(name))
    monkeypatch.setattr("lifestage.tables.workbook_marks.MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile("t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/photo.bmp", bytes(1_000_000))
    assert "unpacks to more than 1 MB" in refusal(lambda: read_table("t.xlsx"))


def test_the_work_grows_in_step_with_the_table():
    def calls(rows):
        path, count = save_text(Path("t.csv"), [HEADER, *ROWS * rows], ";", ","), 0

        def counter(*_):
            nonlocal count
            count += 1

        sys.setprofile(counter)
        try:
            contents(path)
        finally:
            sys.setprofile(None)
        return count

    assert calls(1000) <= 10 * calls(100)


PIECES = ["1", "0,5", "1.234", "x", "y", "NA", "Total", "from", "to", "2001", "ncols", '"', " ", "\0"]


@given(st.lists(st.sampled_from([*PIECES, *",,,;\t\n\n\n"]), max_size=30).map("".join) | st.text(max_size=30))
@example("x,y\n1")
def test_any_text_gives_a_table_or_a_message(text):
    Path("t.csv").write_bytes(text.encode())
    for read in (
        lambda: read_table("t.csv").numbers(0),
        lambda: read_matrices(read_sheets("t.csv")),
        lambda: plain_grid(read_sheets("t.csv")[0], 2, 2).numbers(),
    ):
        with contextlib.suppress(TableError):
            assert len(read())


@given(st.binary(max_size=40))
def test_any_bytes_decode(data):
    assert "\r" not in decode(data)


def test_one_windows_letter_in_a_utf8_file():
    assert decode("λ ".encode() + b"Ja\xe9n\r\n") == "λ Jaén\n"


CELL = st.sampled_from(
    ["", "1", "1.5", " a", '"a"', ' "b c"', '""', "é", "abcdefgh", "abcdefghi", "x" * 32, "x" * 33]
)


@given(st.lists(st.lists(CELL | st.text('ab" ,', max_size=4), max_size=6), max_size=40), st.integers(1, 60))
def test_splitting_with_arrays_agrees_with_the_csv_module(lines, block):
    text = "\n".join(map(",".join, lines))
    with mock.patch("lifestage.tables.splitting._BLOCK_BYTES", block):
        rows = split_plain(text, ",", lambda cells: [cell.strip() for cell in cells])
    if rows is None:
        assert '"' in text
    else:
        expected = csv.reader(f"{text}\n".splitlines(), skipinitialspace=True)
        assert [row.cells for row in rows] == [[cell.strip() for cell in row or [""]] for row in expected]


def test_a_large_file_keeps_every_cell_apart():
    numbers = np.random.default_rng(1).integers(0, 30_000, (40_000, 3)) / 16
    np.savetxt("t.csv", numbers, "%.4f", ",", header="a,b,c", comments="")
    table = read_table("t.csv")
    np.testing.assert_array_equal(np.column_stack([table.numbers(column) for column in range(3)]), numbers)
