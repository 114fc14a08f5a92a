"""Levels as values: finding their positions, choosing by them, and mixing them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from ..diagnostics import Diagnostic, Span, fault, listed
from ..nodes import Node
from ..spec import Axis
from ..syntax import tree as s
from .arithmetic import alike, as_number
from .context import Context
from .scope import OutOfRange, Scope, Value


def level_value(ctx: Context, axis: Axis, position: int) -> Value:
    if axis.numbers:
        return Value(ctx.graph.const(axis.numbers[position]))
    return Value(ctx.graph.const(position), axis=axis)


def _no_such_level(shown: str, axis: Axis, span: Span) -> OutOfRange:
    mend = f"Its levels are {listed(axis.levels)}."
    return OutOfRange([Diagnostic("E401", f"{shown} is not a level of {axis.name}.", span, mend)])


def on_axis(ctx: Context, value: Value, axis: Axis, span: Span) -> Value:
    """The position of a level or number on this axis. Its `doubt` says where there is none."""
    graph = ctx.graph
    if value.axis is axis:
        return value
    if (own := value.axis) is not None:

        def same_name(position: int) -> Value:
            if own.levels[position] not in axis.positions:
                raise _no_such_level(f"'{own.levels[position]}'", axis, span)
            return Value(graph.const(axis.positions[own.levels[position]]), axis=axis)

        return choose(ctx, value, same_name, span)
    if not axis.numbers:
        raise fault(
            "E401",
            f"'{span.text}' is not a level of {axis.name}.",
            span,
            f"Its levels are {listed(axis.levels)}.",
        )
    node = as_number(ctx, value, span).node
    if node.op == "const" and node.data in axis.number_positions:
        return Value(graph.const(axis.number_positions[node.data]), axis=axis)
    if node.is_fixed and (given := ctx.finite(node, span)) not in map(float, axis.numbers):
        raise _no_such_level(f"{given:g}", axis, span)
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
    return Value(
        graph.apply("select", valid, position, 0),
        axis=axis,
        doubt=graph.apply("not", valid),
        weights=value.weights if value.weights and len(value.weights) == len(axis.levels) else None,
    )


def level_in(ctx: Context, expr: s.Expr, axis: Axis, scope: Scope) -> Value:
    return on_axis(ctx, ctx.value(expr, replace(scope, expecting=axis)), axis, expr.span)


def fixed_level(ctx: Context, expr: s.Expr, axis: Axis, scope: Scope) -> int:
    if isinstance(expr, s.Name) and expr.name in axis.positions and not expr.items:
        return axis.positions[expr.name]
    return int(ctx.constant(level_in(ctx, expr, axis, scope).node, expr.span, "This level"))


def choose(ctx: Context, level: Value, option: Callable[[int], Value], span: Span) -> Value:
    """The option at a level, which may change from step to step or from cell to cell."""
    assert level.axis is not None
    if level.node.op == "const" and level.weights is None:
        return option(int(level.node.data))
    options = [option(position) for position in range(len(level.axis.levels))]
    if level.weights is not None:
        return mix(ctx, level.weights, options, span)
    return among(ctx, lambda nodes: ctx.graph.apply("pick", level.node, *nodes), options, span, level.doubt)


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
        nodes, unit = alike(numbers, [s.Expr(span)] * len(options), span)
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


def weights_of(ctx: Context, level: Value) -> tuple[Node, ...]:
    assert level.axis is not None
    return level.weights or tuple(
        ctx.graph.apply("eq", level.node, at) for at in range(len(level.axis.levels))
    )


def mix(ctx: Context, weights: Sequence[Node], options: Sequence[Value], span: Span) -> Value:
    """The mean of the options, for a random choice that is held at its mean."""

    def mean(nodes: list[Node]) -> Node:
        if all(node is nodes[0] for node in nodes):
            return nodes[0]
        return ctx.graph.total(weight * node for weight, node in zip(weights, nodes, strict=True))

    if (axis := next((option.axis for option in options if option.axis), None)) is None:
        return among(ctx, mean, options, span)
    levels = [on_axis(ctx, option, axis, span) for option in options]
    columns = zip(*(weights_of(ctx, level) for level in levels), strict=True)
    return Value(levels[0].node, axis=axis, weights=tuple(mean(list(column)) for column in columns))


def same_level(ctx: Context, left: Value, right: Value, span: Span) -> Value:
    assert left.axis is not None
    graph, right = ctx.graph, on_axis(ctx, right, left.axis, span)
    if left.weights or right.weights:
        pairs = zip(weights_of(ctx, left), weights_of(ctx, right), strict=True)
        return Value(graph.total(first * second for first, second in pairs), is_blend=True)
    doubt = graph.apply("or", left.doubt or graph.zero, right.doubt or graph.zero)
    return Value(graph.apply("eq", left.node, right.node), doubt=None if doubt.equals(0) else doubt)
