"""One turn of a phase: the stocks that it reads, the classes that it acts on, and where its equations go."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from ...dsl.ir.classes import Classes
from ...dsl.ir.nodes import Node
from ...dsl.ir.program import PhaseStep
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Level, Over, Term
from ..formulas.place import Place, levels_of
from .names import READING, Names
from .system import Symbol, variables

# Some levels of each of a stage's dimensions.
Block = tuple[Over, ...]


@dataclass(frozen=True)
class Selection:
    """The classes that a statement names: among these `levels` of each dimension, those that pass `test`."""

    levels: Sequence[frozenset[Level]]
    test: Term
    place: Place

    def test_in(self, block: Block) -> Term:
        """Whether a class is selected, in a block that lies wholly inside or outside `levels`."""
        is_inside = all(each.levels[0] in levels for each, levels in zip(block, self.levels, strict=True))
        return self.test if is_inside else t.ZERO


class Moment:
    """Each turn writes its own equations, and the section joins those that are the same in every turn.

    `helpers` holds the symbols that the turns of the phase share.
    """

    def __init__(self, names: Names, step: PhaseStep, helpers: dict[Hashable, Symbol]) -> None:
        self.names, self.step, self.helpers = names, step, helpers
        self.section, self.stocks = names.system.phases[step.position], names.stocks.before[step.position]
        self.turn: Block = ()
        self.place = Place()
        if step.turn and (every := self.section.turn):
            axis, level = step.turn
            self.turn, now = (Over(every.index, (every.levels[level],)),), t.variable(every.index)
            self.place = Place(bound=(every,), turns={axis.name: now, READING: now})
        self.when = names(step.when, self.place) if step.when else t.ONE

    def define(self, symbol: Symbol, over: Sequence[Over], right: Term, remark: str = "") -> Term:
        """Writes an equation for this turn, and returns its left side."""
        over = (*self.turn, *over)
        self.section.define(left := symbol(*variables(over)), right, over, remark)
        return left

    def helper(self, key: Hashable, *names: str, is_timed: bool = True) -> Symbol:
        """A symbol that the model has no name for, which takes the first of these that is free."""
        if key not in self.helpers:
            name = self.names.system.letters.unused(*names)
            self.helpers[key] = Symbol(name, time="now" if is_timed else "", reads_stocks=True)
        return self.helpers[key]

    def every_class(self, stock: str) -> Block:
        over, _ = self.names.ranging(self.names.stocks.indices[stock], self.place)
        return tuple(over)

    def level(self, position: Node, axis: Axis, place: Place) -> Term:
        """A position of some classes: a known level, unless it follows an index or the turn."""
        term = self.names.position(position, axis, place)
        if position.axes or t.free_indices(term):
            return term
        return t.level(levels_of(axis)[int(position.plain.data)])

    def selection(self, classes: Classes, every: Block) -> Selection:
        """Which classes these are, in terms of the indices of `every` class of their stock."""
        levels, tests, place = [], [], self.place.binding(*every)
        for (index, position), each in zip(classes.by_index.items(), every, strict=True):
            if position.axes:
                levels.append(levels_of(index.axis, position.axes[0].positions))
                place = place.at({position.axes[0]: t.variable(each.index)})
            elif t.is_known(level := self.level(position, index.axis, place)):
                levels.append((level.data,))
            else:
                levels.append(each.levels)
                tests.append(Term("eq", (t.variable(each.index), level)))
        return Selection(list(map(frozenset, levels)), t.all_of(tests), place)


def split(block: Block, kind_of: Callable[[int, Level], Hashable]) -> Iterator[Block]:
    """The smaller blocks in which each dimension's levels are of one kind, given its number and a level."""
    sides = []
    for dimension, each in enumerate(block):
        alike: dict[Hashable, list[Level]] = {}
        for level in each.levels:
            alike.setdefault(kind_of(dimension, level), []).append(level)
        sides.append([Over(each.index, tuple(levels)) for levels in alike.values()])
    return product(*sides)
