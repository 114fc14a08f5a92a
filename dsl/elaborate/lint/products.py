"""Takes a formula, as it was written, apart into its factors and terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...ir import written
from ...ir.indices import Index
from ...ir.nodes import Node

# Names that use each other twice over can double the count at each level.
_MOST_PARTS = 200


class Factor(NamedTuple):
    """`power` is 1, or -1 for a divisor. `levels` are where the `let` that holds it is read."""

    node: Node
    power: int
    levels: Mapping[Index, Node]

    def position(self, own: Node) -> Node:
        """One of its positions, as the outermost formula sees it."""
        return self.levels.get(own.plain.data[0], own.plain) if own.plain.op == "index" else own.plain

    def part(self, node: Node, power: int = 1) -> Factor:
        return Factor(node, self.power * power, self.levels)


def factors_of(whole: Factor, enters: Callable[[written.Named], bool]) -> list[Factor]:
    """Looks into functions, into an `if` whose other branch is 0, and into the names that it `enters`.

    A conversion of units is listed too, as well as the factors of what it converts.
    """
    found, waiting = list[Factor](), [whole]
    for _ in range(_MOST_PARTS):
        if not waiting:
            return found
        factor = waiting.pop()
        node, form = factor.node, factor.node.data
        if node.plain is node:
            found.append(factor)
        elif node.op in ("mul", "div"):
            waiting += [factor.part(node.args[0]), factor.part(node.args[1], -1 if node.op == "div" else 1)]
        elif node.op == "select" and (node.args[1].equals(0) or node.args[2].equals(0)):
            waiting.append(factor.part(node.args[2 if node.args[1].equals(0) else 1]))
        elif isinstance(form, written.Applied):
            waiting.append(factor.part(node.args[0]))
        elif isinstance(form, written.Converted):
            found.append(factor)
            waiting.append(factor.part(form.value))
        elif isinstance(form, written.Reference) and enters(form.named):
            levels = dict(zip(form.named.indices, map(factor.position, form.positions), strict=True))
            waiting.append(Factor(form.named.formula, factor.power, levels))
        else:
            found.append(factor)
    return []


def terms_of(whole: Factor) -> list[Factor]:
    """What is added or taken away in a sum, without the signs. Anything else is its own one term."""
    terms, node = [], whole.node
    while node.op in ("add", "sub") and node.plain is not node:
        terms.append(whole.part(node.args[1]))
        node = node.args[0]
    return [*terms, whole.part(node)]
