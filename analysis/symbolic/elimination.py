"""Solves the equations of an equilibrium the way one would by hand: factor, cancel, substitute.

Each exponential, logarithm or awkward power of the unknowns becomes an unknown of its own. Once that is
found, the function is undone, which covers the Ricker, Hassell and Gompertz forms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import sympy

from ...dsl.scalar.algebra import Expr
from .symbols import NoFormula


class Guide(Protocol):
    """The choices on which a formula for one equilibrium and a proof about all of them differ."""

    def introduce(self, symbol: Expr, meaning: Expr) -> None: ...

    def possible(self, factors: list[Expr]) -> list[Expr]:
        """The factors that may be zero at a solution."""

    def never_zero(self, expression: Expr) -> bool: ...

    def roots(self, polynomial: Expr, unknown: Expr) -> list[Expr]: ...

    def constant(self, expression: Expr) -> Expr | None:
        """Something that polynomials can hold in place of the expression; None if it is not real."""


@dataclass(frozen=True)
class _Link:
    """`symbol` is exp(inner), log(inner) or inner^exponent."""

    symbol: Expr
    function: Expr
    inner: Expr
    exponent: Expr = None

    def applied(self) -> Expr:
        return self.inner**self.exponent if self.function is sympy.Pow else self.function(self.inner)

    def undone(self, value: Expr) -> Expr:
        if self.function is sympy.Pow:
            return value ** (1 / self.exponent)
        return sympy.log(value) if self.function is sympy.exp else sympy.exp(value)


def solutions(
    equations: Sequence[Expr], unknowns: Sequence[Expr], guide: Guide
) -> Iterator[dict[Expr, Expr]]:
    """Every solution that the guide allows, perhaps with false ones. Raises `NoFormula` where it is stuck."""
    links: dict[Expr, _Link] = {}
    moving = set(unknowns)

    def linked(expression: Expr) -> Expr:
        if expression.is_Atom or not expression.free_symbols & moving:
            return expression if expression.is_Atom else guide.constant(expression)
        if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            return expression.func(*map(linked, expression.args))
        if expression not in links:
            symbol = sympy.Dummy()
            if expression.func in (sympy.exp, sympy.log):
                links[expression] = _Link(symbol, expression.func, linked(expression.args[0]))
            elif expression.is_Pow and not expression.exp.free_symbols & moving:
                links[expression] = _Link(symbol, sympy.Pow, linked(expression.base), expression.exp)
            elif expression.is_Pow:
                links[expression] = _Link(
                    symbol, sympy.exp, linked(expression.exp * sympy.log(expression.base))
                )
            else:
                raise NoFormula
            guide.introduce(symbol, expression)
        return links[expression].symbol

    if any(equation.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for equation in equations):
        raise NoFormula
    plain = [linked(equation) for equation in equations]
    return _solve(plain, [*unknowns, *(link.symbol for link in links.values())], list(links.values()), guide)


def numerator(expression: Expr) -> Expr:
    return sympy.together(expression).as_numer_denom()[0]


def _solve(
    equations: list[Expr], unknowns: list[Expr], links: list[_Link], guide: Guide
) -> Iterator[dict[Expr, Expr]]:
    if not unknowns:
        yield {}
        return
    open_set = set(unknowns)
    for link in links:
        if not link.inner.free_symbols & open_set:
            if (known := guide.constant(link.applied())) is not None:
                remaining = [other for other in links if other is not link]
                yield from _solve([*equations, link.symbol - known], unknowns, remaining, guide)
            return
    choices = []
    for equation in equations:
        content, factors = sympy.factor_list(numerator(equation))
        if content != 0:
            choices.append(
                guide.possible([factor for factor, _ in factors if factor.free_symbols & open_set])
            )
    if not all(choices):
        return
    reduced = [sympy.Mul(*factors) for factors in choices]
    if several := [at for at, factors in enumerate(choices) if len(factors) > 1]:
        for factor in choices[several[0]]:
            yield from _solve(
                [*reduced[: several[0]], factor, *reduced[several[0] + 1 :]], unknowns, links, guide
            )
        return
    equation, unknown, values = _next_move(reduced, unknowns, {link.symbol for link in links}, guide)
    for value in values:
        change = {unknown: value}
        others = [other.xreplace(change) for other in reduced if other is not equation]
        waiting = []
        for link in links:
            if link.symbol != unknown:
                waiting.append(_Link(link.symbol, link.function, link.inner.xreplace(change), link.exponent))
            elif (target := guide.constant(link.undone(sympy.factor(value)))) is None:
                break
            else:
                others.append(link.inner.xreplace(change) - target)
        else:
            for rest in _solve(others, [other for other in unknowns if other != unknown], waiting, guide):
                yield {**rest, unknown: value.xreplace(rest)}


def _next_move(
    equations: list[Expr], unknowns: list[Expr], linked: set[Expr], guide: Guide
) -> tuple[Expr, Expr, list[Expr]]:
    """The simplest equation that can be solved for one unknown, that unknown, and its values."""
    moves = []
    for equation in equations:
        inside = [unknown for unknown in unknowns if unknown in equation.free_symbols]
        for unknown in inside:
            if unknown in linked and len(inside) > 1:
                continue
            coefficients = sympy.Poly(equation, unknown).all_coeffs()
            if len(inside) == 1 or (len(coefficients) == 2 and guide.never_zero(coefficients[0])):
                fractional = bool(coefficients[0].free_symbols.intersection(unknowns))
                cost = (len(coefficients), len(inside) > 1, fractional, sympy.count_ops(equation))
                moves.append((cost, equation, unknown, coefficients))
    if not moves:
        raise NoFormula
    _, equation, unknown, coefficients = min(moves, key=lambda move: move[0])
    if len(coefficients) == 2:
        return equation, unknown, [-coefficients[1] / coefficients[0]]
    return equation, unknown, guide.roots(equation, unknown)
