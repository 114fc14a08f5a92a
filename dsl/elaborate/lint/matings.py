"""Parents that never cross, and loci that never segregate."""

from __future__ import annotations

from collections.abc import Mapping

from ...ir.classes import Classes
from ...ir.evaluator import constant_array
from ...ir.program import Arrow
from ...syntax import tree as s
from ..context import Context
from ..indexing import sort_items
from ..scope import Scope


def warn_of_matings(ctx: Context, arrows: Mapping[s.Arrow, Arrow], scope: Scope) -> None:
    """For the arrows of one phase, each with its record."""
    earlier: list[s.Arrow] = []
    for arrow, record in arrows.items():
        if record.inheritance is None:
            continue
        _warn_of_clonal_locus(ctx, arrow, scope)
        if record.inheritance.fathers is not None:
            continue
        shares_out = any(isinstance(item, s.Marked) and item.mark == "to" for item in arrow.target.items)
        if shares_out and arrow.source.items:
            message = f"Only '{arrow.source.span.text}' are the fathers here."
            mend = "For two sexes, name them: inheriting …(fathers = adults[male])"
            ctx.findings.add("W310", message, arrow.span, mend)
        elif other := next((own for own in earlier if _never_cross(ctx, arrows[own], record)), None):
            _warn_of_separate(ctx, arrow, other.source)
        earlier.append(arrow)


def _warn_of_separate(ctx: Context, arrow: s.Arrow, other: s.Name) -> None:
    own = arrow.source
    fathers = f"{other.name} + {own.name}"
    if own.name == other.name:
        levels = dict.fromkeys(item.span.text for item in (*other.items, *own.items))
        fathers = f"{own.name}[{', '.join(levels)}]"
    message = f"'{own.span.text}' and '{other.span.text}' never cross with each other."
    ctx.findings.add("W310", message, arrow.span, f"If they do, give both arrows: fathers = {fathers}")


def _never_cross(ctx: Context, first: Arrow, second: Arrow) -> bool:
    """Whether two arrows have separate parents, which are not kept apart on purpose as species are."""
    if first.source.name != second.source.name:
        return True
    if all(own.inheritance and (ctx.known(own.inheritance.selfing) == 1).all() for own in (first, second)):
        return False
    parents = _told_apart_by(first.source, second.source)
    return bool(parents) and not parents & _told_apart_by(first.target, second.target)


def _told_apart_by(first: Classes, second: Classes) -> set[str]:
    """The dimensions on which two sets of classes share no level."""
    one, other = (
        {
            index.name: set(constant_array(position).ravel().tolist())
            for index, position in own.by_index.items()
        }
        for own in (first, second)
    )
    return {name for name in one.keys() & other.keys() if one[name].isdisjoint(other[name])}


def _warn_of_clonal_locus(ctx: Context, arrow: s.Arrow, scope: Scope) -> None:
    """Naming the locus in the target's brackets says that the offspring's genotype is as meant."""
    keys, inherited = ctx.stock_keys(arrow.target.name), [call.name for call in arrow.inheriting]
    named = sort_items(ctx, arrow.target.name, keys, arrow.target.items, scope)
    for key in keys:
        if ctx.axis(key).kind == "locus" and key not in inherited and key not in named:
            message = f"'{key}' is not inherited here, so at that locus offspring are clones of their mother."
            mend = (
                f"Write 'inheriting {' and '.join([*inherited, key])}'. "
                f"If clones are meant, put {key} in the target's brackets."
            )
            ctx.findings.add("W310", message, arrow.inheriting[-1].span, mend)
