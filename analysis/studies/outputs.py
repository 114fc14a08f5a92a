"""The outputs that a study measures unless it is asked for others, and which outputs are conditions."""

from __future__ import annotations

from ...dsl.ir.nodes import Node
from ...dsl.ir.operations import CONDITIONS
from ...dsl.ir.program import Program
from ...dsl.spec import Spec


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
    """The stages that one step hands to the next."""
    return list(dict.fromkeys(stock.name for stock in program.carried if not stock.is_memory))


def usual_outputs(program: Program) -> list[str]:
    """The lasting stages, the outputs and the summaries; with no space or chance, also λ."""
    spec = program.spec
    declared = [definition.name for definition in spec.of_kind("output", "removed", "summary")]
    is_plain = spec.space is None and not program.is_random
    return [*lasting_stages(program), *declared, *(growth_name(spec) if is_plain else [])]
