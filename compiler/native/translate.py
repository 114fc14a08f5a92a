"""Spells a Program out as terms: its arithmetic, with the checks and the means that a run needs."""

from __future__ import annotations

import hashlib
import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from ...dsl.ir import nodes
from ...dsl.ir.arrays import RELATIVE_ROUNDING
from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.nodes import TIME, Node
from ...dsl.ir.operations import ARITHMETIC, DRAWS
from ...dsl.ir.program import ROUNDING, Part, Program, Report
from .request import OVERFLOW, UNDEFINED, Check, Request, Stencil, Translation, record_columns
from .terms import IN_MEMORY, Term, Terms


def translate(program: Program, request: Request) -> Translation:
    return _Translator(program, request).translation()


def _wide_states(program: Program) -> set[Node]:
    """Stocks are held for each cell only if something can make cells differ."""
    feeds, waiting = defaultdict(list), []
    for node in program.needed:
        for argument in node.args if node.op not in ("cells_mean", "cells_max") else ():
            feeds[argument].append(node)
        is_draw = node.op in DRAWS and node.data.each_cell
        if is_draw or node.op in ("cell", "distance", "map", "couple", "shares", "by_field"):
            waiting.append(node)
    for stock in program.carried:
        feeds[stock.start].append(stock.node)
        feeds[stock.next].append(stock.node)
    wide: set[Node] = set()
    while waiting and program.space:
        if (node := waiting.pop()) not in wide:
            wide.add(node)
            waiting += feeds[node]
    return wide


def _compared(program: Program) -> set[Node]:
    """The nodes in which an error in the last digit could tip a decision."""
    tipping = [
        node
        for node in program.needed
        if node.op in ("lt", "le", "floor", "sub")
        or (node.op in ("eq", "ne") and node.args[0] is not node.args[1] and not node.args[1].equals(0))
    ]
    return set(nodes.in_order([*tipping, *(node for s in program.carried for node in (s.start, s.next))]))


class _Translator:
    def __init__(self, program: Program, request: Request) -> None:
        self.program, self.request, self.make = program, request, Terms()
        self.zero, self.nan = self.make.const(0), self.make.const(math.nan)
        self.stencils: Mapping[str, Stencil] = dict(request.stencils)
        self.compared = _compared(program)
        wide = {stock.node for stock in program.carried} if request.batched else _wide_states(program)
        self.states = {
            stock.node: self.make("state", data=stock.label, wide=stock.node in wide, stepwise=True)
            for stock in program.carried
        }
        self.known: dict[bool, dict[Node, Term]] = {False: {}, True: dict(self.states)}
        self.effects: list[Term] = []
        self.checks: list[Check] = []
        self.tested: set[tuple[Term, bool, Check | None]] = set()
        # Two draws from one stream must differ, so each is numbered.
        self.draws: dict[Node, int] = {}
        self.draws_named = Counter[str]()
        for node in program.needed:
            if node.op in DRAWS:
                self._stream_key(node)

    def translation(self) -> Translation:
        program, request, updates = self.program, self.request, {}
        stocks = program.carried if request.evolving else ()
        self.known[False] |= {stock.node: self.term(stock.start, False) for stock in stocks}
        self._work_out([stock.next for stock in stocks], True)
        for stock in stocks:
            state = self.states[stock.node]
            start, following = (
                self.make("copy", self.term(node, later), data=stock.label, wide=state.wide, stepwise=later)
                for node, later in [(stock.start, False), (stock.next, True)]
            )
            updates[state] = start, following
        if request.checked:
            self._guards()
            self._records(False)
            self._records(True)
        first, later = (
            [self.make("copy", self.term(node, later), data=("kept",), stepwise=later) for node in kept]
            for kept, later in [(request.first, False), (request.later, True)]
        )
        return Translation(self.effects, updates, first, later, self.checks)

    def term(self, node: Node, later: bool) -> Term:
        """The node in a step if `later`, and otherwise at step 0."""
        self._work_out([node], later)
        return self.known[later][node]

    def _work_out(self, roots: Sequence[Node], later: bool) -> None:
        known = self.known[later]
        for node in nodes.in_order(roots, known.__contains__):
            known[node] = self._operation(node, [known[argument] for argument in node.args], later)

    def _operation(self, node: Node, args: list[Term], later: bool) -> Term:
        make, op = self.make, node.op
        if op in DRAWS:
            wide = self.request.batched or (node.data.each_cell and self.program.space is not None)
            data = (self._stream_key(node), node.data.each_step)
            return make(op, *args, data=data, wide=wide, stepwise=later and node.data.each_step)
        match op:
            case "const":
                return make.const(node.data)
            case "nan":
                return self.nan
            case "parameter" if self.request.batched and node.data in self.request.varied:
                return make("given", data=(op, node.data), wide=True)
            case "parameter":
                return make("input", data=(op, node.data))
            case "cell" | "distance" | "map":
                return make("given", data=(op, node.data), wide=True)
            case "step" | "cycle":
                return make(op, data=node.data, stepwise=later)
            case "lookup":
                return make(op, *args, data=tuple(node.data.values.tolist()))
            case "snap":
                value, target = args
                margin = make("mul", make.const(RELATIVE_ROUNDING), make("abs", target))
                return make(
                    "select", make("lt", make("abs", make("sub", value, target)), margin), target, value
                )
            case "pow":
                return self._power(node.args[1], *args)
            case "carry":
                return self._carry(node, *args)
            case "cells_mean":
                return self._exact_mean(args[0]) if node in self.compared else self._mean(args[0])
            case "cells_max":
                return make("highest", args[0]) if self._has_cells(args[0]) else args[0]
            case "by_field":
                return make(op, self._array(args[0]))
            case "shares":
                return make(op, self._array(args[0]), *args[1:], data=node.data)
            case "couple":
                return self._couple(node.data, args)
        return make(op, *args, data=node.data)

    def _power(self, exponent: Node, base: Term, term: Term) -> Term:
        """A settled exponent takes now the short cut that a varied one takes while running."""
        make, varied = self.make, self.request.varied
        if exponent.is_fixed and all(
            node.op in ARITHMETIC
            or node.op == "const"
            or (node.op == "parameter" and node.data not in varied)
            for node in nodes.in_order([exponent])
        ):
            match float(evaluate([exponent], self.program.values)[0]):
                case -1:
                    return make("div", make.const(1), base)
                case 1:
                    return base
                case 2:
                    return make("mul", base, base)
        return make("pow", base, term)

    def _stream_key(self, node: Node) -> int:
        if node not in self.draws:
            name = f"{self.draws_named[node.data.name]} {node.data.name}"
            self.draws_named[node.data.name] += 1
            digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
            self.draws[node] = int.from_bytes(digest, "little")
        return self.draws[node]

    def _array(self, term: Term) -> Term:
        return term if term.op in IN_MEMORY and term.wide else self.make("copy", term, wide=True)

    def _has_cells(self, term: Term) -> bool:
        return term.wide and not self.request.batched

    def _mean(self, term: Term) -> Term:
        make = self.make
        return (
            make("div", make("sum", term), make.const(self.program.cells)) if self._has_cells(term) else term
        )

    def _exact_mean(self, term: Term) -> Term:
        """Held between the lowest and highest cell, so that among equal cells none is above the mean."""
        if not self._has_cells(term):
            return term
        make = self.make
        lowest = make("neg", make("highest", make("neg", term)))
        return make("min", make("max", self._mean(term), lowest), make("highest", term))

    def _couple(self, name: str, args: list[Term]) -> Term:
        make, coupling, amount = self.make, self.program.couplings[name], args[0]
        if "one_by_one" not in coupling.settings:
            if coupling.kind == "route":
                plan = make("route_plan", *map(self._array, args[1:]))
                return make("route", self._array(amount), plan)
            if coupling.kind == "field_mean":
                return make("field_mean", self._array(amount))
            if coupling.kind == "matrix":
                return make("matrix", self._array(amount), data=name)
        if (stencil := self.stencils.get(name)) is None:
            return make("hosted", self._array(amount), data=name)
        if stencil.boosted:
            amount = make("mul", amount, make("given", data=("boost", name), wide=True))
        weights = [make("input", data=("weight", (name, at))) for at in range(len(stencil.moves))]
        return make("stencil", make("padded", amount, wide=True), *weights, data=stencil.moves)

    def _check(self, test: Term, check: Check, later: bool = False) -> None:
        key = (test, later or test.stepwise, None if check.is_fatal else check)
        if self.request.checked and key not in self.tested:
            self.tested.add(key)
            self.effects.append(self.make("check", test, data=len(self.checks), stepwise=later))
            self.checks.append(check)

    def _carry(self, node: Node, stock: Term, rate: Term) -> Term:
        make, amount = self.make, self.make("mul", stock, rate)
        if not self.request.checked:
            return make("select", make("eq", stock, self.zero), self.zero, make("max", amount, self.zero))
        sound = make("and", make("finite", amount), make("le", make.const(-ROUNDING), rate))
        self._check(make("and", stock, make("not", sound)), Check("E302", node.data, node.number))
        return make("select", make("lt", self.zero, amount), amount, self.zero)

    def _guards(self) -> None:
        """A guard comes after the arrows of its phase."""
        ends = sorted(
            max((node.number for node in phase.after.values()), default=0) for phase in self.program.phases
        )
        for guard in self.program.guards:
            test = self.make("and", self.term(guard.test, True), self.term(guard.stock, True))
            end = [*ends, len(self.program.graph)][bisect_left(ends, guard.test.number)]
            self._check(test, Check(guard.code, guard.site, end + 0.5))

    def _records(self, later: bool) -> None:
        make, program = self.make, self.program
        labels, groups = record_columns(program)
        stocks = {stock.label: stock.next if later else stock.start for stock in program.stocks}
        sound = make.const(1)
        for report in program.reports:
            for label, part in zip(report.labels, report.parts, strict=True):
                if label in stocks:
                    mean = self._mean(value := self.term(stocks[label], later))
                    sound = make("and", sound, make("finite", mean))
                elif later or part.first:
                    value, mean = self._output(label, part, later)
                else:
                    continue
                self._record(mean, labels[label], later)
                self._by_level(report, value, mean, groups.get(label), later)
        self._check(make("not", sound), Check(OVERFLOW, "", math.inf), later)

    def _record(self, value: Term, column: int, later: bool) -> None:
        self.effects.append(
            self.make("record", value, data=column, wide=self.request.batched, stepwise=later)
        )

    def _output(self, label: str, part: Part, later: bool) -> tuple[Term, Term]:
        """Its value, and its mean over the cells in which it is defined."""
        node, excuse = (part.node, part.excuse) if later else (part.first, part.first_excuse)
        assert node is not None and part.site is not None
        make, value = self.make, self.term(node, later)
        finite = make("finite", value)
        missing, check = make("not", finite), Check("E601", part.site, 1e18)
        if excuse is None:
            self._check(missing, check, later)
            return value, self._mean(value)
        self._check(make("and", missing, make("not", self.term(excuse, later))), check, later)
        self._check(missing, Check(UNDEFINED, label, 0), later)
        defined = make("select", finite, value, self.nan)
        if not self._has_cells(value):
            return defined, defined
        return defined, make(
            "div", make("sum", make("select", finite, value, self.zero)), make("sum", finite)
        )

    def _by_level(self, report: Report, value: Term, mean: Term, columns: range | None, later: bool) -> None:
        if not report.by or not columns or (report.by[1].depends & TIME and not later):
            return
        make, level = self.make, self.term(report.by[1], later)
        if self._has_cells(level):
            arrays = self._array(value), self._array(level)
            self.effects.append(make("level_means", *arrays, data=columns, stepwise=later))
            return
        for number, column in enumerate(columns):
            self._record(make("select", make("eq", level, make.const(number)), mean, self.nan), column, later)
