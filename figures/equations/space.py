"""A model's space and couplings, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.nodes import STATE, Node
from ...dsl.ir.program import Coupling, Space
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.numbers import figure_text, number_math
from ..plots.captions import unit_text
from .document import Block, Display, Heading, Line, Paragraph, Prose, Table
from .notation import Notation
from .parameters import MOST_IN_A_GRID
from .system import System

_EDGES = {
    "absorb": "What crosses the edge is lost.",
    "redistribute": "What would cross the edge is shared among the cells inside.",
    "wrap": "Opposite edges are joined.",
}
_OF_CELLS = {
    "cell_x": "the x of its centre",
    "cell_y": "the y of its centre",
    "cell_area": "its size",
    "cell_number": "its number, from 0",
    "column": "its column",
    "row": "its row",
    "patch": "its patch",
    "at_centre": "1 in the central cell and 0 elsewhere",
    "distance_from_centre": "its distance from the central cell",
    "field_area": "the area of its field",
    "field_number": "the number of its field",
}
_KERNELS = {
    "exponential": "Cells receive shares that fall exponentially with distance",
    "gaussian": "Cells receive shares from a Gaussian kernel",
    "fat_tailed": "Cells receive shares from a 2Dt kernel",
    "kernel": "Cells receive shares in proportion to the weight below",
}
_SETTINGS = {"mean_distance": "mean distance", "sd": "SD along each axis"}
_MOST_RINGS_SHOWN = 8
_MOST_PATCHES_ACROSS = 7


def space_blocks(system: System, notation: Notation) -> Iterator[Block]:
    program = system.program
    if program.space is None:
        return
    prose: list[str | p.Math] = [_layout(program.space)]
    for name in system.of_cells:
        prose += [" For each cell, ", notation.name(name), f" is {_OF_CELLS.get(name, 'set by the space')}."]
    parts = [part for each in system.equations for part in t.walk(each.right)]
    if any(part.op == "distance_from" for part in parts):
        prose.append(" ‘distance from’ gives a cell's distance from the cell at that column and row.")
    yield from (Heading("Space"), Paragraph(prose))
    used = {part.data for part in parts if part.op == "couple"}
    for name, coupling in program.couplings.items():
        if name in used:
            yield from _Described(system, notation, name, coupling).blocks()


def _layout(space: Space) -> str:
    if space.patches:
        return "Each patch has its own value of every variable. Results are means over the patches."
    cells = (
        f"a line of {space.columns} cells"
        if space.kind == "line"
        else f"{space.columns} × {space.rows} {space.kind}"
    )
    if space.unit or space.spacing != 1:
        cells += f", with centres {figure_text(space.spacing, 6)} {unit_text(space.unit)}".rstrip() + " apart"
    fields = " The cells are grouped into fields." if space.has_fields else ""
    return (
        f"The space is {cells}.{fields} "
        "Each cell has its own value of every variable, and results are means over cells. "
        f"{_EDGES[space.edges]}"
    )


class _Described:
    def __init__(self, system: System, notation: Notation, name: str, coupling: Coupling) -> None:
        self.system, self.notation, self.name, self.coupling = system, notation, name, coupling
        self.program, self.terms = system.program, system.settings

    def _values(self, nodes: object) -> list[float]:
        assert isinstance(nodes, tuple)
        return [float(value) for value in evaluate(nodes, self.program.values)]

    def blocks(self) -> Iterator[Block]:
        sent = p.letter("z") if "z" not in self.program.spec.definitions else p.infix("·")
        applied = p.row(self.notation.name(self.name), p.Fenced(sent, "[]"))
        yield Paragraph(
            [applied, " is what arrives in a cell when every cell sends out its ", sent, ". ", *self._rule()]
        )
        coupling, settings = self.coupling, self.coupling.settings
        if coupling.formula is not None:
            yield Display(
                [Line(p.words("weight"), [p.row(p.EQUALS, self.notation(self.terms[coupling.formula]))])]
            )
        elif isinstance(weights := settings.get("weights"), tuple) and any(
            node.plain.op != "const" for node in weights
        ):
            shown = list(enumerate(weights[:_MOST_RINGS_SHOWN]))
            few = " (the first few)" if len(weights) > len(shown) else ""
            yield Paragraph([f"The shares are in proportion to these weights{few}:"])
            yield Display(
                [
                    Line(
                        p.words(f"ring {ring}" if ring else "own cell"),
                        [p.row(p.infix(":"), self.notation(self.terms[node]))],
                    )
                    for ring, node in shown
                ]
            )
        elif isinstance(matrix := settings.get("matrix"), tuple) and not coupling.changes:
            shares = [self._values(row) for row in matrix]
            if (links := np.count_nonzero(shares)) > MOST_IN_A_GRID:
                yield Paragraph([f"The model's table has {links:,} shares, which is too many to print."])
            else:
                yield self._table(shares)

    def _table(self, shares: list[list[float]]) -> Table:
        assert self.program.space is not None
        patches = self.program.space.patches
        caption: Prose = ["The shares that ", self.notation.name(self.name), " moves."]
        if len(patches) > _MOST_PATCHES_ACROSS:
            links: list[list[Prose]] = [
                [[patches[j]], [patches[i]], [number_math(shares[i][j], 6)]]
                for j, i in np.argwhere(np.transpose(shares))
            ]
            return Table(caption, [["From"], ["To"], ["Share"]], links)
        rows: list[list[Prose]] = [
            [[f"to {patch}"], *([number_math(share, 6)] for share in row)]
            for patch, row in zip(patches, shares, strict=True)
        ]
        return Table(caption, [[""], *([f"from {patch}"] for patch in patches)], rows)

    def _rule(self) -> Prose:
        kind, settings = self.coupling.kind, self.coupling.settings
        if kind == "matrix" and self.coupling.changes:
            return [
                "Its shares change as given below, except that a patch whose own cell is blank in the "
                "model's table keeps what it does not send."
            ]
        if kind == "rings" and self.coupling.changes:
            return ["A ring's share is divided equally among its cells."]
        if kind == "rings":
            weights = self._values(settings["weights"])
            shares = [figure_text(weight / (sum(weights) or 1), 6) for weight in weights]
            rings = "".join(
                f", ring {ring} gets {share}" for ring, share in enumerate(shares[1:_MOST_RINGS_SHOWN], 1)
            )
            more = f", and so on to ring {len(shares) - 1}" if len(shares) > _MOST_RINGS_SHOWN else ""
            return [
                f"The cell itself keeps a share of {shares[0]}{rings}{more}. "
                "A ring's share is divided equally among its cells."
            ]
        if kind == "neighbours":
            return [
                f"It goes in equal shares to the {settings['count'] or ''} adjoining cells.".replace(
                    "  ", " "
                )
            ]
        if kind == "field_mean":
            return ["Each cell receives the mean over its field."]
        if kind == "route":
            following = (
                "the nearest field that is left"
                if settings["order"] == "nearest"
                else "another field at random"
            )
            prose: list[str | p.Math] = [
                f"A machine carries it to the next cell on its route, "
                f"working through a field and going on to {following}."
            ]
            if self.coupling.visited is not None:
                prose += [
                    " It visits the cells where ",
                    self.notation.test(self.terms[self.coupling.visited]),
                    " at the time" if self.coupling.visited.depends & STATE else "",
                    "; other cells keep their own.",
                ]
            return prose
        return [_KERNELS.get(kind, "It is shared as the table says"), *self._settings(), "."]

    def _settings(self) -> Iterator[str | p.Math]:
        assert self.program.space is not None
        settings, unit = dict(self.coupling.settings), unit_text(self.program.space.unit)
        if isinstance(shift := settings.pop("shift", None), tuple):
            settings |= {
                f"shift along {axis}": node
                for axis, node in zip("xy", shift, strict=True)
                if not node.equals(0)
            }
        nodes = [(name, node) for name, node in settings.items() if isinstance(node, Node)]
        for at, (name, node) in enumerate(nodes):
            yield f"{', ' if at else ', with '}{_SETTINGS.get(name, name)} "
            yield self.notation(self.terms[node])
            yield f" {unit}" if unit and name != "shape" else ""
