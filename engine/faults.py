"""Puts a fault that was met while running into words, with its line, step and values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..compiler.runtime.checks import first_index
from ..dsl.diagnostics import ModelError, Span, fault, listed
from ..dsl.ir.classes import Class, worded
from ..dsl.ir.indices import Element, shape_of
from ..dsl.ir.nodes import STEP, Node, in_order, rewrite
from ..dsl.ir.program import Flow, PhaseStep, Read, Stock
from ..dsl.rule_messages import fates_message, negative_mend
from ..notation.numbers import distinct_texts
from .job import Job, Piece

Look = Callable[[Sequence[Node], int], list[Any]]
# A parameter set, replicate and cell, within a piece.
Run = tuple[int, ...]

_NOT_A_NUMBER = (
    "Look for a division by zero, or a root or log of a negative number; guard it with if … then … else."
)


class Trip(NamedTuple):
    """A check that tripped, in some run and at some element of the array that it tests."""

    code: str
    site: int
    step: int
    run: Run
    element: Element = MappingProxyType({})


def _at(value: Any, job: Job, piece: Piece, index: Run) -> float:
    return float(np.broadcast_to(value, (len(piece.sets), len(piece.replicates), job.program.cells))[index])


def _when(job: Job, piece: Piece, step: int, index: Run) -> str:
    parts = [f"step {step}"]
    if job.replicates > 1:
        parts.append(f"replicate {piece.replicates[index[1]] + 1}")
    if (space := job.program.space) and space.cells > 1:
        row, column = divmod(index[2], space.columns)
        parts.append(
            f"patch {space.patches[column]}" if space.patches else f"column {column + 1}, row {row + 1}"
        )
    parts += [f"with {label} = {values[piece.sets[index[0]]]:.6g}" for label, values in job.varied.items()]
    parts += [f"seed {job.seed}"] if job.program.is_random else []
    return ", ".join(parts)


def _shown(value: float) -> str:
    return "no number" if math.isnan(value) else "infinity" if value == math.inf else f"{value:.6g}"


def describe(job: Job, piece: Piece, trip: Trip, look: Look) -> ModelError:
    site = job.program.sites[trip.site].at(trip.element)
    nodes = [site.value, *(read.value for read in site.reads)]
    if trip.step == 0 and site.is_report:
        look = _at_step_zero(job, look)
    value, *numbers = (_at(found, job, piece, trip.run) for found in look(nodes, trip.step))
    whole = job.program.sites[trip.site].value
    if math.isnan(value) and (found := _level_outside(job, piece, whole, trip.step, trip.run, look)):
        return found
    reads = list(zip(site.reads, numbers, strict=True))
    code, span = trip.code, site.span
    lengths = [node.data.values.shape[-1] for node in in_order([site.value]) if node.op == "lookup"]
    ended = [length for length in lengths if length < trip.step]
    if not math.isfinite(value) and ended:
        code, message = "E601", f"The {site.subject} needs data that end at step {min(ended)}."
        mend = "Its file has no value for this step: add rows, or run fewer steps."
    elif not math.isfinite(value):
        code, message, mend = (
            "E601",
            f"The {site.subject} works out to {_shown(value)}.",
            _not_a_number_mend(job, reads),
        )
    elif code in ("W301", "E303", "E308"):
        message, mend = fates_message(code, site.subject, value)
    elif value < 0:
        message, mend = f"The {site.subject} is negative: {value:.6g}.", negative_mend(span)
    else:
        return describe_overflow(job, piece, trip.step, look)
    shown = {worded(read.phrase, {}): _shown(number) for read, number in reads}
    values = ", ".join(f"{name} = {text}" for name, text in shown.items())
    message += f" This is at {_when(job, piece, trip.step, trip.run)}{f', where {values}' if values else ''}."
    return fault(code, message, span, mend)


def _at_step_zero(job: Job, look: Look) -> Look:
    """An output's site reads the stocks at the end of a step; at step 0 they are those at its start."""
    starts = {stock.next: stock.node for stock in job.program.stocks if stock.next.depends}
    zero = job.program.graph.zero

    def earlier(node: Node, _: object) -> Node | None:
        return starts.get(node, zero if node.depends == STEP and not node.args else None)

    return lambda nodes, step: look(rewrite(nodes, earlier), step)


def _level_outside(job: Job, piece: Piece, value: Node, step: int, run: Run, look: Look) -> ModelError | None:
    """The fault, if a value is no number because it reads a level that its dimension lacks."""
    graph, needed = job.program.graph, set(in_order([value]))
    reads = [read for read in job.program.levels_read if read.is_outside in needed]
    if not reads:
        return None
    # NaN stands for no fault here. So does a level that is itself no number, which has another cause.
    tests = (graph.apply("and", read.is_outside, read.is_read) for read in reads)
    levels = [
        graph.spread(graph.apply("select", test, read.number, graph.apply("nan")), read.axes)
        for read, test in zip(reads, tests, strict=True)
    ]
    for read, values in zip(reads, look(levels, step), strict=True):
        level = next((own for own in _by_class(values, job, piece, run) if not math.isnan(own)), None)
        if level is not None:
            message = (
                f"'{read.span.text}' is {distinct_texts(level, np.round(level))[0]}, which is not a level of "
                f"{read.axis.name}. This is at {_when(job, piece, step, run)}."
            )
            mend = (
                f"Its levels are {listed(read.axis.levels)}. Keep to them with clamp(…) or floor(…), "
                "or guard the formula with if … then … else."
            )
            return fault("E601", message, read.span, mend)
    return None


def _not_a_number_mend(job: Job, reads: Sequence[tuple[Read, float]]) -> str:
    for read, value in reversed(reads):
        if not math.isfinite(value) and (definition := job.program.spec.definitions.get(read.name or "")):
            origin = f"It starts in '{worded(read.phrase, {})}', on line {definition.span.line}. "
            if read.name in job.program.searches:
                return origin + "If its condition is never met, give first(…) a value for that: otherwise = …"
            return origin + _NOT_A_NUMBER
    return _NOT_A_NUMBER


def describe_overflow(job: Job, piece: Piece, step: int, look: Look) -> ModelError:
    """Finds the first class of the step that is not finite, and the arrow or `set` that made it so."""
    program = job.program
    changes: list[tuple[PhaseStep | None, Stock, Node]] = [
        (None, stock, stock.start) for stock in program.carried if step == 0
    ]
    changes += [
        (phase, stock, phase.after[stock.label])
        for phase in program.phases
        for stock in program.stocks
        if phase.after[stock.label] is not phase.before[stock.label]
    ]
    values = look([program.graph.spread(node, stock.indices) for _, stock, node in changes], step)
    # A mean over cells can overflow while every cell is still finite.
    huge = [~(np.abs(value) < np.finfo(float).max / program.cells) for value in values]
    position = next((at for at, found in enumerate(huge) if np.any(found)), 0)
    (phase, stock, _), index = changes[position], first_index(huge[position])
    run, number = (
        index[-3:],
        int(np.ravel_multi_index(index[:-3], shape_of(stock.indices))) if stock.indices else 0,
    )
    label, when = stock.classes[number].label, _when(job, piece, step, run)
    value = _by_class(values[position], job, piece, run)[number]
    if math.isnan(value) and (found := _level_outside(job, piece, changes[position][2], step, run, look)):
        return found
    if phase is None:
        span = program.spec.definitions[stock.name].span
        return fault("E601", f"'{label}' does not start as a number. This is at {when}.", span, _NOT_A_NUMBER)
    for assignment in phase.assignments if not math.isfinite(value) else ():
        target = assignment.target
        if target.stock == stock.label and len(places := np.argwhere(target.numbers() == number)):
            element = dict(zip(target.axes, places[0].tolist(), strict=True))
            return describe(job, piece, Trip("E601", assignment.site, step, run, element), look)
    flows = [flow for flow in phase.flows if flow.target.stock == stock.label]
    arrivals = [own for flow in flows for own in _arrivals(job, piece, phase, flow, number, step, run, look)]
    if not arrivals:
        return fault("E601", f"'{label}' is no longer a number at {when}.", phase.span, _NOT_A_NUMBER)
    worst = max(arrivals, key=lambda arrival: arrival.size)
    where = (
        f"at {when}, where {worst.source.label} = {_shown(worst.stock)} and the rate is {_shown(worst.rate)}"
    )
    if math.isnan(value):
        return fault("E601", f"'{label}' is no longer a number {where}.", worst.span, _NOT_A_NUMBER)
    mend = "Run fewer steps, or let crowding slow the growth."
    return fault("E601", f"'{label}' grows to infinity, past 1e308, {where}.", worst.span, mend)


class _Arrival(NamedTuple):
    """What one class sends along an arrow."""

    span: Span
    source: Class
    stock: float
    rate: float

    @property
    def size(self) -> float:
        amount = abs(self.stock * self.rate) if self.stock else 0.0
        return math.inf if math.isnan(amount) else amount


def _by_class(value: Any, job: Job, piece: Piece, run: Run) -> list[float]:
    runs = (len(piece.sets), len(piece.replicates), job.program.cells)
    spread: Any = np.broadcast_to(value, (*np.shape(value)[:-3], *runs))
    numbers: list[float] = spread[..., *run].ravel().tolist()
    return numbers


def _arrivals(
    job: Job, piece: Piece, phase: PhaseStep, flow: Flow, target: int, step: int, run: Run, look: Look
) -> Iterator[_Arrival]:
    """Those of a flow into one class of its target."""
    graph = job.program.graph
    stock = graph.at(phase.before.get(flow.source.stock, graph.one), flow.source.by_index)
    looked = look([graph.spread(node, flow.axes) for node in (stock, flow.rate)], step)
    stocks, rates = (_by_class(value, job, piece, run) for value in looked)
    for number in np.flatnonzero(flow.target.numbers(flow.axes) == target).tolist():
        element = dict(zip(flow.axes, map(int, np.unravel_index(number, shape_of(flow.axes))), strict=True))
        yield _Arrival(flow.arrow.span, flow.source.at(element), stocks[number], rates[number])
