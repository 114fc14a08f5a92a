"""Arithmetic on values that one map of levels chooses, done once for each level rather than for each cell."""

from __future__ import annotations

from ....dsl.ir.nodes import CELL, TIME, Node
from ....dsl.ir.operations import ARITHMETIC


def by_level(op: str, args: tuple[Node, ...]) -> Node | None:
    """None where the operation is not of that kind."""
    if op not in ARITHMETIC or op == "carry" or any(argument.depends & TIME for argument in args):
        return None
    varying = [argument for argument in args if argument.depends & CELL]
    if not varying or any(
        argument.op != "pick" or argument.args[0] is not varying[0].args[0] for argument in varying
    ):
        return None
    if any(option.depends & CELL for argument in varying for option in argument.args[1:]):
        return None
    graph, position, counts = args[0].graph, varying[0].args[0], {len(argument.args) for argument in varying}
    if len(counts) > 1:
        return None
    levels = range(1, counts.pop())
    return graph.apply(
        "pick",
        position,
        *(graph.apply(op, *(arg.args[at] if arg in varying else arg for arg in args)) for at in levels),
    )
