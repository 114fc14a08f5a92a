"""Dates as people write them. A column has one order of day and month, which its own cells must show."""

import contextlib
import datetime
import itertools
import re
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cells import Cells, Sheet, is_missing, key, quoted, shown
from .errors import TableError
from .rows import Cell, Integers

Dates = NDArray[np.datetime64]

# English, Spanish, French, German, Portuguese and Italian, without accents.
_MONTHS = (
    "january enero janvier januar janner janeiro gennaio",
    "february febrero fevrier februar fevereiro febbraio",
    "march marzo mars marz maerz mrz marco",
    "april abril avril aprile",
    "may mayo mai maio maggio",
    "june junio juin juni junho giugno",
    "july julio juillet juli julho luglio",
    "august agosto aout",
    "september septiembre setiembre septembre setembro settembre",
    "october octubre octobre oktober outubro ottobre",
    "november noviembre novembre novembro",
    "december diciembre decembre dezember dezembro dicembre",
)
_TIME = re.compile(r"[T, ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.? ?m\.?)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/.] ?(\d{1,2}) ?[-/.] ?(\d{1,4})")
_ISO_DATES = re.compile(r"(?:[12][0-9]{3}-[0-9]{2}-[0-9]{2}\n)++")
_COMPACT = re.compile(r"((?:1[6-9]|2[0-2])\d\d)(\d\d)(\d\d)(?:\.0|[0-2]\d(?:[0-5]\d)?)?")
_SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")
_ORDINAL = re.compile(r"((?:1[6-9]|2[0-2])\d\d|\d\d)-?([0-3]\d\d)")
_YEAR = r"((?:1[6-9]|2[0-2])\d\d)"
_YEAR_FIRST = re.compile(_YEAR + r"(?:[-/_ M]+(\d\d?|[^\W\d_]+)|(\d\d))")
_MONTH_FIRST = re.compile(r"(\d\d?(?=[-/])|[^\W\d_]+)[-/., ]+(?:de )?" + _YEAR + r"|([^\W\d_]+)\.?-(\d\d)")
# Where the year, the month and the day stand under each order.
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
ORDERS = (*_ORDERS, "yyddd", "spreadsheet")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_NO_PARTS = ("0", "0", "0")


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a name, or three or more of its first letters, stands for."""
    word = key(word)
    months = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def month_name(number: int) -> str:
    return _MONTHS[number - 1].split()[0].title()


def from_parts(years: ArrayLike, months: ArrayLike, days: ArrayLike) -> Dates:
    """NaT where there is no such day."""
    year, month, day = np.broadcast_arrays(years, months, days)
    first = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates: Dates = first.astype("datetime64[D]") + (day - 1)
    is_real = (
        (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (dates.astype(first.dtype) == first)
    )
    return np.where(is_real, dates, np.datetime64("NaT"))


def from_ordinals(years: Integers, days: Integers) -> Dates:
    """Dates from years and days of the year, with NaT where there is no such day."""
    first = from_parts(years, 1, 1)
    dates = first + (days - 1)
    return np.where(dates.astype("datetime64[Y]") == first, dates, np.datetime64("NaT"))


def is_date(cell: Cell) -> bool:
    """Whether the cell is written as a date. A spreadsheet's number for one is not."""
    first, second, third = map(int, _parts(cell))
    return 0 < second <= 31 and min(first, third) <= 31 and max(first, third) > 0


def plain_date(text: str) -> datetime.date | None:
    """The date that a text stands for, if it can be only one."""
    dates = {found[0].item() for found in _under_each_order([_parts(text)]).values()} - {None}
    return dates.pop() if len(dates) == 1 else None


def year_and_month(cell: Cell) -> tuple[int, int] | None:
    """For a cell such as 2019-01, 201901, 01/2019, 'Jan 2019' or Jan-19."""
    if parts := _YEAR_FIRST.fullmatch(text := shown(cell)):
        year, month = int(parts[1]), parts[2] or parts[3]
    elif parts := _MONTH_FIRST.fullmatch(text):
        year, month = int(parts[2] or with_century(np.array(int(parts[4])))), parts[1] or parts[3]
    else:
        return None
    number = int(month) if month.isdecimal() else month_number(month)
    return (year, number) if number and number <= 12 else None


def ordinal_dates(cells: Cells) -> Dates | None:
    """The dates of cells that are all written YYDDD or YYYYDDD."""
    parts: list[str] = []
    for word in cells.words:
        # A spreadsheet drops the zeros that start 00001.
        if not (found := _ORDINAL.fullmatch(shown(word).zfill(5))):
            return None
        parts += found.groups()
    years, days = np.array(list(map(int, parts))).reshape(-1, 2).T
    dates = from_ordinals(np.where(years < 100, with_century(years), years), days)
    return None if np.isnat(dates).any() else dates[cells.which]


def read_dates(sheet: Sheet, cells: Cells, heading: str = "", order: str | None = None) -> Dates:
    """`order` is one of ORDERS. Without it, a heading such as 'date (dd/mm/yyyy)' may settle the order."""
    with contextlib.suppress(TypeError, ValueError):
        if order in (None, "ymd") and _ISO_DATES.fullmatch("\n".join([*cells.words, ""])):
            return cells.words.astype("datetime64[D]")[cells.which]
    if order != "spreadsheet" and (dates := ordinal_dates(cells)) is not None:
        if order == "yyddd" or _are_ordinal(sheet, cells, heading, dates):
            return dates
    elif order == "yyddd":
        mend = "Correct them, or leave out date_order."
        raise TableError(
            "These dates are not all a year and a day of it, such as 82001.", cells.place(0), mend
        )
    parts = [_parts(word) for word in cells.words]
    for word in (word for word, own in enumerate(parts) if own is _NO_PARTS):
        if serial := _SERIAL.fullmatch(shown(cells.words[word])):
            parts[word] = _parts(date := _SERIAL_ZERO + datetime.timedelta(int(serial[1])))
            if word == cells.which[0] and order is None:
                sheet.note(cells.place(0), f"{serial[0]} is read as a spreadsheet's number for {date}.")
    options = {name: dates[cells.which] for name, dates in _under_each_order(parts).items()}
    allowed = [order] if order in _ORDERS else _declared_orders(heading)
    return _agreed(cells, options, allowed)


def _agreed(cells: Cells, options: dict[str, Dates], allowed: list[str]) -> Dates:
    orders = [order for order in allowed if not np.isnat(options[order]).any()]
    if not orders:
        index = max(int(np.isnat(options[order]).argmax()) for order in allowed)
        raise _no_date(cells, index, clashes=not all(np.isnat(dates[index]) for dates in options.values()))
    columns = [options[order] for order in orders]
    if len(columns) > 1 and orders[-1] == "ymd" and _span(columns[-1]) >= min(map(_span, columns[:-1])):
        # Two-digit years can nearly always be read first, but that scatters a series over decades.
        columns.pop()
    differs = np.any([column != columns[0] for column in columns], axis=0)
    if differs.any():
        index = int(differs.argmax())
        one, other = list(dict.fromkeys(column[index].item() for column in columns))[:2]
        raise AmbiguousDate(
            f"{quoted(cells[index])} could be {_in_words(one)} or {_in_words(other)}, "
            "and no other date in the column settles it.",
            cells.place(index),
            f"Write dates as {one}, or add (dd/mm/yyyy) or (mm/dd/yyyy) to the column's name.",
        )
    return columns[0]


class AmbiguousDate(TableError):
    """Nothing says which number is the day and which the month."""


def _are_ordinal(sheet: Sheet, cells: Cells, heading: str, dates: Dates) -> bool:
    """Whether numbers such as 20015 are a year and a day, and not a spreadsheet's count of days."""
    texts = [shown(word) for word in cells.words]
    if re.search("^@|ddd|doy", heading, re.I) or not all(map(_SERIAL.fullmatch, texts)):
        return True
    low, high = int(min(texts)), int(max(texts))
    steps = np.diff(np.unique(dates)).astype(int)
    skips_to_new_year = high // 1000 > low // 1000 and steps.max() <= 31
    # As a count of days, 50000 lies in 2036; as a year and a day, so does 36001.
    if skips_to_new_year or low >= 50_000 or (low % 1000 == 1 and high % 1000 >= 365):
        return True
    if high < 36_000:
        sheet.note(
            cells.place(0),
            f"{shown(cells[0])} could also be a year and a day of it, {dates[0]}. Choose with "
            'date_order "yyddd" or date_order "spreadsheet", or head the column YYDDD.',
        )
    return False


def _declared_orders(heading: str) -> list[str]:
    for order, pattern in (("ymd", "[yaj]{2,4}_mm?_[djt]"), ("dmy", "[djt]{1,2}_mm?_"), ("mdy", "mm?_dd?_")):
        if re.search(f"(^|_){pattern}", key(heading)) and not (order == "ymd" and "jj_mm" in key(heading)):
            return [order]
    return list(_ORDERS)


def _parts(cell: Cell) -> tuple[str, ...]:
    """A date's three numbers as written or, where their meaning is beyond doubt, with the year first."""
    if not 6 <= len(text := cell if isinstance(cell, str) else shown(cell)) <= 60:
        return _NO_PARTS
    if ":" in text:
        text = _TIME.sub("", text)
    if parts := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        return parts.groups()
    if len(numbers := re.findall(r"\d+", text)) != 2:
        return _NO_PARTS
    # The last, because a weekday comes first and 'mar' is Tuesday as well as March.
    months = [month for word in re.findall(r"[^\W\d_]+", text) if (month := month_number(word))]
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if not months or len(year) not in (2, 4) or len(day) > 2:
        return _NO_PARTS
    return year if len(year) == 4 else str(with_century(np.array(int(year)))), str(months[-1]), day


def _under_each_order(parts: list[tuple[str, ...]]) -> dict[str, Dates]:
    """The dates under each order, with NaT where it gives none. A four-digit year first suits them all."""
    flat = list(itertools.chain.from_iterable(parts))
    numbers, lengths = (np.fromiter(map(measure, flat), int).reshape(-1, 3).T for measure in (int, len))
    found = {}
    for order, (y, m, d) in reversed(_ORDERS.items()):
        years = np.where(lengths[y] == 2, with_century(numbers[y]), numbers[y])
        is_written_so = np.isin(lengths[y], (2, 4)) & (lengths[d] <= 2)
        found[order] = from_parts(np.where(is_written_so, years, 0), numbers[m], numbers[d])
        found[order] = np.where(lengths[0] == 4, found["ymd"], found[order])
    return found


def with_century(years: Integers) -> Integers:
    """Two-digit years are 1950 to 2049, but a record that runs through 49 and 50 is of the 1940s there."""
    present, first = set(np.unique(years).tolist()), 50
    while 50 in present and first - 1 in present and first > 1:
        first -= 1
    return years + np.where(years >= (first if first > 1 else 50), 1900, 2000)


def _span(dates: Dates) -> int:
    return int((dates.max() - dates.min()).astype(int))


def _in_words(date: datetime.date) -> str:
    return f"{date.day} {month_name(date.month)} {date.year}"


def _no_date(cells: Cells, index: int, clashes: bool) -> TableError:
    cell = cells[index]
    if clashes:
        fault = f"{quoted(cell)} has its day and month in another order than the rest of the column."
    elif is_missing(cell):
        fault = "This row has no date."
    else:
        fault = f"{quoted(cell)} is not a date."
    return TableError(fault, cells.place(index), "Write dates as year-month-day, as in 2020-03-14.")
