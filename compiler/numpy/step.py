"""What one step has to work out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...dsl.ir.classes import Class
from ...dsl.ir.nodes import TIME, Node
from ...dsl.ir.operations import DRAWS
from ...dsl.ir.program import Guard, Program


def by_key(report: str) -> str:
    """The key, among a step's outputs, of the level by which a report is grouped."""
    return f"{report} by"


@dataclass(frozen=True)
class Output:
    """One with no `site` needs no check."""

    node: Node
    excuse: Node | None = None
    site: int | None = None


@dataclass(frozen=True)
class Step:
    """`draws` are made even where nothing reads them, so that each stream keeps its place."""

    state: Mapping[str, Node]
    outputs: Mapping[str, Output]
    guards: tuple[Guard, ...] = ()
    draws: tuple[Node, ...] = ()

    @property
    def roots(self) -> list[Node]:
        reported = [node for output in self.outputs.values() for node in (output.node, output.excuse) if node]
        guarded = [node for guard in self.guards for node in (guard.test, guard.stock)]
        return [*guarded, *self.state.values(), *reported, *self.draws]

    def with_roots(self, roots: list[Node]) -> Step:
        new = dict(zip(self.roots, roots, strict=True))
        return Step(
            {label: new[node] for label, node in self.state.items()},
            {
                label: Output(new[item.node], item.excuse and new[item.excuse], item.site)
                for label, item in self.outputs.items()
            },
            tuple(replace(guard, test=new[guard.test], stock=new[guard.stock]) for guard in self.guards),
            tuple(new[node] for node in self.draws),
        )


def step_of(program: Program) -> Step:
    return Step(
        {stock.label: program.graph.spread(stock.next, stock.indices) for stock in program.carried},
        _outputs(program, at_start=False),
        tuple(guard for guard in program.guards if (guard.test.depends | guard.stock.depends) & TIME),
        tuple(node for node in program.needed if node.op in DRAWS and node.data.each_step),
    )


def first_report_of(program: Program) -> Step:
    """The outputs that have a value at step 0."""
    return Step({}, _outputs(program, at_start=True))


def _outputs(program: Program, at_start: bool) -> dict[str, Output]:
    outputs, stocks = {}, {stock.node if at_start else stock.next for stock in program.carried}
    for report in program.reports:
        for part in report.parts if report.kind in ("output", "hidden") else ():
            node, excuse = (part.first, part.first_excuse) if at_start else (part.node, part.excuse)
            if node is not None:
                outputs[Class(report.name, part.levels).label] = Output(
                    program.graph.spread(node, part.indices), excuse, None if node in stocks else part.site
                )
        if report.by and not (at_start and report.by[1].depends & TIME):
            outputs[by_key(report.name)] = Output(report.by[1])
    return outputs
