"""Arrows with `inheriting`: who mates with whom, and the genotypes of their offspring at independent loci.

Only sums and products of frequencies are used, never differences, so rare alleles keep their precision.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from .. import limits
from ..diagnostics import fault, too_large
from ..ir import indices as roles
from ..ir import written
from ..ir.classes import Classes
from ..ir.indices import Axes, Index, index_over, joined, without
from ..ir.nodes import Node
from ..ir.program import Inheritance
from ..spec import Axis
from ..syntax import tree as s
from .arguments import bind
from .arithmetic import number, pure
from .context import Context
from .contraction import summed
from .couplings import couple
from .indexing import plain_name
from .levels import level_value
from .rates import Move, carried, check_amount
from .reductions import terms_of
from .scope import TO, Scope


class Brood(NamedTuple):
    """The offspring of an arrow: the `move` that sends them on, their number, and that for one mother."""

    move: Move
    amount: Node
    per_mother: Node
    settings: Inheritance


def loci_of(ctx: Context, arrow: s.Arrow) -> list[Axis]:
    loci = [ctx.spec.axes[name] for name in dict.fromkeys(call.name for call in arrow.inheriting)]
    for end in (arrow.source, arrow.target):
        for locus in loci:
            if locus.name not in ctx.stock_keys(end.name):
                mend = f"Declare it with the locus: stage {end.name}[{locus.name}]"
                raise fault("E406", f"'{end.name}' has no genotypes of {locus.name}.", end.span, mend)
    if math.prod(len(locus.pairs) * len(locus.alleles) ** 2 for locus in loci) > limits.MATINGS:
        raise too_large("kinds of mating", limits.MATINGS, arrow.span, "Use fewer loci or alleles.")
    return loci


def inherit(ctx: Context, move: Move, ovules: Node) -> Brood:
    """`ovules` is what the mothers of each class make, and `move.target` lacks the inherited indices."""
    graph, arrow, moment = ctx.graph, move.statement, move.scope.moment
    loci = loci_of(ctx, arrow)
    apart = {key: move.scope.levels[key] for key in _mating_apart(ctx, move)}
    scope = Scope(moment, {**ctx.turn_levels(moment), **apart})
    settings = _settings(ctx, arrow, loci, scope)
    settings = replace(settings, apart=joined(*(position.axes for position in apart.values())))
    mating = _Mating(ctx, settings)
    genotypes = [move.scope.levels[locus.name].plain for locus in loci]
    own = joined(*(genotype.axes for genotype in genotypes))
    if (fathers := _fathers_named(arrow)) is None:
        givers = summed(ovules, without(move.axes, (*own, *settings.apart)), moment.stocks.values())
        pollen = mating.pollen(givers, genotypes, scope)
    else:
        settings, givers = _fathers(ctx, fathers, settings, scope)
        pollen = mating.pollen(givers, settings.father_genotypes, scope)
    mothers = summed(ovules, without(move.axes, (*own, *move.target.axes)), moment.stocks.values())
    born = {locus.name: graph.position(index_over(locus, roles.TO)) for locus in loci}
    at = {**{index.name: position for index, position in move.target.by_index.items()}, **born}
    keys = ctx.stock_keys(arrow.target.name)
    target = Classes(arrow.target.name, ctx.indices(keys), tuple(at[key] for key in keys))
    # What disperses is the offspring, so its own genotype is the current one.
    levels = {**scope.levels, **at, **{TO + key: position for key, position in at.items()}}
    return Brood(
        replace(move, target=target, scope=replace(move.scope, levels=levels)),
        mating.offspring(mothers, genotypes, pollen, add_mothers=True),
        mating.offspring(move.rate.plain * move.scale, genotypes, pollen, add_mothers=False),
        settings,
    )


def _mating_apart(ctx: Context, move: Move) -> list[str]:
    """Classes that the offspring keep, such as species, mate apart. The others mate together."""
    arrow = move.statement
    named = {name.name for name in s.names_in(*arrow.target.items)}
    return [
        index.name
        for index, position in move.target.by_index.items()
        if index.name in ctx.stock_keys(arrow.source.name)
        and position.plain is move.scope.levels[index.name].plain
        and index.axis.kind != "locus"
        and not named & set(index.axis.levels)
    ]


@dataclass(frozen=True)
class _Mating:
    """The arithmetic of gametes. At each locus an egg has one index over the alleles, and pollen another."""

    ctx: Context
    settings: Inheritance

    def _alleles(self, locus: Axis, role: str) -> Index:
        return index_over(Axis(f"allele of {locus.name}", "dimension", locus.alleles), role)

    def _gametes(self, at: int, role: str, genotype: Node) -> Node:
        """The share of each allele among a genotype's gametes. A mutation gives any other allele alike."""
        graph, locus, rate = self.ctx.graph, self.settings.loci[at], self.settings.mutation[at].plain
        count, index = len(locus.alleles), index_over(locus)
        table = [[pair.count(allele) for pair in locus.pairs] for allele in range(count)]
        copies = graph.at(graph.table((self._alleles(locus, role), index), table), {index: genotype})
        shares = ((1 - rate) * copies + rate / (count - 1) * (2 - copies)) / 2
        return (
            graph.apply("select", graph.apply("eq", copies, 1), Fraction(1, 2), shares)
            if count == 2
            else shares
        )

    def _pool(self, parents: Node, genotypes: Sequence[Node], role: str, add_parents: bool = True) -> Node:
        for at, genotype in enumerate(genotypes):
            over = genotype.axes if add_parents else ()
            parents = summed(parents * self._gametes(at, role, genotype), over, [parents])
        return parents

    def pollen(self, fathers: Node, genotypes: Sequence[Node], scope: Scope) -> Node:
        """The share of each gamete in the pollen that arrives; all 0 where none does."""
        graph, arriving = self.ctx.graph, self._pool(fathers, genotypes, "pollen")
        if self.settings.pollen_via:
            arriving = couple(self.ctx, self.settings.pollen_via, arriving, scope).plain
        total = graph.sum(arriving, [self._alleles(locus, "pollen") for locus in self.settings.loci])
        return arriving / graph.apply("select", graph.apply("eq", total, 0), 1, total)

    def _united(self, pairs: Node, loci: Sequence[Axis]) -> Node:
        """Amounts by egg and pollen, added up by the genotype that the two make."""
        graph, positions = self.ctx.graph, {}
        for locus in loci:
            alleles = range(len(locus.alleles))
            table = [[locus.pairs.index((min(a, b), max(a, b))) for b in alleles] for a in alleles]
            axes = (self._alleles(locus, "egg"), self._alleles(locus, "pollen"))
            positions[index_over(locus, roles.TO)] = graph.table(axes, table)
        return graph.scatter(pairs, positions)

    def offspring(self, mothers: Node, genotypes: Sequence[Node], pollen: Node, add_mothers: bool) -> Node:
        """Offspring of each genotype, from the ovules that mothers of each genotype make."""
        loci, selfing = self.settings.loci, self.settings.selfing.plain
        crossed = self._united(self._pool(mothers, genotypes, "egg", add_mothers) * pollen, loci)
        selfed = mothers * selfing
        for at, genotype in enumerate(genotypes):
            own = self._gametes(at, "egg", genotype) * self._gametes(at, "pollen", genotype)
            over = genotype.axes if add_mothers else ()
            selfed = summed(selfed * self._united(own, [loci[at]]), over, [selfed])
        return crossed * (1 - selfing) + selfed


def _fathers_named(arrow: s.Arrow) -> s.Expr | None:
    given = (bind(call, [], _SETTINGS).get("fathers") for call in arrow.inheriting)
    return next(filter(None, given), None)


def _fathers(ctx: Context, expr: s.Expr, settings: Inheritance, scope: Scope) -> tuple[Inheritance, Node]:
    """The settings with the fathers in them, and what the fathers of each genotype give."""
    graph, terms = ctx.graph, terms_of(ctx, s.Argument(expr.span, expr), scope)
    if missing := [locus.name for locus in settings.loci if (locus.name, None) not in terms.indices]:
        message = f"These fathers have no genotypes of {missing[0]}."
        raise fault("E406", message, expr.span, "Name a stage that has them.")
    own: Axes = tuple(terms.indices[locus.name, None] for locus in settings.loci)
    given, others = terms.counted(ctx), list(without(terms.over, own))
    for (key, letter), index in terms.indices.items():
        if letter is None and key in scope.levels:
            is_same = graph.apply("eq", graph.position(index), scope.levels[key].plain)
            sides = (level_value(ctx, index.axis, own) for own in (graph.position(index), scope.levels[key]))
            form = written.Comparison("==", *(side.node for side in sides))
            given = graph.apply("select", is_same.written(form), given, 0)
    amounts = carried(ctx, graph.one, given, expr.span, ("number of fathers",), terms.scope, None)
    genotypes = tuple(map(graph.position, own))
    settings = replace(settings, fathers=given, father_genotypes=genotypes, father_indices=terms.over)
    return settings, graph.sum(amounts, others)


_SETTINGS = ("mutation", "selfing", "pollen", "fathers")


def _settings(ctx: Context, arrow: s.Arrow, loci: list[Axis], scope: Scope) -> Inheritance:
    def share(expr: s.Expr | None, subject: str) -> Node:
        if expr is None:
            return ctx.graph.zero
        node = pure(ctx, number(ctx, expr, scope), expr, "a share")
        check_amount(ctx, node, expr.span, (subject,))
        if ctx.first_known(node, lambda values: values > 1):
            raise fault(
                "E406", f"The {subject} is more than 1.", expr.span, "Write a share, such as 0.9 or 90%."
            )
        outside = ctx.graph.apply("or", ctx.graph.apply("lt", node, 0), ctx.graph.apply("lt", 1, node))
        return ctx.unless(outside, node)

    mutation: dict[str, Node] = {}
    shared: dict[str, s.Expr] = {}
    for call in arrow.inheriting:
        bound = bind(call, [], _SETTINGS)
        mutation[call.name] = share(bound.pop("mutation", None), "mutation rate")
        for name, expr in bound.items():
            if shared.setdefault(name, expr).span.text != expr.span.text:
                raise fault("E406", f"'{name}' is the same for all loci.", expr.span, "Give it once.")
    wind = plain_name(shared["pollen"]) if "pollen" in shared else None
    if wind is not None and ctx.spec.kind_of(wind) != "coupling":
        mend = "Write 'pollen via wind', and declare: coupling wind = …"
        raise fault("E406", "Pollen travels by a coupling.", shared["pollen"].span, mend)
    selfing = share(shared.get("selfing"), "share of selfing")
    return Inheritance(tuple(loci), tuple(mutation.values()), selfing, wind, ())
