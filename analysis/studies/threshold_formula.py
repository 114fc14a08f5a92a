"""A threshold as a formula in the user's symbols, checked against the model before it is shown."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy
from sympy.polys.polyerrors import BasePolynomialError

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import in_order
from ...dsl.queries.outputs import Output
from ...dsl.scalar.algebra import Expr, rational
from ...dsl.scalar.expand import can_expand
from ...notation.numbers import number_text
from ..core import tolerances as tol
from ..core.dynamics import Dynamics
from ..core.undefined import Array, Undefined
from ..growth.low_density import LowDensity
from ..growth.rates import growth_rates
from ..symbolic.budget import Budget, OutOfTime
from ..symbolic.closed_forms import Algebra, MatrixFormulas
from ..symbolic.notation import with_positive_factors
from ..symbolic.symbols import NoFormula
from .crossings import Crossing
from .equilibrium_sets import Orbits, stage_places
from .measure import Measurer
from .sets import Sets, at_values

SECONDS = 3.0
_MOST_STAGES = 12
_LONGEST = 400  # characters
_NO_ALGEBRA = (
    BasePolynomialError,
    ArithmeticError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
)


def with_formulas(
    measurer: Measurer, target: float, found: Sequence[Crossing], notes: list[str]
) -> list[Crossing]:
    """The crossings, each with its closed form if one is found in time."""
    (label,), budget, done = measurer.varied, Budget(SECONDS), []
    for crossing in found:
        formula, reason = None, None
        if not crossing.jump:
            dynamics = Dynamics(at_values(measurer.dynamics.program.spec, {label: crossing.value}), [label])
            is_small = len(dynamics.variables) <= _MOST_STAGES and can_expand(dynamics.source)
            solver = _Solver(dynamics.by_class if is_small else dynamics, label, measurer.outputs[0], target)
            try:
                formula = budget.run(solver.formula)
            except OutOfTime:
                reason = "the algebra ran out of time"
            except (NoFormula, Undefined, *_NO_ALGEBRA):
                reason = "no closed form of a useful length was found"
            if formula and solver.algebra.symbols.took_branch:
                notes.append(
                    "The formula holds while each `if`, `min` and `max` goes the way that it does here."
                )
        if reason:
            notes.append(
                f"There is no formula for {label} = {number_text(crossing.value)}, because {reason}."
            )
        done.append(replace(crossing, formula=formula))
    return done


class _Solver:
    """`dynamics` has the parameter at its threshold, so the algebra takes the branches that apply there."""

    def __init__(self, dynamics: Dynamics, label: str, output: Output, target: float) -> None:
        self.dynamics, self.label, self.output, self.target = dynamics, label, output, target
        self.algebra = Algebra(dynamics)
        self.symbols, self.unknown = self.algebra.symbols, sympy.Symbol(label)

    def formula(self) -> str:
        if (
            len(self.dynamics.variables) > _MOST_STAGES
            or self.dynamics.has_arrays
            or self.dynamics.timing.pacing
        ):
            raise NoFormula
        equation = self._growth() if self.output.kind == "lambda" else self._equilibrium()
        own = self.dynamics.source.parameters[self.label].node
        # A long named formula stands in the algebra by its name, and may have the unknown inside it.
        if any(
            own in in_order([self.symbols.nodes[name]]) for name in equation.free_symbols - {self.unknown}
        ):
            raise NoFormula
        value = self.dynamics.values[self.label]
        for forms in self._roots(equation):
            if np.isclose(self.symbols.number(forms[0]), value, rtol=tol.SAME_FORMULA, atol=tol.NEGLIGIBLE):
                best = min(forms, key=lambda form: len(self.algebra.writer(form)))
                if len(text := self.algebra.text(best)) <= _LONGEST and self._holds_nearby(best):
                    return text
        raise NoFormula

    def _growth(self) -> Expr:
        """det(λI − A) at the target, for the group of stages whose own growth is λ."""
        low = LowDensity(self.dynamics)
        if low.depends_on_mix or low.signed.any():
            raise NoFormula
        matrix = MatrixFormulas(self.algebra, low).matrix
        goal = rational(self.target) ** self.dynamics.period
        for block in matrix.strongly_connected_components():
            radius = np.abs(np.linalg.eigvals(low.matrix[np.ix_(block, block)])).max()
            if np.isclose(radius, float(goal), rtol=tol.SAME_FORMULA):
                gap = goal * sympy.eye(len(block)) - matrix[block, block]
                equation = self.symbols.restored(gap.det(method="berkowitz"))
                if equation.has(self.unknown):
                    return equation
        raise NoFormula

    def _equilibrium(self) -> Expr:
        if not (places := stage_places(self.dynamics, self.output)):
            raise NoFormula
        if not self.target:
            self.output, self.target = Output("lambda", "lambda"), 1.0
            return self._growth()
        point, _ = Orbits(self.dynamics, Sets({}, np.arange(1))).equilibrium(0)
        forms = self.algebra.equilibrium(point)
        return sum(forms[at] for at in places) - rational(self.target)

    def _roots(self, equation: Expr) -> Iterator[list[Expr]]:
        """Each root, in a few forms."""
        x, tidy = self.unknown, self.algebra.tidy
        if not equation.has(x):
            return
        top = equation if equation.is_polynomial(x) else sympy.together(equation).as_numer_denom()[0]
        if not top.is_polynomial(x):
            yield from ([tidy(root)] for root in sympy.solve(equation, x, check=False, simplify=False))
            return
        if not (slope := top.diff(x)).has(x):
            # A kill rate usually enters as 1 − c, and then reads best as 1 − (…).
            yield [start + self._ratio(-top.xreplace({x: sympy.Integer(start)}), slope) for start in (0, 1)]
            return
        for factor, _ in sympy.factor_list(top)[1]:
            coefficients = sympy.Poly(factor, x).all_coeffs()
            if len(coefficients) == 2:
                yield [self._ratio(-coefficients[1], coefficients[0])]
            elif len(coefficients) == 3:
                yield from ([root] for root in self.algebra.quadratic(coefficients))
            elif len(coefficients) > 3 and not any(coefficients[1:-1]):
                power = sympy.Rational(1, len(coefficients) - 1)
                yield [self._ratio(-coefficients[-1], coefficients[0]) ** power]

    def _ratio(self, top: Expr, bottom: Expr) -> Expr:
        tidy = self.algebra.tidy
        forms = [with_positive_factors(tidy(top) / tidy(bottom), self.symbols.number), tidy(top / bottom)]
        return min(forms, key=lambda form: len(self.algebra.writer(form)))

    def _holds_nearby(self, formula: Expr) -> bool:
        """Whether the target is still met when the other parameters move and the formula follows them."""
        nodes = {symbol: self.symbols.nodes[symbol] for symbol in formula.free_symbols}
        moved = sorted({node.data for node in nodes.values() if node.op == "parameter"})
        nudges = 1 - tol.ROUGH * np.random.default_rng(0).uniform(0.2, 1, len(moved))
        values = {
            label: self.dynamics.values[label] * nudge for label, nudge in zip(moved, nudges, strict=True)
        }
        sample = Evaluator({**self.dynamics.values, **values}, cancelling=True)
        numbers = {symbol: float(sample(node)) for symbol, node in nodes.items()}
        values[self.label] = self.symbols.number(formula, numbers)
        columns: dict[str, Array] = {label: np.array([value]) for label, value in values.items()}
        if self.output.kind == "lambda":
            return bool(
                np.isclose(growth_rates(self.dynamics, columns)[0], self.target, rtol=tol.SAME_METHOD)
            )
        point, _ = Orbits(self.dynamics, Sets(columns, np.arange(1))).equilibrium(0)
        return bool(
            np.isclose(
                point[stage_places(self.dynamics, self.output)].sum(), self.target, rtol=tol.SAME_FORMULA
            )
        )
