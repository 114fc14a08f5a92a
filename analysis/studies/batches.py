"""Runs the simulations of a study together, and carries on past parameter sets that fail."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ...dsl.diagnostics import ModelError
from ...dsl.ir.program import Program
from ...engine.job import Job, plan
from ...engine.recording import Recorded
from ...engine.simulate import simulate, simulate_all
from .runs import Runs
from .sets import Sets

_NUMBERS_IN_A_JOB = 8_000_000
_MOST_FAILURES = 300


@dataclass(frozen=True)
class Batch:
    """`keep` takes what was recorded. `fail` takes one set and its fault, and may raise it."""

    sets: Sets
    job: Job
    keep: Callable[[Sets, Job, Recorded], None]
    fail: Callable[[Sets, ModelError], None]

    def __getitem__(self, chosen: slice) -> Batch:
        sets = self.sets[chosen]
        return replace(self, sets=sets, job=replace(self.job, varied=sets.columns))


def job_for(program: Program, runs: Runs, steps: int | None, replicates: int) -> Job:
    return plan(program, steps, replicates, runs.seed, backend=runs.backend)


def in_parts(batch: Batch) -> Iterator[Batch]:
    """The batch in parts of a modest size, counting the record and the arrays that each set builds."""
    job = batch.job
    numbers = (job.steps + 1) * job.replicates * sum(len(report.labels) for report in job.program.reports)
    numbers = max(numbers, *(node.size for node in job.program.needed))
    size = max(1, _NUMBERS_IN_A_JOB // max(numbers, 1))
    return (batch[first : first + size] for first in range(0, len(batch.sets), size))


def run_batches(batches: Sequence[Batch], runs: Runs) -> None:
    done, failures = 0, 0

    def run_alone(batch: Batch) -> None:
        """A fault stops a whole job, so the job is halved until the sets at fault stand alone."""
        nonlocal failures
        try:
            recorded = simulate(batch.job)
        except ModelError as error:
            if not _is_of_values(error) or failures >= _MOST_FAILURES:
                raise
            if half := len(batch.sets) // 2:
                run_alone(batch[:half])
                run_alone(batch[half:])
            else:
                failures += 1
                batch.fail(batch.sets, error)
        else:
            batch.keep(batch.sets, batch.job, recorded)

    while done < len(batches):
        progress = runs.part(done / len(batches), 1).progress
        try:
            for recorded in simulate_all([batch.job for batch in batches[done:]], progress, runs.work):
                batches[done].keep(batches[done].sets, batches[done].job, recorded)
                done += 1
        except ModelError as error:
            if not _is_of_values(error):
                raise
            run_alone(batches[done])
            done += 1


def _is_of_values(error: ModelError) -> bool:
    code = error.diagnostics[0].code
    return code.startswith("E3") or code in ("E601", "E407")
