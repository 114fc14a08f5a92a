"""A conversion of units that is made by hand as well as by the language."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from ....notation.numbers import number_text
from ...diagnostics import Span
from ...ir import spellings, written
from ...ir.nodes import Node
from ..context import Context
from .products import Factor, factors_of, terms_of

# People convert with 365, 30 and 2.5.
_ROUGHLY = 0.02
# Multiplying by a number in this range is more likely a share or a small gain than a conversion.
_ORDINARY = (Fraction(1, 10), 2)


def warn_of_conversion(ctx: Context, formula: Node, span: Span | None, scale: Fraction = Fraction(1)) -> None:
    """`scale` is a conversion that the whole formula gets afterwards, as the rate of an arrow does."""
    parts = list(written.walk(formula))
    suspects = [(formula, scale)] if scale != 1 and formula.op in ("mul", "div") else []
    if any(isinstance(part.data, written.Converted) for part in parts):
        suspects += [suspect for part in parts for suspect in _converted(part)]
    for node, factor in suspects:
        if any(abs(own / factor - 1) < _ROUGHLY for own in _plain_numbers(ctx, node)):
            action = "multiplied" if factor > 1 else "divided"
            message = f"This is {action} by {number_text(float(max(factor, 1 / factor)))} twice: "
            message += "as written, and again to convert its unit."
            ctx.findings.add("W313", message, span, "Units are converted for you, so leave that number out.")


def _converted(node: Node) -> Iterator[tuple[Node, Fraction]]:
    """The products at a node, each with a factor that the language puts on it."""
    form = node.data
    if isinstance(form, written.Converted) or node.op in ("mul", "div"):
        for factor in factors_of(Factor(node, 1, {}), lambda named: False):
            if isinstance(factor.node.data, written.Converted):
                yield node, factor.node.data.factor**factor.power
    elif isinstance(form, written.Comparison) or node.op in ("add", "sub", "min", "max"):
        # Converting one side comes to the same as converting the other the opposite way.
        sides = written.parts_of(node)
        for side, other in zip(sides, sides[::-1], strict=True):
            if isinstance(other.data, written.Converted):
                yield side, 1 / other.data.factor


def _plain_numbers(ctx: Context, node: Node) -> Iterator[Fraction]:
    """The factors with no unit that a product has, or that the terms of a sum in it have."""

    def has_no_unit(named: written.Named) -> bool:
        return named.kind in ("let", "parameter") and ctx.spec.definitions[named.name].unit is None

    seen, waiting = set[Node](), [Factor(node, 1, {})]
    while waiting:
        for factor in factors_of(waiting.pop(), has_no_unit):
            own, form = factor.node, factor.node.data
            if own in seen or any(isinstance(spelling, spellings.InUnit) for spelling in own.spellings):
                continue
            seen.add(own)
            if len(terms := terms_of(factor)) > 1:
                waiting += [term for term in terms if term.node.op in ("mul", "div")]
            elif isinstance(form, written.Reduction):
                waiting.append(factor.part(form.body))
            elif own.plain.op == "const" and own.plain.data and not _is_percentage(own):
                number = own.plain.data**factor.power
                if factor.power < 0 or not _ORDINARY[0] <= number <= _ORDINARY[1]:
                    yield number


def _is_percentage(node: Node) -> bool:
    return isinstance(node.data, written.Number) and node.data.text.endswith("%")
