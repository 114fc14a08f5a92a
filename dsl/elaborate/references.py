"""Gives a name in a formula its value, at the levels that its brackets and its surroundings choose."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ..diagnostics import fault
from ..ir import spellings, written
from ..ir.classes import Classes
from ..ir.nodes import Node
from ..ir.program import Alias
from ..resolve.names import is_letter
from ..spec import PATCH, Axis
from ..syntax import tree as s
from ..units import BARE
from ..vocabulary import CELL_NAMES
from .arithmetic import in_declared_unit
from .context import Context
from .definitions import keys_of, note_read, read
from .indexing import declared_keys, plain_name, selection, shifted, sort_items
from .levels import among, level_in, level_value, mix, on_axis, picked
from .lists import Layers, Piece
from .scope import TO, Scope, Unbound, Value, axis_name
from .space import cell_value, patch_value


def reference(ctx: Context, expr: s.Name, scope: Scope) -> Value:
    name, spec = expr.name, ctx.spec
    if not expr.items:
        if name in scope.arguments:
            return scope.arguments[name]
        if scope.expecting and name in scope.expecting.positions:
            return level_value(ctx, scope.expecting, scope.expecting.positions[name])
    if name in spec.axes and not expr.items:
        return _axis_value(ctx, spec.axes[name], expr, scope)
    if name in spec.definitions and name not in scope.arguments:
        return _declared(ctx, spec.definitions[name], expr, scope)
    if expr.items:
        raise fault("E401", f"'{name}' has no dimensions.", expr.span, "Remove the square brackets.")
    if name in scope.letters:
        key, position = scope.letters[name]
        return level_value(ctx, ctx.axis(key), position).spelt(spellings.Letter(name))
    return _undeclared(ctx, expr, scope)


def _undeclared(ctx: Context, expr: s.Name, scope: Scope) -> Value:
    name, graph = expr.name, ctx.graph
    if name == s.REST:
        if scope.rest is None:
            mend = "Use it in the rate of a transition, as in: seeds -> seeds : rest"
            raise fault("E304", "'rest' has no meaning here.", expr.span, mend)
        return Value(scope.rest, BARE)
    if name in (s.DEAD, s.OUTSIDE):
        raise fault(
            "E204",
            f"'{name}' is the end of an arrow, not a number.",
            expr.span,
            "To count them, add a stage.",
        )
    for axis in ctx.spec.axes.values():
        if name in axis.positions:
            return level_value(ctx, axis, axis.positions[name])
    if name == "step":
        return Value(graph.zero if scope.moment.is_before_steps else graph.apply("step")).written(
            written.Builtin(name)
        )
    if name in ("pi", "π"):
        return Value(graph.const(math.pi)).written(written.Builtin("pi"))
    if name in CELL_NAMES and ctx.space:
        return cell_value(ctx, name).written(written.Builtin(name))
    if is_letter(name) and scope.summing is not None:
        raise Unbound(expr.span, "", frozenset(), name)
    raise fault("E201", f"'{name}' has no value here.", expr.span, f"Declare it: parameter {name} = …")


def _axis_value(ctx: Context, axis: Axis, expr: s.Name, scope: Scope) -> Value:
    if scope.summing and axis.name in scope.summing:
        return level_value(ctx, axis, scope.summing[axis.name])
    if axis.name in scope.levels:
        return level_value(ctx, axis, scope.levels[axis.name])
    if axis.kind != "factor":
        raise Unbound(expr.span, axis.name, frozenset([axis.name]))
    if axis.name in ctx.spec.definitions:
        level = _declared(ctx, ctx.spec.definitions[axis.name], s.Name(expr.span, axis.name), scope)
        ctx.name(level.node, Alias(Classes(axis.name)))
        return level
    if axis.name == PATCH and ctx.space and ctx.space.patches:
        return patch_value(ctx, axis).written(written.Builtin(PATCH))
    return level_value(ctx, axis, 0).written(written.Unscheduled(axis))


def _declared(ctx: Context, definition: s.Definition, expr: s.Name, scope: Scope) -> Value:
    name, kind = definition.name, definition.kind
    if kind in ("function", "coupling", "summary"):
        mend = "Use it in another summary, or in 'expect'." if kind == "summary" else f"Write {name}(…)."
        raise fault("E204", f"'{name}' is a {kind}, which has no value here.", expr.span, mend)
    if scope.defining and scope.defining.name == name and (kind != "stage" or scope.defining.previous):
        return _replaced(ctx, scope.defining, expr, scope)
    keys = keys_of(ctx, definition, scope.moment, expr.span)
    if kind not in ("stage", "state") or scope.moment.kind == "start":
        return at_levels(
            ctx, expr, keys, scope, lambda positions: read(ctx, definition, positions, scope, expr.span)
        )
    if expr.items and not ctx.stock_keys(name) and keys:
        mend = (
            f"Write 'if {keys[0]} is … then {name} else 0', or landscape_mean({name} where {keys[0]} is …)."
        )
        raise fault("E401", f"'{name}' is one number in each cell, so it takes no brackets.", expr.span, mend)
    keys = ctx.stock_keys(name)
    if name in scope.moment.empty and scope.moment.kind == "phase":
        message = (
            f"'{name}' is always empty at the start of the phase '{scope.moment.phase_name}', where this is "
            "read."
        )
        ctx.findings.add(
            "W307", message, expr.span, "Read it in a later phase, after the arrows that fill it."
        )

    def stock(positions: Sequence[Node]) -> Value:
        own = dict(zip(ctx.indices(keys), positions, strict=True))
        node = ctx.graph.at(scope.moment.stocks[name], own)
        note_read(scope, name, own, node)
        form = written.StockReference(name, tuple(own), tuple(positions), scope.moment.when)
        return Value(node.written(form), ctx.stock_units[name])

    return at_levels(ctx, expr, keys, scope, stock, is_stage=kind == "stage")


def _replaced(ctx: Context, defining: s.Definition, expr: s.Name, scope: Scope) -> Value:
    """In a scenario's `f = f / 2`, the second f is the value that it had before."""
    if (previous := defining.previous) is None:
        raise fault(
            "E203", f"'{expr.name}' is defined by itself.", expr.span, "For last step's value, use a 'state'."
        )

    def earlier(keys: Sequence[str], inner: Scope) -> Value:
        layers = Layers(ctx, keys, inner)
        pieces = [
            Piece(rows, in_declared_unit(ctx, previous, value)) for rows, value in layers.pieces(previous)
        ]
        return layers.joined(pieces, expr.span)

    if not previous.items:
        return earlier(list(scope.levels), scope).spelt(spellings.Earlier(expr.name))
    keys = declared_keys(ctx, previous)

    def earlier_at(positions: Sequence[Node]) -> Value:
        for at, position in enumerate(positions):
            if position.depends:
                axis = ctx.axis(keys[at])
                levels = map(ctx.graph.const, range(len(axis.levels)))
                options = [earlier_at([*positions[:at], level, *positions[at + 1 :]]) for level in levels]
                value = picked(ctx, position, options, expr.span)
                return value.written(written.Picked(axis, position, value.node.args[1:]))
        own = {**ctx.turn_levels(scope.moment), **dict(zip(keys, positions, strict=True))}
        return earlier(keys, Scope(scope.moment, own, aligned=True))

    def spelt_at(positions: Sequence[Node]) -> Value:
        return earlier_at(positions).spelt(spellings.Earlier(expr.name, ctx.indices(keys), tuple(positions)))

    return at_levels(ctx, expr, keys, scope, spelt_at)


def at_levels(
    ctx: Context,
    expr: s.Name,
    keys: Sequence[str],
    scope: Scope,
    read_at: Callable[[Sequence[Node]], Value],
    is_stage: bool = False,
) -> Value:
    """What `read_at` gives for the positions that a name's brackets and its surroundings choose."""
    if not keys and not expr.items:
        return read_at(())
    items = sort_items(ctx, expr.name, keys, expr.items, scope)
    together = frozenset(keys)
    chosen = [_level(ctx, expr, key, items.get(key, []), scope, together, is_stage) for key in keys]
    brackets = spellings.Brackets(tuple(_typed_letter(items.get(key), scope) for key in keys))

    def completed(positions: tuple[Node, ...]) -> Value:
        if len(positions) == len(chosen):
            return read_at(positions).spelt(brackets)
        level = chosen[len(positions)]
        if isinstance(level, Node):
            return completed((*positions, level))
        if level.weights is not None:
            options = [completed((*positions, ctx.graph.const(at))) for at in range(len(level.weights))]
            return mix(ctx, level.weights, options, expr.span)
        value = completed((*positions, level.node))
        return among(ctx, lambda nodes: nodes[0], [value], expr.span, level.doubt) if level.doubt else value

    return completed(())


def _typed_letter(items: list[s.Expr] | None, scope: Scope) -> str | None:
    if not items:
        return None
    return word if (word := plain_name(items[0])) in scope.letters else ""


def _level(
    ctx: Context,
    expr: s.Name,
    key: str,
    items: list[s.Expr],
    scope: Scope,
    together: frozenset[str],
    is_stage: bool,
) -> Node | Value:
    axis = ctx.axis(key)
    item = items[0] if items else None
    word = plain_name(item) if item else ""
    if len(items) > 1 or isinstance(item, s.Range):
        if scope.summing is None and key not in scope.over:
            raise fault(
                "E401", f"'{expr.span.text}' is several numbers.", expr.span, f"Write sum({expr.span.text})."
            )
        level = _implied(ctx, expr, key, scope, together, False, summed=True)
        assert isinstance(level, Node)
        if any(
            isinstance(own, s.Range) and axis.name in {name.name for name in s.names_in(own)} for own in items
        ):
            message = (
                f"In '{expr.span.text}', '{axis.name}' is each level that is added, not the current one."
            )
            mend = f"For the sum up to the current level, write running_sum({expr.name} over {axis.name})."
            ctx.findings.add("W308", message, expr.span, mend)
        scope.selected.append(test := selection(ctx, key, items, scope).holds(level))
        ctx.conditions.append((test, True))
        return level
    side = next((part.mark for part in expr.items if isinstance(part, s.Marked) and part.value is item), "")
    if side == "to" and word == key and TO + key in scope.levels:
        return scope.levels[TO + key]
    is_paired = TO + key in together or key in scope.over or (item is None and scope.summing is not None)
    if key in scope.two_sided and (item is None or word == key) and not side and not is_paired:
        mend = f"Write {expr.name}[from {key}] or {expr.name}[to {key}]."
        raise fault(
            "E402", f"'{expr.name}' could be taken at the {key} of either end of the arrow.", expr.span, mend
        )
    if item is None:
        return _implied(ctx, expr, key, scope, together, is_stage)
    if word in axis.positions:
        return ctx.graph.const(axis.positions[word])
    if word == axis.name:
        return _named(ctx, expr, key, scope, together)
    if isinstance(item, s.Marked):
        level = _named(ctx, expr, key, scope, together)
        if isinstance(level, Value):
            raise fault(
                "E401", f"A factor has no '{item.mark}' level.", item.span, "For last step's, use a 'state'."
            )
        return shifted(ctx, item, key, level)
    if word in scope.letters:
        return _letter(ctx, item, word, axis, scope)
    if (
        word
        and ctx.spec.kind_of(word) not in ("factor", "let")
        and is_letter(word)
        and word not in scope.arguments
        and (word not in ctx.spec.definitions or not axis.numbers)
    ):
        raise Unbound(expr.span, key, together, word)
    return level_in(ctx, item, axis, scope)


def _letter(ctx: Context, item: s.Expr, letter: str, axis: Axis, scope: Scope) -> Node:
    key, level = scope.letters[letter]
    if axis_name(key) != axis.name:
        message = f"'{letter}' stands for a level of {axis_name(key)}, but one of {axis.name} is needed here."
        raise fault(
            "E401", message, item.span, f"Say which it is where it first appears: [{axis.name} = {letter}]"
        )
    return level


def _named(ctx: Context, expr: s.Name, key: str, scope: Scope, together: frozenset[str]) -> Node | Value:
    """`g[depth]` is at the current depth, even inside a sum."""
    current = key if key in scope.levels else axis_name(key)
    if current not in scope.levels:
        return _implied(ctx, expr, key, scope, together, False)
    if scope.summing and current in scope.summing and current not in scope.over:
        message = f"In this sum, {current} is both the current one and the one that is added over."
        raise fault(
            "E402", message, expr.span, f"Take this out of the sum, or end the sum with 'over {current}'."
        )
    return scope.levels[current]


def _implied(
    ctx: Context,
    expr: s.Name,
    key: str,
    scope: Scope,
    together: frozenset[str],
    is_stage: bool,
    summed: bool = False,
) -> Node | Value:
    axis = ctx.axis(key)
    if scope.summing and key in scope.summing:
        return scope.summing[key]
    if key in scope.over:
        return scope.levels[key]
    if axis.kind == "factor" and key == axis.name and not summed:
        return on_axis(ctx, _axis_value(ctx, axis, expr, scope), axis, expr.span)
    if is_stage and scope.summing is None and not scope.aligned:
        message = f"'{expr.span.text}' could be the total, or the number at one {axis.name}."
        chosen = ", ".join([*(item.span.text for item in expr.items), axis.name])
        raise fault("E402", message, expr.span, f"Write sum({expr.span.text}) or {expr.name}[{chosen}].")
    if key in scope.levels and scope.summing is None:
        return scope.levels[key]
    raise Unbound(expr.span, key, together)
