"""From a Spec to a Program, as a list of passes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from weakref import WeakValueDictionary

import numpy as np

from .. import limits
from ..diagnostics import unsilenced
from ..ir.classes import Class
from ..ir.indices import shape_of
from ..ir.nodes import Node, in_order
from ..ir.operations.inputs import Stored
from ..ir.program import Held, Mark, Options, Parameter, PhaseStep, Program, Report, Stock
from ..resolve.lifecycle import emptied_by, empty_between_steps, fate_mend
from ..spec import Spec
from ..syntax import tree as s
from ..units import UNKNOWN
from .arithmetic import number
from .context import Context, first_element
from .couplings import variants_of
from .definitions import read_all
from .formulas import formula
from .lint.passes import warn_of_slips
from .phases import run_phase, turns_in_order
from .reports import hidden_report, output_report, stock_reports
from .scope import Moment, Scope, Value
from .space import lay_out_space
from .stocks import declare_stocks, starting_stocks
from .summaries import summary_value
from .unit_inference import infer_units

_FRAMES_FOR_A_FORMULA = 20
# A study holds many programs at once, and asks for them again.
_IN_USE: WeakValueDictionary[tuple[Spec, Options], Program] = WeakValueDictionary()


def elaborate(spec: Spec, options: Options | None = None) -> Program:
    """The model's step in the indexed form. Raises ModelError with every independent fault."""
    request = (spec, options or Options())
    program = _IN_USE[request] = _IN_USE.get(request) or _elaborated(*request)
    return program


@lru_cache(maxsize=4)
def _elaborated(spec: Spec, options: Options) -> Program:
    usual = _IN_USE.get((spec, Options()))
    if usual and all(getattr(options, name) == getattr(usual.options, name) for name in usual.consulted):
        return replace(usual, options=options)
    try:
        return _passes(Context(spec, options, formula))
    except RecursionError:
        # Python's own limit is reached well before ours on formulas inside one another.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_FOR_A_FORMULA * limits.FORMULA_DEPTH))
        return _passes(Context(spec, options, formula))


def elaborate_formula(spec: Spec, expr: s.Expr, inputs: Sequence[str]) -> Node:
    """A formula on its own, in which each of the `inputs` is read as a stock of that name."""
    ctx = Context(spec, Options(), formula)
    arguments = {name: Value(ctx.graph.apply("state", data=Stored(name)), UNKNOWN) for name in inputs}
    node = number(ctx, expr, Scope(ctx.start, arguments=arguments)).node
    ctx.findings.raise_errors()
    return node.plain


def _passes(ctx: Context) -> Program:
    spec = ctx.spec
    ctx.findings.extend(spec.warnings)
    with ctx.findings.catching():
        lay_out_space(ctx)
    declare_stocks(ctx)
    ctx.findings.raise_errors()
    stocks = starting_stocks(ctx)
    zero = Moment("zero", {stock.name: stock.node for stock in stocks})
    phases, end = _run_phases(ctx, zero)
    met_in_phases = len(ctx.meetings)
    _require_fates(ctx, stocks, phases)
    stocks = [replace(stock, next=end.stocks[stock.name]) for stock in stocks]
    summaries, reports = _reports(ctx, stocks, zero, end)
    held = _held(ctx, stocks, reports)
    _work_out_the_unused(ctx, end)
    inferred = infer_units(ctx, met_in_phases)
    ctx.findings.raise_errors()
    warn_of_slips(ctx, phases)
    ctx.bounds.evaluator.known.clear()
    return Program(
        spec=spec,
        options=ctx.options,
        graph=ctx.graph,
        parameters=MappingProxyType(_in_declared_order(ctx)),
        stocks=tuple(stocks),
        phases=tuple(phases),
        reports=tuple(reports),
        summaries=MappingProxyType(summaries),
        guards=tuple(ctx.guards),
        sites=tuple(ctx.sites),
        levels_read=tuple(ctx.levels_read),
        space=ctx.space if ctx.space and ctx.wants("space") else None,
        couplings=MappingProxyType(ctx.couplings),
        maps=MappingProxyType(ctx.maps),
        names=MappingProxyType(ctx.names),
        definitions=MappingProxyType(ctx.named),
        starts=MappingProxyType(ctx.starts),
        changes=tuple(ctx.changes[own] for own in spec.changed if own in ctx.changes),
        searches=frozenset(ctx.searches),
        bounds=ctx.bounds,
        structural=frozenset(ctx.structural),
        held=held,
        inferred_units=MappingProxyType(inferred),
        warnings=unsilenced(ctx.findings.in_order()),
        consulted=frozenset(ctx.consulted),
    )


def _run_phases(ctx: Context, zero: Moment) -> tuple[list[PhaseStep], Moment]:
    spec, now, steps = ctx.spec, zero.stocks, list[PhaseStep]()
    passing = empty = frozenset(empty_between_steps(spec))
    order = []
    with ctx.findings.catching():
        order = turns_in_order(ctx)
    if spec.phases and not order:
        ctx.findings.raise_errors()
    for position, turn, filled in order:
        phase = spec.phases[position]
        if len(order) > 1 and ctx.wants("tagged"):
            now = {name: _marked(ctx, name, node, len(steps)) for name, node in now.items()}
        moment = Moment("phase", now, position, turn, empty - filled, phase.name, len(steps))
        steps.append(run_phase(ctx, phase, moment))
        now = steps[-1].after
        empty = (empty | (emptied_by(spec, phase) & passing)) - {arrow.target.name for arrow in phase.arrows}
    return steps, Moment("end", now, len(spec.phases), empty=passing, count=len(steps))


def _marked(ctx: Context, name: str, stock: Node, count: int) -> Node:
    """A stock with the tag that says which phase it comes before."""
    if stock.equals(0):
        return stock
    return ctx.tag(ctx.graph.spread(stock, ctx.every_class(name).indices), Mark("before", Class(name), count))


def _require_fates(ctx: Context, stocks: list[Stock], steps: list[PhaseStep]) -> None:
    if ctx.findings.has_errors:
        return
    lacking = {stock.name: np.ones(shape_of(stock.indices), bool) for stock in stocks if not stock.is_memory}
    for step in steps:
        for classes in step.with_fate:
            lacking[classes.name] = lacking[classes.name] & ~classes.mask()
    for name, mask in lacking.items():
        every = ctx.every_class(name)
        if (element := first_element(every.axes, mask)) is not None:
            label = every.at(element).label
            message = f"Nothing says what becomes of '{label}'."
            ctx.findings.add("E301", message, ctx.spec.definitions[name].span, fate_mend(label))


def _reports(
    ctx: Context, stocks: list[Stock], zero: Moment, end: Moment
) -> tuple[dict[str, Node], list[Report]]:
    reports, summaries = stock_reports(ctx, stocks), {}
    for definition in ctx.spec.of_kind("output", "removed"):
        with ctx.findings.catching():
            reports.append(output_report(ctx, definition, zero, end))
    for definition in ctx.spec.of_kind("summary"):
        with ctx.findings.catching():
            summaries[definition.name] = summary_value(ctx, definition, end).node.plain
    for name, expr in ctx.tracked.items():
        with ctx.findings.catching():
            reports.append(hidden_report(ctx, name, expr, zero, end))
    return summaries, reports


def _held(ctx: Context, stocks: list[Stock], reports: list[Report]) -> tuple[Held, ...]:
    """What was held still, apart from that which nothing reads."""
    if not ctx.held:
        return ()
    reported = [part.node for report in reports for part in report.parts]
    used = set(in_order([*(stock.start for stock in stocks), *reported]))
    return tuple(held for held, node in ctx.held.items() if node is None or not node.depends or node in used)


def _work_out_the_unused(ctx: Context, end: Moment) -> None:
    """So that their faults are found too, and so that every parameter is listed."""
    for definition in ctx.spec.of_kind("parameter", "let", "random", "data", "schedule", "coupling"):
        with ctx.findings.catching():
            if definition.kind == "coupling":
                variants_of(ctx, definition, end)
            elif definition.name not in ctx.spec.homes and (
                definition.kind == "parameter" or definition.name not in ctx.keys
            ):
                read_all(ctx, definition, Scope(end), definition.span)


def _in_declared_order(ctx: Context) -> dict[str, Parameter]:
    tables = (ctx.parameters.get(name, {}) for name in ctx.spec.definitions)
    return {label: parameter for table in tables for label, parameter in table.items()}
