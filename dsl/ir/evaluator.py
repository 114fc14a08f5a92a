"""Works out nodes with NumPy, one operation at a time, for checks and analyses rather than for runs.

A node's value has its own axes first. Any further ones are a batch: parameter sets, points or steps.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import arrays
from .indices import Axes, order_for, shape_of
from .nodes import Entries, Node, in_order
from .operations.elementwise import Elementwise

Supplier = Callable[[Node, list[Any]], Any]

# An array of more numbers than this is forgotten once it has been used.
_LARGE = 20_000


def aligned(value: Any, own: Axes, wanted: Axes, batch: int | None = None) -> Any:
    """A value with the `wanted` axes, of length 1 where it lacks them, and then `batch` more."""
    shape = np.shape(value)
    if batch is not None and (lacking := batch + len(own) - len(shape)):
        value = np.reshape(value, (*shape[: len(own)], *(1,) * lacking, *shape[len(own) :]))
    return value if own == wanted else arrays.align(value, *order_for(own, wanted))


def in_full(value: Any, own: Axes, wanted: Axes) -> Any:
    """A value with every element of the `wanted` axes."""
    return arrays.spread(aligned(value, own, wanted), *shape_of(wanted))


def operands_of(node: Node, values: Sequence[Any], batch: int | None = None) -> list[Any]:
    """The values of a node's arguments, aligned as its operation takes them."""
    if not any(argument.axes for argument in node.args) and node.operation.is_elementwise:
        return list(values)
    pairs = list(zip(node.args, values, strict=True))
    if batch is None:
        batch = max(np.ndim(value) - len(argument.axes) for argument, value in pairs)
    is_elementwise = node.operation.is_elementwise
    return [
        value if is_elementwise and not argument.axes else aligned(value, argument.axes, wanted, batch)
        for (argument, value), wanted in zip(pairs, node.operation.operand_axes(node), strict=True)
    ]


def parameter_array(entries: Entries, parameters: Mapping[str, Any]) -> Any:
    """A parameter with dimensions, from the values of its labels."""
    numbers = [0.0 if label is None else parameters[label] for label in entries.labels]
    if any(isinstance(number, np.ndarray) for number in numbers):
        batch = np.broadcast_shapes(*{np.shape(number) for number in numbers})
        table = np.empty((len(numbers), *batch))
        for row, number in enumerate(numbers):
            table[row] = number
        return table.reshape(*shape_of(entries.axes), *batch)
    return np.array(numbers, dtype=float).reshape(shape_of(entries.axes))


class Evaluator:
    """Gives the value of a node, and remembers it. Nothing is checked.

    `parameters` are by label, and `state` by each stock's label. `supplier` works out draws, couplings and
    the like. With `cancelling`, every sum that cancels to rounding error is 0, even one that reads stocks.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        state: Mapping[str, Any] | None = None,
        step: Any = 1,
        supplier: Supplier | None = None,
        cancelling: bool = False,
    ) -> None:
        self.parameters, self.state, self.step = parameters, state, step
        self.supplier, self.cancelling = supplier, cancelling
        self.known: dict[Node, Any] = {}

    def __call__(self, root: Node) -> Any:
        known = self.known
        return known[root.plain] if root.plain in known else self.all([root])[0]

    def all(self, roots: Sequence[Node]) -> list[Any]:
        known, order = self.known, in_order(roots, self.known.__contains__)
        readers = Counter(root.plain for root in roots)
        readers.update(arg for node in order for arg in node.args if arg.axes and arg.size > _LARGE)
        with np.errstate(all="ignore"):
            for node in order:
                known[node] = self.work_out(node, [known[argument] for argument in node.args])
                for argument in node.args:
                    if argument.axes and argument in readers:
                        readers[argument] -= 1
                        # A kernel that meets the stocks is kept, since it will meet them again.
                        is_spent = node.is_fixed or not argument.is_fixed
                        if is_spent and not readers[argument] and argument.args and argument.size > _LARGE:
                            del known[argument]
        return [known[root.plain] for root in roots]

    def work_out(self, node: Node, values: list[Any]) -> Any:
        match node.op:
            case "parameter":
                return (
                    parameter_array(node.data, self.parameters) if node.axes else self.parameters[node.data]
                )
            case "state" if self.state is not None:
                return self.state[node.data.label]
            case "step":
                return self.step * 1.0
            case "cycle":
                return (self.step - node.data[1]) % node.data[0] * 1.0
        operands = operands_of(node, values)
        if self.cancelling and node.op in ("add", "sub"):
            operands[0] = arrays.snap(operands[0], operands[1] if node.op == "sub" else -operands[1])
        if self.supplier is not None and node.operation.depends(node.data) | node.op.startswith("cells_"):
            return self.supplier(node, operands)
        return node.operation.value(node, operands)


def evaluate(
    roots: Sequence[Node],
    parameters: Mapping[str, Any],
    state: Mapping[str, Any] | None = None,
    step: Any = 1,
    supplier: Supplier | None = None,
) -> list[Any]:
    return Evaluator(parameters, state, step, supplier).all(roots)


def constant_array(node: Node, axes: Axes | None = None) -> Any:
    """The value of a node that depends on nothing, with its own axes or else with these."""
    return in_full(evaluate([node], {})[0], node.axes, node.axes if axes is None else axes)


class KnownParts(Evaluator):
    """Gives those elements of a node that are known before a run, NaN for the others, and None for none.

    With no `parameters`, only the structure is known: a zero in a table, or what is multiplied by one.
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__({} if parameters is None else parameters)
        self.has_parameters = parameters is not None

    def work_out(self, node: Node, values: list[Any]) -> Any:
        result = self._partly(node, values)
        if result is None or np.isnan(result).all():
            return None
        return np.broadcast_to(result, node.shape)

    def _partly(self, node: Node, values: list[Any]) -> Any:
        operation = node.operation
        if node.op == "parameter" and not self.has_parameters:
            labels = node.data.labels if node.axes else [node.data]
            return np.reshape([0.0 if label is None else np.nan for label in labels], node.shape)
        if not node.args:
            return super().work_out(node, values) if node.is_fixed else None
        is_zero_kept = node.op in ("couple", "poisson", "binomial", "cells_mean", "cells_max")
        if is_zero_kept and values[0] is not None:
            return np.where(aligned(values[0], node.args[0].axes, node.axes) == 0, 0.0, np.nan)
        if is_zero_kept or operation.depends(node.data) or node.op == "lookup":
            return None
        if all(value is None for value in values):
            return None
        filled = [
            np.broadcast_to(np.nan, argument.shape) if value is None else value
            for argument, value in zip(node.args, values, strict=True)
        ]
        operands = operands_of(node, filled)
        if isinstance(operation, Elementwise):
            return self._elementwise(node, operation, values, operands)
        if node.op == "at" and any(np.isnan(position).any() for position in operands[1:]):
            return _common_value(node, operands)
        return operation.value(node, operands)

    def _elementwise(self, node: Node, operation: Elementwise, values: list[Any], operands: list[Any]) -> Any:
        if node.op in ("select", "pick"):
            unknown = np.isnan(operands[0])
            chosen = operation.value(node, [np.where(unknown, 0, operands[0]), *operands[1:]])
            agreed = (
                np.all([np.broadcast_to(own == chosen, node.shape) for own in operands[1:]], axis=0)
                if unknown.any()
                else True
            )
            return np.where(unknown & ~np.asarray(agreed), np.nan, chosen)
        if not operation.absorbs_zero and any(value is None for value in values):
            return None
        unknown = np.isnan(operands[0]) | np.isnan(operands[-1])
        result = np.where(unknown, np.nan, operation.value(node, operands))
        return (
            np.where((operands[0] == 0) | (operands[-1] == 0), 0.0, result)
            if operation.absorbs_zero
            else result
        )


def _common_value(node: Node, operands: list[Any]) -> Any:
    """For a selection at positions that are not all known: the value that every such position gives."""
    array, positions = operands[0], operands[1:]
    along = tuple(axis for axis, position in enumerate(positions) if np.isnan(position).any())
    low, high = array.min(axis=along, keepdims=True), array.max(axis=along, keepdims=True)
    places = [0.0 if axis in along else position for axis, position in enumerate(positions)]
    return arrays.gather(np.where(low == high, low, np.nan), *places)
