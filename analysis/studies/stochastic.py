"""The stochastic growth rate, and the risk of quasi-extinction over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dsl.diagnostics import fault, listed, suggest, unsilenced
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class
from ...dsl.ir.program import Program
from ...dsl.queries.outputs import read_outputs
from ...dsl.queries.references import covers, read_class
from ...dsl.spec import Spec
from ...engine.json_values import plain
from ...engine.simulate import simulate_all
from ...notation.numbers import number_text
from ..core.premises import require_usable_means
from ..core.undefined import Array, Undefined
from ..growth.rates import growth_rates
from . import samples
from .batches import job_for
from .measure import Measurer
from .outputs import lasting_stages
from .result import Interval, Record, Section, Study, Table
from .runs import LANDSCAPE_CELLS, Runs
from .values import finite_number

_RISK_REPLICATES = 1000
_ROWS_SHOWN = 25


@dataclass(frozen=True, eq=False, repr=False)
class StochasticGrowth(Study):
    """Per step, at low density. `lambda_of_means` is λ with every draw held at its mean."""

    log_lambda: float | None
    interval: Interval | None
    lambda_: float | None
    lambda_interval: Interval | None
    lambda_of_means: float | None

    def table(self) -> Table:
        none = (None, None)
        return ["quantity", "value", "low", "high"], [
            ["log_lambda", self.log_lambda, *(self.interval or none)],
            ["lambda", self.lambda_, *(self.lambda_interval or none)],
            ["lambda_of_means", self.lambda_of_means, *none],
        ]

    def _sections(self) -> list[Section]:
        names = ["log λs", "λs", "λ with every draw at its mean"]
        rows = [[name, *row[1:]] for name, row in zip(names, self.table()[1], strict=True)]
        heading = f"Stochastic growth per {self._spec.step}, at low density{self._record.runs}"
        return [Section(heading, ["", "estimate", "95% from", "to"], rows)]


def stochastic_growth(spec: Spec, runs: Runs) -> StochasticGrowth:
    name = "stochastic_growth"
    if spec.kind_of(name) not in (None, "parameter"):
        raise fault(
            "E605",
            f"The model's own '{name}' hides this analysis.",
            spec.definitions[name].span,
            "Rename it.",
        )
    measurer = Measurer(spec, read_outputs(spec, [name]), runs)
    measured = measurer.measure({})
    values = measured.values[name][0]
    log, interval = samples.defined(samples.mean(values)), samples.interval(values)
    try:
        require_usable_means(measurer.dynamics.program)
        usual = samples.defined(growth_rates(measurer.dynamics, {}))
    except Undefined:
        usual = None
    return StochasticGrowth(
        replace(measurer.record(measured, measured.notes()), units={}),
        log_lambda=log,
        interval=interval,
        lambda_=None if log is None else math.exp(log),
        lambda_interval=interval and (math.exp(interval[0]), math.exp(interval[1])),
        lambda_of_means=usual,
    )


@dataclass(frozen=True, eq=False, repr=False)
class ExtinctionRisk(Study):
    """`risk[t]` is the share of runs in which the total of `stages` has been below `level` by step t."""

    level: float
    stages: tuple[str, ...]
    step: tuple[int, ...]
    risk: Array
    low: Array
    high: Array
    median_step: int | None

    def table(self) -> Table:
        values = plain(np.column_stack([self.risk, self.low, self.high]))
        return ["step", "risk", "low", "high"], [
            [step, *row] for step, row in zip(self.step, values, strict=True)
        ]

    def _sections(self) -> list[Section]:
        stride = next(
            size * 10**power
            for power in range(9)
            for size in (1, 2, 5)
            if size * 10**power * _ROWS_SHOWN >= self.step[-1]
        )
        rows = [
            [step, *(round(column[step].item(), 4) for column in (self.risk, self.low, self.high))]
            for step in sorted({*self.step[::stride], self.step[-1]})
        ]
        counted = (
            " + ".join(self.stages) if len(self.stages) < 4 else f"the total of {len(self.stages)} stages"
        )
        heading = f"Risk that {counted} has fallen below {number_text(self.level)}{self._record.runs}"
        sections = [Section(heading, ["step", "risk", "95% from", "to"], rows)]
        if self.median_step is not None:
            sections.append(Section(f"The risk reaches one half at step {self.median_step}."))
        return sections


def extinction_risk(spec: Spec, level: float | str, runs: Runs, stages: Sequence[str] = ()) -> ExtinctionRisk:
    if (floor := finite_number(level, "The level of quasi-extinction")) <= 0:
        mend = "Give the size below which the population counts as lost; for the last individual, 1."
        raise fault("E605", "The level of quasi-extinction must be above 0.", None, mend)
    runs = runs.seeded()
    program = elaborate(spec, runs.options())
    names, classes = _counted(program, [stages] if isinstance(stages, str) else stages)
    usual = max(spec.replicates or 0, _RISK_REPLICATES if program.cells < LANDSCAPE_CELLS else 20)
    job = job_for(program, runs, runs.steps, usual if runs.replicates is None else runs.replicates)
    (recorded,) = simulate_all([job], runs.progress, runs.work)
    totals = recorded.table[[recorded.labels[one.label] for one in classes], 0].sum(axis=0)
    risk = np.logical_or.accumulate(totals < floor, axis=1).mean(axis=0)
    low, high = samples.wilson(risk, job.replicates) if program.is_random else (risk, risk)
    notes = [held.sentence for held in program.held]
    if not program.is_random:
        notes.append(
            "Nothing here is left to chance, so the risk is 0 or 1. "
            "For chance among individuals, add --demographic."
        )
    elif not runs.demographic:
        notes.append(
            "Chance among individuals is left out, though it matters in a small population. "
            "--demographic adds it."
        )
    if risk[0]:
        notes.append("The population starts below that level.")
    if program.space:
        places = "patches" if program.space.patches else "cells"
        notes.append(f"The level is compared with the mean over {places}, not with their total.")
    counted = {one.name for one in classes}
    units = {report.name: report.unit for report in program.reports if report.name in counted}
    if len(set(units.values()) - {None}) > 1:
        notes.append("The stages that are added up have different units. Name those to count with --count.")
    seed = job.seed if program.is_random else None
    warnings = (*program.warnings, *unsilenced(recorded.warnings))
    record = Record(
        spec, job.steps, job.replicates, seed, runs.backend, runs.demographic, units, tuple(notes), warnings
    )
    median = int(np.argmax(risk >= 0.5)) if risk[-1] >= 0.5 else None
    return ExtinctionRisk(record, floor, names, tuple(range(job.steps + 1)), risk, low, high, median)


def _counted(program: Program, asked: Sequence[str]) -> tuple[tuple[str, ...], list[Class]]:
    """The names as given, and each class that they cover."""
    known = lasting_stages(program)
    names, classes = tuple(dict.fromkeys(asked or known)), []
    lasting = [one for stock in program.carried if not stock.is_memory for one in stock.classes]
    for name in names:
        reference = read_class(name)
        own = [one for one in lasting if covers(reference, one)]
        if not own:
            mend = suggest(name, known, f"Choose from {listed(known, last='or')}.")
            if program.spec.kind_of(name) in ("output", "state"):
                mend = (
                    f"For the chance that it falls below a level, add 'summary low = lowest({name}) < LEVEL' "
                    "to the model, and run it."
                )
            raise fault("E605", f"'{name}' is not a stage that lasts from one step to the next.", None, mend)
        classes += own
    return names, list(dict.fromkeys(classes))
