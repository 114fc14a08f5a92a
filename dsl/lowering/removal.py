"""`remove`: taking a fixed number, or a fixed weight, and never more than there is."""

from __future__ import annotations

from dataclasses import replace

from .. import units
from ..diagnostics import fault
from ..nodes import Node
from ..syntax import tree as s
from . import ends
from .arithmetic import branch, convert, number, quoted
from .chance import rounded
from .context import Context
from .indexing import plain_name, sort_items
from .measures import amount_per_step
from .rates import carried, check_amount
from .scope import Scope, Value


def remove(
    ctx: Context, statement: s.Remove, scope: Scope, after: dict[str, Node], test: Value | None, phase: str
) -> None:
    """Classes that the statement does not tell apart lose the same share."""
    graph, end, taken = ctx.graph, statement.source, list[Node]()
    result = (statement.report and statement.report.name, tuple(scope.moment.turn.values()), None)
    # So that a fault here is not echoed wherever the result is read.
    ctx.components[result] = Value(graph.zero), {}
    _refuse_a_share(ctx, statement)
    span, subject = statement.amount.span, f"amount removed from {end.name}"
    for inner, weights in _groups(ctx, statement, scope):
        unit = ctx.stock_units[end.name] * next(iter(weights.values())).unit
        value = amount_per_step(ctx, number(ctx, statement.amount, inner), unit, span)
        if (
            statement.weight is None
            and not unit.powers
            and value.unit.powers
            and units.power_of("[mass]", value.unit)
        ):
            message = f"This is a weight, but '{end.name}' has no unit, so it would be taken as a number."
            raise fault(
                "E501", message, span, f"Write: remove {span.text} from {end.span.text} weighing weight"
            )
        wanted = convert(value, unit, span, quoted(statement.amount), f"'{end.name}'")
        check_amount(ctx, wanted, span, subject)
        present = graph.total(after[label] * weight.node for label, weight in weights.items())
        if not ctx.bounds.within(wanted, 0):
            wanted = carried(
                ctx, graph.apply("lt", 0, present), wanted, span, subject, inner, test.node if test else None
            )
        left, is_empty = graph.apply("max", present - wanted, 0), graph.apply("eq", present, 0)
        share_left = graph.apply("select", is_empty, 1, left / graph.apply("select", is_empty, 1, present))
        for label in weights:
            is_whole = len(weights) == 1 and statement.weight is None
            node = left if is_whole else carried(ctx, after[label], share_left, span, subject, inner, None)
            after[label] = rounded(ctx, node, f"{phase} removal {label}") if ctx.options.demographic else node
        remaining = graph.total(after[label] * weight.node for label, weight in weights.items())
        taken.append(present - remaining if ctx.options.demographic else graph.apply("min", wanted, present))
    total = Value(branch(ctx, test, graph.total(taken), graph.zero) if test else graph.total(taken), unit)
    if statement.weight is not None and value.unit.powers and units.factor(unit, value.unit):
        total = Value(convert(total, value.unit, span, "this", "the amount"), value.unit)
    ctx.components[result] = total, {}


def _refuse_a_share(ctx: Context, statement: s.Remove) -> None:
    amount = statement.amount
    written = getattr(ctx.spec.definitions.get(plain_name(amount)), "value", amount)
    if isinstance(written, s.Number) and written.text.endswith("%"):
        mend = (
            f"For a share, write 'remove {amount.span.text} * {statement.source.name} from …', or use an "
            "arrow."
        )
        raise fault("E204", "'remove' takes a number of individuals, not a share.", amount.span, mend)


def _groups(ctx: Context, statement: s.Remove, scope: Scope) -> list[tuple[Scope, dict[str, Value]]]:
    """For each amount that is removed, its scope and what one of each class counts for."""
    end = statement.source
    items = sort_items(ctx, end.name, ends.stock_keys(ctx, end.name), end.items, scope)
    apart = [key for key, given in items.items() if len(given) == 1 and not isinstance(given[0], s.Range)]
    groups: dict[tuple[int, ...], tuple[Scope, dict[str, Value]]] = {}
    for label, inner in ends.sources(ctx, end, scope, statement):
        weight = Value(ctx.graph.one)
        if (expr := statement.weight) is not None:
            weight = number(ctx, expr, inner)
            check_amount(ctx, weight.node, expr.span, f"weight of {label}")
            weight = replace(weight, node=ctx.unless(ctx.graph.apply("lt", weight.node, 0), weight.node))
        own = replace(inner, levels={**scope.levels, **{key: inner.levels[key] for key in apart}}, reads={})
        groups.setdefault(tuple(inner.levels[key] for key in apart), (own, {}))[1][label] = weight
    return list(groups.values())
