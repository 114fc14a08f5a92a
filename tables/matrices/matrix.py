"""A projection matrix as it was found in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..cells import DASHES, Cells, Sheet, key, quoted, shown
from ..errors import Place, TableError
from ..missing import MissingValue
from ..numerals import NumberReader
from ..rows import Floats

MAX_STAGES = 1000


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values[i, j]` is from stage j to stage i.

    `titles` go from the nearest to the furthest: the line above it, its sheet, its file. `labels` are what
    the columns beside it say, such as its site and year, and `rows` the rows of its sheet that hold it.
    """

    sheet: Sheet
    place: Place
    title: str
    stages: Sequence[str] | None
    values: Floats
    rows: Sequence[int]
    labels: Mapping[str, str] = field(default_factory=dict)
    headed_from: bool = False

    @property
    def titles(self) -> tuple[str, ...]:
        return self.title, self.place.sheet or "", Path(self.place.file).stem

    def transposed(self) -> "Matrix":
        return replace(self, values=self.values.T, headed_from=False)


def check_stages(count: int, place: Place) -> None:
    if count > MAX_STAGES:
        raise TableError(
            f"This matrix has {count:,} rows and columns, and the limit is {MAX_STAGES:,} stages.",
            place,
            "Merge some stages.",
        )


def entries(cells: Cells, reader: NumberReader, blanks_are_zero: bool) -> Floats:
    """The numbers in cells of a matrix, none of which may be missing or negative."""
    is_blank = cells.where(lambda cell: cell in DASHES)
    if is_blank.any():
        if not blanks_are_zero:
            index = int(is_blank.argmax())
            fault = f"holds only {quoted(cells[index])}" if cells[index] else "is blank"
            raise TableError(
                f"This cell {fault}, but the matrix needs a number here.",
                cells.place(index),
                "Type the number. If all such cells mean 0, import the matrix with --blanks-are-zero.",
            )
        words = cells.words.copy()
        words[cells.which[is_blank]] = "0"
        cells = replace(cells, words=words)
    try:
        values = reader.read(cells, "the matrix")
    except MissingValue as error:
        error.mend = "Type the number, or 0 if it is zero."
        raise
    if (values < 0).any():
        index = int((values < 0).argmax())
        message = f"{shown(values[index])} is negative, and no survival or fecundity can be."
        raise TableError(message, cells.place(index), "Correct the number.")
    return values


def order_of(names: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where each wanted name stands in `names`, if the two are the same set."""
    for form in (str, key):
        positions = {form(name): position for position, name in enumerate(names)}
        if len(positions) == len(names) and set(positions) == set(map(form, wanted)):
            return [positions[form(name)] for name in wanted]
    return None


def aligned(matrix: Matrix, stages: Sequence[str] | None, size: int, model: Place) -> Floats:
    """The values in the order of another matrix, found at `model`, that has the same stages."""
    if len(matrix.values) != size:
        raise TableError(
            f"This matrix has {len(matrix.values)} stages, but that at {model} has {size}.",
            matrix.place,
            "Give every matrix the same stages, with zeros where one is absent.",
        )
    if stages is None or matrix.stages is None or list(stages) == list(matrix.stages):
        return matrix.values
    if (order := order_of(matrix.stages, stages)) is None:
        raise TableError(
            f"This matrix does not name the same stages as that at {model}.",
            matrix.place,
            "Give every matrix the same stage names.",
        )
    return matrix.values[order][:, order]
