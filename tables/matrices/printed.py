"""Matrices as R and MATLAB print them, put back into plain rows."""

import itertools
import re
from collections.abc import Sequence

from ..cells import Sheet, shown
from ..errors import TableError
from ..headers import line_of
from ..numerals import is_entry
from ..rows import Row

_MATLAB_COLUMNS = re.compile(r"Columns? \d+( (through|and) \d+)?")
_MATLAB_FACTOR = re.compile(r"1\.0e[-+]\d+ \*")


def plain_rows(sheet: Sheet) -> list[Row]:
    """With each title in one cell, and a matrix that was too wide for the screen in one piece."""
    rows = []
    for row in sheet.rows:
        line = line_of(row) if len(row.cells) < 8 else ""
        if _MATLAB_FACTOR.fullmatch(line):
            raise TableError(
                "MATLAB has taken this factor out of the matrix, and rounded what is left.",
                sheet.place.at(row.number),
                "Save the matrix itself, with writematrix(A, 'A.csv').",
            )
        is_title = line.startswith((", ,", "$")) or line.endswith("=") or _MATLAB_COLUMNS.fullmatch(line)
        rows.append(
            Row(row.number, [f"{line.strip(', =')}:"]) if is_title and sheet.separator == " " else row
        )
    return _unwrapped(sheet, rows) if sheet.separator == " " else rows


def _unwrapped(sheet: Sheet, rows: Sequence[Row]) -> list[Row]:
    runs = [list(run) for _, run in itertools.groupby(rows, lambda row: is_entry(row.filled[-1]))]
    joined: list[list[Row]] = []
    for run in runs:
        joined.append(run)
        if len(joined) >= 4 and is_entry(run[0].filled[-1]) and len(joined[-2]) == 1:
            above, first, [header], second = joined[-4:]
            if (skipped := _labels_if_continued(above[-1], first, header, second)) is not None:
                if skipped:
                    above[-1] = Row(above[-1].number, above[-1].cells + header.cells)
                first[:] = (
                    Row(a.number, a.cells + b.cells[skipped:]) for a, b in zip(first, second, strict=True)
                )
                sheet.account.leave_out(
                    [row.number for row in second], "as rows of their own, being joined to those above"
                )
                del joined[-2:]
    return [row for run in joined for row in run if not _MATLAB_COLUMNS.match(shown(row.cells[0]))]


def _labels_if_continued(header: Row, rows: list[Row], next_header: Row, next_rows: list[Row]) -> int | None:
    """How many columns of row names the next piece has, if it holds more columns of the same matrix."""
    if len(rows) != len(next_rows):
        return None
    if _MATLAB_COLUMNS.match(title := shown(next_header.cells[0])):
        return None if title.split()[1] == "1" else 0
    same_rows = all(a.cells[0] == b.cells[0] for a, b in zip(rows, next_rows, strict=True))
    is_unfinished = len(header.cells) == len(rows[0].cells) - 1 < len(rows)
    return 1 if same_rows and is_unfinished and not set(header.cells) & set(next_header.cells) else None
