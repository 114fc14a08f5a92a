"""The symbols for the names in a formula, each defined by its own equations when it is first read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ...dsl.ir import written
from ...dsl.ir.indices import without
from ...dsl.ir.nodes import SERIES, TIME, Node
from ...dsl.spec import PATCH, Axis
from ...notation import terms as t
from ...notation.terms import Over, Term
from ..formulas.place import Place, levels_of
from ..formulas.printer import Formulas, blocks_of, keys_of
from . import summaries
from .stocks import Stocks
from .system import Given, Section, Symbol, System, variables

# The key in `Place.turns` of the turn whose stocks are read. It need not be the turn that a name is for.
READING = "turn of the stocks"
_MOST_LISTED = 60
_DISTRIBUTIONS_THAT_SCALE = ("normal", "uniform")


class _Clause(NamedTuple):
    """The right-hand side for one block of a name's levels."""

    over: tuple[Over, ...]
    right: Term
    remark: str
    is_timed: bool


class _Formula(NamedTuple):
    """A name as it is at one point in the step. `reading` is an index that it gains from the stocks' turn."""

    named: written.Named
    reading: tuple[Over, ...]
    clauses: tuple[_Clause, ...]

    @property
    def turns(self) -> tuple[int, ...]:
        return tuple(self.named.turns.values())


@dataclass
class _Version:
    """One symbol of a name, with its clauses in each of the name's own turns."""

    symbol: Symbol
    reading: tuple[Over, ...]
    clauses: dict[tuple[int, ...], tuple[_Clause, ...]] = field(default_factory=dict)

    def fits(self, formula: _Formula) -> bool:
        known = self.clauses.get(formula.turns, formula.clauses)
        return self.reading == formula.reading and known == formula.clauses


class Names(Formulas):
    """A formula outside any phase is worked out where it is read, so a name may have several symbols."""

    def __init__(self, system: System) -> None:
        self.system, self.program = system, system.program
        self.stocks = Stocks(system, self)
        self._formulas: dict[written.Named, _Formula] = {}
        self._versions: dict[str, list[_Version]] = {}
        self._symbols: dict[str, Symbol] = {}
        self._inner: dict[Node, Symbol] = {}
        self._defining: list[written.Named] = []

    def letter(self, dimension: str) -> str:
        return self.system.letters.index(dimension)

    def converted(self, term: Term, factor: Fraction) -> Term:
        self.system.converts |= factor != 1
        return super().converted(term, factor)

    def builtin(self, name: str, node: Node) -> Term:
        if node.plain.op == "offset":
            return Symbol(name)()
        patches = self.program.spec.axes.get(PATCH) if name == PATCH else None
        return self.system.of_cell(name, node, None if patches is None or patches.numbers else patches)

    def unscheduled(self, axis: Axis) -> Term:
        if axis.name not in self._symbols:
            self._symbols[axis.name] = Symbol(axis.name)
            self.system.definitions.define(self._symbols[axis.name](), t.level(levels_of(axis)[0]))
        return self._symbols[axis.name]()

    def call(self, form: written.Call, node: Node, place: Place) -> Term:
        if not node.depends & SERIES:
            return super().call(form, node, place)
        arguments = [self(argument, place) for argument in form.arguments.values()]
        return summaries.over_time(self.system, node.plain, arguments)

    def series(self, formula: Node, place: Place) -> Term:
        return summaries.mean_over_cells(self.system, formula, self(formula, place))

    def stock(self, form: written.StockReference, place: Place) -> Term:
        version = self.stocks.before[form.when.phase][form.name]
        if (turn := self._turn_at(form.when)) and READING in place.turns:
            version = version.in_turn(turn.index, place.turns[READING])
        return version(*self.positions(form.positions, form.indices, place))

    def removed(self, named: written.Named) -> Symbol:
        """The symbol for what a removal reports, which its phase defines."""
        symbol = Symbol(named.name, keys_of(named.indices), "", "now", True)
        return self._symbols.setdefault(named.name, symbol)

    def reference(self, form: written.Reference, place: Place) -> Term:
        positions = self.positions(form.positions, form.named.indices, place)
        if form.named.kind == "removed":
            return self.removed(form.named)(*positions)
        version = self._version([form.named, *form.later])
        turn = [place.turns.get(READING, own) for own in variables(version.reading)]
        return version.symbol(*turn, *positions)

    def supplied(self, node: Node, place: Place) -> Term:
        """A draw or a file that is only part of a formula gets a numbered symbol of its own."""
        right, remark = self._supplied(node, place)
        own = [place.levels[index] for index in node.axes]
        free = [each for each in place.bound if each.index in t.free_indices(right)]
        over = [each for each in free if t.variable(each.index) not in own]
        is_new = node.plain not in self._inner
        if is_new:
            symbol = Symbol(self.system.letters.draw, time="now" if node.depends & TIME else "")
            symbol.given.append(Given(node, node.axes, axis=self._defining[-1].axis))
            self._inner[node.plain] = symbol
        left = self._inner[node.plain](
            t.number(list(self._inner).index(node.plain) + 1), *variables(over), *own
        )
        if is_new:
            over += [each for each in place.bound if t.variable(each.index) in own]
            self.system.definitions.define(left, right, over, remark)
        return left

    def define(self, *turns: written.Named) -> Symbol:
        """The symbol for a name, given in one or more of its turns, with its equations written."""
        return self._version(turns).symbol

    def _version(self, turns: Sequence[written.Named]) -> _Version:
        formulas = [self._formula(named) for named in turns]
        named, reading = formulas[0].named, formulas[0].reading
        versions = self._versions.setdefault(named.name, [])
        version = next((own for own in versions if all(map(own.fits, formulas))), None)
        if version is None:
            keys = (*("" for _ in reading), *keys_of(named.indices))
            version = _Version(Symbol(named.name, keys, str(max(named.when.phase, 0))), reading)
            versions.append(version)
        if named.when.kind == "end":
            version.symbol.mark = str(named.when.phase)
        for formula in formulas:
            if formula.turns not in version.clauses:
                version.clauses[formula.turns] = formula.clauses
                self._write(version.symbol, formula)
        return version

    def mark_versions(self) -> None:
        """Leaves a superscript only where it tells a name's symbols apart, and makes sure that it does."""
        end, seen = str(len(self.stocks.turns)), Counter[tuple[str, str, str]]()
        for name, versions in self._versions.items():
            times = Counter(version.symbol.time for version in versions)
            for symbol in (version.symbol for version in versions):
                if times[symbol.time] == 1 or symbol.mark == end:
                    symbol.mark = ""
                seen[look := (name, symbol.mark, symbol.time)] += 1
                symbol.mark += "′" * (seen[look] - 1)

    def _turn_at(self, when: written.When) -> Over | None:
        return self.system.phases[when.phase].turn if when.kind == "phase" else None

    def _section(self, named: written.Named, symbol: Symbol) -> Section:
        system = self.system
        if named.kind == "summary":
            return system.summaries
        if not symbol.reads_stocks and named.kind != "output":
            return system.definitions
        if named.when.kind == "phase":
            return system.phases[named.when.phase]
        return system.starts if named.when.kind == "start" else system.outputs

    def _write(self, symbol: Symbol, formula: _Formula) -> None:
        named, clauses = formula.named, formula.clauses
        read = (own for clause in clauses for own in t.symbols_in(clause.right))
        symbol.reads_stocks |= named.kind in ("stage", "state")
        symbol.reads_stocks |= any(isinstance(own, Symbol) and own.reads_stocks for own in read)
        if any(clause.is_timed for clause in clauses):
            symbol.time = "now"
        elif symbol.reads_stocks and named.when.kind == "start":
            symbol.time = "start"
        symbol.given.append(Given(named.formula, named.indices, named.turns, named.axis))
        for clause in clauses:
            over = (*formula.reading, *clause.over)
            self._section(named, symbol).define(symbol(*variables(over)), clause.right, over, clause.remark)

    def _formula(self, named: written.Named) -> _Formula:
        if named not in self._formulas:
            # A draw or a schedule is settled once a step, so it reads the stocks of one turn only.
            follows_turns = not named.turns and named.kind not in ("random", "schedule")
            formula = self._printed(named, follows_turns)
            used = {index for clause in formula.clauses for index in t.free_indices(clause.right)}
            if any(each.index not in used for each in formula.reading):
                formula = self._printed(named, False)
            self._formulas[named] = formula
        return self._formulas[named]

    def _printed(self, named: written.Named, follows_turns: bool) -> _Formula:
        reading, own, place = self._place_of(named, follows_turns)
        self._defining.append(named)
        clauses = tuple(self._clauses(named, own, place))
        self._defining.pop()
        return _Formula(named, reading, clauses)

    def _place_of(
        self, named: written.Named, follows_turns: bool
    ) -> tuple[tuple[Over, ...], list[Over], Place]:
        """Any index for the turn whose stocks a name reads, the name's own indices, and its place."""
        step = self.program.phases[named.when.passed] if named.when.kind == "phase" else None
        turn, reached = self._turn_at(named.when), step.turn if step else None
        reading = (turn,) if turn and follows_turns else ()
        own, place = self.ranging(named.indices, Place(bound=reading))
        turns = {index.name: place.levels[index] for index in named.indices if index.name in named.turns}
        if turn and reached:
            axis, level = reached
            if reading:
                turns[READING] = t.variable(turn.index)
            elif named.turns.get(axis.name) == level:
                turns[READING] = turns[axis.name]
            else:
                turns[READING] = t.level(turn.levels[level])
        for at, index in enumerate(named.indices):
            if index.name in named.turns and not index.role:
                own[at] = Over(own[at].index, levels_of(index.axis, [named.turns[index.name]]))
        return reading, own, Place(place.levels, place.bound, turns)

    def _clauses(self, named: written.Named, own: Sequence[Over], place: Place) -> Iterator[_Clause]:
        node, form = named.formula, named.formula.data
        if self._is_in_table(named, node, own):
            return
        if not isinstance(form, written.ByLevel) or without(form.indices, named.indices):
            yield self._clause(node, own, place)
        elif len(form.options) > _MOST_LISTED and not node.depends:
            yield _Clause(tuple(own), Term("words", data="listed in the model"), "", False)
        else:
            for option, block in blocks_of(form):
                levels = dict(zip(form.indices, block, strict=True))
                pairs = zip(named.indices, own, strict=True)
                over = [Over(each.index, levels.get(index, each.levels)) for index, each in pairs]
                if not self._is_in_table(named, option, over):
                    yield self._clause(option, over, place)

    def _is_in_table(self, named: written.Named, node: Node, over: Sequence[Over]) -> bool:
        return not node.depends and self.system.parameters.are_printed(
            named.name, [own.levels for own in over]
        )

    def _clause(self, node: Node, over: Sequence[Over], place: Place) -> _Clause:
        form, factor, inner = node.data, Fraction(1), node
        if isinstance(form, written.Converted) and _scales(form.value.data):
            inner, factor = form.value, form.factor
        if isinstance(inner.data, written.Drawn | written.FromFile):
            right, remark = self._supplied(inner, place)
            settings = tuple(self.converted(setting, factor) for setting in right.args)
            return _Clause(
                tuple(over), Term(right.op, settings, right.data), remark, bool(node.depends & TIME)
            )
        right = self(node, place)
        return _Clause(tuple(over), right, "", t.changes_with_time(right))

    def _supplied(self, node: Node, place: Place) -> tuple[Term, str]:
        """A draw with how often it is made, or a file."""
        right = super().supplied(node, place)
        if not isinstance(node.data, written.Drawn):
            return right, ""
        spec, each = self.program.spec, node.data.each
        words: list[str] = [word for word in ("cell", "field") if word in each]
        if "cell" in each and self.program.space and self.program.space.patches:
            words = ["patch"]
        if "step" in each:
            words.append(spec.step.word if spec.step.count == 1 else "step")
        return right, f"each {' and '.join(words) or 'run'}"


def _scales(form: object) -> bool:
    """Whether it is a draw that goes into another unit when each of its settings does."""
    if not isinstance(form, written.Drawn):
        return False
    by_moments = "mean" in form.settings and form.distribution != "beta"
    return by_moments or form.distribution in _DISTRIBUTIONS_THAT_SCALE
