"""λ, stable structure, reproductive value and their sensitivities (Caswell 2001, chapter 4).

The matrix is split into groups of stages that lead to each other. Each group has its own growth rate, so
zeros in the vectors are exact, and whether λ is repeated or periodic is read from the life cycle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import life_cycle_graph
from ..core import tolerances as tol
from ..core.matrices import Matrix, arnoldi, block, is_sparse, scaled, stored
from ..core.resolvent import Resolvent
from ..core.undefined import Array, Undefined
from .perron import perron, rescaled

# Above this many stages, finding every eigenvalue costs more than all the rest of an analysis.
_MOST_FOR_ALL_EIGENVALUES = 64
_LEADING_EIGENVALUES = 6
_TOO_WIDE = "the stages differ by more orders of magnitude than a computer can hold"


@dataclass(frozen=True, eq=False)
class Group:
    """Stages that all lead to each other."""

    stages: list[int]
    growth: float
    period: int
    log_vector: Array


class Spectrum:
    """The long-run behaviour of n(t + 1) = A n(t). What has no value raises `Undefined`."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix if is_sparse(matrix) else np.asarray(matrix, dtype=float)
        if not np.isfinite(stored(self.matrix)).all():
            raise Undefined("the matrix has an entry that is not a finite number")
        if (stored(self.matrix) < 0).any():
            raise Undefined("the matrix has a negative entry")
        self._diagonal = self.matrix.diagonal()
        self.groups = [self._group(stages) for stages in life_cycle_graph.groups(self.matrix)]
        self.growth = max((group.growth for group in self.groups), default=0.0)
        self.dominant = [group for group in self.groups if group.growth >= self.growth * (1 - tol.TIED)]

    def _group(self, stages: list[int]) -> Group:
        if len(stages) == 1:
            growth = float(self._diagonal[stages[0]])
            return Group(stages, growth, int(growth > 0), np.zeros(1))
        own = block(self.matrix, stages)
        guess = float(np.linalg.eigvals(own).real.max()) if len(stages) <= _MOST_FOR_ALL_EIGENVALUES else None
        growth, log_vector = perron(own, guess)
        return Group(stages, growth, life_cycle_graph.period(own), log_vector)

    @property
    def irreducible(self) -> bool:
        return len(self.groups) == 1

    @cached_property
    def period(self) -> int:
        """The number of steps after which the long-run structure repeats; 1 where it settles."""
        return int(np.lcm.reduce([max(group.period, 1) for group in self.dominant] or [1]))

    def _leading_group(self) -> Group:
        if self.growth == 0:
            raise Undefined("no stage leads back to itself, so λ is 0")
        if len(self.dominant) > 1:
            raise Undefined(
                "separate parts of the life cycle grow at the same rate (λ is a repeated eigenvalue)"
            )
        return self.dominant[0]

    def _spread(self, matrix: Matrix, log_vector: Array) -> Array:
        """The eigenvector of the leading group, carried on to the stages that it feeds."""
        leading = self._leading_group().stages
        vector = np.zeros(matrix.shape[0])
        vector[leading] = np.exp(log_vector)
        if not self.irreducible:
            fed = np.setdiff1d(np.flatnonzero(life_cycle_graph.reached(matrix, leading)), leading)
            if len(fed):
                vector[fed] = Resolvent(block(matrix, fed), self.growth).solve((matrix @ vector)[fed])
        if not np.isfinite(vector).all():
            raise Undefined(_TOO_WIDE)
        return np.maximum(vector, 0)

    @cached_property
    def stable_stage(self) -> Array:
        """w with A w = λ w, summing to 1."""
        vector = self._spread(self.matrix, self._leading_group().log_vector)
        return np.asarray(vector / vector.sum())

    @cached_property
    def left(self) -> Array:
        """v with vᵀA = λ vᵀ, scaled so that vᵀw = 1."""
        growth, log_left = perron(block(self.matrix, self._leading_group().stages).T, self.growth)
        if not np.isclose(growth, self.growth, rtol=tol.SAME_METHOD, atol=0):
            raise Undefined("the left eigenvector is lost in rounding error")
        vector = self._spread(self.matrix.T, log_left)
        return _finite_ratio(vector, float(vector @ self.stable_stage))

    @cached_property
    def reproductive_value(self) -> Array:
        """v with its first nonzero entry at 1."""
        return _finite_ratio(self.left, self.left[np.flatnonzero(self.left)[0]])

    @property
    def sensitivity(self) -> Array:
        """∂λ/∂a[i, j] = v[i] w[j] / vᵀw."""
        return np.outer(self.left, self.stable_stage)

    @cached_property
    def elasticity(self) -> Matrix:
        """∂ log λ / ∂ log a[i, j]. The entries sum to 1."""
        return scaled(self.matrix, self.left, self.stable_stage / self.growth)

    @cached_property
    def damping_ratio(self) -> float:
        """λ / |λ₂|."""
        if self.growth == 0:
            self._leading_group()
        if len(self.dominant) > 1 or self.period > 1:
            return 1.0
        leading = self.dominant[0]
        others = max((group.growth for group in self.groups if group is not leading), default=0.0)
        own = block(self.matrix, leading.stages)
        eigenvalues = _eigenvalues(own)
        if abs(np.abs(eigenvalues).max() - self.growth) > tol.SAME_METHOD * self.growth and not is_sparse(
            own
        ):
            eigenvalues = _eigenvalues(rescaled(own, leading.log_vector))
        second = _second_modulus(eigenvalues, self.growth)
        # Along a chain of many stages, rounding makes up eigenvalues, but other ones for the transpose.
        if (
            second > others
            and abs(_second_modulus(_eigenvalues(own.T), self.growth) - second) > tol.ROUGH * second
        ):
            raise Undefined("the second eigenvalue is lost in rounding error")
        second = max(second, others)
        if second == 0:
            is_single = self.matrix.shape[0] == 1
            raise Undefined("there is only one stage" if is_single else "every eigenvalue but λ is 0")
        return max(1.0, self.growth / second)


def _eigenvalues(matrix: Matrix) -> np.ndarray:
    """All of them, or for a kernel or a large matrix, the largest few."""
    links = int(np.count_nonzero(stored(matrix)))
    # A kernel's eigenvalues fall away quickly, whereas those of a chain of ages lie close together.
    is_kernel = matrix.shape[0] > _MOST_FOR_ALL_EIGENVALUES and 4 * links > matrix.shape[0] ** 2
    if is_sparse(matrix) or is_kernel:
        if (found := arnoldi(matrix, _LEADING_EIGENVALUES, 10 * links, "LM")) is not None:
            return found[0]
        if is_sparse(matrix):
            raise Undefined("the life cycle is too large to single out its second eigenvalue")
    return np.linalg.eigvals(matrix)


def _second_modulus(eigenvalues: np.ndarray, growth: float) -> float:
    others = np.delete(eigenvalues, np.argmin(np.abs(eigenvalues - growth))) / growth
    # Rounding scatters a k-fold zero over a circle of radius 1e-16^(1/k), but leaves its polynomial be.
    if not len(others) or np.abs(np.poly(others)[1:]).max() < tol.ARITHMETIC * len(others):
        return 0.0
    return float(np.abs(others).max() * growth)


def _finite_ratio(vector: Array, divisor: float) -> Array:
    with np.errstate(all="ignore"):
        ratio = vector / divisor
    if not np.isfinite(ratio).all():
        raise Undefined(_TOO_WIDE)
    return ratio
