"""From text to a list of statements, with tables attached and blocks grouped by their indentation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..diagnostics import Findings, ModelError, Source, fault
from . import tree as s
from .builder import Cell, repeat_of
from .parser import parse_tokens
from .slips import decimal_commas, pasted_numbers
from .tokens import Line, Token, source_of, statements_of

_IN_PHASE = ("let", "output", "schedule", "random", "change")


def read_statements(source: Source, findings: Findings) -> list[s.Statement]:
    """Faults are noted in `findings`, and the lines that have them are left out."""
    statements: list[s.Statement] = []
    lines = statements_of(source)
    position = 0
    while position < len(lines):
        header, position = lines[position], position + 1
        parsed = _read_line(header, findings)
        if not _opens_block(header, parsed):
            statements += parsed
            continue
        start = position
        while position < len(lines) and lines[position].indent > header.indent:
            position += 1
        body = [statement for line in lines[start:position] for statement in _read_line(line, findings)]
        for block in parsed:
            assert isinstance(block, s.Phase | s.Scenario)
            if position == start and isinstance(block, s.Phase):
                findings.add(
                    "E110", "This phase has nothing in it.", block.span, "Indent the lines that belong to it."
                )
            # A stage or parameter may be declared beside the arrows that use it.
            lifted = [item for item in body if isinstance(block, s.Phase) and _is_declaration(item)]
            statements += [*lifted, replace(block, body=tuple(item for item in body if item not in lifted))]
    return statements


def _opens_block(line: Line, parsed: list[s.Statement]) -> bool:
    if parsed:
        return isinstance(parsed[0], s.Phase | s.Scenario)
    return line.tokens[0].is_word("phase", "scenario")


def _is_declaration(statement: s.Statement) -> bool:
    return isinstance(statement, s.Definition) and statement.kind not in _IN_PHASE


def _read_line(line: Line, findings: Findings) -> list[s.Statement]:
    with findings.catching():
        parsed = _parse(line.tokens, "statement", findings)
        statements: list[s.Statement] = list(parsed) if isinstance(parsed, tuple) else [parsed]
        first = statements[0]
        if isinstance(first, s.Definition) and isinstance(first.value, s.ListOf) and not first.value.entries:
            return list(_with_table(first, line.rows, findings))
        if line.rows:
            mend = "Put it under a line that ends with a colon, such as: parameter kill[crop]:"
            raise fault("E111", "This table belongs to nothing.", line.rows[0][0].span, mend)
        return statements
    return []


def _parse(tokens: list[Token], start: str, findings: Findings) -> Any:
    doubts = [*decimal_commas(tokens), *pasted_numbers(tokens)]
    if any(doubt.severity == "error" for doubt in doubts):
        raise ModelError(doubts)
    findings.extend(doubts)
    return parse_tokens(tokens, start)


def _cells(tokens: list[Token], findings: Findings) -> tuple[Cell, ...]:
    closed = tokens if tokens[-1].is_sign("|") else [*tokens, tokens[0]]
    cells = _parse(closed, "row", findings)
    assert isinstance(cells, tuple)
    return cells


def _with_table(
    definition: s.Definition, rows: list[list[Token]], findings: Findings
) -> Iterator[s.Definition]:
    if len(rows) < 2:
        mend = "Give a value with =, or put a table below: a row of headings, then rows that start with |."
        raise fault("E111", "A table should follow this colon.", definition.span, mend)
    bars = [at for at, token in enumerate(rows[0]) if token.is_sign("|")]
    body = [(row[0].span, _cells(row, findings)) for row in rows[1:]]
    # A table of one row needs no corner; otherwise the corner is free text.
    one_row = len(body) == 1 and definition.kind != "parameters" and len(definition.items) == 1
    if (
        one_row
        and len(bars) > 1
        and bars[1] > 1
        and all(isinstance(c.items[0], s.Number) for c in body[0][1] if c.items)
    ):
        body, bars = [(body[0][0], (Cell((), {}), *body[0][1]))], [0, *bars]
    columns = _cells(rows[0][bars[1] :], findings) if len(bars) > 1 and bars[1] + 1 < len(rows[0]) else ()
    entries: list[s.Entry] = []
    for span, (heading, *cells) in body:
        if len(cells) != len(columns):
            message = f"This row has {len(cells)} values, but the table has {len(columns)} columns."
            raise fault("E111", message, span, "Start every row with its label, and separate cells with |.")
        if any(cell.clauses for cell in (*cells, *columns)) or (
            heading.clauses and definition.kind != "parameters"
        ):
            raise fault(
                "E111", "A cell holds a value alone.", span, "Put units, ranges and labels with the name."
            )
        keys = () if definition.kind == "parameters" else heading.items
        row = [
            s.Entry(cell.items[0].span, (*keys, *column.items), repeat_of(cell.items))
            for column, cell in zip(columns, cells, strict=True)
            if cell.items
        ]
        if definition.kind == "parameters":
            name = heading.items[0] if len(heading.items) == 1 else None
            if not isinstance(name, s.Name) or name.items or not row:
                raise fault(
                    "E111", "This row needs a name and values.", span, "Write: | survival | 0.9 | 0.8 |"
                )
            value = s.ListOf(name.span, tuple(row))
            yield s.Definition(name.span, "parameter", name.name, definition.items, value, **heading.clauses)
        entries += row
    if not entries:
        raise fault("E111", "This table has no values.", definition.span, "Fill in its cells.")
    if definition.kind != "parameters":
        yield replace(definition, value=s.ListOf(definition.span, tuple(entries)))


def read_fragment(text: str, where: str, start: str = "statement") -> object:
    """A statement or formula that was given outside the file, such as an option of a command."""
    lines = statements_of(source_of(text, where))
    if len(lines) != 1 or lines[0].rows:
        raise fault("E605", f"{where} needs one line of text, not {text!r}.", None, "For example: c = 0.9")
    return _parse(lines[0].tokens, start, Findings())


def read_formula(text: str, where: str) -> s.Expr:
    formula = read_fragment(text, where, "expr")
    assert isinstance(formula, s.Expr)
    return formula
