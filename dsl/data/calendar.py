"""Which step of the model each row of a table belongs to, by its year or its date."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...tables.account import counted
from ...tables.cells import quoted
from ...tables.dates import Dates, plain_date, year_and_month
from ...tables.errors import TableError
from ...tables.rows import Integers
from ...tables.table import Table
from ...tables.times import FIRST_CALENDAR_YEAR, Dated
from .. import limits
from ..spec import DAYS_IN, Axis, StepLength
from .source import DataFile

_MONTHS_IN = {"month": 1, "year": 12, "decade": 120}
# The slot of a row that has no time, such as 30 February.
_NEVER = -(2**40)

Date = datetime.date


@dataclass(frozen=True)
class Calendar:
    """The day on which step 1 starts, and whether its data run on into the next year."""

    start: Date
    spans_new_year: bool = False

    def step_of_year(self, year: int) -> int | None:
        """For steps of a year. None where a calendar year is part of two."""
        return None if self.spans_new_year else year - self.start.year + 1

    def step_of_date(self, date: Date, step: StepLength) -> int:
        if step.word not in _MONTHS_IN:
            return math.floor((date - self.start).days / (step.count * DAYS_IN[step.word])) + 1
        months = int(_whole_months(self.start, np.array([date], "datetime64[D]"))[0])
        return math.floor(months / (step.count * _MONTHS_IN[step.word])) + 1


@dataclass(frozen=True, eq=False)
class Timing:
    """Time as evenly spaced slots: days, months, years or steps.

    `slots` has each row's. `wanted` has each step's or, where a dimension counts the days or months within a
    step, a row of them for each step. `name` gives a slot in words.
    """

    columns: tuple[int, ...]
    slots: Integers
    wanted: Integers
    noun: str
    name: Callable[[int], str]
    # What the file's own times are, for the account.
    described: str
    first_year: int | None = None
    calendar: Calendar | None = None
    is_dated: bool = False


def by_row(table: Table) -> Timing:
    rows = np.arange(len(table.rows))
    return Timing(
        (), rows, rows, "step", lambda slot: f"step {slot + 1}", "no column gives it, so each row is a step"
    )


def by_count(table: Table, column: int, counts: Integers, file: DataFile, noun: str) -> Timing:
    """Years, steps, or other counts that go up by one with each step. `noun` says which."""
    low, high = int(counts.min()), int(counts.max())
    starting, ending = file.number("starting"), file.number("ending")
    first = int(starting) if starting is not None else low
    if noun == "step" and starting is None:
        first = 1
    last = high if ending is None else min(high, int(ending))
    if not low <= first <= last:
        raise file.fault(f"This file has no row for {first}.", f"It runs from {low} to {high}.")
    if last - first >= limits.STEPS:
        message = f"From {first} to {last} is more than {limits.STEPS:,} steps, which is the limit."
        raise TableError(
            message, table.place(int(counts.argmax()), column), "Look for a slip in this column."
        )
    is_year = noun == "year"
    return Timing(
        (column,),
        counts,
        np.arange(first, last + 1),
        noun,
        lambda slot: str(slot) if is_year else f"{noun} {slot}",
        f"{noun}s in {quoted(table.names[column])}, from {low} to {high}{_order_of(counts)}",
        first_year=first if is_year else None,
        calendar=Calendar(Date(first, 1, 1)) if is_year and FIRST_CALENDAR_YEAR <= first <= 9999 else None,
    )


def by_date(table: Table, dated: Dated, file: DataFile, step: StepLength, within: Axis | None) -> Timing:
    """`within` counts the days or, for monthly rows, the months of each step."""
    dates, is_real = dated.dates, ~np.isnat(dated.dates)
    first, last = dates[is_real].min().item(), dates[is_real].max().item()
    start = _start(file, first, step, within is not None)
    size, unit = _size(file, step)
    if dated.period == "month" and (unit == "D" or start.day != 1):
        cause = f"a step is {step}" if unit == "D" else f"step 1 starts on {start}"
        mend = "Give daily values, or use 'step month' and start on the first of a month."
        raise file.fault(f"This file has a row a month, but {cause}.", mend)
    shown_as = "datetime64[M]" if dated.period == "month" else "datetime64[D]"
    ends = [str(np.datetime64(date).astype(shown_as)) for date in (first, last)]
    headings = " and ".join(quoted(table.names[column]) for column in dated.columns)
    described = (
        f"{dated.period}s in {headings}, from {ends[0]} to {ends[1]}{_order_of(dates[is_real].astype(int))}"
    )
    last = min(last, _end(file) or last)
    count = (
        (last - start).days
        if unit == "D"
        else int(_whole_months(start, np.array([last], "datetime64[D]"))[0])
    )
    starts = _later(start, size * np.arange(count // size + 1), unit)
    if within is None:
        elapsed = (dates - np.datetime64(start)).astype(int) if unit == "D" else _whole_months(start, dates)
        slots, wanted, noun = elapsed // size, np.arange(len(starts)), "step"
        spans_new_year = (start.month, start.day) > (1, 1)

        def name(slot: int) -> str:
            date = _later(start, np.array([size * slot]), unit)[0]
            is_one_period = size == 1 and (unit == "D" or dated.period == "month")
            return str(date.astype(shown_as)) if is_one_period else f"the step from {date}"
    else:
        numbers = np.array([int(number) for number in within.numbers or ()])
        slots, noun = dates.astype(shown_as).astype(int), dated.period
        wanted = starts.astype(shown_as).astype(int)[:, np.newaxis] + (numbers - numbers.min())
        wanted = wanted[wanted.max(axis=1) <= np.datetime64(last).astype(shown_as).astype(int)]
        spans_new_year = bool(len(wanted)) and wanted[0].max().astype(shown_as).item().year > start.year
        if len(np.unique(wanted)) < wanted.size:
            raise file.fault(
                f"{len(numbers)} {noun}s are more than a step holds.", f"Give '{within.name}' fewer levels."
            )

        def name(slot: int) -> str:
            return str(np.int64(slot).astype(shown_as))

    if not len(wanted):
        needed = (
            f"{counted(len(within.levels), noun)} from {start}" if within else f"anything from {start} on"
        )
        raise file.fault(f"This file does not hold {needed}.", f"It runs from {ends[0]} to {ends[1]}.")
    calendar = Calendar(start, spans_new_year)
    return Timing(
        dated.columns,
        np.where(is_real, slots, _NEVER),
        wanted,
        noun,
        name,
        described,
        start.year,
        calendar,
        True,
    )


def periods_in(step: StepLength, period: str) -> int:
    """How many days or months every step holds."""
    word = step.word if step.word in DAYS_IN else "year"
    if period == "month":
        return int(step.count * _MONTHS_IN.get(word, 1))
    return int(step.count * {"month": 28, "year": 365, "decade": 3650}.get(word, DAYS_IN[word]))


def _order_of(times: Integers) -> str:
    return ", newest first" if times[0] > times[-1] and (np.diff(times) <= 0).all() else ""


def _size(file: DataFile, step: StepLength) -> tuple[int, str]:
    """A step as a number of days (D) or months (M). One that is no length of time is taken for a year."""
    word = step.word if step.word in DAYS_IN else "year"
    size = step.count * _MONTHS_IN.get(word, DAYS_IN[word])
    if size.denominator != 1:
        raise file.fault(f"A step of {step} is no whole number of days or months.", "Use a 'step' column.")
    return min(int(size), 10**7), "M" if word in _MONTHS_IN else "D"


def _start(file: DataFile, first: Date, step: StepLength, has_parts: bool) -> Date:
    if (text := file.option("starting")) is None:
        if has_parts or step.word in DAYS_IN.keys() - _MONTHS_IN.keys():
            return first
        return first.replace(day=1) if step.word == "month" else Date(first.year, 1, 1)
    if re.fullmatch("[0-9]{4}", text) and (date := plain_date(f"{text}-01-01")):
        return date
    if date := plain_date(text):
        return date
    if re.search("[0-9]{4}", text) and (month := year_and_month(text)):
        return Date(*month, 1)
    day = text if re.search("[0-9]", text) else f"1 {text}"
    yearly = (plain_date(f"{day} {year}") for year in (first.year, first.year + 1))
    if date := next((date for date in yearly if date and date >= first), None):
        return date
    raise file.fault(f"{quoted(text)} is not a day to start on.", 'Write "15 Oct" or "2019-10-15".')


def _end(file: DataFile) -> Date | None:
    if (text := file.option("ending")) is None:
        return None
    if date := plain_date(f"{text}-12-31" if re.fullmatch("[0-9]{4}", text) else text):
        return date
    if month := year_and_month(text):
        last: Date = _later(Date(*month, 1), np.array([1]), "M")[0].item()
        return last - datetime.timedelta(1)
    raise file.fault(f"{quoted(text)} is not a day to end on.", 'Write 2020, "2020-03" or "2020-03-14".')


def _later(start: Date, counts: Integers, unit: str) -> Dates:
    """Days or months on. In a shorter month, the same day is its last."""
    if unit == "D":
        return np.datetime64(start) + counts
    months = np.datetime64(start, "M") + counts
    days: Dates = np.minimum(
        months.astype("datetime64[D]") + (start.day - 1), (months + 1).astype("datetime64[D]") - 1
    )
    return days


def _whole_months(start: Date, dates: Dates) -> Integers:
    months: Integers = (dates.astype("datetime64[M]") - np.datetime64(start, "M")).astype(int)
    return months - (dates < _later(start, months, "M"))
