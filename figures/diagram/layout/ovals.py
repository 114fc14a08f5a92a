"""What is written in the ovals of a life-cycle graph, and how large that makes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import hypot

from ....notation.presentation import Run, words
from ..content.elements import Stage
from ..drawing.marks import Box, Text
from ..drawing.typeset import typeset
from .labels import STAGE_SIZE, TAG_SIZE, Labeller

_WIDEST_CIRCLE = 33.0
_LINE_WIDTHS = (110, 80, 62, 50, 40, 30)


def node_texts(
    stages: Sequence[Stage], labeller: Labeller, numbered: bool, flat: bool
) -> tuple[dict[Stage, Box], complex]:
    """The text of each stage, and the radii of an oval that holds any of them."""
    real = [stage for stage in stages if stage.kind == "stage"]
    texts = {stage: labeller.stage(stage, 0) for stage in stages if stage.kind == "gap"}
    texts |= {
        stage: typeset(words(stage.title, italic=True), TAG_SIZE)
        for stage in stages
        if stage.kind in ("mating", "inflow")
    }
    is_one = len({stage.name for stage in real}) == 1 and all(stage.levels for stage in real)
    subject = f"Classes: {real[0].title} by {' and '.join(real[0].levels).replace('_', ' ')}."
    if numbered:
        names = [stage.classes if is_one else stage.description for stage in real]
        if marks := _own_numbers(names):
            labeller.remarks.append(subject if is_one else f"The stages are {names[0]} to {names[-1]}.")
        else:
            marks = [str(at) for at in range(1, len(real) + 1)]
            labeller.numbered = list(zip(marks, real, strict=True))
        texts |= {stage: typeset(Run(mark), STAGE_SIZE) for stage, mark in zip(real, marks, strict=True)}
        radius = max(
            8 if len(real) > 10 else 11.5,
            *(_radius(texts[stage], 1) - 1.2 + 2 * bool(stage.collapsed) for stage in real),
        )
        return texts, complex(radius, radius)
    if is_one:
        labeller.remarks.append(subject)
    options = {stage: [labeller.stage(stage, width, is_one) for width in _LINE_WIDTHS] for stage in real}

    def least_radius(aspect: float) -> float:
        return max(min(_radius(box, aspect) for box in boxes) for boxes in options.values())

    def area(aspect: float) -> float:
        """The room that an oval takes. Wide ones crowd a row, so width counts for more."""
        return least_radius(aspect) ** (2 if flat else 3.5) / aspect

    aspect = 1 if least_radius(1) <= (15 if flat else _WIDEST_CIRCLE) else min((1.4, 1.9, 2.5), key=area)
    radius = least_radius(aspect)
    texts |= {
        stage: next(box for box in boxes if _radius(box, aspect) <= radius)
        for stage, boxes in options.items()
    }
    ring = 1.5 * any(stage.collapsed for stage in real)
    return texts, complex(max(radius, 13) + ring, max(radius / aspect, 13 / aspect, 10) + ring)


def _own_numbers(names: Sequence[str]) -> list[str]:
    """1, 2, 3 for 'Age 1', 'Age 2', 'Age 3'; nothing where the names differ in more than a short number."""
    parts = [re.fullmatch(r"(\D*)(\d{1,3}\+?)(\D*)", name) for name in names]
    found = [part for part in parts if part]
    is_series = len(found) == len({part[2] for part in found}) == len(names)
    return [part[2] for part in found] if is_series and len({part.group(1, 3) for part in found}) == 1 else []


def _radius(box: Box, aspect: float) -> float:
    """The half width of the smallest oval of this shape that holds the text, line by line."""
    middle = complex(box.width, box.descent - box.ascent) / 2
    corners = (
        text.at + across + edge * text.size * 1j - middle
        for text in box.marks
        if isinstance(text, Text)
        for across in (0, text.width)
        for edge in (-0.66, 0.16)
    )
    return max((hypot(corner.real, corner.imag * aspect) for corner in corners), default=0) + 3.2
