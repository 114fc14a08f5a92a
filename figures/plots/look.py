"""How a plot should look and what kind of file it goes to, checked before anything is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from os import PathLike, fspath
from pathlib import Path

from ...dsl.diagnostics import fault

File = str | PathLike[str]

KINDS = ("scenarios", "elasticity", "sensitivity", "parameters", "structure", "cobweb")
STYLES = ("colour", "color", "journal")
WIDTH_RANGE = (50, 500)
DPI_RANGE = (50, 1200)
ONE_COLUMN, TWO_COLUMNS = 85.0, 170.0
_FORMATS = {".svg": "svg", ".pdf": "pdf", ".png": "png", ".tif": "tiff", ".tiff": "tiff"}


@dataclass(frozen=True)
class Look:
    """`width` is in mm. Without one, a plot takes one column of a journal or two, as it needs."""

    style: str = "colour"
    width: float | None = None
    dpi: int = 300
    title: str | None = None

    def __post_init__(self) -> None:
        if self.style not in STYLES:
            raise fault("E605", f"There is no style '{self.style}'.", None, "Choose colour or journal.")
        if self.width is not None:
            _check_range("width in mm", self.width, WIDTH_RANGE, "One column of a journal is about 85 mm.")
        _check_range("dpi", self.dpi, DPI_RANGE, "Most journals ask for 300 or 600.")

    @property
    def is_grey(self) -> bool:
        return self.style == "journal"

    def width_for(self, needs_two_columns: bool) -> float:
        return self.width or (TWO_COLUMNS if needs_two_columns else ONE_COLUMN)


def _check_range(what: str, value: object, limits: tuple[int, int], mend: str) -> None:
    if not isinstance(value, Real) or not limits[0] <= float(value) <= limits[1]:
        raise fault("E605", f"The {what} must be from {limits[0]} to {limits[1]}, not {value!r}.", None, mend)


def picture_format(path: File) -> str:
    if (ending := Path(path).suffix.lower()) not in _FORMATS:
        message = f"A plot cannot be saved as '{fspath(path)}'."
        raise fault("E604", message, None, "End the name with .svg, .pdf, .png or .tif.")
    return _FORMATS[ending]
