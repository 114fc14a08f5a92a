"""From a Program to the stages of its set-up and of its step, with their memory and their code."""

from __future__ import annotations

from dataclasses import dataclass

from ...dsl.ir.program import Program
from .assembly import RARELY
from .functions import write_function
from .memory import Grid, Memory
from .passes import Stage, stages_for
from .request import Request, Translation
from .terms import Term
from .translate import translate


@dataclass(frozen=True, eq=False)
class Plan:
    """`functions` names, within `source`, the function of each stage that is not a call."""

    translation: Translation
    memory: Memory
    setup: list[Stage]
    step: list[Stage]
    functions: dict[Stage, str]
    source: str

    @property
    def terms(self) -> list[Term]:
        return [term for stage in (*self.setup, *self.step) for term in stage.terms]


def plan_for(program: Program, request: Request) -> Plan:
    found = translate(program, request)
    roots = [
        *found.effects,
        *(term for pair in found.updates.values() for term in pair),
        *found.first,
        *found.later,
    ]
    step = stages_for([term for term in roots if term.stepwise], stepwise=True)
    lasting = [term for stage in step for term in stage.reads if not term.stepwise]
    setup = stages_for([*(term for term in roots if not term.stepwise), *lasting], stepwise=False)
    memory = Memory(Grid.of(program.space, request), found, setup, step)
    setup, step = ([stage for stage in stages if stage.terms or stage.stores] for stages in (setup, step))
    written = [stage for stage in (*setup, *step) if stage.kind != "call"]
    functions = {stage: f"{stage.kind}_{number}" for number, stage in enumerate(written)}
    shared: dict[str, str] = {}
    texts = [write_function(name, stage, memory, found.checks, shared) for stage, name in functions.items()]
    return Plan(found, memory, setup, step, functions, "\n\n".join([*texts, *shared.values(), RARELY]))
