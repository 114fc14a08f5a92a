"""A table with named columns, read as numbers, dates or text on request."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .account import some_of
from .cells import Cells, Sheet, key, quoted, shown
from .dates import Dates, read_dates
from .errors import Place, TableError
from .files import FilePath
from .headers import Parts, header_matches, split_header, unit_of, without_unit
from .numerals import NumberReader, same_label
from .rows import BLANK, Cell, Floats, Integers, Mask, Row, Rows
from .sheets import only_sheet, read_sheets

# What a column that Lifestage looks for by itself may be called.
DATE = ("date", "fecha", "datum")
YEAR = ("year", "año", "année", "jahr", "anno", "yr", "yyyy")
X = ("x", "easting", "east", "coord_x", "x_coord", "cell_x")
Y = ("y", "northing", "north", "coord_y", "y_coord", "cell_y")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are counted from 0. Only those that are asked for have to make sense."""

    sheet: Sheet
    header: Row
    rows: Rows
    # Kept when rows are dropped, so that the whole table still settles what 1,234 means.
    _numbers: NumberReader
    _parts: Parts | None = None
    # Where columns were stacked into the last two: the file's column for each other one, and for each row.
    _unstacked: tuple[int, ...] = ()
    origins: Integers | None = None

    @classmethod
    def of(cls, sheet: Sheet, wanted: Collection[str] = ()) -> "Table":
        parts = split_header(sheet, wanted)
        return cls(sheet, parts.header, parts.rows, NumberReader(sheet, parts.rows), parts)

    @cached_property
    def names(self) -> list[str]:
        return [shown(cell) for cell in self.header.cells]

    @property
    def notes(self) -> list[str]:
        return self.sheet.notes

    def unit(self, column: int) -> str | None:
        """The unit in the column's name, or under it."""
        units = self._parts and self._parts.units
        below = shown(units.cell(self._in_file(0, column))) if units else ""
        return unit_of(self.names[column]) or re.sub(r"^[(\[{](.*)[)\]}]$", r"\1", below).strip("- ") or None

    def described_unit(self, name: str) -> str | None:
        """The unit that ends a line above the table which starts with this name."""
        lines = self._parts.above if self._parts else []
        return next((unit_of(line) for line in lines if key(line).startswith(f"{key(name)}_")), None)

    def place(self, index: int, column: int) -> Place:
        return self.sheet.place.at(int(self.rows.numbers[index]), self._in_file(index, column) + 1)

    def _in_file(self, index: int, column: int) -> int:
        if self.origins is None:
            return column
        return self._unstacked[column] if column < len(self._unstacked) else int(self.origins[index])

    def heading_place(self, column: int) -> Place:
        return self.sheet.at(self.header, self._in_file(0, column))

    def find(self, *names: str) -> int | None:
        """The column with the first of these names. Letter case matters only where it tells two apart."""
        for name in names:
            for form in (str, without_unit, key, lambda text: key(without_unit(text))):
                sought = name if form in (str, without_unit) else key(name)
                found = [column for column, own in enumerate(self.names) if own and form(own) == sought]
                if len(found) > 1:
                    first, second = (self.heading_place(column) for column in found[:2])
                    raise TableError(
                        f"Both this column and that at {first.cell} could be '{name}'.",
                        second,
                        "Give them different names.",
                    )
                if found:
                    return found[0]
        return None

    def column(self, *names: str) -> int:
        if (found := self.find(*names)) is not None:
            return found
        known = {key(without_unit(name)): name for name in self.names if name}
        close = difflib.get_close_matches(key(names[0]), known, n=1)
        listed = ", ".join(quoted(name) for name in list(known.values())[:20])
        raise TableError(
            f"There is no column called '{names[0]}'.",
            self.sheet.place.at(self.header.number),
            f"Did you mean {quoted(known[close[0]])}?" if close else f"The columns are {listed}.",
        )

    def cells(self, column: int) -> Cells:
        found = self.rows.decode(self.rows.column(column))
        return Cells(*found, lambda index: self.place(index, column))

    def numbers(self, column: int, allow_missing: bool = False, has_codes: bool = True) -> Floats:
        """With `allow_missing`, a blank, NA or code gives NaN. Times and coordinates have no codes."""
        what = f"the column {quoted(self.names[column])}"
        return self._numbers.read(self.cells(column), what, allow_missing, has_codes)

    def number(self, index: int, column: int) -> float:
        return float(self.take([index]).numbers(column)[0])

    def whole_numbers(self, column: int) -> Integers:
        values = self.numbers(column, has_codes=False)
        if (wrong := (values != np.round(values)) | (np.abs(values) > 1e15)).any():
            index = int(wrong.argmax())
            raise TableError(
                f"The column {quoted(self.names[column])} needs a whole number here, not {values[index]:g}.",
                self.place(index, column),
                "Type a whole number.",
            )
        return values.astype(int)

    def dates(self, column: int, order: str | None = None) -> Dates:
        return read_dates(
            self.sheet,
            self.cells(column),
            f"{without_unit(self.names[column])} {self.unit(column) or ''}",
            order,
        )

    def labels(self, column: int, allow_missing: bool = False) -> tuple[list[str], Integers]:
        """The column's distinct texts, and each row's position among them."""
        texts, which = self.cells(column).labels
        if "" in texts and not allow_missing:
            raise TableError(
                f"This cell is blank, but the column {quoted(self.names[column])} needs a name here.",
                self.place(int(np.argmax(which == texts.index(""))), column),
                "Fill it in, or delete the row.",
            )
        return texts, which

    def texts(self, column: int, allow_missing: bool = False) -> list[str]:
        texts, which = self.labels(column, allow_missing)
        return [texts[position] for position in which.tolist()]

    def missing(self, column: int) -> Mask:
        return self._numbers.missing(self.cells(column))

    def take(self, chosen: Sequence[int] | Integers | Mask) -> "Table":
        """A view of some rows. `keep` is for dropping the others."""
        at = chosen if isinstance(chosen, np.ndarray) else np.array(chosen, int)
        return replace(
            self, rows=self.rows.take(at), origins=None if self.origins is None else self.origins[at]
        )

    def keep(self, chosen: Mask, reason: str) -> "Table":
        """Only these rows. The sheet's account gives the `reason` for the others."""
        if chosen.all():
            return self
        dropped = self.rows.numbers[~chosen]
        if self.origins is not None:
            dropped = np.setdiff1d(dropped, self.rows.numbers[chosen])
        self.sheet.account.leave_out(dropped, reason)
        return self.take(chosen)

    def having(self, column: int, values: Collection[str]) -> "Table":
        return self.keep(self.matches(column, values), f"of another {self.names[column]}")

    def matches(self, column: int, values: Collection[str]) -> Mask:
        """Which rows have any of these values in the column. A value that none has is a fault."""
        texts, which = self.labels(column, allow_missing=True)
        chosen = np.zeros(len(texts), bool)
        for value in values:
            if not any(matches := [same_label(text, value) for text in texts]):
                raise TableError(
                    f"No row has {quoted(value)} for its {self.names[column]}.",
                    None,
                    f"There are {some_of(texts)}.",
                )
            chosen |= matches
        return chosen[which]

    def complete(self, columns: Collection[int]) -> "Table":
        """Without the rows that lack a value in any of these columns."""
        gaps = np.zeros(len(self.rows), bool)
        for column in columns:
            gaps |= self.missing(column)
        if gaps.any():
            listed = some_of(map(str, self.rows.numbers[gaps]))
            self.sheet.note(self.sheet.place, f"Rows with a missing value are left out: {listed}.")
        return self.keep(~gaps, "with a missing value")

    def stacked(self, across: Mapping[int, int], name: str) -> "Table":
        """A row for each cell of the `across` columns: the others, its number under `name`, and 'value'."""
        kept = [column for column in range(len(self.names)) if column not in across]
        count, known = len(self.rows), len(self.rows.vocabulary)
        indices, origins = np.repeat(np.arange(count), len(across)), np.tile(list(across), count)
        codes = np.column_stack(
            [
                self.rows.codes_at(indices[:, np.newaxis], np.array(kept, int)),
                np.tile(np.arange(known, known + len(across), dtype=np.int32), count),
                self.rows.codes_at(indices, origins),
            ]
        )
        words = np.array([*map(float, across.values()), ""], object)
        rows = Rows(
            np.concatenate([self.rows.vocabulary, words]),
            np.append(codes.ravel(), BLANK),
            np.arange(len(codes)) * codes.shape[1],
            np.full(len(codes), codes.shape[1]),
            self.rows.numbers[indices],
        )
        unit = unit_of(self.names[min(across)])
        names: list[Cell] = [
            *(self.names[column] for column in kept),
            name,
            f"value ({unit})" if unit else "value",
        ]
        return replace(
            self, header=Row(self.header.number, names), rows=rows, _unstacked=tuple(kept), origins=origins
        )

    def account_for(self, used: Collection[int]) -> None:
        """Records that these columns of the remaining rows are what was read."""
        numbers = self.rows.numbers
        self.sheet.account.rows_used = len(numbers if self.origins is None else np.unique(numbers))
        if unused := [quoted(name) for at, name in enumerate(self.names) if name and at not in used]:
            self.sheet.account.parts_left_out.append(
                f"{'column' if len(unused) == 1 else 'columns'} {some_of(unused)}"
            )


def read_table(path: FilePath, wanted: Collection[str] = (), sheet: str | None = None) -> Table:
    """The table in a file. The `wanted` column names help to find its sheet and its header."""
    return table_among(read_sheets(path, sheet), wanted)


def table_among(sheets: list[Sheet], wanted: Collection[str]) -> Table:
    if len(sheets) > 1:
        matches = [max(header_matches(row, wanted) for row in each.rows[:50]) for each in sheets]
        sheets = [each for each, count in zip(sheets, matches, strict=True) if count == max(matches)]
        chosen = only_sheet(sheets)
        chosen.note(chosen.place, "This sheet is used, as it has the columns that are needed.")
    return Table.of(sheets[0], wanted)
