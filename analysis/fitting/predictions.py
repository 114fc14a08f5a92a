"""What a model predicts for each observation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...dsl.diagnostics import Diagnostic, ModelError, fault
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Options
from ...dsl.resolve.scenarios import configure
from ...dsl.spec import Spec
from ...engine.job import Array, plan
from ...engine.recording import Recorded, mean_where_defined
from ...engine.simulate import simulate
from .observations import Observation


class Predictions:
    """One program for each scenario that was observed. Replicates are averaged."""

    def __init__(self, spec: Spec, observations: Sequence[Observation], options: Options) -> None:
        self.observations = observations
        self.rows: dict[str | None, list[int]] = {}
        for position, observation in enumerate(observations):
            self.rows.setdefault(observation.scenario, []).append(position)
        self.programs = {
            name: elaborate(configure(spec, [name] if name else []), options) for name in self.rows
        }
        self.warnings: list[Diagnostic] = []

    def at(self, varied: Mapping[str, Array], replicates: int | None = 1, seed: int = 0) -> Array:
        """(parameter sets, observations). `warnings` are those of the latest call."""
        sets = max(map(len, varied.values()), default=1)
        found, warnings = np.empty((sets, len(self.observations))), []
        for name, program in self.programs.items():
            steps = max(self.observations[row].step for row in self.rows[name])
            recorded = simulate(plan(program, steps, replicates, seed, varied))
            warnings += [*program.warnings, *recorded.warnings]
            means: dict[object, Array] = {}
            for row in self.rows[name]:
                own = self.observations[row]
                if (identity := (own.labels, own.patch)) not in means:
                    means[identity] = mean_where_defined(_total(recorded, own), 1)
                found[:, row] = means[identity][:, own.step]
        self.warnings = list({(each.code, each.span): each for each in warnings}.values())
        return found

    def where_possible(self, names: Sequence[str], sets: Array) -> Array:
        """NaN for each set that cannot run. One such set stops a whole run, so they are sought by halves."""
        try:
            return self.at(dict(zip(names, np.ascontiguousarray(sets.T), strict=True)))
        except ModelError:
            if len(sets) == 1:
                return np.full((1, len(self.observations)), np.nan)
        return np.vstack([self.where_possible(names, half) for half in np.array_split(sets, 2)])

    def in_cells(self, cells: Sequence[int], replicates: int | None, seed: int) -> Array:
        """Each observation's own cell. A run keeps the maps of one replicate, so each has a run to itself."""
        found = np.empty(len(self.observations))
        for name, program in self.programs.items():
            own = [(self.observations[row], cells[row]) for row in self.rows[name]]
            steps = sorted({observation.step for observation, _ in own})
            runs = []
            for replicate in range(plan(program, 0, replicates).replicates):
                own_seed = (
                    seed if replicate == 0 else int(np.random.default_rng([seed, replicate]).integers(2**62))
                )
                recorded = simulate(plan(program, steps[-1], 1, own_seed, maps=steps))
                runs.append([_in_cell(recorded, observation, cell) for observation, cell in own])
                self.warnings = list(dict.fromkeys([*program.warnings, *recorded.warnings]))
            found[self.rows[name]] = mean_where_defined(np.array(runs), 0)
        return found

    def check_defined(self, predicted: Array) -> None:
        for observation, value in zip(self.observations, predicted, strict=True):
            if not np.isfinite(value):
                mend = "Leave this observation out."
                if observation.step == 0:
                    mend = (
                        "An output inside a phase has no value at the start. "
                        "If the first row is of step 1, use --first-step 1."
                    )
                message = (
                    f"{observation.place}: The model has no value of {observation.name} at step "
                    f"{observation.step}."
                )
                raise fault("E603", message, None, mend)


def _total(recorded: Recorded, observation: Observation) -> Array:
    if observation.patch is None:
        parts = [recorded.table[recorded.labels[label]] for label in observation.labels]
    else:
        parts = [recorded.groups[label][observation.patch] for label in observation.labels]
    return np.asarray(np.sum(parts, axis=0))


def _in_cell(recorded: Recorded, observation: Observation, cell: int) -> float:
    maps = recorded.maps[observation.step]
    return sum(float(maps[label][cell]) if label in maps else np.nan for label in observation.labels)
