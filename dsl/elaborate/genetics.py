"""The functions of genotypes: their frequencies, copies of an allele, and dominance."""

from __future__ import annotations

from dataclasses import replace

from ..diagnostics import fault, listed
from ..ir import written
from ..ir.indices import index_over
from ..ir.nodes import Node
from ..spec import Axis
from ..syntax import tree as s
from .arguments import bind
from .arithmetic import alike, difference, number, pure
from .context import Context
from .indexing import plain_name
from .reductions import terms_of
from .scope import Scope, Unbound, Value

_ARGUMENTS = {"copies": [], "dominance": ["without", "with_both", "h"], "allele_frequency": ["stage"]}
_EXAMPLES = {
    "hardy_weinberg": "A: 0.001",
    "copies": "A",
    "dominance": "A, 0.05, 1, h",
    "allele_frequency": "A, seeds",
}


def genetic_value(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    named = [plain_name(argument.value) for argument in expr.arguments if not argument.name]
    locus = next((ctx.spec.axes[name] for name in named if ctx.spec.kind_of(name) == "locus"), None)
    if locus is not None:
        others = [item for item in expr.arguments if item.name or plain_name(item.value) != locus.name]
        expr = replace(expr, arguments=tuple(others))
    if expr.name == "hardy_weinberg":
        return _hardy_weinberg(ctx, expr, locus, scope)
    bound = bind(expr, ["allele", *_ARGUMENTS[expr.name]])
    allele = plain_name(bound["allele"])
    locus = _locus_of(ctx, allele, locus, expr)
    if expr.name == "allele_frequency":
        return _allele_frequency(ctx, expr, bound["stage"], locus, allele, scope)
    genotype = _genotype(locus, expr, scope)
    copies = _copies(ctx, locus, allele, genotype)
    if expr.name == "copies":
        return Value(copies)
    ends = [bound["without"], bound["with_both"]]
    (without, with_both), unit = alike(ctx, [number(ctx, end, scope) for end in ends], ends, expr.span)
    h = pure(ctx, number(ctx, bound["h"], scope), bound["h"], "dominance")
    node = ctx.graph.apply("pick", copies, without, (1 - h) * without + h * with_both, with_both)
    arguments = {"genotype": genotype, "without": without, "with_both": with_both, "h": h}
    return Value(node.written(written.Call("dominance", arguments, {"locus": locus, "allele": allele})), unit)


def _by_genotype(ctx: Context, locus: Axis, numbers: list[int], genotype: Node) -> Node:
    index = index_over(locus)
    return ctx.graph.at(ctx.graph.table((index,), numbers), {index: genotype})


def _copies(ctx: Context, locus: Axis, allele: str, genotype: Node) -> Node:
    counts = [pair.count(locus.alleles.index(allele)) for pair in locus.pairs]
    form = written.Call("copies", {"genotype": genotype}, {"locus": locus, "allele": allele})
    return _by_genotype(ctx, locus, counts, genotype).written(form)


def _locus_of(ctx: Context, allele: str, given: Axis | None, expr: s.Call) -> Axis:
    loci = [axis for axis in ([given] if given else ctx.spec.axes.values()) if allele in axis.alleles]
    if not loci:
        raise fault("E406", f"{expr.name}(…) needs an allele of a locus.", expr.span, _usage(expr.name))
    if len(loci) > 1:
        message = f"'{allele}' is an allele of {listed(locus.name for locus in loci)}."
        raise fault("E402", message, expr.span, f"Name the locus first: {expr.name}({loci[0].name}, …)")
    return loci[0]


def _usage(name: str) -> str:
    return f"After 'locus resistance = a, A', write {name}({_EXAMPLES[name]})."


def _genotype(locus: Axis, expr: s.Call, scope: Scope) -> Node:
    """The position of the current genotype."""
    levels = scope.levels if scope.summing is None else scope.summing
    if locus.name not in levels:
        raise Unbound(expr.span, locus.name, frozenset([locus.name]))
    return levels[locus.name]


def _hardy_weinberg(ctx: Context, expr: s.Call, locus: Axis | None, scope: Scope) -> Value:
    graph = ctx.graph
    locus = _locus_of(ctx, (expr.arguments[0].name or "") if expr.arguments else "", locus, expr)
    given = {
        allele: pure(ctx, number(ctx, item, scope), item, "a frequency")
        for allele, item in bind(expr, [], locus.alleles).items()
    }
    missing = [allele for allele in locus.alleles if allele not in given]
    if not missing or not all(argument.name for argument in expr.arguments):
        mend = f"Leave out the commonest, which takes the rest: hardy_weinberg({locus.alleles[-1]}: 0.001)"
        raise fault("E406", "Give frequencies by name, for all alleles but one.", expr.span, mend)
    given[missing[0]] = difference(ctx, graph.one, graph.total(given.values()))
    if any(ctx.first_known(node, lambda values: values < 0) for node in given.values()):
        raise fault("E406", "These frequencies do not lie between 0 and 1.", expr.span, "Write 1% or 0.01.")
    frequencies = {allele: given.get(allele, graph.zero) for allele in locus.alleles}
    each = [node.plain for node in frequencies.values()]
    shares = [each[first] * each[second] * len({first, second}) for first, second in locus.pairs]
    genotype = _genotype(locus, expr, scope)
    form = written.Call("hardy_weinberg", {"genotype": genotype, **frequencies}, {"locus": locus})
    return Value(graph.apply("pick", genotype.plain, *shares).written(form))


def _allele_frequency(
    ctx: Context, expr: s.Call, stage: s.Expr, locus: Axis, allele: str, scope: Scope
) -> Value:
    terms = terms_of(ctx, s.Argument(stage.span, stage), scope)
    if (index := terms.indices.get((locus.name, None))) is None:
        raise fault(
            "E406", f"'{stage.span.text}' has no genotypes of {locus.name}.", stage.span, _usage(expr.name)
        )
    copies = _copies(ctx, locus, allele, ctx.graph.position(index))
    every_copy = ctx.graph.const(2) * terms.total(ctx)
    return Value(terms.total(ctx, copies * terms.value.node) / every_copy)
