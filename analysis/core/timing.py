"""What a model does in the long run, when its rates change from step to step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import lcm

import numpy as np

from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.nodes import CYCLE, PARAMETER, STATE, STEP, Node, in_order, parameter_labels, rewrite
from . import tolerances as tol

_LATE = 100_000  # a step by which every schedule has started or stopped
_LONGEST_PATTERN = 400
_LARGEST_WATCHED = 5000  # elements; a larger array repeats when what it is made from does
_EARLIER = np.unique(np.geomspace(1, _LATE, 1200).astype(int))

SETTLED = (
    "The rates or the management change in the early steps and then stay the same or repeat. "
    "The analysis is of what applies in the end."
)
UNSETTLED = (
    "The rates keep changing from step to step (a trend, or a table over time), so there is no single λ or "
    "equilibrium. The analysis holds them as they are in the first step, or in the first cycle of a rotation."
)


@dataclass(frozen=True)
class Timing:
    """The cycle has `period` steps. Its first is like step `first`, a whole number of cycles after step 1.

    `pacing` names the parameters that set the length of a wave. Any change in one makes another cycle.
    """

    period: int
    first: int
    note: str | None
    values: Mapping[str, float]
    pacing: frozenset[str] = frozenset()

    def at(self, roots: Sequence[Node], position: int) -> list[Node]:
        """The roots in one step of the cycle."""
        step = self.first + position

        def replace(node: Node, args: tuple[Node, ...]) -> Node | None:
            graph = node.graph
            if node.op == "step":
                return graph.const(step)
            if node.op == "cycle":
                return graph.const((step - node.data[1]) % node.data[0])
            if node.depends & STEP and not any(argument.depends for argument in args):
                rebuilt = graph.apply(node.op, *args, data=node.data)
                if rebuilt.op != "const" and rebuilt.size <= _LARGEST_WATCHED:
                    value = evaluate([rebuilt], self.values)[0]
                    return graph.table(rebuilt.axes, value) if np.isfinite(value).all() else rebuilt
            return None

        if not any(root.depends & (STEP | CYCLE) for root in roots):
            return list(roots)
        return [
            root.graph.spread(new, root.axes)
            for root, new in zip(roots, rewrite(roots, replace), strict=True)
        ]


def long_run(roots: Sequence[Node], values: Mapping[str, float]) -> Timing:
    """Finds the repeating pattern of the roots from the values that depend on the step alone."""
    nodes = in_order(roots, lambda node: not node.depends & (STEP | CYCLE))
    rotation = lcm(*(node.data[0] for node in nodes if node.op == "cycle"))
    opened = {
        node
        for node in nodes
        if node.depends & STATE or (node.size > _LARGEST_WATCHED and node.op != "lookup")
    }
    read = [*roots, *(argument for node in nodes if node in opened for argument in node.args)]
    timed = [node for node in dict.fromkeys(read) if node.depends & STEP and node not in opened]
    if not timed:
        return Timing(rotation, 1, None, values)

    def series(steps: np.ndarray) -> np.ndarray:
        return _rows(timed, values, steps)

    late = series(_LATE + np.arange(3 * _LONGEST_PATTERN))
    slack = tol.SAME_FORMULA * np.abs(late).max(axis=1, keepdims=True) + tol.TINY
    for period in range(1, _LONGEST_PATTERN + 1) if np.isfinite(late).all() else ():
        pattern = late[:, np.arange(late.shape[1]) % period]
        if not (np.abs(late - pattern) <= slack).all():
            continue
        whole = lcm(period, rotation)
        early = series(1 + np.arange(3 * _LONGEST_PATTERN))
        expected = late[:, (np.arange(1, early.shape[1] + 1) - _LATE) % period]
        always = (np.abs(early - expected) <= slack).all()
        if not always and _fades(series(_EARLIER), late[:, (_EARLIER - _LATE) % period], slack):
            break
        if always and not any(node.depends & PARAMETER for node in timed):
            return Timing(whole, 1, None, values)
        first = 1 + -(-_LATE // whole) * whole
        return Timing(whole, first, None if always else SETTLED, values, _pacing(nodes, values))
    return Timing(rotation, 1, UNSETTLED, values)


def _rows(nodes: Sequence[Node], values: Mapping[str, float], steps: np.ndarray) -> np.ndarray:
    """[element, step] for all the nodes' elements."""
    found = zip(nodes, evaluate(nodes, values, step=steps), strict=True)
    rows = [
        np.broadcast_to(np.reshape(value, (node.size, -1)), (node.size, len(steps))) for node, value in found
    ]
    return np.concatenate(rows, dtype=float)


def _pacing(nodes: Sequence[Node], values: Mapping[str, float]) -> frozenset[str]:
    angles = [
        node.args[0]
        for node in nodes
        if getattr(node.operation, "is_periodic", False) and not node.depends & STATE
    ]

    def advance(changes: Mapping[str, float]) -> np.ndarray:
        return np.diff(_rows(angles, {**values, **changes}, np.array([1, 2])))

    labels = parameter_labels(angles)
    return frozenset(
        label
        for label in labels
        if not np.allclose(advance({label: values[label] * 1.01 + 0.01}), advance({}))
    )


def _fades(earlier: np.ndarray, expected: np.ndarray, slack: np.ndarray) -> bool:
    """Whether some row only creeps up on its late values, as 0.99^step does: a trend, not a switch."""
    gaps = np.nan_to_num(np.abs(earlier - expected))
    slight = (gaps > slack) & (gaps < tol.ROUGH * gaps.max(axis=1, keepdims=True))
    return any(len(np.unique(row[chosen])) > 2 for row, chosen in zip(gaps, slight, strict=True))
