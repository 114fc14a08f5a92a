"""Everything that follows from the matrix at low density, as the fields of an `Analysis`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import isnan
from typing import Any

import numpy as np

from ...dsl.diagnostics import listed
from .. import remarks
from ..core import tolerances as tol
from ..core.matrices import MOST_DENSE, Matrix, is_sparse, mapped, scaled, stored
from ..core.undefined import Array, Notes, Undefined
from ..findings import Duration, Entry, GenerationTimes, GroupGrowth, Structure, Transients
from . import periodic, seasons, transients
from .gradient import Gradient
from .life_history import LifeHistory
from .low_density import LowDensity

_LARGEST_UNROLLED = 800
_ENTRIES_LISTED = 10
_TOO_LARGE_TO_LIST = (
    f"With over {MOST_DENSE:,} stages, the matrices are too large to list. `--matrix FILE` saves the entries "
    "that are not 0."
)


def demography(low: LowDensity, notes: Notes) -> dict[str, Any]:
    """The fields that have a value; `notes` is told why any other has none."""
    dynamics = low.dynamics
    years = dynamics.program.spec.step.years
    found: dict[str, Any] = {"lambda_": low.growth, "lambda_per_cycle": low.growth_per_cycle}
    if years:
        with np.errstate(over="ignore"):
            found["lambda_per_year"] = float(np.power(low.growth, float(1 / years)))
    notes.add(*remarks.on_limit(low))
    gradient = Gradient(low)
    found |= _by_parameter(gradient, notes)
    if low.depends_on_mix:
        found |= _at_settled_mix(gradient, notes)
    if notes.attempt("the matrix, with all that follows from it,", lambda: low.spectrum) is None:
        return found
    found |= {"stages": tuple(low.labels), "matrix": low.matrix}
    if not low.depends_on_mix:
        found |= _of_matrix(low, notes)
    elif found["sensitivity"] is not None:
        found["elasticity"] = found["sensitivity"] * low.matrix / low.growth_per_cycle
    if found.get("elasticity") is not None:
        found["largest_elasticities"] = largest_entries(
            low.labels, low.matrix, found["elasticity"], _ENTRIES_LISTED
        )
    if len(dynamics.program.phases) > 1:
        found["phases"] = notes.attempt("the matrix of each phase", lambda: seasons.phases(low, notes)) or ()
    steps = notes.attempt("R0, with every measure of age and lifespan,", lambda: seasons.step_matrices(low))
    if steps is not None:
        found |= _Lives(low, *steps, notes).fields()
        if dynamics.period > 1:
            found["rotation"] = seasons.rotation(low, steps[0], notes)
    if is_sparse(low.matrix):
        notes.add(_TOO_LARGE_TO_LIST)
        found |= dict.fromkeys(("matrix", "survival_matrix", "reproduction_matrix", "elasticity"))
    return found


def largest_entries(
    labels: Sequence[str], matrix: Matrix, elasticity: Matrix, count: int
) -> tuple[Entry, ...]:
    """The entries whose elasticities are largest. Ties go in the order of the rows."""
    sizes = np.abs(stored(elasticity)).round(12).ravel()
    count = min(count, len(sizes))
    candidates = np.flatnonzero(sizes >= max(np.partition(sizes, -count)[-count], tol.NEGLIGIBLE))
    chosen = candidates[np.argsort(-sizes[candidates], kind="stable")[:count]]
    if is_sparse(elasticity):
        rows, columns = np.searchsorted(elasticity.indptr, chosen, "right") - 1, elasticity.indices[chosen]
    else:
        rows, columns = np.divmod(chosen, len(labels))
    return tuple(
        Entry(labels[column], labels[row], float(matrix[row, column]), float(elasticity[row, column]))
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
    )


def _by_parameter(gradient: Gradient, notes: Notes) -> dict[str, Any]:
    low = gradient.low
    slopes = notes.attempt("the response of λ to each parameter", gradient.by_parameter)
    if slopes is None:
        return {}
    if lacking := [f"'{label}'" for label, slope in slopes.items() if not np.isfinite(slope)]:
        notes.add(
            f"λ has no slope with respect to {listed(lacking)}: a small change there is not possible, or "
            "makes λ jump or bend. Use `sweep` to try other values."
        )
    shares = {
        label: slope * low.values[label] / low.growth if low.values[label] else 0.0
        for label, slope in slopes.items()
    }
    return {
        "parameter_sensitivity": {label: None if isnan(slope) else slope for label, slope in slopes.items()},
        "parameter_elasticity": {label: None if isnan(share) else share for label, share in shares.items()},
    }


def _of_matrix(low: LowDensity, notes: Notes) -> dict[str, Any]:
    spectrum, labels, period = low.spectrum, low.labels, low.dynamics.period
    notes.add(*remarks.on_structure(low))
    groups = sorted(spectrum.groups, key=lambda group: group.stages)
    found = {
        "structure": Structure(
            spectrum.irreducible,
            spectrum.period,
            tuple(
                GroupGrowth(tuple(labels[at] for at in g.stages), g.growth ** (1 / period)) for g in groups
            ),
        ),
        "stable_stage": notes.attempt("the stable structure", lambda: spectrum.stable_stage),
        "reproductive_value": notes.attempt("reproductive value", lambda: spectrum.reproductive_value),
        "sensitivity": None
        if is_sparse(low.matrix)
        else notes.attempt("sensitivity", lambda: spectrum.sensitivity),
        "elasticity": notes.attempt("elasticity", lambda: spectrum.elasticity),
        "damping_ratio": notes.attempt("the damping ratio", lambda: spectrum.damping_ratio ** (1 / period)),
    }
    nothing = (None, None)
    attenuation, reactivity = notes.attempt("reactivity", lambda: transients.first_step(spectrum)) or nothing
    least, greatest = notes.attempt("amplification", lambda: transients.extremes(spectrum)) or nothing
    lower, upper = notes.attempt("inertia", lambda: transients.inertia(spectrum)) or nothing
    return {**found, "transients": Transients(reactivity, attenuation, greatest, least, upper, lower)}


def _at_settled_mix(gradient: Gradient, notes: Notes) -> dict[str, Any]:
    """The vectors where rates depend on the mix: from the slopes there, which allow for the mix shifting."""
    low = gradient.low
    for quantity in ("the split into groups of stages", "every transient bound"):
        notes.undefined(quantity, "the rates depend on the mix of stages")
    if low.growth == 0:
        notes.undefined("the stable structure, with all that follows from it,", "λ is 0")
        return {"sensitivity": None}
    mix = low.point[low.rows]
    found: dict[str, Any] = {
        "stages": tuple(low.labels),
        "stable_stage": mix / mix.sum(),
        "sensitivity": None,
    }
    for quantity in ("reproductive value", "sensitivity", "elasticity"):
        value = notes.attempt(quantity, lambda: gradient.value)
    if value is not None:
        found["reproductive_value"] = value / abs(value[np.flatnonzero(value)[0]])
        found["sensitivity"] = np.outer(value, mix)

    def damping() -> float:
        slopes = low.slopes[: low.scaled, : low.scaled]
        eigenvalues = np.linalg.eigvals(np.nan_to_num(slopes)) / low.growth_per_cycle
        second = np.abs(np.delete(eigenvalues, np.argmin(np.abs(eigenvalues - 1)))).max(initial=0)
        if second < tol.SAME_FORMULA or low.signed.any():
            raise Undefined(
                "memory takes part in the settling" if low.signed.any() else "every eigenvalue but λ is 0"
            )
        return float(max(1, 1 / second) ** (1 / low.dynamics.period))

    return {**found, "damping_ratio": notes.attempt("the damping ratio", damping)}


class _Lives:
    """R0, generation times and lifespans. A rotation is unrolled, so that ages stay in steps."""

    def __init__(self, low: LowDensity, whole: list[Array], survival: list[Array], notes: Notes) -> None:
        self.low, self.whole, self.survival, self.notes = low, whole, survival, notes
        self.size = len(low.labels)

    @cached_property
    def offspring(self) -> Matrix:
        """F, over the whole cycle."""
        return _difference(self.low.matrix, periodic.product(self.survival))

    @cached_property
    def life(self) -> LifeHistory:
        low, period = self.low, len(self.whole)
        if self.size > len(low.dynamics.stages):
            raise Undefined("a state carries individuals from one step to another, which hides their ages")
        if period > 1 and period * self.size > _LARGEST_UNROLLED:
            raise Undefined("the cycle has too many steps and stages to follow an individual through it")
        # In one unit for all the stages, the entries are shares of individuals.
        sizes = np.tile(low.dynamics.unit_sizes, period)
        whole, survival = (
            own[0] if period == 1 else periodic.unrolled(own) for own in (self.whole, self.survival)
        )
        offspring = self.offspring if period == 1 else _difference(whole, survival)
        if (sizes != 1).any():
            offspring, survival = scaled(offspring, sizes, 1 / sizes), scaled(survival, sizes, 1 / sizes)
        if low.depends_on_mix:
            is_present = np.append(low.point[low.rows] != 0, np.ones((period - 1) * self.size))
            offspring = scaled(offspring, columns=is_present)
        same = period == 1 and not low.depends_on_mix and (sizes == 1).all()
        return LifeHistory(survival, offspring, low.labels * period, low.spectrum if same else None)

    def _duration(self, quantity: str, steps: Callable[[], float]) -> Duration | None:
        count = self.notes.attempt(quantity, steps)
        return (
            None
            if count is None
            else Duration(count, count * float(self.low.dynamics.program.spec.step.count))
        )

    def fields(self) -> dict[str, Any]:
        notes, survival = self.notes, periodic.product(self.survival)
        found: dict[str, Any] = {
            "survival_matrix": survival,
            "reproduction_matrix": self.offspring,
        }
        life = notes.attempt("R0, with every measure of age and lifespan,", lambda: self.life)
        if life is None:
            return found
        found["R0"] = notes.attempt("R0", lambda: life.net_reproductive_rate)
        times = GenerationTimes(
            self._duration("the generation time", lambda: life.generation_time),
            self._duration("the mean age of parents", lambda: life.parent_age),
            self._duration("the cohort generation time", lambda: life.cohort_generation_time),
        )
        expectancy, variance = life.life_expectancy[: self.size], life.lifespan_variance[: self.size]
        if np.isnan(expectancy).any():
            notes.undefined("the life expectancy of any stage that leads there", life.why_immortal)
        if (np.isnan(variance) & ~np.isnan(expectancy)).any():
            notes.undefined("the variance of lifespan in some stages", life.why_overfull)
        newborn = life.newborn % self.size
        return found | {
            "generation_time": times.growth.steps if times.growth else None,
            "generation_times": times,
            "life_expectancy": expectancy,
            "lifespan_variance": variance,
            "newborn_stage": self.low.labels[newborn],
            "age_at_first_reproduction": notes.attempt(
                "the age at first reproduction", lambda: life.age_at_first_reproduction(newborn)
            ),
        }


def _difference(whole: Matrix, part: Matrix) -> Matrix:
    """What is left, with 0 where that is only rounding error."""
    left = whole - part
    return mapped(left * (abs(left) > tol.ARITHMETIC * whole), lambda entries: entries + 0.0)
