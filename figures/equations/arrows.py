"""A stage after the arrows of a phase, as one sum for each block of classes that they treat alike."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ...dsl.ir.program import Arrow
from ...notation import terms as t
from ...notation.terms import Level, Term
from ..formulas.calls import coupled
from ..formulas.place import Place
from .genetics import Mating
from .moment import Block, Moment, split
from .routes import Route
from .system import variables

Piece = tuple[Block, Term]


class Arrivals:
    """What the arrows of one turn do to one stage.

    `entering` is what comes by couplings from cells where the phase happens, even to those where it does not.
    """

    def __init__(self, moment: Moment, stage: str) -> None:
        self.moment, self.stage, self.every = moment, stage, moment.every_class(stage)
        arrows = moment.step.arrows
        self._leaving = [
            moment.selection(arrow.source, self.every)
            for arrow in arrows
            if arrow.source.name == stage and not arrow.is_reproduction
        ]
        routes = [Route(moment, arrow) for arrow in arrows if arrow.target.name == stage]
        self._coming = [Mating(route, self.every) if route.arrow.inheritance else route for route in routes]
        self.entering = t.ZERO
        if any(route.arrow.via in moment.step.crossing for route in routes):
            symbol = moment.helper(("entering", stage), "arrivals", "incomers")
            for block in self._blocks():
                parts = (self._dispersed(way, block) for way in self._coming if self._crosses(way.arrow))
                self.entering = moment.define(symbol, block, t.add(*parts), "from where the phase happens")

    def pieces(self) -> Iterator[Piece]:
        for block in self._blocks():
            waits = t.all_of(t.negated(selection.test_in(block)) for selection in self._leaving)
            amounts = [t.times(waits, self.moment.stocks[self.stage](*variables(block)))]
            for way in self._coming:
                amounts.append(self._staying(way, block))
                if not self._crosses(way.arrow):
                    amounts.append(self._dispersed(way, block))
            yield block, t.add(*amounts, self.entering)

    def _blocks(self) -> Iterator[Block]:
        def kind_of(dimension: int, level: Level) -> tuple[object, ...]:
            origins = (way.origin(dimension, level) for way in self._coming)
            return *origins, *(level in selection.levels[dimension] for selection in self._leaving)

        return split(self.every, kind_of)

    def _crosses(self, arrow: Arrow) -> bool:
        return arrow.via in self.moment.step.crossing

    def _dispersing(self, arrow: Arrow, place: Place) -> Term:
        """The share that goes by the arrow's coupling."""
        if arrow.dispersing is not None:
            return self.moment.names(arrow.dispersing, place)
        return t.ONE if arrow.via else t.ZERO

    def _staying(self, way: Route | Mating, block: Block) -> Term:
        if way.arrow.via and way.arrow.dispersing is None:
            return t.ZERO
        return way.amount(block, lambda place: t.minus(t.ONE, self._dispersing(way.arrow, place)))

    def _dispersed(self, way: Route | Mating, block: Block) -> Term:
        if way.arrow.via is None:
            return t.ZERO
        sent = way.amount(block, partial(self._dispersing, way.arrow))
        acting = self.moment.when if self._crosses(way.arrow) else t.ONE
        return coupled(way.arrow.via, t.times(acting, sent))
