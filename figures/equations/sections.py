"""Equations, the symbols that they define, and the sections that hold them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...dsl.lowering.scope import Value
from ...dsl.spec import Axis
from ...notation import terms
from ...notation.terms import Levels, Over, Term, level, substituted


class Unsupported(Exception):
    """This model cannot be written with indices, so each of its classes must be written out."""


@dataclass(eq=False)
class Symbol(terms.Symbol):
    """`given` holds the values that no equation gives: those of parameters, draws, data and the last step."""

    reads_stocks: bool = False
    equations: list[Equation] = field(default_factory=list)
    given: dict[Levels, Value] = field(default_factory=dict)


@dataclass(eq=False)
class Equation:
    """`left` is a ref whose indices are levels, or indices that run `over` some."""

    left: Term
    right: Term
    over: tuple[Over, ...] = ()
    remark: str = ""


@dataclass
class Section:
    title: str
    equations: list[Equation] = field(default_factory=list)
    # For a phase that is repeated.
    turn: Over | None = None
    # For the first of the phases that take those turns together, the numbers of them all.
    together: Sequence[int] = ()

    def define(self, left: Term, right: Term, over: Iterable[Over] = (), remark: str = "") -> None:
        """An index that has one level here is replaced by it."""
        over = tuple(over)
        single = {each.index: level(each.levels[0]) for each in over if len(each.levels) == 1}
        several = tuple(each for each in over if each.index not in single)
        equation = Equation(substituted(left, single), substituted(right, single), several, remark)
        left.data.equations.append(equation)
        self.equations.append(equation)


def levels_of(axis: Axis) -> Levels:
    return axis.numbers or axis.levels
