"""Points, rectangles and curves. A point is a complex number, in 1/72 inch, with y growing downwards."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import NDArray

# A chain of cubic Bézier curves: a start, then two controls and an end for each.
Path = tuple[complex, ...]
Points = NDArray[np.complex128]
Numbers = NDArray[np.float64]

POINTS_PER_MM = 72 / 25.4
# How far along its tangents the controls of a quarter circle lie.
QUARTER = 0.5523


@dataclass(frozen=True)
class Rect:
    left: float
    top: float
    right: float
    bottom: float

    @staticmethod
    def around(centre: complex, size: complex) -> Rect:
        low, high = centre - size / 2, centre + size / 2
        return Rect(low.real, low.imag, high.real, high.imag)

    @staticmethod
    def holding(points: Points) -> Rect:
        x, y = points.real, points.imag
        return Rect(float(x.min()), float(y.min()), float(x.max()), float(y.max()))

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    @property
    def size(self) -> complex:
        return complex(self.right - self.left, self.bottom - self.top)

    def grown(self, by: float) -> Rect:
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def distances(self, points: Points) -> Numbers:
        """0 for a point inside."""
        return gaps(points - self.centre, self.size / 2)


def union(rects: Iterable[Rect]) -> Rect:
    left, top, right, bottom = zip(*((r.left, r.top, r.right, r.bottom) for r in rects), strict=True)
    return Rect(min(left), min(top), max(right), max(bottom))


def gaps(offsets: Points, half: complex | Points) -> Numbers:
    """How far points at these offsets from the centre of a rectangle are from its edge."""
    across = np.maximum(np.abs(offsets.real) - half.real, 0)
    down = np.maximum(np.abs(offsets.imag) - half.imag, 0)
    return np.asarray(np.sqrt(across * across + down * down))


def transposed(point: complex) -> complex:
    return complex(point.imag, point.real)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def line(*corners: complex) -> Path:
    path = [corners[0]]
    for start, end in pairwise(corners):
        path += [start + (end - start) / 3, end - (end - start) / 3, end]
    return tuple(path)


def joined(*paths: Path) -> Path:
    """One path through them all, with a straight piece wherever they do not meet."""
    whole = list(paths[0])
    for path in paths[1:]:
        if abs(path[0] - whole[-1]) > 1e-6:
            whole += line(whole[-1], path[0])[1:]
        whole += path[1:]
    return tuple(whole)


def corner(start: complex, tip: complex, end: complex) -> Path:
    """The quarter ellipse that rounds off the corner at `tip`."""
    return start, start + (tip - start) * QUARTER, end + (tip - end) * QUARTER, end


def rounded(rect: Rect, radius: complex) -> Path:
    """A rectangle whose corners have these radii across and down; with the greatest radii, an ellipse."""
    x, y = min(radius.real, rect.size.real / 2), min(radius.imag, rect.size.imag / 2) * 1j
    a, b = complex(rect.left, rect.top), complex(rect.right, rect.top)
    c, d = complex(rect.right, rect.bottom), complex(rect.left, rect.bottom)
    return joined(
        corner(a + y, a, a + x),
        corner(b - x, b, b + y),
        corner(c - y, c, c - x),
        corner(d + x, d, d - y),
        (a + y,),
    )


def ellipse(centre: complex, radii: complex) -> Path:
    return rounded(Rect.around(centre, 2 * radii), radii)


def sampled(path: Path, spacing: float = 1.5) -> tuple[Points, Numbers]:
    """Points along the path, and how far along it each is, counting 1 for each curve."""
    points, places = [np.array(path[:1], dtype=complex)], [np.zeros(1)]
    for at in range(0, len(path) - 1, 3):
        a, b, c, d = path[at : at + 4]
        count = max(2, ceil((abs(b - a) + abs(c - b) + abs(d - c)) / spacing))
        t = np.arange(1, count + 1) / count
        points.append(a + t * (3 * (b - a) + t * (3 * (a - 2 * b + c) + t * (d - a + 3 * (b - c)))))
        places.append(t + at // 3)
    return np.concatenate(points), np.concatenate(places)


def split(path: Path, place: float) -> tuple[Path, Path]:
    curve = min(int(place), len(path) // 3 - 1)
    t, (a, b, c, d) = place - curve, path[3 * curve : 3 * curve + 4]
    ab, bc, cd = a + (b - a) * t, b + (c - b) * t, c + (d - c) * t
    abc, bcd = ab + (bc - ab) * t, bc + (cd - bc) * t
    point = abc + (bcd - abc) * t
    return (*path[: 3 * curve + 1], ab, abc, point), (point, bcd, cd, *path[3 * curve + 3 :])


def shortened(path: Path, by: float) -> Path:
    """The path, stopping this far from its end."""
    points, places = sampled(path)
    away = np.abs(points - path[-1])
    far = np.flatnonzero(away >= by)
    if not len(far):
        return split(path, 0.01)[0]
    last = far[-1]
    return split(path, float(np.interp(by, away[[last + 1, last]], places[[last + 1, last]])))[0]


def outside(path: Path, rect: Rect) -> list[Path]:
    """What is left of the path when the stretch inside the rectangle is cut out."""
    points, places = sampled(path, 0.5)
    inside = np.flatnonzero(rect.distances(points) == 0)
    if not len(inside):
        return [path]
    before = split(path, places[max(inside[0] - 1, 0)])[0]
    return [before, split(path, places[min(inside[-1] + 1, len(places) - 1)])[1]]
