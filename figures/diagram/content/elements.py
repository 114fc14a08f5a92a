"""What a diagram shows, before any of it has a place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ....dsl.program import Flow, Program
from ....dsl.syntax import tree as s

Levels = Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage, or a class of one, with the level of each expanded dimension.

    `kind` is 'stage', 'memory' (a state, or a formula kept from an earlier phase), 'gap' (classes that are
    left out), 'mating' or 'inflow' (where one arises whose size depends on stages).
    """

    name: str
    title: str
    line: int
    levels: Levels = field(default_factory=dict)
    collapsed: tuple[str, ...] = ()
    kind: str = "stage"

    @property
    def classes(self) -> str:
        """'age 2, female': a number needs its dimension beside it."""
        named = (level if level[0].isalpha() else f"{axis} {level}" for axis, level in self.levels.items())
        return ", ".join(named).replace("_", " ")

    @property
    def description(self) -> str:
        return f"{self.title}, {self.classes}" if self.levels else self.title

    @property
    def label(self) -> str:
        return f"{self.name}[{', '.join(self.levels.values())}]" if self.levels else self.name


@dataclass(eq=False)
class Term:
    """One statement's part in a link, between these levels. Each flow comes with its place in Program.phases.

    Deaths that the model leaves unsaid have no formula, and their statement is the phase.
    """

    statement: s.Statement
    formula: s.Expr | None
    source: Levels
    target: Levels
    flows: list[tuple[int, Flow]] = field(default_factory=list)


@dataclass(eq=False)
class Link:
    """An arrow. `kind` is transition, reproduction, inflow, loss, removal, set or feeding.

    `reads` are the stages whose numbers the rate depends on, and `managed` the factors and schedules.
    """

    band: Band
    kind: str
    source: Stage | None
    target: Stage | None
    terms: list[Term] = field(default_factory=list)
    reads: list[Stage] = field(default_factory=list)
    managed: list[str] = field(default_factory=list)
    lit: bool = False
    elasticity: float | None = None
    # Its elasticity as a share of the greatest that is drawn.
    weight: float = 0
    # It stands for several, so it has no one rate.
    is_blank: bool = False

    @property
    def arrows(self) -> list[s.Arrow]:
        return [term.statement for term in self.terms if isinstance(term.statement, s.Arrow)]

    @property
    def weights(self) -> list[s.Expr]:
        """What one individual counts for, in a removal by weight."""
        removals = (term.statement for term in self.terms if isinstance(term.statement, s.Remove))
        return [removal.weight for removal in removals if removal.weight]

    @property
    def via(self) -> str | None:
        return next((arrow.via.name for arrow in self.arrows if arrow.via), None)

    @property
    def emigrates(self) -> bool:
        return any(arrow.target.name == s.OUTSIDE for arrow in self.arrows)

    @property
    def line(self) -> int:
        return self.terms[0].statement.span.line


@dataclass(eq=False)
class Band:
    """A phase, or the turn of it at the level in `turn`. `steps` are its places in Program.phases."""

    number: int
    phase: s.Phase
    steps: list[int]
    turn: Levels
    # The stages that can be occupied as it starts and as it ends.
    before: set[Stage] = field(default_factory=set)
    after: set[Stage] = field(default_factory=set)
    # The factors and schedules that decide whether it happens.
    managed: list[str] = field(default_factory=list)
    # The weight, as for a link, of each stage's staying as it is.
    staying: dict[Stage, float] = field(default_factory=dict)

    @property
    def title(self) -> str:
        name = self.phase.label or self.phase.name.replace("_", " ")
        if self.phase.each is None:
            return name
        axis = self.phase.each.name
        level = self.turn.get(axis, "")
        turn = f"each {axis}" if not level else level if level[0].isalpha() else f"{axis} {level}"
        turn = turn.replace("_", " ")
        return f"{name}, {turn}" if name and name != axis else turn


@dataclass
class Content:
    program: Program
    stages: list[Stage]
    bands: list[Band]
    links: list[Link]
    # The stage that stands for each of the program's stocks.
    drawn: Mapping[str, Stage]
    # The names that the highlighted scenarios change.
    changed: tuple[str, ...] = ()
    # The elasticity that a weight of 1 stands for.
    greatest: float = 0
    # Sentences for the legend.
    remarks: list[str] = field(default_factory=list)
