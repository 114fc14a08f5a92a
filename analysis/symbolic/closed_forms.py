"""Formulas for λ, R0, the characteristic polynomial and the equilibria, in the user's symbols."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import sympy

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import Node
from ...dsl.scalar.algebra import Expr, rational
from ..core import tolerances as tol
from ..core.dynamics import Dynamics, untagged
from ..core.tape import unpacked
from ..core.undefined import Array
from ..growth.low_density import LowDensity
from .elimination import solutions
from .notation import Writer, quotient, with_positive_factors
from .symbols import NoFormula, Symbols

_LONGEST = 1200  # characters
_WORTH_MULTIPLYING_OUT = 30  # operations


class Algebra:
    """Shared symbols for one model, and the writing of results."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.symbols = Symbols(dynamics.values, dynamics.source.names)
        self.writer = Writer({label: at for at, label in enumerate(dynamics.values)})

    def text(self, expression: Expr) -> str:
        text = self.writer(expression.replace(_is_cluttered, _with_one_number))
        if len(text) > _LONGEST or not expression.free_symbols <= set(self.symbols.nodes):
            raise NoFormula
        return text

    def tidy(self, expression: Expr) -> Expr:
        """A short factored form, with the stand-ins replaced by what they stand for.

        The user's own brackets are kept, unless multiplying them out gives something much shorter.
        """
        symbols = self.symbols
        whole = sympy.factor(expression)
        forms = [symbols.restored(form) for form in (expression, whole, _gathered(whole))]
        best = self._shortest([sympy.factor_terms(forms[1]), *forms, _gathered(forms[1])])
        if sympy.count_ops(best) > _WORTH_MULTIPLYING_OUT:
            return best
        other = self._shortest([sympy.factor(best)])
        return other if len(self.writer(other)) < 0.7 * len(self.writer(best)) else best

    def _shortest(self, forms: Sequence[Expr]) -> Expr:
        turned = [with_positive_factors(form, self.symbols.number) for form in dict.fromkeys(forms)]
        return min(turned, key=lambda form: len(self.writer(form)))

    def quadratic(self, coefficients: Sequence[Expr]) -> list[Expr]:
        """The roots of a x² + b x + c, the one that adds the square root first."""
        symbols = self.symbols
        below = sympy.lcm([symbols.restored(c).as_numer_denom()[1].as_coeff_Mul()[1] for c in coefficients])
        scale = below if symbols.number(below * coefficients[0]) > 0 else -below
        a, minus_b, minus_c = (
            self.tidy(sign * scale * c) for sign, c in zip((1, -1, -1), coefficients, strict=True)
        )
        if minus_b == 0:
            return [sign * sympy.sqrt(self.tidy(minus_c / a)) for sign in (1, -1)]
        inside = minus_b**2 + with_positive_factors(4 * a * minus_c, symbols.number)
        outside = sympy.S.One
        if sympy.count_ops(inside) <= _WORTH_MULTIPLYING_OUT:
            squares = [base ** (power // 2) for base, power in _factors(inside)]
            outside = sympy.Mul(*squares) * (1 if symbols.number(sympy.Mul(*squares)) >= 0 else -1)
            inside = inside if outside == 1 else self.tidy(sympy.factor(inside / outside**2))
        roots = [minus_b + sign * outside * sympy.sqrt(inside) for sign in (1, -1)]
        return [quotient(root if outside == 1 else sympy.factor_terms(root), 2 * a) for root in roots]

    def equilibrium(self, point: Array) -> list[Expr]:
        """Formulas for all the variables of the fixed point at `point`."""
        dynamics, symbols = self.dynamics, self.symbols
        held = zip(dynamics.is_memory, point, strict=True)
        unknowns = [sympy.Dummy() if value or is_memory else sympy.S.Zero for is_memory, value in held]
        symbols.numbers.update((x, float(value)) for x, value in zip(unknowns, point, strict=True) if x != 0)
        sample = Evaluator(dynamics.values, unpacked(dynamics.inputs, point), cancelling=True)
        roots = [node for node, x in zip(dynamics.next, unknowns, strict=True) if x != 0]
        images = symbols.of_state(roots, dict(zip(dynamics.inputs, unknowns, strict=True)), sample)
        present = [x for x in unknowns if x != 0]
        equations = [image - x for image, x in zip(images, present, strict=True)]
        for solution in solutions(equations, present, _Towards(self)):
            return [self.tidy(solution.get(x, x)) for x in unknowns]
        raise NoFormula


def _is_cluttered(expression: Expr) -> bool:
    """Whether it is a product of several roots of numbers, as sympy makes of the root of a long decimal."""
    return bool(expression.is_Mul) and sum(part.is_Pow and part.is_number for part in expression.args) > 2


def _with_one_number(product: Expr) -> Expr:
    number, rest = product.as_independent(*product.free_symbols, as_Add=False)
    return rational(float(number)) * rest


def _factors(expression: Expr) -> list[tuple[Expr, int]]:
    return (
        list(sympy.factor_list(expression)[1])
        if expression.is_polynomial() and not expression.is_number
        else []
    )


def _gathered(product: Expr) -> Expr:
    """Each bracket with its commonest symbol taken out: a b + a c − 1 becomes a (b + c) − 1."""
    if product.is_Mul or product.is_Pow:
        return product.func(*map(_gathered, product.args))
    if not product.is_Add:
        return product
    counts = Counter(
        factor for term in product.args for factor in sympy.Mul.make_args(term) if factor.is_Symbol
    )
    if max(counts.values(), default=0) < 2:
        return product
    shared = max(sympy.ordered(counts), key=counts.__getitem__)
    having = [term for term in product.args if shared in sympy.Mul.make_args(term)]
    others = [term for term in product.args if term not in having]
    return shared * _gathered(sympy.Add(*(term / shared for term in having))) + _gathered(sympy.Add(*others))


class _Towards:
    """Follows only the branch on which a known equilibrium lies."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra, self.symbols = algebra, algebra.symbols

    def introduce(self, symbol: Expr, meaning: Expr) -> None:
        self.symbols.numbers[symbol] = self.symbols.number(meaning)

    def never_zero(self, expression: Expr) -> bool:
        terms = [self.symbols.number(term) for term in sympy.Add.make_args(expression)]
        return bool(abs(sum(terms)) > tol.SAME_METHOD * sum(map(abs, terms)))

    def possible(self, factors: list[Expr]) -> list[Expr]:
        return sorted((factor for factor in factors if not self.never_zero(factor)), key=sympy.count_ops)[:1]

    def roots(self, polynomial: Expr, unknown: Expr) -> list[Expr]:
        whole = sympy.Poly(polynomial, unknown)
        (power,), reduced = whole.deflate()
        coefficients = reduced.all_coeffs()
        if len(coefficients) > 3:
            raise NoFormula
        if len(coefficients) == 3:
            found = self.algebra.quadratic(coefficients)
        else:
            found = [self.algebra.tidy(-coefficients[1] / coefficients[0])]
        target = self.symbols.numbers[unknown] ** power
        nearest = min(found, key=lambda root: abs(self.symbols.number(root) - target))
        return [self.symbols.stand_in(nearest if power == 1 else nearest ** sympy.Rational(1, power))]

    def constant(self, expression: Expr) -> Expr:
        expression = self.symbols.restored(expression)
        if expression.func is sympy.log:
            inside = self.algebra.tidy(expression.args[0])
            if self.symbols.number(inside) < 1:
                return -self.symbols.stand_in(sympy.log(self.algebra.tidy(1 / expression.args[0])))
            expression = sympy.log(inside)
        elif expression.is_Pow and expression.exp.could_extract_minus_sign():
            expression = self.algebra.tidy(1 / expression.base) ** -expression.exp
        return self.symbols.stand_in(expression)


class MatrixFormulas:
    """Formulas from the matrix at low density, which must not depend on the mix of stages."""

    def __init__(self, algebra: Algebra, low: LowDensity) -> None:
        self.algebra, self.symbols, self.low = algebra, algebra.symbols, low
        self.variable = sympy.Symbol("z" if "λ" in low.values else "λ")

    def _short(self, expression: Expr) -> Expr:
        """A number as it is, which keeps the algebra quick, and anything else as one stand-in."""
        whole = self.symbols.restored(expression)
        return whole if whole.is_Rational else self.symbols.stand_in(whole)

    def _entries(self, nodes: Sequence[Node]) -> Expr:
        """The matrix of a linear map."""
        low, symbols = self.low, self.symbols
        state = {node: sympy.Dummy() for node in low.inputs}
        sample = low.sample_at_point()
        images = symbols.of_state([nodes[row] for row in low.rows], state, sample)
        ones = dict.fromkeys(state.values(), sympy.S.One)

        def entry(row: int, column: int) -> Expr:
            slope = images[row].diff(state[low.inputs[low.rows[column]]])
            return self._short(slope.xreplace(ones))

        return sympy.Matrix(len(images), len(images), entry)

    @cached_property
    def matrix(self) -> Expr:
        return self._entries(self.low.nodes)

    def _coefficients(self, matrix: Expr) -> list[Expr]:
        """Those of the characteristic polynomial, highest power first."""
        return list(matrix.charpoly(sympy.Dummy()).all_coeffs())

    @cached_property
    def _blocks(self) -> list[list[int]]:
        """Groups of stages by the formulas, in which a parameter at 0 is still a link."""
        return sorted(sorted(block) for block in self.matrix.strongly_connected_components())

    def polynomial(self) -> tuple[str, Callable[[float], Expr]]:
        """det(λI − A) as a product over the groups of stages: its text, and its value at any λ."""
        texts: dict[str, int] = {}
        whole = sympy.S.One
        for block in self._blocks:
            coefficients = [self.algebra.tidy(c) for c in self._coefficients(self.matrix[block, block])]
            terms = [(c, len(block) - at) for at, c in enumerate(coefficients) if c != 0]
            whole *= sum(c * self.variable**power for c, power in terms)
            text = self.algebra.writer.polynomial(terms, self.variable, self.symbols.number)
            texts[text] = texts.get(text, 0) + 1
        factors = [
            (f"({text})" if " " in text and (len(texts) > 1 or count > 1) else text)
            + f"^{count}" * (count > 1)
            for text, count in texts.items()
        ]
        if len(text := "*".join(factors)) > _LONGEST:
            raise NoFormula
        return text, lambda value: whole.xreplace({self.variable: sympy.Float(value)})

    def _radius(self, matrix: Expr) -> Expr:
        """The dominant root, where the polynomial is at most quadratic in some power of λ."""
        if matrix.shape == (1, 1):
            return self.algebra.tidy(matrix[0, 0])
        if matrix.shape == (2, 2) and all(matrix):
            a, b, c, d = map(self.algebra.tidy, matrix)
            return quotient(a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c), sympy.Integer(2))
        unknown = sympy.Dummy()
        whole = sympy.Poly(self._coefficients(matrix), unknown).terms_gcd()[1]
        if whole.degree() == 0:
            return sympy.S.Zero
        (power,), reduced = whole.deflate()
        if reduced.degree() > 2:
            raise NoFormula
        coefficients = reduced.all_coeffs()
        root = (
            self.algebra.quadratic(coefficients)[0]
            if len(coefficients) == 3
            else self.algebra.tidy(-coefficients[1])
        )
        return root if power == 1 else root ** sympy.Rational(1, power)

    def _largest(self, matrix: Expr, blocks: Sequence[list[int]]) -> Expr:
        radii = list(dict.fromkeys(self._radius(matrix[block, block]) for block in blocks))
        numbers = [radius for radius in radii if radius.is_number]
        radii = [radius for radius in radii if not radius.is_number] + (
            [max(numbers)] if any(numbers) else []
        )
        return sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0] if radii else sympy.S.Zero

    @cached_property
    def cycle_growth(self) -> Expr:
        return self._largest(self.matrix, self._blocks)

    def growth(self) -> Expr:
        period = self.low.dynamics.period
        return self.cycle_growth if period == 1 else sympy.Pow(self.cycle_growth, sympy.Rational(1, period))

    def net_reproductive_rate(self) -> Expr:
        """The spectral radius of F (I − U)⁻¹, on the stages that receive offspring."""
        survival = self._entries(untagged(self.low.nodes, "born", "inflow"))
        offspring = sympy.zeros(*survival.shape)
        for (row, column), whole in self.matrix.todok().items():
            offspring[row, column] = self._short(whole - survival[row, column])
        newborn = [row for row in range(survival.rows) if any(offspring[row, :])]
        if not newborn:
            return sympy.S.Zero
        unit = sympy.eye(survival.rows)
        visits = (unit - survival).LUsolve(unit[:, newborn]).applyfunc(sympy.factor)
        terms = [
            [
                [f * n for f, n in zip(offspring[row, :], visits[:, at], strict=True)]
                for at in range(len(newborn))
            ]
            for row in newborn
        ]
        generations = sympy.Matrix([[sum(map(self._turned, cell)) for cell in row] for row in terms])
        return self._largest(generations, generations.strongly_connected_components())

    def _turned(self, expression: Expr) -> Expr:
        return with_positive_factors(expression, self.symbols.number)
