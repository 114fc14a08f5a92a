"""Tables that declare parameters or scenarios. A cell holds a number or names, never a formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ...tables.cells import is_missing, key, quoted, shown
from ...tables.errors import TableError
from ...tables.headers import unit_of, without_unit
from ...tables.table import Table
from .. import limits
from ..diagnostics import Source, Span, too_large
from ..syntax import tree as s
from ..syntax.builder import repeat_of
from .source import DataFile
from .spelling import is_name, name_from

NAME = ("name", "parameter", "nombre", "parámetro", "nom", "paramètre")
VALUE = ("value", "estimate", "valor", "valeur", "wert")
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

    def text(self, index: int, column: int | None) -> str:
        return "" if column is None else shown(self.table.rows[index].cell(column))

    def span(self, index: int, column: int) -> Span:
        row = self.table.rows[index]
        start = 1 + sum(len(shown(cell) + _BETWEEN) for cell in row.cells[:column])
        return Span(self.source, row.number, start, start + len(self.text(index, column)))

    def number(self, index: int, column: int) -> s.Expr:
        value, span = self.table.number(index, column), self.span(index, column)
        size = Fraction(repr(abs(value)))
        text = f"{shown(float(size * 100))}%" if self.text(index, column).endswith("%") else shown(abs(value))
        return s.Unary(span, "-", s.Number(span, size, text)) if value < 0 else s.Number(span, size, text)


def _cells(file: DataFile, wanted: Sequence[str]) -> _Cells:
    table = file.table(wanted)
    if len(table.rows) * len(table.names) > limits.TOKENS:
        raise too_large("cells in a table of declarations", limits.TOKENS, file.expr.span, "Use fewer rows.")
    return _Cells(table)


def parameters_from(file: DataFile) -> list[s.Statement]:
    cells = _cells(file, (*NAME, *VALUE))
    table = cells.table
    names, values = table.column(*NAME), table.column(*VALUE)
    unit, low, high, label = (table.find(*words) for words in (_UNIT, _LOW, _HIGH, _LABEL))
    statements: list[s.Statement] = []
    for index, name in enumerate(table.texts(names)):
        if not is_name(name):
            mend = f"Write one word, such as {name_from(name, 'parameter')}."
            if "[" in name:
                mend = 'Give it a table of its own, and write: parameter g[depth] from "g.csv"'
            raise TableError(f"{quoted(name)} cannot be a parameter's name.", table.place(index, names), mend)
        plausible = None
        if not (is_missing(cells.text(index, low)) and is_missing(cells.text(index, high))):
            ends = [cells.number(index, table.column(*words)) for words in (_LOW, _HIGH)]
            plausible = s.Range(ends[0].span, *ends)
        own_unit = cells.text(index, unit).strip("{}")
        statements.append(
            s.Definition(
                cells.span(index, names),
                "parameter",
                name,
                value=cells.number(index, values),
                unit=None if is_missing(own_unit) else own_unit,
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
        for column in range(max(row.span for row in table.rows))
        if column not in (names, label) and table.header.cell(column) != ""
    ]
    targets = {column: _target(table, column, [item.name for item in named]) for column in columns}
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
    unit = unit_of(heading) if has_unit else None
    if unit == "%" and any(cell and not cell.endswith("%") for cell in table.texts(column, True)):
        mend = "Write shares (0.9) or per cents (90%) in the cells, and take (%) out of the heading."
        raise TableError(
            "This heading leaves the scale in doubt.", table.sheet.at(table.header, column), mend
        )
    return _spelt(name.strip(), known), re.findall(r"[^\s,;\]]+", levels), None if unit == "%" else unit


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
