"""Finding the square blocks of numbers on a sheet, with their titles and stage names."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..account import counted
from ..cells import Sheet, is_missing, is_total, key, quoted, shown
from ..dates import is_date
from ..errors import TableError
from ..headers import line_of
from ..numerals import NumberReader, is_entry, readings
from ..rows import Cell, Floats, Row, Rows
from .matrix import MAX_STAGES, check_stages, entries, order_of
from .printed import plain_rows

MAX_ROWS = 100_000
# Rows and columns that titles, names and totals may add to a matrix.
_MARGIN = 10
_OTHER_TABLES = (
    "If these are census records, head the columns id, year and stage, or stage and fate; if a life table, "
    "age, lx and mx."
)
_CORNER_WORDS = frozenset(
    {"stage", "stages", "age", "ages", "class", "size", "to", "estado", "estadio", "edad", "clase", "stade"}
    | {"classe", "stadium", "alter", "klasse", "age_class", "size_class"}
)


@dataclass(frozen=True)
class Block:
    """A square of numbers as it stands in the file. It starts in column `left`, counted from 0."""

    sheet: Sheet
    title: str
    header: Row | None
    rows: Sequence[Row]
    left: int
    # The column of the rows' names, which is on the left or on the right.
    names_at: int | None
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def column_names(self) -> list[str] | None:
        if self.header is None:
            return None
        size = len(self.rows)
        # R's write.table, and many people, leave out the corner cell.
        start = self.header.span - size if self.header.span < self.left + size else self.left
        names = [shown(self.header.cell(column)) for column in range(max(start, 0), start + size)]
        return names if len(names) == size and all(names) else None

    @property
    def row_names(self) -> list[str] | None:
        return None if self.names_at is None else [shown(row.cell(self.names_at)) for row in self.rows]

    @property
    def corner(self) -> str:
        if self.header is None or self.names_at is None or self.header.span < self.left + len(self.rows):
            return ""
        return shown(self.header.cell(self.names_at))

    def values(self, reader: NumberReader, blanks_are_zero: bool) -> Floats:
        at = np.arange(len(self.rows))
        own = Rows.of(self.rows)
        return entries(
            self.sheet.cells(own, at[:, np.newaxis], self.left + at), reader, blanks_are_zero
        ).reshape(len(at), -1)


def find_blocks(sheet: Sheet) -> list[Block]:
    """Blocks may stand one below another, or side by side with an empty column between."""
    _check_extent(sheet)
    rows = plain_rows(sheet)
    try:
        return _stacked(sheet, rows)
    except TableError:
        if len(strips := _strips(rows)) < 2:
            raise
        found = [_stacked(sheet, strip) for strip in strips if _holds_numbers(strip)]
        if not found:
            raise
        return [block for blocks in found for block in blocks]


def _check_extent(sheet: Sheet) -> None:
    """Looking for blocks goes row by row, so what must be too large is refused first."""
    side = min(len(sheet.rows), int(np.median(sheet.rows.spans)))
    if side > MAX_STAGES + _MARGIN:
        check_stages(side, sheet.place)
    if len(sheet.rows) > MAX_ROWS:
        message = f"This sheet has {len(sheet.rows):,} rows, and the limit for matrices is {MAX_ROWS:,}."
        raise TableError(message, sheet.place, _OTHER_TABLES)


def _holds_numbers(rows: Sequence[Row]) -> bool:
    return any(is_entry(cell) for row in rows for cell in row.cells)


def _strips(rows: Sequence[Row]) -> list[list[Row]]:
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell != ""})
    strips = []
    for _, run in itertools.groupby(enumerate(used), lambda pair: pair[1] - pair[0]):
        columns = [column for _, column in run]
        blanks: list[Cell] = [""] * columns[0]
        strip = [Row(row.number, blanks + row.cells[columns[0] : columns[-1] + 1]) for row in rows]
        strips.append([row for row in strip if row.filled])
    return strips


def _stacked(sheet: Sheet, rows: Sequence[Row]) -> list[Block]:
    reaches = [_reach(row) for row in rows]
    widest = max(reaches, default=0)
    headings = {c for row, reach in zip(rows, reaches, strict=True) if not reach for c in row.filled[1:]}
    headings |= {c for row in rows[:1] if row.cells[0] == "" and len(row.filled) > 1 for c in row.filled}
    blocks: list[Block] = []
    captions: list[Row] = []
    for numeric, pairs in itertools.groupby(
        zip(rows, reaches, strict=True),
        lambda pair: widest > 0 and _is_body(pair[0], pair[1], widest, headings),
    ):
        run = [row for row, _ in pairs]
        if not numeric:
            captions += run
        elif len(run) == 1 and len(run[0].filled) <= 2 and max(_reach(run[0]), 2) < widest:
            _left_out(sheet, run[0])
        else:
            blocks += _blocks(sheet, captions, run)
            captions = []
    if not blocks:
        raise TableError(
            "There is no matrix here.", sheet.place, "Give a square of numbers, with or without stage names."
        )
    return blocks


def _reach(row: Row) -> int:
    """How far the numbers of a row go."""
    return next((column + 1 for column in reversed(range(len(row.cells))) if is_entry(row.cells[column])), 0)


def _is_body(row: Row, reach: int, widest: int, headings: Collection[Cell]) -> bool:
    filled = row.filled
    if not reach and len(filled) == 1:
        return filled[0] in headings  # A stage whose whole row is blank.
    if not reach:
        return all(map(is_missing, filled[1:])) and row.span >= widest
    years = (_whole(cell) in range(1800, 2200) for cell in filled if is_entry(cell))
    return not (len(filled) <= 2 and (reach < widest or len(filled) == 1 < widest) and all(years))


def _whole(cell: Cell) -> int | None:
    values = set(readings(cell).values())
    return int(min(values)) if len(values) == 1 and min(values).is_integer() else None


def _counts_up(cells: Sequence[Cell]) -> bool:
    numbers = [_whole(cell) for cell in cells]
    return len(cells) > 1 and numbers in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def _is_name(cell: Cell) -> bool:
    return not (is_missing(cell) or is_entry(cell))


def _left_out(sheet: Sheet, row: Row) -> None:
    sheet.note(sheet.place.at(row.number), f"The row {quoted(row.filled[0])} is not part of the matrix.")


def _blocks(sheet: Sheet, captions: Sequence[Row], run: list[Row]) -> Iterator[Block]:
    if len(run) > 2 and any(map(is_total, run[-1].cells[:2])) and not _names_a_column(run[-1], captions):
        _left_out(sheet, run.pop())
    right = max(map(_reach, run))
    edge = min(next(c for c, cell in enumerate(row.cells) if cell != "") for row in run)
    header = captions[-1] if captions and _could_name(captions[-1], edge, right) else None
    if header is None and _is_numbered_header(run, edge):
        header = run.pop(0)
    titles = [row for row in captions if row is not header]
    left = _label_columns(run, edge, right)
    if left == edge and _has_numbered_rows(run, header, edge, right):
        left += 1
    if header and (listed := _list_items(sheet, header, run, left, right)):
        yield from listed
        return
    if header and is_total(header.cell(right - 1)) and right - left == len(run) + 1:
        sheet.note(sheet.at(header, right - 1), "This column is not part of the matrix.")
        right -= 1
    elif header and header.span > right and header.span - left == len(run):
        right = header.span
    size = right - left
    while len(run) > size > 0 and len(run) % size and (stray := _stray_row(run, right)):
        _left_out(sheet, run.pop(run.index(stray)))
    check_stages(size, sheet.at(run[0], left))
    if size < 1 or len(run) % size or not _repeats(run, size, edge, left):
        raise _not_square(sheet, run, left, right)
    for start in range(0, len(run), size):
        rows = run[start : start + size]
        beside = [column for column in range(edge, left - 1) if rows[0].cell(column) != ""]
        headings = {column: shown(header.cell(column)) if header else "" for column in beside}
        title = " ".join(shown(rows[0].cell(column)) for column in beside)
        if not beside and titles and start == 0:
            title = " ".join(re.sub(r"[$`]|:$", " ", line_of(titles[-1])).split())
        block = Block(sheet, title, header, rows, left, left - 1 if left > edge else None)
        if beside and all(headings.values()):
            block = replace(
                block, title="", labels={name: shown(rows[0].cell(at)) for at, name in headings.items()}
            )
        yield _with_names_on_the_right(block)


def _with_names_on_the_right(block: Block) -> Block:
    column = block.left + len(block.rows)
    cells = [row.cell(column) for row in block.rows]
    if block.names_at is None and all(map(_is_name, cells)):
        named = replace(block, names_at=column)
        if not block.column_names or _names_stages(block.rows, column, block.column_names):
            return named
    if any(cell != "" for cell in cells):
        block.sheet.account.parts_left_out.append(
            f"the text beside the matrix at {block.sheet.at(block.rows[0], block.left).cell}"
        )
    return block


def _names_stages(rows: Sequence[Row], column: int, stages: Sequence[str]) -> bool:
    return bool({key(row.cell(column)) for row in rows} & set(map(key, stages)))


def _list_items(sheet: Sheet, header: Row, run: Sequence[Row], left: int, right: int) -> list[Block]:
    """Matrices that touch side by side, as R writes a list: under Y1.seed, Y1.adult, Y2.seed, Y2.adult."""
    size = len(run)
    if size < 2 or (right - left) // size < 2 or (right - left) % size > 1:
        return []
    if (right - left) % size and _counts_up([row.cell(left) for row in run]):
        left += 1
    # R's write.table gives no heading to the rows' names.
    end = min(header.span, right)
    headings = [shown(cell) for cell in header.cells[max(end - (right - left), 0) : end]]
    if len(headings) != right - left or len(headings) % size:
        return []
    stages = [shown(row.cell(left - 1)) for row in run] if left else []
    items = [_title_and_stages(headings[at : at + size], stages) for at in range(0, len(headings), size)]
    if any(order_of(names, items[0][1]) is None for _, names in items):
        return []
    beside = (at for at in (left - 1, right) if at >= 0 and all(row.cell(at) != "" for row in run))
    names_at = next((at for at in beside if at < left or _names_stages(run, at, items[0][1])), None)
    blocks = []
    for start, (title, names) in zip(range(left, right, size), items, strict=True):
        cells: list[Cell] = [*[""] * start, *names]
        blocks.append(Block(sheet, title, Row(header.number, cells), run, start, names_at))
    return blocks


def _title_and_stages(headings: Sequence[str], row_names: Sequence[str]) -> tuple[str, list[str]]:
    """What the headings share before a full stop, and the rest of each. R numbers unnamed items after one."""
    pieces = zip(*(heading.split(".")[:-1] for heading in headings), strict=False)
    shared = [own[0] for own in itertools.takewhile(lambda own: len(set(own)) == 1, pieces)]
    # The stages' own names may share a start too, as size.small and size.large do.
    for count in range(1, len(shared) + 1):
        title = ".".join(shared[:count])
        stages = [heading[len(title) + 1 :] for heading in headings]
        if count == len(shared) or set(stages) == set(row_names):
            return re.sub(r"^X(?=\d)", "", title), stages
    if len({heading.rpartition(".")[2] for heading in headings}) == 1:
        return "", [heading.rpartition(".")[0] for heading in headings]
    return "", list(headings)


def _names_a_column(row: Row, captions: Sequence[Row]) -> bool:
    """'Media' is a size class as well as a mean."""
    names = [cell for cell in row.cells[:2] if is_total(cell) and not key(cell).startswith(("tot", "sum"))]
    return bool(names) and (not captions or names[0] in captions[-1].cells)


def _could_name(row: Row, edge: int, right: int) -> bool:
    count = len(row.filled)
    return (count > 1 or right - edge == 1 or (row.span == right == edge + 2)) and count >= right - edge - 3


def _is_numbered_header(run: Sequence[Row], edge: int) -> bool:
    """Ages make a header that is all numbers."""
    first, rest = run[0], run[1:]
    names = first.filled[-len(rest) :]
    if len(rest) < 2 or len(names) != len(rest) or len(first.filled) > len(rest) + 1:
        return False
    if len(first.filled) > len(rest) and is_entry(first.filled[0]):
        return False
    labels = [row.cell(edge) for row in rest]
    repeated = list(map(key, names)) == list(map(key, labels)) and (
        len(set(labels)) == len(labels) or any(map(_is_name, labels))
    )
    over_names = first.cell(edge) == "" and all(map(_is_name, labels))
    return (repeated and max(map(_reach, rest)) > edge + len(rest)) or over_names or _counts_up(names)


def _label_columns(run: Sequence[Row], edge: int, right: int) -> int:
    """The first column of numbers. Names may have a year or a kind of matrix before them."""
    left = edge
    for column in range(edge, min(edge + 3, right - 1)):
        cells = [row.cell(column) for row in run]
        names = sum(_is_name(cell) and not is_date(cell) for cell in cells)
        if 2 * names > len(run) or (names and column == edge and right - edge == len(run) + 1):
            left = column + 1
    return left


def _has_numbered_rows(run: Sequence[Row], header: Row | None, edge: int, right: int) -> bool:
    if right - edge != len(run) + 1:
        return False
    labels = [row.cell(edge) for row in run]
    if header is None:
        return len(run) > 2 and _counts_up(labels)
    repeated = list(map(key, header.filled[-len(run) :])) == list(map(key, labels))
    return repeated or len(header.filled) == len(run) or key(header.cell(edge)) in _CORNER_WORDS


def _stray_row(run: Sequence[Row], right: int) -> Row | None:
    """A line such as 'lambda, 1.02' that touches the matrix."""
    ends = (run[0], run[-1])
    return next((r for r in ends if len(r.filled) == 2 and _is_name(r.filled[0]) and r.span < right), None)


def _repeats(run: Sequence[Row], size: int, edge: int, left: int) -> bool:
    """Whether a tall run is several matrices: their names repeat, or empty rows part them."""
    if len(run) == size:
        return True
    if size == 1:
        return False
    if left > edge:
        return all(row.cell(left - 1) == run[index % size].cell(left - 1) for index, row in enumerate(run))
    return all(run[start].number > run[start - 1].number + 1 for start in range(size, len(run), size))


def _not_square(sheet: Sheet, run: Sequence[Row], left: int, right: int) -> TableError:
    usual = Counter(map(_reach, run)).most_common(1)[0][0]
    odd = next((row for row in run if _reach(row) > usual), None)
    mend = "It needs one row and one column for each stage. Delete anything else beside or below it."
    if sheet.place.sheet is not None:
        mend += " To use just one sheet of a workbook, import it with --sheet."
    if sheet.separator == "," and right - left > len(run):
        mend += " Commas separate the cells of this file, so write 0.5 and not 0,5."
    if len(run) > right - left + 1:
        mend += f" {_OTHER_TABLES}"
    if odd and usual - left == len(run):
        message = f"This row has {_reach(odd) - left} numbers, but the matrix has {len(run)} rows."
        return TableError(message, sheet.place.at(odd.number), mend)
    return TableError(
        f"The matrix is not square: its numbers fill {counted(len(run), 'row')} "
        f"and {counted(right - left, 'column')}.",
        sheet.at(run[0], left),
        mend,
    )
