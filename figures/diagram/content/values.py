"""A link's rate in numbers: one, a list, a range, or a formula with its parameters filled in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import lcm, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....dsl.ir import written
from ....dsl.ir.classes import classes_of
from ....dsl.ir.evaluator import Evaluator, KnownParts, aligned, constant_array
from ....dsl.ir.indices import TO, Axes, elements, size_of
from ....dsl.ir.nodes import CYCLE, PARAMETER, Node, in_order
from ....dsl.ir.program import DEAD, Arrow, Program
from ....notation import terms as t
from ....notation.numbers import number_math
from ....notation.presentation import Math, Run, added, joined, row
from ....notation.printer import Printer
from ....notation.terms import Term
from ...formulas.place import Place
from ...formulas.printer import Formulas
from .elements import FlowSlice, Link
from .symbolic import LabelFormulas, factors_of, product, quotient

_DIGITS = 4
_LONGEST_LIST, _LONGEST_ROTATION, _MOST_NODES = 6, 240, 60
_SUPPLIED = ("random", "data", "schedule")


class Value(NamedTuple):
    """`remark` says how to read it, if it is a list or a range."""

    script: Math
    remark: str = ""


class RateTable(NamedTuple):
    """The `rates` of a link, in the stocks' units: [pair of classes, step of the rotation].

    Each pair has a place in Program.phases, and the number of its class in the source and in the target.
    """

    steps: NDArray[np.intp]
    sources: NDArray[np.intp]
    targets: NDArray[np.intp]
    rates: NDArray[Any]


class LinkValues:
    def __init__(self, program: Program, printer: Printer) -> None:
        self.program, self.printer = program, printer
        # By the length of the rotation, so that links share the arrays that their rates are part of.
        self._evaluators: dict[int, Evaluator] = {1: Evaluator(program.values)}
        self._known = KnownParts(program.values)

    def table(self, link: Link) -> RateTable | None:
        """The link's rates, or None unless the parameters and the rotation settle them."""
        slices = link.slices
        rates = [own.flow.rate for own in slices]
        cycles = (node for node in in_order(rates, lambda node: node.is_fixed) if node.op == "cycle")
        period = lcm(*(node.data[0] for node in cycles))
        if period > _LONGEST_ROTATION or any(rate.depends & ~(PARAMETER | CYCLE) for rate in rates):
            # Some classes of a rate may be settled although others are not.
            period, found = 1, self._known.all(rates)
        else:
            in_each_step = Evaluator(self.program.values, step=1 + np.arange(period))
            found = self._evaluators.setdefault(period, in_each_step).all(rates)
        if not slices or any(value is None for value in found):
            return None
        source, target = slices[0].flow.source, slices[0].flow.target
        shape = (len(self.program.phases), size_of(source.indices), size_of(target.indices))
        keys, values = [], []
        for own, rate, value in zip(slices, rates, found, strict=True):
            ends = (own.listed(end.numbers(), end.axes) for end in (own.flow.source, own.flow.target))
            keys.append(np.ravel_multi_index((own.step, *ends), shape))
            by_step = own.listed(aligned(value, rate.axes, rate.axes, 1), rate.axes)
            values.append(np.broadcast_to(by_step, (len(by_step), period)))
        pairs, places = np.unique(np.concatenate(keys), return_inverse=True)
        totals = np.column_stack([np.bincount(places, column) for column in np.concatenate(values).T])
        steps, sources, targets = np.unravel_index(pairs, shape)
        return RateTable(steps, sources, targets, totals) if np.isfinite(totals).all() else None

    def value(self, link: Link, used: dict[str, None]) -> Value | None:
        """None where numbers cannot say it: the rate depends on chance, on the place or on a long formula."""
        if (table := self.table(link)) is not None:
            return _numbers(link, table)
        if not link.arrows or any(arrow.inheritance for arrow in link.arrows):
            return None
        scripts: list[Math] = []
        for term in link.terms:
            if len({own.flow.rate.plain for own in term.slices}) > 1:
                return None
            try:
                forms = {self._filled_in(link, own, term.taken, used) for own in term.slices}
            except _TooInvolved:
                return None
            if len(forms) > 1:
                return None
            scripts += forms
        return Value(added(scripts))

    def _filled_in(
        self, link: Link, own: FlowSlice, taken: Sequence[Arrow] | None, used: dict[str, None]
    ) -> Math:
        flow, positions = own.flow, {}
        for role, end in (("", flow.source), (TO, flow.target)):
            for index, position in end.by_index.items():
                places = aligned(constant_array(position), position.axes, flow.axes).astype(np.intp)
                chosen = (
                    own.element.get(axis, slice(None)) if axis in position.axes else slice(None)
                    for axis in flow.axes
                )
                positions[index.name, role] = places[tuple(_kept(part) for part in chosen)]
        homes = self.program.spec.homes
        earlier = {name for name in homes if homes[name] < link.band.phase.position}
        symbols = LabelFormulas(self.printer, used)
        filling = _FilledIn(symbols, self._evaluators[1], positions, earlier, taken)
        assert flow.arrow.typed_rate is not None
        term = filling(flow.arrow.typed_rate, Place())
        return self.printer(_multiplied(_number(float(flow.arrow.scale)), term))


def _kept(place: int | slice) -> slice:
    return place if isinstance(place, slice) else slice(place, place + 1)


def _numbers(link: Link, table: RateTable) -> Value:
    rates = table.rates
    if link.slices[0].flow.target.name == DEAD:
        # What is left of shares that add up to 1 is rounding, and of more than 1, nothing.
        rates = np.maximum(rates.round(12), 0)
    low, high = float(rates.min()), float(rates.max())
    if number_math(low) == number_math(high):
        return Value(number_math(low))
    values, over = rates[0], None
    if (rates == rates[:1]).all():
        over = "the steps of the rotation"
    elif len(rates) <= _LONGEST_LIST and (rates == rates[:, :1]).all():
        values, over = rates[:, 0], _runs_over(link, table)
    if over and len(values) <= _LONGEST_LIST:
        return Value(joined(map(number_math, values.tolist())), f"A list of {len(values)} runs over {over}.")
    # After a minus or a power of ten, a dash would read as a subtraction.
    is_plain = low >= 0 and isinstance(number_math(low), Run)
    ends = row(number_math(low), Run("–" if is_plain else " to "), number_math(high))
    return Value(ends, "A range spans the classes or times that its arrow stands for.")


def _runs_over(link: Link, table: RateTable) -> str | None:
    """The classes or turns that a list of the rates would follow, where it would follow only one thing."""
    steps, flow = table.steps.tolist(), link.slices[0].flow
    turns = [turn for at in steps if (turn := link.band.steps[at].turn)]
    if turns and len(set(steps)) == len(steps):
        levels = ", ".join(axis.levels[at] for axis, at in turns).replace("_", " ")
        return f"{link.band.repeats_over} ({levels})"
    for end, numbers in ((flow.source, table.sources), (flow.target, table.targets)):
        if len(set(steps)) == 1 and len(set(numbers)) == len(numbers):
            classes = classes_of(end.name, end.indices)
            return f"the classes of {end.name} ({'; '.join(', '.join(classes[at].levels) for at in numbers)})"
    return None


class _TooInvolved(Exception):
    """A formula with its numbers filled in would be too long, or would differ between a link's classes."""


@dataclass
class _FilledIn(Formulas):
    """Prints a formula in which all that the parameters settle is a number, and other names are written out.

    `at` has the positions of each index, by its dimension and role. Names from `earlier` phases stay.
    """

    symbols: LabelFormulas
    evaluator: Evaluator
    at: Mapping[tuple[str, str], NDArray[np.intp]]
    earlier: set[str]
    taken: Sequence[Arrow] | None
    counter: Iterator[int] = field(default_factory=count)

    def __call__(self, node: Node, place: Place) -> Term:
        if node.is_fixed:
            return _number(self._single(node))
        if node.op != "written" and next(self.counter) > _MOST_NODES:
            raise _TooInvolved
        match node.op, node.data:
            case "mul", _:
                return _multiplied(*(self(argument, place) for argument in node.args))
            case "div", _:
                return quotient(*(self(argument, place) for argument in node.args))
            case "add", _:
                return _added([self(argument, place) for argument in node.args])
            case "select", _ if node.args[0].is_fixed:
                return self(node.args[1 if self._single(node.args[0]) else 2], place)
            case _, written.ByLevel() as form:
                return self(form.options[int(_only(self._at_levels(form.choice, form.indices)))], place)
            case _, written.Reduction(name="sum") as form:
                return self._sum(form, place)
            case _, written.Converted() as form:
                return _multiplied(_number(float(form.factor)), self(form.value, place))
            case _, written.Comparison(sign="==" | "!=") as form:
                # The level of a factor is a position here, which would mean nothing to a reader.
                if not any(isinstance(side.data, written.StockReference) for side in (form.left, form.right)):
                    raise _TooInvolved
            case _, (
                written.Comparison()
                | written.Reference()
                | written.StockReference()
                | written.Applied()
                | written.Rest()
            ):
                pass
            case "written" | "pick", _:
                raise _TooInvolved
        return super().__call__(node, place)

    def _at_levels(self, values: Any, axes: Axes) -> Any:
        places = (np.searchsorted(index.positions, self.at[index.name, index.role]) for index in axes)
        return np.asarray(values)[tuple(places)]

    def _values(self, node: Node) -> Any:
        if not node.is_fixed:
            raise _TooInvolved
        return self._at_levels(np.broadcast_to(self.evaluator(node), node.shape), node.axes)

    def _single(self, node: Node) -> float:
        return _only(self._values(node))

    def _symbol(self, name: str, indices: Axes, positions: Sequence[Node]) -> Term:
        subscripts = [
            (index, t.level(index.axis.levels[int(self._single(position))]))
            for index, position in zip(indices, positions, strict=True)
            if not isinstance(position.data, written.Turn)
        ]
        return self.symbols.symbol(name, subscripts)

    def stock(self, form: written.StockReference, place: Place) -> Term:
        return self._symbol(form.name, form.indices, form.positions)

    def reference(self, form: written.Reference, place: Place) -> Term:
        named = form.named
        if named.kind in _SUPPLIED or named.name in self.earlier:
            return self._symbol(named.name, named.indices, form.positions)
        if form.later or named.kind == "removed":
            raise _TooInvolved
        at = {
            (index.name, index.role): np.asarray(self._values(position), np.intp)
            for index, position in zip(named.indices, form.positions, strict=True)
        }
        return replace(self, at=at)(named.formula, place)

    def rest(self, place: Place) -> Term:
        if self.taken is None:
            raise _TooInvolved
        return t.minus(t.ONE, _added([self(own.rate, place) for own in self.taken if own.rate]))

    def _sum(self, form: written.Reduction, place: Place) -> Term:
        """The total of a whole stage, or else the terms one by one."""
        stock = form.body.data
        if isinstance(stock, written.StockReference) and form.where is None:
            ranged = {position.data[0] for position in stock.positions if position.op == "index"}
            if (
                ranged == set(form.over)
                and size_of(form.over) == size_of(stock.indices)
                and len(ranged) == len(stock.indices)
            ):
                return Term("sum_all", (self.symbols.symbol(stock.name, []),))
        if size_of(form.over) > _MOST_NODES // 3:
            raise _TooInvolved
        terms = []
        for element in elements(form.over):
            own = {(index.name, index.role): np.array(index.positions[at]) for index, at in element.items()}
            inner = replace(self, at={**self.at, **own})
            if form.where is None or inner._single(form.where):
                terms.append(inner(form.body, place))
        return _added(terms)


def _only(values: Any) -> float:
    """The one finite value that all the classes have."""
    first = float(np.ravel(values)[0])
    if not np.isfinite(first) or np.any(values != first):
        raise _TooInvolved
    return first


def _number(value: float) -> Term:
    size = t.ONE if abs(value) == 1 else Term("rounded", data=(abs(value), _DIGITS))
    return t.negative(size) if value < 0 else size


def _value_of(term: Term) -> float | None:
    if term.op == "neg":
        return None if (size := _value_of(term.args[0])) is None else -size
    if term.op == "rounded":
        return float(term.data[0])
    return 1.0 if term == t.ONE else None


def _added(terms: Sequence[Term]) -> Term:
    return t.add(*(term for term in terms if _value_of(term) != 0))


def _multiplied(*terms: Term) -> Term:
    """The product, with its numbers multiplied out in front."""
    numbers, others = [], []
    for term in terms:
        while term.op == "neg":
            numbers.append(-1.0)
            term = term.args[0]
        for divides, factor in factors_of(term):
            if divides:
                others.append(Term("div", (t.ONE, factor)))
            elif (value := _value_of(factor)) is None:
                others.append(factor)
            else:
                numbers.append(value)
    scale = prod(numbers)
    if scale == 0 or not others:
        return _number(scale)
    size = product(*others) if abs(scale) == 1 else product(_number(abs(scale)), *others)
    return t.negative(size) if scale < 0 else size
