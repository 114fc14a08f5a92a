"""The named axes of a node."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from ..spec import Axis

# The role of the receiving side of a from-to table or of an arrow.
TO = "to"


@dataclass(frozen=True)
class Index:
    """An axis of an array, which runs over some `positions` of a dimension.

    `role` tells apart indices of one dimension: '' for a name's own, TO, or the mark of a sum.
    """

    name: str
    role: str
    positions: range | tuple[int, ...]
    axis: Axis = field(compare=False, repr=False)

    @property
    def size(self) -> int:
        return len(self.positions)

    @property
    def is_whole(self) -> bool:
        return self.size == len(self.axis.levels)


Axes = tuple[Index, ...]
# One number of an array: its place along each index, from 0. An index that is left out is at 0.
Element = Mapping[Index, int]


def index_over(axis: Axis, role: str = "", positions: Iterable[int] | None = None) -> Index:
    """An index over these positions of the axis, in rising order; by default over all."""
    if positions is None:
        return Index(axis.name, role, range(len(axis.levels)), axis)
    ordered = tuple(sorted(set(positions)))
    if ordered[-1] - ordered[0] + 1 == len(ordered):
        return Index(axis.name, role, range(ordered[0], ordered[-1] + 1), axis)
    return Index(axis.name, role, ordered, axis)


def counting_index(name: str, size: int) -> Index:
    """An index that belongs to no declared dimension."""
    return index_over(Axis(name, "dimension", tuple(map(str, range(size)))))


def joined(*axes: Sequence[Index]) -> Axes:
    """Every index once, in order of first appearance."""
    return tuple(dict.fromkeys(index for own in axes for index in own))


def without(axes: Sequence[Index], dropped: Sequence[Index]) -> Axes:
    return tuple(index for index in axes if index not in dropped)


def shape_of(axes: Sequence[Index]) -> tuple[int, ...]:
    return tuple(index.size for index in axes)


def size_of(axes: Sequence[Index]) -> int:
    return math.prod(shape_of(axes))


def elements(axes: Sequence[Index]) -> Iterator[Element]:
    """Every element, the last index changing fastest."""
    for places in product(*map(range, shape_of(axes))):
        yield dict(zip(axes, places, strict=True))


def order_for(own: Axes, wanted: Axes) -> tuple[int | None, ...]:
    """For each wanted index, its place among `own`, or None where the array lacks it."""
    return tuple(own.index(index) if index in own else None for index in wanted)
