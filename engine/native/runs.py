"""Shares the runs of a piece out among threads. No number depends on how they are shared.

Small landscapes go to the threads whole. The threads work on a large one together, each on its own bands.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from ...compiler.native.memory import BATCH
from ...compiler.native.plan import Plan, plan_for
from ...compiler.native.request import Request
from ...compiler.runtime.fields import exact_shares
from ...dsl.ir.nodes import Node, in_order
from ...dsl.ir.operations import DRAWS
from ...dsl.ir.program import Program
from ..job import Array, Job, Piece
from . import driver
from .cache import library_function
from .pointers import DONE, REFUSED
from .setting import Setting, refusals, setting_for, used_couplings
from .threads import Crew, Watcher
from .workspace import STAGE, Workspace

# Threads meet after every stage of a run that they share, which pays only with this many cells.
CELLS_WORTH_SHARING = 200_000
# A thread takes runs in lots of about this many cell-steps, a step counting as at least a few cells.
_LOT = 400_000
_PROGRESS_SECONDS = 0.1
_PLANNING = threading.Lock()


def thread_count() -> int:
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@lru_cache(maxsize=16)
def _plan(program: Program, request: Request) -> Plan:
    return plan_for(program, request)


@dataclass
class Runs:
    """`record` has the axes (column, set, replicate, step). `watch` sees the first run alone."""

    job: Job
    piece: Piece
    request: Request
    record: Array | None = None
    watch: Watcher | None = None
    workspaces: list[Workspace] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._orders: list[Any] = []
        self._barriers: list[threading.Barrier] = []
        self._cancelled = False
        self._drive = STAGE(library_function(driver.drive).address)

    def run(self, advance: Callable[[int], None] | None = None) -> None:
        """The calling thread only waits, so that it can always hear Ctrl-C."""
        threads, lots = thread_count(), self._lots()
        is_shared = self.job.program.cells >= CELLS_WORTH_SHARING
        workers, waiting, told = 1 if is_shared else min(threads, len(lots)), iter(lots), 0
        with ThreadPoolExecutor(workers + threads * is_shared) as pool:
            try:
                working = {
                    pool.submit(self._work, waiting, threads if is_shared else 1, pool)
                    for _ in range(workers)
                }
                while working:
                    finished, working = wait(working, _PROGRESS_SECONDS, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    done = sum(int(orders[driver.STEPS_DONE]) for orders in self._orders)
                    if advance and done > told:
                        advance(done - told)
                    told = done
            finally:
                self._cancel()

    def _cancel(self) -> None:
        self._cancelled = True
        for orders in self._orders:
            orders[driver.CANCELLED] = 1
        for barrier in self._barriers:
            barrier.abort()

    def _coupling_inputs(self) -> tuple[list[str], list[Node]]:
        """The varied parameters and the draws on which couplings depend."""
        used = used_couplings(self.job.program).values() if self.request.evolving else ()
        nodes = in_order(node for coupling in used for node in coupling.nodes)
        labels = [node.data for node in nodes if node.op == "parameter" and node.data in self.job.varied]
        return labels, [node for node in nodes if node.op in DRAWS]

    def _lots(self) -> list[range]:
        """The runs of a lot share their couplings."""
        job, sets, replicates = self.job, self.piece.sets, len(self.piece.replicates)
        labels, draws = self._coupling_inputs()
        is_alone = draws or job.program.cells >= CELLS_WORTH_SHARING
        size = 1 if is_alone else max(1, _LOT // ((job.steps + 1) * (job.program.cells + 8)))
        size = -(-size // BATCH) * BATCH if self.request.batched else size
        alike = groupby(sets, lambda number: [job.varied[label][number] for label in labels])
        counts = [len(list(group)) for _, group in alike] if labels else [len(sets)]
        lots, start = [], int(self.watch is not None)
        for end in np.cumsum(counts) * replicates:
            lots += [range(first, min(first + size, end)) for first in range(start, end, size)]
            start = end
        return [range(1), *lots] if self.watch else lots

    def _work(self, lots: Iterator[range], threads: int, pool: ThreadPoolExecutor) -> None:
        job, (labels, draws) = self.job, self._coupling_inputs()
        known: tuple[object, Setting] = (None, Setting())
        crews: dict[Request, Crew] = {}
        for lot in lots:
            if self._cancelled:
                return
            number, replicate = divmod(lot.start, len(self.piece.replicates))
            values = {label: job.varied[label][self.piece.sets[number]] for label in labels}
            drawn = self._drawn(draws, number, replicate)
            if self.request.evolving and known[0] != (values, drawn):
                known = (values, drawn), setting_for(job.program, {**job.program.values, **values}, drawn)
            request = self.request._replace(
                stencils=tuple(known[1].stencils.items()), varied=frozenset(job.varied)
            )
            if request not in crews:
                with _PLANNING:
                    plan = _plan(job.program, request)
                crews[request] = self._crew(plan, threads)
            crews[request].workspace.use(known[1])
            self._run_lot(crews[request], lot, pool)

    def _drawn(self, draws: list[Node], number: int, replicate: int) -> dict[Node, float]:
        if not draws:
            return {}
        alone = Piece(self.piece.sets[number : number + 1], self.piece.replicates[replicate : replicate + 1])
        found = values_in_run(self.job, alone, Request(first=tuple(draws), checked=False, evolving=False), 0)
        return {node: value.item() for node, value in zip(draws, found, strict=True)}

    def _crew(self, plan: Plan, threads: int) -> Crew:
        crew = Crew(
            Workspace(self.job, self.piece, plan),
            min(threads, plan.memory.grid.bands),
            self.record,
            self.watch,
        )
        self.workspaces.append(crew.workspace)
        self._orders += crew.orders
        self._barriers.append(crew.barrier)
        return crew

    def _run_lot(self, crew: Crew, lot: range, pool: ThreadPoolExecutor) -> None:
        def drive(orders: Any) -> int:
            outcome: int = self._drive(orders.ctypes.data, 0)
            if outcome != DONE:
                crew.barrier.abort()
            return outcome

        if self._cancelled:
            return
        crew.prepare(lot, is_watched=self.watch is not None and lot.start == 0)
        others = [pool.submit(drive, orders) for orders in crew.orders[1:]]
        outcomes = {drive(crew.orders[0]), *(future.result() for future in others)}
        if outcomes == {DONE} or self._cancelled:
            return
        if REFUSED in outcomes:
            with refusals():
                # For its words: the compiled twin can only say that it refused.
                exact_shares([np.nan], [0.0])
        raise crew.workspace.error or MemoryError


def values_in_run(job: Job, run: Piece, request: Request, step: int) -> list[Array]:
    """What the request keeps at a step of a single run, each with one value or one for each cell."""
    found: list[Array] = []

    def watch(workspace: Workspace, now: int) -> None:
        if now == step:
            kept = workspace.plan.translation.later if step else workspace.plan.translation.first
            found.extend(workspace.view(term).flatten() for term in kept)

    Runs(replace(job, steps=step), run, request, watch=watch).run()
    return found
