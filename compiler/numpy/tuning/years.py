"""Gives each year of a rotation a step of its own, in which whatever follows from the crops is a constant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ....dsl.ir.nodes import Node, in_order, rewrite
from ....dsl.ir.program import Alias, Program
from ....dsl.scalar.expand import can_expand, expand
from ..step import Step
from .by_level import by_level
from .linear import with_linear_parts_folded

# Below this, Python's overhead outweighs the passes over cells, and the plain code reads better.
_FEWEST_CELLS = 1000
_MOST_NODES = 30_000


@dataclass(frozen=True)
class Tuned:
    years: list[Step]
    names: Mapping[Node, Alias]
    built_in: frozenset[Node]


def _is_landscape(program: Program) -> bool:
    return program.cells >= _FEWEST_CELLS and not program.options.demographic


def form_to_compile(program: Program) -> Program:
    """A landscape with few classes is expanded, so that its step can be tuned class by class."""
    return expand(program) if _is_landscape(program) and can_expand(program, 2 * _MOST_NODES) else program


def tuned(program: Program, step: Step) -> Tuned | None:
    nodes = in_order(step.roots)
    if not _is_landscape(program) or len(nodes) > _MOST_NODES or any(node.axes for node in nodes):
        return None
    period = math.lcm(*(node.data[0] for node in nodes if node.op == "cycle"))
    built_in, names, years = _worth_building_in(program), dict(program.names), []
    is_short = period <= 24 and period * len(nodes) <= _MOST_NODES
    for year in range(1, period + 1) if is_short else [None]:
        specialiser = _Specialiser(built_in, year, names)
        special = step.with_roots(rewrite(step.roots, specialiser))
        years.append(special.with_roots(with_linear_parts_folded(special.roots, program.bounds, names)))
    return Tuned(years, names, frozenset(built_in))


def _worth_building_in(program: Program) -> dict[Node, Node]:
    """Parameters whose values let work be skipped: 0, 1, and those that may be the same for every crop."""
    found = {}
    for parameter in program.parameters.values():
        by_factor = any(index.axis.kind == "factor" for index in program.definitions[parameter.name].indices)
        if (
            not parameter.node.axes
            and not {parameter.name, parameter.label} & program.options.varied
            and (by_factor or parameter.exact in (0, 1))
        ):
            found[parameter.node] = program.graph.const(parameter.exact)
    return found


class _Specialiser:
    def __init__(self, built_in: Mapping[Node, Node], year: int | None, names: dict[Node, Alias]) -> None:
        self.built_in, self.year, self.names = built_in, year, names

    def __call__(self, node: Node, args: tuple[Node, ...]) -> Node:
        graph = node.graph
        if node.op == "cycle" and self.year is not None:
            return graph.const((self.year - node.data[1]) % node.data[0])
        if node.op == "shares" and sum(not share.equals(0) for share in args[1:]) == 1:
            return graph.const(next(at for at, share in enumerate(args[1:]) if not share.equals(0)))
        if node.op == "pow" and args[1].equals(-1):
            return graph.one / args[0]
        result = (
            self.built_in.get(node) or by_level(node.op, args) or graph.apply(node.op, *args, data=node.data)
        )
        if node in self.names and result.args:
            self.names.setdefault(result, self.names[node])
        return result
