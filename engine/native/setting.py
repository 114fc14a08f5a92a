"""The space and its couplings, built by the NumPy run-time library, so both back ends share weights."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ...compiler.native.request import Stencil
from ...compiler.runtime import couplings, kernels
from ...compiler.runtime.fields import Fields, field_plan, mapped_fields
from ...compiler.runtime.lattice import Lattice
from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.nodes import Node
from ...dsl.ir.program import Coupling, Program

# Past this many weights, NumPy's Fourier transform or matrix product is quicker than adding them up.
_MOST_MOVES = 400


class Refusal(Exception):
    """The run-time library refused the settings of the space, a coupling or a sharing out."""


@contextmanager
def refusals() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except ValueError as error:
        raise Refusal(str(error)) from None


@dataclass(frozen=True)
class Land:
    """There are either `fields` that every run has, or a `plan` by which each places its own."""

    lattice: Lattice
    fields: Fields | None
    plan: list[tuple[int, int, float]]


@dataclass(eq=False)
class Setting:
    """The couplings for one choice of parameters. `numbers` holds what the compiled code is given of them."""

    couplings: dict[str, Any] = field(default_factory=dict)
    stencils: dict[str, Stencil] = field(default_factory=dict)
    numbers: dict[tuple[str, Any], Any] = field(default_factory=dict)


@lru_cache(maxsize=4)
@refusals()
def land_for(program: Program) -> Land:
    space = program.space
    if space is None:
        return Land(Lattice("line", 1, 1, 1.0, "absorb"), None, [])
    lattice = Lattice(space.kind, space.columns, space.rows, space.spacing, space.edges)
    if space.field_map is not None:
        return Land(lattice, mapped_fields(lattice, program.maps[space.field_map]), [])
    plan = field_plan(lattice, space.field_sizes) if space.field_sizes else []
    return Land(lattice, plan, []) if isinstance(plan, Fields) else Land(lattice, None, plan)


def used_couplings(program: Program) -> dict[str, Coupling]:
    return {node.data: program.couplings[node.data] for node in program.needed if node.op == "couple"}


@refusals()
def setting_for(program: Program, parameters: Mapping[str, float], draws: Mapping[Node, float]) -> Setting:
    """`draws` holds any random numbers that the couplings' settings use."""
    setting = Setting()
    for name, coupling in used_couplings(program).items():
        if coupling.kind in ("route", "field_mean"):
            continue
        built = setting.couplings[name] = _built(land_for(program).lattice, coupling, parameters, draws)
        if isinstance(built, couplings.Kernel) and "one_by_one" not in coupling.settings:
            _add_stencil(setting, name, built)
    return setting


def _built(
    lattice: Lattice, coupling: Coupling, parameters: Mapping[str, float], draws: Mapping[Node, float]
) -> Any:
    def value(setting: Any, offsets: Mapping[str, Any]) -> Any:
        def other(node: Node, args: list[Any]) -> Any:
            if node.op in ("cells_mean", "cells_max"):
                return args[0]
            return offsets[node.data] if node.op == "offset" else draws[node]

        if isinstance(setting, tuple):
            return [value(item, offsets) for item in setting]
        return evaluate([setting], parameters, supplier=other)[0] if isinstance(setting, Node) else setting

    def weight(distance: Any, dx: Any, dy: Any, ring: Any) -> Any:
        return value(coupling.formula, {"distance": distance, "dx": dx, "dy": dy, "ring": ring})

    settings = {name: value(item, {}) for name, item in coupling.settings.items() if name != "one_by_one"}
    match coupling.kind:
        case "matrix":
            return couplings.matrix_coupling(settings["matrix"])
        case "rings":
            return couplings.ring_kernel(lattice, **settings)
        case "neighbours":
            return couplings.neighbour_kernel(lattice, **settings)
        case "kernel":
            return couplings.formula_kernel(lattice, weight, **settings)
    return getattr(kernels, f"{coupling.kind}_kernel")(lattice, **settings)


def _add_stencil(setting: Setting, name: str, kernel: couplings.Kernel) -> None:
    table = np.sum(kernel.spread.parts, axis=0)
    if kernel.stranded.size or kernel.everywhere or not 0 < np.count_nonzero(table) <= _MOST_MOVES:
        return
    moves: dict[float, list[tuple[int, int]]] = {}
    for row, column in np.argwhere(table).tolist():
        move = (row - table.shape[0] // 2, column - table.shape[1] // 2)
        moves.setdefault(float(table[row, column]), []).append(move)
    setting.stencils[name] = Stencil(tuple(map(tuple, moves.values())), kernel.boost is not None)
    setting.numbers |= {("weight", (name, at)): weight for at, weight in enumerate(moves)}
    setting.numbers["boost", name] = kernel.boost
