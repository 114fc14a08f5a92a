"""Projection matrices, which are dense up to a size and sparse above it.

SciPy is imported only for large ones, since that takes longer than analysing a small model.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import tolerances as tol
from .undefined import Array, Undefined

# A NumPy array, or a sparse array of SciPy's.
Matrix = Any
Stages = Sequence[int] | NDArray[np.intp]

MOST_DENSE = 1200  # stages
_MOST_PRODUCTS = 5000
_MOST_ARITHMETIC = 2e10


def is_sparse(matrix: Matrix) -> bool:
    return not isinstance(matrix, np.ndarray)


def stored(matrix: Matrix) -> Array:
    """The numbers that a matrix holds. A sparse one leaves out its zeros."""
    values: Array = matrix.data if is_sparse(matrix) else matrix
    return values


def mapped(matrix: Matrix, change: Callable[[Array], Array]) -> Matrix:
    """The matrix with a change made to its entries, which must leave 0 as it is."""
    if not is_sparse(matrix):
        return change(matrix)
    changed = matrix.copy()
    changed.data = change(changed.data)
    changed.eliminate_zeros()
    return changed


def scaled(matrix: Matrix, rows: Array | float = 1.0, columns: Array | float = 1.0) -> Matrix:
    """Each row times its number, and each column times its own."""
    if not is_sparse(matrix):
        return matrix * np.reshape(rows, (-1, 1)) * columns
    result = matrix.tocsr(copy=True)
    result.data *= np.repeat(np.broadcast_to(rows, result.shape[0]), np.diff(result.indptr))
    result.data *= np.broadcast_to(columns, result.shape[1])[result.indices]
    result.eliminate_zeros()
    return result


def block(matrix: Matrix, rows: Stages, columns: Stages | None = None) -> Matrix:
    """Some rows and columns, by default the same ones. A small square block of a sparse matrix is dense."""
    columns = rows if columns is None else columns
    if all(
        np.array_equal(own, np.arange(size)) for own, size in zip((rows, columns), matrix.shape, strict=True)
    ):
        return matrix
    if not is_sparse(matrix):
        return matrix[np.ix_(np.asarray(rows, np.intp), np.asarray(columns, np.intp))]
    part = matrix.tocsr()[np.asarray(rows)][:, np.asarray(columns)]
    return part.toarray() if max(part.shape) <= MOST_DENSE else part


def occupied(matrix: Matrix, axis: int) -> NDArray[np.bool_]:
    """Which columns (for axis 0) or rows (for axis 1) have an entry that is not 0."""
    return np.asarray((matrix != 0).sum(axis=axis) > 0)


def is_thin(matrix: Matrix) -> bool:
    """Whether a sparse matrix has so few entries that factoring it stays cheap."""
    return bool(matrix.nnz <= max(12 * matrix.shape[0], 300_000))


def arnoldi(operator: Any, count: int, work: int, by: str = "LR") -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The eigenvalues furthest right (or, by 'LM', largest) and their vectors; None if they are not found.

    `work` is about how many multiplications one product with the operator takes.
    """
    from scipy.sparse.linalg import ArpackError, eigs

    size = operator.shape[0]
    width = min(size, 30)
    rounds = int(min(_MOST_PRODUCTS, _MOST_ARITHMETIC / (work + 4 * width * size)) / (width - count)) + 1
    start = np.random.default_rng(0).uniform(0.5, 1, size)
    try:
        values, vectors = eigs(operator, count, which=by, v0=start, ncv=width, maxiter=rounds, tol=tol.NOISE)
    except ArpackError:
        return None
    return values, vectors


def iterated(system: Matrix, right: Array) -> Array:
    """The solution of a large sparse system, by GMRES."""
    from scipy.sparse.linalg import gmres

    solution, failed = gmres(system, right, rtol=tol.NOISE, atol=0, restart=60, maxiter=_MOST_PRODUCTS // 60)
    if failed:
        raise Undefined("the life cycle is too large, and too slow to mix, to be solved")
    return np.asarray(solution)
