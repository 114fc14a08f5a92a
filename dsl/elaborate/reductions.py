"""Sums, means, extremes, running sums and searches over dimensions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce as fold
from itertools import count

import numpy as np

from ..diagnostics import fault, listed
from ..ir import spellings, written
from ..ir.evaluator import constant_array
from ..ir.indices import Axes, Index, index_over, joined
from ..ir.nodes import Node
from ..ir.program import Read
from ..resolve.names import is_letter
from ..syntax import tree as s
from .arguments import bind
from .arithmetic import branch, condition, connect, number
from .context import Context
from .contraction import summed
from .indexing import declared_keys, plain_name
from .levels import among, level_value
from .lint.formulas import warn_of_both_ends
from .scope import Scope, Unbound, Value, axis_name

# What is ranged over: the key of an axis, and the letter that stands for it, if any.
Ranged = tuple[str, str | None]


@dataclass(frozen=True)
class Terms:
    """A formula with an index for each thing that it ranges over. Only elements where `test` holds count."""

    indices: Mapping[Ranged, Index]
    value: Value
    test: Value | None
    scope: Scope
    # In a repeated phase the levels selected may differ by turn, so the terms are printed over every level.
    unnarrowed: Terms | None = None

    @property
    def over(self) -> Axes:
        return tuple(self.indices.values())

    def counted(self, ctx: Context, node: Node | None = None) -> Node:
        """The terms, or other values for them, with 0 for those that do not count."""
        node = node or self.value.node
        return branch(ctx, self.test, node, ctx.graph.zero) if self.test else node

    def total(self, ctx: Context, node: Node | None = None) -> Node:
        """The sum of the terms, or of other values for them."""
        total = summed(self.counted(ctx, node), self.over, self.scope.moment.stocks.values())
        if not self.over:
            return self.counted(ctx, node)
        return total.written(self.form("sum", node))

    def form(self, name: str, node: Node | None = None) -> written.Reduction:
        if self.unnarrowed and node is None:
            return self.unnarrowed.form(name)
        return written.Reduction(
            name, self.over, node or self.value.node, self.test.node if self.test else None
        )


def reduce(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    value = _reduce(ctx, expr, replace(scope, reads={}))
    if not value.axis and not scope.arguments:
        scope.reads[expr.span.text] = Read(None, (expr.span.text,), value.node.plain)
    over = tuple(name.name for name in expr.arguments[0].over)
    return value.spelt(spellings.Over(over)) if over else value


def _reduce(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    if expr.name == "first":
        return _first(ctx, expr, scope)
    bind(expr, ["x"], clauses=True)
    argument = expr.arguments[0]
    if expr.name == "running_sum":
        return _running_sum(ctx, expr, argument, scope)
    terms = terms_of(ctx, argument, scope)
    if not terms.indices and not _is_whole_stage(ctx, expr, argument):
        mend = (
            "A dimension named in square brackets stays at its current level. Remove it, or add 'over' and "
            "its name."
        )
        if expr.name in ("min", "max"):
            mend = f"Give it two values, as in {expr.name}(a, b), or one that has a dimension."
        raise fault("E402", f"This {expr.name} has no dimension to range over.", expr.span, mend)
    implied = [key for key, letter in terms.indices if letter is None and not argument.over]
    warn_of_both_ends(ctx, expr, implied, terms.value.node, scope)
    graph, unit = ctx.graph, terms.value.unit
    counts = terms.test.node.plain if terms.test else graph.one
    if expr.name == "sum":
        return Value(terms.total(ctx), unit)
    if expr.name == "mean":
        node = terms.total(ctx) / graph.sum(counts, terms.over)
    elif counts.depends or ctx.first_known(graph.sum(counts, terms.over), lambda selected: selected == 0):
        mend = "Let it select by level, as in 'where age > 1', or use 'if' inside."
        raise fault("E205", f"The 'where' of a {expr.name} must select fixed levels.", expr.span, mend)
    else:
        node = graph.apply(f"{expr.name}_over", terms.value.node.plain, counts, data=terms.over)
    return Value(node.written(terms.form(expr.name)), unit)


def _is_whole_stage(ctx: Context, expr: s.Call, argument: s.Argument) -> bool:
    """sum(plants) is harmless where plants has no classes, and so is sum(seeds[top])."""
    value = argument.value
    if expr.name != "sum" or not isinstance(value, s.Name):
        return False
    by_factor = (
        not value.items
        and ctx.spec.kind_of(value.name) not in ("stage", "state")
        and ctx.keys.get(value.name)
    )
    return not by_factor and not any(found.name in ctx.spec.axes for found in s.names_in(*value.items))


def terms_of(ctx: Context, argument: s.Argument, scope: Scope, narrow: bool = True) -> Terms:
    """The formula at every level of what it ranges over: the dimensions after `over`, or else all left open.

    With `narrow`, each index runs over no more levels than the formula's square brackets select.
    """
    ranged: list[Ranged] = [(_dimension(ctx, name), None) for name in argument.over]
    groups: list[frozenset[str]] = []
    while True:
        try:
            terms = _terms(ctx, argument, _new_indices(ctx, ranged, scope), scope)
            break
        except Unbound as unbound:
            found = (unbound.key or _key_of_letter(ctx, argument, unbound), unbound.letter)
            if argument.over or found in ranged:
                raise
            ranged.append(found)
            groups.append(unbound.together)
    _require_one_meaning(ctx, argument, ranged, groups)
    has_turn = any(key in ctx.turn_axes for key in scope.levels)
    unnarrowed = _tested(ctx, terms, terms.scope.selected) if has_turn and terms.scope.selected else None
    if narrow and terms.scope.selected:
        indices = {own: _narrowed(index, terms.scope.selected) for own, index in terms.indices.items()}
        terms = _terms(ctx, argument, indices, scope)
    selected = [test for test in terms.scope.selected if not constant_array(test).all()]
    return replace(_tested(ctx, terms, selected), unnarrowed=unnarrowed)


def _tested(ctx: Context, terms: Terms, selected: Sequence[Node]) -> Terms:
    """The terms, counting only where these selections hold too."""
    tests = [*map(Value, selected), *([terms.test] if terms.test else [])]
    return replace(terms, test=fold(lambda a, b: connect(ctx, "and", a, b), tests) if tests else None)


def _require_one_meaning(
    ctx: Context, argument: s.Argument, ranged: Sequence[Ranged], groups: Sequence[frozenset[str]]
) -> None:
    keys = {key for key, letter in ranged if letter is None}
    together = [*groups, *(set(ctx.keys.get(name.name, ())) for name in s.names_in(argument))]
    if len(groups) > 1 and not any(keys <= group for group in together):
        names = sorted(map(axis_name, keys))
        message = f"This would range over {listed(names)}, which no one name in it has together."
        mend = f"Say which: end it with 'over {' and '.join(names)}', or only one."
        raise fault("E402", message, argument.span, mend)


def _new_indices(ctx: Context, ranged: Sequence[Ranged], scope: Scope) -> dict[Ranged, Index]:
    """An index for each, which nothing around the sum is using: the dimension's own, if that is free."""
    around = joined(scope.indices, *(test.axes for test, _ in ctx.conditions))
    taken = {(index.name, index.role) for index in around}
    indices = {}
    for key, letter in ranged:
        index, depths = ctx.index(key), count(1)
        while (index.name, index.role) in taken:
            index = index_over(index.axis, f"sum {next(depths)}")
        taken.add((index.name, index.role))
        indices[key, letter] = index
    return indices


def _narrowed(index: Index, selected: Sequence[Node]) -> Index:
    chosen = np.ones(index.size, dtype=bool)
    for test in selected:
        if test.axes == (index,):
            chosen &= constant_array(test) != 0
    return index_over(index.axis, index.role, np.flatnonzero(chosen).tolist()) if chosen.any() else index


def _key_of_letter(ctx: Context, argument: s.Argument, unbound: Unbound) -> str:
    """For a letter that is used as a number before it is used in brackets."""
    for name in s.names_in(argument):
        definition = ctx.spec.definitions.get(name.name)
        keys = declared_keys(ctx, definition) if definition and definition.kind != "function" else ()
        if len(keys) == 1 and unbound.letter in [plain_name(item) for item in name.items]:
            return keys[0]
    mend = "Use the name of its dimension instead."
    raise fault("E201", f"'{unbound.letter}' is not declared.", argument.span, mend)


def _dimension(ctx: Context, name: s.Name) -> str:
    if name.name not in ctx.spec.axes:
        mend = "A letter needs no 'over'." if is_letter(name.name) else "Name a dimension after 'over'."
        raise fault("E401", f"'{name.name}' is not a dimension.", name.span, mend)
    return name.name


def _terms(ctx: Context, argument: s.Argument, indices: Mapping[Ranged, Index], scope: Scope) -> Terms:
    positions = {own: ctx.graph.position(index) for own, index in indices.items()}
    plain = {key: position for (key, letter), position in positions.items() if letter is None}
    if argument.over:
        inner = replace(
            scope,
            levels={**scope.levels, **plain},
            summing=None if scope.summing is None else {**scope.summing, **plain},
            over=scope.over | set(plain),
            aligned=True,
            selected=[],
        )
    else:
        letters = {letter: (key, position) for (key, letter), position in positions.items() if letter}
        inner = replace(
            scope,
            levels={**scope.levels, **(scope.summing or {})},
            summing=plain,
            over=frozenset(),
            letters={**scope.letters, **letters},
            selected=[],
        )
    with ctx.only_where():
        test = condition(ctx, argument.where, inner) if argument.where else None
        with ctx.only_where(test.node if test else None):
            return Terms(indices, number(ctx, argument.value, inner), test, inner)


def _running_sum(ctx: Context, expr: s.Call, argument: s.Argument, scope: Scope) -> Value:
    if not argument.over:
        if ("running over", expr) not in ctx.cache:
            alone = replace(scope, levels=ctx.turn_levels(scope.moment), summing=None)
            ctx.cache["running over", expr] = [key for key, _ in terms_of(ctx, argument, alone).indices]
        argument = replace(
            argument, over=tuple(s.Name(expr.span, key) for key in ctx.cache["running over", expr])
        )
    if len(argument.over) != 1:
        mend = "Write: running_sum(warmth over day)"
        raise fault("E402", "A running sum goes along one dimension.", expr.span, mend)
    key = _dimension(ctx, argument.over[0])
    current = scope.levels if scope.summing is None else scope.summing
    if key not in current:
        raise Unbound(expr.span, key, frozenset([key]))
    terms = terms_of(ctx, argument, scope, narrow=False)
    totals = ctx.graph.apply("running_sum", terms.counted(ctx).plain, data=terms.over)
    form = replace(terms.form("running_sum"), last=current[key])
    return Value(ctx.graph.at(totals, {terms.over[0]: current[key]}).written(form), terms.value.unit)


def _first(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """first(day where emerged > 90%, otherwise = 92)"""
    bound = bind(expr, ["dimension"], ["otherwise"], clauses=True)
    graph, argument = ctx.graph, expr.arguments[0]
    if plain_name(argument.value) not in ctx.spec.axes or argument.where is None:
        mend = "Write: first(day where emerged > 90%)"
        raise fault("E205", "'first' takes a dimension and a condition.", expr.span, mend)
    assert isinstance(argument.value, s.Name)
    axis = ctx.spec.axes[argument.value.name]
    if "otherwise" in bound:
        otherwise = ctx.value(bound["otherwise"], replace(scope, expecting=axis))
    elif axis.numbers:
        otherwise = Value(graph.apply("nan"))
    else:
        otherwise = replace(level_value(ctx, axis, 0), doubt=graph.one)
    if "otherwise" not in bound and scope.defining:
        ctx.searches.add(scope.defining.name)
    nothing = s.Number(argument.span, graph.zero.data, "0")
    terms = terms_of(ctx, replace(argument, value=nothing, name=None, over=(argument.value,)), scope, False)
    (index,), test = terms.over, terms.test
    assert test is not None
    # The search stops where the condition holds, or where it cannot be told.
    stops = graph.apply(
        "or",
        graph.apply("ne", test.node.plain, 0) if test.is_blend else test.node.plain,
        test.doubt or graph.zero,
    )
    passed = graph.sum(graph.apply("eq", graph.apply("running_sum", stops.plain, data=(index,)), 0), (index,))
    position = graph.apply("min", passed, index.size - 1)
    is_found = graph.apply("lt", passed, index.size)
    found = among(
        ctx,
        lambda nodes: graph.apply("select", is_found, *nodes),
        [level_value(ctx, axis, position), otherwise],
        expr.span,
        test.doubt and graph.at(test.doubt, {index: position}),
    )
    form = terms.form("first", level_value(ctx, axis, graph.position(index)).node)
    return found.written(replace(form, otherwise=otherwise.node if "otherwise" in bound else None))
