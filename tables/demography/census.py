"""Census records: a row for each individual at each census, or rows of a stage and its fate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..account import counted
from ..cells import Sheet, key, quoted
from ..errors import TableError
from ..matrices.selection import Where
from ..rows import Floats, Integers
from . import census_columns as c
from .choosing import chosen_rows
from .fates import Fates, census_levels, followed_fates, stated_fates
from .offspring import checked_counts, offspring_columns, offspring_counts
from .tally import DEAD, UNKNOWN, Records


@dataclass(frozen=True)
class CensusOptions:
    """`lost` is 'dead' or 'omit'. `offspring` has columns, each with the stage that they enter or ''."""

    where: Where = field(default_factory=dict)
    lost: str | None = None
    dead: Sequence[str] = ()
    offspring: Mapping[str, str] = field(default_factory=dict)
    blanks_are_zero: bool = False
    births: str | None = None


@dataclass(frozen=True, eq=False)
class Census:
    """`groups` has, for the year, site and treatment, the names of its levels and each record's level."""

    records: Records
    groups: dict[str, tuple[list[str], Integers]]
    years_apart: int | None


def read_census(sheet: Sheet, options: CensusOptions) -> Census:
    """The sheet's notes say what was assumed, and what became of individuals that went missing."""
    fates = _fates(sheet, options)
    table = fates.table
    count, weight = _weights(fates)
    headings = {"year": c.WHEN, "site": (*c.SITE, *c.PLOT), "treatment": c.TREATMENT}
    grouping = {name: at for name, words in headings.items() if (at := table.find(*words)) is not None}
    used = [*fates.columns, *grouping.values(), *map(table.find, options.where), count]
    targets = offspring_columns(fates, options.offspring, used)
    offspring = offspring_counts(fates, targets, options.blanks_are_zero)
    if options.births == "each":
        offspring = {target: own * weight for target, own in offspring.items()}
    elif options.births is None and offspring and (weight != 1).any():
        sheet.note(
            table.heading_place(min(targets)),
            "These are read as the offspring of all the individuals in a row. "
            "If they are of each, import with --births each.",
        )
    _refuse_unknown_death(fates, offspring, options)
    records = Records(fates.stages, fates.stage, _with_lost(fates, weight, options.lost), weight, offspring)
    table.account_for([at for at in (*used, *targets) if at is not None])
    account = sheet.account
    # A row that only gives the fate of an earlier one is used too.
    account.rows_used = (
        len(sheet.rows) - sum(map(len, account.rows_left_out.values())) - len(account.heading_rows)
    )
    sightings = counted(int(weight.sum()), "record")
    account.facts["values"] = (
        f"{sightings} of an individual at a census, in {counted(len(fates.stages), 'stage')}"
    )
    groups = {
        name: census_levels(table, column) if name == "year" else table.labels(column, allow_missing=True)
        for name, column in grouping.items()
    }
    return Census(records, {name: own for name, own in groups.items() if len(own[0]) > 1}, fates.years_apart)


def _fates(sheet: Sheet, options: CensusOptions) -> Fates:
    # A chosen year still needs the rows of the next, so it is chosen after individuals are followed.
    of_time = [name for name in options.where if key(name) in map(key, c.WHEN)]
    where = {name: values for name, values in options.where.items() if name not in of_time}
    table = chosen_rows(sheet, (*c.STAGE, *c.FATE, *c.INDIVIDUAL, *c.WHEN), where)
    is_stated = table.find(*c.FATE) is not None and table.find(*c.STAGE) is not None
    for name in options.where:
        if key(name) in map(key, (*c.STAGE, *c.FATE, *c.SURVIVED)):
            message = f"To keep only some values of {quoted(name)} would drop the fates of the rest."
            raise TableError(message, sheet.place, "Choose by site, year, species or the like.")
        if is_stated:
            table.column(name)
    years = [year for name in of_time for year in options.where[name]]
    fates = (stated_fates if is_stated else followed_fates)(table, options.dead, years)
    if (fates.fate == UNKNOWN).all():
        message = "No individual is followed from one census to the next."
        raise TableError(message, sheet.place, "Give at least two censuses.")
    return fates


def _weights(fates: Fates) -> tuple[int | None, Floats]:
    """The column that says how many individuals each row stands for, if one does, and those numbers."""
    table = fates.table
    column, ones = table.find(*c.COUNT), np.ones(len(table.rows))
    if column is None or table.find(*c.INDIVIDUAL) is not None:
        return None, ones
    counts = checked_counts(table, column, table.whole_numbers(column).astype(float))
    if len(counts) > 3 and (np.diff(counts) == 1).all():
        table.sheet.note(
            table.heading_place(column),
            "This column is taken to number the rows, and not to count individuals.",
        )
        return None, ones
    return column, counts


def _with_lost(fates: Fates, weight: Floats, lost: str | None) -> Integers:
    """Where the records never say 'dead', going missing is how they show a death."""
    sheet, count = fates.table.sheet, int(weight[fates.is_lost].sum())
    are_dead = lost == "dead" or (lost is None and not fates.has_deaths)
    said = []
    if count:
        treated = "counted as dead" if are_dead else "left out of survival from their last census"
        said.append(f"Individuals that went missing for good: {count:,}. They are {treated}.")
    if count and lost is None and are_dead:
        said.append(
            "That is because the records never say 'dead'. To leave them out, import with --lost omit."
        )
    elif count and lost is None:
        said.append("To count them as dead, import with --lost dead.")
    if missed := int(weight[(fates.fate == UNKNOWN) & ~fates.is_lost].sum()):
        said.append(
            f"Individuals that lived on but have no stage at the next census: {missed:,}. "
            "They are left out of survival there."
        )
    if not fates.has_deaths and not (count and are_dead):
        said.append(
            "No individual dies in these records. If a word or code means death, name it with --dead."
        )
    sheet.account.facts["missing"] = " ".join(said) or "no individual went missing"
    if said:
        sheet.note(sheet.place, " ".join(said))
    return np.where(fates.is_lost & are_dead, DEAD, fates.fate)


def _refuse_unknown_death(fates: Fates, offspring: Mapping[int, Floats], options: CensusOptions) -> None:
    """A code such as D or 0, which individuals enter and never leave, may be death and not a stage."""
    if fates.has_deaths or options.lost:
        return
    for position, name in enumerate(fates.stages):
        is_here = fates.stage == position
        is_entered = (fates.fate[~is_here] == position).any()
        is_left = np.isin(fates.fate[is_here], (position, UNKNOWN), invert=True).any()
        breeds = any((own[is_here] > 0).any() for own in offspring.values())
        if is_entered and not is_left and not breeds and (len(name) <= 2 or not is_here.any()):
            raise TableError(
                f"The records never say 'dead', and no individual leaves {quoted(name)} or breeds in it.",
                fates.table.sheet.place,
                f'If that means death, import with --dead "{name}". '
                "If it is a stage, and the dead are those that "
                "went missing, import with --lost dead.",
            )
