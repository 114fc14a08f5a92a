"""How a population grows while it is rare: the projection matrix that any model has in that limit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import STATE, Node, in_order
from ..core import orbit
from ..core import tolerances as tol
from ..core.dynamics import Block, Dynamics
from ..core.matrices import MOST_DENSE, Matrix, block, mapped, occupied, stored
from ..core.stability import jacobian, nudged
from ..core.tape import ALL_PATHS, Paths, Tape, unpacked
from ..core.undefined import Array, Undefined
from .limit import Limit, low_density_limit
from .series import Uneven
from .spectrum import Spectrum
from .stable_mix import settled

_TRIAL_MIXES = 4
_RARE = 1e-100


class LowDensity:
    """The limit of the model's cycle, with its parameters at `values`. Raises `Undefined` where it has none.

    `variables` are the stages, then memory that vanishes with them (`scaled` in all), then memory that keeps
    a level of its own. `inputs` are the leaves that hold them, and `nodes` give their next values.
    Where `depends_on_mix` (two sexes, genotypes), the limit is not linear, and `point` holds the mix of
    stages that it settles on.
    """

    def __init__(self, dynamics: Dynamics, values: Mapping[str, float] | None = None) -> None:
        self.values = {**dynamics.values, **values} if values else dynamics.values
        try:
            limits = self._take_limit(dynamics)
        except Undefined:
            # Taken class by class, a limit may be found where the array as a whole has none.
            if not dynamics.can_take_by_class:
                raise
            limits = self._take_limit(dynamics.by_class)
        self.blocks = sorted(limits, key=lambda own: own.node in self.levels)
        self.nodes, self.inputs = [limits[own] for own in self.blocks], [own.node for own in self.blocks]
        self.variables = [variable for own in self.blocks for variable in own.classes]
        self.signed = np.array([own.node in self.levels for own in self.blocks for _ in own.classes], bool)
        self.scaled = int((~self.signed).sum())
        self._scaled_blocks = sum(own.node not in self.levels for own in self.blocks)
        self.places = [dynamics.places[variable] for variable in self.variables]
        self.tape = Tape(self.nodes, self.inputs, self.sample)
        self.point = np.where(self.signed, self._start[self.places], 1.0)
        self.is_plainly_linear = is_affine(
            self.nodes[: self._scaled_blocks], set(self.inputs[: self._scaled_blocks])
        )
        self.depends_on_mix = self._memory_follows_mix() or self._slopes_vary()
        if self.depends_on_mix:
            self.point = self._settled_mix()

    def _take_limit(self, dynamics: Dynamics) -> dict[Block, Node]:
        """The limit of each block that the stages need."""
        self.dynamics, self._start = dynamics, dynamics.start(self.values)
        self.sample = Evaluator(self.values, self.trial_state(), cancelling=True)
        self.levels = self._lasting_memory()
        self.limit = self._limit_with_levels()
        return _needed(dict(zip(dynamics.blocks, self.limit.nodes, strict=True)))

    @cached_property
    def by_class(self) -> "LowDensity":
        """The same limit with a scalar node for each class, as algebra needs."""
        dynamics = self.dynamics.by_class
        return self if dynamics is self.dynamics else LowDensity(dynamics, self.values)

    def _lasting_memory(self) -> set[Node]:
        """Memory that keeps its start value, or more, however few individuals there are."""
        dynamics, memory = self.dynamics, self.dynamics.is_memory
        if not self._start[memory].any():
            return set()
        tape = Tape(dynamics.without_inflow, dynamics.inputs, self.sample)
        sizes = np.abs(
            orbit.path(lambda at: np.nan_to_num(tape(np.where(memory, at, _RARE))), self._start, 120)
        )
        late, early = sizes[60:].max(axis=0), sizes[:60].max(axis=0)
        lasting = unpacked(dynamics.inputs, memory & (late > tol.TRACE) & (late > 0.999 * early))
        if any(own.any() != own.all() for own in lasting.values()):
            raise Uneven
        return {node for node in dynamics.inputs if lasting[node.data.label].any()}

    def sample_at_point(self) -> Evaluator:
        return Evaluator(self.values, unpacked(self.inputs, self.point), cancelling=True)

    def trial_state(self) -> dict[str, Array]:
        mixes = np.random.default_rng(0).lognormal(0, 2, (len(self.dynamics.variables), _TRIAL_MIXES))
        return unpacked(self.dynamics.inputs, mixes)

    def limit_of(self, roots: Sequence[Node], are_levels: Sequence[bool]) -> Limit:
        return low_density_limit(roots, are_levels, self.levels, self.sample)

    def _limit_with_levels(self) -> Limit:
        while True:
            limit = self.limit_of(
                self.dynamics.tagged, [node in self.levels for node in self.dynamics.inputs]
            )
            stays = {
                own.node
                for own, node in zip(self.dynamics.blocks, limit.nodes, strict=True)
                if own.stock.is_memory and isinstance(node, Undefined)
            }
            if stays <= self.levels:
                return limit
            self.levels |= stays

    def _memory_follows_mix(self) -> bool:
        """Settles the levels, unless they depend on the mix of stages."""
        levels = self.nodes[self._scaled_blocks :]
        if not levels:
            return False
        if set(in_order(levels)) & set(self.inputs[: self._scaled_blocks]):
            return True
        tape = Tape(levels, self.inputs[self._scaled_blocks :], self.sample)
        found = settled(tape, self.point[self.scaled :], self.signed[self.scaled :])
        self.point[self.scaled :] = self._harmless_drift(tape) if found is None else found
        return False

    def _harmless_drift(self, tape: Tape) -> Array:
        """Memory that never settles, such as a count of years, is fine once growth has stopped changing."""
        path = orbit.path(tape, self.point[self.scaled :], 2000)
        points = np.hstack([np.tile(self.point[: self.scaled], (1000, 1)), path[-1000:]])
        images = self.tape(points)[:, : self.scaled]
        if np.allclose(images, images[-1], rtol=tol.SAME_ARITHMETIC, atol=0):
            return np.asarray(path[-1])
        raise self._restless()

    def _slopes_vary(self) -> bool:
        if self.is_plainly_linear:
            return False
        random = np.random.default_rng(0)
        trials = random.lognormal(0, np.linspace(0.5, 12, 60)[:, None], (60, len(self.point)))
        trials[::2, len(self.dynamics.stages) :] = 0
        trials = np.where(self.signed, self.point, trials)
        linear = (
            block(self.tape.jacobian(self.point), np.arange(self.scaled)) @ trials[:, : self.scaled].T
        ).T
        return not np.allclose(self.tape(trials)[:, : self.scaled], linear, rtol=tol.SAME_ARITHMETIC, atol=0)

    def _settled_mix(self) -> Array:
        stages, graph = len(self.dynamics.stages), self.dynamics.graph
        if len(self.variables) > MOST_DENSE:
            raise Undefined(
                f"its rates depend on the mix of stages, which is followed for up to {MOST_DENSE:,}"
            )
        total = graph.total(
            graph.sum(node)
            for own, node in zip(self.blocks, self.nodes, strict=True)
            if not own.stock.is_memory
        )
        shares = [graph.spread(node / total, node.axes) for node in self.nodes[: self._scaled_blocks]]
        start = self._start[self.places]
        size = start[:stages].sum()
        # A trace of every stage, since λ is the growth of whatever can grow, as it is for a matrix.
        start = np.where(self.signed, start, np.abs(start) / size + tol.NUDGE if size > 0 else 1 / stages)
        if self._log_growth(start, stages + 20) == -np.inf:
            return np.where(self.signed, start, 0.0)
        found = settled(
            Tape([*shares, *self.nodes[self._scaled_blocks :]], self.inputs, self.sample), start, self.signed
        )
        if found is None:
            raise self._restless(start)
        return found

    def growth_of_start_alone(self) -> float | None:
        """Growth per step from the start with no traces added, where that leaves out stages that matter."""
        start, stages = self._start[self.places], len(self.dynamics.stages)

        def in_shares(points: Array) -> Array:
            images = self.tape(points)
            return np.where(self.signed, images, images / images[:, :stages].sum())

        seen = (start != 0) | (orbit.path(in_shares, start, stages + 1) > 0).any(axis=0)
        if not start[:stages].any() or seen[:stages][self.point[:stages] > tol.SAME_POINT].all():
            return None
        start = np.where(self.signed, start, start / start[:stages].sum())
        return float(np.exp(self._log_growth(start, 240) / self.dynamics.period))

    def _log_growth(self, point: Array, cycles: int) -> float:
        """The mean of log growth per cycle over the later half of a run at low density."""
        is_stage = np.arange(len(point)) < len(self.dynamics.stages)
        return orbit.log_growth(
            self.tape,
            np.where(self.signed, point, point / point[is_stage].sum()),
            is_stage,
            self.signed,
            cycles,
        )

    def _restless(self, start: Array | None = None) -> Undefined:
        memory = [f"'{variable.label}'" for variable in self.variables[len(self.dynamics.stages) :]]
        what = "the mix of stages" if start is not None else f"the state {' or '.join(memory)}"
        mean = np.exp(self._log_growth(self.point if start is None else start, 1680) / self.dynamics.period)
        growth = f" (over a long run, a rare population grows by about {mean:.4g} a step)"
        return Undefined(f"{what} never settles at low density{growth if np.isfinite(mean) else ''}")

    @cached_property
    def slopes(self) -> Array:
        """The derivatives of `nodes` by `variables`."""
        if self.depends_on_mix:
            return jacobian(self.tape, self.point, self.signed)
        return np.asarray(self.tape.slopes(self.point[None])[1][0])

    @cached_property
    def _per_head(self) -> Matrix:
        return self.matrix_of(self.tape)

    @cached_property
    def rows(self) -> list[int]:
        """The variables in the matrix: every stage, and memory through which individuals arise."""
        stages = len(self.dynamics.stages)
        if self.scaled == stages:
            return list(range(stages))
        feeds = occupied(self._per_head[: self.scaled], axis=0)
        return [at for at in range(self.scaled) if at < stages or feeds[at]]

    @cached_property
    def labels(self) -> list[str]:
        return [self.variables[row].label for row in self.rows]

    def matrix_of(self, tape: Tape, paths: Paths = ALL_PATHS) -> Matrix:
        """What one individual of each stage adds to each of the tape's roots."""
        point = np.append(nudged(self.point, self.signed), np.ones(tape.inputs - len(self.point)))
        slopes = tape.jacobian(point, replace(paths, per_head=self.depends_on_mix))
        # Rounding can leave a rate just below 0, and the traces in absent stages one just above.
        highest = tol.NOTHING if self.depends_on_mix else 0.0
        return mapped(
            slopes, lambda entries: np.where((entries > -tol.NOISE) & (entries < highest), 0, entries)
        )

    @cached_property
    def matrix(self) -> Matrix:
        """The projection matrix of a whole cycle: rates per head, at the settled mix where that matters."""
        matrix = block(self._per_head, self.rows)
        if not np.isfinite(stored(matrix)).all():
            raise Undefined("at low density a rate, or the growth that it gives, is not a finite number")
        if not self.depends_on_mix and (
            rate := self.dynamics.negative_rate(self.nodes, self.sample_at_point())
        ):
            raise Undefined(f"{rate} is negative at low density")
        mix = self.point[self.rows]
        if self.depends_on_mix and not np.allclose(
            matrix @ mix, self.growth_per_cycle * mix, atol=tol.NEGLIGIBLE
        ):
            raise Undefined("not every gain and loss of this model is a rate per head")
        return matrix

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.matrix)

    @cached_property
    def growth_per_cycle(self) -> float:
        if not self.depends_on_mix:
            return self.spectrum.growth
        stages = len(self.dynamics.stages)
        total = self.point[:stages].sum()
        return float(self.tape(self.point[None])[0, :stages].sum() / total) if total else 0.0

    @property
    def growth(self) -> float:
        """λ, per step."""
        return float(self.growth_per_cycle ** (1 / self.dynamics.period))


def _needed(limits: Mapping[Block, Node | Undefined]) -> dict[Block, Node]:
    """The stages' limits, and those of the memory that they read."""
    wanted = {own for own in limits if not own.stock.is_memory}
    while True:
        found = {}
        for own, node in limits.items():
            if own in wanted:
                if isinstance(node, Undefined):
                    raise node
                found[own] = node
        read = set(in_order(found.values(), lambda node: not node.depends & STATE))
        more = {own for own in limits if own.node in read} - wanted
        if not more:
            return found
        wanted |= more


def is_affine(roots: Sequence[Node], inputs: set[Node]) -> bool:
    """Whether the inputs are only ever added up and multiplied by constants."""
    moving = set(inputs)
    for node in in_order(roots):
        moves = [at for at, argument in enumerate(node.args) if argument in moving]
        if not moves:
            continue
        scales = len(moves) == 1 and moves[0] in node.operation.linear_in
        is_chosen = node.op in ("select", "pick") and moves[0] > 0
        if not (scales or is_chosen or node.op in ("add", "sub")):
            return False
        moving.add(node)
    return True
