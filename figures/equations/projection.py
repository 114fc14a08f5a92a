"""The projection matrix at low density, in symbols where they are short and in numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...analysis.core.dynamics import Dynamics
from ...analysis.core.matrices import stored
from ...analysis.core.undefined import Array, Undefined
from ...analysis.growth.low_density import LowDensity, is_affine
from ...analysis.symbolic.budget import Budget, OutOfTime
from ...dsl.ir.nodes import in_order
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.numbers import number_math
from ...notation.size import width
from ...notation.source import Source
from .document import Block, Display, Heading, Line, Paragraph, Prose, Table
from .fitting import LINE
from .notation import Notation

_MOST_ACROSS, _MOST_IN_SYMBOLS, _MOST_ENTRIES = 10, 30, 400
_MOST_NODES = 600
_COLUMNS, _FIRST_FEW, _DIGITS = 4, 3, 5
_SECONDS = 5.0
_MATRIX, _VECTOR = p.letter("A", bold=True), p.letter("n", bold=True)


Entries = Sequence[Sequence[p.Math]]


def matrix_blocks(notation: Notation) -> Iterator[Block]:
    yield Heading("Projection matrix")
    try:
        low = LowDensity(Dynamics(notation.program.spec))
        matrix, growth = low.matrix, low.growth
    except Undefined as reason:
        yield Paragraph([f"There is no projection matrix, because {reason}."])
        return
    yield Paragraph(list(_introduction(low, notation)))
    count = np.count_nonzero(stored(matrix))
    if count > _MOST_ENTRIES or not isinstance(matrix, np.ndarray):
        size = f"{len(low.rows):,} rows and {count:,} entries that are not 0"
        yield Paragraph([f"The matrix has {size}, which is too many to print."])
    else:
        yield from _written_out(low, matrix, notation)
    if not low.depends_on_mix:
        period, is_taken = low.dynamics.period, {"λ", "lambda"} & set(notation.program.spec.definitions)
        power = f", to the power 1/{period}," if period > 1 else ""
        value = number_math(growth, 7)
        value = value if is_taken else p.row(p.letter("λ"), p.EQUALS, value)
        yield Paragraph([f"Its dominant eigenvalue{power} is ", value, f", the growth in one {_step(low)}."])


def _stages(low: LowDensity, notation: Notation, most: int | None = None) -> list[p.Math]:
    return [notation.of_class(low.variables[row]) for row in low.rows[:most]]


def _step(low: LowDensity) -> str:
    step = low.dynamics.program.spec.step
    return step.word if step.count == 1 else f"step of {step}"


def _introduction(low: LowDensity, notation: Notation) -> Iterator[str | p.Math]:
    dynamics, now = low.dynamics, notation(t.TIME)
    is_linear = is_affine(dynamics.next, set(dynamics.inputs))
    opening = "the model is " if is_linear else "at low density "
    yield (
        f"Over a whole cycle of {dynamics.period} steps, {opening}"
        if dynamics.period > 1
        else opening.capitalize()
    )
    before = p.Indexed(_VECTOR, p.row(now, p.infix("−"), p.digits(str(dynamics.period))))
    yield p.row(p.Indexed(_VECTOR, now), p.EQUALS if is_linear else p.infix("≈"), _MATRIX, p.THIN, before)
    yield from (", where ", _VECTOR, " holds ")
    is_long = len(low.rows) > _MOST_IN_SYMBOLS
    for at, stage in enumerate(_stages(low, notation, _FIRST_FEW if is_long else None)):
        yield from (", ", stage) if at else (stage,)
    if is_long:
        yield from (", and so on to ", notation.of_class(low.variables[low.rows[-1]]))
    yield ". Each column is a source."
    if "inflow" in low.limit.features:
        yield " Any inflow from outside is left out."
    if low.depends_on_mix:
        yield " The matrix depends on the mix of stages, and is at the mix that a rare population settles to."
    for note in dynamics.notes:
        yield " " + re.sub(r"'([^' ]+)'", r"‘\1’", note)


def _written_out(low: LowDensity, matrix: Array, notation: Notation) -> Iterator[Block]:
    """As a matrix where that fits the page, and otherwise as tables."""
    stages, symbols = _stages(low, notation), _in_symbols(low, notation)
    if len(stages) > _MOST_ACROSS:
        yield from _tables(matrix, stages, symbols)
        return
    numbers = [[number_math(entry, _DIGITS) for entry in row] for row in matrix.tolist()]
    forms = [
        rows[0][0] if len(stages) == 1 else p.Matrix(tuple(map(tuple, rows)))
        for rows in (symbols, numbers)
        if rows
    ]
    shown = [p.row(p.EQUALS, form) for form in forms if width(form) <= LINE + 16]
    if shown:
        lines = [p.row(*shown)] if sum(map(width, shown)) < LINE else shown
        yield Display([Line(_MATRIX, [line]) for line in lines])
    if len(shown) < len(forms):
        yield from _tables(matrix, stages, symbols)


def _in_symbols(low: LowDensity, notation: Notation) -> Entries | None:
    """Only if each entry, at the model's values, is that of the numeric matrix."""
    if len(low.rows) > _MOST_IN_SYMBOLS or low.depends_on_mix or low.signed.any():
        return None
    if low.dynamics.has_arrays and not low.dynamics.can_take_by_class:
        return None
    from sympy.polys.polyerrors import BasePolynomialError

    from ...analysis.symbolic.closed_forms import Algebra, MatrixFormulas
    from ...analysis.symbolic.symbols import NoFormula

    def entries() -> Entries | None:
        scalar = low.by_class
        if scalar.labels != low.labels or len(in_order(scalar.nodes)) > _MOST_NODES:
            return None
        algebra = Algebra(scalar.dynamics)
        rows = [
            [algebra.tidy(entry) if entry != 0 else entry for entry in row]
            for row in MatrixFormulas(algebra, scalar).matrix.tolist()
        ]
        values = [list(map(algebra.symbols.number, row)) for row in rows]
        has_symbols = any(entry.free_symbols for row in rows for entry in row)
        if not has_symbols or not np.allclose(values, low.matrix, rtol=1e-8, atol=0):
            return None
        written = [[typeset(algebra.text(entry)) for entry in row] for row in rows]
        return written if max(width(entry) for row in written for entry in row) <= LINE + 10 else None

    def typeset(formula: str) -> p.Math:
        assert isinstance(formula, Source)
        return notation.of_algebra(formula.term)

    with suppress(
        OutOfTime, NoFormula, Undefined, BasePolynomialError, ArithmeticError, TypeError, ValueError
    ):
        return Budget(_SECONDS).run(entries)
    return None


def _tables(matrix: Array, stages: Sequence[p.Math], symbols: Entries | None) -> Iterator[Block]:
    """A few columns at a time if the matrix is full, and otherwise a list of its entries."""
    is_used = matrix != 0
    if symbols:
        is_used |= np.array([[entry != p.digits("0") for entry in row] for row in symbols])
    if not symbols and is_used.sum() > len(stages) ** 2 / _COLUMNS:
        for first in range(0, len(stages), _COLUMNS):
            part = slice(first, first + _COLUMNS)
            heads: list[Prose] = [["From ", stage] for stage in stages[part]]
            body = [
                [[stage], *([number_math(entry, _DIGITS)] for entry in row[part])]
                for stage, row in zip(stages, matrix.tolist(), strict=True)
            ]
            caption: Prose = [f"Columns {first + 1} to {first + len(heads)} of ", _MATRIX, "."]
            yield Table(caption, [["To"], *heads], body)
        return
    rows: list[list[Prose]] = [
        [[stages[j]], [stages[i]], [symbols[i][j]] if symbols else [], [number_math(matrix[i, j], _DIGITS)]]
        for j, i in np.argwhere(is_used.T).tolist()
    ]
    caption = ["The entries of ", _MATRIX, " that are not 0."]
    yield Table(caption, [["From"], ["To"], ["Formula"], ["Value"]], rows).without_blank_columns()
