"""Spreadsheets (xlsx, xls, ods) to rows."""

import datetime
import io
from decimal import Decimal

from .cells import Sheet, tidy
from .errors import Place, TableError
from .rows import Cell, Row, Rows
from .workbook_marks import PER_CENT, marks_of

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(data: bytes, place: Place) -> list[Sheet]:
    """The visible sheets, in order."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        marks = marks_of(data, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {
            about.name: book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        }
    except (TableError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise TableError("This workbook has a password.", place, "Save a copy without one.") from error
    except BaseException as error:  # A panic in the Rust reader is no Exception.
        raise TableError(
            "This file is damaged, or is not a spreadsheet.",
            place,
            "Open it in your spreadsheet program and save it again as xlsx, ods or CSV.",
        ) from error
    sheets = []
    for name, grid in grids.items():
        rows = [Row(number, [_cell(value) for value in row]) for number, row in enumerate(grid, start=1)]
        for row, column, mark in marks.get(name, ()):
            rows += [Row(number, []) for number in range(len(rows) + 1, row + 1)]
            cells = rows[row - 1].cells
            cells += [""] * (column - len(cells))
            if mark != PER_CENT:
                cells[column - 1] = mark
            elif isinstance(value := cells[column - 1], float):
                cells[column - 1] = _as_percentage(value)
        sheets.append(Sheet(Place(place.file, name), Rows.of(row for row in rows if row.filled)))
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.date()
    return value if isinstance(value, datetime.date) else tidy(str(value))


def _as_percentage(value: float) -> str:
    """Text that keeps both the value and its per cent sign. Three decimals would leave the mark in doubt."""
    text = f"{Decimal(repr(value)).scaleb(2).normalize():f}"
    return f"{text}0%" if len(text.partition(".")[2]) == 3 else f"{text}%"
