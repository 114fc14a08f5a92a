"""The finer points of units: cancelling them, rates per step, and warning where they cannot be followed."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from .. import units
from ..diagnostics import Span, fault
from ..ir.nodes import Node
from ..ir.written import Converted
from ..spec import DAYS_IN
from ..syntax.tree import Name
from ..units import PURE, Unit
from .context import Context, is_in_form
from .scope import Value


def product_in_units(ctx: Context, node: Node, left: Value, right: Value, is_quotient: bool) -> Value:
    """A product or quotient with its unit. kg/ha times EUR/t is in EUR/ha."""
    first, second = _as_factor(ctx, left, right.unit), _as_factor(ctx, right, left.unit)
    second = second**-1 if is_quotient else second
    unit = first * second
    may_cancel = is_quotient or units.ratio_of(first) & units.ratio_of(second)
    if _is_amount(first) and _is_amount(second) and not may_cancel:
        return Value(node, unit)
    if (first.powers and second.powers) or (is_quotient and (second == PURE or _are_counts(first, second))):
        words, scale = units.cancelling(first, second)
        node, unit = scaled(node, scale), replace(unit / words, derived=True)
    return Value(node, unit)


def _is_amount(unit: Unit) -> bool:
    """Whether it is a ratio or a count, so that a product with another keeps both as written."""
    is_count = all(power > 0 for _, power in unit.powers) and not units.has_dimension(unit)
    return is_count or bool(units.ratio_of(unit))


def _are_counts(first: Unit, second: Unit) -> bool:
    """Whether one is a stage with no unit, which counts individuals, and the other is no ratio."""
    return any(
        own.of_stock and own.unknowns is not None and not own.powers and not units.ratio_of(other)
        for own, other in ((first, second), (second, first))
    )


def _as_factor(ctx: Context, value: Value, other: Unit) -> Unit:
    """The unit of one side of a product. Beside a name, a number alone is a coefficient."""
    unit, node = value.unit, value.node.plain
    if not unit.bare or other.bare:
        return unit
    if other.powers and set(dict(other.powers)) in ctx.stock_symbols:
        # In 1 + 0.06 * plants the number stands for a parameter, whose unit is not given.
        unit = unit if unit.is_share and units.is_scaled(other) else units.UNKNOWN
    if value.unit.is_share or (node.depends and not other.loose):
        return unit
    return replace(unit, coefficient=float(node.data) if node.op == "const" else math.nan)


def has_coefficient(unit: Unit) -> bool:
    """Whether a unit such as {mg/kg} or {millions} has met a number, or a parameter with no unit."""
    is_met = unit.unknowns != () or unit.coefficient is not None
    return is_met and units.is_scaled(unit) and not units.is_angle(unit)


def is_mere_number(unit: Unit) -> bool:
    """Whether a unit has words, yet neither a dimension nor a size that somebody wrote."""
    return bool(unit.powers) and not units.has_dimension(unit) and not units.is_scaled(unit)


def refuse_mismatch(ctx: Context, first: str, unit: Unit, second: str, other: Unit, span: Span) -> None:
    """Raises ModelError. It only warns where the words at fault may be meant as labels, as 'kgDM' may."""
    message = f"The units do not agree: {first} is {unit.describe()}, but {second} is {other.describe()}."
    mend = "Correct a unit, or multiply by the quantity that links them."
    if unit.bare:
        mend = f"Correct a unit, or give the number one, as in 5 {{{other}}}."
    if words := units.doubtful_words(unit / other):
        mend = f"'{words[0]}' is not a known unit. {mend}"
    if not units.agree_as_labels(unit, other):
        raise fault("E501", message, span, mend)
    ctx.findings.add("W501", f"{message} The numbers are used as they stand.", span, mend)


def check_added_number(ctx: Context, number: str, quantity: str, unit: Unit, span: Span) -> None:
    """For a number alone that is added to a quantity."""
    if units.has_dimension(unit):
        refuse_mismatch(ctx, number, units.BARE, quantity, unit, span)
    elif not has_coefficient(unit) and not is_in_form(span):
        message = f"{number} has no unit, so it is taken to be in {{{unit}}}, like {quantity}."
        ctx.findings.add("W501", message, span, f"Write {{{unit}}} after it, or {{1}} for a plain number.")


def scaled(node: Node, factor: Fraction) -> Node:
    """A value in another unit."""
    return node if factor == 1 else (node.plain * factor).written(Converted(node, factor))


def step_days(ctx: Context) -> float | None:
    """The length of a step, if it has one."""
    years = ctx.spec.step.years
    return float(years * DAYS_IN["year"]) if years else None


def per_step(ctx: Context, value: Value, target: Unit = PURE) -> Value:
    """Drops 'per year' from a rate when a step is a year."""
    unit, days = value.unit, step_days(ctx)
    if not unit.powers or not days or units.power_of("[time]", unit / target) == 0:
        return value
    kept = units.times_below(target).values()
    for symbol, length in units.times_below(unit).items():
        if math.isclose(length, days) and length not in kept and dict(unit.powers)[symbol] == -1:
            return Value(value.node, unit * Unit(((symbol, Fraction(1)),)))
    return value


def wrong_step(ctx: Context, time: str) -> tuple[str, str]:
    """The message and the mend for a rate that is per some other time than a step."""
    step = ctx.spec.step
    length = f"a step is {'one ' * (step.count == 1)}{step}" if step.years else "a step has no length"
    span = f"{float(step.count):g} {{{step.word}}}" if step.years else "7 {day}"
    other = f", write 'step {time}'," if time in DAYS_IN else ""
    mend = f"Give the rate for one step{other} or multiply by a time such as {span}."
    return f"This is a rate per {time}, but {length}.", mend


def amount_per_step(ctx: Context, value: Value, target: Unit, span: Span) -> Value:
    """As `per_step`, and a rate for any other length of time is refused."""
    value = per_step(ctx, value, target)
    times = units.times_below(value.unit / target)
    if times and units.power_of("[time]", value.unit / target) < 0:
        message, mend = wrong_step(ctx, next(iter(times)))
        is_label = not ctx.spec.step.years and units.agree_as_labels(value.unit, target)
        if not (value.unit.loose or is_label):
            raise fault("E501", message, span, mend)
        ctx.findings.add("W501", f"{message} It is used as it stands.", span, mend)
    return value


def warn_of_units(ctx: Context, unit: Unit, why: str, span: Span, mend: str) -> None:
    """Warns, if the model also measures this on another scale, so that a missed conversion would matter."""
    if not unit.powers or not ctx.mixes_units:
        return
    for other in ctx.declared_units:
        is_alike = other.powers and units.ratio_of(other) == units.ratio_of(unit)
        if is_alike and units.factor(unit, other) not in (None, 1):
            ctx.findings.add(
                "W501", f"{why}, so {{{unit}}} and {{{other}}} cannot be reconciled here.", span, mend
            )
            return


def warn_of_ratio(ctx: Context, unit: Unit, span: Span) -> None:
    """Where a share is wanted, 0.5 * cover could be half of a share, or 0.5 for each unit of cover."""
    # In dose / ld50 the parameter plainly has the same unit.
    is_divided = any(power < 0 for _, power in unit.unknowns or ())
    if units.ratio_of(unit) and has_coefficient(unit) and not is_divided and not is_in_form(span):
        message = f"The quantity in {{{unit}}} is used here as the number written, and not as a share."
        mend = f"Give what multiplies it a unit: {{{unit**-1}}} to keep this, or {{1}} for a share."
        ctx.findings.add("W501", message, span, mend)


def keep_unit(ctx: Context, stock: Name, value: Value) -> None:
    """For a value that goes into a stage or state."""
    if value.unit.powers and not ctx.stock_units[stock.name].powers and ctx.mixes_units:
        message = f"'{stock.name}' has no unit, so what goes into it cannot be converted."
        mend = f"Declare it with one: {ctx.spec.kind_of(stock.name)} {stock.name} {{{value.unit}}}"
        ctx.findings.add("W501", message, stock.span, mend)


def individuals(ctx: Context, name: str) -> Fraction:
    """How many individuals one of a stage stands for: a million in {millions}, and usually one."""
    return units.individuals_in(ctx.stock_units[name]) if ctx.spec.kind_of(name) == "stage" else Fraction(1)


def head_count(amount: Node, each: Fraction) -> Node:
    """The whole number of individuals that an amount of a stage stands for."""
    return amount if each == 1 else amount.graph.apply("floor", amount * each + Fraction(1, 2))
