"""`lifestage equations`: the parts of a methods section, gathered and written out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import fspath
from pathlib import Path
from typing import Any

from ...dsl.diagnostics import ModelError, fault, listed, suggest
from ...dsl.loading import file_faults
from ...dsl.spec import Spec
from ...engine.provenance import provenance
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.escaping import beyond_pdflatex
from ...notation.latex import latex
from ...notation.numbers import number_text
from ...notation.printer import INDICATOR
from ...notation.size import width
from ...tables.files import write_whole
from ..plots.look import File
from . import document
from .check import agrees
from .document import Block, Display, Heading, Line, Paragraph, Prose
from .expanded import expanded_system
from .fitting import LINE, fit_to_page, whole_step
from .indexed import indexed_system
from .notation import Notation, notation_for
from .projection import matrix_blocks
from .reading import Reading
from .sections import Equation, Section, Unsupported, levels_of
from .space import space_blocks
from .summaries import summary_section
from .system import System
from .tables import ParameterTables, variable_table

FORMATS = {".tex": "latex", ".md": "markdown"}
_RELATIONS = {"words": p.between_spaces("is"), "draw": p.infix("∼")}
_WRITTEN_OUT = "Part of this model has no short form with indices, so every class is written out."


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


def checked_system(spec: Spec, symbols: Mapping[str, str], expanded: bool = False) -> tuple[System, Notation]:
    """With indices, if that form exists and computes what the model does; otherwise written out."""
    with suppress(Unsupported, ModelError, LookupError, ValueError, TypeError, RecursionError):
        if not expanded:
            system, notation = fitted_system(spec, symbols, False)
            if agrees(system):
                return system, notation
    return fitted_system(spec, symbols, True)


def fitted_system(spec: Spec, symbols: Mapping[str, str], expanded: bool) -> tuple[System, Notation]:
    reading = Reading(spec, symbols.values())
    system = (expanded_system if expanded else indexed_system)(reading)
    notation = notation_for(reading, symbols)
    whole = whole_step(system, notation)
    system.sections.append(summary_section(system))
    fit_to_page(system, notation)
    if whole:
        system.sections.insert(1 + len(spec.phases), whole)
    return system, notation


def equations(spec: Spec, symbols: Mapping[str, str] | None = None, expanded: bool = False) -> Equations:
    _check_symbols(spec, symbols or {})
    system, notation = checked_system(spec, symbols or {}, expanded)
    variables = variable_table(system, notation)
    opening: list[Block] = [Paragraph(list(_conventions(system, notation))), variables]
    blocks = list(space_blocks(system, notation))
    for section in system.sections:
        blocks += _section(section, notation) if section.equations else ()
    notes = [
        *map(str, system.reading.program.warnings),
        *[_WRITTEN_OUT] * (system.is_expanded and not expanded),
    ]
    parameters = list(ParameterTables(system.reading, notation).tables())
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


def _conventions(system: System, notation: Notation) -> Iterator[str | p.Math]:
    reading, spec, now = system.reading, system.reading.spec, notation(t.TIME)
    parts = [part for each in system.equations for side in (each.left, each.right) for part in t.walk(side)]
    ops = {part.op for part in parts if not t.is_turn_before(part)}
    if settings := [*spec.applied, *(f"{name} = {text}" for name, text in spec.changes)]:
        yield f"These are the equations under {listed(settings, 100)}. "
    if spec.step.word != "step":
        yield f"A step is {'one ' * (spec.step.count == 1)}{spec.step}. "
    steps = p.joined([p.digits("1"), p.digits("2"), p.DOTS])
    yield from ("Step ", p.row(now, p.EQUALS, steps), " runs from time ")
    yield from (p.row(now, p.infix("−"), p.digits("1")), " to time ", now, ".")
    if any(part.op == "ref" and part.data.mark and not part.data.in_turns for part in parts):
        yield " A superscript in brackets gives the phase after which a value is taken"
        is_at_start = any(part.op == "ref" and part.data.mark == "0" for part in parts)
        yield "; 0 is the start of the step." if is_at_start else "."
    indices = [
        part.data if part.op == "index" else part.data.index
        for part in parts
        if part.op in ("index", *t.BINDERS)
    ]
    letters = {index.letter: index for index in indices}
    for name, letter in reading.letters.items():
        if letter in letters:
            levels = levels_of(spec.axes[name]) if name in spec.axes else letters[letter].levels
            what = f"genotypes of {name}" if spec.kind_of(name) == "locus" else name
            yield from (" The index ", notation.symbols.index(letter), f" runs over {what} (")
            yield from _spaced(notation, levels)
            yield ")."
    if any(index.primes for index in indices):
        yield " An index with a prime runs over the same levels."
    remarks: dict[str, Prose] = {
        "shift": [" next and prev give the neighbouring level; at either end, they give the level itself."],
        "copies": [" copies counts an allele in a genotype."],
        "round": [
            " Each ",
            notation.name(reading.chance),
            " is a fresh draw, uniform between 0 and 1, which rounds at random.",
        ],
    }
    yield from (part for op, prose in remarks.items() if op in ops for part in prose)
    if any(latex(INDICATOR) in latex(notation(each.right)) for each in system.equations):
        yield from (
            " ",
            p.row(INDICATOR, p.Fenced(p.DOTS, "{}")),
            " is 1 where the condition holds and 0 elsewhere.",
        )
    if reading.program.summaries:
        yield from (" A run has ", notation.name(reading.last), " steps.")
    if reading.converts or (system.is_expanded and reading.ctx.mixes_units):
        yield " Quantities are in the units of the tables, and the equations hold any factor between units."
    if system.is_expanded and any(axis.kind == "factor" for axis in spec.axes.values()):
        yield " The levels of a factor are numbered from 0, in the order declared."


def _spaced(notation: Notation, levels: t.Levels) -> Prose:
    if t.is_consecutive(levels):
        return [notation.levels(levels)]
    shown = [*levels[:10], "…", levels[-1]] if len(levels) > 12 else levels
    return [", ".join(level if isinstance(level, str) else number_text(float(level)) for level in shown)]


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
    group: list[Line] = []
    for line in (_line(equation, notation) for equation in section.equations):
        lines = [*group, line]
        if (
            group
            and max(width(each.left) for each in lines)
            + max(width(part) for each in lines for part in each.right)
            > LINE + 24
        ):
            yield Display(group)
            group = []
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
