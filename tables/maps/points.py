"""Maps given as samples at scattered points."""

from dataclasses import dataclass

import numpy as np

from ..errors import Place, TableError
from ..headers import header_matches
from ..rows import Floats, Row
from ..table import Table, X, Y

LONGITUDE = ("lon", "long", "longitude", "lng", "longitud", "decimallongitude")
LATITUDE = ("lat", "latitude", "latitud", "decimallatitude")


@dataclass(frozen=True, eq=False)
class Points:
    """`coordinates` has a row of x and y for each sample, and `column` holds what was found there."""

    table: Table
    coordinates: Floats
    axes: tuple[int, ...]
    column: int


def names_coordinates(row: Row, rows: int) -> bool:
    # A grid of crops called X and Y repeats them, which a header does not.
    distinct = len(set(row.filled)) == len(row.filled) > 1
    return distinct and header_matches(row, X) > 0 and (rows == 1 or header_matches(row, Y) > 0)


def names_degrees(row: Row) -> bool:
    return header_matches(row, LONGITUDE) > 0 and header_matches(row, LATITUDE) > 0


def in_degrees(place: Place) -> TableError:
    return TableError(
        "These coordinates are degrees of longitude and latitude, but a space is measured in lengths.",
        place,
        "Project them in your GIS, to UTM for instance, and head the columns x and y.",
    )


def coordinate_columns(table: Table) -> tuple[int, ...]:
    """That of x and, unless the points lie on a line, that of y."""
    return tuple(at for at in (table.column(*X), table.find(*Y)) if at is not None)


def coordinates_of(table: Table) -> Floats:
    coordinates = np.zeros((len(table.rows), 2))
    for side, column in enumerate(coordinate_columns(table)):
        coordinates[:, side] = table.numbers(column, has_codes=False)
    return coordinates


def read_points(table: Table, name: str, column: str | None) -> Points:
    axes = coordinate_columns(table)
    others = [at for at, own in enumerate(table.names) if own and at not in axes]
    wanted = others[0] if column is None and len(others) == 1 else table.column(column or name)
    return Points(table, coordinates_of(table), axes, wanted)
