"""Finding the row of column names and the rows of data among titles, units, totals and footnotes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .account import counted
from .cells import Sheet, is_missing, is_total, key, quoted, shown
from .dates import is_date
from .delimited import HEADING_MARKS
from .errors import TableError
from .numerals import is_entry
from .rows import Cell, Row, Rows

_SEARCHED_ROWS = 200
_UNIT_IN_NAME = re.compile(
    r"\s*[(\[{]([^(\[{]*)[)\]}]$|(?:(?<=^[xy])|(?<=easting)|(?<=northing))[_ .]([mck]?m|ft)$", re.I
)
_UNIT = re.compile(
    r"[(\[{].*[)\]}]|.*[/%°º²^].*|units?|[mck]?[mg]2?|ha|t|l|[cfk]|(o|deg(rees?)?[ _]?)[cf]"
    r"|deg(rees?)?(_\w+)?"
    r"|celsius|fahrenheit|kelvin|[kh]?pa|mbar|mj|in(ch(es)?)?|(milli|centi|kilo)?met(er|re)s?|per ?cent|ppm"
    r"|hours?|h|s|days?|years?|date|utc|-|n|no\.?|(y+|m+|d+)([-.]?(y+|m+|d+)){2}|.* \w+\^?-[123]",
    re.I,
)
_STARTS_AS_NUMBER = re.compile(r"(?!1 ?/ ?[^\W\d]|10\^)[-+<>~≈−]? ?[.,]?\d")
_COMMENT = re.compile(r"!|#(\s|$)|// ")


@dataclass(frozen=True)
class Parts:
    """`units` is the row of units, and `above` the text of each line before the header."""

    header: Row
    units: Row | None
    above: list[str]
    rows: Rows


def without_unit(name: str) -> str:
    """'Rain (mm)' is the column Rain."""
    return _UNIT_IN_NAME.sub("", name)


def unit_of(name: str) -> str | None:
    found = _UNIT_IN_NAME.search(name)
    return (found[2] or found[1]).strip() if found else None


def is_value(cell: Cell) -> bool:
    return is_entry(cell) or is_date(cell)


def line_of(row: Row) -> str:
    return " ".join(map(shown, row.filled))


def header_matches(row: Row, wanted: Collection[str]) -> int:
    """How many of the wanted names the row holds."""
    keys, has_numbers = _keys_of(tuple(wanted))
    texts = {shown(cell) for cell in row.cells} - {""}
    if not has_numbers:
        texts = {text for text in texts if not text.lstrip("-")[:1].isdigit()}
    return len({key(form) for text in texts for form in (text, without_unit(text))} & keys)


@lru_cache(maxsize=64)
def _keys_of(names: tuple[str, ...]) -> tuple[frozenset[str], bool]:
    """The names' keys, and whether any starts with a digit."""
    keys = frozenset(map(key, names))
    return keys, any(own[:1].isdigit() for own in keys)


def split_header(sheet: Sheet, wanted: Collection[str] = ()) -> Parts:
    """The sheet's account gets each row that is left out, and one with a number gets a note as well."""
    top = list(sheet.rows[:_SEARCHED_ROWS])
    start = _header_index(sheet, top, wanted)
    if start is None:
        header = Row(top[0].number, [f"V{at + 1}" for at in range(sheet.rows.widths.max())])
        sheet.account.facts["heading"] = "none, so the columns are called V1, V2 and so on"
        return Parts(header, None, [], sheet.rows)
    header, above = top[start], top[:start]
    sheet.account.set_heading(header.number)
    sheet.account.leave_out([row.number for row in above], "above the heading")
    lost = [at for at, row in enumerate(above) if _is_like_data(row, header)]
    # One row under a heading of its own gives details, such as a station's.
    if len(lost) > 1 or (
        lost and (lost[0] == 0 or len(above[lost[0] - 1].filled) < len(above[lost[0]].filled))
    ):
        sheet.note(
            sheet.place.at(above[lost[0]].number),
            f"All that stands above the column names in row {header.number} is left out.",
        )
    rows = _without_asides(sheet, header, sheet.rows[start + 1 :])
    units = rows[0] if len(rows) > 1 and _is_units(rows[0], rows[1]) else None
    if units:
        rows = rows[1:]
        sheet.account.heading_rows.append(units.number)
        sheet.account.facts["heading"] += f", with units in row {units.number}"
        if not all(_UNIT.fullmatch(shown(cell)) for cell in units.filled) or all(
            map(is_missing, units.filled)
        ):
            sheet.note(sheet.place.at(units.number), "This row is taken for units, and not for data.")
    if (
        sheet.separator == " "
        and header.cells[0] in HEADING_MARKS
        and rows
        and np.median(rows.widths) < header.span
    ):
        header = Row(header.number, header.cells[1:])
    if len(header.cells) == 1 and sheet.separator == "," and (rows.widths > 1).any():
        # With one column, a comma can only be part of a number.
        rows = Rows.of(Row(row.number, [",".join(map(shown, row.cells))]) for row in rows)
    rows, below = _without_summaries(sheet, header, rows)
    sheet.missing = sheet.missing.with_declared(map(line_of, [*above, *below]))
    if not rows:
        raise TableError(
            "There are no rows of data below the column names.",
            sheet.place.at(header.number),
            "Add the data, or save the file again.",
        )
    if _lacks_row_names(sheet, header, rows):
        header = Row(header.number, ["", *header.cells])
    _check_widths(sheet, header, rows)
    return Parts(header, units, [line_of(row) for row in above], rows)


def _header_index(sheet: Sheet, rows: Sequence[Row], wanted: Collection[str]) -> int | None:
    """None for dated records that have no header."""
    textual = [not any(is_value(cell) or is_missing(cell) for cell in row.filled) for row in rows]
    matches = [header_matches(row, wanted) if wanted else 0 for row in rows]
    if all(map(_is_dated, rows)) and any(map(is_entry, rows[0].cells)):
        return None
    one_column = sheet.separator == "," and len(rows[0].cells) == 1
    least = 1 if one_column else min(2, max(len(row.filled) for row in rows))

    def is_candidate(index: int) -> bool:
        if (
            _is_under_names(rows, index)
            and textual[index - 1]
            and matches[index] <= max(matches[index - 1], 1)
        ):
            return False
        return bool(matches[index]) or (textual[index] and len(rows[index].filled) >= least)

    candidates = list(filter(is_candidate, range(len(rows))))
    candidates = candidates or [index for index, row in enumerate(rows) if _has_years_across(row)][:1]
    if not candidates:
        raise TableError(
            "This table has no row of column names.",
            sheet.place.at(rows[0].number),
            "Add a first row that names each column, and set the cells apart with commas, tabs or spaces.",
        )
    if all(textual) and not any(matches):
        return max(candidates, key=lambda index: len(rows[index].filled))
    ends = [*candidates[1:], len(sheet.rows)]
    usual_span = int(np.median(sheet.rows[-_SEARCHED_ROWS:].spans))

    def merit(index: int, end: int) -> tuple[bool, int, bool, bool, int, int]:
        size = len(rows[index].filled)
        # A line of prose or a station's details may hold wanted words too, but has another shape.
        fits = abs(rows[index].span - usual_span) <= 1 or sheet.separator != " "
        is_heading = fits and not _is_dated(rows[index])
        return is_heading, matches[index], size > 1, textual[index], (end - index - 1) * size, -index

    best = -max(map(merit, candidates, ends))[-1]
    return next(index for index in range(best + 1) if rows[index].cells == rows[best].cells)


def _is_dated(row: Row) -> bool:
    return any(map(is_date, row.cells[:5]))


def _has_years_across(row: Row) -> bool:
    years = [int(text) for text in map(shown, row.filled) if re.fullmatch(r"(1[89]|2[01])\d\d", text)]
    return len(years) == sum(map(is_value, row.filled)) > 1 and set(np.diff(years)) in ({1}, {-1})


def _is_like_data(row: Row, header: Row) -> bool:
    values = sum(map(is_value, row.filled))
    return values > 0 and 2 * values >= len(row.filled) and abs(row.span - header.span) <= 1


def _is_units(row: Row, below: Row) -> bool:
    """Whether words stand where the row below has numbers, and read as units."""
    if any(is_value(cell) or _STARTS_AS_NUMBER.match(shown(cell)) for cell in row.filled):
        return False
    if all(re.fullmatch(r":?-+:?|\(-?\)", shown(cell)) for cell in row.filled) and len(below.filled) > 1:
        return True
    words = [shown(row.cell(at)) for at, cell in enumerate(below.cells) if is_value(cell)]
    units = [word for word in words if _UNIT.fullmatch(word) and not is_missing(word)]
    return bool(units) and 2 * len(units) >= sum(not is_missing(word) for word in words)


def _is_under_names(rows: Sequence[Row], index: int) -> bool:
    if not 0 < index < len(rows) - 1 or len(rows[index - 1].filled) < max(len(rows[index].filled), 2):
        return False
    units = sum(bool(_UNIT.fullmatch(shown(cell))) for cell in rows[index].filled)
    return 2 * units >= len(rows[index].filled) and _is_units(rows[index], rows[index + 1])


def _without_asides(sheet: Sheet, header: Row, rows: Rows) -> Rows:
    """Without lines of comment, and without the header where files were joined."""
    edge = header.cells.index(header.filled[0])
    firsts = sheet.cells(rows, np.arange(len(rows)), edge)
    repeats = (firsts.words == header.cells[edge])[firsts.which]
    repeats[repeats] = [row.cells == header.cells for row in rows.take(repeats)]
    comments = ~repeats if sheet.separator == " " else ~repeats & (rows.spans < header.span)
    comments[comments] = sheet.cells(rows, np.flatnonzero(comments), edge).where(_is_comment)
    sheet.account.leave_out(rows.numbers[repeats], "that repeat the heading")
    sheet.account.leave_out(rows.numbers[comments], "of comment")
    return rows.take(~repeats & ~comments)


def _is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and _COMMENT.match(cell) is not None


def _without_summaries(sheet: Sheet, header: Row, rows: Rows) -> tuple[Rows, list[Row]]:
    """The rows of data, and the totals and remarks below them."""

    def is_remark(row: Row) -> bool:
        first = row.filled[0]
        if sheet.separator == " " and len(row.filled) != len(header.filled):
            return (
                len(row.filled) > 2 and not any(map(is_value, row.filled[:2])) and is_value(rows[0].cell(0))
            )
        sentence = isinstance(first, str) and (first[0] in "#*" or ":" in first or first.count(" ") > 1)
        return len(header.filled) > 1 and len(row.filled) == 1 and sentence and not is_value(first)

    def is_summary(row: Row) -> bool:
        labels = [column for column, cell in enumerate(row.cells) if is_total(cell)]
        # 'Media' under other names may be a size class; under numbers or dates, or as 'Total', it is not.
        return any(
            key(row.cells[column]).startswith(("tot", "sum", "somme", "grand", "gesamt", "insgesamt"))
            or is_value(rows[0].cell(column))
            for column in labels
        )

    end = len(rows)
    while end > 1 and (is_remark(rows[end - 1]) or is_summary(rows[end - 1])):
        end -= 1
    data, below = rows[:end], list(rows[end:])
    if any(map(is_summary, below)) and sheet.cells(data, *data.positions()).where(is_total).any():
        return rows, []
    for row in below:
        label = next((cell for cell in row.cells if is_total(cell)), row.filled[0])
        sheet.note(sheet.place.at(row.number), f"The row {quoted(label)} is not data, and is left out.")
    sheet.account.leave_out(rows.numbers[end:], "of totals or remarks")
    return data, below


def _lacks_row_names(sheet: Sheet, header: Row, rows: Rows) -> bool:
    """R's write.table gives no name to the column of row names."""
    if sheet.separator not in (" ", "\t", ";") or not (rows.spans == len(header.cells) + 1).all():
        return False
    names, _ = sheet.cells(rows, np.arange(len(rows)), 0).labels
    return names == [str(number) for number in range(1, len(rows) + 1)]


def _check_widths(sheet: Sheet, header: Row, rows: Rows) -> None:
    width = len(header.cells)
    wrong = (rows.widths > width) & (rows.spans > header.span)
    if sheet.separator == " ":
        remarked = [index for index in np.flatnonzero(wrong).tolist() if _ends_in_remark(rows[index], width)]
        if remarked:
            sheet.account.parts_left_out.append(f"remarks at the end of {counted(len(remarked), 'row')}")
        wrong[remarked] = False
        wrong |= rows.widths < width
    if wrong.any():
        row = rows[int(wrong.argmax())]
        mend = "Give every column a name, and every row a cell for each column."
        if sheet.separator == ",":
            mend = (
                "Commas separate the cells of this file, so a decimal comma or a comma in a name splits "
                "a cell in two. Use decimal points, or put quotation marks around such cells."
            )
        raise TableError(
            f"This row has {len(row.cells)} cells, but row {header.number} names {width} columns.",
            sheet.place.at(row.number),
            mend,
        )


def _ends_in_remark(row: Row, width: int) -> bool:
    return all(map(is_value, row.cells[:width])) and not (
        is_value(row.cells[width]) or is_missing(row.cells[width])
    )
