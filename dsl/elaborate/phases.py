"""The order of events in a phase: its formulas, its arrows, removals, rounding, and then its states."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ..diagnostics import fault
from ..ir import written
from ..ir.classes import Class, Classes
from ..ir.nodes import Node
from ..ir.program import Alias, Assignment, PhaseStep, Removal
from ..syntax import tree as s
from . import arrow_ends
from .arithmetic import as_number, branch, condition, convert, quoted
from .arrows import Arrows
from .chance import rounded
from .context import Context, first_element
from .contraction import replaced_at
from .definitions import read_all
from .removal import remove
from .scope import Moment, Scope
from .unit_rules import individuals, keep_unit, per_step


class Turn(NamedTuple):
    """A phase's position, the level it has reached if it repeats, and the stages that its group fills."""

    position: int
    levels: dict[str, int]
    filled: set[str]


def turns_in_order(ctx: Context) -> list[Turn]:
    """Phases that follow one another and repeat over the same dimension take their turns together."""
    order: list[Turn] = []
    for name, group in groupby(enumerate(ctx.spec.phases), lambda item: item[1].each and item[1].each.name):
        phases = dict(group)
        if name is None:
            order += [Turn(position, {}, set()) for position in phases]
            continue
        if ctx.spec.kind_of(name) != "dimension":
            mend = "A phase repeats over a dimension, such as: dimension season = spring, summer"
            raise fault("E204", f"'{name}' is not a dimension.", phases[min(phases)].span, mend)
        filled = {arrow.target.name for phase in phases.values() for arrow in phase.arrows}
        order += [
            Turn(position, {name: level}, filled)
            for level in range(len(ctx.axis(name).levels))
            for position in phases
        ]
    return order


def run_phase(ctx: Context, phase: s.Phase, moment: Moment) -> PhaseStep:
    scope = Scope(moment, ctx.turn_levels(moment))
    turn = next(((ctx.axis(key), level) for key, level in moment.turn.items()), None)
    name = Class(phase.name, (turn[0].levels[turn[1]],) if turn else ()).label
    ctx.turns.setdefault(moment.position, []).append(moment)
    ctx.begun.append(phase)
    definitions = _work_out_formulas(ctx, phase, scope)
    test = None
    if phase.when is not None:
        with ctx.findings.catching():
            test = condition(ctx, phase.when, scope)
    arrows = Arrows(ctx, scope, name, None if test is None or test.is_blend else test.node.plain)
    after = arrows.apply(phase.arrows)
    removals, roundings, assignments = list[Removal](), list[Classes](), list[Assignment]()
    for statement in sorted(phase.body, key=lambda item: isinstance(item, s.Round)):
        with ctx.findings.catching():
            if isinstance(statement, s.Remove):
                removals.append(remove(ctx, statement, scope, after, test, name))
            elif isinstance(statement, s.Round):
                roundings.append(_round(ctx, statement, scope, after, name))
            elif isinstance(statement, s.Assign):
                assignments.append(_assign(ctx, statement, scope, after, assignments))
    for stock, node in after.items():
        if node is not (before := moment.stocks[stock]):
            otherwise = ctx.graph.total([before, *arrows.entering.get(stock, ())])
            after[stock] = branch(ctx, test, node, otherwise).plain if test else node
            ctx.name(after[stock], Alias(ctx.every_class(stock), name))
    return PhaseStep(
        name=name,
        label=phase.label,
        span=phase.span,
        position=moment.position,
        turn=turn,
        when=test.node if test else None,
        when_span=phase.when.span if phase.when else None,
        before=moment.stocks,
        after=after,
        flows=tuple(arrows.flows),
        definitions=tuple(definitions),
        arrows=tuple(arrows.records[arrow] for arrow in phase.arrows if arrow in arrows.records),
        removals=tuple(removals),
        roundings=tuple(roundings),
        assignments=tuple(assignments),
        crossing=frozenset(arrows.crossing),
    )


def _work_out_formulas(ctx: Context, phase: s.Phase, scope: Scope) -> list[written.Named]:
    named = []
    for statement in phase.body:
        if isinstance(statement, s.Definition):
            definition = ctx.spec.definitions[statement.name]
            with ctx.findings.catching():
                _, value = read_all(ctx, definition, replace(scope, reads={}), definition.span)
                named.append(value.node.data.named)
    return named


def _round(ctx: Context, statement: s.Round, scope: Scope, after: dict[str, Node], phase: str) -> Classes:
    classes, _ = arrow_ends.source(ctx, statement.target, scope, statement)
    stock = after[classes.name]
    each = individuals(ctx, classes.name)
    whole = rounded(ctx, ctx.graph.at(stock, classes.by_index) * each, (f"{phase} ", classes)) / each
    after[classes.name] = replaced_at(stock, classes, whole) if ctx.wants("chance") else stock
    return classes


def _assign(
    ctx: Context, statement: s.Assign, scope: Scope, after: dict[str, Node], earlier: list[Assignment]
) -> Assignment:
    name, expr = statement.target.name, statement.value
    classes, inner = arrow_ends.source(ctx, statement.target, scope, statement)
    for other in (assignment.target for assignment in earlier if assignment.target.name == name):
        if (twice := first_element(classes.indices, other.mask() & classes.mask())) is not None:
            message = f"'{ctx.every_class(name).at(twice).label}' is set twice in one phase."
            raise fault("E202", message, statement.span, "Join the two lines into one.")
    inner = replace(inner, aligned=bool(statement.target.items), reads={})
    value, unit = as_number(ctx, ctx.value(expr, inner), expr.span), ctx.stock_units[name]
    keep_unit(ctx, statement.target, value)
    node = convert(ctx, per_step(ctx, value, unit), unit, expr.span, quoted(expr), f"'{name}'")
    after[name] = replaced_at(after[name], classes, node)
    return Assignment(classes, node, ctx.site(expr.span, ("new value of ", classes), node, inner))
