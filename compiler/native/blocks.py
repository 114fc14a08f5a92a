"""Writes a stage of single numbers, and the operations that loops share with it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce

from ...dsl.ir.operations import FUNCTIONS
from . import maths
from .assembly import REAL, WHOLE, Function, Lines, Value, Writer
from .memory import (
    LANES,
    RECORD_STRIDE,
    RUN_KEY,
    RUN_START,
    SAMPLER_ADDRESSES,
    STOPPED,
    TRIP_STEP_SHIFT,
    TRIPS,
    Memory,
)
from .passes import Stage
from .request import Check
from .terms import REDUCTIONS, SAMPLERS, Term

_MOST_WRITTEN_OUT = 8
# The time that LLVM takes over a stretch of code with no branch grows faster than its length.
_LONGEST_STRETCH = 1000

_ON_NUMBERS: dict[str, Callable[..., Value]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le")},
    **{op: operator.methodcaller("call", op) for op in FUNCTIONS if op not in ("exp", "log")},
    "abs": operator.methodcaller("call", "fabs"),
    "div": operator.truediv,
    "eq": Value.equals,
    "ne": Value.differs,
    "min": maths.lower,
    "max": maths.higher,
    "finite": maths.finite,
}
_ON_TRUTHS: dict[str, Callable[..., Value]] = {
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
}
REDUCERS: dict[str, tuple[Callable[[Value, Value], Value], float]] = {
    "sum": (operator.add, 0.0),
    "highest": (maths.higher, -math.inf),
}


class Block:
    """Single numbers. `opening` writes what is done once, and `body` the terms: here they are the same."""

    def __init__(self, stage: Stage, memory: Memory, checks: Sequence[Check], function: Function) -> None:
        self.stage, self.memory, self.checks = stage, memory, checks
        self.opening = self.body = Writer(function, Lines())
        self.row, self.step = Value(self.opening, "ptr", "%row"), Value(self.opening, WHOLE, "%step")
        self.base = self.here = self.opening.load(self.row, 0, "ptr")
        self.long_terms = sum(term.op in ("exp", "log", "pow", "normal") for term in stage.terms)
        self.values: dict[Term, Value] = {}
        self.singles: dict[Term, Value] = {}
        self.cell = self.counter = self.opening.value(0, WHOLE)
        # The lanes that are cells, where a row does not fill its last vector.
        self.inside: Value | None = None
        self.assumed: dict[Term, bool] = {}

    def lines(self) -> list[str]:
        for term in self.stage.terms:
            self.work_out(term)
        # Every stock is read before any is replaced.
        values = [self.value(term).real() for term in self.stage.stores]
        for value, places in zip(values, self.stage.stores.values(), strict=True):
            for place in places:
                self._break_up()
                self.body.store(value, self.base, place)
        return self.body.lines

    def single(self, term: Term) -> Value:
        """A number from an earlier stage."""
        opening = self.opening
        if term.op == "const":
            return opening.value(term.data)
        if term not in self.singles:
            found = (
                self._total(term)
                if term.op in REDUCTIONS
                else opening.load(self.base, self.memory.home[term])
            )
            self.singles[term] = found
        return self.singles[term]

    def value(self, term: Term) -> Value:
        return self.values.get(term) or self.single(term)

    def _total(self, term: Term) -> Value:
        """The bands in order, then the lanes in order."""
        single, (combine, neutral) = self.opening, REDUCERS[term.op]
        wide = Writer(single.function, single.lines, LANES)
        before, top, after = single.lines.label, single.function.name(), single.function.name()
        single.jump(top)
        single.start_block(top)
        place = single.assign(WHOLE, f"phi i64 [0, %{before}], [%{top}.place, %{top}]")
        so_far = wide.assign(
            REAL, f"phi {wide.type(REAL)} [{wide.value(neutral).name}, %{before}], [%{top}.sum, %{top}]"
        )
        total = combine(so_far, wide.load(self.base, place + self.memory.band_sums[term]))
        following = place + LANES
        following.also_named(f"%{top}.place")
        total.also_named(f"%{top}.sum")
        single.branch(following < self.memory.grid.bands * LANES, top, after)
        single.start_block(after)
        return reduce(combine, [wide.lane(total, lane) for lane in range(LANES)])

    def _break_up(self) -> None:
        body = self.body.single
        if len(body.lines) - body.lines.started > _LONGEST_STRETCH:
            never, after = body.function.name(), body.function.name()
            body.branch(body.value(self.step).equals(-len(body.lines)), never, after, rarely=True)
            body.start_block(never)
            body.lines.append("ret i64 0")
            body.start_block(after)

    def work_out(self, term: Term) -> None:
        self._break_up()
        if term.op == "check":
            self._check(term.data, self.value(term.args[0]).truth())
        elif term.op == "record":
            self._record(term.data, self.value(term.args[0]).real())
        else:
            self.values[term] = self.operation(term)

    def _record(self, column: int, value: Value) -> None:
        body, single = self.body, self.body.single
        offset = single.load(self.base, RECORD_STRIDE, WHOLE) * column + self.step
        for lane in range(body.lanes):
            single.store(
                body.lane(value, lane), single.load(self.here, self.memory.records + lane, "ptr"), offset
            )

    def _long(self, function: Callable[..., Value], *args: Value) -> Value:
        """Written out in place, unless that would make the code slow to compile and too large to run well."""
        return function(*args) if self.long_terms <= _MOST_WRITTEN_OUT else self.body.calling(function, *args)

    def operation(self, term: Term) -> Value:
        if term.op == "select" and term.args[0] in self.assumed:
            return self.value(term.args[2 - self.assumed[term.args[0]]])
        op, args = term.op, [self.value(arg) for arg in term.args]
        if op in _ON_TRUTHS:
            return _ON_TRUTHS[op](*(arg.truth() for arg in args))
        if op == "select":
            return args[0].truth().choose(args[1].real(), args[2].real())
        args = [arg.real() for arg in args]
        if op in _ON_NUMBERS:
            return _ON_NUMBERS[op](*args)
        if op in SAMPLERS:
            return self._sample(term, args)
        match op:
            case "exp" | "log":
                return self._long(getattr(maths, op), args[0])
            case "copy" | "padded":
                return args[0]
            case "pick":
                chosen = args[1]
                for position, option in enumerate(args[2:], start=1):
                    chosen = args[0].equals(position).choose(option, chosen)
                return chosen
            case "pow":
                return self._power(term, *args)
            case "lookup":
                place = maths.position_in(args[0], len(term.data)) + self.memory.tables[term.data]
                return self.body.lane_by_lane(lambda at: self.body.single.load(self.base, at), place)
            case "step":
                return self.step.real()
            case "cycle":
                length, first = term.data
                return ((self.step + int(-first % length)) % int(length)).real()
            case "uniform":
                return maths.uniform(self._counter(term))
            case "normal":
                return self._long(maths.normal, self._counter(term), self._counter(term, 1))
        raise ValueError(f"'{op}' cannot be part of a step")

    def _power(self, term: Term, base: Value, exponent: Value) -> Value:
        def general() -> Value:
            # The gap after a row must not send its vector the slow way.
            return self._long(
                maths.power, base if self.inside is None else self.inside.choose(base, 1), exponent
            )

        if term.args[1].wide or term.args[1].op == "const" or not term.wide:
            return general()
        # The commonest exponent of all, in a crowding term whose shape is being varied.
        return self.body.either(self.single(term.args[1]).equals(-1), lambda: 1 / base, general)

    def _counter(self, term: Term, variant: int = 0) -> Value:
        """What is hashed into a draw: it depends on the seed, replicate, stream, step and cell alone."""
        (stream, each_step), is_batch = term.data, self.memory.grid.batched
        run = (
            self.body.load(self.here, self.memory.run_keys, WHOLE)
            if is_batch
            else self.opening.load(self.base, RUN_KEY, WHOLE)
        )
        key = maths.mixed(run ^ (stream + variant))
        key = maths.mixed(key + self.step * maths.GOLDEN) if each_step else key
        return key if is_batch else self.in_each_lane(key) + self.counter

    def in_each_lane(self, key: Value) -> Value:
        return key

    def _sample(self, term: Term, args: list[Value]) -> Value:
        sampler = self.opening.load(self.base, SAMPLER_ADDRESSES + SAMPLERS.index(term.op), "ptr")
        settings = [arg if self.inside is None else self.inside.choose(arg, 0) for arg in args]

        def draw(*lane: Value) -> Value:
            return self.body.single.assign(REAL, f"call double {sampler.name}({', '.join(map(str, lane))})")

        # Every sampler takes three settings, and ignores those that it does not need.
        settings += settings[-1:] * (3 - len(settings))
        return self.body.lane_by_lane(draw, maths.mixed(self._counter(term)), *settings)

    def _check(self, number: int, tripped: Value) -> None:
        body = self.body.single
        flags = self.body.flags(tripped if self.inside is None else tripped & self.inside)
        note, after = body.function.name(), body.function.name()
        body.branch(flags.differs(0), note, after, rarely=True)
        body.start_block(note)
        step, first_lane = body.value(self.step), ((flags & (0 - flags)) - 1).call("ctpop")
        trip = (step << TRIP_STEP_SHIFT) + body.load(self.base, RUN_START, WHOLE) + self.cell + first_lane
        body.assign(WHOLE, f"atomicrmw min {body.address(self.base, TRIPS + number)}, {trip} monotonic")
        if self.checks[number].is_fatal:
            body.store(step, self.base, STOPPED)
        body.jump(after)
        body.start_block(after)
