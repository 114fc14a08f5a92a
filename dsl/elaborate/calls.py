"""Calls: the user's functions, the named forms, mathematics and plans over time."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import reduce

from .. import units, vocabulary
from ..diagnostics import ModelError, fault
from ..ir import spellings, written
from ..ir.classes import axes_of
from ..ir.indices import without
from ..ir.nodes import Node
from ..ir.operations import FUNCTIONS
from ..syntax import tree as s
from . import couplings, genetics, landscape, reductions
from .arguments import bind, unnamed
from .arithmetic import alike, number, pure, within_limits
from .chance import rounded
from .context import Context, is_in_form
from .indexing import plain_name
from .levels import among
from .rounding import snapped_to_whole
from .scope import Scope, TooEarly, Value
from .unit_rules import is_mere_number, per_step, warn_of_units


def call(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    name = expr.name
    own = None if is_in_form(expr.span) else ctx.spec.definitions.get(name)
    if own is not None and own.kind == "function":
        return _function(ctx, own, expr, scope)
    if own is not None and own.kind == "coupling":
        value = number(ctx, bind(expr, ["amount"])["amount"], scope)
        form = written.Call("couple", {"x": value.node}, {"coupling": name})
        return Value(couplings.couple(ctx, name, value.node, scope).written(form), value.unit)
    if name in FUNCTIONS:
        return _mathematics(ctx, expr, scope)
    if name in ("min", "max") and len(expr.arguments) != 1:
        return _extreme(ctx, expr, scope)
    if name in vocabulary.OVER_DIMENSIONS:
        return reductions.reduce(ctx, expr, scope)
    if name in vocabulary.PLANS:
        return _plan(ctx, expr, scope)
    if name in vocabulary.GENETICS:
        return genetics.genetic_value(ctx, expr, scope)
    if name in vocabulary.OVER_CELLS:
        return landscape.over_cells(ctx, expr, scope)
    if name == "round_at_random":
        return _round_at_random(ctx, expr, scope)
    if name in vocabulary.OVER_TIME:
        message = "This looks back over a whole run, so it has no value during one."
        raise fault(
            "E204", message, expr.span, f"Give it a line of its own: summary result = {expr.span.text}"
        )
    if name in vocabulary.forms():
        return _form(ctx, expr, scope)
    raise fault(
        "E204", f"'{name}' is not a function.", expr.span, "It belongs after ~ or in a 'coupling' line."
    )


def _place(expr: s.Call) -> str:
    """Tells one call from another, and stays the same when lines are moved."""
    return " ".join(expr.span.source_line[: expr.span.end - 1].split())


def _round_at_random(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """Its stream is named by where the call stands and by the current levels, so each class has its own."""
    value = number(ctx, bind(expr, ["x"])["x"], scope)
    owner = scope.defining.name if scope.defining else scope.moment.phase_name
    name: list[str | Node] = [f"{owner} {scope.calls}{_place(expr)} ["]
    places = [*sorted(scope.levels.items()), *sorted((scope.summing or {}).items())]
    for count, (key, position) in enumerate(places):
        name += [f"{', ' if count else ''}({key!r}, ", position, ")"]
    # The value may have an index that is no current level, as under a letter.
    for index in without(value.node.axes, axes_of(name)):
        name += [" ", ctx.graph.position(index)]
    node = rounded(ctx, value.node, (*name, "]"))
    return Value(node.written(written.Call(expr.name, {"x": value.node})), value.unit)


def _function(ctx: Context, function: s.Definition, expr: s.Call, scope: Scope) -> Value:
    names = [plain_name(item) for item in function.items]
    if len(set(names)) < len(names):
        raise fault(
            "E202", f"'{function.name}' names an argument twice.", function.span, "Give each its own name."
        )
    outer = replace(scope, expecting=None, in_log=False)
    arguments = {name: ctx.value(argument, outer) for name, argument in bind(expr, names).items()}
    assert function.value is not None
    calls = f"{scope.calls}{_place(expr)} "
    own = {name: value.spelt(spellings.Argument(function.name, name)) for name, value in arguments.items()}
    inner = replace(scope, arguments=own, calls=calls, rest=None, defining=None, in_log=False)
    given = {name: argument.node for name, argument in arguments.items()}
    return ctx.value(function.value, inner).written(
        written.Applied(function.name, given, is_in_form(function.span))
    )


def _form(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    form, met = vocabulary.forms()[expr.name], len(ctx.meetings)
    try:
        value = _function(ctx, form, expr, scope)
    except ModelError as error:
        found = error.diagnostics[0]
        if found.span is None or not is_in_form(found.span):
            raise
        formula = form.span.source_line.removeprefix("function ")
        raise fault(found.code, found.message, expr.span, f"The form is {formula}. {found.mend}") from None
    # What is said of units later belongs at the call, since the user did not write the form.
    ctx.meetings[met:] = [
        replace(own, span=expr.span) if is_in_form(own.span) else own for own in ctx.meetings[met:]
    ]
    return value


def _mathematics(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    name, argument = expr.name, bind(expr, ["x"])["x"]
    rule = FUNCTIONS[name].units
    value = number(ctx, argument, replace(scope, in_log=rule == "log"))
    value = per_step(ctx, value) if name == "exp" else value
    node, unit = value.node, value.unit
    if rule == "log":
        mend = "Divide by a quantity in the same unit first, as in log(n / K)."
        warn_of_units(ctx, unit, "A log takes the number as it stands", expr.span, mend)
    if rule == "plain" or is_mere_number(unit):
        node, rule = pure(ctx, value, argument, f"what goes into {name}"), "log" if rule == "log" else "plain"
    node = ctx.graph.apply(name, snapped_to_whole(ctx, node) if FUNCTIONS[name].is_switch else node)
    if rule in ("same", "root"):
        return Value(node, unit ** Fraction(1, 2) if rule == "root" else unit)
    # A log is of the number in its own unit, as in a fitted regression.
    plain = units.UNKNOWN if rule == "log" and not unit.bare else units.BARE
    return within_limits(ctx, Value(node, plain), expr.span)


def _extreme(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    arguments = unnamed(expr, f"{expr.name}(a, b)")
    nodes, unit = alike(ctx, [number(ctx, argument, scope) for argument in arguments], arguments, expr.span)
    return Value(reduce(lambda a, b: ctx.graph.apply(expr.name, a, b), nodes), unit)


def _plan(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """repeat(…) starts again after its last item; sequence(…) stays there."""
    options = [ctx.value(argument, scope) for argument in unnamed(expr, f"{expr.name}(wheat, legume)")]
    if scope.moment.is_before_steps:
        message = "A list with commas changes from step to step, so it has no value at the start."
        raise TooEarly(message, expr.span)
    graph, count = ctx.graph, len(options)
    first = scope.first_step or graph.one
    if expr.name == "repeat":
        position = ctx.by_value(lambda step: graph.apply("cycle", data=(count, step % count)), first)
    else:
        passed = graph.apply("max", graph.apply("step") - first.plain, 0)
        position = graph.apply("min", passed, count - 1)

    def chosen(nodes: list[Node]) -> Node:
        arguments = {str(number): node for number, node in enumerate(nodes, start=1)}
        arguments |= {"first_step": first} if scope.first_step else {}
        return graph.apply("pick", position, *nodes).written(written.Call(expr.name, arguments))

    return among(ctx, chosen, options, expr.span)
