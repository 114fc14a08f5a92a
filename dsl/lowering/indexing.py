"""Reads what is in square brackets: which axis each item is about, and which levels it means."""

from __future__ import annotations

from collections.abc import Sequence

from ..diagnostics import Span, fault, listed
from ..resolve.names import is_letter
from ..syntax import tree as s
from .context import Context, Levels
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
        key = TO * (isinstance(item, s.Marked) and item.mark == "to") + inner.name
        if key in keys or (key.startswith(TO) and definition.kind in ("stage", "state")):
            mend = f"For a table of moves, write: parameter moves[{inner.name} -> {inner.name}]"
            raise fault("E401", f"'{definition.name}' cannot have {inner.name} twice.", item.span, mend)
        keys.append(key)
    return tuple(keys)


def unmarked(item: s.Expr) -> s.Expr:
    return item.value if isinstance(item, s.Marked) and item.mark in ("from", "to", "=") else item


def plain_name(item: s.Expr) -> str:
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
    if mark in ("from", "to") and any(key.startswith(TO) for key in keys):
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
    if any(TO + key in fitting for key in fitting):
        message = f"'{name}' is a from-to table, and '{item.span.text}' does not say which it is."
        raise fault("E402", message, item.span, f"Write 'from {item.span.text}' or 'to {item.span.text}'.")
    return fitting


def listed_levels(ctx: Context, key: str, items: Sequence[s.Expr], scope: Scope) -> list[int]:
    """The levels that names, numbers and ranges pick out."""
    axis, levels = ctx.axis(key), list[int]()
    for item in items:
        if isinstance(item, s.Range):
            low, high = (fixed_level(ctx, end, axis, scope) for end in (item.low, item.high))
            if low > high:
                raise fault("E401", "This range runs backwards.", item.span, "Put its first level first.")
            levels += range(low, high + 1)
        elif plain_name(item) == axis.name:
            levels += range(len(axis.levels))
        else:
            levels.append(fixed_level(ctx, item, axis, scope))
    return list(dict.fromkeys(levels))


def shifted(ctx: Context, item: s.Marked, key: str, level: int) -> int:
    """`next age` or `previous age`. The last class keeps its own, and so does the first."""
    if plain_name(item.value) != axis_name(key):
        raise fault(
            "E401",
            f"'{item.mark}' goes before a dimension.",
            item.span,
            f"Write: {item.mark} {axis_name(key)}",
        )
    return min(max(level + (1 if item.mark == "next" else -1), 0), len(ctx.axis(key).levels) - 1)


def covers(ctx: Context, definition: s.Definition, keys: Sequence[str], scope: Scope) -> bool:
    """Whether a scenario's change, such as `g[top] = 0.3`, applies at the current levels."""
    chosen = sort_items(ctx, definition.name, keys, definition.only, scope)
    return all(scope.levels[key] in listed_levels(ctx, key, items, scope) for key, items in chosen.items())


def entry_at(
    ctx: Context, listing: s.ListOf, name: str, keys: Sequence[str], scope: Scope
) -> tuple[s.Expr | None, tuple[str, ...]]:
    """The entry of a list or table at the current levels, and the axes that are still open within it."""
    identity = ("entries", listing, tuple(keys))
    if (found := ctx.cache.get(identity)) is None:
        found = ctx.cache[identity] = _entries(ctx, listing, name, keys, scope)
    used, entries, otherwise = found
    entry = entries.get(tuple(scope.levels[key] for key in used), otherwise)
    return entry, tuple(key for key in keys if key not in used)


def _entries(
    ctx: Context, listing: s.ListOf, name: str, keys: Sequence[str], scope: Scope
) -> tuple[Sequence[str], dict[Levels, s.Expr], s.Expr | None]:
    if not keys:
        mend = f"Declare what the values are for: {name}[depth] = […]. For grouping, use round brackets."
        raise fault("E403", f"'{name}' has no dimension for this list.", listing.span, mend)
    labelled = [entry for entry in listing.entries if entry.keys]
    if not labelled:
        _check_unlabelled(ctx, listing, keys)
        return keys[:1], {(at,): entry.value for at, entry in enumerate(listing.entries)}, None
    if len(labelled) < len(listing.entries):
        raise fault(
            "E403", "Only some of these values have labels.", listing.span, "Label all of them, or none."
        )
    defaults = [entry for entry in labelled if plain_name(entry.keys[0]) == "else"]
    sorted_entries = [
        (entry, sort_items(ctx, name, keys, entry.keys, scope)) for entry in labelled if entry not in defaults
    ]
    used = [key for key in keys if any(key in chosen for _, chosen in sorted_entries)]
    entries: dict[Levels, s.Expr] = {}
    for entry, chosen in sorted_entries:
        places: list[Levels] = [()]
        for key in used:
            levels = (
                listed_levels(ctx, key, chosen[key], scope)
                if key in chosen
                else range(len(ctx.axis(key).levels))
            )
            places = [(*place, level) for place in places for level in levels]
        for place in places:
            if place in entries:
                raise fault(
                    "E403", f"{ctx.label(name, used, place)} is given twice.", entry.span, "Keep one value."
                )
            entries[place] = entry.value
    return used, entries, defaults[-1].value if defaults else None


def _check_unlabelled(ctx: Context, listing: s.ListOf, keys: Sequence[str]) -> None:
    axis, span = ctx.axis(keys[0]), listing.span
    if any(key.startswith(TO) for key in keys):
        mend = "Write it as a table, with headings such as 'from top' and rows such as 'to top'."
        raise fault("E403", "A from-to table needs labels, to say which way it is read.", span, mend)
    if len(listing.entries) != len(axis.levels):
        raise wrong_length(len(listing.entries), axis.name, axis.levels, span)


def wrong_length(count: int, name: str, levels: Sequence[str], span: Span) -> Exception:
    message = f"There are {count} values here, but {name} has {len(levels)} levels."
    return fault("E403", message, span, f"Give one for each of {listed(levels)}. Decimals take a point: 0.5.")
