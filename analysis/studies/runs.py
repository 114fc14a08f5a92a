"""How a study runs its simulations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from typing import TypedDict

from ...dsl.ir.program import Options, Program
from ...engine.job import new_seed
from ...engine.work import Work

_REPLICATES = 100
# Each run of a landscape is already a mean over many cells.
LANDSCAPE_CELLS, _LANDSCAPE_REPLICATES = 100, 5


class RunOptions(TypedDict, total=False):
    steps: int | None
    replicates: int | None
    seed: int | None
    backend: str
    demographic: bool
    chance: bool
    one_cell: bool
    workers: int
    scheduler: str | None
    resume: str | PathLike[str] | None
    progress: Callable[[float], None] | None


@dataclass(frozen=True)
class Runs:
    steps: int | None = None
    replicates: int | None = None
    seed: int | None = None
    backend: str = "numpy"
    demographic: bool = False
    chance: bool = True
    one_cell: bool = False
    workers: int = 1
    scheduler: str | None = None
    resume: str | PathLike[str] | None = None
    progress: Callable[[float], None] | None = None

    @property
    def work(self) -> Work:
        return Work(self.workers, self.scheduler, self.resume)

    def options(self, varied: frozenset[str] = frozenset()) -> Options:
        return Options(self.chance, not self.one_cell, self.demographic, varied=varied)

    def seeded(self) -> Runs:
        """With one seed for the whole study, so that all its runs share their luck."""
        seed = self.work.seed(self.seed)
        return replace(self, seed=new_seed() if seed is None else seed)

    def replicates_of(self, program: Program, usual: int = _REPLICATES) -> int:
        """Those asked for, or else the model's own, or else enough to put an interval on a mean."""
        if self.replicates is not None:
            return self.replicates
        return program.spec.replicates or (
            _LANDSCAPE_REPLICATES if program.cells >= LANDSCAPE_CELLS else usual
        )

    def part(self, first: float, last: float) -> Runs:
        """For a part of the work, which takes the progress bar from `first` to `last`."""
        whole = self.progress
        return replace(self, progress=whole and (lambda share: whole(first + share * (last - first))))

    def tell(self, share: float) -> None:
        if self.progress:
            self.progress(share)
