"""Choosing what a table's time is, among its columns and for the model's step."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...tables.cells import key, quoted
from ...tables.dates import ORDERS, AmbiguousDate
from ...tables.errors import TableError
from ...tables.numerals import is_number
from ...tables.table import YEAR, Table
from ...tables.times import (
    DAY,
    DAY_OF_YEAR,
    MONTH,
    STEP,
    TIME,
    date_columns,
    dates_in,
    holds_dates,
    named_dates,
    speaks_of_time,
    year_column,
    years_in,
)
from ..spec import DAYS_IN, Axis
from .calendar import Timing, by_count, by_date, by_row
from .request import Request
from .source import DataFile


def period_of(axis: Axis) -> str | None:
    """'day' or 'month', for a dimension that counts them."""
    words = {word.removesuffix("s") for word in key(axis.name).split("_")} | {key(axis.name)}
    if not axis.numbers or any(number.denominator != 1 for number in axis.numbers):
        return None
    return next((names[0] for names in (DAY, MONTH) if words & set(map(key, names))), None)


def key_within_step(request: Request) -> str | None:
    """The key that counts the days, or else the months, of a step."""
    periods = {period_of(request.axis(own)): own for own in reversed(request.keys)}
    return periods.get("day") or periods.get("month")


def find_timing(
    request: Request, file: DataFile, table: Table, labels: dict[str, int], reserved: Collection[int]
) -> Timing | None:
    """None if the table does not change with time. `reserved` columns hold values or choose rows.

    What is headed as time comes first, and only then what looks like it.
    """
    step, within = request.spec.step, key_within_step(request)
    if (chosen := file.option("time_column")) is not None:
        return _by_chosen(request, file, table, chosen)
    starts_on_a_day = not re.fullmatch("[0-9]*", file.given("starting") or "")
    is_labelled = within in labels and not starts_on_a_day and not holds_dates(table, labels[within])
    is_daily = within is not None and period_of(request.axis(within)) == "day"
    taken = {column for own, column in labels.items() if own != within or (is_labelled and not is_daily)}
    if (columns := named_dates(table)) and not taken & set(columns):
        return _by_dates(request, file, table, columns)
    column = table.find(*STEP, *YEAR)
    column = None if column in taken else column
    suits_step = column == table.find(*STEP) or step.years in (None, 1)
    if column is not None and suits_step and (within is None or is_labelled):
        return _by_counts(request, file, table, column)
    classes = math.prod(len(request.axis(own).levels) for own in labels)
    if len(table.rows) <= classes and column is None and (within is None or is_labelled):
        return None
    taken |= set(reserved)
    is_hourly = step.word in DAYS_IN and step.count * DAYS_IN[step.word] < 1
    if not is_hourly and (columns := date_columns(table, taken)):
        return _by_dates(request, file, table, columns, may_be_steps=True)
    if column is None and sum(bool(name) for name in table.names) > len(taken - set(reserved)) + 1:
        column = year_column(table, taken)
        column = _counter(request, table, taken) if column is None else column
    if column is not None:
        return _by_counts(request, file, table, column)
    return None if request.keys else _by_order_of_rows(table, taken)


def _by_chosen(request: Request, file: DataFile, table: Table, name: str) -> Timing:
    if name == "none":
        return by_row(table)
    columns = tuple(
        table.column(own.strip()) for own in ([name] if table.find(name) is not None else name.split(","))
    )
    if len(columns) > 3:
        raise file.fault("Time is in at most three columns.", 'Write, say: time_column "year, month, day"')
    if len(columns) > 1 or holds_dates(table, columns[0]) or file.given("date_order"):
        return _by_dates(request, file, table, columns)
    return _by_counts(request, file, table, columns[0])


def _by_counts(request: Request, file: DataFile, table: Table, column: int) -> Timing:
    step, years = request.spec.step, years_in(table, column)
    if column == table.find(*STEP):
        noun = "step"
    elif column == table.find(*YEAR) or years is not None:
        noun = "year"
        if step.years not in (None, 1):
            mend = "Give it a 'step' or 'date' column or, if each row is a step, add: time_column \"none\""
            raise file.fault(f"This file has a row a year, but a step is {step}.", mend)
    else:
        noun = key(table.names[column]) or "time"
    return by_count(table, column, table.whole_numbers(column) if years is None else years, file, noun)


def _by_dates(
    request: Request, file: DataFile, table: Table, columns: tuple[int, ...], may_be_steps: bool = False
) -> Timing:
    step, within = request.spec.step, key_within_step(request)
    if (order := file.option("date_order") if len(columns) == 1 else None) not in (None, *ORDERS):
        raise file.fault(f"{quoted(order or '')} is no order of dates.", f"Choose from {', '.join(ORDERS)}.")
    try:
        dated = dates_in(table, columns, order)
    except AmbiguousDate as error:
        raise TableError(
            error.message, error.place, 'Add to the model\'s line: date_order "dmy" or date_order "mdy"'
        ) from None
    axis = request.axis(within) if within else None
    if axis and period_of(axis) != dated.period:
        mend = f"Declare 'dimension {dated.period} = 1..12', and write '{request.name}[{dated.period}]'."
        raise file.fault(
            f"This file has a row a {dated.period}, but '{axis.name}' counts {period_of(axis)}s.", mend
        )
    distinct, ranks = np.unique(dated.dates, return_inverse=True)
    crowded = len(np.unique(distinct.astype("datetime64[Y]"))) < len(distinct)
    if may_be_steps and axis is None and step.years is None and crowded:
        table.sheet.note(
            table.heading_place(columns[0]),
            "The model does not say how long a step is, so each date is a step. To go by the calendar, add a "
            f"line such as: step {dated.period}",
        )
        described = (
            f"each date in {quoted(table.names[columns[0]])} is a step, from {distinct[0]} to {distinct[-1]}"
        )
        return replace(
            by_row(table), columns=columns, slots=ranks, wanted=np.arange(len(distinct)), described=described
        )
    timing = by_date(table, dated, file, step, axis)
    if axis and axis.numbers and min(axis.numbers) > 1 and file.given("starting") is None:
        table.sheet.note(
            table.heading_place(columns[0]),
            f"{axis.name} {min(axis.numbers)} is taken to be {timing.name(int(timing.wanted.min()))}, where "
            "the "
            'file begins. Say when it is, as in: starting "15 Oct"',
        )
    return timing


def _counter(request: Request, table: Table, taken: Collection[int]) -> int | None:
    """A column that counts steps: 'week' where a step is a week, or 'time' if it goes by ones."""
    step = request.spec.step
    for column in (
        table.find(step.word) if step.count == 1 else None,
        table.find(*TIME),
        *_day_columns(table, request),
    ):
        if column is None or column in taken or not all(map(is_number, table.cells(column).words)):
            continue
        changes = np.diff(numbers := table.numbers(column, has_codes=False))
        is_ordered = (changes >= 0).all() or (changes <= 0).all()
        is_even = np.abs(changes).max(initial=0) == 1 or column != table.find(*TIME)
        if is_ordered and is_even and changes.any() and (numbers == np.round(numbers)).all():
            return column
    return None


def _day_columns(table: Table, request: Request) -> list[int | None]:
    return [table.find(*DAY, *DAY_OF_YEAR)] if str(request.spec.step) == "day" else []


def _by_order_of_rows(table: Table, taken: Collection[int]) -> Timing | None:
    if len(table.rows) == 1:
        return None
    for column, name in enumerate(table.names):
        if column not in taken and (speaks_of_time(name) or holds_dates(table, column)):
            table.sheet.note(
                table.heading_place(column),
                "This column is not used for the time: each row is a step, in the order of the file. "
                "If that is "
                'right, add: time_column "none"',
            )
    return by_row(table)
