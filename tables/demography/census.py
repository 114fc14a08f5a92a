"""Census records: a row for each individual at each census, or rows of a stage and its fate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..account import counted, some_of
from ..cells import Sheet, is_missing, key, quoted, shown
from ..errors import TableError
from ..headers import without_unit
from ..matrices.selection import Where
from ..numerals import is_entry
from ..rows import Floats, Integers, Mask
from ..table import YEAR, Table
from ..times import dates_in, holds_dates, times_across, years_in
from . import census_columns as c
from .choosing import chosen_rows
from .tally import DEAD, UNKNOWN, Records


@dataclass(frozen=True)
class CensusOptions:
    """`lost` is 'dead' or 'omit'. `offspring` gives each column of offspring, with the stage they enter or ''."""

    where: Where = field(default_factory=dict)
    lost: str | None = None
    dead: Sequence[str] = ()
    offspring: Mapping[str, str] = field(default_factory=dict)
    blanks_are_zero: bool = False


@dataclass(frozen=True, eq=False)
class Census:
    """`groups` has, for the year, site and treatment, the names of its levels and each record's level."""

    records: Records
    groups: dict[str, tuple[list[str], Integers]]
    years_apart: int | None


@dataclass(frozen=True, eq=False)
class _Fates:
    """For each row of `table`, which holds only living individuals of a known stage.

    `is_lost` marks those with no fate that were never seen alive again.
    """

    table: Table
    stages: list[str]
    stage: Integers
    fate: Integers
    is_lost: Mask
    has_deaths: bool
    columns: list[int]
    years_apart: int | None = None
    # How many individuals joined the census in each stage after its start.
    newcomers: Integers | None = None


def read_census(sheet: Sheet, options: CensusOptions) -> Census:
    """The sheet's notes say what was assumed, and what became of individuals that went missing."""
    table = chosen_rows(sheet, (*c.STAGE, *c.FATE, *c.INDIVIDUAL, *c.WHEN), options.where)
    if table.find(*c.FATE) is not None and table.find(*c.STAGE) is not None:
        fates = _stated_fates(table, options)
    else:
        fates = _followed_fates(table, options)
    table = fates.table
    if not table.rows:
        raise TableError(
            "No individual is followed from one census to the next.",
            sheet.place,
            "Give at least two censuses.",
        )
    count = table.find(*c.COUNT) if fates.newcomers is None else None
    weight = (
        np.ones(len(table.rows))
        if count is None
        else _amounts(table, count, table.whole_numbers(count).astype(float))
    )
    grouping = {
        name: at
        for name, words in (("year", c.WHEN), ("site", (*c.SITE, *c.PLOT)), ("treatment", c.TREATMENT))
        if (at := table.find(*words)) is not None
    }
    used = [*fates.columns, *grouping.values(), *(table.find(name) for name in options.where), count]
    targets = _offspring_columns(fates, options, used)
    offspring = _offspring(fates, targets, options.blanks_are_zero)
    _refuse_unknown_death(fates, offspring, options)
    records = Records(fates.stages, fates.stage, _with_lost(fates, weight, options.lost), weight, offspring)
    rows_used = len(sheet.rows) - sum(map(len, sheet.account.rows_left_out.values())) - table.heading_rows
    table.account_for([at for at in (*used, *targets) if at is not None])
    sheet.account.rows_used = rows_used
    sheet.account.facts["values"] = (
        f"{int(weight.sum()):,} records of an individual at a census, in {counted(len(fates.stages), 'stage')}"
    )
    groups = {name: _levels(table, column, name) for name, column in grouping.items()}
    return Census(records, {name: own for name, own in groups.items() if len(own[0]) > 1}, fates.years_apart)


def _stated_fates(table: Table, options: CensusOptions) -> _Fates:
    columns = [table.column(*c.STAGE), table.column(*c.FATE)]
    stages, (stage, fate) = c.read_states(table, columns, options.dead)
    is_lost = fate == UNKNOWN
    if (survived := table.find(*c.SURVIVED)) is not None:
        said = c.read_deaths(table, survived)
        if (clash := ((said == DEAD) & (fate >= 0)) | ((said == 1) & (fate == DEAD))).any():
            raise TableError(
                "This row says both alive and dead.",
                table.place(int(clash.argmax()), survived),
                "Correct it.",
            )
        fate, is_lost = np.where(said == DEAD, DEAD, fate), is_lost & (said == UNKNOWN)
        columns.append(survived)
    kept = stage >= 0
    if (when := table.find(*c.WHEN)) is not None:
        # The last census may be listed too, with no fates yet.
        _, censuses = _levels(table, when, "year")
        is_pending = (censuses == censuses.max()) & (censuses.max() > 0)
        if (fate[is_pending] == UNKNOWN).all():
            table, stage, fate, is_lost, kept = (
                table.keep(~is_pending, "of the last census, which have no fate yet"),
                *(own[~is_pending] for own in (stage, fate, is_lost, kept)),
            )
    table = table.keep(kept, "with no living stage")
    return _Fates(table, stages, stage[kept], fate[kept], is_lost[kept], bool((fate == DEAD).any()), columns)


def _followed_fates(table: Table, options: CensusOptions) -> _Fates:
    if table.find(*c.WHEN) is None and (across := times_across(table)):
        table = table.stacked(*across)
    who, when = table.column(*c.INDIVIDUAL), table.column(*c.WHEN)
    column = table.column(*c.STAGE, "status") if table.origins is None else len(table.names) - 1
    stages, [state] = c.read_states(table, [column], options.dead)
    columns = [who, when, column]
    if (alive := table.find(*c.ALIVE)) not in (None, column):
        assert alive is not None
        state = np.where(c.read_deaths(table, alive) == DEAD, DEAD, state)
        columns.append(alive)
    times = _times(table, when)
    censuses, census = np.unique(times, return_inverse=True)
    if len(censuses) < 2:
        raise TableError(
            "These records are all of one census.", table.heading_place(when), "Give at least two."
        )
    apart = int(np.diff(censuses).min())
    places = [at for at in (table.find(*c.SITE), table.find(*c.PLOT)) if at is not None]
    individual, order = _individuals(table, who, census, places)
    fate, is_last_seen, is_first_seen = _next_states(table, column, individual, order, times, state, apart)
    site = table.labels(places[0], allow_missing=True)[1] if places else np.zeros(len(times), int)
    is_visited = np.zeros((site.max() + 1, len(censuses) + 1), bool)
    is_visited[site, census] = True
    is_on_time = np.append(np.diff(censuses) == apart, False)
    has_next = (is_visited[site, census + 1] & is_on_time[census]) | (fate != UNKNOWN)
    _describe_censuses(
        table, when, censuses, is_on_time, int(((state >= 0) & ~has_next & is_on_time[census]).sum())
    )
    is_fate = np.zeros(len(times), bool)
    is_fate[order[1:]] = ((fate != UNKNOWN) & (state >= 0))[order[:-1]]
    kept = (state >= 0) & has_next
    table.keep(kept | is_fate, "that neither start nor end a transition")
    is_new = is_first_seen & (census > is_visited.argmax(axis=1)[site])
    return _Fates(
        table.take(kept),
        stages,
        state[kept],
        fate[kept],
        (is_last_seen & (fate == UNKNOWN))[kept],
        bool((state == DEAD).any()),
        [*columns, *places],
        apart if _is_in_years(table, when) else None,
        np.bincount(state[is_new], minlength=len(stages)),
    )


def _is_in_years(table: Table, column: int) -> bool:
    return column == table.find(*YEAR) or years_in(table, column) is not None or holds_dates(table, column)


def _times(table: Table, column: int) -> Integers:
    if holds_dates(table, column):
        years: Integers = dates_in(table, (column,)).dates.astype("datetime64[Y]").astype(int) + 1970
        return years
    found = years_in(table, column)
    return table.whole_numbers(column) if found is None else found


def _levels(table: Table, column: int, name: str) -> tuple[list[str], Integers]:
    texts, which = table.labels(column, allow_missing=True)
    if name == "year" and (all(map(is_entry, texts)) or holds_dates(table, column)):
        times, which = np.unique(_times(table, column), return_inverse=True)
        return [str(time) for time in times], which
    return [text or "blank" for text in texts], which


def _individuals(
    table: Table, who: int, census: Integers, places: Sequence[int]
) -> tuple[Integers, Integers]:
    """Each row's individual, and the order that sorts rows by individual and census.

    A tag that is in two places at once is numbered within its site, or else within its plot.
    """
    tags, individual = table.labels(who)
    for position in (at for at, tag in enumerate(tags) if len(tag) < 5 and is_missing(tag)):
        place = table.place(int(np.argmax(individual == position)), who)
        raise TableError(
            "This row does not say which individual it is of.", place, "Fill it in, or delete the row."
        )
    for place_column in (None, *places):
        if place_column is not None:
            within = individual * len(table.rows) + table.labels(place_column, allow_missing=True)[1]
            individual = np.unique(within, return_inverse=True)[1]
        slots = individual * (census.max() + 1) + census
        order = np.argsort(slots, kind="stable")
        if not len(repeats := np.flatnonzero(np.diff(slots[order]) == 0)):
            return individual, order
    first, second = map(int, order[repeats[0] : repeats[0] + 2])
    raise TableError(
        f"{quoted(table.rows[second].cell(who))} has another row for the same census, row {table.rows.numbers[first]}.",
        table.place(second, who),
        "Keep one. For several censuses a year, number them in a column called census, and rename the others.",
    )


def _next_states(
    table: Table,
    column: int,
    individual: Integers,
    order: Integers,
    times: Integers,
    state: Integers,
    apart: int,
) -> tuple[Integers, Mask, Mask]:
    """Each row's state at the next census, and whether it is the last and the first sight of it alive."""
    here, following = order[:-1], order[1:]
    is_next = (individual[here] == individual[following]) & (times[following] - times[here] == apart)
    fate = np.full(len(order), UNKNOWN)
    fate[here[is_next]] = state[following[is_next]]
    living = order[state[order] >= 0]
    changes = individual[living[1:]] != individual[living[:-1]]
    is_last, is_first = np.zeros((2, len(order)), bool)
    is_last[living], is_first[living] = (
        np.append(changes, True)[: len(living)],
        np.append(True, changes)[: len(living)],
    )
    last_alive = np.full(individual.max() + 1, times.min() - 1)
    last_alive[individual[is_last]] = times[is_last]
    if (is_early := (state == DEAD) & (times < last_alive[individual])).any():
        raise TableError(
            f"This individual is dead here, but alive in {last_alive[individual[is_early.argmax()]]}.",
            table.place(int(is_early.argmax()), column),
            "Write 'missing' or 'dormant' here or, if its tag was used again, give the second a new one.",
        )
    return fate, is_last, is_first


def _describe_censuses(table: Table, when: int, censuses: Integers, is_on_time: Mask, unvisited: int) -> None:
    sheet, place = table.sheet, table.heading_place(when)
    sheet.account.facts["time"] = (
        f"{len(censuses)} censuses in {quoted(table.names[when])}, from {censuses[0]} to {censuses[-1]}"
    )
    if late := [f"{censuses[at]} to {censuses[at + 1]}" for at in np.flatnonzero(~is_on_time[:-1])]:
        sheet.note(
            place, f"Some censuses are further apart than the rest, and are left out: {some_of(late)}."
        )
    if unvisited:
        sheet.note(
            place,
            f"{counted(unvisited, 'record')} are left out, as their site has no rows at the next census. If all "
            "there died, add rows that say so.",
        )


def _with_lost(fates: _Fates, weight: Floats, lost: str | None) -> Integers:
    """Where the records never say 'dead', going missing is how they show a death."""
    sheet, count = fates.table.sheet, int(weight[fates.is_lost].sum())
    are_dead = lost == "dead" or (lost is None and not fates.has_deaths)
    said = []
    if count and are_dead:
        cause = (
            "" if lost else ", since the records never say 'dead'. To leave them out, import with --lost omit"
        )
        said.append(f"{counted(count, 'individual')} went missing for good, and are counted as dead{cause}.")
    elif count:
        choice = "" if lost else " To count them as dead, import with --lost dead."
        said.append(
            f"{counted(count, 'individual')} went missing for good, and are left out of survival at that census.{choice}"
        )
    if missed := int(weight[(fates.fate == UNKNOWN) & ~fates.is_lost].sum()):
        said.append(
            f"{counted(missed, 'individual')} lived on but have no stage at the next census, and are left out of survival there."
        )
    if not fates.has_deaths and not (count and are_dead):
        said.append(
            "No individual dies in these records. If a word or code means death, name it with --dead."
        )
    sheet.account.facts["missing"] = " ".join(said) or "no individual went missing"
    if said:
        sheet.note(sheet.place, " ".join(said))
    return np.where(fates.is_lost & are_dead, DEAD, fates.fate)


def _refuse_unknown_death(fates: _Fates, offspring: Mapping[int, Floats], options: CensusOptions) -> None:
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
                f'If that means death, import with --dead "{name}". If it is a stage, and the dead are those that '
                "went missing, import with --lost dead.",
            )


def _amounts(table: Table, column: int, values: Floats) -> Floats:
    if (values < 0).any():
        index = int((values < 0).argmax())
        raise TableError(
            f"{shown(values[index])} is negative, and no count can be.",
            table.place(index, column),
            "Correct it.",
        )
    return values


def _offspring_columns(fates: _Fates, options: CensusOptions, used: Sequence[int | None]) -> dict[int, int]:
    """Each column of offspring, with the stage that they enter."""
    table, stages = fates.table, fates.stages
    spare = [at for at, name in enumerate(table.names) if name and at not in used]
    asked = {table.column(name): stage for name, stage in options.offspring.items()}
    named = {at: "" for at in spare if c.stage_named(stages, without_unit(table.names[at])) is not None}
    usual = table.find(*c.OFFSPRING)
    chosen = asked or named or ({} if usual is None else {usual: ""})
    targets = {}
    for column, stage in chosen.items():
        target = c.stage_named(stages, stage or without_unit(table.names[column]))
        if target is None and stage:
            raise TableError(
                f"The records have no stage {quoted(stage)}.",
                table.sheet.place,
                f"They have {some_of(stages)}.",
            )
        if target is None:
            target = _first_stage(fates)
            table.sheet.note(
                table.heading_place(column),
                f"Each of these offspring is taken to be alive, and in the stage {quoted(stages[target])}, at the next "
                f'census. For another stage, import with --offspring "{table.names[column]}=STAGE". If some die '
                "before then, multiply the fecundities by their survival.",
            )
        targets[column] = target
    others = [
        at for at in spare if at not in chosen and key(without_unit(table.names[at])) in map(key, c.OFFSPRING)
    ]
    if not chosen:
        choice = (
            f" If a column counts offspring, name it with --offspring: there are {some_of(table.names[at] for at in spare)}."
            if spare
            else ""
        )
        table.sheet.note(
            table.sheet.place,
            f"No offspring were counted, so the model has no reproduction, and its λ is that of survival alone.{choice}",
        )
    elif others and not asked:
        table.sheet.note(
            table.heading_place(others[0]),
            "This column is not used. Choose the columns of offspring with --offspring.",
        )
    return targets


def _first_stage(fates: _Fates) -> int:
    """That in which most newcomers appear or, failing that, the first that no other stage leads to."""
    if fates.newcomers is not None and fates.newcomers.any():
        return int(fates.newcomers.argmax())
    arrivals = fates.fate[(fates.fate >= 0) & (fates.fate != fates.stage)]
    return int(np.argmin(np.bincount(arrivals, minlength=len(fates.stages)) > 0))


def _offspring(fates: _Fates, targets: Mapping[int, int], blanks_are_zero: bool) -> dict[int, Floats]:
    table, found = fates.table, dict[int, Floats]()
    for column, target in targets.items():
        values = _amounts(table, column, table.numbers(column, allow_missing=True))
        if blanks_are_zero:
            values[table.cells(column).where(lambda cell: cell in ("", "-", "."))] = 0
        is_uncounted = np.isnan(values)
        breeding = np.bincount(fates.stage, np.nan_to_num(values), len(fates.stages)) > 0
        if count := int((is_uncounted & breeding[fates.stage]).sum()):
            table.sheet.note(
                table.heading_place(column),
                f"{counted(count, 'record')} of breeding stages have no number here, and are left out of fecundity. "
                "If a blank means none, import with --blanks-are-zero.",
            )
        found[target] = found.get(target, 0) + values
    return found
