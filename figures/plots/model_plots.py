"""Plots of a model itself: its elasticities, its structure, its cobweb and its scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.core.dynamics import Dynamics
from ...analysis.core.matrices import MOST_DENSE
from ...analysis.core.undefined import NoteCode, Undefined, code_of
from ...analysis.equilibria.fixed_points import Equilibria
from ...dsl.diagnostics import fault, listed, too_large
from ...dsl.ir.classes import Class
from ...notation.numbers import number_text
from .bars import Bars, bar_panels
from .canvas import Plot
from .captions import name_of, parameter_of, with_unit
from .dynamics import cobweb
from .heat import matrix_map
from .lines import line_panels
from .look import Look
from .marginals import marginal_panels

_MOST_PARAMETERS = 15
_MOST_CLASSES = 60
_ORBIT_STEPS = 20
_CURVE_POINTS = 400


def _undefined(what: str, analysis: Analysis) -> NoReturn:
    reasons = " ".join(note for note in analysis.notes if code_of(note) is NoteCode.UNDEFINED)
    raise fault(
        "E605", f"This model has no {what} to plot. {reasons}".strip(), None, "See 'lifestage analyse'."
    )


def classes_of(dynamics: Dynamics, labels: Iterable[str]) -> list[Class]:
    """The classes that an analysis lists under these labels."""
    known = {one.label: one for one in dynamics.variables}
    return [known[label] for label in labels]


def stage_names(dynamics: Dynamics, labels: Sequence[str]) -> list[str]:
    """Names in the model's words, where those are short and tell the stages apart; or else the labels."""
    names = [name_of(dynamics.program.spec, one) for one in classes_of(dynamics, labels)]
    return names if len(set(names)) == len(names) and max(map(len, names), default=0) <= 32 else list(labels)


def plot_matrix(dynamics: Dynamics, analysis: Analysis, kind: str, log: bool, look: Look) -> Plot:
    """A heat map of elasticity or sensitivity, with a blank for a transition that does not exist.

    A matrix that is too large to list has bars for its largest elasticities instead.
    """
    values = analysis.elasticity if kind == "elasticity" else analysis.sensitivity
    if analysis.has_matrix and analysis.matrix is None:
        if kind == "sensitivity":
            mend = "Plot the elasticity, or the parameters, instead."
            raise too_large("classes for a plot of sensitivities", MOST_DENSE, None, mend)
        if entries := analysis.largest_elasticities:
            bars = Bars(f"Elasticity of λ (the largest {len(entries)})", [own.elasticity for own in entries])
            return bar_panels([f"{own.from_} to {own.to}" for own in entries], [bars], look, log)
    if values is None or analysis.matrix is None:
        _undefined(kind, analysis)
    growth = "λ" if analysis.cycle_length == 1 else f"λ over {analysis.cycle_length} steps"
    shown = np.where(analysis.matrix != 0, values, np.nan)
    return matrix_map(
        shown, stage_names(dynamics, analysis.stages), f"{kind.capitalize()} of {growth}", look, log
    )


def plot_parameters(dynamics: Dynamics, analysis: Analysis, look: Look) -> Plot:
    """Bars for the parameters to which λ is most elastic."""
    known = {label: value for label, value in (analysis.parameter_elasticity or {}).items() if value}
    if not known:
        _undefined("elasticities of λ to parameters", analysis)
    labels = sorted(known, key=lambda label: -round(abs(known[label]), 9))[:_MOST_PARAMETERS]
    more = f" (the largest {len(labels)} of {len(known):,})" if len(known) > len(labels) else ""
    bars = Bars(f"Elasticity of λ{more}", [known[label] for label in labels])
    program = dynamics.program
    numbers = [program.parameters[label] for label in labels]
    return bar_panels(
        [parameter_of(program.spec, Class(own.name, own.levels)) for own in numbers], [bars], look
    )


def plot_structure(dynamics: Dynamics, analysis: Analysis, log: bool, look: Look) -> Plot:
    """The stable structure and reproductive value: as bars, or for many classes, as curves by dimension."""
    parts = {
        "Share in the stable structure": analysis.stable_stage,
        "Reproductive value": analysis.reproductive_value,
    }
    if not (drawn := [Bars(label, values) for label, values in parts.items() if values is not None]):
        _undefined("stable structure", analysis)
    if len(analysis.stages) > _MOST_CLASSES:
        if panels := marginal_panels(dynamics, analysis):
            return line_panels(panels, "", log, look)
        message = f"{len(analysis.stages)} classes are too many for bars, of which {_MOST_CLASSES} fit."
        raise fault("E605", message, None, "Take the numbers from 'lifestage analyse --json'.")
    return bar_panels(stage_names(dynamics, analysis.stages), drawn, look, log)


def plot_cobweb(dynamics: Dynamics, steps: int | None, log: bool, look: Look) -> Plot:
    """The map of a model with a single number, its equilibria, and the path from its start."""
    spec = dynamics.program.spec
    try:
        _ = dynamics.steps
        if len(dynamics.variables) != 1:
            carried = listed(variable.label for variable in dynamics.variables)
            raise Undefined(f"it carries {carried} from step to step, and a cobweb shows a single number")
        equilibria = Equilibria(dynamics)
    except Undefined as reason:
        raise fault(
            "E605", f"This model has no cobweb, because {reason}.", None, "Plot a run instead."
        ) from None
    orbit = [float(equilibria.start[0])]
    resting = [(float(point[0]), found.stable) for point, found in equilibria.found]
    largest = max([orbit[0], *(value for value, _ in resting)])
    for _step in range(_ORBIT_STEPS if steps is None else steps):
        following = float(equilibria.tape(np.array([orbit[-1:]]))[0, 0])
        is_running_away = len(orbit) > 3 and steps is None and following > 100 * largest
        if not np.isfinite(following) or is_running_away:
            break
        orbit.append(following)
    sizes = [value for value in (*orbit, *(value for value, _ in resting)) if value > 0] or [1.0]
    x = (
        np.geomspace(min(sizes) / 2, 2 * max(sizes), _CURVE_POINTS)
        if log
        else 1.15 * max(sizes) * np.linspace(0, 1, _CURVE_POINTS) ** 2
    )
    stage, word = dynamics.stages[0], spec.step.word
    name, unit = name_of(spec, stage), spec.definitions[stage.name].unit
    later = float(dynamics.period * spec.step.count)
    labels = (
        with_unit(f"{name} in {word} t", unit),
        with_unit(f"{name} in {word} t + {number_text(later)}", unit),
    )
    return cobweb(x, equilibria.tape(x[:, None])[:, 0], orbit, resting, labels, look, log)
