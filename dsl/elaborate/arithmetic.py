"""Arithmetic on values: converts units, and keeps numbers, conditions and levels apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .. import units
from ..diagnostics import Span, fault
from ..ir import written
from ..ir.indices import joined, without
from ..ir.nodes import STATE, Node, in_order
from ..syntax import tree as s
from ..units import BARE, PURE, UNKNOWN, Unit, read_unit
from .context import Context, require_room
from .rounding import snapped
from .scope import Scope, Value
from .unit_rules import cancelled, per_step, scaled, warn_of_units

_COMPARISONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne"}


def number(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    """A formula that must give a number. A condition counts as 1 or 0."""
    return as_number(
        ctx, ctx.value(expr, scope if scope.expecting is None else replace(scope, expecting=None)), expr.span
    )


def as_number(ctx: Context, value: Value, span: Span) -> Value:
    if value.axis:
        mend = (
            f"Compare it, as in '{value.axis.name} is {value.axis.levels[0]}', or use it in square brackets."
        )
        raise fault("E204", f"'{span.text}' is a level of {value.axis.name}, not a number.", span, mend)
    return Value(ctx.unless(value.doubt, value.node), value.unit) if value.doubt else value


def condition(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    value = ctx.value(expr, replace(scope, expecting=None))
    if is_condition(value.node) or value.is_blend or value.doubt:
        return value
    value = as_number(ctx, value, expr.span)
    return Value(ctx.graph.apply("ne", value.node, 0), doubt=_doubt(ctx, [value.node]))


def is_condition(node: Node) -> bool:
    node = node.plain
    return is_condition(node.args[0]) if node.op == "at" else node.operation.is_condition


def quoted(expr: s.Expr) -> str:
    text = expr.span.text
    return f"'{text if len(text) < 50 else text[:47] + '…'}'"


def convert(value: Value, target: Unit, span: Span, what: str, wanted: str) -> Node:
    """The value in the target's unit. Numbers alone, and names with no unit, are taken to be in it
    already.
    """
    unit = value.unit
    if not unit.powers and (unit.bare or unit.loose or not target.powers):
        return value.node
    scale = units.factor(unit, target)
    if scale is None and not (unit.loose or target.loose):
        raise units.mismatch(what, unit, wanted, target, span)
    return scaled(value.node, scale or Fraction(1))


def in_declared_unit(definition: s.Definition, value: Value) -> Value:
    if definition.unit is None:
        return value
    unit = read_unit(definition.unit, definition.span)
    span = (definition.value or definition).span
    return Value(convert(value, unit, span, "this value", f"'{definition.name}'"), unit)


def pure(value: Value, expr: s.Expr, wanted: str) -> Node:
    return convert(value, PURE, expr.span, quoted(expr), wanted)


def alike(
    values: Sequence[Value], exprs: Sequence[s.Expr], span: Span, adding: bool = False
) -> tuple[list[Node], Unit]:
    """The values in one unit. A number alone takes the others' unit, except in a sum."""
    measured = [at for at, value in enumerate(values) if value.unit.powers]
    if not measured:
        loose, bare = any(value.unit.loose for value in values), all(value.unit.bare for value in values)
        return [value.node for value in values], UNKNOWN if loose else BARE if bare else PURE
    lead = min(measured, key=lambda at: values[at].unit.loose)
    unit = values[lead].unit
    plain = [value for value in values if not value.unit.powers and not value.node.equals(0)]
    if plain and not units.has_dimension(unit):
        unit = UNKNOWN if unit.loose else PURE
    nodes = []
    for value, expr in zip(values, exprs, strict=True):
        if adding and value.unit.bare and unit.powers and not value.node.equals(0):
            if not unit.loose:
                raise units.mismatch(quoted(expr), value.unit, quoted(exprs[lead]), unit, span)
            if value.node.equals(1):
                # In 1 + a * n, where a has no unit, a is there to cancel that of n.
                return [value.node for value in values], UNKNOWN
        nodes.append(convert(value, unit, span, quoted(expr), quoted(exprs[lead])))
    return nodes, unit


def combine(ctx: Context, expr: s.Binary, left: Value, right: Value, scope: Scope) -> Value:
    require_room(joined(left.node.axes, right.node.axes), expr.span)
    if expr.op in "+-":
        if left.unit.bare or right.unit.bare:
            left, right = per_step(ctx, left), per_step(ctx, right)
        if (
            left.unit.loose
            and right.unit.loose
            and left.unit.powers != right.unit.powers
            and right.unit.powers
        ):
            mend = "Give the parameters their units, and a plain number the unit {1}."
            warn_of_units(ctx, left.unit, "Both terms hold a number with no unit", expr.span, mend)
        (a, b), unit = alike([left, right], [expr.left, expr.right], expr.span, adding=not scope.in_log)
        result = Value(
            snapped(ctx, a, b, negated=True) + b if expr.op == "+" else difference(ctx, a, b), unit
        )
    elif expr.op in "*/":
        node = _product(ctx, left.node, right.node) if expr.op == "*" else left.node / right.node
        unit = left.unit * right.unit if expr.op == "*" else left.unit / right.unit
        # In 1 + 0.06 * plants the number stands for a parameter, whose unit is not given.
        sides = ((left.unit, right.unit), (right.unit, left.unit))
        is_coefficient = any(own.bare and _measures_a_stock(ctx, other) for own, other in sides)
        result = Value(node, replace(unit, loose=True) if is_coefficient and unit.powers else unit)
        result = cancelled(result) if left.unit.powers and right.unit.powers else result
    else:
        result = _power(ctx, expr, left, right)
    return within_limits(ctx, result, expr.span)


def difference(ctx: Context, first: Node, second: Node) -> Node:
    return snapped(ctx, first, second) - second


def _product(ctx: Context, first: Node, second: Node) -> Node:
    """A zero in a table cancels even what is not a number, as in (age > 0) * log(age)."""
    product = first * second
    for factor, other in ((first, second), (second, first)):
        if factor.axes and not (zeros := ctx.zeros_of(factor)).equals(0) and ctx.bounds.of(other) is None:
            product = product.meaning(ctx.graph.apply("select", zeros, 0, product.plain))
    return product


def _measures_a_stock(ctx: Context, unit: Unit) -> bool:
    """Or a power of one."""
    return bool(unit.powers) and set(dict(unit.powers)) in ctx.stock_symbols


def within_limits(ctx: Context, value: Value, span: Span) -> Value:
    node = value.node.plain
    if not node.axes and not node.depends and node.op in ("pow", "exp", "mul"):
        interval = ctx.bounds.of(node)
        if interval is not None and (interval[0] == math.inf or interval[1] == -math.inf):
            raise fault("E602", "This number is past the limit of size, 1e308.", span, "Check its powers.")
    return value


def _power(ctx: Context, expr: s.Binary, base: Value, exponent: Value) -> Value:
    power = pure(exponent, expr.right, "a power")
    node, unit = base.node, base.unit
    if unit.powers and not units.has_dimension(unit):
        node, unit = pure(base, expr.left, "its power"), UNKNOWN if unit.loose else PURE
    elif unit.powers:
        is_simple = power.plain.op == "const" and abs(power.plain.data) < 100
        if not is_simple:
            mend = "Divide by a quantity in the same unit first, as in (n / K)^b."
            warn_of_units(ctx, unit, "This power is not a plain number", expr.span, mend)
        unit = unit ** Fraction(power.plain.data) if is_simple else UNKNOWN
    return Value(ctx.graph.apply("pow", node, power), unit)


def compare(ctx: Context, expr: s.Binary, left: Value, right: Value) -> Value:
    (a, b), _ = alike([left, right], [expr.left, expr.right], expr.span)
    require_room(joined(a.axes, b.axes), expr.span)
    form, (a, b) = written.Comparison(expr.op, a, b), (b, a) if ">" in expr.op else (a, b)
    test = ctx.graph.apply(_COMPARISONS[expr.op.replace(">", "<")], snapped(ctx, a, b).plain, b.plain)
    return Value(test.written(form), doubt=_doubt(ctx, [a, b]))


def _doubt(ctx: Context, operands: list[Node]) -> Node | None:
    """Where a comparison would hide that an operand is not a number."""
    doubt = ctx.graph.zero
    for operand in (node.plain for node in operands):
        if ctx.bounds.of(operand) is None:
            unsound = ctx.graph.apply("ne", operand, operand)
            if excuse := share_of_nothing(ctx, operand):
                unsound = ctx.graph.apply("and", unsound, ctx.graph.apply("not", excuse))
            doubt = ctx.graph.apply("or", doubt, unsound)
    return None if doubt.equals(0) else doubt


def share_of_nothing(ctx: Context, node: Node) -> Node | None:
    """Where a formula is undefined only because a population is gone: 0/0, or the log of 0."""
    graph, excuses = ctx.graph, dict[Node, Node]()
    parts = in_order([node], lambda found: ctx.bounds.of(found) is not None)
    for part in parts:
        excuse = graph.zero
        for argument in dict.fromkeys(part.args):
            excuse = graph.apply("or", excuse, _passed_on(part, argument, excuses.get(argument, graph.zero)))
        last = part.args[-1] if part.op in ("div", "log", "log10") else None
        if last and (last.depends & STATE or last.equals(0) or last.op.startswith("cells_")):
            nothing = graph.apply("and", graph.apply("eq", last, 0), graph.apply("eq", part.args[0], 0))
            excuse = graph.apply("or", excuse, nothing)
        excuses[part] = excuse
    excuse = excuses.get(node.plain, graph.zero)
    if any(part.op.startswith("cells_") for part in parts):
        # One undefined cell leaves a mean over all of them undefined.
        excuse = graph.apply("lt", 0, graph.apply("cells_max", excuse))
    return None if excuse.equals(0) else excuse


def _passed_on(node: Node, argument: Node, test: Node) -> Node:
    """Where a node is made from some element of an argument at which a test holds."""
    graph = node.graph
    if node.operation.is_elementwise or test.equals(0):
        return test
    if node.op in ("at", "scatter", "running_sum") and argument is node.args[0]:
        return graph.apply("lt", 0, graph.apply(node.op, test, *node.args[1:], data=node.data))
    return graph.apply("lt", 0, graph.sum(test, without(test.axes, node.axes)))


def connect(ctx: Context, op: str, left: Value, right: Value) -> Value:
    """`and` or `or`. The right side does not matter where the left settles it."""
    graph = ctx.graph
    if left.is_blend or right.is_blend:
        both = left.node * right.node
        return Value(both if op == "and" else left.node + right.node - both, is_blend=True)
    doubt = left.doubt or graph.zero
    if right.doubt:
        matters = left.node if op == "and" else graph.apply("not", left.node)
        doubt = graph.apply("or", doubt, graph.apply("and", matters, right.doubt))
    return Value(graph.apply(op, left.node, right.node), doubt=None if doubt.equals(0) else doubt)


def negate(ctx: Context, value: Value) -> Value:
    return replace(value, node=1 - value.node if value.is_blend else ctx.graph.apply("not", value.node))


def branch(ctx: Context, test: Value, if_true: Node, if_false: Node) -> Node:
    if test.is_blend:
        return test.node * if_true + (1 - test.node) * if_false
    chosen = ctx.graph.apply("select", test.node, if_true, if_false)
    return ctx.unless(test.doubt, chosen) if test.doubt else chosen
