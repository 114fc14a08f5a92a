"""Where a formula is printed: the level or letter that each of its indices stands for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from ...dsl.ir.indices import Index
from ...dsl.ir.nodes import Node
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Levels, Over, Term


def levels_of(axis: Axis, positions: Iterable[int] | None = None) -> Levels:
    """The levels at these positions, by default all, as numbers where they are numbers."""
    levels = axis.numbers or axis.levels
    return levels if positions is None else tuple(levels[at] for at in positions)


@dataclass(frozen=True)
class Place:
    """`levels` gives a level, a letter, or a formula of letters for each index that the formula runs over."""

    levels: Mapping[Index, Term] = field(default_factory=dict)
    # The letters in use, each with the levels that it takes here. A sum chooses another.
    bound: tuple[Over, ...] = ()
    # What a `Turn` stands for, by the name of its dimension.
    turns: Mapping[str, Term] = field(default_factory=dict)
    # Terms to print for particular written positions, such as the letter of an arrow's target for `next age`.
    positions: Mapping[Node, Term] = field(default_factory=dict)
    # What `rest` stands for, given the place where it is read.
    rest: Callable[[Place], Term] | None = None

    def at(self, levels: Mapping[Index, Term]) -> Place:
        return replace(self, levels={**self.levels, **levels})

    def binding(self, *over: Over) -> Place:
        return replace(self, bound=(*self.bound, *over))

    def among(self, level: Term, levels: Levels, every: Levels) -> Term:
        """Whether a level, which is one of `every`, is among these: 1 or 0 where this place settles it."""
        own = (each.levels for each in self.bound if level == t.variable(each.index))
        return t.within(level, levels, next(own, every))
