"""A map with a value for each cell, whatever file it came from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..cells import Sheet
from ..errors import Place, TableError
from ..rows import Floats, Integers

DEGREES = "degrees"


@dataclass(frozen=True)
class CellSize:
    """`unit` is a unit of length, DEGREES, or None where the file does not say."""

    width: float
    height: float
    unit: str | None


@dataclass(frozen=True, eq=False)
class Grid(ABC):
    """Cells go along the bottom row from the left, then along each row above it."""

    sheet: Sheet
    cell_size: CellSize | None

    @abstractmethod
    def numbers(self, allow_missing: bool = False) -> Floats:
        """With `allow_missing`, a cell with no data is NaN."""

    @abstractmethod
    def labels(self) -> tuple[list[str | None], Integers]:
        """The distinct texts, with None for no data, and each cell's position among them."""

    @abstractmethod
    def place(self, cell: int) -> Place: ...


def check_size(place: Place, found: tuple[int, int], wanted: tuple[int, int]) -> None:
    """Sizes are columns and rows."""
    if found == wanted:
        return
    mend = f"Make the space {found[0]} x {found[1]}, or give a map with a value for each cell of the space."
    if found == wanted[::-1]:
        mend = "A space is given as columns x rows. Swap the two, or turn the map."
    raise TableError(
        f"This map is {found[0]} cells wide and {found[1]} high, but the space is {wanted[0]} x {wanted[1]}.",
        place,
        mend,
    )
