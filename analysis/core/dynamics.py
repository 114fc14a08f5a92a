"""A model as one map from census to census, with no chance, no space and no clock.

A rotation becomes a single map over its whole cycle. Everything that `analyse` reports is read from here.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class
from ...dsl.ir.evaluator import Evaluator, KnownParts, in_full
from ...dsl.ir.indices import counting_index, joined, shape_of
from ...dsl.ir.nodes import CELL, STATE, Node, in_order, rewrite
from ...dsl.ir.program import ROUNDING, Mark, Options, Program, Stock
from ...dsl.scalar.expand import can_expand, expand
from ...dsl.spec import Spec
from ...dsl.units import factor, read_unit
from .patches import with_patch_axis
from .timing import long_run
from .undefined import Array, Undefined

_MOST_STEPS = 1000
_MOST_NODES = 600_000
_MOST_NODES_FOR_MEMORY = 20_000


@dataclass(frozen=True, eq=False)
class Block:
    """The classes of a stock that can be occupied between steps, as one array.

    `node` is its leaf. `kept` says which of all the stock's classes it holds, in order.
    """

    stock: Stock
    kept: NDArray[np.bool_]
    node: Node

    @cached_property
    def classes(self) -> list[Class]:
        return [own for own, is_kept in zip(self.stock.classes, self.kept.flat, strict=True) if is_kept]

    def packed(self, whole: Node) -> Node:
        """Its part of a value for the whole stock, with the axes of its leaf."""
        graph, indices = whole.graph, self.stock.indices
        if not self.kept.all():
            places = (graph.table(self.node.axes, own) for own in np.nonzero(self.kept))
            whole = graph.at(whole, dict(zip(indices, places, strict=True)))
        return graph.spread(whole, self.node.axes)

    def unpacked(self, part: Node) -> Node:
        """The whole stock, with a value for its own classes and 0 in the others."""
        if self.kept.all():
            return part
        graph, indices = part.graph, self.stock.indices
        places = (graph.table(self.node.axes, own) for own in np.nonzero(self.kept))
        return graph.spread(
            graph.scatter(graph.spread(part, self.node.axes), dict(zip(indices, places, strict=True))),
            indices,
        )


@dataclass(frozen=True)
class Turn:
    """A step of the cycle, or a phase of one, with each whole stock as it ends, by label."""

    step: int
    name: str
    after: Mapping[str, Node]


class Dynamics:
    """`blocks` holds the stages, then the memory that they depend on. `variables` are their classes in order.

    `inputs` are the blocks' leaves, and `next` their values one cycle later. `tagged` is `next` with the
    marks that tell births, inflow and the starts of phases and steps apart. `program` is the model as it was
    elaborated, and `source` the program that these nodes belong to.
    """

    def __init__(self, spec: Spec, varied: Iterable[str] = (), by_class: bool = False) -> None:
        """Parameters named in `varied`, by name or label, may be given other values later."""
        options = Options(chance=False, space=spec.has_patches, varied=frozenset(varied), tagged=True)
        self.program = self.source = elaborate(spec, options)
        self.values = self.program.values
        self._obstacle: Undefined | None = None
        try:
            self.source = with_patch_axis(self.program)
        except Undefined as obstacle:
            self._obstacle = obstacle
        # Each class of a memory may last, fade or go unread in its own way.
        has_memory = any(stock.is_memory and stock.indices for stock in self.source.carried)
        if by_class or (has_memory and can_expand(self.source, _MOST_NODES_FOR_MEMORY)):
            self.source = expand(self.source)
        self.graph = self.source.graph
        self._every_block = [] if self._obstacle else [self._block(stock) for stock in self.source.carried]
        self.blocks = self._followed()
        self.inputs = [block.node for block in self.blocks]
        self.variables = [own for block in self.blocks for own in block.classes]
        self.is_memory = np.array(
            [block.stock.is_memory for block in self.blocks for _ in block.classes], bool
        )
        self.stages = self.variables[: int((~self.is_memory).sum())]
        self.timing = long_run([block.stock.next for block in self.blocks], self.values)
        self.period = self.timing.period
        self.notes = [*(held.sentence for held in self.program.held), *filter(None, [self.timing.note])]

    @cached_property
    def has_arrays(self) -> bool:
        return any(node.axes for node in self.source.needed)

    @cached_property
    def can_take_by_class(self) -> bool:
        """Whether `by_class` is another form of the model, and one of a size that can be worked with."""
        return self.has_arrays and not self._obstacle and can_expand(self.source, _MOST_NODES)

    @cached_property
    def by_class(self) -> Dynamics:
        """The same with a scalar node for each class, as algebra needs."""
        if not self.has_arrays:
            return self
        return Dynamics(self.program.spec, self.program.options.varied, by_class=True)

    @cached_property
    def _structure(self) -> KnownParts:
        return KnownParts()

    def _block(self, stock: Stock) -> Block:
        kept = np.ones(shape_of(stock.indices), dtype=bool)
        if stock.is_memory:
            return Block(_pinned(stock, self.source), kept, stock.node)
        if len(self.source.phases) > 1 and (is_empty := self._zeros(stock, stock.start)).any():
            kept = np.asarray(~(is_empty & self._zeros(stock, stock.next)))
        if kept.all() or not kept.any():
            return Block(stock, kept, stock.node)
        index = counting_index(f"class of {stock.name}", int(kept.sum()))
        return Block(stock, kept, self.graph.apply("state", data=stock.node.data._replace(axes=(index,))))

    def _zeros(self, stock: Stock, node: Node) -> NDArray[np.bool_]:
        """The classes in which a value is 0 whatever the parameters."""
        known = self._structure(node) if stock.indices else float(not node.equals(0))
        return np.asarray(in_full(np.asarray(known == 0), () if known is None else node.axes, stock.indices))

    def _followed(self) -> list[Block]:
        """The stages, and all that their future depends on. Money so far, say, is usually not among them."""
        occupied = {block.stock.node: block for block in self._every_block if block.kept.any()}
        empty = [block.stock.node for block in self._every_block if not block.kept.any()]
        nexts = rewrite(
            [block.stock.next for block in occupied.values()],
            lambda node, _: self.graph.zero if node in empty else None,
        )
        following = dict(zip(occupied, nexts, strict=True))
        seen: set[Node] = set()
        wanted = newest = {leaf for leaf, block in occupied.items() if not block.stock.is_memory}
        while newest:
            nodes = in_order([following[leaf] for leaf in newest], seen.__contains__)
            seen.update(nodes)
            newest = {node for node in nodes if node.op == "state"} - wanted
            wanted = wanted | newest
        blocks = [block for leaf, block in occupied.items() if leaf in wanted]
        blocks = [
            replace(block, stock=replace(block.stock, next=following[block.stock.node])) for block in blocks
        ]
        return sorted(blocks, key=lambda block: block.stock.is_memory)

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
        stocks, turns = [block.stock for block in self.blocks], list[Turn]()
        for position in range(self.period):
            after = self._in_step(stocks, [stock.next for stock in stocks], position, turns)
            turns.append(Turn(position, self._management(position), after))
        return turns

    def _management(self, position: int) -> str:
        """The levels that scheduled factors have in a step, such as its crop."""
        axes, names = self.program.spec.axes, self.source.names
        named = [(node, axes.get(names[node].classes.name)) for node in self._read_in_step if node in names]
        timed = {
            node: axis
            for node, axis in named
            if axis and not axis.numbers and not node.axes and not node.depends & (STATE | CELL)
        }
        levels = Evaluator(self.values).all(self.timing.at(list(timed), position))
        return ", ".join(axis.levels[int(level)] for axis, level in zip(timed.values(), levels, strict=True))

    @cached_property
    def _read_in_step(self) -> list[Node]:
        return in_order(block.stock.next for block in self.blocks)

    def _in_step(
        self, stocks: Sequence[Stock], roots: Sequence[Node], position: int, earlier: Sequence[Turn]
    ) -> dict[str, Node]:
        """A value for each stock in one step of the cycle, in terms of the blocks as the cycle starts."""
        graph, blocks = self.graph, {block.stock.node: block for block in self._every_block}

        def composed(node: Node, args: tuple[Node, ...]) -> Node | None:
            if (block := blocks.get(node)) is None:
                return None
            value = block.unpacked(block.node) if block.kept.any() else graph.zero
            if position:
                value = earlier[position - 1].after.get(block.stock.label, value)
            mark = Mark("step", Class(block.stock.name, block.stock.levels))
            return graph.apply("tag", value, data=mark) if self.period > 1 else value

        nodes = rewrite(self.timing.at(roots, position), composed)
        return {
            stock.label: graph.spread(node, stock.indices) for stock, node in zip(stocks, nodes, strict=True)
        }

    @cached_property
    def phases(self) -> list[Turn]:
        """Every phase of every step, with all the stages, whether or not they last until a census."""
        wanted = {block.stock.name for block in self.blocks}
        stocks = [stock for stock in self.source.stocks if not stock.is_memory or stock.name in wanted]
        return [
            Turn(
                position,
                phase.name,
                self._in_step(stocks, [phase.after[own.label] for own in stocks], position, self.steps),
            )
            for position in range(self.period)
            for phase in self.source.phases
        ]

    @cached_property
    def all_stages(self) -> list[str]:
        """The label of every class of every stage, even those that are empty between steps."""
        return [own.label for stock in self.source.stocks if not stock.is_memory for own in stock.classes]

    def at_end_of(self, turn: Turn) -> list[Node]:
        """The value of each block as a step ends."""
        return [block.packed(turn.after[block.stock.label]) for block in self.blocks]

    @cached_property
    def tagged(self) -> list[Node]:
        return self.at_end_of(self.steps[-1])

    @cached_property
    def next(self) -> list[Node]:
        return untagged(self.tagged)

    @cached_property
    def without_inflow(self) -> list[Node]:
        return untagged(self.tagged, "inflow")

    def negative_rate(self, roots: Sequence[Node], sample: Evaluator) -> str | None:
        """Names the first arrow on the way to the roots that would stop a run at the sample's state."""
        for node in in_order(roots):
            site = node.data if node.op == "carry" else None
            site = node.data.site if node.op == "contract" else site
            if site is None or not np.any(sample(node.args[1]) < -ROUNDING):
                continue
            axes = joined(*(argument.axes for argument in node.args))
            stock, rate = (in_full(sample(own), own.axes, axes) for own in node.args)
            if len(places := np.argwhere((rate < -ROUNDING) & (stock > 0))):
                found = self.source.sites[site].at(dict(zip(axes, places[0].tolist(), strict=True)))
                return f"the {found.subject} (line {found.span.line})"
        return None

    @cached_property
    def unit_sizes(self) -> Array:
        """For each stage, what one of its own units comes to in the first unit that measures the same."""
        written = {report.name: report.unit for report in self.program.reports}
        texts = [written.get(stage.name) for stage in self.stages]
        span = self.program.spec.definitions[self.stages[0].name].span
        units = {text: read_unit(text, span) for text in dict.fromkeys(texts) if text}
        sizes: dict[str | None, float] = {
            text: float(next(filter(None, (factor(unit, other) for other in units.values()))))
            for text, unit in units.items()
        }
        return np.array([sizes.get(text, 1.0) for text in texts])

    @cached_property
    def starts(self) -> list[Node]:
        """The start of each block."""
        return self.timing.at([block.packed(block.stock.start) for block in self.blocks], 0)

    def start(self, values: Mapping[str, float]) -> Array:
        return np.concatenate([np.ravel(start) for start in Evaluator(values).all(self.starts)])

    def places_of(self, stock: Stock) -> NDArray[np.intp]:
        """Where each class of one of `program`'s stocks is among the variables, or -1. Patches come last."""
        patches = [(name,) for name in self.program.space.patches] if self.program.space else [()]
        classes = [Class(own.name, own.levels + patch) for own in stock.classes for patch in patches]
        return np.array([self.places.get(own, -1) for own in classes]).reshape(*shape_of(stock.indices), -1)

    @cached_property
    def places(self) -> dict[Class, int]:
        return {own: at for at, own in enumerate(self.variables)}


def untagged(roots: Sequence[Node], *emptied: str) -> list[Node]:
    """The roots without their marks, and with nothing where the mark is one of those `emptied`."""

    def bare(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op != "tag":
            return None
        return node.graph.zero if node.data.kind in emptied else args[0]

    return [root.graph.spread(new, root.axes) for root, new in zip(roots, rewrite(roots, bare), strict=True)]


def tags(roots: Sequence[Node], *kinds: str) -> list[Node]:
    return [node for node in in_order(roots) if node.op == "tag" and node.data.kind in kinds]


def _pinned(stock: Stock, program: Program) -> Stock:
    """Memory that nothing sets can only have its start value, so a disturbance of it does not last."""
    if not stock.start.is_fixed:
        return stock
    if untagged([stock.next])[0] is stock.node:
        return replace(stock, next=stock.start)
    targets = [own.target for phase in program.phases for own in phase.assignments]
    masks = [target.mask() for target in targets if target.stock == stock.label]
    if not masks:
        return stock
    is_set = program.graph.table(stock.indices, np.any(masks, axis=0))
    return replace(stock, next=program.graph.apply("select", is_set, stock.next, stock.start))
