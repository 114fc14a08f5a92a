"""The range of a node's values, so that a check which can never trip is left out of the run."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .evaluator import Evaluator
from .nodes import Interval, Node, in_order


class Bounds:
    """One interval holds for all of a node's elements.

    With `values`, an array that they settle is worked out, which is tighter than interval arithmetic.
    """

    def __init__(self, values: Mapping[str, float] | None = None) -> None:
        self.evaluator = Evaluator({} if values is None else values)
        self.assumed: dict[Node, Interval] = {}
        self._known: dict[Node, Interval] = {}
        self._settled: dict[Node, bool] = {}

    def assume(self, node: Node, interval: Interval) -> None:
        self._known[node.plain] = self.assumed[node.plain] = interval

    def let_vary(self, parameter: Node, interval: Interval) -> None:
        """Says that a parameter may take any value in an interval."""
        self._known[parameter], self._settled[parameter] = interval, False

    def is_settled(self, node: Node) -> bool:
        """Whether it depends only on parameters that keep their values."""
        if node.is_fixed:
            for needed in in_order([node], self._settled.__contains__):
                self._settled[needed] = all(self._settled[argument] for argument in needed.args)
        return node.is_fixed and self._settled[node.plain]

    def of(self, node: Node) -> Interval:
        known = self._known
        for needed in in_order([node], self._is_known):
            known[needed] = needed.operation.interval(needed, [known[argument] for argument in needed.args])
        return known[node.plain]

    def _is_known(self, node: Node) -> bool:
        """Works the node out, where that is how its interval is found."""
        if node in self._known:
            return True
        has_array = node.axes or node.op == "parameter" or not node.operation.is_elementwise
        if not (has_array and self.is_settled(node)):
            return False
        values = self.evaluator(node)
        low, high = float(np.min(values)), float(np.max(values))
        self._known[node] = (low, high) if math.isfinite(low) and math.isfinite(high) else None
        return True

    def within(self, node: Node, low: float, high: float = math.inf) -> bool:
        interval = self.of(node)
        return interval is not None and low <= interval[0] and interval[1] <= high
