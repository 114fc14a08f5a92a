"""Arithmetic on arrays that have an axis for each dimension, followed by the axes of runs.

The evaluator calls these, and compiled models hold a copy, so this file imports only NumPy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

# Two numbers that differ by less than this share differ through rounding alone.
RELATIVE_ROUNDING = 1e-14


def snap(value: Any, target: Any) -> Any:
    """The target where the value differs from it by rounding alone, so that 1 - 0.7 - 0.3 is 0."""
    return np.where(np.abs(value - target) < RELATIVE_ROUNDING * np.abs(target), target, value)[()]


def align(values: Any, *order: int | None) -> Any:
    """The array with its leading axes in this order. None adds an axis of length 1."""
    own = [axis for axis in order if axis is not None]
    turned = np.transpose(values, (*own, *range(len(own), np.ndim(values))))
    return turned[tuple(None if axis is None else slice(None) for axis in order)]


def spread(values: Any, *sizes: int) -> Any:
    """The array repeated along its leading axes, up to these lengths."""
    return np.broadcast_to(values, (*sizes, *np.shape(values)[len(sizes) :]))


def pick(position: Any, *options: Any) -> Any:
    """options[position], where either may differ between classes, replicates and cells."""
    if not any(np.ndim(option) for option in options):
        return np.array(options, dtype=float).take(np.asarray(position).astype(np.intp))
    if np.ndim(position) == 0:
        shape = np.broadcast_shapes(*map(np.shape, options))
        return np.array(np.broadcast_to(options[int(position)], shape), dtype=float)
    chosen = options[0]
    for number, option in enumerate(options[1:], start=1):
        chosen = np.where(position == number, option, chosen)
    return chosen


def lookup(series: Any, position: Any) -> Any:
    """The values of a series, which runs along the last axis, at a position. NaN past its end."""
    places = np.nan_to_num(position, nan=-1).astype(np.intp)
    inside = (places >= 0) & (places < series.shape[-1])
    return np.where(inside, series[..., np.where(inside, places, 0)], np.nan)[()]


def _whole_numbers(positions: Sequence[Any], runs: int) -> tuple[list[Any], bool]:
    """The positions as integers, and whether they are the same in every run. Then they lose those axes."""
    places = [np.asarray(position).astype(np.intp) for position in positions]
    own = [place.shape[: max(place.ndim - runs, 0)] for place in places]
    if all(place.size == math.prod(shape) for place, shape in zip(places, own, strict=True)):
        return [place.reshape(shape) for place, shape in zip(places, own, strict=True)], True
    return places, False


def gather(values: Any, *positions: Any) -> Any:
    """The values at a position on each leading axis. Positions are arrays over the result's axes."""
    runs = values.shape[len(positions) :]
    places, are_shared = _whole_numbers(positions, len(runs))
    return values[tuple(places)] if are_shared else values[(*places, *np.ix_(*map(range, runs)))]


def scatter(values: Any, sizes: Sequence[int], leading: int, *positions: Any) -> Any:
    """Adds each value into an array of zeros, at a position on each axis.

    The first `leading` axes of the values are those of the positions, and the result has `sizes` in their
    place.
    """
    others = values.shape[leading:]
    places = [np.asarray(position).astype(np.intp) for position in positions]
    flat = np.ravel_multi_index([place.reshape(place.shape[:leading]) for place in places], sizes)
    flat = np.broadcast_to(flat, values.shape[:leading]).ravel()
    result = np.zeros((math.prod(sizes), *others))
    rows = values.reshape(len(flat), *others)
    _, first = np.unique(flat, return_index=True)
    result[flat[first]] = rows[first]
    if len(first) < len(flat):
        np.add.at(result, np.delete(flat, first), np.delete(rows, first, axis=0))
    return result.reshape(*sizes, *others)


def contract(axes: str, first: Any, second: Any) -> Any:
    """A sum of products, with `axes` written as for einsum: 'ij,j->i'. Zero times anything is zero."""
    result = _matrix_product(axes, first, second)
    if math.isfinite(np.add.reduce(result, axis=None)):
        return result
    first_sound, second_sound = np.isfinite(first), np.isfinite(second)
    if first_sound.all() and second_sound.all():
        return result
    unsound = _matrix_product(axes, 1.0 * ~first_sound, 1.0 * (second != 0))
    unsound = unsound + _matrix_product(axes, 1.0 * (first != 0), 1.0 * ~second_sound)
    sound = _matrix_product(axes, np.where(first_sound, first, 0.0), np.where(second_sound, second, 0.0))
    return np.where(unsound > 0, result, sound)


def _matrix_product(axes: str, first: Any, second: Any) -> Any:
    operands, kept = axes.split("->")
    left, right = operands.split(",")
    # Axes of runs are labelled with digits. One of length 1 is left out of the operand that has it.
    runs = "0123456789"[: first.ndim - len(left)]
    left, right, kept = left + runs, right + runs, kept + runs
    sizes = dict.fromkeys(left + right, 1)
    for own, operand in ((left, first), (right, second)):
        sizes |= {axis: size for axis, size in zip(own, operand.shape, strict=True) if size != 1}
    in_first = {axis for axis, size in zip(left, first.shape, strict=True) if size != 1}
    in_second = {axis for axis, size in zip(right, second.shape, strict=True) if size != 1}
    shared = [axis for axis in kept if axis in in_first and axis in in_second]
    rows = [axis for axis in kept if axis in in_first and axis not in in_second]
    columns = [axis for axis in kept if axis not in in_first]
    summed = [axis for axis in left if axis not in kept]

    def matrices(operand: Any, own: str, *groups: list[str]) -> Any:
        order = [own.index(axis) for group in groups for axis in group if axis in own]
        turned = operand.transpose(*order, *(at for at in range(len(own)) if at not in order))
        return turned.reshape([math.prod(sizes[axis] for axis in group) for group in groups])

    product = matrices(first, left, shared, rows, summed) @ matrices(second, right, shared, summed, columns)
    order = [*shared, *rows, *columns]
    return product.reshape([sizes[axis] for axis in order]).transpose([order.index(axis) for axis in kept])
