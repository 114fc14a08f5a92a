"""Means over replicates and their uncertainty. The last axis is the replicate, and NaN is undefined."""

from statistics import NormalDist

import numpy as np

from ...engine.recording import mean_where_defined
from ..core import tolerances as tol
from ..core.undefined import Array
from .result import Interval

CONFIDENCE = 0.95
_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


def mean(values: Array) -> Array:
    return mean_where_defined(values, -1)


def sd(values: Array) -> Array:
    count = (~np.isnan(values)).sum(axis=-1)
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(values - mean(values)[..., None])
        # Scaled first, so that the squares of a vast population do not overflow.
        scale = np.maximum(np.abs(gaps).max(axis=-1), tol.TINY)
        spread = scale * np.sqrt(((gaps / scale[..., None]) ** 2).sum(axis=-1) / (count - 1))
    alike = np.fmax.reduce(values, axis=-1) == np.fmin.reduce(values, axis=-1)
    return np.where(count > 1, np.where(alike, 0.0, spread), np.nan)


def margin(values: Array) -> Array:
    """Half the width of Student's confidence interval for the mean."""
    if values.shape[-1] == 1:
        return np.full(values.shape[:-1], np.nan)
    from scipy.special import stdtrit

    count = np.maximum((~np.isnan(values)).sum(axis=-1), 2)
    return np.asarray(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * sd(values) / np.sqrt(count))


def wilson(share: Array, count: int | Array) -> tuple[Array, Array]:
    """Wilson's (1927) interval for a chance, which is sound also where it was seen in no run, or in all."""
    centre = (share + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
    half = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2)) / (1 + _Z**2 / count)
    return np.where(share == 0, 0.0, centre - half), np.where(share == 1, 1.0, centre + half)


def paired(first: Array, second: Array) -> Array:
    """The differences between replicates of the same number. One without chance pairs with them all."""
    count = min(len(first), len(second))
    return first - second if count == 1 else first[:count] - second[:count]


def interval(values: Array) -> Interval | None:
    centre, half = float(mean(values)), float(margin(values))
    return (centre - half, centre + half) if np.isfinite(half) else None


def defined(value: float | Array) -> float | None:
    return float(value) if np.isfinite(value) else None
