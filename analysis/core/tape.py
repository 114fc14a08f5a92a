"""Values and exact first derivatives of nodes, at many points at once.

Nodes of the same operation and depth are worked out in one NumPy call, so a model of hundreds of stages takes
about as many calls as a small one. Derivatives are carried forward beside the values.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsl.ir.evaluator import OPERATIONS
from ...dsl.ir.nodes import Node, in_order
from ...dsl.ir.operations import CONDITIONS
from .undefined import Array

_NUMBERS_AT_ONCE = 4_000_000

# The derivative by each argument, from the result and the arguments. Operations not here are steps: flat.
_PARTIALS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda y, a, b: (1, 1),
    "sub": lambda y, a, b: (1, -1),
    "mul": lambda y, a, b: (b, a),
    "carry": lambda y, a, b: (b, a),
    "div": lambda y, a, b: (1 / b, -y / b),
    "pow": lambda y, a, b: (np.where(b == 0, 0, b * a ** (b - 1)), np.where(y == 0, 0, y * np.log(a))),
    "neg": lambda y, a: (-1,),
    "tag": lambda y, a: (1,),
    "min": lambda y, a, b: (1.0 * (a <= b), 1.0 * (a > b)),
    "max": lambda y, a, b: (1.0 * (a >= b), 1.0 * (a < b)),
    "exp": lambda y, a: (y,),
    "log": lambda y, a: (1 / a,),
    "log10": lambda y, a: (1 / (a * np.log(10)),),
    "sqrt": lambda y, a: (0.5 / y,),
    "abs": lambda y, a: (np.where(a < 0, -1.0, 1.0),),
    "sin": lambda y, a: (np.cos(a),),
    "cos": lambda y, a: (-np.sin(a),),
    "pick": lambda y, at, *options: (0, *(1.0 * (at == number) for number in range(len(options)))),
    "select": lambda y, test, a, b: (0, 1.0 * (test != 0), 1.0 * (test == 0)),
}


def operation(node: Node) -> Callable[..., Any]:
    if node.op == "lookup":
        padded = np.array([*node.data, np.nan])
        return lambda at: padded[np.nan_to_num(at, nan=len(padded)).clip(0, len(padded) - 1).astype(int)]
    return OPERATIONS[node.op]


class Sample:
    """Remembers the values of nodes. A sum that cancels to rounding error, like 1 − 0.7 − 0.3, is 0."""

    def __init__(self, parameters: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        self._leaves = {"parameter": parameters, "state": state}
        self._known: dict[Node, Any] = {}

    def __call__(self, root: Node) -> Any:
        known = self._known
        if root not in known:
            with np.errstate(all="ignore"):
                for node in in_order([root], known.__contains__):
                    known[node] = self._work_out(node, [known[argument] for argument in node.args])
        return known[root]

    def _work_out(self, node: Node, args: list[Any]) -> Any:
        if node.op in self._leaves:
            return self._leaves[node.op][node.data]
        if not args:
            return float(node.data) if node.op == "const" else np.nan
        value = operation(node)(*args) * 1.0
        if node.op in ("add", "sub"):
            return np.where(abs(value) < 1e-14 * abs(args[0]), 0.0, value)
        return value


@dataclass(frozen=True)
class _Group:
    op: str
    apply: Callable[..., Any]
    nodes: list[Node]
    results: slice
    arguments: list[NDArray[np.intp]]
    moving: list[bool]


class Tape:
    """`roots` as a function of `inputs`. Parameters that are not inputs keep their `values`."""

    def __init__(self, roots: Sequence[Node], inputs: Sequence[Node], values: Mapping[str, float]) -> None:
        self.inputs = len(inputs)
        depth = dict.fromkeys(inputs, 0)
        waiting: dict[tuple[int, str, int], list[Node]] = defaultdict(list)
        fixed: dict[Node, None] = {}
        for node in in_order(roots, depth.__contains__):
            depths = [depth[argument] for argument in node.args if argument in depth]
            if depths:
                depth[node] = max(depths) + 1
                kind = node.number if node.op == "lookup" else len(node.args)
                waiting[depth[node], node.op, kind].append(node)
                fixed.update((argument, None) for argument in node.args if argument not in depth)
        fixed.update((root, None) for root in roots if root not in depth)
        constants = list(map(Sample(values, {}), fixed))
        self._constants = np.array(constants, dtype=float).reshape(-1, 1)
        slots = {node: slot for slot, node in enumerate([*inputs, *fixed])}
        self._groups = []
        for (_, op, _), nodes in sorted(waiting.items()):
            columns = list(zip(*(node.args for node in nodes), strict=True))
            results = slice(len(slots), len(slots) + len(nodes))
            arguments = [np.array([slots[argument] for argument in column]) for column in columns]
            moving = [any(argument in depth for argument in column) for column in columns]
            self._groups.append(_Group(op, operation(nodes[0]), nodes, results, arguments, moving))
            slots.update(zip(nodes, range(results.start, results.stop), strict=True))
        self._slots = slots
        self._roots = np.array([slots[root] for root in roots], dtype=np.intp)
        self.size = len(slots)
        self.calls = len(self._groups)
        self.has_switches = any(group.op in {"min", "max", "floor", *CONDITIONS} for group in self._groups)

    def _forward(self, points: Array) -> Array:
        table = np.empty((self.size, len(points)))
        table[: self.inputs] = points.T
        table[self.inputs : self.inputs + len(self._constants)] = self._constants
        with np.errstate(all="ignore"):
            for group in self._groups:
                table[group.results] = group.apply(*[table[slots] for slots in group.arguments])
        return table

    def __call__(self, points: Array) -> Array:
        """[point, root] for `points` given as [point, input]."""
        chunk = max(1, _NUMBERS_AT_ONCE // max(self.size, 1))
        if len(points) > chunk:
            return np.concatenate([self(points[at : at + chunk]) for at in range(0, len(points), chunk)])
        return self._forward(points)[self._roots].T

    def slopes(
        self,
        points: Array,
        by: range | None = None,
        *,
        per_head: bool = False,
        barred: Collection[Node] = (),
        restarts: Mapping[Node, int] | None = None,
    ) -> tuple[Array, Array]:
        """The values, and [point, root, input] the derivatives by the inputs in `by` (all of them).

        With `per_head`, rates and shares count as constants. Nothing passes through a `barred` node. A node
        in `restarts` forgets how it came about and counts as that column of the result.
        """
        by = range(self.inputs) if by is None else by
        width = len(by) if restarts is None else max(restarts.values(), default=-1) + 1
        chunk = max(1, _NUMBERS_AT_ONCE // max(self.size * width, 1))
        stride = width if restarts is not None else max(1, _NUMBERS_AT_ONCE // max(self.size, 1))
        values = np.empty((len(points), len(self._roots)))
        slopes = np.empty((*values.shape, width))
        for at in range(0, len(points), chunk):
            table = self._forward(points[at : at + chunk])
            values[at : at + chunk] = table[self._roots].T
            for first in range(0, width, max(stride, 1)):
                tangents = np.zeros((*table.shape, min(stride, width - first)))
                if restarts is None:
                    for column, slot in enumerate(by[first : first + stride]):
                        tangents[slot, :, column] = 1
                self._carry_tangents(table, tangents, per_head, barred, restarts or {})
                slopes[at : at + chunk, :, first : first + stride] = tangents[self._roots].swapaxes(0, 1)
        return values, slopes

    def _carry_tangents(
        self,
        table: Array,
        tangents: Array,
        per_head: bool,
        barred: Collection[Node],
        restarts: Mapping[Node, int],
    ) -> None:
        with np.errstate(all="ignore"):
            for group in self._groups:
                if group.op not in _PARTIALS:
                    continue
                partials = _PARTIALS[group.op](table[group.results], *[table[at] for at in group.arguments])
                if per_head and group.op == "carry":
                    partials = (partials[0], 0)
                result = tangents[group.results]
                for partial, slots, moving in zip(partials, group.arguments, group.moving, strict=True):
                    if moving and not isinstance(partial, int):
                        result += _product(partial[..., None], tangents[slots])
                    elif moving and partial:
                        result += tangents[slots] if partial == 1 else -tangents[slots]
                if group.op == "tag":
                    for row, node in enumerate(group.nodes):
                        if node in barred or node in restarts or (per_head and node.data[0] == "share"):
                            result[row] = 0
                        if node in restarts:
                            result[row, :, restarts[node]] = 1


def _product(partial: Array, tangent: Array) -> Array:
    """Zero times anything is zero: what does not move, or is not chosen, spreads no NaN."""
    product = partial * tangent
    if not np.isfinite(product.sum()):
        product[(partial == 0) | (tangent == 0)] = 0
    return product
