"""What a least-squares minimum says about its parameters, and what it cannot say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...dsl.diagnostics import listed
from ...notation.numbers import number_text
from .least_squares import Array, Minimum, Problem

LEVEL = 0.95
# Differences give the Jacobian to about 1e-10, so a direction a thousand times that is truly seen.
_UNSEEN = 1e-7
_ENTANGLED = 0.995


@dataclass(frozen=True)
class Estimate:
    """`standard_error` and `interval` are None where the data do not determine the value."""

    value: float
    standard_error: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Inference:
    estimates: dict[str, Estimate]
    residuals: Array
    freedom: int
    r_squared: float | None
    rmse: float
    notes: list[str]


def infer(problem: Problem, minima: Sequence[Minimum], names: Sequence[str]) -> Inference:
    """Standard errors are the roots of the diagonal of s² (JᵀJ)⁻¹, and intervals use Student's t."""
    from scipy.special import stdtrit

    best, observed = minima[0], problem.observed
    residuals = -problem.residuals(best.values[None])[0]
    inverse, rank, idle, tangled = _curvature(problem, best.values)
    freedom = len(observed) - rank
    variance = best.cost / freedom
    errors = np.sqrt(variance * np.diag(inverse))
    t = float(stdtrit(freedom, (1 + LEVEL) / 2))
    pinned = _at_bounds(problem, best.values, errors)
    unknown = {*idle, *(index for group in tangled for index in group), *pinned}
    estimates = {
        name: Estimate(value, None, None)
        if index in unknown or not best.converged
        else Estimate(value, error, (value - t * error, value + t * error))
        for index, (name, value, error) in enumerate(
            zip(names, best.values.tolist(), errors.tolist(), strict=True)
        )
    }
    notes = list(_undetermined(names, idle, tangled, pinned, best))
    known = [index for index in range(len(names)) if index not in unknown]
    if best.converged:
        notes += _weak(problem, best, names, known, inverse, variance, t)
        # Even exact data leave the values uncertain by the search's own tolerance.
        allowance = t * t * max(variance, 1e-14 * float(observed @ observed))
        notes += _rivals(minima, names, known, np.sqrt(allowance * np.diag(inverse)), allowance)
    total = float(np.sum((observed - observed.mean()) ** 2))
    r_squared = 1 - best.cost / total if np.ptp(observed) > 0 else None
    if r_squared is None:
        notes.append("The observations are all the same, so there is no R².")
    elif r_squared < -1e-9:
        notes.append("This fits worse than a flat line through the mean of the observations.")
    return Inference(estimates, residuals, freedom, r_squared, math.sqrt(best.cost / len(observed)), notes)


def _curvature(problem: Problem, values: Array) -> tuple[Array, int, list[int], list[list[int]]]:
    """(JᵀJ)⁻¹ in the directions that the data see; its rank; parameters with no effect; confounded groups."""
    from scipy.sparse.csgraph import connected_components

    jacobian, coarser = problem.jacobian(values), problem.jacobian(values, 3e-5)
    lengths = np.linalg.norm(jacobian, axis=0)
    with np.errstate(all="ignore"):
        # A slope that changes with the step is rounding error, or a jump.
        noise = np.linalg.norm(jacobian - coarser, axis=0) / lengths
    idle = ~(noise < 0.01)
    lengths[idle] = np.inf
    _, strengths, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    seen = strengths > max(_UNSEEN, noise[~idle].max(initial=0))
    scaled = directions[seen] / strengths[seen, None] / lengths
    linked = np.abs(directions[~seen].T @ directions[~seen]) > 1e-6
    _, labels = connected_components(linked)
    loose = linked.diagonal() & ~idle
    groups = [np.flatnonzero(loose & (labels == label)).tolist() for label in np.unique(labels[loose])]
    return scaled.T @ scaled, int(seen.sum()), np.flatnonzero(idle).tolist(), groups


def _at_bounds(problem: Problem, values: Array, errors: Array) -> list[int]:
    """Parameters held by a bound, or by the edge of the values at which the model can run."""
    nudge = np.maximum(1e-4 * errors, 1e-9 * np.abs(values))
    shifts = np.diag(nudge)
    held = (values - nudge < problem.lower) | (values + nudge > problem.upper)
    beside = np.clip(np.vstack([values - shifts, values + shifts]), problem.lower, problem.upper)
    held |= np.isinf(problem.costs(beside)).reshape(2, -1).any(axis=0)
    return [int(index) for index in np.flatnonzero(held)]


def _undetermined(
    names: Sequence[str], idle: list[int], tangled: list[list[int]], pinned: list[int], best: Minimum
) -> Iterator[str]:
    if not best.converged:
        yield (
            "The search did not settle, so these are not the best values and have no standard errors. "
            "Often the data do not reach the part of the curve that a parameter describes."
        )
    if idle:
        yield (
            f"The data say nothing about {listed([names[i] for i in idle])}: near the value shown, "
            "the predictions do not respond. Leave it out of the fit."
        )
    for group in tangled:
        yield (
            f"The data cannot tell {listed([names[i] for i in group])} apart: other combinations fit just "
            "as well as the one shown. Fix one at a known value, or observe something that separates them."
        )
    for index in pinned:
        yield (
            f"{names[index]} has stopped at the limit of its possible values, so it has no standard error, "
            "and those of the others are rough."
        )


def _weak(
    problem: Problem,
    best: Minimum,
    names: Sequence[str],
    known: list[int],
    inverse: Array,
    variance: float,
    t: float,
) -> Iterator[str]:
    if best.cost <= 1e-20 * float(problem.observed @ problem.observed):
        return
    spread = np.sqrt(np.diag(inverse))
    for i in known:
        for j in known:
            if i < j and abs(correlation := inverse[i, j] / (spread[i] * spread[j])) > _ENTANGLED:
                yield (
                    f"The data can hardly tell {names[i]} and {names[j]} apart (their estimates have a "
                    f"correlation of {correlation:.4f}). Use them together, not one without the other."
                )
    if vague := [names[i] for i in known if t * spread[i] * math.sqrt(variance) > abs(best.values[i])]:
        yield f"The interval of {listed(vague)} takes in zero, so the data do not even settle the sign."


def _rivals(
    minima: Sequence[Minimum], names: Sequence[str], known: list[int], margins: Array, allowance: float
) -> Iterator[str]:
    best = minima[0]
    for other in minima[1:]:
        apart = np.abs(other.values - best.values) > 2 * margins + 1e-4 * np.abs(best.values)
        if other.converged and other.cost <= best.cost + allowance and apart[known].any():
            values = ", ".join(
                f"{name} = {number_text(v)}" for name, v in zip(names, other.values, strict=True)
            )
            yield f"Quite different values fit about as well, and the intervals do not show it: {values}."
            return


def residual_notes(
    residuals: Array, fitted: Array, order: Array, series: Array, is_linear: bool
) -> Iterator[str]:
    """Standard errors assume independent scatter of one size. Say so where that is plainly false."""
    from scipy.stats import rankdata

    count = len(residuals)
    if count < 8 or np.abs(residuals).max() <= 1e-9 * np.abs(fitted).max():
        return
    threshold = 2.33 / math.sqrt(count)  # One-sided, at 1%.
    with np.errstate(all="ignore"):
        trend = np.corrcoef(rankdata(np.abs(residuals)), rankdata(np.abs(fitted)))[0, 1]
    if is_linear and trend > max(threshold, 0.3):
        yield (
            "The scatter grows with the fitted value, so the standard errors are unreliable. "
            "Try --scale log or --scale sqrt."
        )
    sequence = np.lexsort((order, series))
    ordered = residuals[sequence]
    if float(ordered[1:] @ ordered[:-1] / (ordered @ ordered)) > max(threshold, 0.3):
        yield (
            "Neighbouring residuals are alike, so the standard errors are too small. The curve may have the "
            "wrong shape, or each observation may carry the errors of earlier ones, as running totals do."
        )
