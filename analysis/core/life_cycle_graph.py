"""The life-cycle graph of a matrix: which stages lead to which, and in how many steps."""

from collections.abc import Iterable
from math import gcd

import numpy as np
from numpy.typing import NDArray

from .undefined import Array


def successors(matrix: Array) -> list[list[int]]:
    """For each stage, the stages that it leads to in one step."""
    return [np.flatnonzero(column).tolist() for column in matrix.T]


def reached(matrix: Array, sources: Iterable[int]) -> NDArray[np.bool_]:
    """Which stages `sources` lead to in any number of steps, themselves included."""
    linked = matrix != 0
    seen = np.zeros(len(matrix), dtype=bool)
    seen[list(sources)] = True
    newest = seen.copy()
    while newest.any():
        newest = linked[:, newest].any(axis=1) & ~seen
        seen |= newest
    return seen


def groups(matrix: Array) -> list[list[int]]:
    """The sets of stages that all lead to each other, each before any that it leads to (Kosaraju)."""
    onward, backward = successors(matrix), successors(matrix.T)
    seen = [False] * len(matrix)
    finished: list[int] = []
    for root in reversed(range(len(matrix))):
        if seen[root]:
            continue
        seen[root] = True
        path = [(root, iter(onward[root]))]
        while path:
            stage, untried = path[-1]
            following = next((other for other in untried if not seen[other]), None)
            if following is None:
                finished.append(stage)
                path.pop()
            else:
                seen[following] = True
                path.append((following, iter(onward[following])))
    found: list[list[int]] = []
    placed = [False] * len(matrix)
    for root in reversed(finished):
        if placed[root]:
            continue
        placed[root] = True
        members = [root]
        for stage in members:
            for other in backward[stage]:
                if not placed[other]:
                    placed[other] = True
                    members.append(other)
        found.append(sorted(members))
    return found


def period(block: Array) -> int:
    """The greatest common divisor of the lengths of the loops in one group; 0 where it has no loop."""
    onward = successors(block)
    depth = {0: 0}
    queue = [0]
    divisor = 0
    for stage in queue:
        for other in onward[stage]:
            if other in depth:
                divisor = gcd(divisor, depth[stage] + 1 - depth[other])
            else:
                depth[other] = depth[stage] + 1
                queue.append(other)
    return divisor
