"""A life table response experiment: which differences between two scenarios make their difference in λ.

Each contribution is a difference times the sensitivity of λ midway between the two (Caswell 2001).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import lcm

import numpy as np

from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core.dynamics import Dynamics
from ..core.undefined import Array, Undefined
from ..growth import periodic
from ..growth.gradient import Gradient
from ..growth.low_density import LowDensity
from ..growth.seasons import step_matrices
from ..growth.spectrum import Spectrum
from .measured import on_analysis
from .result import Section

_SHOWN = 12
_LONGEST_CYCLE = 1000
_WELL_EXPLAINED = 0.05


@dataclass(frozen=True, eq=False)
class Contributions:
    """To `difference`, in λ per step. `matrix[i][j]` is that of the rate from stage j to stage i."""

    scenario: str
    difference: float
    stages: tuple[str, ...]
    matrix: Array
    parameters: Mapping[str, float] | None

    def sections(self, baseline: str) -> list[Section]:
        pairs = {
            f"{self.stages[j]} to {self.stages[i]}": float(self.matrix[i, j])
            for i, j in np.argwhere(self.matrix)
        }
        heading = f"λ in {self.scenario} differs from {baseline} by {number_text(self.difference)}"
        sections = [Section(heading, ["rate", "contribution"], _largest(pairs))]
        if self.parameters:
            sections.append(
                Section("The same, by parameter", ["parameter", "contribution"], _largest(self.parameters))
            )
        return sections


def _largest(parts: Mapping[str, float]) -> list[list[object]]:
    order = sorted(parts, key=lambda name: -abs(parts[name]))
    rest: list[list[object]] = (
        [[f"{len(order) - _SHOWN} others", sum(parts[name] for name in order[_SHOWN:])]]
        if order[_SHOWN:]
        else []
    )
    return [
        *([name, parts[name]] for name in order[:_SHOWN]),
        *rest,
        ["all together", float(sum(parts.values()))],
    ]


def contributions(name: str, baseline: Spec, scenario: Spec, notes: list[str]) -> Contributions | None:
    # A zero in a table is a number like any other when a scenario changes it.
    changed = {own.name for spec in (baseline, scenario) for own in spec.of_kind("parameter") if own.previous}
    try:
        first, second = (LowDensity(Dynamics(spec, changed)) for spec in (baseline, scenario))
        stages, matrix = _by_rate(first, second)
    except Undefined as why:
        notes.append(f"There is no life table response experiment for {name}, because {why}.")
        return None
    notes += [note for low in (first, second) for note in on_analysis(low.dynamics.notes)]
    difference = second.growth - first.growth
    try:
        parameters = _by_parameter(first, second)
    except Undefined as why:
        parameters = None
        notes.append(f"The change of λ in {name} is not split by parameter, because {why}.")
    totals = {
        "rate": matrix.sum(),
        "parameter": difference if parameters is None else sum(parameters.values()),
    }
    for kind, total in totals.items():
        if abs(total - difference) > _WELL_EXPLAINED * abs(difference) + 1e-12:
            notes.append(
                f"In {name}, the contributions by {kind} add up to {number_text(total, 4)}, but λ differs by "
                f"{number_text(difference, 4)}. They are a straight-line estimate, which is rough for "
                "so large a change."
            )
    return Contributions(name, difference, tuple(stages), matrix, parameters)


def _by_rate(first: LowDensity, second: LowDensity) -> tuple[list[str], Array]:
    """In a rotation, each step's matrix has its own sensitivities, and their contributions add up."""
    if first.depends_on_mix or second.depends_on_mix:
        raise Undefined("the rates depend on the mix of stages")
    if (period := lcm(first.dynamics.period, second.dynamics.period)) > _LONGEST_CYCLE:
        raise Undefined(f"the two rotations come round together only after {period:,} steps")
    stages = list(dict.fromkeys([*first.labels, *second.labels]))
    steps = np.zeros((2, period, len(stages), len(stages)))
    for own, low in zip(steps, (first, second), strict=True):
        at = [stages.index(label) for label in low.labels]
        own[np.ix_(range(period), at, at)] = step_matrices(low)[0] * (period // low.dynamics.period)
    midway = list(steps.mean(axis=0))
    cycle = Spectrum(periodic.product(midway))
    if not cycle.growth:
        raise Undefined("λ is 0 in both")
    per_step = cycle.growth ** (1 / period) / cycle.growth / period
    slopes = np.array([season.sensitivity for season in periodic.seasons(midway, cycle)]) * per_step
    gaps = np.where(np.isclose(steps[1], steps[0], rtol=1e-12, atol=0), 0, steps[1] - steps[0])
    return stages, (gaps * slopes).sum(axis=0)


def _by_parameter(first: LowDensity, second: LowDensity) -> dict[str, float]:
    gaps = {
        label: second.values[label] - value
        for label, value in first.values.items()
        if second.values.get(label, value) != value
    }
    moved = LowDensity(first.dynamics, {label: second.values[label] for label in gaps})
    is_alike = moved.labels == second.labels and first.dynamics.period == second.dynamics.period
    if not (is_alike and np.allclose(moved.matrix, second.matrix, rtol=1e-9, atol=0)):
        raise Undefined("it differs in more than the values of parameters")
    midway = LowDensity(first.dynamics, {label: first.values[label] + gap / 2 for label, gap in gaps.items()})
    slopes = Gradient(midway).by_parameter()
    if lacking := [label for label in gaps if not np.isfinite(slopes[label])]:
        raise Undefined(f"λ has no slope with respect to '{lacking[0]}'")
    return {label: gap * slopes[label] + 0.0 for label, gap in gaps.items()}
