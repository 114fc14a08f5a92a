"""`lifestage analyse`: growth at low density, equilibria and formulas, gathered into one result."""

from dataclasses import dataclass, replace
from functools import reduce
from html import escape
from typing import Any

import numpy as np

from . import remarks
from .core import premises
from .core import tolerances as tol
from .core.dynamics import Dynamics, Turn
from .core.undefined import Notes, Undefined
from .equilibria.fixed_points import Equilibria
from .findings import Quantities, plain
from .growth.demography import demography
from .growth.low_density import LowDensity
from .growth.seasons import step_matrices
from .growth.spectrum import Spectrum
from .summary import summary
from .symbolic.formulas import SECONDS, Formulas


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Quantities):
    """Each field is a key of `analyse --json` (`lambda_` is `lambda`). `notes` says why any is None."""

    def to_dict(self) -> dict[str, Any]:
        return {**plain(replace(self, warnings=())), "warnings": [found.to_dict() for found in self.warnings]}

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'


def analyse(dynamics: Dynamics, *, formulas: bool = True, seconds: float = SECONDS) -> Analysis:
    """`seconds` is the time that algebra may take; without `formulas` there is none."""
    spec, notes = dynamics.program.spec, Notes()
    notes.add(*(warning.message for warning in spec.warnings if warning.code == "W602"))
    notes.add(*dynamics.notes, *remarks.on_chance(dynamics))
    found: dict[str, Any] = {
        "title": spec.title,
        "scenarios": spec.applied,
        "step": str(spec.step),
        "time_unit": spec.step.word,
        "warnings": dynamics.program.warnings,
        "cycle_length": dynamics.period,
        "assumptions": tuple(premises.assumptions(dynamics.program)),
        "stages": tuple(stage.label for stage in dynamics.stages),
    }
    if notes.attempt("every result", lambda: _usable(dynamics)) is None:
        return Analysis(**found, notes=notes.sentences())
    algebra = Formulas(dynamics, notes, seconds) if formulas else None
    low = notes.attempt("λ, with all that follows from it,", lambda: _with_growth(LowDensity(dynamics)))
    if low is not None:
        found |= demography(low, notes)
        if "inflow" in low.limit.features:
            found["assumptions"] += ("without inflow",)
        if algebra and "matrix" in found:
            found |= algebra.of_matrix(low, found.get("R0"))
    if search := notes.attempt("every equilibrium", lambda: Equilibria(dynamics, low=low)):
        found |= _equilibria(search, algebra, notes)
    if algebra:
        algebra.finish()
    return Analysis(**found, notes=notes.sentences())


def _usable(dynamics: Dynamics) -> list[Turn]:
    premises.require_usable_means(dynamics.program)
    return dynamics.steps


def _with_growth(low: LowDensity) -> LowDensity:
    """Raises `Undefined` now, if it is going to."""
    if low.growth_per_cycle < tol.UNDERFLOW and low.dynamics.period > 1:
        links = reduce(
            lambda so_far, step: (step > 0) @ so_far, step_matrices(low)[0], np.eye(len(low.rows)) > 0
        )
        if Spectrum(links.astype(float)).growth:
            raise Undefined("the growth over a whole cycle is too small a number for a computer to hold")
    return low


def _equilibria(search: Equilibria, algebra: Formulas | None, notes: Notes) -> dict[str, Any]:
    run = None if search.is_linear else search.long_run()
    if algebra:
        algebra.prove(search)
    listed = [(point, search.with_sensitivities(point, found)) for point, found in search.found]
    equilibria = tuple(algebra.of_equilibrium(point, found) if algebra else found for point, found in listed)
    has_zero = any(not found.total for found in equilibria)
    notes.add(
        *remarks.on_equilibria(equilibria, search.complete, has_zero, search.is_linear),
        *search.notes.sentences(),
    )
    if run is not None and run.kind not in ("equilibrium", "extinction"):
        notes.add(remarks.on_long_run(run, premises.assumptions(search.dynamics.program)))
    elif run is not None and run.kind == "extinction" and has_zero and equilibria[0].stability == "unstable":
        notes.add(remarks.LOST_THOUGH_IT_GROWS)
    return {"equilibria": equilibria, "equilibria_complete": search.complete, "long_run": run}
