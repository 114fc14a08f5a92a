"""All the arrows of one phase, acting together on the stocks as they were at its start."""

from __future__ import annotations

from dataclasses import replace

from ..diagnostics import fault
from ..nodes import Node, Stream
from ..program import ROUNDING, Flow, Guard
from ..syntax import tree as s
from . import ends, spatial
from .arithmetic import number, pure
from .chance import rounded
from .context import Context
from .doubts import doubt_death, doubt_inflow, doubt_matings
from .inheritance import inherit, loci_of
from .rates import Move, carried, check_amount, check_fates, rated
from .scope import Scope


class Arrows:
    def __init__(self, ctx: Context, scope: Scope, name: str, when: Node | None) -> None:
        self.ctx, self.scope, self.name, self.when = ctx, scope, name, when
        self.before = scope.moment.stocks
        self.flows: list[Flow] = []
        self._deaths: list[tuple[s.Arrow, str]] = []
        # For each class that has a transition, the arrows out of it that have a rate.
        self.fates: dict[str, list[Move]] = {}
        # What couplings bring to cells where the phase's own condition may not hold.
        self.entering: dict[str, list[Node]] = {}
        # Amounts by target, coupling and origin: 'born', 'inflow' or 'moved'.
        self._arriving: dict[tuple[str, str | None, str], list[Node]] = {}

    def apply(self, arrows: list[s.Arrow]) -> dict[str, Node]:
        ctx, sound = self.ctx, set[s.Arrow]()
        for arrow in sorted(arrows, key=_uses_rest):
            with ctx.findings.catching():
                self._expand(arrow)
                sound.add(arrow)
        doubt_matings(ctx, arrows)
        for death, label in self._deaths:
            doubt_death(ctx, death, label, self.fates[label])
        broken = {arrow.source.name for arrow in arrows if arrow not in sound}
        for label, moves in self.fates.items():
            if moves and moves[0].arrow.source.name not in broken:
                with ctx.findings.catching():
                    stock = self.before[label]
                    check_fates(
                        ctx,
                        label,
                        ctx.graph.apply("select", self.when, stock, 0) if self.when else stock,
                        moves,
                    )
                    self._transitions(label, moves)
        return self._after()

    def _expand(self, arrow: s.Arrow) -> None:
        ctx = self.ctx
        doubt_inflow(ctx, arrow)
        inherited = [locus.name for locus in loci_of(ctx, arrow)]
        starts = (
            [(s.OUTSIDE, self.scope)]
            if arrow.source.name == s.OUTSIDE
            else ends.sources(ctx, arrow.source, self.scope, arrow)
        )
        births: list[Move] = []
        uses_rest = _uses_rest(arrow) and not arrow.is_reproduction
        for label, scope in starts:
            moves = births if arrow.is_reproduction else self.fates.setdefault(label, [])
            if arrow.rate is None:
                self._deaths.append((arrow, label))
                continue
            if uses_rest:
                if any(move.scope.rest is not None for move in moves):
                    message = f"Two arrows out of '{label}' use 'rest' in one phase."
                    raise fault("E304", message, arrow.span, "Give one of them a rate of its own.")
                scope = replace(scope, rest=1 - ctx.graph.total(move.rate for move in moves))
            for levels, inner in ends.targets(ctx, arrow, scope, inherited):
                moves.append(rated(ctx, Move(arrow, label, levels, inner, ctx.graph.zero)))
        if arrow.inheriting:
            amounts = [self._amount(move) for move in births]
            if self.when and ctx.space:
                # No pollen comes from cells where the phase does not happen.
                amounts = [ctx.graph.apply("select", self.when, amount, 0) for amount in amounts]
            for move, target, amount, flows in inherit(ctx, arrow, births, amounts):
                self.flows += flows
                self._send(move, target, amount)
            return
        for move in births:
            self._record(move)
            self._send(move, self._target(move), self._amount(move))

    def _target(self, move: Move) -> str:
        return self.ctx.label(move.arrow.target.name, list(move.levels), list(move.levels.values()))

    def _record(self, move: Move) -> None:
        self.flows.append(
            Flow(move.arrow, move.source, self._target(move), move.rate * move.scale, move.rate)
        )

    def _carried(self, stock: Node, move: Move) -> Node:
        return carried(self.ctx, stock, move.rate, move.span, move.subject, move.scope, self.when)

    def _amount(self, move: Move) -> Node:
        return self._carried(self.before.get(move.source, self.ctx.graph.one), move) * move.scale

    def _transitions(self, label: str, moves: list[Move]) -> None:
        ctx, graph = self.ctx, self.ctx.graph
        left, chance_left = self.before[label], graph.one
        for position, move in enumerate(sorted(moves, key=self._target)):
            self._record(move)
            if move.arrow.target.name in (s.DEAD, s.OUTSIDE):
                self._check_loss(move)
            elif not ctx.options.demographic:
                self._send(move, self._target(move), self._amount(move))
            else:
                # A multinomial draw, as one binomial after another among those that are left.
                chance = self._carried(graph.apply("lt", 0, self.before[label]), move)
                given_left = graph.apply(
                    "select", graph.apply("lt", chance, chance_left), chance / chance_left, 1
                )
                given_left = graph.apply("select", graph.apply("eq", chance, 0), 0, given_left)
                amount = graph.apply(
                    "binomial", left, given_left, data=self._stream(f"{label} fate {position}")
                )
                left, chance_left = left - amount, chance_left - chance
                ctx.bounds.assume(left, (0.0, float("inf")))
                whole = (
                    amount
                    if move.scale == 1
                    else rounded(ctx, amount * move.scale, f"{self.name} {label} {position}")
                )
                self._send(move, self._target(move), whole)

    def _check_loss(self, move: Move) -> None:
        """Nothing reads what dies, so its rate is checked by a guard."""
        graph = self.ctx.graph
        if (amount := self._amount(move)).op == "carry":
            unsound = graph.apply("not", graph.apply("le", -ROUNDING, move.rate))
            self.ctx.guards.append(Guard("E302", unsound, amount.args[0], amount.data))

    def _stream(self, what: str) -> Stream:
        return Stream(f"{self.name}: {what}", True, True)

    def _send(self, move: Move, target: str, amount: Node) -> None:
        ctx, arrow = self.ctx, move.arrow
        origin = "inflow" if move.source == s.OUTSIDE else "born" if arrow.is_reproduction else "moved"
        # Each inflow has its own tag, since recruits count towards growth and immigrants do not.
        leaving = amount = ctx.tag(amount, origin) if origin == "inflow" else amount
        if arrow.share is not None:
            share = pure(number(ctx, arrow.share, move.scope), arrow.share, "a share")
            parts = []
            for part, subject in (
                (share, "share that disperses"),
                (1 - share, "share that does not disperse"),
            ):
                check_amount(ctx, part, arrow.share.span, subject)
                parts.append(carried(ctx, amount, part, arrow.share.span, subject, move.scope, self.when))
            leaving, staying = parts
            if ctx.options.demographic and not arrow.is_reproduction:
                leaving = ctx.graph.apply(
                    "binomial", amount, share, data=self._stream(f"{move.source} leaving for {target}")
                )
                staying = amount - leaving
            if not ctx.options.space:
                leaving, staying = ctx.graph.zero, amount
            self._arriving.setdefault((target, None, origin), []).append(staying)
        self._arriving.setdefault((target, arrow.via.name if arrow.via else None, origin), []).append(leaving)

    def _after(self) -> dict[str, Node]:
        ctx, graph = self.ctx, self.ctx.graph
        parts: dict[str, list[Node]] = {label: [] for label in self.fates}
        for (target, coupling, origin), amounts in self._arriving.items():
            with ctx.findings.catching():
                amount = graph.total(amounts)
                when = self.when if coupling and spatial.can_leave(ctx, coupling, self.when) else None
                amount = graph.apply("select", when, amount, 0) if when else amount
                if coupling is not None and ctx.options.demographic and origin == "moved":
                    stream = self._stream(f"{target} via {coupling}").name
                    amount = spatial.couple_individuals(ctx, coupling, amount, self.scope, stream)
                elif coupling is not None:
                    amount = spatial.couple(ctx, coupling, amount, self.scope)
                if ctx.options.demographic and origin != "moved":
                    amount = graph.apply(
                        "poisson", amount, data=self._stream(f"{target} {origin} via {coupling}")
                    )
                amount = ctx.tag(amount, origin) if origin == "born" else amount
                parts.setdefault(target, [self.before[target]]).append(amount)
                if when:
                    self.entering.setdefault(target, []).append(amount)
        return {**self.before, **{label: graph.total(amounts) for label, amounts in parts.items()}}


def _uses_rest(arrow: s.Arrow) -> bool:
    return any(name.name == s.REST for name in s.names_in(arrow.rate))
