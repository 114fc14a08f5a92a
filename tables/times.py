"""Which columns of a table give the time, by their headings and by their values."""

import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .cells import is_missing, key, quoted, shown
from .dates import (
    Dates,
    from_ordinals,
    from_parts,
    is_date,
    month_number,
    ordinal_dates,
    with_century,
    year_and_month,
)
from .errors import TableError
from .headers import without_unit
from .numerals import readings
from .rows import Cell, Integers
from .table import DATE, YEAR, Table

STEP = ("step", "paso")
MONTH = ("month", "mes", "mois", "monat", "mo", "mon")
DAY = ("day", "día", "jour", "tag", "dy")
DAY_OF_YEAR = ("doy", "yday", "day_of_year", "dayofyear", "jday", "julian_day", "julian", "día_juliano")
TIME = ("time", "t", "tiempo", "temps", "zeit")
# A smaller number in a column of years counts the years of a study.
FIRST_CALENDAR_YEAR = 1000

_TIME_WORDS = {*map(key, (*DATE, *YEAR, *MONTH, *DAY, *DAY_OF_YEAR, *TIME))}
_TIME_WORDS |= {
    "datetime",
    "timestamp",
    "yyddd",
    "yyyyddd",
    "yrdoy",
    "yyyymm",
    "week",
    "period",
    "season",
    "hour",
}
_LIKELY_YEARS = range(1800, 2201)
_SEASON = re.compile(r"(\d{4})(?:[-/–](?:\d\d)?(\d\d))?")
_SAMPLE = 30


@dataclass(frozen=True, eq=False)
class Dated:
    """Each row's date. For a `period` of a month, that is the month's first day."""

    columns: tuple[int, ...]
    dates: Dates
    period: Literal["day", "month"]


def speaks_of_time(heading: str) -> bool:
    words = key(without_unit(heading)).split("_")
    return "_".join(words) in _TIME_WORDS or any(len(word) > 2 and word in _TIME_WORDS for word in words)


def named_dates(table: Table) -> tuple[int, ...]:
    """One column called date, or three called year, month and day."""
    if (column := table.find(*DATE)) is not None and years_in(table, column) is None:
        return (column,)
    parts = [table.find(*YEAR), table.find(*MONTH, "mm"), table.find(*DAY, "dd")]
    return () if None in parts else tuple(part for part in parts if part is not None)


def date_columns(table: Table, taken: Collection[int] = ()) -> tuple[int, ...]:
    """The columns that give dates or months, however they are headed. Those in `taken` have another use."""
    if (named := named_dates(table)) and not set(named) & set(taken):
        return named
    free = [column for column, name in enumerate(table.names) if column not in taken]
    if dated := [column for column in free if holds_dates(table, column)]:
        for other in dated[1:2]:
            table.sheet.note(
                table.heading_place(dated[0]),
                f"This column is taken for the time, but {quoted(table.names[other])} holds dates too. "
                f'Choose with: time_column "{table.names[other]}"',
            )
        return (dated[0],)
    if (year := year_column(table, taken, fewest=1)) is None:
        return ()
    free.remove(year)
    headed = (table.find(*words) for words in (DAY_OF_YEAR, MONTH, DAY))
    counters = (
        at for lasts in (range(12, 13), range(54, 367)) for at in free if _counts_to(table, at, lasts)
    )
    return next(((year, at) for at in itertools.chain(headed, counters) if at is not None and at in free), ())


def dates_in(table: Table, columns: tuple[int, ...], order: str | None = None) -> Dated:
    """Reads what `date_columns` found. In a stacked table, a blank for a day such as 30 February is NaT."""
    if len(columns) == 1:
        cells = table.cells(columns[0])
        if year_and_month(cells[0]) is None:
            dates = table.dates(columns[0], order)
            are_firsts = dates.min() < dates.max() and (dates == dates.astype("datetime64[M]")).all()
            return Dated(columns, dates, "month" if are_firsts else "day")
        years, months = _each(table, columns[0], year_and_month, "a year and a month, such as 2020-03").T
        return Dated(columns, from_parts(years, months, 1), "month")
    years = table.whole_numbers(columns[0])
    years = np.where((years >= 0) & (years < 100), with_century(years), years)
    if len(columns) == 2 and not _is_month_column(table, columns[1]):
        days = table.whole_numbers(columns[1])
        dated, parts = Dated(columns, from_ordinals(years, days), "day"), [("day", days)]
    else:
        months = _each(table, columns[1], _month, "a month")
        days = table.whole_numbers(columns[2]) if len(columns) == 3 else np.ones_like(months)
        dated = Dated(columns, from_parts(years, months, days), "day" if len(columns) == 3 else "month")
        parts = [("day", days), ("in month", months)]
    impossible = np.isnat(dated.dates)
    if table.origins is not None:
        impossible &= ~table.missing(len(table.names) - 1)
    if impossible.any():
        index = int(impossible.argmax())
        said = " ".join(f"{word} {numbers[index]}" for word, numbers in parts)
        raise TableError(
            f"There is no {said} of {years[index]}.", table.place(index, columns[-1]), "Correct the date."
        )
    return dated


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of its cells are dates or months. Bare numbers such as 82001 need a heading of time."""
    words = _sample(table, column)
    is_headed = speaks_of_time(table.names[column])
    if not words or (len(words) == 1 and not is_headed) or years_in(table, column) is not None:
        return False
    if 2 * sum(map(is_date, words)) > len(words) or all(map(year_and_month, words)):
        return True
    if not all(re.fullmatch(r"\d{5}|\d{4}-?\d{3}", shown(word)) for word in words):
        return False
    if is_headed and all(30_000 < int(shown(word).replace("-", "")) < 60_000 for word in words):
        return True
    dates = ordinal_dates(table.cells(column))
    return dates is not None and (is_headed or _mostly_consecutive(dates.astype(int)))


def year_column(table: Table, taken: Collection[int] = (), fewest: int = 2) -> int | None:
    """The column called year or, failing that, one that holds `fewest` or more years with few gaps."""
    if (named := table.find(*YEAR)) is not None:
        return None if named in taken else named
    for column in range(len(table.names)):
        if column not in taken and (years := years_in(table, column)) is not None:
            distinct = len(np.unique(years))
            if (distinct >= fewest and np.ptp(years) < 1.5 * distinct) or speaks_of_time(table.names[column]):
                return column
    return None


def years_in(table: Table, column: int) -> Integers | None:
    """Each row's year, if the cells are all calendar years or seasons such as 2019/20."""
    if not all(map(_year, _sample(table, column))):
        return None
    cells = table.cells(column)
    years = [_year(word) for word in cells.words]
    return None if None in years else np.array(years)[cells.which]


def times_across(table: Table) -> tuple[dict[int, int], str] | None:
    """The columns headed by months, days of a month or years, each with its number; and which those are."""
    for name, fewest, numbers in _headings_as_times(table):
        found = {column: number for column, number in enumerate(numbers) if number}
        if len(set(found.values())) == len(found) >= fewest:
            if (
                name == "month"
                and table.find(*YEAR) is not None
                and len(set(np.sign(np.diff(list(found.values()))))) > 1
            ):
                raise TableError(
                    "The months run over a new year, so it is not clear which of them a row's year is for.",
                    table.sheet.place.at(table.header.number),
                    "Give each row one calendar year, from January to December.",
                )
            return found, name
    return None


def _headings_as_times(table: Table) -> Iterator[tuple[str, int, list[int | None]]]:
    names = [key(without_unit(name)) for name in table.names]
    if table.find(*MONTH) is None:
        yield "month", 3, [month_number(name) for name in names]
    elif table.find(*DAY) is None:
        days = (re.fullmatch(r"(?:d|day|x|value)?_?0?([12]?\d|3[01])", name) for name in names)
        yield "day", 28, [int(day[1]) if day else None for day in days]
    if table.find(*YEAR) is None:
        # R puts an X before a heading that starts with a digit.
        yield "year", 2, [_year(re.sub(r"^(x|y|year|stage)_?", "", name)) for name in names]


def _sample(table: Table, column: int) -> list[Cell]:
    codes = table.rows.codes_at(np.arange(min(len(table.rows), 50 * _SAMPLE)), column)
    words = dict.fromkeys(table.rows.decode(codes)[0][:_SAMPLE])
    return [word for word in words if not is_missing(word)]


def _year(cell: Cell) -> int | None:
    if not (parts := _SEASON.fullmatch(shown(cell).removesuffix(".0"))) or int(parts[1]) not in _LIKELY_YEARS:
        return None
    return int(parts[1]) if not parts[2] or int(parts[2]) == (int(parts[1]) + 1) % 100 else None


def _month(cell: Cell) -> int | None:
    return next(
        (int(value) for value in readings(cell).values() if value in range(1, 13)), month_number(shown(cell))
    )


def _each(table: Table, column: int, read: Callable[[Cell], object], what: str) -> Integers:
    cells = table.cells(column)
    found = [read(word) for word in cells.words]
    if None in found:
        index = cells.first(found.index(None))
        raise TableError(
            f"{quoted(cells[index])} is not {what}.", cells.place(index), "Correct it, or delete the row."
        )
    return np.array(found)[cells.which]


def _is_month_column(table: Table, column: int) -> bool:
    if column in (table.find(*DAY_OF_YEAR), table.find(*DAY)):
        return False
    return column == table.find(*MONTH) or all(map(_month, table.cells(column).words))


def _counts_to(table: Table, column: int, lasts: range) -> bool:
    """Whether the column goes by ones, from row to row, through months or days that reach one of `lasts`."""
    if not all(
        _month(word) or re.fullmatch(r"\d{1,3}(\.0)?", shown(word)) for word in _sample(table, column)
    ):
        return False
    cells = table.cells(column)
    numbers = np.array([_month(word) or readings(word).get(".", 0) for word in cells.words])[cells.which]
    are_names = 12 in lasts and all(month_number(shown(word)) for word in cells.words)
    return are_names or (numbers.min() >= 1 and numbers.max() in lasts and _mostly_consecutive(numbers))


def _mostly_consecutive(numbers: Integers) -> bool:
    return len(numbers) > 2 and bool(np.mean(np.abs(np.diff(numbers)) == 1) >= 0.8)
