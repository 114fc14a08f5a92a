"""Finds each label of a life-cycle graph a place where it touches nothing and belongs to one arrow only."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..drawing.geometry import Path, Rect, sampled
from .arcs import Arc
from .occupancy import Occupancy, Squares

_CLEAR = 2.6


def place_labels(occupancy: Occupancy, lines: Mapping[Arc, Squares]) -> None:
    """Puts each label in the place held for it or, if a later line took that, in another."""
    occupancy.labels[:] = False
    waiting = [arc for arc in lines if arc.size]
    for may_move in (False, True):
        for arc in list(waiting):
            occupancy.remove_line(lines[arc])
            if may_move:
                near = arc.place.centre if arc.place else arc.path[len(arc.path) // 2]
                arc.place = free_spot(occupancy, arc, arc.path, near)
            if arc.place and (may_move or _is_good(occupancy, arc, arc.place)):
                occupancy.add_label(arc.place)
                waiting.remove(arc)
            occupancy.add_line(lines[arc])


def _is_good(occupancy: Occupancy, arc: Arc, place: Rect) -> bool:
    is_doubtful = arc.side and not arc.on_line and occupancy.has_lines_near(place)
    return occupancy.is_free(place) and not is_doubtful and (arc.on_line or _is_off(arc, arc.path, place))


def _is_off(arc: Arc, path: Path, place: Rect) -> bool:
    return bool(place.distances(sampled(path)[0]).min() > 1 + arc.thickness / 2)


def free_spot(occupancy: Occupancy, arc: Arc, path: Path, near: complex) -> Rect | None:
    """A place for a label on its line or beside it. One close to another line is a last resort."""
    crowded = None
    # A label on a short arrow would leave too little of it.
    is_long = np.abs(np.diff(sampled(path)[0])).sum() > 2.4 * arc.size.real + 8
    for on_line in (arc.on_line, not arc.on_line) if is_long else (False,):
        for rect in _spots(path, arc.size, arc.thickness, near, on_line):
            if occupancy.is_free(rect) and (on_line or _is_off(arc, path, rect)):
                if on_line or not occupancy.has_lines_near(rect):
                    arc.on_line, arc.is_doubtful = on_line, False
                    return rect
                crowded = crowded or rect
    arc.on_line, arc.is_doubtful = False, True
    return crowded


def beside(point: complex, normal: complex, size: complex, thickness: float) -> Rect:
    """A label of this size, just clear of a line at this point."""
    away = (abs(normal.real) * size.real + abs(normal.imag) * size.imag) / 2
    return Rect.around(point + normal * (away + _CLEAR + thickness / 2), size)


def _spots(path: Path, size: complex, thickness: float, near: complex, on_line: bool) -> Iterator[Rect]:
    """Places for a label on or beside a path, starting from those closest to `near`."""
    points = sampled(path, 3)[0]
    tangents = np.gradient(points)
    normals = 1j * tangents / np.maximum(np.abs(tangents), 1e-9)
    if on_line:
        for at in np.argsort(np.abs(points - near), kind="stable"):
            rect = Rect.around(complex(points[at]), size)
            if rect.distances(points[[0, -1]]).min() > 7 + thickness:
                yield rect
        return
    points, normals = np.tile(points[1:-1], 2), np.concatenate([normals[1:-1], -normals[1:-1]])
    for at in np.argsort(np.abs(points + 8 * normals - near), kind="stable"):
        yield beside(complex(points[at]), complex(normals[at]), size, thickness)
