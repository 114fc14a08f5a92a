"""A model's equations, the symbols that they define, and the sections that hold them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...dsl.ir.indices import Axes
from ...dsl.ir.nodes import Node
from ...dsl.ir.program import Program
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Over, Term
from .letters import Letters
from .parameters import ParameterValues


class Given(NamedTuple):
    """The node behind a symbol, over its last `indices`, in some turn. It may give a level of `axis`."""

    node: Node
    indices: Axes = ()
    turns: Mapping[str, int] | None = None
    axis: Axis | None = None


@dataclass(eq=False)
class Symbol(t.Symbol):
    """`given` says what it stands for where no arithmetic does, as for a draw, data or a cell's place."""

    reads_stocks: bool = False
    given: list[Given] = field(default_factory=list)


@dataclass(eq=False)
class Equation:
    """`left` is a ref whose indices are levels, or indices that run `over` some."""

    left: Term
    right: Term
    over: tuple[Over, ...] = ()
    remark: str = ""


@dataclass
class Section:
    title: str
    equations: list[Equation] = field(default_factory=list)
    # For a phase that is repeated.
    turn: Over | None = None
    # For the first of the phases that take those turns together, the numbers of them all.
    together: Sequence[int] = ()
    _alike: dict[tuple[Term, Term, str], list[Equation]] = field(default_factory=dict)

    def define(self, left: Term, right: Term, over: Iterable[Over] = (), remark: str = "") -> None:
        """Adds an equation, or widens an earlier one that says the same for other levels."""
        alike = self._alike.setdefault((left, right, remark), [])
        latest = Equation(left, right, tuple(over), remark)
        alike.append(latest)
        self.equations.append(latest)
        while other := next((own for own in alike if own is not latest and _adjoin(own, latest)), None):
            latest, later = sorted([other, latest], key=alike.index)
            latest.over = tuple(map(_union, latest.over, later.over))
            alike.remove(later)
            self.equations.remove(later)

    def settle(self) -> None:
        """Replaces each index that has only one level in its equation by that level."""
        for equation in self.equations:
            single = {own.index: t.level(own.levels[0]) for own in equation.over if len(own.levels) == 1}
            equation.left = t.substituted(equation.left, single)
            equation.right = t.substituted(equation.right, single)
            equation.over = tuple(own for own in equation.over if own.index not in single)


def _adjoin(first: Equation, second: Equation) -> bool:
    """Whether their levels differ along one index at most, and so make one block."""
    return sum(a != b for a, b in zip(first.over, second.over, strict=True)) <= 1


def _union(first: Over, second: Over) -> Over:
    if first == second:
        return first
    both = {*first.levels, *second.levels}
    return Over(first.index, tuple(level for level in first.index.levels if level in both))


def variables(over: Iterable[Over]) -> list[Term]:
    return [t.variable(each.index) for each in over]


@dataclass
class System:
    """`program` is always the indexed form, even where the equations are expanded."""

    program: Program
    letters: Letters
    parameters: ParameterValues
    is_expanded: bool = False
    definitions: Section = field(default_factory=lambda: Section("Definitions"))
    phases: list[Section] = field(default_factory=list)
    whole_step: Section = field(default_factory=lambda: Section("The whole step"))
    outputs: Section = field(default_factory=lambda: Section("Outputs"))
    starts: Section = field(default_factory=lambda: Section("Starting values"))
    summaries: Section = field(default_factory=lambda: Section("Summaries of a run"))
    # The names that the space gives each cell, where the equations use them.
    of_cells: dict[str, Symbol] = field(default_factory=dict)
    # The terms for the settings of couplings, and for the conditions of routes.
    settings: dict[Node, Term] = field(default_factory=dict)
    # Whether any equation holds a factor between units.
    converts: bool = False

    @property
    def sections(self) -> list[Section]:
        return [self.definitions, *self.phases, self.whole_step, self.outputs, self.starts, self.summaries]

    @property
    def equations(self) -> list[Equation]:
        return [equation for section in self.sections for equation in section.equations]

    def of_cell(self, name: str, node: Node, axis: Axis | None = None) -> Term:
        return self.of_cells.setdefault(name, Symbol(name, given=[Given(node, axis=axis)]))()


def phase_title(words: str, position: int, count: int) -> str:
    """The heading of one of `count` phases."""
    if count == 1:
        return words[:1].upper() + words[1:] or "The step"
    return f"Phase {position + 1}: {words}".removesuffix(": ")
