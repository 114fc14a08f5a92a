"""Summaries over a whole run. Whatever they read is tracked at each step, as its mean over cells."""

from __future__ import annotations

from dataclasses import replace

from .. import vocabulary
from ..diagnostics import fault
from ..ir import written
from ..ir.nodes import Node
from ..syntax import tree as s
from ..units import PURE, Unit
from .arguments import bind
from .arithmetic import alike, in_declared_unit, number, pure
from .context import Context
from .lint.timing import warn_of_emptied
from .reductions import terms_of
from .scope import Moment, Scope, Value

_SETTING = {"at_step": "step", "mean_of_last": "steps", "present_value": "rate", "annualised": "rate"}
_PER_STEP = ("stage", "state", "let", "output", "removed", "random", "data")


def summary_value(ctx: Context, definition: s.Definition, end: Moment) -> Value:
    identity = ("summary", definition.name)
    if identity not in ctx.cache:
        if definition.items or definition.value is None:
            raise fault(
                "E401", "A summary is a single number.", definition.span, "Remove the square brackets."
            )
        found = in_declared_unit(ctx, definition, number(ctx, definition.value, Scope(end, in_summary=True)))
        named = ctx.named[definition.name] = written.Named(
            definition.name, "summary", (), found.node, found.unit, None, end.when, definition.value.span
        )
        ctx.cache[identity] = found.written(written.Reference(named, ()))
    value: Value = ctx.cache[identity]
    return value


def summarised(ctx: Context, expr: s.Expr, scope: Scope) -> Value | None:
    """The value of a part of a summary that looks at the run; None for the arithmetic around such parts."""
    if not isinstance(expr, s.Name | s.Call) or expr.name in scope.arguments:
        return None
    kind = ctx.spec.kind_of(expr.name)
    if isinstance(expr, s.Name) and kind == "summary":
        return summary_value(ctx, ctx.spec.definitions[expr.name], scope.moment)
    if isinstance(expr, s.Call) and expr.name in vocabulary.OVER_TIME and kind != "function":
        return _over_time(ctx, expr, scope)
    if isinstance(expr, s.Call) and expr.name in ("sum", "mean", "min", "max") and len(expr.arguments) == 1:
        _refuse_as_if_over_time(ctx, expr)
    is_arithmetic = (
        expr.name in (*vocabulary.MATHEMATICS, "min", "max", *vocabulary.forms()) or kind == "function"
    )
    if (kind in _PER_STEP) if isinstance(expr, s.Name) else not is_arithmetic:
        value = _series(ctx, expr, scope)
        return Value(_looking_back("last", {"x": value.node}), value.unit)
    return None


def _refuse_as_if_over_time(ctx: Context, expr: s.Call) -> None:
    inner = expr.arguments[0].value
    if (
        not any(ctx.keys.get(name.name) for name in s.names_in(inner))
        and ctx.spec.kind_of(expr.name) != "function"
    ):
        over_time = {
            "sum": "total({})",
            "mean": "mean_of_last({}, 10)",
            "min": "lowest({})",
            "max": "highest({})",
        }
        mend = f"Over the steps of a run, write {over_time[expr.name].format(inner.span.text)}."
        raise fault("E402", f"{expr.name}(…) ranges over dimensions, not over time.", expr.span, mend)


def _over_time(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    name, graph = expr.name, ctx.graph
    bound = bind(expr, ["x", _SETTING[name]] if name in _SETTING else ["x"])
    value = _condition(ctx, bound["x"], scope) if name == "first_step" else _series(ctx, bound["x"], scope)
    if name not in _SETTING:
        return Value(_looking_back(name, {"x": value.node}), PURE if name == "first_step" else value.unit)
    given = bound[_SETTING[name]]
    setting = number(ctx, given, replace(scope, in_summary=False))
    if _SETTING[name] != "rate":
        count = ctx.whole_number(setting, given.span, "The number of steps", lowest=int(name != "at_step"))
        return Value(_looking_back(name, {"x": value.node, _SETTING[name]: graph.const(count)}), value.unit)
    yearly = Value(
        setting.node,
        setting.unit
        * Unit(tuple((symbol, -power) for symbol, power in setting.unit.powers if symbol == "year")),
    )
    rate = pure(ctx, yearly, given, "a discount rate")
    if not rate.is_fixed or not -1 < ctx.finite(rate, given.span) < 1:
        raise fault(
            "E204", "A discount rate is a constant between -1 and 1.", given.span, "Write 5% or 0.05."
        )
    return Value(
        _looking_back(name, {"x": value.node, "rate": rate}, float(ctx.spec.step.years or 1)), value.unit
    )


def _looking_back(name: str, arguments: dict[str, Node], years: float | None = None) -> Node:
    node = arguments["x"].graph.apply(name, *(own.plain for own in arguments.values()), data=years)
    return node.written(written.Call(name, arguments))


def _condition(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    """Each side of a comparison is averaged over cells before the two are compared."""
    graph = ctx.graph
    if isinstance(expr, s.Unary) and expr.op == "not":
        return Value(graph.apply("not", _condition(ctx, expr.operand, scope).node))
    if isinstance(expr, s.Binary) and expr.op in ("and", "or"):
        return Value(
            graph.apply(expr.op, *(_condition(ctx, side, scope).node for side in (expr.left, expr.right)))
        )
    names_a_factor = isinstance(expr, s.Binary) and any(
        getattr(side, "name", "") in ctx.spec.axes for side in (expr.left, expr.right)
    )
    if isinstance(expr, s.Binary) and expr.op[0] in "<>=!" and not names_a_factor:
        sides = [expr.right, expr.left] if expr.op[0] == ">" else [expr.left, expr.right]
        nodes, _ = alike(ctx, [_series(ctx, side, scope) for side in sides], sides, expr.span)
        op = {"==": "eq", "!=": "lt"}.get(expr.op, "le" if "=" in expr.op else "lt")
        test = graph.apply(op, *nodes)
        return Value(graph.apply("or", test, graph.apply("lt", *nodes[::-1])) if expr.op == "!=" else test)
    return Value(graph.apply("lt", 0, _series(ctx, expr, scope).node))


def tracked_value(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    """A name on its own stands for its total, as it does in a table of results."""
    if not isinstance(expr, s.Name):
        return number(ctx, expr, scope)
    terms = terms_of(ctx, s.Argument(expr.span, expr), scope)
    return Value(terms.total(ctx), terms.value.unit)


def _series(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    value = tracked_value(ctx, expr, Scope(scope.moment))
    mend = "Put an output in the phase that starts with them present, and summarise that."
    warn_of_emptied(ctx, expr, value.node, scope.moment, mend)
    if value.node.is_fixed:
        return value
    name = ctx.cache.setdefault(("tracked", value.node.plain), f"#{len(ctx.tracked)} {expr.span.text}")
    ctx.tracked.setdefault(name, expr)
    return Value(ctx.graph.apply("series", data=name).written(written.Series(value.node)), value.unit)
