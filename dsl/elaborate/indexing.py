"""Reads what is in square brackets: which axis each item is about, and which levels it means."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..diagnostics import fault, listed
from ..ir import written
from ..ir.indices import index_over
from ..ir.nodes import Node
from ..resolve.names import is_letter
from ..spec import Axis
from ..syntax import tree as s
from .context import Context
from .levels import fixed_level
from .scope import TO, Scope, axis_name


def declared_keys(ctx: Context, definition: s.Definition) -> tuple[str, ...]:
    keys: list[str] = []
    for item in definition.items:
        inner = item.value if isinstance(item, s.Marked) and item.mark in ("from", "to") else item
        if not isinstance(inner, s.Name) or inner.name not in ctx.spec.axes or inner.items:
            mend = (
                "A declaration lists dimensions in its brackets, as in seeds[depth]. Its values come after =."
            )
            raise fault("E401", f"'{item.span.text}' is not a dimension.", item.span, mend)
        key = TO + inner.name if isinstance(item, s.Marked) and item.mark == "to" else inner.name
        if key in keys or (key.startswith(TO) and definition.kind in ("stage", "state")):
            mend = f"For a table of moves, write: parameter moves[{inner.name} -> {inner.name}]"
            raise fault("E401", f"'{definition.name}' cannot have {inner.name} twice.", item.span, mend)
        keys.append(key)
    return tuple(keys)


def unmarked(item: s.Expr) -> s.Expr:
    return item.value if isinstance(item, s.Marked) and item.mark in ("from", "to", "=") else item


def plain_name(item: s.Syntax) -> str:
    return item.name if isinstance(item, s.Name) and not item.items else ""


def sort_items(
    ctx: Context, name: str, keys: Sequence[str], items: Sequence[s.Expr], scope: Scope
) -> dict[str, list[s.Expr]]:
    """The items for each axis. They may come in any order wherever that leaves no doubt."""
    if not items:
        return {}
    identity = (
        "items",
        items,
        tuple(keys),
        tuple((letter, key) for letter, (key, _) in scope.letters.items()),
    )
    if (found := ctx.cache.get(identity)) is None:
        found = ctx.cache[identity] = _sort(ctx, name, keys, items, scope)
    return dict(found)


def _sort(
    ctx: Context, name: str, keys: Sequence[str], items: Sequence[s.Expr], scope: Scope
) -> dict[str, list[s.Expr]]:
    if not keys:
        raise fault("E401", f"'{name}' has no dimensions.", items[0].span, "Remove the square brackets.")
    fitting = [_fitting_keys(ctx, name, keys, item, scope) for item in items]
    found: dict[str, list[s.Expr]] = {}
    for position in sorted(range(len(items)), key=lambda at: len(fitting[at])):
        item, options = items[position], fitting[position]
        if len(options) > 1:
            free = [key for key in options if key not in found]
            if len(items) == len(keys) and keys[position] in free:
                options = [keys[position]]
            elif len(free) == 1 or (
                free and is_letter(plain_name(item) or "_") and not _is_level(ctx, item, free)
            ):
                options = free[:1]
            else:
                mend = f"Name it: {name}[{axis_name(options[0])} = {item.span.text}]"
                message = f"'{item.span.text}' could be about {listed(map(axis_name, options), last='or')}."
                raise fault("E402", message, item.span, mend)
        found.setdefault(options[0], []).append(unmarked(item))
    return found


def _is_level(ctx: Context, item: s.Expr, keys: Sequence[str]) -> bool:
    return any(plain_name(item) in ctx.axis(key).positions for key in keys)


def _fitting_keys(ctx: Context, name: str, keys: Sequence[str], item: s.Expr, scope: Scope) -> list[str]:
    mark = item.mark if isinstance(item, s.Marked) else ""
    paired = {axis_name(key) for key in keys if key.startswith(TO)}
    if mark in ("from", "to") and paired:
        keys = [key for key in keys if key.startswith(TO) == (mark == "to")]
    inner = unmarked(item)
    word = plain_name(inner)
    mentioned = {found.name for found in s.names_in(inner) if not found.items}
    mentioned |= {axis_name(scope.letters[letter][0]) for letter in mentioned & set(scope.letters)}
    if isinstance(item, s.Marked) and item.axis:
        word, mentioned = item.axis, {item.axis}
    fitting = [key for key in keys if word in ctx.axis(key).positions]
    fitting = fitting or [key for key in keys if axis_name(key) in mentioned]
    if not fitting and (word in ctx.spec.axes or mark == "="):
        levels = set(ctx.spec.axes[word].levels) if ctx.spec.kind_of(word) == "factor" else {""}
        if not (fitting := [key for key in keys if levels <= set(ctx.axis(key).levels)]):
            mend = f"It has {listed(dict.fromkeys(map(axis_name, keys)))}."
            raise fault("E401", f"'{name}' has no dimension '{word}'.", item.span, mend)
    if not fitting and not (word and is_letter(word)):
        fitting = [key for key in keys if ctx.axis(key).numbers]
    fitting = fitting or list(keys)
    if mark == "from":
        fitting = [key for key in fitting if key in paired] or fitting
    if any(TO + key in fitting for key in fitting):
        message = f"'{name}' is a from-to table, and '{item.span.text}' does not say which it is."
        raise fault("E402", message, item.span, f"Write 'from {item.span.text}' or 'to {item.span.text}'.")
    return fitting


@dataclass(frozen=True)
class Selection:
    """The levels that names, numbers and ranges pick out, as ranges of positions with their ends."""

    axis: Axis
    ranges: tuple[tuple[Node, Node], ...]

    @property
    def varies(self) -> bool:
        """Whether it depends on the current level of some dimension, as `1..age` does."""
        return any(end.axes for ends in self.ranges for end in ends)

    @property
    def levels(self) -> list[int]:
        """Every position that it may pick out."""
        if self.varies:
            return list(range(len(self.axis.levels)))
        runs = (range(int(low.plain.data), int(high.plain.data) + 1) for low, high in self.ranges)
        return list(dict.fromkeys(level for run in runs for level in run))

    def holds(self, position: Node) -> Node:
        """Whether a position is among those picked out."""
        graph, at = position.graph, position.plain
        test = graph.zero
        for low, high in self.ranges:
            inside = graph.apply("and", graph.apply("le", low.plain, at), graph.apply("le", at, high.plain))
            test = graph.apply("or", test, inside)
        return test.written(written.Among(self.axis, position, self.ranges))

    def position(self, role: str) -> Node:
        """A position that runs over the levels: a constant, if there is only one."""
        graph, levels = self.ranges[0][0].graph, self.levels
        return (
            graph.const(levels[0])
            if len(levels) == 1
            else graph.position(index_over(self.axis, role, levels))
        )


def selection(ctx: Context, key: str, items: Sequence[s.Expr], scope: Scope) -> Selection:
    axis, ranges = ctx.axis(key), []
    for item in items:
        if isinstance(item, s.Range):
            low, high = (fixed_level(ctx, end, axis, scope) for end in (item.low, item.high))
            if ctx.first_known(low - high, lambda gaps: gaps > 0):
                raise fault("E401", "This range runs backwards.", item.span, "Put its first level first.")
        elif plain_name(item) == axis.name:
            low, high = ctx.graph.zero, ctx.graph.const(len(axis.levels) - 1)
        else:
            low = high = fixed_level(ctx, item, axis, scope)
        ranges.append((low, high))
    return Selection(axis, tuple(ranges))


def listed_levels(ctx: Context, key: str, items: Sequence[s.Expr], scope: Scope) -> list[int]:
    return selection(ctx, key, items, scope).levels


def shifted(ctx: Context, item: s.Marked, key: str, position: Node) -> Node:
    """`next age` or `previous age`. The last class keeps its own, and so does the first."""
    graph, axis = ctx.graph, ctx.axis(key)
    if plain_name(item.value) != axis.name:
        raise fault(
            "E401", f"'{item.mark}' goes before a dimension.", item.span, f"Write: {item.mark} {axis.name}"
        )
    if item.mark == "next":
        return graph.apply("min", position.plain + 1, len(axis.levels) - 1).written(
            written.Shifted(axis, position, 1)
        )
    return graph.apply("max", position.plain - 1, 0).written(written.Shifted(axis, position, -1))
