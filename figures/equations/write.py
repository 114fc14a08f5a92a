"""`lifestage equations`: the parts of a methods section, gathered and written out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import fspath
from pathlib import Path
from typing import Any

from ...dsl.diagnostics import fault, listed, suggest
from ...dsl.elaborate.passes import elaborate
from ...dsl.loading import file_faults
from ...dsl.spec import Spec
from ...engine.provenance import provenance
from ...notation import presentation as p
from ...notation.escaping import beyond_pdflatex
from ...notation.size import width
from ...tables.files import write_whole
from ..plots.look import File
from . import document
from .conventions import conventions
from .document import Block, Display, Heading, Line, Paragraph
from .expanded import write_expanded
from .fitting import LINE, fit_to_page
from .indexed import write_indexed
from .letters import Letters
from .notation import Notation, notation_for
from .parameters import ParameterValues
from .projection import matrix_blocks
from .space import space_blocks
from .system import Equation, Section, System
from .tables import ParameterTables, variable_table
from .whole_step import whole_step

FORMATS = {".tex": "latex", ".md": "markdown"}
_RELATIONS = {"words": p.between_spaces("is"), "draw": p.infix("∼")}


@dataclass(frozen=True, eq=False, repr=False)
class Equations:
    """A model's equations, projection matrix and tables. `notes` says what a reader should know of them."""

    _spec: Spec
    _notation: Notation
    _opening: Sequence[Block]
    _equations: Sequence[Block]
    _matrix: Sequence[Block]
    _parameters: Sequence[Block]
    notes: tuple[str, ...]

    @property
    def _title(self) -> str:
        return self._spec.title or Path(self._spec.source.name).stem.strip("<>")

    @property
    def _blocks(self) -> list[Block]:
        return [*self._opening, *self._parameters, *self._equations, *self._matrix]

    def latex(self, fragment: bool = False) -> str:
        """A whole document, or a `fragment` for one that uses amsmath, array, booktabs and longtable."""
        body = document.latex(self._blocks)
        return body if fragment else document.latex_document(self._title, body)

    def markdown(self) -> str:
        return document.markdown(self._title, self._blocks)

    def html(self) -> str:
        """A part of a page, in MathML."""
        return document.html(self._blocks)

    def save(self, path: File, fragment: bool = False) -> None:
        """As LaTeX (.tex) or Markdown (.md)."""
        if (kind := FORMATS.get(Path(path).suffix.lower())) is None:
            raise fault(
                "E604",
                f"Equations cannot be saved as '{fspath(path)}'.",
                None,
                "End the name with .tex or .md.",
            )
        with file_faults("E604"):
            write_whole(path, self.latex(fragment) if kind == "latex" else self.markdown())

    def to_dict(self) -> dict[str, Any]:
        return provenance(self._spec) | {
            "latex": self.latex(),
            "markdown": self.markdown(),
            "notes": list(self.notes),
        }

    __repr__ = _repr_markdown_ = markdown


def fitted_system(spec: Spec, symbols: Mapping[str, str], expanded: bool) -> tuple[System, Notation]:
    """The equations as they are printed, and their printer."""
    program = elaborate(spec)
    system = System(program, Letters(spec, symbols.values()), ParameterValues(program), expanded)
    if expanded:
        write_expanded(system)
    else:
        write_indexed(system)
    notation = notation_for(system, symbols)
    whole = whole_step(system, notation)
    fit_to_page(system, notation)
    system.whole_step.equations = whole
    return system, notation


def equations(spec: Spec, symbols: Mapping[str, str] | None = None, expanded: bool = False) -> Equations:
    _check_symbols(spec, symbols or {})
    system, notation = fitted_system(spec, symbols or {}, expanded)
    variables = variable_table(system, notation)
    opening: list[Block] = [Paragraph(list(conventions(system, notation))), variables]
    blocks = list(space_blocks(system, notation))
    for section in system.sections:
        blocks += _section(section, notation) if section.equations else ()
    notes = list(map(str, system.program.warnings))
    parameters = list(ParameterTables(system, notation).tables())
    if odd := beyond_pdflatex(document.latex([Heading(spec.title or ""), *opening, *blocks, *parameters])):
        notes.append(
            f"pdflatex has no {listed(odd, 6, 'or')}. Compile the LaTeX with XeLaTeX and a font that has."
        )
    return Equations(spec, notation, opening, blocks, list(matrix_blocks(notation)), parameters, tuple(notes))


def _check_symbols(spec: Spec, symbols: Mapping[str, str]) -> None:
    known = {*spec.definitions, *spec.axes}
    for name, symbol in symbols.items():
        if name not in known:
            mend = suggest(name, known, "Name a stage, parameter or formula, as in seeds=S.")
            raise fault("E605", f"This model has nothing called '{name}'.", None, mend)
        if not str(symbol).isidentifier():
            raise fault(
                "E605",
                f"'{symbol}' cannot be a symbol.",
                None,
                "Write it as a name, such as S, N_0 or alpha.",
            )
        if any(symbols.get(other, other) == symbol for other in known - {name}):
            raise fault("E605", f"'{symbol}' would stand for two things.", None, "Choose another symbol.")


def _section(section: Section, notation: Notation) -> Iterator[Block]:
    yield Heading(section.title)
    if section.turn and len(section.together) > 1:
        first, last = section.together[0], section.together[-1]
        run = f"Phases {first} {'and' if last == first + 1 else 'to'} {last} take their turns together"
        rule = ", then all of them for the next. A superscript gives the phase and the turn."
        yield Paragraph([f"{run}: all of them for one ", notation.index(section.turn.index), rule])
    elif section.turn and section.together:
        turn = notation.index(section.turn.index)
        rule = (
            " in order, each turn following on from the one before. A superscript gives the turn just ended."
        )
        yield Paragraph(["This phase is repeated for each ", turn, rule])
    yield from _displays([_line(equation, notation) for equation in section.equations])


def _displays(lines: Sequence[Line]) -> Iterator[Display]:
    """The lines in groups, each of which fits the page once its signs of equality are aligned."""
    group: list[Line] = []
    widest_left = widest_right = 0.0
    for line in lines:
        left, right = width(line.left), max(map(width, line.right))
        widest_left, widest_right = max(widest_left, left), max(widest_right, right)
        if group and widest_left + widest_right > LINE + 24:
            yield Display(group)
            group, widest_left, widest_right = [], left, right
        group.append(line)
    yield Display(group)


def _line(equation: Equation, notation: Notation) -> Line:
    right = equation.right
    relation = _RELATIONS.get(right.op, p.EQUALS)
    parts = notation.addends(right)
    limited = [notation.running(each) for each in equation.over if each.levels != each.index.levels]
    if limited:
        parts.append(p.row(p.WIDE, p.words("for"), p.SPACE, p.joined(limited, p.between_spaces("and"))))
    if equation.remark:
        parts.append(p.row(p.WIDE, p.words(f"({equation.remark})")))
    lines = [[relation, parts[0]]]
    for part in parts[1:]:
        if sum(width(each) for each in lines[-1]) + width(part) > LINE + 6:
            lines.append([])
        lines[-1].append(part)
    return Line(notation(equation.left), [p.row(*line) for line in lines])
