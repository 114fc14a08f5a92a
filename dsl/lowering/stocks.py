"""The stocks of a model: their classes, units and start values."""

from __future__ import annotations

import math
from dataclasses import replace

from .. import limits
from ..bounds import ANY, POSITIVE
from ..diagnostics import fault, too_large
from ..nodes import Node, Stream
from ..program import Guard, Stock
from ..resolve.lifecycle import empty_between_steps
from ..syntax import tree as s
from ..units import UNKNOWN, read_unit
from .arithmetic import convert
from .context import Context
from .definitions import component, keys_of
from .doubts import doubt_start
from .measures import keep_unit
from .references import at_levels, stored_keys
from .scope import Scope


def declare_stocks(ctx: Context) -> None:
    count = 0
    for definition in ctx.spec.of_kind("stage", "state"):
        with ctx.findings.catching():
            keys = stored_keys(ctx, keys_of(ctx, definition, ctx.start, definition.span))
            count += math.prod(len(ctx.axis(key).levels) for key in keys)
            if count > limits.STOCKS:
                raise too_large(
                    "stages, counting every class",
                    limits.STOCKS,
                    definition.span,
                    "Use fewer or wider classes.",
                )
            if definition.unit is not None:
                ctx.stock_units[definition.name] = read_unit(definition.unit, definition.span)
    _infer_units(ctx)


def _infer_units(ctx: Context) -> None:
    """A stage with no unit takes a neighbour's, so that a conversion further on is not missed."""
    arrows = sorted(
        (arrow for phase in ctx.spec.phases for arrow in phase.arrows),
        key=lambda arrow: arrow.is_reproduction,
    )
    links = [(arrow.source.name, arrow.target.name) for arrow in arrows]
    links = [link for link in links if all(ctx.spec.kind_of(name) == "stage" for name in link)]
    links += [(target, source) for source, target in links]
    units = ctx.stock_units
    while found := [(known, new) for known, new in links if known in units and new not in units]:
        for known, new in found:
            units.setdefault(new, replace(units[known], loose=True))
    for definition in ctx.spec.of_kind("stage", "state"):
        units.setdefault(definition.name, UNKNOWN)


def starting_stocks(ctx: Context) -> list[Stock]:
    """With `next` still to be filled in."""
    graph, passing, stocks = ctx.graph, empty_between_steps(ctx.spec), []
    for definition in ctx.spec.of_kind("stage", "state"):
        keys, is_memory = stored_keys(ctx, ctx.keys[definition.name]), definition.kind == "state"
        for levels in ctx.every(keys, definition.span):
            label = ctx.label(definition.name, keys, levels)
            node = start = graph.zero
            if definition.name not in passing:
                node = graph.apply("state", data=label)
                ctx.bounds.assume(node, ANY if is_memory else POSITIVE)
                with ctx.findings.catching():
                    start = _start(
                        ctx,
                        definition,
                        label,
                        Scope(ctx.start, dict(zip(keys, levels, strict=True)), aligned=True),
                    )
            stocks.append(Stock(definition.name, ctx.level_names(keys, levels), is_memory, node, start, node))
    return stocks


def _start(ctx: Context, definition: s.Definition, label: str, scope: Scope) -> Node:
    graph, span = ctx.graph, (definition.value or definition).span
    if ctx.spec.kind_of(definition.name) == "stage" and definition.value is None:
        return graph.zero
    doubt_start(ctx, definition)
    start = at_levels(
        ctx,
        s.Name(definition.span, definition.name),
        ctx.keys[definition.name],
        scope,
        lambda levels: component(ctx, definition, levels, scope, span),
    )
    keep_unit(ctx, s.Name(definition.span, definition.name), start)
    node = convert(start, ctx.stock_units[definition.name], span, "this value", f"'{definition.name}'")
    scope.reads.pop(label, None)
    value = ctx.finite(node, span) if node.is_fixed else 0
    if definition.kind == "state":
        return node
    if value < 0:
        raise fault(
            "E306",
            f"'{label}' starts below zero, at {value:.6g}.",
            span,
            "A stage holds none or more. For a balance, use a 'state'.",
        )
    if not ctx.bounds.within(node, 0):
        unsound = graph.apply("not", graph.apply("le", 0, node))
        ctx.guards.append(
            Guard("E306", unsound, graph.one, ctx.site(span, f"start value of {label}", node, scope))
        )
    if ctx.options.demographic and not (node.op == "const" and node.data.denominator == 1):
        return graph.apply("floor", node + graph.apply("uniform", data=Stream(f"start {label}", False, True)))
    return node
