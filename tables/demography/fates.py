"""What became of each individual in census records, as they state it or as its next row shows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..account import some_of
from ..cells import is_error, is_missing, quoted
from ..errors import TableError
from ..numerals import is_entry
from ..rows import Integers, Mask
from ..table import YEAR, Table
from ..times import dates_in, holds_dates, times_across, years_in
from . import census_columns as c
from .tally import DEAD, UNKNOWN


@dataclass(frozen=True, eq=False)
class Fates:
    """The arrays have an entry for each row of `table`, which is of living individuals in a known stage.

    `is_lost` marks those with no fate that were never seen alive again. `columns` are those that were read.
    """

    table: Table
    stages: list[str]
    stage: Integers
    fate: Integers
    is_lost: Mask
    has_deaths: bool
    columns: list[int]
    years_apart: int | None = None
    # How many individuals joined the census in each stage after its start, where they are followed.
    newcomers: Integers | None = None


def stated_fates(table: Table, dead: Collection[str], years: Collection[str]) -> Fates:
    """From rows of a stage and its fate. `years` chooses among the censuses, unless it is empty."""
    when = table.find(*c.WHEN)
    if when is not None and years:
        table = table.having(when, years)
    columns = [table.column(*c.STAGE), table.column(*c.FATE)]
    stages, (stage, fate) = c.read_states(table, columns, dead)
    is_lost, is_pending = fate == UNKNOWN, np.zeros(len(fate), bool)
    if (survived := table.find(*c.SURVIVED)) is not None:
        said = c.read_deaths(table, survived)
        if (clash := ((said == DEAD) & (fate >= 0)) | ((said == 1) & (fate == DEAD))).any():
            place = table.place(int(clash.argmax()), survived)
            raise TableError("This row says both alive and dead.", place, "Correct it.")
        fate, is_lost = np.where(said == DEAD, DEAD, fate), is_lost & (said == UNKNOWN)
        columns.append(survived)
    if when is not None:
        _, censuses = census_levels(table, when)
        is_last = censuses == censuses.max()
        is_pending = is_last & (censuses.max() > 0) & is_lost[is_last].all()
    table.sheet.account.leave_out(table.rows.numbers[is_pending], "of the last census, with no fate yet")
    table.keep((stage >= 0) | is_pending, "with no living stage")
    kept = (stage >= 0) & ~is_pending
    return Fates(
        table.take(kept), stages, stage[kept], fate[kept], is_lost[kept], bool((fate == DEAD).any()), columns
    )


def followed_fates(table: Table, dead: Collection[str], years: Collection[str]) -> Fates:
    """From a row for each individual and census. `years` chooses the censuses at which transitions start."""
    if table.find(*c.WHEN) is None and (across := times_across(table)):
        table = table.stacked(*across)
    who, when = _tag_column(table), table.column(*c.WHEN)
    column = table.column(*c.STAGE, "status") if table.origins is None else len(table.names) - 1
    stages, [state] = c.read_states(table, [column], dead)
    places = [at for at in (table.find(*c.SITE), table.find(*c.PLOT)) if at is not None]
    columns = [who, when, column, *places]
    if (alive := table.find(*c.ALIVE)) is not None and alive != column:
        state = np.where(c.read_deaths(table, alive) == DEAD, DEAD, state)
        columns.append(alive)
    times = _times(table, when)
    censuses, census = np.unique(times, return_inverse=True)
    if len(censuses) < 2:
        raise TableError(
            "These records are all of one census.", table.heading_place(when), "Give at least two."
        )
    apart = int(np.diff(censuses).min())
    individual, order = _individuals(table, who, census, places)
    fate, is_last_seen, is_first_seen = _next_states(table, column, individual, order, times, state, apart)
    site = table.labels(places[0], allow_missing=True)[1] if places else np.zeros(len(times), int)
    is_visited = np.zeros((site.max() + 1, len(censuses) + 1), bool)
    is_visited[site, census] = True
    is_on_time = np.append(np.diff(censuses) == apart, False)
    has_next = (is_visited[site, census + 1] & is_on_time[census]) | (fate != UNKNOWN)
    is_start = (state >= 0) & table.matches(when, years) if years else state >= 0
    _describe_censuses(
        table, when, censuses, is_on_time, int((is_start & ~has_next & is_on_time[census]).sum())
    )
    kept, is_end = is_start & has_next, np.zeros(len(times), bool)
    is_end[order[1:]] = (kept & (fate != UNKNOWN))[order[:-1]]
    table.keep(kept | is_end, "that neither start nor end a transition that is used")
    is_new = is_first_seen & (census > is_visited.argmax(axis=1)[site])
    return Fates(
        table.take(kept),
        stages,
        state[kept],
        fate[kept],
        (is_last_seen & (fate == UNKNOWN))[kept],
        bool((state == DEAD).any()),
        columns,
        apart if _is_in_years(table, when) else None,
        np.bincount(state[is_new], minlength=len(stages)),
    )


def census_levels(table: Table, column: int) -> tuple[list[str], Integers]:
    """The censuses, in the order of time where they are numbers or dates, and each row's among them."""
    texts, which = table.labels(column, allow_missing=True)
    if all(map(is_entry, texts)) or holds_dates(table, column):
        times, which = np.unique(_times(table, column), return_inverse=True)
        return [str(time) for time in times], which
    return texts, which


def _tag_column(table: Table) -> int:
    """Of several that could name the individual, the first that does not just number the rows."""
    found = [at for name in c.INDIVIDUAL if (at := table.find(name)) is not None]
    repeating = (at for at in found[:-1] if len(table.labels(at, allow_missing=True)[0]) < len(table.rows))
    return next(repeating, found[-1]) if found else table.column(*c.INDIVIDUAL)


def _is_in_years(table: Table, column: int) -> bool:
    return column == table.find(*YEAR) or years_in(table, column) is not None or holds_dates(table, column)


def _times(table: Table, column: int) -> Integers:
    if holds_dates(table, column):
        years: Integers = dates_in(table, (column,)).dates.astype("datetime64[Y]").astype(int) + 1970
        return years
    found = years_in(table, column)
    return table.whole_numbers(column) if found is None else found


def _individuals(
    table: Table, who: int, census: Integers, places: Sequence[int]
) -> tuple[Integers, Integers]:
    """Each row's individual, and the order that sorts rows by individual and census.

    A tag that is in two places at once is numbered within its site, or else within its plot.
    """
    tags, individual = table.labels(who)
    if len(tags) == len(table.rows):
        mend = "Give each individual the same tag at every census, or add a column called fate."
        raise TableError("No individual has more than one row.", table.heading_place(who), mend)
    if untagged := [
        at for at, tag in enumerate(tags) if not tag.isdigit() and (is_missing(tag) or is_error(tag))
    ]:
        place = table.place(int(np.argmax(individual == untagged[0])), who)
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
        f"{quoted(table.rows[second].cell(who))} has another row for the same census, row "
        f"{table.rows.numbers[first]}.",
        table.place(second, who),
        "Keep one. "
        "For several censuses a year, number them in a column called census, and rename the others.",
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
            f"Records that are left out, as their site has no rows at the next census: {unvisited:,}. "
            "If all there died, add rows that say so.",
        )
