"""Decides which dimensions are drawn class by class, and refuses a diagram that would be too large."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from ....dsl.diagnostics import ModelError, fault, listed, suggest
from ....dsl.ir.program import PhaseStep, Program
from ....dsl.ir.written import Shifted
from ..choices import Choices

MOST_STAGES, MOST_ARROWS = 60, 400
# Before the middles of long runs are left out.
MOST_ARROWS_READ = 20_000
_FEW_CLASSES = 14
_FEW_LADDERS = 2
_LONGEST_LADDER = 2000
_FEW_TURNS = 10


def too_much(stages: int, arrows: int, is_expanded: bool) -> ModelError:
    message = (
        f"This diagram would have {stages:,} stages and {arrows:,} arrows; "
        f"the most that can be drawn are {MOST_STAGES} and {MOST_ARROWS}."
    )
    if is_expanded:
        return fault("E602", message, None, "Expand fewer dimensions.")
    return fault("E602", message, None, "Write like stages as one with a dimension: stage plants[size]")


def alternating_phases(program: Program) -> list[tuple[str, list[PhaseStep]]]:
    """Each run of several phases that repeat over one dimension, with that dimension."""
    firsts = [step for step in program.phases if not step.turn or step.turn[1] == 0]
    runs = ((axis, list(run)) for axis, run in groupby(firsts, lambda step: step.turn and step.turn[0].name))
    return [(axis, run) for axis, run in runs if axis and len(run) > 1]


def expanded_axes(program: Program, choices: Choices) -> set[str]:
    used = [index.name for stock in program.stocks if not stock.is_memory for index in stock.indices]
    known = list(dict.fromkeys([*used, *(step.turn[0].name for step in program.phases if step.turn)]))
    for name in (*choices.expand, *choices.collapse):
        if name not in (*known, "all"):
            mend = f"Choose from {listed([*known, 'all'], last='or')}." if known else "Its stages have none."
            message = f"No stage or phase of this model has a dimension '{name}'."
            raise fault("E605", message, None, suggest(str(name), known, mend))
    if both := sorted(set(choices.expand) & set(choices.collapse)):
        raise fault("E605", f"'{both[0]}' cannot be both expanded and collapsed.", None, "Choose one.")
    asked = set(choices.expand) - {"all"}
    if "all" in choices.collapse:
        return asked
    others = set(known) if "all" in choices.expand else _default_axes(program, used, choices.view)
    return asked | (others - set(choices.collapse))


def _default_axes(program: Program, used: Sequence[str], view: str) -> set[str]:
    """The dimensions that are themselves the life cycle, such as age, and so are expanded unasked."""
    axes = program.spec.axes
    if view == "table" and len({step.position for step in program.phases}) > 1:
        # A table runs in the order of time, so phases that alternate are written out if they are few.
        alternating = {axis for axis, _ in alternating_phases(program) if axis not in used}
        return alternating if len(program.phases) <= _FEW_TURNS else set()
    dimensions = {axis for axis in used if axes[axis].kind == "dimension"}
    stages = [stock for stock in program.stocks if not stock.is_memory]
    if len(stages) == 1 and stages[0].size <= _FEW_CLASSES:
        return dimensions
    targets = [own for step in program.phases for arrow in step.arrows for own in arrow.target.positions]
    ladders = dimensions & {own.data.axis.name for own in targets if isinstance(own.data, Shifted)}
    if len(ladders) > 1:
        return set()
    return {
        axis
        for axis in ladders
        if used.count(axis) <= _FEW_LADDERS and len(axes[axis].levels) <= _LONGEST_LADDER
    }
