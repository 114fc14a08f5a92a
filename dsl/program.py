"""One step of a model under one choice of scenarios, as arithmetic.

The compiler, the algebra and the diagrams all read this, so they cannot disagree.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from .diagnostics import Diagnostic, Span
from .nodes import CHANCE, Graph, Node, in_order

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from .bounds import Bounds
    from .spec import Axis, Spec
    from .syntax.tree import Arrow, Phase

# Sums of shares may be off by this much through rounding alone.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Options:
    """How to read a model.

    Without `chance`, draws are held at their means and nothing is rounded. Without `space`, one cell stands
    for all and keeps what it disperses. `demographic` draws fates and offspring. `tagged` marks births,
    inflow and the stocks before each phase, for analysis. Parameters named in `varied` (by name or label) may
    be given other values later, so nothing is assumed about them.
    """

    chance: bool = True
    space: bool = True
    demographic: bool = False
    tagged: bool = False
    varied: frozenset[str] = frozenset()


def label_of(name: str, levels: tuple[str, ...]) -> str:
    return f"{name}[{', '.join(levels)}]" if levels else name


@dataclass(frozen=True)
class Parameter:
    """One number. Zeros in a table or list are structure, not parameters, unless they are varied or have a
    range.
    """

    name: str
    levels: tuple[str, ...]
    exact: Fraction
    range: tuple[float, float] | None
    node: Node

    @property
    def label(self) -> str:
        return label_of(self.name, self.levels)

    @property
    def value(self) -> float:
        return float(self.exact)


@dataclass(frozen=True)
class Stock:
    """One class of a stage, or one number of a `state` (then `is_memory`).

    `node` is its value at the start of a step and `next` at the end. A stage that is always empty
    between steps has the constant 0 for `node`, `start` and `next`.
    """

    name: str
    levels: tuple[str, ...]
    is_memory: bool
    node: Node
    start: Node
    next: Node

    @property
    def label(self) -> str:
        return label_of(self.name, self.levels)

    @property
    def is_carried(self) -> bool:
        return self.node.op == "state"


@dataclass(frozen=True)
class Flow:
    """What one arrow does for one pair of classes.

    `source` and `target` are labels of stocks, or 'outside' and 'dead'. `rate` is per head of the source (for
    inflow, the number that comes in), in the stocks' units, before any dispersal. For a transition, `share`
    is the same before any conversion of units.
    """

    arrow: Arrow
    source: str
    target: str
    rate: Node
    share: Node


@dataclass(frozen=True)
class PhaseStep:
    """A phase, or one turn of a repeated phase, with every stock before and after it.

    Where `when` is false the stocks stay as they were; `flows` do not include that condition.
    """

    name: str
    phase: Phase
    when: Node | None
    before: Mapping[str, Node]
    after: Mapping[str, Node]
    flows: tuple[Flow, ...]
    # The classes that a transition leaves; the others wait.
    with_fate: tuple[str, ...]


@dataclass(frozen=True)
class Site:
    """A place in the text that a fault at run time can point to, with the names read there."""

    span: Span
    subject: str
    value: Node
    reads: tuple[tuple[str, Node], ...] = ()


@dataclass(frozen=True)
class Guard:
    """A check that could not be settled before the run. It trips where `test` holds and `stock` is not 0."""

    code: str
    test: Node
    stock: Node
    site: int


@dataclass(frozen=True)
class Part:
    """One class of a report: its value in a step, and at step 0 where it has one.

    Where `excuse` holds, a value that is not a number is a share of nothing: undefined, but no fault.
    """

    levels: tuple[str, ...]
    node: Node
    first: Node | None
    excuse: Node | None = None
    first_excuse: Node | None = None
    site: int | None = None


@dataclass(frozen=True)
class Report:
    """A stage, state or output as it is reported. `kind` is one of those, or 'hidden' when it feeds a
    summary.

    `by` names a factor, and gives its level in each cell, for means by crop or by patch.
    """

    name: str
    kind: str
    axes: tuple[str, ...]
    parts: tuple[Part, ...]
    unit: str | None
    label: str | None
    by: tuple[Axis, Node] | None = None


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
    values, nodes that are the same in every cell and step, or tuples of those. A matrix is indexed
    [to][from].
    """

    kind: str
    span: Span
    settings: Mapping[str, object] = field(default_factory=dict)
    formula: Node | None = None

    @property
    def nodes(self) -> list[Node]:
        found, waiting = [], [self.formula, *self.settings.values()]
        while waiting:
            if isinstance(item := waiting.pop(), Node):
                found.append(item)
            elif isinstance(item, tuple):
                waiting += item
        return found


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
    space: Space | None
    couplings: Mapping[str, Coupling]
    maps: Mapping[str, NDArray[np.float64]]
    # The model's own name for a node, where it has one: 'crowding', 'seeds[top]'.
    names: Mapping[Node, str]
    bounds: Bounds
    # Labels of parameters built into the program's shape, such as the size of the space; another value needs
    # another program.
    structural: frozenset[str]
    # Sentences on what was held at its mean, or left out, for lack of chance or space.
    held: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]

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
