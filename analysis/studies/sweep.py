"""`lifestage sweep`: outputs over a grid of parameter values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...dsl import limits
from ...dsl.diagnostics import fault, too_large
from ...dsl.elaborate.passes import elaborate
from ...dsl.queries.outputs import read_outputs
from ...dsl.spec import Spec
from ...engine.json_values import plain
from ...notation.numbers import number_text
from ..core import tolerances as tol
from ..core.undefined import Array
from . import growth_sets, samples
from .batches import run_batches
from .equilibrium_sets import Orbits
from .measure import Measurer
from .measured import Measured
from .outputs import growth_name, usual_outputs
from .result import Figure, Section, Study, Table, distinct_columns, with_margin
from .runs import Runs
from .sets import MOST_SETS, Sets, parameters_named
from .values import Values, values_of, whole_number

_POINTS, _POINTS_FOR_A_DIAGRAM = 11, 301
_ROWS_SHOWN = 250
_STATES_SHOWN = 4
# Of a matrix with more entries than this, the screen has only the few whose elasticities are largest.
_MOST_ENTRIES, _LARGEST_ENTRIES = 40, 5
_MOST_STAGES_FOR_ELASTICITIES = 300


@dataclass(frozen=True)
class FixedPoint:
    """An equilibrium of one parameter set."""

    state: Mapping[str, float]
    total: float
    stable: bool


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Study):
    """Every array has an entry for each parameter set. `reshape(sweep.shape)` lays one out as the grid."""

    parameters: Mapping[str, Array]
    shape: tuple[int, ...]
    log: bool
    outputs: Mapping[str, Array]
    sd: Mapping[str, Array]
    intervals: Mapping[str, Array]
    stages: tuple[str, ...]
    elasticity: Array | None
    equilibria: tuple[tuple[FixedPoint, ...], ...] | None
    long_run: tuple[tuple[float, ...], ...] | None

    def table(self) -> Table:
        fixed = ["output", "value"]
        if self.sd:
            fixed += ["sd", "low", "high"]
        if self.elasticity is not None:
            fixed += ["from", "to"]
        if self.equilibria is not None:
            fixed += ["equilibrium", "stage", "stable"]
        fixed.append("unit")
        settings = plain(np.column_stack(list(self.parameters.values())))
        rows = [
            [*values, *(found.get(column) for column in fixed)]
            for at, values in enumerate(settings)
            for found in self._facts(at)
        ]
        return [*distinct_columns(list(self.parameters), fixed), *fixed], rows

    def _facts(self, at: int) -> Iterator[dict[str, Any]]:
        for name, values in self.outputs.items():
            found = {"output": name, "value": float(values[at]), "unit": self._record.units[name]}
            if name in self.sd:
                low, high = self.intervals[name][at].tolist()
                found |= {"sd": float(self.sd[name][at]), "low": low, "high": high}
            yield found
        for (i, j), shares in self._entries.items():
            yield {"output": "elasticity", "value": float(shares[at]), "from": j, "to": i}
        for number, point in enumerate(self.equilibria[at] if self.equilibria else (), 1):
            known = {"output": "equilibria", "equilibrium": number, "stable": point.stable}
            yield from ({**known, "stage": stage, "value": value} for stage, value in point.state.items())
        yield from (
            {"output": "long_run", "value": total} for total in (self.long_run[at] if self.long_run else ())
        )

    @cached_property
    def _entries(self) -> dict[tuple[str, str], Array]:
        """The elasticities that are ever above 0, by the stages that they go to and from."""
        if (shares := self.elasticity) is None:
            return {}
        return {
            (self.stages[i], self.stages[j]): shares[:, i, j]
            for j, i in np.argwhere((shares > 0).any(axis=0).T)
        }

    def _sections(self) -> list[Section]:
        count = math.prod(self.shape)
        shown = range(count if count <= _ROWS_SHOWN else 20)
        columns: list[tuple[str, Sequence[object]]] = [
            (name, own[: len(shown)].tolist()) for name, own in self.parameters.items()
        ]
        for name, values in self.outputs.items():
            spans = self.intervals.get(name)
            cells = [
                Figure(with_margin(float(values[at]), None if spans is None else spans[at])) for at in shown
            ]
            columns.append((self._record.titled(name), cells))
        entries = list(self._entries.items())
        if is_cut := len(entries) > _MOST_ENTRIES:
            entries = sorted(entries, key=lambda entry: -np.fmax.reduce(entry[1]))[:_LARGEST_ENTRIES]
        columns += [(f"e({j} to {i})", own[: len(shown)].tolist()) for (i, j), own in entries]
        if self.equilibria is not None:
            columns.append(("equilibria (totals)", [_equilibria_text(self.equilibria[at]) for at in shown]))
        if self.long_run is not None:
            columns.append(("in the long run", [_visits_text(self.long_run[at]) for at in shown]))
        heading = "1 parameter set" if count == 1 else f"{count:,} parameter sets"
        rows = list(zip(*(cells for _, cells in columns), strict=True))
        sections = [Section(heading + self._record.runs, [name for name, _ in columns], rows)]
        if count > len(shown):
            sections.append(Section(f"… and {count - len(shown):,} more. Use --out or --json for them all."))
        if is_cut:
            some = f"the {len(entries)} largest of {len(self._entries):,} elasticities"
            sections.append(Section(f"These are {some}. Use --out or --json for them all."))
        return [*sections, *self._extremes()]

    def _extremes(self) -> list[Section]:
        def place(at: np.intp) -> str:
            return ", ".join(f"{name} = {number_text(own[at])}" for name, own in self.parameters.items())

        rows, has_turn = [], False
        for name, values in self.outputs.items():
            known = values[~np.isnan(values)]
            if len(known) < 3 or np.ptp(known) <= tol.SETTLED * np.abs(known).max():
                continue
            low, high = np.nanargmin(values), np.nanargmax(values)
            rows.append([name, float(values[low]), place(low), float(values[high]), place(high)])
            for at in (low, high):
                is_inside = any(own.min() < own[at] < own.max() for own in self.parameters.values())
                has_turn |= is_inside and bool((known == values[at]).sum() == 1)
        if not rows:
            return []
        sections = [Section("Among the values tried", ["", "lowest", "at", "highest", "at"], rows)]
        if has_turn:
            advice = "A peak or trough may lie between the values tried. Sweep a narrower range around it."
            sections.append(Section(advice))
        return sections


def _equilibria_text(found: Sequence[FixedPoint]) -> str:
    return (
        ", ".join(number_text(point.total) + (" stable" if point.stable else "") for point in found) or "none"
    )


def _visits_text(totals: Sequence[float]) -> str:
    if len(totals) > _STATES_SHOWN:
        return f"{len(totals)} values from {number_text(totals[0])} to {number_text(totals[-1])}"
    return ", ".join(map(number_text, totals)) or "unbounded or undefined"


def sweep(
    spec: Spec,
    vary: Mapping[str, Values] | Sequence[str],
    runs: Runs,
    outputs: Sequence[str] = (),
    points: int | None = None,
    log: bool = False,
    grid: bool = True,
    elasticities: bool = False,
    equilibria: bool = False,
    bifurcation: bool = False,
) -> Sweep:
    given = (
        dict(vary) if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    )
    usual = _POINTS_FOR_A_DIAGRAM if bifurcation and len(given) == 1 else _POINTS
    columns, shape = _sets(
        spec, given, usual if points is None else whole_number(points, "--points", 2), log, grid
    )
    is_analysis = elasticities or equilibria or bifurcation
    texts = outputs or (growth_name(spec) if is_analysis else usual_outputs(elaborate(spec, runs.options())))
    middles = {name: float(own[len(own) // 2]) for name, own in columns.items()}
    measurer = Measurer(spec, read_outputs(spec, texts), runs, middles)
    if elasticities and len(measurer.dynamics.variables) > _MOST_STAGES_FOR_ELASTICITIES:
        mend = "Ask for the elasticity to a parameter instead, as in --output 'elasticity(survival)'."
        raise too_large("classes for --elasticities", _MOST_STAGES_FOR_ELASTICITIES, None, mend)
    runs = measurer.runs
    measured, sets = measurer.screened(columns)
    batches = measurer.batches(sets, measured)
    share = 0.1 if equilibria or bifurcation else 1.0
    # With the elasticities, λ comes from the same matrices.
    later = ["lambda"] if elasticities else []
    measurer.derive(sets, measured, runs.part(0, share * (0.1 if batches else 1)), but=later)
    run_batches(batches, runs.part(0.1 * share, share))
    stages, shares = _elasticities(measurer, sets, measured) if elasticities else ((), None)
    fixed_points, visits = None, None
    if equilibria or bifurcation:
        fixed_points, visits = _equilibria(measurer, sets, measured, bifurcation, runs.part(share, 1))
    means = {name: measured.mean(name) for name in measured.values}
    if not len(sets):
        raise fault(
            "E605", f"None of these values can be used: {measured.reasons[0]}.", None, "Give other values."
        )
    random = {name: values for name, values in measured.values.items() if values.shape[1] > 1}
    notes = measured.notes()
    if random:
        notes.append("± gives the 95% confidence interval of a mean over replicates.")
    return Sweep(
        measurer.record(measured, notes),
        parameters=columns,
        shape=shape,
        log=log,
        outputs=means,
        sd={name: samples.sd(values) for name, values in random.items()},
        intervals={name: measured.intervals(name) for name in random},
        stages=stages,
        elasticity=shares,
        equilibria=fixed_points,
        long_run=visits,
    )


def _sets(
    spec: Spec, given: Mapping[str, Values], points: int, log: bool, grid: bool
) -> tuple[dict[str, Array], tuple[int, ...]]:
    if not given:
        raise fault("E605", "A sweep needs a parameter to vary.", None, "Name one, as in --vary c=0..1")
    axes = {}
    for name, values in given.items():
        ranges = {own.range for own in parameters_named(spec, name)} if values is None else set()
        axes[str(name).strip()] = values_of(
            name, values, ranges.pop() if len(ranges) == 1 else None, points, log
        )
    shape = tuple(map(len, axes.values()))
    if not grid:
        if len(set(shape) - {1}) > 1:
            counts = ", ".join(f"{name} has {len(values)}" for name, values in axes.items())
            message = f"Values that go together must be equal in number, but {counts}."
            raise fault("E605", message, None, "Give each parameter as many values.")
        return {name: np.broadcast_to(values, max(shape)) for name, values in axes.items()}, (max(shape),)
    if math.prod(shape) > MOST_SETS:
        mend = "Use fewer values. To take the values together, not in every combination, add --no-grid."
        raise too_large("parameter sets", MOST_SETS, None, mend)
    spread = np.meshgrid(*axes.values(), indexing="ij")
    return {name: values.ravel() for name, values in zip(axes, spread, strict=True)}, shape


def _elasticities(measurer: Measurer, sets: Sets, measured: Measured) -> tuple[tuple[str, ...], Array]:
    names = [output.name for output in measurer.of_kind("lambda")]
    stages: dict[str, None] = {}
    groups = []
    for part, dynamics in measurer.by_dynamics(sets, measured, [*names, "elasticity"]):
        if 8 * len(measured.sets) * len(dynamics.variables) ** 2 > limits.MEMORY_BYTES / 8:
            raise fault(
                "E602", "So many matrices would not fit in memory.", None, "Use fewer parameter sets."
            )
        measured.note_assumptions(dynamics)
        for own, rates, labels, shares in growth_sets.matrix_elasticities(dynamics, part):
            growth_sets.keep_growth(dynamics, own, rates, names, measured)
            stages |= dict.fromkeys(labels)
            groups += [(own.rows, labels, shares)] if labels else []
            lacking = own.rows[np.isnan(shares).any(axis=(1, 2))] if labels else own.rows
            measured.undefined(["elasticity"], lacking, "λ there is 0, undefined or a repeated eigenvalue")
    whole = np.full((len(measured.sets), len(stages), len(stages)), np.nan)
    places = {label: at for at, label in enumerate(stages)}
    for rows, labels, shares in groups:
        at = np.array([places[label] for label in labels])
        whole[rows] = 0
        whole[np.ix_(rows, at, at)] = shares
    return tuple(stages), whole


def _equilibria(
    measurer: Measurer, sets: Sets, measured: Measured, follow: bool, runs: Runs
) -> tuple[tuple[tuple[FixedPoint, ...], ...], tuple[tuple[float, ...], ...] | None]:
    fixed_points: list[tuple[FixedPoint, ...]] = [()] * len(measured.sets)
    visits: list[tuple[float, ...]] = [()] * len(measured.sets)
    done = 0
    for part, dynamics in measurer.by_dynamics(sets, measured, ["equilibria"]):
        measured.note_assumptions(dynamics)
        orbits = Orbits(dynamics, part)
        for at, row in enumerate(part.rows):
            search = orbits.search(at)
            fixed_points[row] = tuple(
                FixedPoint(found.state, float(found.total), bool(found.stable)) for _, found in search.found
            )
            measured.remark(*search.notes.sentences())
            if not search.complete:
                measured.remark(
                    "The equilibria come from a search, so one may be missing. "
                    "`analyse` tries to prove the list complete."
                )
            runs.tell((done := done + 1) / len(sets))
        for row, totals in zip(part.rows, orbits.visited() if follow else (), strict=False):
            visits[row] = tuple(totals)
        if dynamics.period > 1:
            measured.remark("Equilibria and long-run totals are those at the end of each rotation.")
    return tuple(fixed_points), tuple(visits) if follow else None
