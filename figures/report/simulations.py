"""The parts of a report that come from runs: the run itself, sensitivity and `expect` lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.checks.verify import verify
from ...analysis.growth.low_density import is_affine
from ...analysis.studies.ranges import ranges_of
from ...analysis.studies.result import Study
from ...analysis.studies.sensitivity import sensitivity
from ...dsl.diagnostics import listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Program
from ...dsl.resolve.scenarios import configure
from ...dsl.spec import Spec
from ...dsl.syntax import tree as s
from ...engine.job import plan
from ...engine.results import RunResult
from ...engine.simulate import simulate
from ...notation.numbers import figure_text
from ..equations.document import Paragraph
from ..plots.captions import moment_of, parameter_of, quantity_of, with_unit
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
    counts = [f"{steps} step{'s' * (steps != 1)}"] * (steps is not None)
    counts += [f"{replicates} replicate{'s' * (replicates != 1)}", f"seed {seed}"] * (seed is not None)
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
    means = " and ".join(["cells"] * (program.cells > 1) + ["replicates"] * (result.replicates > 1))
    caption = f"The model from its starting values ({counts})." + f" Lines are means over {means}." * bool(
        means
    )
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
        rows.append([quantity_of(spec, name), "", value, _range(list(summary.get("quantiles", {}).values()))])
    yield table(
        "The start and end of the run.", ["", "Start", moment_of(program, steps), "95% of replicates"], rows
    )
    look, which = Look(style, dpi=_MAP_DPI), ", in the first replicate" * (result.replicates > 1)
    if program.space and has_map:
        titles = [moment_of(program, step) for step in mapped]
        drawn = map_panels(program.space, layers_of(result, names[:2], mapped), titles, False, look)
        yield Picture(drawn.svg(), f"Every cell{which}.")
    if len(lined) > 1:
        drawn = distance_and_time(program, layers_of(result, names[:2], lined), lined, False, look)
        yield Picture(drawn.svg(), f"The line through time{which}.")


def _range(ends: Sequence[float | None]) -> str:
    return f"{shown(ends[0], 4)} to {shown(ends[-1], 4)}" if ends and ends[0] != ends[-1] else ""


def told(part: Part, study: Study) -> tuple[dict[str, Any], str]:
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
    runs, part.shortcuts = effort.runs(program, count, "the sensitivity analysis")
    study = sensitivity(spec, runs)
    found, counts = told(part, study)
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
        label = with_unit(
            parameter_of(spec, row["parameter"]), spec.definitions[row["parameter"].partition("[")[0]].unit
        )
        rows.append(
            [label, span, row["at_low"], row["at_high"], row["difference"], shown(row["relative"], 3)]
        )
    caption = f"{plots.output_label(output)}, which is {shown(found['baseline'][output])} at the usual values"
    caption += ". The index is the size of the difference over that."
    yield table(
        caption, ["Parameter", "Range", "At the low end", "At the high end", "Difference", "Index"], rows
    )
    yield Remarks(
        [f"With no effect on this: {listed(idle, 40)}."] * bool(idle)
        + [note for note in study.notes if not note.startswith("difference is")]
    )


def _affordable(program: Program, lines: Sequence[s.Expectation]) -> list[s.Expectation]:
    """The cheapest lines, as many as are quick. Lines with the same conditions share a run."""
    groups: dict[object, list[s.Expectation]] = {}
    for line in lines:
        counts = [number and int(number.value) for number in (line.steps, line.replicates)]
        groups.setdefault(
            (*(name.name for name in line.scenarios), line.changes, line.one_cell, line.no_chance, *counts),
            [],
        ).append(line)

    def cost(group: list[s.Expectation]) -> float:
        line = group[0]
        spec = configure(program.spec, [name.name for name in line.scenarios])
        replicates = (
            int(line.replicates.value) if line.replicates else 1 if line.no_chance else spec.replicates or 1
        )
        return operations(
            program, int(line.steps.value) if line.steps else spec.steps, replicates, line.one_cell
        )

    spent, chosen = 0.0, set[s.Expectation]()
    for group in sorted(groups.values(), key=cost):
        if (spent := spent + cost(group)) <= 2 * COMFORTABLE:
            chosen.update(group)
    return [line for line in lines if line in chosen]


def expectations(part: Part, spec: Spec, effort: Effort) -> Iterator[Piece]:
    lines = spec.expectations if effort.full else _affordable(elaborate(spec), spec.expectations)
    if skipped := len(spec.expectations) - len(lines):
        part.shortcuts.append(
            f"To keep the report quick, {skipped} of the {len(spec.expectations)} expectations "
            f"{'was' if skipped == 1 else 'were'} not checked."
        )
    outcomes = verify(replace(spec, expectations=tuple(lines))).outcomes
    held = sum(outcome.passed for outcome in outcomes)
    verdict = f"{len(outcomes) - held} failed" if held < len(outcomes) else "none failed"
    part.findings.append(
        (
            "Expectations that hold",
            f"{held} of {len(outcomes)}",
            verdict + f"; {skipped} more not checked" * bool(skipped),
        )
    )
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
