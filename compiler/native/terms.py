"""The operations that fused code is made of.

They are those of dsl.ir, with every check, mean and coupling spelt out. Besides arithmetic there are:

    input       a number that the engine puts in memory     given       the same, with one for each cell
    copy(x)     x, in memory of its own                     padded(x)   the same, amid a margin for a stencil
    stencil(padded, weight_0, ...)      data lists the (rows, columns) moves that take each weight
    sum(x)  highest(x)      over cells
    finite(x)
    check(test)     data is its position among the checks
    record(x)       data is its column of the record
and the calls, which the engine's compiled library works out between two loops.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

REDUCTIONS = frozenset({"sum", "highest"})
CALLS_WITH_ARRAYS = frozenset({"field_mean", "by_field", "shares", "route", "matrix", "hosted"})
CALLS = CALLS_WITH_ARRAYS | {"route_plan", "level_means"}
# Values for each cell that are only ever read from memory.
IN_MEMORY = CALLS_WITH_ARRAYS | {"state", "given"}
COPIES = frozenset({"copy", "padded"})
SAMPLERS = ("gamma", "beta", "poisson", "binomial", "hypergeometric")


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Term:
    """A `wide` term has a value for each cell. A `stepwise` one is worked out each step, not once a run."""

    op: str
    args: tuple[Term, ...]
    data: Any
    wide: bool
    stepwise: bool
    number: int


class Terms:
    """Makes terms, so that equal ones are the same object."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Term] = {}

    def __call__(
        self, op: str, *args: Term, data: Hashable = None, wide: bool = False, stepwise: bool = False
    ) -> Term:
        wide = op not in REDUCTIONS and (wide or op in CALLS or any(arg.wide for arg in args))
        key = (op, args, data, wide, stepwise or any(arg.stepwise for arg in args))
        if (term := self._made.get(key)) is None:
            term = self._made[key] = Term(*key, len(self._made))
        return term

    def const(self, value: float) -> Term:
        return self("const", data=float(value))


def in_order(roots: Iterable[Term], known: Callable[[Term], bool] | None = None) -> list[Term]:
    """Every term that the roots need, arguments first, not going into those already `known`."""
    seen: set[Term] = set()
    waiting = list(roots)
    while waiting:
        term = waiting.pop()
        if term not in seen and not (known and known(term)):
            seen.add(term)
            waiting.extend(term.args)
    return sorted(seen, key=lambda term: term.number)
