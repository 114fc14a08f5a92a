"""Works out a formula, by its kind."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

from ..diagnostics import fault
from ..ir import spellings, written
from ..ir.evaluator import constant_array
from ..ir.nodes import Node
from ..syntax import tree as s
from ..units import BARE, SHARE, read_unit
from ..vocabulary import PLANS
from .arithmetic import as_number, combine, compare, condition, connect, convert, negate, number, quoted
from .calls import call
from .context import Context
from .indexing import plain_name
from .levels import among, level_value, mix, on_axis, same_level
from .references import reference
from .rounding import snapped
from .scope import Scope, TooEarly, Value
from .summaries import summarised


def formula(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    if scope.in_summary and (value := summarised(ctx, expr, scope)) is not None:
        return value
    match expr:
        case s.Name():
            return reference(ctx, expr, scope)
        case s.Number():
            unit = SHARE if expr.text.endswith("%") else BARE
            return Value(ctx.graph.const(expr.value).written(written.Number(expr.text)), unit)
        case s.Binary(op="+" | "-") if scope.summing is not None or scope.over:
            return combine(ctx, expr, *_terms_of_a_sum(ctx, expr, scope), scope)
        case s.Binary(op="+" | "-" | "*" | "/" | "^"):
            return combine(ctx, expr, number(ctx, expr.left, scope), number(ctx, expr.right, scope), scope)
        case s.Binary(op="and" | "or"):
            return _connection(ctx, expr, scope)
        case s.Binary():
            return _comparison(ctx, expr, scope)
        case s.Unary(op="not"):
            return negate(ctx, condition(ctx, expr.operand, scope))
        case s.Unary():
            value = number(ctx, expr.operand, scope)
            return Value(ctx.graph.apply("neg", value.node), value.unit)
        case s.Quantity():
            unit, value = read_unit(expr.unit, expr.span), number(ctx, expr.value, scope)
            node = convert(ctx, value, unit, expr.span, quoted(expr.value), "its stated unit")
            return Value(node, unit).spelt(spellings.InUnit(expr.unit))
        case s.If():
            return _conditional(ctx, expr, scope)
        case s.Call():
            return call(ctx, expr, scope)
        case s.Window():
            return _window(ctx, expr, scope)
        case s.ListOf():
            mend = "Give the list a name: parameter g[depth] = […]. For grouping, use round brackets."
            raise fault("E403", "A list cannot stand inside a formula.", expr.span, mend)
    raise fault("E204", f"'{expr.span.text}' cannot stand here.", expr.span, "It belongs in square brackets.")


def _terms_of_a_sum(ctx: Context, expr: s.Binary, scope: Scope) -> tuple[Value, Value]:
    """Inside sum(…), where a selection on one side must not drop the other."""
    before, values, selections = len(scope.selected), [], []
    for side in (expr.left, expr.right):
        del scope.selected[before:]
        values.append(number(ctx, side, scope))
        selections.append(_all_of(ctx, scope.selected))
    if constant_array(ctx.graph.apply("ne", *selections)).any():
        raise fault(
            "E402", "These two terms select different levels.", expr.span, "Give each its own sum(…)."
        )
    return values[0], values[1]


def _all_of(ctx: Context, tests: list[Node]) -> Node:
    return reduce(lambda a, b: ctx.graph.apply("and", a, b.plain), tests, ctx.graph.one)


def _connection(ctx: Context, expr: s.Binary, scope: Scope) -> Value:
    left = condition(ctx, expr.left, scope)
    with ctx.only_where(left.node, wanted=expr.op == "and"):
        return connect(ctx, expr.op, left, condition(ctx, expr.right, scope))


def _comparison(ctx: Context, expr: s.Binary, scope: Scope) -> Value:
    if (
        plain_name(expr.right) in ctx.spec.axes
        and plain_name(expr.left) not in ctx.spec.axes
        and expr.op in ("==", "!=")
    ):
        expr = replace(expr, left=expr.right, right=expr.left)
    left = ctx.value(expr.left, replace(scope, expecting=None))
    right = ctx.value(expr.right, replace(scope, expecting=left.axis))
    if left.axis is None:
        return compare(
            ctx, expr, as_number(ctx, left, expr.left.span), as_number(ctx, right, expr.right.span)
        )
    if expr.op not in ("==", "!="):
        mend = f"Write '{left.axis.name} is {left.axis.levels[0]}', or 'is not'."
        raise fault("E204", f"The levels of {left.axis.name} are not larger or smaller.", expr.span, mend)
    right = on_axis(ctx, right, left.axis, expr.right.span)
    same = same_level(ctx, left, right)
    return (same if expr.op == "==" else negate(ctx, same)).written(
        written.Comparison(expr.op, left.node, right.node)
    )


def _conditional(ctx: Context, expr: s.If, scope: Scope) -> Value:
    test = condition(ctx, expr.condition, scope)
    options = []
    for taken_if, side in ((True, expr.then), (False, expr.otherwise)):
        with ctx.only_where(test.node, taken_if):
            options.append(ctx.value(side, scope))
    return _either(ctx, test, options, expr)


def _either(ctx: Context, test: Value, options: list[Value], expr: s.Expr) -> Value:
    if test.is_blend:
        return mix(ctx, [test.node, 1 - test.node], options, expr.span)
    return among(
        ctx, lambda nodes: ctx.graph.apply("select", test.node, *nodes), options, expr.span, test.doubt
    )


def _window(ctx: Context, expr: s.Window, scope: Scope) -> Value:
    """Outside the window a scenario changes nothing; elsewhere a factor is its first level, a number 0."""
    if expr.first and scope.defining and scope.defining.kind in ("stage", "state"):
        message = f"This is the start value of '{scope.defining.name}', so it cannot begin at a later step."
        mend = "To add some later, use an arrow: outside => stage : if step == 5 then 100 else 0"
        raise fault("E206", message, expr.span, mend)
    if scope.moment.is_before_steps and scope.defining and scope.defining.previous:
        return (
            reference(ctx, s.Name(expr.span, scope.defining.name), scope)
            if expr.first
            else ctx.value(expr.value, scope)
        )
    if scope.moment.is_before_steps:
        raise TooEarly("This has no value before the first step.", expr.span)
    graph, step = ctx.graph, ctx.graph.apply("step")
    start, end = (number(ctx, side, scope) if side else None for side in (expr.first, expr.last))
    inside, first_step = graph.one, None
    if expr.first and start:
        inside = graph.apply("le", snapped(ctx, start.node, step), step)
        if any(isinstance(part, s.Call) and part.name in PLANS for part in s.walk(expr.value)):
            first_step = ctx.whole_numbers(start, expr.first.span, "The first step")
    if end:
        inside = graph.apply("and", inside, graph.apply("le", step, snapped(ctx, end.node, step)))
    if scope.defining and scope.defining.previous:
        otherwise = reference(ctx, s.Name(expr.span, scope.defining.name), scope)
    else:
        otherwise = level_value(ctx, scope.expecting, 0) if scope.expecting else Value(graph.zero)
    options = [ctx.value(expr.value, replace(scope, first_step=first_step)), otherwise]

    def either(nodes: list[Node]) -> Node:
        form = written.Window(nodes[0], start.node if start else None, end.node if end else None, nodes[1])
        return graph.apply("select", inside, *nodes).written(form)

    return among(ctx, either, options, expr.span)
