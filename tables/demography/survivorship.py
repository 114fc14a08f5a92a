"""The survivorship of a life table, from whichever of its usual columns it has."""

from dataclasses import dataclass

import numpy as np

from ..cells import quoted
from ..errors import TableError
from ..rows import Floats
from ..table import Table

SURVIVORSHIP = ("lx", "l_x", "survivorship")
COUNTS = ("nx", "n_x", "alive", "survivors", "number_alive", "n_alive", "ax", "n", "number", "count", "vivos")
_PX = ("px", "p_x")
# Authors use these both for survival to the next age and for survivorship from birth.
_EITHER = ("sx", "s_x", "survival", "supervivencia")
_MORTALITY = ("qx", "q_x", "mortality", "mortalidad")
_DEATHS = ("dx", "d_x", "deaths")
_KINDS = (SURVIVORSHIP, COUNTS, _PX, _EITHER, _MORTALITY, _DEATHS)
LIVING = tuple(name for names in _KINDS for name in names)
# Tables are printed to two decimals, so columns that agree may differ by this much.
_ROUNDING = 0.02


@dataclass(frozen=True, eq=False)
class Survivorship:
    """`alive` is lx on any scale. `onward` is the survival of the last age, or NaN if nothing gives it."""

    column: int
    alive: Floats
    onward: float = np.nan


def read_survivorship(table: Table, starts_at_birth: bool) -> Survivorship:
    """From the most direct column. Any other that disagrees with it gets a note."""
    columns = [(names, column) for names in _KINDS if (column := table.find(*names)) is not None]
    if not columns:
        place = table.sheet.place.at(table.header.number)
        raise TableError("No column says how many survive.", place, "Add one called lx, alive or px.")
    used, *others = (_from_column(table, *own, is_used=own is columns[0]) for own in columns)
    _check_falling(table, used, starts_at_birth)
    # Deaths may stop short of the last, and for actuaries ax is the part of the interval that the dead lived.
    for other in (own for own in others if own.column not in (table.find("ax"), table.find(*_DEATHS))):
        with np.errstate(all="ignore"):
            is_off = np.abs(other.alive / other.alive[0] - used.alive / used.alive[0]) > _ROUNDING
        if is_off.any():
            table.sheet.note(
                table.place(int(is_off.argmax()), other.column),
                f"This does not agree with {quoted(table.names[used.column])}, which is what is used.",
            )
    onward = next((own.onward for own in (used, *others) if not np.isnan(own.onward)), np.nan)
    return Survivorship(used.column, used.alive, onward)


def _from_column(table: Table, names: tuple[str, ...], column: int, is_used: bool) -> Survivorship:
    def note(text: str) -> None:
        if is_used:
            table.sheet.note(table.heading_place(column), text)

    values = table.numbers(column, allow_missing=not is_used or names in (_PX, _EITHER, _MORTALITY))
    if table.unit(column) == "%" and (values > 1).any():
        values = values / 100
    if names is _DEATHS:
        note("Survival is worked out from these deaths, as if every individual's was recorded.")
        return Survivorship(column, np.cumsum(values[::-1])[::-1])
    is_falling = bool((np.diff(values) <= 0).all())
    if names is _EITHER and is_falling and values[0] >= 1:
        note("This is read as the survivors from birth. If it is survival to the next age, call it px.")
        return Survivorship(column, values)
    if names in (SURVIVORSHIP, COUNTS):
        return Survivorship(column, values)
    if names is _EITHER and is_falling:
        note("This is read as survival to the next age. If it is the survivors from birth, call it lx.")
    survival = 1 - values if names is _MORTALITY else values
    is_wrong = (survival < 0) | (survival > 1) | np.append(np.isnan(survival[:-1]), False)
    if is_used and is_wrong.any():
        place = table.place(int(is_wrong.argmax()), column)
        raise TableError("A share from 0 to 1 is needed here.", place, "Write, say, 0.8 or 80%.")
    return Survivorship(column, np.append(1, np.cumprod(survival[:-1])), survival[-1])


def _check_falling(table: Table, found: Survivorship, starts_at_birth: bool) -> None:
    alive = found.alive
    if (is_wrong := np.append(False, np.diff(alive) > 0) | (alive < 0)).any():
        raise TableError(
            "The number alive cannot rise with age, or be negative.",
            table.place(int(is_wrong.argmax()), found.column),
            "If these are counts of a standing population, smooth them first. "
            "If they are survival to the next age, call the column px.",
        )
    if alive[0] == 0:
        raise TableError("None is alive at any age.", table.place(0, found.column), "Check this column.")
    if starts_at_birth and alive[0] < 1:
        raise TableError(
            f"Survivorship at birth is 1, not {alive[0]:g}.",
            table.place(0, found.column),
            "If this is survival to the next age, call the column px. Otherwise add a first row for birth.",
        )
