"""The dominant eigenvalue and eigenvector of an irreducible matrix with no negative entry.

A general eigenvalue routine can be far out on a long life cycle, whose stable structure spans hundreds of
orders of magnitude. So its answer is only a first guess here. The matrix is rescaled by the current vector
until its row sums agree: the least and the greatest of them always enclose the eigenvalue
(Collatz and Wielandt), so the result comes with its proof, and every entry of the vector is accurate.
"""

import numpy as np

from ..core.undefined import Array, Undefined

_TIGHT = 4e-15
_ACCEPTABLE = 1e-9
_MOST_ROUNDS = 200


def rescaled(block: Array, log_scale: Array) -> Array:
    """D⁻¹ A D for D = diag(exp(log_scale)), which has the eigenvalues of A."""
    rows, columns = np.nonzero(block)
    result = np.zeros_like(block)
    result[rows, columns] = block[rows, columns] * np.exp(log_scale[columns] - log_scale[rows])
    return result


def perron(block: Array, guess: float) -> tuple[float, Array]:
    """The eigenvalue, and the logarithm of its right eigenvector with the largest entry at 0."""
    size = len(block)
    log_vector = np.zeros(size)
    if size == 1:
        return float(block[0, 0]), log_vector
    scaled, floor, gap = block, 0.0, np.inf
    with np.errstate(all="ignore"):
        for attempt in range(_MOST_ROUNDS):
            sums = scaled.sum(axis=1)
            low, high = float(sums.min()), float(sums.max())
            earlier_gap, gap = gap, (high - low) / high
            if gap < _TIGHT or earlier_gap / 2 < gap < 1e-12:
                break
            floor = max(floor, low)
            if attempt < 2 and floor <= guess * (1 + 1e-10) <= high:
                shift = guess * (1 + 1e-10)
            elif high > floor * (1 + 1e-3):
                shift = float(np.sqrt(floor) * np.sqrt(high)) if floor else high / 1e3
            else:
                shift = high * (1 + 1e-14)
            update = _positive_solution(scaled, shift)
            if update is None:
                # The shift is below the eigenvalue, or too near it; one above every row sum is always safe.
                floor = max(floor, min(shift, high))
                update = _positive_solution(scaled, high * (1 + max(gap, 1e-13) * 1e-3))
            if update is None:
                break
            log_vector += np.log(update)
            scaled = scaled * update / update[:, None]
    if not gap < _ACCEPTABLE:
        raise Undefined("the rates differ by too many orders of magnitude to work out λ reliably")
    # The guess is often exact where the bounds are not: 1.5 rather than 1.5000000000000002.
    root = guess if low <= guess <= high else (low + high) / 2
    return root, log_vector - log_vector.max()


def _positive_solution(matrix: Array, shift: float) -> Array | None:
    """(shift·I − A)⁻¹ 1, which is positive exactly when the shift exceeds the dominant eigenvalue."""
    try:
        solution = np.linalg.solve(np.eye(len(matrix)) - matrix / shift, np.ones(len(matrix)))
    except np.linalg.LinAlgError:
        return None
    if not (np.isfinite(solution).all() and (solution > 0).all()):
        return None
    return np.asarray(solution / solution.max())
