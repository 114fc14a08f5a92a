"""What the engine asks to have compiled, and how it reads what comes back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...dsl.ir.nodes import Node
from ...dsl.ir.program import Program
from .terms import Term

Moves = tuple[tuple[int, int], ...]
OVERFLOW, UNDEFINED = "overflow", "undefined"


class Stencil(NamedTuple):
    """The shape of a narrow kernel: the moves that share each weight, and whether edges boost the sources."""

    moves: tuple[Moves, ...]
    boosted: bool


class Request(NamedTuple):
    """What to compile besides the Program. Kernels without a stencil are left to NumPy.

    The nodes in `first` are kept for the engine to read at step 0, and those in `later` after each step.
    A request that is not `checked` neither checks nor records.
    """

    stencils: tuple[tuple[str, Stencil], ...] = ()
    varied: frozenset[str] = frozenset()
    first: tuple[Node, ...] = ()
    later: tuple[Node, ...] = ()
    checked: bool = True
    # False when only the nodes in `first` are wanted, and no stock.
    evolving: bool = True
    # A model with no space can be given a batch of runs, which then take the place of cells.
    batched: bool = False


class Check(NamedTuple):
    """Among checks that trip in one step, the lowest `rank` is the cause. `subject` is a site, or a label."""

    code: str
    subject: int | str
    rank: float

    @property
    def is_fatal(self) -> bool:
        return self.code != UNDEFINED and not self.code.startswith("W")


@dataclass(frozen=True)
class Translation:
    """`effects` are the checks and records. `updates` pairs each state with its start and its next value."""

    effects: list[Term]
    updates: dict[Term, tuple[Term, Term]]
    first: list[Term]
    later: list[Term]
    checks: list[Check]


def record_columns(program: Program) -> tuple[dict[str, int], dict[str, range]]:
    """The column of the record for each label, and those for its means by level."""
    parts = [(label, report) for report in program.reports for label in report.labels]
    labels = {label: column for column, (label, _) in enumerate(parts)}
    groups, start = {}, len(labels)
    for label, report in parts:
        if report.by:
            groups[label] = range(start, start := start + len(report.by[0].levels))
    return labels, groups
