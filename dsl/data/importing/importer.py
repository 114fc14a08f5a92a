"""From a user's table to the text of a model. What the table holds decides how it is read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from ....tables.cells import Sheet
from ....tables.demography.census import CensusOptions, read_census
from ....tables.demography.census_columns import is_census_header
from ....tables.demography.choosing import sheet_headed
from ....tables.demography.life_table import is_life_table_header, read_life_table
from ....tables.files import FilePath
from ....tables.matrices.projection import Part, assemble
from ....tables.matrices.read import account_for, read_matrices
from ....tables.matrices.selection import selected
from ....tables.sheets import read_sheets
from ...diagnostics import fault, listed
from ...inputs import Inputs
from ..readings import Reading
from .census_text import CensusModel
from .life_table_text import CENSUS_TIMES, leslie_model
from .matrix_text import is_large, with_arrows, with_tables
from .writing import Section, model_text

MATRICES, CENSUS, LIFE_TABLE = "matrices", "census records", "a life table"
_CHOICES = {
    "sets": ("years", "seasons"),
    "lost": ("dead", "omit"),
    "census": ("after", "before"),
    "births": ("each", "total"),
}
_ONLY_FOR = {
    "transpose": (MATRICES,),
    "sets": (MATRICES, CENSUS),
    **dict.fromkeys(("lost", "dead", "offspring"), (CENSUS,)),
    "births": (CENSUS, LIFE_TABLE),
    "census": (LIFE_TABLE,),
}


@dataclass(frozen=True)
class ImportOptions:
    """The options of `import`, and two that are not a user's.

    `unseen` is for a table that is used directly, so that nobody reads the comments. `one_file` is for where
    only text can be handed on, so that even a large matrix must be written as arrows.
    """

    sets: str | None = None
    sheet: str | None = None
    transpose: bool = False
    blanks_are_zero: bool = False
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    lost: str | None = None
    dead: Sequence[str] = ()
    offspring: Mapping[str, str] = field(default_factory=dict)
    census: str | None = None
    births: str | None = None
    unseen: bool = False
    one_file: bool = False


@dataclass(frozen=True)
class Imported:
    """`attached` holds the files that the text reads. `draws` bootstraps a census, given a count and seed."""

    kind: str
    text: str
    readings: list[Reading[None]]
    attached: dict[str, bytes] = field(default_factory=dict)
    draws: Callable[[int, int], tuple[list[str], list[list[float]]]] | None = None

    def added_to(self, inputs: Inputs) -> Inputs:
        return replace(inputs, attached=self.attached, readings=dict(enumerate(self.readings)))


def import_tables(
    paths: Sequence[FilePath],
    survival: Sequence[FilePath],
    reproduction: Sequence[FilePath],
    options: ImportOptions,
) -> Imported:
    """Whatever had to be assumed stands in the text as a `caution`."""
    if bool(paths) == bool(survival or reproduction) or bool(survival) != bool(reproduction):
        mend = "Give files of whole matrices, or else both --survival and --reproduction."
        raise fault("E605", "It is not clear which matrices to import.", None, mend)
    for name, choices in _CHOICES.items():
        if (value := getattr(options, name)) not in (None, *choices):
            raise fault(
                "E605", f"'{name}' cannot be '{value}'.", None, f"Choose {listed(choices, last='or')}."
            )
    files = [Path(path) for path in (*paths, *survival, *reproduction)]
    books = [read_sheets(path, options.sheet) for path in files]
    for sheets in books:
        for kind, is_header, read in (
            (CENSUS, is_census_header, _census),
            (LIFE_TABLE, is_life_table_header, _life_table),
        ):
            if sheet := sheet_headed(sheets, is_header):
                if len(files) > 1:
                    raise fault(
                        "E605",
                        f"{sheet.place} holds {kind}, which must be imported alone.",
                        None,
                        "Join the rows in one file.",
                    )
                _check_options(options, kind)
                sheet.account.parts_left_out += [
                    f"the sheet '{own.place.sheet}'" for own in sheets if own is not sheet
                ]
                return read(sheet, files, options)
    _check_options(options, MATRICES)
    parts: list[Part] = [
        "survival" if at < len(survival) else "sexual" for at in range(len(files) - len(paths))
    ]
    return _matrices(books, parts, files, options)


def _check_options(options: ImportOptions, kind: str) -> None:
    for own in fields(options):
        if getattr(options, own.name) and kind not in _ONLY_FOR.get(own.name, (kind,)):
            raise fault(
                "E605",
                f"This file holds {kind}, to which --{own.name} does not apply.",
                None,
                "Leave it out.",
            )
    if kind == CENSUS and options.sets == "seasons":
        raise fault("E605", "Census records are not imported as seasons.", None, "Leave out --sets.")


def _imported(
    kind: str,
    sheets: Sequence[Sheet],
    files: Sequence[Path],
    said: str,
    notes: Sequence[str],
    body: Sequence[Section],
) -> Imported:
    for file in files:
        # The model may be sent on, and the folders of this computer are no part of it.
        notes = [note.replace(str(file), file.name) for note in notes]
    text = model_text(
        files[0].stem, f"Imported from {listed(file.name for file in files)}. {said}", notes, body
    )
    return Imported(kind, text, [Reading("", sheet.place, sheet.account, None) for sheet in sheets])


def _matrices(
    books: Sequence[list[Sheet]], parts: Sequence[Part], files: Sequence[Path], options: ImportOptions
) -> Imported:
    found = [
        read_matrices(own, transpose=options.transpose, blanks_are_zero=options.blanks_are_zero)
        for own in books
    ]
    if parts:
        found = [selected(own, options.where) for own in found]
        parts = [part for part, own in zip(parts, found, strict=True) for _ in own]
    matrices = [matrix for own in found for matrix in own]
    matrices = matrices if parts else selected(matrices, options.where)
    sheets = [sheet for own in books for sheet in own]
    account_for(sheets, matrices)
    notes = [note for sheet in sheets for note in sheet.notes]
    seasonal = None if options.sets is None else options.sets == "seasons"
    projection = assemble(matrices, notes, parts=parts or None, seasonal=seasonal)
    if options.unseen:
        notes.insert(0, "Each column of the table is read as the stage that individuals come from.")
    said = f"Each {'row' if options.transpose else 'column'} is read as the stage that individuals come from."
    if options.one_file or not is_large(projection):
        return _imported(MATRICES, sheets, files, said, notes, with_arrows(projection))
    body, attached = with_tables(projection, files[0].stem)
    return replace(_imported(MATRICES, sheets, files, said, notes, body), attached=attached)


def _census(sheet: Sheet, files: Sequence[Path], options: ImportOptions) -> Imported:
    own = CensusOptions(
        options.where, options.lost, options.dead, options.offspring, options.blanks_are_zero, options.births
    )
    model = CensusModel(read_census(sheet, own), sheet)
    body = model.with_drawn_years() if options.sets else model.sections()
    said = f"It holds {sheet.account.facts['values']}."
    if not sheet.notes:
        said += " No individual went missing."
    return replace(
        _imported(CENSUS, [sheet], files, said, sheet.notes, body),
        draws=None if options.sets else model.draws,
    )


def _life_table(sheet: Sheet, files: Sequence[Path], options: ImportOptions) -> Imported:
    table = read_life_table(sheet, options.where, options.births, options.blanks_are_zero)
    notes = list(sheet.notes)
    if options.census is None:
        notes.append(
            f"{CENSUS_TIMES['after']} For one just before, import with --census before. "
            "That changes the stages, "
            "but not λ or R0."
        )
    said = f"It is a life table, with {sheet.account.facts['values']}."
    return _imported(LIFE_TABLE, [sheet], files, said, notes, leslie_model(table, options.census or "after"))
