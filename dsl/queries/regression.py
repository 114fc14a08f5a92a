"""Reads a formula to fit, such as `seeds = f / (1 + a * density)`, exactly as it would be read in a model."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import vocabulary
from ..diagnostics import Findings, Span, closest, fault
from ..elaborate.passes import elaborate_formula
from ..ir.evaluator import evaluate
from ..ir.nodes import Node
from ..resolve.declarations import resolve
from ..syntax import tree as s
from ..syntax.reader import read_formula


@dataclass(frozen=True, eq=False)
class Side:
    """One side of the formula. Calling it with a value for each of its `names` works it out."""

    _formula: s.Expr

    @property
    def span(self) -> Span:
        return self._formula.span

    @property
    def text(self) -> str:
        return self.span.source_line.strip()

    @property
    def names(self) -> list[str]:
        """The names that it reads, in the order written."""
        names = dict.fromkeys(name.name for name in s.names_in(self._formula))
        return [name for name in names if name not in ("pi", "π")]

    @property
    def only_name(self) -> str | None:
        """The name, where that is the whole side."""
        return self._formula.name if isinstance(self._formula, s.Name) else None

    @cached_property
    def _node(self) -> Node:
        return elaborate_formula(resolve("stage n = 1\nn -> n : 1"), self._formula, self.names)

    def __call__(self, values: Mapping[str, Any]) -> NDArray[np.float64]:
        return np.asarray(evaluate([self._node], {}, values)[0], float)


def read_sides(text: str) -> tuple[Side, Side]:
    """The response, which is left of the = or ~, and the curve that is right of it."""
    sides = re.split(r"~|(?<![<>=!])=(?!=)", text, maxsplit=1)
    if len(sides) != 2 or not all(side.strip() for side in sides):
        mend = 'Write the observed column, = and a formula: "seeds = f / (1 + a * density)"'
        raise fault("E605", "This is not a formula to fit.", None, mend)
    left, right = (read_formula(side.strip(), "the formula") for side in sides)
    findings = Findings()
    for part in s.walk(left, right):
        if isinstance(part, s.Call):
            _check_call(part, findings)
    findings.raise_errors()
    return Side(left), Side(right)


def _check_call(call: s.Call, findings: Findings) -> None:
    known = [*vocabulary.MATHEMATICS, "min", "max", *vocabulary.forms()]
    if call.name not in known:
        match = vocabulary.OTHER_SPELLINGS.get(call.name.lower()) or closest(call.name, known)
        mend = f"Did you mean '{match}'?" if match in known else f"To multiply, write {call.name} * (…)."
        findings.add("E201", f"There is no function '{call.name}' to fit with.", call.span, mend)
    elif call.name in ("min", "max") and len(call.arguments) < 2:
        findings.add("E605", "A formula works on one row at a time.", call.span, "Type the number instead.")
