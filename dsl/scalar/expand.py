"""Expands the axes of the indexed form, giving a scalar node for each element.

Constants then fold class by class, so what is structurally zero disappears, and so do the checks that no
class could trip.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..diagnostics import too_large
from ..ir.bounds import Bounds
from ..ir.classes import Class, Classes, classes_of, worded
from ..ir.evaluator import in_full, operands_of
from ..ir.indices import Axes, Element, elements, joined, size_of
from ..ir.intervals import ANY, POSITIVE
from ..ir.nodes import Node, each_element, in_order
from ..ir.operations import new_graph
from ..ir.operations.inputs import Stored
from ..ir.operations.layout import Contract
from ..ir.program import Alias, Flow, Guard, LevelRead, Part, PhaseStep, Program, Read, Site, Stock


def cost_of(node: Node) -> int:
    """About how many operations on single numbers a node stands for."""
    if node.op == "contract":
        return size_of(joined(*(argument.axes for argument in node.args)))
    return 0 if node.op in ("at", "spread") else node.size


def can_expand(program: Program, most: int = limits.WORK) -> bool:
    """Whether the program's expansion has no more than this many nodes."""
    rates = [flow.rate for phase in program.phases for flow in phase.flows]
    return sum(map(cost_of, in_order([*program.needed, *rates]))) <= most


@lru_cache(maxsize=8)
def expand(program: Program) -> Program:
    """The same program with a stock, a flow and a part of a report for each class, in a graph of its own.

    The statements of its phases and its definitions are still those of the indexed form.
    """
    if not can_expand(program):
        raise too_large("operations, counting every class", limits.WORK, None, "Use fewer or wider classes.")
    return Expansion(program).program()


class Expansion:
    """Gives the scalar nodes for any node of a program."""

    def __init__(self, program: Program) -> None:
        self.source, self.graph, self.bounds = program, new_graph(), Bounds(program.values)
        self.names: dict[Node, Alias] = {}
        self.sites: list[Site] = []
        self._arrays: dict[Node, NDArray[Any]] = {}
        self._memory = {stock.name for stock in program.stocks if stock.is_memory}

    def array(self, node: Node, axes: Axes | None = None) -> NDArray[Any]:
        """An array of scalar nodes, with the node's own axes or else with these."""
        for needed in in_order([node], self._arrays.__contains__):
            self._arrays[needed] = self._expanded(needed)
            if needed in self.source.names:
                self._name(needed)
        own = self._arrays[node.plain]
        return own if axes is None else np.asarray(in_full(own, node.axes, axes))

    def each(self, node: Node, axes: Axes | None = None) -> list[Node]:
        """The scalar nodes in order."""
        nodes: list[Node] = self.array(node, axes).ravel().tolist()
        return nodes

    def element(self, node: Node, element: Element) -> Node:
        found: Node = self.array(node)[tuple(element.get(index, 0) for index in node.axes)]
        return found

    def _expanded(self, node: Node) -> NDArray[Any]:
        arguments = [self._arrays[argument] for argument in node.args]
        operands = [np.asarray(operand) for operand in operands_of(node, arguments, 0)]
        match node.op:
            case "parameter":
                labels = np.array(node.data.labels if node.axes else node.data, dtype=object)
                return each_element(self._parameter, node.shape, labels.reshape(node.shape))
            case "state":
                return self._by_class(node, node.data.name, node.data.levels, self._stock)
            case "tag" if not self.source.options.tagged:
                return operands[0]
            case "tag" if node.data.stock is not None:
                return self._by_class(node, *node.data.stock, self._tagger(node), operands[0])
            case "carry":
                return self._carried(node.data, node.axes, *operands)
            case "contract" if node.data.site is not None:
                assert isinstance(node.operation, Contract)
                axes = (*node.axes, *node.data.over)
                terms = self._carried(node.data.site, axes, *node.operation.products(node, operands))
                rows = terms.reshape(node.size, -1).tolist()
                numbers = np.arange(node.size).reshape(node.shape)
                return each_element(lambda row: self.graph.total(rows[row]), node.shape, numbers)
        scalars = node.operation.scalars(node, self.graph, operands)
        if (assumed := self.source.bounds.assumed.get(node)) is not None and not node.axes:
            self.bounds.assume(scalars.item(), assumed)
        return scalars

    def _by_class(
        self, node: Node, name: str, levels: tuple[str, ...], make: Callable[..., Node], *operands: Any
    ) -> NDArray[Any]:
        classes = classes_of(name, node.axes, levels)
        numbers = np.arange(node.size).reshape(node.shape)
        return each_element(lambda at, *own: make(classes[at], *own), node.shape, numbers, *operands)

    def _parameter(self, label: str | None) -> Node:
        if label is None:
            return self.graph.zero
        leaf = self.graph.apply("parameter", data=label)
        if {label, self.source.parameters[label].name} & self.source.options.varied:
            self.bounds.let_vary(leaf, ANY)
        return leaf

    def _stock(self, own: Class) -> Node:
        leaf = self.graph.apply("state", data=Stored(*own))
        self.bounds.assume(leaf, ANY if own.name in self._memory else POSITIVE)
        return leaf

    def _tagger(self, node: Node) -> Callable[[Class, Node], Node]:
        return lambda own, value: self.graph.apply("tag", value, data=node.data._replace(stock=own))

    def _carried(self, site: int, axes: Axes, stocks: NDArray[Any], rates: NDArray[Any]) -> NDArray[Any]:
        every = elements(axes)

        def carried(stock: Node, rate: Node) -> Node:
            element = next(every)
            if stock.equals(0) or self.bounds.within(rate, 0):
                return stock * rate
            return self.graph.apply("carry", stock, rate, data=self._site(site, element))

        return each_element(carried, tuple(index.size for index in axes), stocks, rates)

    def _site(self, number: int, element: Element) -> int:
        site = self.source.sites[number]
        reads = [
            Read(read.name, (worded(read.phrase, element),), self.element(read.value, element))
            for read in site.reads
        ]
        value = self.element(site.value, element)
        self.sites.append(
            replace(site, phrase=(worded(site.phrase, element),), value=value, reads=tuple(reads))
        )
        return len(self.sites) - 1

    def _name(self, node: Node) -> None:
        classes, after = self.source.names[node]
        for element in elements(node.axes):
            if (scalar := self.element(node, element)).args and scalar not in self.names:
                self.names[scalar] = Alias(_one(classes.at(element)), after)

    def program(self) -> Program:
        source = self.source
        # In the order of the indexed form, so that each phase's nodes come before those of the next.
        for node in source.needed:
            self.array(node)
        parameters = {
            label: replace(parameter, node=self._parameter(label))
            for label, parameter in source.parameters.items()
        }
        reports = [
            replace(
                report,
                parts=tuple(own for part in report.parts for own in self._parts(report.name, part)),
                by=report.by and (report.by[0], self.element(report.by[1], {})),
            )
            for report in source.reports
        ]
        return replace(
            source,
            graph=self.graph,
            parameters=MappingProxyType(parameters),
            stocks=tuple(own for stock in source.stocks for own in self._stocks(stock)),
            phases=tuple(map(self._phase, source.phases)),
            reports=tuple(reports),
            summaries=MappingProxyType(
                {name: self.element(node, {}) for name, node in source.summaries.items()}
            ),
            guards=tuple(own for guard in source.guards for own in self._guards(guard)),
            couplings=MappingProxyType(
                {
                    name: own.mapped(lambda node: self.element(node, {}))
                    for name, own in source.couplings.items()
                }
            ),
            levels_read=tuple(self._levels_read()),
            # These last, since all the others add to them.
            sites=tuple(self.sites),
            names=MappingProxyType(self.names),
            bounds=self.bounds,
        )

    def _stocks(self, stock: Stock) -> Iterator[Stock]:
        columns = (self.each(node, stock.indices) for node in (stock.node, stock.start, stock.next))
        for own, node, start, following in zip(stock.classes, *columns, strict=True):
            yield Stock(own.name, own.levels, (), stock.is_memory, node, start, following)

    def _parts(self, name: str, part: Part) -> Iterator[Part]:
        for own, element in zip(
            classes_of(name, part.indices, part.levels), elements(part.indices), strict=True
        ):
            first, *excuses = (
                node and self.element(node, element) for node in (part.first, part.excuse, part.first_excuse)
            )
            excuse, first_excuse = (None if node is None or node.equals(0) else node for node in excuses)
            site = None if part.site is None else self._site(part.site, element)
            yield Part(own.levels, (), self.element(part.node, element), first, excuse, first_excuse, site)

    def _guards(self, guard: Guard) -> Iterator[Guard]:
        for element in elements(joined(guard.test.axes, guard.stock.axes)):
            test, stock = self.element(guard.test, element), self.element(guard.stock, element)
            if not stock.equals(0) and not self.bounds.within(test, 0, 0):
                yield Guard(guard.code, test, stock, self._site(guard.site, element))

    def _phase(self, phase: PhaseStep) -> PhaseStep:
        def by_class(stocks: Any) -> dict[str, Node]:
            return {
                own.label: node
                for stock in self.source.stocks
                for own, node in zip(
                    stock.classes, self.each(stocks[stock.label], stock.indices), strict=True
                )
            }

        assignments = [
            replace(own, target=_one(own.target.at(element)), site=self._site(own.site, element))
            for own in phase.assignments
            for element in elements(own.target.axes)
        ]
        return replace(
            phase,
            when=phase.when and self.element(phase.when, {}),
            before=by_class(phase.before),
            after=by_class(phase.after),
            flows=tuple(own for flow in phase.flows for own in self._flows(flow)),
            assignments=tuple(assignments),
        )

    def _flows(self, flow: Flow) -> Iterator[Flow]:
        rates, shares = self.each(flow.rate, flow.axes), self.each(flow.share, flow.axes)
        for element, rate, share in zip(elements(flow.axes), rates, shares, strict=True):
            yield Flow(flow.arrow, _one(flow.source.at(element)), _one(flow.target.at(element)), rate, share)

    def _levels_read(self) -> Iterator[LevelRead]:
        for read in self.source.levels_read:
            for element in elements(read.axes) if read.is_outside in self._arrays else ():
                number, is_outside, is_read = (
                    self.element(node, element) for node in (read.number, read.is_outside, read.is_read)
                )
                yield replace(read, number=number, is_outside=is_outside, is_read=is_read)


def _one(own: Class) -> Classes:
    return Classes(own.name, levels=own.levels)
