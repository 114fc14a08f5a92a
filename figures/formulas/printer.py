"""The one printer from a written node to a term."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from math import prod

import numpy as np
from numpy.typing import NDArray

from ...dsl.ir import written
from ...dsl.ir.indices import Axes, Index
from ...dsl.ir.nodes import Node, NoRule
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Levels, Over, Term
from . import calls
from .place import Place, levels_of

_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


def keys_of(indices: Axes) -> tuple[str, ...]:
    """The keys of a symbol with these indices."""
    return tuple(f"{index.role} {index.name}".strip() for index in indices)


class Formulas:
    """Call it with a written node, and the `Place` at which to read it.

    By default names are plain symbols, functions are written out and conversions of units are shown. A
    subclass changes that through the methods from `letter` to `call`. What has no form raises `NoRule`.
    """

    def letter(self, dimension: str) -> str:
        """The letter of an index over a dimension. Primes are added where it is already in use."""
        return dimension

    def number(self, text: str, value: Fraction) -> Term:
        """A number that was typed as `text`."""
        return t.number(value)

    def reference(self, form: written.Reference, place: Place) -> Term:
        named = form.named
        symbol = t.Symbol(named.name, keys_of(named.indices))
        return symbol(*self.positions(form.positions, named.indices, place))

    def stock(self, form: written.StockReference, place: Place) -> Term:
        symbol = t.Symbol(form.name, keys_of(form.indices))
        return symbol(*self.positions(form.positions, form.indices, place))

    def builtin(self, name: str, node: Node) -> Term:
        """A name that the space gives each cell, or an offset in a kernel."""
        return t.Symbol(name)()

    def unscheduled(self, axis: Axis) -> Term:
        return t.Symbol(axis.name)()

    def applied(self, form: written.Applied, body: Node, place: Place) -> Term:
        """A call of the model's own function or of a named form."""
        return self(body, place)

    def converted(self, term: Term, factor: Fraction) -> Term:
        """A term in another unit."""
        first, *others = t.operands("mul", term)
        if first.op == "number":
            return t.times(t.number(factor * first.data), *others)
        return t.times(t.number(factor), term)

    def rest(self, place: Place) -> Term:
        return place.rest(place) if place.rest else Term("words", data="rest")

    def supplied(self, node: Node, place: Place) -> Term:
        """A draw, or values from a file."""
        form = node.data
        if isinstance(form, written.FromFile):
            options = "".join(f", {word} {text}" for word, text in form.options)
            return Term("words", data=f"read from {form.path}{options}")
        settings = tuple(self(setting, place) for setting in form.settings.values())
        return Term("draw", settings, (form.distribution, tuple(form.settings)))

    def series(self, formula: Node, place: Place) -> Term:
        """What a summary reads at each step."""
        return self(formula, place)

    def call(self, form: written.Call, node: Node, place: Place) -> Term:
        """A built-in function that is more than arithmetic."""
        locus = form.settings.get("locus")
        arguments = {
            name: self.position(argument, locus, place)
            if name == "genotype" and isinstance(locus, Axis)
            else self(argument, place)
            for name, argument in form.arguments.items()
        }
        term = calls.printed(form, arguments)
        per_cell = form.settings.get("per_cell")
        return (
            self.converted(term, per_cell)
            if term.data == "total" and isinstance(per_cell, Fraction)
            else term
        )

    def __call__(self, node: Node, place: Place) -> Term:
        match node.op:
            case "written":
                return self._form(node, place)
            case "const":
                return t.number(node.data)
            case "nan":
                return t.UNDEFINED
        return node.operation.printed([self(argument, place) for argument in node.args])

    def position(self, node: Node, axis: Axis, place: Place) -> Term:
        """The level at a position on an axis."""
        if node in place.positions:
            return place.positions[node]
        if node.op == "const":
            return t.level(levels_of(axis)[int(node.data)])
        return place.levels[node.data[0]] if node.op == "index" else self(node, place)

    def positions(self, nodes: Sequence[Node], indices: Axes, place: Place) -> list[Term]:
        return [self.position(node, index.axis, place) for node, index in zip(nodes, indices, strict=True)]

    def free_index(self, dimension: str, levels: Levels, place: Place) -> t.Index:
        """The dimension's letter, with enough primes to differ from those in use."""
        letter = self.letter(dimension)
        used = {each.index.primes for each in place.bound if each.index.letter == letter}
        return t.Index(letter, next(primes for primes in count() if primes not in used), levels)

    def ranging(self, indices: Sequence[Index], place: Place) -> tuple[list[Over], Place]:
        """A new letter for each index, and the place in which they stand for those indices."""
        over = []
        for index in indices:
            letter = self.free_index(index.name, levels_of(index.axis), place)
            over.append(Over(letter, levels_of(index.axis, index.positions)))
            place = place.binding(over[-1]).at({index: t.variable(letter)})
        return over, place

    def _form(self, node: Node, place: Place) -> Term:
        match form := node.data:
            case written.Number():
                return self.number(form.text, node.args[0].data)
            case written.Reference():
                return self.reference(form, place)
            case written.StockReference():
                return self.stock(form, place)
            case written.Builtin(name="step"):
                return t.TIME if node.depends else t.ZERO
            case written.Builtin(name="pi"):
                return Term("pi")
            case written.Builtin():
                return self.builtin(form.name, node)
            case written.Level():
                return self.position(form.position, form.axis, place)
            case written.Unscheduled():
                return self.unscheduled(form.axis)
            case written.Turn():
                return place.turns[form.axis.name]
            case written.Shifted():
                level = self.position(form.position, form.axis, place)
                return t.rebuilt(Term("shift", data=(levels_of(form.axis), form.by)), [level])
            case written.Located():
                return self(form.value, place)
            case written.Comparison():
                sides = [self(form.left, place), self(form.right, place)]
                return t.rebuilt(Term(_COMPARISONS[form.sign]), sides)
            case written.Converted():
                return self.converted(self(form.value, place), form.factor)
            case written.Applied():
                return self.applied(form, node.args[0], place)
            case written.Call():
                return self.call(form, node, place)
            case written.Reduction():
                return self._reduction(form, place)
            case written.Among():
                return self._among(form, place)
            case written.ByLevel():
                return self._by_level(form, place)
            case written.Picked():
                level = self.position(form.position, form.axis, place)
                tests = [t.within(level, (own,)) for own in levels_of(form.axis)]
                return _one_of(tests, [self(option, place) for option in form.options])
            case written.Window():
                return self._window(form, place)
            case written.Drawn() | written.FromFile():
                return self.supplied(node, place)
            case written.Series():
                return self.series(form.formula, place)
            case written.Rest():
                return self.rest(place)
        raise NoRule(f"'{type(form).__name__}' has no printed form")

    def _reduction(self, form: written.Reduction, place: Place) -> Term:
        over, inner = self.ranging(form.over, place)
        body = self(form.body, inner)
        test = self(form.where, inner) if form.where else t.ONE
        if form.name not in ("running_sum", "first"):
            over, test = _narrowed(over, test)
        match form.name:
            case "sum":
                return t.summed(body, over, test)
            case "min" | "max":
                return t.summed(body, over, test, "least" if form.name == "min" else "most")
            case "mean" if test != t.ONE:
                return t.divided(t.summed(body, over, test), t.summed(t.ONE, over, test))
            case "mean":
                size = t.number(prod(len(each.levels) for each in over))
                return t.times(t.divided(t.ONE, size), t.summed(body, over))
            case "running_sum" if form.last:
                return Term(
                    "running", (body, test, self.position(form.last, form.over[0].axis, place)), over[0]
                )
            case "first":
                found = Term("first", (test,), over[0])
                if form.otherwise is None:
                    return found
                return t.cases([(Term("any", (test,), over[0]), found)], self(form.otherwise, place))
        raise NoRule(f"'{form.name}' has no printed form")

    def _among(self, form: written.Among, place: Place) -> Term:
        every, level = levels_of(form.axis), self.position(form.position, form.axis, place)
        fixed: set[int] = set()
        tests = []
        for ends in form.ranges:
            low, high = (self.position(end, form.axis, place) for end in ends)
            if t.is_known(low) and t.is_known(high):
                fixed.update(range(every.index(low.data), every.index(high.data) + 1))
            elif low == high:
                tests.append(Term("eq", (level, low)))
            else:
                tests.append(Term("between", (level, low, high), every))
        if fixed:
            tests.append(place.among(level, levels_of(form.axis, sorted(fixed)), every))
        return t.any_of(tests)

    def _by_level(self, form: written.ByLevel, place: Place) -> Term:
        tests, values = [], []
        for option, block in blocks_of(form):
            test = t.all_of(
                place.among(place.levels[index], levels, levels_of(index.axis, index.positions))
                for index, levels in zip(form.indices, block, strict=True)
            )
            if test != t.ZERO:
                tests.append(test)
                values.append(self(option, place))
        return _one_of(tests, values)

    def _window(self, form: written.Window, place: Place) -> Term:
        ends = [("ge", form.first), ("le", form.last)]
        inside = t.all_of(Term(sign, (t.TIME, self(end, place))) for sign, end in ends if end)
        return t.cases([(inside, self(form.value, place))], self(form.otherwise, place))


def _narrowed(over: Sequence[Over], test: Term) -> tuple[list[Over], Term]:
    """The same range, with each test that only lists an index's levels made part of that index."""
    levels, others = {t.variable(each.index): each.levels for each in over}, []
    for part in t.operands("and", test):
        own = levels.get(part.args[0], ()) if part.op == "in" else ()
        if kept := tuple(level for level in own if level in part.data):
            levels[part.args[0]] = kept
        else:
            others.append(part)
    return [Over(index.data, own) for index, own in levels.items()], t.all_of(others)


def _one_of(tests: Sequence[Term], values: Sequence[Term]) -> Term:
    """The value whose test holds, where exactly one does."""
    return t.cases(zip(tests[:-1], values, strict=False), values[-1])


def blocks_of(form: written.ByLevel) -> Iterator[tuple[Node, list[Levels]]]:
    """Each formula of a list or table with the levels of each index at which it holds, in blocks."""
    numbers = range(len(form.options))
    blocks = [(block, number) for number in numbers for block in _rectangles(form.choice == number)]
    for block, number in sorted(blocks):
        pairs = zip(form.indices, block, strict=True)
        levels = [levels_of(index.axis, (index.positions[at] for at in side)) for index, side in pairs]
        yield form.options[number], levels


def _rectangles(mask: NDArray[np.bool_]) -> Iterator[list[list[int]]]:
    """Blocks that together cover where the mask holds, each as its places along every axis."""
    if mask.ndim == 0:
        yield []
        return
    alike: dict[bytes, list[int]] = {}
    for place in np.flatnonzero(mask.reshape(len(mask), -1).any(axis=1)).tolist():
        alike.setdefault(mask[place].tobytes(), []).append(place)
    for places in alike.values():
        yield from ([places, *others] for others in _rectangles(mask[places[0]]))
