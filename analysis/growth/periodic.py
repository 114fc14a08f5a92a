"""Matrices that act in turn: the phases of a step, or the steps of a rotation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.undefined import Array
from .spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Season:
    """One matrix of a cycle. The vectors are those at its start."""

    stable_stage: Array
    reproductive_value: Array
    sensitivity: Array
    elasticity: Array


def product(matrices: Sequence[Array]) -> Array:
    """The matrix of the whole cycle, the first acting first. Leading axes are batches."""
    whole = matrices[0]
    for matrix in matrices[1:]:
        with np.errstate(all="ignore"):
            whole = matrix @ whole
    return whole


def structures(matrices: Sequence[Array], first: Array) -> list[Array]:
    """The shares of the stages as each season starts."""
    shares = [first]
    for matrix in matrices[:-1]:
        following = matrix @ shares[-1]
        shares.append(following / following.sum())
    return shares


def seasons(matrices: Sequence[Array], cycle: Spectrum) -> list[Season]:
    """Structure in each season, and the sensitivity of the cycle's eigenvalue to that season's entries.

    `cycle` is the spectrum of their product. Each season's elasticities sum to 1.
    """
    shares = structures(matrices, cycle.stable_stage)
    value = cycle.left
    found = []
    for matrix, structure in zip(reversed(matrices), reversed(shares), strict=True):
        relative = np.outer(value, structure) / (value @ matrix @ structure)
        value = value @ matrix
        value = value / value[np.flatnonzero(value)[0]]
        found.append(Season(structure, value, relative * cycle.growth, relative * matrix))
    return found[::-1]


def unrolled(matrices: Sequence[Array]) -> Array:
    """One matrix on (position in the cycle, stage) that takes a single step, so time stays in steps."""
    count, size = len(matrices), len(matrices[0])
    whole = np.zeros((count, size, count, size))
    for position, matrix in enumerate(matrices):
        whole[(position + 1) % count, :, position, :] = matrix
    return whole.reshape(count * size, count * size)
