"""Exact derivatives of λ by the model's own parameters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...dsl.ir.nodes import Node, in_order
from ..core.stability import has_corner, nudged
from ..core.tape import Tape
from ..core.undefined import Array, Undefined
from .low_density import LowDensity
from .spectrum import Spectrum

_MOST_TIED_GROUPS = 40


def parameters_in(roots: Sequence[Node]) -> list[Node]:
    return [node for node in in_order(roots) if node.op == "parameter"]


def whole_number_parameters(roots: Sequence[Node]) -> set[str]:
    """Parameters that choose a day, a class or a level. A small change in one means nothing."""
    choices = [node.args[0] for node in in_order(roots) if node.op in ("pick", "lookup")]
    choices += [
        side for node in in_order(roots) if node.op in ("eq", "ne") for side in node.args if node.is_fixed
    ]
    reached = in_order(choices, lambda node: node.op in ("lt", "le"))
    return {node.data for node in reached if node.op == "parameter"}


class Gradient:
    """How the growth of a whole cycle responds to a small change in the low-density map."""

    def __init__(self, low: LowDensity) -> None:
        self.low = low
        self._parameters = parameters_in(low.nodes)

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
        firm = strengths > 1e-11 * strengths[0]
        if np.abs(right[~firm, -1]).max(initial=0) > 1e-6:
            raise Undefined("λ depends on the mix of stages that the population starts with")
        weights = -left[:-1, firm] @ (right[firm, -1] / strengths[firm]) * low.growth_per_cycle
        return weights / self._row_scale, left[:-1, ~firm].T / self._row_scale

    @property
    def value(self) -> Array:
        """Reproductive value where growth depends on the mix, scaled so that vᵀw = 1. It can be negative."""
        weights, loose = self._adjoint
        if len(loose):
            raise Undefined("several mixes of stages grow at the same rate (λ is a repeated eigenvalue)")
        value = weights[self.low.rows]
        return np.where(np.abs(value) < 1e-13 * np.abs(value).max(), 0, value)

    def _by_parameters(self, points: Array) -> Array:
        low = self.low
        tape = Tape(low.nodes, [*low.inputs, *self._parameters], low.values)
        values = np.tile([low.values[node.data] for node in self._parameters], (len(points), 1))
        return tape.slopes(np.hstack([points, values]), range(len(low.inputs), tape.inputs))[1]

    def _slopes(self) -> Array:
        low = self.low
        if low.depends_on_mix or low.signed.any():
            weights, loose = self._adjoint
            changes = self._by_parameters(nudged(self._mix, low.signed)[None])[0]
            sizes = np.abs(changes / self._row_scale[:, None]).max(axis=0)
            unsettled = (np.abs(loose @ changes) > 1e-7 * sizes + 1e-20).any(axis=0)
            return np.where(unsettled, np.nan, weights @ changes)
        tied = low.spectrum.dominant
        if len(tied) == 1:
            changes = self._by_parameters(nudged(self._mix, low.signed)[None])[0]
            return np.asarray(low.spectrum.left @ changes[low.rows])
        if len(tied) > _MOST_TIED_GROUPS:
            raise Undefined(
                "separate parts of the life cycle grow at the same rate (λ is a repeated eigenvalue)"
            )
        # λ has a slope only for parameters that move all the tied groups alike, and do not join them.
        points, weights = np.zeros((2, len(tied), len(low.variables)))
        for at, group in enumerate(tied):
            own = Spectrum(low.matrix[np.ix_(group.stages, group.stages)])
            rows = np.array(low.rows)[group.stages]
            points[at, rows], weights[at, rows] = own.stable_stage, own.left
        slopes = np.einsum("gi,gip->gp", weights, self._by_parameters(nudged(points, low.signed)))
        alike = np.ptp(slopes, axis=0) <= 1e-9 * np.abs(slopes).max(axis=0) + 1e-20
        values = np.array([low.values[node.data] for node in self._parameters])
        return np.where(alike & (values != 0), slopes[0], np.nan)

    def by_parameter(self) -> dict[str, float]:
        """∂λ/∂θ for λ per step, by label. NaN where λ has no slope."""
        low = self.low
        if low.growth == 0:
            raise Undefined("λ is 0")
        per_step = low.growth / low.growth_per_cycle / low.dynamics.period
        found = dict.fromkeys(low.dynamics.values, 0.0)
        slopes = self._slopes() * per_step
        slopes = np.where(np.abs(slopes) < 1e-20 * low.growth, 0, slopes)
        found.update(zip((node.data for node in self._parameters), slopes.tolist(), strict=True))
        # λ jumps when such a parameter leaves 0, or when such a power of density moves.
        jumps = {node.data for node in parameters_in(list(low.limit.dropped)) if low.values[node.data] == 0}
        powers = parameters_in([premise.node for premise in low.limit.premises if premise.exact])
        jumps |= {node.data for node in powers if node in self._parameters}
        unknown = jumps | whole_number_parameters(low.nodes) | low.dynamics.timing.pacing
        return {label: np.nan if label in unknown else slope for label, slope in found.items()}
