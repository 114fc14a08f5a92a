"""Calls: the user's functions, the named forms, mathematics and plans over time."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from .. import units, vocabulary
from ..diagnostics import ModelError, fault
from ..syntax import tree as s
from . import genetics, landscape, reductions, spatial
from .arguments import bind, unnamed
from .arithmetic import alike, number, pure, within_limits
from .chance import rounded
from .context import Context, is_in_form
from .indexing import plain_name
from .levels import among
from .measures import doubt_units, per_step
from .references import too_early
from .scope import Scope, Value


def call(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    name = expr.name
    own = None if is_in_form(expr.span) else ctx.spec.definitions.get(name)
    if own is not None and own.kind == "function":
        return _function(ctx, own, expr, scope)
    if own is not None and own.kind == "coupling":
        value = number(ctx, bind(expr, ["amount"])["amount"], scope)
        return Value(spatial.couple(ctx, name, value.node, scope), value.unit)
    if name in vocabulary.MATHEMATICS:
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
        value = number(ctx, bind(expr, ["x"])["x"], scope)
        owner = scope.defining.name if scope.defining else scope.moment.phase_name
        places = [*sorted(scope.levels.items()), *sorted((scope.summing or {}).items())]
        return Value(rounded(ctx, value.node, f"{owner} {scope.calls}{_place(expr)} {places}"), value.unit)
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


def _function(ctx: Context, function: s.Definition, expr: s.Call, scope: Scope) -> Value:
    names = [plain_name(item) for item in function.items]
    if len(set(names)) < len(names):
        raise fault(
            "E202", f"'{function.name}' names an argument twice.", function.span, "Give each its own name."
        )
    outer = replace(scope, expecting=None, in_log=False)
    arguments = {name: ctx.value(argument, outer) for name, argument in bind(expr, names).items()}
    assert function.value is not None
    return ctx.value(
        function.value,
        replace(
            scope,
            arguments=arguments,
            calls=f"{scope.calls}{_place(expr)} ",
            rest=None,
            defining=None,
            in_log=False,
        ),
    )


def _form(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    form = vocabulary.forms()[expr.name]
    try:
        return _function(ctx, form, expr, scope)
    except ModelError as error:
        found = error.diagnostics[0]
        if found.span is None or not is_in_form(found.span):
            raise
        written = form.span.source_line.removeprefix("function ")
        raise fault(found.code, found.message, expr.span, f"The form is {written}. {found.mend}") from None


def _mathematics(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    name, argument = expr.name, bind(expr, ["x"])["x"]
    value = number(ctx, argument, replace(scope, in_log=name.startswith("log")))
    value = per_step(ctx, value) if name == "exp" else value
    node, unit = value.node, value.unit
    if name.startswith("log"):
        mend = "Divide by a quantity in the same unit first, as in log(n / K)."
        doubt_units(ctx, unit, "A log takes the number as it stands", expr.span, mend)
    if name in ("exp", "sin", "cos") or (unit.powers and not units.has_dimension(unit)):
        node = pure(value, argument, f"what goes into {name}")
    elif name in ("abs", "floor", "sqrt"):
        return Value(ctx.graph.apply(name, node), unit ** Fraction(1, 2) if name == "sqrt" else unit)
    # A log is of the number in its own unit, as in a fitted regression.
    plain = units.UNKNOWN if name.startswith("log") and not unit.bare else units.BARE
    return within_limits(ctx, Value(ctx.graph.apply(name, node), plain), expr.span)


def _extreme(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    arguments = unnamed(expr, f"{expr.name}(a, b)")
    nodes, unit = alike([number(ctx, argument, scope) for argument in arguments], arguments, expr.span)
    return Value(reductions.fold(ctx, expr.name, nodes), unit)


def _plan(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """repeat(…) starts again after its last item; sequence(…) stays there."""
    options = [ctx.value(argument, scope) for argument in unnamed(expr, f"{expr.name}(wheat, legume)")]
    if scope.moment.is_before_steps:
        raise too_early(
            "A list with commas changes from step to step, so it has no value at the start.", expr
        )
    graph = ctx.graph
    if expr.name == "repeat":
        position = graph.apply("cycle", data=(len(options), scope.first_step % len(options)))
    else:
        passed = graph.apply("max", graph.apply("step") - scope.first_step, 0)
        position = graph.apply("min", passed, len(options) - 1)
    return among(ctx, lambda nodes: graph.apply("pick", position, *nodes), options, expr.span)
