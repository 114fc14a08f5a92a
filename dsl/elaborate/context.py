"""What the passes of elaboration share: the graph, what has been worked out so far, and the faults found."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..diagnostics import Findings, ModelError, Span, fault, too_large
from ..ir import indices as roles
from ..ir.bounds import Bounds
from ..ir.classes import Classes, Phrase, axes_of, wordings
from ..ir.evaluator import Evaluator, KnownParts, in_full
from ..ir.indices import Axes, Element, Index, index_over, joined, shape_of, size_of
from ..ir.nodes import CYCLE, PARAMETER, Node, Stream, in_order, parameter_labels
from ..ir.operations import new_graph
from ..ir.program import Alias, Coupling, Guard, Held, LevelRead, Mark, Options, Parameter, Site, Space
from ..ir.written import Change, Named, Turn
from ..spec import Axis, Spec
from ..syntax import tree as s
from ..units import Unit, read_unit
from ..vocabulary import FORMS_SOURCE
from .scope import TO, Meeting, Moment, Scope, Value, axis_name

Mask = NDArray[np.bool_]
_LONGEST_CYCLE_CHECKED = 1000
_READS_SHOWN = 10


class Absence(NamedTuple):
    """The elements at which something has no value, and the fault for reading one."""

    axes: Axes
    where: Mask
    fault: Callable[[Element], ModelError]


class Context:
    def __init__(
        self, spec: Spec, options: Options, formula: Callable[[Context, s.Expr, Scope], Value]
    ) -> None:
        self.spec, self.options, self._formula = spec, options, formula
        self.consulted = {"varied"}
        self.values: dict[str, float] = {}
        self.graph, self.bounds, self.findings = new_graph(), Bounds(self.values), Findings()
        self.start = Moment("start", {})
        self.turns: dict[int, list[Moment]] = {}
        self.begun: list[s.Phase] = []
        self.keys: dict[str, tuple[str, ...]] = {}
        self.stock_units: dict[str, Unit] = {}
        self.meetings: list[Meeting] = []
        self.under_way: set[Hashable] = set()
        self.cache: dict[Hashable, Any] = {}
        self.parameters: dict[str, dict[str, Parameter]] = {}
        self.names: dict[Node, Alias] = {}
        self.named: dict[str, Named] = {}
        self.starts: dict[str, Node] = {}
        self.changes: dict[tuple[str, Span], Change] = {}
        self.searches: set[str] = set()
        self.sites: list[Site] = []
        self.levels_read: dict[LevelRead, None] = {}
        self.guards: list[Guard] = []
        self.space: Space | None = None
        self.couplings: dict[str, Coupling] = {}
        self.maps: dict[str, NDArray[np.float64]] = {}
        self.structural: set[str] = set()
        # For each whole number that is drawn each step but held at its mean: its lowest and highest value.
        self.drawn: dict[Node, tuple[Node, Node]] = {}
        self.held: dict[Held, Node | None] = {}
        # What summaries read at the end of each step, by the name of a hidden report.
        self.tracked: dict[str, s.Expr] = {}
        # The conditions, each with the truth wanted, under which the formula at hand is read at all.
        self.conditions: list[tuple[Node, bool]] = []
        # While a name is being worked out: the levels at which it has no value.
        self.absences: list[Absence] | None = None
        self.structure, self._known_parts = KnownParts(), KnownParts(self.values)
        self.work = self.depth = 0

    def value(self, expr: s.Expr, scope: Scope) -> Value:
        self.work += 1
        self.depth += 1
        try:
            if self.work > limits.WORK:
                raise too_large("operations in one step", limits.WORK, expr.span, "Use fewer turns or calls.")
            if self.depth > limits.FORMULA_DEPTH:
                raise too_large("formulas inside one another", limits.FORMULA_DEPTH, expr.span, "Join some.")
            value = self._formula(self, expr, scope)
            require_room(value.node.axes, expr.span)
            return value
        finally:
            self.depth -= 1

    @cached_property
    def has_changed_formulas(self) -> bool:
        """Whether a scenario may have made a parameter, and those derived from it, vary."""
        changed = [item for item in self.spec.of_kind("parameter") if item.previous]
        return any(isinstance(part, s.Name | s.Call | s.Window | s.FromFile) for part in s.walk(*changed))

    @cached_property
    def declared_units(self) -> set[Unit]:
        declared = [item for item in self.spec.definitions.values() if item.unit is not None]
        return {read_unit(item.unit or "", item.span) for item in declared}

    @cached_property
    def mixes_units(self) -> bool:
        return len({symbol for unit in self.declared_units for symbol, _ in unit.powers}) > 1

    @cached_property
    def turn_axes(self) -> set[str]:
        """The dimensions over which some phase repeats."""
        return {phase.each.name for phase in self.spec.phases if phase.each}

    @property
    def stock_symbols(self) -> list[set[str]]:
        return [set(dict(unit.powers)) for unit in set(self.stock_units.values())]

    def axis(self, key: str) -> Axis:
        return self.spec.axes[axis_name(key)]

    def index(self, key: str) -> Index:
        """A name's own index for a key."""
        return index_over(self.axis(key), roles.TO if key.startswith(TO) else "")

    def indices(self, keys: Sequence[str]) -> Axes:
        return tuple(map(self.index, keys))

    def stock_keys(self, name: str) -> tuple[str, ...]:
        """A factor in a stage's brackets only chooses its start value."""
        return tuple(key for key in self.keys.get(name, ()) if self.axis(key).kind != "factor")

    def every_class(self, name: str, keys: Sequence[str] | None = None) -> Classes:
        """All the classes of a name; by default of a stock."""
        return Classes.every(self.graph, name, self.indices(self.stock_keys(name) if keys is None else keys))

    def turn_levels(self, turn: Moment | dict[str, int]) -> dict[str, Node]:
        reached = turn.turn if isinstance(turn, Moment) else turn
        return {key: self.graph.const(at).written(Turn(self.axis(key))) for key, at in reached.items()}

    def name(self, node: Node, alias: Alias) -> None:
        if node.plain.args:
            self.names.setdefault(node.plain, alias)

    def tag(self, node: Node, mark: Mark) -> Node:
        return self.graph.apply("tag", node.plain, data=mark)

    def wants(self, option: Literal["chance", "space", "demographic", "tagged"]) -> bool:
        """Whether an option is on. One that is never asked about makes no difference to the program."""
        self.consulted.add(option)
        return bool(getattr(self.options, option))

    def site(self, span: Span, subject: Phrase, value: Node, scope: Scope, is_report: bool = False) -> int:
        reads = tuple(scope.reads.values())[:_READS_SHOWN]
        self.sites.append(Site(span, subject, value.plain, reads, is_report))
        return len(self.sites) - 1

    def stream(self, name: Phrase, each_step: bool = True, each_cell: bool = True) -> Stream:
        """A source of random numbers for each class that its name mentions."""
        axes = axes_of(name)
        return Stream(tuple(wordings(name, axes)), each_step, each_cell, axes)

    def hold(self, held: Held, node: Node | None = None) -> None:
        self.held.setdefault(held, node and node.plain)

    def unless(self, invalid: Node, node: Node) -> Node:
        """The node, but not a number where `invalid` holds, so that the fault surfaces if it is used."""
        if self.bounds.within(invalid, 0, 0):
            return node
        return node.meaning(self.graph.apply("select", invalid, self.graph.apply("nan"), node))

    def zeros_of(self, node: Node) -> Node:
        """Where a node is 0 whatever the parameters and stocks."""
        known = self.structure(node)
        return self.graph.zero if known is None else self.graph.table(node.axes, known == 0)

    def is_known(self, node: Node) -> bool:
        """Whether the parameters and any rotation settle all of it."""
        return not node.depends & ~(PARAMETER | CYCLE)

    def known(self, node: Node) -> NDArray[np.float64]:
        """A node's values with a last axis for the steps of a rotation; NaN where a run alone can tell."""
        values: Any
        if node.is_fixed:
            values = self.bounds.evaluator(node)
        elif self.is_known(node):
            period = math.lcm(*(found.data[0] for found in in_order([node]) if found.op == "cycle"))
            steps = np.arange(1, min(period, _LONGEST_CYCLE_CHECKED) + 1)
            values = Evaluator(self.values, step=steps)(node)
        else:
            values = self._known_parts(node) if node.axes else None
        return np.full((*node.shape, 1), np.nan) if values is None else np.reshape(values, (*node.shape, -1))

    def first_known(self, node: Node, is_wanted: Callable[[Any], Any]) -> tuple[Element, float] | None:
        """The first element that is read whose known value passes a test, and that value."""
        values = self.known(node)
        passes = is_wanted(values)
        if (element := self.first_read(node.axes, passes.any(axis=-1))) is None:
            return None
        place = tuple(element[index] for index in node.axes)
        return element, float(values[place][passes[place]][0])

    def among_read(self, axes: Axes, mask: Any) -> tuple[Axes, Mask]:
        """A mask less the elements that a condition rules out, with the axes that this gives it."""
        joint = joined(axes, *(test.axes for test, _ in self.conditions))
        read: Mask = in_full(mask, axes, joint)
        for test, wanted in self.conditions:
            if (known := self.structure(test)) is not None:
                ruled_out = known == 0 if wanted else np.nan_to_num(known) != 0
                read = read & ~in_full(ruled_out, test.axes, joint)
        return joint, read

    def first_read(self, axes: Axes, mask: Any) -> Element | None:
        if not np.any(mask):
            return None
        joint, read = self.among_read(axes, mask)
        return first_element(joint, read)

    @contextmanager
    def only_where(self, test: Node | None = None, wanted: bool = True) -> Iterator[None]:
        """For a formula that is read only where a test holds. Conditions added meanwhile end with it."""
        before = len(self.conditions)
        if test is not None:
            self.conditions.append((test, wanted))
        try:
            yield
        finally:
            del self.conditions[before:]

    @contextmanager
    def noting_absences(self) -> Iterator[list[Absence]]:
        """For working out a name at all its levels, whichever of them are read."""
        outer, noted = (self.conditions, self.absences), list[Absence]()
        self.conditions, self.absences = [], noted
        try:
            yield noted
        finally:
            self.conditions, self.absences = outer

    def refuse(self, absence: Absence) -> None:
        """Raises the fault if any such element is read. Inside a name, that waits until the name is read."""
        if not np.any(absence.where):
            return
        axes, read = self.among_read(absence.axes, absence.where)
        if (element := first_element(axes, read)) is None:
            return
        if self.absences is None:
            raise absence.fault(element)
        self.absences.append(Absence(axes, read, absence.fault))

    def finite(self, node: Node, span: Span) -> NDArray[np.float64]:
        """The values of a node that the parameters settle."""
        if (found := self.first_known(node, lambda values: ~np.isfinite(values))) is not None:
            message = f"This works out to {'no number' if math.isnan(found[1]) else 'infinity'}."
            raise fault(
                "E601", message, span, "Look for a division by zero, or a root or log of a negative number."
            )
        return self.known(node)[..., 0]

    def settled(self, node: Node, span: Span, what: str) -> Node:
        """A node as constants, to shape the program. Its parameters can then not vary within one."""
        if not node.is_fixed:
            message = f"{what} must be the same throughout the run."
            raise fault("E204", message, span, "Use numbers and parameters only.")
        if node.plain.op in ("const", "index"):
            return node
        self.structural.update(parameter_labels([node]))
        return node.meaning(self.graph.table(node.axes, self.finite(node, span)))

    def constant(self, node: Node, span: Span, what: str) -> Fraction:
        """A single number that shapes the program."""
        number = self.settled(node, span, what).plain
        if number.op != "const":
            raise fault("E204", f"{what} must be the same at every level.", span, "Give one number.")
        return Fraction(number.data)

    def whole_numbers(self, value: Value, span: Span, what: str, lowest: int = 1) -> Node:
        node = self.settled(value.node, span, what)
        if value.axis or self.first_known(node, lambda values: (values % 1 != 0) | (values < lowest)):
            raise fault("E204", f"{what} must be a whole number from {lowest}.", span, "Correct the value.")
        return node

    def whole_number(self, value: Value, span: Span, what: str, lowest: int = 1) -> int:
        return int(self.constant(self.whole_numbers(value, span, what, lowest), span, what))

    def by_value(self, make: Callable[..., Node], *constants: Node) -> Node:
        """What `make` gives at each element, for the whole numbers that the constants have there."""
        axes = joined(*(node.axes for node in constants))
        columns = [in_full(self.known(node)[..., 0], node.axes, axes).ravel() for node in constants]
        distinct, choice = np.unique(np.transpose(columns).astype(int), axis=0, return_inverse=True)
        position = self.graph.table(axes, choice.reshape(shape_of(axes)))
        return self.graph.apply("pick", position, *(make(*row).plain for row in distinct.tolist()))


def first_element(axes: Axes, mask: Mask) -> Element | None:
    if not mask.any():
        return None
    return dict(zip(axes, map(int, np.unravel_index(mask.argmax(), mask.shape)), strict=True))


def require_room(axes: Axes, span: Span) -> None:
    if axes and size_of(axes) > limits.ARRAY_SIZE:
        raise too_large("numbers in one array", limits.ARRAY_SIZE, span, "Use fewer or wider classes.")


def is_in_form(span: Span) -> bool:
    return span.source.name == FORMS_SOURCE
