"""The transitions out of one stage in one phase, taken together: their sum, `rest`, and drawing them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..ir.classes import Classes, classes_of, wordings
from ..ir.evaluator import in_full
from ..ir.indices import Element, counting_index, shape_of
from ..ir.nodes import Node
from ..ir.operations.inputs import Fates
from ..ir.program import DEAD, ROUNDING, Guard
from ..rule_messages import fates_message
from .context import Context, Mask
from .contraction import carried_over, placed, summed
from .rates import Move

# A transition with a rate past this is far more likely reproduction than a rounded published share.
_SURELY_NOT_A_SHARE = 1.5
_MOST_CLASSES_BLAMED = 50


def leaving(moves: Sequence[Move], classes: Classes) -> Node:
    """The sum of the moves' rates, at some classes of their source."""
    graph = moves[0].rate.graph
    return graph.total(
        carried_over(summed(move.rate, move.target_axes), move.source, classes) for move in moves
    )


def check_fates(ctx: Context, stock: Node, moves: Sequence[Move]) -> None:
    """The rules on the sum of the transitions out of each class."""
    for mask, own in _groups(moves):
        with_rest = [move for move in own if move.scope.rest is not None]
        takes_the_rest = [move.scope.rest and move.rate.plain is move.scope.rest.plain for move in with_rest]
        if takes_the_rest == [True] and not with_rest[0].target_axes:
            continue
        classes = own[0].source
        if (classes.mask() != mask).any():
            classes = ctx.every_class(classes.name)
        _check_sum(ctx, ctx.graph.at(stock, classes.by_index), classes, mask.ravel()[classes.numbers()], own)


def _groups(moves: Sequence[Move]) -> Iterator[tuple[Mask, list[Move]]]:
    """Each set of classes that the same moves leave, with those moves."""
    masks = np.array([move.source.mask() for move in moves])
    kinds, group = np.unique(masks.reshape(len(moves), -1).T, axis=0, return_inverse=True)
    for number, kind in enumerate(kinds):
        if kind.any():
            own = [move for move, leaves in zip(moves, kind, strict=True) if leaves]
            yield (group == number).reshape(masks.shape[1:]), own


def _check_sum(ctx: Context, stock: Node, classes: Classes, wanted: Mask, moves: Sequence[Move]) -> None:
    graph, total = ctx.graph, leaving(moves, classes)
    deaths = next((move for move in moves if move.target.name == DEAD), None)
    code = "E303" if deaths else "W301"
    if ctx.wants("demographic") and not deaths:
        code = "E308"
    low = 1 - ROUNDING if deaths else -math.inf
    sums = in_full(ctx.known(total), total.axes, classes.axes)
    is_wrong = ((sums > 1 + ROUNDING) | (sums < low)) & np.asarray(wanted)[..., None]
    for place in np.argwhere(is_wrong.any(axis=-1))[:_MOST_CLASSES_BLAMED].tolist():
        element = dict(zip(classes.axes, place, strict=True))
        value = sums[tuple(place)][is_wrong[tuple(place)]][0]
        _report(ctx, code, classes, element, value, [deaths] if deaths else moves)
    unsettled = graph.table(classes.axes, wanted & ~is_wrong.any(axis=-1))
    checked = graph.apply("select", unsettled, total, 1)
    if ctx.bounds.within(checked, low, 1 + ROUNDING) or stock.equals(0):
        return
    if deaths:
        test = graph.apply("lt", ROUNDING, graph.apply("abs", checked - 1))
    else:
        test = graph.apply("lt", 1 + ROUNDING, checked)
    blamed = deaths or max(moves, key=lambda move: np.nan_to_num(ctx.known(move.rate)).max())
    reads = {
        key: read
        for move in moves
        if move.source is classes or not classes.axes
        for key, read in move.scope.reads.items()
    }
    site = ctx.site(blamed.statement.span, (classes,), total, replace(blamed.scope, reads=reads))
    ctx.guards.append(Guard(code, test, stock, site))


def _report(
    ctx: Context, code: str, classes: Classes, element: Element, total: float, moves: Sequence[Move]
) -> None:
    """Blames the arrow with the largest rate out of one class."""
    number = classes.numbers()[tuple(element.values())]

    def largest(move: Move) -> float:
        rates = in_full(np.nan_to_num(ctx.known(move.rate)), move.rate.axes, move.axes)
        return float(rates[move.source.numbers(move.axes) == number].max())

    blamed = max(moves, key=largest)
    message, mend = fates_message(code, classes.at(element).label, total)
    if code == "W301" and largest(blamed) > _SURELY_NOT_A_SHARE:
        arrow = f"{blamed.source.name} => {blamed.target.name}"
        code = "W302"
        mend = (
            f"If these are offspring, write '{arrow}' and give the parent a fate. If it is per cent, add %."
        )
    ctx.findings.add(code, message, blamed.statement.span, mend)


def drawn_fates(
    ctx: Context, stock: Node, moves: Sequence[Move], chances: Sequence[Node], phase: str
) -> list[tuple[Node, Node]]:
    """For each move, how many individuals take it in a multinomial draw, and its place among their fates."""
    graph, every = ctx.graph, ctx.every_class(moves[0].source.name)
    places = [graph.table(move.axes, own) for move, own in zip(moves, _places(moves), strict=True)]
    fate = counting_index("fate", 1 + max(int(ctx.known(place).max()) for place in places))
    positions = [{**move.source.by_index, fate: place} for move, place in zip(moves, places, strict=True)]
    table = graph.total(
        placed(chance, move.axes, own) for move, chance, own in zip(moves, chances, positions, strict=True)
    )
    names = tuple(wordings((f"{phase}: ", every, " fate"), every.axes))
    counts = graph.apply("multinomial", stock, table, data=Fates(names, True, True, every.axes, fate))
    return [(graph.at(counts, own), place) for own, place in zip(positions, places, strict=True)]


def _places(moves: Sequence[Move]) -> list[np.ndarray]:
    """A class's fates are drawn in the order of their targets' labels, however the arrows are written."""
    sources, targets = [], []
    for move in moves:
        labels = np.array([own.label for own in classes_of(move.target.name, move.target.indices)])
        sources.append(move.source.numbers(move.axes).ravel())
        targets.append(labels[move.target.numbers(move.axes).ravel()])
    source = np.concatenate(sources)
    order = np.lexsort((np.concatenate(targets), source))
    places = np.empty(len(order), dtype=np.intp)
    places[order] = np.arange(len(order)) - np.searchsorted(source[order], source[order])
    parts = np.split(places, np.cumsum([len(own) for own in sources])[:-1])
    return [part.reshape(shape_of(move.axes)) for part, move in zip(parts, moves, strict=True)]
