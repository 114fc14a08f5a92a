"""Levels as values: finding their positions, choosing by them, and mixing them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from math import prod
from typing import Any

import numpy as np

from ..diagnostics import ModelError, Span, fault, listed
from ..ir import written
from ..ir.indices import Axes, Element, index_over
from ..ir.nodes import Node, in_order, rewrite
from ..ir.program import Held, LevelRead
from ..spec import Axis
from ..syntax import tree as s
from .arithmetic import alike, as_number
from .context import Absence, Context
from .scope import Scope, Value

# A worked-out number names a level that it misses by less than this share.
_NEAR = 1e-14
_MOST_OUTCOMES = 10_000


def level_value(ctx: Context, axis: Axis, position: Node | int) -> Value:
    """The level at a position: its number, where levels are numbers."""
    position = position if isinstance(position, Node) else ctx.graph.const(position)
    form = written.Level(axis, position)
    if not axis.numbers:
        return Value(position.written(form), axis=axis)
    if position.plain.op == "const":
        return Value(ctx.graph.const(axis.numbers[int(position.plain.data)]).written(form))
    index = index_over(axis)
    if (numbers := ctx.cache.get(("numbers", axis.name))) is None:
        numbers = ctx.cache["numbers", axis.name] = ctx.graph.table((index,), list(map(float, axis.numbers)))
    return Value(ctx.graph.at(numbers, {index: position}).written(form))


def _no_such_level(shown: str, axis: Axis, span: Span) -> ModelError:
    return fault(
        "E401", f"{shown} is not a level of {axis.name}.", span, f"Its levels are {listed(axis.levels)}."
    )


def on_axis(ctx: Context, value: Value, axis: Axis, span: Span) -> Value:
    """The position of a level or number on this axis. Its `doubt` says where there is none."""
    if value.axis is axis:
        return value
    if value.axis is not None:
        found = _of_same_name(ctx, value, value.axis, axis, span)
    elif axis.numbers:
        found = _of_number(ctx, value, axis, span)
    else:
        raise _no_such_level(f"'{span.text}'", axis, span)
    return found.written(written.Located(axis, value.node))


def _of_same_name(ctx: Context, value: Value, own: Axis, axis: Axis, span: Span) -> Value:
    graph, index = ctx.graph, index_over(own)
    positions = np.array([axis.positions.get(level, -1) for level in own.levels])
    possible: Any = np.array(positions.argmin())
    axes: Axes = ()
    if not value.node.depends and not value.weights:
        possible, axes = ctx.known(value.node)[..., 0].astype(int), value.node.axes

    def lacking(element: Element) -> ModelError:
        level = possible[tuple(element[index] for index in axes)]
        return _no_such_level(f"'{own.levels[level]}'", axis, span)

    ctx.refuse(Absence(axes, positions[possible] < 0, lacking))
    positions = np.maximum(positions, 0)
    if value.weights is not None:
        levels = [Value(graph.const(position), axis=axis) for position in positions.tolist()]
        return mix(ctx, value.weights, levels, span)
    return Value(
        graph.at(graph.table((index,), positions), {index: value.node}), axis=axis, doubt=value.doubt
    )


def _of_number(ctx: Context, value: Value, axis: Axis, span: Span) -> Value:
    graph, node = ctx.graph, as_number(ctx, value, span).node.plain
    assert axis.numbers is not None
    if node.op == "const" and node.data in axis.number_positions:
        return Value(graph.const(axis.number_positions[node.data]), axis=axis)
    if weights := _over_outcomes(ctx, node, axis, span):
        ctx.hold(Held("mean", f"What a drawn {axis.name} chooses is held at its mean over the levels."))
        return Value(graph.zero, axis=axis, weights=weights)
    if node.is_fixed:
        positions = _nearest_positions(ctx, node, axis, span)
        if not node.depends:
            return Value(graph.table(node.axes, positions), axis=axis)
    if all(following - number == 1 for number, following in pairwise(axis.numbers)):
        position = node - axis.numbers[0]
        inside = graph.apply(
            "and", graph.apply("le", 0, position), graph.apply("lt", position, len(axis.levels))
        )
        valid = graph.apply("and", inside, graph.apply("eq", graph.apply("floor", position), position))
    else:
        matches = [graph.apply("eq", node, number) for number in axis.numbers]
        position = graph.total(match * at for at, match in enumerate(matches))
        valid = graph.apply("ne", graph.total(matches), 0)
    is_outside, is_read = graph.apply("not", valid), graph.one
    for test, wanted in ctx.conditions:
        is_read = graph.apply("and", is_read, graph.apply("ne" if wanted else "eq", test.plain, 0))
    ctx.levels_read[LevelRead(span, axis, node, is_outside, is_read)] = None
    return Value(
        graph.apply("select", valid, position, 0),
        axis=axis,
        doubt=is_outside,
        weights=value.weights if value.weights and len(value.weights) == len(axis.levels) else None,
    )


def _over_outcomes(ctx: Context, node: Node, axis: Axis, span: Span) -> tuple[Node, ...] | None:
    """The chance of each level, for a number that is made from drawn whole numbers which are being held."""
    draws = [own for own in in_order([node]) if own in ctx.drawn] if ctx.drawn else []
    ends = [end for own in draws for end in ctx.drawn[own]]
    if not draws or not all(own.is_fixed for own in (node, *ends)) or any(end.axes for end in ends):
        return None
    whole = [int(ctx.constant(end, span, "An end of this draw")) for end in ends]
    ranges = [range(low, high + 1) for low, high in zip(whole[::2], whole[1::2], strict=True)]
    if not 0 < (count := prod(map(len, ranges))) <= _MOST_OUTCOMES:
        return None
    chances = np.zeros((len(axis.levels), *node.shape))
    for outcome in product(*ranges):
        number = _with_numbers(node, dict(zip(draws, outcome, strict=True)))
        settled = ctx.graph.spread(ctx.settled(number, span, "This level"), node.axes)
        chances += np.equal.outer(np.arange(len(axis.levels)), _nearest_positions(ctx, settled, axis, span))
    return tuple(ctx.graph.table(node.axes, own) / count for own in chances)


def _with_numbers(node: Node, numbers: Mapping[Node, int]) -> Node:
    return rewrite([node], lambda own, _: node.graph.const(numbers[own]) if own in numbers else None)[0]


def _nearest_positions(ctx: Context, node: Node, axis: Axis, span: Span) -> np.ndarray:
    """The position of each number that the parameters settle. One that is no level may not be read."""
    given, numbers = ctx.finite(node, span), np.array(axis.numbers, dtype=float)
    order = np.argsort(numbers)
    middles = (numbers[order][1:] + numbers[order][:-1]) / 2
    positions = order[np.searchsorted(middles, given)]
    tolerance = 0 if node.depends else _NEAR * np.abs(given)

    def lacking(element: Element) -> ModelError:
        return _no_such_level(f"{given[tuple(element[index] for index in node.axes)]:g}", axis, span)

    ctx.refuse(Absence(node.axes, ~(np.abs(numbers[positions] - given) <= tolerance), lacking))
    return np.asarray(positions)


def level_in(ctx: Context, expr: s.Expr, axis: Axis, scope: Scope) -> Value:
    return on_axis(ctx, ctx.value(expr, replace(scope, expecting=axis)), axis, expr.span)


def fixed_level(ctx: Context, expr: s.Expr, axis: Axis, scope: Scope) -> Node:
    """The position of a level that stays the same through the run."""
    if isinstance(expr, s.Name) and expr.name in axis.positions and not expr.items:
        return ctx.graph.const(axis.positions[expr.name])
    return ctx.settled(level_in(ctx, expr, axis, scope).node, expr.span, "This level")


def among(
    ctx: Context,
    select: Callable[[list[Node]], Node],
    options: Sequence[Value],
    span: Span,
    doubt: Node | None = None,
) -> Value:
    """One of several numbers, or of several levels, as `select` decides."""
    axis = next((option.axis for option in options if option.axis), None)
    if axis is None:
        numbers = [as_number(ctx, option, span) for option in options]
        nodes, unit = alike(ctx, numbers, [s.Expr(span)] * len(options), span)
        node = select(nodes)
        return Value(
            ctx.unless(doubt, node) if doubt else node, unit, is_blend=any(o.is_blend for o in options)
        )
    levels = [on_axis(ctx, option, axis, span) for option in options]
    if any(level.doubt for level in levels):
        inner = ctx.graph.apply("ne", select([level.doubt or ctx.graph.zero for level in levels]), 0)
        doubt = ctx.graph.apply("or", doubt or ctx.graph.zero, inner)
    weights = None
    if any(level.weights for level in levels):
        weights = tuple(
            select(list(column)) for column in zip(*(weights_of(ctx, level) for level in levels), strict=True)
        )
    return Value(select([level.node for level in levels]), axis=axis, doubt=doubt, weights=weights)


def picked(ctx: Context, position: Node, options: Sequence[Value], span: Span) -> Value:
    """The option at a position."""
    return among(ctx, lambda nodes: ctx.graph.apply("pick", position, *nodes), options, span)


def weights_of(ctx: Context, level: Value) -> tuple[Node, ...]:
    assert level.axis is not None
    return level.weights or tuple(
        ctx.graph.apply("eq", level.node, at) for at in range(len(level.axis.levels))
    )


def mix(ctx: Context, weights: Sequence[Node], options: Sequence[Value], span: Span) -> Value:
    """The mean of the options, for a random choice that is held at its mean."""

    def mean(nodes: list[Node]) -> Node:
        if all(node.plain is nodes[0].plain for node in nodes):
            return nodes[0]
        return ctx.graph.total(weight * node for weight, node in zip(weights, nodes, strict=True))

    if (axis := next((option.axis for option in options if option.axis), None)) is None:
        return among(ctx, mean, options, span)
    levels = [on_axis(ctx, option, axis, span) for option in options]
    columns = zip(*(weights_of(ctx, level) for level in levels), strict=True)
    return Value(levels[0].node, axis=axis, weights=tuple(mean(list(column)) for column in columns))


def same_level(ctx: Context, left: Value, right: Value) -> Value:
    """Whether two levels of one axis are the same."""
    graph = ctx.graph
    if left.weights or right.weights:
        pairs = zip(weights_of(ctx, left), weights_of(ctx, right), strict=True)
        return Value(graph.total(first * second for first, second in pairs), is_blend=True)
    doubt = graph.apply("or", left.doubt or graph.zero, right.doubt or graph.zero)
    return Value(graph.apply("eq", left.node, right.node), doubt=None if doubt.equals(0) else doubt)
