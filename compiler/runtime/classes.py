"""Arrays with an axis for each dimension, before those of parameter sets, replicates and cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ...dsl.ir.arrays import spread


def by_level(values: Any) -> Any:
    """Values by level that are the same in every parameter set, replicate and cell."""
    return np.asarray(values, dtype=float)[..., None, None, None]


def with_axes(value: Any, count: int = 0) -> Any:
    """A value that has no dimensions, with `count` axes of length 1 for them."""
    return np.reshape(value, (1,) * (count + 3 - np.ndim(value)) + np.shape(value))


def labels_of(name: str, *levels: Sequence[str]) -> list[str]:
    """The label of each class, such as 'seeds[top, aa]'."""
    return [f"{name}[{', '.join(own)}]" for own in product(*levels)]


def table_of(parameters: Mapping[str, Any], name: str, *levels: Sequence[str]) -> Any:
    """A parameter with dimensions, from the values of its labels. One that is not listed is 0."""
    entries = [parameters.get(label, 0.0) for label in labels_of(name, *levels)]
    runs = np.broadcast_shapes((1, 1, 1), *{getattr(entry, "shape", ()) for entry in entries})
    if any(getattr(entry, "shape", ()) for entry in entries):
        entries = [np.broadcast_to(entry, runs) for entry in entries]
    return np.reshape(np.array(entries, dtype=float), (*map(len, levels), *runs))


def each_class(function: Callable[..., Any], shape: tuple[int, ...], *operands: Any, **options: Any) -> Any:
    """What a function gives for each class. A list holds an operand for each class in order."""
    count = math.prod(shape)

    def by_class(operand: Any) -> Any:
        if isinstance(operand, list):
            return operand
        if np.ndim(operand) <= 3:
            return [operand] * count
        return spread(operand, *shape).reshape(count, *operand.shape[len(shape) :])

    results = [np.array(function(*own, **options)) for own in zip(*map(by_class, operands), strict=True)]
    runs = np.broadcast_shapes((1, 1, 1), *{result.shape for result in results})
    return np.reshape([np.broadcast_to(result, runs) for result in results], (*shape, *runs))


def by_label(values: Mapping[str, Any], levels: Mapping[str, Sequence[Sequence[str]]]) -> dict[str, Any]:
    """A copy of each value, with one for each class of those that have `levels`."""
    labelled = {}
    for name, value in values.items():
        if name not in levels:
            labelled[name] = value + np.float64(0)
            continue
        rows = np.array(value, dtype=float).reshape(-1, *value.shape[-3:])
        for label, row in zip(labels_of(name, *levels[name]), rows, strict=True):
            labelled[label] = row if row.size > 1 else row.flat[0]
    return labelled
