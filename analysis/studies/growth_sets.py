"""λ, its elasticities and the measures of a life cycle, for many parameter sets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...dsl.ir.nodes import parameter_labels
from ..core import tolerances as tol
from ..core.dynamics import Dynamics
from ..core.tape import Tape
from ..core.undefined import Array, Notes, Undefined
from ..growth import batched
from ..growth.demography import demography
from ..growth.gradient import Gradient, whole_number_parameters
from ..growth.low_density import LowDensity
from ..growth.rates import alike, growth_rates
from .measured import Measured
from .runs import Runs
from .sets import Sets

# How many sets, and how many entries of their matrices, go between two reports of progress.
_SETS_AT_ONCE, _ENTRIES_AT_ONCE = 20_000, 2_000_000
_REASONS_SOUGHT = 20


def measure_growth(dynamics: Dynamics, sets: Sets, names: Sequence[str], into: Measured, runs: Runs) -> None:
    """Fills in λ for every set, under each of these names."""
    count = min(_SETS_AT_ONCE, max(1, _ENTRIES_AT_ONCE // len(dynamics.variables) ** 2))
    for first in range(0, len(sets), count):
        part = sets[first : first + count]
        rates = growth_rates(dynamics, part.columns).reshape(len(part))
        keep_growth(dynamics, part, rates, names, into)
        runs.tell((first + len(part)) / len(sets))


def keep_growth(dynamics: Dynamics, sets: Sets, rates: Array, names: Sequence[str], into: Measured) -> None:
    """Records these values of λ, with the reason for any that is undefined."""
    for name in names:
        into.put(name, sets.rows, rates)
    lacking = sets[np.isnan(rates)]
    reason = "a rate is negative or not a number"
    for at in range(min(len(lacking), _REASONS_SOUGHT) if names else 0):
        try:
            _ = LowDensity(dynamics, lacking.values(at)).growth
        except Undefined as why:
            reason = str(why)
        into.undefined(names, lacking.rows[at : None if at + 1 == _REASONS_SOUGHT else at + 1], reason)


def _alike(dynamics: Dynamics, sets: Sets) -> Iterator[tuple[Sets, LowDensity | None, Array | None]]:
    """Sets that share one limit at low density, with their matrices; or a single set, without."""
    for rows, low, matrices in alike(dynamics, sets.columns, len(sets)):
        yield sets[rows], low, matrices


def matrix_elasticities(dynamics: Dynamics, sets: Sets) -> Iterator[tuple[Sets, Array, list[str], Array]]:
    """For each group of sets: λ, the labels of the matrix, and [set, to, from] the elasticities of λ."""
    for part, low, matrices in _alike(dynamics, sets):
        rates, labels, shares = np.full(len(part), np.nan), list[str](), np.empty((len(part), 0, 0))
        with suppress(Undefined):
            if low is not None and matrices is not None:
                per_cycle, whole = batched.elasticities(matrices)
                rates = per_cycle ** (1 / dynamics.period)
                labels, shares = low.labels, whole[:, low.rows][:, :, low.rows]
            elif low is not None:
                rates[0] = low.growth
                if (found := demography(low, Notes()).get("elasticity")) is not None:
                    labels, shares = low.labels, found[None]
        yield part, rates, labels, shares


def parameter_elasticities(
    dynamics: Dynamics, sets: Sets, labels: Sequence[str]
) -> Iterator[tuple[Sets, Array]]:
    """The elasticity of λ to these numbers moved together, which is the sum of their own."""
    for part, low, matrices in _alike(dynamics, sets):
        shares = np.full(len(part), np.nan)
        if low is not None and matrices is not None:
            shares = _by_eigenvectors(low, part, matrices, labels)
        for at in np.flatnonzero(np.isnan(shares)).tolist() if low is not None else ():
            with suppress(Undefined):
                own = LowDensity(dynamics, part.values(at))
                slopes = Gradient(own).by_parameter()
                moved = [label for label in labels if own.values.get(label)]
                shares[at] = sum(slopes[label] * own.values[label] for label in moved) / own.growth
        yield part, shares


def _by_eigenvectors(low: LowDensity, sets: Sets, matrices: Array, labels: Sequence[str]) -> Array:
    """θ vᵀ(∂A/∂θ)w / (λ vᵀw). NaN where λ may have no slope, which needs the careful method."""
    shares = np.full(len(sets), np.nan)
    powers = parameter_labels(premise.node for premise in low.limit.premises if premise.exact)
    abrupt = whole_number_parameters(low.nodes) | low.dynamics.timing.pacing
    if set(labels) & (abrupt | set(powers)):
        return shares
    rates, entries = batched.elasticities(matrices)
    sound = np.isfinite(entries).all(axis=(1, 2)) & (rates > 0)
    standard = matrices[sound] / rates[sound, None, None]
    sound[sound] = simple = (np.abs(np.linalg.eigvals(standard) - 1) < tol.ROUGH).sum(axis=1) == 1
    # Just above the eigenvalue the inverse is all but w vᵀ, and squaring it removes what is left.
    inverse = np.linalg.inv((1 + tol.SAME_ARITHMETIC) * np.eye(matrices.shape[-1]) - standard[simple])
    outer = inverse @ inverse
    mix, value = outer.sum(axis=2), outer.sum(axis=1)
    mix /= mix.sum(axis=1, keepdims=True)
    used = set(parameter_labels(low.nodes))
    moved = [label for label in labels if label in used]
    varied = list(dict.fromkeys([*moved, *sets.columns]))
    values: dict[str, float | Array] = {**low.values, **sets[sound].columns}
    points = np.column_stack([mix, *(np.broadcast_to(values[label], len(mix)) for label in varied)])
    by = range(len(low.variables), len(low.variables) + len(moved))
    slopes = Tape(low.nodes, low.inputs, low.sample, varied).slopes(points, by)[1]
    change = np.einsum("si,sip,sp->s", value, slopes, points[:, by])
    shares[sound] = change / (value * mix).sum(axis=1) / rates[sound] / low.dynamics.period
    return shares


def measure_life_cycle(
    dynamics: Dynamics, sets: Sets, kinds: dict[str, str], into: Measured, runs: Runs
) -> None:
    """R0 and the like, a set at a time. `kinds` gives each output's key in an analysis."""
    for at in range(len(sets)):
        rows, found = sets.rows[at : at + 1], {}
        reason = "the life cycle does not define it there (`analyse` says why)"
        try:
            found = demography(LowDensity(dynamics, sets.values(at)), Notes())
        except Undefined as why:
            reason = str(why)
        for name, kind in kinds.items():
            if found.get(kind) is None:
                into.undefined([name], rows, reason)
            else:
                into.put(name, rows, np.array(found[kind]))
        runs.tell((at + 1) / len(sets))
