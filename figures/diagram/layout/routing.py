"""Finds a path for each arrow of a life-cycle graph, and then a place for each label.

It works as though the rows ran from left to right. Short arrows go first, and longer ones keep clear of them.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import asin, degrees

import numpy as np

from ..content.elements import Stage
from ..drawing.geometry import Path, Rect, line, sampled, union, unit
from . import curves
from .arcs import Arc, goes_sideways, straight_arcs, trunks_among
from .curves import Oval
from .label_placement import beside, free_spot, place_labels
from .occupancy import Occupancy, Squares
from .stage_order import Grid

_HEAD_ROOM, _SMALL = 5.0, 13.0
_BENDS = sorted(
    product((0, 0.12, -0.12, 0.25, -0.25, 0.4, -0.4), repeat=2),
    key=lambda pair: abs(pair[0]) + abs(pair[1]) + abs(pair[0] - pair[1]),
)


class Router:
    """With `on_line`, the labels of arches interrupt them. `air` widens the room between arches."""

    def __init__(
        self, arcs: Sequence[Arc], grid: Grid, ovals: Mapping[Stage, Oval], on_line: bool, air: float
    ) -> None:
        self.arcs, self.grid, self.ovals, self.on_line, self.air = arcs, grid, ovals, on_line, air
        self.rows = 1 + max(row for _, row in grid.values())
        nodes = union(Rect.around(oval.centre, 2 * oval.radii) for oval in ovals.values())
        tall = 80 + nodes.size.real / 4 + sum(arc.size.imag + 4 + air for arc in arcs) / 1.5
        wide = 60 + max((arc.size.real for arc in arcs), default=0)
        self.occupancy = Occupancy(
            Rect(nodes.left - wide, nodes.top - tall, nodes.right + wide, nodes.bottom + tall)
        )
        for oval in ovals.values():
            self.occupancy.add_node(oval.centre, oval.radii + 1 + 1j)
        self.squares: dict[Arc, Squares] = {}
        # The directions from each node that a loop, a stub or a trunk has taken.
        self.taken: set[tuple[Stage, complex]] = set()
        self.crossings = self.collisions = 0

    def route(self) -> None:
        straights = straight_arcs(self.arcs, self.grid)
        returns = self._returns()
        joins = [arc for arc in self.arcs if arc.is_join and arc not in returns]
        trunks = self._trunks([arc for arc in joins if arc not in straights])
        others = [arc for arc in joins if arc not in straights and not arc.is_branch]
        slants = [arc for arc in others if len({row for _, row in self._cells(arc)}) > 1]
        arches = sorted((arc for arc in others if arc not in slants), key=self._span)
        self._choose_sides(arches)
        for arc in straights:
            self._straight(arc, arches)
        for arc in sorted(
            (arc for arc in self.arcs if not arc.is_join), key=lambda arc: arc.kind != "transition"
        ):
            self._loop_or_stub(arc, slants)
        for arc in sorted(slants, key=lambda arc: abs(self._ends(arc)[0].centre - self._ends(arc)[1].centre)):
            self._slant(arc)
        ports, risers = self._ports(arches), self._risers(trunks)
        # The labels of arches must keep clear of the branches that will be drawn over them.
        tall = [
            line(complex(across, foot.imag), complex(across, foot.imag + arc.side * 150))
            for arc, (foot, across) in risers.items()
        ]
        held = [self.occupancy.covered(path, 1, 0) for path in tall if arches]
        for squares in held:
            self.occupancy.add_line(squares)
        for arc in arches:
            self._arch(arc, ports)
        for squares in held:
            self.occupancy.remove_line(squares)
        for trunk in trunks:
            self._trunk(trunk, risers)
        self._return(returns)
        place_labels(self.occupancy, self.squares)

    def _cells(self, arc: Arc) -> list[tuple[int, int]]:
        return sorted(self.grid[end] for end in (arc.source, arc.target) if end)

    def _ends(self, arc: Arc) -> list[Oval]:
        return [self.ovals[end] for end in (arc.source, arc.target) if end]

    def _span(self, arc: Arc) -> int:
        return self._cells(arc)[-1][0] - self._cells(arc)[0][0]

    def _outer_side(self, stage: Stage) -> int:
        """The side of its row that faces no other row, or 0 if both or neither do."""
        return int(self.grid[stage][1] == self.rows - 1) - int(self.grid[stage][1] == 0)

    def _draw(self, arc: Arc, path: Path, place: Rect | None) -> None:
        arc.path, arc.place = path, place if arc.size else None
        self.squares[arc] = self.occupancy.covered(
            path, arc.thickness, (4 + 2 * arc.thickness) * arc.has_head
        )
        self.occupancy.add_line(self.squares[arc])
        if arc.place:
            self.occupancy.add_label(arc.place)

    def _faults(self, path: Path, ends: Sequence[Oval]) -> tuple[int, int, int]:
        points = sampled(path)[0]
        for oval in ends:
            points = points[oval.depths(points).real > 1 + 6 / min(oval.radii.real, oval.radii.imag)]
        return self.occupancy.hits(points)

    def _trunks(self, joins: Sequence[Arc]) -> list[list[Arc]]:
        trunks = trunks_among(joins, self.grid)
        for arc in (arc for trunk in trunks for arc in trunk):
            assert arc.target is not None
            drop = self.grid[arc.target][1] - self.grid[arc.stage][1]
            arc.side, arc.is_branch = drop or self._outer_side(arc.stage) or -1, True
            self.taken |= {(arc.stage, arc.side * 1j), (arc.target, (-drop or arc.side) * 1j)}
        return trunks

    def _returns(self) -> list[Arc]:
        """The arrows from a mating at the far end to the start of each row, which go round the outside."""
        matings = [stage for stage in self.grid if stage.kind == "mating"]
        arcs = [arc for arc in self.arcs if arc.source in matings]
        last = max(column for column, _ in self.grid.values())
        if len(matings) != 1 or self.rows == 1 or any(self._span(arc) != last for arc in arcs):
            return []
        self.taken |= {(arc.target, -1) for arc in arcs if arc.target}
        return sorted(arcs, key=self._cells)

    def _return(self, arcs: Sequence[Arc]) -> None:
        if not arcs:
            return
        drawn = [Rect.holding(sampled(arc.path)[0]) for arc in self.squares]
        drawn += [arc.place for arc in self.squares if arc.place]
        outer = union(
            [*drawn, *(Rect.around(oval.centre, 2 * oval.radii) for oval in self.ovals.values())]
        ).grown(8)
        start, left = self._ends(arcs[0])[0].edge(-1j), outer.left - 10
        corners = [start, complex(start.real, outer.top), complex(left, outer.top)]
        for arc in arcs:
            tip = self._ends(arc)[1].edge(-1)
            self._draw(arc, curves.round_corners([*corners, complex(left, tip.imag), tip]), None)
            corners = [complex(left, tip.imag - curves.CORNER)]

    def _risers(self, trunks: Sequence[Sequence[Arc]]) -> dict[Arc, tuple[complex, float]]:
        """Where each branch leaves its node, and the line that it rises along, apart from any other."""
        by_node: dict[tuple[Stage, int], list[Arc]] = defaultdict(list)
        for arc in (arc for trunk in trunks for arc in trunk):
            by_node[arc.stage, arc.side].append(arc)
        risers = {}
        for (stage, side), own in by_node.items():
            oval, step = self.ovals[stage], max(arc.size.real for arc in own) / 2 + 7
            for at, arc in enumerate(own):
                offset = (at - (len(own) - 1) / 2) * step
                lean = degrees(asin(min(max(offset / oval.radii.real, -0.4), 0.4)))
                risers[arc] = (oval.port(90 - lean, 1, side), oval.centre.real + offset)
        return risers

    def _choose_sides(self, arches: Sequence[Arc]) -> None:
        """Onwards goes below and back goes above, unless the other side is much clearer."""
        for at, arc in enumerate(arches):
            assert arc.source and arc.target
            usual = 1 if arc.kind == "transition" and self.grid[arc.source] < self.grid[arc.target] else -1
            (first, row), (last, _) = self._cells(arc)
            costs = Counter({usual: 0.0, -usual: 1.5})
            for other in arches[:at]:
                (low, other_row), (high, _) = self._cells(other)
                if row == other_row:
                    costs[other.side] += (low < first < high < last or first < low < last < high) + 2 * (
                        (low, high) == (first, last)
                    )
            arc.side = self._outer_side(arc.source) or min(costs, key=costs.__getitem__)

    def _straight(self, arc: Arc, arches: Sequence[Arc]) -> None:
        path = curves.straight(*self._ends(arc))
        sides = {other.side for other in arches if self._cells(other) == self._cells(arc)}
        side = 1 if sides == {-1} and arc.size.imag > 14 else -1
        middle = (path[0] + path[-1]) / 2
        # A label as long as its arrow is lifted clear of the head and the nodes.
        lift = 1.2 * (arc.size.real > abs(path[-1] - path[0]) - 14)
        places = [
            beside(middle + (lift + more) * side * 1j, side * 1j, arc.size, arc.thickness)
            for more in (0, 1, 2, 4, 6)
        ]
        self._draw(arc, path, next((place for place in places if self.occupancy.is_free(place)), places[0]))

    def _loop_or_stub(self, arc: Arc, slants: Sequence[Arc]) -> None:
        """Draws it on a side of its node that is still free."""
        stage = arc.stage
        oval, (column, row) = self.ovals[stage], self.grid[stage]
        in_row = [own for own, other in self.grid.values() if other == row]
        ends = [way for way, end in ((-1, min(in_row)), (1, max(in_row))) if column == end]
        side = (self._outer_side(stage) or (1 if arc.kind == "transition" else -1)) * 1j
        is_loop = arc.source is arc.target
        prefers_end = (
            goes_sideways(arc) and not (is_loop and len(self.grid) > 1 and arc.size.real > 30)
        ) or len(self.grid) == 1
        if prefers_end and arc.target is None:
            ends.reverse()
        ways: list[complex] = [*ends, side] if prefers_end else [side, *ends]
        ways += [-side, *(unit(x + y) for y in (side, -side) for x in (-0.8, 0.8))]
        busy = [
            unit(self.ovals[end].centre - oval.centre)
            for other in slants
            if stage in (other.source, other.target)
            for end in (other.source, other.target)
            if end and end is not stage
        ]
        options = []
        for at, way in enumerate(ways):
            tip = oval.edge(way) + 18 * way
            if is_loop:
                path = curves.loop(oval, way, arc.thickness)
            else:
                outward = line(oval.edge(way), tip)
                path = outward if arc.source else outward[::-1]
            points = sampled(path)[0]
            tip = oval.centre + way * ((points - oval.centre) / way).real.max()
            place = beside(tip, way, arc.size, arc.thickness)
            cost = at + 50 * ((stage, way) in self.taken) + 10 * sum(self._faults(path, [oval]))
            cost += 20 * (bool(arc.size) and not self.occupancy.is_free(place)) + 6 * any(
                abs(way - other) < 0.7 for other in busy
            )
            options.append((cost, at, way, path, place))
            if cost == at:
                break
        _, _, way, path, place = min(options)
        self.taken.add((stage, way))
        self._draw(arc, path, place)

    def _slant(self, arc: Arc) -> None:
        ends, options = self._ends(arc), []
        is_paired = any(self._cells(other) == self._cells(arc) for other in self.arcs if other is not arc)
        for at, bends in enumerate(_BENDS[is_paired:]):
            path = curves.bent(ends[0], ends[1], *bends)
            nodes, labels, lines = self._faults(path, ends)
            heads = self.occupancy.hits(np.array([path[0], path[-1]]))[2]
            options.append(
                (
                    100 * nodes + 5 * labels + lines + 4 * heads + 2 * bool(at) + 0.3 * at,
                    at,
                    path,
                    nodes,
                    lines,
                )
            )
            if min(options)[0] <= 2 + 0.3 * at:
                break
        _, _, path, nodes, lines = min(options)
        self.collisions += bool(nodes)
        self.crossings += lines
        arc.on_line = self.on_line
        points = sampled(path)[0]
        middle = complex(points[len(points) // 2])
        outwards = unit(middle - sum(oval.centre for oval in self.ovals.values()) / len(self.ovals))
        self._draw(arc, path, free_spot(self.occupancy, arc, path, middle + 2 * outwards))

    def _ports(self, arches: Sequence[Arc]) -> dict[tuple[Arc, Stage], float]:
        """The angle at which each arch meets its nodes. Longer ones are steeper, so that they nest."""
        corners: dict[tuple[Stage, int, bool], list[Arc]] = defaultdict(list)
        for arc in arches:
            for end in (arc.source, arc.target):
                assert end is not None
                corners[end, arc.side, self.grid[end] == self._cells(arc)[0]].append(arc)
        ports = {}
        for (stage, side, is_left), own in corners.items():
            radius = abs(self.ovals[stage].radii) / 1.414
            is_shared = (stage, side, not is_left) in corners
            low, high = 32, 76 if is_shared else 95
            if (stage, side * 1j) in self.taken:
                low, high = 28, 56
            if side < 0 and radius < _SMALL:
                # The label of the straight arrow is close by.
                low, high = 58, max(high, 68)
            room = 1 + int(
                np.radians(high - low) * radius / (_HEAD_ROOM - 1 + max(arc.thickness for arc in own))
            )
            # Where there is no room for a port each, arrows of a kind that run the same way share one.
            keys = [arc if len(own) <= room else (arc.kind, arc.target is stage) for arc in own]
            distinct = list(dict.fromkeys(keys))
            step = min((high - low) / max(len(distinct) - 1, 1), np.degrees(10 / radius))
            half = step * (len(distinct) - 1) / 2
            middle = max(min((low + high) / 2 + 6 * (self._span(own[0]) > 1), high - half, 64), low + half)
            for arc, key in zip(own, keys, strict=True):
                ports[arc, stage] = middle + step * (distinct.index(key) - (len(distinct) - 1) / 2)
        return ports

    def _arch(self, arc: Arc, ports: Mapping[tuple[Arc, Stage], float]) -> None:
        assert arc.source and arc.target
        left, right = sorted((arc.source, arc.target), key=self.grid.__getitem__)
        angles, side = (ports[arc, left], ports[arc, right]), arc.side
        start, end = self.ovals[left].port(angles[0], 1, side), self.ovals[right].port(angles[1], -1, side)
        base, half = self.ovals[left].centre.imag, (end.real - start.real) / 2
        lowest = max(abs(start.imag - base), abs(end.imag - base)) + min(5 + 0.2 * half, 26)
        arc.on_line = self.on_line and half > 1.2 * arc.size.real and (arc.is_upright or not arc.is_tall)
        own = (arc.size.imag / 2 if arc.on_line else 0) + arc.thickness / 2
        (first, row), (last, _) = self._cells(arc)
        for other in self.arcs:
            cells = self._cells(other)
            is_under = (
                (first, row) <= cells[0] and cells[-1] <= (last, row) and {cell[1] for cell in cells} == {row}
            )
            if other.path and is_under and cells[0] != (last, row) and cells[-1] != (first, row):
                apart = 3.5 if other.on_line or not other.side else 7.5
                lowest = max(lowest, self._height(other, base, side) + apart + self.air + own)
        options = []
        for at, (level, reach) in enumerate(_arch_shapes(lowest, half, abs(start.imag - base))):
            slants = (
                (angles[0] + 8, angles[1] + 8) if reach == half else (max(angles[0], 62), max(angles[1], 62))
            )
            path = curves.arch(start, end, slants, base + side * level, reach)
            apex = complex(start.real + half, base + side * level)
            place = (
                Rect.around(apex, arc.size)
                if arc.on_line
                else beside(apex, side * 1j, arc.size, arc.thickness)
            )
            nodes, labels, lines = self._faults(path, self._ends(arc))
            cost = (
                200 * nodes
                + 4 * labels
                + 30 * bool(labels)
                + lines
                + 12 * (bool(arc.size) and not self.occupancy.is_free(place))
            )
            options.append((cost + 0.5 * at, at, path, place, nodes, lines))
            if min(options)[0] <= 0.5 * at + 0.5:
                break
        _, _, path, place, nodes, lines = min(options)
        self.collisions += bool(nodes)
        self.crossings += lines
        self._draw(arc, path if left is arc.source else path[::-1], place)

    def _height(self, arc: Arc, base: float, side: int) -> float:
        """How far an arrow and its label reach from the row on this side."""
        edges = [point.imag for point in arc.path] + ([arc.place.top, arc.place.bottom] if arc.place else [])
        return max(side * (edge - base) for edge in edges)

    def _trunk(self, trunk: Sequence[Arc], risers: Mapping[Arc, tuple[complex, float]]) -> None:
        (source, target), side = self._ends(trunk[-1]), trunk[0].side
        (first, _), (last, row) = self._cells(trunk[-1])
        spans = ((arc, self._cells(arc)) for arc in self.arcs if arc.path)
        in_row = ((arc, own) for arc, own in spans if own[0][1] == own[-1][1] == row)
        under = [arc for arc, own in in_row if own[0][0] <= last and own[-1][0] >= first]
        base, tallest = source.centre.imag, max(arc.size.imag for arc in trunk)
        clear = max([source.radii.imag + 8, *(self._height(arc, base, side) for arc in under)])
        level = base + side * (clear + tallest + 14)
        until = target.port(90, 1, 1 if level > target.centre.imag else -1)
        for at, arc in enumerate(trunk):
            foot, across = risers[arc]
            arc.has_head, arc.on_line = at == 0, not (arc.is_tall and arc.is_upright)
            path = curves.branch(foot, across, level, until, at == 0)
            nodes, _, lines = self._faults(path, self._ends(arc))
            self.crossings, self.collisions = (
                self.crossings + max(0, lines - 4),
                self.collisions + bool(nodes),
            )
            middle = complex(across, level - side * (11 + tallest / 2))
            self._draw(
                arc,
                path,
                Rect.around(middle, arc.size) if arc.on_line else beside(middle, -1, arc.size, arc.thickness),
            )
            until = complex(across, 0)


def _arch_shapes(lowest: float, half: float, foot: float) -> Iterator[tuple[float, float]]:
    """Heights and reaches, from a low dome to a tall gate."""
    for lift in (0, 4, 9, 15, 22, 30, 42):
        rise = lowest + lift - foot
        reaches = dict.fromkeys(min(half, share * rise) for share in (5, 2.6, 1.5, 0.8, 0.4))
        yield from ((lowest + lift, reach) for reach in reaches)
