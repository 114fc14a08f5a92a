"""Tables between patches, wrapped edges and means by level, for Numba to compile."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...compiler.native.memory import RECORD, RECORD_STRIDE
from .pointers import COLUMNS, DONE, OWN, ROWS, STRIDE, cells_of, reals, wholes


def apply_matrix(row: Any, _: Any) -> Any:
    """Its arguments: the result, the amounts, and the shares as [from][to]. Patches lie in one row."""
    count = row[COLUMNS]
    result, amounts = reals(row[OWN], count), reals(row[OWN + 1], count)
    for target in range(count):
        result[target] = 0.0
    for source in range(count):
        shares, amount = reals(row[OWN + 2] + 8 * source * count, count), amounts[source]
        for target in range(count):
            result[target] += shares[target] * amount
    return DONE


def wrap_margins(row: Any, _: Any) -> Any:
    """Its arguments: a padded array, and the rows and columns of its margin."""
    rows, columns, stride, down, across = row[ROWS], row[COLUMNS], row[STRIDE], row[OWN + 1], row[OWN + 2]
    for target in range(-down, rows + down):
        line = reals(row[OWN] + 8 * (target * stride - across), columns + 2 * across)
        source = reals(row[OWN] + 8 * (target % rows) * stride, columns)
        for column in range(across):
            line[column] = source[(column - across) % columns]
            line[across + columns + column] = source[column % columns]
        for column in range(0 if 0 <= target < rows else columns):
            line[across + column] = source[column]
    return DONE


def level_means(row: Any, step: Any) -> Any:
    """Its arguments: the memory, the values, the levels, and the record's first column and their count."""
    frame, values, levels = (
        wholes(row[OWN], RECORD_STRIDE + 1),
        cells_of(row, OWN + 1),
        cells_of(row, OWN + 2),
    )
    count = row[OWN + 4]
    totals = np.zeros(2 * count)
    for start in range(0, len(values), row[STRIDE]):
        for place in range(start, start + row[COLUMNS]):
            if 0 <= levels[place] < count and not np.isnan(values[place]):
                totals[2 * int(levels[place])] += values[place]
                totals[2 * int(levels[place]) + 1] += 1
    for level in range(count):
        mean = reals(frame[RECORD] + 8 * ((row[OWN + 3] + level) * frame[RECORD_STRIDE] + step), 1)
        mean[0] = totals[2 * level] / totals[2 * level + 1]
    return DONE
