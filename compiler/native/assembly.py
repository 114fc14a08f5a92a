"""Writes LLVM's assembly language, for single numbers or for vectors of them alike."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

REAL, WHOLE, TRUTH = "double", "i64", "i1"
_SUFFIXES = {REAL: "f64", WHOLE: "i64", TRUTH: "i1"}


@dataclass(frozen=True)
class Value:
    """Arithmetic on values writes instructions. Whole numbers wrap round, and shift without a sign."""

    writer: Writer
    kind: str
    name: str

    @property
    def type(self) -> str:
        return self.writer.type(self.kind)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def _with(self, instruction: str, other: Operand, kind: str | None = None) -> Value:
        right = self.writer.value(other, self.kind)
        return self.writer.assign(kind or self.kind, f"{instruction} {self}, {right.name}")

    def _arithmetic(self, instruction: str, other: Operand) -> Value:
        return self._with("f" * (self.kind == REAL) + instruction, other)

    def __add__(self, other: Operand) -> Value:
        return self._arithmetic("add", other)

    def __sub__(self, other: Operand) -> Value:
        return self._arithmetic("sub", other)

    def __rsub__(self, other: float) -> Value:
        return self.writer.value(other, self.kind) - self

    def __mul__(self, other: Operand) -> Value:
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self._with("fdiv", other)

    def __rtruediv__(self, other: float) -> Value:
        return self.writer.value(other, self.kind) / self

    def __floordiv__(self, other: Operand) -> Value:
        return self._with("udiv", other)

    def __mod__(self, other: Operand) -> Value:
        return self._with("urem", other)

    def __neg__(self) -> Value:
        return self.writer.assign(REAL, f"fneg {self}")

    def __and__(self, other: Operand) -> Value:
        return self._with("and", other)

    def __or__(self, other: Operand) -> Value:
        return self._with("or", other)

    def __xor__(self, other: Operand) -> Value:
        return self._with("xor", other)

    def __invert__(self) -> Value:
        return self ^ 1

    def __lshift__(self, bits: int) -> Value:
        return self._with("shl", bits)

    def __rshift__(self, bits: int) -> Value:
        return self._with("lshr", bits)

    def __lt__(self, other: Operand) -> Value:
        return self._with("fcmp olt" if self.kind == REAL else "icmp slt", other, TRUTH)

    def __le__(self, other: Operand) -> Value:
        return self._with("fcmp ole" if self.kind == REAL else "icmp sle", other, TRUTH)

    def equals(self, other: Operand) -> Value:
        return self._with("fcmp oeq" if self.kind == REAL else "icmp eq", other, TRUTH)

    def differs(self, other: Operand) -> Value:
        """True for what is not a number, as in NumPy."""
        return self._with("fcmp une" if self.kind == REAL else "icmp ne", other, TRUTH)

    def choose(self, if_true: Operand, if_false: Operand, kind: str = REAL) -> Value:
        options = (self.writer.value(option, kind) for option in (if_true, if_false))
        return self.writer.assign(kind, f"select {self}, {', '.join(map(str, options))}")

    def cast(self, instruction: str, kind: str) -> Value:
        return self.writer.assign(kind, f"{instruction} {self} to {self.writer.type(kind)}")

    def also_named(self, name: str) -> None:
        """Gives it the name by which the top of its loop already refers to it."""
        self.writer.lines.append(f"{name} = bitcast {self} to {self.type}")

    def bits(self) -> Value:
        """The same 64 bits, as the other kind of number."""
        return self.cast("bitcast", WHOLE if self.kind == REAL else REAL)

    def real(self) -> Value:
        return (
            self.choose(1, 0)
            if self.kind == TRUTH
            else self.cast("sitofp", REAL)
            if self.kind == WHOLE
            else self
        )

    def truth(self) -> Value:
        return self if self.kind == TRUTH else self.differs(0)

    def call(self, intrinsic: str, *others: Value) -> Value:
        writer, args = self.writer, [self, *others]
        name = f"@llvm.{intrinsic}.{f'v{writer.lanes}' * (writer.lanes > 1)}{_SUFFIXES[self.kind]}"
        writer.function.shared[name] = f"declare {self.type} {name}({', '.join(a.type for a in args)})"
        return writer.assign(self.kind, f"call {self.type} {name}({', '.join(map(str, args))})")


Operand = Value | float


class Lines(list[str]):
    """A stretch of code. `label` names the basic block that it has reached; `started` is its first line."""

    label, started = "entry", 0


@dataclass(frozen=True)
class Function:
    names: Iterator[int]
    # The text of what the module's functions have in common, by name.
    shared: dict[str, str]

    def name(self) -> str:
        return f"v{next(self.names)}"


@dataclass(frozen=True)
class Writer:
    """Adds to `lines`. Two writers with different `lanes` may share them."""

    function: Function
    lines: Lines
    lanes: int = 1

    @property
    def single(self) -> Writer:
        return Writer(self.function, self.lines)

    def type(self, kind: str) -> str:
        return kind if self.lanes == 1 else f"<{self.lanes} x {kind}>"

    def assign(self, kind: str, instruction: str) -> Value:
        name = f"%{self.function.name()}"
        self.lines.append(f"{name} = {instruction}")
        return Value(self, kind, name)

    def value(self, operand: Operand, kind: str = REAL) -> Value:
        """A constant, or a value of another writer for use in this one."""
        if isinstance(operand, Value):
            if operand.writer.lanes == self.lanes:
                return Value(self, operand.kind, operand.name)
            first = self.assign(
                operand.kind, f"insertelement {self.type(operand.kind)} poison, {operand}, i32 0"
            )
            return self.assign(
                operand.kind,
                f"shufflevector {first}, {first}, {self.type('i32')} zeroinitializer",
            )
        text = "0x" + struct.pack(">d", operand).hex() if kind == REAL else str(_signed(int(operand)))
        return Value(self, kind, text if self.lanes == 1 else f"splat ({kind} {text})")

    def counting(self, step: int = 1) -> Value:
        """0, step, 2 step, … across the lanes."""
        listed = ", ".join(f"i64 {_signed(lane * step)}" for lane in range(self.lanes))
        return Value(self, WHOLE, f"<{listed}>" if self.lanes > 1 else "0")

    def address(self, base: Value, offset: Operand) -> Value:
        single = self.single
        return single.assign("ptr", f"getelementptr double, ptr {base.name}, {single.value(offset, WHOLE)}")

    def load(self, base: Value, offset: Operand, kind: str = REAL) -> Value:
        return self.assign(kind, f"load {self.type(kind)}, {self.address(base, offset)}, align 8")

    def store(self, value: Value, base: Value, offset: Operand) -> None:
        self.lines.append(f"store {value}, {self.address(base, offset)}, align 8")

    def lane(self, value: Value, number: int) -> Value:
        return (
            value
            if self.lanes == 1
            else self.single.assign(value.kind, f"extractelement {value}, i32 {number}")
        )

    def lane_by_lane(self, work: Callable[..., Value], *args: Value) -> Value:
        if self.lanes == 1:
            return work(*args)
        result = Value(self, REAL, "poison")
        for number in range(self.lanes):
            found = work(*(self.lane(arg, number) for arg in args))
            result = self.assign(REAL, f"insertelement {result}, {found}, i32 {number}")
        return result

    def calling(self, function: Callable[..., Value], *args: Value) -> Value:
        """The function's result, from code that is written once for the whole module."""
        name = f"@{function.__name__}.{self.lanes}"
        if name not in self.function.shared:
            inner = Writer(Function(count(), self.function.shared), Lines(), self.lanes)
            given = [Value(inner, arg.kind, f"%given{number}") for number, arg in enumerate(args)]
            result = function(*given)
            head = f"define internal {result.type} {name}({', '.join(map(str, given))}) nounwind {{"
            self.function.shared[name] = "\n".join([head, "entry:", *inner.lines, f"ret {result}", "}"])
        return self.assign(REAL, f"call {self.type(REAL)} {name}({', '.join(map(str, args))})")

    def flags(self, truth: Value) -> Value:
        """A whole number with a bit for each lane."""
        packed = self.single.assign(f"i{self.lanes}", f"bitcast {truth} to i{self.lanes}")
        return packed.cast("zext", WHOLE)

    def start_block(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.lines.label, self.lines.started = label, len(self.lines)

    def jump(self, label: str) -> None:
        self.lines.append(f"br label %{label}")

    def branch(self, condition: Value, if_true: str, if_false: str, rarely: bool = False) -> None:
        self.lines.append(f"br {condition}, label %{if_true}, label %{if_false}{', !prof !0' * rarely}")

    def either(
        self,
        condition: Value,
        if_true: Callable[[], Value],
        if_false: Callable[[], Value],
        rarely: bool = False,
    ) -> Value:
        """Works out only the side that a single truth chooses."""
        yes, no, after = (self.function.name() for _ in range(3))
        self.branch(condition, yes, no, rarely)
        arrivals = []
        for label, work in [(yes, if_true), (no, if_false)]:
            self.start_block(label)
            found = work()
            arrivals.append(f"[{found.name}, %{self.lines.label}]")
            self.jump(after)
        self.start_block(after)
        return self.assign(found.kind, f"phi {found.type} {', '.join(arrivals)}")


RARELY = '!0 = !{!"branch_weights", i32 1, i32 10000}'


def _signed(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63
