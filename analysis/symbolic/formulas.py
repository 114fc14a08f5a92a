"""Decides which algebra is worth trying, keeps it within a time budget, and checks what comes of it.

sympy is imported only when there is something for it to do.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...dsl.diagnostics import listed
from ...dsl.ir.nodes import STATE, Node, in_order
from ...dsl.scalar.expand import can_expand
from ...notation.numbers import rounded
from ..core import tolerances as tol
from ..core.compiled import compiled_cycle
from ..core.dynamics import Dynamics, tags
from ..core.undefined import Array, Notes
from ..equilibria.fixed_points import Equilibria
from ..equilibria.search import distinct
from ..findings import Equilibrium
from ..growth.low_density import LowDensity, is_affine
from .budget import Budget, OutOfTime

if TYPE_CHECKING:
    from .closed_forms import Algebra

T = TypeVar("T")

SECONDS = 3.0
_MOST_STAGES = 12
_MOST_OPERATIONS = 1500
_MOST_NODES = 100_000
_HIGHEST_DEGREE = 24
_HIGHEST_DEGREE_IN_PROOF = 130


class Formulas:
    """Each method gives None, and a note, where there is no formula."""

    def __init__(self, dynamics: Dynamics, notes: Notes, seconds: float = SECONDS) -> None:
        self.dynamics, self.notes, self.budget = dynamics, notes, Budget(seconds)
        self._lacking: dict[str, dict[str, None]] = {}

    @cached_property
    def algebra(self) -> "Algebra":
        from .closed_forms import Algebra

        return Algebra(self.dynamics.by_class)

    def _has_few_classes(self, count: int) -> bool:
        return count <= _MOST_STAGES and can_expand(self.dynamics.source, _MOST_NODES)

    def _lack(self, reason: str, *quantities: str) -> None:
        self._lacking.setdefault(reason, {}).update(dict.fromkeys(quantities))

    def _attempt(self, quantity: str | None, work: Callable[[], T], share: float = 0.5) -> T | None:
        from sympy.polys.polyerrors import BasePolynomialError

        from .symbols import NoFormula

        try:
            return self.budget.run(work, share)
        except OutOfTime:
            reason = "the algebra ran out of time"
        except _Unconfirmed:
            reason = "the one that was found did not agree with the compiled step"
        except (NoFormula, BasePolynomialError, ArithmeticError, RecursionError, TypeError, ValueError):
            reason = "no closed form of a useful length was found"
        if quantity:
            self._lack(reason, quantity)
        return None

    def of_matrix(self, low: LowDensity, net_rate: float | None) -> dict[str, Any]:
        """The fields of an `Analysis` that hold formulas from the matrix."""
        quantities = ("λ", "R0", "the characteristic polynomial")
        if low.depends_on_mix or low.signed.any():
            cause = "the mix of stages" if low.depends_on_mix else "where a state settles"
            self._lack(f"growth at low density depends on {cause}", *quantities)
            return {}
        if self.dynamics.timing.pacing:
            self._lack("a parameter sets the length of the cycle", *quantities)
            return {}
        if (
            not self._has_few_classes(len(low.rows))
            or _length((low := low.by_class).nodes, low.dynamics) > _MOST_OPERATIONS
        ):
            self._lack("it would be too long to be of use", *quantities)
            return {}
        from .closed_forms import MatrixFormulas

        algebra = self.algebra
        forms, number = MatrixFormulas(algebra, low), algebra.symbols.number
        matrix_holds = self._matrix_holds(low)

        def checked(make: Callable[[], Any], expected: float) -> str:
            expression = make()
            _confirm(matrix_holds and np.isclose(number(expression), expected, rtol=tol.SAME_METHOD, atol=0))
            return algebra.text(expression)

        def polynomial() -> str:
            text, value_at = forms.polynomial()
            for trial in (1.3 * low.growth_per_cycle + 0.1, -2.7 * low.growth_per_cycle - 0.1):
                expected = np.linalg.det(trial * np.eye(len(low.matrix)) - low.matrix)
                _confirm(
                    matrix_holds and np.isclose(number(value_at(trial)), expected, rtol=tol.SAME_FORMULA)
                )
            return text

        growth = self._attempt("λ", partial(checked, forms.growth, low.growth))
        found = {
            "lambda_formula": growth,
            "characteristic_polynomial": self._attempt(quantities[2], polynomial, 0.3),
        }
        tests = [algebra.text(forms.cycle_growth)] if growth else []
        if net_rate is not None and self.dynamics.period == 1:
            found["R0_formula"] = self._attempt(
                "R0", partial(checked, forms.net_reproductive_rate, net_rate), 0.3
            )
            tests += [found["R0_formula"]] if found["R0_formula"] else []
        elif net_rate is not None:
            self._lack("it depends on when in the cycle an individual is born", "R0")
        return {**found, "persistence_condition": f"{min(tests, key=len)} > 1" if tests else None}

    def _matrix_holds(self, low: LowDensity) -> bool:
        """Whether the compiled step, on very few individuals, does what the matrix says.

        No one density suits every model: too large is still crowded, and too small is lost to rounding.
        """
        is_open = "inflow" in low.limit.features
        inflows = tags([stock.next for stock in self.dynamics.program.stocks], "inflow") if is_open else []
        # Recruits, which follow the stock, are part of the matrix.
        left_out = {
            node for node in inflows if "mixed inflow" in low.limit.features or not node.depends & STATE
        }
        compiled = compiled_cycle(self.dynamics, left_out) if left_out else self._compiled
        mix = np.random.default_rng(0).uniform(0.5, 1, len(low.rows))
        places = [low.places[row] for row in low.rows]
        densities = 10.0 ** -np.array([3, 6, 9, 12, 15, 30, 100, 280])[:, None]
        points = np.zeros((len(densities), len(self.dynamics.variables)))
        points[:, places] = densities * mix
        images = compiled(points)[:, places] / densities
        expected = low.matrix @ mix
        errors = (np.abs(images - expected) / np.maximum(expected, tol.SAME_METHOD)).max(axis=1)
        return bool((errors < tol.ROUGH).any() or ((np.diff(errors) < 0).all() and errors[-1] < 0.05))

    @cached_property
    def _compiled(self) -> Callable[[Array], Array]:
        return compiled_cycle(self.dynamics)

    @cached_property
    def _degree(self) -> int:
        return _degree(self.dynamics.by_class.next)

    @cached_property
    def _is_small(self) -> bool:
        if not self._has_few_classes(len(self.dynamics.variables)):
            return False
        dynamics = self.dynamics.by_class
        moving = in_order(dynamics.next, lambda node: not node.depends & STATE)
        return dynamics.variables == self.dynamics.variables and len(moving) <= _MOST_OPERATIONS

    def of_equilibrium(self, point: Array, found: Equilibrium) -> Equilibrium:
        if not found.total:
            return replace(found, formula=dict.fromkeys(found.state, "0"))
        quantity = f"the equilibrium with a total of {rounded(found.total)}"
        if not found.isolated:
            self._lack("it is one of a whole line", quantity)
            return found
        if not self._is_small or self._degree > _HIGHEST_DEGREE or self.dynamics.timing.pacing:
            self._lack("no closed form of a useful length was found", quantity)
            return found
        algebra, compiled = self.algebra, self._compiled

        def work() -> dict[str, str]:
            forms = algebra.equilibrium(point)
            numbers = np.array([algebra.symbols.number(form) for form in forms])
            close = partial(np.allclose, rtol=tol.SAME_POINT, atol=tol.NEGLIGIBLE * np.abs(point).max())
            _confirm(close(numbers, point) and close(compiled(numbers[None])[0], numbers))
            return {label: algebra.text(form) for label, form in zip(found.state, forms, strict=False)}

        return replace(found, formula=self._attempt(quantity, work))

    def prove(self, equilibria: Equilibria) -> None:
        """Adds any equilibria that the search missed, and marks the list as complete if algebra agrees."""
        dynamics = self.dynamics
        highest = _HIGHEST_DEGREE_IN_PROOF if len(dynamics.variables) == 1 else _HIGHEST_DEGREE
        hopeless = (
            not self._is_small or self._degree > highest or is_affine(dynamics.next, set(dynamics.inputs))
        )
        if (
            hopeless
            or not equilibria.memory_rests
            or not all(found.isolated for _, found in equilibria.found)
        ):
            return
        from .completeness import candidates

        guesses = self._attempt(None, partial(candidates, dynamics.by_class, equilibria.values), 0.35)
        if guesses is not None:
            proved = distinct(np.array(equilibria.add_checked(guesses)), equilibria.signed, tol.SAME_FORMULA)
            equilibria.complete = len(proved) == sum(found.total > 0 for _, found in equilibria.found)

    def finish(self) -> None:
        """Adds the notes on formulas."""
        for reason, quantities in self._lacking.items():
            self.notes.add(
                f"There is no formula for {listed(list(quantities), last='or')}, because {reason}."
            )
        if "algebra" in vars(self) and self.algebra.symbols.took_branch:
            self.notes.add(
                "The formulas hold while each `if`, `min` and `max` goes the way that it does at these "
                "values."
            )


class _Unconfirmed(Exception):
    pass


def _confirm(agrees: bool | np.bool_) -> None:
    if not agrees:
        raise _Unconfirmed


def _length(roots: Sequence[Node], dynamics: Dynamics) -> int:
    """Operations in the roots written out in full. A named formula that is long counts as its name."""
    lengths: dict[Node, int] = {}
    for node in in_order(roots):
        parts = [lengths[argument] for argument in node.args]
        length = max(parts) if node.op in ("pick", "select", "tag", "snap") else sum(parts) + bool(parts)
        lengths[node] = 1 if node.is_fixed and node in dynamics.source.names and length > 40 else length
    return sum(lengths[root] for root in roots)


def _degree(roots: Sequence[Node]) -> int:
    """A bound on the degree of the roots as ratios of polynomials in the state. A function counts as 1."""
    degrees: dict[Node, tuple[int, int]] = {}
    inner = 0
    for node in in_order(roots, lambda node: not node.depends & STATE):
        parts = [degrees.get(argument, (0, 0)) for argument in node.args] or [(1, 0)]
        (top, bottom), (other_top, other_bottom) = parts[0], parts[-1]
        if node.op in ("add", "sub"):
            degrees[node] = max(top + other_bottom, other_top + bottom), bottom + other_bottom
        elif node.op in ("mul", "carry"):
            degrees[node] = top + other_top, bottom + other_bottom
        elif node.op == "div":
            degrees[node] = top + other_bottom, bottom + other_top
        elif node.op in ("neg", "abs", "min", "max", "select", "pick", "state"):
            degrees[node] = max(parts, key=sum)
        else:
            inner, degrees[node] = max(inner, top, bottom), (1, 0)
    return max(inner, *(max(degrees.get(root, (0, 0))) for root in roots))
