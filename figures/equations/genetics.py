"""Genotype frequencies, dominance and inheritance, as terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ...dsl.lowering.arguments import bind
from ...dsl.lowering.indexing import plain_name
from ...dsl.spec import Axis
from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Over, Term
from . import sums
from .places import Place, indices_for, place_at
from .sections import Symbol

if TYPE_CHECKING:
    from .arrows import Arrows, Route
    from .formulas import Formulas

_TWO = t.number(2)


def _copies(locus: Axis, allele: Term, genotype: Term) -> Term:
    return Term("copies", (allele, genotype), locus)


def genetic_value(formulas: Formulas, expr: s.Call, place: Place) -> Term:
    spec = formulas.reading.spec
    named = [
        item for item in expr.arguments if not item.name and spec.kind_of(plain_name(item.value)) == "locus"
    ]
    call = replace(expr, arguments=tuple(item for item in expr.arguments if item not in named))
    settings = {"dominance": ["without", "with_both", "h"], "allele_frequency": ["stage"]}.get(expr.name, [])
    bound = {} if expr.name == "hardy_weinberg" else bind(call, ["allele", *settings])
    allele = plain_name(bound["allele"]) if bound else call.arguments[0].name or ""
    loci = [spec.axes[plain_name(item.value)] for item in named] or spec.axes.values()
    locus = next(axis for axis in loci if allele in axis.alleles)
    if expr.name == "allele_frequency":
        scope = formulas.reading.seen(expr, place.argument_values)[0]
        over, inner = sums.inside(formulas, s.Argument(expr.span, bound["stage"]), scope, place)
        stage, copies = (
            formulas.number(bound["stage"], inner),
            _copies(locus, t.level(allele), (inner.summing or {})[locus.name]),
        )
        return t.divided(t.summed(t.times(copies, stage), over), t.times(_TWO, t.summed(stage, over)))
    genotype = (place.levels if place.summing is None else place.summing)[locus.name]
    if expr.name == "hardy_weinberg":
        given = {name: formulas.pure(item, place) for name, item in bind(call, [], locus.alleles).items()}
        given[next(name for name in locus.alleles if name not in given)] = t.add(
            t.ONE, *map(t.negative, given.values())
        )
        shares = [given.get(name, t.ZERO) for name in locus.alleles]
        values = [
            Term("pow", (shares[i], _TWO)) if i == j else t.times(_TWO, shares[j], shares[i])
            for i, j in locus.pairs
        ]
        tests = [t.within(genotype, (level,)) for level in locus.levels[:-1]]
        return t.cases(zip(tests, values, strict=False), values[-1])
    if expr.name == "copies":
        return _copies(locus, t.level(allele), genotype)
    without, with_both = formulas.alike(
        [bound["without"], bound["with_both"]], replace(place, expecting=None)
    )
    h = formulas.pure(bound["h"], place)
    having = [
        tuple(
            level
            for level, pair in zip(locus.levels, locus.pairs, strict=True)
            if pair.count(locus.alleles.index(allele)) == count
        )
        for count in (0, 1)
    ]
    between = t.add(t.times(t.minus(t.ONE, h), without), t.times(h, with_both))
    return t.cases(
        [(t.within(genotype, having[0]), without), (t.within(genotype, having[1]), between)], with_both
    )


def offspring(arrows: Arrows, route: Route) -> Symbol:
    """Defines the ovules, gametes and pollen of an arrow with `inheriting`, and returns its offspring."""
    return _Mating(arrows, route).offspring()


class _Mating:
    def __init__(self, arrows: Arrows, route: Route) -> None:
        self.arrows, self.route, self.reading = arrows, route, arrows.reading
        self.formulas, self.moment = arrows.names.formulas, arrows.moment
        self.loci = [self.reading.spec.axes[name] for name in route.loci]
        outer, keys = place_at(self.moment), route.target_keys
        self.over = {
            key: Over(index, index.levels)
            for key, index in zip(keys, indices_for(self.reading, keys, outer.indices), strict=True)
        }
        self.at = {key: t.variable(each.index) for key, each in self.over.items()}
        self.others = [key for key in keys if key not in route.loci]
        # Classes that the offspring keep, such as species, mate apart.
        self.apart = [
            key
            for key in self.others
            if self.reading.ctx.axis(key).kind != "locus"
            and all(origins == {position} for position, origins in route.links[key].items())
            and not {name.name for name in s.names_in(*route.arrow.target.items)}
            & set(self.reading.ctx.axis(key).levels)
        ]
        self.place = replace(
            outer.with_bound(*self.over.values()),
            levels={**outer.levels, **{key: self.at[key] for key in self.apart}},
        )
        self.settings = [
            bind(call, [], ["mutation", "selfing", "pollen", "fathers"]) for call in route.arrow.inheriting
        ]
        self.shared = {name: expr for bound in self.settings for name, expr in bound.items()}
        self.egg, self.grain = self._alleles([]), self._alleles(self._alleles([]))
        self.gametes = [
            self._gametes(locus, bound.get("mutation"), over)
            for locus, bound, over in zip(self.loci, self.settings, self.egg, strict=True)
        ]

    def _alleles(self, bound: Sequence[Over]) -> list[Over]:
        used = [each.index for each in bound]
        return [
            Over(self.reading.index(f"alleles of {locus.name}", used, locus.alleles), locus.alleles)
            for locus in self.loci
        ]

    def _define(self, names: Sequence[str], over: Sequence[Over], right: Term, remark: str) -> Term:
        """A new symbol with these indices, after that of any repeated phase."""
        turn = place_at(self.moment).bound
        over = [*turn, *over]
        symbol = Symbol(
            self.reading.unused(*names),
            ("",) * len(over),
            time="now" * t.changes_with_time(right),
            reads_stocks=True,
        )
        left = symbol(*(t.variable(each.index) for each in over))
        self.moment.section.define(left, right, over, remark)
        return left

    def _gametes(self, locus: Axis, mutation: s.Expr | None, allele: Over) -> Term:
        """The share of a genotype's gametes that carry an allele."""
        copies = _copies(locus, t.variable(allele.index), self.at[locus.name])
        if mutation is None:
            return t.divided(copies, _TWO)
        rate = self.formulas.pure(mutation, self.place)
        gained = t.times(t.divided(rate, t.number(len(locus.alleles) - 1)), t.minus(_TWO, copies))
        share = t.times(t.number(Fraction(1, 2)), t.add(t.times(t.minus(t.ONE, rate), copies), gained))
        used = [self.over[key] for key in self.apart if self.over[key].index in t.free_indices(share)]
        return self._define(
            ["γ", "η", "ζ"], [*used, allele, self.over[locus.name]], share, "share of gametes"
        )

    def _made(self, alleles: Sequence[Over], genotypes: Mapping[str, Term]) -> Term:
        """The share of gametes with these alleles among those that these genotypes make."""
        values = {self.over[locus.name].index: genotypes[locus.name] for locus in self.loci}
        values |= {own.index: t.variable(each.index) for own, each in zip(self.egg, alleles, strict=True)}
        return t.times(*(t.substituted(share, values) for share in self.gametes))

    def _ovules(self) -> Term:
        route = self.route
        symbol = Symbol(
            self.reading.unused("ovules", "ova"),
            (*self.moment.turn, *self.over),
            time="now",
            reads_stocks=True,
        )
        left = symbol(*self.moment.turn.values(), *self.at.values())
        for place in self.arrows.groups(route.target_keys, [route]):
            self.moment.section.define(
                left, self.arrows.amount(route, place, "all"), place.bound, "by the mother's genotype"
            )
        return left

    def _pollen(self, ovules: Term) -> Term:
        """The share of each kind of gamete in the pollen that arrives."""
        apart = [self.over[key] for key in self.apart]
        over, fathers, genotypes = (
            [each for key, each in self.over.items() if key not in self.apart],
            ovules,
            self.at,
        )
        if (expr := self.shared.get("fathers")) is not None:
            scope = replace(self.reading.seen(expr, {})[0], summing=None)
            over, inner = sums.inside(self.formulas, s.Argument(expr.span, expr), scope, self.place)
            genotypes = dict(inner.summing or {})
            same = {genotypes[key].data: self.at[key] for key in self.apart if key in genotypes}
            fathers = t.substituted(self.formulas.number(expr, inner), same)
            over = [each for each in over if each.index not in same]
        shed = t.summed(t.times(self._made(self.egg, genotypes), fathers), over)
        if "pollen" in self.shared:
            shed = self.arrows.names.coupled(plain_name(self.shared["pollen"]), shed, self.place)
        pollen = self._define(["pollen", "sperm"], [*apart, *self.egg], shed, "")
        other = t.substituted(
            pollen, {a.index: t.variable(b.index) for a, b in zip(self.egg, self.grain, strict=True)}
        )
        return self._define(
            ["q", "w", "z"],
            [*apart, *self.egg],
            t.divided(pollen, t.summed(other, self.grain)),
            "or 0 with no pollen",
        )

    def offspring(self) -> Symbol:
        ovules = self._ovules()
        to_grain = {a.index: t.variable(b.index) for a, b in zip(self.egg, self.grain, strict=True)}
        father = t.substituted(self._pollen(ovules), to_grain)
        mothers = [
            Over(self.reading.index(locus.name, self.place.indices), locus.levels) for locus in self.loci
        ]
        mother = {locus.name: t.variable(each.index) for locus, each in zip(self.loci, mothers, strict=True)}
        if "selfing" in self.shared:
            selfing = self.formulas.pure(self.shared["selfing"], self.place)
            father = t.add(
                t.times(t.minus(t.ONE, selfing), father), t.times(selfing, self._made(self.grain, mother))
            )
        unions = [
            Term(
                "eq",
                (Term("genotype", (t.variable(a.index), t.variable(b.index)), locus), self.at[locus.name]),
            )
            for locus, a, b in zip(self.loci, self.egg, self.grain, strict=True)
        ]
        test = unions[0] if len(unions) == 1 else Term("and", tuple(unions))
        share = t.summed(t.times(self._made(self.egg, mother), father), [*self.egg, *self.grain], test)
        theirs = t.substituted(ovules, {self.over[name].index: term for name, term in mother.items()})
        born = self._define(
            ["offspring", "young"], list(self.over.values()), t.summed(t.times(theirs, share), mothers), ""
        )
        return born.data  # type: ignore[no-any-return]
