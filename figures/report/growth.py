"""The parts of a report that come from the analysis: growth, structure and equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.core.dynamics import Dynamics
from ...dsl.diagnostics import ModelError
from ...dsl.queries.references import read_class
from ...notation import presentation as p
from ...notation.size import width
from ...notation.source import Source
from ..equations.document import Display, Line, Paragraph
from ..equations.fitting import LINE
from ..equations.notation import Notation
from ..plots.captions import name_of, quantity_of, unit_text
from ..plots.lines import line_panels
from ..plots.look import Look
from ..plots.marginals import marginal_panels
from ..plots.model_plots import classes_of, plot_cobweb, plot_matrix, plot_parameters, stage_names
from .pieces import Part, Picture, Piece, Remarks, shown, table

_MOST_STAGES, _MOST_EQUILIBRIA = 40, 6
_HEAT_MAP_DPI = 150


def _formulas(notation: Notation | None, formulas: list[tuple[p.Math, str | None]]) -> Iterator[Piece]:
    """Those that fit a line. `lifestage analyse` prints the longer ones."""
    lines = []
    for left, text in formulas:
        if notation and isinstance(text, Source):
            right = notation.of_algebra(text.term)
            if width(right) <= LINE + 20:
                lines.append(Line(left, [p.row(p.EQUALS, right)]))
    if lines:
        yield Display(lines)


def _held(dynamics: Dynamics) -> str:
    """What a figure at the head of the page leaves out."""
    program = dynamics.program
    is_one_cell = program.spec.space is not None and program.space is None
    left_out = ["on one cell"] if is_one_cell else []
    if len(program.held) > len(left_out):
        left_out.append("without chance")
    return f" ({', '.join(left_out)})" if left_out else ""


def growth(
    part: Part, dynamics: Dynamics, analysis: Analysis, notation: Notation | None, style: str
) -> Iterator[Piece]:
    spec, rate = dynamics.program.spec, analysis.lambda_
    if rate is None:
        yield Paragraph(["This model has no growth rate at low density."])
        yield Remarks(analysis.notes)
        return
    trend = "grows" if rate > 1 else "declines"
    if abs(rate - 1) <= 1e-9:
        trend = "neither grows nor declines"
    part.findings.append(
        (
            "Growth at low density",
            f"λ = {shown(rate)}",
            f"per {analysis.step}: it {trend} when rare{_held(dynamics)}",
        )
    )
    time, is_cycle = f"{analysis.time_unit}s", analysis.cycle_length > 1
    generation = analysis.generation_times.growth
    rows = [
        ("Growth rate, λ", rate, f"per {analysis.step}"),
        (
            "Growth over the rotation",
            analysis.lambda_per_cycle if is_cycle else None,
            f"per {analysis.cycle_length} steps",
        ),
        ("Net reproductive rate, R₀", analysis.R0, "per generation"),
        ("Generation time, log R₀ / log λ", generation and generation.time, time),
        ("Damping ratio", analysis.damping_ratio, ""),
    ]
    yield table(
        "Growth at low density.", ["Quantity", "Value", "Unit"], [row for row in rows if row[1] is not None]
    )
    net_rate = p.Indexed(p.letter("R"), p.digits("0"))
    named = p.words("growth rate") if {"λ", "lambda"} & set(spec.definitions) else p.letter("λ")
    yield from _formulas(notation, [(named, analysis.lambda_formula), (net_rate, analysis.R0_formula)])
    if 1 < len(analysis.stages) <= _MOST_STAGES:
        yield from _stages(dynamics, analysis, style)
    elif len(analysis.stages) > _MOST_STAGES:
        yield from _many_classes(dynamics, analysis, style)
    if any((analysis.parameter_elasticity or {}).values()):
        caption = "The elasticity of λ to each parameter: its change in per cent for a rise of 1%."
        yield Picture(plot_parameters(dynamics, analysis, Look(style, 130)).svg(), caption)
    yield Remarks(analysis.notes)


def _stages(dynamics: Dynamics, analysis: Analysis, style: str) -> Iterator[Piece]:
    """A row for each stage, and the elasticities of the matrix."""
    blank = [None] * len(analysis.stages)
    columns = [analysis.stable_stage, analysis.reproductive_value, analysis.life_expectancy]
    if any(column is not None for column in columns):
        rows = list(
            zip(
                stage_names(dynamics, analysis.stages),
                *(blank if column is None else column.tolist() for column in columns),
                strict=True,
            )
        )
        yield table(
            "The stages.", ["Stage", "Stable share", "Reproductive value", "Life expectancy (steps)"], rows
        )
    if analysis.elasticity is not None and np.isfinite(analysis.elasticity).all():
        caption = "The elasticity of λ to each entry of the matrix. A blank is a move that never occurs."
        yield Picture(plot_matrix(dynamics, analysis, "elasticity", False, Look(style)).svg(), caption)


def _many_classes(dynamics: Dynamics, analysis: Analysis, style: str) -> Iterator[Piece]:
    """The same as pictures, for more classes than a table can hold."""
    if panels := marginal_panels(dynamics, analysis):
        caption = "The stable structure and reproductive value along each dimension, over all the others."
        yield Picture(line_panels(panels, "", look=Look(style, 170)).svg(), caption)
    if analysis.largest_elasticities:
        plot = plot_matrix(dynamics, analysis, "elasticity", False, Look(style, 150, _HEAT_MAP_DPI))
        yield Picture(plot.svg(), "The elasticity of λ to entries of the matrix.")


def equilibria(
    part: Part, dynamics: Dynamics, analysis: Analysis, notation: Notation | None, style: str
) -> Iterator[Piece]:
    spec, found = dynamics.program.spec, analysis.equilibria[:_MOST_EQUILIBRIA]
    if not found:
        yield Paragraph(["No equilibrium was found."])
        return
    if len(found) == 1 and not found[0].total:
        known = (
            "The only equilibrium" if analysis.equilibria_complete else "The only equilibrium that was found"
        )
        yield Paragraph([f"{known} is extinction, which is {found[0].stability}."])
        return
    stages = classes_of(dynamics, found[0].state)
    rows: list[list[object]] = [
        [quantity_of(spec, one), *(each.state[one.label] for each in found)] for one in stages[:_MOST_STAGES]
    ]
    if len(stages) > _MOST_STAGES:
        rows.append([f"… and {len(stages) - _MOST_STAGES:,} more classes", *[""] * len(found)])
    if len(stages) > 1:
        rows.append(["Total", *(float(each.total) for each in found)])
    rows.append(["Stability", *(each.stability for each in found)])
    if any(each.return_time for each in found):
        rows.append(["Return time (steps)", *(each.return_time for each in found)])
    count = len(analysis.equilibria)
    caption = f"The first {len(found)} of {count} equilibria" if count > len(found) else "Equilibria"
    if analysis.cycle_length > 1:
        caption += f", at the start of a cycle of {analysis.cycle_length} steps"
    caption += ". The list is proved complete." if analysis.equilibria_complete else ", as found by a search."
    yield table(caption, ["", *(f"Equilibrium {at + 1}" for at in range(len(found)))], rows)
    for number, each in enumerate(found, start=1):
        if notation and each.formula and each.total and len(each.formula) <= _MOST_EQUILIBRIA:
            sides = [(notation.of_class(read_class(label)), text) for label, text in each.formula.items()]
            if displays := list(_formulas(notation, list(sides))):
                yield from (Paragraph([f"At equilibrium {number}:"]), *displays)
    resting = [each for each in analysis.equilibria if each.stable and each.total]
    units = {spec.definitions[one.name].unit for one in stages}
    if len(resting) == 1 and len(units) == 1:
        what = name_of(spec, stages[0]) if len(stages) == 1 else "All stages together"
        value = f"{shown(float(resting[0].total))} {unit_text(units.pop())}".strip()
        if analysis.cycle_length > 1:
            what += ", at the start of the rotation"
        part.findings.append(("Stable equilibrium", value, what + _held(dynamics)))
    if len(dynamics.variables) == 1 and analysis.long_run is not None:
        with suppress(ModelError):
            caption = "Each value against the one before, with the path from the model's start."
            yield Picture(plot_cobweb(dynamics, None, False, Look(style, 95)).svg(), caption)
