"""How much a report simulates. It counts operations, not seconds, so that the page is always the same."""

from __future__ import annotations

from dataclasses import dataclass

from ...analysis.studies.result import counted
from ...analysis.studies.runs import Runs
from ...dsl.ir.nodes import TIME
from ...dsl.ir.program import Program
from ...dsl.scalar.expand import cost_of
from ...engine.job import DEFAULT_STEPS

# Operations on one number, of which a few hundred million take a second.
COMFORTABLE, MOST = 5e8, 3e9
# A call to NumPy costs about as much as this many of them.
_OVERHEAD = 500


def operations(program: Program, steps: int | None, replicates: int = 1, one_cell: bool = False) -> float:
    """About how many operations on single numbers a run takes."""
    numbers = (1 if one_cell else program.cells) * replicates
    changing = [node for node in program.needed if node.depends & TIME or not node.axes]
    each_step = sum(map(cost_of, changing)) * numbers + len(program.needed) * _OVERHEAD
    return float(each_step * (steps or program.spec.steps or DEFAULT_STEPS))


@dataclass(frozen=True)
class Effort:
    """`replicates`, where given, holds for every simulation. With `full`, nothing is cut short."""

    steps: int | None = None
    replicates: int | None = None
    seed: int = 1
    full: bool = False

    def runs(self, program: Program, count: int, what: str) -> tuple[Runs, list[str]]:
        """For `count` runs like this program's, with a sentence on any shortcut that is taken."""
        wanted = Runs(replicates=self.replicates).replicates_of(program)
        if self.full or self.replicates:
            return Runs(self.steps, wanted, self.seed), []
        one_cell = count > 1 and program.cells > 1 and count * operations(program, self.steps) > MOST
        each = operations(program, self.steps, 2, one_cell) - operations(program, self.steps, 1, one_cell)
        replicates = min(wanted, max(1, int(COMFORTABLE / (count * each))))
        said = []
        if one_cell:
            said.append(f"In {what}, one cell stands for the whole space, to keep the report quick.")
        if replicates < wanted and program.is_random:
            few = counted(replicates, "replicate")
            said.append(f"To keep the report quick, {what} used {few} instead of {wanted}.")
        return Runs(self.steps, replicates, self.seed, one_cell=one_cell), said
