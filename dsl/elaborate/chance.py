"""Random draws, built from standard ones so that scenarios which differ in a mean still share their luck."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from .. import units
from ..diagnostics import ModelError, Span, fault, listed
from ..ir import written
from ..ir.classes import Class, Classes, Phrase, wordings
from ..ir.evaluator import in_full
from ..ir.nodes import CELL, TIME, Node, Stream
from ..ir.program import ROUNDING, Held, Mark
from ..spec import Axis
from ..syntax import tree as s
from .arguments import bind, refuse_clauses
from .arithmetic import alike, difference, number, pure
from .context import Context
from .scope import Scope, Value

DRAW_SETTINGS = {
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "uniform": ("low", "high"),
    "uniform_integer": ("low", "high"),
    "beta": ("a", "b"),
    "gamma": ("shape", "scale"),
}


@dataclass(frozen=True)
class _Source:
    ctx: Context
    expr: s.Draw
    classes: Classes
    each: frozenset[str]
    has_cells: bool

    @property
    def each_step(self) -> bool:
        return "step" in self.each

    @property
    def by_field(self) -> bool:
        return self.has_cells and "field" in self.each

    def standard(self, op: str) -> Node:
        """A uniform or normal draw. It is made for all of a name's levels, whichever formulas they have."""
        ctx, own = self.ctx, self.classes
        positions = [
            position if index.name in ctx.turn_axes else ctx.graph.position(index)
            for index, position in own.by_index.items()
        ]
        every = Classes(own.name, own.indices, tuple(positions))
        draws = ctx.graph.apply(op, data=ctx.stream((every,), self.each_step, self.has_cells))
        return ctx.graph.at(draws, own.by_index)

    def shaped(self, op: str, *settings: Node) -> Node:
        """A draw with settings. Levels that another formula is for leave their streams to that one."""
        stream = self.ctx.stream((self.classes,), self.each_step, self.has_cells)
        names = tuple(
            name if is_read else "" for name, is_read in zip(stream.names, self.is_read, strict=True)
        )
        return self.ctx.graph.apply(op, *(node.plain for node in settings), data=replace(stream, names=names))

    @property
    def is_read(self) -> list[bool]:
        """For each class in order, whether this draw is the one for it."""
        own = self.classes.axes
        axes, is_read = self.ctx.among_read(own, np.ones(self.classes.numbers().shape, dtype=bool))
        found: list[bool] = is_read.any(axis=tuple(range(len(own), len(axes)))).ravel().tolist()
        return found

    def take(self, op: str, *settings: Node) -> Node:
        node = self.shaped(op, *settings) if settings else self.standard(op)
        return self.ctx.graph.apply("by_field", node) if self.by_field else node

    def require(self, rule: str, *conditions: Node) -> Node:
        """Where the settings break the rule. That is a fault at once if it is certain."""
        graph, valid = self.ctx.graph, self.ctx.graph.one
        for holds in conditions:
            valid = graph.apply("and", valid, holds)
        if self.ctx.first_known(valid, lambda values: values == 0):
            raise fault(
                "E405", f"In {self.expr.distribution.name}(…), {rule}.", self.expr.span, "Correct its values."
            )
        return graph.apply("not", valid)


def rounded(ctx: Context, node: Node, name: Phrase) -> Node:
    """floor(x + U), whose mean is x. `name` is that of its stream."""
    if node.equals(0):
        return node
    if not ctx.wants("chance"):
        ctx.hold(Held("rounding", "Nothing is rounded at random."))
        return node
    return up_or_down(ctx, node.plain, replace(ctx.stream(("round ", *name)), is_rounding=True))


def up_or_down(ctx: Context, node: Node, stream: Stream) -> Node:
    """A whole number on either side of the node. A class that is always empty needs no draw."""
    graph = ctx.graph
    whole = graph.apply("floor", node + graph.apply("uniform", data=stream))
    return graph.apply("select", ctx.zeros_of(node), 0, whole) if node.axes else whole


def draw(ctx: Context, expr: s.Draw, classes: Classes, scope: Scope) -> Value:
    source = _source(ctx, expr, classes)
    inner = replace(scope, expecting=None)
    if expr.distribution.name in ("categorical", "shares"):
        value = _level(source, scope.expecting, inner)
    else:
        value = _number(source, inner)
    if not source.each_step and value.node.depends & TIME:
        mend = "Add 'and step' after 'each', or use settings that stay the same."
        raise fault(
            "E405", f"'{classes.label}' is drawn once a run, but its settings change.", expr.span, mend
        )
    return value


def _source(ctx: Context, expr: s.Draw, classes: Classes) -> _Source:
    each = {"step" if word == ctx.spec.step.word else word for word in expr.each or ("step",)}
    each = {{"patch": "cell", "replicate": "run"}.get(word, word) for word in each}
    if each - {"step", "run", "cell", "field"} or {"step", "run"} <= each or {"cell", "field"} <= each:
        mend = (
            "Write 'each step', 'each run', 'each cell' or 'each field', or two, as in 'each cell and step'."
        )
        raise fault("E405", f"A draw cannot be made 'each {' and '.join(expr.each)}'.", expr.span, mend)
    is_spatial = bool(each & {"cell", "field"})
    if expr.distribution.name == "shares" and not is_spatial:
        mend = "Add 'each cell' or 'each field'. For chances rather than exact shares, use categorical(…)."
        raise fault("E405", "Exact shares are given to cells or fields.", expr.span, mend)
    if "field" in each and ctx.space and not ctx.space.has_fields:
        raise fault("E407", "This model has no fields.", expr.span, "Add a line such as: fields 20 of 2 x 2")
    has_cells = is_spatial and ctx.space is not None and ctx.wants("space")
    return _Source(ctx, expr, classes, frozenset(each if "step" in each else {*each, "run"}), has_cells)


def _number(source: _Source, scope: Scope) -> Value:
    ctx, call = source.ctx, source.expr.distribution
    apply, name = ctx.graph.apply, call.name
    by_moments = name in ("lognormal", "beta", "gamma") and any(
        item.name in ("mean", "sd") for item in call.arguments
    )
    names = ("mean", "sd") if by_moments else DRAW_SETTINGS[name]
    bound = bind(call, names)
    exprs = [bound[key] for key in names]
    values = [number(ctx, expr, scope) for expr in exprs]
    if name == "gamma" and not by_moments:
        (first, second), unit = (pure(values[0], exprs[0], "a shape"), values[1].node), values[1].unit
    else:
        (first, second), unit = alike(values, exprs, call.span)
    form = written.Drawn(name, dict(zip(names, (first, second), strict=True)), source.each)
    first, second = first.plain, second.plain
    invalid = is_certain = ctx.graph.zero
    given = first
    if by_moments:
        rule = "the mean must be above 0, and the sd cannot be negative"
        invalid = source.require(rule, apply("lt", 0, first), apply("le", 0, second))
        if not ctx.bounds.within(is_zero := apply("eq", second, 0), 0, 0):
            # With no spread the draw is its mean; a tiny one keeps the settings sound meanwhile.
            is_certain, second = is_zero, apply("select", is_zero, first * 1e-9, second)
        first, second = _from_moments(name, first, second)
    match name:
        case "normal" | "lognormal":
            wrong = source.require("the spread cannot be negative", apply("le", 0, second))
            node, mean = first + second * source.take("normal"), first
            if name == "lognormal":
                node, mean = apply("exp", node), apply("exp", first + second * second / 2)
                unit = unit if by_moments else units.UNKNOWN
        case "uniform":
            wrong = source.require("the lower end comes first", apply("le", first, second))
            node, mean = first + (second - first) * source.take("uniform"), (first + second) / 2
        case "uniform_integer":
            whole = [apply("eq", apply("floor", end), end) for end in (first, second)]
            wrong = source.require(
                "the ends are whole numbers, the lower first", apply("le", first, second), *whole
            )
            node = first + apply("floor", (second - first + 1) * source.take("uniform"))
            mean = apply("floor", (first + second + 1) / 2)
        case _:
            rule = "the sd is too large for that mean" if by_moments else "both values must be above 0"
            wrong = source.require(rule, apply("lt", 0, first), apply("lt", 0, second))
            node = (
                source.take("beta", first, second) if name == "beta" else second * source.take("gamma", first)
            )
            mean = first / (first + second) if name == "beta" else first * second
    if not ctx.wants("chance"):
        detail = ", rounded to a whole number" if name == "uniform_integer" else ""
        # A lognormal's mean is none of its settings, and often a surprise.
        if name == "lognormal" and not by_moments and not source.classes.indices and mean.is_fixed:
            detail = f", {ctx.known(mean)[0]:.4g}"
        ctx.hold(Held("mean", f"'{source.classes.name}' is held at its mean{detail}."), mean)
        node = mean
        if name == "uniform_integer" and source.each_step:
            mark = Mark("drawn", Class(source.classes.name))
            node = ctx.graph.node("tag", (ctx.graph.spread(mean.plain, ()),), mark)
            ctx.drawn[node] = first.plain, second.plain
    node = ctx.unless(apply("or", invalid, wrong), apply("select", is_certain, given, node))
    return Value(node.written(form), unit)


def _from_moments(name: str, mean: Node, sd: Node) -> tuple[Node, Node]:
    apply, variance = mean.graph.apply, sd * sd
    if name == "gamma":
        return mean * mean / variance, variance / mean
    if name == "beta":
        size = mean * (1 - mean) / variance - 1
        return mean * size, (1 - mean) * size
    spread = apply("log", variance / (mean * mean) + 1)
    return apply("log", mean) - spread / 2, apply("sqrt", spread)


def _level(source: _Source, axis: Axis | None, scope: Scope) -> Value:
    ctx, call = source.ctx, source.expr.distribution
    graph = ctx.graph
    if axis is None:
        mend = (
            f"Declare 'factor crop = wheat, legume', then 'schedule crop ~ {call.name}(wheat: 70%, legume: "
            "30%)'."
        )
        raise fault("E405", f"{call.name}(…) chooses the level of a factor.", call.span, mend)
    shares = _shares(ctx, call, axis, scope)
    form = written.Drawn(call.name, dict(zip(axis.levels, shares, strict=True)), source.each)
    shares = [share.plain for share in shares]
    gap = graph.apply("abs", graph.total(shares) - 1)
    sound = [graph.apply("le", gap, ROUNDING), *(graph.apply("le", -ROUNDING, share) for share in shares)]
    invalid = source.require("the shares must add up to 100%, with none negative", *sound)
    doubt = None if ctx.bounds.within(invalid, 0, 0) else invalid
    is_exact, weights = call.name == "shares", None
    if is_exact and any(share.depends & CELL for share in shares):
        raise fault(
            "E405", "Exact shares are the same in every cell.", call.span, "Use categorical(…) instead."
        )
    if not ctx.wants("chance") and source.each_step:
        for label in wordings((source.classes,), source.classes.axes):
            ctx.hold(Held("mean", f"What depends on '{label}' is held at its mean over the levels."))
        position, weights = graph.zero, tuple(shares)
    elif not ctx.wants("chance") or (is_exact and not source.has_cells):
        position = _commonest(source, axis, shares)
    elif is_exact:
        position = graph.apply("shares", source.standard("uniform"), *shares, data=source.by_field)
    else:
        chance = source.take("uniform")
        position = graph.total(graph.apply("le", passed, chance) for passed in accumulate(shares[:-1]))
    if not axis.numbers:
        return Value(position.written(form), axis=axis, doubt=doubt, weights=weights)
    mean = graph.total(share * number for share, number in zip(shares, axis.numbers, strict=True))
    node = mean if weights else ctx.unless(invalid, graph.apply("pick", position, *axis.numbers))
    return Value(node.written(form), weights=weights)


def _commonest(source: _Source, axis: Axis, shares: list[Node]) -> Node:
    """The position of the level with the largest share."""
    ctx, classes = source.ctx, source.classes
    settled = [ctx.settled(share, source.expr.distribution.span, "A share") for share in shares]
    table = np.array([in_full(ctx.known(share)[..., 0], share.axes, classes.axes) for share in settled])
    commonest, is_certain = table.argmax(axis=0), (table == 1).any(axis=0)
    labels = wordings((classes,), classes.axes)
    for label, level, certain, is_read in zip(
        labels, commonest.flat, is_certain.flat, source.is_read, strict=True
    ):
        if is_read and not certain:
            ctx.hold(Held("level", f"'{label}' is held at its commonest level, {axis.levels[level]}."))
    return ctx.graph.table(classes.axes, commonest)


def wrong_length(count: int, axis: Axis, span: Span) -> ModelError:
    message = f"There are {count} values here, but {axis.name} has {len(axis.levels)} levels."
    return fault(
        "E403", message, span, f"Give one for each of {listed(axis.levels)}. Decimals take a point: 0.5."
    )


def _shares(ctx: Context, call: s.Call, axis: Axis, scope: Scope) -> list[Node]:
    """One for each level. With none given they are equal, and one of them may be `rest`."""
    graph, count = ctx.graph, len(axis.levels)
    if not call.arguments:
        return [graph.one / count] * count
    for argument in call.arguments:
        refuse_clauses(argument)
    if not any(argument.name for argument in call.arguments) and len(call.arguments) != count:
        raise wrong_length(len(call.arguments), axis, call.span)
    given = bind(call, [], axis.levels)
    last = [level for level, expr in given.items() if s.REST in (name.name for name in s.names_in(expr))][-1:]
    shares: dict[str, Node] = {}
    for level in [*(level for level in given if level not in last), *last]:
        inner = (
            replace(scope, rest=difference(ctx, graph.one, graph.total(shares.values())))
            if level in last
            else scope
        )
        shares[level] = pure(number(ctx, given[level], inner), given[level], "a share")
    return [shares.get(level, graph.zero) for level in axis.levels]
