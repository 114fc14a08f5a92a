"""Filling the gaps in a series."""

import numpy as np

from .rows import Floats


def interpolated(values: Floats, axis: int, longest: int) -> Floats:
    """Each run of at most `longest` NaNs along the axis, replaced by the line between its two neighbours."""
    series = np.moveaxis(values, axis, -1)
    size = series.shape[-1]
    positions, is_known = np.arange(size), ~np.isnan(series)
    before = np.maximum.accumulate(np.where(is_known, positions, -1), axis=-1)
    after = np.minimum.accumulate(np.where(is_known, positions, size)[..., ::-1], axis=-1)[..., ::-1]
    is_short = ~is_known & (before >= 0) & (after < size) & (after - before - 1 <= longest)
    left, right = (np.take_along_axis(series, at.clip(0, size - 1), -1) for at in (before, after))
    line = left + (right - left) * (positions - before) / np.maximum(after - before, 1)
    return np.moveaxis(np.where(is_short, line, series), -1, axis)
