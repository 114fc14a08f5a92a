"""The parts of a summary that look back over a whole run, as terms."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ...dsl.ir.nodes import CELL, CHANCE, STATE, Node, NoRule, in_order
from ...notation import terms as t
from ...notation.terms import Term
from .system import Symbol, System


def over_time(system: System, node: Node, arguments: Sequence[Term]) -> Term:
    """One of the operations over time, given its arguments as terms."""
    series, last = arguments[0], Symbol(system.letters.last)()
    match node.op:
        case "last":
            return Term("at", (series, last))
        case "at_step":
            return Term("at", (series, arguments[1]))
        case "mean_of_last":
            first = t.minus(last, t.number(arguments[1].data - 1))
            return t.times(t.divided(t.ONE, arguments[1]), _total(series, first))
        case "total":
            return _total(series)
        case "highest" | "lowest":
            return Term("over_time", (series, t.ZERO), node.op)
        case "first_step":
            return Term("over_time", (series, t.ZERO), "first")
        case "present_value" | "annualised":
            years = t.number(Fraction(node.data).limit_denominator(10**6))
            discount = Term("pow", (t.add(t.ONE, arguments[1]), t.negative(t.times(years, t.TIME))))
            present = _total(t.times(discount, series))
            if node.op == "present_value":
                return present
            return t.divided(present, t.times(years, _total(discount)))
    raise NoRule(f"'{node.op}' has no printed form")


def mean_over_cells(system: System, node: Node, term: Term) -> Term:
    """What a summary reads at each step: the term's mean, unless it is one number for the whole landscape."""

    def is_settled(part: Node) -> bool:
        return part.op in ("cells_mean", "cells_max") or not part.depends & (STATE | CELL | CHANCE)

    is_local = any(part.operation.depends(part.data) for part in in_order([node], is_settled))
    return Term("cells", (term, t.ONE), "mean") if system.program.space and is_local else term


def _total(term: Term, first: Term = t.ONE) -> Term:
    return Term("over_time", (term, first), "total")
