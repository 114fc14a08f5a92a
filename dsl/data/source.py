"""Opening a model's data file: where it may be, its options, and the rows that they choose."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from ...tables.cells import Sheet, key, quoted, shown
from ...tables.errors import TableError
from ...tables.headers import unit_of
from ...tables.numerals import readings
from ...tables.sheets import read_sheets
from ...tables.table import Table, table_among
from .. import units
from ..diagnostics import Diagnostic, Findings, ModelError, Span, closest, fault, listed
from ..inputs import Inputs
from ..syntax import tree as s


@dataclass
class DataFile:
    """An option that is none of the known `words` names a column, and keeps the rows with that value."""

    expr: s.FromFile
    sheets: list[Sheet]
    words: Collection[str]
    used: set[str] = field(default_factory=lambda: {"sheet"})

    def option(self, word: str) -> str | None:
        self.used.add(word)
        return dict(self.expr.options).get(word)

    def number(self, word: str) -> float | None:
        if (text := self.option(word)) is None:
            return None
        if (value := readings(text).get(".")) is None:
            raise self.fault(f"'{word}' needs a number, not {quoted(text)}.", f"Write, say: {word} 0")
        return value

    def fault(self, message: str, mend: str) -> ModelError:
        return fault("E603", message, self.expr.span, mend)

    def table(self, wanted: Collection[str]) -> Table:
        return self.filtered(table_among(self.sheets, [*wanted, *self._filters]))

    @property
    def _filters(self) -> dict[str, str]:
        return {word: text for word, text in self.expr.options if word not in (*self.words, "sheet")}

    def filter_columns(self, table: Table) -> list[int]:
        return [table.column(word) for word in self._filters]

    def filtered(self, table: Table) -> Table:
        for word, text in self._filters.items():
            if (column := table.find(word)) is None:
                choices = [*self.words, "sheet", *filter(None, table.names)]
                match = closest(word, choices)
                mend = f"Did you mean '{match}'?" if match else f"Choose from {listed(choices, last='or')}."
                raise self.fault(f"'{word}' is neither an option nor a column of this file.", mend)
            rows = [row for row in table.rows if same_label(shown(row.cell(column)), text)]
            if not rows:
                found = dict.fromkeys(table.texts(column, allow_missing=True))
                raise self.fault(f"No row has {quoted(text)} for its {word}.", f"There are {listed(found)}.")
            self.used.add(word)
            table = replace(table, rows=rows)
        return table


def same_label(first: str, second: str) -> bool:
    if numbers := set(readings(first).values()):
        return bool(numbers & set(readings(second).values()))
    return key(first) == key(second)


@contextmanager
def opened(
    expr: s.FromFile, inputs: Inputs, findings: Findings, words: Collection[str]
) -> Iterator[DataFile]:
    """Faults in the file, and whatever was assumed about it, point at the model's line."""
    path, given = _permitted(expr, inputs.folder, inputs.allowed), [word for word, _ in expr.options]
    if len(set(given)) < len(given):
        raise fault("E603", "An option is given twice.", expr.span, "Keep one.")
    try:
        sheet = dict(expr.options).get("sheet")
        file = DataFile(
            expr,
            read_sheets(path, sheet, expr.path, lambda _, limit: inputs.read(path, expr.path, limit)),
            words,
        )
        yield file
    except TableError as error:
        message = f"{error.place}: {error.message}" if error.place else error.message
        raise fault("E603", message, expr.span, error.mend) from None
    if unused := [word for word in given if word not in file.used]:
        raise file.fault(f"'{unused[0]}' has no meaning for this kind of file.", "Remove it.")
    # What concerns a whole file is said once, however many of its columns are read.
    said = " ".join(found.message for found in findings.in_order() if found.code == "W601")
    if notes := [note for sheet in file.sheets for note in sheet.notes if note not in said]:
        findings.extend(
            [Diagnostic("W601", " ".join(notes), expr.span, "If that is wrong, correct the file.")]
        )


def _permitted(expr: s.FromFile, folder: Path | None, allowed: Sequence[Path]) -> Path:
    if folder is None:
        mend = "Save the model beside its data and open it from there, or give parse(…) a folder."
        raise fault("E603", "This model is not in a folder, so it cannot read files.", expr.span, mend)
    written, roots = expr.path.replace("\\", "/"), (folder, *allowed)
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


def unit_factor(table: Table, column: int, wanted: str | None, span: Span) -> Fraction:
    """What turns the numbers under a heading such as 'seeds (1/ha)' into the wanted unit."""
    written, place = unit_of(table.names[column]), table.sheet.at(table.header, column)
    if written == "%" and not any(str(row.cell(column)).endswith("%") for row in table.rows):
        table.sheet.note(
            place, "The heading says %, but each number is taken as it stands: 50 is 50, not 0.5."
        )
    if not written or not wanted or written == "%":
        return Fraction(1)
    try:
        factor = units.factor(units.read_unit(written, span), units.read_unit(wanted, span))
    except ModelError:
        factor = None
    if factor is None:
        table.sheet.note(
            place, f"The heading says {quoted(written)}, but the numbers are taken in {{{wanted}}}."
        )
    elif factor != 1:
        table.sheet.note(place, f"The numbers are converted from {{{written}}} to {{{wanted}}}.")
    return factor or Fraction(1)
