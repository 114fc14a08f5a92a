"""Sums of products as matrix products, so that no array holds every product at once."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..ir.classes import Classes
from ..ir.indices import Axes, Index, joined, without
from ..ir.nodes import TIME, Node
from ..ir.operations.layout import Contraction


class _Factor(NamedTuple):
    node: Node
    is_divisor: bool


def summed(terms: Node, over: Axes, whole: Collection[Node] = ()) -> Node:
    """The sum along some indices. Nodes in `whole`, such as stocks, are not taken apart.

    The factors of a product are regrouped: those that stay the same through a run are multiplied once, and
    those that have none of the indices are taken out of the sum.
    """
    terms, graph = terms.plain, terms.graph
    if len(terms.axes) < 2 or not terms.depends & TIME or not set(over) & set(terms.axes):
        return graph.sum(terms, over)
    if terms.op == "carry":
        return graph.apply("contract", *terms.args, data=Contraction(over, terms.data))
    factors = list(_factors(terms, set(terms.axes), whole))
    changing = [factor for factor in factors if factor.node.depends & TIME]
    inside = [factor for factor in changing if set(factor.node.axes) & set(over)]
    outside = [factor for factor in changing if factor not in inside]
    if steady := [factor for factor in factors if factor not in changing]:
        inside.append(_Factor(_product(graph.one, steady), False))
    if not (above := [factor for factor in inside if not factor.is_divisor]):
        return graph.sum(terms, over)
    largest = max(reversed(above), key=lambda factor: factor.node.size)
    inside.remove(largest)
    total = graph.apply("contract", _product(graph.one, inside), largest.node, data=Contraction(over))
    return _product(total, outside)


def _factors(node: Node, axes: set[Index], whole: Collection[Node]) -> Iterator[_Factor]:
    """Only a product that changes through the run and has all the axes is worth taking apart."""
    if node.op not in ("mul", "div") or not node.depends & TIME or set(node.axes) != axes or node in whole:
        yield _Factor(node, False)
        return
    yield from _factors(node.args[0], axes, whole)
    if node.op == "div":
        yield _Factor(node.args[1], True)
    else:
        yield from _factors(node.args[1], axes, whole)


def _product(start: Node, factors: Sequence[_Factor]) -> Node:
    for node, is_divisor in sorted(factors, key=lambda factor: factor.is_divisor):
        start = start / node if is_divisor else start * node
    return start


def placed(amount: Node, axes: Axes, positions: Mapping[Index, Node], whole: Collection[Node] = ()) -> Node:
    """An amount for each element of `axes`, added up at its positions along other indices."""
    kept = joined(*(position.axes for position in positions.values()))
    return amount.graph.scatter(summed(amount, without(axes, kept), whole), positions)


def carried_over(value: Node, source: Classes, target: Classes) -> Node:
    """A value for some classes of a name, read at others. It is 0 at those that it is not for."""
    if [own.plain for own in source.positions] == [own.plain for own in target.positions]:
        return value.plain
    return value.graph.at(placed(value, source.axes, source.by_index), target.by_index)


def replaced_at(array: Node, classes: Classes, value: Node) -> Node:
    """An array over all of a name's classes, with a new value for some."""
    graph = array.graph
    chosen = graph.table(classes.indices, classes.mask())
    return graph.apply("select", chosen, placed(value, classes.axes, classes.by_index), array.plain)
