"""The projection matrices on a file's sheets."""

import re
from collections.abc import Sequence

import numpy as np

from ..account import counted
from ..cells import Sheet, key, quoted
from ..errors import TableError
from ..numerals import NumberReader
from ..rows import Floats
from .blocks import Block, find_blocks
from .by_row import matrices_by_row
from .matrix import Matrix, order_of
from .selection import is_derived_title

_MADE_UP = re.compile(r"(v|x|var|col|column|row|[aufc])?_?\d+")
_ROWS_ARE_SOURCES = re.compile(r"(from|de|desde|von)\s*([\\/]\s*(to|a|à|hasta|vers|nach))?", re.I)


def read_matrices(
    sheets: Sequence[Sheet], *, transpose: bool = False, blanks_are_zero: bool = False
) -> list[Matrix]:
    """Every matrix but those titled as results, such as sensitivities. Each sheet notes what was assumed."""
    by_row = [matrices_by_row(sheet, blanks_are_zero) for sheet in sheets]
    blocks = [
        block
        for sheet, found in zip(sheets, by_row, strict=True)
        if found is None
        for block in find_blocks(sheet)
    ]
    titles = [block.title or block.sheet.place.sheet or "" for block in blocks]
    are_results = [is_derived_title(title, titles) for title in titles]
    matrices = [matrix for found in by_row for matrix in found or ()]
    readers = {id(sheet): NumberReader(sheet, sheet.rows) for sheet in sheets}
    for block, title, is_result in zip(blocks, titles, are_results, strict=True):
        sheet, place = block.sheet, block.sheet.at(block.rows[0], block.left)
        if is_result and not all(are_results):
            sheet.note(
                place,
                f"The block {quoted(title)} is no projection matrix, and is left out. "
                "If it is one, retitle it.",
            )
            continue
        if is_result:
            sheet.note(place, f"The block {quoted(title)} is read as a projection matrix, despite its title.")
        if "heading" not in sheet.account.facts:
            sheet.account.set_heading(block.header.number if block.header else None)
        matrices.append(_named(block, block.values(readers[id(sheet)], blanks_are_zero)))
    return [matrix.transposed() if transpose else matrix for matrix in matrices]


def account_for(sheets: Sequence[Sheet], matrices: Sequence[Matrix]) -> None:
    """Completes each sheet's account, once it is known which matrices are used."""
    for sheet in sheets:
        own, account = [matrix for matrix in matrices if matrix.sheet is sheet], sheet.account
        used = np.unique([row for matrix in own for row in matrix.rows])
        account.rows_used = len(used)
        if own:
            count = "1 matrix" if len(own) == 1 else f"{len(own):,} matrices"
            account.facts["values"] = f"{count} of {counted(len(own[0].values), 'stage')}"
        known = np.concatenate([used, account.heading_rows, *account.rows_left_out.values()])
        account.leave_out(np.setdiff1d(sheet.rows.numbers, known), "of titles, names, results or remarks")


def _named(block: Block, values: Floats) -> Matrix:
    place = block.sheet.at(block.rows[0], block.left)
    columns, rows = block.column_names, block.row_names
    if columns and rows and columns != rows:
        if (order := order_of(rows, columns)) is not None:
            values = values[order]
            if order != sorted(order):
                block.sheet.note(place, "The rows are put in the order of the columns, by their names.")
        elif _made_up(columns):
            columns = rows
        elif not _made_up(rows):
            _check_differing_names(block, columns, rows)
    stages = columns or rows
    if stages and _made_up(stages) and not stages[0].isdigit():
        stages = None
    if block.header and not rows and all(name.isdigit() for name in columns or ["none"]):
        block.sheet.note(block.sheet.place.at(block.header.number), "This row is taken for stage names.")
    if block.names_at is not None and not block.header and all(name.isdigit() for name in rows or []):
        block.sheet.note(
            block.sheet.at(block.rows[0], block.names_at), "This column is taken for stage names."
        )
    headed_from = _ROWS_ARE_SOURCES.fullmatch(block.corner) is not None
    numbers = [row.number for row in block.rows]
    return Matrix(block.sheet, place, block.title, stages, values, numbers, block.labels, headed_from)


def _made_up(names: Sequence[str]) -> bool:
    """V1, V2, … and the like, which R and COMPADRE write where there are no names."""
    numbers = [re.sub(r"\D", "", name) for name in names]
    counted = numbers == [str(number) for number in range(1, len(names) + 1)]
    return counted and all(_MADE_UP.fullmatch(key(name)) for name in names)


def _check_differing_names(block: Block, columns: Sequence[str], rows: Sequence[str]) -> None:
    keys = list(map(key, columns))
    for row, name, own in zip(block.rows, rows, keys, strict=True):
        if key(name) != own and key(name) in keys:
            raise TableError(
                f"The row {quoted(name)} is not where its column is, and other names differ.",
                block.sheet.at(row, block.names_at or 0),
                "Give the rows and the columns the same names.",
            )
    for row, name, column in zip(block.rows, rows, columns, strict=True):
        if key(name) != key(column):
            block.sheet.note(
                block.sheet.at(row, block.names_at or 0),
                f"The row {quoted(name)} and the column {quoted(column)} are taken for the same stage: "
                "rows and columns are matched by their order.",
            )
            return
