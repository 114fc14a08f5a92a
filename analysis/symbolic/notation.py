"""Formulas written as an ecologist would, and as the language reads them."""

from collections.abc import Callable, Mapping
from decimal import Decimal

import sympy

from ...dsl.ir.operations import FUNCTIONS
from ...dsl.scalar.algebra import Expr
from ...notation import terms as t
from ...notation.source import source
from ...notation.terms import Term
from .symbols import NoFormula

_FUNCTIONS = {**{name: name for name in FUNCTIONS}, "Max": "max"}


def with_positive_factors(expression: Expr, number: Callable[[Expr], float]) -> Expr:
    """Turns −(s − 1) into (1 − s), so that each bracket is positive at the model's own values."""
    if not expression.args:
        return expression
    parts = [with_positive_factors(part, number) for part in expression.args]
    if not (expression.is_Mul or expression.is_Pow):
        return (
            expression.func(*parts, evaluate=False)
            if expression.func is sympy.Max
            else expression.func(*parts)
        )
    factors, sign = [], 1
    for factor in parts if expression.is_Mul else [sympy.Pow(*parts)]:
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and number(base) < 0:
            factor, sign = (-base) ** power, sign * (-1) ** abs(int(power))
        factors.append(factor)
    scale, rest = (
        sympy.Mul(sign, *(factor for factor in factors if factor.is_Number)),
        [f for f in factors if not f.is_Number],
    )
    return quotient(rest[0], 1 / scale) if len(rest) == 1 and scale > 0 else sympy.Mul(scale, *rest)


def quotient(above: Expr, below: Expr) -> Expr:
    """above / below, without sympy's halving of each term of a sum."""
    scale, rest = (1 / below).as_coeff_Mul()
    return (
        sympy.Mul(scale, above, evaluate=False)
        if rest == 1 and scale != 1 and above.is_Add
        else above / below
    )


class Writer:
    """Arranges sympy's expressions as terms. Symbols go in `order`, and sums start with what is added."""

    def __init__(self, order: Mapping[str, int]) -> None:
        self._order = order

    def _rank(self, expression: Expr) -> tuple[list[int], str]:
        places = sorted(self._order.get(symbol.name, len(self._order)) for symbol in expression.free_symbols)
        return places, str(expression) if len(places) < 4 else ""

    def __call__(self, expression: Expr) -> str:
        return source(self.term(expression))

    def term(self, expression: Expr) -> Term:
        if expression.is_Symbol:
            return t.Symbol(str(expression.name))()
        if expression.is_Rational:
            return _number(expression)
        if expression is sympy.E:
            return Term("exp", (t.ONE,))
        if expression.is_Add:
            return self._sum(sorted(expression.args, key=self._term_rank))
        if expression.is_Mul or (
            expression.is_Pow and _is_taken(expression.exp) and expression.exp.is_number
        ):
            return self._product(expression)
        if expression.is_Pow and expression.exp == sympy.S.Half:
            return Term("sqrt", (self.term(expression.base),))
        if expression.is_Pow:
            return Term("pow", (self.term(expression.base), self.term(expression.exp)))
        if (name := _FUNCTIONS.get(expression.func.__name__)) is None:
            raise NoFormula
        return Term(name, tuple(map(self.term, sorted(expression.args, key=self._rank))))

    def _term_rank(self, term: Expr) -> tuple[object, ...]:
        """1 + x but x − 1; squares come first and roots last."""
        has_root = any(part.is_Pow and part.exp == sympy.S.Half for part in sympy.Mul.make_args(term))
        is_square = all(part.is_Pow and part.exp == 2 for part in sympy.Mul.make_args(term))
        return (
            has_root,
            _is_taken(term),
            term.is_number != (not _is_taken(term)),
            not is_square,
            self._rank(term),
        )

    def _sum(self, parts: list[Expr]) -> Term:
        first = next((part for part in parts if not _is_taken(part)), parts[0])
        later = [part for part in parts if part is not first]
        signed = [t.negative(self.term(-part)) if _is_taken(part) else self.term(part) for part in later]
        return t.add(self.term(first), *signed)

    def polynomial(
        self, terms: list[tuple[Expr, int]], variable: Expr, number: Callable[[Expr], float]
    ) -> str:
        """Terms are (coefficient, power), highest first, and the first coefficient is 1."""
        addends = []
        for coefficient, power in terms:
            taken = number(coefficient) < 0 or (number(coefficient) == 0 and _is_taken(coefficient))
            size = -coefficient if taken else coefficient
            factors = [self.term(factor) for factor in (size, variable**power) if factor != 1]
            product = t.combined("mul", factors or [t.ONE])
            addends.append(t.negative(product) if taken else product)
        return source(t.combined("add", addends))

    def _product(self, expression: Expr) -> Term:
        scale, rest = expression.as_coeff_Mul()
        above, below = [], []
        for factor in sorted(
            sympy.Mul.make_args(rest), key=lambda f: (f.as_base_exp()[0].is_Add, self._rank(f))
        ):
            if factor.is_Pow and _is_taken(factor.exp):
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        size = abs(scale)
        if _is_fraction(size) and not _is_fraction(1 / size):
            below = [1 / size, *below]
        elif _is_fraction(size) or (size.p == 1 and size.q < 10):
            above, below = [sympy.Integer(size.p), *above], [sympy.Integer(size.q), *below]
        else:
            above = [size, *above]
        top, bottom = ([self.term(part) for part in side if part != 1] for side in (above, below))
        product = t.divided(t.combined("mul", top or [t.ONE]), t.combined("mul", bottom or [t.ONE]))
        return t.negative(product) if scale < 0 else product


def _is_taken(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _is_fraction(value: Expr) -> bool:
    """Whether a number is best written as a fraction: its decimal never ends, and its parts are small."""
    return bool(value.q > 1 and 10**40 % value.q and max(abs(value.p), value.q) < 10**6)


def _number(value: Expr) -> Term:
    if value < 0:
        return t.negative(_number(-value))
    if _is_fraction(value):
        return t.divided(t.number(int(value.p)), t.number(int(value.q)))
    # The language must read back the same number, so it is not rounded for the eye.
    digits = Decimal(f"{float(value):.15g}").normalize()
    return t.numeral(format(digits, "f" if 1e-6 <= value < 1e15 or not value else "e"))
