"""The graph of operations that every model becomes.

A node is an array with named axes, in each parameter set, replicate and cell. Equal operations on equal
arguments are one node, so shared subexpressions are worked out once. True is 1 and false is 0, and a level
is its position, from 0. `operations/` defines each operation.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...notation.terms import Term
from .indices import Axes, Element, Index, joined, shape_of, size_of

# What a node's value can change with: the bits of Node.depends.
PARAMETER, STATE, STEP, CYCLE, RUN_CHANCE, STEP_CHANCE, CELL, SERIES, OFFSET = (1 << bit for bit in range(9))
CHANCE = RUN_CHANCE | STEP_CHANCE
TIME = STATE | STEP | CYCLE | STEP_CHANCE

# The lowest and highest value of any element. None: it may not be a number at all.
Interval = tuple[float, float] | None

# How tightly a piece of source binds, from the loosest.
COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)


class Code(NamedTuple):
    """A NumPy expression."""

    text: str
    binding: int = ATOM

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Links(NamedTuple):
    """The derivatives of a node by one argument: a `partial` for each element of the axes `joint`.

    Each element joins one of the node to one of the argument. Those are the ones in line with it, unless
    `targets` or `sources` give their numbers.
    """

    joint: Axes
    partial: Any
    targets: Any = None
    sources: Any = None


class NoRule(NotImplementedError):
    """An operation was asked for a rule that it lacks."""


class Operation:
    """What a kind of node means to each consumer. A rule that it lacks raises `NoRule`.

    The rules get `operands`: the arguments' arrays or source, aligned to `operand_axes`.
    """

    name: str
    # Whether it acts on each element alone, and whether its result is only ever 0 or 1.
    is_elementwise = True
    is_condition = False
    # The arguments in each of which it is linear, the others being held.
    linear_in: tuple[int, ...] = ()

    def depends(self, data: Any) -> int:
        """What its value changes with, apart from its arguments."""
        return 0

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return joined(*(argument.axes for argument in args))

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.axes] * len(node.args)

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        """A simpler node with the same value, if there is one."""
        return None

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        raise NoRule(f"'{self.name}' has no value of its own")

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        raise NoRule(f"'{self.name}' has no interval")

    def tangent(self, node: Node, result: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
        """Its derivatives, along a last axis, from those of the arguments. None stands for zero."""
        raise NoRule(f"'{self.name}' has no slope")

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        """Its derivatives by one argument at a single point. None stands for zero."""
        raise NoRule(f"'{self.name}' has no slope")

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """A scalar node of `graph` for each element, from those of the arguments."""
        return each_element(
            lambda *args: graph.apply(self.name, *args, data=node.data), node.shape, *operands
        )

    def sympy(self, sympy: Any, operands: Sequence[Any]) -> Any:
        raise NoRule(f"'{self.name}' has no form in sympy")

    def printed(self, operands: Sequence[Term]) -> Term:
        """Its form in equations and labels."""
        raise NoRule(f"'{self.name}' has no printed form")

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        """Its NumPy source. `data` is the variable or text that stands for its data, where it needs one."""
        raise NoRule(f"'{self.name}' cannot be part of a step")


def each_element(make: Callable[..., Node], shape: tuple[int, ...], *operands: Any) -> NDArray[Any]:
    """An array of the nodes that `make` gives for the operands' elements."""
    result = np.empty(shape, dtype=object)
    if shape:
        columns = [np.broadcast_to(operand, shape).ravel().tolist() for operand in operands]
        rows = zip(*columns, strict=True) if columns else [()] * result.size
        result.ravel()[:] = [make(*row) for row in rows]
    else:
        result[()] = make(*(np.asarray(operand).item() for operand in operands))
    return result


class Table:
    """An array of numbers that can be a node's data. Equal tables are one."""

    def __init__(self, axes: Axes, values: ArrayLike) -> None:
        self.axes, self.values = axes, np.array(values, dtype=float)
        self.values.flags.writeable = False

    def __hash__(self) -> int:
        return hash((self.axes, self.values.shape, self.values.ravel()[:64].tobytes()))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Table)
            and self.axes == other.axes
            and np.array_equal(self.values, other.values, equal_nan=True)
        )


@dataclass(frozen=True)
class Entries:
    """A parameter with dimensions: the label of each element in order, or None for a structural zero."""

    name: str
    axes: Axes
    labels: tuple[str | None, ...]

    def __hash__(self) -> int:
        return hash((self.name, self.axes))


@dataclass(frozen=True)
class Stream:
    """Random numbers, from a source for each element. Each is seeded by its name, so scenarios share it."""

    names: tuple[str, ...]
    each_step: bool
    each_cell: bool
    axes: Axes = ()
    # Whether its draws only round a number at random.
    is_rounding: bool = field(default=False, kw_only=True)

    @property
    def name(self) -> str:
        (name,) = self.names
        return name


class Node:
    """Nodes compare by identity. `number` rises from arguments to results.

    A formula also has a node as it was written, with nothing folded and with the forms of `written.py`, for
    printing. Its `plain` is the node that is worked out. A plain node is its own. `spellings.py` has the
    details of typing that a written node may hold.
    """

    __slots__ = ("args", "axes", "data", "depends", "graph", "number", "op", "plain", "spellings")

    def __init__(
        self, graph: Graph, op: str, args: tuple[Node, ...], data: Any, plain: Node | None = None
    ) -> None:
        self.graph, self.op, self.args, self.data = graph, op, args, data
        self.plain: Node = plain or self
        self.spellings: tuple[object, ...] = ()
        self.number: int = plain.number if plain else len(graph)
        self.axes: Axes = plain.axes if plain else self.operation.axes(args, data)
        self.depends: int = plain.depends if plain else self.operation.depends(data)
        for argument in () if plain else args:
            self.depends |= argument.depends

    @property
    def operation(self) -> Operation:
        return self.graph.operations[self.op]

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.axes)

    @property
    def size(self) -> int:
        return size_of(self.axes) if self.axes else 1

    def equals(self, value: int) -> bool:
        return self.plain.op == "const" and self.plain.data == value

    @property
    def is_fixed(self) -> bool:
        """Whether the parameters alone settle it."""
        return not self.depends & ~PARAMETER

    def written(self, form: object) -> Node:
        """The same value, printed as this form."""
        return Node(self.graph, "written", (self,), form, self.plain)

    def meaning(self, value: Node) -> Node:
        """Another value, printed as this node is."""
        if value.plain is self.plain:
            return self
        if self.plain is self:
            return value.plain if self.args else Node(self.graph, self.op, (), self.data, value.plain)
        return self.spelt(self.spellings, value.plain)

    def spelt(self, spellings: tuple[object, ...], plain: Node | None = None) -> Node:
        """A copy with these spellings, and perhaps another value."""
        node = Node(self.graph, self.op, self.args, self.data, plain or self.plain)
        node.spellings = spellings
        return node

    def __add__(self, other: Operand) -> Node:
        return self.graph.apply("add", self, other)

    def __sub__(self, other: Operand) -> Node:
        return self.graph.apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Node:
        return self.graph.apply("sub", other, self)

    def __mul__(self, other: Operand) -> Node:
        return self.graph.apply("mul", self, other)

    def __truediv__(self, other: Operand) -> Node:
        return self.graph.apply("div", self, other)

    def __repr__(self) -> str:
        axes = "".join(f" [{f'{index.role} {index.name}'.strip()}]" for index in self.axes)
        return f"<{self.op} #{self.number}{axes}{'' if self.data is None else f' {self.data}'[:60]}>"


Operand = Node | int | float | Fraction


class Graph:
    """Makes nodes, folding exact constants and what is structurally zero."""

    def __init__(self, operations: Mapping[str, Operation]) -> None:
        self.operations = operations
        self._nodes: dict[Hashable, Node] = {}
        self._whole: dict[int, Node] = {}
        self.zero, self.one = self.const(0), self.const(1)

    def __len__(self) -> int:
        return len(self._nodes)

    def __iter__(self) -> Iterator[Node]:
        return iter(self._nodes.values())

    def node(self, op: str, args: tuple[Node, ...], data: Hashable) -> Node:
        """This very operation on plain nodes, with nothing folded."""
        key = (op, args, data)
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = Node(self, op, args, data)
        return node

    def apply(self, op: str, *operands: Operand, data: Hashable = None) -> Node:
        """The operation, simplified. If an operand is as written, so is the result."""
        args = tuple(item if isinstance(item, Node) else self.const(item) for item in operands)
        plain = tuple(argument.plain for argument in args)
        node = self.operations[op].simplified(self, plain, data) or self.node(op, plain, data)
        return node if plain == args else Node(self, op, args, data, node)

    def const(self, value: int | float | Fraction) -> Node:
        if isinstance(value, int):
            return self._whole.get(value) or self._whole.setdefault(
                value, self.node("const", (), Fraction(value))
            )
        # A float goes through its shortest decimal form, so that 0.1 is one tenth in the algebra.
        exact = Fraction(repr(float(value))) if isinstance(value, float) else Fraction(value)
        return self.node("const", (), exact)

    def table(self, axes: Axes, values: ArrayLike) -> Node:
        """Constant numbers, as a single constant where they are all the same."""
        numbers = np.broadcast_to(np.asarray(values, dtype=float), shape_of(axes))
        first = float(numbers.flat[0])
        if not axes or (numbers == first).all():
            return self.const(first) if np.isfinite(first) else self.apply("nan")
        return self.node("table", (), Table(axes, numbers))

    def position(self, index: Index) -> Node:
        """The position on its dimension of each element along an index."""
        return self.node("index", (), (index, index.positions))

    def place(self, index: Index) -> Node:
        """0, 1, 2, … along an index."""
        return self.node("index", (), (index, range(index.size)))

    def total(self, terms: Iterable[Node]) -> Node:
        """A sum of nodes, as a shallow tree when it is long."""
        level = [term for term in terms if not term.equals(0)] or [self.zero]
        while len(level) > 1:
            level = [sum(level[at + 1 : at + 16], level[at]) for at in range(0, len(level), 16)]
        return level[0]

    def at(self, array: Node, positions: Mapping[Index, Node]) -> Node:
        """The array with positions put in place of some of its indices."""
        plain = (position.plain for position in positions.values())
        return self.apply("at", array.plain, *plain, data=tuple(positions))

    def element(self, array: Node, element: Element) -> Node:
        return self.at(array, {index: self.const(int(element.get(index, 0))) for index in array.axes})

    def scatter(self, array: Node, positions: Mapping[Index, Node]) -> Node:
        """Each element added in at its positions along new indices, which replace the positions' own."""
        plain = (position.plain for position in positions.values())
        return self.apply("scatter", array.plain, *plain, data=tuple(positions))

    def sum(self, array: Node, over: Iterable[Index] | None = None) -> Node:
        """The sum along these indices; by default along all that the array has."""
        return self.apply("sum", array.plain, data=array.axes if over is None else tuple(over))

    def spread(self, array: Node, axes: Axes) -> Node:
        """The array with exactly these axes, in this order, followed by any others that it has."""
        return self.apply("spread", array.plain, data=axes)


def in_order(roots: Iterable[Node], known: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every plain node that the roots need, arguments first, not going into those already `known`."""
    seen: set[Node] = set()
    waiting = [root.plain for root in roots]
    while waiting:
        node = waiting.pop()
        if node not in seen and not (known and known(node)):
            seen.add(node)
            waiting.extend(node.args)
    return sorted(seen, key=lambda node: node.number)


def rewrite(roots: Sequence[Node], replace: Callable[[Node, tuple[Node, ...]], Node | None]) -> list[Node]:
    """The roots rebuilt. `replace` gets each node with its rebuilt arguments; None keeps the operation."""
    rebuilt: dict[Node, Node] = {}
    for node in in_order(roots):
        args = tuple(rebuilt[argument] for argument in node.args)
        rebuilt[node] = replace(node, args) or (
            node if args == node.args else node.graph.apply(node.op, *args, data=node.data)
        )
    return [rebuilt[root.plain] for root in roots]


def parameter_labels(roots: Iterable[Node]) -> list[str]:
    """The label of every number that the roots read from the parameters."""
    nodes, found = in_order(roots), dict[str | None, None]()
    for node in nodes:
        if node.op == "parameter":
            found.update(dict.fromkeys(node.data.labels if node.axes else [node.data]))
    return [label for label in found if label is not None]
