"""The classes that the end of an arrow stands for."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..diagnostics import fault
from ..ir import indices as roles
from ..ir.classes import Classes
from ..ir.indices import index_over
from ..ir.nodes import Node
from ..resolve.names import is_letter
from ..syntax import tree as s
from .context import Context
from .indexing import Selection, plain_name, selection, shifted, sort_items
from .levels import fixed_level
from .scope import TO, Scope


def source(ctx: Context, end: s.Name, scope: Scope, statement: s.Statement) -> tuple[Classes, Scope]:
    """The classes that a statement acts on, with a scope in which their levels are the current ones."""
    keys = ctx.stock_keys(end.name)
    items = sort_items(ctx, end.name, keys, end.items, scope)
    letters = {key: _letter(ctx, key, items.get(key, []), statement) for key in keys}
    at = {}
    for key in keys:
        if key in scope.moment.turn and (key not in items or plain_name(items[key][0]) == key):
            at[key] = scope.levels[key]
        elif key not in items or letters[key] is not None:
            at[key] = ctx.graph.position(ctx.index(key))
        else:
            at[key] = selection(ctx, key, items[key], scope).position("")
    bound = {letter: (key, at[key]) for key, letter in letters.items() if letter}
    classes = Classes(end.name, ctx.indices(keys), tuple(at.values()))
    return classes, replace(scope, levels={**scope.levels, **at}, letters=bound)


def target(
    ctx: Context, arrow: s.Arrow, scope: Scope, inherited: Collection[str]
) -> tuple[Classes, Scope, Node | None]:
    """The classes that an arrow leads to, apart from what inheritance settles, and the scope of its rate.

    Where a range of targets depends on the source, as `1..age` does, a condition says which are reached.
    """
    end = arrow.target
    items = sort_items(ctx, end.name, ctx.stock_keys(end.name), end.items, scope)
    if clash := [key for key in inherited if key in items and plain_name(items[key][0]) != key]:
        message = f"Inheritance decides the offspring's {clash[0]}."
        raise fault("E406", message, items[clash[0]][0].span, "Remove it from the square brackets.")
    keys = [key for key in ctx.stock_keys(end.name) if key not in inherited]
    _check_kept_levels(ctx, arrow, items, keys, scope)
    two_sided = _two_sided(ctx, arrow)
    letters = {key: _letter(ctx, key, items.get(key, []), arrow) for key in keys}
    at, is_reached = {}, None
    for key in keys:
        found = _target_position(ctx, end, key, items.get(key, []), letters[key], scope)
        at[key] = found if isinstance(found, Node) else found.position(roles.TO)
        if isinstance(found, Selection) and found.varies:
            holds = found.holds(at[key])
            is_reached = holds if is_reached is None else ctx.graph.apply("and", is_reached, holds)
    bound = {letter: (key, at[key]) for key, letter in letters.items() if letter}
    current = {**at, **scope.levels, **{TO + key: position for key, position in at.items()}}
    inner = replace(scope, levels=current, letters={**bound, **scope.letters}, two_sided=two_sided, reads={})
    return Classes(end.name, ctx.indices(keys), tuple(at.values())), inner, is_reached


def _check_kept_levels(
    ctx: Context, arrow: s.Arrow, items: dict[str, list[s.Expr]], keys: Sequence[str], scope: Scope
) -> None:
    """In `adults[female] => young`, the young could be daughters or of either sex."""
    source, target = arrow.source, arrow.target
    chosen = sort_items(ctx, source.name, ctx.stock_keys(source.name), source.items, scope)
    for key in [key for key in keys if key in ctx.stock_keys(source.name) and key not in scope.moment.turn]:
        is_selected = key in chosen and plain_name(chosen[key][0]) not in (key, *scope.letters)
        is_unsaid = key not in items and arrow.is_reproduction
        first = ctx.axis(key).levels[0]
        if is_selected and (is_unsaid or key in map(plain_name, target.items)):
            mend = f"Name one, as in {target.name}[{first}], or write [to {key}] for every one."
            mend += "" if arrow.is_reproduction else f" For the same {key}, leave it out."
            raise fault(
                "E402", f"This could be every {key}, or that of '{source.span.text}'.", target.span, mend
            )
        if is_unsaid and key in _ageing(ctx):
            mend = (
                f"Newborns usually start at the first: {target.name}[{first}]. If it is meant, write [{key}]."
            )
            ctx.findings.add(
                "W308", f"These offspring are born at the {key} of their parent.", target.span, mend
            )


def _two_sided(ctx: Context, arrow: s.Arrow) -> frozenset[str]:
    """A transition that reads a from-to table says where things go, so its other names are the source's."""
    ends = {
        plain_name(item.value)
        for item in arrow.target.items
        if isinstance(item, s.Marked) and item.mark == "to"
    }
    if not (ends := ends.intersection(ctx.stock_keys(arrow.source.name))) or arrow.is_reproduction:
        return frozenset(ends)
    read = [ctx.spec.definitions.get(name.name) for name in s.names_in(arrow.rate)]
    parts = [*s.walk(arrow.rate), *(item for definition in read if definition for item in definition.items)]
    return (
        frozenset()
        if any(isinstance(part, s.Marked) and part.mark == "to" for part in parts)
        else frozenset(ends)
    )


def _ageing(ctx: Context) -> set[str]:
    """The dimensions that individuals move along with `next`."""
    if "ageing" not in ctx.cache:
        items = [item for phase in ctx.spec.phases for arrow in phase.arrows for item in arrow.target.items]
        ctx.cache["ageing"] = {
            plain_name(item.value) for item in items if isinstance(item, s.Marked) and item.mark == "next"
        }
    return set(ctx.cache["ageing"])


def _target_position(
    ctx: Context, end: s.Name, key: str, items: list[s.Expr], letter: str | None, scope: Scope
) -> Node | Selection:
    axis, item = ctx.axis(key), items[0] if items else None
    if letter is not None and letter in scope.letters:
        if scope.letters[letter][0] != key:
            raise fault(
                "E401",
                f"'{letter}' is not a level of {key}.",
                end.span,
                f"Write [{key} = {letter}] at both ends.",
            )
        return scope.letters[letter][1]
    is_any = any(
        isinstance(mark, s.Marked) and mark.mark == "to" and mark.value is item for mark in end.items
    )
    if letter is not None or (
        item is not None and plain_name(item) == key and (is_any or key not in scope.levels)
    ):
        return ctx.graph.position(index_over(axis, roles.TO))
    if item is None or isinstance(item, s.Marked) or plain_name(item) == key:
        if key not in scope.levels:
            mend = (
                f"Name one, as in {end.name}[{axis.levels[0]}], or write {end.name}[{key}] and give a rate "
                "for each."
            )
            raise fault(
                "E401", f"Nothing says which {key} of '{end.name}' this arrow leads to.", end.span, mend
            )
        return shifted(ctx, item, key, scope.levels[key]) if isinstance(item, s.Marked) else scope.levels[key]
    if len(items) == 1 and not isinstance(item, s.Range):
        return fixed_level(ctx, item, axis, scope)
    return selection(ctx, key, items, scope)


def _letter(ctx: Context, key: str, items: Sequence[s.Expr], statement: s.Statement) -> str | None:
    """The letter that stands for any level here. It must be used again, or it is more likely a slip."""
    word = plain_name(items[0]) if len(items) == 1 else ""
    if not word or not is_letter(word) or word in ctx.axis(key).positions or word in ctx.spec.axes:
        return None
    identity = ("letter", items[0])
    if identity not in ctx.cache:
        names = s.names_in(statement)
        is_declared = word in ctx.spec.definitions
        pool = s.names_in(*(item for name in names for item in name.items)) if is_declared else names
        is_reused = sum(name.name == word for name in pool) > 1
        if is_declared and ctx.axis(key).numbers and is_reused:
            message = f"'{word}' could be any level of {key}, or the {ctx.spec.kind_of(word)} '{word}'."
            raise fault(
                "E402",
                message,
                items[0].span,
                "For any level, use another letter. For the value, use a longer name.",
            )
        if not is_reused and not (is_declared and ctx.axis(key).numbers):
            raise fault(
                "E401",
                f"'{word}' is not a level of {key}.",
                items[0].span,
                f"For every level, write [{key}].",
            )
        ctx.cache[identity] = word if is_reused else None
    letter: str | None = ctx.cache[identity]
    return letter
