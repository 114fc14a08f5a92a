"""The threads that work in one workspace, and what each tells the driver."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from ...compiler.native.memory import BATCH, RECORD_STRIDE
from ..job import Array
from . import driver
from .pointers import ROW
from .workspace import Entry, Workspace

# Is called with the workspace and the step, after step 0 and after every other.
Watcher = Callable[[Workspace, int], None]


class Crew:
    """A workspace, and the orders of each thread that works in it."""

    def __init__(
        self, workspace: Workspace, threads: int, record: Array | None, watch: Watcher | None
    ) -> None:
        job, piece, home = workspace.job, workspace.piece, workspace.plan.memory.home
        self.workspace, self.barrier = workspace, threading.Barrier(threads)
        self._meet = workspace.in_python(lambda _: self.barrier.wait())
        self._watch = [workspace.in_python(partial(watch, workspace))] if watch else []
        self._tables: dict[tuple[int, bool], tuple[int, int, int]] = {}
        varied = [
            term
            for term in home
            if term.op in ("input", "given") and term.data[0] == "parameter" and term.data[1] in job.varied
        ]
        values = np.empty((len(piece.sets), len(varied)))
        for column, term in enumerate(varied):
            values[:, column] = job.varied[term.data[1]][piece.sets.start : piece.sets.stop]
        told = {
            driver.MEMORY: workspace.address,
            driver.MEMORY_SIZE: len(workspace.numbers),
            driver.STEPS: job.steps,
            driver.CELLS: job.program.cells,
            driver.SEED: (job.seed + 2**63) % 2**64 - 2**63,
            driver.FIRST_REPLICATE: piece.replicates.start,
            driver.REPLICATES: len(piece.replicates),
            driver.VARIED: workspace.keep(values),
            driver.VARIED_PLACES: workspace.keep(np.array([home[term] for term in varied], dtype=np.int64)),
            driver.BATCH: BATCH if workspace.grid.batched else 1,
            driver.KEYS: workspace.plan.memory.run_keys,
            driver.RECORDS: workspace.plan.memory.records,
            driver.VARIED_COUNT: len(varied),
        }
        if record is not None:
            told[driver.RECORD_ADDRESS] = record.ctypes.data
            workspace.frame[RECORD_STRIDE] = record[0].size
        self.orders = [
            np.array([told.get(at, 0) for at in range(driver.ORDERS)], dtype=np.int64) for _ in range(threads)
        ]
        self.orders[0][driver.LEADS] = 1

    def prepare(self, lot: range, is_watched: bool) -> None:
        for thread, orders in enumerate(self.orders):
            if (thread, is_watched) not in self._tables:
                watch, space = self._watch * is_watched, self.workspace
                start = [self._meet] * (len(self.orders) > 1)
                setup = start + self._share([*space.setup, *watch], thread)
                step = self._share([*space.step, *watch], thread)
                rows = [[entry.address, *entry.row, *[0] * ROW][:ROW] for entry in (*setup, *step)]
                self._tables[thread, is_watched] = (
                    space.keep(np.array(rows, dtype=np.int64)),
                    len(setup),
                    len(step),
                )
            orders[driver.STAGES : driver.STEP_STAGES + 1] = self._tables[thread, is_watched]
            orders[driver.FIRST_RUN], orders[driver.LAST_RUN] = lot.start, lot.stop

    def _share(self, entries: list[Entry], thread: int) -> list[Entry]:
        """One thread's part: its bands of each loop and, if it leads, everything else."""
        threads, bands, own = len(self.orders), self.workspace.grid.bands, []
        share = bands * thread // threads, bands * (thread + 1) // threads
        for is_loop, group in groupby(entries, lambda entry: entry.is_loop):
            for entry in group:
                if is_loop:
                    own.append(entry._replace(row=[*entry.row, *share]))
                    own += [self._meet] * (threads > 1)
                elif thread == 0:
                    own.append(entry)
            own += [self._meet] * (threads > 1 and not is_loop)
        return own
