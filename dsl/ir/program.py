"""One step of a model under one choice of scenarios, as operations on arrays.

The back ends, the analysis and the figures all read this. `scalar/expand.py` gives the same records with one
for each class.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import Diagnostic, Span
from ..spec import Axis, Spec
from ..units import Unit
from .bounds import Bounds
from .classes import Class, Classes, Phrase, axes_of, classes_of, worded
from .indices import Axes, Element, joined, size_of
from .nodes import CHANCE, TIME, Graph, Node, in_order
from .written import Change, Named, Reference, Rest

# Sums of shares may be off by this much through rounding alone.
ROUNDING = 1e-9
DEAD, OUTSIDE = "dead", "outside"


@dataclass(frozen=True)
class Options:
    """How to read a model.

    Without `chance`, draws are held at their means and nothing is rounded. Without `space`, one cell stands
    for all and keeps what it disperses. `demographic` draws fates and offspring. `tagged` marks the stocks
    before each of several phases, for analysis. Parameters named in `varied` (by name or label) may
    be given other values later, so nothing is assumed about them.
    """

    chance: bool = True
    space: bool = True
    demographic: bool = False
    tagged: bool = False
    varied: frozenset[str] = frozenset()


class Mark(NamedTuple):
    """The data of a tag: offspring, inflow, a ratio of densities, a held draw, or a stock before a turn."""

    kind: Literal["born", "inflow", "share", "drawn", "before", "step"]
    stock: Class | None = None
    # The number of phases and turns before this one.
    passed: int = 0


class Held(NamedTuple):
    """Something that was held still or left out, for lack of chance or space, and a sentence that says so."""

    kind: Literal["mean", "level", "rounding", "space"]
    sentence: str


class Alias(NamedTuple):
    """The model's own name for a node. That of a stock also has the phase `after` which it is taken."""

    classes: Classes
    after: str | None = None

    def describing(self, label: str) -> str:
        if self.after is None:
            return label
        return f"{label} after {self.after}" if self.after else f"next {label}"

    @property
    def label(self) -> str:
        """With its levels, where it is one class."""
        return self.describing(self.classes.name if self.classes.axes else self.classes.label)


@dataclass(frozen=True, slots=True)
class Parameter:
    """One number. A zero in a table is structure, not a parameter, unless it is varied or has a range.

    `node` is the leaf that holds it, perhaps among others.
    """

    name: str
    levels: tuple[str, ...]
    value: float
    range: tuple[float, float] | None
    node: Node
    # Its value where no float has it, as for 1/3.
    fraction: Fraction | None = None

    @property
    def label(self) -> str:
        return Class(self.name, self.levels).label

    @property
    def exact(self) -> Fraction:
        return Fraction(repr(self.value)) if self.fraction is None else self.fraction


@dataclass(frozen=True)
class Stock:
    """A stage, or a `state` (then `is_memory`): an array over `indices`, or the one class at `levels`.

    `node` is its value at the start of a step and `next` at the end. A stage that is always empty
    between steps has the constant 0 for `node`, `start` and `next`.
    """

    name: str
    levels: tuple[str, ...]
    indices: Axes
    is_memory: bool
    node: Node
    start: Node
    next: Node

    @property
    def label(self) -> str:
        return Class(self.name, self.levels).label

    @property
    def classes(self) -> list[Class]:
        return classes_of(self.name, self.indices, self.levels)

    @property
    def size(self) -> int:
        return size_of(self.indices)

    @property
    def is_carried(self) -> bool:
        return self.node.op == "state"


@dataclass(frozen=True, eq=False)
class Inheritance:
    """The settings of `inheriting`, as written. `apart` are the indices along which classes mate apart.

    `fathers` gives pollen at the positions `father_genotypes`, summed along `father_indices`. Without it,
    the mothers do, in proportion to their ovules.
    """

    loci: tuple[Axis, ...]
    mutation: tuple[Node, ...]
    selfing: Node
    pollen_via: str | None
    apart: Axes
    fathers: Node | None = None
    father_genotypes: tuple[Node, ...] = ()
    father_indices: Axes = ()


@dataclass(frozen=True, eq=False)
class Arrow:
    """An arrow in one turn of its phase, with its formulas as written.

    `rate` runs over the axes of `source` and `target`, and is None for `-> dead`. `scale` turns the source's
    unit into the target's. `dispersing` is the share that goes `via` a coupling, if not all of it does.
    """

    span: Span
    source: Classes
    target: Classes
    is_reproduction: bool
    rate: Node | None = None
    rate_span: Span | None = None
    scale: Fraction = Fraction(1)
    uses_rest: bool = False
    via: str | None = None
    dispersing: Node | None = None
    inheritance: Inheritance | None = None
    label: str | None = None
    # Where a range of targets depends on the source, the pairs that it joins. `rate` is 0 for the others.
    reaches: Node | None = None

    @property
    def typed_rate(self) -> Node | None:
        """The rate without the condition that `reaches` puts on it."""
        return self.rate.args[1] if self.rate and self.reaches else self.rate

    @property
    def takes_the_rest(self) -> bool:
        """Whether its whole rate is `rest`."""
        return self.rate is not None and isinstance(self.rate.data, Rest)


@dataclass(frozen=True)
class Flow:
    """What an arrow does for pairs of classes, whose names may also be OUTSIDE and DEAD.

    `rate` is per head of the source (for inflow, the number that comes in), in the stocks' units, before any
    dispersal. For a transition, `share` is the same before any conversion of units.
    """

    arrow: Arrow
    source: Classes
    target: Classes
    rate: Node
    share: Node

    @property
    def axes(self) -> Axes:
        return joined(self.source.axes, self.target.axes, self.rate.axes)


@dataclass(frozen=True, eq=False)
class Removal:
    """`remove`, as written. `amount` is taken from the classes along `pooled` together."""

    span: Span
    source: Classes
    pooled: Axes
    amount: Node
    weight: Node | None
    report: str | None
    # What turns the number or weight taken into the unit in which it is reported.
    scale: Fraction = Fraction(1)


@dataclass(frozen=True, eq=False)
class Assignment:
    """`set`, with its value as written and the number of its site."""

    target: Classes
    value: Node
    site: int


@dataclass(frozen=True)
class PhaseStep:
    """A phase, or one turn of a repeated phase, with every stock before and after it, by label.

    Where `when` is false the stocks stay as they were; `flows` do not include that condition. `position` is
    the phase's place in the text, and `turn` the dimension that it repeats over, with the level reached.
    """

    name: str
    label: str | None
    span: Span
    position: int
    turn: tuple[Axis, int] | None
    when: Node | None
    when_span: Span | None
    before: Mapping[str, Node]
    after: Mapping[str, Node]
    flows: tuple[Flow, ...]
    # Its statements, in the order in which they act.
    definitions: tuple[Named, ...]
    arrows: tuple[Arrow, ...]
    removals: tuple[Removal, ...]
    roundings: tuple[Classes, ...]
    assignments: tuple[Assignment, ...]
    # The couplings that can carry individuals from cells where `when` holds to cells where it does not.
    crossing: frozenset[str] = frozenset()

    @property
    def with_fate(self) -> list[Classes]:
        """The classes that a transition leaves; the others wait."""
        return [arrow.source for arrow in self.arrows if not arrow.is_reproduction]


class Read(NamedTuple):
    """Something that a formula reads. `name` is None where it is not a declared name."""

    name: str | None
    phrase: Phrase
    value: Node


@dataclass(frozen=True)
class Site:
    """A place in the text that a fault at run time can point to, with what is read there."""

    span: Span
    phrase: Phrase
    value: Node
    reads: tuple[Read, ...] = ()
    # Whether it is also reported at step 0, from the stocks at the start.
    is_report: bool = False

    @property
    def subject(self) -> str:
        """What it is, for its first element or for the whole array."""
        if axes_of(self.phrase):
            return "".join(part.name if isinstance(part, Classes) else str(part) for part in self.phrase)
        return worded(self.phrase, {})

    def at(self, element: Element) -> Site:
        """The site of one element."""
        graph = self.value.graph
        reads = [
            Read(read.name, (worded(read.phrase, element),), graph.element(read.value, element))
            for read in self.reads
        ]
        phrase = (worded(self.phrase, element),)
        return Site(self.span, phrase, graph.element(self.value, element), tuple(reads), self.is_report)


@dataclass(frozen=True)
class LevelRead:
    """A number that chooses a level during the run. Where it `is_outside` the axis, what it reads is NaN."""

    span: Span
    axis: Axis
    number: Node
    is_outside: Node
    # Whether the conditions around it hold.
    is_read: Node

    @property
    def axes(self) -> Axes:
        return joined(self.number.axes, self.is_read.axes)


@dataclass(frozen=True)
class Guard:
    """A check that could not be settled before the run. It trips where `test` holds and `stock` is not 0."""

    code: str
    test: Node
    stock: Node
    site: int


@dataclass(frozen=True)
class Part:
    """A report over `indices`, or its one class at `levels`: its value in a step, and any at step 0.

    Where `excuse` holds, a value that is not a number is a share of nothing: undefined, but no fault.
    """

    levels: tuple[str, ...]
    indices: Axes
    node: Node
    first: Node | None
    excuse: Node | None = None
    first_excuse: Node | None = None
    site: int | None = None


@dataclass(frozen=True)
class Report:
    """A stage, state or output as it is reported. `kind` is one of those, or 'hidden' if it feeds a summary.

    `by` names a factor, and gives its level in each cell, for means by crop or by patch.
    """

    name: str
    kind: str
    axes: tuple[str, ...]
    parts: tuple[Part, ...]
    unit: str | None
    label: str | None
    by: tuple[Axis, Node] | None = None
    # An output at all of its levels, as written.
    reference: Reference | None = None

    @cached_property
    def classes(self) -> list[Class]:
        return [own for part in self.parts for own in classes_of(self.name, part.indices, part.levels)]

    @cached_property
    def labels(self) -> list[str]:
        return [own.label for own in self.classes]


@dataclass(frozen=True)
class Space:
    kind: str
    columns: int
    rows: int
    spacing: float
    unit: str | None
    edges: str
    patches: tuple[str, ...] = ()
    # Each is (count, columns, rows). With `field_map`, the fields are that key of Program.maps instead.
    field_sizes: tuple[tuple[int, int, int], ...] = ()
    field_map: str | None = None

    @property
    def cells(self) -> int:
        return self.columns * self.rows

    @property
    def has_fields(self) -> bool:
        return bool(self.field_sizes or self.field_map)


@dataclass(frozen=True)
class Coupling:
    """A linear map between cells.

    `kind` is rings, neighbours, exponential, gaussian, fat_tailed, kernel, matrix, field_mean or route.
    `settings` are the arguments of its run-time function, with lengths in the unit of the space: plain
    values, scalar nodes that are the same in every cell and step, or tuples of those. A matrix is indexed
    [to][from]. The nodes are as written, and so is the condition for a field to be `visited` on a route.
    One whose settings change is only for printing: a step uses a constant one for each of their values.
    """

    kind: str
    span: Span
    settings: Mapping[str, object] = field(default_factory=dict)
    formula: Node | None = None
    visited: Node | None = None

    @property
    def nodes(self) -> list[Node]:
        found, waiting = [], [self.formula, *self.settings.values()]
        while waiting:
            if isinstance(item := waiting.pop(), Node):
                found.append(item)
            elif isinstance(item, tuple):
                waiting += item
        return found

    @property
    def changes(self) -> bool:
        return any(node.depends & TIME for node in self.nodes)

    def mapped(self, change: Callable[[Node], Node]) -> Coupling:
        """The coupling with the same change made to each of its `nodes`."""

        def setting(item: object) -> Any:
            if isinstance(item, tuple):
                return tuple(map(setting, item))
            return change(item) if isinstance(item, Node) else item

        settings = {name: setting(item) for name, item in self.settings.items()}
        return Coupling(self.kind, self.span, settings, setting(self.formula))


@dataclass(frozen=True, eq=False)
class Program:
    spec: Spec
    options: Options
    graph: Graph
    parameters: Mapping[str, Parameter]
    stocks: tuple[Stock, ...]
    phases: tuple[PhaseStep, ...]
    reports: tuple[Report, ...]
    summaries: Mapping[str, Node]
    guards: tuple[Guard, ...]
    sites: tuple[Site, ...]
    levels_read: tuple[LevelRead, ...]
    space: Space | None
    couplings: Mapping[str, Coupling]
    maps: Mapping[str, NDArray[np.float64]]
    # The model's own name for a node, where it has one: 'crowding', 'seeds after spraying'.
    names: Mapping[Node, Alias]
    # Every declared name that has a formula, as written and as it is last worked out in a step. For a
    # parameter that a scenario makes change, that is the last point at which it does.
    definitions: Mapping[str, Named]
    # The start of each stock that is given one, as written.
    starts: Mapping[str, Node]
    # What scenarios and single changes gave to names, as written, but for those that a later one replaced.
    changes: tuple[Change, ...]
    # The names whose formulas hold a first(…) with no `otherwise`, which may find nothing.
    searches: frozenset[str]
    bounds: Bounds
    # Labels of parameters built into the program's shape, such as the size of the space; another value needs
    # another program.
    structural: frozenset[str]
    held: tuple[Held, ...]
    # For parameters that have no unit: the one that a use implies, and that use.
    inferred_units: Mapping[str, tuple[Unit, Span]]
    warnings: tuple[Diagnostic, ...]
    # The options that make a difference to this model.
    consulted: frozenset[str]

    @cached_property
    def values(self) -> dict[str, float]:
        return {label: parameter.value for label, parameter in self.parameters.items()}

    @cached_property
    def carried(self) -> tuple[Stock, ...]:
        """The stocks that one step hands to the next."""
        return tuple(stock for stock in self.stocks if stock.is_carried)

    @property
    def cells(self) -> int:
        return self.space.cells if self.space else 1

    @cached_property
    def needed(self) -> list[Node]:
        """Every node that a run works out, arguments first."""
        roots = [node for stock in self.carried for node in (stock.start, stock.next)]
        for report in self.reports:
            roots += [report.by[1]] if report.by else []
            for part in report.parts:
                roots += [node for node in (part.node, part.first, part.excuse, part.first_excuse) if node]
        roots += [node for guard in self.guards for node in (guard.test, guard.stock)]
        used = {node.data for node in in_order(roots) if node.op == "couple"}
        return in_order([*roots, *(node for name in used for node in self.couplings[name].nodes)])

    @cached_property
    def is_random(self) -> bool:
        placed_fields = self.space is not None and bool(self.space.field_sizes)
        return placed_fields or any(node.depends & CHANCE for node in self.needed)
