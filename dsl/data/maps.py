"""Maps of numbers, levels and fields, laid over the cells of the space."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...tables.account import counted
from ...tables.cells import Sheet, key, quoted, shown
from ...tables.dates import is_date
from ...tables.errors import Place, TableError
from ...tables.headers import header_matches
from ...tables.interpolation import interpolate, nearest
from ...tables.maps.geotiff import Band, read_band
from ...tables.maps.grid import DEGREES, Grid
from ...tables.maps.points import (
    Points,
    in_degrees,
    names_coordinates,
    names_degrees,
    read_points,
)
from ...tables.maps.text_grids import esri_grid, is_esri_grid, plain_grid
from ...tables.missing import MissingValue
from ...tables.numerals import is_number
from ...tables.rows import Floats, Integers, Mask, Row
from ...tables.sheets import only_sheet
from ...tables.table import X, Y
from ...tables.times import speaks_of_time
from ..ir.program import Space
from ..spec import Axis
from .conversion import column_in_unit, converted, factor_between, in_unit_of_space, scaled
from .filling import account_for_gaps, filling_of
from .layout import headings_of
from .levels import finder, positions_of
from .request import Request
from .source import DataFile
from .values import MapValues

_SEARCHED_ROWS = 50


def cell_centres(space: Space) -> Floats:
    """Rows of x and y. The first cell is at 0, 0, and every second row of hexagons is shifted."""
    row, column = np.divmod(np.arange(space.cells), space.columns)
    if space.kind == "hexagons":
        return space.spacing * np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2])
    return np.asarray(np.column_stack([column, row]) * space.spacing, dtype=float)


def within(space: Space, samples: Floats) -> Mask:
    """Which samples lie in the space, or no further than a cell's width from its outermost centres."""
    corner = cell_centres(space).max(axis=0)
    inside = (samples >= -space.spacing) & (samples <= corner + space.spacing * (1 + 1e-9))
    return np.asarray(inside.all(axis=1))


def is_map(request: Request, file: DataFile, space: Space | None) -> bool:
    is_raster = file.image is not None or any(map(is_esri_grid, file.sheets))
    if space is None or space.patches:
        if is_raster:
            raise file.fault("A map needs a space of cells.", "Add a line such as: space squares 100 x 100")
        return False
    rows = [] if is_raster else _top(file.sheets)
    if is_raster or any(
        names_coordinates(row, space.rows) or _is_survey_in_degrees(row, request) for row in rows
    ):
        return True
    levels = [level for own in request.keys for level in request.axis(own).levels if not is_number(level)]
    headings = [*headings_of(request, file), *levels]
    # A title that is just the name does not make a grid a table.
    wide = max(len(row.filled) for row in rows) > 1
    return not any(
        header_matches(row, headings) or any(map(is_date, row.cells[:3]))
        for row in rows
        if len(row.filled) > wide
    )


def _top(sheets: list[Sheet]) -> list[Row]:
    """The rows that could be a header. Of a very wide one, its start tells enough."""
    return [Row(row.number, row.cells[:200]) for sheet in sheets for row in sheet.rows[:_SEARCHED_ROWS]]


def _is_survey_in_degrees(row: Row, request: Request) -> bool:
    """A station's record may give its latitude and longitude too, but it has a time."""
    others = (shown(cell) for cell in row.cells if key(cell) != key(request.name))
    return names_degrees(row) and not request.keys and not any(map(speaks_of_time, others))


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
        values = _numbers(request, file, space, found)
        return MapValues(
            values, definition.unit, None, float(values.mean()), f"The map of '{name}' is held at its mean."
        )
    positions = _levels(file, space, found, factor)
    commonest = int(np.bincount(positions).argmax())
    holding = f"'{name}' is held at its commonest level, {factor.levels[commonest]}."
    return MapValues(positions.astype(float), None, factor, commonest, holding)


def map_of_fields(file: DataFile, space: Space) -> Floats:
    """Cells with the same label are one field. Scattered points give each cell the label of the nearest."""
    found = _read(file, space, "field")
    labels, which, _ = _labels(file, found, "0")
    numbers: dict[str, int] = {}
    fields = np.array([numbers.setdefault(label.casefold(), len(numbers)) for label in labels], float)[which]
    return fields if isinstance(found, Grid) else fields[_nearest(file, space, found)]


def _read(file: DataFile, space: Space, name: str) -> Grid | Points:
    size = space.columns, space.rows
    grid: Grid
    if file.image is not None:
        grid = read_band(file.sheets[0], file.image, size, file.option("band"), name)
    else:
        sheet = only_sheet(
            [each for each in file.sheets if key(each.place.sheet or "") == key(name)] or file.sheets
        )
        file.sheets = [sheet]
        if is_esri_grid(sheet):
            grid = esri_grid(sheet, *size)
        elif any(names_coordinates(row, space.rows) for row in _top([sheet])):
            return read_points(file.table((*X, *Y)), name, file.option("column"))
        elif row := next(filter(names_degrees, _top([sheet])), None):
            raise in_degrees(sheet.place.at(row.number))
        else:
            grid = plain_grid(sheet, *size)
    grid.sheet.account.facts["values"] = f"{size[0]:,} columns by {size[1]:,} rows, seen from above"
    _check_cell_size(file, space, grid)
    return grid


def _check_cell_size(file: DataFile, space: Space, grid: Grid) -> None:
    if (size := grid.cell_size) is None:
        return
    sides = " by ".join(dict.fromkeys(f"{side:g}" for side in (size.width, size.height)))
    said, spacing = f"{sides} {size.unit or ''}".strip(), f"{space.spacing:g} {space.unit or ''}".strip()
    grid.sheet.account.facts["values"] += f", in cells of {said}"
    # A grid that names no unit is in the space's own or, as most projections are, in metres.
    factors = [] if size.unit not in (None, DEGREES) and space.unit else [1.0]
    if space.unit and size.unit != DEGREES:
        factors.append(float(factor_between(size.unit or "m", space.unit, file.expr.span) or 0))
    fits = any(
        all(math.isclose(side * own, space.spacing, rel_tol=1e-3) for side in (size.width, size.height))
        for own in factors
    )
    if fits or (not space.unit and size.unit != DEGREES and size.width == size.height):
        return
    mend = "Change the spacing, or resample the map in your GIS."
    if size.unit == DEGREES:
        mend = "Degrees are no length, and are narrower than they are high: project the map in your GIS."
    grid.sheet.note(
        grid.sheet.place,
        f"Its cell size is {said} and the space's spacing {spacing}. "
        f"Each cell of the map is taken for one cell of the space. {mend}",
    )


def _numbers(request: Request, file: DataFile, space: Space, found: Grid | Points) -> Floats:
    filling, scale, unit = filling_of(file, None), file.number("scale"), request.definition.unit
    if filling and filling.longest_gap and isinstance(found, Grid):
        raise file.fault(
            "The gaps in a grid are not interpolated.", "Fill them in your GIS, or give a value: missing 0"
        )
    try:
        if isinstance(found, Grid):
            sheet, written = found.sheet, found.unit if isinstance(found, Band) else None
            values = converted(
                scaled(found.numbers(filling is not None), scale),
                sheet,
                sheet.place,
                written,
                unit,
                file.expr.span,
            )
        else:
            sheet, values = found.table.sheet, found.table.numbers(found.column, filling is not None)
            values = column_in_unit(values, found.table, found.column, unit, file.expr.span, scale)
    except MissingValue as error:
        error.mend = (
            "Give every cell a value, or add to the model's line the value for such cells, as in: missing 0"
        )
        raise
    gaps = np.isnan(values) if filling else np.zeros(0, bool)
    if filling and not filling.longest_gap:
        values = np.where(gaps, filling.value, values)
    how = f"with {filling.text}" if filling and not filling.longest_gap else "from the other points"
    account_for_gaps(sheet, sheet.place, int(gaps.sum()), len(values), how)
    if isinstance(found, Points):
        if not (is_known := ~np.isnan(values)).any():
            raise TableError("Every value is missing.", sheet.place, "Check the file.")
        values = interpolate(_samples(file, space, found)[is_known], values[is_known], cell_centres(space))
    sheet.account.facts["values"] += f", between {values.min():.6g} and {values.max():.6g}"
    return values


def _labels(
    file: DataFile, found: Grid | Points, example: str
) -> tuple[list[str], Integers, Callable[[int], Place]]:
    """The distinct labels, the position among them of each cell or point, and where each label first is."""
    if isinstance(found, Points):
        table, (texts, at) = found.table, found.table.labels(found.column)
        return texts, at, lambda label: table.place(int(np.argmax(at == label)), found.column)
    (labels, which), filler = found.labels(), file.option("missing")
    gaps = np.array([label is None for label in labels])[which]
    if filler is None and gaps.any():
        mend = f"Give every cell a value, or add to the model's line: missing {example}"
        raise TableError("This cell of the map has no data.", found.place(int(gaps.argmax())), mend)
    account_for_gaps(
        found.sheet, found.sheet.place, int(gaps.sum()), len(gaps), f"with {quoted(filler or '')}"
    )
    filled = [(filler or "") if label is None else label for label in labels]
    return filled, which, lambda label: found.place(int(np.argmax(which == label)))


def _levels(file: DataFile, space: Space, found: Grid | Points, factor: Axis) -> Integers:
    texts, which, place = _labels(file, found, f'"{factor.levels[0]}"')
    codes = {str(number): level for number, level in enumerate(factor.levels, start=1)}
    coded = [
        key(text).removesuffix("_0") if is_number(text) and text[0].isdigit() else text for text in texts
    ]
    if not factor.numbers and any(text in codes and finder(factor)(text) is None for text in coded):
        texts = [codes.get(text, text) for text in coded]
        meanings = ", ".join(f"{number} is {level}" for number, level in codes.items())
        file.sheets[0].note(
            file.sheets[0].place, f"Numbers stand for the levels in the order declared: {meanings}."
        )
    positions: Integers = np.array(positions_of(factor, texts, place))[which]
    return positions if isinstance(found, Grid) else positions[_nearest(file, space, found)]


def _nearest(file: DataFile, space: Space, points: Points) -> Integers:
    return nearest(_samples(file, space, points), cell_centres(space))[1]


def _samples(file: DataFile, space: Space, points: Points) -> Floats:
    """The points in the unit of the space, from its first cell. An origin is in the file's own unit."""
    table, given, sheet = points.table, points.coordinates, points.table.sheet
    origin = [file.number("origin_x") or 0, file.number("origin_y") or 0]
    samples = in_unit_of_space(given - origin, table, space.unit, file.expr.span)
    sheet.account.facts["values"] = (
        f"{counted(len(given), 'point')} from {quoted(table.names[points.column])}"
    )
    if (samples != given - origin).any():
        sheet.account.facts["values"] += f", with the coordinates converted to {{{space.unit}}}"
    table.account_for({*points.axes, points.column, *file.filters.values()})
    inside, corner = within(space, samples), cell_centres(space).max(axis=0)
    extent = f"whose cells run from 0, 0 to {corner[0]:g}, {corner[1]:g}"
    is_small = (np.ptp(samples, axis=0) < corner / 3).any()
    could_be_degrees = (
        (np.abs(given) <= [180, 90]).all()
        and (given != np.round(given, 2)).any()
        and not table.unit(points.axes[0])
    )
    if not inside.any():
        if could_be_degrees and np.ptp(samples, axis=0).max() < corner.max() / 3:
            raise in_degrees(table.heading_place(points.axes[0]))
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
    elif is_small:
        hint = (
            " If they are degrees of longitude and latitude, project them first." if could_be_degrees else ""
        )
        sheet.note(sheet.place, f"The points span only a small part of the space, {extent}.{hint}")
    return samples
