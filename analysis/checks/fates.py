"""What becomes of each class in each phase, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...dsl.ir.classes import classes_of
from ...dsl.ir.evaluator import KnownParts, in_full
from ...dsl.ir.indices import size_of
from ...dsl.ir.program import DEAD, OUTSIDE, ROUNDING, Arrow, Flow, PhaseStep, Program, Stock

# An arrow that leads from one class to more than this many is given as a whole.
_MOST_TARGETS = 30


class _Way(NamedTuple):
    """An arrow from one class. Its `share` is NaN where that is not known before a run."""

    arrow: Arrow
    target: str
    share: float

    def amount(self, scale: int = 1, sign: str = "") -> str:
        assert self.arrow.rate_span is not None
        return f"[{self.arrow.rate_span.text}]" if np.isnan(self.share) else f"{scale * self.share:.4g}{sign}"


def fates_of(program: Program) -> dict[str, list[dict[str, str]]]:
    """For each class of each stage, the phases in which something happens to it."""
    stages = [stock for stock in program.stocks if not stock.is_memory]
    fates: dict[str, list[dict[str, str]]] = {own.label: [] for stock in stages for own in stock.classes}
    known, structure = KnownParts(program.values), KnownParts()
    for phase in program.phases:
        for stock in stages:
            ways: dict[int, list[_Way]] = {}
            for flow in (flow for flow in phase.flows if flow.source.name == stock.name):
                ways |= {source: ways.get(source, []) for source in flow.source.numbers().ravel().tolist()}
                for source, way in _ways(flow, known, structure):
                    ways[source].append(way)
            for label, fate in _of_stage(phase, stock, ways):
                fates[label].append({"phase": phase.name, "fate": fate})
    return fates


def _ways(flow: Flow, known: KnownParts, structure: KnownParts) -> Iterator[tuple[int, _Way]]:
    """Each way that is not structurally zero, with the number of its source."""
    arrow, sources = flow.arrow, flow.source.numbers().ravel().tolist()

    def by_source(values: np.ndarray | None) -> np.ndarray:
        whole = (
            in_full(np.nan, (), flow.axes) if values is None else in_full(values, flow.share.axes, flow.axes)
        )
        return np.reshape(whole, (len(sources), -1))

    shares, is_real = by_source(known(flow.share)), by_source(structure(flow.share)) != 0
    if arrow.inheritance or size_of(flow.axes) > _MOST_TARGETS * len(sources):
        for source, share, real in zip(
            sources, shares.sum(axis=1).tolist(), is_real.any(axis=1), strict=True
        ):
            if real:
                yield source, _Way(arrow, flow.target.name, np.nan if arrow.inheritance else share)
        return
    labels = [own.label for own in classes_of(flow.target.name, flow.target.indices)]
    targets = flow.target.numbers(flow.axes).reshape(shares.shape)
    for row, column in np.argwhere(is_real).tolist():
        yield sources[row], _Way(arrow, labels[targets[row, column]], shares[row, column])


def _of_stage(phase: PhaseStep, stock: Stock, ways: dict[int, list[_Way]]) -> Iterator[tuple[str, str]]:
    leaving = [classes.numbers().ravel() for classes in phase.with_fate if classes.name == stock.name]
    with_fate = set(np.concatenate(leaving).tolist()) if leaving else set()
    classes = stock.classes if with_fate or ways else []
    condition = f" (when {phase.when_span.text})" if phase.when_span else ""
    for source in sorted(with_fate | set(ways)):
        label = classes[source].label
        yield label, _fate(label, ways.get(source, []), source in with_fate) + condition


def _fate(label: str, ways: Sequence[_Way], has_fate: bool) -> str:
    parts = [f"each makes {way.amount()} {way.target}" for way in ways if way.arrow.is_reproduction]
    moves = [way for way in ways if not way.arrow.is_reproduction]
    moves.sort(key=lambda way: (way.target, way.arrow.uses_rest, way.arrow.span.line))
    for way in moves:
        verb = {label: "stay", DEAD: "die", OUTSIDE: "leave"}.get(way.target, f"become {way.target}")
        parts.append(f"{way.amount(100, '%')} {verb}" + (f" (via {way.arrow.via})" if way.arrow.via else ""))
    dying = 1 - sum(way.share for way in moves)
    if not has_fate:
        parts.append("all wait")
    elif not moves:
        parts.append("all die")
    elif dying > ROUNDING:
        parts.append(f"{100 * dying:.4g}% die")
    elif np.isnan(dying) and not any(way.target == DEAD or way.arrow.takes_the_rest for way in moves):
        parts.append("any others die")
    return "; ".join(parts)
