"""Where a model comes to rest, or what it does instead, for many parameter sets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from ...dsl.diagnostics import fault, too_large
from ...dsl.ir.evaluator import Evaluator, evaluate
from ...dsl.ir.nodes import STATE, Node, in_order
from ...dsl.queries.outputs import Output
from ...dsl.queries.references import covers
from ..core import orbit
from ..core import tolerances as tol
from ..core.dynamics import Dynamics, untagged
from ..core.tape import Tape
from ..core.undefined import Array, Undefined
from ..equilibria.fixed_points import Equilibria
from ..findings import Equilibrium
from ..growth.rates import growth_rates
from .measured import Measured
from .runs import Runs
from .sets import Sets

_PASSES, _BLOCK = 3000, 25
_MOST_NUMBERS_IN_A_PASS = 2_000_000
_UNBOUNDED = 1e100
_VISITS = 192
UNSTABLE = (
    "Where the population cycles or is chaotic, it settles on no equilibrium. The one given there is the "
    "largest with the same stages, which is unstable."
)
CRASHES = (
    "Where a run from the model's start falls to 0 although a rare population can grow, the equilibrium "
    "given is one that this run does not reach."
)


class Orbits:
    """Follows every set at once from the model's start; from one in each stage if it starts empty."""

    def __init__(
        self, dynamics: Dynamics, sets: Sets, progress: Callable[[float], None] | None = None
    ) -> None:
        self.dynamics, self.sets = dynamics, sets
        self.count = len(dynamics.stages)
        self._settings = np.array(list(sets.columns.values())).reshape(len(sets.columns), len(sets)).T
        self._constants = Evaluator(dynamics.values, cancelling=True)
        self._tape = self._tape_of(dynamics.next)
        if (
            sum(node.size for node in in_order(dynamics.next) if node.depends & STATE)
            > _MOST_NUMBERS_IN_A_PASS
        ):
            what = "numbers in a step, for a study that follows the model to its equilibrium"
            mend = "Ask for a stage at a late step instead, as in --output 'seeds at step 200'."
            raise too_large(what, _MOST_NUMBERS_IN_A_PASS, None, mend)
        self.start = Tape(dynamics.starts, [], self._constants, list(sets.columns))(self._settings).copy()
        arrives = self._next(self.start, slice(None))[:, : self.count].any(axis=1)
        self.start[~self.start[:, : self.count].any(axis=1) & ~arrives, : self.count] = 1
        self.points, self.settled = self._follow(progress)
        self.crashed = ~self.settled & ~self.points[:, : self.count].any(axis=1)

    def _tape_of(self, roots: Sequence[Node]) -> Tape:
        return Tape(roots, self.dynamics.inputs, self._constants, list(self.sets.columns))

    def _next(self, points: Array, chosen: Any) -> Array:
        return self._tape(np.hstack([points, self._settings[chosen]]))

    def _follow(self, progress: Callable[[float], None] | None) -> tuple[Array, Any]:
        """Where each set ends up, which is NaN if it is unbounded, and whether it has settled there."""
        count = self.count
        # A start that sits exactly on an unstable state would hide what happens to any real population.
        points = self.start.copy()
        points[:, :count] *= 1 + tol.NUDGE * np.random.default_rng(0).uniform(0.5, 1, count)
        settled, moving = np.zeros(len(points), bool), np.arange(len(points))
        for passes in range(0, _PASSES, _BLOCK):
            if progress:
                progress(passes / _PASSES)
            first = points[moving]
            before = orbit.after(partial(self._next, chosen=moving), first, _BLOCK - 1)
            now = self._next(before, moving)
            with np.errstate(all="ignore"):
                scale = np.maximum(now, self.start[moving])[:, :count].max(axis=1, keepdims=True)
                # Falling throughout, for a deep trough is not the end.
                gone = (np.abs(first) <= tol.TRACE * scale) & (now <= first)
                gone[:, count:] = np.abs(first[:, count:]) + np.abs(now[:, count:]) <= tol.TRACE
                still = np.maximum(np.abs(now - before), np.abs(now - first)) <= tol.NEGLIGIBLE * np.abs(now)
                lost: Any = ~((now[:, :count] < _UNBOUNDED) & (now[:, :count] >= -tol.SETTLED)).all(axis=1)
            done = (gone | still).all(axis=1) & ~lost
            points[moving] = np.where(lost[:, None], np.nan, np.where(gone & done[:, None], 0, now))
            settled[moving[done]] = True
            if not len(moving := moving[~done & ~lost]):
                break
        # A trough can be too deep for a float, but a population that grows when rare does not rest at zero.
        if len(empty := np.flatnonzero(settled & ~points[:, :count].any(axis=1))):
            settled[empty] = ~(growth_rates(self.dynamics, self.sets[empty].columns) > 1)
        return points, settled

    def through_cycle(self, points: Array) -> Array:
        """[set, step, variable] at the end of each step of the rotation that follows."""
        ends = untagged([node for turn in self.dynamics.steps for node in self.dynamics.at_end_of(turn)])
        values = self._tape_of(ends)(np.hstack([points, self._settings]))
        return values.reshape(len(points), self.dynamics.period, -1)

    def visited(self) -> list[list[float]]:
        """For each set, the distinct totals of the stages at the end of a cycle, late in the run."""

        def step(points: Array) -> Array:
            return np.where(self.settled[:, None], points, self._next(points, slice(None)))

        states = chain([self.points], islice(orbit.orbit(step, self.points), _VISITS - 1))
        totals = [points[:, : self.count].sum(axis=1) for points in states]
        visited = []
        for row in np.array(totals).T:
            changes = np.diff(row)
            is_drifting = (changes >= 0).all() or (changes <= 0).all()
            kept = np.sort(row[-1:] if is_drifting else row)
            kept = kept[np.append(True, np.diff(kept) > tol.SAME_POINT * kept[-1])]
            visited.append(kept.tolist() if np.isfinite(row).all() else [])
        return visited

    def search(self, at: int) -> Equilibria:
        """All the equilibria of one set, with the one that its run came to rest on."""
        search = Equilibria(self.dynamics, self.sets.values(at))
        if self.settled[at] and self.points[at, : self.count].any():
            search.rest_at(self.points[at])
        return search

    def _lasting(self, at: int) -> Any:
        """The stages that one set still holds late in its run, such as both a prey and its predator."""
        points = [self.points[at], *orbit.path(partial(self._next, chosen=[at]), self.points[at], _VISITS)]
        peaks = np.nan_to_num(points)[:, : self.count].max(axis=0)
        return peaks > tol.NEGLIGIBLE * peaks.max()

    def equilibrium(self, at: int) -> tuple[Array, Equilibrium]:
        """The equilibrium that one set heads for, or cycles around, from a search for all of them."""
        point = self.points[at]
        if np.isnan(point).any():
            raise Undefined("the population grows without bound, or stops being a number")
        search = self.search(at)
        found = search.found
        stable = [pair for pair in found if pair[1].stable]
        occupied = [pair for pair in found if pair[1].total]
        if self.settled[at] and found:
            return _nearest(found, point[: self.count])
        if len(stable) == 1 and (stable[0][1].total or not occupied):
            return stable[0]
        can_rest = any(own.stability != "unstable" for _, own in found)
        if can_rest and (run := search.long_run()).kind in ("equilibrium", "extinction"):
            return _nearest(search.found, np.array(list(run.states[-1].values())))
        if occupied and not search.is_linear:
            lasting = self._lasting(at)
            return max(reversed(occupied), key=lambda pair: ((pair[0][: self.count] > 0) == lasting).sum())
        fell = point[: self.count].sum() < self.start[at, : self.count].sum()
        if found and fell and not search.is_linear:
            return found[0]
        raise Undefined("the population settles on no equilibrium")


def _nearest(found: Sequence[tuple[Array, Equilibrium]], stages: Array) -> tuple[Array, Equilibrium]:
    return min(found, key=lambda pair: float(np.abs(pair[0][: len(stages)] - stages).sum()))


def measure_equilibria(orbits: Orbits, outputs: Sequence[Output], into: Measured, runs: Runs) -> None:
    """Fills in the outputs that are read at an equilibrium, searching for one where a run did not settle."""
    sets, points = orbits.sets, orbits.points.copy()
    slopes = np.full(len(sets), np.nan)
    needs_slope = any(output.kind == "slope" for output in outputs)
    searched = np.flatnonzero(~orbits.settled | needs_slope)
    for number, at in enumerate(searched.tolist()):
        try:
            points[at], found = orbits.equilibrium(at)
            slopes[at] = np.nan if found.slope is None else found.slope
            if orbits.crashed[at] and found.total:
                into.remark(CRASHES)
            elif found.stability == "unstable" and not orbits.settled[at]:
                into.remark(UNSTABLE)
        except Undefined as why:
            points[at] = np.nan
            into.undefined([output.name for output in outputs], [sets.rows[at]], str(why))
        runs.tell((number + 1) / len(searched))
    if orbits.dynamics.period > 1 and any(output.kind == "equilibrium" for output in outputs):
        into.remark("An equilibrium is at the end of a rotation. For its step k, ask for cycle(name, k).")
    if orbits.dynamics.program.space is not None:
        into.remark("A stage at equilibrium is added up over the patches, whereas a run gives their mean.")
    cycle = orbits.through_cycle(points)
    cycle[:, -1] = points
    has_point = ~np.isnan(points[:, : orbits.count]).any(axis=1)
    for output in outputs:
        values = slopes if output.kind == "slope" else _value(orbits, output, cycle)
        into.put(output.name, sets.rows, np.where(has_point, values, np.nan))
        reason = "the leading eigenvalue there is not a real number" if output.kind == "slope" else None
        lacking = sets.rows[has_point & np.isnan(values)]
        into.undefined([output.name], lacking, reason or "it has no steady value at the equilibrium")


def stage_places(dynamics: Dynamics, output: Output) -> list[int]:
    """The stages that an output at equilibrium adds up; none where it is some other formula."""
    if output.span is None:
        return list(range(len(dynamics.stages)))
    reference = output.reference
    return [at for at, stage in enumerate(dynamics.stages) if reference and covers(reference, stage)]


def _value(orbits: Orbits, output: Output, cycle: Array) -> Array:
    dynamics = orbits.dynamics
    position = ((output.position or dynamics.period) - 1) % dynamics.period
    if places := stage_places(dynamics, output):
        return np.asarray(cycle[:, position, places].sum(axis=1))
    program = dynamics.program
    if program.space is not None:
        message = "With patches, an equilibrium is of a stage, or of one class of it."
        raise fault("E605", message, output.span, "Name a stage.")
    state, points = {}, cycle[:, position - 1].T
    for stock in program.carried:
        own = dynamics.places_of(stock)[..., 0]
        state[stock.label] = np.where(own[..., None] >= 0, points[own], np.nan if stock.is_memory else 0.0)
    values, step = {**dynamics.values, **orbits.sets.columns}, dynamics.timing.first + position
    reports = {report.name: report.parts[0].node for report in program.reports}

    def in_step(node: Node, args: list[Any]) -> Any:
        return evaluate([reports[node.data]], values, state, step)[0] if node.op == "series" else args[0]

    return np.broadcast_to(evaluate([program.summaries[output.key]], values, supplier=in_step)[0], len(cycle))
