"""What a study can measure, read from the user's text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...dsl.diagnostics import fault
from ...dsl.ir.nodes import Node
from ...dsl.ir.operations import CONDITIONS
from ...dsl.ir.program import Program
from ...dsl.resolve.scenarios import with_summaries
from ...dsl.spec import Spec
from ...dsl.syntax import tree as s
from ...dsl.syntax.reader import read_formula

SIMULATED = ("summary", "sd")
AT_REST = ("equilibrium", "cycle", "slope")
OF_LIFE_CYCLE = ("R0", "generation_time", "damping_ratio")
_WORDS = {
    "λ": "lambda",
    **{word: word for word in ("lambda", "equilibrium", "slope", "stochastic_growth", *OF_LIFE_CYCLE)},
}
_CALLS = {
    "equilibrium": "equilibrium(seeds)",
    "cycle": "cycle(seeds, 2)",
    "elasticity": "elasticity(survival)",
    "sd": "sd(seeds at step 10)",
}


@dataclass(frozen=True, eq=False)
class Output:
    """`kind` is 'summary' for any formula over a run. `position` is a step of a rotation, from 1."""

    name: str
    kind: str
    formula: s.Expr | None = None
    position: int | None = None

    @property
    def key(self) -> str:
        """The name of the summary that works out its formula. No declared name can be the same."""
        return f"={self.name}"

    @property
    def subject(self) -> str:
        return self.formula.span.text if self.formula else ""


def read_outputs(spec: Spec, texts: Iterable[str]) -> list[Output]:
    names = [texts] if isinstance(texts, str) else list(texts)
    if wrong := [name for name in names if not isinstance(name, str)]:
        raise fault("E605", f"An output is given as text, not as {wrong[0]!r}.", None, "Write 'lambda'.")
    return [_read(spec, name) for name in dict.fromkeys(name.strip() for name in names)]


def _read(spec: Spec, text: str) -> Output:
    formula = read_formula(text, "--output")
    if _is_word(spec, formula):
        return Output(text, _WORDS[text.strip("() ")])
    is_call = _is_call(spec, formula)
    for part in s.walk(formula):
        if not (is_call and part is formula) and (_is_word(spec, part) or _is_call(spec, part)):
            message = f"'{part.span.text}' cannot be part of a formula."
            raise fault("E605", message, part.span, "Ask for it as an output of its own.")
    if not (is_call and isinstance(formula, s.Call)):
        return Output(text, "summary", formula)
    arguments = [argument.value for argument in formula.arguments]
    has_clauses = any(argument.name or argument.over or argument.where for argument in formula.arguments)
    step = arguments[-1] if arguments and formula.name == "cycle" else None
    is_step = isinstance(step, s.Number) and step.value.denominator == 1 and step.value > 0
    if has_clauses or len(arguments) != 1 + is_step or (formula.name == "cycle" and not is_step):
        message = f"This is not how '{formula.name}' is written."
        raise fault("E605", message, formula.span, f"For example: {_CALLS[formula.name]}")
    return Output(text, formula.name, arguments[0], int(step.value) if isinstance(step, s.Number) else None)


def _is_word(spec: Spec, part: s.Syntax) -> bool:
    """A declared name hides the word, unless it is a parameter, which is no use as an output."""
    is_bare = isinstance(part, s.Name) and not part.items
    if not (is_bare and isinstance(part, s.Name) and part.name in _WORDS):
        return False
    is_whole = part.span.text == part.span.source_line.strip()
    return spec.kind_of(part.name) in ((None, "parameter") if is_whole else (None,))


def _is_call(spec: Spec, part: s.Syntax) -> bool:
    return isinstance(part, s.Call) and part.name in _CALLS and spec.kind_of(part.name) != "function"


def with_formulas(spec: Spec, outputs: Sequence[Output]) -> Spec:
    """The model with a summary for each output. One at equilibrium reads its formula within a single step."""
    formulas: dict[str, s.Expr] = {}
    for output in outputs:
        if (formula := output.formula) is not None:
            last = s.Call(formula.span, "last", (s.Argument(formula.span, formula),))
            formulas[output.key] = last if output.kind in AT_REST else formula
    return with_summaries(spec, formulas) if formulas else spec


def is_condition(program: Program, node: Node) -> bool:
    """Whether a summary can only be true or false, so that its mean is a chance."""
    if node.op == "series":
        parts = [part for report in program.reports if report.name == node.data for part in report.parts]
        return not parts[0].indices and is_condition(program, parts[0].node)
    if node.op in ("last", "at_step", "highest", "lowest", "at"):
        return is_condition(program, node.args[0])
    if node.op == "select":
        return all(
            own.op == "nan" or own.equals(0) or own.equals(1) or is_condition(program, own)
            for own in node.args[1:]
        )
    return node.op in CONDITIONS


def growth_name(spec: Spec) -> list[str]:
    """A spelling of λ that the model has not taken for something else."""
    return [word for word in ("lambda", "λ") if spec.kind_of(word) is None][:1]


def lasting_stages(program: Program) -> list[str]:
    return list(dict.fromkeys(stock.name for stock in program.carried if not stock.is_memory))


def usual_outputs(program: Program) -> list[str]:
    """The lasting stages, the outputs and the summaries; with no space or chance, also λ."""
    spec = program.spec
    declared = [definition.name for definition in spec.of_kind("output", "removed", "summary")]
    is_plain = spec.space is None and not program.is_random
    return [*lasting_stages(program), *declared, *(growth_name(spec) if is_plain else [])]


def units_of(program: Program, outputs: Sequence[Output]) -> Mapping[str, str | None]:
    """The unit of each output that is a reported name, or that name at some time."""
    known = {summary.name: summary.unit for summary in program.spec.of_kind("summary")}
    known |= {report.name: report.unit for report in program.reports}

    def unit(formula: s.Expr | None) -> str | None:
        if isinstance(formula, s.Call) and formula.name in _KEEP_THE_UNIT and formula.arguments:
            return unit(formula.arguments[0].value)
        if not isinstance(formula, s.Name):
            return None
        is_summary = program.spec.kind_of(formula.name) == "summary"
        own = unit(program.spec.definitions[formula.name].value) if is_summary else None
        return known.get(formula.name) or own

    return {output.name: None if output.kind == "elasticity" else unit(output.formula) for output in outputs}


_KEEP_THE_UNIT = ("at_step", "last", "mean_of_last", "highest", "lowest", "present_value", "annualised")
