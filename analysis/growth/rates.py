"""The one way to λ for given parameter values, whether there is one set of them or a million."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsl.ir.evaluator import Evaluator, aligned
from ..core import tolerances as tol
from ..core.dynamics import Dynamics
from ..core.matrices import MOST_DENSE
from ..core.tape import Tape
from ..core.undefined import Array, Undefined
from . import batched
from .low_density import LowDensity

_NUMBERS_AT_ONCE = 4_000_000


class Alike(NamedTuple):
    """Sets that share one limit at low density, which is None where they have none.

    `low` is for the first of them. With `matrices`, there is one for each set. Without, there is one set.
    """

    rows: NDArray[np.intp]
    low: LowDensity | None
    matrices: Array | None = None


def growth_rates(dynamics: Dynamics, sets: Mapping[str, ArrayLike]) -> Array:
    """λ per step for each set of values, given as arrays by label. NaN where it is undefined."""
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in sets.values()), np.empty(()))
    columns = {label: array.ravel() for label, array in zip(sets, arrays, strict=False)}
    rates = np.full(arrays[0].size, np.nan)
    for rows, low, matrices in alike(dynamics, columns, len(rates)):
        with suppress(Undefined):
            if matrices is not None:
                rates[rows] = batched.growth_rates(matrices) ** (1 / dynamics.period)
            elif low is not None:
                rates[rows] = low.growth
    return rates.reshape(arrays[0].shape)


def alike(dynamics: Dynamics, columns: Mapping[str, Array], count: int) -> Iterator[Alike]:
    """One limit at low density serves all the sets on which its premises hold, and those go together."""
    waiting = np.arange(count)
    while len(waiting):
        found = Alike(waiting[:1], None)
        with suppress(Undefined):
            low = LowDensity(
                dynamics, {label: float(column[waiting[0]]) for label, column in columns.items()}
            )
            found = Alike(waiting[:1], low)
            size = len(low.variables)
            if len(waiting) > 1 and low.is_plainly_linear and not low.signed.any() and size <= MOST_DENSE:
                tape = Tape(low.nodes, low.inputs, low.sample, list(columns))
                # Where the parameters feed a large kernel, each set is quicker on its own.
                if size * tape.size <= _NUMBERS_AT_ONCE:
                    tried = waiting[: max(1, _NUMBERS_AT_ONCE // (size * size + tape.size))]
                    rows = tried[_premises_hold(low, {label: own[tried] for label, own in columns.items()})]
                    found = Alike(rows, low, _matrices(tape, [own[rows] for own in columns.values()], size))
        yield found
        waiting = np.setdiff1d(waiting, found.rows, assume_unique=True)


def _premises_hold(low: LowDensity, columns: Mapping[str, Array]) -> NDArray[np.bool_]:
    """For each set, whether every decision in the limit goes as it did for the first."""
    count = len(next(iter(columns.values())))
    values = {**low.values, **{label: column[:, None] for label, column in columns.items()}}
    sample, holds = Evaluator(values, low.trial_state(), cancelling=True), np.ones(count, dtype=bool)
    for node, is_exact in low.limit.premises:
        by_set = np.moveaxis(aligned(sample(node), node.axes, node.axes, 2), -2, 0)
        outcomes = (by_set if is_exact else np.sign(by_set)).reshape(len(by_set), -1)
        holds &= (outcomes == outcomes[0]).all(axis=1)
    holds[0] = True
    return holds


def _matrices(tape: Tape, columns: list[Array], size: int) -> Array:
    """The matrix for each set, where the limit is plainly linear."""
    slopes = tape.slopes(np.column_stack([np.ones((len(columns[0]), size)), *columns]), range(size))[1]
    return np.where((slopes < 0) & (slopes > -tol.NOISE), 0, slopes)
