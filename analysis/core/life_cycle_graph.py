"""The life-cycle graph of a matrix: which stages lead to which, and in how many steps.

Sparse matrices go to SciPy. Dense ones do not: a small model is analysed faster than SciPy is imported.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .matrices import Matrix, is_sparse


def _distances(matrix: Matrix, sources: list[int]) -> NDArray[np.intp]:
    """The fewest steps from the sources to each stage; -1 where there is no way."""
    if is_sparse(matrix):
        from scipy.sparse.csgraph import dijkstra

        found = dijkstra(_links(matrix), indices=sources, unweighted=True, min_only=True)
        return np.where(np.isfinite(found), found, -1).astype(np.intp)
    distances, newest, steps = np.full(len(matrix), -1), np.array(sources), 0
    while len(newest):
        distances[newest] = steps
        unseen = np.flatnonzero(distances < 0)
        newest, steps = unseen[matrix[np.ix_(unseen, newest)].any(axis=1)], steps + 1
    return distances


def _links(matrix: Matrix) -> Matrix:
    """A sparse matrix as SciPy's graph routines take it: from row to column, with 32-bit indices."""
    links = (matrix.T != 0).tocsr()
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    return links


def reached(matrix: Matrix, sources: Iterable[int]) -> NDArray[np.bool_]:
    """Which stages `sources` lead to in any number of steps, themselves included."""
    sources = list(sources)
    return _distances(matrix, sources) >= 0 if sources else np.zeros(matrix.shape[0], dtype=bool)


def groups(matrix: Matrix) -> list[list[int]]:
    """The sets of stages that all lead to each other, each before any that it leads to."""
    if is_sparse(matrix):
        from scipy.sparse.csgraph import connected_components

        # SciPy numbers a group after all those that it leads to.
        count, numbers = connected_components(_links(matrix), connection="strong")
        found: list[list[int]] = [[] for _ in range(count)]
        for stage, number in enumerate(numbers.tolist()):
            found[number].append(stage)
        return found[::-1]
    if len(matrix) and reached(matrix, [0]).all() and reached(matrix.T, [0]).all():
        return [list(range(len(matrix)))]
    return _kosaraju(matrix != 0)


def _kosaraju(links: NDArray[np.bool_]) -> list[list[int]]:
    unplaced, found = np.ones(len(links), dtype=bool), []
    for root in reversed(_finishing_order(np.ascontiguousarray(links.T))):
        if not unplaced[root]:
            continue
        unplaced[root], members = False, [root]
        for stage in members:
            others = np.flatnonzero(links[stage] & unplaced)
            unplaced[others] = False
            members += others.tolist()
        found.append(sorted(members))
    return found


def _finishing_order(onward: NDArray[np.bool_]) -> list[int]:
    """The stages in the order in which a depth-first search is done with them."""
    unseen, finished = np.ones(len(onward), dtype=bool), []
    for root in reversed(range(len(onward))):
        path = [root] if unseen[root] else []
        while path:
            unseen[path[-1]] = False
            if (untried := onward[path[-1]] & unseen).any():
                path.append(int(untried.argmax()))
            else:
                finished.append(path.pop())
    return finished


def turns(block: Matrix) -> NDArray[np.intp]:
    """For each stage of a periodic group, the step of the period at which the first stage leads to it."""
    return _distances(block, [0]) % period(block)


def period(block: Matrix) -> int:
    """The greatest common divisor of the lengths of the loops in one group; 0 where it has no loop."""
    if block.diagonal().any():
        return 1
    depth = _distances(block, [0])
    targets, sources = block.nonzero()
    return int(np.gcd.reduce(depth[sources] + 1 - depth[targets]))
