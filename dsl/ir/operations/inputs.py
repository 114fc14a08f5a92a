"""Leaves, and the operations whose values a run supplies: draws, couplings and summaries over time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import arrays
from ..indices import Axes, Index, joined
from ..intervals import ANY, POSITIVE, SHARE
from ..nodes import (
    CELL,
    CYCLE,
    OFFSET,
    PARAMETER,
    RUN_CHANCE,
    SERIES,
    SIGN,
    STATE,
    STEP,
    STEP_CHANCE,
    Code,
    Graph,
    Interval,
    Links,
    Node,
    Operation,
    Stream,
    Table,
    each_element,
)


class Stored(NamedTuple):
    """The data of a stock's leaf. `levels` are those of a single class, and `axes` those of an array."""

    name: str
    levels: tuple[str, ...] = ()
    axes: Axes = ()

    @property
    def label(self) -> str:
        return f"{self.name}[{', '.join(self.levels)}]" if self.levels else self.name


def _numbers(node: Node) -> NDArray[np.float64]:
    return np.array(node.data[1], dtype=float) if node.op == "index" else np.asarray(node.data.values)


class Constants(Operation):
    """An array of constants. A 'table' has a `Table` for its data, and an 'index' has (index, numbers)."""

    def __init__(self, name: str) -> None:
        self.name = name

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return data.axes if isinstance(data, Table) else (data[0],)

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return _numbers(node)

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        numbers = _numbers(node)
        return (float(numbers.min()), float(numbers.max())) if np.isfinite(numbers).all() else None

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return each_element(lambda number: graph.table((), number), node.shape, _numbers(node))

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        if node.op == "index" and isinstance(run := node.data[1], range):
            return Code(f"by_level(np.arange({run.start}, {run.stop}))")
        return Code(f"by_level({data or _numbers(node).tolist()})")


@dataclass(frozen=True, eq=False)
class Input(Operation):
    """`bounds` takes the node and its arguments' intervals; `source` the node, their code and its data's."""

    name: str
    changes_with: int
    bounds: Callable[..., Interval]
    source: Callable[..., str] | None = None
    linear_in: tuple[int, ...] = ()

    def depends(self, data: Any) -> int:
        return self.changes_with

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return joined(getattr(data, "axes", ()), *(argument.axes for argument in args))

    def interval(self, node: Node, arguments: Sequence[Interval]) -> Interval:
        return self.bounds(node, *arguments)

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        if self.source is None:
            return super().code(node, operands, data)
        text = self.source(node, [operand.text for operand in operands], data)
        return Code(text, SIGN) if text.startswith("-") else Code(text)


class _Const(Input):
    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return np.float64(np.nan if node.data is None else node.data)


class _Lookup(Input):
    """lookup(position): its data is a `Table` with a last axis of steps. NaN past the end."""

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [()]

    def value(self, node: Node, operands: Sequence[Any]) -> Any:
        return arrays.lookup(node.data.values, operands[0])

    def tangent(self, node: Node, result: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
        return None

    def links(self, node: Node, argument: int, result: Any, operands: Sequence[Any]) -> Links | None:
        return None

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        series = node.data.values.reshape(node.size, -1)
        return each_element(
            lambda own: graph.apply("lookup", operands[0].item(), data=Table((), series[own])),
            node.shape,
            np.arange(node.size).reshape(node.shape),
        )


class _AcrossCells(Input):
    """An operation that joins cells, and acts on each class alone."""

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        is_reduction = self.name.startswith("cells_")
        if is_reduction and not args[0].depends & (CELL | STATE):
            return args[0]
        return args[0] if self.name == "couple" and args[0].equals(0) else None


class Draw(Input):
    """Standard random numbers. Its data is a `Stream`."""

    def depends(self, data: Any) -> int:
        return (STEP_CHANCE if data.each_step else RUN_CHANCE) | (CELL if data.each_cell else 0)

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        is_count = self.name in ("poisson", "binomial", "hypergeometric")
        return args[0] if is_count and args[0].equals(0) else None

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        def draw(name: str, *args: Node) -> Node:
            return graph.apply(self.name, *args, data=replace(node.data, names=(name,), axes=()))

        return each_element(draw, node.shape, _names(node.data, node.shape), *operands)

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        parts = [data, *(operand.text for operand in operands)]
        parts += ["each_cell=True"] if node.data.each_cell else []
        if node.axes:
            return Code(f"each_class(chance.{self.name}, {node.shape}, {', '.join(parts)})")
        return Code(f"chance.{self.name}({', '.join(parts)})")


def _names(stream: Stream, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.array(stream.names, dtype=object).reshape(shape)


@dataclass(frozen=True)
class Fates(Stream):
    """The streams of a multinomial draw: one for each class, followed by the number of each `fate`."""

    fate: Index | None = None


class _Multinomial(Draw):
    """multinomial(stock, chances): how many meet each fate, by one binomial after another among the rest."""

    is_elementwise = False

    def simplified(self, graph: Graph, args: tuple[Node, ...], data: Any) -> Node | None:
        if args[0].equals(0) or args[1].equals(0):
            return graph.zero
        spread = graph.spread(args[0], data.axes), graph.spread(args[1], self.axes(args, data))
        return graph.node(self.name, spread, data)

    def axes(self, args: tuple[Node, ...], data: Any) -> Axes:
        return (*data.axes, data.fate)

    def operand_axes(self, node: Node) -> Sequence[Axes]:
        return [node.data.axes, node.axes]

    def scalars(self, node: Node, graph: Graph, operands: Sequence[NDArray[Any]]) -> NDArray[Any]:
        result, names = np.empty(node.shape, dtype=object), _names(node.data, node.shape[:-1])
        for own in np.ndindex(names.shape):
            left: Any = operands[0][own]
            chance_left = graph.one
            for fate, chance in enumerate(operands[1][own]):
                share = graph.apply("select", graph.apply("lt", chance, chance_left), chance / chance_left, 1)
                share = graph.apply("select", graph.apply("eq", chance, 0), 0, share)
                stream = Stream((f"{names[own]} {fate}",), True, True)
                amount = graph.zero if share.equals(0) else graph.apply("binomial", left, share, data=stream)
                result[*own, fate], left, chance_left = amount, left - amount, chance_left - chance
        return result

    def code(self, node: Node, operands: Sequence[Code], data: str) -> Code:
        parts = ", ".join([data, *(operand.text for operand in operands)])
        if node.data.axes:
            return Code(f"each_class(chance.multinomial, {node.shape[:-1]}, {parts})")
        return Code(f"chance.multinomial({parts})")


def _for_each_class(node: Node, function: str, operands: Sequence[str]) -> str:
    if node.axes:
        return f"each_class({function}, {node.shape}, {', '.join(operands)})"
    return f"{function}({', '.join(operands)})"


def _parameter_source(node: Node, operands: Sequence[str], data: str) -> str:
    return f"table_of(parameters, {data})" if node.axes else f"np.float64(parameters[{node.data!r}])"


def _cell_source(node: Node, operands: Sequence[str], data: str) -> str:
    return "np.arange(float(lattice.cells))" if node.data == "index" else f"lattice.{node.data}"


def _coupling_source(node: Node, operands: Sequence[str], data: str) -> str:
    # A route that takes its fields in order has no draws.
    return _for_each_class(node, data, [*operands, "None"] if len(operands) == 2 else operands)


def _shares_source(node: Node, operands: Sequence[str], data: str) -> str:
    fields = ", fields" if node.data else ""
    if node.axes:
        return _for_each_class(node, f"lambda draw, *shares: exact_shares(shares, draw{fields})", operands)
    return f"exact_shares([{', '.join(operands[1:])}], {operands[0]}{fields})"


def _always(interval: Interval) -> Callable[..., Interval]:
    return lambda node, *arguments: interval


def _as_argument(node: Node, argument: Interval) -> Interval:
    return argument


def _coupled(node: Node, *arguments: Interval) -> Interval:
    if arguments[0] is None or None in arguments:
        return None
    return POSITIVE if arguments[0][0] >= 0 else ANY


_LEAVES = (
    # A Fraction.
    _Const("const", 0, lambda node: (float(node.data),) * 2, lambda node, *_: repr(float(node.data))),
    _Const("nan", 0, _always(None), lambda *_: "np.float64('nan')"),
    Constants("table"),
    Constants("index"),
    # Its label, 'g[top]', or the `Entries` of an array.
    Input("parameter", PARAMETER, _always(None), _parameter_source),
    # A stock at the start of the step. Its data is `Stored`.
    Input("state", STATE, _always(None), lambda node, *_: f"state[{node.data.label!r}]"),
    # The first is 1.
    Input("step", STEP, _always(POSITIVE), lambda *_: "np.float64(t)"),
    # (n, first): (step - first) mod n.
    Input(
        "cycle",
        CYCLE,
        lambda node: (0.0, node.data[0] - 1.0),
        lambda node, *_: f"np.float64((t - {node.data[1]}) % {node.data[0]})",
    ),
    _Lookup(
        "lookup",
        0,
        _always(None),
        lambda node, operands, data: f"{'by_level' if node.axes else ''}(lookup({data}, {operands[0]}))",
    ),
    # 'x', 'y', 'column', 'row' or 'index'.
    Input("cell", CELL, _always(POSITIVE), _cell_source),
    # (column, row) to measure from.
    Input("distance", CELL, _always(POSITIVE), lambda node, *_: f"lattice.distance_from{node.data}"),
    # A key of Program.maps.
    Input("map", CELL, _always(None), lambda node, *_: f"np.array(MAPS[{node.data!r}])"),
    # 'distance', 'dx', 'dy' or 'ring', in a kernel's formula.
    Input("offset", OFFSET, _always(ANY), lambda node, *_: str(node.data)),
)

_DRAWS = (
    Draw("uniform", 0, _always((0.0, math.nextafter(1.0, 0.0)))),
    Draw("normal", 0, _always((-40.0, 40.0))),
    Draw("gamma", 0, _always(POSITIVE)),  # (shape)
    Draw("beta", 0, _always(SHARE)),  # (a, b)
    Draw("poisson", 0, _always(POSITIVE)),  # (mean)
    Draw("binomial", 0, _always(POSITIVE)),  # (trials, chance)
    Draw("hypergeometric", 0, _always(POSITIVE)),  # (own, others, taken): how many of those taken are own
    _Multinomial("multinomial", 0, _always(POSITIVE)),
)

_ACROSS_CELLS = (
    # (x) or, for a route, (x, visited[, uniform]). Its data is a key of Program.couplings.
    _AcrossCells("couple", CELL, _coupled, _coupling_source, (0,)),
    _AcrossCells("cells_mean", 0, _as_argument, lambda node, x, _: f"cells_mean({x[0]})", (0,)),
    _AcrossCells("cells_max", 0, _as_argument, lambda node, x, _: f"cells_max({x[0]})"),
    # Each cell takes its field's draw.
    _AcrossCells(
        "by_field", CELL, _as_argument, lambda node, x, _: _for_each_class(node, "fields.spread", x)
    ),
    # (uniform, share_0, …): a level for each cell, in exact shares. Its data is True for whole fields.
    _AcrossCells("shares", CELL, _always(POSITIVE), _shares_source),
)

# These are in summaries alone. A 'series' is the mean over cells of the report that its data names. The
# data of 'present_value' and 'annualised' is the length of a step in years.
OVER_TIME = (
    *("at_step", "last", "mean_of_last", "total", "highest", "lowest", "first_step"),
    *("present_value", "annualised"),
)

OPERATIONS = (
    *_LEAVES,
    *_DRAWS,
    *_ACROSS_CELLS,
    *(Input(name, SERIES, _always(None)) for name in ("series", *OVER_TIME)),
)
