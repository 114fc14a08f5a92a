"""The arrows of a life-cycle graph, and which of them go straight or share a trunk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..content.elements import Stage
from ..drawing.geometry import Path, Rect
from .stage_order import Grid

_FEWEST_ON_A_TRUNK, _MOST_TRUNKS = 3, 3


@dataclass(eq=False)
class Arc:
    """An arrow and the size of its label. One with a single end is a stub."""

    source: Stage | None
    target: Stage | None
    kind: str
    size: complex
    thickness: float
    # A tall label, such as a fraction, must not interrupt a line that runs across the page.
    is_tall: bool = False
    is_upright: bool = False
    path: Path = ()
    has_head: bool = True
    side: int = 0
    place: Rect | None = None
    on_line: bool = False
    is_branch: bool = False
    # Its label is as close to another line as to its own.
    is_doubtful: bool = False

    @property
    def is_join(self) -> bool:
        return bool(self.source and self.target and self.source is not self.target)

    @property
    def stage(self) -> Stage:
        """Its source, or the target of an inflow."""
        stage = self.source or self.target
        assert stage is not None
        return stage


def goes_sideways(arc: Arc) -> bool:
    """Whether a loop or stub is best put beyond the end of its row, if its stage is there."""
    return arc.kind != "transition" or arc.size.imag > max(34, arc.size.real)


def trunks_among(arches: Sequence[Arc], grid: Grid) -> list[list[Arc]]:
    """The groups of arrows from many later stages into one, which each join a line. Innermost first."""
    groups: dict[tuple[tuple[int, int], int], list[Arc]] = defaultdict(list)
    for arc in sorted(arches, key=lambda arc: grid[arc.stage]):
        if arc.kind in ("reproduction", "feeding") and arc.target:
            (last, row), (first, other) = grid[arc.stage], grid[arc.target]
            if abs(row - other) <= 1 and first < last:
                groups[grid[arc.target], row].append(arc)
    keys = sorted(key for key, group in groups.items() if len(group) >= _FEWEST_ON_A_TRUNK)
    return [groups[key] for key in keys[:_MOST_TRUNKS]][::-1]


def straight_arcs(arcs: Sequence[Arc], grid: Grid) -> list[Arc]:
    """For each pair of neighbours in a row, the one arrow that goes straight."""
    taken = set(grid.values())
    best: dict[frozenset[Stage], Arc] = {}
    for arc in sorted(arcs, key=lambda arc: arc.kind != "transition"):
        if arc.source and arc.target and arc.source is not arc.target:
            (first, row), (last, other) = grid[arc.source], grid[arc.target]
            if row == other and first < last and not any((at, row) in taken for at in range(first + 1, last)):
                best.setdefault(frozenset((arc.source, arc.target)), arc)
    return list(best.values())
