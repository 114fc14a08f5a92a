"""Matrices in a table with named columns: one entry a row, or one whole matrix a row."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from ..cells import Sheet, key, shown
from ..errors import TableError
from ..headers import header_matches
from ..numerals import NumberReader, is_number, readings
from ..rows import Cell, Integers, Row
from ..table import Table
from .matrix import Matrix, check_stages, entries

_SEARCHED_ROWS = 20
_ENTRY = re.compile(r"([a-z]*(?:_[a-z]+)?)_?(\d+(?:_\d+)?)")
# What the columns of a list may be called that tell its matrices apart.
_LABELS = ("matrix", "species", "population", "site", "treatment", "year", "season", "kind", "type")


def matrices_by_row(sheet: Sheet, blanks_are_zero: bool) -> list[Matrix] | None:
    """None if the sheet is laid out in neither way."""
    top = list(sheet.rows[:_SEARCHED_ROWS])
    if any(2 < len(row.filled) < 12 and header_matches(row, ("from", "to")) == 2 for row in top):
        return _listed(Table.of(sheet, ("from", "to")))
    for index, row in enumerate(top):
        if (grids := _entry_columns(row)) and _is_flattened(sheet, index, grids):
            table = Table.of(sheet, [shown(row.cells[at]) for grid in grids.values() for at in grid.flat])
            return _flattened(table, blanks_are_zero)
    return None


def _listed(table: Table) -> list[Matrix]:
    """One entry a row, under from, to and value. Entries that are not listed are 0."""
    ends = [table.column("from"), table.column("to")]
    column = table.column("value", "rate")
    values = entries(table.cells(column), NumberReader(table.sheet, table.rows), blanks_are_zero=False)
    names, spellings = [table.labels(end) for end in ends], dict[str, str]()
    for name in (*names[0][0], *names[1][0]):
        spellings.setdefault(name.casefold(), name)
    check_stages(size := len(spellings), table.sheet.place)
    position = {stage: index for index, stage in enumerate(spellings)}
    sources, targets = (
        np.array([position[text.casefold()] for text in texts])[which] for texts, which in names
    )
    labelling = [at for word in _LABELS if (at := table.find(word)) is not None]
    codes = np.array([np.zeros(len(values), int), *(table.labels(at)[1] for at in labelling)])
    _, firsts, groups = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    table.account_for([*ends, column, *labelling])
    matrices = []
    for group in np.argsort(firsts):
        own, grid = np.flatnonzero(groups.ravel() == group), np.zeros((size, size))
        is_repeat = np.ones(len(own), bool)
        is_repeat[np.unique(targets[own] * size + sources[own], return_index=True)[1]] = False
        if is_repeat.any():
            index = int(own[is_repeat.argmax()])
            source, target = (shown(table.rows[index].cell(end)) for end in ends)
            raise TableError(
                f"{source} to {target} is listed twice.",
                table.place(index, column),
                "Correct this row, or delete it.",
            )
        grid[targets[own], sources[own]] = values[own]
        labels, rows = _labels(table, int(own[0]), labelling), table.rows.numbers[own].tolist()
        matrices.append(
            Matrix(
                table.sheet, table.place(int(own[0]), column), "", [*spellings.values()], grid, rows, labels
            )
        )
    return matrices


def _labels(table: Table, index: int, columns: Collection[int]) -> dict[str, str]:
    row = table.rows[index]
    return {table.names[column] or "matrix": shown(row.cell(column)) for column in columns}


def _entry_columns(header: Row) -> dict[str, Integers]:
    """For each run of headings such as a11, a12, …, its letters and the column of each entry."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for column, cell in enumerate(header.cells):
        if isinstance(cell, str) and not is_number(cell) and (parts := _ENTRY.fullmatch(key(cell))):
            found[parts[1]][column] = parts[2]
    grids = {letters: _grid_of(list(own), list(own.values())) for letters, own in found.items()}
    return {letters: grid for letters, grid in grids.items() if grid is not None}


def _grid_of(columns: list[int], numbers: list[str]) -> Integers | None:
    size = math.isqrt(len(columns))
    if size < 2 or size * size != len(columns):
        return None
    grid = np.reshape(columns, (size, size))
    if numbers == [str(number + 1) for number in range(len(columns))]:
        return grid.T
    for first, form in itertools.product((1, 0), ("{}{}", "{}_{}", "{:02}{:02}", "{:02}_{:02}")):
        names = np.array([[form.format(first + i, first + j) for j in range(size)] for i in range(size)])
        if numbers == names.ravel().tolist():
            return grid
        if numbers == names.T.ravel().tolist():
            return grid.T
        if len(set(numbers)) == len(numbers) and set(numbers) == set(names.flat):
            return np.array([[columns[numbers.index(name)] for name in row] for row in names])
    return None


def _is_counted(header: Row, grid: Integers) -> bool:
    """Whether the headings only count the entries, as V1 to V9 do, and so leave their order open."""
    return re.fullmatch(r"\D+1", shown(header.cells[grid[0, 0]])) is not None


def _is_flattened(sheet: Sheet, index: int, grids: dict[str, Integers]) -> bool:
    """The same headings could name the stages of one large matrix."""
    header, below = sheet.rows[index], sheet.rows[index + 1 :]
    letters, grid = next(iter(grids.items()))
    others = [key(cell) for at, cell in enumerate(header.cells) if at not in grid and cell != ""]
    if not below or key(below[0].filled[0]) == key(header.cells[grid.min()]):
        return False
    if _is_counted(header, grid):
        # With nearly as many named rows as columns, it is more likely a matrix that lacks one.
        has_names = not is_number(below[0].cells[0]) and abs(len(below) - grid.size) > 1
        return len(below) % grid.size != 0 and (has_names or bool(set(others) & set(_LABELS)))
    return len(below) != grid.size or bool(others) or letters == "a"


def _flattened(table: Table, blanks_are_zero: bool) -> list[Matrix]:
    sheet, grids = table.sheet, _entry_columns(table.header)
    used = {int(column) for grid in grids.values() for column in grid.flat}
    labelling = [
        at
        for at in range(len(table.names))
        if at not in used and _holds_labels(table.cells(at).words.tolist())
    ]
    # R writes the rows' numbers under a blank heading, and those say least.
    labelling.sort(key=lambda at: not table.names[at])
    table.account_for([*used, *labelling])
    reader, indices = NumberReader(sheet, table.rows), np.arange(len(table.rows))
    matrices = []
    for letters, grid in grids.items():
        if _is_counted(table.header, grid):
            sheet.note(
                table.heading_place(int(grid.min())),
                "Each row is read as one matrix, column after column, as R's as.vector writes it. "
                "If it is row "
                "after row, import it with --transpose.",
            )
        values = entries(
            sheet.cells(table.rows, indices[:, np.newaxis], grid.ravel()), reader, blanks_are_zero
        )
        title = letters.upper() if len(grids) > 1 else ""
        for index, own in enumerate(values.reshape(-1, *grid.shape)):
            place, labels = table.place(index, int(grid.min())), _labels(table, index, labelling)
            matrices.append(Matrix(sheet, place, title, None, own, [int(table.rows.numbers[index])], labels))
    return matrices


def _holds_labels(cells: Sequence[Cell]) -> bool:
    """Names and whole numbers do. A column of other numbers holds a result, such as λ."""
    values = [value for cell in cells for value in readings(cell).values()]
    return any(cell != "" for cell in cells) and all(value.is_integer() for value in values)
