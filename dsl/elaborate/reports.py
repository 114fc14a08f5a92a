"""What a run reports: stages, states and outputs at the end of each step and at step 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from ..diagnostics import Span, fault
from ..ir.classes import Classes, Phrase
from ..ir.indices import Axes
from ..ir.nodes import CELL, Node, in_order
from ..ir.program import Part, Report, Stock
from ..spec import PATCH, Axis
from ..syntax import tree as s
from .arithmetic import share_of_nothing
from .context import Context
from .definitions import keys_of, read_all
from .levels import level_in
from .lint.timing import warn_of_emptied
from .scope import Moment, Scope, TooEarly, Value
from .summaries import tracked_value


def stock_reports(ctx: Context, stocks: Sequence[Stock]) -> list[Report]:
    reports = []
    for stock in stocks:
        item, part = ctx.spec.definitions[stock.name], Part((), stock.indices, stock.next, stock.node)
        keys = ctx.stock_keys(stock.name)
        reports.append(Report(item.name, item.kind, keys, (part,), item.unit, item.label, _by_patch(ctx)))
    return reports


def _by_patch(ctx: Context) -> tuple[Axis, Node] | None:
    if ctx.space and ctx.space.patches and ctx.wants("space"):
        return ctx.spec.axes[PATCH], ctx.graph.apply("cell", data="index")
    return None


def _differs_between_cells(nodes: list[Node]) -> bool:
    local = in_order(nodes, lambda node: node.op in ("cells_mean", "cells_max"))
    return any(node.op == "state" or (not node.args and node.depends & CELL) for node in local)


def output_report(ctx: Context, definition: s.Definition, zero: Moment, end: Moment) -> Report:
    name, span = definition.name, (definition.value or definition).span
    keys = keys_of(ctx, definition, end, span)
    every = ctx.every_class(name, keys)
    part, value = _part(
        ctx,
        lambda scope: read_all(ctx, definition, scope, span)[1],
        every.indices,
        ("output ", every),
        span,
        zero,
        end,
    )
    unit = definition.unit or (str(value.unit) if value.unit.powers and not value.unit.loose else None)
    if name not in ctx.spec.homes:
        mend = "Move this output into the phase that starts with them present."
        warn_of_emptied(ctx, definition.value, part.node, end, mend)
    by = _by_patch(ctx) if _differs_between_cells([part.node]) else None
    if definition.by is not None:
        if ctx.spec.kind_of(definition.by.name) != "factor":
            raise fault(
                "E204",
                f"'{definition.by.name}' is not a factor.",
                definition.by.span,
                f"For a dimension, write: output {name}[{definition.by.name}] = …",
            )
        axis = ctx.spec.axes[definition.by.name]
        by = axis, level_in(ctx, definition.by, axis, Scope(end)).node.plain
    return Report(name, "output", keys, (part,), unit, definition.label, by, value.node.data)


def hidden_report(ctx: Context, name: str, expr: s.Expr, zero: Moment, end: Moment) -> Report:
    part, _ = _part(
        ctx, partial(tracked_value, ctx, expr), (), (f"value of {expr.span.text}",), expr.span, zero, end
    )
    return Report(name, "hidden", (), (part,), None, None)


def _part(
    ctx: Context,
    read: Callable[[Scope], Value],
    indices: Axes,
    subject: Phrase,
    span: Span,
    zero: Moment,
    end: Moment,
) -> tuple[Part, Value]:
    scope, first = Scope(end), None
    value = read(scope)
    with suppress(TooEarly):
        first = read(Scope(zero)).node.plain
    node, own = value.node.plain, [part.name for part in subject if isinstance(part, Classes)]
    reads = {key: found for key, found in scope.reads.items() if found.name not in own}
    site = ctx.site(span, subject, node, Scope(end, reads=reads), is_report=True)
    excuses = share_of_nothing(ctx, node), first and share_of_nothing(ctx, first)
    return Part((), indices, node, first, *excuses, site), value
