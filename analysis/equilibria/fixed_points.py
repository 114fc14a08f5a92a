"""Every state that a model can rest in, whether it is stable, and where the model really goes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import parameter_labels
from ...notation.numbers import rounded
from ..core import newton, orbit
from ..core import tolerances as tol
from ..core.dynamics import Dynamics, untagged
from ..core.life_cycle_graph import groups, reached
from ..core.matrices import MOST_DENSE
from ..core.stability import fold_near, has_corner, jacobian, leading_eigenvalue, nudged
from ..core.tape import Tape, unpacked
from ..core.undefined import Array, Notes, Undefined
from ..findings import Equilibrium, GroupGrowth, LongRun
from ..growth.gradient import whole_number_parameters
from ..growth.low_density import LowDensity, is_affine
from . import attractor, search

_MOST_SENSITIVITIES = 100_000


class Equilibria:
    """`found` maps each point (stages, then memory) to what is known of it. No algebra is used."""

    def __init__(
        self, dynamics: Dynamics, values: Mapping[str, float] | None = None, low: LowDensity | None = None
    ) -> None:
        self.dynamics, self.values = dynamics, {**dynamics.values, **values} if values else dynamics.values
        self.notes, self.low = Notes(), low
        if low is None:
            with suppress(Undefined):
                self.low = LowDensity(dynamics, values)
        shares_graph = self.low is not None and self.low.dynamics is dynamics
        self._constants = (
            self.low.sample if self.low and shares_graph else Evaluator(self.values, cancelling=True)
        )
        self.tape = Tape(dynamics.next, dynamics.inputs, self._constants)
        self.signed = dynamics.is_memory
        self.labels = [stage.label for stage in dynamics.stages]
        self.start = dynamics.start(self.values)
        self.is_linear = is_affine(dynamics.next, set(dynamics.inputs))
        self.complete = False
        self._folds: list[Array] = []
        self.found: list[tuple[Array, Equilibrium]] = []
        if (empty := self._empty_state()) is not None:
            self.found.append((empty, self._extinction(empty)))
        solved = self._linear_solutions() if self.is_linear else None
        if solved is None:
            self._require_few()
            solved = search.fixed_points(self.tape, dynamics, self._hints())
        self.add(solved)

    def _require_few(self) -> None:
        if len(self.signed) > MOST_DENSE:
            raise Undefined(
                f"they are sought in models of up to {MOST_DENSE:,} stages (`run` shows where this one goes)"
            )

    def _empty_state(self) -> Array | None:
        """No individuals, and memory as it then becomes; None where some always arrive."""
        passes = 300 if self.signed.any() else 1
        images = orbit.path(lambda points: self.tape(np.where(self.signed, points, 0)), self.start, passes)
        earlier, point = np.where(self.signed, [self.start, *images][-2:], 0)
        image = images[-1]
        self.memory_rests = bool(np.allclose(point, earlier, rtol=tol.ROUGH, atol=tol.ROUGH, equal_nan=True))
        return None if (image[~self.signed] > tol.SETTLED * self.signed.any()).any() else point

    def _hints(self) -> list[Array]:
        hints = [self.start]
        if self.low is not None and not self.low.depends_on_mix:
            with suppress(Undefined):
                hints.append(self.start.copy())
                hints[-1][: len(self.labels)] = self.low.spectrum.stable_stage[: len(self.labels)]
        return hints

    def _linear_solutions(self) -> list[Array] | None:
        """The solution of x = A x + b, where there is just one."""
        (inflow,) = self.tape(np.zeros((1, self.tape.inputs)))
        if not np.isfinite(inflow).all():
            return []
        if not inflow.any() and not self.signed.any() and self.low is not None:
            try:
                self.complete = all(abs(group.growth - 1) > tol.NEUTRAL for group in self.low.spectrum.groups)
            except Undefined:
                return []
            if not self.complete:
                self.notes.add(
                    "Part of the life cycle neither grows nor declines, and nothing depends on density, so "
                    "it can rest at any size. Only the equilibrium at zero is listed."
                )
            return []
        self._require_few()
        if not np.isfinite(slopes := self.tape.jacobian(np.zeros(self.tape.inputs))).all():
            return []
        if np.abs(np.linalg.eigvals(slopes) - 1).min() <= tol.NEUTRAL:
            return None
        self.complete = True
        fed = reached(slopes, np.flatnonzero(inflow))
        point = np.zeros(len(inflow))
        point[fed] = np.linalg.solve(np.eye(fed.sum()) - slopes[np.ix_(fed, fed)], inflow[fed])
        stages = point[~self.signed]
        return [point] if stages.any() and (stages >= 0).all() else []

    def add(self, points: Sequence[Array]) -> None:
        """Takes in fixed points. Of a whole line of them, only the first is kept."""
        known = [point for point, _ in self.found]
        for point in search.distinct(np.array([*known, *points]), self.signed)[len(known) :]:
            occupied = point[~self.signed] > 0
            lines = [other for other, found in self.found if not found.isolated]
            if any(((other[~self.signed] > 0) == occupied).all() for other in lines):
                slopes = self._felt(self.tape.slopes(nudged(point, self.signed)[None])[1][0])
                if not _is_isolated(slopes, (point != 0) | self.signed):
                    continue
            self.found.append(self._placed(point))
        self.found = [(point, found) for point, found in self.found if not self._is_echo(point, found)]
        self.found.sort(key=lambda pair: pair[1].total)

    def _placed(self, point: Array) -> tuple[Array, Equilibrium]:
        slopes = self._felt(jacobian(self.tape, point, self.signed))
        fold = fold_near(self.tape, point, self.signed, slopes) if np.isfinite(slopes).all() else None
        if fold is None:
            return point, self._described(point, slopes)
        found = replace(self._described(fold), isolated=True)
        self.notes.add(
            f"Two equilibria meet at a total of {rounded(found.total)}, as they do at the greatest harvest "
            "that can be sustained. A disturbance to one side grows, and a slight change in a parameter can "
            "remove the equilibrium, so it has no sensitivities."
        )
        self._folds.append(fold)
        return fold, found

    def _is_echo(self, point: Array, found: Equilibrium) -> bool:
        """A neutral equilibrium plus a trace of an absent stage fits to within rounding, but is not new."""
        stages = point[~self.signed]
        # Memory can hold a vanishing population level, which makes that an echo of zero.
        is_trace = (
            self.signed.any() and 0 < found.total < tol.SAME_ARITHMETIC * self.start[~self.signed].sum()
        )
        if found.stability == "neutral" and is_trace:
            return True
        return found.stability == "neutral" and any(
            np.count_nonzero(other[~self.signed]) < np.count_nonzero(stages)
            and np.abs(other[~self.signed] - stages).max() < tol.SAME_POINT * found.total
            for other, _ in self.found
        )

    def add_checked(self, guesses: Sequence[Array]) -> list[Array]:
        """Takes in those of the guesses that are fixed points, and returns them."""
        points = np.array(guesses).reshape(len(guesses), self.tape.inputs)
        fits = np.isclose(
            self.tape(points), points, rtol=tol.SAME_METHOD, atol=tol.SAME_ARITHMETIC * self.signed
        ).all(axis=1)
        fixed = list(points[fits & points[:, ~self.signed].any(axis=1)])
        self.add(fixed)
        return fixed

    def _felt(self, slopes: Array) -> Array:
        """The slopes without memory that has no effect here, such as a count that no rule is reading."""
        felt = reached(np.nan_to_num(slopes, nan=1).T, range(len(self.labels)))
        return np.where(felt[:, None] & felt, slopes, 0)

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.labels, values[: len(self.labels)].tolist(), strict=True))

    @cached_property
    def _step_ends(self) -> Tape:
        dynamics = self.dynamics
        count = sum(not own.stock.is_memory for own in dynamics.blocks)
        ends = [node for turn in dynamics.steps for node in dynamics.at_end_of(turn)[:count]]
        return Tape(untagged(ends), dynamics.inputs, self._constants)

    def _through_cycle(self, points: Array) -> Array:
        """[step, stage] at the end of every step that follows each point."""
        return self._step_ends(points).reshape(-1, len(self.labels))

    def _base(self, point: Array, radius: float | None) -> Equilibrium:
        stability = (
            "unknown" if radius is None else "neutral" if abs(radius - 1) <= tol.NEUTRAL else "unstable"
        )
        stable = radius is not None and radius < 1 - tol.NEUTRAL
        memory = zip(
            self.dynamics.variables[len(self.labels) :], point[len(self.labels) :].tolist(), strict=True
        )
        period = self.dynamics.period
        return Equilibrium(
            state=self._named(point),
            stable=stable,
            stability="stable" if stable else stability,
            memory={variable.label: value for variable, value in memory},
            cycle=tuple(map(self._named, self._through_cycle(point[None]))) if period > 1 else (),
            spectral_radius=radius,
            return_time=None if not stable else float(-period / np.log(radius)) if radius else 0.0,
        )

    def _extinction(self, point: Array) -> Equilibrium:
        """Stable where a rare population declines, which λ tells even where there is no slope at zero."""
        if self.low is not None and "inflow" not in self.low.limit.features:
            with suppress(Undefined):
                rate = self.low.growth_per_cycle
                return replace(self._base(point, rate), slope=rate)
        elif self.low is not None:
            return self._described(np.nan_to_num(point))
        mean = attractor.growth_when_rare(self.tape, np.nan_to_num(point), self.signed)
        return replace(self._base(point, mean), spectral_radius=None, return_time=None)

    def _described(self, point: Array, slopes: Array | None = None) -> Equilibrium:
        self._require_few()
        if slopes is None:
            slopes = self._felt(jacobian(self.tape, point, self.signed))
        if not np.isfinite(slopes).all():
            self.notes.add("The model has no slope at one of its equilibria, so its stability is unknown.")
            return self._base(point, None)
        if has_corner(self.tape, point, self.signed):
            self.notes.add(
                "An equilibrium lies just where a `min`, a `max` or a rule switches. "
                "Its slope, stability and sensitivities are those on one side."
            )
        sample = Evaluator(self.values, unpacked(self.dynamics.inputs, point), cancelling=True)
        if rate_name := self.dynamics.negative_rate(self.dynamics.next, sample):
            self.notes.add(
                f"At the equilibrium with a total of {rounded(point[~self.signed].sum())}, {rate_name} is "
                "negative, so a run would stop there. Keep it at 0 or more, as with max(0, …)."
            )
        leading = leading_eigenvalue(slopes)
        absent = np.flatnonzero((point == 0) & ~self.signed)
        invaders = [absent[group] for group in groups(slopes[np.ix_(absent, absent)])]
        rates = [abs(leading_eigenvalue(slopes[np.ix_(group, group)])) for group in invaders]
        return replace(
            self._base(point, abs(leading)),
            slope=leading.real if abs(leading.imag) <= tol.NEGLIGIBLE * abs(leading) else None,
            isolated=_is_isolated(slopes, (point != 0) | self.signed),
            invasion=tuple(
                GroupGrowth(
                    tuple(self.labels[at] for at in group.tolist()), rate ** (1 / self.dynamics.period)
                )
                for group, rate in zip(invaders, rates, strict=True)
                if rate > 0
            ),
        )

    def with_sensitivities(self, point: Array, found: Equilibrium) -> Equilibrium:
        """dx/dθ = (I − J)⁻¹ ∂F/∂θ among the stages that are present."""
        dynamics, count = self.dynamics, len(self.labels)
        is_fold = any(point is fold for fold in self._folds)
        if is_fold or not found.total or not found.isolated or found.spectral_radius is None:
            return found
        labels, present = parameter_labels(dynamics.next), (point != 0) | self.signed
        tape = Tape(dynamics.next, dynamics.inputs, self._constants, labels)
        whole = np.append(point, [self.values[label] for label in labels])
        linked = np.where(present[:, None] & present, self.tape.jacobian(point), 0)
        system = np.eye(len(point)) - self._felt(linked)
        unknown = whole_number_parameters(dynamics.next) | dynamics.timing.pacing
        if len(dynamics.values) * count > _MOST_SENSITIVITIES:
            self.notes.add(
                "The equilibria's sensitivities are too many to list; their elasticities are given."
            )
            totals = tape.pullback(whole, np.linalg.solve(system.T, 1.0 * ~self.signed))[len(point) :]
            weights = np.random.default_rng(0).uniform(0.5, 1, len(point)) * ~present
            sound = np.isfinite(totals) & (tape.pullback(whole, weights)[len(point) :] == 0)
            return replace(
                found, parameter_elasticity=self._elasticities(found, labels, totals, sound, unknown)
            )
        slopes = tape.slopes(whole[None], range(len(point), tape.inputs))[1][0]
        changes = np.linalg.solve(system, np.nan_to_num(slopes))[:count]
        # A parameter that would bring in an absent stage does more than shift this equilibrium.
        sound = np.isfinite(slopes).all(axis=0) & ~slopes[~present].any(axis=0)
        elasticity = self._elasticities(found, labels, changes.sum(axis=0), sound, unknown)
        columns = dict.fromkeys(dynamics.values, np.zeros(count)) | dict(zip(labels, changes.T, strict=True))
        sensitivity = {
            label: None if elasticity[label] is None else self._named(column)
            for label, column in columns.items()
        }
        return replace(found, parameter_sensitivity=sensitivity, parameter_elasticity=elasticity)

    def _elasticities(
        self, found: Equilibrium, labels: Sequence[str], slopes: Array, sound: newton.Mask, unknown: set[str]
    ) -> dict[str, float | None]:
        """Of the total to every parameter, from its slopes by those that it may depend on."""
        shares: dict[str, float | None] = dict.fromkeys(self.dynamics.values, 0.0)
        for label, slope, is_sound in zip(labels, slopes.tolist(), sound.tolist(), strict=True):
            shares[label] = slope * self.values[label] / found.total if is_sound else None
        return shares | dict.fromkeys(unknown & set(shares))

    def long_run(self) -> LongRun:
        """Follows the model from its start, or from one individual in each stage if it starts empty."""
        is_closed = bool(self.found) and not self.found[0][1].total
        start = (
            np.where(self.signed, self.start, 1.0)
            if is_closed and not self.start[~self.signed].any()
            else self.start
        )
        stable = [point for point, found in self.found if found.stable]
        passes = int(np.clip(600_000 // (self.tape.calls + self.tape.size // 200 + 1), 600, 4000))
        neutral = [point for point, found in self.found if found.stability == "neutral" and found.isolated]
        end = attractor.follow(self.tape, start, self.signed, stable, neutral, passes)
        if end.kind in ("unbounded", "fault", "drifting"):
            return LongRun(end.kind)
        points, period = end.points, self.dynamics.period
        if end.kind == "equilibrium" and not any(
            np.array_equal(points[0], known) for known in stable + neutral
        ):
            points = self.rest_at(points[0])[None]
        states = self._through_cycle(points)
        repeats = end.kind not in ("chaos", "irregular")
        return LongRun(
            kind=end.kind,
            period=len(states) if repeats else None,
            lyapunov_exponent=None if end.lyapunov is None else end.lyapunov / period,
            low=float(states.sum(axis=1).min()),
            high=float(states.sum(axis=1).max()),
            states=tuple(map(self._named, np.roll(states, int(period == 1), axis=0))) if repeats else (),
        )

    def rest_at(self, point: Array) -> Array:
        """Lists the state where a run stopped moving. On a line of equilibria, it stands for the line."""
        point = np.where(~self.signed & (point < tol.NOISE * point[~self.signed].max()), 0, point)
        polished = newton.solve(self.tape, point[None], self.signed)[0]
        if np.allclose(polished, point, rtol=tol.ROUGH, atol=tol.SETTLED * np.abs(point).max()):
            point = polished
        self.found = [
            (other, found)
            for other, found in self.found
            if found.isolated or ((other > 0) != (point > 0)).any()
        ]
        self.add([point])
        return point


def _is_isolated(slopes: Array, present: newton.Mask) -> bool:
    block = slopes[np.ix_(present, present)]
    return not (
        block.size
        and np.isfinite(block).all()
        and np.abs(np.linalg.eigvals(block) - 1).min() < tol.SAME_ARITHMETIC
    )
