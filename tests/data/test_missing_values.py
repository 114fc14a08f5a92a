"""Codes and spreadsheets' errors are never numbers, and gaps are filled only as a model says."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
import xlwt
from file_models import SEASON, model, refusal, season, series, warnings, write
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import command, save_ods

import lifestage

pytestmark = pytest.mark.usefixtures("in_scratch")

YEARLY = 'data t from "t.csv"'


def years(*values, above=""):
    return above + "year;t\n" + "".join(f"{2000 + at};{value}\n" for at, value in enumerate(values))


@pytest.mark.parametrize(
    "code",
    [
        "-999",
        "-999,0",
        "-9999",
        "-99",
        "-99.9",
        "−999",
        "-32768",
        "-3.4e38",
        "-3.40282e+38",
        "-3.4028234663852886e+38",
        "-340282346638528859811704183484516925440",
        "9.96921e36",
        "NA",
        "NaN",
    ],
)
def test_usual_codes(code):
    assert f"cell B3: '{code}' marks a missing value" in refusal(lambda: series(YEARLY, years(1, code, 3), 3))
    assert series(f'{YEARLY} missing "interpolate"', None, 3) == [1, 2, 3]
    assert series(f"{YEARLY} missing 7", None, 3) == [1, 7, 3]
    assert "Missing values: 1 of 3 values, filled with 7." in warnings(
        model(f"{YEARLY} missing 7\noutput seen = t")
    )


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("The value for missing data: -88", -88),
        ("# 888 = missing", 888),
        ("_FillValue = 1e20", 1e20),
        ("NODATA 255", 255),
        ("Missing values are coded as 0", 0),
    ],
)
def test_codes_that_the_file_declares(line, code):
    assert "marks a missing value" in refusal(lambda: series(YEARLY, years(1, code, 3, above=f"{line}\n"), 3))


@pytest.mark.parametrize("line", ["Missing days: 3", "Missing values: 3", "Data missing on 2020-01-03"])
def test_a_count_of_gaps_is_no_code(line):
    assert series(YEARLY, years(3, -1, -3, above=f"{line}\n"), 3) == [3, -1, -3]


def test_a_huge_number_is_no_code():
    assert series(YEARLY, years(1e100, 1), 2) == [1e100, 1]


def test_a_model_names_its_own_codes_or_sets_the_usual_aside():
    assert series(f'{YEARLY} missing_code "-1; M" missing 0', years(5, -1, "m"), 3) == [5, 0, 0]
    assert 'missing_code "none"' in refusal(lambda: series(YEARLY, years(5, -99), 2))
    assert series(f'{YEARLY} missing_code "none"', None, 2) == [5, -99]
    assert series(YEARLY, years(5, -99, above="missing code: none\n"), 2) == [5, -99]


@pytest.mark.parametrize("values", [(-102, -99, -80), (12, 999.9, 14)])
def test_a_number_that_only_might_be_a_code_is_kept_with_a_warning(values):
    assert series(YEARLY, years(*values), 3) == list(values)
    assert f'missing_code "{values[1]}"' in warnings(model(f"{YEARLY}\noutput seen = t"))


def test_a_code_among_field_counts(capsys):
    write("year,seeds\n1,2150\n2,-9999\n3,3000\n4,4210\n5,4100\n")
    status, _, error = command(capsys, "validate", "phalaris", "t.csv")
    assert (status, "cell B3: '-9999' marks a missing value" in error) == (1, True)
    assert lifestage.load("phalaris").validate("t.csv", skip_missing=True).observed.tolist() == [
        2150,
        3000,
        4210,
        4100,
    ]


@given(st.lists(st.one_of(st.none(), st.integers(-50, 50), st.just("absent")), min_size=1, max_size=12))
def test_interpolation_agrees_with_numpy(middle):
    values = [4, *middle, 9]
    table = "year,t\n" + "".join(
        f"{2000 + at},{'' if own is None else own}\n" for at, own in enumerate(values) if own != "absent"
    )
    known = [at for at, own in enumerate(values) if isinstance(own, int)]
    expected = np.interp(range(len(values)), known, [values[at] for at in known])
    assert series(f'{YEARLY} missing "interpolate" longest_gap 12', table, len(values)) == pytest.approx(
        expected
    )


def test_only_short_gaps_with_two_ends_are_interpolated():
    line = f'{YEARLY} missing "interpolate"'
    assert "t is missing in 2001, in a gap that is longer than 3" in refusal(
        lambda: series(line, years(0, *[""] * 4, 5), 1)
    )
    assert series(f"{line} longest_gap 4", None, 6) == [0, 1, 2, 3, 4, 5]
    assert "t is missing in 2002" in refusal(lambda: series(line, years(1, 2, -999), 1))
    assert series(f"{YEARLY} ending 2001", None, 2) == [1, 2]


def test_a_gap_at_the_edge_of_a_season_is_closed_from_outside_it():
    table = "date,t\n2020-10-13,0\n2020-10-15,NA\n2020-10-16,3\n2020-10-17,-99\n2020-10-18,5\n"
    assert season(table, 'missing "interpolate"') == [2, 3, 4]
    assert "2 of 3 values" in warnings(model(f'{SEASON} missing "interpolate"\noutput seen = t'))


def test_gaps_by_level():
    text = 'dimension age = 1..3\nparameter s[age] from "t.csv" missing "interpolate"'
    assert list(model(text, "age,s\n1,0.25\n3,0.75\n").parameters.values()) == [0.25, 0.5, 0.75]
    plan = (
        'factor crop = wheat, fallow\nschedule crop from "t.csv" missing "fallow"\nparameter t[crop] = [1, 2]'
    )
    assert series(plan, "year,crop\n2001,wheat\n2002,\n2003,wheat\n", 3) == [1, 2, 1]


def xlsx_with(value):
    with xlsxwriter.Workbook("t.csv") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [0.1, 2])
        sheet.write(1, 0, 0.3)
        sheet.write_formula(1, 1, "=1/0", None, value)


def xls_with_error():
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, column, value in ((0, 0, 0.1), (0, 1, 2), (1, 0, 0.3)):
        sheet.write(row, column, value)
    sheet.row(1).set_cell_error(1, "#DIV/0!")
    book.save("t.csv")


def ods_with(rows, cell):
    """`cell` takes the place of the number 77."""
    with (
        zipfile.ZipFile(save_ods(Path("plain.ods"), rows)) as plain,
        zipfile.ZipFile("t.csv", "w") as changed,
    ):
        for name in plain.namelist():
            changed.writestr(
                name,
                plain.read(name).replace(
                    b'<table:table-cell office:value-type="float" office:value="77"/>', cell.encode()
                ),
            )


ODS_ERROR = (
    '<table:table-cell office:value-type="string" '
    'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>'
)


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda: write("0.1,2\n0.3,#DIV/0!\n"), "'#DIV/0!' is a spreadsheet's error"),
        (lambda: write("0,1;2\n0,3;#¡DIV/0!\n"), "'#¡DIV/0!' is a spreadsheet's error"),
        (lambda: write("0.1,2\n0.3,Err:502\n"), "'Err:502' is a spreadsheet's error"),
        (lambda: xlsx_with("#N/A"), "'#N/A' is a spreadsheet's error"),
        (lambda: xlsx_with(""), "This cell holds a formula with no stored value"),
        (lambda: xlsx_with(0), "This cell holds a formula with no stored value"),
        (xls_with_error, "'#DIV/0!' is a spreadsheet's error"),
        (lambda: ods_with([[0.1, 2], [0.3, 77]], ODS_ERROR), "'#DIV/0!' is a spreadsheet's error"),
        (
            lambda: ods_with([[0.1, 2], [0.3, 77]], '<table:table-cell table:formula="of:=1/0"/>'),
            "This cell holds a formula with no stored value",
        ),
    ],
)
def test_a_failed_formula_is_not_a_blank(save, cause):
    save()
    assert f"cell B2: {cause}" in refusal(lambda: lifestage.import_matrix("t.csv", blanks_are_zero=True))


def per_cent_xlsx():
    with xlsxwriter.Workbook("t.csv") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "value (%)"])
        sheet.write(1, 0, "g")
        sheet.write(1, 1, 0.18, book.add_format({"num_format": "0.0%"}))


def per_cent_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, column, value in ((0, 0, "name"), (0, 1, "value (%)"), (1, 0, "g")):
        sheet.write(row, column, value)
    sheet.write(1, 1, 0.18, xlwt.easyxf(num_format_str="0%"))
    book.save("t.csv")


@pytest.mark.parametrize(
    "save",
    [
        lambda: write("name,value (%)\ng,18\n"),
        lambda: write("name,value (%)\ng,18%\n"),
        lambda: write("name,value,unit\ng,18,%\n"),
        lambda: write("name,value\ng,9/50\nh,3\n"),
        per_cent_xlsx,
        per_cent_xls,
        lambda: ods_with(
            [["name", "value (%)"], ["g", 77]],
            '<table:table-cell office:value-type="percentage" office:value="0.18"/>',
        ),
    ],
)
def test_per_cents_and_fractions(save):
    save()
    assert model('parameters from "t.csv"').parameters["g"] == 0.18


def test_per_cents_in_a_series():
    table = "year,t (%)\n2001,50\n2002,25%\n"
    assert series(YEARLY, table, 2) == [0.5, 0.25]
    assert series(f"{YEARLY} scale 1", "year,t (%)\n2001,50\n", 1) == [50]
    assert "0.5 could be 0.5% or 50%" in refusal(lambda: series(YEARLY, "year,t (%)\n2001,0.5\n", 1))


def test_a_faulty_cell_of_parameters_is_the_only_fault():
    message = refusal(
        lambda: model('parameters from "t.csv"\noutput seen = g + h', "name,value\ng,0.18 ± 0.02\nh,3\n")
    )
    assert message.startswith("t.csv, cell B2: '0.18 ± 0.02' is not a number")
