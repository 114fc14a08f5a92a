"""Chooses the plot for a result, or for a model and the name of a kind."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...analysis.fitting.fit import Fit
from ...analysis.fitting.validation import Validation
from ...analysis.studies.compare import Comparison
from ...analysis.studies.sensitivity import Sensitivity
from ...analysis.studies.stochastic import ExtinctionRisk
from ...analysis.studies.sweep import Sweep
from ...analysis.studies.threshold import Threshold
from ...dsl.diagnostics import fault, listed, suggest
from ...dsl.spec import Spec
from ...engine.results import RunResult
from .canvas import Plot
from .look import KINDS, Look
from .residuals import plot_residuals
from .studies import StudyPlots
from .trajectories import plot_run, plot_runs

_STUDIES: dict[type, Callable[[StudyPlots], Plot]] = {
    Comparison: StudyPlots.comparison,
    Sweep: StudyPlots.sweep,
    Threshold: StudyPlots.threshold,
    ExtinctionRisk: StudyPlots.extinction,
    Sensitivity: StudyPlots.sensitivity,
}


def plot_result(result: Any, names: Sequence[str], log: bool, look: Look) -> Plot:
    names = [names] if isinstance(names, str) else names
    if isinstance(result, RunResult):
        return plot_run(result, None, names, log, **vars(look))
    if isinstance(result, Mapping) and result and all(isinstance(run, RunResult) for run in result.values()):
        return plot_runs({str(label): run for label, run in result.items()}, names, log, look)
    if isinstance(result, Fit | Validation):
        return plot_residuals(result, look)
    if draw := _STUDIES.get(type(result)):
        return draw(StudyPlots(result._spec, result.to_dict(), names, log, look))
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
        plot = model_plots.plot_parameters(dynamics, analyse(dynamics, formulas=False), look)
    elif kind == "structure":
        plot = model_plots.plot_structure(dynamics, analyse(dynamics, formulas=False), log, look)
    else:
        plot = model_plots.plot_matrix(dynamics, analyse(dynamics, formulas=False), kind, log, look)
    plot.notes = (*map(str, dynamics.program.warnings), *dynamics.notes)
    return plot
