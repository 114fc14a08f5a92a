"""What one arrow brings to a block of its target's classes, as a sum over the classes that feed them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from ...dsl.ir.classes import Classes
from ...dsl.ir.evaluator import constant_array
from ...dsl.ir.indices import Index, joined, without
from ...dsl.ir.nodes import Node
from ...dsl.ir.program import OUTSIDE, Arrow
from ...notation import terms as t
from ...notation.terms import Level, Levels, Over, Term
from ..formulas.place import Place, levels_of
from .moment import Block, Moment
from .system import variables


@dataclass(frozen=True)
class Origin:
    """The levels that feed a level of the target: those so many places from it, or else a fixed set."""

    offsets: tuple[int, ...] = ()
    among: Levels = ()


class Side:
    """One dimension of an arrow's target. `origins` has the levels that the arrow can reach.

    Where the target's level follows an `index` of its own dimension, as `next age` does, the equations read
    that backwards. Where it follows anything else, they test for it.
    """

    def __init__(self, moment: Moment, own: Index, position: Node) -> None:
        self.axis, self.position, every = own.axis, position, levels_of(own.axis)
        self.index = position.axes[0] if [index.name for index in position.axes] == [own.name] else None
        reached = constant_array(position).astype(int).ravel().tolist()
        self.is_tested = self.index is None and bool(position.axes)
        if not position.axes and not t.is_known(moment.level(position, own.axis, moment.place)):
            self.is_tested, reached = True, list(range(len(every)))
        self.origins = {every[target]: Origin() for target in reached}
        if self.index is not None:
            self.origins = _origins(every, self.index.positions, reached)


def _origins(every: Levels, sources: Sequence[int], targets: Sequence[int]) -> dict[Level, Origin]:
    feeding: dict[int, list[int]] = {}
    for source, target in zip(sources, targets, strict=True):
        feeding.setdefault(target, []).append(source)
    origins, can_subtract = {}, t.is_consecutive(every)
    for target, own in feeding.items():
        offsets = tuple(source - target for source in own)
        if len(own) <= 2 and (can_subtract or max(map(abs, offsets)) <= 1):
            origins[every[target]] = Origin(offsets)
        else:
            origins[every[target]] = Origin(among=tuple(every[source] for source in own))
    return origins


class Route:
    """An arrow that has a rate. With inheritance, it leads to ovules, which have the mother's genotype."""

    def __init__(self, moment: Moment, arrow: Arrow) -> None:
        self.moment, self.names, self.arrow = moment, moment.names, arrow
        loci = {locus.name for locus in arrow.inheritance.loci} if arrow.inheritance else set()
        mothers = {index.name: position for index, position in arrow.source.by_index.items()}
        self.sides = [
            Side(moment, index, mothers[index.name] if index.name in loci else position)
            for index, position in arrow.target.by_index.items()
        ]
        followed = [side.index for side in self.sides if side.index]
        self._summed = without(
            joined(arrow.source.axes, *(side.position.axes for side in self.sides)), followed
        )

    def origin(self, dimension: int, level: Level) -> Origin | None:
        """What feeds a level of one of the target's dimensions, if anything does."""
        return self.sides[dimension].origins.get(level)

    def amount(self, block: Block, share: Callable[[Place], Term] = lambda _: t.ONE) -> Term:
        """What the arrow takes to each class of the block, or some `share` of that."""
        if any(each.levels[0] not in side.origins for side, each in zip(self.sides, block, strict=True)):
            return t.ZERO
        amounts, arrow = [], self.arrow
        assert arrow.rate is not None
        for over, place in self._sources(block):
            source = self._levels(arrow.source, place)
            tests = [
                Term("eq", (t.variable(each.index), self.names.position(side.position, side.axis, place)))
                for side, each in zip(self.sides, block, strict=True)
                if side.is_tested
            ]
            reached = {
                side.position: level
                for side, level in zip(self.sides, variables(block), strict=True)
                if side.index and side.position.op == "written"
            }
            place = replace(place, positions=reached, rest=partial(self._rest, source))
            stock = t.ONE if arrow.source.name == OUTSIDE else self.moment.stocks[arrow.source.name](*source)
            amount = t.of_each(t.times(share(place), self.names(arrow.rate, place)), stock)
            amounts.append(t.summed(self.names.converted(amount, arrow.scale), over, t.all_of(tests)))
        return t.add(*amounts)

    def _sources(self, block: Block) -> Iterator[tuple[list[Over], Place]]:
        """For each way of feeding the block, the indices to add over and the place of the rate."""
        over, place = self.names.ranging(self._summed, self.moment.place.binding(*block))
        choices: dict[Index, list[Term]] = {}
        for side, each in zip(self.sides, block, strict=True):
            origin, every = side.origins[each.levels[0]], each.index.levels
            if side.index and origin.offsets:
                choices[side.index] = [t.moved(t.variable(each.index), every, by) for by in origin.offsets]
            elif side.index:
                over.append(Over(self.names.free_index(side.axis.name, every, place), origin.among))
                place, choices[side.index] = place.binding(over[-1]), variables(over[-1:])
        for chosen in product(*choices.values()):
            yield over, place.at(dict(zip(choices, chosen, strict=True)))

    def _levels(self, classes: Classes, place: Place) -> list[Term]:
        return [
            self.moment.level(position, index.axis, place) for index, position in classes.by_index.items()
        ]

    def _rest(self, source: Sequence[Term], place: Place) -> Term:
        """1, less the rates of the other transitions out of the class at the levels `source`."""
        rates = [
            self._leaving(other, source, place)
            for other in self.moment.step.arrows
            if other.source.name == self.arrow.source.name and not (other.is_reproduction or other.uses_rest)
        ]
        return t.add(t.ONE, *map(t.negative, rates))

    def _leaving(self, other: Arrow, source: Sequence[Term], place: Place) -> Term:
        """The sum of another arrow's rates out of that class, which is 0 where it does not leave it."""
        tests, inner = [], Place(bound=place.bound, turns=place.turns)
        for (index, position), own, level in zip(
            other.source.by_index.items(), self.arrow.source.positions, source, strict=True
        ):
            possible = levels_of(index.axis, own.axes[0].positions if own.axes else None)
            if position.axes:
                tests.append(place.among(level, levels_of(index.axis, position.axes[0].positions), possible))
                inner = inner.at({position.axes[0]: level})
            elif t.is_known(theirs := self.moment.level(position, index.axis, inner)):
                tests.append(place.among(level, (theirs.data,), possible))
            elif theirs != level:
                tests.append(Term("eq", (level, theirs)))
        if other.rate is None or t.ZERO in tests:
            return t.ZERO
        over, inner = self.names.ranging(without(other.target.axes, other.source.axes), inner)
        return t.times(*tests, t.summed(self.names(other.rate, inner), over))
