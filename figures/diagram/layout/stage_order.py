"""Where the stages of a life-cycle graph could stand: in one row in life order, or in several."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush

from ..content.elements import Content, Stage

# Each stage's column and row.
Grid = dict[Stage, tuple[int, int]]
Pairs = Sequence[tuple[Stage, Stage]]
_MOST_ROWS = 4


def transitions(content: Content) -> list[tuple[Stage, Stage]]:
    pairs = ((link.source, link.target) for link in content.links if link.kind in ("transition", "inflow"))
    return list(dict.fromkeys((a, b) for a, b in pairs if a and b and a is not b))


def life_order(stages: Sequence[Stage], moves: Pairs) -> list[Stage]:
    """The stages as declared, unless following the transitions gives a clearly simpler row."""
    declared = {stage: at for at, stage in enumerate(stages)}
    following: dict[Stage, list[Stage]] = {stage: [] for stage in stages}
    for source, target in moves:
        following[source].append(target)
    reached = {stage: _reached(stage, following) for stage in stages}
    sorter = TopologicalSorter[int](dict.fromkeys(range(len(stages)), ()))
    for source, target in moves:
        if source not in reached[target] or declared[source] < declared[target]:
            sorter.add(declared[target], declared[source])
    orders = [list(stages)]
    try:
        sorter.prepare()
    except ValueError:
        return orders[0]
    # The newest that is ready comes first, so that one chain is finished before another is begun.
    ready: list[tuple[int, int]] = []
    order: list[Stage] = []
    while sorter.is_active():
        for at in sorter.get_ready():
            heappush(ready, (-len(order), at))
        sorter.done(at := heappop(ready)[1])
        order.append(stages[at])
    return order if _length(order, moves) < 0.8 * _length(stages, moves) else list(stages)


def cycle_order(content: Content) -> list[Stage]:
    """The life order, which with several phases starts at the first stage that lasts between steps."""
    order = life_order([stage for stage in content.stages if stage.kind != "memory"], transitions(content))
    lasting = content.bands[0].before if len(content.bands) > 1 else set()
    if (first := next((stage for stage in content.stages if stage in lasting), None)) is None:
        return order
    start = order.index(first)
    start -= start > 0 and order[start - 1].kind == "inflow"
    return order[start:] + order[:start]


def _reached(start: Stage, following: dict[Stage, list[Stage]]) -> set[Stage]:
    found, waiting = set(), [start]
    while waiting:
        for stage in following[waiting.pop()]:
            if stage not in found:
                found.add(stage)
                waiting.append(stage)
    return found


def _length(order: Sequence[Stage], moves: Pairs) -> int:
    at = {stage: position for position, stage in enumerate(order)}
    return sum(at[b] - at[a] if at[b] > at[a] else at[a] - at[b] + 1 for a, b in moves)


def grids(content: Content) -> list[Grid]:
    """The arrangements worth trying: a single row, then a row for each level, then one for each branch."""
    moves = transitions(content)
    order = cycle_order(content)
    found = [{stage: (at, 0) for at, stage in enumerate(order)}]
    links = [(link.source, link.target) for link in content.links if link.source and link.target]
    for grid in (_by_level(order), _by_chain(order, moves, links)):
        rows = 1 + max((row for _, row in grid.values()), default=0)
        columns = 1 + max((column for column, _ in grid.values()), default=0)
        if 1 < rows <= _MOST_ROWS and columns > 1 and grid not in found:
            found.append(grid)
    return found


def _by_level(order: Sequence[Stage]) -> Grid:
    """A row for each level of the shortest expanded dimension: each sex, depth or genotype."""
    levels: dict[str, dict[str, None]] = {}
    for stage in order:
        for axis, level in stage.levels.items():
            levels.setdefault(axis, {})[level] = None
    if not levels:
        return {}
    axis = min(levels, key=lambda name: len(levels[name]))
    rows, columns, grid = list(levels[axis]), list[object](), {}
    for stage in order:
        key = (stage.name, stage.kind, [level for name, level in stage.levels.items() if name != axis])
        if key not in columns:
            columns.append(key)
        grid[stage] = (
            columns.index(key),
            rows.index(stage.levels[axis]) if axis in stage.levels else (len(rows) - 1) // 2,
        )
    return grid if len(set(grid.values())) == len(grid) else {}


def _by_chain(order: Sequence[Stage], moves: Pairs, links: Pairs) -> Grid:
    """A row for each branch of the transitions, the longest first."""
    at = {stage: position for position, stage in enumerate(order)}
    forward = sorted(((a, b) for a, b in moves if at[a] < at[b]), key=lambda pair: at[pair[1]])
    column = dict.fromkeys(order, 0)
    for source, target in forward:
        column[target] = max(column[target], column[source] + 1)
    for stage in order:
        onward = [column[target] for source, target in forward if source is stage]
        if onward and not any(target is stage for _, target in forward):
            column[stage] = min(onward) - 1
    grid: Grid = {}
    while len(grid) < len(order):
        chains = {stage: [stage] for stage in order if stage not in grid}
        for source, target in forward:
            if source in chains and target in chains and len(chains[source]) >= len(chains[target]):
                chains[target] = [*chains[source], target]
        chain = max(chains.values(), key=len)
        ends = [end for pair in links if chain[0] in pair for end in pair if end in grid]
        if len(chain) == 1 and ends:
            column[chain[0]] = round(sum(column[end] for end in ends) / len(ends) + 0.01)
        span = range(column[chain[0]], column[chain[-1]] + 1)
        row = min(set(range(len(order))) - {row for own, row in grid.values() if own in span})
        grid.update((stage, (column[stage], row)) for stage in chain)
    return grid
