"""Makes equations fit a page, by giving their long parts a symbol and an equation of their own."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from ...notation import terms as t
from ...notation.size import width
from ...notation.terms import Over, Term
from .notation import Notation
from .sections import Equation, Section, Symbol
from .system import System

# In letters, for the right-hand side. A sum may go on over several lines.
LINE = 62
_WORTH_A_SYMBOL = 12
_MOST_FOR_ONE_LINE = 3


def fit_to_page(system: System, notation: Notation) -> None:
    fitter = _Fitter(system, notation)
    for section in system.sections:
        fitter.fit(section)


class _Fitter:
    def __init__(self, system: System, notation: Notation) -> None:
        self.notation, self.name = notation, system.reading.helper
        self.numbers = count(1 + sum(each.left.data.name == self.name for each in system.equations))
        self.known: dict[Term, Term] = {}

    def fit(self, section: Section) -> None:
        waiting, section.equations = section.equations, []
        self.section = section
        for equation in waiting:
            equation.right = self._side(equation.right, equation.over)
            section.equations.append(equation)

    def _side(self, right: Term, over: tuple[Over, ...]) -> Term:
        if right.op == "add":
            return replace(
                right, args=tuple(self._shortened(self._flat(part, over), over) for part in right.args)
            )
        return self._shortened(
            replace(right, args=tuple(self._flat(part, over) for part in right.args)), over
        )

    def _flat(self, term: Term, over: tuple[Over, ...]) -> Term:
        """With no cases inside it."""
        if term.op == "cases":
            return self._named(term, over)
        return replace(term, args=tuple(self._flat(part, _inner(term, over)) for part in term.args))

    def _shortened(self, term: Term, over: tuple[Over, ...]) -> Term:
        while width(self.notation(term)) > LINE and (shorter := self._with_a_part_named(term, over)):
            term = shorter
        return term

    def _with_a_part_named(self, term: Term, over: tuple[Over, ...]) -> Term | None:
        over = _inner(term, over)
        widths = [0 if part.op == "ref" else width(self.notation(part)) for part in term.args]
        widest = max(widths, default=0)
        if term.op == "mul" and len(term.args) > 2 and widest < LINE / 3:
            half = max(2, len(term.args) // 2)
            return t.times(self._named(t.times(*term.args[:half]), over), *term.args[half:])
        if widest < _WORTH_A_SYMBOL or term.op == "ref":
            return None
        part = term.args[at := widths.index(widest)]
        stays = part.op in (*t.TESTS, "neg", "sum", "couple", "round", "at", "over_time", "cells")
        shorter = self._with_a_part_named(part, over) if stays else self._named(part, over)
        return shorter and replace(term, args=(*term.args[:at], shorter, *term.args[at + 1 :]))

    def _named(self, term: Term, over: tuple[Over, ...]) -> Term:
        levels = {each.index: each for each in over}
        own = tuple(levels.get(index) or Over(index, index.levels) for index in t.free_indices(term))
        if (identity := Term("over", (term,), own)) not in self.known:
            right = self._side(term, own)
            symbol = Symbol(self.name, ("",) * (len(own) + 1), time="now" * t.changes_with_time(term))
            left = self.known[identity] = symbol(
                t.number(next(self.numbers)), *(t.variable(each.index) for each in own)
            )
            self.section.define(left, right, own)
        return self.known[identity]


def _inner(term: Term, over: tuple[Over, ...]) -> tuple[Over, ...]:
    return (*over, term.data) if term.op in t.BINDERS else over


def whole_step(system: System, notation: Notation) -> Section | None:
    """A short model of several phases, with its phases put together."""
    program = system.reading.program
    stocks = {stock.name for stock in program.stocks}
    if system.is_expanded or len(program.phases) < 2 or len(program.carried) > _MOST_FOR_ONE_LINE:
        return None
    if (
        len(program.phases) > 8
        or any(stock.levels for stock in program.stocks)
        or any(each.turn for each in system.sections)
    ):
        return None

    def written_out(part: Term) -> Term | None:
        if part.op == "ref" and part.data.name in stocks and part.data.time == "now":
            return t.rewritten(part.data.equations[0].right, written_out)
        return None

    section = Section("The whole step")
    for stock in program.carried:
        left = next(
            term
            for term, node in reversed(system.claims)
            if node is stock.next
            and term.op == "ref"
            and term.data.name == stock.name
            and term.data.time == "now"
        )
        right = t.rewritten(left, written_out)
        parts = notation.addends(right)
        is_open = any(
            part.op in ("round", "cases")
            or (part.op == "ref" and part.data.reads_stocks and part.data.time == "now")
            for part in t.walk(right)
        )
        if is_open or len(parts) > 4 or max(width(part) for part in parts) > LINE + 6:
            return None
        section.equations.append(Equation(left, right))
    system.claims += [
        (each.right, stock.next) for each, stock in zip(section.equations, program.carried, strict=True)
    ]
    return section
