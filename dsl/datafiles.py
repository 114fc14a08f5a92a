"""Turns the arrays that `data/` reads from files into nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .data.reader import DataReader
from .data.values import Array, Beyond, MapValues, TableValues
from .lowering.context import Context
from .lowering.scope import Scope, Value
from .nodes import Node
from .spec import Axis
from .syntax import tree as s


def value_from_file(
    ctx: Context, definition: s.Definition, expr: s.FromFile, keys: Sequence[str], scope: Scope
) -> Value:
    """The value of one class of a name. The file is read once for all of them."""
    found = _reader(ctx).values(definition, expr, keys, scope.expecting, ctx.space)
    if isinstance(found, TableValues):
        return _table_value(ctx, found, [scope.levels[key] for key in keys])
    if expr not in ctx.cache:
        ctx.cache[expr] = _map_value(ctx, found, definition.name)
    value: Value = ctx.cache[expr]
    return value


def field_map(ctx: Context, expr: s.FromFile) -> str:
    """The key, in `ctx.maps`, of each cell's field."""
    assert ctx.space is not None
    return _store(ctx, "fields", _reader(ctx).fields(expr, ctx.space))


def _reader(ctx: Context) -> DataReader:
    reader: DataReader = ctx.cache.setdefault(DataReader, DataReader(ctx.spec, ctx.findings))
    return reader


def _table_value(ctx: Context, found: TableValues, levels: Sequence[int]) -> Value:
    found.require([[level] for level in levels])
    index: Any = (..., *levels)
    numbers, factor = found.values[index].ravel().tolist(), found.factor
    if factor and factor.numbers:
        numbers = [float(factor.numbers[int(position)]) for position in numbers]
    node = _in_time(ctx, numbers, found.beyond) if found.is_series else ctx.graph.const(numbers[0])
    return _level(ctx, node, factor) if factor and not factor.numbers else Value(node)


def _in_time(ctx: Context, series: Sequence[float], beyond: Beyond) -> Node:
    graph = ctx.graph
    position = graph.apply("step") - 1
    if beyond == "repeat":
        position = graph.apply("cycle", data=(len(series), 1 % len(series)))
    elif beyond == "last":
        position = graph.apply("min", position, len(series) - 1)
    return graph.apply("lookup", position, data=tuple(series))


def _level(ctx: Context, position: Node, factor: Axis) -> Value:
    if position.op == "const":
        return Value(position, axis=factor)
    known = ctx.graph.apply("le", 0, position)
    return Value(
        ctx.graph.apply("select", known, position, 0), axis=factor, doubt=ctx.graph.apply("not", known)
    )


def _map_value(ctx: Context, found: MapValues, name: str) -> Value:
    if ctx.options.space:
        node = ctx.graph.apply("map", data=_store(ctx, name, found.values))
    else:
        ctx.hold(found.holding)
        node = ctx.graph.const(found.typical)
    if found.factor and found.factor.numbers:
        return Value(ctx.graph.apply("pick", node, *found.factor.numbers))
    return Value(node, axis=found.factor)


def _store(ctx: Context, name: str, values: Array) -> str:
    count = 1
    while (unique := name if count == 1 else f"{name} {count}") in ctx.maps:
        count += 1
    ctx.maps[unique] = values
    return unique
