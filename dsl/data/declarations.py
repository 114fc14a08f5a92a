"""Tables that declare parameters or scenarios. A cell holds a number or names, never a formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...tables.account import counted
from ...tables.cells import is_missing, key, quoted, shown
from ...tables.errors import TableError
from ...tables.headers import without_unit
from ...tables.numerals import readings
from ...tables.table import Table
from .. import limits
from ..diagnostics import Source, Span, too_large
from ..syntax import tree as s
from ..syntax.builder import repeat_of
from .conversion import bare_per_cents, is_per_cent
from .source import DataFile
from .spelling import is_name, name_from

NAME = ("name", "parameter", "nombre", "parámetro", "nom", "paramètre")
VALUE = ("value", "data_value", "estimate", "valor", "valeur", "wert")
_UNIT = ("unit", "units", "unidad", "unidades", "unité", "einheit")
_LOW = ("low", "min", "lower", "minimum", "mínimo")
_HIGH = ("high", "max", "upper", "maximum", "máximo")
_LABEL = ("label", "description", "descripción", "beschreibung")
_SCENARIO = ("scenario", "escenario", "szenario", "name")
_BETWEEN = " | "


@dataclass(frozen=True)
class _Cells:
    """Makes syntax of cells, so that a later fault shows the row that it came from."""

    table: Table

    @cached_property
    def source(self) -> Source:
        rows = {row.number: row for row in (self.table.header, *self.table.rows)}
        lines = (
            _BETWEEN.join(map(shown, rows[n].cells)) if n in rows else "" for n in range(1, max(rows) + 1)
        )
        return Source(str(self.table.sheet.place), tuple(lines))

    @cached_property
    def per_cent_columns(self) -> list[int]:
        table = self.table
        columns = [column for column in range(len(table.names)) if is_per_cent(table.unit(column))]
        for column in columns:
            values = np.array(
                [min(readings(cell).values(), key=abs, default=np.nan) for cell in table.texts(column, True)]
            )
            bare_per_cents(table, column, values)
        return columns

    def text(self, index: int, column: int | None) -> str:
        return "" if column is None else shown(self.table.rows[index].cell(column))

    def span(self, index: int, column: int) -> Span:
        row = self.table.rows[index]
        start = 1 + sum(len(shown(cell) + _BETWEEN) for cell in row.cells[:column])
        return Span(self.source, row.number, start, start + len(self.text(index, column)))

    def number(self, index: int, column: int, in_per_cent: bool = False) -> s.Expr:
        """`in_per_cent` says that the row's unit is %, as the column's may be too."""
        value, span = self.table.number(index, column), self.span(index, column)
        size, has_sign = Fraction(repr(abs(value))), self.text(index, column).endswith("%")
        if not has_sign and (in_per_cent or column in self.per_cent_columns):
            size, has_sign = size / 100, True
        text = f"{shown(float(size * 100))}%" if has_sign else shown(abs(value))
        return s.Unary(span, "-", s.Number(span, size, text)) if value < 0 else s.Number(span, size, text)


def _cells(file: DataFile, wanted: Sequence[str]) -> _Cells:
    table = file.table(wanted)
    if len(table.rows) * len(table.names) > limits.TOKENS:
        raise too_large("cells in a table of declarations", limits.TOKENS, file.expr.span, "Use fewer rows.")
    return _Cells(table)


def _account(table: Table, columns: Sequence[int | None], noun: str) -> None:
    table.account_for([column for column in columns if column is not None])
    table.sheet.account.facts["values"] = counted(len(table.rows), noun)


def parameters_from(file: DataFile) -> list[s.Statement]:
    cells = _cells(file, (*NAME, *VALUE))
    table = cells.table
    names, values = table.column(*NAME), table.column(*VALUE)
    unit, low, high, label = (table.find(*words) for words in (_UNIT, _LOW, _HIGH, _LABEL))
    if values in cells.per_cent_columns:
        # The ends of a range are on the scale of its value.
        cells.per_cent_columns.extend(end for end in (low, high) if end is not None)
    elif written := table.unit(values):
        table.sheet.note(
            table.heading_place(values),
            f"The unit {quoted(written)} is not used. Give units in a column called unit.",
        )
    _account(table, [names, values, unit, low, high, label, *file.filters.values()], "parameter")
    statements: list[s.Statement] = []
    for index, name in enumerate(table.texts(names)):
        if not is_name(name):
            mend = f"Write one word, such as {name_from(name, 'parameter')}."
            if "[" in name:
                mend = 'Give it a table of its own, and write: parameter g[depth] from "g.csv"'
            raise TableError(f"{quoted(name)} cannot be a parameter's name.", table.place(index, names), mend)
        plausible, own_unit = None, cells.text(index, unit).strip("{}")
        in_per_cent = is_per_cent(own_unit)
        if not (is_missing(cells.text(index, low)) and is_missing(cells.text(index, high))):
            ends = [cells.number(index, table.column(*words), in_per_cent) for words in (_LOW, _HIGH)]
            plausible = s.Range(ends[0].span, *ends)
        statements.append(
            s.Definition(
                cells.span(index, names),
                "parameter",
                name,
                value=cells.number(index, values, in_per_cent),
                unit=None if is_missing(own_unit) or in_per_cent else own_unit,
                range=plausible,
                label=cells.text(index, label) or None,
            )
        )
    return statements


def scenarios_from(file: DataFile, declared: Sequence[s.Statement]) -> list[s.Statement]:
    """A row for each scenario and a column for each thing changed. A blank cell changes nothing."""
    cells = _cells(file, _SCENARIO)
    table = cells.table
    names, label = table.column(*_SCENARIO), table.find(*_LABEL)
    named = [item for item in declared if isinstance(item, s.Definition | s.AxisDeclaration)]
    columns = [
        column
        for column in range(table.rows.spans.max())
        if column not in (names, label) and table.header.cell(column) != ""
    ]
    targets = {column: _target(table, column, [item.name for item in named]) for column in columns}
    _account(table, [names, label, *columns, *file.filters.values()], "scenario")
    statements: list[s.Statement] = []
    for index, title in enumerate(table.texts(names)):
        changes = [
            _change(cells, index, column, *target, named)
            for column, target in targets.items()
            if cells.text(index, column)
        ]
        name = name_from(title, "scenario")
        own_label = cells.text(index, label) or (title if title != name else None)
        statements.append(s.Scenario(cells.span(index, names), name, (), own_label, tuple(changes)))
    return statements


def _spelt(text: str, known: Sequence[str]) -> str:
    alike = {name for name in known if key(name) == key(text)}
    return alike.pop() if text not in known and len(alike) == 1 else text


def _target(table: Table, column: int, known: Sequence[str]) -> tuple[str, list[str], str | None]:
    """The name, levels and unit in a heading such as 'seeds[top] (1/m^2)'."""
    heading = table.names[column]
    has_unit = not heading.endswith("]")
    name, _, levels = (without_unit(heading) if has_unit else heading).partition("[")
    unit = table.unit(column) if has_unit else None
    return _spelt(name.strip(), known), re.findall(r"[^\s,;\]]+", levels), None if is_per_cent(unit) else unit


def _change(
    cells: _Cells,
    index: int,
    column: int,
    name: str,
    levels: list[str],
    unit: str | None,
    declared: Sequence[s.Definition | s.AxisDeclaration],
) -> s.Definition:
    span, text = cells.span(index, column), cells.text(index, column)
    axes = [item for item in declared if isinstance(item, s.AxisDeclaration)]
    known = [found.name for axis in axes for found in s.names_in(*axis.levels)]
    words = [word.strip() for word in re.split("[,;/]", text)]
    is_plan = not is_missing(text) and all(is_name(word) or _spelt(word, known) in known for word in words)
    if is_plan and (not declared or any(axis.name == name for axis in axes)):
        value = repeat_of(tuple(s.Name(span, _spelt(word, known)) for word in words))
    else:
        value = cells.number(index, column)
    items = tuple(
        s.Number(span, Fraction(level), level)
        if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?", level)
        else s.Name(span, _spelt(level, known))
        for level in levels
    )
    return s.Definition(span, "change", name, items, value, unit)
