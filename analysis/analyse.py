"""`lifestage analyse`: growth at low density, equilibria and formulas, gathered into one result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from html import escape
from typing import Any

import numpy as np

from ..dsl.diagnostics import Diagnostic
from . import remarks
from .core.dynamics import Dynamics
from .core.undefined import Array, Notes, Undefined
from .equilibria.fixed_points import Equilibria
from .findings import Entry, Equilibrium, GenerationTimes, LongRun, Period, Structure, Transients, plain
from .growth.demography import demography
from .growth.low_density import LowDensity
from .growth.seasons import step_matrices
from .growth.spectrum import Spectrum
from .symbolic.formulas import SECONDS, Formulas


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Each field is a key of `analyse --json` (`lambda_` is `lambda`). `notes` says why any is None."""

    title: str | None
    scenarios: tuple[str, ...]
    step: str
    time_unit: str
    cycle_length: int
    stages: tuple[str, ...]
    lambda_: float | None = None
    lambda_formula: str | None = None
    lambda_per_cycle: float | None = None
    lambda_per_year: float | None = None
    matrix: Array | None = None
    survival_matrix: Array | None = None
    reproduction_matrix: Array | None = None
    structure: Structure | None = None
    stable_stage: Array | None = None
    reproductive_value: Array | None = None
    sensitivity: Array | None = None
    elasticity: Array | None = None
    largest_elasticities: tuple[Entry, ...] = ()
    damping_ratio: float | None = None
    R0: float | None = None
    R0_formula: str | None = None
    characteristic_polynomial: str | None = None
    persistence_condition: str | None = None
    generation_time: float | None = None
    generation_times: GenerationTimes = field(default_factory=GenerationTimes)
    life_expectancy: Array | None = None
    lifespan_variance: Array | None = None
    newborn_stage: str | None = None
    age_at_first_reproduction: float | None = None
    transients: Transients = field(default_factory=Transients)
    parameter_sensitivity: Mapping[str, float | None] | None = None
    parameter_elasticity: Mapping[str, float | None] | None = None
    rotation: tuple[Period, ...] = ()
    phases: tuple[Period, ...] = ()
    equilibria: tuple[Equilibrium, ...] = ()
    equilibria_complete: bool = False
    long_run: LongRun | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    def __post_init__(self) -> None:
        for part in (self, *self.rotation, *self.phases):
            for value in vars(part).values():
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False

    @property
    def has_matrix(self) -> bool:
        """Whether there is a projection matrix, even one too large to list."""
        return self.matrix is not None or self.structure is not None

    def to_dict(self) -> dict[str, Any]:
        return {**plain(replace(self, warnings=())), "warnings": [found.to_dict() for found in self.warnings]}

    def __repr__(self) -> str:
        from .summary import summary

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
        "stages": tuple(stage.label for stage in dynamics.stages),
    }
    if notes.attempt("every result", lambda: dynamics.steps) is None:
        return Analysis(**found, notes=notes.sentences())
    algebra = Formulas(dynamics, notes, seconds) if formulas else None
    low = notes.attempt("λ, with all that follows from it,", lambda: _with_growth(LowDensity(dynamics)))
    if low is not None:
        found |= demography(low, notes)
        if algebra and "matrix" in found:
            found |= algebra.of_matrix(low, found.get("R0"))
    if search := notes.attempt("every equilibrium", lambda: Equilibria(dynamics, low=low)):
        found |= _equilibria(search, algebra, notes)
    if algebra:
        algebra.finish()
    return Analysis(**found, notes=notes.sentences())


def _with_growth(low: LowDensity) -> LowDensity:
    """Raises `Undefined` now, if it is going to."""
    if low.growth_per_cycle < 1e-290 and low.dynamics.period > 1:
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
        notes.add(remarks.on_long_run(run))
    elif run is not None and run.kind == "extinction" and has_zero and equilibria[0].stability == "unstable":
        notes.add(remarks.LOST_THOUGH_IT_GROWS)
    return {"equilibria": equilibria, "equilibria_complete": search.complete, "long_run": run}
