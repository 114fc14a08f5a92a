"""The rate of an arrow: its units, and the rule on its sign."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .. import units
from ..diagnostics import Span, fault
from ..ir.classes import Classes, Phrase, worded
from ..ir.indices import Axes, joined, without
from ..ir.nodes import Node
from ..ir.program import ROUNDING
from ..rule_messages import NOT_A_NUMBER, negative_mend
from ..syntax import tree as s
from ..units import PURE, UNKNOWN
from .arithmetic import convert, number, pure, quoted
from .context import Context
from .scope import Meeting, Scope
from .unit_rules import amount_per_step, has_coefficient, keep_unit, refuse_mismatch, warn_of_ratio


@dataclass(frozen=True)
class Move:
    """An arrow between all the classes at its two ends. `scale` turns the source's unit into the target's."""

    statement: s.Arrow
    source: Classes
    target: Classes
    scope: Scope
    rate: Node
    scale: Fraction = Fraction(1)

    @property
    def axes(self) -> Axes:
        return joined(self.source.axes, self.target.axes)

    @property
    def target_axes(self) -> Axes:
        """The indices along which one class leads to several."""
        return without(self.target.axes, self.source.axes)

    @property
    def subject(self) -> Phrase:
        sign = "=>" if self.statement.is_reproduction else "->"
        return "rate of ", self.source, f" {sign} {self.target.name}"

    @property
    def span(self) -> Span:
        return (self.statement.rate or self.statement).span


def rated(ctx: Context, move: Move) -> Move:
    """The move with its arrow's rate, in the units of its stages."""
    arrow = move.statement
    assert arrow.rate is not None
    source, target = (ctx.stock_units.get(end.name, UNKNOWN) for end in (arrow.source, arrow.target))
    needed = target if arrow.source.name == s.OUTSIDE else target / source
    value = amount_per_step(ctx, number(ctx, arrow.rate, move.scope), needed, arrow.rate.span)
    what, span = f"the rate {quoted(arrow.rate)}", arrow.rate.span
    scale = Fraction(1) if UNKNOWN in (source, target) else units.factor(source, target)
    if arrow.source.name == s.OUTSIDE:
        keep_unit(ctx, arrow.target, value)
        rate = convert(ctx, value, target, span, what, f"'{arrow.target.name}'")
    elif _is_per_written_unit(arrow, value.unit):
        rate = pure(ctx, value, arrow.rate, "a share")
        warn_of_ratio(ctx, value.unit, span)
    elif not arrow.is_reproduction:
        rate = convert(ctx, value, PURE, span, what, "a share")
    elif value.unit.powers and (whole := units.factor(source * value.unit, target)) is not None:
        rate, scale = value.node, whole
        ctx.meetings.append(Meeting(source * value.unit, target, span, is_converted=True))
    else:
        has_unit = value.unit.powers or (scale is None and value.unit.loose)
        rate = convert(ctx, value, needed if has_unit else PURE, span, what, "what this arrow needs")
    if source.powers and target.powers and not (arrow.is_reproduction and value.unit.powers):
        ctx.meetings.append(Meeting(source, target, arrow.span, is_converted=scale is not None))
        if scale is None and not (arrow.is_reproduction or source.loose or target.loose):
            refuse_mismatch(
                ctx, f"'{arrow.source.name}'", source, f"'{arrow.target.name}'", target, arrow.span
            )
    check_amount(ctx, rate, span, move.subject)
    return replace(move, rate=rate, scale=scale or Fraction(1))


def _is_per_written_unit(arrow: s.Arrow, unit: units.Unit) -> bool:
    """Whether a rate is like 0.01 * dose or 0.01 * prey. A brood in {thousands} is that many, whatever
    multiplies it.
    """
    is_brood = arrow.is_reproduction and not unit.of_stock and not units.ratio_of(unit)
    return has_coefficient(unit) and not is_brood


def check_amount(ctx: Context, node: Node, span: Span, subject: Phrase) -> None:
    """Refuses an amount that is sure to be negative or infinite."""
    if ctx.bounds.within(node, 0, np.finfo(float).max):
        return
    if ctx.is_known(node) and (found := ctx.first_known(node, np.isnan)):
        what = worded(subject, found[0])
        message = f"The {what} works out to no number, which stops a run unless the stage is empty."
        ctx.findings.add("W305", message, span, NOT_A_NUMBER)
    if found := ctx.first_known(node, lambda values: np.isinf(values) | (values < -ROUNDING)):
        what, value = worded(subject, found[0]), found[1]
        if np.isinf(value):
            raise fault("E601", f"The {what} works out to infinity.", span, NOT_A_NUMBER)
        raise fault("E302", f"The {what} is negative: {value:.6g}.", span, negative_mend(span))


def carried(
    ctx: Context, stock: Node, rate: Node, span: Span, subject: Phrase, scope: Scope, when: Node | None
) -> Node:
    """stock * rate, checked while running unless the rate is surely a number that is not negative."""
    stock, rate = stock.plain, rate.plain
    if ctx.bounds.within(rate, 0) or stock.equals(0):
        return stock * rate
    if when is not None:
        stock = ctx.graph.apply("select", when, stock, 0)
    return ctx.graph.apply("carry", stock, rate, data=ctx.site(span, subject, rate, scope))
