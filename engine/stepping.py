"""Runs one piece of a job with the NumPy module, exactly as `compile` shows it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..compiler.numpy.emitter import Place
from ..compiler.numpy.module import write_module
from ..compiler.numpy.tuning.years import form_to_compile
from ..dsl.diagnostics import Span, fault
from ..dsl.ir.nodes import Node
from ..dsl.ir.program import Program
from .faults import Trip, describe, describe_overflow
from .job import DEFAULT_STEPS, Job, Piece
from .recording import Overflow, Recorded, Recorder

Values = Mapping[str, Any]


class Loaded(NamedTuple):
    namespace: dict[str, Any]
    places: Mapping[str, Place]
    source: str


def source_of(program: Program) -> str:
    return _load(form_to_compile(program)).source


@lru_cache(maxsize=8)
def _load(program: Program, probes: tuple[Node, ...] | None = None) -> Loaded:
    module = write_module(program, probes, program.spec.steps or DEFAULT_STEPS)
    # Dataclasses among the copied helpers look their module up by name.
    namespace: dict[str, Any] = {"__name__": __name__}
    exec(compile(module.source, "<compiled model>", "exec"), namespace)
    return Loaded(namespace, module.places, module.source)


def _build(loaded: Loaded, job: Job, piece: Piece, warnings: dict[str, Any]) -> Sequence[Callable[..., Any]]:
    make_chance, program = loaded.namespace.get("Chance"), job.program
    chance = make_chance and make_chance(
        job.seed, len(piece.replicates), program.cells, piece.replicates.start
    )
    with _faults_of_space(program):
        functions: Sequence[Callable[..., Any]] = loaded.namespace["build"](
            job.parameters(piece), chance, warnings
        )
    return functions


@contextmanager
def _faults_of_space(program: Program) -> Iterator[None]:
    """The run-time helpers for a space refuse unsound settings with a ValueError, in plain words."""
    try:
        yield
    except ValueError as error:
        if program.spec.space is None:
            raise
        raise fault("E407", str(error), _blamed_line(program, error), "") from None


def check_setup(job: Job) -> None:
    """Builds the space and its couplings, which refuse unsound settings."""
    with np.errstate(all="ignore"), suppress(ArithmeticError):
        _build(_load(form_to_compile(job.program)), job, job.pieces()[0], {})


def _blamed_line(program: Program, error: ValueError) -> Any:
    """The declaration whose run-time helper refused its settings."""
    called = (
        " ".join(frame.function for frame in inspect.getinnerframes(error.__traceback__, 0))
        if error.__traceback__
        else ""
    )
    spec = program.spec
    if "_fields" in called and spec.fields:
        return spec.fields.span
    for coupling in program.couplings.values():
        if {"kernel": "formula"}.get(coupling.kind, coupling.kind.removesuffix("s")) + "_" in called:
            return coupling.span
    return spec.space and spec.space.span


def _steps(functions: Sequence[Callable[..., Any]], steps: int) -> Iterator[tuple[Values, Values]]:
    start, report, step = functions
    state = start()
    yield state, report(state)
    for number in range(1, steps + 1):
        state, outputs = step(state, number)
        yield state, outputs


def probe(job: Job, piece: Piece, nodes: Sequence[Node], step: int) -> list[Any]:
    """The values of these nodes in a step, from running the piece again."""
    with np.errstate(all="ignore"):
        outputs: Values = {}
        for _, latest in _steps(_build(_load(job.program, tuple(nodes)), job, piece, {}), max(step, 1)):
            outputs = latest
    return list(outputs.values())


def run_piece(job: Job, piece: Piece, advance: Callable[[int], None] | None = None) -> Recorded:
    """`advance` is told of progress, in steps of one replicate of one parameter set."""
    job = replace(job, program=form_to_compile(job.program))
    loaded, recorder = _load(job.program), Recorder(job, piece)
    warnings: dict[str, Any] = {}
    trips: dict[str, Trip] = {}
    done = 0

    def trip(found: Any) -> Trip:
        site, axes = loaded.places[found.place]
        return Trip(found.code, site, done, found.index[-3:], dict(zip(axes, found.index, strict=False)))

    def look(nodes: Sequence[Node], step: int) -> list[Any]:
        return probe(job, piece, nodes, step)

    try:
        with np.errstate(all="ignore"), _faults_of_space(job.program):
            for state, outputs in _steps(_build(loaded, job, piece, warnings), job.steps):
                recorder.note(done, state, outputs)
                if len(warnings) > len(trips):
                    trips |= {place: trip(found) for place, found in warnings.items() if place not in trips}
                if advance and done:
                    advance(len(piece.sets) * len(piece.replicates))
                done += 1
    except Overflow:
        raise describe_overflow(job, piece, done, look) from None
    except loaded.namespace.get("StepFault", ()) as stop:
        raise describe(job, piece, trip(stop), look) from None
    first_at_each_line: dict[Span, Trip] = {}
    for found in trips.values():
        first_at_each_line.setdefault(job.program.sites[found.site].span, found)
    for found in first_at_each_line.values():
        recorder.record.warnings += describe(job, piece, found, look).diagnostics
    return recorder.record
