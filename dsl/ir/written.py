"""The forms in which a formula was written, which are kept so that it can be printed.

A node as written is a leaf, an element-wise operation on such nodes, or has the op 'written', one of these
forms for its data, and the form's value for its one argument. Names, indices and units are already settled.

A position, as in a reference's brackets, is a constant, an 'index' leaf, a `Turn`, a `Shifted`, a `Located`,
or the formula of a level.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import Span
from ..spec import Axis
from ..units import Unit
from .indices import Axes, Index
from .nodes import Node


class When(NamedTuple):
    """A point in the step. `kind` is 'start' (start values), 'zero' (the report at step 0), 'phase' or 'end'.

    `phase` is the phase's position in the text, and `passed` the number of phases and turns before it.
    """

    kind: str
    phase: int
    passed: int


@dataclass(frozen=True, eq=False)
class Named:
    """A declared name, as it is worked out at one point in the step. For a stock, that is its start value.

    `formula` runs over `indices`, but for any along which a phase repeats: the name is worked out for each
    of those levels alone, which `turns` gives by dimension, and its formula holds a `Turn`. It gives a number
    in `unit`, or a level of `axis`.
    """

    name: str
    kind: str
    indices: Axes
    formula: Node
    unit: Unit
    axis: Axis | None
    when: When
    span: Span
    turns: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Change:
    """What one line of a scenario gives a name. `formulas` has a node for each class, or None to leave it."""

    name: str
    span: Span
    indices: Axes
    formulas: NDArray[Any]

    @cached_property
    def levels(self) -> dict[Index, list[int]]:
        """The positions that it touches, on each index where those are not all."""
        places = np.argwhere(self.formulas.astype(bool))
        found = {index: np.unique(places[:, at]).tolist() for at, index in enumerate(self.indices)}
        return {index: positions for index, positions in found.items() if len(positions) < index.size}


@dataclass(frozen=True, eq=False)
class Number:
    """A number as it was typed, such as '66%'."""

    text: str


@dataclass(frozen=True, eq=False)
class Reference:
    """A declared name at a position on each of its indices.

    Where the positions reach several turns of a repeated phase, `later` holds the name in all but the first.
    """

    named: Named
    positions: tuple[Node, ...]
    later: tuple[Named, ...] = ()


@dataclass(frozen=True, eq=False)
class StockReference:
    """A stage or state as it is at some point in the step, at a position on each of its indices."""

    name: str
    indices: Axes
    positions: tuple[Node, ...]
    when: When


@dataclass(frozen=True, eq=False)
class Builtin:
    """A name that needs no declaration: step, pi, patch, a cell's names, or an offset in a kernel."""

    name: str


@dataclass(frozen=True, eq=False)
class Level:
    """The level at a position, as a value: its number where levels are numbers."""

    axis: Axis
    position: Node


@dataclass(frozen=True, eq=False)
class Unscheduled:
    """A factor that has no schedule, and so stays at its first level."""

    axis: Axis


@dataclass(frozen=True, eq=False)
class Turn:
    """The position that a repeated phase has reached."""

    axis: Axis


@dataclass(frozen=True, eq=False)
class Shifted:
    """The next position (`by` is 1) or the previous one (-1). The ends keep their own."""

    axis: Axis
    position: Node
    by: int


@dataclass(frozen=True, eq=False)
class Located:
    """The position on an axis of a number, or of another axis's level of the same name."""

    axis: Axis
    value: Node


@dataclass(frozen=True, eq=False)
class Comparison:
    """`sign` is one of < <= > >= == !=. The sides are both numbers, or both levels."""

    sign: str
    left: Node
    right: Node


@dataclass(frozen=True, eq=False)
class Converted:
    """A value times the factor that takes it into another unit."""

    value: Node
    factor: Fraction


@dataclass(frozen=True, eq=False)
class Applied:
    """A call of the model's own function or of a named form. Its value is the body, written out."""

    name: str
    arguments: Mapping[str, Node]
    is_named_form: bool


@dataclass(frozen=True, eq=False)
class Call:
    """A built-in function that is more than arithmetic, with its arguments by name.

    repeat, sequence        '1', '2', …, perhaps 'first_step'
    round_at_random         'x'
    couple                  'x'; `settings` has 'coupling'
    landscape_mean and the others over cells     'x', perhaps 'where'; `settings` has 'per_cell', the factor
                            by which a total takes each cell's size and any change of unit into account
    distance_from           'column', perhaps 'row'
    copies                  'genotype', a position; `settings` has 'locus' and 'allele'
    dominance               the same, with 'without', 'with_both' and 'h'
    hardy_weinberg          'genotype', and a frequency for each allele; `settings` has 'locus'
    at_step and the others over time             'x', perhaps 'step', 'steps' or 'rate'
    """

    name: str
    arguments: Mapping[str, Node]
    settings: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Reduction:
    """A sum, mean, min or max of `body` over some indices, among the elements at which `where` holds.

    A 'running_sum' goes up to the position `last`. 'first' gives `body` at the first such element, or else
    `otherwise`, which is None if there must be one.
    """

    name: str
    over: Axes
    body: Node
    where: Node | None = None
    last: Node | None = None
    otherwise: Node | None = None


@dataclass(frozen=True, eq=False)
class Among:
    """Whether a position lies in any of these ranges of positions, ends included."""

    axis: Axis
    position: Node
    ranges: tuple[tuple[Node, Node], ...]


@dataclass(frozen=True, eq=False)
class ByLevel:
    """A list or table. `choice` has an axis for each index, and says which of `options` holds there."""

    indices: Axes
    choice: NDArray[np.intp]
    options: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Picked:
    """One of `options` for each level of an axis, chosen by a position that changes through the run."""

    axis: Axis
    position: Node
    options: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Window:
    """`value` from step `first` to step `last`, and `otherwise` outside them."""

    value: Node
    first: Node | None
    last: Node | None
    otherwise: Node


@dataclass(frozen=True, eq=False)
class Drawn:
    """A random draw. `each` holds 'step' or 'run', and perhaps 'cell' or 'field'.

    The settings of 'categorical' and 'shares' are the share of each level.
    """

    distribution: str
    settings: Mapping[str, Node]
    each: frozenset[str]


@dataclass(frozen=True, eq=False)
class FromFile:
    path: str
    options: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Rest:
    """`rest`: 1 less the other transitions out of a class, or less the other shares of a draw."""


@dataclass(frozen=True, eq=False)
class Series:
    """A formula at the end of each step, as its mean over cells, for a summary to look back over."""

    formula: Node


def parts_of(node: Node) -> list[Node]:
    """The written nodes that a node is made of, in the order typed. Those of a name are its positions."""
    if node.op != "written":
        return list(node.args)
    parts = list(_nodes_in(vars(node.data)))
    return [*parts, node.args[0]] if isinstance(node.data, Applied) else parts


def _nodes_in(item: object) -> Iterator[Node]:
    if isinstance(item, Node):
        yield item
    elif isinstance(item, tuple | Mapping):
        for inner in item.values() if isinstance(item, Mapping) else item:
            yield from _nodes_in(inner)


def walk(root: Node) -> Iterator[Node]:
    """A written node and all its parts, each once, without entering the formulas of names."""
    seen, waiting = set[Node](), [root]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            yield node
            waiting += reversed(parts_of(node))
