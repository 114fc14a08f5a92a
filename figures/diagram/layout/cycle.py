"""The life-cycle graph of matrix demography: stages in life order, with loops, and reproduction dashed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from ....notation.presentation import SPACE, row, words
from ..content.elements import Content, Link, Stage
from ..drawing.geometry import Rect, ellipse, transposed
from ..drawing.marks import Mark, Shape
from ..drawing.scene import THIN, Item, Scene, Wire, item
from .arcs import Arc, goes_sideways, straight_arcs, trunks_among
from .arrow_style import head_of, thickness_at, thickness_of, weight_of
from .curves import Oval
from .labels import Labeller
from .ovals import node_texts
from .routing import Router
from .stage_order import Grid
from .stairs import REMARK, Stairs

_SHORTEST_ARROW, _ROOMY_ARROW = 16.0, 34.0
_RADII = {"gap": 10 + 7j, "mating": 15 + 10j, "inflow": 14 + 9j}
_INKS = {"mating": ("genes", "paper"), "inflow": ("density", "paper")}
_FEW_ARCHES, _TALL_LABEL = 7, 17


@dataclass(frozen=True)
class Form:
    """`shape` is 'rows', 'upright' (rows on end) or 'stairs'. `numbered` moves names to the legend."""

    shape: str = "rows"
    numbered: bool = False


def arrows_of(content: Content) -> list[list[Link]]:
    """Groups the links that share one arrow. Deaths have none in this view."""
    groups: dict[object, list[Link]] = {}
    for link in content.links:
        if link.kind != "loss" or link.emigrates:
            groups.setdefault((link.source, link.target, link.kind), []).append(link)
    return list(groups.values())


def arches_in(content: Content, grid: Grid) -> int:
    """How many arrows between stages are neither straight nor joined to a trunk."""
    arcs = [Arc(links[0].source, links[0].target, links[0].kind, 0, 0) for links in arrows_of(content)]
    straights = straight_arcs(arcs, grid)
    arches = [arc for arc in arcs if arc.is_join and arc not in straights]
    return len(arches) - sum(map(len, trunks_among(arches, grid)))


class Cycle:
    """One way to draw the graph. Its `width` is known before any arrow is routed, and its `faults` after."""

    def __init__(
        self, content: Content, labeller: Labeller, grid: Grid, form: Form, room: float, weighted: bool
    ) -> None:
        self.labeller, self.grid, self.weighted = labeller, grid, weighted
        self.upright = form.shape == "upright"
        self.groups = arrows_of(content)
        self.labels = [
            labeller.with_end(labeller.label(links, len(content.bands) > 1), links[0])
            for links in self.groups
        ]
        self.texts, self.radii = node_texts(
            sorted(grid, key=lambda stage: grid[stage][::-1]), labeller, form.numbered, self.upright
        )
        self.faults = self.height = 0.0
        self.stairs = (
            Stairs(list(grid), self.groups, self.labels, self.radii) if form.shape == "stairs" else None
        )
        self.arches, self.rows = arches_in(content, grid), 1 + max(row for _, row in grid.values())
        self.count = 1 + max(column for column, _ in grid.values())
        # The half length, along the row, of the nodes in each column.
        self.halves = [0.0] * self.count
        for stage, (column, _) in grid.items():
            self.halves[column] = max(self.halves[column], self._radii(stage).real)
        arcs = self._arcs()
        self.gaps = self._gaps(arcs, room)
        self.width = self.stairs.width if self.stairs else self._length(arcs, self.gaps)
        if self.stairs:
            self.height = max(centre.imag for centre in self.stairs.centres.values())
        else:
            loops = sorted(arc.size.imag + 16 for arc in arcs if not arc.is_join)[-min(self.rows, 2) :]
            self.height = self.rows * 2 * self.radii.imag + (self.rows - 1) * self._row_gap(arcs) + sum(loops)
        if self.upright:
            widest = max((label.box.width for label in self.labels if label), default=0)
            across = 2 * self.radii.real * self.rows + self._row_gap(arcs) * (self.rows - 1)
            self.width, self.height = across + 2 * (widest + 20) + self.arches * widest / 4, self.width

    def _turned(self, point: complex) -> complex:
        return transposed(point) if self.upright else point

    def _radii(self, stage: Stage) -> complex:
        return self._turned(_RADII.get(stage.kind, self.radii))

    def _arcs(self) -> list[Arc]:
        sizes = [label.box.size if label else 0j for label in self.labels]
        return [
            Arc(
                links[0].source,
                links[0].target,
                links[0].kind,
                self._turned(size),
                self._room_for(links),
                size.imag > _TALL_LABEL,
                self.upright,
            )
            for links, size in zip(self.groups, sizes, strict=True)
        ]

    def _room_for(self, links: Sequence[Link]) -> float:
        return max(thickness_of(links, self.weighted), 2.0 * any(link.lit for link in links))

    def _gaps(self, arcs: Sequence[Arc], room: float) -> list[float]:
        """The space between each column and the next: all the same, where there is room."""
        needs, hanging = [_SHORTEST_ARROW] * (self.count - 1), [0.0] * self.count
        straights = straight_arcs(arcs, self.grid)
        trunks = trunks_among([arc for arc in arcs if arc.is_join and arc not in straights], self.grid)
        for arc in (arc for trunk in trunks for arc in trunk):
            at = self.grid[arc.stage][0]
            hanging[at] = max(hanging[at], (arc.size.real + 4) * (1 + len(trunks)) / 2 - 4)
        for arc in arcs:
            cells = sorted(self.grid[end] for end in (arc.source, arc.target) if end)
            first, last = cells[0][0], cells[-1][0]
            is_beyond = first in (0, self.count - 1) and goes_sideways(arc)
            if cells[0] == cells[-1] and (not is_beyond or (arc.kind == "reproduction" and not trunks)):
                hanging[first] = max(hanging[first], arc.size.real)
            elif last - first == 1:
                is_small = self.halves[first] < 12 and arc.size.imag < 12
                is_between = arc in straights or cells[0][1] != cells[-1][1]
                if not is_between:
                    spare = 8 - 1.2 * self.halves[first]
                elif is_small:
                    spare = 4 if self.arches else 1
                else:
                    spare = 12
                widening = 2 * (arc.thickness - 1) if self.weighted else 0
                needs[first] = max(needs[first], arc.size.real + spare + widening)
        for at in range(len(needs)):
            apart = (hanging[at] + hanging[at + 1]) / 2 + 6 + 2 * min(self.arches, 4)
            needs[at] = max(needs[at], apart - self.halves[at] - self.halves[at + 1])
        if self.upright or not needs:
            return [max(need, min(max(needs), 34), 24) for need in needs]
        spare = room - self._length(arcs, needs)
        # Raise the narrowest gaps first, as far as the widest, or further where many arches need the room.
        level = max(*needs, _ROOMY_ARROW + 3 * self.arches)
        while level > _SHORTEST_ARROW and sum(max(level - need, 0) for need in needs) > spare:
            level -= 0.5
        return [max(need, level) for need in needs]

    def _length(self, arcs: Sequence[Arc], gaps: Sequence[float]) -> float:
        ends = 0.0
        for column in (0, self.count - 1):
            own = [arc for arc in arcs if not arc.is_join and self.grid[arc.stage][0] == column]
            reaches = (
                arc.size.real + 20 if goes_sideways(arc) else arc.size.real / 2 - self.halves[column]
                for arc in own
            )
            ends += max([0, *reaches])
        return sum(gaps) + 2 * sum(self.halves) + ends + 3

    def _row_gap(self, arcs: Sequence[Arc]) -> float:
        slants = [
            arc
            for arc in arcs
            if len({self.grid[end][1] for end in (arc.source, arc.target) if end and end.kind != "mating"})
            > 1
        ]
        tallest = max((arc.size.imag for arc in slants), default=0)
        inner = (arc for arc in arcs if not arc.is_join and 0 < self.grid[arc.stage][1] < self.rows - 1)
        hanging = max((arc.size.imag + 16 for arc in inner), default=0)
        return 20 + max(tallest, hanging) + min(tallest, hanging) / 2 + min(5 * len(slants), 36)

    def scene(self) -> Scene:
        if self.stairs:
            scene = Scene([self._node(stage, centre) for stage, centre in self.stairs.centres.items()])
            self.stairs.draw(scene)
            self.labeller.remarks.append(REMARK)
            return scene
        steps = (gap + self.halves[at] + self.halves[at + 1] for at, gap in enumerate(self.gaps))
        columns, pitch = (
            [0.0, *accumulate(steps)],
            2 * self._turned(self.radii).imag + self._row_gap(self._arcs()),
        )
        ovals = {
            stage: Oval(complex(columns[column], row * pitch), self._radii(stage))
            for stage, (column, row) in self.grid.items()
        }
        tries = []
        for air in (0, 5):
            router = Router(self._arcs(), self.grid, ovals, self.arches > _FEW_ARCHES, air)
            router.route()
            missing = sum(bool(arc.size) and not arc.place for arc in router.arcs)
            doubtful = sum(arc.is_doubtful for arc in router.arcs)
            tries.append(
                (4 * missing + 8 * router.collisions + doubtful + router.crossings / 14, air, router)
            )
            if not 0 < missing + router.collisions <= 3:
                break
        self.faults, _, router = min(tries)
        scene = Scene([self._node(stage, self._turned(oval.centre)) for stage, oval in ovals.items()])
        for arc, links, label in zip(router.arcs, self.groups, self.labels, strict=True):
            gap = None
            if label and arc.place:
                scene.items.append(
                    item("rate", label.box, self._turned(arc.place.centre), label.text, label.line)
                )
                gap = scene.items[-1].rect.grown(2) if arc.on_line else None
            elif label:
                self._list_in_legend(links)
            head = head_of(links) if arc.has_head else ""
            path, thickness = tuple(map(self._turned, arc.path)), thickness_of(links, self.weighted)
            wire = Wire(path, arc.kind, head, thickness, any(link.lit for link in links), gap)
            scene.wires += self._branch(wire, arc, router.arcs) if arc.is_branch else [wire]
        return scene

    def _branch(self, wire: Wire, arc: Arc, arcs: Sequence[Arc]) -> list[Wire]:
        """A branch and its stretch of the trunk, which also carries all that joined further out."""
        cell = self.grid[arc.stage]
        carried = [
            links
            for other, links in zip(arcs, self.groups, strict=True)
            if other.is_branch
            and other.target is arc.target
            and self.grid[other.stage][1] == cell[1]
            and self.grid[other.stage] >= cell
        ]
        weight = sum(map(weight_of, carried))
        joint = next(
            at for at in range(3, len(arc.path), 3) if abs((arc.path[at] - arc.path[at - 1]).imag) < 1e-6
        )
        trunk = replace(
            wire,
            path=wire.path[joint:],
            thickness=thickness_at(weight) if self.weighted else THIN,
            lit=any(link.lit for links in carried for link in links),
            gap=None,
        )
        return [replace(wire, path=wire.path[: joint + 1], head=""), trunk] if len(trunk.path) > 1 else [wire]

    def _node(self, stage: Stage, centre: complex) -> Item:
        if stage.kind == "gap":
            return item("note", self.texts[stage], centre)
        radii = self.radii if self.stairs else _RADII.get(stage.kind, self.radii)
        inks = _INKS.get(stage.kind, ("stage", "stage_fill"))
        marks: list[Mark] = [Shape(ellipse(centre, radii - 0.45 - 0.45j), *inks, 0.9)]
        if stage.collapsed:
            marks.append(Shape(ellipse(centre, radii - 2.3 - 2.3j), "stage", None, 0.45))
        marks += self.texts[stage].centred(centre)
        return Item("stage", Rect.around(centre, 2 * radii), tuple(marks), stage.label, stage.line, True)

    def _list_in_legend(self, links: Sequence[Link]) -> None:
        """Moves rates that found no room on their arrow to the legend."""
        numbers = {stage: text for text, stage in self.labeller.numbered}
        for link in links:
            ends = [
                numbers.get(end, end.description) if end else "outside" for end in (link.source, link.target)
            ]
            if (script := self.labeller.script(link)) is not None:
                kind = " (reproduction)" if link.kind == "reproduction" else ""
                self.labeller.spilled.append(row(words(f"{ends[0]} → {ends[1]}{kind}:"), SPACE, script))
