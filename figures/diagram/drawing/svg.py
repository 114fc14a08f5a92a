"""A page as SVG, with real text. It has no ids or style sheet, so any number can share a web page."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

from ....notation.escaping import printable
from .geometry import POINTS_PER_MM, Path
from .marks import Mark, Text
from .scene import Page
from .styles import STYLES

# All of these have the widths of Times.
_FONTS = "STIXGeneral, 'Times New Roman', Times, 'Liberation Serif', 'Nimbus Roman', serif"


def svg_text(page: Page) -> str:
    inks, frame, size = STYLES[page.style], page.frame, page.size / POINTS_PER_MM
    x, y, width, height = map(_short, (frame.left, frame.top, frame.size.real, frame.size.imag))
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" '
        f'width="{_short(size.real)}mm" height="{_short(size.imag)}mm" '
        f'viewBox="{x} {y} {width} {height}" role="img" font-family="{_FONTS}" stroke-linejoin="round" '
        'text-rendering="geometricPrecision">',
        f"<title>{_text(page.title)}</title>",
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{inks["paper"]}"/>',
        '<g class="arrows">',
        *(_mark(mark, inks) for mark in page.scene.lines()),
        "</g>",
    ]
    for item in page.scene.items:
        place = f' data-line="{item.line}"' if item.line else ""
        tip = f"<title>{_text(item.text)}</title>" if item.text else ""
        marks = "".join(_mark(mark, inks) for mark in item.marks)
        lines.append(f'<g class="{item.role}"{place}>{tip}{marks}</g>')
    return "\n".join([*lines, "</svg>\n"])


def _text(text: str) -> str:
    return escape(printable(text), quote=False)


def _short(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


def _mark(mark: Mark, inks: Mapping[str, str]) -> str:
    if isinstance(mark, Text):
        x, face = mark.at.real, ""
        if mark.italic:
            face += ' font-style="italic"'
        if mark.bold:
            face += ' font-weight="bold"'
        # Whatever font the reader has, the text keeps to the room that was measured for it.
        if len(mark.text) > 1:
            face += f' textLength="{_short(mark.width)}" lengthAdjust="spacingAndGlyphs"'
        elif mark.text:
            x += mark.width / 2
            face += ' text-anchor="middle"'
        return (
            f'<text x="{_short(x)}" y="{_short(mark.at.imag)}" font-size="{_short(mark.size)}" '
            f'fill="{inks[mark.ink]}"{face}>{_text(mark.text)}</text>'
        )
    paint = f'fill="{inks[mark.fill] if mark.fill else "none"}"'
    if mark.stroke:
        paint += f' stroke="{inks[mark.stroke]}" stroke-width="{_short(mark.thickness)}"'
    if mark.dashes:
        paint += f' stroke-dasharray="{" ".join(map(_short, mark.dashes))}"'
    if mark.is_round:
        paint += ' stroke-linecap="round"'
    return f'<path d="{_outline(mark.path)}" {paint}/>'


def _outline(path: Path) -> str:
    start, *rest = (f"{_short(point.real)} {_short(point.imag)}" for point in path)
    closing = "Z" if path[0] == path[-1] else ""
    return f"M{start}C{' '.join(rest)}{closing}"
