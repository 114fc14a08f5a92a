"""Which columns of a table hold a name's levels, its time and its values."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...tables.cells import is_missing, key, quoted, shown
from ...tables.errors import TableError
from ...tables.numerals import NumberReader, is_entry
from ...tables.rows import Cell, Row, Rows
from ...tables.table import DATE, YEAR, Table
from ...tables.times import DAY_OF_YEAR, MONTH, STEP, times_across
from ..diagnostics import listed
from .calendar import Timing
from .declarations import NAME, VALUE
from .levels import finder
from .request import Request
from .source import DataFile
from .time_columns import find_timing, key_within_step, period_of

SIDE = re.compile(r"^(from|to)[ _]", re.I)


@dataclass(frozen=True)
class Layout:
    """`labels` holds the column of each key's levels, and `values` each column of values.

    The levels of the key `across` head those columns, and are the keys of `values`. The levels of the key
    `within` are days or months, and come from the timing.
    """

    table: Table
    labels: dict[str, int]
    values: dict[int, int]
    across: str | None = None
    timing: Timing | None = None
    within: str | None = None
    # The columns that chose the rows.
    choosing: tuple[int, ...] = ()


def headings_of(request: Request, file: DataFile) -> list[str]:
    """The column names that would show a file to be a table of this name."""
    directed = ("from", "to") if request.is_directed else ()
    axes = (request.axis(own).name for own in request.keys)
    return [file.given("column") or request.name, *axes, *directed, *STEP, *YEAR, *DATE, *NAME, *VALUE]


def layout_of(request: Request, file: DataFile) -> Layout:
    axes = [request.axis(own) for own in request.keys]
    levels = [level for axis in axes if not axis.numbers for level in axis.levels]
    sided = (f"{side} {level}" for side in ("from", "to") for level in levels)
    table = _square_table(request, file) or file.table(
        [*headings_of(request, file), *DAY_OF_YEAR, *levels, *sided]
    )
    name = file.option("column") or request.name
    table = _with_times_down(request, table, name)
    labels = {own: found for own in request.keys if (found := _label_column(request, table, own)) is not None}
    within = key_within_step(request) if request.may_vary_in_time else None
    choosing, names = [table.column(word) for word in file.filters], None
    if all(own in labels or own == within for own in request.keys) and table.find(name) is None:
        names = _column_of_names(table, name, [*labels.values(), *choosing], file.given("column") is None)
    if names is not None:
        table = _named_rows(table, names, name)
        choosing.append(names)
    timing = None
    if request.may_vary_in_time:
        reserved = [*choosing, *(at for at in (table.find(name), table.find(*VALUE)) if at is not None)]
        timing = find_timing(request, file, table, labels, reserved)
    if timing is None or timing.wanted.ndim == 1:
        within = None
    used = {*labels.values(), *(timing.columns if timing else ()), *choosing}
    if within in labels:
        choosing.append(labels.pop(within))
    if others := [own for own in request.keys if own not in labels and own != within]:
        layout = _wide(request, table, name, others, labels, used, is_plain=used <= set(choosing))
    else:
        layout = Layout(
            table, labels, {0: _value_column(table, name, used, names, file.given("column") is None)}
        )
    return replace(layout, timing=timing, within=within, choosing=(*choosing, *layout.choosing))


def _square_table(request: Request, file: DataFile) -> Table | None:
    """A from-to table that is only a square of numbers, bare or under 1, 2, 3 or R's V1, V2, V3."""
    if not request.is_directed or len(request.keys) != 2 or len(file.sheets) != 1:
        return None
    sheet, axis = file.sheets[0], request.axis(request.keys[0])
    size, first = len(axis.levels), sheet.rows[0]
    rows = sheet.rows[-size:]
    left = int(rows.spans.max()) - size
    if len(sheet.rows) - size not in (0, 1) or left not in (0, len(sheet.rows) - size):
        return None
    counting = [str(number) for number in range(1, size + 1)]
    if len(sheet.rows) == size:
        is_square = all(map(is_entry, first.cells[:size]))
    else:
        above = [shown(cell).removeprefix("V") for cell in first.filled]
        beside = [shown(row.cells[0]) for row in rows] if left else above
        is_square = above == beside and (
            above == list(axis.levels) or (above == counting and not axis.numbers)
        )
        is_square = is_square or (first.filled[0] == "V1" and above == beside == counting)
    if not is_square:
        return None
    sheet.account.set_heading(None if len(sheet.rows) == size else first.number)
    sheet.note(
        sheet.place,
        f"Rows and columns are taken in the order of the levels of {axis.name}, and each column for where "
        "things "
        "come from. To be sure, head them 'from …' or 'to …'.",
    )
    blanks: list[Cell] = [""] * left
    header = Row(first.number, [*blanks, *(f"from {level}" for level in axis.levels), "to"])
    padded = ([row.cell(at) for at in range(left + size)] for row in rows)
    body = Rows.of(
        Row(int(number), [*cells, f"to {level}"])
        for number, cells, level in zip(rows.numbers, padded, axis.levels, strict=True)
    )
    return Table(sheet, header, body, NumberReader(sheet, rows))


def _with_times_down(request: Request, table: Table, name: str) -> Table:
    """Months, days or years that head columns become a column, unless they are a dimension's own levels."""
    has_months = any(period_of(request.axis(own)) == "month" for own in request.keys)
    if not (request.may_vary_in_time or has_months) or table.find(name) is not None:
        return table
    finders = [
        finder(request.axis(own)) for own in request.keys if _label_column(request, table, own) is None
    ]
    are_levels = any(find(heading) is not None for find in finders for heading in table.names)
    # Beside a column of months, the numbers 1 to 31 are days of a month and not of a season.
    if (are_levels and table.find(*MONTH) is None) or (found := times_across(table)) is None:
        return table
    if are_levels and found[1] != "day":
        return table
    table.sheet.account.facts["heading"] += f"; {found[1]}s run across it"
    return table.stacked(*found)


def _label_column(request: Request, table: Table, own: str) -> int | None:
    if request.is_target(own):
        return table.find(own, "to")
    return table.find(f"from {own}", "from") if request.is_source(own) else table.find(own)


def _column_of_names(table: Table, name: str, taken: Collection[int], may_lack_it: bool) -> int | None:
    """In a long table, the column that says which quantity each row holds."""
    named = table.find(*NAME)
    is_list = named is not None and table.find(*VALUE) is not None and table.origins is None
    if is_list and may_lack_it and named not in taken:
        return named
    for column in range(len(table.names)):
        words = () if column in taken else table.cells(column).words[:1000]
        if any(isinstance(word, str) and word[:1].isalpha() and key(word) == key(name) for word in words):
            return column
    return None


def _named_rows(table: Table, column: int, name: str) -> Table:
    names, which = table.labels(column, allow_missing=True)
    for form in (str, key):
        if (chosen := np.array([form(own) == form(name) for own in names])).any():
            return table.keep(chosen[which], "of other quantities")
    raise TableError(
        f"No row is called '{name}'.", table.heading_place(column), f"The rows are {listed(names)}."
    )


def _value_column(table: Table, name: str, used: set[int], names: int | None, may_guess: bool) -> int:
    if names is None and (column := table.find(name)) is not None:
        return column
    if (names is not None or may_guess) and (column := table.find(*VALUE)) is not None:
        return column
    spare = [at for at, heading in enumerate(table.names) if heading and at not in used]
    if names is not None and names + 1 in spare:
        words = table.cells(names + 1).words
        spare = [names + 1] if all(is_entry(word) or is_missing(word) for word in words) else spare
    if len(spare) == 1 and (may_guess or names is not None):
        table.sheet.note(table.heading_place(spare[0]), f"This column is taken for '{name}'.")
        return spare[0]
    try:
        return table.column(name) if names is None else table.column(*VALUE)
    except TableError as error:
        mend = 'Choose one with: column "…"' if names is None else "Call the column of numbers 'value'."
        if table.origins is not None and spare:
            mend = (
                f"The rows of {quoted(table.names[spare[0]])} are {listed(table.labels(spare[0], True)[0])}. "
                f"{mend}"
            )
        raise TableError(error.message, error.place, f"{error.mend} {mend}") from None


def _wide(
    request: Request,
    table: Table,
    name: str,
    others: list[str],
    labels: dict[str, int],
    used: set[int],
    is_plain: bool,
) -> Layout:
    """One key's levels head the columns. The first holds another's or, in a plain table, names."""
    header = table.sheet.place.at(table.header.number)
    sides = {found[1].lower() for heading in table.names if (found := SIDE.match(heading))}
    others = sorted(others, key=lambda own: request.is_target(own) != (sides == {"to"}))
    for across in others:
        find = finder(request.axis(across))
        placed = [
            (find(SIDE.sub("", heading)), at) for at, heading in enumerate(table.names) if at not in used
        ]
        values = {position: at for position, at in placed if position is not None}
        if values and len(values) == sum(position is not None for position, _ in placed):
            break
    else:
        axis = request.axis(others[0])
        mend = f"Give it a column called {axis.name}, or a column for each of {listed(axis.levels, 5)}."
        if period_of(axis):
            mend = f"Give it a column of dates, and write 'data {name}[{axis.name}] from …'."
        raise TableError(f"Nothing here says which {axis.name} a value is for.", header, mend)
    rest = [own for own in others if own != across]
    first = next(
        at for at in range(len(table.names)) if at in values.values() or (table.cells(at).words != "").any()
    )
    is_spare = first not in used and first not in values.values()
    if len(rest) > is_spare:
        message = f"Nothing here says which {request.axis(rest[-1]).name} a value is for."
        raise TableError(message, header, f"Add a column called {rest[-1]}.")
    if rest and request.axis(rest[0]) == request.axis(across) and not sides:
        table.sheet.note(
            header, "Each column is read as where things come from. To be sure, head them 'from …' or 'to …'."
        )
    if not rest and is_spare and is_plain and len(table.rows) > 1:
        return Layout(_named_rows(table, first, name), labels, values, across, choosing=(first,))
    return Layout(table, labels | dict.fromkeys(rest, first), values, across)
