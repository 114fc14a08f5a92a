"""Chooses the plot for a result, or for a model and the name of a kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...dsl.diagnostics import fault, listed, suggest
from ...dsl.spec import Spec
from ...engine.results import RunResult
from .canvas import Plot
from .look import KINDS, Look
from .studies import StudyPlots
from .trajectories import plot_run, plot_runs

# A key that only that study's dictionary has.
_STUDIES = {
    "rows": StudyPlots.comparison,
    "shape": StudyPlots.sweep,
    "crossings": StudyPlots.threshold,
    "risk": StudyPlots.extinction,
    "method": StudyPlots.sensitivity,
}


def plot_result(result: Any, names: Sequence[str], log: bool, look: Look) -> Plot:
    names = [names] if isinstance(names, str) else names
    if isinstance(result, RunResult):
        return plot_run(result, None, names, log, **vars(look))
    if isinstance(result, Mapping) and result and all(isinstance(run, RunResult) for run in result.values()):
        return plot_runs({str(label): run for label, run in result.items()}, names, log, look)
    if type(result).__name__ in ("Fit", "Validation"):
        from .residuals import plot_residuals

        return plot_residuals(result, look)
    found = result.to_dict() if hasattr(result, "_spec") and hasattr(result, "to_dict") else {}
    for key, draw in _STUDIES.items():
        if key in found:
            return draw(StudyPlots(result._spec, found, names, log, look))
    mend = "Give a run, a dictionary of runs, or a study. For elasticities, use model.plot('elasticity')."
    raise fault("E605", f"There is no plot for this {type(result).__name__}.", None, mend)


def plot_analysis(spec: Spec, kind: str, steps: int | None, log: bool, look: Look) -> Plot:
    from ...analysis.analyse import analyse
    from ...analysis.core.dynamics import Dynamics
    from . import model_plots

    if kind not in KINDS:
        mend = suggest(str(kind), KINDS, f"Choose {listed(KINDS, last='or')}.")
        raise fault("E605", f"There is no plot called '{kind}'.", None, mend)
    dynamics = Dynamics(spec)
    if kind == "cobweb":
        plot = model_plots.plot_cobweb(dynamics, steps, log, look)
    elif kind == "parameters":
        plot = model_plots.plot_parameters(spec, analyse(dynamics, formulas=False), look)
    elif kind == "structure":
        plot = model_plots.plot_structure(spec, analyse(dynamics, formulas=False), log, look)
    else:
        plot = model_plots.plot_matrix(spec, analyse(dynamics, formulas=False), kind, log, look)
    plot.notes = (*map(str, dynamics.program.warnings), *dynamics.notes)
    return plot
