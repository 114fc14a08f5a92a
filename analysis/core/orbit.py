"""Follows a map from a start. Every search for where a model goes is built on this."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .undefined import Array

# From [point, variable] to the same, one pass later.
Map = Callable[[Array], Array]


def orbit(step: Map, start: Array) -> Iterator[Array]:
    """The image of the start, the image of that, and so on for ever. It may be one point or many."""
    points = np.atleast_2d(start)
    while True:
        with np.errstate(all="ignore"):
            points = step(points)
        yield points if start.ndim == 2 else points[0]


def path(step: Map, start: Array, passes: int) -> Array:
    """The first images, along a first axis."""
    return np.array(list(islice(orbit(step, start), passes)))


def after(step: Map, start: Array, passes: int) -> Array:
    return next(islice(orbit(step, start), passes - 1, None))


def log_growth(
    step: Map, start: Array, counted: NDArray[np.bool_], signed: NDArray[np.bool_], passes: int
) -> float:
    """The mean log growth of the `counted` variables over the later half of a run.

    After each pass, all but the `signed` ones are scaled back, so that the total stays as it started.
    """
    size, logs = start[counted].sum(), []

    def rescaled(points: Array) -> Array:
        images = step(points)
        logs.append(np.log(growth := images[0, counted].sum() / size))
        return np.where(signed, images, images / growth)

    for _ in islice(orbit(rescaled, start), passes):
        if not np.isfinite(logs[-1]):
            return float(logs[-1])
    return float(np.mean(logs[passes // 2 :]))
