"""Data given in Python, as a file's path or as named columns, read like any other table."""

import datetime
import math
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from .cells import Sheet, tidy
from .errors import Place, TableError
from .files import FilePath
from .numerals import NumberReader
from .rows import Cell, Row, Rows
from .table import Table, read_table

Data = FilePath | Mapping[str, Iterable[Any]]


def table_from(data: Data, wanted: Collection[str] = (), sheet: str | None = None) -> Table:
    """`data` is a path, a dict of columns or a data frame."""
    if isinstance(data, str | os.PathLike):
        return read_table(data, wanted, sheet)
    place = Place("the data")
    try:
        header = Row(1, [str(name) for name in data])
        rows = list(zip(*(data[name] for name in data), strict=True))
    except (TypeError, ValueError, LookupError):
        rows = []
    if not rows:
        mend = "Give the path of a file, or a dict of columns that have the same length."
        raise TableError("These are not columns of data.", place, mend)
    body = [Row(number, [_cell(value) for value in row]) for number, row in enumerate(rows, start=2)]
    own = Sheet(place, Rows.of([header, *body]), ",")
    return Table(own, header, own.rows[1:], NumberReader(own, own.rows[1:]))


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    if isinstance(value, datetime.date) or "datetime" in type(value).__name__:
        return str(value)[:10]
    try:
        return "" if math.isnan(value) else float(value)
    except (TypeError, OverflowError):
        return str(value)
