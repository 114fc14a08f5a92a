"""Sets words and mathematics at a size. Lengths here are in ems unless they are multiplied by it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from ....notation.presentation import (
    SPACE,
    Applied,
    BigOperator,
    Cases,
    Fenced,
    Frac,
    Gap,
    Icon,
    Indexed,
    Math,
    Matrix,
    Root,
    Row,
    Run,
    Sign,
    row,
    spelled_out,
)
from .fonts import width_of
from .geometry import Path, line
from .icons import icon
from .marks import Box, Shape, Text, beside, stacked

_ASCENT, _DESCENT, _AXIS, _RULE = 0.72, 0.22, 0.26, 0.05
INDEX_SIZE = 0.74
# Italic letters that lean out of their own width, to the left and to the right.
_OVERHANG = {
    "f": (0.14, 0.15),
    "j": (0.12, 0.02),
    "p": (0.06, 0),
    "d": (0, 0.03),
    "r": (0, 0.03),
    "l": (0, 0.02),
}


@lru_cache(maxsize=2048)
def typeset(script: Math, size: float) -> Box:
    match script:
        case Run():
            return _run(script, size)
        case Gap():
            return Box(script.width * size)
        case Row() | Sign() | Applied() | BigOperator():
            return beside(typeset(item, size) for item in _merged(spelled_out(script)))
        case Indexed():
            return _indexed(script, size)
        case Frac():
            return _over(typeset(script.top, size), typeset(script.bottom, size), size)
        case Fenced():
            return _fenced(script, size)
        case Root():
            return _root(typeset(script.inner, size), size)
        case Matrix():
            return _between_fences(_grid(script.rows, size, 0.5), "()", size)
        case Cases():
            return _cases(script, size)
        case Icon():
            return icon(script.name, size)


def wrapped(script: Math, size: float, width: float) -> list[Box]:
    """Lines no wider than `width`, as far as there are gaps to break at."""
    lines: list[list[Math]] = [[]]
    used = 0.0
    for gap, piece in _pieces(script):
        own = typeset(row(*piece), size).width
        if lines[-1] and used + gap.width * size + own > width:
            lines[-1] += [Gap(0.2), Run(gap.sign)] if gap.sign else []
            lines.append([])
        used = used + gap.width * size + own if lines[-1] else own
        lines[-1] += [gap, *piece] if lines[-1] else piece
    return [typeset(row(*items), size) for items in lines]


def paragraph(script: Math, size: float, width: float, align: float = 0.5) -> Box:
    return stacked(wrapped(script, size, width), 0.14 * size, align)


def _pieces(script: Math) -> list[tuple[Gap, list[Math]]]:
    pieces: list[tuple[Gap, list[Math]]] = [(Gap(0), [])]
    for item in spelled_out(script):
        if isinstance(item, Gap) and item.breaks:
            pieces.append((item, []))
        else:
            pieces[-1][1].append(item)
    return pieces


def _merged(items: Iterable[Math]) -> list[Math]:
    """Neighbouring words become one run, so that a phrase can be found and edited as one."""
    merged: list[Math] = []
    for item in items:
        is_spaced = len(merged) > 1 and merged[-1] == SPACE
        at = -2 if is_spaced else -1
        last = merged[at] if merged else None
        if (
            isinstance(item, Run)
            and isinstance(last, Run)
            and replace(last, text=item.text, role=item.role) == item
            and (is_spaced or not item.italic)
        ):
            space = " " if is_spaced else ""
            merged[at:] = [replace(item, text=last.text + space + item.text)]
        else:
            merged.append(item)
    return merged


def _run(run: Run, size: float) -> Box:
    width = width_of(run.text, run.italic, run.bold) * size
    left, right = _overhang(run)
    text = Text(left * size, run.text, size, width, run.italic, run.bold, run.ink)
    return Box(width + (left + right) * size, _ASCENT * size, _DESCENT * size, (text,))


def _overhang(script: Math) -> tuple[float, float]:
    if not (isinstance(script, Run) and script.italic and len(script.text) == 1):
        return 0, 0
    return _OVERHANG.get(script.text, (0, 0.06 if script.text.isupper() else 0.01))


def _indexed(script: Indexed, size: float) -> Box:
    base = typeset(script.base, size)
    marks, width, ascent, descent = list(base.marks), base.width, base.ascent, base.descent
    if script.below:
        box, left = typeset(script.below, size * INDEX_SIZE), base.width - _overhang(script.base)[1] * size
        drop = max(base.descent - 0.03 * size, box.ascent - 0.4 * size) + (0.08 * size if script.above else 0)
        marks += box.at(complex(left + 0.02 * size, drop))
        width, descent = max(width, left + box.width + 0.04 * size), max(descent, drop + box.descent)
    if script.above:
        box = typeset(script.above, size * INDEX_SIZE)
        lift = max(base.ascent - 0.33 * size, box.descent + 0.2 * size)
        marks += box.at(complex(base.width + 0.03 * size, -lift))
        width, ascent = max(width, base.width + box.width + 0.05 * size), max(ascent, lift + box.ascent)
    return Box(width, ascent, descent, tuple(marks))


def _over(top: Box, bottom: Box, size: float) -> Box:
    width, axis, clear = max(top.width, bottom.width) + 0.3 * size, -_AXIS * size, 0.13 * size
    rule = Shape(line(complex(0.05 * size, axis), complex(width - 0.05 * size, axis)), thickness=_RULE * size)
    marks = [
        *top.at(complex((width - top.width) / 2, axis - clear - top.descent)),
        rule,
        *bottom.at(complex((width - bottom.width) / 2, axis + clear + bottom.ascent)),
    ]
    return Box(width, top.height + clear - axis, bottom.height + clear + axis, tuple(marks))


def _fenced(script: Fenced, size: float) -> Box:
    inner = typeset(script.inner, size)
    # The font has no signs for a floor, and only cases have a brace that stretches.
    if script.fences == "{}" or (inner.height < 1.5 * size and script.fences != "⌊⌋"):
        return typeset(row(Run(script.fences[0]), script.inner, Run(script.fences[1])), size)
    return _between_fences(inner, script.fences, size)


def _between_fences(inner: Box, fences: str, size: float) -> Box:
    top, bottom, near, far = -inner.ascent * 1j, inner.descent * 1j, 0.36 * size, 0.1 * size
    if fences == "()":
        third, outer, within = (bottom - top) / 4, 0.0, 0.09 * size
        down = (near + top, outer + top + third, outer + bottom - third, near + bottom)
        left = Shape((*down, within + bottom - third, within + top + third, near + top), "text", "text", 0.15)
    else:
        corners = (near + top, far + top, far + bottom, near + bottom)
        drawn = {"[]": corners, "⌊⌋": corners[1:], "||": corners[1:3]}[fences]
        left = Shape(line(*drawn), thickness=_RULE * size)
    width = inner.width + 0.8 * size
    right = replace(left, path=_mirrored(left.path, width))
    return Box(width, inner.ascent, inner.descent, (left, *inner.at(0.4 * size), right))


def _mirrored(path: Path, width: float) -> Path:
    return tuple(complex(width - point.real, point.imag) for point in path)


def _root(inner: Box, size: float) -> Box:
    top, foot, width = -(inner.ascent + 0.1 * size) * 1j, inner.descent * 1j, inner.width + 0.75 * size
    hook = (foot + (0.03 - 0.4j) * size, foot + (0.15 - 0.48j) * size, foot + 0.33 * size)
    sign = Shape(line(*hook, top + 0.6 * size, top + width), thickness=_RULE * size)
    return Box(width, inner.ascent + 0.15 * size, inner.descent, (sign, *inner.at(0.67 * size)))


def _grid(rows: Sequence[Sequence[Math]], size: float, align: float) -> Box:
    """Cells in columns, centred on the axis. `align` is 0 for the left and 0.5 for the centre."""
    boxes = [[typeset(cell, size) for cell in cells] for cells in rows]
    widths = [max(box.width for box in column) for column in zip(*boxes, strict=True)]
    lines = []
    for cells in boxes:
        padded = []
        for box, width in zip(cells, widths, strict=True):
            spare = width - box.width
            padded += [Box(0.6 * size), Box(spare * align), box, Box(spare * (1 - align))]
        lines.append(beside(padded[1:]))
    body, axis = stacked(lines, 0.2 * size, 0), _AXIS * size
    marks = body.centred(complex(body.width / 2, -axis))
    return Box(body.width, body.height / 2 + axis, body.height / 2 - axis, tuple(marks))


def _cases(script: Cases, size: float) -> Box:
    body = _grid(script.rows, size, 0)
    half, middle, depth = body.height / 2, -_AXIS * size * 1j, 0.2 * size
    upper = (
        *(2.3 * depth - half * 1j, depth - half * 1j, 1.3 * depth - half * 0.75j, 1.3 * depth - half * 0.5j),
        *(1.3 * depth - half * 0.25j, 1.6 * depth, 0.3 * depth),
    )
    arms = [
        Shape(tuple(point + middle for point in arm), thickness=0.06 * size)
        for arm in (upper, [point.conjugate() for point in upper])
    ]
    marks = body.at(0.6 * size)
    return Box(body.width + 0.7 * size, half + _AXIS * size, half - _AXIS * size, (*arms, *marks))
