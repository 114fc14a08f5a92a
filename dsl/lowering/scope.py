"""What a formula is worked out against, and what it gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..diagnostics import Diagnostic, ModelError, Span
from ..nodes import Node
from ..spec import Axis
from ..syntax.tree import Definition
from ..units import BARE, Unit

# A key names one axis of a definition: 'depth', or 'to depth' for the receiving side of a from-to table.
TO = "to "


def axis_name(key: str) -> str:
    return key.removeprefix(TO)


@dataclass(frozen=True)
class Value:
    """A number with its unit or, with `axis`, a level.

    A condition whose operands may not be numbers says when in `doubt`. With chance held at its mean, a random
    level has the `weights` of all levels, and a condition on it `is_blend`: a probability, not 0 or 1.
    """

    node: Node
    unit: Unit = BARE
    axis: Axis | None = None
    doubt: Node | None = None
    weights: tuple[Node, ...] | None = None
    is_blend: bool = False


@dataclass(frozen=True, eq=False)
class Moment:
    """A point in the step. `kind` is 'start' (start values), 'zero' (the report at step 0), 'phase' or
    'end'.
    """

    kind: str
    stocks: Mapping[str, Node]
    position: int = -1
    # The level that a repeated phase has reached.
    turn: Mapping[str, int] = field(default_factory=dict)
    empty: frozenset[str] = frozenset()
    phase_name: str = ""
    # How many phases and turns come before it.
    count: int = -1

    @property
    def is_before_steps(self) -> bool:
        return self.kind in ("start", "zero")


@dataclass(frozen=True)
class Scope:
    moment: Moment
    # The current level on each axis, set by the arrow, phase or definition.
    levels: Mapping[str, int] = field(default_factory=dict)
    # Inside sum(…): the axes being added over. `over` holds those that the text names.
    summing: Mapping[str, int] | None = None
    over: frozenset[str] = frozenset()
    letters: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    # Whether a stage named without brackets may mean its class at the current levels.
    aligned: bool = False
    arguments: Mapping[str, Value] = field(default_factory=dict)
    # The calls of functions that lead here.
    calls: str = ""
    # Axes that both ends of the arrow range over, so that a name must say which it means.
    two_sided: frozenset[str] = frozenset()
    defining: Definition | None = None
    # The axis whose levels win over declared names here.
    expecting: Axis | None = None
    rest: Node | None = None
    first_step: int = 1
    in_log: bool = False
    in_summary: bool = False
    # Collects the names read, for messages.
    reads: dict[str, Node] = field(default_factory=dict)


class Unbound(ModelError):
    """A name needs a level that nothing has chosen. A sum or a `let` may answer by ranging over `key`."""

    def __init__(self, span: Span, key: str, together: frozenset[str], letter: str | None = None) -> None:
        axis = axis_name(key)
        mend = f"Choose one in square brackets, add them with sum(…), or put [{axis}] on what it defines."
        super().__init__(
            [Diagnostic("E401", f"Nothing says which {axis} '{span.text}' means here.", span, mend)]
        )
        self.key, self.together, self.letter = key, together, letter


class TooEarly(ModelError):
    """A name is read before it has a value. At step 0 that leaves an output empty; elsewhere it is a
    fault.
    """


class OutOfRange(ModelError):
    """A level that does not exist, which is harmless in the branch of an `if` that is not taken."""


class LeftOut(Exception):
    """This term of a sum is outside the levels that were selected."""
