"""The tables of a model's variables and parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from ...dsl.evaluate import evaluate
from ...dsl.lowering.scope import TO
from ...dsl.program import label_of
from ...dsl.syntax import tree as s
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.numbers import number_math
from ...notation.terms import Levels
from ..plots.captions import unit_text
from .document import Prose, Table
from .notation import Notation
from .reading import Reading
from .sections import Symbol, levels_of
from .system import System

_MOST_LISTED, _MOST_ACROSS = 3, 6


def variable_table(system: System, notation: Notation) -> Table:
    """Starting values that are plain numbers move here from the equations."""
    reading, rows = system.reading, list[list[Prose]]()
    starts = next(section for section in system.sections if section.title == "Starting values")
    carried = {stock.name for stock in reading.program.carried}
    units = {report.name: report.unit for report in reading.program.reports}
    for item in reading.spec.definitions.values():
        is_stock, unit = item.kind in ("stage", "state"), units.get(item.name) or item.unit
        if item.kind in ("parameter", "function", "coupling") or not (is_stock or item.label or unit):
            continue
        own = [each for each in starts.equations if each.left.data.name == item.name]
        start: Prose = [
            "within a step only" if is_stock and item.name not in carried else "see below" * bool(own)
        ]
        if is_stock and len(own) == 1 and own[0].right.op == "number":
            start = [notation(own[0].right)]
            starts.equations.remove(own[0])
        rows.append([[notation.name(item.name)], [item.label or ""], [unit_text(unit)], start])
    return Table(["Variables."], [["Symbol"], ["Meaning"], ["Unit"], ["Start"]], rows).without_blank_columns()


class ParameterTables:
    def __init__(self, reading: Reading, notation: Notation) -> None:
        self.reading, self.notation = reading, notation
        self.definitions = reading.spec.of_kind("parameter")
        self.values: dict[str, Mapping[Levels, float]] = {}
        for item in self.definitions:
            given = reading.given(Symbol(item.name, reading.ctx.keys[item.name])).given
            fixed = {levels: value.node for levels, value in given.items() if value.node.is_fixed}
            self.values[item.name] = dict(
                zip(fixed, map(float, evaluate(list(fixed.values()), reading.program.values)), strict=True)
            )

    def _sides(self, name: str) -> list[Levels]:
        return [levels_of(self.reading.ctx.axis(key)) for key in self.reading.ctx.keys[name]]

    def _symbol(self, name: str, levels: Levels = ()) -> Prose:
        keys = self.reading.ctx.keys[name]
        return [self.notation(Symbol(name, keys)(*map(t.level, levels)))]

    def _value(self, name: str, levels: Levels) -> Prose:
        value = self.values[name].get(levels)
        return ["see the equations"] if value is None else [number_math(value, 10)]

    def _range(self, name: str, levels: Levels) -> Prose:
        ctx, keys = self.reading.ctx, self.reading.ctx.keys[name]
        positions = [side.index(level) for side, level in zip(self._sides(name), levels, strict=True)]
        parameter = self.reading.program.parameters.get(label_of(name, ctx.level_names(keys, positions)))
        if parameter is None or parameter.range is None or parameter.range[0] == parameter.range[1]:
            return []
        return [number_math(parameter.range[0], 10), " to ", number_math(parameter.range[1], 10)]

    def _cell(self, name: str, levels: Levels) -> Prose:
        plausible = self._range(name, levels)
        return [*self._value(name, levels), *([" (", *plausible, ")"] if plausible else [])]

    def tables(self) -> Iterator[Table]:
        rows: list[list[Prose]] = []
        apart: dict[tuple[str, ...], list[s.Definition]] = {}
        for item in self.definitions:
            name, sides = item.name, self._sides(item.name)
            described: list[Prose] = [[item.label or ""], [unit_text(item.unit)]]
            if len(sides) > 1 or (sides and len(sides[0]) > _MOST_LISTED):
                keys = self.reading.ctx.keys[name]
                apart.setdefault(keys if len(keys) == 1 else (*keys, name), []).append(item)
                if item.label or item.unit:
                    rows.append([self._symbol(name), described[0], ["see below"], [], described[1]])
                continue
            for at, levels in enumerate(product(*sides)):
                meaning = [] if at else described[0]
                rows.append(
                    [
                        self._symbol(name, levels),
                        meaning,
                        self._value(name, levels),
                        self._range(name, levels),
                        described[1],
                    ]
                )
        if rows:
            yield Table(
                ["Parameters."], [["Symbol"], ["Meaning"], ["Value"], ["Range"], ["Unit"]], rows
            ).without_blank_columns()
        for keys, items in apart.items():
            yield from self._by_level(keys[0], items) if len(keys) == 1 else [self._grid(items[0].name)]

    def _levels(self, levels: Levels, keys: Sequence[str], every: Sequence[str]) -> list[Prose]:
        words = ["to " if key.startswith(TO) else "from " * (TO + key in every) for key in keys]
        return [[word, self.notation(t.level(level))] for word, level in zip(words, levels, strict=True)]

    def _by_level(self, key: str, items: Sequence[s.Definition]) -> Iterator[Table]:
        """Parameters that share their one dimension."""
        levels, names = self._sides(items[0].name)[0], [item.name for item in items]
        caption, heads = [f"Parameters by {key}."], self._levels(levels, [key] * len(levels), [])
        if len(levels) <= _MOST_ACROSS and not any(item.range for item in items):
            rows = [[self._symbol(name), *(self._cell(name, (level,)) for level in levels)] for name in names]
            yield Table(caption, [["Symbol"], *heads], rows)
            return
        for first in range(0, len(names), 4):
            shown = names[first : first + 4]
            rows = [
                [head, *(self._cell(name, (level,)) for name in shown)]
                for head, level in zip(heads, levels, strict=True)
            ]
            yield Table(caption, [[key], *map(self._symbol, shown)], rows)

    def _grid(self, name: str) -> Table:
        """A from-to table has a column for each source, as a projection matrix does."""
        keys, sides = self.reading.ctx.keys[name], self._sides(name)
        across = next((at for at, key in enumerate(keys) if TO + key in keys), len(keys) - 1)
        caption: list[str | p.Math] = ["Values of ", *self._symbol(name), "."]
        if len(sides[across]) > _MOST_ACROSS:
            used = [levels for levels in product(*sides) if self.values[name].get(levels) != 0]
            rows = [[*self._levels(levels, keys, keys), self._cell(name, levels)] for levels in used]
            return Table([*caption, " The others are 0."], [*([key] for key in keys), ["Value"]], rows)
        others = [*keys[:across], *keys[across + 1 :]]
        rows = [
            [
                *self._levels(down, others, keys),
                *(self._cell(name, (*down[:across], level, *down[across:])) for level in sides[across]),
            ]
            for down in product(*sides[:across], *sides[across + 1 :])
        ]
        heads = self._levels(sides[across], [keys[across]] * len(sides[across]), keys)
        return Table(caption, [*([key.removeprefix(TO)] for key in others), *heads], rows)
