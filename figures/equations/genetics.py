"""The equations of an arrow with `inheriting`: ovules, gametes, pollen, and the offspring of their union."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ...dsl.ir.nodes import CELL, STATE
from ...notation import terms as t
from ...notation.terms import Level, Over, Term
from ..formulas.calls import TWO, coupled
from ..formulas.place import Place
from .moment import Block, split
from .routes import Route
from .system import variables

NO_POLLEN = "or 0 with no pollen"


class Mating:
    """Writes those equations for the classes of the target, which run over `every`.

    At each locus an egg has one index over the alleles, and a grain of pollen another.
    """

    def __init__(self, route: Route, every: Block) -> None:
        assert route.arrow.inheritance is not None
        self.route, self.arrow, self.settings = route, route.arrow, route.arrow.inheritance
        self.moment, self.names = route.moment, route.names
        loci = [locus.name for locus in self.settings.loci]
        # By dimension, the levels that offspring can have.
        self.over: dict[str, Over] = {}
        for side, each in zip(route.sides, every, strict=True):
            reached = tuple(level for level in each.levels if level in side.origins)
            self.over[side.axis.name] = each if side.axis.name in loci else Over(each.index, reached)
        self._reached = [frozenset(each.levels) for each in self.over.values()]
        self.genotypes = [self.over[name] for name in loci]
        self.apart = [self.over[index.name] for index in self.settings.apart]
        self.place = self.moment.place.binding(*every).at(
            dict(zip(self.settings.apart, variables(self.apart), strict=True))
        )
        self.egg = self._alleles(Place())
        self.grain = self._alleles(Place(bound=tuple(self.egg)))
        self._gametes = self._define_gametes()
        self._offspring = self._define_offspring()

    def origin(self, dimension: int, level: Level) -> bool:
        """Whether offspring can have a level of one of the target's dimensions."""
        return level in self._reached[dimension]

    def amount(self, block: Block, share: Callable[[Place], Term]) -> Term:
        """Some share of the offspring in each class of the block."""
        if not all(self.origin(at, each.levels[0]) for at, each in enumerate(block)):
            return t.ZERO
        own = dict(zip(self.arrow.target.positions, variables(block), strict=True))
        following = {position: level for position, level in own.items() if position.axes}
        return t.times(share(replace(self.place, positions=following)), self._offspring)

    def _alleles(self, place: Place) -> list[Over]:
        return [
            Over(self.names.free_index(f"alleles of {locus.name}", locus.alleles, place), locus.alleles)
            for locus in self.settings.loci
        ]

    def _define(
        self, names: Sequence[str], over: Sequence[Over], right: Term, remark: str, at: int = 0
    ) -> Term:
        """A helper symbol. It has an index for the classes that mate apart only if it differs among them."""
        symbol = self.moment.helper(
            (self.arrow.span, *names, at), *names, is_timed=t.changes_with_time(right)
        )
        apart = [each for each in self.apart if each.index in t.free_indices(right) and each not in over]
        return self.moment.define(symbol, [*apart, *over], right, remark)

    def _define_gametes(self) -> Term:
        """The share of a genotype's gametes that carry the egg's alleles."""
        shares = []
        for at, locus in enumerate(self.settings.loci):
            over = [self.egg[at], self.genotypes[at]]
            copies = Term("copies", tuple(variables(over)), locus)
            rate = self.names(self.settings.mutation[at], self.place)
            if rate == t.ZERO:
                shares.append(t.divided(copies, TWO))
                continue
            gained = t.times(t.divided(rate, t.number(len(locus.alleles) - 1)), t.minus(TWO, copies))
            share = t.times(t.number(Fraction(1, 2)), t.add(t.times(t.minus(t.ONE, rate), copies), gained))
            shares.append(self._define(["γ", "η", "ζ"], over, share, "share of gametes", at))
        if len(shares) == 1 and shares[0].op == "ref":
            return shares[0]
        names = ["γ", "η", "ζ"] if len(shares) == 1 else ["Γ", "Θ", "Λ"]
        return self._define(names, [*self.egg, *self.genotypes], t.times(*shares), "share of gametes")

    def _made(self, alleles: Sequence[Over], genotypes: Sequence[Term]) -> Term:
        """The share of gametes with these alleles among those that these genotypes make."""
        return t.substituted(
            self._gametes, {**_instead(self.egg, variables(alleles)), **_instead(self.genotypes, genotypes)}
        )

    def _define_ovules(self) -> Term:
        symbol, left = self.moment.helper((self.arrow.span, "ovules"), "ovules", "ova"), t.ZERO
        for block in split(tuple(self.over.values()), self.route.origin):
            left = self.moment.define(symbol, block, self.route.amount(block), "by the mother's genotype")
        return left

    def _shed(self, ovules: Term) -> Term:
        """The pollen that a cell makes, from its mothers unless `fathers` are named."""
        settings, when = self.settings, self.moment.step.when
        if settings.fathers is None:
            over = [each for each in self.over.values() if each not in self.apart]
            shed = t.summed(t.times(self._gametes, ovules), over)
            # No pollen comes from cells where the phase does not happen.
            is_local = settings.pollen_via and when is not None and when.depends & (CELL | STATE)
            return t.times(self.moment.when, shed) if is_local else shed
        bound = (*self.moment.place.bound, *self.apart)
        over, place = self.names.ranging(settings.father_indices, replace(self.place, bound=bound))
        fathers, tests = self.names(settings.fathers, place), []
        while fathers.op == "cases" and fathers.args[2:] == (t.ZERO,):
            tests.append(fathers.args[0])
            fathers = fathers.args[1]
        genotypes = [place.levels[position.axes[0]] for position in settings.father_genotypes]
        return t.summed(t.times(self._made(self.egg, genotypes), fathers), over, t.all_of(tests))

    def _define_pollen(self, ovules: Term) -> Term:
        """The share of each kind of grain in the pollen that arrives."""
        shed, to_grain = self._shed(ovules), _instead(self.egg, variables(self.grain))
        if self.settings.pollen_via:
            shed = coupled(self.settings.pollen_via, shed)
        pollen = self._define(["pollen", "sperm"], self.egg, shed, "")
        share = t.divided(pollen, t.summed(t.substituted(pollen, to_grain), self.grain))
        return t.substituted(self._define(["q", "w", "z"], self.egg, share, NO_POLLEN), to_grain)

    def _define_offspring(self) -> Term:
        ovules = self._define_ovules()
        father = self._define_pollen(ovules)
        if (selfing := self.names(self.settings.selfing, self.place)) != t.ZERO:
            own = t.times(selfing, self._made(self.grain, variables(self.genotypes)))
            mixed = t.add(t.times(t.minus(t.ONE, selfing), father), own)
            over = [*self.grain, *self.genotypes]
            father = self._define(["ρ", "σ", "χ"], over, mixed, "share of the pollen on a mother")
        mothers = [
            Over(self.names.free_index(locus.name, locus.levels, self.place), locus.levels)
            for locus in self.settings.loci
        ]
        unions = [
            Term("eq", (Term("genotype", tuple(variables([egg, grain])), locus), t.variable(genotype.index)))
            for locus, egg, grain, genotype in zip(
                self.settings.loci, self.egg, self.grain, self.genotypes, strict=True
            )
        ]
        of_mother = _instead(self.genotypes, variables(mothers))
        pairs = t.substituted(t.times(self._gametes, father), of_mother)
        share = t.summed(pairs, [*self.egg, *self.grain], t.all_of(unions))
        born = t.summed(t.times(t.substituted(ovules, of_mother), share), mothers)
        return self._define(["offspring", "young"], list(self.over.values()), born, "")


def _instead(over: Sequence[Over], terms: Sequence[Term]) -> Mapping[t.Index, Term]:
    return {each.index: term for each, term in zip(over, terms, strict=True)}
