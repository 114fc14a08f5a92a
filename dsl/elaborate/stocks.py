"""The stocks of a model: their classes, units and start values."""

from __future__ import annotations

import math
from dataclasses import replace

from .. import limits
from ..diagnostics import fault, too_large
from ..ir.classes import Classes
from ..ir.intervals import ANY, POSITIVE
from ..ir.nodes import Node
from ..ir.operations.inputs import Stored
from ..ir.program import Guard, Stock
from ..resolve.lifecycle import empty_between_steps
from ..syntax import tree as s
from ..units import ASSUMED_PURE, UNKNOWN, read_unit
from .arithmetic import convert
from .chance import up_or_down
from .context import Context
from .definitions import keys_of, read
from .lint.starts import warn_of_start
from .references import at_levels
from .scope import Scope
from .unit_rules import individuals, keep_unit


def declare_stocks(ctx: Context) -> None:
    count = 0
    for definition in ctx.spec.of_kind("stage", "state"):
        with ctx.findings.catching():
            keys_of(ctx, definition, ctx.start, definition.span)
            keys = ctx.stock_keys(definition.name)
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
            units.setdefault(new, replace(units[known], loose=True, hidden=()))
    for definition in ctx.spec.of_kind("stage", "state"):
        unit = units.get(definition.name, ASSUMED_PURE if definition.kind == "stage" else UNKNOWN)
        units[definition.name] = replace(unit, of_stock=True)


def starting_stocks(ctx: Context) -> list[Stock]:
    """With `next` still to be filled in."""
    graph, passing, stocks = ctx.graph, empty_between_steps(ctx.spec), []
    for definition in ctx.spec.of_kind("stage", "state"):
        name, is_memory = definition.name, definition.kind == "state"
        every, node, start = ctx.every_class(name), graph.zero, graph.zero
        if name not in passing:
            node = graph.apply("state", data=Stored(name, (), every.indices))
            ctx.bounds.assume(node, ANY if is_memory else POSITIVE)
            with ctx.findings.catching():
                start = _start(ctx, definition, every)
        stocks.append(Stock(name, (), every.indices, is_memory, node, start, node))
    return stocks


def _start(ctx: Context, definition: s.Definition, every: Classes) -> Node:
    graph, name, span = ctx.graph, definition.name, (definition.value or definition).span
    if definition.kind == "stage" and definition.value is None:
        return graph.zero
    warn_of_start(ctx, definition)
    scope = Scope(ctx.start, dict(zip(ctx.stock_keys(name), every.positions, strict=True)), aligned=True)
    own = s.Name(definition.span, name)
    start = at_levels(ctx, own, ctx.keys[name], scope, lambda at: read(ctx, definition, at, scope, span))
    keep_unit(ctx, own, start)
    as_written = convert(ctx, start, ctx.stock_units[name], span, "this value", f"'{name}'")
    ctx.starts[name], node = as_written, as_written.plain
    if node.is_fixed:
        ctx.finite(node, span)
    if definition.kind == "state":
        return node
    if found := ctx.first_known(node, lambda values: values < 0):
        message = f"'{every.at(found[0]).label}' starts below zero, at {found[1]:.6g}."
        raise fault("E306", message, span, "A stage holds none or more. For a balance, use a 'state'.")
    if not ctx.bounds.within(node, 0):
        reads = {key: found for key, found in scope.reads.items() if found.name != name}
        site = ctx.site(span, ("start value of ", every), node, replace(scope, reads=reads))
        ctx.guards.append(Guard("E306", graph.apply("not", graph.apply("le", 0, node)), graph.one, site))
    if ctx.wants("demographic") and (node.depends or (ctx.known(node) % 1).any()):
        each = individuals(ctx, name)
        return up_or_down(ctx, node * each, ctx.stream(("start ", every), each_step=False)) / each
    return node
