"""The tables of a model's variables and parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...dsl.ir.classes import Class, level_names
from ...dsl.ir.indices import TO, Axes, Index, shape_of
from ...dsl.ir.written import Named
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.numbers import number_math
from ..formulas.place import levels_of
from ..formulas.printer import keys_of
from ..plots.captions import unit_text
from .document import Prose, Table
from .notation import Notation
from .parameters import MOST_IN_A_GRID
from .system import System

_MOST_LISTED, _MOST_ACROSS, _NAMES_ACROSS = 3, 6, 4
_DIGITS, _DIGITS_IN_A_SUMMARY = 10, 4
_ELSEWHERE = "see the equations"

# A position along each of a parameter's indices.
Element = tuple[int, ...]


def variable_table(system: System, notation: Notation) -> Table:
    """Starting values that are plain numbers move here from the equations."""
    program, starts, rows = system.program, system.starts.equations, list[list[Prose]]()
    carried = {stock.name for stock in program.carried}
    units = {report.name: report.unit for report in program.reports}
    for item in program.spec.definitions.values():
        is_stock, unit = item.kind in ("stage", "state"), units.get(item.name) or item.unit
        if item.kind in ("parameter", "function", "coupling") or not (is_stock or item.label or unit):
            continue
        own = [each for each in starts if each.left.data.name == item.name]
        start: Prose = ["see below"] if own else []
        if is_stock and item.name not in carried:
            start = ["within a step only"]
        elif is_stock and len(own) == 1 and own[0].right.op == "number":
            start = [notation(own[0].right)]
            starts.remove(own[0])
        rows.append([[notation.name(item.name)], [item.label or ""], [unit_text(unit)], start])
    return Table(["Variables."], [["Symbol"], ["Meaning"], ["Unit"], ["Start"]], rows).without_blank_columns()


class ParameterTables:
    """One table for single numbers and short lists, and others for parameters with more levels."""

    def __init__(self, system: System, notation: Notation) -> None:
        self.program, self.notation = system.program, notation
        self.parameters = system.parameters

    def tables(self) -> Iterator[Table]:
        rows: list[list[Prose]] = []
        lists: dict[Index, list[Named]] = {}
        grids: list[Named] = []
        for named in self.parameters.named.values():
            item, indices = self.program.spec.definitions[named.name], named.indices
            meaning, unit = [item.label or ""], [unit_text(item.unit)]
            if named.name not in self.parameters.tabulated:
                rows.append([self._symbol(named), meaning, self._summary(named), [], unit])
            elif len(indices) > 1 or (indices and indices[0].size > _MOST_LISTED):
                (grids if len(indices) > 1 else lists.setdefault(indices[0], [])).append(named)
                if item.label or item.unit:
                    rows.append([self._symbol(named), meaning, ["see below"], [], unit])
            else:
                for element in _elements(indices):
                    values = self._value(named, element), self._range(named, element)
                    rows.append(
                        [self._symbol(named, element), [] if any(element) else meaning, *values, unit]
                    )
        if rows:
            columns = [["Symbol"], ["Meaning"], ["Value"], ["Range"], ["Unit"]]
            yield Table(["Parameters."], columns, rows).without_blank_columns()
        for index, sharing in lists.items():
            yield from self._by_level(index, sharing)
        yield from map(self._grid, grids)

    def _symbol(self, named: Named, element: Element = ()) -> Prose:
        levels = (
            t.level(levels_of(index.axis)[at]) for index, at in zip(named.indices, element, strict=False)
        )
        return [self.notation(t.Symbol(named.name, keys_of(named.indices))(*levels))]

    def _value(self, named: Named, element: Element) -> Prose:
        value = float(np.asarray(self.parameters.values[named.name])[element])
        return [_ELSEWHERE] if np.isnan(value) else [number_math(value, _DIGITS)]

    def _summary(self, named: Named) -> Prose:
        """For a parameter with too many values to print."""
        values = self.parameters.values[named.name]
        low, high = float(np.min(values)), float(np.max(values))
        if np.isnan(low):
            return [_ELSEWHERE]
        if low == high:
            return [number_math(low, _DIGITS)]
        ends = [number_math(end, _DIGITS_IN_A_SUMMARY) for end in (low, high)]
        return [f"{values.size:,} values, ", ends[0], " to ", ends[1]]

    def _range(self, named: Named, element: Element) -> Prose:
        levels = tuple(names[at] for names, at in zip(level_names(named.indices), element, strict=True))
        parameter = self.program.parameters.get(Class(named.name, levels).label)
        if parameter is None or parameter.range is None or parameter.range[0] == parameter.range[1]:
            return []
        return [number_math(parameter.range[0], _DIGITS), " to ", number_math(parameter.range[1], _DIGITS)]

    def _cell(self, named: Named, element: Element) -> Prose:
        plausible = self._range(named, element)
        return [*self._value(named, element), *([" (", *plausible, ")"] if plausible else [])]

    def _heading(self, index: Index, at: int, every: Axes = ()) -> Prose:
        """A level, with its side if `every` index makes a from-to table."""
        side = ""
        if any(own.name == index.name and own.role == TO for own in every):
            side = "to " if index.role == TO else "from "
        return [side, self.notation(t.level(levels_of(index.axis)[at]))]

    def _by_level(self, index: Index, sharing: Sequence[Named]) -> Iterator[Table]:
        """Parameters that share their one dimension."""
        caption, positions = [f"Parameters by {index.name}."], range(index.size)
        heads = [self._heading(index, at) for at in positions]
        has_ranges = any(self._range(named, (at,)) for named in sharing for at in positions)
        if index.size <= _MOST_ACROSS and not has_ranges:
            rows = [
                [self._symbol(named), *(self._cell(named, (at,)) for at in positions)] for named in sharing
            ]
            yield Table(caption, [["Symbol"], *heads], rows)
            return
        for first in range(0, len(sharing), _NAMES_ACROSS):
            shown = sharing[first : first + _NAMES_ACROSS]
            rows = [[heads[at], *(self._cell(named, (at,)) for named in shown)] for at in positions]
            yield Table(caption, [[index.name], *map(self._symbol, shown)], rows)

    def _grid(self, named: Named) -> Table:
        """A from-to table has a column for each source, as a projection matrix does."""
        indices, values = named.indices, self.parameters.values[named.name]
        targets = {index.name for index in indices if index.role == TO}
        sources = (at for at, index in enumerate(indices) if index.name in targets and index.role != TO)
        across = next(sources, len(indices) - 1)
        caption: list[str | p.Math] = ["Values of ", *self._symbol(named), "."]

        def headings(some: Axes, element: Sequence[int]) -> list[Prose]:
            return [self._heading(index, at, indices) for index, at in zip(some, element, strict=True)]

        if indices[across].size > _MOST_ACROSS or values.size > MOST_IN_A_GRID:
            used = map(tuple, np.argwhere(values != 0).tolist())
            rows = [[*headings(indices, element), self._cell(named, element)] for element in used]
            columns = [*([key] for key in keys_of(indices)), ["Value"]]
            return Table([*caption, " The others are 0."], columns, rows)
        others, positions = (*indices[:across], *indices[across + 1 :]), range(indices[across].size)
        rows = [
            [
                *headings(others, down),
                *(self._cell(named, (*down[:across], at, *down[across:])) for at in positions),
            ]
            for down in _elements(others)
        ]
        heads = [self._heading(indices[across], at, indices) for at in positions]
        return Table(caption, [*([index.name] for index in others), *heads], rows)


def _elements(indices: Axes) -> Iterator[Element]:
    return product(*map(range, shape_of(indices)))
