"""Grids in a sheet: plain cells, or an ESRI ASCII grid. They are read as seen from above."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cells import Cells, Sheet, is_error, is_missing, key
from ..errors import Place, TableError
from ..headers import line_of
from ..missing import MissingValue
from ..numerals import NumberReader, is_entry, not_a_value, readings
from ..rows import Floats, Integers, Row, Rows
from .grid import DEGREES, CellSize, Grid, check_size

_ESRI_KEYS = frozenset(
    {"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy"}
    | {"nodata_value"}
)


@dataclass(frozen=True, eq=False)
class TextGrid(Grid):
    cells: Cells

    def place(self, cell: int) -> Place:
        return self.cells.place(cell)

    def numbers(self, allow_missing: bool = False) -> Floats:
        try:
            return NumberReader(self.sheet, self.sheet.rows).read(self.cells, "the map", allow_missing)
        except MissingValue as error:
            if self.cell_size and not error.is_presumed:
                error.message = "This cell of the map has no data."
            raise

    def labels(self) -> tuple[list[str | None], Integers]:
        texts, which = self.cells.labels
        values = np.array([min(readings(text).values(), key=abs, default=np.nan) for text in texts])
        is_code, _ = self.sheet.missing.find(values)
        labels: list[str | None] = []
        for position, text in enumerate(texts):
            is_absent = is_code[position] or text.casefold() in ("", "na", "nan", *self.sheet.missing.words)
            if is_error(text) and not is_absent:
                raise not_a_value(
                    text, "but the map needs a name here.", self.place(int(np.argmax(which == position)))
                )
            labels.append(None if is_absent else text)
        return labels, which


def is_esri_grid(sheet: Sheet) -> bool:
    return key(sheet.rows[0].filled[0]).startswith(("ncols", "nrows"))


def esri_grid(sheet: Sheet, columns: int, rows: int) -> Grid:
    lines = sheet.rows
    if sheet.separator != " ":
        lines = Rows.of(Row(row.number, [*line_of(row).split()]) for row in lines)
    head = list(itertools.takewhile(lambda line: key(line.cells[0]) in _ESRI_KEYS, lines))
    settings, body = _settings(sheet, head), lines[len(head) :]
    size = int(settings.get("ncols", 0)), int(settings.get("nrows", 0))
    if (count := int(body.widths.sum())) != size[0] * size[1]:
        raise TableError(
            f"This grid holds {count:,} values, but its ncols and nrows ask for {size[0]} x {size[1]}.",
            sheet.place,
            "Export the grid again.",
        )
    check_size(sheet.place, size, (columns, rows))
    sheet.account.facts["heading"] = f"an ESRI grid's, in rows {head[0].number}–{head[-1].number}"
    sheet.account.heading_rows, sheet.account.rows_used = [line.number for line in head], len(body)
    missing = replace(sheet.missing, numbers=(*sheet.missing.numbers, settings.get("nodata_value", -9999.0)))
    # Grids have no thousands marks, so 1.234 is beyond doubt, as it is between commas.
    grid = replace(sheet, rows=body, separator=",", missing=missing)
    indices, at = (own.reshape(rows, columns)[::-1] for own in body.positions())
    return TextGrid(grid, _cell_size(settings), grid.cells(body, indices, at))


def _settings(sheet: Sheet, head: Sequence[Row]) -> dict[str, float]:
    settings = {}
    for line in head:
        word = key(line.cells[0])
        if (values := readings(line.cell(1))) and all(map(math.isfinite, values.values())):
            settings[word] = min(values.values(), key=abs)
        elif word != "nodata_value":
            raise TableError(f"{word} needs a number.", sheet.place.at(line.number), "Export the grid again.")
    return settings


def _cell_size(settings: dict[str, float]) -> CellSize | None:
    width, height = (settings.get(side, settings.get("cellsize")) for side in ("dx", "dy"))
    if not width or not height:
        return None
    x, y = (abs(settings.get(f"{axis}llcorner", settings.get(f"{axis}llcenter", 0))) for axis in "xy")
    return CellSize(width, height, DEGREES if width <= 0.5 and 1 < x <= 360 and y <= 90 else None)


def plain_grid(sheet: Sheet, columns: int, rows: int) -> Grid:
    lines, top = sheet.rows, 0
    while len(lines) - top > rows and _is_title(lines[top], columns):
        top += 1
    sheet.missing = sheet.missing.with_declared(map(line_of, lines[:top]))
    sheet.account.leave_out(lines.numbers[:top], "of titles")
    sheet.account.set_heading(None)
    lines = lines[top:]
    left = next(
        at for at in itertools.count() if (sheet.cells(lines, np.arange(len(lines)), at).words != "").any()
    )
    width = int(lines.spans.max()) - left
    if len(lines) == rows + 1 and width >= columns and _is_heading(lines[0], lines[1]):
        sheet.note(sheet.place.at(lines[0].number), "This row is taken for the columns' names.")
        sheet.account.set_heading(lines[0].number)
        lines = lines[1:]
    if width == columns + 1 and _are_labels([row.cell(left) for row in lines]):
        sheet.account.parts_left_out.append("the first column, which numbers the rows")
        left, width = left + 1, columns
    check_size(sheet.place, (width, len(lines)), (columns, rows))
    sheet.account.rows_used = rows
    return TextGrid(
        sheet, None, sheet.cells(lines, np.arange(rows)[::-1, np.newaxis], left + np.arange(columns))
    )


def _is_title(row: Row, columns: int) -> bool:
    first = row.filled[0]
    is_short = len(row.filled) < min(columns, 3) or ":" in line_of(row)
    return is_short and not is_entry(first) and not is_missing(first)


def _is_heading(row: Row, below: Row) -> bool:
    if row.cells[0] == "" and below.cells[0] != "":
        return True
    words = not any(is_entry(cell) or is_missing(cell) for cell in row.filled)
    return _are_labels(row.filled) or (words and any(map(is_entry, below.cells[1:])))


def _are_labels(cells: Sequence[object]) -> bool:
    """Row or column numbers, perhaps after a word, rising or falling evenly."""
    found = [re.fullmatch(r"\D*?(-?\d+(?:\.\d+)?)", str(cell)) for cell in cells]
    numbers = [float(match[1]) for match in found if match]
    steps = {round(later - earlier, 9) for earlier, later in itertools.pairwise(numbers)}
    return len(numbers) == len(cells) and len(steps) == 1 and steps != {0}
