"""Values from a table, by level and by step: parameters, covariates, weather and schedules."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...tables.cells import key, quoted
from ...tables.errors import Place, TableError
from ...tables.table import DATE, YEAR, Table
from ..diagnostics import ModelError, listed
from .calendar import STEP, Timing, by_count, by_date, date_columns, is_daily
from .declarations import NAME, VALUE
from .levels import finder, positions_of
from .readings import Reading, read_once
from .request import Request
from .source import DataFile, unit_factor
from .values import Array, Beyond, TableValues

_SIDE = re.compile(r"(from|to)[ _]", re.I)


@dataclass(frozen=True)
class _Layout:
    """`labels` holds the column of each key's levels. Those of `across` head the columns of values."""

    table: Table
    labels: dict[str, int]
    values: dict[int, int]
    across: str | None = None
    timing: Timing | None = None
    daily: str | None = None


def table_values(request: Request, file: DataFile) -> tuple[TableValues, Reading]:
    """The name's values, and the reading that they come from."""
    definition = request.definition
    axes = map(request.axis, request.keys)
    terms = (definition.kind, definition.unit, *request.keys, *axes, request.factor, request.spec.step)
    reading = read_once(request.spec, request.name, file, terms, partial(_read, request, file))
    timing = reading.timing

    def absence(step: int, levels: Sequence[int]) -> ModelError:
        when = f" in {timing.names[step]}" if timing else ""
        return file.fault(
            f"{reading.place} has no value for {request.label(levels)}{when}.", "Add it to the file."
        )

    beyond = _beyond(file) if timing else "stop"
    values = reading.values if timing else reading.values[0, ...]
    return TableValues(values, definition.unit, request.factor, timing is not None, beyond, absence), reading


def _beyond(file: DataFile) -> Beyond:
    match file.option("beyond"):
        case None:
            return "stop"
        case "repeat":
            return "repeat"
        case "last":
            return "last"
        case other:
            raise file.fault(f"A file cannot {quoted(other)}.", 'Write beyond "repeat" or beyond "last".')


def _read(request: Request, file: DataFile) -> Reading:
    layout = _layout(request, file)
    values = _cells(request, layout)
    if request.definition.kind == "coupling":
        _keep_the_rest(values[0])
    if request.is_directed and layout.across is None and layout.timing is None:
        values[np.isnan(values)] = 0  # In a list of moves, one that is not listed is 0.
    values.setflags(write=False)
    return Reading(layout.table.sheet.place, values, layout.timing)


def _keep_the_rest(moves: Array) -> None:
    for source in np.flatnonzero(np.isnan(moves.diagonal())):
        sent = sum(Fraction(repr(share)) for share in np.nan_to_num(moves[source]).tolist() if share)
        moves[source, source] = float(1 - sent)


def headings_of(request: Request, file: DataFile) -> list[str]:
    """The column names that would show a file to be a table of this name."""
    column = dict(file.expr.options).get("column")
    directed = ("from", "to") if request.is_directed else ()
    axes = (request.axis(own).name for own in request.keys)
    return [column or request.name, *axes, *directed, *STEP, *YEAR, *DATE, *NAME, *VALUE]


def _layout(request: Request, file: DataFile) -> _Layout:
    headings, keys = headings_of(request, file), request.keys
    levels = [level for own in keys for level in request.axis(own).levels if not request.axis(own).numbers]
    table = file.table(
        [*headings, *levels, *(f"{side} {level}" for side in ("from", "to") for level in levels)]
    )
    labels = {own: found for own in keys if (found := _label_column(request, table, own)) is not None}
    timing, daily = None, None
    if request.may_vary_in_time:
        timing, daily = _timing(request, file, table, labels)
    labels.pop(daily or "", None)
    used = {*labels.values(), *(timing.columns if timing else ())}
    others = [own for own in keys if own not in labels and own != daily]
    name = file.option("column") or request.name
    if others:
        layout = _wide(request, table, name, others, labels, used)
    else:
        layout = _tidy(
            table, name, labels, used | set(file.filter_columns(table)), "column" in dict(file.expr.options)
        )
    if timing is None and not keys and request.may_vary_in_time and len(layout.table.rows) > 1:
        rows = range(len(table.rows))
        timing = Timing((), list(rows), [f"step {row + 1}" for row in rows])
    if timing and len(layout.table.rows) < len(table.rows):
        kept = {row.number for row in layout.table.rows}
        steps = [
            step if row.number in kept else None for step, row in zip(timing.steps, table.rows, strict=True)
        ]
        layout, timing = replace(layout, table=table), replace(timing, steps=steps)
    return replace(layout, timing=timing, daily=daily)


def _label_column(request: Request, table: Table, own: str) -> int | None:
    if request.is_target(own):
        return table.find(own, "to")
    return table.find(f"from {own}", "from") if request.is_source(own) else table.find(own)


def _timing(
    request: Request, file: DataFile, table: Table, labels: dict[str, int]
) -> tuple[Timing | None, str | None]:
    daily = next((own for own in request.keys if is_daily(request.axis(own))), None)
    taken = {column for own, column in labels.items() if own != daily}
    if (dates := date_columns(table)) and not taken & set(dates):
        return by_date(table, dates, file, request.spec.step, request.axis(daily) if daily else None), daily
    if (column := table.find(*STEP, *YEAR)) is not None and column not in taken:
        return by_count(table, column, file, request.spec.step), None
    return None, None


def _named_rows(table: Table, column: int, name: str) -> Table:
    names = table.texts(column, allow_missing=True)
    for form in (str, key):
        if rows := [row for row, own in zip(table.rows, names, strict=True) if form(own) == form(name)]:
            return replace(table, rows=rows)
    place = table.sheet.at(table.header, column)
    raise TableError(f"No row is called '{name}'.", place, f"The rows are {listed(dict.fromkeys(names))}.")


def _tidy(table: Table, name: str, labels: dict[str, int], used: set[int], is_named: bool) -> _Layout:
    column = table.find(name)
    if column is None and not is_named:
        if (names := table.find(*NAME)) is not None and names not in used:
            return _Layout(_named_rows(table, names, name), labels, {0: table.column(*VALUE)})
        spare = [at for at, heading in enumerate(table.names) if heading and at not in used]
        if (column := table.find(*VALUE)) is None and len(spare) == 1:
            [column] = spare
            table.sheet.note(table.sheet.at(table.header, column), f"This column is taken for '{name}'.")
    if column is None:
        try:
            table.column(name)
        except TableError as error:
            raise TableError(
                error.message, error.place, f'{error.mend} Choose one with: column "…"'
            ) from None
    assert column is not None
    return _Layout(table, labels, {0: column})


def _wide(
    request: Request, table: Table, name: str, others: list[str], labels: dict[str, int], used: set[int]
) -> _Layout:
    """One key's levels head the columns. Another's, or the names of parameters, may stand in the first."""
    sides = {found[1].lower() for heading in table.names if (found := _SIDE.match(heading))}
    others = sorted(others, key=lambda own: request.is_target(own) != ("to" in sides and "from" not in sides))
    for across in others:
        find = finder(request.axis(across))
        placed = [
            (find(_SIDE.sub("", heading, 1)), at) for at, heading in enumerate(table.names) if at not in used
        ]
        values = {position: at for position, at in placed if position is not None}
        if values and len(values) == sum(position is not None for position, _ in placed):
            break
    else:
        axis = request.axis(others[0])
        mend = f"Give it a column called {axis.name}, or a column for each of {listed(axis.levels, 5)}."
        if is_daily(axis):
            mend = f"Give it a column called date, and write 'data {name}[{axis.name}] from …'."
        place = table.sheet.place.at(table.header.number)
        raise TableError(f"Nothing here says which {axis.name} a value is for.", place, mend)
    rest = [own for own in others if own != across]
    first = min(row.cells.index(row.filled[0]) for row in table.rows)
    is_spare = first not in used and first not in values.values()
    if len(rest) > is_spare:
        message = f"Nothing here says which {request.axis(rest[-1]).name} a value is for."
        raise TableError(
            message, table.sheet.place.at(table.header.number), f"Add a column called {rest[-1]}."
        )
    if rest and request.axis(rest[0]) == request.axis(across) and not sides:
        table.sheet.note(
            table.sheet.place.at(table.header.number),
            "Each column is read as where things come from. To be sure, head them 'from …' or 'to …'.",
        )
    if not rest and is_spare and not used and len(table.rows) > 1:
        table = _named_rows(table, first, name)
    return _Layout(table, labels | dict.fromkeys(rest, first), values, across)


def _row_levels(request: Request, table: Table, own: str, column: int) -> list[int | None]:
    """A number that is no level is passed over, so that a model can use some of a file's years or ages."""
    axis, texts = request.axis(own), [_SIDE.sub("", text, 1) for text in table.texts(column)]
    if not axis.numbers or texts != table.texts(column):
        return [*positions_of(axis, texts, lambda index: table.place(index, column))]
    positions = [axis.number_positions.get(Fraction(repr(number))) for number in table.numbers(column)]
    if None in positions:
        place = table.place(positions.index(None), column)
        table.sheet.note(place, f"Rows like this one, which are for no level of {axis.name}, are left out.")
    return positions


def _entries(request: Request, layout: _Layout) -> Iterator[tuple[int, int, dict[str, int]]]:
    """The index, step and levels of each row that is needed."""
    table, timing = layout.table, layout.timing
    columns = {own: _row_levels(request, table, own, column) for own, column in layout.labels.items()}
    for index in range(len(table.rows)):
        levels = {own: level for own, column in columns.items() if (level := column[index]) is not None}
        step = timing.steps[index] if timing else 0
        if step is not None and len(levels) == len(columns):
            days = {layout.daily: timing.days[index]} if layout.daily and timing and timing.days else {}
            yield index, step, levels | days


def _cells(request: Request, layout: _Layout) -> Array:
    definition, factor = request.definition, request.factor
    entries = list(_entries(request, layout))
    cells = np.full((len(layout.timing.names) if layout.timing else 1, *request.shape), np.nan)
    for position, column in layout.values.items():
        own = [
            (index, step, levels | ({layout.across: position} if layout.across else {}))
            for index, step, levels in entries
        ]
        if definition.kind == "coupling":
            # A patch whose own cell is blank keeps what it does not send.
            own = [
                e for e in own if len(set(e[2].values())) > 1 or layout.table.rows[e[0]].cell(column) != ""
            ]
        table = replace(layout.table, rows=[layout.table.rows[index] for index, _, _ in own])
        values: Sequence[float]
        if factor:
            values = positions_of(factor, table.texts(column), partial(table.place, column=column))
        else:
            scale = unit_factor(table, column, definition.unit, definition.span)
            values = table.numbers(column)
            values = values if scale == 1 else [float(Fraction(repr(value)) * scale) for value in values]
        for index, ((_, step, levels), value) in enumerate(zip(own, values, strict=True)):
            at = [levels[name] for name in request.keys]
            if not np.isnan(cells[(step, *at)]):
                raise _twice(request.label(at), layout, table.place(index, column), step)
            cells[(step, *at)] = value
    return cells


def _twice(label: str, layout: _Layout, place: Place, step: int) -> TableError:
    when = f" in {layout.timing.names[step]}" if layout.timing else ""
    mend = 'Keep one, or choose rows by a column, as in: site "north".'
    if layout.timing and layout.daily is None and date_columns(layout.table):
        mend += f" For daily values, declare 'dimension day = 1..90' and write '{label}[day]'."
    elif layout.timing is None and layout.table.find(*STEP, *YEAR, *DATE) is not None:
        mend += " For a value that changes with the step, declare it as 'data'."
    return TableError(f"This is a second value for {label}{when}.", place, mend)
