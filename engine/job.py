"""What to run, and how it splits into pieces whose results do not depend on the split."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler.runtime.chance import replicates_in_block
from ..dsl import limits
from ..dsl.diagnostics import fault, too_large
from ..dsl.ir.nodes import PARAMETER
from ..dsl.ir.program import Program
from ..dsl.scalar.expand import can_expand

Array = NDArray[np.float64]

DEFAULT_STEPS = 20
BACKENDS = ("numpy", "numba")
# Arrays of about this many numbers stay in the processor's cache and still outweigh Python's overhead.
_NUMBERS_AT_ONCE = 16_384
# And with their axes for classes, arrays of no more than this many numbers fit in memory with ease.
_NUMBERS_IN_AN_ARRAY = 2_000_000
_ARRAYS_ALIVE_FOR_EACH_STOCK = 6


@dataclass(frozen=True)
class Piece:
    sets: range
    replicates: range


@dataclass(frozen=True, eq=False)
class Job:
    """`varied` holds, for some parameters' labels, a value for each parameter set."""

    program: Program
    steps: int
    replicates: int = 1
    seed: int = 0
    varied: Mapping[str, Array] = field(default_factory=dict)
    # The steps at which every cell of the first replicate is kept.
    map_steps: frozenset[int] = frozenset()
    backend: str = "numpy"

    @property
    def sets(self) -> int:
        return max((len(values) for values in self.varied.values()), default=1)

    def parameters(self, piece: Piece) -> dict[str, Any]:
        chosen = slice(piece.sets.start, piece.sets.stop)
        return {
            **self.program.values,
            **{label: values[chosen, None, None] for label, values in self.varied.items()},
        }

    @property
    def _widest(self) -> int:
        """The most classes in any array that can differ between runs."""
        differing = ~0 if self.varied else ~PARAMETER
        return max((node.size for node in self.program.needed if node.depends & differing), default=1)

    def pieces(self) -> list[Piece]:
        cells = self.program.cells
        # Numba shares the runs of one piece among its threads, so it needs larger ones.
        at_once = min(_NUMBERS_AT_ONCE * cells, 1_280_000) if self.backend == "numba" else _NUMBERS_AT_ONCE
        at_once = min(at_once, max(1, _NUMBERS_IN_AN_ARRAY // self._widest))
        block = replicates_in_block(cells)
        replicates = min(self.replicates, max(1, at_once // (cells * block)) * block)
        sets = max(1, at_once // (cells * replicates))
        return [
            Piece(
                range(first_set, min(first_set + sets, self.sets)),
                range(first, min(first + replicates, self.replicates)),
            )
            for first_set in range(0, self.sets, sets)
            for first in range(0, self.replicates, replicates)
        ]


def new_seed() -> int:
    """Short enough to type again."""
    return secrets.randbelow(10**9)


def plan(
    program: Program,
    steps: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    varied: Mapping[str, Array] | None = None,
    maps: Any = (),
    backend: str = "numpy",
) -> Job:
    """A job with the model's defaults filled in, or a refusal. `maps` lists steps, or is 'all' or 'last'.

    The Numba back end has a line for each class, so a model of very many runs on NumPy's matrix products.
    """
    spec = program.spec
    steps = _count("steps", (spec.steps or DEFAULT_STEPS) if steps is None else steps, 0, limits.STEPS)
    replicates = _count(
        "replicates", (spec.replicates or 1) if replicates is None else replicates, 1, limits.REPLICATES
    )
    seed = new_seed() if seed is None else _count("seed", seed, 0, 2**63)
    if backend not in BACKENDS:
        raise fault("E605", f"There is no back end '{backend}'.", None, "Choose numpy or numba.")
    if backend == "numba" and not can_expand(program, limits.NATIVE_SIZE):
        backend = "numpy"
    asked = {"all": range(steps + 1), "last": [steps]}.get(maps, maps) if isinstance(maps, str) else maps
    map_steps = frozenset(_count("step of a map", step, 0, limits.STEPS) for step in asked)
    if map_steps and program.space is None:
        raise fault(
            "E605",
            "This model has no space, so it has no maps.",
            None,
            "Add a line such as: space squares 50 x 50",
        )
    if max(map_steps, default=0) > steps:
        raise fault(
            "E605",
            f"The run ends at step {steps}, before the map of step {max(map_steps)}.",
            None,
            "Run more steps.",
        )
    job = Job(program, steps, replicates if program.is_random else 1, seed, varied or {}, map_steps, backend)
    _check_memory(job)
    return job


def _count(name: str, value: object, lowest: int, limit: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise fault(
            "E605", f"The {name} must be a whole number from {lowest}, not {value!r}.", None, "Correct it."
        )
    if int(value) > limit:
        raise too_large(
            name if name.endswith("s") else f"for the {name}", limit, None, "Give a smaller number."
        )
    return int(value)


def _check_memory(job: Job) -> None:
    program = job.program
    parts = sum(len(report.classes) for report in program.reports)
    groups = sum(len(report.classes) * len(report.by[0].levels) for report in program.reports if report.by)
    numbers = 2 * (job.steps + 1) * job.sets * job.replicates * (parts + groups)
    numbers += program.cells * (
        parts * len(job.map_steps)
        + _ARRAYS_ALIVE_FOR_EACH_STOCK * sum(stock.size for stock in program.stocks)
    )
    if 8 * numbers > limits.MEMORY_BYTES:
        message = (
            f"This run would need {8 * numbers / 1e9:,.0f} GB of memory, past the limit of "
            f"{limits.MEMORY_BYTES / 1e9:.0f} GB."
        )
        raise fault("E602", message, None, "Ask for fewer steps, replicates, cells or maps.")
