"""A model's step as equations with an index for each dimension, phase by phase."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import groupby, product

from ...dsl import units
from ...dsl.lowering import ends
from ...dsl.lowering.arithmetic import convert
from ...dsl.lowering.indexing import sort_items
from ...dsl.lowering.measures import per_step
from ...dsl.lowering.scope import Scope, Value
from ...dsl.nodes import Node
from ...dsl.program import PhaseStep, Stock
from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Levels, Over, Term
from . import sums
from .arrows import Arrows, Piece
from .names import Names
from .places import Moment, Place, Version, indices_for, place_at
from .reading import Reading
from .sections import Section, Symbol
from .system import System
from .turns import Turns, touched


def indexed_system(reading: Reading) -> System:
    """Raises Unsupported for what cannot be written so. The result must still be checked."""
    return _Step(reading).system()


def phase_title(phases: Sequence[s.Phase | PhaseStep], position: int) -> str:
    phase = phases[position]
    words = (
        phase.name.replace("_", " ")
        if isinstance(phase, PhaseStep)
        else phase.label or phase.name.replace("_", " ")
    )
    if len(phases) == 1:
        return words[:1].upper() + words[1:] or "The step"
    return f"Phase {position + 1}: {words}".removesuffix(": ")


class _Step:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.spec, self.ctx = reading, reading.spec, reading.ctx
        self.names = Names(reading)
        self.claims: list[tuple[Term, Node]] = []
        self.stocks: dict[str, Version] = {}
        self.versions: dict[str, list[Symbol]] = {}

    def _levels(self, stock: Stock) -> Levels:
        keys = ends.stock_keys(self.ctx, stock.name)
        return self.reading.levels(
            keys, [self.ctx.axis(key).positions[level] for key, level in zip(keys, stock.levels, strict=True)]
        )

    def system(self) -> System:
        names, program = self.names, self.reading.program
        for stock in program.stocks:
            before = Symbol(
                stock.name, ends.stock_keys(self.ctx, stock.name), time="before", reads_stocks=True
            )
            version = self.stocks.setdefault(stock.name, Version(before if stock.is_carried else None))
            if version.symbol:
                version.symbol.given[self._levels(stock)] = Value(stock.node)
        phases, sections = self.spec.phases, []
        for each, run in groupby(enumerate(phases), lambda item: item[1].each and item[1].each.name):
            positions = [position for position, _ in run]
            turns = Turns(self.reading, each, positions) if each else None
            sections += [_Phase(self, position, turns).section() for position in positions]
        self._close(sections[-1])
        end = Moment(self.stocks, len(self.spec.phases), Section("Outputs"))
        series = self._reports(end)
        self._starts()
        for symbols in names.versions.values():
            symbols[-1].mark *= len(symbols) > 1 and symbols[-1].mark != str(end.position)
        every = [names.preliminary, *sections, end.section, names.moments[-1].section]
        return System(self.reading, every, False, self.claims, series, names.of_cells, names.visited)

    def symbol(self, name: str, position: int, letter: str = "") -> Symbol:
        """For a stock after the phase at that position or, with a letter, within it."""
        each = self.spec.phases[position].each
        keys = (*([each.name] if each else []), *ends.stock_keys(self.ctx, name))
        symbol = Symbol(name, keys, f"{position + 1}{letter}", "now", True, in_turns=bool(each))
        self.versions.setdefault(name, []).append(symbol)
        return symbol

    def _close(self, section: Section) -> None:
        """The last version of a stock is its value in this step, and needs no mark."""
        carried = {stock.name for stock in self.reading.program.carried}
        for name, version in self.stocks.items():
            symbol, own = version.symbol, self.versions.get(name, [])
            if name not in carried:
                if len(own) == 1 and not version.turn:
                    own[0].mark = ""
            elif symbol in own and not version.turn:
                assert symbol is not None
                symbol.mark = ""
            else:
                keys = ends.stock_keys(self.ctx, name)
                over = [Over(index, index.levels) for index in indices_for(self.reading, keys)]
                at = [t.variable(each.index) for each in over]
                self.stocks[name] = Version(last := Symbol(name, keys, time="now", reads_stocks=True))
                section.define(last(*at), version(*at), over)
        self.claim({stock.label: stock.next for stock in self.reading.program.stocks}, self.stocks)

    def claim(self, nodes: Mapping[str, Node], versions: Mapping[str, Version]) -> None:
        for stock in self.reading.program.stocks:
            self.claims.append((versions[stock.name](*map(t.level, self._levels(stock))), nodes[stock.label]))

    def _reports(self, end: Moment) -> dict[str, Term]:
        series = {}
        for report in self.reading.program.reports:
            if report.kind == "output":
                version = self.names.version(self.spec.definitions[report.name], end)
                every = self.ctx.every(report.axes, self.spec.definitions[report.name].span)
                for positions, part in zip(every, report.parts, strict=True):
                    self.claims.append(
                        (version(*map(t.level, self.reading.levels(report.axes, positions))), part.node)
                    )
            elif report.kind == "hidden":
                expr, over, place = self.ctx.tracked[report.name], list[Over](), Place(end)
                if isinstance(expr, s.Name):
                    scope = replace(self.reading.seen(expr, {})[0], summing=None, levels={})
                    over, place = sums.inside(self.names.formulas, s.Argument(expr.span, expr), scope, place)
                series[report.name] = t.summed(self.names.formulas.number(expr, place), over)
                self.claims.append((series[report.name], report.parts[0].node))
        return series

    def _starts(self) -> None:
        start = self.names.moments[-1]
        for stock in self.reading.program.carried:
            definition = self.spec.definitions[stock.name]
            keys = ends.stock_keys(self.ctx, stock.name)
            place = Place(start, dict(zip(keys, map(t.level, self._levels(stock)), strict=True)))
            self.claims.append(
                (self.names.reference(s.Name(definition.span, stock.name), place), stock.start)
            )


class _Phase:
    """The order of events is the compiler's: formulas, arrows, removals and settings, then rounding."""

    def __init__(self, step: _Step, position: int, turns: Turns | None) -> None:
        self.step, self.position, self.phase = step, position, step.spec.phases[position]
        self.reading, self.ctx, self.names = step.reading, step.ctx, step.names
        self.formulas = self.names.formulas
        self.out = Section(phase_title(step.spec.phases, position))
        concrete = self.ctx.turns[position][0]
        self.scope = Scope(concrete, concrete.turn)
        self.changed = [name for name in step.stocks if name in touched(self.phase)]
        self.turns, turn = turns, {turns.axis: turns.now} if turns else {}
        if turns:
            self.out.turn = turns.over
            if position == turns.positions[0]:
                self.out.together = [at + 1 for at in turns.positions]
                turns.begin(step.stocks, step.symbol, self.out)
        self.moment = self.names.moments[position] = Moment(dict(step.stocks), position, self.out, turn)
        self.place = place_at(self.moment)
        self.pieces: dict[str, list[Piece]] = {}
        self._interim = 0

    def _symbol(self, name: str, letter: str = "") -> Symbol:
        return self.step.symbol(name, self.position, letter)

    def section(self) -> Section:
        phase = self.phase
        for statement in phase.body:
            if isinstance(statement, s.Definition) and statement.kind != "removed":
                self.names.version(self.step.spec.definitions[statement.name], self.moment)
        self.when = self.formulas.number(phase.when, self.place) if phase.when else t.ONE
        arrows = Arrows(self.names, phase, self.moment, self.scope)
        self.pieces = {name: arrows.pieces(name) for name in self.changed}
        for statement in sorted(phase.body, key=lambda item: isinstance(item, s.Round)):
            if isinstance(statement, s.Remove):
                self._remove(statement)
            elif isinstance(statement, s.Round):
                self._change(
                    statement.target,
                    statement,
                    lambda old, _: Term("round", (old,)) if old != t.ZERO else old,
                )
            elif isinstance(statement, s.Assign):
                self._change(statement.target, statement, partial(self._assigned, statement))
        for name in self.changed:
            self._finish(name)
        steps = [step for step in self.reading.program.phases if step.phase is phase]
        for turn, step in enumerate(steps):
            stocks = self.turns.at(turn, self.step.stocks) if self.turns else self.step.stocks
            self.step.claim(step.after, stocks)
        if self.turns and self.position == self.turns.positions[-1]:
            self.step.stocks |= stocks
        return self.out

    def _finish(self, name: str) -> None:
        before = self.moment.stocks[name]
        pieces = [(over, t.cases([(self.when, new)], before(*_at(over)))) for over, new in self.pieces[name]]
        if self.turns and (handed := self.turns.handed.get((name, self.position))):
            self.step.stocks[name] = self._define(handed, pieces)
        elif all(new == t.ZERO for _, new in pieces):
            self.step.stocks[name] = Version()
        elif any(new != before(*_at(over)) for over, new in pieces):
            self.step.stocks[name] = self._define(self._symbol(name), pieces)

    def _define(self, symbol: Symbol, pieces: Sequence[Piece]) -> Version:
        version = Version(symbol, tuple(self.moment.turn.values()))
        for over, right in _joined(pieces):
            self.out.define(version(*_at(over)), right, (*self.place.bound, *over))
        return version

    def _chosen(self, end: s.Name, statement: s.Statement) -> tuple[dict[str, Over], Place]:
        """The classes that a statement names, and the place in which they are the current ones."""
        keys = ends.stock_keys(self.ctx, end.name)
        scopes = [scope for _, scope in ends.sources(self.ctx, end, self.scope, statement)]
        over = {
            key: Over(
                index, tuple(index.levels[at] for at in sorted({scope.levels[key] for scope in scopes}))
            )
            for key, index in zip(keys, indices_for(self.reading, keys, self.place.indices), strict=True)
        }
        at = {key: t.variable(each.index) for key, each in over.items()}
        letters = {letter: at[key] for letter, (key, _) in scopes[0].letters.items()}
        return over, replace(
            self.place.with_bound(*over.values()), levels={**self.moment.turn, **at}, letters=letters
        )

    def _change(self, end: s.Name, statement: s.Statement, change: Callable[[Term, Place], Term]) -> None:
        chosen, place = self._chosen(end, statement)
        pieces = []
        for over, old in self.pieces[end.name]:
            sides = [
                [
                    (inside, levels)
                    for inside in (True, False)
                    if (levels := tuple(level for level in each.levels if (level in wanted.levels) == inside))
                ]
                for each, wanted in zip(over, chosen.values(), strict=True)
            ]
            for block in product(*sides):
                split = tuple(Over(each.index, levels) for each, (_, levels) in zip(over, block, strict=True))
                pieces.append((split, change(old, place) if all(inside for inside, _ in block) else old))
        self.pieces[end.name] = pieces

    def _in_stock_unit(self, name: str, expr: s.Expr, place: Place) -> Term:
        return self._in_unit(self.ctx.stock_units[name], expr, place)

    def _in_unit(self, unit: units.Unit, expr: s.Expr, place: Place) -> Term:
        return self.reading.converted(
            self.formulas.number(expr, place),
            self.formulas.value(expr, place),
            lambda value: convert(per_step(self.ctx, value, unit), unit, expr.span, "", ""),
        )

    def _assigned(self, statement: s.Assign, _: Term, place: Place) -> Term:
        return self._in_stock_unit(statement.target.name, statement.value, place)

    def _remove(self, statement: s.Remove) -> None:
        """Classes that the statement does not tell apart share the removal in proportion to their numbers."""
        end, name = statement.source, statement.source.name
        chosen, place = self._chosen(end, statement)
        present = self.moment.stocks[name]
        if any(new != present(*_at(over)) for over, new in self.pieces[name]):
            present = self._define(self._symbol(name, chr(ord("a") + self._interim)), self.pieces[name])
            self._interim += 1
        self.pieces[name] = [
            (
                whole := tuple(Over(each.index, each.index.levels) for each in chosen.values()),
                present(*_at(whole)),
            )
        ]
        items = sort_items(self.ctx, name, list(chosen), end.items, self.scope)
        apart = [key for key, given in items.items() if len(given) == 1 and not isinstance(given[0], s.Range)]
        pooled = {
            key: Over(self.reading.index(key, place.indices), each.levels)
            for key, each in chosen.items()
            if key not in apart
        }
        classes = _at([pooled.get(key, each) for key, each in chosen.items()])
        weight, unit = t.ONE, self.ctx.stock_units[name]
        if statement.weight is not None:
            levels = {**place.levels, **dict(zip(chosen, classes, strict=True))}
            inside = replace(place.with_bound(*pooled.values()), levels=levels)
            weight = self.formulas.number(statement.weight, inside)
            unit *= self.formulas.value(statement.weight, inside).unit
        total = t.summed(t.times(weight, present(*classes)), list(pooled.values()))
        own = replace(place, levels={**self.moment.turn, **{key: place.levels[key] for key in apart}})
        wanted = self._in_unit(unit, statement.amount, own)
        if statement.weight is not None:
            left = Term("max", (t.minus(t.ONE, t.divided(wanted, total)), t.ZERO))
            share_left = t.cases([(Term("gt", (total, t.ZERO)), left)], t.ONE)
            self._change(end, statement, lambda old, _: t.times(share_left, old))
        elif any(len(each.levels) > 1 for each in pooled.values()):
            share_left = t.cases(
                [(Term("gt", (total, wanted)), t.minus(t.ONE, t.divided(wanted, total)))], t.ZERO
            )
            self._change(end, statement, lambda old, _: t.times(share_left, old))
        else:
            self._change(end, statement, lambda old, _: Term("max", (t.minus(old, wanted), t.ZERO)))
        if statement.report is not None:
            symbol = Symbol(statement.report.name, tuple(self.moment.turn), time="now", reads_stocks=True)
            taken = t.summed(Term("min", (wanted, total)), [chosen[key] for key in apart])
            asked = self.formulas.value(statement.amount, own).unit
            if statement.weight is not None and asked.powers:
                taken = self.reading.scaled(taken, units.factor(unit, asked) or Fraction(1))
            self.out.define(
                symbol(*self.moment.turn.values()), t.cases([(self.when, taken)], t.ZERO), self.place.bound
            )
            self.names.removed(symbol.name, symbol)


def _at(over: Sequence[Over]) -> list[Term]:
    return [t.variable(each.index) for each in over]


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """Two blocks with the same value that differ along one dimension become one."""
    kept: list[Piece] = []
    for over, right in pieces:
        for at, (other, same) in enumerate(kept):
            if same == right and sum(a != b for a, b in zip(over, other, strict=True)) == 1:
                both = [
                    Over(a.index, tuple(x for x in a.index.levels if x in a.levels + b.levels))
                    for a, b in zip(over, other, strict=True)
                ]
                kept[at] = (tuple(both), right)
                break
        else:
            kept.append((over, right))
    return kept if len(kept) == len(pieces) else _joined(kept)
