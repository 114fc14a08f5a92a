"""The opening paragraph, which explains the notation that the equations use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...dsl.diagnostics import listed
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.latex import latex
from ...notation.numbers import number_text
from ...notation.printer import INDICATOR
from ...notation.terms import Term
from ..formulas.place import levels_of
from .notation import Notation
from .system import System

Words = Iterator[str | p.Math]


def conventions(system: System, notation: Notation) -> Words:
    parts = [part for each in system.equations for side in (each.left, each.right) for part in t.walk(side)]
    yield from _time(system, notation)
    yield from _superscripts(system, parts)
    yield from _indices(system, notation, parts)
    yield from _functions(system, notation, parts)
    spec = system.program.spec
    if system.program.summaries:
        yield from (" A run has ", notation.name(system.letters.last), " steps.")
    if system.converts or (system.is_expanded and any(item.unit for item in spec.definitions.values())):
        yield " Quantities are in the units of the tables, and the equations hold any factor between units."
    if system.is_expanded and any(axis.kind == "factor" for axis in spec.axes.values()):
        yield " The levels of a factor are numbered from 0, in the order declared."


def _time(system: System, notation: Notation) -> Words:
    spec, now = system.program.spec, notation(t.TIME)
    if settings := [*spec.applied, *(f"{name} = {text}" for name, text in spec.changes)]:
        yield f"These are the equations under {listed(settings, 100)}. "
    if spec.step.word != "step":
        yield f"A step is one {spec.step}. " if spec.step.count == 1 else f"A step is {spec.step}. "
    steps = p.joined([p.digits("1"), p.digits("2"), p.DOTS])
    yield from ("Step ", p.row(now, p.EQUALS, steps), " runs from time ")
    yield from (p.row(now, p.infix("−"), p.digits("1")), " to time ", now, ".")


def _superscripts(system: System, parts: Sequence[Term]) -> Words:
    marks = {part.data.mark for part in parts if part.op == "ref" and not part.data.in_turns} - {""}
    if any(mark[0].isdigit() for mark in marks):
        yield " A superscript in brackets gives the phase after which a value is taken"
        yield "; 0 is the start of the step." if "0" in marks else "."
    if system.is_expanded and any(mark[0].isalpha() for mark in marks):
        yield " A letter in brackets tells apart the values that a name has at different points of the step."


def _indices(system: System, notation: Notation, parts: Sequence[Term]) -> Words:
    spec = system.program.spec
    indices = [part.data for part in parts if part.op == "index"]
    indices += [part.data.index for part in parts if part.op in t.BINDERS]
    used = {index.letter: index for index in indices}
    for name, letter in system.letters.of_dimensions.items():
        if letter in used:
            levels = levels_of(spec.axes[name]) if name in spec.axes else used[letter].levels
            what = f"genotypes of {name}" if spec.kind_of(name) == "locus" else name
            yield from (" The index ", notation.symbols.index(letter), f" runs over {what} (")
            yield from (_listed_levels(notation, levels), ").")
    if any(index.primes for index in indices):
        yield " An index with a prime runs over the same levels."


def _listed_levels(notation: Notation, levels: t.Levels) -> str | p.Math:
    if t.is_consecutive(levels):
        return notation.levels(levels)
    shown = [*levels[:10], "…", levels[-1]] if len(levels) > 12 else levels
    return ", ".join(level if isinstance(level, str) else number_text(float(level)) for level in shown)


def _functions(system: System, notation: Notation, parts: Sequence[Term]) -> Words:
    ops = {part.op for part in parts if not t.is_turn_before(part)}
    if "shift" in ops:
        yield " next and prev give the neighbouring level; at either end, they give the level itself."
    if "copies" in ops:
        yield " copies counts an allele in a genotype."
    if "round" in ops:
        yield from (" Each ", notation.name(system.letters.chance))
        yield " is a fresh draw, uniform between 0 and 1, which rounds at random."
    if any(latex(INDICATOR) in latex(notation(each.right)) for each in system.equations):
        yield from (" ", p.row(INDICATOR, p.Fenced(p.DOTS, "{}")))
        yield " is 1 where the condition holds and 0 elsewhere."
