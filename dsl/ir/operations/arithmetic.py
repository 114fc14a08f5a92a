"""The table of operations on each element alone: arithmetic, conditions and functions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....notation import terms
from ....notation.terms import Term
from .. import arrays, intervals
from ..intervals import POSITIVE, SHARE, rising, truth
from ..nodes import (
    ATOM,
    COMPARISON,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Code,
    Graph,
    Interval,
    Node,
    each_element,
)
from .elementwise import EXACT_BITS, Elementwise, Function, Writer, bits


class _Less(Elementwise):
    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        # "At any class" is written 0 < sum(test), which class by class is a plain `or`.
        if args[0].equals(0) and (either := _any_of(args[1])):
            return either
        return super().simplified(graph, args, data)


def _any_of(total: Node) -> Node | None:
    """For a sum of conditions, whether any holds."""
    if total.operation.is_condition:
        return total
    first = _any_of(total.args[0]) if total.op == "add" and total.args[1].operation.is_condition else None
    return first and total.graph.apply("or", first, total.args[1])


class _Select(Elementwise):
    """select(condition, if_true, if_false)"""

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        test, if_true, if_false = args
        if test.op == "const":
            return if_true if test.data else if_false
        return if_true if if_true is if_false else None

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        test, if_true, if_false = arguments
        if test is not None and test[0] == test[1]:
            return if_true if test[0] else if_false
        return super().interval(node, [SHARE, if_true, if_false])


class _Pick(Elementwise):
    """pick(position, option_0, option_1, …). The position is always a whole number in range."""

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        if args[0].op == "const":
            return args[1 + int(args[0].data)]
        return args[-1] if all(option is args[-1] for option in args[1:]) else None

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return super().interval(node, [SHARE, *arguments[1:]])

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if node.args[0].depends:
            return super().scalars(node, graph, operands)
        # A long table has as many options as elements, so each element looks at its own alone.
        options = [np.broadcast_to(option, node.shape) for option in operands[1:]]
        numbers = np.arange(node.size).reshape(node.shape)
        return each_element(lambda at, own: options[int(at.data)].flat[own], node.shape, operands[0], numbers)


class _Carry(Elementwise):
    """carry(stock, rate): their product, but 0 where the stock is 0.

    A run stops where the rate is negative or not a number. Its data is the number of its site.
    """

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return POSITIVE


class _Tag(Elementwise):
    """tag(x) is x itself. Its data is a `Mark`, by which an analysis finds it."""

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        return args[0] if args[0].equals(0) else None


def _exact_power(base: Fraction, power: Fraction) -> Fraction | None:
    if power.denominator != 1 or (base == 0 and power < 0) or bits(base) * abs(power) > EXACT_BITS:
        return None
    return base ** int(power)


def infix(sign: str, binding: int) -> Writer:
    return lambda a, b: Code(f"{a.at_least(max(binding, SUM))} {sign} {b.at_least(binding + 1)}", binding)


def call(function: str) -> Writer:
    return lambda *operands: Code(f"{function}({', '.join(operand.text for operand in operands)})")


def _by_name(name: str) -> Callable[..., Term]:
    return lambda *operands: Term(name, operands)


def _chained_by_name(name: str) -> Callable[..., Term]:
    """min(min(a, b), c) is printed as min(a, b, c)."""
    return lambda a, b: Term(name, (*terms.operands(name, a), b))


def _unequal_term(a: Term, b: Term) -> Term:
    """A condition needs no comparison with 0."""
    return a if a.op in terms.TESTS and b == terms.ZERO else terms.rebuilt(Term("ne"), (a, b))


def _picked_term(position: Term, *options: Term) -> Term:
    tests = [terms.within(position, (Fraction(at),)) for at in range(len(options) - 1)]
    return terms.cases(zip(tests, options, strict=False), options[-1])


def _flat(result: Any, *operands: Any) -> tuple[int, ...]:
    return (0,) * len(operands)


def _one_if(sympy: Any, condition: Any) -> Any:
    return sympy.Piecewise((1, condition), (0, True))


def _condition(name: str, kind: type[Elementwise] = Elementwise, **rules: Any) -> Elementwise:
    rules.setdefault("term", _by_name(name))
    return kind(name=name, slope=_flat, is_condition=True, is_switch=True, **rules)


def _function(name: str, **rules: Any) -> Function:
    """NumPy and sympy have functions of the same name, unless `rules` says otherwise."""
    rules.setdefault("algebra", lambda sympy, a: getattr(sympy, name)(a))
    return Function(
        name=name, function=getattr(np, name), source=call(f"np.{name}"), term=_by_name(name), **rules
    )


_ARITHMETIC = (
    Elementwise(
        name="add",
        function=np.add,
        slope=lambda y, a, b: (1, 1),
        bounds=intervals.added,
        algebra=lambda sympy, a, b: a + b,
        source=infix("+", SUM),
        term=terms.add,
        exact=operator.add,
        neutral=(0, 0),
    ),
    Elementwise(
        name="sub",
        function=np.subtract,
        slope=lambda y, a, b: (1, -1),
        bounds=lambda a, b: intervals.added(a, intervals.negated(b)),
        algebra=lambda sympy, a, b: a - b,
        source=infix("-", SUM),
        term=terms.minus,
        exact=operator.sub,
        neutral=(None, 0),
    ),
    Elementwise(
        name="mul",
        function=np.multiply,
        slope=lambda y, a, b: (b, a),
        bounds=intervals.multiplied,
        algebra=lambda sympy, a, b: a * b,
        source=infix("*", PRODUCT),
        term=terms.times,
        exact=operator.mul,
        neutral=(1, 1),
        absorbs_zero=True,
        linear_in=(0, 1),
    ),
    Elementwise(
        name="div",
        function=np.divide,
        slope=lambda y, a, b: (np.divide(1, b), lambda: np.divide(-y, b)),
        bounds=intervals.divided,
        algebra=lambda sympy, a, b: a / b,
        source=infix("/", PRODUCT),
        term=terms.divided,
        exact=lambda a, b: a / b if b else None,
        neutral=(None, 1),
        linear_in=(0,),
    ),
    Elementwise(
        name="pow",
        function=np.power,
        slope=lambda y, a, b: (
            lambda: np.where(b == 0, 0, b * np.power(a, b - 1)),
            lambda: np.where(y == 0, 0, y * np.log(a)),
        ),
        bounds=intervals.raised,
        algebra=lambda sympy, a, b: sympy.Pow(a, b),
        source=lambda a, b: Code(f"{a.at_least(ATOM)} ** {b.at_least(SIGN)}", POWER),
        term=_by_name("pow"),
        exact=_exact_power,
        neutral=(None, 1),
    ),
    Elementwise(
        name="neg",
        function=np.negative,
        slope=lambda y, a: (-1,),
        bounds=intervals.negated,
        algebra=lambda sympy, a: -a,
        source=lambda a: Code(f"-{a.at_least(POWER)}", SIGN),
        term=terms.negative,
        exact=operator.neg,
        linear_in=(0,),
    ),
    Elementwise(
        name="min",
        function=np.minimum,
        slope=lambda y, a, b: (1.0 * (a <= b), 1.0 * (a > b)),
        bounds=lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
        algebra=lambda sympy, a, b: sympy.Min(a, b),
        source=call("np.minimum"),
        term=_chained_by_name("min"),
        exact=min,
        is_switch=True,
    ),
    Elementwise(
        name="max",
        function=np.maximum,
        slope=lambda y, a, b: (1.0 * (a >= b), 1.0 * (a < b)),
        bounds=lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
        algebra=lambda sympy, a, b: sympy.Max(a, b),
        source=call("np.maximum"),
        term=_chained_by_name("max"),
        exact=max,
        is_switch=True,
    ),
    Elementwise(
        name="snap",
        function=arrays.snap,
        slope=lambda y, a, target: (1, 0),
        bounds=lambda a, target: a if a[0] != a[1] or target[0] != target[1] else _snapped(a[0], target[0]),
        algebra=lambda sympy, a, target: a,
        source=call("snap"),
        term=lambda a, target: a,
        exact=lambda a, target: a,
    ),
    _Carry(
        name="carry",
        function=lambda stock, rate: np.where(stock == 0, 0.0, stock * rate),
        slope=lambda y, stock, rate: (rate, stock),
        bounds=intervals.multiplied,
        algebra=lambda sympy, stock, rate: stock if stock == 0 else stock * rate,
        source=call("carry"),
        term=lambda stock, rate: terms.times(rate, stock),
        neutral=(None, 1),
        absorbs_zero=True,
        linear_in=(0, 1),
    ),
    _Tag(
        name="tag",
        function=lambda a: a,
        slope=lambda y, a: (1,),
        bounds=lambda a: a,
        algebra=lambda sympy, a: a,
        source=lambda a: a,
        term=lambda a: a,
        linear_in=(0,),
    ),
    _Select(
        name="select",
        function=np.where,
        slope=lambda y, test, a, b: (0, 1.0 * (test != 0), 1.0 * (test == 0)),
        bounds=lambda test, a, b: intervals.hull(a, b),
        algebra=lambda sympy, test, a, b: sympy.Piecewise((b, sympy.Eq(test, 0)), (a, True)),
        source=call("np.where"),
        term=lambda test, a, b: terms.cases([(test, a)], b),
    ),
    _Pick(
        name="pick",
        function=arrays.pick,
        slope=lambda y, at, *options: (0, *(1.0 * (at == number) for number in range(len(options)))),
        bounds=lambda at, *options: intervals.hull(*options),
        algebra=lambda sympy, at, *options: sympy.Piecewise(
            *((option, sympy.Eq(at, number)) for number, option in enumerate(options))
        ),
        source=call("pick"),
        term=_picked_term,
    ),
)


def _snapped(value: float, target: float) -> tuple[float, float]:
    return (float(arrays.snap(value, target)),) * 2


_CONDITIONS = (
    _condition(
        "lt",
        kind=_Less,
        function=np.less,
        bounds=lambda a, b: truth(a[1] < b[0], a[0] < b[1]),
        algebra=lambda sympy, a, b: _one_if(sympy, a < b),
        source=infix("<", COMPARISON),
        exact=operator.lt,
    ),
    _condition(
        "le",
        function=np.less_equal,
        bounds=lambda a, b: truth(a[1] <= b[0], a[0] <= b[1]),
        algebra=lambda sympy, a, b: _one_if(sympy, a <= b),
        source=infix("<=", COMPARISON),
        exact=operator.le,
    ),
    _condition(
        "eq",
        function=np.equal,
        bounds=intervals.equal,
        algebra=lambda sympy, a, b: _one_if(sympy, sympy.Eq(a, b)),
        source=infix("==", COMPARISON),
        exact=operator.eq,
    ),
    _condition(
        "ne",
        function=np.not_equal,
        bounds=lambda a, b: intervals.opposite(intervals.equal(a, b)),
        algebra=lambda sympy, a, b: _one_if(sympy, sympy.Ne(a, b)),
        source=infix("!=", COMPARISON),
        term=_unequal_term,
        exact=operator.ne,
    ),
    _condition(
        "and",
        function=np.logical_and,
        bounds=lambda a, b: truth(a[0] > 0 and b[0] > 0, a[1] > 0 and b[1] > 0),
        algebra=lambda sympy, a, b: a * b,
        source=call("np.logical_and"),
        exact=lambda a, b: bool(a and b),
        neutral=(1, 1),
        absorbs_zero=True,
    ),
    _condition(
        "or",
        function=np.logical_or,
        bounds=lambda a, b: truth(a[0] > 0 or b[0] > 0, a[1] > 0 or b[1] > 0),
        algebra=lambda sympy, a, b: a + b - a * b,
        source=call("np.logical_or"),
        exact=lambda a, b: bool(a or b),
        neutral=(0, 0),
    ),
    _condition(
        "not",
        function=np.logical_not,
        bounds=intervals.opposite,
        algebra=lambda sympy, a: 1 - a,
        source=call("np.logical_not"),
        exact=operator.not_,
    ),
)

_FUNCTIONS = (
    _function(
        "exp",
        slope=lambda y, a: (y,),
        bounds=rising(lambda x: math.exp(x) if x < 709 else math.inf),
        units="plain",
    ),
    _function("log", slope=lambda y, a: (np.divide(1, a),), bounds=rising(math.log, above=0), units="log"),
    _function(
        "log10",
        slope=lambda y, a: (np.divide(1, a * np.log(10)),),
        bounds=rising(math.log10, above=0),
        algebra=lambda sympy, a: sympy.log(a) / sympy.log(10),
        units="log",
    ),
    _function(
        "sqrt",
        slope=lambda y, a: (np.divide(0.5, y),),
        bounds=rising(math.sqrt, above=-math.ulp(0)),
        units="root",
    ),
    _function(
        "abs",
        slope=lambda y, a: (np.where(a < 0, -1.0, 1.0),),
        bounds=lambda a: (max(a[0], -a[1], 0.0), max(a[1], -a[0])),
        algebra=lambda sympy, a: sympy.Abs(a),
        exact=abs,
        units="same",
    ),
    _function(
        "floor",
        slope=_flat,
        bounds=rising(lambda x: math.floor(x) if math.isfinite(x) else x),
        exact=math.floor,
        units="same",
        is_switch=True,
    ),
    _function(
        "sin", slope=lambda y, a: (np.cos(a),), bounds=lambda a: (-1, 1), units="plain", is_periodic=True
    ),
    _function(
        "cos", slope=lambda y, a: (-np.sin(a),), bounds=lambda a: (-1, 1), units="plain", is_periodic=True
    ),
)

OPERATIONS = (*_ARITHMETIC, *_CONDITIONS, *_FUNCTIONS)
