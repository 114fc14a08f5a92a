"""The step of each field count, by its step, year or date, in line with the model's own dated data."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...dsl.data.calendar import Calendar
from ...dsl.diagnostics import listed
from ...dsl.spec import DAYS_IN, Spec
from ...tables.errors import Place, TableError
from ...tables.table import YEAR, Table
from ...tables.times import FIRST_CALENDAR_YEAR, STEP, date_columns, dates_in, holds_dates, named_dates

TIME = (*STEP, *YEAR, "time", "t")
_NEAR_A_STEP = 0.25


def dated_by(table: Table) -> tuple[int, ...]:
    """The columns of dates. One that is not headed 'date' gives way to a column of steps or years."""
    column = table.find(*TIME)
    return date_columns(table) if column is None or holds_dates(table, column) else named_dates(table)


def steps_of(
    table: Table, spec: Spec, first_step: int | None, calendars: Mapping[Calendar, str]
) -> list[int]:
    column, dates = table.find(*STEP), dated_by(table)
    if column is None and dates:
        return _from_dates(table, dates, spec, first_step, calendars)
    if (column := table.find(*TIME, spec.step.word) if column is None else column) is None:
        if first_step is None:
            mend = (
                "Add a column called step, year or date or, if all are of one step, "
                "give it with --first-step."
            )
            raise TableError(
                "Nothing says when these were observed.", table.sheet.place.at(table.header.number), mend
            )
        return [first_step] * len(table.rows)
    counts: list[int] = table.whole_numbers(column).tolist()
    place = table.heading_place(column)
    is_year = table.find(*YEAR) == column
    if table.find(*STEP) != column and (
        spec.step.count != 1 or (is_year and spec.step.years not in (None, 1))
    ):
        raise TableError(
            f"A step of the model is {spec.step}.", place, "Give a column called step, or dates."
        )
    earliest = min(counts)
    if is_year and earliest >= FIRST_CALENDAR_YEAR:
        by_data = _by_data(calendars, lambda calendar: calendar.step_of_year(earliest))
        if first_step is None and not by_data:
            table.sheet.note(
                place, f"{earliest} is taken for step 0, the model's start. To change that, use --first-step."
            )
        first_step = _lined_up(table, place, str(earliest), first_step, by_data)
    elif first_step is None:
        if earliest < 0:
            raise TableError(f"There is no step {earliest}.", place, "Count from 0, or use --first-step.")
        return counts
    return [count - earliest + first_step for count in counts]


def _from_dates(
    table: Table,
    columns: tuple[int, ...],
    spec: Spec,
    first_step: int | None,
    calendars: Mapping[Calendar, str],
) -> list[int]:
    dates, place = dates_in(table, columns).dates.tolist(), table.sheet.at(table.header, columns[0])
    if spec.step.word not in DAYS_IN:
        raise TableError("The model does not say how long a step is.", place, "Add a line such as: step year")
    earliest, length = min(dates), float(spec.step.count * DAYS_IN[spec.step.word])
    counts = [(date - earliest).days / length for date in dates]
    for index, count in enumerate(counts):
        if abs(count - round(count)) > _NEAR_A_STEP:
            message = (
                f"{dates[index]} is {count:.2f} steps after {earliest}, so it is near the end of no step."
            )
            raise TableError(message, table.place(index, columns[0]), "Give a column called step instead.")
    by_data = _by_data(calendars, lambda calendar: calendar.step_of_date(earliest, spec.step))
    first_step = _lined_up(table, place, str(earliest), first_step, by_data)
    if not by_data:
        table.sheet.note(
            place, f"{earliest} is taken for step {first_step}. To change that, use --first-step."
        )
    return [round(count) + first_step for count in counts]


def _by_data(
    calendars: Mapping[Calendar, str], step: Callable[[Calendar], int | None]
) -> dict[int | None, str]:
    """Each step that some of the model's data give it, with their name. None stands for two steps."""
    found: dict[int | None, str] = {}
    for calendar, name in calendars.items():
        found.setdefault(step(calendar), name)
    return found


def _lined_up(
    table: Table, place: Place, when: str, first_step: int | None, by_data: Mapping[int | None, str]
) -> int:
    """The step of the earliest count. One that the user gives is kept, with a warning if the data differ."""
    if not by_data:
        return first_step or 0
    said = listed(f"{_in_words(step)} for '{name}'" for step, name in by_data.items())
    said = f"In the model's own data, {when} is {said}"
    if first_step is not None:
        if first_step not in by_data and None not in by_data:
            mend = "To line them up, leave out --first-step."
            table.sheet.note(place, f"{said}, but these counts have it as step {first_step}. {mend}")
        return first_step
    step, *others = by_data
    if step is None or others:
        raise TableError(f"{said}.", place, "Say which step the earliest count is of, with --first-step.")
    if step < 0:
        mend = "Leave out the earlier counts, start the data earlier, or choose a step with --first-step."
        raise TableError(f"{said}.", place, mend)
    table.sheet.note(place, f"{when} is step {step}, as it is for '{by_data[step]}' in the model.")
    return step


def _in_words(step: int | None) -> str:
    return "part of two steps" if step is None else "before the start" if step < 0 else f"step {step}"
