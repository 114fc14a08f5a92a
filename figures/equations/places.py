"""Where a formula is read: the point in the step, and the index that each dimension is at."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...dsl.lowering.scope import Value
from ...dsl.spec import Axis
from ...dsl.syntax import tree as s
from ...notation.terms import ZERO, Index, Over, Term
from .reading import Reading
from .sections import Section, Symbol


@dataclass(frozen=True)
class Version:
    """A stock at one point of the step, with no `symbol` if it is empty. `turn` is for a repeated phase."""

    symbol: Symbol | None = None
    turn: tuple[Term, ...] = ()

    def __call__(self, *indices: Term) -> Term:
        return self.symbol(*self.turn, *indices) if self.symbol else ZERO


@dataclass(frozen=True, eq=False)
class Moment:
    """`position` counts the phases that have passed, and is -1 for start values."""

    stocks: Mapping[str, Version]
    position: int
    section: Section
    turn: Mapping[str, Term] = field(default_factory=dict)


@dataclass(frozen=True)
class Place:
    """The compiler's Scope, with terms where it has levels. `bound` holds the indices in use."""

    moment: Moment
    levels: Mapping[str, Term] = field(default_factory=dict)
    bound: tuple[Over, ...] = ()
    summing: Mapping[str, Term] | None = None
    over: frozenset[str] = frozenset()
    letters: Mapping[str, Term] = field(default_factory=dict)
    arguments: Mapping[str, Term] = field(default_factory=dict)
    argument_values: Mapping[str, Value] = field(default_factory=dict)
    defining: s.Definition | None = None
    expecting: Axis | None = None
    rest: Callable[[Place], Term] | None = None
    first_step: int = 1

    @property
    def indices(self) -> list[Index]:
        return [each.index for each in self.bound]

    def with_bound(self, *over: Over) -> Place:
        return replace(self, bound=(*self.bound, *over))


def place_at(moment: Moment) -> Place:
    turn = moment.section.turn
    return Place(moment, moment.turn, (turn,) if turn and moment.turn else ())


def indices_for(reading: Reading, keys: Sequence[str], bound: Sequence[Index] = ()) -> list[Index]:
    chosen: list[Index] = []
    for key in keys:
        chosen.append(reading.index(key, [*bound, *chosen]))
    return chosen
