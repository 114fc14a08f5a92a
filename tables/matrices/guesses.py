"""What a bare projection matrix suggests about itself."""

from collections.abc import Sequence

import numpy as np

from ..rows import Floats, Mask

# Published survival columns often add up to a little over 1 through rounding.
_MOST_SURVIVAL = 1.015

SPLIT_RULE = (
    "The split into survival and reproduction is guessed. Reproduction is the rest of the first row after "
    "its first entry, any entry above 1, and the topmost entries of a column whose survival would pass 1."
)
SPLIT_DEPENDENTS = (
    "R0, generation time, life expectancy, age at first reproduction and demographic chance depend on "
    "this guess; λ, stable stages, reproductive value, sensitivity and elasticity do not."
)


def guess_reproduction(matrices: Sequence[Floats]) -> Mask:
    """The entries that SPLIT_RULE takes for reproduction in any of the matrices.

    Only entries above the diagonal, and the very first, count as topmost: those below are growth.
    """
    size = len(matrices[0])
    born = np.asarray(np.any([values > 1 for values in matrices], axis=0))
    born[0, 1:] = True
    may_be_topmost = np.triu(np.ones((size, size), bool), 1)
    may_be_topmost[0, 0] = True
    for values in matrices:
        survival_from_here_down = np.cumsum(np.where(born, 0, values)[::-1], axis=0)[::-1]
        born |= may_be_topmost & (survival_from_here_down > _MOST_SURVIVAL)
    return born


def looks_transposed(values: Floats, survival_only: bool = False) -> str | None:
    """Why the rows, rather than the columns, seem to be the source stages; None if they do not."""
    size = len(values)
    turned = values.T
    if survival_only:
        if turned.sum(axis=1).max() > _MOST_SURVIVAL >= values.sum(axis=1).max():
            return "survival adds up to more than 1 down a column, but never along a row"
        return None
    if size > 2 and _has_leslie_form(values):
        return None  # Where age classes widen, survival into the next can pass 1.
    below, above = (int(np.tril(own > 1, -1).sum()) for own in (values, turned))
    if size == 2 and values[0][0] > 1 and values[1][1] > 0:
        return None  # An annual with a seed bank: either stage may come first.
    if below or above:
        return "its entries above 1 lie below the diagonal, where growth should be" if below > above else None
    if size > 2 and _life_cycle_shape(turned) > _life_cycle_shape(values) + 1:
        return "its first column looks like fecundity, and growth seems to run above the diagonal"
    return None


def _life_cycle_shape(values: Floats) -> int:
    """Counts steps to the next stage, and entries by which late stages feed the first."""
    return int((values.diagonal(-1) > 0).sum() + (values[0, 2:] > 0).sum())


def _has_leslie_form(values: Floats) -> bool:
    """Each class leads to the next, and below the first row nothing else does more than stay."""
    return bool(values.diagonal(-1).all() and np.array_equal(values[1:], np.tril(np.triu(values, -1))[1:]))
