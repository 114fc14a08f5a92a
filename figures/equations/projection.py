"""The projection matrix at low density, in symbols where they are short and in numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...analysis.core.dynamics import Dynamics
from ...analysis.core.undefined import Undefined
from ...analysis.growth.low_density import LowDensity, is_affine
from ...analysis.symbolic.budget import Budget, OutOfTime
from ...dsl.diagnostics import ModelError
from ...dsl.nodes import in_order
from ...dsl.syntax import tree as s
from ...dsl.syntax.reader import read_formula
from ...notation import presentation as p
from ...notation import terms as t
from ...notation.numbers import number_math
from ...notation.size import width
from ...notation.terms import Term
from .document import Block, Display, Heading, Line, Paragraph, Prose, Table
from .expanded import labelled
from .fitting import LINE
from .notation import Notation
from .sections import Unsupported

_MOST_ACROSS, _MOST_IN_SYMBOLS, _MOST_ENTRIES = 10, 30, 400
_MOST_NODES = 600
_COLUMNS = 4
_SECONDS = 5.0
_MATRIX, _VECTOR = p.letter("A", bold=True), p.letter("n", bold=True)


def formula_term(text: str, notation: Notation) -> Term:
    """One of the analysis's formulas, which hold only parameters, numbers and functions of them."""
    parameters = notation.reading.program.parameters

    def read(expr: s.Expr) -> Term:
        match expr:
            case s.Number():
                return t.number(expr.value)
            case s.Name() if not expr.items or expr.span.text in parameters:
                return labelled(notation.reading, expr.span.text)
            case s.Unary(op="-"):
                return t.negative(read(expr.operand))
            case s.Binary(op="+" | "-" | "*" | "/" | "^"):
                join = {"+": t.add, "-": t.minus, "*": t.times, "/": t.divided}.get(expr.op)
                sides = (read(expr.left), read(expr.right))
                return join(*sides) if join else Term("pow", sides)  # type: ignore[operator]
            case s.Call():
                return Term(expr.name, tuple(read(argument.value) for argument in expr.arguments))
        raise Unsupported

    try:
        return read(read_formula(text, "a formula"))
    except ModelError:
        raise Unsupported from None


def _in_symbols(low: LowDensity, notation: Notation) -> list[list[p.Math]] | None:
    """Only if each entry, at the model's values, is that of the numeric matrix."""
    is_small = len(low.labels) <= _MOST_IN_SYMBOLS and len(in_order(low.nodes)) <= _MOST_NODES
    if not is_small or low.depends_on_mix or low.signed.any():
        return None
    from sympy.polys.polyerrors import BasePolynomialError

    from ...analysis.symbolic.closed_forms import Algebra, MatrixFormulas
    from ...analysis.symbolic.symbols import NoFormula

    def entries() -> list[list[p.Math]] | None:
        algebra = Algebra(low.dynamics)
        rows = [
            [algebra.tidy(entry) if entry != 0 else entry for entry in row]
            for row in MatrixFormulas(algebra, low).matrix.tolist()
        ]
        if not np.allclose(
            [list(map(algebra.symbols.number, row)) for row in rows], low.matrix, rtol=1e-8, atol=0
        ):
            return None
        if not any(entry.free_symbols for row in rows for entry in row):
            return None
        written = [[notation(formula_term(algebra.text(entry), notation)) for entry in row] for row in rows]
        return written if max(width(entry) for row in written for entry in row) <= LINE + 10 else None

    with suppress(
        OutOfTime, NoFormula, Unsupported, BasePolynomialError, ArithmeticError, TypeError, ValueError
    ):
        return Budget(_SECONDS).run(entries)
    return None


def matrix_blocks(notation: Notation) -> Iterator[Block]:
    yield Heading("Projection matrix")
    try:
        dynamics = Dynamics(notation.reading.spec)
        low = LowDensity(dynamics)
        matrix, growth = low.matrix, low.growth
    except Undefined as reason:
        yield Paragraph([f"There is no projection matrix, because {reason}."])
        return
    stages = [notation(labelled(notation.reading, label)) for label in low.labels]
    yield Paragraph(_introduction(low, stages, notation))
    symbols, numbers = (
        _in_symbols(low, notation),
        [[number_math(float(entry), 5) for entry in row] for row in matrix],
    )
    single = len(stages) == 1
    forms = [
        rows[0][0] if single else p.Matrix(tuple(map(tuple, rows))) for rows in (symbols, numbers) if rows
    ]
    shown = [form for form in forms if width(form) <= LINE + 16 and len(stages) <= _MOST_ACROSS]
    if shown:
        right = [p.row(p.EQUALS, form) for form in shown]
        yield Display(
            [
                Line(_MATRIX, [part])
                for part in ([p.row(*right)] if sum(width(part) for part in right) < LINE else right)
            ]
        )
    if len(shown) < len(forms):
        yield from _entries(matrix, stages, symbols, numbers)
    per_step = (
        f"Its dominant eigenvalue, to the power 1/{dynamics.period}, is "
        if dynamics.period > 1
        else "Its dominant eigenvalue is "
    )
    name: list[p.Math] = (
        [] if {"λ", "lambda"} & set(notation.reading.spec.definitions) else [p.letter("λ"), p.EQUALS]
    )
    if not low.depends_on_mix:
        yield Paragraph(
            [per_step, p.row(*name, number_math(growth, 7)), f", the growth in one {_step(low)}."]
        )


def _step(low: LowDensity) -> str:
    step = low.dynamics.program.spec.step
    return step.word if step.count == 1 else f"step of {step}"


def _introduction(low: LowDensity, stages: Sequence[p.Math], notation: Notation) -> Prose:
    dynamics, now = low.dynamics, notation(t.TIME)
    is_linear = is_affine(dynamics.next, set(dynamics.inputs))
    before = p.Indexed(_VECTOR, p.row(now, p.infix("−"), p.digits(str(dynamics.period))))
    law = p.row(p.Indexed(_VECTOR, now), p.EQUALS if is_linear else p.infix("≈"), _MATRIX, p.THIN, before)
    listed = [part for stage in stages[:_MOST_IN_SYMBOLS] for part in (", ", stage)][1:]
    remarks = [
        *["Any inflow from outside is left out."] * ("inflow" in low.limit.features),
        *["The matrix depends on the mix of stages, and is at the mix that a rare population settles to."]
        * low.depends_on_mix,
        *(re.sub(r"'([^' ]+)'", r"‘\1’", note) for note in dynamics.notes),
    ]
    opening = "the model is" if is_linear else "at low density"
    opening = (
        f"over a whole cycle of {dynamics.period} steps, " * (dynamics.period > 1) + opening
    ).capitalize()
    more = ", and so on" * (len(stages) > _MOST_IN_SYMBOLS)
    return [
        f"{opening} ",
        law,
        ", where ",
        _VECTOR,
        " holds ",
        *listed,
        f"{more}. Each column is a source. {' '.join(remarks)}".rstrip(),
    ]


def _entries(
    matrix: np.ndarray,
    stages: Sequence[p.Math],
    symbols: Sequence[Sequence[p.Math]] | None,
    numbers: Sequence[Sequence[p.Math]],
) -> Iterator[Block]:
    every = [(j, i) for j in range(len(stages)) for i in range(len(stages))]
    used = [(j, i) for j, i in every if matrix[i, j] or (symbols and symbols[i][j] != p.digits("0"))]
    if len(used) > _MOST_ENTRIES:
        yield Paragraph([f"The matrix has {len(used):,} entries that are not 0, which is too many to print."])
        return
    if not symbols and len(used) > len(stages) ** 2 / _COLUMNS:
        for first in range(0, len(stages), _COLUMNS):
            part = slice(first, first + _COLUMNS)
            heads: list[Prose] = [["From ", stage] for stage in stages[part]]
            body = [
                [[cell] for cell in (stage, *row[part])] for stage, row in zip(stages, numbers, strict=True)
            ]
            yield Table(
                [f"Columns {first + 1} to {first + len(heads)} of ", _MATRIX, "."], [["To"], *heads], body
            )
        return
    rows: list[list[Prose]] = [
        [[stages[j]], [stages[i]], [symbols[i][j]] if symbols else [], [numbers[i][j]]] for j, i in used
    ]
    caption: Prose = ["The entries of ", _MATRIX, " that are not 0."]
    yield Table(caption, [["From"], ["To"], ["Formula"], ["Value"]], rows).without_blank_columns()
