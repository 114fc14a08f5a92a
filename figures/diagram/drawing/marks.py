"""The drawing primitives, text and shapes, and boxes that group and align them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .geometry import Path


@dataclass(frozen=True)
class Text:
    """`at` is the left end of the baseline. `ink` is a role, which a style turns into a colour."""

    at: complex
    text: str
    size: float
    width: float
    italic: bool = False
    bold: bool = False
    ink: str = "text"

    def moved(self, by: complex) -> Text:
        return Text(self.at + by, self.text, self.size, self.width, self.italic, self.bold, self.ink)


@dataclass(frozen=True)
class Shape:
    path: Path
    stroke: str | None = "text"
    fill: str | None = None
    thickness: float = 0.5
    dashes: tuple[float, ...] = ()

    def moved(self, by: complex) -> Shape:
        path = tuple(point + by for point in self.path)
        return Shape(path, self.stroke, self.fill, self.thickness, self.dashes)

    @property
    def is_round(self) -> bool:
        """Dashes of no length, with round ends, are dots."""
        return bool(self.dashes) and self.dashes[0] < 0.1


Mark = Text | Shape


@dataclass(frozen=True)
class Box:
    """Marks around an origin at the left end of their baseline."""

    width: float = 0
    ascent: float = 0
    descent: float = 0
    marks: tuple[Mark, ...] = ()

    @property
    def height(self) -> float:
        return self.ascent + self.descent

    @property
    def size(self) -> complex:
        return complex(self.width, self.height)

    def at(self, origin: complex) -> list[Mark]:
        return [mark.moved(origin) for mark in self.marks]

    def centred(self, centre: complex) -> list[Mark]:
        return self.at(centre + complex(-self.width, self.ascent - self.descent) / 2)

    def scaled(self, by: float) -> Box:
        marks = tuple(scaled(mark, by) for mark in self.marks)
        return Box(self.width * by, self.ascent * by, self.descent * by, marks)


def scaled(mark: Mark, by: float) -> Mark:
    if isinstance(mark, Text):
        return Text(
            mark.at * by, mark.text, mark.size * by, mark.width * by, mark.italic, mark.bold, mark.ink
        )
    path, dashes = tuple(point * by for point in mark.path), tuple(dash * by for dash in mark.dashes)
    return Shape(path, mark.stroke, mark.fill, mark.thickness * by, dashes)


def beside(boxes: Iterable[Box]) -> Box:
    width = ascent = descent = 0.0
    marks: list[Mark] = []
    for box in boxes:
        marks += box.at(width)
        width, ascent, descent = width + box.width, max(ascent, box.ascent), max(descent, box.descent)
    return Box(width, ascent, descent, tuple(marks))


def stacked(boxes: Sequence[Box], gap: float = 1.0, align: float = 0.5) -> Box:
    """One under another, on the baseline of the first. `align` is 0 for the left and 0.5 for the centre."""
    if len(boxes) < 2:
        return boxes[0] if boxes else Box()
    width, bottom = max(box.width for box in boxes), -boxes[0].ascent - gap
    marks: list[Mark] = []
    for box in boxes:
        marks += box.at(complex((width - box.width) * align, bottom + gap + box.ascent))
        bottom += gap + box.height
    return Box(width, boxes[0].ascent, bottom, tuple(marks))
