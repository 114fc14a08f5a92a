"""Operations along named axes: selecting, placing, repeating, reducing, scanning and contracting."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import arrays, intervals
from ..indices import Axes, joined, order_for, shape_of, size_of, without
from ..intervals import POSITIVE
from ..nodes import ATOM, Code, Graph, Interval, Links, Node, Operation, each_element
from .elementwise import chained


def slots(node: Node, axes: Axes) -> NDArray[np.intp]:
    """The number of each element of a node, aligned to these axes."""
    numbers = np.arange(node.size).reshape(node.shape)
    return np.asarray(arrays.align(numbers, *order_for(node.axes, axes)))


class _Linear(Operation):
    """An operation that is linear in some arguments, and so carries derivatives as it does values."""

    is_elementwise = False
    linear_in: tuple[int, ...] = (0,)

    def tangent(self, node: Node, result: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
        total = None
        for at in self.linear_in:
            if tangents[at] is not None:
                widened = [np.asarray(operand)[..., None] for operand in operands]
                term = self.value(node, [*widened[:at], tangents[at], *widened[at + 1 :]])
                total = term if total is None else total + term
        return total


def _listed(function: str, *parts: object) -> Code:
    return Code(
        f"{function}({', '.join(part.text if isinstance(part, Code) else str(part) for part in parts)})"
    )


def _rows(array: NDArray[Any], kept: int) -> NDArray[Any]:
    """An array of lists, which hold what lies along all but the first `kept` axes."""
    rows = np.empty(array.shape[:kept], dtype=object)
    for place in np.ndindex(rows.shape):
        rows[place] = array[place].ravel().tolist()
    return rows


class At(_Linear):
    """at(array, position, …): the array at a position on each of the indices that are its data."""

    name = "at"

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        array, given = args[0], dict(zip(data, args[1:], strict=True))
        own = [graph.place(index) for index in array.axes]
        positions = [given.get(index, place) for index, place in zip(array.axes, own, strict=True)]
        if positions == own:
            return array
        if array.op == "spread":
            return graph.at(array.args[0], dict(zip(array.axes, positions, strict=True)))
        if array.op == "index" and array.data[1] == range(array.size):
            return positions[0]
        if all(position.op == "const" for position in positions):
            place = tuple(int(position.data) for position in positions)
            if (found := _known_element(graph, array, place)) is not None:
                return found
        return graph.node("at", (array, *positions), array.axes)

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return joined(*(position.axes for position in args[1:]))

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.data, *[node.axes] * len(node.data)]

    def view(self, node: Node) -> tuple[int | slice, ...] | None:
        """Subscripts that give the result with no copy, where there are any."""
        subscripts: list[int | slice] = []
        for position in node.args[1:]:
            if position.op == "const":
                subscripts.append(int(position.data))
            elif position.op == "index" and isinstance(run := position.data[1], range):
                subscripts.append(slice(run.start, run.stop))
            else:
                return None
        is_diagonal = sum(isinstance(part, slice) for part in subscripts) > len(node.axes)
        return None if is_diagonal else tuple(subscripts)

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        view = self.view(node)
        return arrays.gather(*operands) if view is None else operands[0][view]

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return arguments[0]

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        if argument:
            return None
        return Links(node.axes, 1, sources=self.value(node, [slots(node.args[0], node.data), *operands[1:]]))

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        def chosen(array: Any, *positions: Node) -> Node:
            if not positions:
                found: Node = array
                return found
            if positions[0].op == "const":
                return chosen(array[int(positions[0].data)], *positions[1:])
            return graph.apply("pick", positions[0], *(chosen(row, *positions[1:]) for row in array))

        return each_element(lambda *positions: chosen(operands[0], *positions), node.shape, *operands[1:])

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        if (view := self.view(node)) is None:
            return _listed("gather", *operands)
        parts = []
        for part, index in zip(view, node.data, strict=True):
            if isinstance(part, int):
                parts.append(str(part))
            else:
                parts.append(":" if part == slice(0, index.size) else f"{part.start}:{part.stop}")
        while parts and parts[-1] == ":":
            parts.pop()
        subscripts = ", ".join(parts)
        return Code(f"{operands[0].at_least(ATOM)}[{subscripts}]") if subscripts else operands[0]


def _known_element(graph: Graph, array: Node, place: tuple[int, ...]) -> Node | None:
    """The element itself, where it is a constant or one of a list's entries."""
    element = dict(zip(array.axes, place, strict=True))
    match array.op:
        case "index":
            return graph.const(array.data[1][place[0]])
        case "table":
            return graph.table((), array.data.values[place])
        case "parameter" if array.data.labels[np.ravel_multi_index(place, array.shape)] is None:
            return graph.zero
        case "pick" if (position := graph.element(array.args[0], element)).op == "const":
            return graph.element(array.args[1 + int(position.data)], element)
    return None


class Scatter(_Linear):
    """scatter(array, position, …): each element added in at its positions along the indices in its data.

    The positions are constants. Axes of the array that none of them has pass through.
    """

    name = "scatter"

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        array, pairs = args[0], list(zip(data, args[1:], strict=True))
        if array.equals(0) or not pairs:
            return array
        used = [index for position in args[1:] for index in position.axes]
        renamed = {
            position.axes[0]: graph.place(index)
            for index, position in pairs
            if position.op == "index"
            and position.data[1] == range(index.size)
            and used.count(position.axes[0]) == 1
            and (index == position.axes[0] or index not in used)
        }
        if renamed:
            others = {index: position for index, position in pairs if not renamed.keys() & position.axes}
            return graph.scatter(graph.at(array, renamed), others)
        consumed = joined(used)
        return graph.node("scatter", (graph.spread(array, consumed), *args[1:]), data)

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return (*data, *without(args[0].axes, self._consumed(args)))

    def _consumed(self, args: tuple[Node, ...]) -> Axes:
        return joined(*(position.axes for position in args[1:]))

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.args[0].axes, *[self._consumed(node.args)] * len(node.data)]

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        leading = len(self._consumed(node.args))
        return arrays.scatter(np.asarray(operands[0]), shape_of(node.data), leading, *operands[1:])

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        count = size_of(self._consumed(node.args))
        return arguments[0] and intervals.multiplied(arguments[0], (0, count))

    def _targets(self, node: Node, positions: Sequence[Any]) -> NDArray[np.intp]:
        """For each element of the array, the number of the element that it is added to."""
        places = tuple(np.asarray(position).astype(np.intp) for position in positions)
        return np.broadcast_to(slots(node, node.axes)[places], node.args[0].shape)

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        return None if argument else Links(node.args[0].axes, 1, targets=self._targets(node, operands[1:]))

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        numbers = np.vectorize(lambda position: float(position.data), otypes=[float])
        targets = self._targets(node, [numbers(position) for position in operands[1:]])
        terms: list[list[Node]] = [[] for _ in range(node.size)]
        for target, term in zip(targets.ravel().tolist(), operands[0].ravel().tolist(), strict=True):
            terms[target].append(term)
        return each_element(lambda own: graph.total(terms[own]), node.shape, slots(node, node.axes))

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        leading = len(self._consumed(node.args))
        return _listed("scatter", operands[0], shape_of(node.data), leading, *operands[1:])


class Spread(_Linear):
    """spread(array): the array with the axes that are its data, and then any others that it has."""

    name = "spread"

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        if args[0].axes[: len(data)] == data:
            return args[0]
        if args[0].op == "spread" and set(args[0].data) <= set(data):
            return graph.spread(args[0].args[0], data)
        return None

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return joined(data, args[0].axes)

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return arrays.spread(operands[0], *node.shape)

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return arguments[0]

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        return Links(node.axes, 1)

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return np.broadcast_to(operands[0], node.shape)

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        return operands[0] if node.size == node.args[0].size else _listed("spread", operands[0], *node.shape)


class Sum(_Linear):
    """sum(array): along the indices in its data."""

    name = "sum"

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        (array,) = args
        if absent := without(data, array.axes):
            return graph.sum(array, without(data, absent)) * size_of(absent)
        return None if data else array

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return without(args[0].axes, data)

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.args[0].axes]

    def _along(self, node: Node) -> tuple[int, ...]:
        return tuple(at for at, index in enumerate(node.args[0].axes) if index in node.data)

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return np.add.reduce(operands[0], axis=self._along(node))

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return arguments[0] and intervals.multiplied(arguments[0], (size_of(node.data),) * 2)

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        return Links(node.args[0].axes, 1)

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        turned = arrays.align(operands[0], *order_for(node.args[0].axes, (*node.axes, *node.data)))
        return each_element(graph.total, node.shape, _rows(turned, len(node.axes)))

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        along = self._along(node)
        return _listed("np.sum", operands[0], f"axis={along[0] if len(along) == 1 else along}")


class RunningSum(_Linear):
    """running_sum(array): the sum up to each element, along the one index that is its data."""

    name = "running_sum"

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        return args[0] if args[0].equals(0) else graph.node(self.name, (graph.spread(args[0], data),), data)

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return np.cumsum(operands[0], axis=0)

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return arguments[0] and intervals.multiplied(arguments[0], (1, size_of(node.data)))

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        later, earlier = np.tril_indices(size_of(node.data))
        numbers = slots(node, node.axes)
        return Links((), 1, numbers[later], numbers[earlier])

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        result = np.empty(node.shape, dtype=object)
        for others in np.ndindex(node.shape[1:]):
            result[:, *others] = list(accumulate(operands[0][:, *others]))
        return result

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        return _listed("np.cumsum", operands[0], "axis=0")


class Extreme(Operation):
    """min_over(array, counts) or max_over: along the indices that are its data, where a constant holds."""

    is_elementwise = False

    def __init__(self, of_two: str, left_out: str) -> None:
        self.name, self.of_two, self.left_out = f"{of_two}_over", of_two, left_out

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        array, counts = args
        if not data or not set(data) & {*array.axes, *counts.axes}:
            return array
        return graph.node(self.name, (graph.spread(array, joined(data, counts.axes)), counts), data)

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return args[0].axes[len(data) :]

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.args[0].axes] * 2

    def _along(self, node: Node) -> tuple[int, ...]:
        return tuple(range(len(node.data)))

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        counted = np.where(operands[1], operands[0], float(self.left_out))
        return getattr(np, self.of_two)(counted, axis=self._along(node))

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return arguments[0]

    def _partial(self, node: Node, result: Any, operands: Sequence[Any]) -> Any:
        """1 at the first element that is the extreme."""
        reached = (operands[0] == result) & (operands[1] != 0)
        flat = reached.reshape(-1, *reached.shape[len(node.data) :])
        return 1.0 * (flat & (np.cumsum(flat, axis=0) == 1)).reshape(reached.shape)

    def tangent(self, node: Node, result: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
        terms = chained(self._partial(node, result, operands)[..., None], tangents[0])
        return np.add.reduce(terms, axis=self._along(node))

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        return None if argument else Links(node.args[0].axes, self._partial(node, result, operands))

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        def extreme(terms: list[Node], counts: list[Node]) -> Node:
            counted = [term for term, own in zip(terms, counts, strict=True) if not own.equals(0)]
            return reduce(lambda a, b: graph.apply(self.of_two, a, b), counted or [graph.apply("nan")])

        array = node.args[0]
        order = order_for(array.axes, (*node.axes, *node.data))
        turned = [arrays.align(np.broadcast_to(operand, array.shape), *order) for operand in operands]
        return each_element(extreme, node.shape, *(_rows(own, len(node.axes)) for own in turned))

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        counted = operands[0]
        if not node.args[1].equals(1):
            counted = _listed("np.where", operands[1], counted, f"float({self.left_out!r})")
        return _listed(f"np.{self.of_two}", counted, f"axis={self._along(node)}")


class Contraction(NamedTuple):
    """The indices that a product is summed along. With a `site`, each product is checked as `carry` is."""

    over: Axes
    site: int | None = None


class Contract(_Linear):
    """contract(stock, rate): the sum of their products, as a matrix product. Its data is a `Contraction`."""

    name = "contract"
    linear_in = (0, 1)

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        stock, rate = args
        if all(index in stock.axes and index in rate.axes for index in data.over) and data.over:
            return None
        if data.site is not None:
            return graph.sum(graph.apply("carry", stock, rate, data=data.site), data.over)
        shared = tuple(index for index in data.over if index in stock.axes and index in rate.axes)
        stock = graph.sum(stock, without(data.over, rate.axes))
        rate = graph.sum(rate, without([index for index in data.over if index in rate.axes], shared))
        return graph.apply("contract", stock, rate, data=Contraction(shared)) if shared else stock * rate

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        # What the rate leads to takes the place of what is summed.
        new = without(args[1].axes, args[0].axes)
        return joined(*(new if index in data.over else (index,) for index in args[0].axes))

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [argument.axes for argument in node.args]

    def joint_axes(self, node: Node) -> Axes:
        """The axes of the products, before they are summed."""
        return joined(*self.operand_axes(node))

    def _subscripts(self, node: Node) -> str:
        letters = dict(zip(self.joint_axes(node), string.ascii_lowercase[8:], strict=False))
        stock, rate, result = ("".join(map(letters.__getitem__, own.axes)) for own in (*node.args, node))
        return f"{stock},{rate}->{result}"

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return arrays.contract(self._subscripts(node), *operands)

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        stock, rate = arguments
        if node.data.site is not None:
            return POSITIVE
        if stock is None or rate is None:
            return None
        return intervals.multiplied(intervals.multiplied(stock, rate), (size_of(node.data.over),) * 2)

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        joint, other = self.joint_axes(node), 1 - argument
        partial = arrays.align(operands[other], *order_for(node.args[other].axes, joint))
        return Links(joint, partial)

    def products(self, node: Node, operands: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        """The operands side by side, with the axes of the result and then those that are summed."""
        axes = (*node.axes, *node.data.over)
        return [
            np.broadcast_to(arrays.align(operand, *order_for(argument.axes, axes)), shape_of(axes))
            for operand, argument in zip(operands, node.args, strict=True)
        ]

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        stock, rate = self.products(node, operands)
        terms = each_element(lambda a, b: a * b, stock.shape, stock, rate)
        return each_element(graph.total, node.shape, _rows(terms, len(node.axes)))

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        subscripts = repr(self._subscripts(node))
        return (
            _listed("carry_across", subscripts, *operands, data)
            if data
            else _listed("contract", subscripts, *operands)
        )


OPERATIONS = (
    At(),
    Scatter(),
    Spread(),
    Sum(),
    RunningSum(),
    Extreme("min", "inf"),
    Extreme("max", "-inf"),
    Contract(),
)
