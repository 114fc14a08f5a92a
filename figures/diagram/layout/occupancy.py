"""A grid of one-point squares that knows where there are shapes and lines, and so where a label fits."""

from __future__ import annotations

from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from ..drawing.geometry import Path, Points, Rect, sampled, unit

Squares = NDArray[np.intp]
_NEAR = 3.5


class Occupancy:
    def __init__(self, area: Rect) -> None:
        self._origin = complex(floor(area.left), floor(area.top))
        self._shape = (ceil(area.size.imag) + 1, ceil(area.size.real) + 1)
        self.nodes = np.zeros(self._shape, dtype=bool)
        self.labels = np.zeros(self._shape, dtype=bool)
        # How many lines cover each square.
        self.lines = np.zeros(self._shape, dtype=np.uint8)

    def squares(self, points: Points) -> Squares:
        local = points - self._origin
        rows = np.minimum(np.maximum(local.imag, 0), self._shape[0] - 1).astype(np.intp)
        return rows * self._shape[1] + np.minimum(np.maximum(local.real, 0), self._shape[1] - 1).astype(
            np.intp
        )

    def _within(self, rect: Rect) -> tuple[slice, slice]:
        x, y = self._origin.real, self._origin.imag
        rows = slice(max(0, floor(rect.top - y)), max(0, ceil(rect.bottom - y)))
        return rows, slice(max(0, floor(rect.left - x)), max(0, ceil(rect.right - x)))

    def add_node(self, centre: complex, radii: complex) -> None:
        rows, columns = self._within(Rect.around(centre, 2 * radii))
        local = centre - self._origin - (0.5 + 0.5j)
        down, across = np.ogrid[rows, columns]
        self.nodes[rows, columns] |= ((across - local.real) / radii.real) ** 2 + (
            (down - local.imag) / radii.imag
        ) ** 2 <= 1

    def add_label(self, rect: Rect) -> None:
        self.labels[self._within(rect.grown(1.5))] = True

    def covered(self, path: Path, thickness: float, head: float) -> Squares:
        points = sampled(path, 0.9)[0]
        reach = np.arange(-ceil(thickness / 2), ceil(thickness / 2) + 1)
        spots = (points[:, None] + (reach[:, None] + 1j * reach).ravel()).ravel()
        if head:
            tip = points[np.abs(points - points[-1]) < head]
            wide = np.arange(-ceil(1 + thickness), ceil(1 + thickness) + 1) * 1j * unit(tip[-1] - tip[0])
            spots = np.concatenate([spots, (tip[:, None] + wide).ravel()])
        return self.squares(spots)

    def add_line(self, squares: Squares) -> None:
        self.lines.ravel()[squares] += 1

    def remove_line(self, squares: Squares) -> None:
        self.lines.ravel()[squares] -= 1

    def is_free(self, rect: Rect) -> bool:
        area = self._within(rect.grown(0.3))
        return not (self.lines[area].any() or self.labels[area].any() or self.nodes[area].any())

    def has_lines_near(self, rect: Rect) -> bool:
        return bool(self.lines[self._within(rect.grown(_NEAR))].any())

    def hits(self, points: Points) -> tuple[int, int, int]:
        """How many of the points are on a node, on a label and on a line."""
        squares = self.squares(points)
        nodes, labels, lines = (
            np.count_nonzero(grid.ravel()[squares]) for grid in (self.nodes, self.labels, self.lines)
        )
        return int(nodes), int(labels), int(lines)
