"""Arrows with `inheriting`: who mates with whom, and which genotypes their offspring have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import limits
from ..diagnostics import fault, too_large
from ..nodes import Node
from ..program import Flow
from ..spec import Axis
from ..syntax import tree as s
from . import spatial
from .arguments import bind
from .arithmetic import number, pure
from .context import Context, Levels
from .ends import stock_keys
from .genetics import Mating
from .indexing import plain_name
from .rates import Move, carried, check_amount
from .reductions import terms_of
from .scope import TO, Scope


def loci_of(ctx: Context, arrow: s.Arrow) -> list[Axis]:
    loci = [ctx.spec.axes[name] for name in dict.fromkeys(call.name for call in arrow.inheriting)]
    for end in (arrow.source, arrow.target):
        for locus in loci:
            if locus.name not in stock_keys(ctx, end.name):
                mend = f"Declare it with the locus: stage {end.name}[{locus.name}]"
                raise fault("E406", f"'{end.name}' has no genotypes of {locus.name}.", end.span, mend)
    return loci


def inherit(
    ctx: Context, arrow: s.Arrow, moves: list[Move], amounts: list[Node]
) -> Iterator[tuple[Move, str, Node, list[Flow]]]:
    """Each class of offspring: one of the moves that make it, its label, its number, and the flows into
    it.
    """
    loci = loci_of(ctx, arrow)
    names, keys = [locus.name for locus in loci], stock_keys(ctx, arrow.target.name)
    # Classes that the offspring keep, such as species, mate apart. Those that they do not keep mate together.
    named = {name.name for name in s.names_in(*arrow.target.items)} if arrow.target.items else set()
    apart = [
        key
        for key in keys
        if key not in names and all(move.levels[key] == move.scope.levels[key] for move in moves)
    ]
    apart = [
        key for key in apart if key in stock_keys(ctx, arrow.source.name) and ctx.axis(key).kind != "locus"
    ]
    apart = [key for key in apart if not named & set(ctx.axis(key).levels)]
    groups: dict[Levels, list[tuple[Move, Node]]] = {}
    for move, amount in zip(moves, amounts, strict=True):
        groups.setdefault(tuple(move.levels[key] for key in apart), []).append((move, amount))
    for levels, group in groups.items():
        moment = group[0][0].scope.moment
        scope = Scope(moment, {**moment.turn, **dict(zip(apart, levels, strict=True))})
        mating, fathers = _settings(ctx, arrow, loci, scope)
        pollen = mating.pollen(
            _fathers(ctx, fathers, names, scope) if fathers else _by_genotype(ctx, group, names)
        )
        broods: dict[Levels, list[tuple[Move, Node]]] = {}
        for move, amount in group:
            broods.setdefault(tuple(move.levels.values()), []).append((move, amount))
        for brood in broods.values():
            first = brood[0][0]
            shares = [
                (move, mating.offspring({_genotype(move.scope, names): move.rate * move.scale}, pollen))
                for move, _ in brood
            ]
            for genotype, amount in mating.offspring(_by_genotype(ctx, brood, names), pollen).items():
                at = {**first.levels, **dict(zip(names, genotype, strict=True))}
                target = ctx.label(arrow.target.name, keys, [at[key] for key in keys])
                flows = [
                    Flow(arrow, move.source, target, each[genotype], each[genotype]) for move, each in shares
                ]
                # What disperses is the offspring, so its own genotype is the current one.
                inner = replace(
                    first.scope, levels={**scope.levels, **at, **{TO + key: at[key] for key in at}}
                )
                yield replace(first, scope=inner), target, amount, flows


def _genotype(scope: Scope, names: Sequence[str]) -> Levels:
    return tuple({**scope.levels, **(scope.summing or {})}[name] for name in names)


def _by_genotype(ctx: Context, group: list[tuple[Move, Node]], names: Sequence[str]) -> dict[Levels, Node]:
    amounts: dict[Levels, list[Node]] = {}
    for move, amount in group:
        amounts.setdefault(_genotype(move.scope, names), []).append(amount)
    return {genotype: ctx.graph.total(parts) for genotype, parts in amounts.items()}


def _fathers(ctx: Context, expr: s.Expr, names: Sequence[str], scope: Scope) -> dict[Levels, Node]:
    terms, ranged = terms_of(ctx, s.Argument(expr.span, expr), scope)
    if missing := [name for name in names if (name, None) not in ranged]:
        raise fault(
            "E406",
            f"These fathers have no genotypes of {missing[0]}.",
            expr.span,
            "Name a stage that has them.",
        )
    amounts: dict[Levels, list[Node]] = {}
    for inner, value, _ in terms:
        if all(scope.levels.get(key, level) == level for key, level in (inner.summing or {}).items()):
            amount = carried(ctx, ctx.graph.one, value.node, expr.span, "number of fathers", inner, None)
            amounts.setdefault(_genotype(inner, names), []).append(amount)
    return {genotype: ctx.graph.total(parts) for genotype, parts in amounts.items()}


def _settings(ctx: Context, arrow: s.Arrow, loci: list[Axis], scope: Scope) -> tuple[Mating, s.Expr | None]:
    size = 1
    for locus in loci:
        size *= len(locus.pairs) * len(locus.alleles) ** 2
    if size > limits.TERMS:
        raise too_large("kinds of mating", limits.TERMS, arrow.span, "Use fewer loci or alleles.")

    def share(expr: s.Expr | None, subject: str) -> Node:
        if expr is None:
            return ctx.graph.zero
        node = pure(number(ctx, expr, scope), expr, "a share")
        check_amount(ctx, node, expr.span, subject)
        if any(value > 1 for value in ctx.known(node) or []):
            raise fault(
                "E406", f"The {subject} is more than 1.", expr.span, "Write a share, such as 0.9 or 90%."
            )
        outside = ctx.graph.apply("or", ctx.graph.apply("lt", node, 0), ctx.graph.apply("lt", 1, node))
        return ctx.unless(outside, node)

    mutation: dict[str, Node] = {}
    shared: dict[str, s.Expr] = {}
    for call in arrow.inheriting:
        bound = bind(call, [], ["mutation", "selfing", "pollen", "fathers"])
        mutation[call.name] = share(bound.pop("mutation", None), "mutation rate")
        for name, expr in bound.items():
            if shared.setdefault(name, expr).span.text != expr.span.text:
                raise fault("E406", f"'{name}' is the same for all loci.", expr.span, "Give it once.")
    wind = plain_name(shared["pollen"]) if "pollen" in shared else None
    if wind is not None and ctx.spec.kind_of(wind) != "coupling":
        raise fault(
            "E406",
            "Pollen travels by a coupling.",
            shared["pollen"].span,
            "Write 'pollen via wind', and declare: coupling wind = …",
        )

    def spread(amount: Node) -> Node:
        return spatial.couple(ctx, wind, amount, scope) if wind else amount

    return Mating(
        loci, list(mutation.values()), share(shared.get("selfing"), "share of selfing"), spread
    ), shared.get("fathers")
