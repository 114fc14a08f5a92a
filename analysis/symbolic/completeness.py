"""Finds every equilibrium by algebra, with the parameters as numbers, to prove that a search missed none."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import sympy

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import STATE, Node, in_order
from ...dsl.scalar.algebra import Expr, rational
from ..core.dynamics import Dynamics
from ..core.undefined import Array
from .elimination import numerator, solutions
from .symbols import SWITCHES, NoFormula, convert

_MOST_CASES = 64
_DIGITS = 30


def candidates(dynamics: Dynamics, values: Mapping[str, float]) -> list[Array]:
    """Points among which are all the equilibria other than zero. Raises `NoFormula` if it cannot tell.

    Each set of occupied stages, and each way that the model's rules can go, is a case of its own.
    """
    nodes = in_order(dynamics.next, lambda node: not node.depends & STATE)
    switches = [node for node in nodes if node.op in SWITCHES]
    sample, stages = Evaluator(values, cancelling=True), len(dynamics.stages)
    faces = [
        face for face in product([False, True], repeat=stages) if _may_hold(dynamics, nodes, face, sample)
    ]
    if len(faces) * 2 ** len(switches) > _MOST_CASES:
        raise NoFormula
    found = []
    for face, sides in product(faces, product([False, True], repeat=len(switches))):
        present = [*face, *[True] * (len(dynamics.variables) - stages)]
        point = [sympy.Dummy() if occupied else sympy.S.Zero for occupied in present]
        state = dict(zip(dynamics.inputs, point, strict=True))
        images = convert(
            dynamics.next,
            lambda node, state=state: state.get(node) if node.depends & STATE else rational(sample(node)),  # type: ignore[misc]
            dict(zip(switches, sides, strict=True)).__getitem__,
        )
        guide = _Exhaustive({symbol for symbol in point[:stages] if symbol != 0})
        if any(x == 0 and guide.never_zero(numerator(image)) for x, image in zip(point, images, strict=True)):
            continue
        equations = [image - x for x, image in zip(point, images, strict=True) if x != 0]
        for solution in solutions(equations, [x for x in point if x != 0], guide):
            numbers = [solution.get(x, x) for x in point]
            if all(number.is_real for number in numbers) and min(numbers[:stages]) >= 0:
                found.append(np.array(numbers, dtype=float))
    return found


def _may_hold(dynamics: Dynamics, nodes: Sequence[Node], face: Sequence[bool], sample: Evaluator) -> bool:
    """False where signs alone show that an empty stage would be fed, or an occupied one left empty."""
    signs: dict[Node, int | None] = dict(zip(dynamics.inputs, map(int, face), strict=False))

    def sign(node: Node) -> int | None:
        if node.depends & STATE:
            return signs.get(node)
        return int(sample(node) > 0) if sample(node) >= 0 else None

    for node in nodes:
        args = [sign(argument) for argument in node.args]
        if node.op in ("mul", "carry"):
            signs[node] = 0 if 0 in args else None if None in args else 1
        elif node.op == "add" and None not in args:
            signs[node] = int(1 in args)
        elif node.op == "exp" or (node.op in ("pow", "sqrt") and args[0] == 1):
            signs[node] = 1
        elif node.op == "div" and args[1] == 1:
            signs[node] = args[0]
    return any(face) and all(
        sign(image) in (None, held) for image, held in zip(dynamics.next, face, strict=False)
    )


class _Exhaustive:
    """Follows every branch that positive densities allow."""

    def __init__(self, positive: set[Expr]) -> None:
        self.positive = positive

    def introduce(self, symbol: Expr, meaning: Expr) -> None:
        if meaning.func is sympy.exp or (meaning.is_Pow and self.never_zero(numerator(meaning.base))):
            self.positive.add(symbol)

    def never_zero(self, expression: Expr) -> bool:
        if expression.is_number:
            return bool(expression.is_zero is False and expression.is_finite)
        if not (expression.free_symbols <= self.positive and expression.is_polynomial()):
            return False
        signs = {bool(coefficient > 0) for coefficient in sympy.Poly(expression).coeffs()}
        return len(signs) == 1 and sympy.expand(expression) != 0

    def possible(self, factors: list[Expr]) -> list[Expr]:
        return [factor for factor in factors if not self.never_zero(factor)]

    def roots(self, polynomial: Expr, unknown: Expr) -> list[Expr]:
        lowest = 0 if unknown in self.positive else None
        whole = sympy.Poly(polynomial, unknown)
        spans = whole.intervals(inf=lowest, eps=sympy.Rational(1, 10**_DIGITS), fast=True)
        return [(low + high) / 2 for (low, high), _ in spans]

    def constant(self, expression: Expr) -> Expr | None:
        if expression.is_Rational:
            return expression
        value = expression.evalf(_DIGITS)
        return sympy.Rational(value) if value.is_real and value.is_finite else None
