"""What the passes of lowering share: the graph, what has been worked out so far, and the faults found."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..bounds import Bounds
from ..diagnostics import Findings, Span, fault, too_large
from ..evaluate import evaluate
from ..nodes import CYCLE, PARAMETER, Graph, Node, in_order
from ..program import Coupling, Guard, Options, Parameter, Site, Space, label_of
from ..spec import Axis, Spec
from ..syntax import tree as s
from ..units import Unit, read_unit
from ..vocabulary import FORMS_SOURCE
from .scope import TO, Moment, Scope, Value, axis_name

T = TypeVar("T")
Levels = tuple[int, ...]
_LONGEST_CYCLE_CHECKED = 1000
_READS_SHOWN = 10


class Context:
    def __init__(
        self, spec: Spec, options: Options, formula: Callable[[Context, s.Expr, Scope], Value]
    ) -> None:
        self.spec, self.options, self._formula = spec, options, formula
        self.graph, self.bounds, self.findings = Graph(), Bounds(), Findings()
        self.start = Moment("start", {})
        self.turns: dict[int, list[Moment]] = {}
        self.begun: list[s.Phase] = []
        self.keys: dict[str, tuple[str, ...]] = {}
        self.stock_units: dict[str, Unit] = {}
        self.components: dict[Hashable, tuple[Value, dict[str, Node]]] = {}
        self.under_way: set[Hashable] = set()
        self.cache: dict[Hashable, Any] = {}
        self.parameters: dict[str, Parameter] = {}
        self.values: dict[str, float] = {}
        self.names: dict[Node, str] = {}
        self.sites: list[Site] = []
        self.guards: list[Guard] = []
        self.space: Space | None = None
        self.couplings: dict[str, Coupling] = {}
        self.maps: dict[str, NDArray[np.float64]] = {}
        self.structural: set[str] = set()
        self.held: dict[str, Node | None] = {}
        # What summaries read at the end of each step, by the name of a hidden report.
        self.tracked: dict[str, s.Expr] = {}
        self.work = self.depth = self.terms = 0

    def value(self, expr: s.Expr, scope: Scope) -> Value:
        self.work += 1
        self.depth += 1
        try:
            if self.work > limits.WORK:
                raise too_large("operations in one step", limits.WORK, expr.span, "Use fewer classes.")
            if self.depth > limits.FORMULA_DEPTH:
                raise too_large("formulas inside one another", limits.FORMULA_DEPTH, expr.span, "Join some.")
            return self._formula(self, expr, scope)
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

    @property
    def stock_symbols(self) -> list[set[str]]:
        return [set(dict(unit.powers)) for unit in set(self.stock_units.values())]

    def axis(self, key: str) -> Axis:
        return self.spec.axes[axis_name(key)]

    def label(self, name: str, keys: Sequence[str], levels: Sequence[int]) -> str:
        return label_of(name, self.level_names(keys, levels))

    def level_names(self, keys: Sequence[str], levels: Sequence[int]) -> tuple[str, ...]:
        is_directed = {axis_name(key) for key in keys if key.startswith(TO)}
        sides = [TO if key.startswith(TO) else "from " * (key in is_directed) for key in keys]
        return tuple(
            side + self.axis(key).levels[at] for side, key, at in zip(sides, keys, levels, strict=True)
        )

    def every(self, keys: Sequence[str], span: Span) -> Iterator[Levels]:
        sizes = [len(self.axis(key).levels) for key in keys]
        if math.prod(sizes) > limits.TERMS:
            raise too_large("combinations of levels", limits.TERMS, span, "Use fewer or wider classes.")
        return self.paced(product(*map(range, sizes)), math.prod(sizes), span)

    def paced(self, items: Iterable[T], count: int, span: Span) -> Iterator[T]:
        """The items, with a refusal as soon as the first few show that all of them would pass a limit."""
        work = 0
        for position, item in enumerate(items):
            if position == 1:
                work = self.work
            elif position == 2 and self.work + (self.work - work) * (count - 2) > limits.WORK:
                raise too_large("operations in one step", limits.WORK, span, "Use fewer or wider classes.")
            yield item

    def name(self, node: Node, label: str) -> None:
        if node.args:
            self.names.setdefault(node, label)

    def tag(self, node: Node, *tag: Hashable) -> Node:
        return self.graph.apply("tag", node, data=tag) if self.options.tagged and not node.equals(0) else node

    def site(self, span: Span, subject: str, value: Node, scope: Scope) -> int:
        self.sites.append(Site(span, subject, value, tuple(scope.reads.items())[:_READS_SHOWN]))
        return len(self.sites) - 1

    def known(self, node: Node) -> list[float] | None:
        """The values that a node takes, when the parameters and any rotation settle them."""
        if node.op == "const":
            return [float(node.data)]
        if node.depends & ~(PARAMETER | CYCLE):
            return None
        interval = self.bounds.of(node)
        if interval is not None and interval[0] == interval[1]:
            return [interval[0]]
        period = math.lcm(*(found.data[0] for found in in_order([node]) if found.op == "cycle"))
        steps = np.arange(1, min(period, _LONGEST_CYCLE_CHECKED) + 1)
        return [float(value) for value in np.ravel(evaluate([node], self.values, step=steps)[0])]

    def constant(self, node: Node, span: Span, what: str) -> Fraction:
        """A number that shapes the program, so that its parameters cannot vary within one."""
        if node.op == "const":
            return Fraction(node.data)
        if not node.is_fixed:
            message = f"{what} must be the same throughout the run."
            raise fault("E204", message, span, "Use numbers and parameters only.")
        self.structural.update(found.data for found in in_order([node]) if found.op == "parameter")
        return Fraction(repr(self.finite(node, span)))

    def whole_number(self, value: Value, span: Span, what: str, lowest: int = 1) -> int:
        number = self.constant(value.node, span, what)
        if value.axis or number.denominator != 1 or number < lowest:
            raise fault("E204", f"{what} must be a whole number from {lowest}.", span, "Correct the value.")
        return int(number)

    def finite(self, node: Node, span: Span) -> float:
        """The value of a node that the parameters settle."""
        number = (self.known(node) or [math.nan])[0]
        if not math.isfinite(number):
            message = f"This works out to {'no number' if math.isnan(number) else 'infinity'}."
            raise fault(
                "E601", message, span, "Look for a division by zero, or a root or log of a negative number."
            )
        return number

    def unless(self, invalid: Node, node: Node) -> Node:
        """The node, but not a number where `invalid` holds, so that the fault surfaces if it is used."""
        if self.bounds.within(invalid, 0, 0):
            return node
        return self.graph.apply("select", invalid, self.graph.apply("nan"), node)

    def hold(self, sentence: str, node: Node | None = None) -> None:
        self.held.setdefault(sentence, node)


def is_in_form(span: Span) -> bool:
    return span.source.name == FORMS_SOURCE
