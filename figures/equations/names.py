"""The names in a formula: their symbols and indices, and the equations that define them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod

from ...dsl.lowering.arguments import bind
from ...dsl.lowering.chance import DRAW_SETTINGS
from ...dsl.lowering.definitions import in_declared_unit
from ...dsl.lowering.ends import stock_keys
from ...dsl.lowering.indexing import covers, declared_keys, entry_at, plain_name, sort_items
from ...dsl.lowering.scope import Scope, Value, axis_name
from ...dsl.nodes import TIME, Node
from ...dsl.spec import PATCH, Axis
from ...dsl.syntax import tree as s
from ...dsl.units import read_unit
from ...notation import terms as t
from ...notation.terms import Index, Over, Term
from .formulas import Formulas
from .places import Moment, Place, Version, indices_for, place_at
from .reading import Reading
from .sections import Section, Symbol, Unsupported, levels_of

Clause = tuple[tuple[Over, ...], Term, str]


class Names:
    """Equations that read no stock go to `preliminary`; the rest to the section that first needs them."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.spec, self.ctx = reading, reading.spec, reading.ctx
        self.formulas = Formulas(self)
        self.preliminary = Section("Definitions")
        self.moments: dict[int, Moment] = {-1: Moment({}, -1, Section("Starting values"))}
        self.versions: dict[str, list[Symbol]] = {}
        self.of_cells: dict[str, Symbol] = {}
        # For each route, the cells that it visits.
        self.visited: dict[str, Term] = {}
        self._known: dict[Hashable, Version] = {}

    def reference(self, expr: s.Name, place: Place) -> Term:
        name, axes = expr.name, self.spec.axes
        if not expr.items:
            if name in place.arguments:
                return place.arguments[name]
            if place.expecting and name in place.expecting.positions:
                return _level(place.expecting, name)
            if name in axes:
                return self._axis(name, place)
        if (definition := self.spec.definitions.get(name)) is not None:
            return self._declared(definition, expr, place)
        if name in place.letters:
            return place.letters[name]
        if name == s.REST and place.rest:
            return place.rest(place)
        if axis := next((axis for axis in axes.values() if name in axis.positions), None):
            return _level(axis, name)
        if name == "step":
            return t.ZERO if place.moment.position < 0 else t.TIME
        return Term("pi") if name in ("pi", "π") else self.of_cell(expr, place)

    def of_cell(self, expr: s.Name | s.Call, place: Place) -> Term:
        """Something that the space tells each cell, such as where it is."""
        node = self.reading.seen(expr, place.argument_values)[1].node
        name = (
            expr.name
            if node.op != "distance" or isinstance(expr, s.Name)
            else "distance_from_{}_{}".format(*node.data)
        )
        return self.of_cells.setdefault(name, Symbol(name, given={(): Value(node)}))()

    def coupled(self, name: str, amount: Term, place: Place) -> Term:
        if (where := self.spec.definitions[name].where) is not None:
            self.visited.setdefault(name, self.formulas.number(where, place_at(place.moment)))
        return amount if amount == t.ZERO else Term("couple", (amount,), name)

    def _axis(self, name: str, place: Place) -> Term:
        current = {**place.levels, **(place.summing or {})}
        if name in current:
            return current[name]
        axis, graph = self.spec.axes[name], self.ctx.graph
        if axis.kind != "factor":
            raise Unsupported
        if name in self.spec.definitions:
            definition = self.spec.definitions[name]
            return self._declared(definition, s.Name(definition.span, name), place)
        if name == PATCH and self.reading.program.space:
            here = Value(graph.apply("cell", data="index"), axis=axis)
            return self.of_cells.setdefault(name, Symbol(name, given={(): here}))()
        if name not in self._known:
            self._known[name] = Version(symbol := Symbol(name))
            self.preliminary.define(symbol(), t.level(levels_of(axis)[0]))
        return self._known[name]()

    def _declared(self, definition: s.Definition, expr: s.Name, place: Place) -> Term:
        name, defining = definition.name, place.defining
        keys = self.ctx.keys[name]
        if defining and defining.name == name and defining.previous:
            at = dict(zip(keys, self._indices(expr, keys, place), strict=True))
            inner = Place(place.moment, at, place.bound)
            *clauses, (_, last, _) = self._clauses(defining.previous, keys, inner, [])
            tests = [
                t.times(
                    *(
                        t.within(at[key], each.levels, each.index.levels)
                        for key, each in zip(keys, over, strict=True)
                    )
                )
                for over, _, _ in clauses
            ]
            return t.cases(zip(tests, (right for _, right, _ in clauses), strict=True), last)
        if definition.kind in ("stage", "state") and place.moment.position >= 0:
            return place.moment.stocks[name](*self._indices(expr, stock_keys(self.ctx, name), place))
        indices = self._indices(expr, keys, place)
        return self.version(definition, place.moment)(*indices)

    def _indices(self, expr: s.Name, keys: Sequence[str], place: Place) -> list[Term]:
        if not expr.items:
            return [self._implied(key, place) for key in keys]
        items = sort_items(
            self.ctx, expr.name, keys, expr.items, self.reading.seen(expr, place.argument_values)[0]
        )
        return [self._index(key, items.get(key, []), place) for key in keys]

    def _index(self, key: str, items: Sequence[s.Expr], place: Place) -> Term:
        axis = self.ctx.axis(key)
        if len(items) != 1 or isinstance(item := items[0], s.Range):
            return self._implied(key, place)
        word = plain_name(item)
        if word in axis.positions:
            return _level(axis, word)
        if word != axis.name and not isinstance(item, s.Marked):
            return place.letters.get(word) or self.formulas(item, replace(place, expecting=axis))
        current = place.levels.get(key) or place.levels.get(axis.name) or self._implied(key, place)
        if not isinstance(item, s.Marked):
            return current
        return Term("shift", (current,), (levels_of(axis), 1 if item.mark == "next" else -1))

    def _implied(self, key: str, place: Place) -> Term:
        if place.summing and key in place.summing:
            return place.summing[key]
        return place.levels[key] if key in place.levels else self._axis(axis_name(key), place)

    def version(self, definition: s.Definition, moment: Moment) -> Version:
        """A formula outside any phase is worked out where it is used, so it may have several versions."""
        name = definition.name
        if name in self.spec.homes:
            moment = self.moments[self.spec.homes[name]]
        elif definition.kind in ("stage", "state"):
            moment = self.moments[-1]
        is_decided = definition.kind in ("random", "schedule", "removed") or isinstance(
            definition.value, s.Draw
        )
        identity = (name, None if is_decided else moment)
        if identity not in self._known:
            self._known[identity] = self._listed(definition) or self._defined(definition, moment)
        return self._known[identity]

    def removed(self, name: str, symbol: Symbol) -> None:
        self._known[name, None] = Version(symbol)

    def _listed(self, definition: s.Definition) -> Version | None:
        """A parameter whose values are all in the table."""
        if definition.kind != "parameter":
            return None
        if (name := definition.name) not in self._known:
            symbol = self.reading.given(Symbol(name, self.ctx.keys[name]))
            if not _is_in_table(
                symbol, [Over(index, index.levels) for index in indices_for(self.reading, symbol.keys)]
            ):
                return None
            self._known[name] = Version(symbol)
        return self._known[name]

    def _defined(self, definition: s.Definition, moment: Moment) -> Version:
        name, keys, outer = definition.name, self.ctx.keys[definition.name], place_at(moment)
        own = indices_for(self.reading, keys)
        bound = (*outer.bound, *(Over(index, index.levels) for index in own))
        place = Place(moment, dict(zip(keys, map(t.variable, own), strict=True)), bound)
        clauses = tuple(self._clauses(definition, keys, place, own))
        if (name, clauses) in self._known:
            return self._known[name, clauses]
        rights = [right for _, right, _ in clauses]
        turn = [each for each in outer.bound if each.index not in own]
        turn = [each for each in turn if any(each.index in t.free_indices(right) for right in rights)]
        symbol = Symbol(name, (*(list(moment.turn) if turn else ()), *keys), str(max(moment.position, 0)))
        used = (each for right in rights for each in t.symbols_in(right))
        symbol.reads_stocks = any(isinstance(each, Symbol) and each.reads_stocks for each in used)
        if definition.kind == "parameter" or any(right.op in ("draw", "words") for right in rights):
            self.reading.given(symbol)
        is_timed = any(map(t.changes_with_time, rights)) or any(
            v.node.depends & TIME for v in symbol.given.values()
        )
        is_stock = definition.kind in ("stage", "state")
        symbol.time = (
            "now"
            if is_timed
            else "start"
            if is_stock or (symbol.reads_stocks and moment.position < 0)
            else ""
        )
        symbol.reads_stocks |= is_stock
        section = moment.section if symbol.reads_stocks or definition.kind == "output" else self.preliminary
        version = Version(symbol, tuple(t.variable(each.index) for each in turn))
        for over, right, remark in clauses:
            if definition.kind == "parameter" and _is_in_table(symbol, over):
                continue
            section.define(version(*map(t.variable, own)), right, (*turn, *over), remark)
        if is_stock:
            symbol.mark = ""
        else:
            self.versions.setdefault(name, []).append(symbol)
        self._known[name, clauses] = version
        return version

    def _clauses(
        self, definition: s.Definition, keys: Sequence[str], place: Place, own: Sequence[Index]
    ) -> list[Clause]:
        """The right-hand side for each group of levels that shares a line, or an entry of a list."""
        own = own or indices_for(self.reading, keys)
        groups: dict[tuple[s.Definition, s.Expr | None, str | None], list[tuple[int, ...]]] = {}
        for positions in self.ctx.every(keys, definition.span):
            scope = Scope(self.ctx.start, dict(zip(keys, positions, strict=True)))
            groups.setdefault(self._entry(definition, keys, scope), []).append(positions)
        clauses = []
        for (layer, expr, unit), members in groups.items():
            right, remark = self._right(layer, expr, unit, place)
            sides = [sorted(set(side)) for side in zip(*members, strict=True)]
            blocks = (
                [sides]
                if prod(map(len, sides)) == len(members)
                else [[[at] for at in each] for each in members]
            )
            for block in blocks:
                over = (
                    Over(index, tuple(index.levels[at] for at in side))
                    for index, side in zip(own, block, strict=True)
                )
                clauses.append((tuple(over), right, remark))
        return clauses

    def _entry(
        self, layer: s.Definition, keys: Sequence[str], scope: Scope
    ) -> tuple[s.Definition, s.Expr | None, str | None]:
        """The line that gives the value at these levels, its entry for them, and any unit after its list."""
        ctx = self.ctx
        while layer.previous and not covers(ctx, layer, keys, scope):
            layer = layer.previous
        expr, unit = layer.value, None
        if isinstance(expr, s.Quantity) and isinstance(expr.value, s.ListOf):
            unit, expr = expr.unit, expr.value
        named = sort_items(ctx, layer.name, keys, layer.only, scope)
        settled = {
            key
            for key, items in named.items()
            if len(items) == 1 and not isinstance(items[0], s.Range) and plain_name(items[0]) != key
        }
        turns = set(keys) - set(declared_keys(ctx, layer)) if layer.name in self.spec.homes else set()
        open_keys = tuple(key for key in keys if key not in settled | turns)
        while isinstance(expr, s.ListOf):
            expr, open_keys = entry_at(ctx, expr, layer.name, open_keys, scope)
            is_directed = any(key != axis_name(key) for key in keys)
            if expr is None and layer.previous and layer.kind != "schedule" and not is_directed:
                return self._entry(layer.previous, keys, scope)
        return layer, expr, unit

    def _right(
        self, layer: s.Definition, expr: s.Expr | None, unit: str | None, place: Place
    ) -> tuple[Term, str]:
        if expr is None:
            return t.ZERO, ""
        place = replace(place, defining=layer, expecting=self.spec.axes.get(layer.name))
        if isinstance(expr, s.FromFile):
            options = "".join(f", {word} {text}" for word, text in expr.options)
            return Term("words", data=f"read from {expr.path}{options}"), ""
        if isinstance(expr, s.Draw):
            return self._draw(layer, expr, place), f"each {' and '.join(expr.each or [self.spec.step.word])}"
        value = self.formulas.value(expr, place)
        value = replace(value, unit=read_unit(unit, expr.span)) if unit else value
        return self.reading.converted(self.formulas(expr, place), value, partial(_declared_node, layer)), ""

    def _draw(self, layer: s.Definition, expr: s.Draw, place: Place) -> Term:
        call, formulas = expr.distribution, self.formulas
        if place.expecting and call.name in ("categorical", "shares"):
            levels = place.expecting.levels
            given = bind(call, [], levels)
            plain = {
                level: formulas.pure(share, place)
                for level, share in given.items()
                if s.REST not in (name.name for name in s.names_in(share))
            }
            place = replace(place, rest=lambda _: t.minus(t.ONE, t.add(*plain.values())))
            shares = {level: formulas.pure(share, place) for level, share in given.items()}
            shares = shares or dict.fromkeys(levels, t.divided(t.ONE, t.number(len(levels))))
            return Term("draw", tuple(shares.values()), (call.name, tuple(shares)))
        if call.name not in DRAW_SETTINGS:
            raise Unsupported
        by_moments = any(argument.name in ("mean", "sd") for argument in call.arguments)
        names = ("mean", "sd") if by_moments else DRAW_SETTINGS[call.name]
        exprs = [bind(call, names)[name] for name in names]
        settings = []
        for name, setting in zip(names, exprs, strict=True):
            value = formulas.value(setting, place)
            lead = next(
                (found for found in map(partial(formulas.value, place=place), exprs) if found.unit.powers),
                value,
            )
            term = (
                formulas.in_unit(setting, place, lead.unit)
                if name != "shape"
                else formulas.pure(setting, place)
            )
            if name not in ("shape", "meanlog", "sdlog", "a", "b"):
                term = self.reading.converted(
                    term,
                    replace(lead, node=self.reading.value(expr, {}).node),
                    partial(_declared_node, layer),
                )
            settings.append(term)
        return Term("draw", tuple(settings), (call.name, names))


def _is_in_table(parameter: Symbol, over: Sequence[Over]) -> bool:
    """Whether it is a plain number at these levels."""
    nodes = [parameter.given[levels].node for levels in product(*(each.levels for each in over))]
    return all(
        node.op == "const" or (node.op == "parameter" and node.data.partition("[")[0] == parameter.name)
        for node in nodes
    )


def _declared_node(layer: s.Definition, value: Value) -> Node:
    return in_declared_unit(layer, value).node


def _level(axis: Axis, name: str) -> Term:
    return t.level(levels_of(axis)[axis.positions[name]])
