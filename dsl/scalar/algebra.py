"""The bridge to sympy. Expressions are built from nodes, with exact rationals; users' text is never
evaluated.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from ..ir.nodes import Node, in_order
from ..ir.operations import ARITHMETIC
from ..ir.operations.elementwise import Elementwise

Expr = Any  # sympy has no type annotations


def rational(value: float | Fraction) -> Expr:
    exact = value if isinstance(value, Fraction) else Fraction(f"{float(value):.15g}")
    return sympy.Rational(exact.numerator, exact.denominator)


def to_sympy(roots: Sequence[Node], given: Mapping[Node, Expr]) -> list[Expr]:
    """Nodes in `given` are not opened. Any other that is not arithmetic, such as a draw, is a symbol of its
    own.
    """
    found = dict(given)
    for node in in_order(roots, given.__contains__):
        if node.op == "const":
            found[node] = rational(node.data)
        elif node.op == "nan":
            found[node] = sympy.nan
        elif node.op in ARITHMETIC:
            found[node] = node.operation.sympy(sympy, [found[argument] for argument in node.args])
        else:
            found[node] = sympy.Dummy(node.op, real=True)
    return [found[root] for root in roots]


def is_smooth(node: Node) -> bool:
    """Whether a node is arithmetic with no branches to choose between."""
    operation = node.operation
    is_choice = node.op in ("select", "pick", "abs") or (
        isinstance(operation, Elementwise) and operation.is_switch
    )
    return node.op == "floor" or (node.op in ARITHMETIC and not is_choice)


def real_zeros(node: Node, unknown: Node, others: Mapping[Node, float]) -> list[float]:
    """Where a formula is zero as one of its inputs varies, when it is a ratio of polynomials of low degree in
    it.
    """
    parts = in_order([node], lambda part: part is unknown or part in others)
    has_high_power = any(
        part.op == "pow" and not (part.args[1].op == "const" and abs(part.args[1].data) <= 4)
        for part in parts
    )
    if len(parts) > 60 or has_high_power or not all(part.op == "const" or is_smooth(part) for part in parts):
        return []
    x = sympy.Dummy(real=True)
    (expression,) = to_sympy(
        [node], {**{other: rational(value) for other, value in others.items()}, unknown: x}
    )
    numerator = sympy.numer(sympy.together(expression))
    if numerator.has(sympy.nan, sympy.zoo) or not numerator.has(x) or not numerator.is_polynomial(x):
        return []
    polynomial = sympy.Poly(numerator, x)
    if polynomial.degree() < 1 or not (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
        return []
    return [float(root) for root in polynomial.real_roots()]
