"""Splits values that change during a run into the few cases in each of which they are constant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..ir.evaluator import Evaluator
from ..ir.nodes import CELL, CYCLE, OFFSET, PARAMETER, STEP, TIME, Node, in_order, parameter_labels, rewrite
from .context import Context


class Case(NamedTuple):
    """What the values are in the steps in which `test` holds."""

    test: Node
    values: Sequence[Node]


def cases_of(ctx: Context, values: Sequence[Node], most: int) -> list[Case] | None:
    """None if there are more than `most`, or if a value changes other than by a condition or a level."""
    found, waiting = [], [Case(ctx.graph.one, [value.plain for value in values])]
    while waiting:
        case = waiting.pop()
        if not any(value.depends & TIME for value in case.values):
            found.append(case)
            continue
        switch, count = next(_switches(case.values), (None, 0))
        if switch is None or len(found) + len(waiting) + count > most:
            return None
        for outcome in reversed(range(count)):
            test = ctx.graph.apply("and", case.test, ctx.graph.apply("eq", switch, outcome))
            if _can_hold(ctx, test):
                waiting.append(Case(test, _given(case.values, switch, ctx.graph.const(outcome))))
    return found


def _given(values: Sequence[Node], switch: Node, outcome: Node) -> list[Node]:
    return rewrite(values, lambda node, _: outcome if node is switch else None)


def _switches(values: Sequence[Node]) -> Iterator[tuple[Node, int]]:
    """The changing conditions and positions, outermost first, each with the number of values that it has."""
    for node in reversed(in_order(values, lambda node: not node.depends & TIME)):
        found: list[tuple[Node, int]] = []
        if node.operation.is_condition:
            found = [(node, 2)]
        elif node.op == "pick":
            found = [(node.args[0], len(node.args) - 1)]
        elif node.op == "at":
            found = [(position, index.size) for position, index in zip(node.args[1:], node.data, strict=True)]
        for switch, count in found:
            if (
                switch.depends & TIME
                and not switch.axes
                and not switch.depends & OFFSET
                and _is_shared(switch)
            ):
                yield switch, count


def _is_shared(node: Node) -> bool:
    """Whether every cell has the same value of it."""
    local = in_order([node], lambda part: part.op in ("cells_mean", "cells_max"))
    return not any(part.op == "state" or part.operation.depends(part.data) & CELL for part in local)


def _can_hold(ctx: Context, test: Node) -> bool:
    """Rules out such cases as being both before step 3 and after step 5, whose values may be unsound."""
    if test.depends & ~(PARAMETER | STEP | CYCLE):
        return True
    # Most cases come early, so the whole length of a run is seldom looked at.
    for last in (100, limits.STEPS):
        if np.any(Evaluator(ctx.values, step=np.arange(1, last + 1))(test)):
            return True
    ctx.structural.update(parameter_labels([test]))
    return False
