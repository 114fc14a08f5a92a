"""A model's summaries over a whole run, as equations."""

from __future__ import annotations

from fractions import Fraction

from ...dsl.evaluate import OPERATIONS
from ...dsl.nodes import CELL, CHANCE, SERIES, STATE, Node, in_order
from ...notation import terms as t
from ...notation.terms import Term
from .expanded import NodeTerms
from .sections import Section, Symbol
from .system import System


class _OverTime(NodeTerms):
    def __init__(self, system: System) -> None:
        super().__init__(system.reading)
        self.system = system
        self._series = {report.name: report.parts[0].node for report in system.reading.program.reports}

    def term(self, node: Node, args: list[Term]) -> Term:
        last = Symbol(self.reading.last)()
        match node.op:
            case "series":
                series = self.system.series[node.data]
                is_local = self.reading.program.space and not _is_one_number(self._series[node.data])
                return Term("cells", (series, t.ONE), "mean") if is_local else series
            case "last" | "at_step":
                return (
                    Term("at", (args[0], last if node.op == "last" else args[1]))
                    if node.depends & SERIES
                    else args[0]
                )
            case "mean_of_last":
                first = t.add(last, t.negative(t.number(args[1].data - 1)))
                return t.times(t.divided(t.ONE, args[1]), _total(args[0], first))
            case "total":
                return _total(args[0])
            case "highest" | "lowest" | "first_step":
                return Term("over_time", (args[0], t.ZERO), node.op.removesuffix("_step"))
            case "present_value" | "annualised":
                years = t.number(Fraction(node.data).limit_denominator(10**6))
                discount = Term("pow", (t.add(t.ONE, args[1]), t.negative(t.times(years, t.TIME))))
                present = _total(t.times(discount, args[0]))
                return (
                    present
                    if node.op == "present_value"
                    else t.divided(present, t.times(years, _total(discount)))
                )
        return super().term(node, args)


def _is_one_number(node: Node) -> bool:
    """Whether all that differs from cell to cell has been gathered over the landscape."""

    def is_settled(part: Node) -> bool:
        return part.op.startswith("cells_") or not part.depends & (STATE | CELL | CHANCE)

    return all(part.op in OPERATIONS for part in in_order([node], is_settled))


def _total(term: Term, first: Term = t.ONE) -> Term:
    return Term("over_time", (term, first), "total")


def summary_section(system: System) -> Section:
    section, terms = Section("Summaries of a run"), _OverTime(system)
    for name, node in system.reading.program.summaries.items():
        section.define(Symbol(name)(), terms(node))
    return section
