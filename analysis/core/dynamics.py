"""A model as one map from census to census, with no chance, no space and no clock.

A rotation becomes a single map over its whole cycle. Everything that `analyse` reports is read from here.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...dsl.diagnostics import too_large
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.nodes import CELL, STATE, Node, in_order, rewrite
from ...dsl.ir.program import ROUNDING, Options, Stock, label_of
from ...dsl.spec import Spec
from ...dsl.units import factor, read_unit
from .patches import Patches
from .tape import Sample
from .timing import long_run
from .undefined import Array, Undefined

_MOST_STAGES = 1200
_MOST_STEPS = 1000
_MOST_NODES = 600_000


@dataclass(frozen=True)
class Variable:
    """A stage that can be occupied between steps, or memory that some stage depends on."""

    name: str
    levels: tuple[str, ...]
    is_memory: bool
    node: Node
    start: Node

    @property
    def label(self) -> str:
        return label_of(self.name, self.levels)


@dataclass(frozen=True)
class Turn:
    """A step of the cycle, or a phase of one, with the value of each stock as it ends."""

    step: int
    name: str
    after: Mapping[str, Node]


class Dynamics:
    """`variables` holds the stages, then the memory. `next` gives their values one cycle later.

    `tagged` is `next` with the marks that tell births, inflow and the starts of phases and steps apart.
    """

    def __init__(self, spec: Spec, varied: Iterable[str] = ()) -> None:
        """Parameters named in `varied`, by name or label, may be given other values later."""
        has_patches = spec.space is not None and spec.space.kind == "patches"
        program = elaborate(
            spec, Options(chance=False, space=has_patches, varied=frozenset(varied), tagged=True)
        )
        self.program, self.graph, self.values = program, program.graph, program.values
        self.patches = Patches(program)
        self._obstacle: Undefined | None = None
        try:
            stocks = self.patches.stocks()
        except Undefined as obstacle:
            stocks, self._obstacle = [], obstacle
        stocks = [_pinned(stock) for stock in stocks]
        self._passing: set[Node] = set()
        while len(program.phases) > 1 and (
            empty := {stock.node for stock in stocks if _is_always_empty(stock)}
        ):
            self._passing |= empty
            stocks = [stock for stock in stocks if stock.node not in empty]
            emptied = self._without_passing([stock.next for stock in stocks])
            stocks = [replace(stock, next=node) for stock, node in zip(stocks, emptied, strict=True)]
        following = {stock.node: stock.next for stock in stocks}
        wanted = _read_by([stock.node for stock in stocks if not stock.is_memory], following)
        chosen = sorted(
            (stock for stock in stocks if stock.node in wanted), key=lambda stock: stock.is_memory
        )
        self.variables = [Variable(s.name, s.levels, s.is_memory, s.node, s.start) for s in chosen]
        self.stages = [variable for variable in self.variables if not variable.is_memory]
        every = [stock.label for stock in program.stocks if not stock.is_memory]
        self.all_stages = [label for own in every for label in self.patches.labels(own)]
        self.inputs = [variable.node for variable in self.variables]
        if len(chosen) > _MOST_STAGES:
            what = "stages in an analysis, counting every class and patch"
            raise too_large(
                what, _MOST_STAGES, None, "Use fewer or wider classes, or simulate it with 'run'."
            )
        self._step = [stock.next for stock in chosen]
        self.timing = long_run(self._step, self.values)
        self.period = self.timing.period
        self.notes = [*program.held, *filter(None, [self.timing.note])]

    def _without_passing(self, roots: Sequence[Node]) -> list[Node]:
        return rewrite(roots, lambda node, _: self.graph.zero if node in self._passing else None)

    @cached_property
    def steps(self) -> list[Turn]:
        if self._obstacle:
            raise self._obstacle
        if not self.stages:
            raise Undefined("no stage is occupied between steps")
        if self.period > 1 and (
            self.period > _MOST_STEPS or self.period * len(self._read_in_step) > _MOST_NODES
        ):
            raise Undefined(
                f"the schedules repeat only after {self.period:,} steps, which is too many to analyse"
            )
        labels = [variable.label for variable in self.variables]
        turns: list[Turn] = []
        for position in range(self.period):
            after = self._in_step(self._step, position, turns)
            turns.append(Turn(position, self._management(position), dict(zip(labels, after, strict=True))))
        return turns

    def _management(self, position: int) -> str:
        """The levels that scheduled factors have in a step, such as its crop."""
        axes = self.program.spec.axes
        names = {node: self.program.names.get(node, "").partition("[")[0] for node in self._read_in_step}
        named = [(node, axes[name]) for node, name in names.items() if name in axes]
        timed = [
            (node, axis) for node, axis in named if not node.depends & (STATE | CELL) and not axis.numbers
        ]
        levels = map(Sample(self.values, {}), self.timing.at([node for node, _ in timed], position))
        return ", ".join(axis.levels[int(level)] for (_, axis), level in zip(timed, levels, strict=True))

    @cached_property
    def _read_in_step(self) -> list[Node]:
        return in_order(self._step)

    def _in_step(self, roots: Sequence[Node], position: int, earlier: Sequence[Turn]) -> list[Node]:
        """The roots in one step of the cycle, in terms of the stocks at the start of the cycle."""
        graph = self.graph

        def composed(node: Node, args: tuple[Node, ...]) -> Node | None:
            if node in self._passing:
                return graph.zero
            if node.op == "state" and self.period > 1:
                value = earlier[position - 1].after.get(node.data, node) if position else node
                return value if value.equals(0) else graph.apply("tag", value, data=("step", node.data))
            if node.op == "pick" and node.depends & STATE:
                chosen = args[-1]
                for number in reversed(range(len(args) - 2)):
                    chosen = graph.apply(
                        "select", graph.apply("eq", args[0], number), args[number + 1], chosen
                    )
                return chosen
            return None

        return rewrite(self.timing.at(roots, position), composed)

    @cached_property
    def phases(self) -> list[Turn]:
        """Every phase of every step, with all the stages, whether or not they last until a census."""
        wanted = {variable.name for variable in self.variables}
        labels = [stock.label for stock in self.program.stocks if not stock.is_memory or stock.name in wanted]
        ends = [
            self.patches.spread({label: phase.after[label] for label in labels})
            for phase in self.program.phases
        ]
        turns = []
        for position in range(self.period):
            nodes = iter(self._in_step([node for end in ends for node in end.values()], position, self.steps))
            for phase, end in zip(self.program.phases, ends, strict=True):
                turns.append(Turn(position, phase.name, {label: next(nodes) for label in end}))
        return turns

    @cached_property
    def tagged(self) -> list[Node]:
        return list(self.steps[-1].after.values())

    @cached_property
    def next(self) -> list[Node]:
        return untagged(self.tagged)

    @cached_property
    def without_inflow(self) -> list[Node]:
        return untagged(self.tagged, "inflow")

    def negative_rate(
        self, roots: Sequence[Node], state: Mapping[str, float], values: Mapping[str, float]
    ) -> str | None:
        """Names the first arrow on the way to the roots that would stop a run at this state."""
        sample = Sample(values, state)
        for node in in_order(roots):
            if node.op == "carry" and sample(node.args[1]) < -ROUNDING and sample(node.args[0]) > 0:
                site = self.program.sites[node.data]
                return f"the {site.subject} (line {site.span.line})"
        return None

    @cached_property
    def unit_sizes(self) -> Array:
        """For each stage, what one of its own units comes to in the first unit that measures the same."""
        written = {report.name: report.unit for report in self.program.reports}
        texts = [written.get(stage.name) for stage in self.stages]
        span = self.program.spec.definitions[self.stages[0].name].span
        units = {text: read_unit(text, span) for text in texts if text}
        sizes: dict[str | None, float] = {
            text: float(next(filter(None, (factor(unit, other) for other in units.values()))))
            for text, unit in units.items()
        }
        return np.array([sizes.get(text, 1.0) for text in texts])

    def start(self, values: Mapping[str, float]) -> Array:
        starts = self.timing.at([variable.start for variable in self.variables], 0)
        return np.array(list(map(Sample(values, {}), starts)), dtype=float)


def untagged(roots: Sequence[Node], *emptied: str) -> list[Node]:
    """The roots without their marks, and with nothing where the mark is one of those `emptied`."""

    def bare(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op != "tag":
            return None
        return node.graph.zero if node.data[0] in emptied else args[0]

    return rewrite(roots, bare)


def tags(roots: Sequence[Node], *kinds: str) -> list[Node]:
    return [node for node in in_order(roots) if node.op == "tag" and node.data[0] in kinds]


def _pinned(stock: Stock) -> Stock:
    """Memory that nothing sets can only have its start value, so a disturbance of it does not last."""
    is_never_set = stock.is_memory and untagged([stock.next])[0] is stock.node
    return replace(stock, next=stock.start) if is_never_set and stock.start.is_fixed else stock


def _is_always_empty(stock: Stock) -> bool:
    return not stock.is_memory and stock.start.equals(0) and stock.next.equals(0)


def _read_by(stocks: Sequence[Node], following: Mapping[Node, Node]) -> set[Node]:
    """The stocks, and all that their future depends on. Money so far, say, is usually not among them."""
    seen: set[Node] = set()
    newest = set(stocks)
    wanted = set(stocks)
    while newest:
        nodes = in_order([following[stock] for stock in newest], seen.__contains__)
        seen.update(nodes)
        newest = {node for node in nodes if node.op == "state"} - wanted
        wanted |= newest
    return wanted
