"""Named patches as one more axis of every stock, so that a metapopulation is analysed as a whole."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...dsl.ir.indices import Index, index_over
from ...dsl.ir.nodes import Node, rewrite
from ...dsl.ir.operations.layout import Contraction
from ...dsl.ir.program import Program, Stock
from ...dsl.spec import PATCH
from .undefined import Undefined


def with_patch_axis(program: Program) -> Program:
    """The program's stocks and phases, with no cells. Without named patches it is left as it is."""
    if program.space is None:
        return program
    patch = index_over(program.spec.axes[PATCH], "cell")
    roots = [node for stock in program.stocks for node in (stock.node, stock.start, stock.next)]
    roots += [node for phase in program.phases for node in phase.after.values()]
    new = dict(zip(roots, rewrite(roots, _InPatches(program, patch)), strict=True))

    def widened(stock: Stock) -> Stock:
        node, start, following = new[stock.node], new[stock.start], new[stock.next]
        return replace(stock, indices=(*stock.indices, patch), node=node, start=start, next=following)

    def renewed(stocks: Mapping[str, Node]) -> dict[str, Node]:
        return {label: new[node] for label, node in stocks.items()}

    phases = [
        replace(
            phase,
            before=renewed(phase.after),
            after=renewed(phase.after),
            when=None,
            flows=(),
            assignments=(),
        )
        for phase in program.phases
    ]
    stocks = tuple(map(widened, program.stocks))
    return replace(
        program, stocks=stocks, phases=tuple(phases), reports=(), summaries={}, guards=(), couplings={}
    )


class _InPatches:
    def __init__(self, program: Program, patch: Index) -> None:
        self.program, self.graph, self.patch = program, program.graph, patch

    def __call__(self, node: Node, args: tuple[Node, ...]) -> Node | None:
        graph, patch = self.graph, self.patch
        match node.op:
            case "state":
                return graph.apply("state", data=node.data._replace(axes=(*node.axes, patch)))
            case "tag" if node.data.stock is not None:
                return graph.apply("tag", graph.spread(args[0], (*node.axes, patch)), data=node.data)
            case "cell":
                numbers = np.arange(patch.size)
                places: dict[str, Any] = {
                    "index": numbers,
                    "x": numbers,
                    "column": numbers + 1,
                    "row": 1,
                    "y": 0,
                }
                return graph.table((patch,), places[node.data])
            case "map":
                return graph.table((patch,), np.ravel(self.program.maps[node.data]))
            case "cells_mean":
                return graph.sum(args[0], [patch]) / patch.size
            case "cells_max":
                return graph.apply("max_over", args[0], 1, data=(patch,))
            case "couple":
                return self._coupled(node.data, args[0])
        return None

    def _coupled(self, name: str, amount: Node) -> Node:
        graph, patch, coupling = self.graph, self.patch, self.program.couplings[name]
        if coupling.kind != "matrix":
            raise Undefined(f"'{name}' is a route, whose order has no mean to hold it at")
        shares = [
            own.plain for row in cast(Sequence[Sequence[Node]], coupling.settings["matrix"]) for own in row
        ]
        origin = index_over(patch.axis, "origin")
        numbers = graph.table((patch, origin), np.arange(len(shares)).reshape(patch.size, -1))
        sent = graph.at(amount, {patch: graph.position(origin)})
        return graph.apply(
            "contract", sent, graph.apply("pick", numbers, *shares), data=Contraction((origin,))
        )
