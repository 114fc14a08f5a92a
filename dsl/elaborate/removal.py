"""`remove`: taking a fixed number, or a fixed weight, and never more than there is."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import units
from ..diagnostics import fault
from ..ir import written
from ..ir.classes import Classes
from ..ir.indices import Axes, elements, joined, shape_of, size_of, without
from ..ir.nodes import Node
from ..ir.program import Removal
from ..syntax import tree as s
from . import arrow_ends
from .arithmetic import branch, convert, number, quoted
from .chance import rounded
from .context import Context
from .contraction import replaced_at
from .definitions import Worked, identity_of
from .indexing import plain_name, sort_items
from .rates import carried, check_amount
from .scope import Scope, Value
from .unit_rules import amount_per_step, head_count, individuals


def remove(
    ctx: Context, statement: s.Remove, scope: Scope, after: dict[str, Node], test: Value | None, phase: str
) -> Removal:
    """Classes that the statement does not tell apart lose the same share, or draw lots for it."""
    graph, end = ctx.graph, statement.source
    # So that a fault here is not echoed wherever the result is read.
    _report(ctx, statement, scope, Value(graph.zero))
    _refuse_a_share(ctx, statement)
    classes, inner = arrow_ends.source(ctx, end, scope, statement)
    items = sort_items(ctx, end.name, ctx.stock_keys(end.name), end.items, scope)
    apart = [key for key, given in items.items() if len(given) == 1 and not isinstance(given[0], s.Range)]
    separate = joined(*(inner.levels[key].axes for key in apart))
    pooled = without(classes.axes, separate)
    weight = _weight(ctx, statement, classes, inner)
    inner = replace(inner, levels={**scope.levels, **{key: inner.levels[key] for key in apart}}, reads={})
    unit = ctx.stock_units[end.name] * weight.unit
    value, wanted = _wanted(ctx, statement, inner, unit)
    span, subject = statement.amount.span, (f"amount removed from {end.name}",)
    check_amount(ctx, wanted, span, subject)

    stock, amount = graph.at(after[end.name], classes.by_index), wanted.plain
    present = graph.sum(stock * weight.node, pooled)
    if not ctx.bounds.within(amount, 0):
        when = test.node.plain if test else None
        amount = carried(ctx, graph.apply("lt", 0, present), amount, span, subject, inner, when)
    left = graph.apply("max", present - amount, 0)
    if size_of(pooled) > 1 or statement.weight is not None:
        is_empty = graph.apply("eq", present, 0)
        share_left = graph.apply("select", is_empty, 1, left / graph.apply("select", is_empty, 1, present))
        left = carried(ctx, stock, share_left, span, subject, inner, None)
    taken = graph.apply("min", amount, present)
    if ctx.wants("demographic"):
        each = individuals(ctx, end.name)
        if size_of(pooled) > 1 and statement.weight is None and ctx.wants("chance"):
            heads = head_count(stock, each)
            left = _left_by_lot(ctx, heads, amount * each, classes, pooled, f"{phase} removal ") / each
        else:
            left = rounded(ctx, left * each, (f"{phase} removal ", classes)).plain / each
        taken = present - graph.sum(left * weight.node, pooled)
    after[end.name] = replaced_at(after[end.name], classes, left)

    total, scale = graph.sum(taken, separate), Fraction(1)
    if statement.weight is not None and value.unit.powers and (factor := units.factor(unit, value.unit)):
        scale, unit = factor, value.unit
    total = branch(ctx, test, total, graph.zero) if test else total
    _report(ctx, statement, scope, Value(total.plain * scale, unit))
    report = statement.report.name if statement.report else None
    return Removal(
        statement.span, classes, pooled, wanted, weight.node if statement.weight else None, report, scale
    )


def _left_by_lot(ctx: Context, stock: Node, amount: Node, classes: Classes, pooled: Axes, name: str) -> Node:
    """What is left when a whole number is taken, and each individual is as likely to go as any other.

    That is a multivariate hypergeometric draw, made for one class after another.
    """
    graph, left = ctx.graph, []
    places = [{index: graph.const(at) for index, at in element.items()} for element in elements(pooled)]
    parts = [
        replace(classes, positions=tuple(graph.at(own, at) for own in classes.positions)) for at in places
    ]
    pool = graph.sum(stock, pooled)
    wanted = graph.apply("min", rounded(ctx, graph.apply("max", amount, 0), (name, parts[0])).plain, pool)
    for place, part in zip(places, parts, strict=True):
        own = graph.at(stock, place)
        pool = graph.apply("max", pool - own, 0)
        taken = graph.apply("hypergeometric", own, pool, wanted, data=ctx.stream((name, part)))
        left.append(graph.apply("max", own - taken, 0))
        wanted = wanted - taken
    return graph.apply("pick", graph.table(pooled, np.arange(len(left)).reshape(shape_of(pooled))), *left)


def _report(ctx: Context, statement: s.Remove, scope: Scope, taken: Value) -> None:
    if statement.report is not None:
        name, moment = statement.report.name, scope.moment
        indices = ctx.indices(list(moment.turn))
        named = written.Named(
            name, "removed", indices, taken.node, taken.unit, None, moment.when, statement.span, moment.turn
        )
        ctx.cache[identity_of(name, list(moment.turn), moment.turn, None)] = Worked(named, taken)
        if not any(moment.turn.values()):
            ctx.named[name] = named


def _weight(ctx: Context, statement: s.Remove, classes: Classes, scope: Scope) -> Value:
    """What one of each class counts for."""
    if (expr := statement.weight) is None:
        return Value(ctx.graph.one)
    weight = number(ctx, expr, scope)
    check_amount(ctx, weight.node, expr.span, ("weight of ", classes))
    return replace(weight, node=ctx.unless(ctx.graph.apply("lt", weight.node, 0), weight.node))


def _wanted(ctx: Context, statement: s.Remove, scope: Scope, unit: units.Unit) -> tuple[Value, Node]:
    """The amount in its own unit, and in that of the stage."""
    end, span = statement.source, statement.amount.span
    value = amount_per_step(ctx, number(ctx, statement.amount, scope), unit, span)
    is_counted = statement.weight is None and not unit.powers
    if is_counted and value.unit.powers and units.power_of("[mass]", value.unit):
        message = f"This is a weight, but '{end.name}' has no unit, so it would be taken as a number."
        raise fault("E501", message, span, f"Write: remove {span.text} from {end.span.text} weighing weight")
    return value, convert(ctx, value, unit, span, quoted(statement.amount), f"'{end.name}'")


def _refuse_a_share(ctx: Context, statement: s.Remove) -> None:
    amount = statement.amount
    typed = getattr(ctx.spec.definitions.get(plain_name(amount)), "value", amount)
    if isinstance(typed, s.Number) and typed.text.endswith("%"):
        mend = (
            f"For a share, write 'remove {amount.span.text} * {statement.source.name} from …', or use an "
            "arrow."
        )
        raise fault("E204", "'remove' takes a number of individuals, not a share.", amount.span, mend)
