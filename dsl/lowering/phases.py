"""The order of events in a phase: its formulas, its arrows, removals, rounding, and then its states."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from ..diagnostics import fault
from ..nodes import Node
from ..program import PhaseStep
from ..syntax import tree as s
from . import ends
from .arithmetic import as_number, branch, condition, convert, quoted
from .arrows import Arrows
from .chance import rounded
from .context import Context
from .definitions import component, keys_of
from .measures import keep_unit, per_step
from .removal import remove
from .scope import Moment, Scope


def turns_in_order(ctx: Context) -> list[tuple[int, dict[str, int], set[str]]]:
    """Each phase's position and turn, with the stages that its repeated group fills.

    Phases that follow one another and repeat over the same dimension take their turns together.
    """
    order: list[tuple[int, dict[str, int], set[str]]] = []
    for name, group in groupby(enumerate(ctx.spec.phases), lambda item: item[1].each and item[1].each.name):
        phases = dict(group)
        if name is None:
            order += [(position, {}, set()) for position in phases]
            continue
        if ctx.spec.kind_of(name) != "dimension":
            mend = "A phase repeats over a dimension, such as: dimension season = spring, summer"
            raise fault("E204", f"'{name}' is not a dimension.", phases[min(phases)].span, mend)
        filled = {arrow.target.name for phase in phases.values() for arrow in phase.arrows}
        order += [
            (position, {name: level}, filled)
            for level in range(len(ctx.axis(name).levels))
            for position in phases
        ]
    return order


def run_phase(ctx: Context, phase: s.Phase, moment: Moment) -> PhaseStep:
    scope = Scope(moment, moment.turn)
    name = ctx.label(phase.name, list(moment.turn), list(moment.turn.values()))
    ctx.turns.setdefault(moment.position, []).append(moment)
    ctx.begun.append(phase)
    for statement in phase.body:
        if isinstance(statement, s.Definition):
            with ctx.findings.catching():
                _work_out(ctx, ctx.spec.definitions[statement.name], scope)
    test = None
    if phase.when is not None:
        with ctx.findings.catching():
            test = condition(ctx, phase.when, scope)
    when = None if test is None or test.is_blend else test.node
    arrows = Arrows(ctx, scope, name, when)
    after = arrows.apply(phase.arrows)
    assigned: set[str] = set()
    for statement in sorted(phase.body, key=lambda item: isinstance(item, s.Round)):
        with ctx.findings.catching():
            if isinstance(statement, s.Remove):
                remove(ctx, statement, scope, after, test, name)
            elif isinstance(statement, s.Round):
                for label, _ in ends.sources(ctx, statement.target, scope, statement):
                    after[label] = rounded(ctx, after[label], f"{name} {label}")
            elif isinstance(statement, s.Assign):
                _assign(ctx, statement, scope, after, assigned)
    for label, node in after.items():
        if node is not (before := moment.stocks[label]):
            otherwise = ctx.graph.total([before, *arrows.entering.get(label, ())])
            after[label] = branch(ctx, test, node, otherwise) if test else node
            ctx.name(after[label], f"{label} after {name}" if name else f"next {label}")
    return PhaseStep(
        name,
        phase,
        test.node if test else None,
        moment.stocks,
        after,
        tuple(arrows.flows),
        tuple(arrows.fates),
    )


def _work_out(ctx: Context, definition: s.Definition, scope: Scope) -> None:
    keys = keys_of(ctx, definition, scope.moment, definition.span)
    for levels in ctx.every(keys, definition.span):
        if all(scope.moment.turn.get(key, level) == level for key, level in zip(keys, levels, strict=True)):
            component(ctx, definition, levels, replace(scope, reads={}), definition.span)


def _assign(
    ctx: Context, statement: s.Assign, scope: Scope, after: dict[str, Node], assigned: set[str]
) -> None:
    name, expr = statement.target.name, statement.value
    unit = ctx.stock_units[name]
    for label, inner in ends.sources(ctx, statement.target, scope, statement):
        if label in assigned:
            raise fault(
                "E202",
                f"'{label}' is set twice in one phase.",
                statement.span,
                "Join the two lines into one.",
            )
        assigned.add(label)
        inner = replace(inner, aligned=bool(statement.target.items), reads={})
        value = as_number(ctx, ctx.value(expr, inner), expr.span)
        keep_unit(ctx, statement.target, value)
        after[label] = convert(per_step(ctx, value, unit), unit, expr.span, quoted(expr), f"'{name}'")
        ctx.site(expr.span, f"new value of {label}", after[label], inner)
