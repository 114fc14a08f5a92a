"""The stages, links and phases that a diagram shows, before any of them has a place."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsl.diagnostics import Span
from ....dsl.ir.evaluator import aligned
from ....dsl.ir.indices import Axes, Element, shape_of, without
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import OUTSIDE, Arrow, Assignment, Flow, PhaseStep, Program, Removal
from ....dsl.ir.written import Named

# The level of each expanded dimension, by its name.
Levels = Mapping[str, str]
Mask = NDArray[np.bool_]
Statement = Arrow | Removal | Assignment | Named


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

    @classmethod
    def declared(cls, program: Program, name: str, **details: Any) -> Stage:
        """The stage for a declared name, with its label for a title."""
        definition = program.spec.definitions[name]
        title = (definition.label or "").strip() or name.replace("_", " ").strip() or name
        return cls(name, title, definition.first_span.line, **details)

    @property
    def classes(self) -> str:
        """Its levels in words: 'age 2, female'."""
        return ", ".join(level_words(axis, level) for axis, level in self.levels.items())

    @property
    def description(self) -> str:
        return f"{self.title}, {self.classes}" if self.levels else self.title

    @property
    def label(self) -> str:
        return f"{self.name}[{', '.join(self.levels.values())}]" if self.levels else self.name


def level_words(axis: str, level: str) -> str:
    """A level for a reader. One that is a number needs its dimension beside it."""
    return (level if level[0].isalpha() else f"{axis} {level}").replace("_", " ")


@dataclass(frozen=True, eq=False)
class FlowSlice:
    """The pairs of classes of a flow that one link stands for: those at `element` along some of its axes.

    `step` is the flow's place in Program.phases. `present` has the flow's axes, perhaps of length 1, and is
    false for pairs that nothing ever passes between.
    """

    step: int
    flow: Flow
    element: Element
    present: Mask

    @property
    def axes(self) -> Axes:
        """Those along which it runs."""
        return without(self.flow.axes, list(self.element))

    def take(self, values: Any, axes: Axes) -> Any:
        """Its part of an array that has some of the flow's axes, followed by any others."""
        whole, others = self.flow.axes, np.shape(values)[len(axes) :]
        full = np.broadcast_to(aligned(values, axes, whole), (*shape_of(whole), *others))
        return full[(*(self.element.get(index, slice(None)) for index in whole), ...)]

    def listed(self, values: Any, axes: Axes) -> Any:
        """The same, with a row for each pair that is present."""
        return self.take(values, axes)[self.take(self.present, self.flow.axes)]

    def sources(self) -> Mask:
        """Which of all the classes of its source it leaves."""
        source, axes = self.flow.source, self.flow.axes
        is_left = np.broadcast_to(reduced(self.present, axes, source.axes), shape_of(source.axes))
        own = tuple(self.element.get(index, slice(None)) for index in source.axes)
        classes = np.zeros(shape_of(source.indices), bool)
        classes.flat[source.numbers()[(*own, ...)][is_left[(*own, ...)]]] = True
        return classes


def reduced(mask: Mask, axes: Axes, wanted: Axes) -> Mask:
    """A mask over other axes, perhaps of length 1: true where it is anywhere along those that are dropped."""
    dropped = tuple(at for at, index in enumerate(axes) if index not in wanted)
    kept = tuple(index for index in axes if index in wanted)
    return np.asarray(aligned(mask.any(axis=dropped), kept, wanted))


@dataclass(eq=False)
class RateTerm:
    """One statement's part in a link, between these levels. `statements` holds it once for each turn.

    Deaths that the model leaves unsaid have no statement, and the span of their phase.
    """

    span: Span
    source: Levels
    target: Levels
    statements: list[Statement] = field(default_factory=list)
    slices: list[FlowSlice] = field(default_factory=list)
    # The transitions whose rates `rest` is 1 less, where they can be written out for all its classes.
    taken: list[Arrow] | None = None

    @property
    def statement(self) -> Statement | None:
        return self.statements[0] if self.statements else None

    @property
    def formula(self) -> Node | None:
        return formula_of(self.statements[0]) if self.statements else None


def formula_of(statement: Statement) -> Node | None:
    """The rate, amount or value of a statement, as written."""
    match statement:
        case Arrow():
            return statement.typed_rate
        case Removal():
            return statement.amount
        case Assignment():
            return statement.value
    return statement.formula


def amounts_in(statement: Statement) -> list[Node]:
    """Its formula, with any share that disperses or weight that an individual counts for."""
    formulas = [formula_of(statement)]
    if isinstance(statement, Arrow):
        formulas.append(statement.dispersing)
    if isinstance(statement, Removal):
        formulas.append(statement.weight)
    return [formula for formula in formulas if formula]


@dataclass(eq=False)
class Link:
    """An arrow. `kind` is transition, reproduction, inflow, loss, removal, set or feeding.

    `reads` are the stages whose numbers the rate depends on, and `managed` the factors and schedules. It is
    `lit` if a scenario changes it.
    """

    band: Band
    kind: str
    source: Stage | None
    target: Stage | None
    terms: list[RateTerm] = field(default_factory=list)
    reads: list[Stage] = field(default_factory=list)
    managed: list[str] = field(default_factory=list)
    lit: bool = False
    elasticity: float | None = None
    # Its elasticity as a share of the greatest that is drawn.
    weight: float = 0
    # It stands for several, so it has no one rate.
    is_blank: bool = False

    @property
    def arrows(self) -> list[Arrow]:
        return [term.statement for term in self.terms if isinstance(term.statement, Arrow)]

    @property
    def slices(self) -> list[FlowSlice]:
        return [own for term in self.terms for own in term.slices]

    @property
    def via(self) -> str | None:
        return next((arrow.via for arrow in self.arrows if arrow.via), None)

    @property
    def emigrates(self) -> bool:
        return any(arrow.target.name == OUTSIDE for arrow in self.arrows)

    @property
    def line(self) -> int:
        return self.terms[0].span.line


@dataclass(eq=False)
class Band:
    """A phase, or the turn of it at the level in `turn`. `steps` are by their places in Program.phases."""

    number: int
    name: str
    steps: Mapping[int, PhaseStep]
    turn: Levels
    # The stages that can be occupied as it starts and as it ends.
    before: set[Stage] = field(default_factory=set)
    after: set[Stage] = field(default_factory=set)
    # The factors and schedules that decide whether it happens.
    managed: list[str] = field(default_factory=list)
    # The weight, as for a link, of each stage's staying as it is.
    staying: dict[Stage, float] = field(default_factory=dict)

    @property
    def phase(self) -> PhaseStep:
        """Its first turn."""
        return next(iter(self.steps.values()))

    @property
    def repeats_over(self) -> str | None:
        return self.phase.turn[0].name if self.phase.turn else None

    @property
    def title(self) -> str:
        name, axis = self.phase.label or self.name.replace("_", " "), self.repeats_over
        if axis is None:
            return name
        turn = level_words(axis, self.turn[axis]) if self.turn else f"each {axis}".replace("_", " ")
        return f"{name}, {turn}" if name and name != axis else turn


@dataclass
class Content:
    program: Program
    # For each declared stage, the Stage that stands for each of its classes in order.
    drawn: Mapping[str, NDArray[Any]]
    # The names that the highlighted scenarios change.
    changed: tuple[str, ...]
    stages: list[Stage] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    # The gap that stands for each stage that is left out.
    hidden: dict[Stage, Stage] = field(default_factory=dict)
    # The elasticity that a weight of 1 stands for.
    greatest: float = 0
    # Sentences for the legend.
    remarks: list[str] = field(default_factory=list)

    def stages_of(self, name: str, classes: Mask) -> list[Stage]:
        """The stages that stand for some classes of a declared one."""
        return list(dict.fromkeys(self.drawn[name][np.ravel(classes)]))

    def shown(self, stages: Iterable[Stage]) -> list[Stage]:
        """The stages, with a gap in place of any that are left out."""
        return list(dict.fromkeys(self.hidden.get(stage, stage) for stage in stages))
