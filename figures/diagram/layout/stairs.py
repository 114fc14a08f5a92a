"""A life-cycle graph too dense for arches, laid out as its matrix is: the stages step down the diagonal.

An arrow leaves its stage along that stage's column, and turns at its rate into the row of its target.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from ..content.elements import Link, Stage
from ..drawing.geometry import Rect, ellipse, line, unit
from ..drawing.marks import Box, Shape
from ..drawing.scene import THIN, Scene, Wire, item
from . import curves
from .curves import Oval
from .labels import Label, framed

REMARK = "An arrow runs up or down from its stage to its rate, then sideways to its target."
_DOT = Label(Box(1, 0.5, 0.5, (Shape(ellipse(0.5, 2 + 2j), None, "text"),)), "", 0)
_LOOP = 11.0


class Stairs:
    def __init__(
        self,
        order: Sequence[Stage],
        groups: Sequence[Sequence[Link]],
        labels: Sequence[Label | None],
        radii: complex,
    ) -> None:
        self.radii, self.at = radii, {stage: at for at, stage in enumerate(order)}
        # By source, target and kind.
        self.cells: dict[tuple[int, int, str], tuple[Sequence[Link], Label | None]] = {}
        for links, label in zip(groups, labels, strict=True):
            assert links[0].source and links[0].target
            if label and links[0].source is not links[0].target:
                # Unframed, the line before a number would read as a minus.
                label = replace(label, box=framed(label.box, links[0].lit, 2.8 + 1.3j))
            self.cells[self.at[links[0].source], self.at[links[0].target], links[0].kind] = (links, label)
        sizes = [(label or _DOT).box.size for _, label in self.cells.values()]
        wide, self.tall = max(size.real for size in sizes), max(size.imag for size in sizes)
        self.pitch = max(wide + 8, radii.real + wide / 2 + 11, radii.real + 18)
        depths = [self.tall / 2 + abs(self._shift(target, "transition")) for target in range(len(order))]
        hang = 0.71 * radii.imag + _LOOP + self.tall + 2
        steps = [hang + max(above, below) for above, below in pairwise(depths)]
        self.centres = {
            stage: complex(at * self.pitch, level)
            for (stage, at), level in zip(self.at.items(), [0, *accumulate(steps)], strict=True)
        }
        self.width = self.pitch * (len(order) - 1) + 2 * max(radii.real, wide / 2) + wide

    def _shift(self, target: int, kind: str) -> float:
        """The offset of a line from its row, where the row has one for each kind of arrow."""
        kinds = {own for source, row, own in self.cells if row == target != source}
        return (self.tall / 2 + 0.8) * (1 if kind == "transition" else -1) * (len(kinds) > 1)

    def draw(self, scene: Scene) -> None:
        ovals = [Oval(centre, self.radii) for centre in self.centres.values()]
        rects: dict[tuple[int, int, str], Rect] = {}
        for (source, target, kind), (links, label) in self.cells.items():
            if source == target:
                self._loop(scene, ovals[source], links, label)
                continue
            own = label or _DOT
            centre = complex(ovals[source].centre.real, ovals[target].centre.imag + self._shift(target, kind))
            scene.items.append(item("rate", own.box, centre, own.text, links[0].line))
            rects[source, target, kind] = scene.items[-1].rect.grown(0.1)
        for at, oval in enumerate(ovals):
            for way in (-1, 1):
                column = [key for key in rects if key[0] == at and (key[1] - at) * way > 0]
                column.sort(key=lambda key: way * rects[key].centre.imag)
                start = oval.edge(way * 1j)
                for done, key in enumerate(column):
                    near = complex(start.real, rects[key].top if way > 0 else rects[key].bottom)
                    kind = (
                        "transition" if any(other[2] == "transition" for other in column[done:]) else key[2]
                    )
                    if (near - start).imag * way > 1:
                        scene.wires.append(Wire(line(start, near), kind, ""))
                    start = near + way * rects[key].size.imag * 1j
                for kind in ("transition", "reproduction"):
                    row = [key for key in rects if key[1:] == (at, kind) and (key[0] - at) * way > 0]
                    self._row(
                        scene,
                        oval,
                        way,
                        {key: rects[key] for key in sorted(row, key=lambda key: way * key[0])},
                    )

    def _row(self, scene: Scene, oval: Oval, way: int, rects: Mapping[tuple[int, int, str], Rect]) -> None:
        end = None
        for key, rect in rects.items():
            near = complex(rect.left if way > 0 else rect.right, rect.centre.imag)
            rise = min(abs(near.imag - oval.centre.imag) / oval.radii.imag, 1)
            tip = complex(oval.centre.real + way * oval.radii.real * (1 - rise**2) ** 0.5, near.imag)
            scene.wires.append(
                Wire(line(near, tip if end is None else end), key[2], "arrow" if end is None else "")
            )
            end = near + way * rect.size.real

    def _loop(self, scene: Scene, oval: Oval, links: Sequence[Link], label: Label | None) -> None:
        way = unit(1 - 1j) * (1 if links[0].kind == "transition" else -1)
        path = curves.loop(oval, way, THIN, largest=5)
        scene.wires.append(Wire(path, links[0].kind, lit=any(link.lit for link in links)))
        if label:
            middle = oval.edge(way) + 4.25 * way - oval.centre
            across = max(abs(middle.real) + 2, label.box.width / 2 + 3.5)
            offset = complex(across, -(abs(middle.imag) + 7 + label.box.height / 2))
            scene.items.append(
                item("rate", label.box, oval.centre + offset * unit(way.real), label.text, label.line)
            )
