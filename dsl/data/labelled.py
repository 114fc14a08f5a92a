"""Values from a table, by level and by step: parameters, covariates, weather and schedules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...tables.account import counted, some_of
from ...tables.cells import MAX_CELLS, quoted
from ...tables.errors import TableError
from ...tables.gaps import interpolated
from ...tables.maps.points import names_degrees
from ...tables.missing import MissingValue
from ...tables.rows import Floats, Integers, Mask
from ...tables.table import DATE, YEAR, Table
from ...tables.times import STEP, date_columns, dates_in
from ..diagnostics import ModelError, too_large
from ..spec import Axis
from .calendar import Timing, periods_in
from .conversion import column_in_unit, note_unstated_scale
from .filling import Filling, account_for_gaps, filling_of
from .layout import SIDE, Layout, layout_of
from .levels import positions_of
from .request import Request
from .source import DataFile
from .spelling import is_name, string_of
from .time_columns import key_within_step
from .values import Beyond, TableValues


@dataclass(frozen=True, eq=False)
class _Record:
    """The file's values on an even grid: slots of time from `first_slot`, then each key in `keys`.

    `is_given` marks where the file has a cell, even one that is missing.
    """

    values: Floats
    is_given: Mask
    keys: list[str]
    first_slot: int


def table_values(request: Request, file: DataFile) -> tuple[TableValues, Timing | None]:
    layout = layout_of(request, file)
    timing, place = layout.timing, layout.table.sheet.place
    filling = filling_of(file, request.factor)
    if timing and not filling:
        _refuse_skipped_times(request, layout.table, timing)
    record = _record(request, file, layout, filling)
    if request.definition.kind == "coupling":
        _keep_the_rest(record)
    if request.is_directed and layout.across is None and timing is None:
        record.values[~record.is_given & np.isnan(record.values)] = 0  # A move that is not listed is 0.
    values = _filled(request, file, layout, record, filling)
    values.setflags(write=False)
    _account(request, layout, values)

    def absence(step: int, levels: Sequence[int]) -> ModelError:
        when = f" in {_time_of(request, layout, step, levels)}" if timing else ""
        message = f"{place} has no value for {request.label(levels)}{when}."
        return file.fault(message, "Add it to the file.")

    beyond = _beyond(file) if timing else "stop"
    found = TableValues(
        values if timing else values[0, ...],
        request.definition.unit,
        request.factor,
        timing is not None,
        beyond,
        absence,
    )
    return found, timing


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


def _time_of(request: Request, layout: Layout, step: int, levels: Sequence[int]) -> str:
    assert layout.timing is not None
    slots = layout.timing.wanted[step]
    return layout.timing.name(
        int(slots[levels[request.keys.index(layout.within)]] if layout.within else slots)
    )


def _refuse_skipped_times(request: Request, table: Table, timing: Timing) -> None:
    absent = np.sort(timing.wanted[~np.isin(timing.wanted, timing.slots)])
    if len(absent):
        more = f", nor for {len(absent) - 1} more of the {timing.noun}s needed" if len(absent) > 1 else ""
        message = f"There is no row for {timing.name(int(absent[0]))}{more}."
        raise TableError(
            message, table.heading_place(timing.columns[0]), _fill_advice(request, True, "Add the rows")
        )


def _fill_advice(request: Request, is_series: bool, start: str) -> str:
    if request.factor:
        return f'{start}, or give a level for such gaps, as in: missing "{request.factor.levels[0]}"'
    if not is_series:
        return f"{start}, or give the value that such gaps should have, as in: missing 0"
    return (
        f"{start}, keep to a whole stretch with 'starting' and 'ending', or add to the model's line: "
        'missing "interpolate"'
    )


def _row_levels(request: Request, table: Table, own: str, column: int) -> Integers:
    """-1 for a number that is no level, so that a model can use some of a file's years or ages."""
    axis, (written, which) = request.axis(own), table.labels(column)
    texts = [SIDE.sub("", text) for text in written]
    if not axis.numbers or texts != written:
        return _positions(axis, texts, which, table, column)
    numbers, which = np.unique(table.numbers(column, has_codes=False), return_inverse=True)
    distinct = [axis.number_positions.get(Fraction(repr(number)), -1) for number in numbers.tolist()]
    positions = np.array(distinct)[which]
    if positions.min() < 0:
        place = table.place(int(positions.argmin()), column)
        table.sheet.note(place, f"Rows like this one, which are for no level of {axis.name}, are left out.")
    return positions


def _positions(axis: Axis, texts: Sequence[str], which: Integers, table: Table, column: int) -> Integers:
    """Each row's level, from a column's distinct texts and each row's position among those."""
    distinct = positions_of(axis, texts, lambda at: table.place(int(np.argmax(which == at)), column))
    return np.array(distinct, int)[which]


def _record(request: Request, file: DataFile, layout: Layout, filling: Filling | None) -> _Record:
    table, timing = layout.table, layout.timing
    slots, needed = np.zeros(len(table.rows), int), np.zeros(1, int)
    if timing:
        slots, needed = timing.slots, _with_neighbours(timing, filling.longest_gap if filling else 0)
        is_needed = np.isin(slots, needed)
        table, slots = table.keep(is_needed, "at times that the model does not use"), slots[is_needed]
    at = {own: _row_levels(request, table, own, column) for own, column in layout.labels.items()}
    is_level = np.all([np.ones(len(slots), bool), *(positions >= 0 for positions in at.values())], axis=0)
    table = table.keep(is_level, "for levels that the model does not have")
    if not table.rows:
        raise TableError(
            f"No row is for a level and a time that '{request.name}' has.",
            table.sheet.place,
            "Check the file.",
        )
    keys = [own for own in request.keys if own != layout.within]
    shape = (int(np.ptp(needed)) + 1, *(len(request.axis(own).levels) for own in keys))
    if math.prod(shape) > MAX_CELLS:
        raise too_large("values for one name", MAX_CELLS, file.expr.span, "Use fewer levels or steps.")
    record = _Record(np.full(shape, np.nan), np.zeros(shape, bool), keys, int(needed.min()))
    for position, column in layout.values.items():
        levels = [
            np.full(len(table.rows), position) if own == layout.across else at[own][is_level] for own in keys
        ]
        index, own = [slots[is_level] - record.first_slot, *levels], table
        if request.definition.kind == "coupling":
            # A patch whose own cell is blank keeps what it does not send.
            is_stated = (levels[0] != levels[1]) | ~table.cells(column).where(lambda cell: cell == "")
            index, own = [part[is_stated] for part in index], table.take(is_stated)
        flat = np.ravel_multi_index(index, shape)
        _refuse_repeats(request, layout, record, own, column, flat)
        record.values.flat[flat] = _column_values(request, file, layout, own, column, filling is not None)
        record.is_given.flat[flat] = True
    table.account_for(
        {
            *layout.values.values(),
            *layout.labels.values(),
            *layout.choosing,
            *(timing.columns if timing else ()),
        }
    )
    return record


def _with_neighbours(timing: Timing, reach: int) -> Integers:
    """The wanted slots, and those near enough to them to close a gap."""
    if not reach:
        return timing.wanted.ravel()
    wanted, slots = np.unique(timing.wanted), np.unique(timing.slots)
    is_near = np.searchsorted(wanted, slots - reach) < np.searchsorted(wanted, slots + reach, "right")
    return np.union1d(wanted, slots[is_near])


def _column_values(
    request: Request, file: DataFile, layout: Layout, table: Table, column: int, allow_missing: bool
) -> Floats:
    if not table.rows:
        return np.zeros(0)
    if factor := request.factor:
        is_known = ~table.missing(column) if allow_missing else np.ones(len(table.rows), bool)
        known, values = table.take(is_known), np.full(len(table.rows), np.nan)
        values[is_known] = _positions(factor, *known.labels(column), known, column)
        return values
    try:
        values = table.numbers(column, allow_missing)
    except MissingValue as error:
        error.mend = _fill_advice(request, layout.timing is not None, "Type the number")
        raise
    name, scale = file.given("column") or request.name, file.number("scale")
    if scale is None:
        note_unstated_scale(
            values, table, column, [name, table.names[column], *dict(file.expr.options).values()]
        )
    values = column_in_unit(values, table, column, request.definition.unit, file.expr.span, scale)
    if not table.unit(column) and (described := table.described_unit(name)):
        table.sheet.account.facts["unit"] += (
            f"; a line above the heading says {described}, which is not applied"
        )
    return values


def _refuse_repeats(
    request: Request, layout: Layout, record: _Record, table: Table, column: int, flat: Integers
) -> None:
    is_repeat = np.ones(len(flat), bool)
    is_repeat[np.unique(flat, return_index=True)[1]] = False
    if not is_repeat.any():
        return
    index = int(is_repeat.argmax())
    slot, *levels = map(int, np.unravel_index(flat[index], record.values.shape))
    label = request.label(levels) if layout.within is None else request.name
    when = f" in {layout.timing.name(slot + record.first_slot)}" if layout.timing else ""
    pair = table.take([int(np.argmax(flat == flat[index])), index])
    raise TableError(
        f"This is a second value for {label}{when}.",
        table.place(index, column),
        _repeat_advice(request, layout, pair, column),
    )


def _repeat_advice(request: Request, layout: Layout, pair: Table, column: int) -> str:
    """What sets two rows for one value apart, and so what would part them."""
    table = layout.table
    if names_degrees(table.header) and request.spec.space:
        return (
            "If this is a map, its coordinates are degrees. "
            "Project them in your GIS, and head the columns x and y."
        )
    if layout.timing is None and table.find(*STEP, *YEAR, *DATE) is not None:
        return "Keep one or, for a value that changes with the step, declare it as 'data'."
    if layout.timing and layout.within is None and (columns := date_columns(table, [column])):
        dated = dates_in(table, columns) if not request.keys else None
        if dated and len(np.unique(dated.dates)) == len(dated.dates):
            count = min(periods_in(request.spec.step, dated.period), len(dated.dates))
            return (
                f"This file has a row a {dated.period}. Write 'step {dated.period}', or declare "
                f"'dimension {dated.period} = 1..{count}' and write '{request.name}[{dated.period}]'."
            )
    for at, name in enumerate(pair.names):
        texts = pair.labels(at, allow_missing=True)[0]
        if (
            len(texts) > 1
            and at != column
            and is_name(name)
            and len(table.labels(at, True)[0]) <= len(table.rows) / 2 + 1
        ):
            return f"Keep one, or choose rows by a column, as in: {name} {string_of(texts[0])}"
    return "Keep one."


def _keep_the_rest(record: _Record) -> None:
    moves = record.values[0]
    for source in np.flatnonzero(~record.is_given[0].diagonal()):
        sent = sum(Fraction(repr(share)) for share in np.nan_to_num(moves[source]).tolist() if share)
        moves[source, source] = float(1 - sent)


def _in_steps(request: Request, layout: Layout, record: _Record, values: Floats) -> Floats:
    """From the record's grid to an axis of steps and then each key."""
    if layout.timing is None:
        return values
    found = values[layout.timing.wanted - record.first_slot]
    return np.moveaxis(found, 1, 1 + request.keys.index(layout.within)) if layout.within else found


def _filled(
    request: Request, file: DataFile, layout: Layout, record: _Record, filling: Filling | None
) -> Floats:
    sheet, values = layout.table.sheet, _in_steps(request, layout, record, record.values)
    gaps, how = np.isnan(values), ""
    if filling and filling.longest_gap:
        axis = _axis_to_interpolate(request, file, layout, record)
        closed = interpolated(record.values, axis, filling.longest_gap)
        values, how = _in_steps(request, layout, record, closed), "by interpolation"
        if (left := np.isnan(values)).any():
            step, *levels = map(int, np.unravel_index(left.argmax(), left.shape))
            when = f" in {_time_of(request, layout, step, levels)}" if layout.timing else ""
            raise TableError(
                f"{request.label(levels)} is missing{when}, in a gap that is longer than "
                f"{filling.longest_gap} or has a value on only one side.",
                sheet.place,
                "Fill it in, keep to a whole stretch with 'starting' and 'ending', or allow a longer gap: "
                f"longest_gap {2 * filling.longest_gap}",
            )
    elif filling:
        values, how = np.where(gaps, filling.value, values), f"with {filling.text}"
    place = layout.table.heading_place(min(layout.values.values()))
    account_for_gaps(sheet, place, int(gaps.sum()) if filling else 0, gaps.size, how)
    return values


def _axis_to_interpolate(request: Request, file: DataFile, layout: Layout, record: _Record) -> int:
    within = key_within_step(request)
    if layout.timing and within not in record.keys:
        return 0
    even = [
        own
        for own in record.keys
        if len(set(np.diff(np.array(request.axis(own).numbers or (), object)))) == 1
    ]
    if within in even:
        even = [own for own in even if own == within]
    if len(even) != 1:
        mend = "Give the value that such gaps should have, as in: missing 0"
        raise file.fault(
            "To interpolate takes a series in time, or one dimension of evenly spaced numbers.", mend
        )
    return 1 + record.keys.index(even[0])


def _account(request: Request, layout: Layout, values: Floats) -> None:
    table, timing = layout.table, layout.timing
    facts = table.sheet.account.facts
    if timing:
        first, last = (timing.name(int(slot)) for slot in (timing.wanted[0].min(), timing.wanted[0].max()))
        opening = first if first == last else f"{first} to {last}"
        facts["time"] = (
            f"{timing.described}; {counted(len(timing.wanted), 'step')}, of which the first is {opening}"
        )
    known = values[~np.isnan(values)]
    columns = some_of(quoted(table.names[column]) for column in layout.values.values())
    facts["values"] = f"{known.size:,} from {columns}"
    if known.size and not request.factor:
        facts["values"] += f", between {known.min():.6g} and {known.max():.6g}"
