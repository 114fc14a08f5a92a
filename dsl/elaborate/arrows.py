"""All the arrows of one phase, acting together on the stocks as they were at its start."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

from ..diagnostics import fault
from ..ir import written
from ..ir.classes import Classes, Phrase
from ..ir.indices import elements
from ..ir.nodes import Node
from ..ir.program import DEAD, OUTSIDE, ROUNDING, Arrow, Flow, Guard, Mark
from ..syntax import tree as s
from . import arrow_ends, couplings
from .arithmetic import difference, number, pure
from .chance import rounded
from .context import Context, Mask, first_element
from .contraction import placed
from .fates import check_fates, drawn_fates, leaving
from .inheritance import inherit, loci_of
from .lint.arrows import warn_of_death, warn_of_inflow
from .lint.matings import warn_of_matings
from .rates import Move, carried, check_amount, rated
from .scope import Scope
from .unit_rules import head_count, individuals


class _Way(NamedTuple):
    """How individuals come to a stage."""

    target: str
    coupling: str | None
    origin: Literal["born", "inflow", "moved"]


class Arrows:
    def __init__(self, ctx: Context, scope: Scope, name: str, when: Node | None) -> None:
        self.ctx, self.scope, self.name, self.when = ctx, scope, name, when
        self.before = scope.moment.stocks
        self.flows: list[Flow] = []
        self.records: dict[s.Arrow, Arrow] = {}
        # For each stage, the classes that a transition leaves.
        self.with_fate: dict[str, Mask] = {}
        # What couplings bring to cells where the phase's own condition may not hold.
        self.entering: dict[str, list[Node]] = {}
        self.crossing: set[str] = set()
        # For each stage that has a transition, the arrows out of it that have a rate.
        self._fates: dict[str, list[Move]] = {}
        self._arriving: dict[_Way, list[Node]] = {}

    def apply(self, arrows: list[s.Arrow]) -> dict[str, Node]:
        """The stocks after the arrows have acted."""
        ctx, sound = self.ctx, set[s.Arrow]()
        for arrow in sorted(arrows, key=_uses_rest):
            with ctx.findings.catching():
                self._elaborate(arrow)
                sound.add(arrow)
        warn_of_matings(ctx, self.records, self.scope)
        for arrow, record in self.records.items():
            if arrow.rate is None:
                warn_of_death(ctx, arrow, record.source, self._fates[arrow.source.name])
        broken = {arrow.source.name for arrow in arrows if arrow not in sound}
        for name, moves in self._fates.items():
            if moves and name not in broken:
                with ctx.findings.catching():
                    check_fates(ctx, self._when_acting(self.before[name]), moves)
                    self._transitions(moves)
        return self._after()

    def _when_acting(self, amount: Node) -> Node:
        return self.ctx.graph.apply("select", self.when, amount, 0) if self.when else amount

    def _elaborate(self, arrow: s.Arrow) -> None:
        ctx = self.ctx
        warn_of_inflow(ctx, arrow)
        inherited = [locus.name for locus in loci_of(ctx, arrow)]
        source, scope = arrow_ends.source(ctx, arrow.source, self.scope, arrow)
        others = [] if arrow.is_reproduction else self._fates.setdefault(source.name, [])
        if not arrow.is_reproduction:
            self.with_fate[source.name] = source.mask() | self.with_fate.get(source.name, False)
        if arrow.rate is None:
            self.records[arrow] = Arrow(arrow.span, source, Classes(DEAD), False, label=arrow.label)
            return
        if _uses_rest(arrow) and not arrow.is_reproduction:
            scope = replace(scope, rest=self._rest(arrow, source, others))
        target, scope, is_reached = arrow_ends.target(ctx, arrow, scope, inherited)
        with ctx.only_where(is_reached):
            move = rated(ctx, Move(arrow, source, target, scope, ctx.graph.zero))
        if is_reached is not None:
            move = replace(move, rate=ctx.graph.apply("select", is_reached, move.rate, 0))
        self._record(move, is_reached)
        if not arrow.is_reproduction:
            others.append(move)
        elif arrow.inheriting:
            self._breed(move)
        else:
            self._flow(move)
            self._send(move, self._amount(move))

    def _rest(self, arrow: s.Arrow, source: Classes, others: list[Move]) -> Node:
        graph, own = self.ctx.graph, source.mask()
        sharing = [move for move in others if (move.source.mask() & own).any()]
        for move in sharing:
            if move.scope.rest is not None:
                every = self.ctx.every_class(source.name)
                label = every.at(first_element(every.axes, move.source.mask() & own) or {}).label
                message = f"Two arrows out of '{label}' use 'rest' in one phase."
                raise fault("E304", message, arrow.span, "Give one of them a rate of its own.")
        taken = leaving(sharing, source) if sharing else graph.zero
        return difference(self.ctx, graph.one, taken).written(written.Rest())

    def _record(self, move: Move, reaches: Node | None) -> None:
        arrow = move.statement
        self.records[arrow] = Arrow(
            arrow.span,
            move.source,
            move.target,
            arrow.is_reproduction,
            move.rate,
            move.span,
            move.scale,
            move.scope.rest is not None,
            arrow.via.name if arrow.via else None,
            label=arrow.label,
            reaches=reaches,
        )

    def _flow(self, move: Move, rate: Node | None = None) -> None:
        """`rate` is per head, where that is not the arrow's own."""
        share = (rate or move.rate).plain
        record = self.records[move.statement]
        self.flows.append(Flow(record, move.source, move.target, rate or share * move.scale, share))

    def _breed(self, move: Move) -> None:
        ovules = self._amount(move)
        # No pollen comes from cells where the phase does not happen.
        brood = inherit(self.ctx, move, self._when_acting(ovules) if self.ctx.space else ovules)
        record = self.records[move.statement]
        self.records[move.statement] = replace(record, target=brood.move.target, inheritance=brood.settings)
        self._flow(brood.move, brood.per_mother)
        self._send(replace(brood.move, source=Classes(move.source.name)), brood.amount)

    def _stock(self, move: Move) -> Node:
        graph = self.ctx.graph
        return graph.at(self.before.get(move.source.name, graph.one), move.source.by_index)

    def _carried(self, stock: Node, move: Move) -> Node:
        return carried(self.ctx, stock, move.rate, move.span, move.subject, move.scope, self.when)

    def _amount(self, move: Move) -> Node:
        return self._carried(self._stock(move), move) * move.scale

    def _transitions(self, moves: list[Move]) -> None:
        for move in sorted(moves, key=lambda move: move.target.label):
            self._flow(move)
            if _is_loss(move):
                self._check_loss(move)
            elif not self.ctx.wants("demographic"):
                self._send(move, self._amount(move))
        if self.ctx.wants("demographic"):
            self._draw(moves)

    def _draw(self, moves: list[Move]) -> None:
        ctx, graph = self.ctx, self.ctx.graph
        chances = [
            graph.zero if _is_loss(move) else self._carried(graph.apply("lt", 0, self._stock(move)), move)
            for move in moves
        ]
        source = moves[0].source.name
        each = individuals(ctx, source)
        drawn = drawn_fates(ctx, head_count(self.before[source], each), moves, chances, self.name)
        for move, (count, place) in zip(moves, drawn, strict=True):
            if not _is_loss(move):
                each_there = individuals(ctx, move.target.name)
                if (scale := move.scale * each_there / each) != 1:
                    count = rounded(ctx, count * scale, (f"{self.name} ", move.source, " ", place))
                self._send(move, count / each_there)

    def _check_loss(self, move: Move) -> None:
        """Nothing reads what dies, so its rate is checked by a guard."""
        graph = self.ctx.graph
        if (amount := self._carried(self._stock(move), move)).op == "carry" and amount.args[
            1
        ] is move.rate.plain:
            unsound = graph.apply("not", graph.apply("le", -ROUNDING, move.rate.plain))
            self.ctx.guards.append(Guard("E302", unsound, amount.args[0], amount.data))

    def _send(self, move: Move, amount: Node) -> None:
        """Sends on an amount for each pair of the move's classes."""
        ctx, arrow = self.ctx, move.statement
        way = _Way(move.target.name, arrow.via.name if arrow.via else None, "moved")
        if move.source.name == OUTSIDE:
            # Each inflow has its own tag, since recruits count towards growth and immigrants do not.
            way, amount = way._replace(origin="inflow"), ctx.tag(amount, Mark("inflow"))
        elif arrow.is_reproduction:
            way = way._replace(origin="born")
        if arrow.share is not None:
            amount, staying = self._split(move, arrow.share, amount)
            self._arrive(way._replace(coupling=None), move, staying)
        self._arrive(way, move, amount)

    def _arrive(self, way: _Way, move: Move, amount: Node) -> None:
        arriving = placed(amount, move.axes, move.target.by_index, self.before.values())
        self._arriving.setdefault(way, []).append(arriving)

    def _split(self, move: Move, expr: s.Expr, amount: Node) -> tuple[Node, Node]:
        """The parts of an amount that disperse and that stay."""
        ctx = self.ctx
        share = pure(ctx, number(ctx, expr, move.scope), expr, "a share")
        self.records[move.statement] = replace(self.records[move.statement], dispersing=share)
        parts = []
        for part, subject in ((share, "share that disperses"), (1 - share, "share that does not disperse")):
            check_amount(ctx, part, expr.span, (subject,))
            parts.append(carried(ctx, amount, part, expr.span, (subject,), move.scope, self.when))
        if not ctx.wants("space"):
            return ctx.graph.zero, amount
        if ctx.wants("demographic") and not move.statement.is_reproduction:
            stream = ctx.stream(self._named(move.source, " leaving for ", move.target))
            count = head_count(amount, each := individuals(ctx, move.target.name))
            dispersing = ctx.graph.apply("binomial", count, share.plain, data=stream)
            return dispersing / each, (count - dispersing) / each
        return parts[0], parts[1]

    def _named(self, *phrase: str | Classes) -> Phrase:
        return f"{self.name}: ", *phrase

    def _after(self) -> dict[str, Node]:
        ctx, graph = self.ctx, self.ctx.graph
        parts = {name: [self._waiting(name)] for name in self._fates}
        for way, amounts in self._arriving.items():
            with ctx.findings.catching():
                amount = graph.total(amounts)
                can_leave = way.coupling is not None and couplings.can_leave(
                    ctx, way.coupling, self.when, self.scope.moment
                )
                amount = self._on_arrival(way, self._when_acting(amount) if can_leave else amount)
                parts.setdefault(way.target, [self.before[way.target]]).append(amount)
                if way.coupling and can_leave:
                    self.crossing.add(way.coupling)
                    self.entering.setdefault(way.target, []).append(amount)
        # A record gains its share that disperses after its flow is made.
        latest = {record.span: record for record in self.records.values()}
        self.flows = [replace(flow, arrow=latest[flow.arrow.span]) for flow in self.flows]
        return {**self.before, **{name: graph.total(amounts) for name, amounts in parts.items()}}

    def _waiting(self, name: str) -> Node:
        """The classes of a stage that no transition leaves."""
        graph, every = self.ctx.graph, self.ctx.every_class(name)
        has_fate = graph.table(every.indices, self.with_fate.get(name, False))
        return graph.apply("select", has_fate, 0, self.before[name])

    def _on_arrival(self, way: _Way, amount: Node) -> Node:
        """An amount after any dispersal, and after the chance in how many are born."""
        ctx, graph, every = self.ctx, self.ctx.graph, self.ctx.every_class(way.target)
        each = individuals(ctx, way.target)
        if way.coupling is not None and ctx.wants("demographic") and way.origin == "moved":
            streams = ctx.stream(self._named(every, f" via {way.coupling}")).names
            moved = [
                couplings.couple(
                    ctx, way.coupling, graph.element(head_count(amount, each), own), self.scope, stream
                )
                for own, stream in zip(elements(every.axes), streams, strict=True)
            ]
            amount = graph.apply("pick", graph.table(every.axes, every.numbers()), *moved) / each
        elif way.coupling is not None:
            amount = couplings.couple(ctx, way.coupling, amount, self.scope)
        if ctx.wants("demographic") and way.origin != "moved":
            stream = ctx.stream(self._named(every, f" {way.origin} via {way.coupling}"))
            amount = graph.apply("poisson", amount * each, data=stream) / each
        return ctx.tag(amount, Mark("born")).plain if way.origin == "born" else amount.plain


def _uses_rest(arrow: s.Arrow) -> bool:
    return any(name.name == s.REST for name in s.names_in(arrow.rate))


def _is_loss(move: Move) -> bool:
    return move.target.name in (DEAD, OUTSIDE)
