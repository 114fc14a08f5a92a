"""Turns the arrays that `data/` reads from files into nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.reader import DataReader
from ..data.values import Array, MapValues, TableValues
from ..diagnostics import ModelError
from ..ir import written
from ..ir.classes import Classes
from ..ir.indices import Axes, Element
from ..ir.nodes import Node, Table
from ..ir.program import Held
from ..spec import Axis
from ..syntax import tree as s
from .context import Absence, Context
from .levels import level_value
from .scope import Scope, Value


def value_from_file(
    ctx: Context, definition: s.Definition, expr: s.FromFile, keys: Sequence[str], scope: Scope
) -> Value:
    """A name's values at the current levels. The file is read once."""
    found = _reader(ctx).values(definition, expr, keys, scope.expecting, ctx.space)
    if isinstance(found, TableValues):
        classes = Classes(definition.name, ctx.indices(keys), tuple(scope.levels[key] for key in keys))
        value = _table_value(ctx, found, classes)
    else:
        value = ctx.cache[expr] = ctx.cache.get(expr) or _map_value(ctx, found, definition.name)
    return value.written(written.FromFile(expr.path, expr.options))


def field_map(ctx: Context, expr: s.FromFile) -> str:
    """The key, in `ctx.maps`, of each cell's field."""
    assert ctx.space is not None
    return _store(ctx, "fields", _reader(ctx).fields(expr, ctx.space))


def _reader(ctx: Context) -> DataReader:
    reader: DataReader = ctx.cache.setdefault(DataReader, DataReader(ctx.spec, ctx.findings))
    return reader


def _table_value(ctx: Context, found: TableValues, classes: Classes) -> Value:
    series = np.moveaxis(found.values, 0, -1) if found.is_series else found.values[..., np.newaxis]
    numbers = classes.numbers()

    def lacking(element: Element) -> ModelError:
        number = numbers[tuple(element[index] for index in classes.axes)]
        try:
            found.require([[int(level)] for level in np.unravel_index(number, series.shape[:-1])])
        except ModelError as error:
            return error
        raise AssertionError("the file has this value")

    own = series.reshape(-1, series.shape[-1])[numbers]
    ctx.refuse(Absence(classes.axes, np.asarray(np.isnan(own).any(axis=-1)), lacking))
    own, factor = np.nan_to_num(own), found.factor
    if factor and factor.numbers:
        own = np.array(factor.numbers, dtype=float)[own.astype(np.intp)]
    if found.is_series:
        node = _in_time(ctx, classes.axes, own, found)
    else:
        node = ctx.graph.table(classes.axes, own[..., 0])
    return _level(ctx, node, factor) if factor and not factor.numbers else Value(node)


def _in_time(ctx: Context, axes: Axes, series: Array, found: TableValues) -> Node:
    graph, steps = ctx.graph, series.shape[-1]
    position = graph.apply("step") - 1
    if found.beyond == "repeat":
        position = graph.apply("cycle", data=(steps, 1 % steps))
    elif found.beyond == "last":
        position = graph.apply("min", position, steps - 1)
    return graph.apply("lookup", position, data=Table(axes, series))


def _level(ctx: Context, position: Node, factor: Axis) -> Value:
    if not position.depends:
        return Value(position, axis=factor)
    known = ctx.graph.apply("le", 0, position)
    return Value(
        ctx.graph.apply("select", known, position, 0), axis=factor, doubt=ctx.graph.apply("not", known)
    )


def _map_value(ctx: Context, found: MapValues, name: str) -> Value:
    if ctx.wants("space"):
        node = ctx.graph.apply("map", data=_store(ctx, name, found.values))
    else:
        ctx.hold(Held("space", found.holding))
        node = ctx.graph.const(found.typical)
    return level_value(ctx, found.factor, node) if found.factor else Value(node)


def _store(ctx: Context, name: str, values: Array) -> str:
    count = 1
    while (unique := name if count == 1 else f"{name} {count}") in ctx.maps:
        count += 1
    ctx.maps[unique] = values
    return unique
