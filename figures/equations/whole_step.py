"""A short model of several phases, with its phases put together into one equation for each stock."""

from __future__ import annotations

from ...notation import terms as t
from ...notation.size import width
from ...notation.terms import Term
from .fitting import LINE
from .notation import Notation
from .system import Equation, System

_MOST_STOCKS, _MOST_PHASES, _MOST_ADDENDS = 3, 8, 4


def whole_step(system: System, notation: Notation) -> list[Equation]:
    """No equations, unless every one of them is short and needs no symbol from within the step."""
    program = system.program
    is_short = 2 <= len(program.phases) <= _MOST_PHASES and len(program.carried) <= _MOST_STOCKS
    has_indices = any(stock.indices for stock in program.stocks) or any(own.turn for own in program.phases)
    if system.is_expanded or has_indices or not is_short:
        return []
    stocks = {stock.name for stock in program.stocks}
    rights = {
        equation.left: equation.right
        for section in system.phases
        for equation in section.equations
        if equation.left.data.name in stocks
    }

    def written_out(part: Term) -> Term | None:
        return t.rewritten(rights[part], written_out) if part in rights else None

    ends = {left.data.name: left for left in rights if not left.data.mark}
    lefts = [ends[stock.name] for stock in program.carried]
    equations = [Equation(left, t.rewritten(left, written_out)) for left in lefts]
    return equations if all(_stands_alone(equation.right, notation) for equation in equations) else []


def _stands_alone(right: Term, notation: Notation) -> bool:
    needs_more = any(
        part.op in ("round", "cases")
        or (part.op == "ref" and part.data.reads_stocks and part.data.time == "now")
        for part in t.walk(right)
    )
    addends = notation.addends(right)
    return not needs_more and len(addends) <= _MOST_ADDENDS and max(map(width, addends)) <= LINE + 6
