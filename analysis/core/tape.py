"""Nodes as a function of a point, with exact first derivatives.

A point lists the elements of some stocks, followed by the values of some parameters. Derivatives are carried
forward for a few columns at many points, backward for many parameters at one point, and as sparse matrices
for the Jacobian of a large model. All three use each operation's own rule.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsl.ir.arrays import spread
from ...dsl.ir.evaluator import Evaluator, aligned, operands_of
from ...dsl.ir.indices import Axes, shape_of
from ...dsl.ir.nodes import Node, in_order
from ...dsl.ir.operations.elementwise import Elementwise, chained
from ...dsl.ir.operations.layout import slots
from .matrices import MOST_DENSE, Matrix
from .undefined import Array, Undefined

_NUMBERS_AT_ONCE = 4_000_000
_MOST_LINKS = 300_000_000


@dataclass(frozen=True)
class Paths:
    """Which paths through the graph count towards a derivative.

    With `per_head`, rates and shares count as constants. Nothing passes through a `barred` tag. A tag in
    `restarts` forgets how it came about: each element counts as a column of the result, or as none for -1.
    There are then `width` columns, and the inputs are not among them.
    """

    per_head: bool = False
    barred: Collection[Node] = ()
    restarts: Mapping[Node, NDArray[np.intp]] = field(default_factory=dict)
    width: int | None = None

    def open_arguments(self, node: Node) -> range:
        if node.op == "tag" and (node in self.barred or (self.per_head and node.data.kind == "share")):
            return range(0)
        is_checked = node.op == "carry" or (node.op == "contract" and node.data.site is not None)
        return range(1 if self.per_head and is_checked else len(node.args))


ALL_PATHS = Paths()


def unpacked(inputs: Sequence[Node], point: Array) -> dict[str, Array]:
    """The stocks by label. The point's first axis runs over their elements, and any others are kept."""
    ends = list(accumulate(node.size for node in inputs))
    return {
        node.data.label: point[end - node.size : end].reshape((*node.shape, *point.shape[1:]))
        for node, end in zip(inputs, ends, strict=True)
    }


class Tape:
    """`roots` as a function of `inputs` and of the parameters that are `varied`, by label.

    `constants` gives the value of everything else, and may be shared with other tapes.
    """

    def __init__(
        self, roots: Sequence[Node], inputs: Sequence[Node], constants: Evaluator, varied: Sequence[str] = ()
    ) -> None:
        self._roots = list(roots)
        self.outputs = sum(root.size for root in roots)
        # For each leaf that moves, the column of each element in a point, or -1.
        self._columns: dict[Node, NDArray[np.intp]] = {}
        self.inputs = 0
        for leaf in inputs:
            self._columns[leaf] = self.inputs + np.arange(leaf.size).reshape(leaf.shape)
            self.inputs += leaf.size
        columns = {label: self.inputs + at for at, label in enumerate(varied)}
        self.inputs += len(varied)
        self._nodes: list[Node] = []
        moving = set(inputs)
        for node in in_order(roots):
            if node.op == "parameter" and varied:
                labels = node.data.labels if node.axes else [node.data]
                own = np.array([columns.get(label or "", -1) for label in labels]).reshape(node.shape)
                if (own >= 0).any():
                    self._columns[node] = own
                    moving.add(node)
            elif not moving.isdisjoint(node.args):
                self._nodes.append(node)
                moving.add(node)
        fixed = [own for node in self._nodes for own in node.args if own not in moving]
        fixed += [own for own in (*roots, *self._columns) if own.op == "parameter" or own not in moving]
        self._fixed = {
            node: value[..., None] if node.axes else value
            for node, value in zip(fixed, constants.all(fixed), strict=True)
        }
        self._steps = [(node, _worker(node)) for node in self._nodes]
        self.size = sum(node.size for node in moving)
        self.calls = len(self._nodes)
        self.has_switches = any(getattr(node.operation, "is_switch", False) for node in self._nodes)

    def _forward(self, points: Array) -> dict[Node, Any]:
        """The value of every node, with a last axis for the points."""
        values, table = dict(self._fixed), np.ascontiguousarray(points.T)
        for leaf, columns in self._columns.items():
            values[leaf] = table[columns]
            if leaf.op == "parameter" and leaf.axes:
                values[leaf] = np.where(columns[..., None] >= 0, values[leaf], self._fixed[leaf])
        with np.errstate(all="ignore"):
            for node, work in self._steps:
                values[node] = work(*[values[argument] for argument in node.args])
        return values

    def _gathered(self, values: Mapping[Node, Any], *batch: int) -> Array:
        """The roots' elements in order, along a first axis. A root with no value counts as 0."""
        result, first = np.empty((self.outputs, *batch)), 0
        for root in self._roots:
            value = values.get(root)
            result[first : first + root.size].reshape(*root.shape, *batch)[...] = (
                0 if value is None else value
            )
            first += root.size
        return result

    def __call__(self, points: Array) -> Array:
        """[point, root] for `points` given as [point, input]."""
        chunk = max(1, _NUMBERS_AT_ONCE // max(self.size, 1))
        if len(points) > chunk:
            return np.concatenate([self(points[at : at + chunk]) for at in range(0, len(points), chunk)])
        return self._gathered(self._forward(points), len(points)).T

    def slopes(self, points: Array, by: range | None = None, paths: Paths = ALL_PATHS) -> tuple[Array, Array]:
        """The values, and [point, root, input] the derivatives by the inputs in `by` (all of them)."""
        by = range(self.inputs) if by is None else by
        seeds = self._columns
        if paths.width is not None:
            by, seeds = range(paths.width), dict(paths.restarts)
        chunk = max(1, _NUMBERS_AT_ONCE // max(self.size * len(by), 1))
        stride = max(1, _NUMBERS_AT_ONCE // max(self.size, 1))
        images, slopes = np.empty((len(points), self.outputs)), np.empty((len(points), self.outputs, len(by)))
        for at in range(0, len(points), chunk):
            count, values = len(points[at : at + chunk]), self._forward(points[at : at + chunk])
            images[at : at + chunk] = self._gathered(values, count).T
            for first in range(0, len(by), stride):
                columns = by[first : first + stride]
                tangents = self._tangents(values, seeds, columns, paths)
                slopes[at : at + chunk, :, first : first + stride] = self._gathered(
                    tangents, count, len(columns)
                ).swapaxes(0, 1)
        return images, slopes

    def _tangents(
        self, values: Mapping[Node, Any], seeds: Mapping[Node, NDArray[np.intp]], columns: range, paths: Paths
    ) -> dict[Node, Any]:
        """Each node's derivatives, with last axes for the points and the columns. Zeros are left out."""
        tangents, wanted = {}, np.arange(columns.start, columns.stop)
        for node, own in seeds.items():
            if (seed := own[..., None, None] == wanted).any():
                tangents[node] = 1.0 * seed
        with np.errstate(all="ignore"):
            for node in self._nodes:
                given: list[Any] = [None] * len(node.args)
                for at in paths.open_arguments(node) if node not in seeds else ():
                    if (tangent := tangents.get(argument := node.args[at])) is not None:
                        given[at] = aligned(tangent, argument.axes, node.operation.operand_axes(node)[at])
                if node.op == "contract" and given[1] is None and given[0] is not None:
                    stock, rate = node.args
                    if stock in seeds and stock.axes == node.data.over and len(stock.axes) == 1:
                        tangents[node] = _columns_of_kernel(node, values[rate], seeds[stock], columns)
                        continue
                if any(tangent is not None for tangent in given):
                    operands = operands_of(node, [values[argument] for argument in node.args], 1)
                    tangent = node.operation.tangent(node, values[node], operands, given)
                    if tangent is not None:
                        tangents[node] = spread(tangent, *node.shape) if node.axes else tangent
        return tangents

    def _at_one_point(self, point: Array) -> dict[Node, Any]:
        return {
            node: value[..., 0] if np.ndim(value) else value
            for node, value in self._forward(point[None]).items()
        }

    def pullback(self, point: Array, weights: Array) -> Array:
        """The derivative by every input of a weighted sum of the roots, in one backward pass."""
        values, gradient = self._at_one_point(point), np.zeros(self.inputs)
        moving = {*self._nodes, *self._columns}
        adjoints: dict[Node, Any] = {}
        for root, own in zip(
            self._roots, np.split(weights, list(accumulate(r.size for r in self._roots))), strict=False
        ):
            adjoints[root] = adjoints.get(root, 0) + own.reshape(root.shape)
        with np.errstate(all="ignore"):
            for node in reversed(self._nodes):
                result = values.pop(node)
                if (adjoint := adjoints.pop(node, None)) is None:
                    continue
                operands = operands_of(node, [values[argument] for argument in node.args], 0)
                for at, argument in enumerate(node.args):
                    part = _pulled(node, at, result, operands, adjoint) if argument in moving else None
                    if part is not None:
                        adjoints[argument] = adjoints[argument] + part if argument in adjoints else part
            for leaf, columns in self._columns.items():
                if leaf in adjoints:
                    np.add.at(gradient, columns[columns >= 0], np.asarray(adjoints[leaf])[columns >= 0])
        return gradient

    def jacobian(self, point: Array, paths: Paths = ALL_PATHS) -> Matrix:
        """The derivatives at one point, as a matrix that is sparse if it is large."""
        width = self.inputs if paths.width is None else paths.width
        if width <= MOST_DENSE:
            return self.slopes(point[None], paths=paths)[1][0]
        from scipy import sparse

        values, rows = self._at_one_point(point), {}
        for node, own in (self._columns if paths.width is None else paths.restarts).items():
            counted = np.flatnonzero(own >= 0)
            entries = np.ones(len(counted)), (counted, own.ravel()[counted])
            rows[node] = sparse.csr_array(entries, shape=(node.size, width))
        readers = Counter([*self._roots, *(argument for node in self._nodes for argument in node.args)])
        for node in self._nodes:
            operands = operands_of(node, [values[argument] for argument in node.args], 0)
            for at in paths.open_arguments(node) if node not in rows else ():
                if (
                    node.args[at] in rows
                    and (part := _pushed(node, at, values[node], operands, rows[node.args[at]])) is not None
                ):
                    rows[node] = rows[node] + part if node in rows else part
            readers.subtract(node.args)
            for finished in [argument for argument in node.args if not readers[argument]]:
                rows.pop(finished, None)
        blocks = [rows.get(root, sparse.csr_array((root.size, width))) for root in self._roots]
        return sparse.vstack(blocks, format="csr")


def _columns_of_kernel(node: Node, rate: Any, places: NDArray[np.intp], columns: range) -> Array:
    """The derivatives of a kernel times a stock by that stock, which are the kernel's own columns."""
    kernel = np.moveaxis(aligned(rate, node.args[1].axes, (*node.axes, *node.data.over)), len(node.axes), -1)
    tangent = np.zeros((*kernel.shape[:-1], len(columns)))
    is_wanted = (places >= columns.start) & (places < columns.stop)
    tangent[..., places[is_wanted] - columns.start] = kernel[..., is_wanted]
    return tangent


def _worker(node: Node) -> Callable[..., Any]:
    """What works a node out from its arguments' values, with no more aligning than they need."""
    operation = node.operation
    is_aligned = all(argument.axes in ((), node.axes) for argument in node.args)
    if isinstance(operation, Elementwise) and is_aligned and not operation.is_condition:
        return operation.function
    return lambda *values: operation.value(node, operands_of(node, values, 1))


def _pulled(node: Node, at: int, result: Any, operands: Sequence[Any], adjoint: Any) -> Any:
    """What a node's adjoint adds to that of one argument."""
    argument = node.args[at]
    if (links := node.operation.links(node, at, result, operands)) is None:
        return None
    joint, partial, targets, sources = links
    reaching = aligned(adjoint, node.axes, joint) if targets is None else np.ravel(adjoint)[targets]
    if sources is not None:
        terms, sources = np.broadcast_arrays(chained(partial, reaching), sources)
        return np.bincount(sources.ravel(), terms.ravel(), argument.size).reshape(argument.shape)
    kept = tuple(index for index in joint if index in argument.axes)
    return aligned(_sum_of_products(partial, reaching, joint, kept), kept, argument.axes)


def _sum_of_products(partial: Any, reaching: Any, joint: Axes, kept: Axes) -> Any:
    """Their chained product, summed along the `joint` axes that are not `kept`."""
    shape, places = shape_of(joint), list(range(len(joint)))
    along = tuple(at for at in places if joint[at] not in kept)
    if along:
        # This saves making an array of all the products.
        first, second = (
            np.broadcast_to(1.0 * partial if np.ndim(partial) == 0 else partial, shape),
            np.broadcast_to(reaching, shape),
        )
        total = np.einsum(first, places, second, places, [at for at in places if at not in along])
        if np.isfinite(total).all():
            return total
    is_plain = isinstance(partial, int) and partial == 1
    terms = np.broadcast_to(reaching if is_plain else chained(partial, reaching), shape)
    return np.sum(terms, axis=along) if along else terms


def _pushed(node: Node, at: int, result: Any, operands: Sequence[Any], rows: Matrix) -> Matrix | None:
    """What the sparse derivatives of one argument add to those of a node."""
    from scipy import sparse

    with np.errstate(all="ignore"):
        links = node.operation.links(node, at, result, operands)
    if links is None:
        return None
    targets, sources, partial = np.broadcast_arrays(
        slots(node, links.joint) if links.targets is None else links.targets,
        slots(node.args[at], links.joint) if links.sources is None else links.sources,
        links.partial,
    )
    kept = partial != 0
    entries = 1.0 * partial[kept], (targets[kept].astype(np.int32), sources[kept].astype(np.int32))
    local = sparse.csr_array(entries, shape=(node.size, node.args[at].size))
    if np.diff(rows.indptr)[local.indices].sum(dtype=float) > _MOST_LINKS:
        raise Undefined(f"its classes affect each other in over {_MOST_LINKS:,} ways, which is too many")
    return local @ rows
