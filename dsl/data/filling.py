"""What a model says to do about missing values, and the account of them."""

from __future__ import annotations

from dataclasses import dataclass

from ...tables.account import counted
from ...tables.cells import Sheet, quoted
from ...tables.errors import Place
from ...tables.numerals import readings
from ..diagnostics import listed
from ..spec import Axis
from .levels import finder
from .source import DataFile

USUAL_LONGEST_GAP = 3


@dataclass(frozen=True)
class Filling:
    """A gap takes `value` or, with `longest_gap`, the line between its neighbours. `text` is as written."""

    text: str
    value: float = float("nan")
    longest_gap: int = 0


def filling_of(file: DataFile, factor: Axis | None) -> Filling | None:
    """For a factor, the value is a level's position."""
    if (text := file.option("missing")) is None:
        return None
    if factor is not None:
        if (position := finder(factor)(text)) is None:
            raise file.fault(
                f"{quoted(text)} is not a level of {factor.name}.", f"Its levels are {listed(factor.levels)}."
            )
        return Filling(text, position)
    if text != "interpolate":
        if not readings(text):
            raise file.fault(
                f"A missing value cannot be {quoted(text)}.", 'Give a number, or write: missing "interpolate"'
            )
        return Filling(text, file.number("missing") or 0)
    longest = file.number("longest_gap")
    if longest is not None and not (longest >= 1 and longest.is_integer()):
        raise file.fault("'longest_gap' needs a whole number from 1.", "Write, say: longest_gap 5")
    return Filling(text, longest_gap=int(min(longest or USUAL_LONGEST_GAP, 10**6)))


def account_for_gaps(sheet: Sheet, place: Place, filled: int, total: int, how: str) -> None:
    """`how` completes 'filled …'."""
    said = f"{filled:,} of {counted(total, 'value')}, filled {how}" if filled else "none"
    codes = [*(f"{code:g}" for code in sheet.missing.numbers), *map(quoted, sheet.missing.words)]
    sheet.account.facts["missing"] = f"{said}; the code is {listed(codes, last='or')}" if codes else said
    if filled:
        sheet.note(place, f"Missing values: {said}.")
