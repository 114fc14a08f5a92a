"""A run through time: a panel for each stage and output, with its classes or its band."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...dsl.diagnostics import fault
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class
from ...dsl.ir.program import Program, Report
from ...dsl.queries.references import read_class
from ...dsl.resolve.scenarios import Changes, configure
from ...dsl.spec import Spec
from ...engine.job import plan
from ...engine.recording import mean_where_defined
from ...engine.results import RunResult, spread_of
from ...engine.simulate import simulate
from .canvas import Array, Plot
from .captions import name_of, scenario_of, spoken, timeline, unit_text, with_unit
from .lines import Curve, Panel, line_panels
from .look import File, Look

MOST_CURVES = 20
_MOST_PANELS = 6
_MOST_CLASSES = 8


def plot_run(
    result: RunResult,
    path: File | None = None,
    names: Sequence[str] | None = None,
    log: bool = False,
    **look: Any,
) -> Plot:
    program = result._job.program
    origin, x_label = timeline([program])
    times = origin + np.array(result.step) * float(program.spec.step.count)
    chosen = [names] if isinstance(names, str) else list(names or worth_showing(program))
    if len(chosen) > _MOST_PANELS and not names:
        drawn = _gathered(result, chosen, times)
    else:
        drawn = [_panel(result, name, times) for name in chosen]
    plot = line_panels(drawn, x_label, log, Look(**look), f"95% of {result.replicates:,} replicates")
    if path is not None:
        plot.save(path)
    return plot


def worth_showing(program: Program) -> list[str]:
    """Every stage, state and output, but for stages that are always empty between steps."""
    passing = {stock.name for stock in program.stocks if not stock.is_carried}
    reported = [report.name for report in program.reports if report.kind != "hidden"]
    return [name for name in reported if name not in passing] or reported


def report_of(result: RunResult, label: str) -> Report:
    """The report of a name, or of one of its classes, that the user asked for."""
    return result._report(read_class(label).name if label in result._recorded.labels else label)


def axis_label(result: RunResult, label: str) -> str:
    return with_unit(name_of(result._job.program.spec, read_class(label)), report_of(result, label).unit)


def curve_of(label: str, times: Array, values: Array) -> Curve:
    """The mean of (replicate, step) values and, where they differ, the band that holds 95% of them."""
    mean = mean_where_defined(values, 0)
    if len(values) == 1:
        return Curve(label, times, mean)
    low, *_, high = spread_of(values)[1]
    return Curve(label, times, mean, low, high) if (low < high).any() else Curve(label, times, mean)


def _panel(result: RunResult, name: str, times: Array) -> Panel:
    report = report_of(result, name)
    parts = {", ".join(own.levels): own.label for own in report.classes}
    curves = [curve_of("", times, result.values(name))]
    if name == report.name and report.by and len(report.by[0].levels) <= _MOST_CLASSES:
        groups = np.sum([result._recorded.groups[label][:, 0] for label in parts.values()], axis=0)
        curves = [
            curve_of(level, times, values) for level, values in zip(report.by[0].levels, groups, strict=True)
        ]
    elif name == report.name and 1 < len(parts) <= _MOST_CLASSES:
        # The sum of an output's classes, such as shares, often means nothing.
        curves = [curve_of("Total", times, result.values(name))] if report.kind == "stage" else []
        for levels, label in parts.items():
            is_bare = len(report.axes) == 1 and not levels[0].isalpha()
            curves.append(
                curve_of(
                    f"{spoken(report.axes[0])} {levels}" if is_bare else levels, times, result.values(label)
                )
            )
    return Panel(axis_label(result, name), curves)


def _gathered(result: RunResult, names: Sequence[str], times: Array) -> list[Panel]:
    """Too many for a panel each: stages with the same unit share one."""
    spec, by_unit = result._job.program.spec, dict[str | None, list[Curve]]()
    stages = [name for name in names if report_of(result, name).kind == "stage"]
    for name in stages:
        curve = curve_of(name_of(spec, Class(name)), times, result.values(name))
        by_unit.setdefault(report_of(result, name).unit, []).append(curve)
    if len(stages) <= _MOST_PANELS // 2:
        return [_panel(result, name, times) for name in names]
    shared = []
    for unit, curves in by_unit.items():
        if len(curves) <= MOST_CURVES:
            shared.append(Panel(with_unit("Number", unit), curves))
        else:
            total = np.sum(
                [result.values(name) for name in stages if report_of(result, name).unit == unit], axis=0
            )
            shared.append(
                Panel(with_unit(f"Total of {len(curves)} stages", unit), [curve_of("", times, total)])
            )
    return [*shared, *(_panel(result, name, times) for name in names if name not in stages)]


def plot_runs(
    results: Mapping[str, RunResult],
    names: Sequence[str] | None = None,
    log: bool = False,
    look: Look | None = None,
) -> Plot:
    """Runs side by side, such as a model's scenarios: a panel for each name and a curve for each run."""
    first = next(iter(results.values()))
    step = first._job.program.spec.step
    if any(result._job.program.spec.step != step for result in results.values()):
        raise fault("E605", "These runs have steps of different lengths.", None, "Plot them apart.")
    chosen = (
        [names] if isinstance(names, str) else list(names or worth_showing(first._job.program)[:_MOST_PANELS])
    )
    drawn, (origin, x_label) = [], timeline([result._job.program for result in results.values()])
    for name in chosen:
        if len({unit_text(report_of(result, name).unit) for result in results.values()}) > 1:
            raise fault("E605", f"These runs have different units for '{name}'.", None, "Plot them apart.")
        curves = [
            curve_of(label, origin + np.array(result.step) * float(step.count), result.values(name))
            for label, result in results.items()
        ]
        drawn.append(Panel(axis_label(first, name), curves))
    plot = line_panels(drawn, x_label, log, look)
    plot.notes = tuple(dict.fromkeys(str(found) for result in results.values() for found in result.warnings))
    return plot


def scenario_runs(
    spec: Spec,
    scenarios: Sequence[str],
    changes: Changes | None,
    steps: int | None,
    replicates: int | None,
    seed: int,
    progress: Callable[[float], None] | None = None,
) -> dict[str, RunResult]:
    """The model as written and under each scenario ('A+B' combines two), with the same random numbers."""
    named = [scenarios] if isinstance(scenarios, str) else scenarios
    choices = [[name.strip() for name in choice.split("+")] for choice in named or spec.scenarios]
    if len(choices) > MOST_CURVES:
        message = f"{len(choices)} scenarios are too many to tell apart; a plot holds {MOST_CURVES}."
        raise fault("E605", message, None, "Choose some, with --scenario for each.")
    specs = [configure(spec, choice, changes) for choice in choices]
    if not any(configure(spec, choice).definitions is spec.definitions for choice in choices):
        choices, specs = [[], *choices], [configure(spec, (), changes), *specs]
    labels = [scenario_of(spec, choice) for choice in choices]
    if len(set(labels)) < len(labels) or len(labels) > 8:
        labels = [" + ".join(choice) or "Baseline" for choice in choices]
    results = {}
    for done, (label, configured) in enumerate(zip(labels, specs, strict=True)):
        job = plan(elaborate(configured), steps, replicates, seed)
        results[label] = RunResult(job, simulate(job))
        if progress:
            progress((done + 1) / len(specs))
    first, *others = results.values()
    if not choices[0] and any(_are_alike(first, other) for other in others):
        del results[labels[0]]
    return results


def _are_alike(first: RunResult, second: RunResult) -> bool:
    """As when a scenario only names what the model does anyway."""
    return all(
        np.array_equal(values, second.series[name], equal_nan=True) for name, values in first.series.items()
    )
