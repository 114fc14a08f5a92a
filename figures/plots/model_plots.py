"""Plots of a model itself: its elasticities, its structure, its cobweb and its scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.core.dynamics import Dynamics
from ...analysis.core.undefined import Undefined
from ...analysis.equilibria.fixed_points import Equilibria
from ...dsl.diagnostics import fault, listed
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from .bars import Bars, bar_panels
from .canvas import Plot
from .captions import name_of, parameter_of, with_unit
from .dynamics import cobweb
from .heat import matrix_map
from .look import Look

_MOST_PARAMETERS = 15
_MOST_CLASSES = 60
_ORBIT_STEPS = 20
_CURVE_POINTS = 400


def _undefined(what: str, analysis: Analysis) -> NoReturn:
    reasons = " ".join(note for note in analysis.notes if "because" in note)
    raise fault(
        "E605", f"This model has no {what} to plot. {reasons}".strip(), None, "See 'lifestage analyse'."
    )


def stage_names(spec: Spec, labels: Sequence[str]) -> list[str]:
    """In the model's words, where those are short and tell the stages apart."""
    names = [name_of(spec, label) for label in labels]
    return names if len(set(names)) == len(names) and max(map(len, names), default=0) <= 32 else list(labels)


def plot_matrix(spec: Spec, analysis: Analysis, kind: str, log: bool, look: Look) -> Plot:
    """`kind` is elasticity or sensitivity. A transition that does not exist is blank."""
    values = analysis.elasticity if kind == "elasticity" else analysis.sensitivity
    if values is None or analysis.matrix is None:
        _undefined(kind, analysis)
    growth = "λ" if analysis.cycle_length == 1 else f"λ over {analysis.cycle_length} steps"
    shown = np.where(analysis.matrix != 0, values, np.nan)
    return matrix_map(
        shown, stage_names(spec, analysis.stages), f"{kind.capitalize()} of {growth}", look, log
    )


def plot_parameters(spec: Spec, analysis: Analysis, look: Look) -> Plot:
    known = {label: value for label, value in (analysis.parameter_elasticity or {}).items() if value}
    if not known:
        _undefined("elasticities of λ to parameters", analysis)
    labels = sorted(known, key=lambda label: -round(abs(known[label]), 9))[:_MOST_PARAMETERS]
    more = f" (the largest {len(labels)} of {len(known)})" * (len(known) > len(labels))
    bars = Bars(f"Elasticity of λ{more}", [known[label] for label in labels])
    return bar_panels([parameter_of(spec, label) for label in labels], [bars], look)


def plot_structure(spec: Spec, analysis: Analysis, log: bool, look: Look) -> Plot:
    parts = {
        "Share in the stable structure": analysis.stable_stage,
        "Reproductive value": analysis.reproductive_value,
    }
    if not (drawn := [Bars(label, values) for label, values in parts.items() if values is not None]):
        _undefined("stable structure", analysis)
    if len(analysis.stages) > _MOST_CLASSES:
        message = f"{len(analysis.stages)} classes are too many for bars, of which {_MOST_CLASSES} fit."
        raise fault("E605", message, None, "Take the numbers from 'lifestage analyse --json'.")
    return bar_panels(stage_names(spec, analysis.stages), drawn, look, log)


def plot_cobweb(dynamics: Dynamics, steps: int | None, log: bool, look: Look) -> Plot:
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
    name, unit = name_of(spec, stage.label), spec.definitions[stage.name].unit
    later = float(dynamics.period * spec.step.count)
    labels = (
        with_unit(f"{name} in {word} t", unit),
        with_unit(f"{name} in {word} t + {number_text(later)}", unit),
    )
    return cobweb(x, equilibria.tape(x[:, None])[:, 0], orbit, resting, labels, look, log)
