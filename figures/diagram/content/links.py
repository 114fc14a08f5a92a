"""From a program to the stages and links of its diagram. The links are the flows that a run uses."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsl.diagnostics import Span
from ....dsl.ir.classes import Classes
from ....dsl.ir.evaluator import KnownParts, aligned, in_full
from ....dsl.ir.indices import Axes, Element, joined, shape_of
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Arrow, Flow, Program, Stock
from ....dsl.ir.written import Turn, walk
from ....dsl.spec import PATCH
from ..choices import Choices
from .deaths import unstated_deaths
from .dependence import mark_dependence
from .elements import Band, Content, FlowSlice, Link, Mask, RateTerm, Stage, reduced
from .expansion import MOST_ARROWS_READ, alternating_phases, expanded_axes, too_much
from .names import management


def read_content(program: Program, choices: Choices) -> Content:
    expanded = expanded_axes(program, choices)
    stages = [stock for stock in program.stocks if not stock.is_memory]
    drawn = {stock.name: _stages_by_class(program, stock, expanded) for stock in stages}
    changed = dict.fromkeys(name for name, _ in program.spec.changed if choices.highlight)
    content = Content(program, drawn, tuple(changed), remarks=list(_order_of_turns(program, expanded)))
    content.stages = list(dict.fromkeys(stage for own in drawn.values() for stage in own))
    reader = _Reader(content, expanded)
    content.bands = list(reader.bands())
    arrows = reader.arrows()
    deaths = unstated_deaths(content, arrows) if choices.view == "table" else []
    removals = [link for band in content.bands for link in reader.removals(band)]
    content.links = sorted([*arrows, *deaths, *removals], key=lambda link: link.band.number)
    mark_dependence(content, [*arrows, *removals])
    return content


def _stages_by_class(program: Program, stock: Stock, expanded: set[str]) -> NDArray[Any]:
    apart = tuple(index for index in stock.indices if index.name in expanded)
    names = [index.name for index in apart]
    collapsed = tuple(index.name for index in stock.indices if index not in apart)
    start = program.definitions.get(stock.name)
    if start and any(index.name == PATCH for index in start.indices):
        collapsed = tuple(index.name for index in start.indices if index.name in (PATCH, *collapsed))
    stages = [
        Stage.declared(program, stock.name, levels=dict(zip(names, levels, strict=True)), collapsed=collapsed)
        for levels in product(*(index.axis.levels for index in apart))
    ]
    by_class: NDArray[Any] = in_full(np.array(stages).reshape(shape_of(apart)), apart, stock.indices).ravel()
    return by_class


def _order_of_turns(program: Program, expanded: set[str]) -> Iterator[str]:
    for axis, run in alternating_phases(program):
        if axis not in expanded:
            names = (
                step.label or program.spec.phases[step.position].name.replace("_", " ") or "a phase"
                for step in run
            )
            yield f"For each {axis.replace('_', ' ')} in turn: {', then '.join(names)}."


class _Reader:
    def __init__(self, content: Content, expanded: set[str]) -> None:
        self.content, self.program, self.expanded = content, content.program, expanded
        self.structure = KnownParts()

    def bands(self) -> Iterator[Band]:
        steps, groups = self.program.phases, dict[tuple[int, int | None], list[int]]()
        for at, step in enumerate(steps):
            is_apart = step.turn and step.turn[0].name in self.expanded
            groups.setdefault((step.position, at if is_apart else None), []).append(at)
        starts = [places[0] for places in groups.values()]
        for number, places in enumerate(groups.values(), 1):
            first, turn = steps[places[0]], {}
            if first.turn and (axis := first.turn[0]).name in self.expanded:
                turn = {axis.name: axis.levels[first.turn[1]]}
            name = self.program.spec.phases[first.position].name
            band = Band(number, name, {at: steps[at] for at in places}, turn)
            # Where phases alternate, what one leaves in any turn is there for the next.
            alternates = number < len(starts) and starts[number] < places[-1]
            band.before = self._occupied([first.before])
            band.after = self._occupied([steps[at].after for at in (places if alternates else places[-1:])])
            band.managed = management(self.program, [step.when for step in band.steps.values() if step.when])
            yield band

    def _can_be_nonzero(self, node: Node) -> Mask:
        """Over the node's axes, perhaps of length 1: false where it is 0 whatever the parameters."""
        known = self.structure(node)
        return np.ones((1,) * len(node.axes), bool) if known is None else np.asarray(known != 0)

    def _occupied(self, moments: Sequence[Mapping[str, Node]]) -> set[Stage]:
        found = set[Stage]()
        for stock in self.program.stocks:
            for node in () if stock.is_memory else (moment[stock.name] for moment in moments):
                classes = in_full(self._can_be_nonzero(node), node.axes, stock.indices)
                found.update(self.content.stages_of(stock.name, classes))
        return found

    def arrows(self) -> list[Link]:
        """The links for the arrows of every band."""
        flows = [
            (band, at, flow)
            for band in self.content.bands
            for at, step in band.steps.items()
            for flow in step.flows
        ]
        masks = [self._present(band, flow) for band, _, flow in flows]
        places = [self._places(flow, mask) for (_, _, flow), mask in zip(flows, masks, strict=True)]
        counts = {
            (band, flow.arrow.span): len(own) for (band, _, flow), own in zip(flows, places, strict=True)
        }
        if (count := sum(counts.values())) > MOST_ARROWS_READ:
            raise too_much(len(self.content.stages), count, bool(self.expanded))
        links: dict[Hashable, Link] = {}
        for (band, at, flow), present, own in zip(flows, masks, places, strict=True):
            elements = (dict(zip(self._axes_apart(flow), place, strict=True)) for place in own.tolist())
            self._add(links, band, flow, [FlowSlice(at, flow, element, present) for element in elements])
        for link in links.values():
            link.terms.sort(key=lambda term: term.span.line)
            for term, arrow in zip(link.terms, link.arrows, strict=True):
                term.taken = self._taken(link.band, term) if arrow.uses_rest else None
        return sorted(links.values(), key=lambda link: (link.band.number, link.line))

    def _present(self, band: Band, flow: Flow) -> Mask:
        """The pairs of classes to draw. A rate of 0 is left out only where it would be one arrow of many."""
        is_one_of_many = band.turn or any(
            index.name in self.expanded for end in (flow.source, flow.target) for index in end.indices
        )
        node = flow.rate if is_one_of_many else flow.arrow.reaches or self.program.graph.one
        present: Mask = aligned(self._can_be_nonzero(node), node.axes, flow.axes)
        return present

    def _axes_apart(self, flow: Flow) -> Axes:
        """The flow's axes along which it joins different drawn stages."""
        ends = [*flow.source.by_index.items(), *flow.target.by_index.items()]
        deciding = joined(*(position.axes for index, position in ends if index.name in self.expanded))
        return tuple(index for index in flow.axes if index in deciding)

    def _places(self, flow: Flow, present: Mask) -> NDArray[np.intp]:
        """A row for each element of those axes at which some pair is present."""
        apart = self._axes_apart(flow)
        return np.argwhere(np.broadcast_to(reduced(present, flow.axes, apart), shape_of(apart)))

    def _add(self, links: dict[Hashable, Link], band: Band, flow: Flow, slices: Sequence[FlowSlice]) -> None:
        arrow, elements = flow.arrow, [own.element for own in slices]
        sources, targets = self._stages_at(flow.source, elements), self._stages_at(flow.target, elements)
        joins = list(zip(slices, sources, targets, strict=True))
        if not arrow.is_reproduction:
            # A stage's fates come in the order in which a run draws them.
            first = {source: at for at, source in enumerate(dict.fromkeys(sources))}
            joins.sort(key=lambda join: (first[join[1]], join[2].label if join[2] else ""))
        elif arrow.inheritance:
            first = {target: at for at, target in enumerate(self.content.drawn[flow.target.name])}
            joins.sort(key=lambda join: first[join[2]])
        for own, source, target in joins:
            if source is None:
                kind = "inflow"
            elif target is None:
                kind = "loss"
            else:
                kind = "reproduction" if arrow.is_reproduction else "transition"
            route = _route(flow.source, source), _route(flow.target, target)
            key = (band, source, target or flow.target.name, kind, arrow.via, route)
            link = links.setdefault(key, Link(band, kind, source, target))
            term = next((term for term in link.terms if term.span == arrow.span), None)
            if term is None:
                start = {**band.turn, **(source.levels if source else {})}
                link.terms.append(term := RateTerm(arrow.span, start, target.levels if target else {}))
            if arrow not in term.statements[-1:]:
                term.statements.append(arrow)
            term.slices.append(own)

    def _taken(self, band: Band, term: RateTerm) -> list[Arrow] | None:
        """The other transitions, if each takes all of a term's classes to the same levels."""
        by_turn: list[dict[Span, Arrow]] = []
        for own in term.slices:
            classes, others = own.sources(), {}
            for flow in band.steps[own.step].flows:
                arrow = flow.arrow
                if flow is own.flow or arrow.is_reproduction or flow.source.name != own.flow.source.name:
                    continue
                shared = classes & FlowSlice(own.step, flow, {}, self._present(band, flow)).sources()
                if not shared.any():
                    continue
                keeps_levels = set(flow.target.positions) <= set(flow.source.positions)
                if not keeps_levels or (shared != classes).any():
                    return None
                others[arrow.span] = arrow
            by_turn.append(others)
        if any(others.keys() != by_turn[0].keys() for others in by_turn):
            return None
        return [by_turn[0][span] for span in sorted(by_turn[0], key=lambda span: span.line)]

    def _stages_at(self, end: Classes, elements: Sequence[Element]) -> list[Stage | None]:
        if end.name not in self.content.drawn:
            return [None] * len(elements)
        numbers, stages = end.numbers(), self.content.drawn[end.name]
        return [stages[numbers[tuple(element.get(index, 0) for index in end.axes)]] for element in elements]

    def removals(self, band: Band) -> Iterator[Link]:
        for turns in zip(*(step.removals for step in band.steps.values()), strict=True):
            classes = np.logical_or.reduce([removal.source.mask() for removal in turns])
            for stage in self.content.stages_of(turns[0].source.name, classes):
                term = RateTerm(turns[0].span, {**band.turn, **stage.levels}, {}, list(turns))
                yield Link(band, "removal", stage, None, [term])


def _route(end: Classes, stage: Stage | None) -> Hashable:
    """What tells apart arrows between different classes of a collapsed stage, which must not be added up."""
    if stage is None or not stage.collapsed:
        return None
    return tuple(map(_same_in_every_turn, end.positions))


def _same_in_every_turn(position: Node) -> Hashable:
    """A key for a position, which for one that follows a repeated phase is the same in each turn."""
    if any(isinstance(part.data, Turn) for part in walk(position)):
        return position.op, getattr(position.data, "by", 0)
    return position.plain
