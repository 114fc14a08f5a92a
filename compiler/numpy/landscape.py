"""The source that builds a compiled model's space, fields and couplings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...dsl.ir.nodes import Node
from ...dsl.ir.program import Coupling, Space

_BUILDERS = {"rings": "ring_kernel", "neighbours": "neighbour_kernel", "kernel": "formula_kernel"}


def space_lines(space: Space) -> list[str]:
    lines = [
        "lattice = kept(Lattice, "
        f"{repr((space.kind, space.columns, space.rows, space.spacing, space.edges))[1:]}"
    ]
    if space.field_map is not None:
        return [*lines, f"fields = mapped_fields(lattice, np.array(MAPS[{space.field_map!r}]))"]
    if space.field_sizes:
        return [
            *lines,
            f"fields = place_fields(lattice, {list(space.field_sizes)}, chance.generators('fields'))",
        ]
    return [*lines, "fields = None"]


def coupling_source(coupling: Coupling, source_of: Callable[[Node], str], weight: str) -> str:
    """`weight` names the function that gives a kernel's formula."""

    def text(setting: object) -> str:
        if isinstance(setting, tuple):
            return f"[{', '.join(map(text, setting))}]"
        return source_of(setting) if isinstance(setting, Node) else repr(setting)

    if stream := coupling.settings.get("one_by_one"):
        rest = {name: setting for name, setting in coupling.settings.items() if name != "one_by_one"}
        mean = coupling_source(replace(coupling, settings=rest), source_of, weight)
        return f"OneByOne({mean.removesuffix('.mean')}, chance, {stream!r})"
    settings = [f"{name}={text(setting)}" for name, setting in coupling.settings.items()]
    match coupling.kind:
        case "field_mean":
            return "fields.mean"
        case "route":
            return f"Route(lattice, fields, {settings[0]})"
        case "matrix":
            return f"matrix_coupling(stacked({text(coupling.settings['matrix'])}))"
    arguments = ["lattice", *([weight] if coupling.formula else []), *settings]
    builder = _BUILDERS.get(coupling.kind, f"{coupling.kind}_kernel")
    return (
        f"{builder}({', '.join(arguments)})"
        if coupling.formula
        else f"kept({builder}, {', '.join(arguments)})"
    )
