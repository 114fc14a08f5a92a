"""Arrows that do not do what their form suggests."""

from __future__ import annotations

import numpy as np

from ...ir.classes import Classes
from ...ir.evaluator import constant_array
from ...syntax import tree as s
from ..context import Context, first_element
from ..indexing import plain_name
from ..rates import Move
from ..scope import TO

_PER_HEAD = ("hyperbolic", "hassell", "watkinson", "beverton_holt", "ricker", "logistic_growth")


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
