"""Reads a model's `expect` lines: what each measures, under what conditions, and what it should come to."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from math import isfinite

from ..diagnostics import Span, fault
from ..elaborate.arguments import bind
from ..elaborate.passes import elaborate
from ..ir.evaluator import evaluate
from ..ir.program import Options
from ..resolve.scenarios import configure, with_statements, with_summaries
from ..spec import Spec
from ..syntax import tree as s
from .outputs import Output, output_of

_ARITHMETIC = ("+", "-", "*", "/", "^")
# For an expected value that is a formula, and so has no last digit.
_RELATIVE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Conditions:
    """What a line is checked under. Lines with equal conditions can share a run."""

    text: str
    scenarios: tuple[str, ...]
    chance: bool
    one_cell: bool
    steps: int | None
    replicates: int | None
    _changes: tuple[s.Definition, ...] = field(compare=False)

    def applied_to(self, spec: Spec) -> Spec:
        """The model under these scenarios and changes."""
        return with_statements(configure(spec, self.scenarios), self._changes)


@dataclass(frozen=True, eq=False)
class Expectation:
    """One `expect` line. `span` is that of its quantity, whose kind may also be 'threshold'.

    A line that `is_condition` has no expected value: its quantity should be true in every replicate.
    """

    line: int
    span: Span
    quantity: Output
    conditions: Conditions
    is_condition: bool
    expected: float | None
    tolerance: float | None
    published: float | None
    label: str | None


def read_expectations(spec: Spec) -> list[Expectation]:
    """Every `expect` line, in the order written."""
    return [_expectation(spec, line, f"expect {at}") for at, line in enumerate(spec.expectations)]


def _expectation(spec: Spec, line: s.Expectation, key: str) -> Expectation:
    quantity = line.quantity
    is_comparison = isinstance(quantity, s.Binary | s.Unary) and quantity.op not in _ARITHMETIC
    if line.value is None and not is_comparison:
        raise fault("E103", "This line expects nothing.", line.span, "Add '= value', or compare with < or >.")
    expected = _constant(spec, line.value)
    return Expectation(
        line=line.span.line,
        span=quantity.span,
        quantity=_quantity(spec, quantity, key),
        conditions=_conditions(line),
        is_condition=line.value is None,
        expected=expected,
        tolerance=None if expected is None else _tolerance(spec, line, expected),
        published=_constant(spec, line.published),
        label=line.label,
    )


def _quantity(spec: Spec, formula: s.Expr, key: str) -> Output:
    if (
        isinstance(formula, s.Call)
        and formula.name == "threshold"
        and spec.kind_of("threshold") != "function"
    ):
        return Output(formula.span.text, "threshold", key, bind(formula, ["parameter"])["parameter"])
    return output_of(spec, formula, formula.span.text, key)


def _conditions(line: s.Expectation) -> Conditions:
    scenarios = tuple(name.name for name in line.scenarios)
    words = [*scenarios, *(change.span.to(change.value.span).text for change in line.changes if change.value)]
    if line.one_cell:
        words.append("one cell")
    if line.no_chance:
        words.append("no chance")
    steps, replicates = _count(line.steps, "steps"), _count(line.replicates, "replicates")
    return Conditions(
        ", ".join(words), scenarios, not line.no_chance, line.one_cell, steps, replicates, line.changes
    )


def _count(number: s.Number | None, what: str) -> int | None:
    if number is None:
        return None
    if number.value.denominator != 1:
        message = f"The number of {what} must be a whole number, not {number.text}."
        raise fault("E605", message, number.span, "Correct it.")
    return int(number.value)


def _constant(spec: Spec, formula: s.Expr | None) -> float | None:
    """The value of a formula that the parameters settle, or None if it is absent or not finite."""
    match formula:
        case None:
            return None
        case s.Number():
            return float(formula.value)
        case s.Unary(op="-", operand=s.Number() as number):
            return -float(number.value)
    program = elaborate(with_summaries(spec, {"expected value": formula}), Options(chance=False, space=False))
    node = program.summaries["expected value"]
    if any(isinstance(part, s.Quantity) for part in s.walk(formula)) or not node.is_fixed:
        mend = "Write a number, in the unit of the quantity."
        raise fault("E204", "An expected value is a constant, with no unit.", formula.span, mend)
    value = float(evaluate([node], program.values)[0])
    return value if isfinite(value) else None


def _tolerance(spec: Spec, line: s.Expectation, expected: float) -> float:
    """As given; or else half of the last digit that is written."""
    if line.within is not None:
        given = _constant(spec, line.within) or 0.0
        return abs(given * expected if line.within.span.text.endswith("%") else given)
    written = line.value.operand if isinstance(line.value, s.Unary) else line.value
    if not isinstance(written, s.Number):
        return _RELATIVE_TOLERANCE * abs(expected)
    last_digit = int(Decimal(written.text.rstrip("%")).as_tuple().exponent)
    if written.text.endswith("%"):
        last_digit -= 2
    return 0.5 * 10.0 ** min(last_digit, 300)
