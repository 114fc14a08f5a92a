"""Genotype frequencies, dominance and Mendelian inheritance at independent loci.

Only sums and products of frequencies are used, never differences, so rare alleles keep their precision.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from ..diagnostics import fault, listed
from ..nodes import Node
from ..spec import Axis
from ..syntax import tree as s
from ..units import BARE
from .arguments import bind
from .arithmetic import alike, number, pure
from .context import Context, Levels
from .indexing import plain_name
from .reductions import terms_of
from .scope import Scope, Unbound, Value

Gamete = tuple[int, ...]


def genetic_value(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    named = [plain_name(argument.value) for argument in expr.arguments if not argument.name]
    locus = next((ctx.spec.axes[name] for name in named if ctx.spec.kind_of(name) == "locus"), None)
    if locus is not None:
        others = [item for item in expr.arguments if item.name or plain_name(item.value) != locus.name]
        expr = replace(expr, arguments=tuple(others))
    if expr.name == "hardy_weinberg":
        return _hardy_weinberg(ctx, expr, locus, scope)
    names = {"copies": [], "dominance": ["without", "with_both", "h"], "allele_frequency": ["stage"]}[
        expr.name
    ]
    bound = bind(expr, ["allele", *names])
    allele = plain_name(bound["allele"])
    locus = _locus_of(ctx, allele, locus, expr)
    if expr.name == "allele_frequency":
        return _allele_frequency(ctx, expr, bound["stage"], locus, allele, scope)
    copies = _pair(locus, expr, scope).count(locus.alleles.index(allele))
    if expr.name == "copies":
        return Value(ctx.graph.const(copies))
    ends = [bound["without"], bound["with_both"]]
    (without, with_both), unit = alike([number(ctx, end, scope) for end in ends], ends, expr.span)
    h = pure(number(ctx, bound["h"], scope), bound["h"], "dominance")
    return Value((without, (1 - h) * without + h * with_both, with_both)[copies], unit)


def _locus_of(ctx: Context, allele: str, given: Axis | None, expr: s.Call) -> Axis:
    loci = [axis for axis in ([given] if given else ctx.spec.axes.values()) if allele in axis.alleles]
    if not loci:
        raise fault("E406", f"{expr.name}(…) needs an allele of a locus.", expr.span, _usage(expr.name))
    if len(loci) > 1:
        message = f"'{allele}' is an allele of {listed(locus.name for locus in loci)}."
        raise fault("E402", message, expr.span, f"Name the locus first: {expr.name}({loci[0].name}, …)")
    return loci[0]


def _usage(name: str) -> str:
    inside = {
        "hardy_weinberg": "A: 0.001",
        "copies": "A",
        "dominance": "A, 0.05, 1, h",
        "allele_frequency": "A, seeds",
    }
    return f"After 'locus resistance = a, A', write {name}({inside[name]})."


def _pair(locus: Axis, expr: s.Call, scope: Scope) -> tuple[int, int]:
    levels = scope.levels if scope.summing is None else scope.summing
    if locus.name not in levels:
        raise Unbound(expr.span, locus.name, frozenset([locus.name]))
    return locus.pairs[levels[locus.name]]


def _hardy_weinberg(ctx: Context, expr: s.Call, locus: Axis | None, scope: Scope) -> Value:
    locus = _locus_of(ctx, (expr.arguments[0].name or "") if expr.arguments else "", locus, expr)
    given = {
        allele: pure(number(ctx, item, scope), item, "a frequency")
        for allele, item in bind(expr, [], locus.alleles).items()
    }
    missing = [allele for allele in locus.alleles if allele not in given]
    if not missing or not all(argument.name for argument in expr.arguments):
        mend = f"Leave out the commonest, which takes the rest: hardy_weinberg({locus.alleles[-1]}: 0.001)"
        raise fault("E406", "Give frequencies by name, for all alleles but one.", expr.span, mend)
    given[missing[0]] = 1 - ctx.graph.total(given.values())
    if any(value < 0 for node in given.values() for value in ctx.known(node) or []):
        raise fault("E406", "These frequencies do not lie between 0 and 1.", expr.span, "Write 1% or 0.01.")
    first, second = (given.get(locus.alleles[at], ctx.graph.zero) for at in _pair(locus, expr, scope))
    return Value(first * second * len(set(_pair(locus, expr, scope))), BARE)


def _allele_frequency(
    ctx: Context, expr: s.Call, stage: s.Expr, locus: Axis, allele: str, scope: Scope
) -> Value:
    terms, ranged = terms_of(ctx, s.Argument(stage.span, stage), scope)
    if (locus.name, None) not in ranged:
        raise fault(
            "E406", f"'{stage.span.text}' has no genotypes of {locus.name}.", stage.span, _usage(expr.name)
        )
    wanted = locus.alleles.index(allele)
    copies = ctx.graph.total(
        value.node * _pair(locus, expr, inner).count(wanted) for inner, value, _ in terms
    )
    return Value(copies / (ctx.graph.total(value.node for _, value, _ in terms) * 2), BARE)


@dataclass(frozen=True)
class Mating:
    """The settings of `inheriting`, for one population that mates together."""

    loci: Sequence[Axis]
    mutation: Sequence[Node]
    selfing: Node
    # Spreads pollen between cells.
    spread: Callable[[Node], Node]

    def gametes(self, genotype: Levels) -> dict[Gamete, Node]:
        """The share of each gamete that a genotype makes. A mutation is equally likely to give any other
        allele.
        """
        graph = self.selfing.graph
        shares: dict[Gamete, Node] = {(): graph.one}
        for locus, level, rate in zip(self.loci, genotype, self.mutation, strict=True):
            count, own = len(locus.alleles), {}
            for allele in range(count):
                copies = locus.pairs[level].count(allele)
                own[allele] = ((1 - rate) * copies + rate / (count - 1) * (2 - copies)) / 2
                if count == 2 and copies == 1:
                    own[allele] = graph.one / 2
            shares = {
                (*gamete, allele): share * own[allele] for gamete, share in shares.items() for allele in own
            }
        return shares

    def pool(self, parents: Mapping[Levels, Node]) -> dict[Gamete, Node]:
        made: dict[Gamete, list[Node]] = {}
        for genotype, amount in parents.items():
            for gamete, share in self.gametes(genotype).items():
                made.setdefault(gamete, []).append(amount * share)
        return {gamete: self.selfing.graph.total(amounts) for gamete, amounts in made.items()}

    def pollen(self, fathers: Mapping[Levels, Node]) -> dict[Gamete, Node]:
        """The share of each gamete in the pollen that arrives; all 0 where none does."""
        graph = self.selfing.graph
        arriving = {gamete: self.spread(amount) for gamete, amount in self.pool(fathers).items()}
        total = graph.total(arriving.values())
        divisor = graph.apply("select", graph.apply("eq", total, 0), 1, total)
        return {gamete: amount / divisor for gamete, amount in arriving.items()}

    def offspring(self, mothers: Mapping[Levels, Node], pollen: Mapping[Gamete, Node]) -> dict[Levels, Node]:
        """Offspring of each genotype, from the ovules that mothers of each genotype make."""
        graph = self.selfing.graph
        born = {
            genotype: [amount * (1 - self.selfing)]
            for genotype, amount in self._unite(self.pool(mothers), pollen).items()
        }
        for mother, ovules in mothers.items() if not self.selfing.equals(0) else ():
            for genotype, share in self._unite(self.gametes(mother), self.gametes(mother)).items():
                born.setdefault(genotype, []).append(ovules * (share * self.selfing))
        return {genotype: graph.total(amounts) for genotype, amounts in born.items()}

    def _unite(self, eggs: Mapping[Gamete, Node], pollen: Mapping[Gamete, Node]) -> dict[Levels, Node]:
        united: dict[Levels, list[Node]] = {}
        for (egg, amount), (grain, share) in product(eggs.items(), pollen.items()):
            pairs = zip(self.loci, egg, grain, strict=True)
            genotype = tuple(locus.pairs.index((min(a, b), max(a, b))) for locus, a, b in pairs)
            united.setdefault(genotype, []).append(amount * share)
        return {genotype: self.selfing.graph.total(amounts) for genotype, amounts in united.items()}
