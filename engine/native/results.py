"""Runs a piece with fused code, and turns what it leaves into a record, warnings or a fault."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...compiler.native.memory import TRIP_STEP_SHIFT
from ...compiler.native.request import OVERFLOW, UNDEFINED, Check, Request, record_columns
from ...dsl.diagnostics import ModelError
from ...dsl.ir.nodes import Node
from ...dsl.ir.program import Program
from ..faults import Trip, describe, describe_overflow
from ..job import Job, Piece
from ..recording import Recorded
from .driver import NEVER
from .runs import Runs, values_in_run
from .workspace import Workspace

RUNS_WORTH_A_BATCH = 16


def run_piece(job: Job, piece: Piece, advance: Callable[[int], None] | None) -> Recorded:
    labels, groups = record_columns(job.program)
    count = len(labels) + sum(map(len, groups.values()))
    record = np.full((max(count, 1), len(piece.sets), len(piece.replicates), job.steps + 1), np.nan)
    by_level = {label: record[columns.start : columns.stop] for label, columns in groups.items()}
    recorded = Recorded(labels, record[: len(labels)], by_level)
    is_batched = job.program.space is None and len(piece.sets) * len(piece.replicates) >= RUNS_WORTH_A_BATCH
    runs = Runs(job, piece, Request(batched=is_batched), record)
    if job.map_steps and piece.sets.start == piece.replicates.start == 0:
        _keep_maps(runs, recorded)
    runs.run(advance)
    _report_trips(runs, recorded)
    return recorded


def _mapped(program: Program, later: bool) -> dict[str, Node]:
    stocks = {stock.label: stock.next if later else stock.start for stock in program.stocks}
    parts = {
        label: part
        for report in program.reports
        if report.kind != "hidden"
        for label, part in zip(report.labels, report.parts, strict=True)
    }
    nodes = {label: stocks.get(label, part.node if later else part.first) for label, part in parts.items()}
    return {label: node for label, node in nodes.items() if node}


def _keep_maps(runs: Runs, recorded: Recorded) -> None:
    job = runs.job
    first, later = _mapped(job.program, False), _mapped(job.program, True)

    def watch(workspace: Workspace, step: int) -> None:
        if step in job.map_steps:
            found = workspace.plan.translation
            kept = zip(later, found.later, strict=True) if step else zip(first, found.first, strict=True)
            maps = {
                label: np.broadcast_to(workspace.view(term).ravel(), job.program.cells)
                for label, term in kept
            }
            recorded.maps[step] = {
                label: np.where(np.isfinite(cells), cells, np.nan) for label, cells in maps.items()
            }

    runs.request, runs.watch = Request(first=tuple(first.values()), later=tuple(later.values())), watch


def _report_trips(runs: Runs, recorded: Recorded) -> None:
    trips = [
        (int(trip) >> TRIP_STEP_SHIFT, check.rank, int(trip) % 2**TRIP_STEP_SHIFT, check)
        for workspace in runs.workspaces
        for check, trip in zip(workspace.plan.translation.checks, workspace.trips, strict=True)
        if trip != NEVER
    ]
    trips.sort(key=lambda trip: trip[:3])
    for step, _, place, check in trips:
        if check.is_fatal:
            raise _described(runs, check, step, place)
    warned = set()
    for step, _, place, check in trips:
        if check.code == UNDEFINED:
            recorded.undefined.add(str(check.subject))
        elif (span := runs.job.program.sites[int(check.subject)].span) not in warned:
            warned.add(span)
            recorded.warnings += _described(runs, check, step, place).diagnostics


def _described(runs: Runs, check: Check, step: int, place: int) -> ModelError:
    job, piece = runs.job, runs.piece
    run, cell = divmod(place, job.program.cells)
    number, replicate = divmod(run, len(piece.replicates))
    alone = Piece(piece.sets[number : number + 1], piece.replicates[replicate : replicate + 1])

    def look(nodes: Sequence[Node], step: int) -> list[Any]:
        return values_in_run(job, alone, Request(later=tuple(nodes), checked=False), max(step, 1))

    with np.errstate(all="ignore"):
        if check.code == OVERFLOW:
            return describe_overflow(job, alone, step, look)
        return describe(job, alone, Trip(check.code, int(check.subject), step, (0, 0, cell)), look)


def field_sizes(job: Job) -> dict[int, int]:
    runs = Runs(replace(job, steps=0), Piece(range(1), range(1)), Request(checked=False, evolving=False))
    runs.run()
    return runs.workspaces[0].fields().sizes()[0]
