"""How a population grows while it is rare: the projection matrix that any model has in that limit."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ...dsl.ir.nodes import STATE, Node, in_order
from ..core.dynamics import Dynamics, Variable
from ..core.stability import jacobian, nudged
from ..core.tape import Sample, Tape
from ..core.undefined import Array, Undefined
from .limit import Limit, low_density_limit
from .spectrum import Spectrum
from .stable_mix import settled

_TRIAL_MIXES = 4


class LowDensity:
    """The limit of the model's cycle, with its parameters at `values`. Raises `Undefined` where it has none.

    `variables` are the stages, then memory that vanishes with them (`scaled` in all), then memory that keeps
    a level of its own. `nodes` give their next values. Where `depends_on_mix` (two sexes, genotypes), the
    limit is not linear, and `point` holds the mix of stages that it settles on.
    """

    def __init__(self, dynamics: Dynamics, values: Mapping[str, float] | None = None) -> None:
        self.dynamics = dynamics
        self.values = {**dynamics.values, **(values or {})}
        self._start = dict(zip(dynamics.variables, dynamics.start(self.values), strict=True))
        self.levels = self._lasting_memory()
        self.limit = self._limit_with_levels()
        limits = dict(zip(dynamics.variables, self.limit.nodes, strict=True))
        needed = _needed(limits)
        self.variables = sorted(needed, key=lambda variable: variable.node in self.levels)
        self.nodes = [needed[variable] for variable in self.variables]
        self.signed = np.array([variable.node in self.levels for variable in self.variables], dtype=bool)
        self.scaled = int((~self.signed).sum())
        self.inputs = [variable.node for variable in self.variables]
        self.tape = Tape(self.nodes, self.inputs, self.values)
        self.point = np.where(self.signed, [self._start[variable] for variable in self.variables], 1.0)
        self.is_plainly_linear = is_affine(self.nodes[: self.scaled], set(self.inputs[: self.scaled]))
        self.depends_on_mix = self._memory_follows_mix() or self._slopes_vary()
        if self.depends_on_mix:
            self.point = self._settled_mix()

    def _lasting_memory(self) -> set[Node]:
        """Memory that keeps its start value, or more, however few individuals there are."""
        memory = np.array([variable.is_memory for variable in self.dynamics.variables], dtype=bool)
        point = np.array(list(self._start.values()))
        if not point[memory].any():
            return set()
        tape = Tape(self.dynamics.without_inflow, self.dynamics.inputs, self.values)
        sizes = []
        for _ in range(120):
            point = np.nan_to_num(tape(np.where(memory, point, 1e-100)[None])[0])
            sizes.append(np.abs(point))
        late, early = np.max(sizes[60:], axis=0), np.max(sizes[:60], axis=0)
        lasting = memory & (late > 1e-30) & (late > 0.999 * early)
        return {node for node, lasts in zip(self.dynamics.inputs, lasting, strict=True) if lasts}

    @property
    def _state(self) -> dict[str, float]:
        return {node.data: value for node, value in zip(self.inputs, self.point, strict=True)}

    def trial_state(self) -> dict[str, Array]:
        random = np.random.default_rng(0)
        return {node.data: random.lognormal(0, 2, _TRIAL_MIXES) for node in self.dynamics.inputs}

    def limit_of(self, roots: Sequence[Node], are_levels: Sequence[bool]) -> Limit:
        return low_density_limit(roots, are_levels, self.levels, Sample(self.values, self.trial_state()))

    def _limit_with_levels(self) -> Limit:
        variables = self.dynamics.variables
        while True:
            limit = self.limit_of(
                self.dynamics.tagged, [node in self.levels for node in self.dynamics.inputs]
            )
            stays = {
                variable.node
                for variable, node in zip(variables, limit.nodes, strict=True)
                if variable.is_memory and isinstance(node, Undefined)
            }
            if stays <= self.levels:
                return limit
            self.levels |= stays

    def _memory_follows_mix(self) -> bool:
        """Settles the levels, unless they depend on the mix of stages."""
        levels = self.nodes[self.scaled :]
        if not levels:
            return False
        if set(in_order(levels)) & set(self.inputs[: self.scaled]):
            return True
        tape = Tape(levels, self.inputs[self.scaled :], self.values)
        found = settled(tape, self.point[self.scaled :], self.signed[self.scaled :])
        self.point[self.scaled :] = self._harmless_drift(tape) if found is None else found
        return False

    def _harmless_drift(self, tape: Tape) -> Array:
        """Memory that never settles, such as a count of years, is fine once growth has stopped changing."""
        path = [self.point[self.scaled :]]
        for _ in range(2000):
            path.append(tape(path[-1][None])[0])
        points = np.hstack([np.tile(self.point[: self.scaled], (1000, 1)), path[-1000:]])
        images = self.tape(points)[:, : self.scaled]
        if np.allclose(images, images[-1], rtol=1e-10, atol=0):
            return np.asarray(path[-1])
        raise self._restless()

    def _slopes_vary(self) -> bool:
        if self.is_plainly_linear:
            return False
        random = np.random.default_rng(0)
        trials = random.lognormal(0, np.linspace(0.5, 12, 60)[:, None], (60, len(self.point)))
        trials[::2, len(self.dynamics.stages) :] = 0
        trials = np.where(self.signed, self.point, trials)
        slopes = self.tape.slopes(self.point[None])[1][0, : self.scaled, : self.scaled]
        linear = trials[:, : self.scaled] @ slopes.T
        return not np.allclose(self.tape(trials)[:, : self.scaled], linear, rtol=1e-10, atol=0)

    def _settled_mix(self) -> Array:
        stages = len(self.dynamics.stages)
        total = self.dynamics.graph.total(self.nodes[:stages])
        shares = [node / total for node in self.nodes[: self.scaled]]
        start = np.array([self._start[variable] for variable in self.variables])
        size = start[:stages].sum()
        # A trace of every stage, since λ is the growth of whatever can grow, as it is for a matrix.
        start = np.where(self.signed, start, np.abs(start) / size + 1e-9 if size > 0 else 1 / stages)
        if self._log_growth(start, stages + 20) == -np.inf:
            return np.where(self.signed, start, 0.0)
        found = settled(
            Tape([*shares, *self.nodes[self.scaled :]], self.inputs, self.values), start, self.signed
        )
        if found is None:
            raise self._restless(start)
        return found

    def growth_of_start_alone(self) -> float | None:
        """Growth per step from the start with no traces added, where that leaves out stages that matter."""
        point = start = np.array([self._start[variable] for variable in self.variables])
        stages = len(self.dynamics.stages)
        seen = start != 0
        for _ in range(stages + 1):
            with np.errstate(invalid="ignore"):
                point = self.tape(point[None])[0]
                point = np.where(self.signed, point, point / point[:stages].sum())
            seen |= point > 0
        if not start[:stages].any() or seen[:stages][self.point[:stages] > 1e-6].all():
            return None
        start = np.where(self.signed, start, start / start[:stages].sum())
        return float(np.exp(self._log_growth(start, 240) / self.dynamics.period))

    def _log_growth(self, point: Array, cycles: int) -> float:
        """The mean of log growth per cycle over the later half of a run at low density."""
        logs = []
        for _ in range(cycles):
            image = self.tape(point[None])[0]
            total = image[: len(self.dynamics.stages)].sum()
            if not total > 0:
                return -np.inf if total == 0 else np.nan
            logs.append(np.log(total))
            point = np.where(self.signed, image, image / total)
        return float(np.mean(logs[cycles // 2 :]))

    def _restless(self, start: Array | None = None) -> Undefined:
        memory = [f"'{variable.label}'" for variable in self.variables if variable.is_memory]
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
    def rows(self) -> list[int]:
        """The variables in the matrix: every stage, and memory through which individuals arise."""
        feeds = np.count_nonzero(self.matrix_of(self.tape)[: self.scaled], axis=0)
        return [at for at in range(self.scaled) if feeds[at] or not self.variables[at].is_memory]

    @property
    def labels(self) -> list[str]:
        return [self.variables[row].label for row in self.rows]

    def matrix_of(
        self, tape: Tape, barred: Sequence[Node] = (), restarts: Mapping[Node, int] | None = None
    ) -> Array:
        """What one individual of each stage adds to each of the tape's roots."""
        point = np.append(nudged(self.point, self.signed), np.ones(tape.inputs - len(self.point)))[None]
        slopes = tape.slopes(point, per_head=self.depends_on_mix, barred=set(barred), restarts=restarts)[1][0]
        # Rounding can leave a rate just below 0, and the traces in absent stages one just above.
        return np.where((slopes > -1e-13) & (slopes < 1e-20 * self.depends_on_mix), 0, slopes)

    @cached_property
    def matrix(self) -> Array:
        """The projection matrix of a whole cycle: rates per head, at the settled mix where that matters."""
        matrix = self.matrix_of(self.tape)[np.ix_(self.rows, self.rows)]
        if not np.isfinite(matrix).all():
            raise Undefined("at low density a rate, or the growth that it gives, is not a finite number")
        if not self.depends_on_mix and (
            rate := self.dynamics.negative_rate(self.nodes, self._state, self.values)
        ):
            raise Undefined(f"{rate} is negative at low density")
        mix = self.point[self.rows]
        if self.depends_on_mix and not np.allclose(matrix @ mix, self.growth_per_cycle * mix, atol=1e-12):
            raise Undefined("not every gain and loss of this model is a rate per head")
        return np.asarray(matrix)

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


def _needed(limits: Mapping[Variable, Node | Undefined]) -> dict[Variable, Node]:
    """The stages' limits, and those of the memory that they read."""
    wanted = {variable for variable in limits if not variable.is_memory}
    while True:
        found = {}
        for variable, node in limits.items():
            if variable in wanted:
                if isinstance(node, Undefined):
                    raise node
                found[variable] = node
        read = set(in_order(found.values(), lambda node: not node.depends & STATE))
        more = {variable for variable in limits if variable.node in read} - wanted
        if not more:
            return found
        wanted |= more


def is_affine(roots: Sequence[Node], inputs: set[Node]) -> bool:
    """Whether the inputs are only ever added up and multiplied by constants."""
    moving = set(inputs)
    for node in in_order(roots):
        moves = [argument in moving for argument in node.args]
        if not any(moves):
            continue
        scales = node.op in ("mul", "carry") and not all(moves)
        by_constant = (node.op == "div" and not moves[1]) or (node.op == "select" and not moves[0])
        if not (scales or by_constant or node.op in ("add", "sub", "neg", "tag")):
            return False
        moving.add(node)
    return True
