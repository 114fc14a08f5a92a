"""Warnings for what the rules allow, but is far more often a slip."""

from __future__ import annotations

import numpy as np

from ..ir.classes import Classes
from ..ir.evaluator import constant_array
from ..syntax import tree as s
from .context import Context, first_element
from .indexing import plain_name
from .rates import Move
from .scope import TO

_PER_HEAD = ("hyperbolic", "hassell", "watkinson", "beverton_holt", "ricker", "logistic_growth")


def warn_of_start(ctx: Context, stage: s.Definition) -> None:
    keys = ctx.keys[stage.name]
    loci = [key for key in keys if ctx.axis(key).kind == "locus"]
    given = sum(isinstance(part, s.Call) and part.name == "hardy_weinberg" for part in s.walk(stage.value))
    if 0 < given < len(loci) and not isinstance(stage.value, s.ListOf):
        message = (
            f"'{stage.name}' has {len(loci)} loci, so this start is repeated for each genotype of the other."
        )
        ctx.findings.add("W310", message, stage.span, "Multiply by a hardy_weinberg(…) for each locus.")
    for key in keys:
        if (
            ctx.axis(key).kind == "factor"
            and key not in ctx.spec.definitions
            and not (ctx.space and key == "patch")
        ):
            message = (
                f"'{key}' is a factor, so '{stage.name}' has no classes of it, and takes its first start "
                "value."
            )
            ctx.findings.add(
                "W308", message, stage.span, f"For classes, declare it with: dimension {key} = …"
            )


def warn_of_matings(ctx: Context, arrows: list[s.Arrow]) -> None:
    fatherless = [
        arrow
        for arrow in arrows
        if arrow.inheriting
        and not any(item.name == "fathers" for call in arrow.inheriting for item in call.arguments)
    ]
    for position, arrow in enumerate(fatherless):
        if (
            any(isinstance(item, s.Marked) and item.mark == "to" for item in arrow.target.items)
            and arrow.source.items
        ):
            mend = "For two sexes, name them: inheriting …(fathers = adults[male])"
            ctx.findings.add(
                "W310", f"Only '{arrow.source.span.text}' are the fathers here.", arrow.span, mend
            )
        elif other := next(
            (other for other in fatherless[:position] if other.source.name != arrow.source.name), None
        ):
            message = f"'{arrow.source.name}' and '{other.source.name}' never cross with each other."
            mend = f"If they do, give both arrows: fathers = {other.source.name} + {arrow.source.name}"
            ctx.findings.add("W310", message, arrow.span, mend)


def warn_of_death(ctx: Context, death: s.Arrow, dying: Classes, moves: list[Move]) -> None:
    """`n[3] -> dead` does not end a class that `n -> n[next age]` keeps."""
    for move in moves if death.source.items else ():
        ageing = [
            item for item in move.statement.target.items if isinstance(item, s.Marked) and item.mark == "next"
        ]
        key = plain_name(ageing[0].value) if ageing else None
        if not key:
            continue
        levels = move.scope.levels
        stays = ctx.graph.apply("eq", levels[key], levels[TO + key]) * (1 - ctx.zeros_of(move.rate))
        is_kept = (constant_array(stays, move.axes) != 0) & dying.mask().ravel()[
            move.source.numbers(move.axes)
        ]
        if (element := first_element(move.axes, np.asarray(is_kept))) is not None:
            label = move.source.at(element).label
            mend = (
                f"Leave the last {key} out of that arrow, as in {death.source.name}[1..2], or give it a "
                "rate of 0."
            )
            message = f"Some of '{label}' still stay, since the last class of 'next {key}' keeps its own."
            ctx.findings.add("W308", message, death.span, mend)


def warn_of_rule(ctx: Context, schedule: s.Definition, decided: int, now: int) -> None:
    """A rule that looked at one brood is being applied to the next."""
    if now <= decided:
        return
    read = {name.name for name in s.names_in(schedule.value)}
    refilled = {
        a.target.name
        for phase in ctx.begun[decided:now]
        for a in phase.arrows
        if a.target.name != a.source.name
    }
    if again := sorted(read & refilled & {arrow.source.name for arrow in ctx.begun[now].arrows}):
        message = (
            f"'{schedule.name}' is decided once a step, and is used again after '{again[0]}' has been "
            "refilled."
        )
        mend = "To decide each time, put this line in a repeated phase, or write the 'if' in the rate."
        ctx.findings.add("W311", message, schedule.span, mend)


def warn_of_inflow(ctx: Context, arrow: s.Arrow) -> None:
    call = arrow.rate
    if (
        isinstance(call, s.Call)
        and arrow.source.name == s.OUTSIDE
        and call.name in _PER_HEAD
        and call.name not in ctx.spec.definitions
    ):
        message = f"{call.name}(…) is a rate per head, but what comes from outside is a total."
        ctx.findings.add(
            "W311", message, call.span, "Multiply it by the number of parents, or start the arrow at them."
        )
