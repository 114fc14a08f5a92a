"""The part of a report that sets the scenarios side by side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.studies.compare import AS_WRITTEN, compare
from ...analysis.studies.result import Study
from ...analysis.studies.runs import Runs
from ...dsl.diagnostics import ModelError
from ...dsl.elaborate.passes import elaborate
from ...dsl.queries.declarations import scenarios_of
from ...dsl.resolve.scenarios import Changes, configure
from ...dsl.spec import Spec
from ...engine.job import plan
from ...engine.simulate import simulate
from ...notation.numbers import figure_text
from ..plots.look import Look
from ..plots.studies import StudyPlots
from ..plots.trajectories import plot_runs, scenario_runs, worth_showing
from .effort import MOST, Effort, operations
from .pieces import Missing, Part, Picture, Piece, Remarks, shown, table
from .simulations import recorded, spans_decades

_MOST_CURVES, _MOST_OUTPUTS, _MOST_BARS = 7, 4, 40


def scenarios(part: Part, spec: Spec, changes: Changes | None, effort: Effort, style: str) -> Iterator[Piece]:
    """`spec` is the model as written. A scenario that fails is left out, and its fault is shown."""
    try:
        compared = _compared(spec, list(spec.scenarios), changes, effort)
    except ModelError:
        faults = dict(_faults(spec, changes, effort))
        if not faults:
            raise
        yield from (Missing(f"The scenario '{name}'", reason) for name, reason in faults.items())
        sound = [name for name in spec.scenarios if name not in faults]
        if all(scenarios_of(spec)[name].is_empty for name in sound):
            return
        compared = _compared(spec, sound, changes, effort)
    yield from _comparison(part, spec, changes, compared, style)


@dataclass(frozen=True)
class _Compared:
    names: list[str]
    study: Study
    runs: Runs
    shortcuts: list[str]
    # Of all the runs together.
    operations: float


def _faults(spec: Spec, changes: Changes | None, effort: Effort) -> Iterator[tuple[str, str]]:
    """Raises the baseline's own fault, since nothing can then be compared."""
    program = elaborate(configure(spec, (), changes))
    runs, _ = effort.runs(program, len(spec.scenarios) + 1, "")
    simulate(plan(elaborate(program.spec, runs.options()), runs.steps, runs.replicates, effort.seed))
    for name, scenario in scenarios_of(spec).items():
        try:
            if not scenario.is_empty:
                _compared(spec, [name], changes, effort)
        except ModelError as error:
            yield name, str(error)


def _compared(spec: Spec, names: list[str], changes: Changes | None, effort: Effort) -> _Compared:
    count, programs = len(spec.scenarios) + 1, [elaborate(configure(spec, (), changes))]
    if programs[0].cells == 1 or not programs[0].is_random:
        programs += [elaborate(configure(spec, [name], changes)) for name in names]
    heaviest = max(
        programs, key=lambda own: (own.is_random, operations(own, effort.steps, own.spec.replicates or 1))
    )
    runs, shortcuts = effort.runs(heaviest, count, "the comparison of scenarios")
    study = compare(spec, runs, names, changes)
    return _Compared(
        names, study, runs, shortcuts, count * operations(heaviest, runs.steps, runs.replicates or 1)
    )


def _comparison(
    part: Part, spec: Spec, changes: Changes | None, compared: _Compared, style: str
) -> Iterator[Piece]:
    study, runs, count = compared.study, compared.runs, len(compared.names) + 1
    part.shortcuts = compared.shortcuts
    found, counts = recorded(part, study)
    # The first is the one ranked by. Other stages give way to λ and to the model's own outputs.
    first, *others = found["outputs"]
    outputs = [first, *sorted(others, key=lambda name: spec.kind_of(name) == "stage")][:_MOST_OUTPUTS]
    plots = StudyPlots(spec, found, outputs[:3], False, Look(style, 170))
    if count <= _MOST_CURVES and compared.operations < MOST:
        results = scenario_runs(spec, compared.names, changes, runs.steps, runs.replicates, runs.seed or 0)
        names = worth_showing(elaborate(configure(spec, (), changes)))[:2]
        log = spans_decades(
            [np.concatenate([result.series[name] for result in results.values()]) for name in names]
        )
        yield Picture(
            plot_runs(results, names, log, Look(style, 170 if len(names) > 1 else 130)).svg(),
            f"Each scenario through time{counts}.",
        )
    elif count <= _MOST_BARS:
        yield Picture(plots.comparison().svg(), f"The scenarios side by side{counts}.")
    rows = [
        [row["scenario"], row["label"], *(_outcome(row["outputs"][name]) for name in outputs)]
        for row in found["rows"]
    ]
    baseline = "the model as written" if found["baseline"] == AS_WRITTEN else found["baseline"]
    caption = f"Scenarios{counts}, lowest first. Percentages are changes from {baseline}"
    is_random = any(_margin(row["outputs"][name]) for row in found["rows"] for name in outputs)
    caption += "; ± gives the 95% interval of a mean." if is_random else "."
    yield table(caption, ["Scenario", "Meaning", *map(plots.output_label, outputs)], rows)
    yield Remarks(study.notes)


def _margin(cell: dict[str, Any]) -> float:
    """Half the width of an outcome's interval, or 0 where it has none."""
    low, high = cell["interval"] or (0.0, 0.0)
    return float(high - low) / 2


def _outcome(cell: dict[str, Any]) -> str:
    text = shown(cell["value"])
    if margin := _margin(cell):
        text += f"\u00a0±\u00a0{figure_text(margin, 2)}"
    change = cell["relative_change"]
    if not change or abs(change) < 1e-9:
        return text
    if -1 < change < -0.999:
        return f"{text} (over 99.9% less)"
    sign = "+" if change > 0 else ""
    return f"{text} ({sign}{figure_text(100 * change)}%)"
