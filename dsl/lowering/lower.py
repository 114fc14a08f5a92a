"""From a Spec to a Program, as a list of passes."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from weakref import WeakValueDictionary

from .. import limits
from ..nodes import Node, in_order
from ..program import Options, Parameter, PhaseStep, Program, Report, Stock
from ..resolve.lifecycle import emptied_by, empty_between_steps, fate_mend
from ..spec import Spec
from .cells import lay_out_space
from .context import Context
from .definitions import component, keys_of
from .formulas import formula
from .phases import run_phase, turns_in_order
from .reports import hidden_report, output_report, stock_reports
from .scope import Moment, Scope
from .spatial import coupling_of
from .stocks import declare_stocks, starting_stocks
from .summaries import summary_value

_FRAMES_FOR_A_FORMULA = 15
# A study holds many programs at once, and asks for them again.
_IN_USE: WeakValueDictionary[tuple[Spec, Options], Program] = WeakValueDictionary()


def lower(spec: Spec, options: Options | None = None) -> Program:
    """Raises ModelError with every independent fault."""
    request = (spec, options or Options())
    program = _IN_USE[request] = _IN_USE.get(request) or _lowered(*request)
    return program


@lru_cache(maxsize=4)
def _lowered(spec: Spec, options: Options) -> Program:
    try:
        return lower_in(Context(spec, options, formula))
    except RecursionError:
        # Python's own limit is reached well before ours on formulas inside one another.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_FOR_A_FORMULA * limits.FORMULA_DEPTH))
        return lower_in(Context(spec, options, formula))


def lower_in(ctx: Context) -> Program:
    spec = ctx.spec
    ctx.findings.extend(spec.warnings)
    with ctx.findings.catching():
        lay_out_space(ctx)
    declare_stocks(ctx)
    ctx.findings.raise_errors()
    stocks = starting_stocks(ctx)
    zero = Moment("zero", {stock.label: stock.node for stock in stocks})
    phases, end = _run_phases(ctx, stocks, zero)
    stocks = [replace(stock, next=end.stocks[stock.label]) for stock in stocks]
    summaries, reports = _reports(ctx, stocks, zero, end)
    held = _held(ctx, stocks, reports)
    _work_out_the_unused(ctx, end)
    ctx.findings.raise_errors()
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
        space=ctx.space if ctx.options.space else None,
        couplings=MappingProxyType(ctx.couplings),
        maps=MappingProxyType(ctx.maps),
        names=MappingProxyType(ctx.names),
        bounds=ctx.bounds,
        structural=frozenset(ctx.structural),
        held=held,
        warnings=ctx.findings.in_order(),
    )


def _run_phases(ctx: Context, stocks: list[Stock], zero: Moment) -> tuple[list[PhaseStep], Moment]:
    spec, now, steps = ctx.spec, zero.stocks, list[PhaseStep]()
    passing = empty = frozenset(empty_between_steps(spec))
    order = []
    with ctx.findings.catching():
        order = turns_in_order(ctx)
    if spec.phases and not order:
        ctx.findings.raise_errors()
    for position, turn, filled in order:
        phase = spec.phases[position]
        now = {label: ctx.tag(node, "before", len(steps), label) for label, node in now.items()}
        steps.append(
            run_phase(
                ctx, phase, Moment("phase", now, position, turn, empty - filled, phase.name, len(steps))
            )
        )
        now = steps[-1].after
        empty = (empty | (emptied_by(spec, phase) & passing)) - {arrow.target.name for arrow in phase.arrows}
    if not any(found.severity == "error" for found in ctx.findings.in_order()):
        with_fate = {label for step in steps for label in step.with_fate}
        for stock in stocks:
            if not stock.is_memory and stock.label not in with_fate:
                message = f"Nothing says what becomes of '{stock.label}'."
                ctx.findings.add("E301", message, spec.definitions[stock.name].span, fate_mend(stock.label))
    return steps, Moment("end", now, len(spec.phases), empty=passing, count=len(steps))


def _reports(
    ctx: Context, stocks: list[Stock], zero: Moment, end: Moment
) -> tuple[dict[str, Node], list[Report]]:
    reports, summaries = stock_reports(ctx, stocks), {}
    for definition in ctx.spec.of_kind("output", "removed"):
        with ctx.findings.catching():
            reports.append(output_report(ctx, definition, zero, end))
    for definition in ctx.spec.of_kind("summary"):
        with ctx.findings.catching():
            summaries[definition.name] = summary_value(ctx, definition, end).node
    for name, expr in ctx.tracked.items():
        with ctx.findings.catching():
            reports.append(hidden_report(ctx, name, expr, zero, end))
    return summaries, reports


def _held(ctx: Context, stocks: list[Stock], reports: list[Report]) -> tuple[str, ...]:
    if not ctx.held:
        return ()
    used = set(
        in_order(
            [*(stock.start for stock in stocks), *(part.node for report in reports for part in report.parts)]
        )
    )
    return tuple(
        sentence for sentence, node in ctx.held.items() if node is None or node.op == "const" or node in used
    )


def _work_out_the_unused(ctx: Context, end: Moment) -> None:
    """So that their faults are found too, and so that every parameter is listed."""
    for definition in ctx.spec.of_kind("parameter", "let", "random", "data", "schedule", "coupling"):
        with ctx.findings.catching():
            if definition.kind == "coupling":
                coupling_of(ctx, definition)
            elif definition.name not in ctx.spec.homes and (
                definition.kind == "parameter" or definition.name not in ctx.keys
            ):
                for levels in ctx.every(keys_of(ctx, definition, end, definition.span), definition.span):
                    component(ctx, definition, levels, Scope(end), definition.span)


def _in_declared_order(ctx: Context) -> dict[str, Parameter]:
    rank = {name: position for position, name in enumerate(ctx.spec.definitions)}

    def place(parameter: Parameter) -> tuple[int, ...]:
        pairs = zip(ctx.keys[parameter.name], parameter.levels, strict=True)
        return rank[parameter.name], *(ctx.axis(key).positions[level.split()[-1]] for key, level in pairs)

    return {parameter.label: parameter for parameter in sorted(ctx.parameters.values(), key=place)}
