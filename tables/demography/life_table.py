"""Life tables: survivorship and fecundity by age."""

import re
from dataclasses import dataclass

import numpy as np

from ..account import counted
from ..cells import Sheet, key, quoted, shown
from ..errors import TableError
from ..headers import header_matches, without_unit
from ..matrices.matrix import MAX_STAGES
from ..matrices.selection import Where, where_option
from ..missing import MissingValue
from ..numerals import readings
from ..rows import Floats, Row
from ..table import Table
from .choosing import chosen_rows

_AGE = (
    "age",
    "x",
    "age_x",
    "age_class",
    "age_years",
    "age_days",
    "age_weeks",
    "age_months",
    "edad",
    "alter",
    "idade",
)
_SURVIVORSHIP = ("lx", "l_x", "l(x)", "survivorship")
_COUNTS = (
    "nx",
    "n_x",
    "ax",
    "alive",
    "survivors",
    "number_alive",
    "n_alive",
    "n",
    "number",
    "count",
    "vivos",
)
_SURVIVAL = ("px", "p_x", "sx", "s_x", "survival", "supervivencia")
_MORTALITY = ("qx", "q_x", "mortality", "mortalidad")
_DEATHS = ("dx", "d_x", "deaths")
_PER_HEAD = ("mx", "m_x", "bx", "b_x", "fecundity", "fertility", "fecundidad", "fécondité")
_BIRTHS = ("fx", "f_x", "births", "offspring", "daughters", "eggs", "seeds")
_LIVING = (*_SURVIVORSHIP, *_COUNTS, *_SURVIVAL, *_MORTALITY, *_DEATHS)
_AGE_CLASS = re.compile(r"([\d.,]+) ?(?:(?:[-–]|to) ?[\d.,]+|(\+))?|(?:>=|≥) ?([\d.,]+)")
_AGE_UNITS = {
    "day": "d day dia",
    "week": "w wk week semana",
    "month": "mo month mes mese",
    "year": "y yr year ano",
}


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Entry x is for the age x × `width`, from birth. `alive` is lx on any scale, and `fecundity` mx.

    `open_survival` is that of a last class, such as 5+, which keeps its survivors.
    """

    width: float
    age_unit: str | None
    alive: Floats
    fecundity: Floats
    open_survival: float


def is_life_table_header(row: Row, _: Sheet) -> bool:
    def has(*names: str) -> bool:
        return header_matches(row, names) > 0

    return has(*_AGE) and (has(*_SURVIVORSHIP, "mx") or (has(*_LIVING) and has(*_PER_HEAD, *_BIRTHS)))


def read_life_table(sheet: Sheet, where: Where, births: str | None, blanks_are_zero: bool) -> LifeTable:
    """`births` is 'each' or 'total': what a column of births counts."""
    table = chosen_rows(sheet, (*_AGE, *_LIVING, *_PER_HEAD, *_BIRTHS), where)
    age = table.column(*_AGE)
    ages, is_open = _ages(table, age)
    table, ages = table.take(np.argsort(ages)), np.sort(ages)
    width = _width(table, age, ages)
    alive, last_survival, living = _alive(table, ages[0] == 0)
    last = int(np.flatnonzero(alive > 0).max(initial=-1))
    if last < 0:
        raise TableError("None is alive at any age.", table.heading_place(living), "Check this column.")
    fecundity, columns = _fecundity(
        table.take(np.arange(last + 1)), alive[: last + 1], ages[0] == 0, births, blanks_are_zero
    )
    table.account_for([*map(table.column, where), age, living, *columns])
    sheet.account.facts["time"] = (
        f"ages in {quoted(table.names[age])}, from {ages[0]:g} to {ages[-1]:g}, {width:g} apart"
    )
    sheet.account.facts["values"] = (
        f"survival from {quoted(table.names[living])} and fecundity from {quoted(table.names[columns[0]])}, "
        f"at {counted(len(ages), 'age')}"
    )
    open_survival = _open_survival(table, is_open, last_survival) if last == len(ages) - 1 else 0.0
    # Of the ages before the first row only the share that survives is known, so all who die do so at once.
    skipped = round(ages[0] / width)
    newborn = 1.0 if alive[0] < 1 else alive[0]
    if skipped:
        reach = (
            f"{alive[0]:g} of newborns reach it"
            if alive[0] < 1
            else "fecundity counts only the offspring that reach it"
        )
        sheet.note(
            table.place(0, age),
            f"The table starts at age {ages[0]:g}, so it is taken that {reach}. If not, add a row for age 0.",
        )
    before = [newborn, *[alive[0]] * (skipped - 1)][:skipped]
    return LifeTable(
        width,
        _age_unit(table, age),
        np.append(before, alive[: last + 1]),
        np.append(np.zeros(skipped), fecundity),
        open_survival,
    )


def _ages(table: Table, column: int) -> tuple[Floats, bool]:
    """The age at which each class starts, and whether the oldest has no end."""
    ages, open_ages = [], []
    for index, text in enumerate(table.texts(column)):
        parts = _AGE_CLASS.fullmatch(text)
        if not parts or not (found := readings(parts[1] or parts[3])):
            raise TableError(
                f"{quoted(text)} is not an age.",
                table.place(index, column),
                "Write 2, 2-3 or, for the last, 5+.",
            )
        ages.append(min(found.values()))
        open_ages += [ages[-1]] if parts[2] or parts[3] else []
        if ages[-1] in ages[:-1]:
            raise _repeated_age(table, column, ages.index(ages[-1]), index)
        if len(ages) > MAX_STAGES:
            raise _too_many_ages(table, column)
    return np.array(ages), max(ages) in open_ages


def _too_many_ages(table: Table, column: int) -> TableError:
    return TableError(
        f"The limit is {MAX_STAGES:,} ages, counted from 0.",
        table.heading_place(column),
        "Use wider classes.",
    )


def _repeated_age(table: Table, column: int, first: int, second: int) -> TableError:
    mend = "Keep one."
    for at, name in enumerate(table.names):
        is_label = key(without_unit(name)) not in map(key, (*_LIVING, *_PER_HEAD, *_BIRTHS))
        if name and is_label and table.rows[first].cell(at) != table.rows[second].cell(at):
            mend = f"Choose one table, as in: {where_option(name, shown(table.rows[first].cell(at)))}"
            break
    return TableError(
        f"This age is in row {table.rows.numbers[first]} too.", table.place(second, column), mend
    )


def _width(table: Table, column: int, ages: Floats) -> float:
    if len(ages) < 2:
        raise TableError(
            "A life table needs at least two ages.", table.place(0, column), "Add the other ages."
        )
    width = float(f"{ages[1] - ages[0]:.12g}")
    if ages[-1] / width > MAX_STAGES:
        raise _too_many_ages(table, column)
    if (
        is_off := ~np.isclose(ages / width, round(ages[0] / width) + np.arange(len(ages)), rtol=0, atol=1e-3)
    ).any():
        raise TableError(
            f"The ages do not go up from 0 in even steps of {width:g}, as those of a Leslie model do.",
            table.place(int(is_off.argmax()), column),
            "Give a row for every age, or merge rows into classes of one width, each named by the age at its "
            "start.",
        )
    return width


def _age_unit(table: Table, column: int) -> str | None:
    words = {
        word.removesuffix("s") for word in key(f"{table.names[column]} {table.unit(column) or ''}").split("_")
    }
    return next((unit for unit, names in _AGE_UNITS.items() if words & set(names.split())), None)


def _alive(table: Table, starts_at_birth: bool) -> tuple[Floats, float, int]:
    """lx on any scale, the last age's survival or NaN, and the column that lx came from."""
    found: dict[int, Floats] = {}
    last_survival = np.nan
    for names in (_SURVIVORSHIP, _COUNTS, _SURVIVAL, _MORTALITY, _DEATHS):
        if (column := table.find(*names)) is None:
            continue
        values = table.numbers(column, allow_missing=bool(found) or names in (_SURVIVAL, _MORTALITY))
        values = values / 100 if table.unit(column) == "%" and np.nanmax(values) > 1 else values
        falls_from_all = values[0] >= 1 and (np.diff(values) <= 0).all()
        if names is _SURVIVAL and falls_from_all and key(table.names[column]) not in ("px", "p_x"):
            if not found:
                table.sheet.note(
                    table.heading_place(column),
                    "This is read as the survivors from birth, lx. "
                    "If it is survival from one age to the next, call it px.",
                )
        elif names in (_SURVIVAL, _MORTALITY):
            survival = values if names is _SURVIVAL else 1 - values
            if not found:
                _check_shares(table, column, survival)
            values, last_survival = (
                np.append(1, np.cumprod(survival[:-1])),
                np.fmin(last_survival, survival[-1]),
            )
        elif names is _DEATHS:
            values = np.cumsum(values[::-1])[::-1]
            if not found:
                table.sheet.note(
                    table.heading_place(column),
                    "Survival is worked out from these deaths, as if every individual's was recorded.",
                )
        found[column] = values
    if not found:
        raise TableError(
            "No column says how many survive.",
            table.sheet.place.at(table.header.number),
            "Add one called lx, alive or px.",
        )
    (column, alive), *others = found.items()
    _check_falling(table, column, alive, starts_at_birth)
    for other, values in others:
        with np.errstate(all="ignore"):
            is_off = np.abs(values / values[0] - alive / alive[0]) > 0.02
        if is_off.any() and other != table.find("ax", *_DEATHS):
            table.sheet.note(
                table.place(int(is_off.argmax()), other),
                f"This does not agree with {quoted(table.names[column])}, which is what is used.",
            )
    return alive, last_survival, column


def _check_shares(table: Table, column: int, survival: Floats) -> None:
    is_wrong = (survival < 0) | (survival > 1) | np.append(np.isnan(survival[:-1]), False)
    if is_wrong.any():
        raise TableError(
            "A share from 0 to 1 is needed here.",
            table.place(int(is_wrong.argmax()), column),
            "Write, say, 0.8 or 80%.",
        )


def _check_falling(table: Table, column: int, alive: Floats, starts_at_birth: bool) -> None:
    if (is_wrong := np.append(False, np.diff(alive) > 0) | (alive < 0)).any():
        raise TableError(
            "The number alive cannot rise with age, or be negative.",
            table.place(int(is_wrong.argmax()), column),
            "If these are counts of a standing population, smooth them first. "
            "If they are survival from one age to the next, call the column px.",
        )
    if starts_at_birth and 0 < alive[0] < 1:
        raise TableError(
            f"Survivorship at birth is 1, not {alive[0]:g}.",
            table.place(0, column),
            "If this is survival from one age to the next, call the column px. "
            "Otherwise add a first row for birth.",
        )


def _fecundity(
    table: Table, alive: Floats, starts_at_birth: bool, births: str | None, blanks_are_zero: bool
) -> tuple[Floats, list[int]]:
    if (column := table.find(*_PER_HEAD, *_BIRTHS)) is None:
        mend = "Add a column called mx: the daughters born to each female of that age."
        raise TableError("This life table has no fecundity.", table.sheet.place.at(table.header.number), mend)
    try:
        values, columns = (
            np.nan_to_num(
                table.numbers(column, allow_missing=blanks_are_zero and _only_blanks(table, column))
            ),
            [column],
        )
    except MissingValue as error:
        error.mend = "Type the number. If all blanks and dashes mean 0, import with --blanks-are-zero."
        raise
    if (values < 0).any():
        raise TableError(
            "Fecundity cannot be negative.", table.place(int(values.argmin()), column), "Correct it."
        )
    counts = table.find(*_COUNTS)
    if births == "total":
        if counts is None:
            raise TableError(
                "Total births need the number alive at each age.",
                table.heading_place(column),
                "Add a column called alive.",
            )
        values, columns = values / np.maximum(table.numbers(counts), 1e-300), [column, counts]
    elif births is None and counts is not None and table.find(*_PER_HEAD) is None:
        table.sheet.note(
            table.heading_place(column),
            "These are read as the offspring of each individual. "
            "If they are of all those alive, import with --births total.",
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.diff(np.log(alive))
    if (
        len(hazard) > 2
        and hazard.min() > 0
        and np.allclose(values[:-1] / hazard, np.median(values[1:-1] / hazard[1:]), rtol=0.1)
        and values[0] > 0
    ):
        raise TableError(
            "This column is the death rate, as actuaries use mx.",
            table.heading_place(column),
            "Call it something else, and add fecundity as mx.",
        )
    if starts_at_birth and values[0] > 0:
        raise TableError(
            "Newborns breed here at age 0, in no time at all, which a model in steps cannot follow.",
            table.place(0, column),
            "If each row's births come at the end of its age class, move this column down a row, and make it "
            "the offspring of each that survived to then.",
        )
    return values, columns


def _only_blanks(table: Table, column: int) -> bool:
    return bool(
        (
            table.missing(column) == table.cells(column).where(lambda cell: cell in ("", "-", "–", "—", "."))
        ).all()
    )


def _open_survival(table: Table, is_open: bool, survival: float) -> float:
    place = table.sheet.place.at(int(table.rows.numbers[-1]))
    if is_open and 0 <= survival <= 1:
        return float(survival)
    if is_open:
        table.sheet.note(
            place,
            "Nothing gives the survival of this open class, so all die after one step in it. "
            "Give it in a column called px.",
        )
    elif survival > 0:
        table.sheet.note(
            place,
            "Some survive this age, but the table ends, so they are taken to die. "
            "To keep them in this class, write + after its age.",
        )
    return 0.0
