"""From the unit that a file gives to the one that a model declares."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ...tables.cells import Sheet, key, quoted, shown
from ...tables.errors import Place, TableError
from ...tables.headers import without_unit
from ...tables.maps.points import coordinate_columns, in_degrees
from ...tables.rows import Floats, Mask
from ...tables.table import Table
from .. import units
from ..diagnostics import ModelError, Span

_PER_CENT = re.compile(r"%|per ?cent|pct", re.I)
_DEGREES = re.compile(r"[°º] ?[NSEW]?|(dec(imal)?[ ._]?)?deg(rees?)?([ _](north|east|[NSEW]))?|dd", re.I)
_SPELLINGS = {
    "degC": re.compile(r"([°ºo]|deg(rees?)?)?[ _]?c|(deg(rees?)?[ _])?celsius", re.I),
    "degF": re.compile(r"([°ºo]|deg(rees?)?)?[ _]?f|(deg(rees?)?[ _])?fahrenheit", re.I),
}
_TEMPERATURE = re.compile(r"t_?(max|min|avg|mean|obs)|t[gnx]")
_HOTTEST_AIR = 60


def factor_between(written: str, wanted: str, span: Span) -> Fraction | None:
    """None where the file's unit cannot be read, or measures something else."""
    spelt = (
        next((name for name, form in _SPELLINGS.items() if form.fullmatch(own)), own)
        for own in (written, wanted)
    )
    try:
        source, target = (units.read_unit(own, span) for own in spelt)
    except ModelError:
        return None
    factor = units.factor(source, target)
    is_guess = units.doubtful_words(source / target) or units.exchanged_substances(source, target)
    return None if factor == 1 and is_guess else factor


def times(values: Floats, factor: Fraction) -> Floats:
    """Dividing by 100 is exact where multiplying by 0.01 is not."""
    return values if factor == 1 else values * float(factor.numerator) / float(factor.denominator)


def converted(
    values: Floats, sheet: Sheet, place: Place, written: str | None, wanted: str | None, span: Span
) -> Floats:
    sheet.account.facts["unit"] = written or "none is given"
    if not wanted:
        return values
    factor = factor_between(written, wanted, span) if written else None
    if factor is None:
        sheet.account.facts["unit"] += f"; taken in {{{wanted}}}"
        if written:
            sheet.note(
                place, f"The heading says {quoted(written)}, but the numbers are taken in {{{wanted}}}."
            )
    elif factor != 1:
        sheet.account.facts["unit"] += f"; converted to {{{wanted}}}"
        sheet.note(place, f"The numbers are converted from {{{written}}} to {{{wanted}}}.")
    return times(values, factor or Fraction(1))


def column_in_unit(
    values: Floats, table: Table, column: int, wanted: str | None, span: Span, scale: float | None = None
) -> Floats:
    """The numbers of a column, in the wanted unit. A `scale` multiplies them first, and overrides a (%)."""
    written = table.unit(column)
    if is_per_cent(written):
        if scale is None:
            table.sheet.account.facts["unit"] = "per cent, so 50 is 0.5"
            return np.where(bare_per_cents(table, column, values), values / 100, values)
        written = None
    values = converted(scaled(values, scale), table.sheet, table.heading_place(column), written, wanted, span)
    if scale is not None:
        table.sheet.account.facts["unit"] += f"; multiplied by {scale:g}"
    return values


def scaled(values: Floats, scale: float | None) -> Floats:
    return values if scale is None else times(values, Fraction(repr(scale)))


def is_per_cent(unit: str | None) -> bool:
    return _PER_CENT.fullmatch(unit or "") is not None


def bare_per_cents(table: Table, column: int, values: Floats) -> Mask:
    """Which cells under a heading of per cents lack the sign, and so have yet to be divided by 100."""
    is_bare = ~table.cells(column).where(lambda cell: shown(cell).endswith("%")) & ~np.isnan(values)
    largest, place = np.abs(values[is_bare]).max(initial=0), table.heading_place(column)
    if 0 < largest <= 1:
        raise TableError(
            f"This heading leaves the scale in doubt: {largest:g} could be {largest:g}% or "
            f"{100 * largest:g}%.",
            place,
            "Write the sign in each cell (90%), or write shares (0.9) and take the % out of the heading.",
        )
    if largest:
        table.sheet.note(place, f"The heading says %, so {largest:g} is read as {largest / 100:g}.")
    return is_bare


def note_unstated_scale(values: Floats, table: Table, column: int, names: Iterable[str]) -> None:
    """Weather archives store tenths of a degree and of a millimetre as whole numbers, and do not say so."""
    known, words = values[~np.isnan(values)], [key(without_unit(name)) for name in names]
    if table.unit(column) or not known.any() or (known != np.round(known)).any():
        return
    if any(map(_TEMPERATURE.fullmatch, words)) and np.abs(known).max() > _HOTTEST_AIR:
        doubt = "too large for °C: they may be tenths of a degree, or °F"
    elif "prcp" in words:
        doubt = "so they may be tenths of a millimetre"
    else:
        return
    table.sheet.note(
        table.heading_place(column),
        f"These are whole numbers with no unit, {doubt}. For tenths, add: scale 0.1. "
        "To keep them, add: scale 1",
    )


def in_unit_of_space(coordinates: Floats, table: Table, wanted: str | None, span: Span) -> Floats:
    """Rows of x and y, from the units in the table's headings."""
    found = coordinates.copy()
    for side, column in enumerate(coordinate_columns(table)):
        found[:, side] = times(found[:, side], _length_factor(table, column, wanted, span))
    return found


def _length_factor(table: Table, column: int, wanted: str | None, span: Span) -> Fraction:
    written, place = table.unit(column), table.heading_place(column)
    if not written:
        return Fraction(1)
    if _DEGREES.fullmatch(written):
        raise in_degrees(place)
    if wanted and (factor := factor_between(written, wanted, span)):
        return factor
    taken = (
        f"{{{wanted}}}"
        if wanted
        else "the unit of the spacing, which has none. Give it one, as in: spacing 10 {m}"
    )
    table.sheet.note(place, f"The heading says {quoted(written)}, but the coordinates are taken in {taken}.")
    return Fraction(1)
