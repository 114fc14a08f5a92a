"""Formulas for labels and the legend: the shared printer, kept close to what the user typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby
from typing import Any

from ....dsl.ir import spellings, written
from ....dsl.ir.indices import TO, Axes, Index
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Arrow
from ....dsl.spec import Axis
from ....notation import presentation as p
from ....notation import terms as t
from ....notation.presentation import Math
from ....notation.printer import Printer
from ....notation.terms import Symbol, Term
from ...formulas.place import Place, levels_of
from ...formulas.printer import Formulas, keys_of
from .elements import Levels

REST = "rest"
_WORDS_FOR_LEVELS = {"==": "is", "!=": "is not"}
_SET_IN_TWO_WAYS = ("lognormal", "beta", "gamma")
_SIGNS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


@dataclass
class LabelFormulas(Formulas):
    """Prints formulas between the levels of `source` and `target`, and notes in `used` each declared name.

    Units are not converted, and a name shows only the indices that a reader needs.
    """

    printer: Printer
    used: dict[str, None] = field(default_factory=dict)
    source: Levels = field(default_factory=dict)
    target: Levels = field(default_factory=dict)
    # The dimensions that both ends of the arrow range over, whose level at the target gets a prime.
    two_sided: frozenset[str] = frozenset()
    # The transitions whose rates `rest` is 1 less, if it is to be written out.
    taken: Sequence[Arrow] | None = None
    # The function whose body this is.
    function: str | None = None
    # The model's word for a step.
    step: str = "step"

    def write(self, node: Node) -> Math:
        return self.printer(self(node, Place()))

    def __call__(self, node: Node, place: Place) -> Term:
        if node.spellings:
            return self._spelt(node, place)
        match node.op, node.data:
            case "mul" | "div", _:
                left, right = (self(argument, place) for argument in node.args)
                return quotient(left, right) if node.op == "div" else product(left, right)
            case "ne", _ if node.args[1] is node.graph.zero:
                return self(node.args[0], place)
            case _, written.Comparison() as form:
                return self._comparison(form, place)
            case _, written.Reduction() as form:
                return self._over_levels(form, (), place)
            case _, written.Turn() as form:
                return self._level_named(form.axis, self.source)
            case _, written.Shifted() as form:
                level = self.position(form.position, form.axis, place)
                if not t.is_known(level):
                    return t.add(level, t.ONE if form.by > 0 else t.negative(t.ONE))
            case _, written.Builtin() as form:
                return Symbol(form.name)()
            case _, written.Window() as form:
                ends = (("from step", form.first), ("to step", form.last))
                limits = (t.phrase(words, self(end, place)) for words, end in ends if end)
                return t.phrase(self(form.value, place), *limits)
        return super().__call__(node, place)

    def _spelt(self, node: Node, place: Place) -> Term:
        outermost, inner = node.spellings[0], node.spelt(node.spellings[1:])
        match outermost:
            case spellings.InUnit(unit):
                return Term("quantity", (self(inner, place),), unit)
            case spellings.Letter(letter) if not t.is_known(self(inner, place)):
                return Symbol(letter)()
            case spellings.Argument(function, name) if function == self.function:
                return Symbol(name)()
            case spellings.Over(dimensions) if isinstance(node.data, written.Reduction):
                return self._over_levels(node.data, dimensions, place)
            case spellings.Brackets() | spellings.Earlier():
                return self._name(node, place)
        return self(inner, place)

    def _name(self, node: Node, place: Place) -> Term:
        """A name that has indices, or the earlier value of one that a scenario changes."""
        brackets, *others = node.spellings
        form: Any = others[0] if others else node.data
        if isinstance(brackets, spellings.Earlier):
            return self.symbol(brackets.name, [])
        assert isinstance(brackets, spellings.Brackets)
        declared = form.named if isinstance(form, written.Reference) else form
        name, indices = declared.name, declared.indices
        self.used[name] = None
        # The arrow between the two sides of a from-to table tells them apart already.
        tables = {index.name for index in indices if index.role == TO}
        own = replace(self, two_sided=self.two_sided - tables)
        shown = []
        for index, position, letter in zip(indices, form.positions, brackets.items, strict=True):
            if letter is not None:
                level = own.position(position, index.axis, place)
                shown.append((index, Symbol(letter)() if letter and not t.is_known(level) else level))
            elif isinstance(position.data, written.Turn) or any(
                axis in place.levels for axis in position.axes
            ):
                continue
            elif index.name in self.source or index.name in self.target:
                shown.append((index, own.position(position, index.axis, place)))
            elif self.shows_dimension(name, index, indices):
                shown.append((index, t.level(index.name)))
        return self.symbol(name, shown)

    def shows_dimension(self, name: str, index: Index, indices: Axes) -> bool:
        """Whether a name carries this index unasked. Only a letter does, since words are long enough."""
        symbol = self.printer.name(name)
        is_letter = not isinstance(symbol, p.Run) or symbol.role == "letter"
        is_table = any(own.role == TO and own.name == index.name for own in indices)
        return is_letter and index.axis.kind != "factor" and not is_table

    def symbol(self, name: str, subscripts: Sequence[tuple[Index, Term]]) -> Term:
        self.used[name] = None
        keys = keys_of(tuple(index for index, _ in subscripts))
        return Symbol(name, keys)(*(level for _, level in subscripts))

    def position(self, node: Node, axis: Axis, place: Place) -> Term:
        if node.op != "index":
            return super().position(node, axis, place)
        if (index := node.data[0]) in place.levels:
            return place.levels[index]
        if index.role != TO:
            return self._level_named(axis, self.source)
        if axis.name in self.two_sided and axis.name not in self.target:
            return Symbol(f"{axis.name}′")()
        return self._level_named(axis, self.target)

    def _level_named(self, axis: Axis, levels: Levels) -> Term:
        """The level of an expanded dimension, or else the dimension's name."""
        if axis.name in levels:
            return t.level(levels_of(axis)[axis.positions[levels[axis.name]]])
        return Symbol(axis.name)()

    def number(self, text: str, value: Fraction) -> Term:
        return t.numeral(text)

    def reference(self, form: written.Reference, place: Place) -> Term:
        return self.symbol(form.named.name, [])

    def stock(self, form: written.StockReference, place: Place) -> Term:
        return self.symbol(form.name, [])

    def converted(self, term: Term, factor: Fraction) -> Term:
        return term

    def rest(self, place: Place) -> Term:
        if self.taken is None:
            return self.symbol(REST, [])
        return t.add(t.ONE, *(t.negative(self(own.rate, place)) for own in self.taken if own.rate))

    def applied(self, form: written.Applied, body: Node, place: Place) -> Term:
        if form.is_named_form:
            return self(body, place)
        head = self.symbol(form.name, [])
        return Term("call", (head, *(self(argument, place) for argument in form.arguments.values())))

    def supplied(self, node: Node, place: Place) -> Term:
        if isinstance(form := node.data, written.FromFile):
            return t.phrase(f"values in {form.path}")
        settings = [self(setting, place) for setting in form.settings.values()]
        if form.distribution in _SET_IN_TWO_WAYS:
            settings = [
                Term("named", (term,), name) for name, term in zip(form.settings, settings, strict=True)
            ]
        draw = Term("call", (t.level(form.distribution), *settings))
        each = [word for word in ("cell", "field") if word in form.each]
        if "step" in form.each:
            each.append(self.step)
        elif not each:
            each.append("run")
        return t.phrase(draw, "each " + " and ".join(each))

    def call(self, form: written.Call, node: Node, place: Place) -> Term:
        coupling, allele = form.settings.get("coupling"), form.settings.get("allele")
        head = self.symbol(str(coupling), []) if coupling else t.level(form.name)
        arguments = [t.level(str(allele))] if allele else []
        for name, argument in form.arguments.items():
            if name == "where":
                arguments[-1] = t.phrase(arguments[-1], "where", self(argument, place))
            elif name not in ("genotype", "first_step"):
                term = self(argument, place)
                arguments.append(Term("named", (term,), name) if form.name == "hardy_weinberg" else term)
        return Term("call", (head, *arguments))

    def _comparison(self, form: written.Comparison, place: Place) -> Term:
        left = form.left.data
        axis = left.named.axis if isinstance(left, written.Reference) else getattr(left, "axis", None)
        words = _WORDS_FOR_LEVELS.get(form.sign) if axis and axis.kind != "dimension" else None
        return Term(_SIGNS[form.sign], (self(form.left, place), self(form.right, place)), words)

    def _over_levels(self, form: written.Reduction, named: Sequence[str], place: Place) -> Term:
        """A sum or the like. The levels that its brackets select stay there, as subscripts."""
        levels = {
            index: Symbol(index.name)() if index.is_whole else level_list(index.axis, index.positions)
            for index in form.over
        }
        tests = []
        for test in _conjuncts(form.where):
            if isinstance(among := test.data, written.Among) and among.position.op == "index":
                levels[among.position.data[0]] = self.ranges(among, place)
            else:
                tests.append(test)
        inner = place.at(levels)
        body = self(form.body, inner)
        if form.name == "sum" and not tests:
            every = [t.Over(t.Index(dimension, 0, ()), ()) for dimension in named]
            return t.summed(body, every) if named else Term("sum_all", (body,))
        parts: list[str | Term] = [body, "over " + " and ".join(named)] if named else [body]
        if tests:
            parts += ["where", t.combined("and", [self(test, inner) for test in tests])]
        arguments = [t.phrase(*parts)]
        if form.otherwise:
            arguments.append(Term("named", (self(form.otherwise, place),), "otherwise"))
        return Term("call", (t.level(form.name), *arguments))

    def ranges(self, among: written.Among, place: Place) -> Term:
        """The levels that brackets select, such as 1–age."""
        runs = []
        for low, high in among.ranges:
            ends = [self.position(end, among.axis, place) for end in dict.fromkeys((low, high))]
            runs.append(t.combined("range", ends))
        return t.combined("commas", runs)


def _conjuncts(test: Node | None) -> list[Node]:
    if test is None:
        return []
    return [own for side in test.args for own in _conjuncts(side)] if test.op == "and" else [test]


def runs_of(axis: Axis, positions: Sequence[int]) -> list[tuple[str, ...]]:
    """Levels in rising order, with only the two ends of a run of numbers or of many words."""
    runs: list[tuple[str, ...]] = []
    for _, pairs in groupby(enumerate(positions), lambda pair: pair[1] - pair[0]):
        levels = [axis.levels[position] for _, position in pairs]
        if len(levels) > (1 if axis.numbers else 2):
            runs.append((levels[0], levels[-1]))
        else:
            runs += [(level,) for level in levels]
    return runs


def level_list(axis: Axis, positions: Sequence[int]) -> Term:
    runs = [t.combined("range", list(map(t.level, run))) for run in runs_of(axis, positions)]
    return t.combined("commas", runs)


def product(*terms: Term) -> Term:
    return _fraction([factor for term in terms for factor in factors_of(term)])


def quotient(above: Term, below: Term) -> Term:
    if above.op == below.op == "numeral":
        return t.divided(above, below)
    return _fraction([*factors_of(above), (True, below)])


def factors_of(term: Term) -> Iterator[tuple[bool, Term]]:
    """Each factor, and whether it divides. A fraction of two typed numbers is one factor."""
    for factor in t.operands("mul", term):
        if factor.op == "div" and not all(side.op == "numeral" for side in factor.args):
            yield from factors_of(factor.args[0])
            yield True, factor.args[1]
        else:
            yield False, factor


def _fraction(factors: Sequence[tuple[bool, Term]]) -> Term:
    """The factors as one fraction, after any minus and before any cases."""
    if (first := factors[0][1]).op == "neg":
        return t.negative(_fraction([*factors_of(first.args[0]), *factors[1:]]))
    cases = [factor for divides, factor in factors if not divides and factor.op == "cases"]
    top = [factor for divides, factor in factors if not divides and factor.op != "cases"]
    if bottom := [factor for divides, factor in factors if divides]:
        kept = [factor for factor in top if factor not in (t.numeral("1"), t.ONE)]
        top = [Term("div", (t.combined("mul", kept or [t.ONE]), t.combined("mul", bottom)))]
    return t.combined("mul", [*top, *cases])
