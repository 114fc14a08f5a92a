"""A life table response experiment: which differences between two scenarios make their difference in λ.

Each contribution is a difference times the sensitivity of λ midway between the two (Caswell 2001).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import lcm

import numpy as np

from ...dsl.queries.declarations import is_changed
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core import tolerances as tol
from ..core.dynamics import Dynamics
from ..core.matrices import MOST_DENSE, stored
from ..core.undefined import Array, Undefined
from ..growth import periodic
from ..growth.gradient import Gradient
from ..growth.low_density import LowDensity
from ..growth.seasons import step_matrices
from ..growth.spectrum import Spectrum
from .measured import assumptions_note
from .result import Section

_SHOWN = 12
_LONGEST_CYCLE = 1000
_WELL_EXPLAINED = 0.05


@dataclass(frozen=True, eq=False)
class Contributions:
    """The parts of `difference`, which is in λ per step.

    `matrix[i][j]` is that of the rate from stage j to stage i. It is None where it is too large to list.
    """

    scenario: str
    difference: float
    stages: tuple[str, ...]
    matrix: Array | None
    parameters: Mapping[str, float] | None

    def sections(self, baseline: str) -> list[Section]:
        heading = f"λ in {self.scenario} differs from {baseline} by {number_text(self.difference)}"
        sections = []
        if self.matrix is not None:
            targets, sources = np.nonzero(self.matrix)
            rows = _largest(
                self.matrix[targets, sources],
                lambda at: f"{self.stages[sources[at]]} to {self.stages[targets[at]]}",
            )
            sections.append(Section(heading, ["rate", "contribution"], rows))
            heading = "The same, by parameter"
        if self.parameters:
            rows = _largest(np.array(list(self.parameters.values())), list(self.parameters).__getitem__)
            sections.append(Section(heading, ["parameter", "contribution"], rows))
        return sections or [Section(f"{heading}.")]


def _largest(parts: Array, name_of: Callable[[int], str]) -> list[list[object]]:
    """Rows for the largest parts, for the others together, and for them all."""
    order = np.argsort(-np.abs(parts), kind="stable")
    rows: list[list[object]] = [[name_of(at), float(parts[at])] for at in order[:_SHOWN].tolist()]
    if len(others := order[_SHOWN:]):
        rows.append([f"{len(others):,} others", float(parts[others].sum())])
    return [*rows, ["all together", float(parts.sum())]]


def contributions(name: str, baseline: Spec, scenario: Spec, notes: list[str]) -> Contributions | None:
    """The experiment for one scenario. `notes` is told of its assumptions, and of any part that it lacks."""
    # A zero in a table is a number like any other when a scenario changes it.
    changed = {
        own.name
        for spec in (baseline, scenario)
        for own in spec.of_kind("parameter")
        if is_changed(spec, own.name)
    }
    try:
        first, second = (LowDensity(Dynamics(spec, changed)) for spec in (baseline, scenario))
        if first.depends_on_mix or second.depends_on_mix:
            raise Undefined("the rates depend on the mix of stages")
        stages = list(dict.fromkeys([*first.labels, *second.labels]))
        matrix = _by_rate(first, second, stages) if len(stages) <= MOST_DENSE else None
        difference = second.growth - first.growth
    except Undefined as why:
        notes.append(f"There is no life table response experiment for {name}, because {why}.")
        return None
    notes += [note for low in (first, second) for note in assumptions_note(low.dynamics.notes)]
    if matrix is None:
        notes.append(f"With over {MOST_DENSE:,} stages, a change of λ is not split by rate.")
    try:
        parameters = _by_parameter(first, second)
    except Undefined as why:
        parameters = None
        notes.append(f"The change of λ in {name} is not split by parameter, because {why}.")
    totals = {
        "rate": difference if matrix is None else matrix.sum(),
        "parameter": difference if parameters is None else sum(parameters.values()),
    }
    for kind, total in totals.items():
        if abs(total - difference) > _WELL_EXPLAINED * abs(difference) + tol.NEGLIGIBLE:
            notes.append(
                f"In {name}, the contributions by {kind} add up to {number_text(total, 4)}, but λ differs by "
                f"{number_text(difference, 4)}. They are a straight-line estimate, which is rough for "
                "so large a change."
            )
    return Contributions(name, difference, tuple(stages), matrix, parameters)


def _by_rate(first: LowDensity, second: LowDensity, stages: list[str]) -> Array:
    """The contribution of each entry of the matrix. In a rotation, those of its steps add up."""
    if (period := lcm(first.dynamics.period, second.dynamics.period)) > _LONGEST_CYCLE:
        raise Undefined(f"the two rotations come round together only after {period:,} steps")
    places = {label: at for at, label in enumerate(stages)}
    steps = np.zeros((2, period, len(stages), len(stages)))
    for own, low in zip(steps, (first, second), strict=True):
        at = [places[label] for label in low.labels]
        own[np.ix_(range(period), at, at)] = step_matrices(low)[0] * (period // low.dynamics.period)
    midway = list(steps.mean(axis=0))
    cycle = Spectrum(periodic.product(midway))
    if not cycle.growth:
        raise Undefined("λ is 0 in both")
    per_step = cycle.growth ** (1 / period) / cycle.growth / period
    slopes = np.array([season.sensitivity for season in periodic.seasons(midway, cycle)]) * per_step
    gaps = np.where(np.isclose(steps[1], steps[0], rtol=tol.NEGLIGIBLE, atol=0), 0, steps[1] - steps[0])
    return np.asarray((gaps * slopes).sum(axis=0))


def _by_parameter(first: LowDensity, second: LowDensity) -> dict[str, float]:
    """The contribution of each parameter that differs."""
    gaps = {
        label: second.values[label] - value
        for label, value in first.values.items()
        if second.values.get(label, value) != value
    }
    moved = LowDensity(first.dynamics, {label: second.values[label] for label in gaps})
    is_alike = moved.labels == second.labels and first.dynamics.period == second.dynamics.period
    if not (
        is_alike and (stored(abs(moved.matrix - second.matrix) - tol.SETTLED * second.matrix) <= 0).all()
    ):
        raise Undefined("it differs in more than the values of parameters")
    midway = LowDensity(first.dynamics, {label: first.values[label] + gap / 2 for label, gap in gaps.items()})
    slopes = Gradient(midway).by_parameter()
    if lacking := [label for label in gaps if not np.isfinite(slopes[label])]:
        raise Undefined(f"λ has no slope with respect to '{lacking[0]}'")
    return {label: gap * slopes[label] + 0.0 for label, gap in gaps.items()}
