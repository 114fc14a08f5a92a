"""λ, stable structure, reproductive value and their sensitivities (Caswell 2001, chapter 4).

The matrix is split into groups of stages that lead to each other. Each group has its own growth rate, so
zeros in the vectors are exact, and whether λ is repeated or periodic is read from the life cycle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import life_cycle_graph
from ..core.undefined import Array, Undefined
from .perron import perron, rescaled

_SAME_RATE = 1e-11


@dataclass(frozen=True, eq=False)
class Group:
    """Stages that all lead to each other."""

    stages: list[int]
    growth: float
    period: int
    eigenvalues: np.ndarray
    log_vector: Array


class Spectrum:
    """The long-run behaviour of n(t + 1) = A n(t). What has no value raises `Undefined`."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = np.asarray(matrix, dtype=float)
        if not np.isfinite(self.matrix).all():
            raise Undefined("the matrix has an entry that is not a finite number")
        if (self.matrix < 0).any():
            raise Undefined("the matrix has a negative entry")
        self.groups = [self._group(stages) for stages in life_cycle_graph.groups(self.matrix)]
        self.growth = max((group.growth for group in self.groups), default=0.0)
        self.dominant = [group for group in self.groups if group.growth >= self.growth * (1 - _SAME_RATE)]

    def _group(self, stages: list[int]) -> Group:
        block = self.matrix[np.ix_(stages, stages)]
        period = life_cycle_graph.period(block)
        eigenvalues = np.linalg.eigvals(block) if len(stages) > 1 else block[0]
        guess = float(eigenvalues.real.max())
        growth, log_vector = perron(block, guess)
        if abs(np.abs(eigenvalues).max() - growth) > 1e-8 * growth:
            eigenvalues = np.linalg.eigvals(rescaled(block, log_vector))
        return Group(stages, growth, period, eigenvalues, log_vector)

    @property
    def irreducible(self) -> bool:
        return len(self.groups) == 1

    @property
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

    def _spread(self, matrix: Array, order: list[Group], log_vector: Array) -> Array:
        """The eigenvector of the leading group, carried on to the groups that it feeds."""
        leading = self._leading_group()
        vector = np.zeros(len(matrix))
        vector[leading.stages] = np.exp(log_vector)
        for group in order[order.index(leading) + 1 :]:
            inflow = matrix[group.stages] @ vector
            if inflow.any():
                block = matrix[np.ix_(group.stages, group.stages)]
                vector[group.stages] = np.linalg.solve(self.growth * np.eye(len(block)) - block, inflow)
        if not np.isfinite(vector).all():
            raise Undefined("the stages differ by more orders of magnitude than a computer can hold")
        return np.maximum(vector, 0)

    @cached_property
    def _log_left(self) -> Array:
        stages = self._leading_group().stages
        return perron(self.matrix[np.ix_(stages, stages)].T, self.growth)[1]

    @cached_property
    def stable_stage(self) -> Array:
        """w with A w = λ w, summing to 1."""
        vector = self._spread(self.matrix, self.groups, self._leading_group().log_vector)
        return np.asarray(vector / vector.sum())

    @cached_property
    def left(self) -> Array:
        """v with vᵀA = λ vᵀ, scaled so that vᵀw = 1."""
        vector = self._spread(self.matrix.T, self.groups[::-1], self._log_left)
        return _finite_ratio(vector, float(vector @ self.stable_stage))

    @cached_property
    def reproductive_value(self) -> Array:
        """v with its first nonzero entry at 1."""
        return _finite_ratio(self.left, self.left[np.flatnonzero(self.left)[0]])

    @cached_property
    def sensitivity(self) -> Array:
        """∂λ/∂a[i, j] = v[i] w[j] / vᵀw."""
        return np.outer(self.left, self.stable_stage)

    @cached_property
    def elasticity(self) -> Array:
        """∂ log λ / ∂ log a[i, j]. The entries sum to 1."""
        return np.asarray(self.sensitivity * self.matrix / self.growth)

    @cached_property
    def damping_ratio(self) -> float:
        """λ / |λ₂|."""
        if self.growth == 0:
            self._leading_group()
        if len(self.dominant) > 1 or self.period > 1:
            return 1.0
        leading = self.dominant[0]
        others = max((group.growth for group in self.groups if group is not leading), default=0.0)
        second = _second_modulus(leading.eigenvalues, self.growth)
        if second > others:
            # Along a chain of many stages, rounding makes up eigenvalues, but other ones for the transpose.
            again = np.linalg.eigvals(self.matrix[np.ix_(leading.stages, leading.stages)].T)
            if abs(_second_modulus(again, self.growth) - second) > 1e-4 * second:
                raise Undefined("the second eigenvalue is lost in rounding error")
        second = max(second, others)
        if second == 0:
            raise Undefined(
                "there is only one stage" if len(self.matrix) == 1 else "every eigenvalue but λ is 0"
            )
        return max(1.0, self.growth / second)


def _second_modulus(eigenvalues: np.ndarray, growth: float) -> float:
    others = np.delete(eigenvalues, np.argmin(np.abs(eigenvalues - growth))) / growth
    # Rounding scatters a k-fold zero over a circle of radius 1e-16^(1/k), but leaves its polynomial be.
    if not len(others) or np.abs(np.poly(others)[1:]).max() < 1e-14 * len(others):
        return 0.0
    return float(np.abs(others).max() * growth)


def _finite_ratio(vector: Array, divisor: float) -> Array:
    with np.errstate(all="ignore"):
        ratio = vector / divisor
    if not np.isfinite(ratio).all():
        raise Undefined("the stages differ by more orders of magnitude than a computer can hold")
    return ratio
