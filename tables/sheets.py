"""The one way in for users' tables, whatever kind of file holds them."""

import os
from dataclasses import replace
from functools import lru_cache

from .account import Account
from .cells import MAX_BYTES, Sheet, key
from .delimited import read_text
from .errors import Place, TableError
from .files import FilePath, read_whole
from .headers import is_value
from .workbook import SIGNATURES, read_workbook

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_sheets(path: FilePath, sheet: str | None = None) -> list[Sheet]:
    """Every sheet that holds anything, or the named one."""
    return sheets_in(read_whole(path, MAX_BYTES), Place(os.fspath(path)), sheet)


def sheets_in(data: bytes, place: Place, sheet: str | None = None) -> list[Sheet]:
    """The same, from a file's bytes."""
    if data.startswith(TIFF_SIGNATURES):
        mend = 'Use it in a model with a space, as in: data soil from "soil.tif"'
        raise TableError("This file is a TIFF map, and not a table.", place, mend)
    parsed = [each for each in _parsed(data, place) if each.rows]
    sheets = [replace(each, notes=list(each.notes), account=Account()) for each in parsed]
    if not sheets:
        raise TableError("This file is empty.", place, "Save the table in it again.")
    if sheet is None:
        # A table written by Lifestage brings its record along, and a read-me sheet is only prose.
        tables = [each for each in sheets if each.place.sheet != "record" and not _is_prose(each)]
        return tables or sheets
    if sheets[0].place.sheet is None:
        raise TableError("A text file has no sheets.", place, "Leave out the name of the sheet.")
    chosen = [each for each in sheets if each.place.sheet == sheet] or [
        each for each in sheets if key(each.place.sheet or "") == key(sheet)
    ]
    if len(chosen) != 1:
        raise TableError(f"No sheet called '{sheet}' holds anything.", place, _choices(sheets))
    return chosen


@lru_cache(maxsize=2)
def _parsed(data: bytes, place: Place) -> list[Sheet]:
    """The content tells the kind of file. It is cached, as a model may read several columns of one file."""
    return read_workbook(data, place) if data.startswith(SIGNATURES) else [read_text(data, place)]


def only_sheet(sheets: list[Sheet]) -> Sheet:
    if len(sheets) > 1:
        raise TableError(
            "This workbook has several sheets that could be meant.",
            Place(sheets[0].place.file),
            _choices(sheets),
        )
    return sheets[0]


def _is_prose(sheet: Sheet) -> bool:
    return all(len(row.filled) == 1 and not is_value(row.filled[0]) for row in sheet.rows)


def _choices(sheets: list[Sheet]) -> str:
    return "Name one of these sheets: " + ", ".join(f"'{each.place.sheet}'" for each in sheets) + "."
