"""The search for the least sum of squares, from many starts, since users seldom have a good one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Parameter sets (sets, parameters) to predictions (sets, observations). NaN marks a set that cannot run.
Predictor = Callable[[Array], Array]

_STEP = 6e-6  # The cube root of machine precision suits central differences.
_VALUES_AT_ONCE = 2_000_000
_FAR = 1e50


@dataclass(frozen=True)
class Problem:
    predict: Predictor
    observed: Array
    lower: Array
    upper: Array

    def residuals(self, sets: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.predict(sets) - self.observed

    def costs(self, sets: Array) -> Array:
        """The sum of squares of each set; infinite where it has none."""
        size = max(_VALUES_AT_ONCE // len(self.observed), 1)
        with np.errstate(all="ignore"):
            parts = [
                (self.residuals(sets[at : at + size]) ** 2).sum(axis=1) for at in range(0, len(sets), size)
            ]
        costs = np.concatenate(parts)
        return np.where(costs < _FAR**4, costs, np.inf)

    def jacobian(self, values: Array, step: float = _STEP) -> Array:
        """(observations, parameters), one-sided beside a bound or where the other side cannot run."""
        sizes = np.where(values == 0, 1e-3, np.abs(values))
        slopes, seen = self._slopes(values, step * sizes)
        # A value that has merely come close to zero needs a larger step than its own size suggests.
        for _ in range(3):
            if (faint := ~seen & (sizes < 1e-2)).any():
                sizes = np.where(faint, np.maximum(sizes * 1e3, 1e-9), sizes)
                slopes, seen = self._slopes(values, step * sizes)
        return slopes

    def _slopes(self, values: Array, steps: Array) -> tuple[Array, NDArray[np.bool_]]:
        count, shifts = len(values), np.diag(steps)
        sets = np.clip(np.vstack([values + shifts, values - shifts, values]), self.lower, self.upper)
        with np.errstate(all="ignore"):
            found = self.predict(sets)
            failed = ~np.isfinite(found).all(axis=1)
            found[failed], sets[failed] = found[-1], values
            change = found[:count] - found[count:-1]
            slopes = change / np.diag(sets[:count] - sets[count:-1])[:, None]
        seen = np.abs(change).max(axis=1) > 1e-9 * np.abs(found[-1]).max()
        return np.nan_to_num(slopes.T, nan=0, posinf=0, neginf=0), seen


@dataclass(frozen=True)
class Minimum:
    values: Array
    cost: float
    converged: bool


def search(problem: Problem, starts: Array, tries: int) -> list[Minimum]:
    """Descend from the first start and from the most promising others. The best minimum comes first."""
    starts = np.clip(starts, problem.lower, problem.upper)
    costs = problem.costs(starts)
    order = [int(index) for index in np.argsort(costs, kind="stable") if np.isfinite(costs[index])]
    # The very best starts are often alike, so half of the tries are spread over the next best.
    spread = order[tries // 2 : len(order) // 4 : max(len(order) // (2 * tries), 1)][: tries // 2]
    given = [0] if 0 in order else []
    chosen = dict.fromkeys(given + order[: tries - len(spread)] + spread)
    rough = [descend(problem, starts[index], 40) for index in chosen]
    best = sorted(rough, key=lambda minimum: minimum.cost)[:3]
    minima = [descend(problem, minimum.values, 400) for minimum in best] + [m for m in rough if m.converged]
    if not minima:
        return []
    least = min(minimum.cost for minimum in minima)
    tie = least * (1 + 1e-7) + 1e-24 * float(problem.observed @ problem.observed)
    # Among equally good answers, that from the user's own start is the least surprising.
    if 0 in order and rough[0].cost <= tie:
        minima.insert(0, descend(problem, rough[0].values, 400))
    return sorted(minima, key=lambda minimum: (max(minimum.cost, tie), not minimum.converged))


def descend(problem: Problem, start: Array, evaluations: int) -> Minimum:
    from scipy.optimize import least_squares

    # In units of the start and of the data, the tolerances mean the same whatever the user's units.
    units = np.where(np.abs(start) < 1e-12, 1.0, np.abs(start))
    size = float(np.abs(problem.observed).max()) or 1.0

    def residuals(scaled: Array) -> Array:
        found: Array = problem.residuals((scaled * units)[None])[0] / size
        return np.clip(np.nan_to_num(found, nan=_FAR), -_FAR, _FAR)

    with np.errstate(all="ignore"):
        try:
            result = least_squares(
                residuals,
                start / units,
                lambda scaled: problem.jacobian(scaled * units) * units / size,
                bounds=(problem.lower / units, problem.upper / units),
                ftol=1e-13,
                xtol=1e-12,
                gtol=1e-15,
                max_nfev=evaluations,
            )
        except (ValueError, np.linalg.LinAlgError):
            return Minimum(start, float(problem.costs(start[None])[0]), converged=False)
    values = result.x * units
    return Minimum(values, float(problem.costs(values[None])[0]), converged=result.status > 0)


def starts_from_scales(given: Sequence[float | None], scales: Sequence[float], count: int) -> Array:
    """Starts for a formula: a parameter is often about 1, or the size of a column, or its reciprocal."""
    random = np.random.default_rng(0)
    sizes = np.array([1.0, *(abs(scale) for scale in scales if scale)])
    shape = (count, len(given))
    starts = random.choice(sizes, shape) ** random.choice([1, 1, -1], shape)
    starts /= np.where(random.random(shape) < 0.15, random.choice(sizes, shape), 1)
    starts *= np.exp(random.normal(0, 1, shape) * random.choice([0.1, 0.5, 1.5], shape))
    starts *= random.choice([1, 1, 1, -1], shape)
    starts[0] = 1
    for column, value in enumerate(given):
        if value is not None:
            starts[: count // 2, column] = value
    return np.asarray(starts, float)


def starts_around(values: Array, ranges: Sequence[tuple[float, float] | None], count: int) -> Array:
    """Starts for a model: its own values, then values in the plausible ranges or of like size."""
    random = np.random.default_rng(0)
    shape = (count, len(values))
    spread = np.exp(random.normal(0, 1, shape) * random.choice([0.3, 1, 3], shape))
    starts = np.where(values == 0, 0.1, values) * spread
    for column, bounds in enumerate(ranges):
        if bounds is not None:
            starts[::2, column] = random.uniform(*bounds, len(starts[::2]))
    starts[0] = values
    return np.asarray(starts)
