"""Makes equations fit a page, by giving their long parts a symbol and an equation of their own."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from ...notation import terms as t
from ...notation.size import width
from ...notation.terms import Over, Term
from .notation import Notation
from .system import Equation, Section, Symbol, System, variables

# In letters, for the right-hand side. A sum may go on over several lines.
LINE = 62
_WORTH_A_SYMBOL = 12


def fit_to_page(system: System, notation: Notation) -> None:
    fitter = _Fitter(system, notation)
    for section in system.sections:
        fitter.fit(section)


class _Fitter:
    def __init__(self, system: System, notation: Notation) -> None:
        self.notation, self.name = notation, system.letters.helper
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
            symbol = Symbol(self.name, time="now" if t.changes_with_time(term) else "")
            self.known[identity] = symbol(t.number(next(self.numbers)), *variables(own))
            self.section.equations.append(Equation(self.known[identity], right, own))
        return self.known[identity]


def _inner(term: Term, over: tuple[Over, ...]) -> tuple[Over, ...]:
    return (*over, term.data) if term.op in t.BINDERS else over
