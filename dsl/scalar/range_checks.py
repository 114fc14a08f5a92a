"""What could go wrong over the declared ranges and over all densities: signs, sums of fates and divisions.

Intervals dismiss most formulas. For the others, sympy finds where they reach their limit, and each warning is
backed by values at which the fault really happens.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise, product
from typing import Any

import numpy as np

from ..diagnostics import Diagnostic, Span, listed
from ..ir.bounds import Bounds
from ..ir.evaluator import evaluate
from ..ir.intervals import ANY, POSITIVE
from ..ir.nodes import STATE, Node, in_order, rewrite
from ..ir.program import DEAD, ROUNDING, Flow, PhaseStep, Program

_CORNERS = 1024
_DENSITIES = (1e-6, 1.0, 1e3, 1e6, 1e9)


@dataclass(frozen=True)
class _Input:
    name: str
    usual: float
    low: float
    high: float
    is_stock: bool = False

    def trials(self) -> list[float]:
        if not self.is_stock:
            return [self.low, self.high]
        return [value for value in (0.0, *_DENSITIES) if self.low <= value <= self.high]


Point = dict[Node, float]


def range_warnings(program: Program) -> Iterator[Diagnostic]:
    """For an expanded program, with chance held at its mean and one cell."""
    checker = _Checker(program)
    for phase in program.phases:
        yield from checker.check_phase(phase)
    ends = {stock.label: stock.next for stock in program.stocks}
    for report in program.reports:
        for part in report.parts if report.kind == "output" else ():
            assert part.site is not None
            home = program.spec.homes.get(report.name)
            within = next(
                (step for step in program.phases if home is not None and step.position == home),
                None,
            )
            value = program.graph.apply("select", part.excuse, 0, part.node) if part.excuse else part.node
            yield from checker.divisions(
                value, None, within.before if within else ends, program.sites[part.site].span
            )


class _Checker:
    def __init__(self, program: Program) -> None:
        self.program, self.bounds = program, Bounds()
        self.ranged: dict[Node, _Input] = {}
        for parameter in program.parameters.values():
            low, high = parameter.range or (parameter.value, parameter.value)
            self.bounds.let_vary(parameter.node, (min(low, parameter.value), max(high, parameter.value)))
            if low < high:
                self.ranged[parameter.node] = _Input(parameter.label, parameter.value, low, high)
        for stock in program.carried:
            self.bounds.assume(stock.node, ANY if stock.is_memory else POSITIVE)

    def check_phase(self, phase: PhaseStep) -> Iterator[Diagnostic]:
        fates: dict[str, list[Flow]] = {}
        for flow in phase.flows:
            arrow, source = flow.arrow, phase.before.get(flow.source.label)
            assert arrow.rate_span is not None
            if not arrow.is_reproduction:
                fates.setdefault(flow.source.label, []).append(flow)
            if arrow.inheritance or (source is not None and source.equals(0)):
                continue
            yield from self.divisions(flow.rate, source, phase.before, arrow.rate_span)
            if not self.bounds.within(flow.rate, -ROUNDING) and (
                where := self._where(flow.rate, source, phase.before, _negative)
            ):
                mend = (
                    "Narrow the range, or hold the rate at zero with max(0, …). A run stops if it gets there."
                )
                yield Diagnostic("W306", f"This rate would be negative {where}.", arrow.rate_span, mend)
        for label, flows in fates.items():
            spare = 1 - self.program.graph.total(flow.share for flow in flows)
            has_deaths = any(flow.target.name == DEAD for flow in flows)
            if self.bounds.within(spare, -ROUNDING, ROUNDING if has_deaths else math.inf):
                continue
            if where := self._where(
                spare, phase.before[label], phase.before, _not_zero if has_deaths else _negative
            ):
                message = (
                    f"The transitions out of '{label}' would "
                    f"{'not add up to' if has_deaths else 'add up to more than'} 1 {where}."
                )
                last = max((flow.arrow.span for flow in flows), key=lambda span: span.line)
                yield Diagnostic("W306", message, last, "Narrow the range, or use 'rest' for one of them.")

    def divisions(
        self, node: Node, source: Node | None, stocks: Mapping[str, Node], span: Span
    ) -> Iterator[Diagnostic]:
        if self.bounds.of(node) is not None:
            return
        stock_nodes = set(stocks.values())
        for part in in_order([node], lambda found: found in stock_nodes or self.bounds.of(found) is not None):
            if part.op == "div" and (where := self._where(node, source, stocks, _not_finite, part.args[1])):
                mend = "Add a constant to the divisor, narrow the range, or guard it: if … > 0 then … else …"
                yield Diagnostic("W305", f"This would divide by zero {where}.", span, mend)
                return

    def _inputs(self, node: Node, stocks: Mapping[str, Node]) -> dict[Node, _Input] | None:
        """None where the formula reads something that cannot be varied freely, such as an earlier phase."""
        labels = {stock: label for label, stock in stocks.items() if stock.depends & STATE}
        opened, inputs = in_order([node], labels.__contains__), {}
        for part in [node, *(argument for found in opened for argument in found.args)]:
            if part in labels:
                low, high = self.bounds.of(part) or POSITIVE
                inputs[part] = _Input(
                    labels[part], min(max(1.0, low), high), max(low, 0.0), high, is_stock=True
                )
            elif part in self.ranged:
                inputs[part] = self.ranged[part]
            elif part.op == "cycle":
                inputs[part] = _Input("step", 0.0, 0.0, part.data[0] - 1.0)
            elif part.op in ("state", "step"):
                return None
        rank = {name: position for position, name in enumerate([*self.program.parameters, *stocks])}
        ordered = sorted(inputs.items(), key=lambda item: rank.get(item[1].name, -1))
        return dict(ordered) if len(opened) < 2000 else None

    def _where(
        self,
        node: Node,
        source: Node | None,
        stocks: Mapping[str, Node],
        is_faulty: Callable[[Any], Any],
        divisor: Node | None = None,
    ) -> str | None:
        """Words for some values at which the fault happens, changing as few inputs as will do."""
        inputs = self._inputs(node, stocks)
        if not inputs or len(inputs) > 40:
            return None
        usual = {key: found.usual for key, found in inputs.items()}

        def first_faulty(points: list[Point]) -> Point | None:
            points = [point for point in points if source not in point or point[source] > 0]
            if not points:
                return None
            value, *zero = self._at([node, *([divisor] if divisor else [])], points)
            if divisor is not None:
                # A root that is not a float exactly gives a huge quotient rather than an infinite one.
                faulty = (np.abs(zero[0]) < 1e-12) & (
                    is_faulty(value) | ((zero[0] != 0) & (np.abs(value) > 1e9))
                )
            else:
                faulty = is_faulty(value)
            return points[int(np.argmax(faulty))] if np.any(faulty) else None

        for key, varied in inputs.items():
            if key.op == "cycle":
                continue
            zeros = self._zeros(divisor or node, key, varied, usual)
            marks = sorted({*varied.trials(), *zeros})
            trials = marks if divisor else [*varied.trials(), *((a + b) / 2 for a, b in pairwise(marks))]
            if (point := first_faulty([{**usual, key: value} for value in trials])) is not None:
                if divisor is None and len(zeros) == 1 and is_faulty is _negative:
                    rest = self._words(
                        {
                            other: value
                            for other, value in usual.items()
                            if other is not key and inputs[other].is_stock
                        },
                        inputs,
                    )
                    return (
                        f"where {varied.name} is {'above' if point[key] > zeros[0] else 'below'} "
                        f"{zeros[0]:.6g}" + (f" and {rest}" if rest else "")
                    )
                return "where " + self._words(
                    {other: point[other] for other in inputs if other is key or inputs[other].is_stock},
                    inputs,
                )
        levels = [
            list(np.arange(found.high + 1)) if key.op == "cycle" else found.trials()
            for key, found in inputs.items()
        ]
        corners = [dict(zip(inputs, corner, strict=True)) for corner in islice(product(*levels), _CORNERS)]
        point = first_faulty(corners)
        return None if point is None else f"where {self._words(point, inputs)}"

    def _zeros(self, node: Node, key: Node, varied: _Input, usual: Point) -> list[float]:
        from .algebra import real_zeros

        fixed = {parameter.node: parameter.value for parameter in self.program.parameters.values()}
        others = {other: value for other, value in {**fixed, **usual}.items() if other is not key}
        return [
            zero for zero in dict.fromkeys(real_zeros(node, key, others)) if varied.low <= zero <= varied.high
        ]

    def _at(self, nodes: list[Node], points: list[Point]) -> list[Any]:
        stand_ins = {key: self.program.graph.apply("parameter", data=key.number) for key in points[0]}
        values: dict[Any, Any] = {key.number: np.array([point[key] for point in points]) for key in stand_ins}
        results = evaluate(
            rewrite(nodes, lambda node, _: stand_ins.get(node)), {**self.program.values, **values}
        )
        return [np.broadcast_to(result, len(points)) for result in results]

    def _words(self, point: Point, inputs: Mapping[Node, _Input]) -> str:
        shown = {
            key: value + (key.data[1] or key.data[0]) if key.op == "cycle" else value
            for key, value in point.items()
        }
        return listed(f"{inputs[key].name} = {value:.6g}" for key, value in shown.items())


def _negative(value: Any) -> Any:
    return value < -ROUNDING


def _not_zero(value: Any) -> Any:
    return np.abs(value) > ROUNDING


def _not_finite(value: Any) -> Any:
    return ~np.isfinite(value)
