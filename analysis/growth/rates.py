"""λ alone, for one set of parameter values or for many at once."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.dynamics import Dynamics
from ..core.tape import Sample, Tape
from ..core.undefined import Array, Undefined
from . import batched
from .gradient import parameters_in
from .low_density import LowDensity


def growth_rates(dynamics: Dynamics, sets: Mapping[str, ArrayLike]) -> Array:
    """λ per step for each set of values, given as arrays by label. NaN where it is undefined.

    One limit at low density serves all the sets on which its premises hold, and those go through together.
    """
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in sets.values()), np.empty(()))
    columns = {label: array.ravel() for label, array in zip(sets, arrays, strict=False)}
    rates = np.full(arrays[0].size, np.nan)
    waiting = np.arange(len(rates))
    while len(waiting):
        together = np.arange(len(waiting)) == 0
        try:
            low = LowDensity(
                dynamics, {label: float(column[waiting[0]]) for label, column in columns.items()}
            )
            if len(waiting) == 1 or low.signed.any() or not low.is_plainly_linear:
                rates[waiting[0]] = low.growth
            else:
                together |= premises_hold(low, {label: column[waiting] for label, column in columns.items()})
                chosen = {label: column[waiting[together]] for label, column in columns.items()}
                rates[waiting[together]] = batched.growth_rates(matrices(low, chosen)) ** (
                    1 / dynamics.period
                )
        except Undefined:
            pass
        waiting = waiting[~together]
    return rates.reshape(arrays[0].shape)


def premises_hold(low: LowDensity, columns: Mapping[str, Array]) -> NDArray[np.bool_]:
    """For each set, whether every decision in the limit goes as it did for the first."""
    count = len(next(iter(columns.values())))
    sample = Sample(
        {**low.values, **{label: column[:, None] for label, column in columns.items()}}, low.trial_state()
    )
    holds = np.ones(count, dtype=bool)
    for premise in low.limit.premises:
        values = np.atleast_2d(sample(premise.node))
        outcomes = values if premise.exact else np.sign(values)
        holds &= (outcomes == outcomes[0]).all(axis=1)
    return holds


def matrices(low: LowDensity, columns: Mapping[str, Array]) -> Array:
    """The matrix for each set, where the limit is plainly linear and its premises hold."""
    count = len(next(iter(columns.values())))
    varied = [node for node in parameters_in(low.nodes) if node.data in columns]
    tape = Tape(low.nodes, [*low.inputs, *varied], low.values)
    points = np.column_stack([np.ones((count, len(low.inputs))), *(columns[node.data] for node in varied)])
    slopes = tape.slopes(points, range(len(low.inputs)))[1]
    return np.where((slopes < 0) & (slopes > -1e-13), 0, slopes)
