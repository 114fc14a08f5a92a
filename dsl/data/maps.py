"""Maps of numbers, levels and fields, laid over the cells of the space."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...tables.cells import key
from ...tables.errors import TableError
from ...tables.headers import header_matches
from ...tables.interpolation import interpolate, nearest
from ...tables.maps import Grid, Points, is_esri_grid, map_among, names_coordinates
from ...tables.numerals import is_number
from ..ir.program import Space
from ..spec import Axis
from ..syntax import tree as s
from .labelled import headings_of
from .levels import finder, positions_of
from .request import Request
from .source import DataFile, unit_factor
from .values import Array, MapValues


def cell_centres(space: Space) -> Array:
    """Rows of x and y. The first cell is at 0, 0, and every second row of hexagons is shifted."""
    row, column = np.divmod(np.arange(space.cells), space.columns)
    if space.kind == "hexagons":
        return space.spacing * np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2])
    return np.asarray(np.column_stack([column, row]) * space.spacing, dtype=float)


def within(space: Space, samples: Array) -> NDArray[np.bool_]:
    """Which samples lie in the space, or no further than a cell's width from its outermost centres."""
    corner = cell_centres(space).max(axis=0)
    inside = (samples >= -space.spacing) & (samples <= corner + space.spacing * (1 + 1e-9))
    return np.asarray(inside.all(axis=1))


def is_map(request: Request, file: DataFile, space: Space | None) -> bool:
    rows = [row for sheet in file.sheets for row in sheet.rows[:50]]
    if space is None or space.patches:
        if any(map(is_esri_grid, file.sheets)):
            raise file.fault("A map needs a space of cells.", "Add a line such as: space squares 100 x 100")
        return False
    if any(map(is_esri_grid, file.sheets)) or any(names_coordinates(row, space.rows) for row in rows):
        return True
    levels = [level for own in request.keys for level in request.axis(own).levels if not is_number(level)]
    headings = [*headings_of(request, file), *levels]
    # A title that is just the name does not make a grid a table.
    wide = max(len(row.filled) for row in rows) > 1
    return not any(header_matches(row, headings) for row in rows if len(row.filled) > wide)


def map_values(request: Request, file: DataFile, space: Space) -> MapValues:
    name, definition, keys, factor = request.name, request.definition, request.keys, request.factor
    if len(definition.only) < len(keys):
        first, second = [*request.axis(keys[0]).levels, "…"][:2]
        raise file.fault(
            f"One map cannot say how '{name}' is shared among its classes.",
            f"Declare 'data survey from …', then write {name}[{keys[0]}] = [{first}: survey, {second}: …].",
        )
    if definition.kind == "parameter" and definition.previous is None:
        raise file.fault("A parameter is the same in every cell.", f"For a map, write: data {name} from …")
    found = _read(file, space, name)
    if factor is None:
        values = _numbers(space, definition, file, found)
        holding = f"The map of '{name}' is held at its mean."
        return MapValues(values, definition.unit, None, float(values.mean()), holding)
    positions = _levels(space, file, found, factor)
    commonest = int(np.bincount(positions).argmax())
    holding = f"'{name}' is held at its commonest level, {factor.levels[commonest]}."
    return MapValues(positions.astype(float), None, factor, commonest, holding)


def map_of_fields(file: DataFile, space: Space) -> Array:
    """Cells with the same label are one field. Scattered points give each cell the label of the nearest."""
    found = _read(file, space, "field")
    labels = found.texts() if isinstance(found, Grid) else found.table.texts(found.column)
    numbers: dict[str, int] = {}
    fields = np.array([numbers.setdefault(label.casefold(), len(numbers)) for label in labels], float)
    return fields if isinstance(found, Grid) else fields[_nearest(space, file, found)]


def _read(file: DataFile, space: Space, name: str) -> Grid | Points:
    column = dict(file.expr.options).get("column")
    found = map_among(file.sheets, space.columns, space.rows, name, column, file.filtered)
    if isinstance(found, Points):
        file.option("column")
    elif (
        found.cell_size
        and space.unit == "m"
        and not math.isclose(found.cell_size, space.spacing, rel_tol=1e-3)
    ):
        found.sheet.note(
            found.sheet.place,
            f"Its cellsize is {found.cell_size:g} and the space's spacing {space.spacing:g} m. "
            "Each cell of the grid is taken for one cell of the space.",
        )
    return found


def _numbers(space: Space, definition: s.Definition, file: DataFile, found: Grid | Points) -> Array:
    if isinstance(found, Grid):
        return np.array(found.numbers(file.number("missing")))
    scale = unit_factor(found.table, found.column, definition.unit, definition.span)
    values = np.array(found.table.numbers(found.column)) * float(scale)
    return interpolate(_samples(space, file, found), values, cell_centres(space))


def _levels(space: Space, file: DataFile, found: Grid | Points, factor: Axis) -> NDArray[np.intp]:
    if isinstance(found, Grid):
        texts, place, sheet = found.texts(file.option("missing")), found.place, found.sheet
    else:
        table = found.table
        texts, place, sheet = (
            table.texts(found.column),
            partial(table.place, column=found.column),
            table.sheet,
        )
    codes = {str(number): level for number, level in enumerate(factor.levels, start=1)}
    coded = [
        key(text).removesuffix("_0") if is_number(text) and text[0].isdigit() else text for text in texts
    ]
    if not factor.numbers and any(text in codes and finder(factor)(text) is None for text in coded):
        texts = [codes.get(text, text) for text in coded]
        meanings = ", ".join(f"{number} is {level}" for number, level in codes.items())
        sheet.note(sheet.place, f"Numbers stand for the levels in the order declared: {meanings}.")
    positions = np.array(positions_of(factor, texts, place))
    return positions if isinstance(found, Grid) else positions[_nearest(space, file, found)]


def _nearest(space: Space, file: DataFile, points: Points) -> NDArray[np.intp]:
    return nearest(_samples(space, file, points), cell_centres(space))[1]


def _samples(space: Space, file: DataFile, points: Points) -> Array:
    given = np.column_stack([points.x, points.y])
    samples = given - [file.number("origin_x") or 0, file.number("origin_y") or 0]
    inside, sheet = within(space, samples), points.table.sheet
    corner = cell_centres(space).max(axis=0)
    extent = f"whose cells run from 0, 0 to {corner[0]:g}, {corner[1]:g}"
    if not inside.any():
        x, y = (f"{low:.12g}" if low >= 0 else f'"{low:.12g}"' for low in given.min(axis=0))
        mend = f"Say where the first cell's centre is, as in: origin_x {x} origin_y {y}"
        raise TableError(f"No point lies in the space, {extent}.", sheet.place, mend)
    if len(np.unique(samples, axis=0)) < len(samples):
        sheet.note(
            sheet.place,
            "Some points have several rows. Their numbers are averaged, and of their names one is kept. "
            "To use only some rows, name a column and its value, as in: year 2020",
        )
    if not inside.all():
        sheet.note(sheet.place, f"{(~inside).sum()} of {len(inside)} points lie outside the space, {extent}.")
    elif (np.ptp(samples, axis=0) < corner / 3).any():
        sheet.note(sheet.place, f"The points span only a small part of the space, {extent}.")
    return np.asarray(samples, float)
