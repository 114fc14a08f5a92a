"""`verify`: checks a model's `expect` lines. Lines that can share a run do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...dsl.diagnostics import ModelError
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Options
from ...dsl.queries.expectations import Conditions, Expectation, read_expectations
from ...dsl.queries.outputs import SIMULATED, with_outputs
from ...dsl.spec import Spec
from ...engine.job import DEFAULT_STEPS, plan
from ...engine.json_values import plain
from ...engine.recording import mean_where_defined
from ...engine.simulate import simulate
from ...engine.summaries import steps_needed, summarise
from ...notation.numbers import distinct_texts, number_text
from ...notation.tables import html_table, text_table
from ..core import tolerances as tol
from ..studies.measure import Measurer
from ..studies.runs import Runs
from ..studies.threshold import threshold_value

# Fixed, so that a model which passes once passes always.
_SEED = 1
_DIGITS = 8


@dataclass(frozen=True)
class Outcome:
    """What one line came to. `expected` is None for a condition."""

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
    """The outcome of each `expect` line of a model."""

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
            return otherwise if value is None else number_text(value, _DIGITS)

        def compared(item: Outcome) -> tuple[str, str]:
            if item.expected is None:
                return str(item.passed).lower(), ""
            if item.ours is None or item.passed:
                return shown(item.ours, "undefined"), shown(item.expected)
            return distinct_texts(item.ours, item.expected, _DIGITS)

        rows: list[list[object]] = [
            [
                "ok" if item.passed else "FAILED",
                item.line,
                item.quantity,
                item.conditions,
                *compared(item),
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


def verify(
    spec: Spec, progress: Callable[[float], None] | None = None, lines: Sequence[Expectation] | None = None
) -> Verification:
    """Checks these lines, or else all of the model's."""
    lines = read_expectations(spec) if lines is None else lines
    groups, ours = by_conditions(lines), dict[Expectation, float | None]()
    for done, (conditions, sharing) in enumerate(groups.items(), start=1):
        configured = conditions.applied_to(spec)
        ours |= {line: _analysed(configured, line) for line in sharing if line.quantity.kind not in SIMULATED}
        ours |= _simulated(configured, conditions, [line for line in sharing if line not in ours])
        if progress:
            progress(done / len(groups))
    return Verification(spec.source.name, tuple(_outcome(line, ours[line]) for line in lines))


def by_conditions(lines: Sequence[Expectation]) -> dict[Conditions, list[Expectation]]:
    """The lines in groups that can share a run."""
    groups: dict[Conditions, list[Expectation]] = {}
    for line in lines:
        groups.setdefault(line.conditions, []).append(line)
    return groups


def _analysed(spec: Spec, line: Expectation) -> float | None:
    """The value of a quantity that needs no run, such as λ or an equilibrium."""
    quantity, given = line.quantity, line.conditions
    with _blaming(line):
        if quantity.kind == "threshold":
            return threshold_value(spec, quantity.subject)
        runs = Runs(given.steps, given.replicates, _SEED, chance=given.chance, one_cell=given.one_cell)
        value: float | None = plain(Measurer(spec, [quantity], runs).measure({}).mean(quantity.name)[0])
    return value


@contextmanager
def _blaming(line: Expectation) -> Iterator[None]:
    """Points a fault at the `expect` line, unless it has a place in the model already."""
    try:
        yield
    except ModelError as error:
        raise ModelError(
            found if found.span and found.span.source == line.span.source else replace(found, span=line.span)
            for found in error.diagnostics
        ) from None


def _simulated(
    spec: Spec, conditions: Conditions, lines: list[Expectation]
) -> dict[Expectation, float | None]:
    """The value of each line, from one run for each length that is needed."""
    if not lines:
        return {}
    spec = with_outputs(spec, [line.quantity for line in lines])
    program = elaborate(spec, Options(chance=conditions.chance, space=not conditions.one_cell))
    by_length: dict[int, list[Expectation]] = {}
    for line in lines:
        steps = conditions.steps
        if steps is None:
            steps = max(spec.steps or DEFAULT_STEPS, steps_needed(program.summaries[line.quantity.key]))
        by_length.setdefault(steps, []).append(line)
    found: dict[Expectation, float | None] = {}
    for steps, sharing in by_length.items():
        job = plan(program, steps, conditions.replicates, _SEED)
        summaries = summarise(job, simulate(job))
        for line in sharing:
            values = summaries[line.quantity.key][0]
            if line.is_condition:
                found[line] = float(np.all(values == 1))
            elif line.quantity.kind == "sd":
                found[line] = plain(np.std(values, ddof=1)) if len(values) > 1 else None
            else:
                found[line] = plain(mean_where_defined(values, 0))
    return found


def _outcome(line: Expectation, ours: float | None) -> Outcome:
    tolerance = None if ours is None else line.tolerance
    if line.is_condition:
        passed = ours == 1
    elif line.expected is None or ours is None or tolerance is None:
        passed = False
    else:
        passed = abs(ours - line.expected) <= tolerance * (1 + tol.SETTLED)
    return Outcome(
        line=line.line,
        quantity=line.quantity.name,
        conditions=line.conditions.text,
        ours=ours,
        expected=line.expected,
        tolerance=tolerance,
        published=line.published,
        note=line.label,
        passed=passed,
    )
