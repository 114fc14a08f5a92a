"""What an operation on each element alone is made of: a rule for every consumer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ....notation.terms import Term
from ..intervals import SHARE
from ..nodes import (
    Code,
    Graph,
    Interval,
    Links,
    Node,
    Operation,
)

# Within a float's range, so that every constant can be converted.
EXACT_BITS = 1000

Writer = Callable[..., Code]


def chained(partial: Any, tangent: Any) -> Any:
    """Their product, but zero times anything is zero: what does not move or is not chosen spreads no NaN."""
    product = partial * tangent
    if math.isfinite(np.add.reduce(product, axis=None)):
        return product
    return np.where((partial == 0) | (tangent == 0), 0.0, product)


@dataclass(frozen=True, eq=False, kw_only=True)
class Elementwise(Operation):
    """`slope` gives the derivative by each argument, from the result and the arguments. One that is costly
    may be a function of nothing, which is called only if it is needed.

    `bounds` takes the arguments' ranges, and `algebra` the sympy module and their expressions. `exact` works
    on fractions, and gives None where there is no exact result. `term` takes the arguments' printed forms.
    """

    name: str
    function: Callable[..., Any]
    slope: Callable[..., tuple[Any, ...]]
    bounds: Callable[..., Interval]
    algebra: Callable[..., Any]
    source: Writer
    term: Callable[..., Term]
    exact: Callable[..., Any] | None = None
    # The first argument's value, and the second's, that leave the other as it is.
    neutral: tuple[int | None, int | None] = (None, None)
    # Whether the result is 0 when either argument is.
    absorbs_zero: bool = False
    linear_in: tuple[int, ...] = ()
    is_condition: bool = False
    # Whether its slope jumps somewhere.
    is_switch: bool = False

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        first, last = args[0], args[-1]
        if self.exact and first.op == last.op == "const":
            result = self.exact(*(argument.data for argument in args))
            if result is not None and bits(Fraction(result)) <= EXACT_BITS:
                return graph.const(Fraction(result))
        if self.absorbs_zero and (first.equals(0) or last.equals(0)):
            return graph.zero
        if self.neutral[0] is not None and first.equals(self.neutral[0]):
            return last
        if self.neutral[1] is not None and last.equals(self.neutral[1]):
            return first
        return None

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        result = self.function(*operands)
        return result * 1.0 if self.is_condition else result

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        if None in arguments:
            return SHARE if self.is_condition else None
        result = self.bounds(*arguments)
        return None if result is None or math.isnan(result[0]) or math.isnan(result[1]) else result

    def tangent(self, node: Node, result: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
        total = None
        for partial, tangent in zip(self.slope(result, *operands), tangents, strict=True):
            if tangent is None or (isinstance(partial, int) and partial == 0):
                continue
            partial = partial() if callable(partial) else partial
            if isinstance(partial, int):
                term = tangent if partial == 1 else -tangent
            else:
                term = chained(np.asarray(partial)[..., None], tangent)
            total = term if total is None else total + term
        return total

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        partial = self.slope(result, *operands)[argument]
        if isinstance(partial, int) and partial == 0:
            return None
        return Links(node.axes, partial() if callable(partial) else partial)

    def sympy(self, sympy: Any, operands: Sequence[Any]) -> Any:
        return self.algebra(sympy, *operands)

    def printed(self, operands: Sequence[Term]) -> Term:
        return self.term(*operands)

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        return self.source(*operands, Code(data)) if data else self.source(*operands)


@dataclass(frozen=True, eq=False, kw_only=True)
class Function(Elementwise):
    """A function of one number that a model may call by its name.

    `units` says what it does with its argument's unit: it needs a 'plain' number, takes the 'log' of the
    number as it stands, keeps the 'same' unit, or gives its 'root'.
    """

    units: Literal["plain", "log", "same", "root"]
    is_periodic: bool = False


def bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())
