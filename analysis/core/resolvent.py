"""Solves (shift·I − A) x = b, for a matrix A with no negative entry whose growth is below the shift."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import life_cycle_graph
from .matrices import MOST_DENSE, Matrix, is_sparse, is_thin, iterated
from .undefined import Array


class Resolvent:
    """A sparse matrix is factored once, unless the factors would fill in. Raises `LinAlgError` if singular."""

    def __init__(self, matrix: Matrix, shift: float = 1.0, is_irreducible: bool = False) -> None:
        size = matrix.shape[0]
        self._factors: Any = None
        self._order = np.arange(size)
        if not is_sparse(matrix):
            self._system = shift * np.eye(size) - matrix
            return
        from scipy.sparse import eye_array

        self._system = (shift * eye_array(size) - matrix).tocsr()
        groups = [list(range(size))] if is_irreducible else life_cycle_graph.groups(matrix)
        if max(map(len, groups)) <= MOST_DENSE:
            # In the order in which the groups lead to each other, the system is all but triangular.
            self._order = np.concatenate(groups)
            self._factor(self._system[self._order][:, self._order], "NATURAL")
        elif is_thin(matrix):
            self._factor(self._system, "COLAMD")

    def _factor(self, system: Matrix, ordering: str) -> None:
        from scipy.sparse.linalg import splu

        try:
            self._factors = splu(system.tocsc(), permc_spec=ordering, diag_pivot_thresh=0)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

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
