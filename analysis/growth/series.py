"""Nodes as series in a vanishing density ε, so that limits at low density are exact.

A series is a sum of terms c · ε^p · (−log ε)^−q whose coefficients are nodes again. A tiny number in place of
ε would not do: it turns (1 − exp(−a n)) / n into 0, and cannot tell a large rate from an infinite one.
Which term leads can depend on the parameters; each such decision is kept as a `Premise`. A decision is made
for a whole array, and is `Uneven` where its elements would need different ones.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from math import factorial, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsl.ir.evaluator import Evaluator, in_full
from ...dsl.ir.indices import Axes, joined
from ...dsl.ir.nodes import Graph, Node
from ..core.undefined import Undefined

Order = tuple[float, float]
Term = tuple[Order, Node]
LEVEL: Order = (0, 0)
LINEAR: Order = (1, 0)
_EXACT: Order = (inf, 0)
_LOG: Order = (0, -1)
_BEYOND_ALL_POWERS = 1000.0


class Uneven(Undefined):
    def __init__(self) -> None:
        super().__init__("the rates of its classes approach their limits in different ways")


class TooFewTerms(Exception):
    """Terms cancelled, and those that would decide were not kept."""


@dataclass(frozen=True)
class Series:
    """`terms` from largest to smallest, then an unknown remainder of the order of `error`."""

    terms: tuple[Term, ...] = ()
    error: Order = _EXACT

    @property
    def order(self) -> Order:
        return self.terms[0][0] if self.terms else self.error


class Premise(NamedTuple):
    """A series holds for other parameters too while this node keeps its sign (or, if `exact`, its value)."""

    node: Node
    exact: bool


def _plus(first: Order, second: Order) -> Order:
    return round(first[0] + second[0], 9), round(first[1] + second[1], 9)


def _times(order: Order, factor: float) -> Order:
    return round(order[0] * factor, 9), round(order[1] * factor, 9)


class Arithmetic:
    """Operations on series, keeping `depth` terms that are not zero at the sample."""

    def __init__(self, graph: Graph, sample: Evaluator, depth: int) -> None:
        self.graph, self.sample, self.depth = graph, sample, depth
        self.premises: dict[Premise, None] = {}
        self.dropped: set[Node] = set()

    def rely_on(self, node: Node, exact: bool = False) -> Any:
        if node.depends:
            self.premises[Premise(node, exact)] = None
        return self.sample(node)

    def _looks_zero(self, node: Node) -> bool:
        return node.op != "state" and not np.any(self.sample(node))

    def vanishes(self, node: Node) -> bool:
        return not np.any(self.rely_on(node))

    def zeros(self, node: Node, axes: Axes) -> NDArray[np.bool_]:
        """The elements at which a coefficient is 0, over these axes."""
        is_zero = ~np.reshape(self.rely_on(node) != 0, (*node.shape, -1)).any(axis=-1)
        return np.asarray(in_full(is_zero, node.axes, axes))

    def require_even(self, series: Series, ignored: Collection[Node]) -> None:
        """Refuses a series in which some elements have none of these terms, but have others."""
        if not any(node.axes for node in ignored):
            return
        axes = joined(*(node.axes for _, node in series.terms))
        lacking = np.all([self.zeros(node, axes) for node in ignored], axis=0)
        others = [~self.zeros(node, axes) for _, node in series.terms if node not in ignored]
        if lacking.any() and (series.error != _EXACT or np.any(lacking & np.any(others, axis=0))):
            raise Uneven

    def is_zero(self, series: Series) -> bool:
        nodes = [node for _, node in series.terms]
        return series.error == _EXACT and all(map(self._looks_zero, nodes)) and all(map(self.vanishes, nodes))

    def constant(self, node: Node) -> Series:
        return Series() if node.equals(0) else Series(((LEVEL, node),))

    def gathered(self, terms: Iterable[Term], error: Order) -> Series:
        sums: dict[Order, Node] = {}
        for order, node in terms:
            if order < error:
                sums[order] = sums[order] + node if order in sums else node
        kept: list[Term] = []
        counted = 0
        for order in sorted(order for order, node in sums.items() if not node.equals(0)):
            counted += bool(kept) and not self._looks_zero(kept[-1][1])
            if counted == self.depth or len(kept) == self.depth + 3:
                return Series(tuple(kept), order)
            kept.append((order, sums[order]))
        return Series(tuple(kept), error)

    def coefficient(self, series: Series, wanted: Order) -> Node:
        """The limit of the series over the wanted order."""
        if any(order < wanted and not self.vanishes(node) for order, node in series.terms):
            raise Undefined("a rate grows without limit as density falls")
        if series.error <= wanted:
            raise TooFewTerms
        return dict(series.terms).get(wanted, self.graph.zero)

    def stripped(self, series: Series) -> Series:
        """The series from its first term that is not zero. It has no terms only if it is exactly zero."""
        for at, (_, node) in enumerate(series.terms):
            if not self.vanishes(node):
                self.require_even(leading := Series(series.terms[at:], series.error), [node])
                return leading
            self.dropped.add(node)
        if series.error != _EXACT:
            raise TooFewTerms
        return Series()

    def add(self, first: Series, second: Series) -> Series:
        return self.gathered([*first.terms, *second.terms], min(first.error, second.error))

    def negate(self, series: Series) -> Series:
        negated = tuple((order, self.graph.apply("neg", node)) for order, node in series.terms)
        return Series(negated, series.error)

    def subtract(self, first: Series, second: Series) -> Series:
        return self.termwise([first, second], lambda a, b: self.graph.zero if a is b else a - b)

    def termwise(self, parts: Sequence[Series], join: Callable[..., Node]) -> Series:
        """A linear function of some series, which acts on the coefficients of each order."""
        each, zero = [dict(part.terms) for part in parts], self.graph.zero
        orders = dict.fromkeys(order for own in each for order in own)
        terms = [(order, join(*(own.get(order, zero) for own in each))) for order in orders]
        return self.gathered(terms, min(part.error for part in parts))

    def multiply(self, first: Series, second: Series, op: str = "mul", data: Any = None) -> Series:
        error = min(_plus(first.order, second.error), _plus(second.order, first.error))
        if error[0] == inf or self.is_zero(first) or self.is_zero(second):
            error = _EXACT
        pairs = [(_plus(p, q), a, b) for p, a in first.terms for q, b in second.terms]
        terms = [(order, self.graph.apply(op, a, b, data=data)) for order, a, b in pairs if order < error]
        return self.gathered(terms, error)

    def _over(self, series: Series, order: Order, node: Node) -> Series:
        back = _times(order, -1)
        terms = tuple((_plus(own, back), coefficient / node) for own, coefficient in series.terms)
        return Series(terms, _plus(series.error, back) if series.error != _EXACT else _EXACT)

    def _factored(self, series: Series) -> tuple[Order, Node, Series]:
        """A stripped series as c · ε^order · (1 + small)."""
        order, node = series.terms[0]
        return order, node, self._over(Series(series.terms[1:], series.error), order, node)

    def _taylor(self, small: Series, coefficient: Callable[[int], Node]) -> Series:
        """The sum of coefficient(k) · small^k."""
        total, power = self.constant(coefficient(0)), self.constant(self.graph.one)
        for exponent in range(1, self.depth + 1):
            power = self.multiply(power, small)
            total = self.add(total, self.multiply(self.constant(coefficient(exponent)), power))
        if self.is_zero(small):
            return total
        return self.add(total, Series((), _times(small.order, self.depth + 1)))

    def divide(self, first: Series, second: Series) -> Series:
        second = self.stripped(second)
        if not second.terms:
            raise Undefined("a rate divides by zero at low density")
        order, node, small = self._factored(second)
        correction = self._taylor(small, lambda k: self.graph.const((-1) ** k))
        return self.multiply(self._over(first, order, node), correction)

    def power(self, base: Series, exponent: Node) -> Series:
        """`exponent` does not change with density."""
        graph = self.graph
        base = self.stripped(base)
        if not base.terms:
            return self.constant(graph.apply("pow", 0, exponent))
        order, node, small = self._factored(base)

        def binomial(count: int) -> Node:
            return binomial(count - 1) * (exponent - (count - 1)) / count if count else graph.one

        scale = order if order == LEVEL else _times(order, self._number(exponent))
        return self.multiply(
            Series(((scale, graph.apply("pow", node, exponent)),)), self._taylor(small, binomial)
        )

    def _number(self, node: Node) -> float:
        value = np.ravel(self.rely_on(node, exact=True))
        if node.axes and np.ptp(value) != 0:
            raise Uneven
        if not (np.isfinite(value).all() and np.ptp(value) == 0):
            raise Undefined("density is raised to a power that itself depends on the population")
        return float(value[0])

    def log(self, series: Series) -> Series:
        graph = self.graph
        series = self.stripped(series)
        if not series.terms:
            return Series((((-_BEYOND_ALL_POWERS, 0), graph.const(-1)),), LEVEL)
        order, node, small = self._factored(series)
        if order[1]:
            raise Undefined("a logarithm of a logarithm of density has no limit that can be worked out")
        first = graph.zero if node.equals(1) else graph.apply("log", node)
        rest = self._taylor(small, lambda k: graph.const((-1) ** (k + 1)) / k if k else first)
        return self.add(self.gathered([(_LOG, graph.const(-order[0]))], _EXACT), rest)

    def split(self, series: Series) -> tuple[list[Term], Node, Series]:
        """The terms that grow without limit, the constant, and what vanishes."""
        growing = [term for term in series.terms if term[0] < LEVEL and not self.vanishes(term[1])]
        if growing and growing[0][1].axes and self.zeros(growing[0][1], growing[0][1].axes).any():
            raise Uneven
        if series.error <= LEVEL and not (growing and growing[0][0] < _LOG):
            raise TooFewTerms
        small = Series(tuple(term for term in series.terms if term[0] > LEVEL), series.error)
        return growing, dict(series.terms).get(LEVEL, self.graph.zero), small

    def exp(self, series: Series) -> Series:
        graph = self.graph
        growing, level, small = self.split(series)
        scale = LEVEL
        if growing and growing[0][0] < _LOG:
            falls = self.rely_on(growing[0][1]) < 0
            if growing[0][1].axes and falls.any() != falls.all():
                raise Uneven
            falling = np.all(falls)
            return Series((((_BEYOND_ALL_POWERS if falling else -_BEYOND_ALL_POWERS, 0), graph.one),))
        if growing:
            if [order for order, _ in growing] != [_LOG]:
                raise Undefined("a rate has no limit at low density that can be worked out")
            scale = _times(LINEAR, -self._number(growing[0][1]))
        first = graph.one if level.equals(0) else graph.apply("exp", level)
        return self.multiply(
            Series(((scale, first),)), self._taylor(small, lambda k: graph.one / factorial(k))
        )

    def smooth(self, op: str, series: Series) -> Series:
        """The first term alone, for a smooth function that has no expansion of its own here."""
        growing, level, small = self.split(series)
        if growing:
            raise Undefined(f"'{op}' has no limit at low density that can be worked out")
        return Series(((LEVEL, self.graph.apply(op, level)),), small.order)

    def wave(self, op: str, series: Series) -> Series:
        growing, level, small = self.split(series)
        if growing:
            raise Undefined("a sine or cosine swings ever faster as density falls")
        sine, cosine = self.graph.apply("sin", level), self.graph.apply("cos", level)
        turns = [sine, cosine, 0 - sine, 0 - cosine]
        return self._taylor(small, lambda k: turns[(k + (op == "cos")) % 4] / factorial(k))
