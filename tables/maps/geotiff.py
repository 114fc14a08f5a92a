"""One band of a GeoTIFF as a map."""

import html
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..account import counted, some_of
from ..cells import Sheet, key, quoted, shown
from ..errors import Place, TableError
from ..numerals import find_codes, missing_value
from ..rows import Floats, Integers
from .grid import DEGREES, CellSize, Grid, check_size

# All the bands of a file may have to be unpacked to reach one.
MAX_PIXELS = 500_000_000

# tifffile logs what it cannot parse, which would otherwise reach the terminal.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_GEOGRAPHIC = 2
# By their EPSG codes. The US survey foot differs from the foot by 2 in a million.
_LINEAR_UNITS = {9001: "m", 9002: "ft", 9003: "ft", 9036: "km"}
_ITEM = re.compile(r'<Item\b(?=[^>]*\bsample="(\d+)")(?=[^>]*\brole="(\w+)")[^>]*>([^<]*)')


@dataclass(frozen=True, eq=False)
class Band(Grid):
    """`stored` is as in the file, but with the bottom row first and NaN for no data."""

    stored: Floats
    scale: float
    offset: float
    unit: str | None

    def place(self, cell: int) -> Place:
        row, column = divmod(cell, self.stored.shape[1])
        return Place(f"{self.sheet.place}, column {column + 1} of row {len(self.stored) - row} from the top")

    def numbers(self, allow_missing: bool = False) -> Floats:
        stored = self.stored.ravel()
        is_absent = find_codes(self.sheet, stored, self.place)
        is_absent |= ~np.isfinite(stored)
        if is_absent.any():
            if not allow_missing:
                cell = int(is_absent.argmax())
                message = f"This cell of the map has no data, like {int(is_absent.sum()) - 1:,} others."
                raise missing_value(self.sheet, message, self.place(cell), stored[cell])
            stored = np.where(is_absent, np.nan, stored)
        return stored if (self.scale, self.offset) == (1, 0) else stored * self.scale + self.offset

    def labels(self) -> tuple[list[str | None], Integers]:
        values, which = np.unique(self.numbers(allow_missing=True), return_inverse=True)
        return [None if np.isnan(value) else shown(value) for value in values.tolist()], which


def read_band(sheet: Sheet, data: bytes, size: tuple[int, int], band: str | None, name: str) -> Band:
    """`band` is a number from 1 or a description. By default it is that called `name`, or else the first."""
    import tifffile

    with _damage_refused(sheet.place), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        pages: list[Any] = [
            page for page in tiff.pages if isinstance(page, tifffile.TiffPage) and not page.is_reduced
        ]
        masks, images = [page for page in pages if page.is_mask], [page for page in pages if not page.is_mask]
        first = images[0]
        check_size(sheet.place, (first.imagewidth, first.imagelength), size)
        bands = [
            (page, sample)
            for page in images
            if page.shape == first.shape
            for sample in range(page.samplesperpixel)
        ]
        items = _ITEM.findall(first.tags.valueof("GDAL_METADATA", ""))
        about = {(int(sample), role): html.unescape(text) for sample, role, text in items}
        index = _chosen(sheet, [about.get((at, "description"), "") for at in range(len(bands))], band, name)
        stored = _stored(sheet, *bands[index], first.tags.valueof("GDAL_NODATA"))
        if masks:
            stored[masks[0].asarray()[::-1] == 0] = np.nan
        cell_size, is_south_up = _georeference(sheet.place, first)
        scale, offset = float(about.get((index, "scale"), 1)), float(about.get((index, "offset"), 0))
    sheet.account.facts["heading"] = f"a TIFF's; band {index + 1} of {len(bands)}"
    if (scale, offset) != (1, 0):
        sheet.account.facts["heading"] += (
            f", whose stored numbers are multiplied by {scale:g}, with {offset:g} added"
        )
    if len(bands) > 1:
        sheet.account.parts_left_out.append(counted(len(bands) - 1, "other band"))
    sheet.account.rows_used = size[1]
    return Band(
        sheet,
        cell_size,
        stored[::-1] if is_south_up else stored,
        scale,
        offset,
        about.get((index, "unittype")),
    )


@contextmanager
def _damage_refused(place: Place) -> Iterator[None]:
    try:
        yield
    except (TableError, MemoryError):
        raise
    except Exception as error:  # Each codec has errors of its own.
        mend = "Export it from your GIS again, as a GeoTIFF with no compression, LZW or Deflate."
        raise TableError("This TIFF is damaged, or of a kind that cannot be read.", place, mend) from error


def _chosen(sheet: Sheet, descriptions: list[str], band: str | None, name: str) -> int:
    named = [at for at, own in enumerate(descriptions) if own and key(own) == key(band or name)]
    if band is not None and band in [str(at + 1) for at in range(len(descriptions))]:
        return int(band) - 1
    if len(named) == 1:
        return named[0]
    if band is not None:
        choices = some_of([f"1 to {len(descriptions)}", *map(quoted, filter(None, descriptions))])
        raise TableError(f"There is no band {quoted(band)}.", sheet.place, f"Choose from {choices}.")
    if len(descriptions) > 1:
        sheet.note(
            sheet.place, f"It has {len(descriptions)} bands, and the first is used. Choose one with: band 1"
        )
    return 0


def _stored(sheet: Sheet, page: Any, sample: int, no_data: str | None) -> Floats:
    if page.size > MAX_PIXELS:
        message = f"This file has more than {MAX_PIXELS:,} cells over all its bands, which is the limit."
        raise TableError(message, sheet.place, "Export only the band that you need.")
    if page.dtype.kind not in "biuf" or page.imagedepth > 1:
        raise TableError(
            "This TIFF does not hold one real number for each cell.", sheet.place, "Export it as Float32."
        )
    # The shape is planes, depth, rows, columns and samples, and the bands are along the first or the last.
    planes: NDArray[Any] = page.asarray(squeeze=False)[:, 0, ::-1]
    pixels = planes[sample, :, :, 0] if len(planes) > 1 else planes[0, :, :, sample]
    if no_data is not None and np.isfinite(code := float(no_data.replace(",", "."))):
        sheet.missing = replace(sheet.missing, numbers=(*sheet.missing.numbers, code))
    return pixels.astype(float, order="C")


def _georeference(place: Place, page: Any) -> tuple[CellSize | None, bool]:
    """The size of a cell, and whether the first row is the southernmost."""
    if (matrix := page.tags.valueof("ModelTransformationTag")) is not None:
        width, turn, _, _, other_turn, northward = np.ravel(matrix)[:6].tolist()
    elif (scale := page.tags.valueof("ModelPixelScaleTag")) is not None:
        width, turn, other_turn, northward = scale[0], 0, 0, -scale[1]
    else:
        return None, False
    if turn or other_turn or width <= 0:
        raise TableError("This map is rotated or mirrored.", place, "Warp it to north-up in your GIS.")
    keys = page.geotiff_tags or {}
    if keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC:
        unit: str | None = DEGREES
    else:
        unit = _LINEAR_UNITS.get(keys.get("ProjLinearUnitsGeoKey", 0))
    return CellSize(width, abs(northward), unit), northward > 0
