"""Runs jobs: every piece, wherever the work is to be done, gathered into one record for each job."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ..dsl.diagnostics import ModelError, fault
from .job import Job, Piece
from .journal import Journal
from .recording import Recorded, blank_record
from .stepping import run_piece
from .work import Work

# Is told how much of the work is done, from 0 to 1.
Progress = Callable[[float], None]

_RESTARTS = 3
# Named rather than imported, since Dask is an extra.
_LOST_ON_A_CLUSTER = ("KilledWorker", "CancelledError", "FutureCancelledError", "CommClosedError")


class Task(NamedTuple):
    number: int
    job: Job
    piece: Piece

    @property
    def size(self) -> int:
        return self.job.steps * len(self.piece.sets) * len(self.piece.replicates)


def simulate_piece(job: Job, piece: Piece, advance: Callable[[int], None] | None = None) -> Recorded:
    if job.backend == "numba":
        from .fast import run_piece as run_fast

        return run_fast(job, piece, advance)
    return run_piece(job, piece, advance)


def simulate(job: Job, progress: Progress | None = None, work: Work | None = None) -> Recorded:
    (recorded,) = simulate_all([job], progress, work)
    return recorded


def simulate_all(
    jobs: Iterable[Job], progress: Progress | None = None, work: Work | None = None
) -> Iterator[Recorded]:
    """A record for each job, in order. The numbers are the same wherever, and in whatever order, pieces
    run.
    """
    work, jobs = work or Work(), list(jobs)
    tasks = [Task(number, job, piece) for number, job in enumerate(jobs) for piece in job.pieces()]
    journal = Journal(None if work.resume is None else Path(work.resume))
    total, done = max(1, sum(task.size for task in tasks)), 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done / total)

    run = _here if work.is_here or (len(tasks) == 1 and work.scheduler is None) else _elsewhere
    try:
        with closing(run(tasks, work, journal, advance)) as finished:
            yield from _gathered(tasks, finished)
    except (KeyboardInterrupt, WorkerLost) as stop:
        journal.flush()
        hint = (
            f'What was finished is kept. To go on, add: --resume "{journal.folder}"' if journal.folder else ""
        )
        if isinstance(stop, WorkerLost):
            message = "Workers keep dying, most likely for lack of memory."
            raise fault("E606", message, None, f"Try fewer workers. {hint}") from None
        stop.add_note(hint)
        raise
    except (ModelError, GeneratorExit):
        journal.close()
        raise
    journal.close()


class WorkerLost(Exception):
    pass


def _gathered(tasks: list[Task], finished: Iterator[Recorded]) -> Iterator[Recorded]:
    recorded = None
    for position, (task, piece) in enumerate(zip(tasks, finished, strict=True)):
        is_last = position + 1 == len(tasks) or tasks[position + 1].number != task.number
        if recorded is None and is_last:
            yield piece
            continue
        recorded = recorded or blank_record(task.job, task.job.sets, task.job.replicates)
        recorded.insert(task.piece, piece)
        if is_last:
            yield recorded
            recorded = None


def _here(
    tasks: list[Task], work: Work, journal: Journal, advance: Callable[[int], None]
) -> Generator[Recorded, None, None]:
    for task in tasks:
        if (recorded := journal.finished(task.job, task.piece)) is not None:
            advance(task.size)
        else:
            recorded = simulate_piece(task.job, task.piece, advance)
            if len(tasks) > 1 or work.resume is not None:
                journal.keep(task.job, task.piece, recorded)
        yield recorded


def _run_packed(packed: bytes, piece: Piece) -> Recorded | ModelError:
    """A fault is handed back as a value, so that the one reported is the first in order, not in time."""
    from .serialise import unpack

    try:
        return simulate_piece(unpack(packed), piece)
    except ModelError as error:
        return error


def _elsewhere(
    tasks: list[Task], work: Work, journal: Journal, advance: Callable[[int], None]
) -> Generator[Recorded, None, None]:
    from .serialise import pack

    ready: dict[int, Recorded | ModelError] = {}
    following, packed = 0, (-1, b"")
    for _ in range(_RESTARTS + 1):
        waiting = deque(position for position in range(following, len(tasks)) if position not in ready)
        running: dict[Future[Recorded | ModelError], int] = {}
        try:
            with work.executor() as (executor, width):
                while following < len(tasks):
                    while (
                        waiting
                        and len(running) < 3 * width
                        and (len(ready) < 100 * width or waiting[0] == following)
                    ):
                        task = tasks[position := waiting.popleft()]
                        if (kept := journal.finished(task.job, task.piece)) is not None:
                            ready[position] = kept
                            advance(task.size)
                            continue
                        packed = packed if packed[0] == task.number else (task.number, pack(task.job))
                        running[executor.submit(_run_packed, packed[1], task.piece)] = position
                    for future in (
                        wait(running, return_when=FIRST_COMPLETED).done if following not in ready else ()
                    ):
                        task = tasks[position := running.pop(future)]
                        result = ready[position] = future.result()
                        advance(task.size)
                        if isinstance(result, Recorded):
                            journal.keep(task.job, task.piece, result)
                    while following in ready:
                        if isinstance(result := ready.pop(following), ModelError):
                            raise result
                        following += 1
                        yield result
            return
        except Exception as error:
            if not isinstance(error, BrokenExecutor) and type(error).__name__ not in _LOST_ON_A_CLUSTER:
                raise
    raise WorkerLost
