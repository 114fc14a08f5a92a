"""Draws a measured life table."""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby

from ..content.elements import Band, Stage
from ..drawing.geometry import Path, Rect, corner, joined, line, rounded
from ..drawing.marks import Box, Mark, Shape
from ..drawing.scene import THIN, Item, Scene, Wire, item
from .arrow_style import head_of, thickness_at, thickness_of
from .table import BOW, RAIL, Table
from .tiers import Slot

# A line that meets a box: the stage, the slot at its other end, and whether it is dotted.
End = tuple[Stage, Slot, bool]
_DOT = 1.6


def table_scene(table: Table, weighted: bool) -> Scene:
    return _Drawing(table, weighted).scene


class _Drawing:
    def __init__(self, table: Table, weighted: bool) -> None:
        self.table, self.weighted, self.scene = table, weighted, Scene()
        # The middle of each row of boxes.
        self.levels = [0.0]
        for at, heights in enumerate(table.heights):
            self.levels.append(self.levels[-1] + sum(table.depths[at : at + 2]) / 2 + sum(heights))
        for at, texts in enumerate(table.texts):
            self.scene.items += [self._box(stage, text, at) for stage, text in texts.items()]
        for at in range(len(table.heights)):
            self._tier(at)
        self._margin()

    def _across(self, stage: Stage, row: int) -> float:
        return self.table.columns[self.table.rows.columns[row][stage]]

    def _turned(self, path: Path) -> Path:
        return tuple(map(self.table.turned, path))

    def _box(self, stage: Stage, text: Box, row: int) -> Item:
        table = self.table
        centre = table.turned(complex(self._across(stage, row), self.levels[row]))
        rect = Rect.around(centre, table.turned(complex(table.breadth, table.depths[row])))
        if stage.kind == "gap":
            return item("note", text, centre)
        marks: list[Mark] = [Shape(rounded(rect.grown(-0.45), 0.8 + 0.8j), "stage", "stage_fill", 0.9)]
        if stage.kind == "memory":
            marks = [Shape(rounded(rect.grown(-0.3), 7 + 7j), "density", "paper", 0.6)]
        elif stage.collapsed:
            marks.append(Shape(rounded(rect.grown(-2.1), 0j), "stage", None, 0.45))
        return Item("stage", rect, (*marks, *text.centred(centre)), stage.label, stage.line)

    def _tier(self, at: int) -> None:
        table, slots = self.table, self.table.rows.tiers[at].slots
        over, under = table.rows.boxed[at : at + 2]
        above, middle, below = table.heights[at]
        start = self.levels[at] + table.depths[at] / 2
        top, bottom, end = start + above, start + above + middle, start + above + middle + below
        leaving: dict[End, float] = {(slot.source, slot, False): slot.at for slot in slots if slot.source}
        for slot in slots:
            leaving |= self._landings(slot, at)
        exits = self._ports(leaving, at)
        entries = self._ports({(slot.target, slot, False): slot.at for slot in slots if slot.target}, at + 1)
        for slot in slots:
            centre, half = complex(slot.at, (top + bottom) / 2), slot.size.imag / 2 * 1j
            pieces: list[Path] = [(centre + half,)]
            if slot.source:
                foot = complex(exits[slot.source, slot, False], start)
                is_own_line = slot.source not in over and slot.is_pinned
                pieces = [
                    (complex(foot.real, self.levels[at]) if is_own_line else foot,),
                    _bend(foot, complex(slot.at, top)),
                ]
            if slot.target and slot.target in under:
                tip = complex(entries[slot.target, slot, False], end)
                pieces += [
                    _bend(complex(slot.at, bottom), tip - (9j if slot.link and slot.link.via else 4j)),
                    (tip,),
                ]
            elif slot.target:
                pieces.append((complex(slot.at, self.levels[at + 1]),))
            elif (centre - half).imag - 1.5 > top:
                pieces.append((centre - half - 1.5j,))
            else:
                pieces[-1] = _bend(pieces[-1][0], centre - half - 1.5j)
            self._wire(
                table.rows.tiers[at].band,
                slot,
                joined(*pieces),
                centre,
                slot.target is None or slot.target in under,
            )
            if slot.has_rail:
                feet = [complex(exits[stage, slot, True], start) for stage in slot.dotted]
                self._rail(feet, centre - half - _DOT * 1j)
            for stage in () if slot.has_rail else slot.dotted:
                if (key := (stage, slot, True)) in leaving:
                    bend = _bend(complex(exits[key], start), complex(leaving[key], top - _DOT))
                    path = joined(bend, (complex(leaving[key], (centre - half).imag - _DOT),))
                else:
                    path = self._bow(slot, self.levels[at], centre)
                self.scene.wires.append(Wire(self._turned(path), "density", "dot"))

    def _rail(self, feet: list[complex], tip: complex) -> None:
        """On each side the farthest link runs all the way, and the nearer ones join it."""
        level = feet[0].imag + RAIL
        for way in (-1, 1):
            own = [foot for foot in feet if (foot.real >= tip.real) == (way > 0)]
            for at, foot in enumerate(sorted(own, key=lambda foot: -way * foot.real)):
                turn = min(5, abs(foot.real - tip.real) / 2)
                near, far = complex(foot.real, level), complex(tip.real, level)
                pieces = [(foot,), corner(near - turn * 1j, near, near - way * turn)]
                pieces += [] if at else [corner(far + way * turn, far, far + turn * 1j), (tip,)]
                self.scene.wires.append(Wire(self._turned(joined(*pieces)), "density", "" if at else "dot"))

    def _landings(self, slot: Slot, row: int) -> dict[End, float]:
        """Where dotted links meet the top of a rate: on their own side, the farthest outermost."""
        stages = [stage for stage in slot.dotted if not (slot.bow and stage is slot.source)]
        found: dict[End, float] = {}
        source = self._across(slot.source, row) if slot.source else slot.at
        reach = max(slot.size.real / 2 - 5, min(4, slot.size.real / 2))
        for way in (-1, 1):
            own = [
                stage
                for stage in stages
                if ((self._across(stage, row) - source or source - slot.at) >= 0) == (way > 0)
            ]
            own.sort(key=lambda stage: way * self._across(stage, row))
            for at, stage in enumerate(own, 1):
                found[stage, slot, True] = slot.at + way * min(reach, 13 * len(own)) * at / len(own)
        return found

    def _ports(self, ends: dict[End, float], row: int) -> dict[End, float]:
        """Where lines meet their boxes: in the order of their other ends, a straight one in the middle."""
        by_stage: dict[Stage, list[End]] = defaultdict(list)
        for end in sorted(ends, key=ends.__getitem__):
            by_stage[end[0]].append(end)
        ports: dict[End, float] = {}
        for stage, own in by_stage.items():
            centre = self._across(stage, row)
            straight = [at for at, end in enumerate(own) if abs(ends[end] - centre) < 0.01]
            middle = straight[0] if straight else (len(own) - 1) / 2
            step = min(13, (self.table.breadth / 2 - 3) / max(middle, len(own) - 1 - middle, 0.5))
            # Too close for a head each, they join.
            step *= step >= 4.2 and stage.kind != "gap" and stage in self.table.rows.boxed[row]
            ports.update((end, centre + step * (at - middle)) for at, end in enumerate(own))
        return ports

    def _wire(self, band: Band, slot: Slot, path: Path, centre: complex, has_head: bool) -> None:
        link, gap = slot.link, None
        if label := slot.label:
            self.scene.items.append(
                item("rate", label.box, self.table.turned(centre), label.text, label.line)
            )
            if slot.source and slot.target:
                gap = self.scene.items[-1].rect.grown(
                    1.5 * ((self.table.is_dense and label.box.height < 17) or link is None)
                )
        kind = link.kind if link else "wait"
        if slot.target is not None and slot.target.kind == "memory":
            kind = "set"
        head = head_of([link] if link else []) if has_head else ""
        thickness = thickness_of([link], self.weighted) if link else THIN
        if self.weighted and link is None and slot.source:
            thickness = thickness_at(band.staying.get(slot.source, 0))
        self.scene.wires.append(Wire(self._turned(path), kind, head, thickness, bool(link and link.lit), gap))

    def _bow(self, slot: Slot, level: float, centre: complex) -> Path:
        breadth, turn = self.table.breadth, slot.bow * 9
        far = slot.at + slot.bow * (max(slot.size.real, breadth) / 2 + BOW)
        upper, lower = complex(far, level), complex(far, centre.imag)
        return joined(
            (complex(self.table.columns[slot.column] + slot.bow * breadth / 2, level),),
            corner(upper - turn, upper, upper + 9j),
            corner(lower - 9j, lower, lower - turn),
            (centre + slot.bow * (slot.size.real / 2 + _DOT),),
        )

    def _margin(self) -> None:
        """The time at each end, and a bracket with the name of each phase."""
        table = self.table
        is_named = any(title.marks for title in table.titles.values())
        edge = table.left - 7 if is_named or table.sideways else table.columns[0] - table.breadth / 2 - 7
        if any(slot.bow < 0 and slot.column == 0 for slot in table.rows.tiers[0].slots):
            edge = min(edge, table.left - 7)
        for box, level in zip(table.times, (self.levels[0], self.levels[-1]), strict=True):
            self._note(box, complex(edge - (4 if is_named else -3), level))
        for band, group in groupby(enumerate(table.rows.tiers), lambda pair: pair[1].band):
            rows = [at for at, _ in group]
            first, last = (
                complex(edge, self.levels[rows[0]] + 1.5),
                complex(edge, self.levels[rows[-1] + 1] - 1.5),
            )
            if table.titles[band].marks:
                self.scene.rules.append(Shape(self._turned(line(first + 3, first, last, last + 3)), "rule"))
                self._note(table.titles[band], (first + last) / 2 - 4)

    def _note(self, box: Box, right: complex) -> None:
        centre = right - self.table.turned(box.size).real / 2
        self.scene.items.append(item("note", box, self.table.turned(centre)))


def _bend(start: complex, end: complex) -> Path:
    pull = (end - start).imag * 0.55j
    return start, start + pull, end - pull, end
