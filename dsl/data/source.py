"""Opening a model's data file: where it may be, its options, and the rows that they choose."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...tables.cells import MAX_BYTES, Sheet, quoted
from ...tables.errors import Place, TableError
from ...tables.missing import MissingCodes, MissingValue
from ...tables.numerals import readings
from ...tables.rows import Rows
from ...tables.sheets import TIFF_SIGNATURES, sheets_in
from ...tables.table import Table, table_among
from ..diagnostics import Diagnostic, Findings, ModelError, closest, fault, listed
from ..inputs import Inputs
from ..syntax import tree as s

_ALWAYS = ("sheet", "missing_code")
# These give way to a column of the same name, so that a model which chooses rows by it keeps its meaning.
_YIELDING = ("band", "scale", "ending", "time_column", "date_order", "longest_gap", "missing_code")


@dataclass
class DataFile:
    """An option that is none of the known `words` names a column, and keeps the rows with that value.

    A TIFF has its bytes in `image`, and one sheet with no rows.
    """

    expr: s.FromFile
    sheets: list[Sheet]
    words: Collection[str]
    image: bytes | None = None
    used: set[str] = field(default_factory=lambda: set(_ALWAYS))
    # The options that turned out to name columns, with those columns.
    filters: dict[str, int] = field(default_factory=dict)

    def given(self, word: str) -> str | None:
        """An option's text, without counting it as used."""
        return None if word in self.filters else dict(self.expr.options).get(word)

    def option(self, word: str) -> str | None:
        self.used.add(word)
        return self.given(word)

    def number(self, word: str) -> float | None:
        if (text := self.option(word)) is None:
            return None
        if (value := readings(text).get(".")) is None or abs(value) == float("inf"):
            raise self.fault(f"'{word}' needs a number, not {quoted(text)}.", f"Write, say: {word} 0")
        return value

    def fault(self, message: str, mend: str) -> ModelError:
        return fault("E603", message, self.expr.span, mend)

    def table(self, wanted: Collection[str]) -> Table:
        """The rows that the options choose, from the sheet and under the header that `wanted` points to."""
        others = [word for word, _ in self.expr.options if word not in (*self.words, *_ALWAYS)]
        table = table_among(self.sheets, [*wanted, *others])
        for word, text in self.expr.options:
            if word not in others and (word not in _YIELDING or table.find(word) is None):
                continue
            if (column := table.find(word)) is None:
                choices = [*self.words, *_ALWAYS, *filter(None, table.names)]
                match = closest(word, choices)
                mend = f"Did you mean '{match}'?" if match else f"Choose from {listed(choices, last='or')}."
                raise self.fault(f"'{word}' is neither an option nor a column of this file.", mend)
            self.used.add(word)
            self.filters[word] = column
            table = table.having(column, [text])
        return table


@contextmanager
def opened(expr: s.FromFile, inputs: Inputs, words: Collection[str]) -> Iterator[DataFile]:
    """Faults in the file point at the model's line."""
    given = dict(expr.options)
    if len(given) < len(expr.options):
        raise fault("E603", "An option is given twice.", expr.span, "Keep one.")
    try:
        file = _open(expr, inputs, words)
        yield file
    except TableError as error:
        message = f"{error.place}: {error.message}" if error.place else error.message
        if isinstance(error, MissingValue) and error.is_presumed:
            error.mend += ' (If it is a real value, add instead: missing_code "none")'
        raise fault("E603", message, expr.span, error.mend) from None
    if unused := [word for word in given if word not in file.used]:
        raise file.fault(f"'{unused[0]}' has no meaning for this kind of file.", "Remove it.")


def warn_of(notes: Sequence[str], expr: s.FromFile, findings: Findings) -> None:
    """What concerns a whole file is said once, however many of its columns are read."""
    said = " ".join(found.message for found in findings.in_order() if found.code == "W601")
    if fresh := [note for note in notes if note not in said]:
        findings.extend(
            [Diagnostic("W601", " ".join(fresh), expr.span, "If that is wrong, correct the file.")]
        )


def _open(expr: s.FromFile, inputs: Inputs, words: Collection[str]) -> DataFile:
    place, given = Place(expr.path), dict(expr.options)
    try:
        data = inputs.attached.get(expr.path) or inputs.read(_permitted(expr, inputs), expr.path, MAX_BYTES)
    except TableError as error:
        raise TableError(error.message, place, error.mend) from None
    if data.startswith(TIFF_SIGNATURES) and "band" in words and "sheet" not in given:
        file = DataFile(expr, [Sheet(place, Rows.of([]))], words, data)
    else:
        file = DataFile(expr, sheets_in(data, place, given.get("sheet")), words)
    for sheet in file.sheets:
        sheet.missing = _named_codes(given.get("missing_code", ""))
    return file


def _named_codes(text: str) -> MissingCodes:
    """From a list such as "-88; M". The word none sets the usual codes aside."""
    items = [item for item in re.split(r"\s*;\s*|,\s+", text.strip()) if item]
    numbers = tuple(min(found.values(), key=abs) for item in items if (found := readings(item)))
    words = tuple(item.casefold() for item in items if not readings(item))
    return MissingCodes(numbers, words, usual="none" not in words)


def _permitted(expr: s.FromFile, inputs: Inputs) -> Path:
    if (folder := inputs.folder) is None:
        mend = "Save the model beside its data and open it from there, or give parse(…) a folder."
        raise fault("E603", "This model is not in a folder, so it cannot read files.", expr.span, mend)
    written, roots = expr.path.replace("\\", "/"), (folder, *inputs.allowed)
    path = Path(os.path.normpath(folder / written))
    # Following links would already call on a network share, so its name alone must be allowed.
    is_share = written.startswith("//") and not any(path.is_relative_to(root) for root in roots)
    if "\0" not in written and not is_share:
        real = Path(os.path.realpath(path))
        if any(real.is_relative_to(os.path.realpath(root)) for root in roots):
            return real
    raise fault(
        "E603",
        f"{quoted(expr.path)} is outside the model's own folder.",
        expr.span,
        "Copy the file beside the model or, if you trust this model, name the file's folder with --allow.",
    )
