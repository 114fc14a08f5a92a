"""λ and elasticities of many matrices at once. The last two axes are the matrix; NaN is undefined."""

import numpy as np

from ..core import tolerances as tol
from ..core.undefined import Array, Undefined
from .spectrum import Spectrum

_LARGEST_TRUSTED = 30  # stages; above it a general eigenvalue routine can be far out


def growth_rates(matrices: Array) -> Array:
    """The dominant eigenvalue of each matrix."""
    stack, valid = _stack(matrices)
    rates = _dominant(stack)[0]
    return np.where(valid, rates, np.nan).reshape(matrices.shape[:-2])


def elasticities(matrices: Array) -> tuple[Array, Array]:
    """λ and the matrix of its elasticities, for each matrix."""
    stack, valid = _stack(matrices)
    rates, doubtful = _dominant(stack)
    safe_rates = np.where(doubtful, 1, rates)[:, None, None]
    standard = np.where(doubtful[:, None, None], 0, stack / safe_rates)
    # Just above the eigenvalue the inverse is all but w vᵀ, and squaring it removes what is left.
    inverse = np.linalg.inv((1 + tol.SAME_ARITHMETIC) * np.eye(stack.shape[-1]) - standard)
    shares = (inverse @ inverse).swapaxes(1, 2) * standard
    with np.errstate(invalid="ignore"):
        shares /= shares.sum(axis=(1, 2), keepdims=True)
    for index in np.flatnonzero(doubtful & valid):
        try:
            shares[index] = Spectrum(stack[index]).elasticity
        except Undefined:
            shares[index] = np.nan
    return np.where(valid, rates, np.nan).reshape(matrices.shape[:-2]), shares.reshape(matrices.shape)


def _stack(matrices: Array) -> tuple[Array, np.ndarray]:
    stack = np.asarray(matrices, dtype=float).reshape(-1, *matrices.shape[-2:])
    valid = np.asarray((np.isfinite(stack) & (stack >= 0)).all(axis=(1, 2)))
    return np.where(valid[:, None, None], stack, 0), valid


def _dominant(stack: Array) -> tuple[Array, np.ndarray]:
    """Each λ, and whether it needed the careful method: a long life cycle, 0, or nearly repeated."""
    if stack.shape[-1] == 1:
        return stack[:, 0, 0], stack[:, 0, 0] == 0
    if stack.shape[-1] > _LARGEST_TRUSTED:
        rates, doubtful = np.zeros(len(stack)), np.ones(len(stack), dtype=bool)
    else:
        eigenvalues = np.linalg.eigvals(stack)
        rates = eigenvalues.real.max(axis=1)
        doubtful = (np.abs(eigenvalues - rates[:, None]) <= tol.ROUGH * rates[:, None]).sum(axis=1) > 1
    for index in np.flatnonzero(doubtful & stack.any(axis=(1, 2))):
        try:
            rates[index] = Spectrum(stack[index]).growth
        except Undefined:
            rates[index] = np.nan
    return rates, doubtful
