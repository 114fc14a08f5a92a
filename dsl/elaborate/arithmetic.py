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
from ..units import ASSUMED_PURE, BARE, PURE, SHARE, UNKNOWN, Unit, read_unit
from .context import Context, require_room
from .rounding import snapped
from .scope import Meeting, Scope, Value
from .unit_rules import (
    check_added_number,
    has_coefficient,
    is_mere_number,
    per_step,
    product_in_units,
    refuse_mismatch,
    scaled,
    warn_of_ratio,
    warn_of_units,
)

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


def convert(ctx: Context, value: Value, target: Unit, span: Span, what: str, wanted: str) -> Node:
    """The value in the target's unit. Numbers alone, and names with no unit, are taken to be in it
    already.
    """
    unit = value.unit
    if unit.bare:
        is_ratio = unit.is_share and units.ratio_of(target)
        return scaled(value.node, units.factor(PURE, target) or Fraction(1)) if is_ratio else value.node
    has_none = not target.powers and target.loose
    scale = units.factor(unit, target)
    if (not unit.powers and unit.loose) or (has_none and units.ratio_of(unit)):
        scale = None
    elif scale is None and not (unit.loose or target.loose):
        refuse_mismatch(ctx, what, unit, wanted, target, span)
    ctx.meetings.append(Meeting(unit, target, span, is_converted=scale is not None))
    return scaled(value.node, scale or Fraction(1))


def in_declared_unit(ctx: Context, definition: s.Definition, value: Value) -> Value:
    if definition.unit is None:
        return value
    unit = read_unit(definition.unit, definition.span)
    span = (definition.value or definition).span
    return Value(convert(ctx, value, unit, span, "this value", f"'{definition.name}'"), unit)


def pure(ctx: Context, value: Value, expr: s.Expr, wanted: str) -> Node:
    """The value as a plain number. A coefficient is per unit of what it multiplies, as in 0.02 * dose."""
    unit = value.unit
    if has_coefficient(unit) or (unit.loose and units.has_dimension(unit)):
        ctx.meetings.append(Meeting(unit, PURE, expr.span, must_be_plain=True))
        return value.node
    return convert(ctx, value, PURE, expr.span, quoted(expr), wanted)


def alike(
    ctx: Context, values: Sequence[Value], exprs: Sequence[s.Expr], span: Span, adding: bool = False
) -> tuple[list[Node], Unit]:
    """The values in one unit. A number alone takes the others' unit, unless it is added to a dimension."""
    named = [at for at, value in enumerate(values) if not value.unit.bare]
    if not named:
        return [value.node for value in values], SHARE if any(own.unit.is_share for own in values) else BARE
    lead = min(named, key=lambda at: (not values[at].unit.powers, values[at].unit.loose))
    numbers = [at for at, value in enumerate(values) if value.unit.bare and not value.node.equals(0)]
    first = values[lead].unit
    if adding and numbers and _is_share_of_one(values[numbers[0]], first, comes_first=numbers[0] < lead):
        # In 1 + a * n, where a has no unit, a is there to cancel that of n.
        nodes = [pure(ctx, value, expr, "1") for value, expr in zip(values, exprs, strict=True)]
        return nodes, ASSUMED_PURE
    if _are_unlike_terms(values):
        return [value.node for value in values], UNKNOWN
    unit = _common_unit(values, first)
    if not unit.powers:
        warn_of_ratio(ctx, first, span)
    if adding and numbers and unit.powers and not unit.loose:
        check_added_number(ctx, quoted(exprs[numbers[0]]), quoted(exprs[lead]), unit, span)
    nodes = [
        value.node
        if value.unit is unit
        else convert(ctx, value, unit, span, quoted(expr), quoted(exprs[lead]))
        for value, expr in zip(values, exprs, strict=True)
    ]
    if numbers and units.is_scaled(unit):
        unit = replace(unit, coefficient=math.nan)
    is_loose = not unit.powers and any(value.unit.loose for value in values)
    return nodes, replace(unit, loose=True, hidden=unit.unknowns) if is_loose else unit


def _is_share_of_one(number: Value, other: Unit, comes_first: bool) -> bool:
    """Whether a sum is like 1 + a * n or 1 - s, rather than like age + 1."""
    is_product = bool(other.powers) or len(other.unknowns or ()) > 1
    return number.node.equals(1) and (other.loose or has_coefficient(other)) and (comes_first or is_product)


def _are_unlike_terms(values: Sequence[Value]) -> bool:
    """Whether they are like 0.02 * basal_area and 0.1 * dose, whose units have nothing in common."""
    measured = [value.unit for value in values if value.unit.powers]
    return all(map(has_coefficient, measured)) and len(set(map(units.ratio_of, measured))) > 1


def _common_unit(values: Sequence[Value], first: Unit) -> Unit:
    """The first unit, unless it has no dimension and either nobody wrote it or it meets a plain number."""
    plain = [value.unit for value in values if not value.unit.powers and not value.node.equals(0)]
    if not first.powers or not plain or units.has_dimension(first):
        return first
    is_stated = any(unit.is_share or (not unit.bare and unit.unknowns == ()) for unit in plain)
    if is_stated or not units.is_scaled(first):
        return replace(first, powers=(), coefficient=None, derived=False)
    return first


def combine(ctx: Context, expr: s.Binary, left: Value, right: Value, scope: Scope) -> Value:
    require_room(joined(left.node.axes, right.node.axes), expr.span)
    if expr.op in "+-":
        if left.unit.bare or right.unit.bare:
            left, right = per_step(ctx, left), per_step(ctx, right)
        if expr.op == "-" and left.unit.bare and left.node.equals(1) and units.ratio_of(right.unit):
            # 1 - cover is the rest of a whole.
            warn_of_ratio(ctx, right.unit, expr.span)
            left = left if has_coefficient(right.unit) else replace(left, unit=PURE)
        is_open = all(side.unit.loose or has_coefficient(side.unit) for side in (left, right))
        is_mixed = left.unit.powers != right.unit.powers and right.unit.powers
        if is_open and is_mixed and not _are_unlike_terms([left, right]):
            mend = "Give the parameters their units, and a plain number the unit {1}."
            warn_of_units(ctx, left.unit, "Both terms hold a number with no unit", expr.span, mend)
        (a, b), unit = alike(ctx, [left, right], [expr.left, expr.right], expr.span, adding=not scope.in_log)
        result = Value(
            snapped(ctx, a, b, negated=True) + b if expr.op == "+" else difference(ctx, a, b), unit
        )
    elif expr.op in "*/":
        node = _product(ctx, left.node, right.node) if expr.op == "*" else left.node / right.node
        result = product_in_units(ctx, node, left, right, is_quotient=expr.op == "/")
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


def within_limits(ctx: Context, value: Value, span: Span) -> Value:
    node = value.node.plain
    if not node.axes and not node.depends and node.op in ("pow", "exp", "mul"):
        interval = ctx.bounds.of(node)
        if interval is not None and (interval[0] == math.inf or interval[1] == -math.inf):
            raise fault("E602", "This number is past the limit of size, 1e308.", span, "Check its powers.")
    return value


def _power(ctx: Context, expr: s.Binary, base: Value, exponent: Value) -> Value:
    power = pure(ctx, exponent, expr.right, "a power")
    node, unit = base.node, base.unit
    is_simple = power.plain.op == "const" and abs(power.plain.data) < 100
    if is_mere_number(unit):
        node, unit = pure(ctx, base, expr.left, "its power"), UNKNOWN if unit.loose else PURE
    elif unit.powers or unit.hidden:
        if not is_simple:
            mend = "Divide by a quantity in the same unit first, as in (n / K)^b."
            warn_of_units(ctx, unit, "This power is not a plain number", expr.span, mend)
        unit = unit ** Fraction(power.plain.data) if is_simple else UNKNOWN
    return Value(ctx.graph.apply("pow", node, power), unit)


def compare(ctx: Context, expr: s.Binary, left: Value, right: Value) -> Value:
    (a, b), _ = alike(ctx, [left, right], [expr.left, expr.right], expr.span)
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
