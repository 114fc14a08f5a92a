"""The rounding rule: where parameters and the step settle two numbers, rounding alone never tells them apart.

So 1 - 0.7 - 0.3 is 0, and 0.1 + 0.2 is not more than 0.3. The rule is put into the graph, as `snap`, which
holds every route to the same answer. It is left out wherever it can make no difference.
"""

from __future__ import annotations

import numpy as np

from ..ir import arrays
from ..ir.evaluator import operands_of
from ..ir.nodes import CYCLE, PARAMETER, STEP, Node
from .context import Context


def snapped(ctx: Context, value: Node, target: Node, negated: bool = False) -> Node:
    """The value, but the target (or its negative) where they differ by rounding alone."""
    graph, plain = ctx.graph, value.plain
    if (value.depends | target.depends) & ~(PARAMETER | STEP | CYCLE) or value.equals(0) or target.equals(0):
        return value
    if _is_as_typed(plain) and _is_as_typed(target.plain):
        return value
    goal = graph.apply("neg", target.plain) if negated else target.plain
    return value.meaning(graph.apply("snap", plain, goal)) if _may_be_close(ctx, plain, goal) else value


def snapped_to_whole(ctx: Context, value: Node) -> Node:
    """The value, but the nearest whole number where they differ by rounding alone."""
    if _is_as_typed(value.plain):
        return value
    return snapped(ctx, value, ctx.graph.apply("floor", value.plain + 0.5))


def _is_as_typed(node: Node) -> bool:
    """Whether no arithmetic can have rounded it."""
    if node.op == "at":
        return _is_as_typed(node.args[0])
    return not node.args or node.op == "floor" or node.operation.is_condition


def _may_be_close(ctx: Context, value: Node, target: Node) -> bool:
    bounds = ctx.bounds
    if bounds.is_settled(value) and bounds.is_settled(target):
        difference = ctx.graph.node("sub", (value, target), None)
        first, second = operands_of(difference, bounds.evaluator.all([value, target]))
        with np.errstate(all="ignore"):
            is_close = np.abs(first - second) < arrays.RELATIVE_ROUNDING * np.abs(second)
            return bool(np.any(is_close) and np.any(is_close & (first != second)))
    own, other = bounds.of(value), bounds.of(target)
    if own is None or other is None:
        return True
    margin = 2 * arrays.RELATIVE_ROUNDING * max(map(abs, other))
    return own[0] <= other[1] + margin and other[0] - margin <= own[1]
