"""The rate of an arrow: its units, and the rules on its sign and on the sum of a stage's fates."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from .. import units
from ..diagnostics import Span, fault
from ..nodes import Node
from ..program import ROUNDING, Guard
from ..syntax import tree as s
from ..units import PURE, UNKNOWN
from .arithmetic import convert, number, quoted
from .context import Context
from .measures import amount_per_step, keep_unit
from .scope import Scope

# A transition with a rate past this is far more likely reproduction than a rounded published share.
_SURELY_NOT_A_SHARE = 1.5


@dataclass(frozen=True)
class Move:
    """One arrow from one class to one class. `scale` turns the source's unit into the target's."""

    arrow: s.Arrow
    source: str
    levels: dict[str, int]
    scope: Scope
    rate: Node
    scale: Fraction = Fraction(1)

    @property
    def subject(self) -> str:
        return (
            f"rate of {self.source} {'=>' if self.arrow.is_reproduction else '->'} {self.arrow.target.name}"
        )

    @property
    def span(self) -> Span:
        return (self.arrow.rate or self.arrow).span


def rated(ctx: Context, move: Move) -> Move:
    arrow = move.arrow
    assert arrow.rate is not None
    source, target = (ctx.stock_units.get(end.name, UNKNOWN) for end in (arrow.source, arrow.target))
    needed = target if arrow.source.name == s.OUTSIDE else target / source
    value = amount_per_step(ctx, number(ctx, arrow.rate, move.scope), needed, arrow.rate.span)
    what, span = f"the rate {quoted(arrow.rate)}", arrow.rate.span
    scale = units.factor(source, target) if source.powers and target.powers else Fraction(1)
    if arrow.source.name == s.OUTSIDE:
        keep_unit(ctx, arrow.target, value)
        rate = convert(value, target, span, what, f"'{arrow.target.name}'")
    elif not arrow.is_reproduction:
        if scale is None and not (source.loose or target.loose):
            raise units.mismatch(
                f"'{arrow.source.name}'", source, f"'{arrow.target.name}'", target, arrow.span
            )
        rate = convert(value, PURE, span, what, "a share")
    elif value.unit.powers and (whole := units.factor(source * value.unit, target)) is not None:
        rate, scale = value.node, whole
    else:
        rate = convert(
            value, target / source if value.unit.powers else PURE, span, what, "what this arrow needs"
        )
    move = replace(move, rate=rate, scale=scale or Fraction(1))
    check_amount(ctx, rate, span, move.subject)
    return move


def check_amount(ctx: Context, node: Node, span: Span, subject: str) -> None:
    for value in ctx.known(node) or []:
        mend = "Look for a division by zero, or a root or log of a negative number."
        if math.isinf(value):
            raise fault("E601", f"The {subject} works out to infinity.", span, mend)
        if math.isnan(value):
            message = f"The {subject} works out to no number, which stops a run unless the stage is empty."
            ctx.findings.add("W305", message, span, mend)
        if value < -ROUNDING:
            raise fault("E302", f"The {subject} is negative: {value:.6g}.", span, negative_mend(span))


def negative_mend(span: Span) -> str:
    if span.text.strip() == s.REST:
        return "The other transitions out of this stage add up to more than 1. Lower one of them."
    return "Correct its values, or hold it at zero with max(0, …). A share of 66 per cent is 66% or 0.66."


def carried(
    ctx: Context, stock: Node, rate: Node, span: Span, subject: str, scope: Scope, when: Node | None
) -> Node:
    """stock * rate, checked while running unless the rate is surely a number that is not negative."""
    if ctx.bounds.within(rate, 0) or stock.equals(0):
        return stock * rate
    if when is not None:
        stock = ctx.graph.apply("select", when, stock, 0)
    return ctx.graph.apply("carry", stock, rate, data=ctx.site(span, subject, rate, scope))


def check_fates(ctx: Context, label: str, stock: Node, moves: list[Move]) -> None:
    """The rules on the sum of the transitions out of one class."""
    graph = ctx.graph
    total = graph.total(move.rate for move in moves)
    deaths = next((move for move in moves if move.arrow.target.name == s.DEAD), None)
    with_rest = [move for move in moves if move.scope.rest is not None]
    if len(with_rest) == 1 and with_rest[0].rate is with_rest[0].scope.rest:
        return
    blamed = deaths or max(moves, key=lambda move: max(ctx.known(move.rate) or [0]))
    code = "E303" if deaths else "E308" if ctx.options.demographic else "W301"
    for value in ctx.known(total) or []:
        if value > 1 + ROUNDING or (deaths and value < 1 - ROUNDING):
            message, mend = fates_message(code, label, value)
            if not deaths and max(ctx.known(blamed.rate) or [0]) > _SURELY_NOT_A_SHARE and code == "W301":
                code, mend = (
                    "W302",
                    f"If these are offspring, write '{blamed.arrow.source.name} => "
                    f"{blamed.arrow.target.name}' and give the parent a fate. If it is per cent, add %.",
                )
            ctx.findings.add(code, message, blamed.arrow.span, mend)
            return
    if not ctx.bounds.within(total, 1 - ROUNDING if deaths else -math.inf, 1 + ROUNDING) and not stock.equals(
        0
    ):
        test = (
            graph.apply("lt", ROUNDING, graph.apply("abs", total - 1))
            if deaths
            else graph.apply("lt", 1 + ROUNDING, total)
        )
        reads = {name: node for move in moves for name, node in move.scope.reads.items()}
        ctx.guards.append(
            Guard(
                code,
                test,
                stock,
                ctx.site(blamed.arrow.span, label, total, replace(blamed.scope, reads=reads)),
            )
        )


def fates_message(code: str, label: str, total: float) -> tuple[str, str]:
    message = f"The transitions out of '{label}' add up to {total:.10g}"
    if code == "E303":
        mend = f"Say where the survivors go, such as '{label} -> {label} : rest'."
        return (
            f"{message}. Where deaths have a rate, they must add up to 1.",
            mend if total < 1 else "Lower a rate, or use 'rest' for one.",
        )
    if code == "E308":
        return (
            f"{message}, so each one's fate cannot be drawn.",
            "Lower a rate, or run without demographic chance.",
        )
    return f"{message}, which is more than all of it.", "Check the rates. For offspring, use =>."
