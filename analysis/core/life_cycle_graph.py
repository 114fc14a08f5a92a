"""The life-cycle graph of a matrix: which stages lead to which, and in how many steps.

SciPy has these algorithms, but a small model is analysed in less time than SciPy takes to import.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .matrices import Matrix, is_sparse

Stages = NDArray[np.integer]


def successors(matrix: Matrix) -> list[Stages]:
    """For each stage, the stages that it leads to in one step."""
    if not is_sparse(matrix):
        return [np.flatnonzero(column) for column in matrix.T]
    columns = matrix.tocsc()
    columns.sort_indices()
    return np.split(columns.indices, columns.indptr[1:-1])


def _distances(onward: list[Stages], sources: Iterable[int], among: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The fewest steps from the sources to each stage, through those `among`; -1 where there is no way."""
    distances, newest = np.full(len(onward), -1), np.fromiter(sources, np.intp)
    steps = 0
    while len(newest):
        distances[newest] = steps
        following = np.concatenate([onward[stage] for stage in newest.tolist()])
        newest = np.unique(following[among[following] & (distances[following] < 0)])
        steps += 1
    return distances


def reached(matrix: Matrix, sources: Iterable[int]) -> NDArray[np.bool_]:
    """Which stages `sources` lead to in any number of steps, themselves included."""
    sources, size = list(sources), matrix.shape[0]
    if not sources:
        return np.zeros(size, dtype=bool)
    return _distances(successors(matrix), sources, np.ones(size, dtype=bool)) >= 0


def groups(matrix: Matrix) -> list[list[int]]:
    """The sets of stages that all lead to each other, each before any that it leads to (Kosaraju)."""
    onward, backward = successors(matrix), successors(matrix.T)
    unplaced, found = np.ones(len(onward), dtype=bool), []
    for root in reversed(_finishing_order(onward)):
        if not unplaced[root]:
            continue
        unplaced[root], members = False, [root]
        for stage in members:
            others = backward[stage][unplaced[backward[stage]]]
            unplaced[others] = False
            members += others.tolist()
        found.append(sorted(members))
    return found


def _finishing_order(onward: list[Stages]) -> list[int]:
    """The stages in the order in which a depth-first search is done with them."""
    unseen, finished = np.ones(len(onward), dtype=bool), []
    for root in reversed(range(len(onward))):
        path = [root] if unseen[root] else []
        while path:
            unseen[path[-1]] = False
            following = onward[path[-1]]
            if len(untried := following[unseen[following]]):
                path.append(int(untried[0]))
            else:
                finished.append(path.pop())
    return finished


def period(block: Matrix) -> int:
    """The greatest common divisor of the lengths of the loops in one group; 0 where it has no loop."""
    if block.diagonal().any():
        return 1
    depth = _distances(successors(block), [0], np.ones(block.shape[0], dtype=bool))
    targets, sources = block.nonzero()
    return int(np.gcd.reduce(depth[sources] + 1 - depth[targets]))
