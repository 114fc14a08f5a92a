"""Formulas written as an ecologist would, and as the language reads them."""

from collections.abc import Callable, Mapping
from decimal import Decimal

import sympy

from ...dsl.scalar.algebra import Expr
from .symbols import NoFormula

_FUNCTIONS = {"exp": "exp", "log": "log", "sin": "sin", "cos": "cos", "floor": "floor", "Max": "max"}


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
    """Symbols are written in `order`, and sums start with what is added."""

    def __init__(self, order: Mapping[str, int]) -> None:
        self._order = order

    def _rank(self, expression: Expr) -> tuple[list[int], str]:
        places = sorted(self._order.get(symbol.name, len(self._order)) for symbol in expression.free_symbols)
        return places, str(expression) if len(places) < 4 else ""

    def __call__(self, expression: Expr) -> str:
        if expression.is_Symbol:
            return str(expression.name)
        if expression.is_Rational:
            return _number(expression)
        if expression is sympy.E:
            return "exp(1)"
        if expression.is_Add:
            terms = sorted(expression.args, key=self._term_rank)
            first = next((term for term in terms if not _is_taken(term)), terms[0])
            return self._sum([first, *(term for term in terms if term is not first)])
        if expression.is_Mul or (
            expression.is_Pow and _is_taken(expression.exp) and expression.exp.is_number
        ):
            return self._product(expression)
        if expression.is_Pow and expression.exp == sympy.S.Half:
            return f"sqrt({self(expression.base)})"
        if expression.is_Pow:
            return f"{self._enclosed(expression.base)}^{self._enclosed(expression.exp)}"
        if (name := _FUNCTIONS.get(expression.func.__name__)) is None:
            raise NoFormula
        return f"{name}({', '.join(map(self, sorted(expression.args, key=self._rank)))})"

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

    def _sum(self, terms: list[Expr]) -> str:
        text = self(terms[0])
        for term in terms[1:]:
            shown = self(-term) if _is_taken(term) else self(term)
            text += (
                f" - ({shown})" if _is_taken(term) and (-term).is_Add else f" {'+-'[_is_taken(term)]} {shown}"
            )
        return text

    def polynomial(
        self, terms: list[tuple[Expr, int]], variable: Expr, number: Callable[[Expr], float]
    ) -> str:
        """Terms are (coefficient, power), highest first, and the first coefficient is 1."""
        text = ""
        for coefficient, power in terms:
            taken = number(coefficient) < 0 or (number(coefficient) == 0 and _is_taken(coefficient))
            size = -coefficient if taken else coefficient
            parts = [self._factor(size) if size.is_Add else self(size)] if size != 1 or not power else []
            parts += [self(variable**power)] if power else []
            text += (f" {'+-'[taken]} " if text else "") + "*".join(parts)
        return text

    def _enclosed(self, expression: Expr) -> str:
        text = self(expression)
        bare = expression.is_Symbol or expression.is_Function or text.replace(".", "").isdigit()
        return text if bare else f"({text})"

    def _product(self, expression: Expr) -> str:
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
        if "/" in _number(size) and "/" not in _number(1 / size):
            below = [1 / size, *below]
        elif "/" in _number(size) or (size.p == 1 and size.q < 10):
            above, below = [sympy.Integer(size.p), *above], [sympy.Integer(size.q), *below]
        else:
            above = [size, *above]
        top, bottom = ([self._factor(part) for part in side if part != 1] for side in (above, below))
        text = "-" * bool(scale < 0) + ("*".join(top) or "1")
        return f"{text}/({'*'.join(bottom)})" if len(bottom) > 1 else "/".join([text, *bottom])

    def _factor(self, expression: Expr) -> str:
        text = self(expression)
        return (
            f"({text})"
            if expression.is_Add or expression.is_Mul or (expression.is_Rational and "/" in text)
            else text
        )


def _is_taken(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _number(value: Expr) -> str:
    """A decimal where it ends or the fraction is unwieldy, and otherwise a fraction."""
    if value.q > 1 and 10**40 % value.q and max(abs(value.p), value.q) < 10**6:
        return f"{value.p}/{value.q}"
    digits = Decimal(f"{float(value):.15g}").normalize()
    return format(digits, "f" if 1e-6 <= abs(value) < 1e15 or not value else "e")
