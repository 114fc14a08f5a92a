"""What a run reports: stages, states and outputs at the end of each step and at step 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from ..diagnostics import Span, fault
from ..nodes import CELL, STATE, Node, in_order
from ..program import Part, Report, Stock
from ..spec import PATCH, Axis
from ..syntax import tree as s
from .arithmetic import share_of_nothing
from .context import Context, Levels
from .definitions import component, keys_of
from .ends import stock_keys
from .levels import level_in
from .scope import Moment, Scope, TooEarly, Value
from .summaries import tracked_value


def stock_reports(ctx: Context, stocks: Sequence[Stock]) -> list[Report]:
    parts: dict[str, list[Part]] = {}
    for stock in stocks:
        parts.setdefault(stock.name, []).append(Part(stock.levels, stock.next, stock.node))
    return [
        Report(
            item.name,
            item.kind,
            stock_keys(ctx, item.name),
            tuple(parts[item.name]),
            item.unit,
            item.label,
            _by_patch(ctx),
        )
        for item in ctx.spec.of_kind("stage", "state")
    ]


def _by_patch(ctx: Context) -> tuple[Axis, Node] | None:
    if ctx.space and ctx.space.patches and ctx.options.space:
        return ctx.spec.axes[PATCH], ctx.graph.apply("cell", data="index")
    return None


def _read_at_the_end(ctx: Context, definition: s.Definition) -> set[str]:
    """The names that an output reads, also through formulas that are outside phases."""
    read, waiting = set[str](), [definition]
    while waiting:
        names = {
            part.name for part in s.walk(waiting.pop().value) if isinstance(part, s.Name | s.Call)
        } - read
        read |= names
        formulas = [name for name in names if ctx.spec.kind_of(name) in ("let", "output", "function")]
        waiting += [ctx.spec.definitions[name] for name in formulas if name not in ctx.spec.homes]
    return read


def _differs_between_cells(nodes: list[Node]) -> bool:
    local = in_order(nodes, lambda node: node.op in ("cells_mean", "cells_max"))
    return any(node.op == "state" or (not node.args and node.depends & CELL) for node in local)


def output_report(ctx: Context, definition: s.Definition, zero: Moment, end: Moment) -> Report:
    name, span = definition.name, (definition.value or definition).span
    keys, parts, unit = keys_of(ctx, definition, end, span), [], definition.unit

    def read(levels: Levels, scope: Scope) -> Value:
        return component(ctx, definition, levels, scope, span)

    for levels in ctx.every(keys, span):
        part, value = _part(
            ctx,
            partial(read, levels),
            ctx.level_names(keys, levels),
            f"output {ctx.label(name, keys, levels)}",
            span,
            zero,
            end,
        )
        parts.append(part)
        unit = unit or (str(value.unit) if value.unit.powers and not value.unit.loose else None)
    emptied = sorted(_read_at_the_end(ctx, definition) & end.empty)
    if emptied and name not in ctx.spec.homes and not any(part.node.depends & STATE for part in parts):
        message = f"'{emptied[0]}' is always empty at the end of a step, when '{name}' is reported."
        ctx.findings.add(
            "W307", message, span, "Move this output into the phase that starts with them present."
        )
    by = _by_patch(ctx) if _differs_between_cells([part.node for part in parts]) else None
    if definition.by is not None:
        if ctx.spec.kind_of(definition.by.name) != "factor":
            raise fault(
                "E204",
                f"'{definition.by.name}' is not a factor.",
                definition.by.span,
                f"For a dimension, write: output {name}[{definition.by.name}] = …",
            )
        axis = ctx.spec.axes[definition.by.name]
        by = axis, level_in(ctx, definition.by, axis, Scope(end)).node
    return Report(name, "output", keys, tuple(parts), unit, definition.label, by)


def hidden_report(ctx: Context, name: str, expr: s.Expr, zero: Moment, end: Moment) -> Report:
    part, _ = _part(
        ctx, partial(tracked_value, ctx, expr), (), f"value of {expr.span.text}", expr.span, zero, end
    )
    return Report(name, "hidden", (), (part,), None, None)


def _part(
    ctx: Context,
    read: Callable[[Scope], Value],
    levels: tuple[str, ...],
    subject: str,
    span: Span,
    zero: Moment,
    end: Moment,
) -> tuple[Part, Value]:
    scope, first = Scope(end), None
    value = read(scope)
    with suppress(TooEarly):
        first = read(Scope(zero)).node
    reads = {name: node for name, node in scope.reads.items() if f"output {name}" != subject}
    site = ctx.site(span, subject, value.node, Scope(end, reads=reads))
    return Part(
        levels,
        value.node,
        first,
        share_of_nothing(ctx, value.node),
        first and share_of_nothing(ctx, first),
        site,
    ), value
