"""The table of field data in a file, and the rows of it that a user chooses."""

from collections.abc import Callable, Collection, Sequence

from ..cells import Sheet
from ..matrices.selection import SPECIES, Where, several_species
from ..rows import Row
from ..sheets import only_sheet
from ..table import Table

_SEARCHED_ROWS = 50


def sheet_headed(sheets: Sequence[Sheet], is_header: Callable[[Row, Sheet], bool]) -> Sheet | None:
    found = [
        sheet
        for sheet in sheets
        if any(is_header(row, sheet) for row in sheet.rows[:_SEARCHED_ROWS] if len(row.cells) < 300)
    ]
    return only_sheet(found) if found else None


def chosen_rows(sheet: Sheet, wanted: Collection[str], where: Where) -> Table:
    table = Table.of(sheet, wanted)
    columns = [table.column(name) for name in where]
    for column, values in zip(columns, where.values(), strict=True):
        table = table.having(column, values)
    taxon = table.find(*SPECIES)
    if taxon is not None and taxon not in columns and len(species := table.labels(taxon, True)[0]) > 1:
        raise several_species(table.names[taxon], species, sheet.place)
    return table
