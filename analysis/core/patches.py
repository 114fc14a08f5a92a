"""Named patches written out, so that a metapopulation is one model with a stock for each patch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import cast

import numpy as np

from ...dsl.ir.nodes import CELL, STATE, Node, in_order
from ...dsl.ir.program import Program, Stock, label_of
from .undefined import Undefined

_MOST_NODES = 1_000_000


class Patches:
    """Without named patches, everything is left as it is."""

    def __init__(self, program: Program) -> None:
        self.program, self.graph = program, program.graph
        self.names = program.space.patches if program.space else ()
        self._labels = {
            stock.label: [label_of(stock.name, (*stock.levels, name)) for name in self.names] or [stock.label]
            for stock in program.stocks
        }
        self._written: dict[Node, list[Node]] = {}

    def labels(self, label: str) -> list[str]:
        return self._labels[label]

    def stocks(self) -> list[Stock]:
        """The stocks that are carried between steps, patch by patch."""
        if not self.names:
            return list(self.program.carried)
        return [
            replace(stock, levels=(*stock.levels, name), node=node, start=start, next=following)
            for stock in self.program.carried
            for name, node, start, following in zip(
                self.names, *self._each([stock.node, stock.start, stock.next]), strict=True
            )
        ]

    def spread(self, nodes: Mapping[str, Node]) -> dict[str, Node]:
        """A value for each stock, made into one for each stock in each patch."""
        if not self.names:
            return dict(nodes)
        written = zip(nodes, self._each(list(nodes.values())), strict=True)
        return {
            label: node for own, each in written for label, node in zip(self.labels(own), each, strict=True)
        }

    def _each(self, roots: Sequence[Node]) -> list[list[Node]]:
        for node in in_order(roots, self._written.__contains__):
            if len(self._written) * len(self.names) > _MOST_NODES:
                raise Undefined("the patches are too many to analyse together")
            same = not node.depends & (STATE | CELL)
            self._written[node] = [node] * len(self.names) if same else self._in_patches(node)
        return [self._written[root] for root in roots]

    def _in_patches(self, node: Node) -> list[Node]:
        graph, count = self.graph, len(self.names)
        arguments = [self._written[argument] for argument in node.args]
        match node.op:
            case "state":
                return [graph.apply("state", data=label) for label in self.labels(node.data)]
            case "tag" if node.data[0] == "before":
                marks = zip(arguments[0], self.labels(node.data[-1]), strict=True)
                return [graph.apply("tag", own, data=("before", label)) for own, label in marks]
            case "cell":
                places = {"index": range(count), "x": range(count), "column": range(1, count + 1)}
                return [graph.const(at) for at in places.get(node.data, [node.data == "row"] * count)]
            case "distance":
                return [graph.const(abs(at + 1 - node.data[0])) for at in range(count)]
            case "map":
                values = np.ravel(self.program.maps[node.data]).tolist()
                return [graph.const(value) if np.isfinite(value) else graph.apply("nan") for value in values]
            case "cells_mean":
                return [graph.total(arguments[0]) / count] * count
            case "cells_max":
                return [reduce(lambda a, b: graph.apply("max", a, b), arguments[0])] * count
            case "couple":
                coupling = self.program.couplings[node.data]
                if coupling.kind != "matrix":
                    raise Undefined(f"'{node.data}' is a route, whose order has no mean to hold it at")
                rows = cast(Sequence[Sequence[Node]], coupling.settings["matrix"])
                return [graph.total(a * b for a, b in zip(arguments[0], row, strict=True)) for row in rows]
        return [graph.apply(node.op, *own, data=node.data) for own in zip(*arguments, strict=True)]
