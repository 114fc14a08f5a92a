"""Finds the deaths that a model leaves unsaid: whatever a stage's transitions do not carry."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ....dsl.ir.classes import Classes
from ....dsl.ir.evaluator import Evaluator, aligned, in_full
from ....dsl.ir.indices import shape_of, without
from ....dsl.ir.nodes import Node, in_order
from ....dsl.ir.program import DEAD, ROUNDING, Flow, Program
from .elements import Content, FlowSlice, Link, Mask, RateTerm, Stage

_TRIAL_STOCKS = np.geomspace(0.01, 1e4, 24)
_NUMBERS_AT_ONCE = 4_000_000


def unstated_deaths(content: Content, arrows: Sequence[Link]) -> list[Link]:
    """A loss for each stage of each band whose transitions can add up to less than 1."""
    program = content.program
    remainders = {at: list(_remainders(program, at)) for at in range(len(program.phases))}
    flows = [flow for own in remainders.values() for flow in own]
    can_lose = dict(zip(map(id, flows), _can_be_positive(program, flows), strict=True))
    links = []
    for band in content.bands:
        losing, terms = set[Stage](), dict[Stage, RateTerm]()
        fates = [link for link in arrows if link.band is band and link.kind in ("transition", "loss")]
        for at, step in band.steps.items():
            rated = _with_a_rate(at, fates)
            for source in step.with_fate:
                losing.update(
                    content.stages_of(source.name, source.mask() & ~rated.get(source.name, np.False_))
                )
            for flow in (flow for flow in remainders[at] if flow.source.name in rated):
                name = flow.source.name
                losing.update(content.stages_of(name, rated[name] & can_lose[id(flow)]))
                for stage in content.stages_of(name, rated[name]):
                    element = {
                        index: index.axis.positions[stage.levels[index.name]]
                        for index in flow.source.indices
                        if index.name in stage.levels
                    }
                    term = terms.setdefault(stage, RateTerm(step.span, band.turn, {}))
                    term.slices.append(
                        FlowSlice(at, flow, element, in_full(rated[name], flow.source.indices, flow.axes))
                    )
        losing -= {link.source for link in fates if link.kind == "loss" and not link.emigrates}
        for stage in (stage for stage in content.stages if stage in losing):
            term = terms.get(stage) or RateTerm(band.phase.span, band.turn, {})
            links.append(Link(band, "loss", stage, None, [term]))
    return links


def _remainders(program: Program, at: int) -> Iterator[Flow]:
    """For each stage, a flow to the dead of all that the transitions of one phase leave."""
    graph, by_stage = program.graph, dict[str, list[Flow]]()
    for flow in program.phases[at].flows:
        if not flow.arrow.is_reproduction:
            by_stage.setdefault(flow.source.name, []).append(flow)
    for name, flows in by_stage.items():
        shares = []
        for flow in flows:
            leaving = graph.sum(flow.share, without(flow.axes, flow.source.axes))
            shares.append(graph.scatter(graph.spread(leaving, flow.source.axes), flow.source.by_index))
        left = 1 - graph.total(shares)
        yield Flow(
            flows[0].arrow, Classes.every(graph, name, flows[0].source.indices), Classes(DEAD), left, left
        )


def _with_a_rate(at: int, fates: Sequence[Link]) -> dict[str, Mask]:
    """For each stage, the classes that a drawn transition leaves in one phase."""
    rated: dict[str, Mask] = {}
    for own in (own for link in fates for own in link.slices if own.step == at):
        name = own.flow.source.name
        rated[name] = own.sources() | rated.get(name, False)
    return rated


def _can_be_positive(program: Program, flows: Sequence[Flow]) -> list[Mask]:
    """For the classes of each flow, whether its rate is above 0 at any of a few stocks, steps and draws."""
    rates, random = [flow.rate for flow in flows], np.random.default_rng(0)
    largest = max((node.size for node in in_order(rates) if not node.is_fixed), default=1)
    count = max(1, _NUMBERS_AT_ONCE // largest)
    found = [np.zeros(shape_of(flow.source.indices), bool) for flow in flows]
    for first in range(0, len(_TRIAL_STOCKS), count):
        sizes = _TRIAL_STOCKS[first : first + count]
        steps = first + 1 + np.arange(len(sizes))
        state = {
            stock.label: np.broadcast_to(sizes, (*stock.node.shape, len(sizes))) for stock in program.stocks
        }
        values = Evaluator(program.values, state, steps, partial(_trial_input, random, steps)).all(rates)
        for own, flow, value in zip(found, flows, values, strict=True):
            own |= (aligned(value, flow.rate.axes, flow.source.indices, 1) > ROUNDING).any(axis=-1)
        if all(own.all() for own in found):
            break
    return found


def _trial_input(random: np.random.Generator, steps: Any, node: Node, operands: list[Any]) -> Any:
    """A stand-in for a draw, a map or a coupling."""
    shape = (*node.shape, len(steps))
    if node.op == "shares":
        return np.broadcast_to(steps % (len(operands) - 1), shape)
    if node.args and node.args[0].axes == node.axes:
        return operands[0]
    return random.uniform(0.05, 0.95, shape)
