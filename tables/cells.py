"""What every kind of file is first read into: a sheet of cells that know their place."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .account import Account
from .errors import Place, TableError
from .missing import MissingCodes
from .rows import Cell, Integers, Mask, Row, Rows

MAX_BYTES = 500_000_000
MAX_CELLS = 100_000_000
# What --blanks-are-zero reads as 0.
DASHES = ("", "-", "–", "—", ".")
# Stands in a workbook's cell for a formula whose result was never saved.
UNCALCULATED = "#UNCALCULATED!"

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "nd", "n.d.", "n/d", "s/d", "k.a.", "<na>", "-", "--", "–", "—"}
    | {".", "?", "---", "-nan"}
)
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/ .¡]*[!?]|#(N/?[ADBV]|NV|N\.A\.)|Err(or)?:\d{3}|#{3,}", re.I)
_TOTALS = re.compile(
    r"((grand|column|col|row)_)?(totale?s?|totals|totaux|sums?|suma|somme|summe|gesamt|insgesamt"
    r"|mean|average|media|promedio|moyenne|mittelwert)"
)
_INVISIBLE = dict.fromkeys([0, 0xAD, 0x200B, 0x200E, 0x200F, 0x202A, 0x202C, 0x2060, 0xFEFF])


@dataclass
class Sheet:
    """The rows that hold anything.

    `notes` gathers what was assumed in reading them, for warnings, and `account` all that was done.
    """

    place: Place
    rows: Rows
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    missing: MissingCodes = field(default_factory=MissingCodes)

    def at(self, row: Row, column: int) -> Place:
        return self.place.at(row.number, column + 1)

    def note(self, place: Place, text: str) -> None:
        if (line := f"{place}: {text}") not in self.notes:
            self.notes.append(line)

    def cells(self, rows: Rows, indices: ArrayLike, columns: ArrayLike) -> Cells:
        """The cells in these rows and columns, which broadcast together and are then flattened."""
        at, column = np.broadcast_arrays(np.asarray(indices, int), np.asarray(columns, int))

        def place(index: int) -> Place:
            return self.place.at(int(rows.numbers[at.flat[index]]), int(column.flat[index]) + 1)

        return Cells(*rows.decode(rows.codes_at(indices, columns).ravel()), place)


@dataclass(frozen=True, eq=False)
class Cells:
    """Some cells of a sheet. The i-th is `words[which[i]]`, so that work is done once for each word."""

    words: NDArray[np.object_]
    which: Integers
    place: Callable[[int], Place]

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, index: int) -> Cell:
        cell: Cell = self.words[self.which[index]]
        return cell

    def where(self, test: Callable[[Cell], object]) -> Mask:
        return np.fromiter(map(bool, map(test, self.words)), bool, len(self.words))[self.which]

    def first(self, word: int) -> int:
        """The index of the first cell that holds this word."""
        return int(np.argmax(self.which == word))

    @cached_property
    def labels(self) -> tuple[list[str], Integers]:
        """The distinct texts in the order that they appear, and each cell's position among them."""
        firsts = np.empty(len(self.words), int)
        firsts[self.which[::-1]] = np.arange(len(self.which))[::-1]
        order = np.argsort(firsts)
        texts = [word if type(word) is str else shown(word) for word in self.words[order]]
        positions = {text: position for position, text in enumerate(dict.fromkeys(texts))}
        merged = np.empty(len(order), int)
        merged[order] = np.fromiter(map(positions.__getitem__, texts), int, len(texts))
        return list(positions), merged[self.which]


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def shown(cell: Cell) -> str:
    """A cell as the text that its owner would type."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return cell if isinstance(cell, str) else cell.isoformat()


def quoted(cell: Cell) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in shown(cell)[:61])
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


@lru_cache(maxsize=8192)
def key(cell: Cell) -> str:
    """A name without its letter case, accents or punctuation: 'Seed  Bank' gives seed_bank."""
    letters = unicodedata.normalize("NFKD", shown(cell).casefold())
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_error(cell: Cell) -> bool:
    """Whether it is what a spreadsheet shows for a failed formula, in any language."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell) is not None


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTALS.fullmatch(key(cell)) is not None


def too_many_cells(place: Place, limit: int = MAX_CELLS) -> TableError:
    return TableError(
        f"This table has more than {limit:,} cells, which is the limit.",
        place,
        "Keep only the rows and columns that you need, and delete any stray cells far from the rest.",
    )
