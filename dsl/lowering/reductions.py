"""Sums, means, extremes, running sums and searches over dimensions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from ..diagnostics import fault, listed
from ..nodes import Node
from ..resolve.names import is_letter
from ..syntax import tree as s
from ..vocabulary import MATHEMATICS
from .arguments import bind
from .arithmetic import alike, branch, condition, number
from .context import Context
from .indexing import declared_keys, plain_name
from .levels import among, level_value
from .scope import LeftOut, OutOfRange, Scope, Unbound, Value, axis_name

# What is ranged over: the key of an axis, and the letter that stands for it, if any.
Ranged = tuple[str, str | None]
Term = tuple[Scope, Value, Value | None]
# Calls that read no level beyond those that their own text names.
_CLOSED = ("sum", "mean", "min", "max", *MATHEMATICS)


def fold(ctx: Context, op: str, nodes: Sequence[Node]) -> Node:
    result = nodes[0]
    for node in nodes[1:]:
        result = ctx.graph.apply(op, result, node)
    return result


def reduce(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """Worked out once for all the classes of an arrow that it does not tell apart."""
    if expr.name == "running_sum" or scope.summing is not None or scope.arguments or scope.rest:
        return _reduce(ctx, expr, scope)
    if (mentioned := ctx.cache.get(("mentions", expr))) is None:
        parts = list(s.walk(expr))
        is_open = any(
            getattr(part, "over", ()) or (isinstance(part, s.Call) and part.name not in _CLOSED)
            for part in parts
        )
        mentioned = ctx.cache["mentions", expr] = (
            {""} if is_open else {getattr(part, "name", None) for part in parts}
        )
    current = [*scope.levels.items(), *scope.letters.items()]
    relevant = [
        (key, level)
        for key, level in current
        if mentioned & {"", axis_name(key)} or ctx.spec.kind_of(key) == "factor"
    ]
    identity = ("reduced", expr, scope.moment, scope.defining, *relevant)
    if identity not in ctx.cache:
        ctx.cache[identity] = _reduce(ctx, expr, replace(scope, reads={}))
    value: Value = ctx.cache[identity]
    if not value.axis:
        scope.reads[expr.span.text] = value.node
    return value


def _reduce(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    if expr.name == "first":
        return _first(ctx, expr, scope)
    bind(expr, ["x"], clauses=True)
    argument = expr.arguments[0]
    if expr.name == "running_sum":
        return _running_sum(ctx, expr, argument, scope)
    terms, ranged = terms_of(ctx, argument, scope)
    if not ranged and not _is_whole_stage(ctx, expr, argument):
        mend = (
            "A dimension named in square brackets stays at its current level. Remove it, or add 'over' and "
            "its name."
        )
        if expr.name in ("min", "max"):
            mend = f"Give it two values, as in {expr.name}(a, b), or one that has a dimension."
        raise fault("E402", f"This {expr.name} has no dimension to range over.", expr.span, mend)
    nodes, unit = alike([value for _, value, _ in terms], [argument.value] * len(terms), expr.span)
    graph, tests = ctx.graph, [test or Value(ctx.graph.one) for _, _, test in terms]
    if expr.name in ("sum", "mean"):
        total = graph.total(
            branch(ctx, test, node, graph.zero) for test, node in zip(tests, nodes, strict=True)
        )
        return Value(total if expr.name == "sum" else total / graph.total(test.node for test in tests), unit)
    if any(test.node.op != "const" for test in tests) or not any(test.node.data for test in tests):
        mend = "Let it select by level, as in 'where age > 1', or use 'if' inside."
        raise fault("E205", f"The 'where' of a {expr.name} must select fixed levels.", expr.span, mend)
    return Value(
        fold(ctx, expr.name, [node for test, node in zip(tests, nodes, strict=True) if test.node.data]), unit
    )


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


def terms_of(ctx: Context, argument: s.Argument, scope: Scope) -> tuple[list[Term], list[Ranged]]:
    """The formula at every level of what it ranges over: the dimensions after `over`, or else all left
    open.
    """
    ranged: list[Ranged] = [(_dimension(ctx, name), None) for name in argument.over]
    groups: list[frozenset[str]] = []
    while True:
        try:
            terms = _terms(ctx, argument, ranged, scope)
            break
        except Unbound as unbound:
            found = (unbound.key or _key_of_letter(ctx, argument, unbound), unbound.letter)
            if argument.over or found in ranged:
                raise
            ranged.append(found)
            groups.append(unbound.together)
    unlettered = {key for key, letter in ranged if letter is None}
    if (
        len(groups) > 1
        and not any(unlettered <= group for group in groups)
        and not _one_name_has(ctx, argument, unlettered)
    ):
        names = sorted(map(axis_name, unlettered))
        message = f"This would range over {listed(names)}, which no one name in it has together."
        raise fault(
            "E402",
            message,
            argument.span,
            f"Say which: end it with 'over {' and '.join(names)}', or only one.",
        )
    return terms, ranged


def _one_name_has(ctx: Context, argument: s.Argument, keys: set[str]) -> bool:
    return any(keys <= set(ctx.keys.get(name.name, ())) for name in s.names_in(argument))


def _key_of_letter(ctx: Context, argument: s.Argument, unbound: Unbound) -> str:
    """For a letter that is used as a number before it is used in brackets."""
    for name in s.names_in(argument):
        definition = ctx.spec.definitions.get(name.name)
        keys = declared_keys(ctx, definition) if definition and definition.kind != "function" else ()
        if len(keys) == 1 and unbound.letter in [plain_name(item) for item in name.items]:
            return keys[0]
    raise fault(
        "E201",
        f"'{unbound.letter}' is not declared.",
        argument.span,
        "Use the name of its dimension instead.",
    )


def _dimension(ctx: Context, name: s.Name) -> str:
    if name.name not in ctx.spec.axes:
        mend = "A letter needs no 'over'." if is_letter(name.name) else "Name a dimension after 'over'."
        raise fault("E401", f"'{name.name}' is not a dimension.", name.span, mend)
    return name.name


def _terms(ctx: Context, argument: s.Argument, ranged: list[Ranged], scope: Scope) -> list[Term]:
    terms = []
    for levels in ctx.every([key for key, _ in ranged], argument.span):
        plain = {key: level for (key, letter), level in zip(ranged, levels, strict=True) if letter is None}
        if argument.over:
            summing = None if scope.summing is None else {**scope.summing, **plain}
            inner = replace(
                scope,
                levels={**scope.levels, **plain},
                summing=summing,
                over=scope.over | set(plain),
                aligned=True,
            )
        else:
            letters = {
                letter: (key, level) for (key, letter), level in zip(ranged, levels, strict=True) if letter
            }
            outer = {**scope.levels, **(scope.summing or {})}
            inner = replace(
                scope, levels=outer, summing=plain, over=frozenset(), letters={**scope.letters, **letters}
            )
        try:
            test = condition(ctx, argument.where, inner) if argument.where else None
            terms.append((inner, _wanted(ctx, argument.value, inner, test, is_first=not any(levels)), test))
        except LeftOut:
            continue
    return terms


def _wanted(ctx: Context, expr: s.Expr, scope: Scope, test: Value | None, is_first: bool) -> Value:
    """A term that is ruled out is worked out only when it is the first, to find what it ranges over."""
    if test is None or not test.node.equals(0):
        return number(ctx, expr, scope)
    with suppress(OutOfRange):
        if is_first:
            return number(ctx, expr, scope)
    return Value(ctx.graph.zero)


def _running_sum(ctx: Context, expr: s.Call, argument: s.Argument, scope: Scope) -> Value:
    if not argument.over:
        if ("running over", expr) not in ctx.cache:
            ranged = terms_of(ctx, argument, replace(scope, levels=scope.moment.turn, summing=None))[1]
            ctx.cache["running over", expr] = [key for key, _ in ranged]
        argument = replace(
            argument, over=tuple(s.Name(expr.span, key) for key in ctx.cache["running over", expr])
        )
    if len(argument.over) != 1:
        raise fault(
            "E402",
            "A running sum goes along one dimension.",
            expr.span,
            "Write: running_sum(warmth over day)",
        )
    key = _dimension(ctx, argument.over[0])
    current = {**scope.levels, **(scope.summing or {})}
    if key not in (scope.levels if scope.summing is None else scope.summing):
        raise Unbound(expr.span, key, frozenset([key]))
    position = current.pop(key)
    identity = (
        "running",
        expr,
        scope.moment,
        *current.items(),
        *scope.letters.items(),
        *scope.arguments.items(),
    )
    if identity not in ctx.cache:
        terms = terms_of(ctx, argument, scope)[0]
        nodes, unit = alike([value for _, value, _ in terms], [argument.value] * len(terms), expr.span)
        counted = [
            branch(ctx, test, node, ctx.graph.zero) if test else node
            for node, (_, _, test) in zip(nodes, terms, strict=True)
        ]
        ctx.cache[identity] = [Value(total, unit) for total in accumulate(counted)]
    totals: list[Value] = ctx.cache[identity]
    return totals[position]


def _first(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    """first(day where emerged > 90%, otherwise = 92)"""
    bound = bind(expr, ["dimension"], ["otherwise"], clauses=True)
    argument = expr.arguments[0]
    if plain_name(argument.value) not in ctx.spec.axes or argument.where is None:
        raise fault(
            "E205",
            "'first' takes a dimension and a condition.",
            expr.span,
            "Write: first(day where emerged > 90%)",
        )
    assert isinstance(argument.value, s.Name)
    axis = ctx.spec.axes[argument.value.name]
    search = s.Argument(
        argument.span,
        s.Number(argument.span, ctx.graph.zero.data, "0"),
        None,
        (argument.value,),
        argument.where,
    )
    if "otherwise" in bound:
        found = ctx.value(bound["otherwise"], replace(scope, expecting=axis))
    elif axis.numbers:
        found = Value(ctx.graph.apply("nan"))
    else:
        found = replace(level_value(ctx, axis, 0), doubt=ctx.graph.one)
    for inner, _, test in reversed(terms_of(ctx, search, scope)[0]):
        assert test is not None
        found = among(
            ctx,
            _selector(test),
            [level_value(ctx, axis, inner.levels[axis.name]), found],
            expr.span,
            test.doubt,
        )
    return found


def _selector(test: Value) -> Callable[[list[Node]], Node]:
    return lambda nodes: test.node.graph.apply("select", test.node, *nodes)
