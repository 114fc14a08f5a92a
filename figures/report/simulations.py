"""The parts of a report that come from runs: the run itself, sensitivity and `expect` lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...analysis.checks.verify import by_conditions, verify
from ...analysis.core.undefined import NoteCode, code_of
from ...analysis.growth.low_density import is_affine
from ...analysis.studies.measure import numbers_in_step
from ...analysis.studies.ranges import ranges_of
from ...analysis.studies.result import Study, counted
from ...analysis.studies.sensitivity import sensitivity
from ...dsl.diagnostics import listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class
from ...dsl.ir.program import Program
from ...dsl.queries.expectations import Conditions, Expectation, read_expectations
from ...dsl.resolve.scenarios import configure
from ...dsl.spec import Spec
from ...engine.job import plan
from ...engine.results import RunResult
from ...engine.simulate import simulate
from ...notation.numbers import figure_text
from ..equations.document import Paragraph
from ..plots.captions import moment_of, quantity_of
from ..plots.look import Look
from ..plots.maps import distance_and_time, layers_of, map_panels
from ..plots.studies import StudyPlots
from ..plots.trajectories import axis_label, plot_run, worth_showing
from .effort import COMFORTABLE, Effort, operations
from .pieces import Part, Picture, Piece, Remarks, shown, table

_MOST_ROWS, _MOST_BARS = 25, 40
_MAP_DPI, _MOST_LINES = 150, 100


def spans_decades(series: Iterable[Any]) -> bool:
    """Whether a linear scale would flatten most of some curve."""
    for values in series:
        present = np.asarray(values)[np.asarray(values) > 0]
        if present.size and present.max() > 100 * np.median(present):
            return True
    return False


def _counts(steps: int | None, replicates: int, seed: int | None) -> str:
    counts = [] if steps is None else [counted(steps, "step")]
    if seed is not None:
        counts += [counted(replicates, "replicate"), f"seed {seed}"]
    return ", ".join(counts)


def run(part: Part, spec: Spec, effort: Effort, style: str) -> Iterator[Piece]:
    program = elaborate(spec)
    runs, part.shortcuts = effort.runs(program, 1, "the simulation")
    steps = plan(program, runs.steps).steps
    has_map = program.space is not None and not program.space.patches
    mapped = sorted({-(-steps * third // 3) for third in (1, 2, 3)}) if has_map else []
    is_line = program.space is not None and program.space.kind == "line"
    lined = range(0, steps + 1, max(1, -(-steps // _MOST_LINES))) if is_line else ()
    job = plan(program, steps, runs.replicates, runs.seed, maps=sorted({*mapped, *lined}))
    result = RunResult(job, simulate(job))
    part.warnings += map(str, result.warnings)
    names, counts = worth_showing(program), _counts(steps, result.replicates, result.seed)
    log = spans_decades(result.series[name] for name in names)
    caption = f"The model from its starting values ({counts})."
    sizes = {"cells": program.cells, "replicates": result.replicates}
    if averaged := [name for name, size in sizes.items() if size > 1]:
        caption += f" Lines are means over {listed(averaged)}."
    yield Picture(
        plot_run(result, None, None, log, style=style, width=170 if len(names) > 1 else 120).svg(), caption
    )
    found = result.to_dict()
    rows = []
    for name in names[:_MOST_BARS]:
        band = [ends[-1] for ends in found.get("quantiles", {}).get(name, {}).values()]
        rows.append(
            [axis_label(result, name), found["series"][name][0], found["series"][name][-1], _range(band)]
        )
    for name, summary in found["summaries"].items():
        value = "undefined in this run" if summary["mean"] is None else summary["mean"]
        rows.append(
            [quantity_of(spec, Class(name)), "", value, _range(list(summary.get("quantiles", {}).values()))]
        )
    yield table(
        "The start and end of the run.", ["", "Start", moment_of(program, steps), "95% of replicates"], rows
    )
    look = Look(style, dpi=_MAP_DPI)
    which = ", in the first replicate" if result.replicates > 1 else ""
    if program.space and has_map:
        titles = [moment_of(program, step) for step in mapped]
        drawn = map_panels(program.space, layers_of(result, names[:2], mapped), titles, False, look)
        yield Picture(drawn.svg(), f"Every cell{which}.")
    if len(lined) > 1:
        drawn = distance_and_time(program, layers_of(result, names[:2], lined), lined, False, look)
        yield Picture(drawn.svg(), f"The line through time{which}.")


def _range(ends: Sequence[float | None]) -> str:
    return f"{shown(ends[0], 4)} to {shown(ends[-1], 4)}" if ends and ends[0] != ends[-1] else ""


def recorded(part: Part, study: Study) -> tuple[dict[str, Any], str]:
    """Keeps a study's warnings. Gives its dictionary, and a clause on its runs for captions."""
    part.warnings += map(str, study.warnings)
    found = study.to_dict()
    counts = _counts(found["steps"], found["replicates"], found["seed"])
    return found, f" ({counts})" if counts else ""


def sensitivities(part: Part, spec: Spec, effort: Effort, style: str) -> Iterator[Piece]:
    program = elaborate(spec)
    if not any(program.values.values()):
        yield Paragraph(["This model has no parameters to vary."])
        return
    count = 2 * len(ranges_of(spec, (), None, [])) + 1
    if not effort.full and count * numbers_in_step(program) > COMFORTABLE:
        part.shortcuts.append("To keep the report quick, the sensitivity analysis was left out.")
        yield Paragraph([f"It takes {count:,} runs of a large model. 'lifestage sensitivity' does them."])
        return
    runs, part.shortcuts = effort.runs(program, count, "the sensitivity analysis")
    study = sensitivity(spec, runs)
    found, counts = recorded(part, study)
    defined = [name for name, value in found["baseline"].items() if value is not None] or list(
        found["baseline"]
    )
    # With no crowding, numbers grow or fall without end, and λ says more than any of them.
    is_linear = is_affine(
        [stock.next for stock in program.carried], {stock.node for stock in program.carried}
    )
    output = "lambda" if "lambda" in defined and is_linear else defined[0]
    plots = StudyPlots(spec, found, [output], False, Look(style, 150))
    caption = (
        f"Each parameter in turn at the two ends of its range, with the others at their usual values{counts}."
    )
    yield Picture(plots.sensitivity().svg(), caption)
    rows = []
    idle = [
        row["parameter"]
        for row in found["outputs"][output]
        if row["at_low"] == row["at_high"] == found["baseline"][output]
    ]
    for row in [row for row in found["outputs"][output] if row["parameter"] not in idle][:_MOST_ROWS]:
        ends = [found["parameters"][row["parameter"]][end] for end in ("low", "high")]
        span = _range(ends) if all(isinstance(end, int | float) for end in ends) else "by level"
        label = plots.parameter_label(row["parameter"])
        rows.append(
            [label, span, row["at_low"], row["at_high"], row["difference"], shown(row["relative"], 3)]
        )
    caption = f"{plots.output_label(output)}, which is {shown(found['baseline'][output])} at the usual values"
    caption += ". The index is the size of the difference over that."
    yield table(
        caption, ["Parameter", "Range", "At the low end", "At the high end", "Difference", "Index"], rows
    )
    notes = [note for note in study.notes if code_of(note) is not NoteCode.COLUMNS]
    yield Remarks([f"With no effect on this: {listed(idle, 40)}.", *notes] if idle else notes)


def _affordable(program: Program, lines: Sequence[Expectation]) -> list[Expectation]:
    """The cheapest lines, as many as are quick. Lines with the same conditions share a run."""

    def cost(conditions: Conditions) -> float:
        spec = configure(program.spec, conditions.scenarios)
        replicates = conditions.replicates or (spec.replicates if conditions.chance else None) or 1
        return operations(program, conditions.steps or spec.steps, replicates, conditions.one_cell)

    spent, chosen = 0.0, set[Conditions]()
    for conditions in sorted(by_conditions(lines), key=cost):
        if (spent := spent + cost(conditions)) <= 2 * COMFORTABLE:
            chosen.add(conditions)
    return [line for line in lines if line.conditions in chosen]


def expectations(part: Part, spec: Spec, effort: Effort) -> Iterator[Piece]:
    every = read_expectations(spec)
    lines = every if effort.full else _affordable(elaborate(spec), every)
    if skipped := len(every) - len(lines):
        part.shortcuts.append(
            f"To keep the report quick, {skipped} of the {len(every)} expectations "
            f"{'was' if skipped == 1 else 'were'} not checked."
        )
    outcomes = verify(spec, lines=lines).outcomes
    held = sum(outcome.passed for outcome in outcomes)
    verdict = f"{len(outcomes) - held} failed" if held < len(outcomes) else "none failed"
    if skipped:
        verdict += f"; {skipped} more not checked"
    part.findings.append(("Expectations that hold", f"{held} of {len(outcomes)}", verdict))
    rows = [
        [
            "holds" if each.passed else "FAILS",
            each.line,
            each.quantity,
            each.conditions,
            shown(each.ours, 7) if each.expected is not None else str(each.passed).lower(),
            *("" if value is None else figure_text(value, 10) for value in (each.expected, each.published)),
            each.note or "",
        ]
        for each in outcomes
    ]
    if rows:
        columns = ["", "Line", "Quantity", "Under", "Computed", "Expected", "Published", "Note"]
        yield table("The model's own expect lines, checked on the model as written.", columns, rows)
