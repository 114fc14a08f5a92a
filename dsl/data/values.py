"""What a file gives a model: plain arrays for a whole name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import ModelError
from ..spec import Axis

Array = NDArray[np.float64]
Beyond = Literal["stop", "repeat", "last"]


@dataclass(frozen=True, eq=False)
class TableValues:
    """`values` has one axis for each key, in the order declared. A series has an axis of steps before those.

    The numbers are in `unit`, which is the declared one. With a `factor`, they are positions among its
    levels. What the file lacks is NaN, so call `require` on whatever is used.
    """

    values: Array
    unit: str | None
    factor: Axis | None
    is_series: bool
    # What a series gives after its last step.
    beyond: Beyond
    # The fault for a step and the levels of a class.
    _absence: Callable[[int, Sequence[int]], ModelError]

    def require(self, chosen: Sequence[Sequence[int]] | None = None) -> None:
        """Refuses a file that lacks any value of these positions on each key, or by default any at all."""
        series = self.values if self.is_series else self.values[np.newaxis]
        positions = [range(size) for size in series.shape[1:]] if chosen is None else chosen
        absent = np.isnan(series[np.ix_(range(len(series)), *positions)])
        if absent.any():
            step, *indices = map(int, np.unravel_index(absent.argmax(), absent.shape))
            raise self._absence(step, [own[at] for own, at in zip(positions, indices, strict=True)])


@dataclass(frozen=True, eq=False)
class MapValues:
    """`values` has a number for each cell, along the bottom row from the left and then each row above.

    `unit` and `factor` are as for a table. Where space is left out, `typical` stands for the whole map, and
    `holding` is the sentence that says so.
    """

    values: Array
    unit: str | None
    factor: Axis | None
    typical: float
    holding: str
