"""Solves (shift·I − A) x = b, for a matrix A with no negative entry whose growth is below the shift."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import life_cycle_graph
from .matrices import MOST_DENSE, Matrix, is_sparse, is_thin, iterated
from .undefined import Array

_LINKS_OF_A_HUB = 200


class Resolvent:
    """A sparse matrix is factored once, unless the factors would fill in. Raises `LinAlgError` if singular.

    `like` is the resolvent of a matrix with its zeros in the same places, which saves finding an order again.
    """

    def __init__(self, matrix: Matrix, shift: float = 1.0, like: Resolvent | None = None) -> None:
        self._factors: Any = None
        self._order: NDArray[np.intp] | None = None
        if not is_sparse(matrix):
            self._system = shift * np.eye(len(matrix)) - matrix
            return
        from scipy.sparse import eye_array

        self._system = (shift * eye_array(matrix.shape[0]) - matrix).tocsr()
        self._order = like._order if like else _elimination_order(matrix)
        if self._order is not None:
            self._factors = _factored(self._system[self._order][:, self._order], "NATURAL")

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """x for a vector b, or for each column of a matrix. `transposed` solves with Aᵀ."""
        system = self._system.T if transposed else self._system
        if not is_sparse(system):
            return np.asarray(np.linalg.solve(system, right))
        if self._factors is None:
            return np.apply_along_axis(lambda column: iterated(system, column), 0, right)
        solution = np.empty(right.shape)
        solution[self._order] = self._factors.solve(1.0 * right[self._order], "T" if transposed else "N")
        return solution


def _elimination_order(matrix: Matrix) -> NDArray[np.intp] | None:
    """An order of the stages in which the factors stay sparse; None if there is unlikely to be one."""
    from scipy.sparse import diags_array

    groups = life_cycle_graph.groups(matrix)
    if max(map(len, groups)) <= MOST_DENSE:
        # In the order in which the groups lead to each other, the system is all but triangular.
        return np.concatenate(groups)
    if not is_thin(matrix):
        return None
    links = ((matrix + matrix.T) != 0).astype(float).tocsr()
    counts = links.sum(axis=1)
    # A stage that most others lead to, as the newborn, goes last. The minimum-degree search is slow with it.
    hubs, others = np.flatnonzero(counts > _LINKS_OF_A_HUB), np.flatnonzero(counts <= _LINKS_OF_A_HUB)
    if len(others):
        pattern = (diags_array(counts + 2) - links).tocsr()[others][:, others]
        others = others[np.argsort(_factored(pattern, "MMD_AT_PLUS_A").perm_c)]
    return np.concatenate([others, hubs])


def _factored(system: Matrix, ordering: str) -> Any:
    from scipy.sparse.linalg import splu

    try:
        return splu(system.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None
