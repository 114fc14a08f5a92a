"""Chooses the way to draw a view that fits its width with the least lost, and sets it on a page."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from heapq import heapify, heappop, heappush

from ....notation.presentation import words
from ..choices import FULL_WIDTH, Choices
from ..content.rates import Rates
from ..drawing.geometry import POINTS_PER_MM, Rect
from ..drawing.marks import Box
from ..drawing.scene import Item, Page, Scene
from ..drawing.typeset import paragraph
from .cycle import Cycle, Form, arches_in, arrows_of
from .labels import RATE_SIZE, Labeller
from .legend import Legend
from .stage_order import Grid, grids
from .table import Table
from .table_scene import table_scene

Layout = Cycle | Table
# What a way of drawing costs the reader, in rough points, and how to measure it up.
Way = tuple[float, Callable[[], Layout]]

_MARGIN = 3.0
_NARROWEST_LEGEND = 232.0
_TITLE_SIZE = 10.0
_GREATEST_SCALE = 1.15
_TALL = 185 * POINTS_PER_MM
_FEW_STAGES, _FEW_RISES, _MANY_ARCHES, _MOST_ROUTINGS = 4, 7, 14, 5


@dataclass(frozen=True)
class _Labelling:
    limit: float
    terse: bool
    size: float
    cost: float

    def of(self, rates: Rates) -> Labeller:
        return Labeller(rates, self.limit, self.terse, self.size)


_LABELLINGS = (
    _Labelling(135, False, RATE_SIZE, 0),
    _Labelling(90, False, RATE_SIZE, 0.6),
    _Labelling(62, False, 8.2, 1.4),
    _Labelling(62, True, 8.2, 2.0),
    _Labelling(44, True, 8.2, 2.4),
    _Labelling(30, True, 7.2, 3.2),
)


def fitted(rates: Rates, choices: Choices, title: str) -> tuple[Page, Labeller]:
    room = (choices.width or FULL_WIDTH) * POINTS_PER_MM - 2 * _MARGIN
    ways = _tables(rates, room) if choices.view == "table" else _cycles(rates, choices.weighted, room)
    layout, scene = _best(ways, room, choices.weighted)
    return _page(scene, layout.labeller, choices, title, room), layout.labeller


def _tables(rates: Rates, room: float) -> Iterator[Way]:
    def make(labelling: _Labelling, sideways: bool) -> Layout:
        return Table(rates.content, labelling.of(rates), sideways, room)

    # One phase of many stages reads best as a list of them, from this step to the next.
    is_list = len(rates.content.bands) == 1 and (
        len(rates.content.stages) > 3 or len(arrows_of(rates.content)) > 5
    )
    for labelling in _LABELLINGS:
        for sideways in (False, True):
            yield labelling.cost + 2 * (sideways != is_list), partial(make, labelling, sideways)


def _cycles(rates: Rates, weighted: bool, room: float) -> Iterator[Way]:
    def make(labelling: _Labelling, grid: Grid, form: Form) -> Layout:
        return Cycle(rates.content, labelling.of(rates), grid, form, room, weighted)

    content = rates.content
    for at, grid in enumerate(grids(content)):
        arches, columns = arches_in(content, grid), 1 + max(column for column, _ in grid.values())
        tangle = 0.5 * max(0, arches - _MANY_ARCHES) + bool(at) * (0.5 if len(grid) <= _FEW_STAGES else -0.5)
        # Rows pay for themselves only while few arrows pass between them.
        ends = ((own[0].source, own[0].target) for own in arrows_of(content))
        rises = sum(abs(grid[source][1] - grid[target][1]) for source, target in ends if source and target)
        tangle += 0.4 * max(0, rises - _FEW_RISES)
        forms = {
            Form(): tangle,
            Form(numbered=True): tangle + 2.2,
            Form("upright"): tangle + 2.4 + 0.35 * columns,
            Form("upright", True): tangle + 6 + 0.2 * columns,
        }
        if (
            not at
            and not weighted
            and arches > 5
            and all(
                own[0].source and own[0].target and own[0].kind != "feeding" for own in arrows_of(content)
            )
        ):
            forms |= {Form("stairs"): 8.2, Form("stairs", True): 9.7}
        for labelling in _LABELLINGS:
            for form, cost in forms.items():
                yield labelling.cost + cost, partial(make, labelling, grid, form)


def _best(ways: Iterator[Way], room: float, weighted: bool) -> tuple[Layout, Scene]:
    """Best-first search for the cheapest layout. Measuring one, then routing it, can each raise its cost."""
    queue: list[tuple[float, int, float, Callable[[], Layout] | Layout, Scene | None]]
    queue = [(cost, at, cost, make, None) for at, (cost, make) in enumerate(ways)]
    heapify(queue)
    routings = 0
    while True:
        _, at, cost, way, scene = heappop(queue)
        if not isinstance(way, Cycle | Table):
            layout = way()
            heappush(
                queue,
                (cost + _misfit(layout, complex(layout.width, layout.height), room), at, cost, layout, None),
            )
        elif isinstance(way, Table):
            return way, table_scene(way, weighted)
        elif scene is not None:
            return way, scene
        elif way.stairs or routings < _MOST_ROUTINGS:
            scene, routings = way.scene(), routings + 1
            heappush(queue, (cost + way.faults + _misfit(way, scene.bounds.size, room), at, cost, way, scene))


def _misfit(layout: Layout, size: complex, room: float) -> float:
    """The cost of shrinking a layout to fit, of its letters to look up, and of its height."""
    scale = min(1, room / size.real)
    shrinking = 6 * (1 - scale) + 70 * (1 - scale) ** 2 * (RATE_SIZE / layout.labeller.size) ** 4
    looking_up = 0.5 * min(len(layout.labeller.letters), 5) + 1.2 * bool(layout.labeller.numbered)
    return shrinking + looking_up + 9 * max(0, size.imag * scale / _TALL - 1)


def _page(scene: Scene, labeller: Labeller, choices: Choices, title: str, room: float) -> Page:
    bounds = scene.bounds
    scale = min(
        room / bounds.size.real, _GREATEST_SCALE if choices.width and bounds.size.imag < _TALL / 2 else 1
    )
    scale = min(scale, max(_TALL / bounds.size.imag, 0.85 * RATE_SIZE / labeller.size))
    width = room / scale if choices.width else min(room / scale, max(bounds.size.real, _NARROWEST_LEGEND))
    # The legend and title keep their size when the drawing shrinks.
    zoom = max(1, 1 / scale * 0.94)
    blocks = Legend(scene, labeller, choices, width / zoom).blocks()
    if (
        not choices.width
        and sum(block.height for block in blocks) > max(90, 0.6 * bounds.size.imag)
        and width < 0.7 * room
    ):
        blocks = Legend(scene, labeller, choices, width := 0.7 * room).blocks()
    heading = (
        paragraph(words(title, bold=True), _TITLE_SIZE, width / zoom, 0) if choices.title and title else Box()
    )
    heading, *blocks = (box.scaled(min(zoom, width / max(box.width, 1))) for box in (heading, *blocks))
    if not choices.width:
        width = max(bounds.size.real, heading.width, *(block.width for block in blocks))
    left, top, bottom = bounds.centre.real - width / 2, bounds.top, bounds.bottom
    if heading.marks:
        top -= heading.height + 7
        scene.items.append(_note("title", heading, complex(left, top), title))
    for at, block in enumerate(blocks):
        bottom += 4.5 * zoom if at else 9
        scene.items.append(_note("legend", block, complex(left, bottom)))
        bottom += block.height
    frame = Rect(left, top, left + width, bottom).grown(_MARGIN / scale)
    return Page(scene, frame, scale, choices.style, title or "Life cycle")


def _note(role: str, box: Box, corner: complex, text: str = "") -> Item:
    return Item(
        role, Rect.around(corner + box.size / 2, box.size), tuple(box.at(corner + box.ascent * 1j)), text
    )
