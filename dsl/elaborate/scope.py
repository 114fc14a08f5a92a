"""What a formula is worked out against, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace

from ..diagnostics import Diagnostic, ModelError, Span
from ..ir.indices import Axes, joined
from ..ir.nodes import Node
from ..ir.program import Read
from ..ir.written import When
from ..spec import Axis
from ..syntax.tree import Definition
from ..units import BARE, Unit

# A key names one axis of a definition: 'depth', or 'to depth' for the receiving side of a from-to table.
TO = "to "


def axis_name(key: str) -> str:
    return key.removeprefix(TO)


@dataclass(frozen=True)
class Value:
    """A number with its unit or, with `axis`, the position of a level.

    A condition whose operands may not be numbers says when in `doubt`. With chance held at its mean, a random
    level has the `weights` of all levels, and a condition on it `is_blend`: a probability, not 0 or 1.
    """

    node: Node
    unit: Unit = BARE
    axis: Axis | None = None
    doubt: Node | None = None
    weights: tuple[Node, ...] | None = None
    is_blend: bool = False

    def written(self, form: object) -> Value:
        return replace(self, node=self.node.written(form))

    def spelt(self, spelling: object) -> Value:
        return replace(self, node=self.node.spelt((spelling, *self.node.spellings)))

    def mapped(self, change: Callable[[Node], Node]) -> Value:
        """The value with the same change made to each of its nodes."""
        return replace(
            self,
            node=change(self.node),
            doubt=self.doubt and change(self.doubt),
            weights=self.weights and tuple(map(change, self.weights)),
        )


@dataclass(frozen=True)
class Meeting:
    """A place where a value in one unit is needed in another. Unless converted, it is used as it stands."""

    unit: Unit
    target: Unit
    span: Span
    is_converted: bool = False
    # As what goes into exp must be.
    must_be_plain: bool = False


@dataclass(frozen=True, eq=False)
class Moment:
    """A point in the step, with the stocks as they are there. `kind` is as in `When`."""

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

    @property
    def when(self) -> When:
        return When(self.kind, self.position, self.count)


@dataclass(frozen=True)
class Scope:
    """Each level here is a position: a constant node, whose axes run over the classes being worked out."""

    moment: Moment
    # The current level on each axis, set by the arrow, phase or definition.
    levels: Mapping[str, Node] = field(default_factory=dict)
    # Inside sum(…): the axes being added over. `over` holds those that the text names.
    summing: Mapping[str, Node] | None = None
    over: frozenset[str] = frozenset()
    # Collects the conditions by which square brackets select the terms of the innermost sum.
    selected: list[Node] = field(default_factory=list)
    letters: Mapping[str, tuple[str, Node]] = field(default_factory=dict)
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
    # The step at which a rotation begins, if it is not the first.
    first_step: Node | None = None
    in_log: bool = False
    in_summary: bool = False
    # Collects what is read, for messages.
    reads: dict[Hashable, Read] = field(default_factory=dict)

    @property
    def indices(self) -> Axes:
        """Every index that a formula here can reach."""
        nodes = [
            *self.levels.values(),
            *(self.summing or {}).values(),
            *(position for _, position in self.letters.values()),
            *(argument.node for argument in self.arguments.values()),
        ]
        return joined(*(node.axes for node in nodes))


class Unbound(ModelError):
    """A name needs a level that nothing has chosen. A sum or a `let` may answer by ranging over `key`."""

    def __init__(self, span: Span, key: str, together: frozenset[str], letter: str | None = None) -> None:
        axis = axis_name(key)
        mend = f"Choose one in square brackets, add them with sum(…), or put [{axis}] on what it defines."
        super().__init__(
            [Diagnostic("E401", f"Nothing says which {axis} '{span.text}' means here.", span, mend)]
        )
        self.key, self.together, self.letter = key, together, letter

    def final(self) -> ModelError:
        """The same fault, in a form that no sum further out will try to answer."""
        return ModelError(self.diagnostics)


class TooEarly(ModelError):
    """A name is read before it has a value. At step 0 that leaves an output empty; later it is a fault."""

    def __init__(self, message: str, span: Span, mend: str = "Use a value that is the same in every step."):
        super().__init__([Diagnostic("E206", message, span, mend)])
