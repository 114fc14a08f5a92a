"""Reads a quantity to measure, whether it is a study's `--output` or the left side of an `expect` line."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ..diagnostics import Span, fault
from ..ir.classes import Class
from ..ir.program import Program
from ..resolve.scenarios import with_summaries
from ..spec import Spec
from ..syntax import tree as s
from ..syntax.reader import read_formula
from .references import read_class

SIMULATED = ("summary", "sd")
AT_EQUILIBRIUM = ("equilibrium", "cycle", "slope")
OF_LIFE_CYCLE = ("R0", "generation_time", "damping_ratio")
# The kind of output that each word asks for.
_WORDS = {
    "λ": "lambda",
    **{word: word for word in ("lambda", "equilibrium", "slope", "stochastic_growth", *OF_LIFE_CYCLE)},
}
# The kinds that take a subject, each with an example.
_CALLS = {
    "equilibrium": "equilibrium(seeds)",
    "cycle": "cycle(seeds, 2)",
    "elasticity": "elasticity(survival)",
    "sd": "sd(seeds at step 10)",
}
_KEEP_THE_UNIT = ("at_step", "last", "mean_of_last", "highest", "lowest", "present_value", "annualised")


@dataclass(frozen=True)
class Output:
    """A quantity to measure, under the `name` that the user wrote.

    `kind` is 'summary' for any formula over a run. `key` names the summary that works out its subject, and is
    unlike any declared name. `position` is a step of a rotation, from 1.
    """

    name: str
    kind: str
    key: str = ""
    _formula: s.Expr | None = field(default=None, compare=False)
    position: int | None = None

    @property
    def span(self) -> Span | None:
        """Where its subject is written."""
        return self._formula.span if self._formula else None

    @property
    def subject(self) -> str:
        """What it is of, such as 'seeds' in equilibrium(seeds). It is empty for a bare word such as λ."""
        return self.span.text if self.span else ""

    @property
    def reference(self) -> Class | None:
        """Its subject, where that is one name or class rather than a longer formula."""
        return read_class(self.subject) if isinstance(self._formula, s.Name) else None


def read_outputs(spec: Spec, texts: Iterable[str]) -> list[Output]:
    """The outputs that these texts ask for, each once."""
    given = [texts] if isinstance(texts, str) else list(texts)
    if wrong := [text for text in given if not isinstance(text, str)]:
        raise fault("E605", f"An output is given as text, not as {wrong[0]!r}.", None, "Write 'lambda'.")
    names = dict.fromkeys(text.strip() for text in given)
    return [output_of(spec, read_formula(name, "--output"), name, f"={name}") for name in names]


def output_of(spec: Spec, formula: s.Expr, name: str, key: str) -> Output:
    """What a formula asks for. A declared name hides a word such as `lambda`.

    A parameter does not hide a word that stands alone, since a parameter is no use as an output.
    """
    if (
        isinstance(formula, s.Name)
        and _is_word(formula)
        and spec.kind_of(formula.name) in (None, "parameter")
    ):
        return Output(name, _WORDS[formula.name], key)
    for part in s.walk(*s.children(formula)):
        is_word = isinstance(part, s.Name) and _is_word(part) and spec.kind_of(part.name) is None
        if is_word or _is_call(spec, part):
            message = f"'{part.span.text}' cannot be part of a formula."
            raise fault("E605", message, part.span, "Ask for it as an output of its own.")
    if isinstance(formula, s.Call) and _is_call(spec, formula):
        return Output(name, formula.name, key, *_subject_and_position(formula))
    return Output(name, "summary", key, formula)


def _is_word(name: s.Name) -> bool:
    return name.name in _WORDS and not name.items


def _is_call(spec: Spec, part: s.Syntax) -> bool:
    return isinstance(part, s.Call) and part.name in _CALLS and spec.kind_of(part.name) != "function"


def _subject_and_position(call: s.Call) -> tuple[s.Expr, int | None]:
    if not any(argument.name or argument.over or argument.where for argument in call.arguments):
        match [argument.value for argument in call.arguments]:
            case [subject] if call.name != "cycle":
                return subject, None
            case [subject, s.Number(value=step)] if call.name == "cycle" and step > 0 and step % 1 == 0:
                return subject, int(step)
    message = f"This is not how '{call.name}' is written."
    raise fault("E605", message, call.span, f"For example: {_CALLS[call.name]}")


def with_outputs(spec: Spec, outputs: Sequence[Output]) -> Spec:
    """The model with a summary for each output. One at equilibrium reads its subject within a single step."""
    return _with_outputs(spec, tuple(outputs))


# A study that is asked again, as by an optimiser, then finds its program and its compiled step.
@lru_cache(maxsize=4)
def _with_outputs(spec: Spec, outputs: tuple[Output, ...]) -> Spec:
    formulas: dict[str, s.Expr] = {}
    for output in outputs:
        if (formula := output._formula) is not None:
            last = s.Call(formula.span, "last", (s.Argument(formula.span, formula),))
            formulas[output.key] = last if output.kind in AT_EQUILIBRIUM else formula
    return with_summaries(spec, formulas) if formulas else spec


def unit_of(program: Program, output: Output) -> str | None:
    """The declared unit of an output that is a reported name, or that name at some time."""
    return None if output.kind == "elasticity" else _declared_unit(program, output._formula)


def _declared_unit(program: Program, formula: s.Expr | None) -> str | None:
    if isinstance(formula, s.Call) and formula.name in _KEEP_THE_UNIT and formula.arguments:
        return _declared_unit(program, formula.arguments[0].value)
    if not isinstance(formula, s.Name):
        return None
    if program.spec.kind_of(formula.name) == "summary":
        summary = program.spec.definitions[formula.name]
        return summary.unit or _declared_unit(program, summary.value)
    return next((report.unit for report in program.reports if report.name == formula.name), None)
