"""Writes a stage as a function `(row, step) -> 1`. The row is the memory's address and a range of bands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count

from .assembly import Function
from .blocks import Block
from .loops import Loop
from .memory import Memory
from .passes import Stage
from .request import Check
from .terms import REDUCTIONS, Term

# Rough times, against that of an addition.
_COSTS = {"div": 8, "sqrt": 8, "uniform": 10, "stencil": 10, "exp": 30, "log": 30, "normal": 80, "pow": 80}
_WORTH_TWO_LOOPS = 0.8


def write_function(
    name: str, stage: Stage, memory: Memory, checks: Sequence[Check], shared: dict[str, str]
) -> str:
    """A loop with much less to do in some steps, such as those of a fallow, is written for each case."""
    function = Function(count(), shared)
    if stage.kind != "loop":
        return _defined(name, Block(stage, memory, checks, function).lines())
    if (condition := _deciding(stage, memory)) is None:
        return _defined(name, Loop(stage, memory, checks, function).lines())
    texts = []
    for holds in (True, False):
        loop = Loop(_where(stage, condition, holds), memory, checks, function)
        loop.assumed = {condition: holds}
        texts.append(_defined(f"{name}.{holds}", loop.lines()))
    block = Block(Stage("numbers", []), memory, checks, function)
    chosen = f"select {block.single(condition).truth()}, ptr @{name}.True, ptr @{name}.False"
    block.body.assign("i64", f"call i64 {block.body.assign('ptr', chosen).name}(ptr %row, i64 %step)")
    return "\n\n".join([*texts, _defined(name, block.lines())])


def _defined(name: str, lines: list[str]) -> str:
    head = f"define i64 @{name}(ptr %row, i64 %step) nounwind alignstack(64) {{"
    return "\n".join([head, "entry:", *lines, "ret i64 1", "}"])


def _where(stage: Stage, condition: Term, holds: bool) -> Stage:
    """The stage without the terms that only the other case needs."""
    needed = set(stage.stores)
    for term in reversed(stage.terms):
        if term in needed or term.op in REDUCTIONS or term.op in ("check", "record"):
            is_settled = term.op == "select" and term.args[0] is condition
            needed |= {term, *([term.args[2 - holds]] if is_settled else term.args)}
    return Stage(stage.kind, [term for term in stage.terms if term in needed], stage.stores)


def _deciding(stage: Stage, memory: Memory) -> Term | None:
    def cost(of: Stage) -> int:
        return sum(_COSTS.get(term.op, 1) for term in of.terms)

    conditions = Counter(
        term.args[0] for term in stage.terms if term.op == "select" and not term.args[0].wide
    )
    for condition, _ in conditions.most_common(3):
        least = min(cost(_where(stage, condition, holds)) for holds in (True, False))
        if condition in memory.home and least < _WORTH_TWO_LOOPS * cost(stage):
            return condition
    return None
