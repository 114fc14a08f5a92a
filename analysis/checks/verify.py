"""`verify`: checks a model's `expect` lines. Lines that can share a run do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from ...dsl.diagnostics import ModelError, fault
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.program import Options
from ...dsl.lowering.arguments import bind
from ...dsl.resolve.scenarios import configure, with_statements, with_summaries
from ...dsl.spec import Spec
from ...dsl.syntax import tree as s
from ...engine.job import DEFAULT_STEPS, plan
from ...engine.json_values import plain
from ...engine.recording import mean_where_defined
from ...engine.simulate import simulate
from ...engine.summaries import steps_needed, summarise
from ...notation.numbers import number_text
from ...notation.tables import html_table, text_table
from ..studies.measure import Measurer
from ..studies.outputs import SIMULATED, read_outputs
from ..studies.runs import Runs
from ..studies.threshold import threshold_value

# Fixed, so that a model which passes once passes always.
_SEED = 1


@dataclass(frozen=True)
class Outcome:
    line: int
    quantity: str
    conditions: str
    ours: float | None
    expected: float | None
    tolerance: float | None
    published: float | None
    note: str | None
    passed: bool


@dataclass(frozen=True, repr=False)
class Verification:
    name: str
    outcomes: tuple[Outcome, ...]

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.name,
            "passed": self.passed,
            "expectations": [asdict(outcome) for outcome in self.outcomes],
        }

    def table(self) -> tuple[list[str], list[list[object]]]:
        def shown(value: float | None, otherwise: str = "") -> str:
            return otherwise if value is None else number_text(value, 8)

        rows: list[list[object]] = [
            [
                "ok" if item.passed else "FAILED",
                item.line,
                item.quantity,
                item.conditions,
                shown(item.ours, "undefined")
                if item.expected is not None
                else "true"
                if item.passed
                else "false",
                shown(item.expected),
                shown(item.published),
                item.note or "",
            ]
            for item in self.outcomes
        ]
        return ["", "line", "quantity", "in", "ours", "expected", "published", "note"], rows

    def __repr__(self) -> str:
        if not self.outcomes:
            return f"{self.name}: there are no 'expect' lines to check."
        passed = sum(outcome.passed for outcome in self.outcomes)
        return (
            f"{self.name}: {passed} of {len(self.outcomes)} expectations hold.\n{text_table(*self.table())}"
        )

    def _repr_html_(self) -> str:
        return html_table(*self.table(), self.name)


def verify(spec: Spec, progress: Callable[[float], None] | None = None) -> Verification:
    groups: dict[tuple[object, ...], list[s.Expectation]] = {}
    for line in spec.expectations:
        counts = [number and number.value for number in (line.steps, line.replicates)]
        groups.setdefault((_conditions(line), line.one_cell, line.no_chance, *counts), []).append(line)
    ours: dict[s.Expectation, float | None] = {}
    for done, lines in enumerate(groups.values(), start=1):
        configured = with_statements(
            configure(spec, [name.name for name in lines[0].scenarios]), lines[0].changes
        )
        ours |= {line: _derived(configured, line) for line in lines if _is_derived(spec, line.quantity)}
        ours |= _simulated(configured, [line for line in lines if line not in ours])
        if progress:
            progress(done / len(groups))
    return Verification(
        spec.source.name, tuple(_outcome(spec, line, ours[line]) for line in spec.expectations)
    )


def _conditions(line: s.Expectation) -> str:
    def written(change: s.Definition) -> str:
        assert change.value is not None
        return change.span.to(change.value.span).text

    parts = [name.name for name in line.scenarios] + [written(change) for change in line.changes]
    return ", ".join([*parts, *["one cell"] * line.one_cell, *["no chance"] * line.no_chance])


def _is_threshold(spec: Spec, quantity: s.Expr) -> bool:
    return (
        isinstance(quantity, s.Call)
        and quantity.name == "threshold"
        and spec.kind_of("threshold") != "function"
    )


def _is_derived(spec: Spec, quantity: s.Expr) -> bool:
    """Whether it comes from the analysis, as λ and equilibria do, rather than from a run."""
    if not isinstance(quantity, s.Name | s.Call) or quantity.span.text.count("(") != quantity.span.text.count(
        ")"
    ):
        return False
    with _at(quantity):
        return (
            _is_threshold(spec, quantity) or read_outputs(spec, [quantity.span.text])[0].kind not in SIMULATED
        )


def _derived(spec: Spec, line: s.Expectation) -> float | None:
    quantity, text = line.quantity, line.quantity.span.text
    with _at(quantity):
        if isinstance(quantity, s.Call) and _is_threshold(spec, quantity):
            return threshold_value(spec, bind(quantity, ["parameter"])["parameter"].span.text)
        counts = {
            name: int(number.value) for name in ("steps", "replicates") if (number := getattr(line, name))
        }
        runs = Runs(
            counts.get("steps"),
            counts.get("replicates"),
            _SEED,
            chance=not line.no_chance,
            one_cell=line.one_cell,
        )
        value: float | None = plain(Measurer(spec, [text], runs).measure({}).mean(text)[0])
    return value


@contextmanager
def _at(quantity: s.Expr) -> Iterator[None]:
    """Points a fault at the `expect` line, unless it has a place in the model already."""
    try:
        yield
    except ModelError as error:
        raise ModelError(
            found
            if found.span and found.span.source == quantity.span.source
            else replace(found, span=quantity.span)
            for found in error.diagnostics
        ) from None


def _spread_of(line: s.Expectation) -> s.Expr | None:
    """The formula in `sd(…)`."""
    quantity = line.quantity
    is_spread = isinstance(quantity, s.Call) and quantity.name == "sd" and len(quantity.arguments) == 1
    return quantity.arguments[0].value if is_spread and isinstance(quantity, s.Call) else None


def _simulated(spec: Spec, lines: list[s.Expectation]) -> dict[s.Expectation, float | None]:
    if not lines:
        return {}
    first, names = lines[0], {line: f"expect {position}" for position, line in enumerate(lines)}
    spec = with_summaries(spec, {names[line]: _spread_of(line) or line.quantity for line in lines})
    program = elaborate(spec, Options(chance=not first.no_chance, space=not first.one_cell))
    usual = spec.steps or DEFAULT_STEPS
    lengths: dict[Any, list[s.Expectation]] = {}
    for line in lines:
        steps = (
            float(first.steps.value)
            if first.steps
            else max(usual, steps_needed(program.summaries[names[line]]))
        )
        lengths.setdefault(steps, []).append(line)
    found: dict[s.Expectation, float | None] = {}
    for steps, sharing in lengths.items():
        replicates: Any = first.replicates and float(first.replicates.value)
        job = plan(program, steps, replicates, _SEED)
        summaries = summarise(job, simulate(job))
        for line in sharing:
            values = summaries[names[line]][0]
            if line.value is None:
                found[line] = float(np.all(values == 1))
            elif _spread_of(line):
                found[line] = plain(np.std(values, ddof=1)) if len(values) > 1 else None
            else:
                found[line] = plain(mean_where_defined(values, 0))
    return found


def _constant(spec: Spec, expr: s.Expr | None) -> float | None:
    if expr is None or isinstance(expr, s.Number):
        return float(expr.value) if expr else None
    if isinstance(expr, s.Unary) and isinstance(expr.operand, s.Number) and expr.op == "-":
        return -float(expr.operand.value)
    program = elaborate(with_summaries(spec, {"expected value": expr}), Options(chance=False, space=False))
    node = program.summaries["expected value"]
    if any(isinstance(part, s.Quantity) for part in s.walk(expr)) or not node.is_fixed:
        raise fault(
            "E204",
            "An expected value is a constant, with no unit.",
            expr.span,
            "Write a number, in the unit of the quantity.",
        )
    result: float | None = plain(evaluate([node], program.values)[0])
    return result


def _tolerance(spec: Spec, line: s.Expectation, expected: float) -> float:
    """As given; or else half of the last digit that is written."""
    if line.within is not None:
        given = _constant(spec, line.within) or 0.0
        return abs(given * expected if line.within.span.text.endswith("%") else given)
    written = line.value.operand if isinstance(line.value, s.Unary) else line.value
    if not isinstance(written, s.Number):
        return 1e-9 * abs(expected)
    last_digit = int(Decimal(written.text.rstrip("%")).as_tuple().exponent) - 2 * written.text.endswith("%")
    return 0.5 * 10.0 ** min(last_digit, 300)


def _outcome(spec: Spec, line: s.Expectation, ours: float | None) -> Outcome:
    expected, tolerance = _constant(spec, line.value), None
    if line.value is None:
        if not isinstance(line.quantity, s.Binary | s.Unary) or line.quantity.op in "+-*/^":
            raise fault(
                "E103", "This line expects nothing.", line.span, "Add '= value', or compare with < or >."
            )
        passed = ours == 1
    elif expected is None or ours is None:
        passed = False
    else:
        tolerance = _tolerance(spec, line, expected)
        passed = abs(ours - expected) <= tolerance * (1 + 1e-9)
    published = _constant(spec, line.published)
    return Outcome(
        line.span.line,
        line.quantity.span.text,
        _conditions(line),
        ours,
        expected,
        tolerance,
        published,
        line.label,
        passed,
    )
