"""A laid-out figure: what stands where, and the arrows between."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .geometry import Path, Rect, ellipse, line, outside, sampled, shortened, union, unit
from .marks import Box, Mark, Shape

THIN = 0.75
_INKS = {
    "inflow": "transition",
    "wait": "transition",
    "removal": "transition",
    "set": "density",
    "feeding": "density",
}


def ink_of(kind: str) -> str:
    return _INKS.get(kind, kind)


@dataclass(frozen=True)
class Item:
    """Something that takes up room. `role` is 'stage', 'rate' or 'note'; `line` is its line in the model."""

    role: str
    rect: Rect
    marks: tuple[Mark, ...]
    text: str = ""
    line: int | None = None
    is_round: bool = False


def item(role: str, box: Box, centre: complex, text: str = "", line: int | None = None) -> Item:
    return Item(role, Rect.around(centre, box.size), tuple(box.centred(centre)), text, line)


@dataclass(frozen=True)
class Wire:
    """An arrow. `kind` is a kind of link, 'wait' or 'density'; `head` is 'arrow', 'double', 'dot' or ''.

    It is not drawn within `gap`, where its own label sits.
    """

    path: Path
    kind: str
    head: str = "arrow"
    thickness: float = THIN
    lit: bool = False
    gap: Rect | None = None

    @property
    def head_length(self) -> float:
        return 3.4 + 1.7 * self.thickness if self.head in ("arrow", "double") else 0

    def pieces(self) -> list[Path]:
        return outside(self.path, self.gap) if self.gap else [self.path]

    def halo(self) -> list[Mark]:
        return [Shape(piece, "highlight", None, self.thickness + 4) for piece in self.pieces() if self.lit]

    def marks(self) -> list[Mark]:
        ink, thickness = ink_of(self.kind), self.thickness
        dashes: tuple[float, ...] = ()
        if self.kind == "reproduction":
            dashes = (2.6 + thickness, 1.6 + thickness / 3)
        elif ink == "density":
            thickness, dashes = 1.1, (0.01, 2.3)
        pieces = self.pieces()
        heads: list[Mark] = []
        if self.head == "dot":
            heads = [Shape(ellipse(self.path[-1], 1.6 + 1.6j), None, ink)]
        elif self.head:
            whole, length = pieces[-1], self.head_length
            heads = [self._head(whole, ink)]
            if self.head == "double":
                heads.append(self._head(shortened(whole, 0.75 * length), ink))
            pieces[-1] = shortened(whole, 0.7 * length)
        # Backwards, so that a whole dash meets the head.
        return [*(Shape(piece[::-1], ink, None, thickness, dashes) for piece in pieces), *heads]

    def _head(self, path: Path, ink: str) -> Shape:
        tip, length = path[-1], self.head_length
        back = unit(shortened(path, length)[-1] - tip)
        wing = back * 1j * (1.1 + 0.85 * self.thickness)
        base = tip + back * length
        return Shape(line(tip, base + wing, tip + back * 0.82 * length, base - wing, tip), None, ink)


@dataclass
class Scene:
    items: list[Item] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    # Brackets and the like, which lie outside everything else.
    rules: list[Shape] = field(default_factory=list)

    @property
    def bounds(self) -> Rect:
        rects = [each.rect for each in self.items]
        paths = [wire.path for wire in self.wires] + [rule.path for rule in self.rules]
        if paths:
            points = np.concatenate([sampled(path, 6)[0] for path in paths])
            rects.append(Rect.holding(points).grown(2.5))
        return union(rects)

    def lines(self) -> list[Mark]:
        halos = [mark for wire in self.wires for mark in wire.halo()]
        return [*halos, *self.rules, *(mark for wire in self.wires for mark in wire.marks())]


@dataclass(frozen=True)
class Page:
    """A scene on paper: the part within `frame`, at `scale` times its size."""

    scene: Scene
    frame: Rect
    scale: float
    style: str
    title: str

    @property
    def size(self) -> complex:
        return self.frame.size * self.scale
