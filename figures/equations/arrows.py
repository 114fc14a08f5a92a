"""What the arrows of a phase bring to each stage, as one sum for each group of classes that are alike."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product

from ...dsl.lowering import ends
from ...dsl.lowering.arithmetic import number
from ...dsl.lowering.inheritance import loci_of
from ...dsl.lowering.rates import Move, rated
from ...dsl.lowering.scope import TO, Scope
from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Levels, Over, Term
from . import genetics
from .names import Names
from .places import Moment, Place, indices_for, place_at
from .reading import ratio
from .sections import Symbol

# The levels of each of a stage's dimensions, and the value there.
Piece = tuple[tuple[Over, ...], Term]


@dataclass(frozen=True)
class Origin:
    """The source levels that feed a level of the target: a fixed set, or those so many places from it."""

    among: Levels = ()
    offsets: tuple[int, ...] = ()


class Route:
    """An arrow, with the classes that the compiler found at its two ends."""

    def __init__(self, names: Names, arrow: s.Arrow, scope: Scope) -> None:
        ctx, reading = names.ctx, names.reading
        self.arrow, self.loci = arrow, [locus.name for locus in loci_of(ctx, arrow)]
        self.source_keys, self.target_keys = (
            ends.stock_keys(ctx, end.name) for end in (arrow.source, arrow.target)
        )
        is_inflow = arrow.source.name == s.OUTSIDE
        starts = (
            [scope] if is_inflow else [start for _, start in ends.sources(ctx, arrow.source, scope, arrow)]
        )
        self.sources = {
            key: reading.levels([key] * len(found := sorted({start.levels[key] for start in starts})), found)
            for key in self.source_keys
        }
        self.source_letters = {letter: key for letter, (key, _) in starts[0].letters.items()}
        self.target_letters: dict[str, str] = {}
        # For each dimension of the target, the source positions that lead to each of its positions.
        self.links: dict[str, dict[int, set[int]]] = {key: {} for key in self.target_keys}
        self.rate_factor = self.scale = Fraction(1)
        for start in starts if arrow.rate else ():
            for levels, inner in ends.targets(ctx, arrow, start, self.loci):
                for key in self.target_keys:
                    origin = start.levels[key] if key in self.source_keys else -1
                    self.links[key].setdefault(levels.get(key, origin), set()).add(origin)
                self.target_letters = {letter: key for letter, (key, _) in inner.letters.items()}
                if start is starts[0] and arrow.rate:
                    inner = replace(inner, rest=reading.value(arrow.source, {}).node)
                    move = rated(ctx, Move(arrow, "", levels, inner, ctx.graph.zero))
                    if factor := ratio(move.rate, number(ctx, arrow.rate, inner).node):
                        self.rate_factor, self.scale = factor if factor != 1 else self.rate_factor, move.scale

    def is_tied(self, key: str) -> bool:
        """Whether the level that they reach depends on the level that they leave."""
        return len({frozenset(origins) for origins in self.links[key].values()}) > 1

    def origin(self, key: str, position: int, levels: Levels) -> Origin | None:
        if (origins := self.links[key].get(position)) is None:
            return None
        if self.is_tied(key) and len(origins) <= 2:
            return Origin(offsets=tuple(sorted(at - position for at in origins)))
        return Origin(among=tuple(levels[at] for at in sorted(origins) if at >= 0))


class Arrows:
    def __init__(self, names: Names, phase: s.Phase, moment: Moment, scope: Scope) -> None:
        self.names, self.reading, self.moment = names, names.reading, moment
        self.routes = [Route(names, arrow, scope) for arrow in phase.arrows]
        self.transitions = [route for route in self.routes if not route.arrow.is_reproduction]
        self._offspring: dict[Route, Symbol] = {}

    def pieces(self, stage: str) -> list[Piece]:
        """The stage after the arrows have acted."""
        keys = ends.stock_keys(self.names.ctx, stage)
        leaving = [route for route in self.transitions if route.arrow.source.name == stage]
        coming = [route for route in self.routes if route.arrow.target.name == stage and route.arrow.rate]
        pieces = []
        for place in self.groups(keys, coming, leaving):
            over = place.bound[len(place.bound) - len(keys) :]
            at = [t.variable(each.index) for each in over]
            has_fate = any(
                all(each.levels[0] in route.sources[key] for key, each in zip(keys, over, strict=True))
                for route in leaving
            )
            amounts = [self._arriving(route, place, at) for route in coming]
            pieces.append((over, t.add(t.ZERO if has_fate else self.moment.stocks[stage](*at), *amounts)))
        return pieces

    def groups(
        self, keys: Sequence[str], coming: Sequence[Route], leaving: Sequence[Route] = ()
    ) -> list[Place]:
        """A place for each block of classes that the arrows treat alike. Its last indices are the stage's."""
        outer, sides = place_at(self.moment), []
        for key, index in zip(keys, indices_for(self.reading, keys, outer.indices), strict=True):
            alike: dict[Hashable, list[t.Level]] = {}
            for position, level in enumerate(index.levels):
                origins = [route.origin(key, position, index.levels) for route in coming]
                alike.setdefault((*origins, *(level in route.sources[key] for route in leaving)), []).append(
                    level
                )
            sides.append([Over(index, tuple(levels)) for levels in alike.values()])
        return [outer.with_bound(*over) for over in product(*sides)]

    def _arriving(self, route: Route, place: Place, at: Sequence[Term]) -> Term:
        arrow = route.arrow
        if not route.loci:
            staying, moving = (
                self.amount(route, place, part)
                for part in (("staying", "moving") if arrow.share else ("none", "all"))
            )
        elif self.amount(route, place, "all") == t.ZERO:
            return t.ZERO
        else:
            if route not in self._offspring:
                self._offspring[route] = genetics.offspring(self, route)
            staying, moving = t.ZERO, self._offspring[route](*self.moment.turn.values(), *at)
            if arrow.share:
                own = {**place.levels, **dict(zip(route.target_keys, at, strict=True))}
                inner = replace(place, levels={**own, **{TO + key: term for key, term in own.items()}})
                share = self.names.formulas.pure(arrow.share, inner)
                staying, moving = t.times(t.minus(t.ONE, share), moving), t.times(share, moving)
        return t.add(staying, self.names.coupled(arrow.via.name, moving, place) if arrow.via else moving)

    def amount(self, route: Route, place: Place, part: str) -> Term:
        """What one arrow takes to the classes at `place`: 'all', or the part 'moving' or 'staying'."""
        over = dict(
            zip(route.target_keys, place.bound[len(place.bound) - len(route.target_keys) :], strict=True)
        )
        origins = {
            key: route.origin(key, each.index.levels.index(each.levels[0]), each.index.levels)
            for key, each in over.items()
        }
        if part == "none" or None in origins.values():
            return t.ZERO
        target = {key: t.variable(each.index) for key, each in over.items()}
        summed, choices = list[Over](), []
        for key in route.source_keys:
            origin = origins.get(key) or Origin(route.sources[key])
            if origin.offsets:
                choices.append([t.moved(target[key], over[key].index.levels, by) for by in origin.offsets])
            else:
                summed.append(Over(self.reading.index(key, place.with_bound(*summed).indices), origin.among))
                choices.append([t.variable(summed[-1].index)])
        amounts = []
        for chosen in product(*choices):
            source = dict(zip(route.source_keys, chosen, strict=True))
            inner = self._between(route, source, target, place.with_bound(*summed))
            stock = (
                self.moment.stocks[route.arrow.source.name](*chosen)
                if route.arrow.source.name != s.OUTSIDE
                else t.ONE
            )
            share = (
                self.names.formulas.pure(route.arrow.share, inner)
                if route.arrow.share and part != "all"
                else t.ONE
            )
            share = t.minus(t.ONE, share) if part == "staying" else share
            amount = self.reading.scaled(
                t.of_each(t.times(share, self._rate(route, inner)), stock), route.scale
            )
            amounts.append(t.summed(amount, summed))
        return t.add(*amounts)

    def _between(
        self, route: Route, source: Mapping[str, Term], target: Mapping[str, Term], place: Place
    ) -> Place:
        letters = {
            letter: target[key]
            for letter, key in route.target_letters.items()
            if letter not in route.source_letters
        }
        letters |= {letter: source[key] for letter, key in route.source_letters.items()}
        levels = {**target, **self.moment.turn, **source, **{TO + key: term for key, term in target.items()}}
        return Place(
            self.moment, levels, place.bound, letters=letters, rest=partial(self._rest, route, source)
        )

    def _rate(self, route: Route, place: Place) -> Term:
        assert route.arrow.rate is not None
        return self.reading.scaled(self.names.formulas.number(route.arrow.rate, place), route.rate_factor)

    def _rest(self, route: Route, source: Mapping[str, Term], place: Place) -> Term:
        """1, less the rates of the other transitions out of the same class."""
        possible = {t.variable(each.index): each.levels for each in place.bound}
        rates = []
        for other in self.transitions:
            rate = other.arrow.rate
            if (
                rate is None
                or other.arrow.source.name != route.arrow.source.name
                or s.REST in (name.name for name in s.names_in(rate))
            ):
                continue
            tests = [
                t.within(term, other.sources[key], possible.get(term, route.sources[key]))
                for key, term in source.items()
            ]
            target, summed = {}, list[Over]()
            for key, links in other.links.items():
                index = self.reading.index(key, place.with_bound(*summed).indices)
                if other.is_tied(key):
                    by = max(
                        (position - at for position, origins in links.items() for at in origins), key=abs
                    )
                    target[key] = Term("shift", (source[key],), (index.levels, by)) if by else source[key]
                else:
                    summed.append(Over(index, tuple(index.levels[at] for at in sorted(links))))
                    target[key] = t.variable(index)
            inner = self._between(other, source, target, place.with_bound(*summed))
            rates.append(t.times(*tests, t.summed(self._rate(other, inner), summed)))
        return t.add(t.ONE, *map(t.negative, rates))
