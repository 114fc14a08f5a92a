"""The rows of a sheet, stored so that a column of a million cells is an array."""

from __future__ import annotations

import datetime
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Cell = str | float | datetime.date
Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

# The code of the blank that ends every vocabulary.
BLANK = -1
# Cells that seldom repeat gain nothing from an index, and a large one is slow, so it is begun afresh.
_LARGEST_INDEX = 20_000


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """The cell of a column counted from 0; a row that stops short ends in blanks."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def span(self) -> int:
        """How many columns it takes to hold all that is in this row."""
        return next((at + 1 for at in reversed(range(len(self.cells))) if self.cells[at] != ""), 0)


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """Dictionary-encoded rows: a cell is a code, which is a position in `vocabulary`.

    A row's codes are the `widths[i]` from `starts[i]`. Equal cells mostly share a code, but need not.
    """

    vocabulary: NDArray[np.object_]
    codes: Integers
    starts: Integers
    widths: Integers
    numbers: Integers

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Rows:
        listed = list(rows)
        encoded = cls.encode([[row.cells for row in listed]], list)
        return replace(encoded, numbers=np.array([row.number for row in listed], int))

    @classmethod
    def encode(
        cls, batches: Iterable[Sequence[Sequence[Any]]], clean: Callable[[list[Any]], list[Cell]]
    ) -> Rows:
        """Rows numbered from 1. `clean` makes cells of a list of distinct raw values."""
        index: dict[Any, int] = defaultdict(itertools.count().__next__)
        vocabulary: list[Cell] = []
        codes, counts = [], [np.zeros(0, int)]
        for batch in batches:
            counts.append(np.fromiter(map(len, batch), int, len(batch)))
            codes.append(np.fromiter(map(index.__getitem__, itertools.chain.from_iterable(batch)), np.int32))
            if len(index) > _LARGEST_INDEX:
                vocabulary += clean(list(index))
                index.clear()
        return cls.from_codes(vocabulary + clean(list(index)), codes, np.concatenate(counts))

    @classmethod
    def from_codes(cls, vocabulary: list[Cell], codes: Sequence[Integers], widths: Integers) -> Rows:
        """Rows numbered from 1, whose codes come in pieces."""
        return cls(
            np.fromiter(itertools.chain(vocabulary, [""]), object, len(vocabulary) + 1),
            np.concatenate([*codes, np.array([BLANK], np.int32)]),
            np.cumsum(widths) - widths,
            widths,
            np.arange(1, len(widths) + 1),
        )

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Rows: ...
    def __getitem__(self, index: int | slice) -> Row | Rows:
        if isinstance(index, slice):
            return self.take(np.arange(len(self))[index])
        start = self.starts[index]
        cells = self.vocabulary[self.codes[start : start + self.widths[index]]]
        return Row(int(self.numbers[index]), cells.tolist())

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def take(self, chosen: Integers | Mask) -> Rows:
        return replace(
            self, starts=self.starts[chosen], widths=self.widths[chosen], numbers=self.numbers[chosen]
        )

    def codes_at(self, indices: ArrayLike, columns: ArrayLike) -> Integers:
        """The codes in these rows and columns, which broadcast together."""
        at, column = np.asarray(indices), np.asarray(columns)
        found: Integers = self.codes[np.where(column < self.widths[at], self.starts[at] + column, -1)]
        return found

    def column(self, column: int) -> Integers:
        """The code of each row's cell in a column."""
        at = self.starts + column
        at[self.widths <= column] = -1
        return self.codes[at]

    def positions(self) -> tuple[Integers, Integers]:
        """The row's index and the column of every cell, row by row."""
        indices = np.repeat(np.arange(len(self)), self.widths)
        return indices, np.arange(len(indices)) - (np.cumsum(self.widths) - self.widths)[indices]

    @cached_property
    def spans(self) -> Integers:
        """`Row.span` of each row."""
        spans, open_rows = self.widths.copy(), np.flatnonzero(self.widths)
        while len(open_rows):
            words, which = self.decode(self.codes_at(open_rows, spans[open_rows] - 1))
            open_rows = open_rows[(words == "")[which]]
            spans[open_rows] -= 1
            open_rows = open_rows[spans[open_rows] > 0]
        return spans

    def decode(self, codes: Integers) -> tuple[NDArray[np.object_], Integers]:
        """The cells that these codes use, and for each code its position among them."""
        if 16 * len(codes) < len(self.vocabulary):
            used, which = np.unique(codes, return_inverse=True)
            return self.vocabulary[used], which
        is_used = np.zeros(len(self.vocabulary), bool)
        is_used[codes] = True
        return self.vocabulary[is_used], (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
