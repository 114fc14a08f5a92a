"""The parts of an analysis. Each field is a key of `analyse --json`; docs/analysis.md defines them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from ..dsl.diagnostics import Diagnostic
from .core.undefined import Array


@dataclass(frozen=True)
class GroupGrowth:
    """Stages that all lead to each other, and their own growth per step."""

    stages: tuple[str, ...]
    lambda_: float


@dataclass(frozen=True)
class Structure:
    irreducible: bool
    period: int
    groups: tuple[GroupGrowth, ...]


@dataclass(frozen=True)
class Entry:
    """An entry of the matrix, from one stage to another, and the elasticity of λ to it."""

    from_: str
    to: str
    value: float
    elasticity: float


@dataclass(frozen=True)
class Duration:
    """`time` is in the analysis's `time_unit`."""

    steps: float
    time: float


@dataclass(frozen=True)
class GenerationTimes:
    growth: Duration | None = None
    parent_age: Duration | None = None
    cohort: Duration | None = None


@dataclass(frozen=True)
class Transients:
    reactivity: float | None = None
    first_step_attenuation: float | None = None
    max_amplification: float | None = None
    max_attenuation: float | None = None
    inertia_upper: float | None = None
    inertia_lower: float | None = None


@dataclass(frozen=True, eq=False)
class Period:
    """A phase, or a step of a rotation. The vectors are those at its start."""

    step: int
    name: str
    stages: tuple[str, ...]
    matrix: Array
    stable_stage: Array | None = None
    reproductive_value: Array | None = None
    sensitivity: Array | None = None
    elasticity: Array | None = None


@dataclass(frozen=True)
class Equilibrium:
    """A state that comes back after every step, or after every cycle of a rotation."""

    state: Mapping[str, float]
    stable: bool
    stability: str
    formula: Mapping[str, str] | None = None
    memory: Mapping[str, float | None] = field(default_factory=dict)
    cycle: tuple[Mapping[str, float], ...] = ()
    isolated: bool = True
    slope: float | None = None
    spectral_radius: float | None = None
    return_time: float | None = None
    invasion: tuple[GroupGrowth, ...] = ()
    parameter_sensitivity: Mapping[str, Mapping[str, float] | None] | None = None
    parameter_elasticity: Mapping[str, float | None] | None = None

    @property
    def total(self) -> float:
        return sum(self.state.values())


@dataclass(frozen=True)
class LongRun:
    """Where the model goes from its own start. `low` and `high` bound the total of the stages there."""

    kind: str
    period: int | None = None
    lyapunov_exponent: float | None = None
    low: float | None = None
    high: float | None = None
    states: tuple[Mapping[str, float], ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Quantities:
    """All that an analysis finds. `Analysis` adds the ways to show it."""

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
    assumptions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for part in (self, *self.rotation, *self.phases):
            for value in vars(part).values():
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False

    @property
    def has_matrix(self) -> bool:
        """Whether there is a projection matrix, even one too large to list."""
        return self.matrix is not None or self.structure is not None


def plain(value: Any) -> Any:
    """As JSON holds it. A number that is not finite becomes None."""
    if is_dataclass(value):
        return {item.name.rstrip("_"): plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, np.ndarray):
        return (value + 0.0).tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) + 0.0 if np.isfinite(value) else None
    return str(value) if isinstance(value, str) else value
