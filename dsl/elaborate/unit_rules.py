"""The finer points of units: cancelling them, rates per step, and warning where they cannot be followed."""

from __future__ import annotations

from fractions import Fraction

from .. import units
from ..diagnostics import Span, fault
from ..ir.nodes import Node
from ..ir.written import Converted
from ..spec import DAYS_IN
from ..syntax.tree import Name
from ..units import PURE, Unit
from .context import Context
from .scope import Value


def cancelled(value: Value) -> Value:
    """kg/ha times EUR/t is in EUR/ha."""
    kept, scale = units.without_cancelling(value.unit)
    return Value(scaled(value.node, scale), kept)


def scaled(node: Node, factor: Fraction) -> Node:
    """A value in another unit."""
    return node if factor == 1 else (node.plain * factor).written(Converted(node, factor))


def per_step(ctx: Context, value: Value, target: Unit = PURE) -> Value:
    """Drops 'per year' from a rate when a step is a year."""
    step = ctx.spec.step
    if not value.unit.powers or step.count != 1 or step.word not in DAYS_IN:
        return value
    once = (step.word, Fraction(-1))
    is_rate = once in value.unit.powers and once not in target.powers
    return Value(value.node, value.unit / Unit((once,))) if is_rate else value


def amount_per_step(ctx: Context, value: Value, target: Unit, span: Span) -> Value:
    """The same, and a rate for any other length of time is refused."""
    value = per_step(ctx, value, target)
    times = [symbol for symbol, power in (value.unit / target).powers if power < 0 and symbol in DAYS_IN]
    if times and units.power_of("[time]", value.unit / target) < 0:
        length = (
            f"a step is {'one ' * (ctx.spec.step.count == 1)}{ctx.spec.step}"
            if ctx.spec.step.years
            else "a step has no length"
        )
        message = f"This is a rate per {times[0]}, but {length}."
        mend = (
            f"Give the rate for one step, write 'step {times[0]}', or multiply by a time such as 7 {{day}}."
        )
        if not value.unit.loose:
            raise fault("E501", message, span, mend)
        ctx.findings.add("W501", f"{message} It is used as it stands.", span, mend)
    return value


def warn_of_units(ctx: Context, unit: Unit, why: str, span: Span, mend: str) -> None:
    """Warns, if the model also measures this on another scale, so that a missed conversion would matter."""
    if not unit.powers or not ctx.mixes_units:
        return
    for other in ctx.declared_units:
        if other.powers and units.factor(unit, other) not in (None, 1):
            ctx.findings.add(
                "W501", f"{why}, so {{{unit}}} and {{{other}}} cannot be reconciled here.", span, mend
            )
            return


def keep_unit(ctx: Context, stock: Name, value: Value) -> None:
    """For a value that goes into a stage or state."""
    if value.unit.powers and not ctx.stock_units[stock.name].powers and ctx.mixes_units:
        message = f"'{stock.name}' has no unit, so what goes into it cannot be converted."
        mend = f"Declare it with one: {ctx.spec.kind_of(stock.name)} {stock.name} {{{value.unit}}}"
        ctx.findings.add("W501", message, stock.span, mend)
