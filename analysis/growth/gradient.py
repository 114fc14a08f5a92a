"""Exact derivatives of λ by the model's own parameters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...dsl.ir.nodes import Node, in_order, parameter_labels
from ..core import tolerances as tol
from ..core.matrices import MOST_DENSE, block
from ..core.stability import has_corner, nudged
from ..core.tape import Tape
from ..core.undefined import Array, Undefined
from .low_density import LowDensity
from .spectrum import Spectrum

_MOST_TIED_GROUPS = 40


def whole_number_parameters(roots: Sequence[Node]) -> set[str]:
    """Parameters that choose a day, a class or a level. A small change in one means nothing."""
    nodes = in_order(roots)
    sides = [side for node in nodes if node.op in ("eq", "ne") for side in node.args if side.is_fixed]
    return choosing_parameters([*positions_in(nodes), *sides])


def positions_in(nodes: Sequence[Node]) -> list[Node]:
    """The arguments by which any of the nodes chooses among values."""
    positions = [node.args[0] for node in nodes if node.op in ("pick", "lookup")]
    return positions + [position for node in nodes if node.op == "at" for position in node.args[1:]]


def choosing_parameters(choices: Sequence[Node]) -> set[str]:
    """The parameters that these nodes read, other than through a comparison."""
    reached = in_order(choices, lambda node: node.op in ("lt", "le"))
    return set(parameter_labels(node for node in reached if node.op == "parameter"))


class Gradient:
    """How the growth of a whole cycle responds to a small change in the low-density map."""

    def __init__(self, low: LowDensity) -> None:
        self.low = low
        self._labels = parameter_labels(low.nodes)
        self._values = np.array([low.values[label] for label in self._labels])

    @cached_property
    def _mix(self) -> Array:
        """The long-run value of every variable."""
        low = self.low
        if low.depends_on_mix:
            return low.point
        point: Array = low.point * low.signed
        point[low.rows] = low.spectrum.stable_stage
        return point

    @property
    def _row_scale(self) -> Array:
        size = np.where(self._mix != 0, np.abs(self._mix), 1)
        return size * np.where(self.low.signed, 1, self.low.growth_per_cycle)

    @cached_property
    def _adjoint(self) -> tuple[Array, Array]:
        """y with dλ = y · dH, and the directions in which y is not settled (Caswell 2008).

        It comes from differentiating H(w, m) = λ w, G(w, m) = m and Σw = 1 together, for mix w and levels m.
        """
        low, point = self.low, self._mix
        if len(point) > MOST_DENSE:
            raise Undefined(
                f"a state takes part in growth, which is allowed for with up to {MOST_DENSE:,} stages"
            )
        if low.depends_on_mix and has_corner(low.tape, point, low.signed):
            raise Undefined("the mix of stages settles just where a `min`, a `max` or a rule switches")
        slopes = low.slopes if low.depends_on_mix else low.tape.slopes(nudged(point, low.signed)[None])[1][0]
        scale = np.where(point != 0, np.abs(point), 1)
        rate = np.where(low.signed, 1, low.growth_per_cycle)
        system = np.zeros((len(point) + 1,) * 2)
        system[:-1, :-1] = (slopes - np.diag(rate)) * scale / self._row_scale[:, None]
        system[:-1, -1] = -point * ~low.signed / scale
        system[-1, : len(low.dynamics.stages)] = scale[: len(low.dynamics.stages)]
        if not np.isfinite(system).all():
            raise Undefined("a rate has no slope at the mix of stages that the population settles on")
        left, strengths, right = np.linalg.svd(system)
        firm = strengths > tol.TIED * strengths[0]
        if np.abs(right[~firm, -1]).max(initial=0) > tol.SAME_POINT:
            raise Undefined("λ depends on the mix of stages that the population starts with")
        if firm.all():
            # Scaled by the mix, the equations would leave a rare genotype's value with few digits or none.
            plain = np.vstack(
                [np.column_stack([slopes - np.diag(rate), -point * ~low.signed]), system[-1] != 0]
            )
            return -np.linalg.solve(plain.T, np.eye(len(plain))[-1])[:-1], np.empty((0, len(point)))
        weights = -left[:-1, firm] @ (right[firm, -1] / strengths[firm]) * low.growth_per_cycle
        return weights / self._row_scale, left[:-1, ~firm].T / self._row_scale

    @property
    def value(self) -> Array:
        """Reproductive value where growth depends on the mix, scaled so that vᵀw = 1. It can be negative."""
        weights, loose = self._adjoint
        if len(loose):
            raise Undefined("several mixes of stages grow at the same rate (λ is a repeated eigenvalue)")
        value = weights[self.low.rows]
        return np.where(np.abs(value) < tol.NOISE * np.abs(value).max(), 0, value)

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self.low.nodes, self.low.inputs, self.low.sample, self._labels)

    def _by_parameters(self, mix: Array, weights: Array) -> Array:
        """The derivative by each parameter of a weighted sum of the next state."""
        point = np.append(nudged(mix, self.low.signed), self._values)
        return self._tape.pullback(point, weights)[len(mix) :]

    def _slopes(self) -> Array:
        low = self.low
        if low.depends_on_mix or low.signed.any():
            weights, loose = self._adjoint
            slopes = self._by_parameters(self._mix, weights)
            if len(loose):
                # The size of each parameter's effect on the state, from a few sums with random signs.
                trials = np.random.default_rng(0).normal(size=(3, len(weights))) / self._row_scale
                sizes = np.abs([self._by_parameters(self._mix, trial) for trial in trials]).max(axis=0)
                drifts = np.abs([self._by_parameters(self._mix, direction) for direction in loose])
                slopes[(drifts > tol.SAME_FORMULA * sizes + tol.NOTHING).any(axis=0)] = np.nan
            return slopes
        tied = low.spectrum.dominant
        if len(tied) == 1:
            weights = np.zeros(len(low.variables))
            weights[low.rows] = low.spectrum.left
            return self._by_parameters(self._mix, weights)
        if len(tied) > _MOST_TIED_GROUPS:
            raise Undefined(
                "separate parts of the life cycle grow at the same rate (λ is a repeated eigenvalue)"
            )
        # λ has a slope only for parameters that move all the tied groups alike, and do not join them.
        points, weights = np.zeros((2, len(tied), len(low.variables)))
        for at, group in enumerate(tied):
            own = Spectrum(block(low.matrix, group.stages))
            rows = np.array(low.rows)[group.stages]
            points[at, rows], weights[at, rows] = own.stable_stage, own.left
        slopes = np.array([self._by_parameters(*own) for own in zip(points, weights, strict=True)])
        alike = np.ptp(slopes, axis=0) <= tol.SETTLED * np.abs(slopes).max(axis=0) + tol.NOTHING
        return np.where(alike & (self._values != 0), slopes[0], np.nan)

    def by_parameter(self) -> dict[str, float]:
        """∂λ/∂θ for λ per step, by label. NaN where λ has no slope."""
        low = self.low
        if low.growth == 0:
            raise Undefined("λ is 0")
        per_step = low.growth / low.growth_per_cycle / low.dynamics.period
        found = dict.fromkeys(low.dynamics.values, 0.0)
        slopes = self._slopes() * per_step
        slopes = np.where(np.abs(slopes) < tol.NOTHING * low.growth, 0, slopes)
        found.update(zip(self._labels, slopes.tolist(), strict=True))
        # λ jumps when such a parameter leaves 0, or when such a power of density moves.
        jumps = {label for label in parameter_labels(low.limit.dropped) if low.values[label] == 0}
        powers = parameter_labels(premise.node for premise in low.limit.premises if premise.exact)
        jumps |= set(powers) & set(self._labels)
        unknown = jumps | whole_number_parameters(low.nodes) | low.dynamics.timing.pacing
        return {label: np.nan if label in unknown else slope for label, slope in found.items()}
