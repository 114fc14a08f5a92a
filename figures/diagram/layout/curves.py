"""The shapes of arrows between round nodes that stand in rows. `side` is -1 above a row and 1 below it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, radians, sin

import numpy as np

from ..drawing.geometry import QUARTER, Path, Points, corner, ellipse, joined, line, sampled, split, unit

CORNER = 7.0


@dataclass(frozen=True)
class Oval:
    centre: complex
    radii: complex

    def edge(self, direction: complex) -> complex:
        """Where a line from the centre leaves it."""
        return self.centre + direction / abs(
            complex(direction.real / self.radii.real, direction.imag / self.radii.imag)
        )

    def port(self, degrees: float, way: int, side: int) -> complex:
        """The point on its edge that is this far round from the row, towards the right if `way` is 1."""
        angle = radians(degrees)
        return self.centre + complex(way * self.radii.real * cos(angle), side * self.radii.imag * sin(angle))

    def depths(self, points: Points) -> Points:
        """Points on its edge are at 1."""
        offsets = points - self.centre
        return np.asarray(np.abs(offsets.real / self.radii.real + 1j * offsets.imag / self.radii.imag))


def between(path: Path, source: Oval, target: Oval) -> Path:
    """The part of a path that is outside the nodes at its ends."""
    for oval in (source, target):
        points, places = sampled(path)
        depths = oval.depths(points).real
        first = max(1, int(np.argmax(depths > 1)))
        path = split(path, float(np.interp(1, depths[first - 1 : first + 1], places[first - 1 : first + 1])))[
            1
        ][::-1]
    return path


def straight(source: Oval, target: Oval) -> Path:
    way = target.centre - source.centre
    return line(source.edge(way), target.edge(-way))


def bent(source: Oval, target: Oval, first: float, second: float) -> Path:
    """It leaves and arrives this far to the side of the straight line, as shares of its length."""
    a, b = source.centre, target.centre
    way = b - a
    return between((a, a + way * complex(0.3, first), b - way * complex(0.3, -second), b), source, target)


def loop(oval: Oval, direction: complex, thickness: float, largest: float = 9.5) -> Path:
    radius = min(max(0.42 * min(oval.radii.real, oval.radii.imag), 6.0), largest) + 1.1 * max(
        thickness - 1, 0
    )
    centre = oval.edge(direction) + 0.85 * radius * direction
    # The circle starts at its left, which is turned to face the node.
    circle = tuple(centre + point * direction for point in ellipse(0, complex(radius, radius)))
    inner = tuple(point - 0.12 * radius * direction * (abs(point - circle[0]) < 1e-6) for point in circle)
    return between(inner, oval, oval)


def arch(start: complex, end: complex, slants: tuple[float, float], level: float, reach: float) -> Path:
    """From left to right, rising to `level` within `reach` of each end. `slants` are angles from the row."""
    legs = []
    for foot, way, slant in ((start, 1, slants[0]), (end, -1, slants[1])):
        rise = level - foot.imag
        lean = min(abs(rise) * QUARTER * cos(radians(slant)) / sin(radians(slant)), 0.35 * reach)
        top = complex(foot.real + way * reach, level)
        legs.append(
            (
                foot,
                foot + complex(way * lean, rise * QUARTER),
                top - way * QUARTER * (reach - 0.6 * lean),
                top,
            )
        )
    return joined(legs[0], legs[1][::-1])


def branch(foot: complex, across: float, level: float, until: complex, descends: bool) -> Path:
    """From `foot` up a line at `across`, along a trunk at `level`, and to `until` if it `descends`."""
    way, side = unit(until.real - across), unit(level - foot.imag) * 1j
    radius = min(CORNER, abs(until.real - across) / 2)
    first, last, knee = (
        complex(across, level),
        complex(until.real, level),
        complex(across, foot.imag) + 10 * side,
    )
    start = joined(
        (foot, (foot + knee) / 2, knee - 4 * side, knee),
        corner(first - radius * side, first, first + radius * way),
    )
    if not descends:
        return joined(start, (last + radius * way,))
    return joined(start, corner(last - radius * way, last, last + radius * unit(until - last)), (until,))


def round_corners(corners: Sequence[complex]) -> Path:
    turns = (
        corner(tip + CORNER * unit(before - tip), tip, tip + CORNER * unit(after - tip))
        for before, tip, after in zip(corners, corners[1:], corners[2:], strict=False)
    )
    return joined((corners[0],), *turns, (corners[-1],))
