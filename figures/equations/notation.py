"""The printer for one model's equations, and the symbols for its classes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...dsl.ir.classes import Class, level_names
from ...dsl.ir.indices import index_over
from ...dsl.ir.program import Program
from ...dsl.spec import PATCH
from ...notation import terms as t
from ...notation.presentation import Math
from ...notation.printer import Printer
from ...notation.terms import Term
from ..formulas.place import levels_of
from ..formulas.printer import keys_of
from ..symbols import symbols_of
from .system import Symbol, System


def class_term(program: Program, own: Class, mark: str = "", time: str = "") -> Term:
    """A new symbol for one class of a name, at its levels."""
    if not own.levels:
        return Symbol(own.name, (), mark, time)()
    stocks = (stock.indices for stock in program.stocks if stock.name == own.name)
    indices = next(stocks, None)
    indices = program.definitions[own.name].indices if indices is None else indices
    if len(own.levels) > len(indices):
        # In the analysis of a metapopulation, each class also has its patch.
        indices = (*indices, index_over(program.spec.axes[PATCH]))
    levels = [
        t.level(levels_of(index.axis)[names.index(level)])
        for index, names, level in zip(indices, level_names(indices), own.levels, strict=True)
    ]
    return Symbol(own.name, keys_of(indices), mark, time)(*levels)


def parameter_term(program: Program, label: str) -> Term:
    parameter = program.parameters[label]
    return class_term(program, Class(parameter.name, parameter.levels))


@dataclass(frozen=True, kw_only=True)
class Notation(Printer):
    program: Program

    def of_class(self, own: Class) -> Math:
        return self(class_term(self.program, own))

    def of_algebra(self, formula: Term) -> Math:
        """A formula from the analysis, whose symbols are named by the labels of parameters."""

        def with_levels(term: Term) -> Term:
            if term.op == "ref" and term.data.name in self.program.parameters:
                return parameter_term(self.program, term.data.name)
            return Term(term.op, tuple(map(with_levels, term.args)), term.data)

        return self(with_levels(formula))


def notation_for(system: System, renamed: Mapping[str, str]) -> Notation:
    """`renamed` gives other names to print for some of the model's."""
    program, letters = system.program, system.letters
    return Notation(
        symbols_of(program.spec, renamed),
        time=letters.time,
        last=letters.last,
        chance=letters.chance,
        phase_numbers=len({phase.position for phase in program.phases}) > 1,
        program=program,
    )
