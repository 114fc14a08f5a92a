"""The dominant eigenvalue and eigenvector of an irreducible matrix with no negative entry.

A general eigenvalue routine can be far out on a long life cycle, whose stable structure spans hundreds of
orders of magnitude. So its answer is only a first guess here. The matrix is rescaled by the current vector
until its row sums agree: the least and the greatest of them always enclose the eigenvalue
(Collatz and Wielandt), so the result comes with its proof, and every entry of the vector is accurate.

A matrix that is too large to factor goes to Arnoldi's method instead. A positive eigenvector is then the
proof, and its small entries are polished by projecting it forward.
"""

import numpy as np

from ..core import tolerances as tol
from ..core.matrices import Matrix, arnoldi, is_sparse, is_thin, scaled
from ..core.resolvent import Resolvent
from ..core.undefined import Array, Undefined

_TIGHT = 4e-15
_MOST_ROUNDS = 200
_POWER_STEPS = 150
_MOST_POLISHING = 10**9  # multiplications
_FEW_STAGES = 64
_SMALLEST_START = 1e-200


def rescaled(block: Array, log_scale: Array) -> Array:
    """D⁻¹ A D for D = diag(exp(log_scale)), which has the eigenvalues of A."""
    rows, columns = np.nonzero(block)
    result = np.zeros_like(block)
    result[rows, columns] = block[rows, columns] * np.exp(log_scale[columns] - log_scale[rows])
    return result


def perron(block: Matrix, guess: float | None = None) -> tuple[float, Array]:
    """The eigenvalue, and the logarithm of its right eigenvector with the largest entry at 0."""
    if block.shape[0] == 1:
        return float(block[0, 0]), np.zeros(1)
    if is_sparse(block) and not is_thin(block):
        growth, vector = dominant_by_arnoldi(block, block.nnz)
        with np.errstate(divide="ignore"):
            return growth, np.log(_polished(block / growth, vector))
    with np.errstate(all="ignore"):
        vector = _by_powers(block) if block.shape[0] > _FEW_STAGES else np.ones(block.shape[0])
        return _enclosed(scaled(block, 1 / vector, vector), np.log(vector), guess or 0.0)


def _polished(block: Matrix, vector: Array) -> Array:
    """Carries the accuracy of the large entries on to the small. One that is still rounding error is 0."""
    for _ in range(max(10, min(_POWER_STEPS, _MOST_POLISHING // block.nnz))):
        earlier, vector = vector, block @ vector
        if (is_steady := np.abs(vector - earlier) <= tol.SAME_METHOD * vector).all():
            break
    return np.where(is_steady | (vector > tol.NOISE), vector, 0.0)


def _by_powers(block: Matrix) -> Array:
    """A start for the vector, which for most kernels is already close."""
    vector = np.ones(block.shape[0])
    for step in range(_POWER_STEPS):
        image = block @ vector
        if not (image := image / image.max()).min() > _SMALLEST_START:
            break
        if step % 10 == 0 and np.ptp(image / vector) < _TIGHT / 4:
            return np.asarray(image)
        vector = image
    return vector


def _enclosed(matrix: Matrix, log_vector: Array, guess: float) -> tuple[float, Array]:
    floor, gap = 0.0, np.inf
    like = Resolvent(matrix, 2 * float(matrix.sum(axis=1).max())) if is_sparse(matrix) else None
    for attempt in range(_MOST_ROUNDS):
        sums = matrix.sum(axis=1)
        low, high = float(sums.min()), float(sums.max())
        earlier_gap, gap = gap, (high - low) / high
        if gap < _TIGHT or earlier_gap / 2 < gap < tol.NEGLIGIBLE:
            break
        floor = max(floor, low)
        if attempt < 2 and floor <= guess * (1 + tol.SAME_ARITHMETIC) <= high:
            shift = guess * (1 + tol.SAME_ARITHMETIC)
        elif high > floor * (1 + 1e-3):
            shift = float(np.sqrt(floor) * np.sqrt(high)) if floor else high / 1e3
        else:
            shift = high * (1 + tol.ARITHMETIC)
        update = _positive_solution(matrix, shift, like)
        if update is None:
            # The shift is below the eigenvalue, or too near it; one above every row sum is always safe.
            floor = max(floor, min(shift, high))
            update = _positive_solution(matrix, high * (1 + max(gap, tol.NOISE) * 1e-3), like)
        if update is None:
            break
        log_vector = log_vector + np.log(update)
        matrix = scaled(matrix, 1 / update, update)
    if not gap < tol.SETTLED:
        raise Undefined("the rates differ by too many orders of magnitude to work out λ reliably")
    # The guess is often exact where the bounds are not: 1.5 rather than 1.5000000000000002.
    root = guess if low <= guess <= high else (low + high) / 2
    return root, log_vector - log_vector.max()


def _positive_solution(matrix: Matrix, shift: float, like: Resolvent | None) -> Array | None:
    """(shift·I − A)⁻¹ 1, which is positive exactly when the shift exceeds the dominant eigenvalue."""
    try:
        solution = Resolvent(matrix / shift, like=like).solve(np.ones(matrix.shape[0]))
    except np.linalg.LinAlgError:
        return None
    if not (np.isfinite(solution).all() and (solution > 0).all()):
        return None
    return np.asarray(solution / solution.max())


def dominant_by_arnoldi(operator: Matrix, work: int) -> tuple[float, Array]:
    """The eigenvalue, and its vector with the largest entry at 1. `work` is as for `arnoldi`."""
    if (found := arnoldi(operator, 1, work)) is not None:
        (value,), vectors = found
        vector = (vectors[:, 0] / vectors[np.argmax(np.abs(vectors[:, 0])), 0]).real
        misfit = np.abs(operator @ vector - value.real * vector).max()
        if vector.min() > -tol.SETTLED and misfit < tol.SETTLED * value.real:
            return float(value.real), np.maximum(vector, 0)
    raise Undefined("the life cycle is too large, and too slow to mix, to work out λ reliably")
