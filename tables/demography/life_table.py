"""Life tables: survivorship and fecundity by age."""

import re
from dataclasses import dataclass

import numpy as np

from ..account import counted
from ..cells import DASHES, Sheet, key, quoted, shown
from ..errors import Place, TableError
from ..headers import header_matches, without_unit
from ..matrices.matrix import MAX_STAGES
from ..matrices.selection import Where, where_option
from ..missing import MissingValue
from ..numerals import readings
from ..rows import Floats, Row
from ..table import Table
from .choosing import chosen_rows
from .survivorship import COUNTS, LIVING, SURVIVORSHIP, read_survivorship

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
_PER_HEAD = ("mx", "m_x", "bx", "b_x", "fecundity", "fertility", "fecundidad", "fécondité")
_BIRTHS = ("fx", "f_x", "births", "offspring", "daughters", "eggs", "seeds")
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

    return has(*_AGE) and (has(*SURVIVORSHIP, "mx") or (has(*LIVING) and has(*_PER_HEAD, *_BIRTHS)))


def read_life_table(sheet: Sheet, where: Where, births: str | None, blanks_are_zero: bool) -> LifeTable:
    """`births` is 'each' or 'total': what a column of births counts."""
    table = chosen_rows(sheet, (*_AGE, *LIVING, *_PER_HEAD, *_BIRTHS), where)
    age = table.column(*_AGE)
    ages, is_open = _ages(table, age)
    table, ages = table.take(np.argsort(ages)), np.sort(ages)
    width = _width(table, age, ages)
    survivorship = read_survivorship(table, starts_at_birth=ages[0] == 0)
    alive = survivorship.alive[survivorship.alive > 0]
    if (column := table.find(*_PER_HEAD, *_BIRTHS)) is None:
        mend = "Add a column called mx: the daughters born to each female of that age."
        raise TableError("This life table has no fecundity.", sheet.place.at(table.header.number), mend)
    fecundity = _fecundity(table.take(np.arange(len(alive))), column, births, blanks_are_zero)
    if ages[0] == 0 and fecundity[0] > 0:
        _refuse_births_at_birth(table, column, fecundity, alive)
    counts = [table.column(*COUNTS)] if births == "total" else []
    table.account_for([*map(table.column, where), age, survivorship.column, column, *counts])
    headings = [quoted(table.names[at]) for at in (age, survivorship.column, column)]
    sheet.account.facts["time"] = f"ages in {headings[0]}, from {ages[0]:g} to {ages[-1]:g}, {width:g} apart"
    sheet.account.facts["values"] = (
        f"survival from {headings[1]} and fecundity from {headings[2]}, at {counted(len(ages), 'age')}"
    )
    onward = _open_survival(table, is_open, survivorship.onward) if len(alive) == len(ages) else 0.0
    if skipped := round(ages[0] / width):
        alive = np.append(_before_first_age(table.place(0, age), sheet, alive[0], skipped), alive)
    return LifeTable(width, _age_unit(table, age), alive, np.append(np.zeros(skipped), fecundity), onward)


def _before_first_age(place: Place, sheet: Sheet, first: float, skipped: int) -> Floats:
    """Only the share that reaches the first row is known, so all who die before it do so at once."""
    taken = (
        f"{first:g} of newborns reach it"
        if first < 1
        else "fecundity counts only the offspring that reach it"
    )
    sheet.note(
        place, f"The table starts at this age, so it is taken that {taken}. If not, add a row for age 0."
    )
    return np.append(max(first, 1), np.full(skipped - 1, first))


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
        is_label = key(without_unit(name)) not in map(key, (*LIVING, *_PER_HEAD, *_BIRTHS))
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


def _fecundity(table: Table, column: int, births: str | None, blanks_are_zero: bool) -> Floats:
    is_zero = table.cells(column).where(lambda cell: blanks_are_zero and cell in DASHES)
    values = np.zeros(len(table.rows))
    try:
        values[~is_zero] = table.take(~is_zero).numbers(column)
    except MissingValue as error:
        error.mend = "Type the number. If all blanks and dashes mean 0, import with --blanks-are-zero."
        raise
    if (values < 0).any():
        raise TableError(
            "Fecundity cannot be negative.", table.place(int(values.argmin()), column), "Correct it."
        )
    counts, place = table.find(*COUNTS), table.heading_place(column)
    if births == "total":
        if counts is None:
            raise TableError(
                "Total births need the number alive at each age.", place, "Add a column called alive."
            )
        return values / np.maximum(table.numbers(counts), 1e-300)
    if births is None and counts is not None and table.find(*_PER_HEAD) is None:
        table.sheet.note(
            place,
            "These are read as the offspring of each individual. "
            "If they are of all those alive, import with --births total.",
        )
    return values


def _refuse_births_at_birth(table: Table, column: int, fecundity: Floats, alive: Floats) -> None:
    hazard = -np.diff(np.log(alive))
    if len(hazard) > 2 and hazard.min() > 0:
        ratios = fecundity[:-1] / hazard
        if np.allclose(ratios, np.median(ratios), rtol=0.1):
            mend = "Call it something else, and add fecundity as mx."
            raise TableError(
                "This column is the death rate, as actuaries use mx.", table.heading_place(column), mend
            )
    raise TableError(
        "Newborns breed here at age 0, in no time at all, which a model in steps cannot follow.",
        table.place(0, column),
        "If each row's births come at the end of its age class, move this column down a row, and make it "
        "the offspring of each that survived to then.",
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
