"""The offspring that census records count, and the stages that those enter."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..account import some_of
from ..cells import DASHES, key, quoted, shown
from ..errors import TableError
from ..headers import without_unit
from ..rows import Floats
from ..table import Table
from . import census_columns as c
from .fates import Fates


def checked_counts(table: Table, column: int, values: Floats) -> Floats:
    if (values < 0).any():
        index = int((values < 0).argmax())
        raise TableError(
            f"{shown(values[index])} is negative, and no count can be.",
            table.place(index, column),
            "Correct it.",
        )
    return values


def offspring_columns(fates: Fates, wanted: Mapping[str, str], used: Sequence[int | None]) -> dict[int, int]:
    """Each column of offspring, with the stage that they enter. `wanted` is the user's choice of both."""
    table, stages = fates.table, fates.stages
    spare = [at for at, name in enumerate(table.names) if name and at not in used]
    asked = {table.column(name): stage for name, stage in wanted.items()}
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
                f"Each of these offspring is taken to be alive, and in the stage {quoted(stages[target])}, "
                "at the next "
                f'census. For another stage, import with --offspring "{table.names[column]}=STAGE". '
                "If some die "
                "before then, multiply the fecundities by their survival.",
            )
        targets[column] = target
    others = [
        at for at in spare if at not in chosen and key(without_unit(table.names[at])) in map(key, c.OFFSPRING)
    ]
    if not chosen:
        choice = (
            " If a column counts offspring, name it with --offspring: there are "
            f"{some_of(table.names[at] for at in spare)}."
            if spare
            else ""
        )
        table.sheet.note(
            table.sheet.place,
            "No offspring were counted, so the model has no reproduction, and its λ is that of survival "
            f"alone.{choice}",
        )
    elif others and not asked:
        table.sheet.note(
            table.heading_place(others[0]),
            "This column is not used. Choose the columns of offspring with --offspring.",
        )
    return targets


def _first_stage(fates: Fates) -> int:
    """That in which most newcomers appear or, failing that, the first that no other stage leads to."""
    if fates.newcomers is not None and fates.newcomers.any():
        return int(fates.newcomers.argmax())
    arrivals = fates.fate[(fates.fate >= 0) & (fates.fate != fates.stage)]
    return int(np.argmin(np.bincount(arrivals, minlength=len(fates.stages)) > 0))


def offspring_counts(fates: Fates, targets: Mapping[int, int], blanks_are_zero: bool) -> dict[int, Floats]:
    """For each stage that offspring enter, how many each record had, or NaN where they were not counted."""
    table, found = fates.table, dict[int, Floats]()
    for column, target in targets.items():
        values = checked_counts(table, column, table.numbers(column, allow_missing=True))
        if blanks_are_zero:
            values[table.cells(column).where(lambda cell: cell in DASHES)] = 0
        is_uncounted = np.isnan(values)
        breeding = np.bincount(fates.stage, np.nan_to_num(values), len(fates.stages)) > 0
        if count := int((is_uncounted & breeding[fates.stage]).sum()):
            table.sheet.note(
                table.heading_place(column),
                "Records of breeding stages that have no number here, and are left out of fecundity: "
                f"{count:,}. "
                "If a blank means none, import with --blanks-are-zero.",
            )
        found[target] = found.get(target, 0) + values
    return found
