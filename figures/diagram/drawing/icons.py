"""Small signs that stand in a line of text. They are drawn, so they need no font."""

from __future__ import annotations

from .fonts import width_of
from .geometry import Rect, ellipse, line, rounded
from .marks import Box, Mark, Shape, Text


def icon(name: str, size: float) -> Box:
    return (_phase(name) if name.isdecimal() else _sign(name)).scaled(size / 10)


def _phase(number: str) -> Box:
    text = 7.6 * width_of(number, bold=True)
    width = max(8.6, text + 3)
    disc = Shape(rounded(Rect(0, -7.1, width, 1.5), 4.3 + 4.3j), None, "quiet")
    digits = Text(complex((width - text) / 2, -0.25), number, 7.6, text, bold=True, ink="paper")
    return Box(width, 7.2, 2.2, (disc, digits))


def _sign(name: str) -> Box:
    """Each is about 8 wide, around a point on the axis of the text."""
    marks: list[Mark]
    match name:
        case "dispersal":
            marks = [Shape(line(x - 3j, x + 3, x + 3j), name, thickness=0.9) for x in (-3.2, 0.2)]
        case "genes":
            marks = [Shape(ellipse(0, 3.3 + 3.3j), name, thickness=0.7)]
            marks += [Shape(line(tip, -tip), name, thickness=0.7) for tip in (2.3 + 2.3j, 2.3 - 2.3j)]
        case "pollen":
            marks = [Shape(ellipse(at, 1.3 + 1.3j), None, name) for at in (-2.1j, -2.4 + 2j, 2.4 + 2j)]
        case "management":
            marks = [Shape(line(0, x - 2.8j, x + 2.8j, 0), None, name) for x in (-3.8, 3.8)]
        case "density":
            marks = [Shape(ellipse(0, 3.1 + 3.1j), name, thickness=1.2, dashes=(0.01, 2.425))]
        case _:
            arms = (line(-4.2j, 4j), line(-2.4 - 1.6j, 2.4 - 1.6j))
            return Box(
                5, 7.2, 2.2, tuple(Shape(arm, "quiet", thickness=0.9).moved(2.5 - 2.6j) for arm in arms)
            )
    return Box(8, 7.2, 2.2, tuple(mark.moved(4 - 2.6j) for mark in marks))
