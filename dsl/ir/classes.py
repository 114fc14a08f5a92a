"""References to the classes of a name, and text that mentions them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .evaluator import constant_array, in_full
from .indices import TO, Axes, Element, Index, joined, shape_of
from .nodes import Graph, Node


class Class(NamedTuple):
    """One class of a stage, or one number of any other name."""

    name: str
    levels: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.name}[{', '.join(self.levels)}]" if self.levels else self.name


def level_names(indices: Axes) -> list[list[str]]:
    """For each index, the name of every level. Those of a from-to table say which side they are."""
    directed = {index.name for index in indices if index.role == TO}
    names = []
    for index in indices:
        side = "from " if index.name in directed else ""
        names.append([("to " if index.role == TO else side) + level for level in index.axis.levels])
    return names


def classes_of(name: str, indices: Axes, levels: tuple[str, ...] = ()) -> list[Class]:
    """Every class of an array in order, after any `levels` that all of them share."""
    return [Class(name, (*levels, *own)) for own in product(*level_names(indices))]


@dataclass(frozen=True, eq=False)
class Classes:
    """Some classes of a name: a constant position on each of its own `indices`.

    The positions' axes run over the classes that are meant. One with no indices may have `levels` instead.
    """

    name: str
    indices: Axes = ()
    positions: tuple[Node, ...] = ()
    levels: tuple[str, ...] = ()

    @classmethod
    def every(cls, graph: Graph, name: str, indices: Axes) -> Classes:
        return cls(name, indices, tuple(map(graph.position, indices)))

    @cached_property
    def axes(self) -> Axes:
        return joined(*(position.axes for position in self.positions))

    @property
    def stock(self) -> str:
        """The label of the stock that holds them."""
        return Class(self.name, self.levels).label

    @property
    def by_index(self) -> dict[Index, Node]:
        return dict(zip(self.indices, self.positions, strict=True))

    @cached_property
    def _places(self) -> list[NDArray[np.intp]]:
        return [constant_array(position, self.axes).astype(np.intp) for position in self.positions]

    def numbers(self, axes: Axes | None = None) -> NDArray[np.intp]:
        """The number of each class among all of the name's, over its own axes or else over these."""
        flat = np.ravel_multi_index(self._places, shape_of(self.indices)) if self.indices else 0
        numbers: NDArray[np.intp] = in_full(flat, self.axes, self.axes if axes is None else axes)
        return numbers

    def mask(self) -> NDArray[np.bool_]:
        """Which of all the name's classes are among these."""
        chosen = np.zeros(shape_of(self.indices), dtype=bool)
        chosen.flat[self.numbers().ravel()] = True
        return chosen

    @cached_property
    def _names(self) -> list[list[str]]:
        return level_names(self.indices)

    def at(self, element: Element) -> Class:
        place = tuple(element.get(index, 0) for index in self.axes)
        levels = (names[own[place]] for names, own in zip(self._names, self._places, strict=True))
        return Class(self.name, (*self.levels, *levels))

    @property
    def label(self) -> str:
        """That of the first class."""
        return self.at({}).label


# Words in which a reference stands for the label of its class, and a constant node for its whole number.
Phrase = Sequence[str | Classes | Node]


def axes_of(phrase: Phrase) -> Axes:
    return joined(*(part.axes for part in phrase if not isinstance(part, str)))


def worded(phrase: Phrase, element: Element) -> str:
    """The phrase for one element."""
    return "".join(_word(part, element) for part in phrase)


def _word(part: str | Classes | Node, element: Element) -> str:
    if isinstance(part, Node):
        return str(int(constant_array(part.graph.element(part, element))))
    return part if isinstance(part, str) else part.at(element).label


def wordings(phrase: Phrase, axes: Axes) -> list[str]:
    """The phrase for every element of these axes, in order."""
    columns = []
    for part in phrase:
        if isinstance(part, Node):
            words = constant_array(part, axes).astype(int).astype(str)
        elif isinstance(part, Classes):
            labels = [own.label for own in classes_of(part.name, part.indices, part.levels)]
            words = np.array(labels, dtype=object)[part.numbers(axes)]
        else:
            words = np.full(shape_of(axes), part, dtype=object)
        columns.append(np.ravel(words).tolist())
    return ["".join(words) for words in zip(*columns, strict=True)]
