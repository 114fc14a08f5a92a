"""Numbers as people write them, with a decimal point or a decimal comma."""

import contextlib
import datetime
import math
import re
import unicodedata
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from .cells import UNCALCULATED, Cells, Sheet, is_error, is_missing, key, quoted, shown
from .errors import Place, TableError
from .missing import MissingValue
from .rows import Cell, Floats, Mask, Rows

_SHAPE = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)(?:[eE]([+-]?[0-9]{1,4}))? ?(%?)")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'"})
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]*))?"
    )
    for mark, other in _OTHER.items()
}
_PLAIN = re.compile(r"-?(?:[0-9]+|0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_TWO_READINGS = re.compile(r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$", re.M)
_FRACTION = re.compile(r"(?!(?:19|20)[0-9]{2}/)(-?(?:0|[1-9][0-9]{0,8})) ?/ ?([1-9][0-9]{0,8})")
_TWICE = {mark: re.compile(rf"\{mark}[0-9]{{3}}\{mark}") for mark in ".,"}
_THREE_DECIMALS = re.compile(r"[.,][0-9]{3}$", re.M)
_BATCH = 500


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number: 1,234 has two."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    if not isinstance(cell, str) or len(cell) > 400:
        return {}
    if _PLAIN.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(".,", float(cell))
    if not cell.isascii():
        # Full-width digits are digits, but 10² is not 102.
        wide = (unicodedata.normalize("NFKC", c) if "\uff00" < c < "\uff5f" else c for c in cell)
        cell = "".join(wide).translate(_SIGNS)
    if not (shape := _SHAPE.fullmatch(cell)):
        return {}
    sign, digits, exponent, percent = shape.groups()
    power = int(exponent or 0) - (2 if percent else 0)
    found = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts and (parts[1] or parts[3]) and not (parts[2] and exponent):
            whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
            found[mark] = float(f"{sign}0{whole}.{parts[3] or 0}e{power}")
    return found


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def fraction(cell: Cell) -> float | None:
    """The value of a cell such as 1/3. A season such as 2019/20 is none."""
    parts = _FRACTION.fullmatch(cell) if isinstance(cell, str) else None
    return int(parts[1]) / int(parts[2]) if parts else None


def is_entry(cell: Cell) -> bool:
    """Whether the cell is meant for a number, even if its formula failed."""
    return is_number(cell) or is_error(cell) or fraction(cell) is not None


def same_label(first: str, second: str) -> bool:
    if numbers := set(readings(first).values()):
        return bool(numbers & set(readings(second).values()))
    return key(first) == key(second)


class NumberReader:
    """Reads the numbers of one sheet. A doubtful one is settled by its neighbours, or refused."""

    def __init__(self, sheet: Sheet, rows: Rows) -> None:
        self._sheet = sheet
        self._rows = rows

    def read(self, cells: Cells, what: str, allow_missing: bool = False, has_codes: bool = True) -> Floats:
        """With `allow_missing`, a missing value is NaN. Times and coordinates have no codes for one."""
        values, missing = self._parse(cells, has_codes)
        faulty = ~np.isfinite(values) & ~missing if allow_missing else ~np.isfinite(values) | missing
        if faulty.any():
            index = int(np.argmax(faulty[cells.which]))
            word = cells.which[index]
            raise self._fault(cells[index], values[word], missing[word], what, cells.place(index))
        values[missing] = np.nan
        return values[cells.which]

    def missing(self, cells: Cells) -> Mask:
        return self._parse(cells, True)[1][cells.which]

    def _parse(self, cells: Cells, has_codes: bool) -> tuple[Floats, Mask]:
        """Each word's number or NaN, and whether it marks a missing value."""
        mark = _Mark(partial(self._settle, cells))
        values = np.empty(len(cells.words))
        for start in range(0, len(values), _BATCH):
            values[start : start + _BATCH] = _values(cells.words[start : start + _BATCH].tolist(), mark)
        codes = self._sheet.missing
        missing = (
            find_codes(self._sheet, values, lambda word: cells.place(cells.first(word)))
            if has_codes
            else np.zeros(len(values), bool)
        )
        others = np.flatnonzero(np.isnan(values))
        missing[others] = [
            is_missing(word) or shown(word).casefold() in codes.words for word in cells.words[others]
        ]
        return values, missing

    def _settle(self, cells: Cells) -> str:
        """The decimal mark of cells among which some, such as 1,234, have two readings."""
        word = next(at for at, cell in enumerate(cells.words) if len(set(readings(cell).values())) > 1)
        text, place = shown(cells.words[word]), cells.place(cells.first(word))
        found = readings(text)
        written = min(found, key=lambda mark: abs(found[mark]))
        small, large = shown(found[written]), shown(found[_OTHER[written]])
        witnesses = _witnesses(cells) or self._sheet_witnesses
        if len(witnesses) == 1:
            [(mark, witness)] = witnesses.items()
            if mark != written:
                self._sheet.note(
                    place,
                    f"{quoted(text)} is read as {large}, since cell {witness.cell} "
                    f"shows that this file has a decimal {_MARK_NAMES[mark]}.",
                )
            return mark
        if not witnesses and written == "." and self._sheet.separator != ";":
            if self._sheet.separator != ",":
                self._sheet.note(place, f"{quoted(text)} is read as having a decimal point, not as {large}.")
            return "."
        cause = "this file uses both decimal marks" if witnesses else "nothing else in the file settles it"
        sign = "%" if text.endswith("%") else ""
        raise TableError(
            f"{quoted(text)} could be {small} or {large}, and {cause}.",
            place,
            f"Write {text.replace(written, '')} for the larger, or give the smaller a fourth decimal: "
            f"{text.rstrip('% ')}0{sign}.",
        )

    @cached_property
    def _sheet_witnesses(self) -> dict[str, Place]:
        return _witnesses(self._sheet.cells(self._rows, *self._rows.positions()))

    def _fault(self, cell: Cell, value: float, missing: bool, what: str, place: Place) -> TableError:
        needed = f"but {what} needs a number here."
        if missing:
            fault = "This cell is blank" if cell == "" else f"{quoted(cell)} marks a missing value"
            return missing_value(self._sheet, f"{fault}, {needed}", place, value)
        if math.isinf(value):
            return TableError(f"{quoted(cell)} is too large a number.", place, "Check it.")
        return not_a_value(cell, needed, place)


def find_codes(sheet: Sheet, values: Floats, place: Callable[[int], Place]) -> Mask:
    """Which values are codes for a missing one. A number that only might be gets a note."""
    found, doubtful = sheet.missing.find(values)
    for code in doubtful:
        sheet.note(
            place(int(np.nanargmin(np.abs(values - code)))),
            f"{code:g} often marks a missing value, but is read as a number here. If it does, put the line "
            f"'missing code: {code:g}' above the table, or add to the model's line: missing_code "
            f'"{code:g}"',
        )
    return found


def missing_value(sheet: Sheet, message: str, place: Place, value: float) -> MissingValue:
    error = MissingValue(message, place, "Type the number, or 0 if it is zero.")
    is_declared = any(math.isclose(value, code, rel_tol=1e-5) for code in sheet.missing.numbers)
    error.is_presumed = math.isfinite(value) and not is_declared
    return error


def not_a_value(cell: Cell, needed: str, place: Place) -> TableError:
    """The fault of a cell that is neither what is `needed` nor missing."""
    if isinstance(cell, datetime.date):
        fault = f"This cell holds the date {cell}"
        mend = "A spreadsheet can turn 1.5 or 1/5 into a date. Format the cell as a number and retype it."
    elif cell == UNCALCULATED:
        fault = "This cell holds a formula with no stored value"
        mend = "Open the workbook in a spreadsheet program, let it calculate, and save it."
    elif is_error(cell):
        fault, mend = f"{quoted(cell)} is a spreadsheet's error", "Mend the formula behind it."
    else:
        fault, mend = f"{quoted(cell)} is not a number", "Leave only the number in the cell, as in -12.5."
    return TableError(f"{fault}, {needed}", place, mend)


def _values(words: list[Any], mark: "_Mark") -> list[float]:
    """NaN for what is no number."""
    # Nearly always, a batch holds only digits and one kind of mark, and float() can take it whole.
    text = _joined(words)
    if text.isascii() and not text.encode().translate(None, b"0123456789+-.,eE\n") and mark.suits(text):
        with contextlib.suppress(TypeError, ValueError, AttributeError):
            return list(map(float, (word.replace(",", ".") for word in words) if "," in text else words))
    return [_value(word, mark) for word in words]


class _Mark:
    """The decimal mark of some cells, which is settled only if one of them has two readings."""

    def __init__(self, settle: Callable[[], str]) -> None:
        self._settle = settle
        self._settled: str | None = None

    def __call__(self) -> str:
        self._settled = self._settled or self._settle()
        return self._settled

    def suits(self, lines: str) -> bool:
        """Whether every mark in these lines can be taken for a decimal one."""
        if self._settled and _OTHER[self._settled] not in lines:
            return True
        has_doubt = _THREE_DECIMALS.search(lines) and _TWO_READINGS.search(lines)
        return not has_doubt or _OTHER[self()] not in lines


def _joined(words: list[Any]) -> str:
    """The words that are text, one to a line."""
    try:
        return "\n".join(words)
    except TypeError:
        return "\n".join(word for word in words if isinstance(word, str))


def _value(cell: Cell, mark: Callable[[], str]) -> float:
    if not (found := readings(cell)):
        return math.nan if (ratio := fraction(cell)) is None else ratio
    return found[mark()] if len(set(found.values())) > 1 else next(iter(found.values()))


def _witnesses(cells: Cells) -> dict[str, Place]:
    """For each decimal mark, the first cell that is a number under that mark alone."""
    first: dict[str, Place] = {}
    for start in range(0, len(cells.words), _BATCH):
        words = cells.words[start : start + _BATCH].tolist()
        text = _joined(words)
        for mark in _OTHER:
            if mark not in first and (mark in text or _TWICE[_OTHER[mark]].search(text)):
                alone = (
                    at
                    for at, word in enumerate(words)
                    if not _TWO_READINGS.match(shown(word)) and list(readings(word)) == [mark]
                )
                if (at := next(alone, None)) is not None:
                    first[mark] = cells.place(cells.first(start + at))
    return first
