"""A least-squares fit on a chosen scale, and its result."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...dsl.data.spelling import string_of
from ...dsl.diagnostics import fault
from ...dsl.loading import file_faults
from ...notation.numbers import number_text
from ...notation.tables import html_table, text_table
from ...tables.errors import Place, TableError
from ...tables.files import FilePath
from ...tables.write import write_table
from .estimates import LEVEL, Estimate
from .least_squares import Array

SCALES: dict[str, Callable[[Array], Array]] = {"linear": np.asarray, "log": np.log, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Trace:
    """One series as it is drawn: the positions of its observations, and perhaps a curve through them."""

    label: str
    rows: Sequence[int]
    curve_x: Array | None = None
    curve_y: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """`residuals`, `r_squared` and `rmse` are on the `scale` of the fit; `observed` and `fitted` are not."""

    estimates: Mapping[str, Estimate]
    r_squared: float | None
    rmse: float
    degrees_of_freedom: int
    scale: str
    observed: Array
    fitted: Array
    residuals: Array
    lines: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _heading: str
    _record: Mapping[str, Any]
    _keys: Mapping[str, Sequence[object]]
    _x: Array
    _x_label: str
    _y_label: str
    _traces: Sequence[Trace] = field(default_factory=tuple)

    @property
    def n(self) -> int:
        return len(self.observed)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._summary(),
            **{name: getattr(self, name).tolist() for name in ("observed", "fitted", "residuals")},
        }

    def _summary(self) -> dict[str, Any]:
        estimates = {
            name: asdict(estimate) | {"interval": estimate.interval and list(estimate.interval)}
            for name, estimate in self.estimates.items()
        }
        return {
            **self._record,
            "scale": self.scale,
            "estimates": estimates,
            "n": self.n,
            "degrees_of_freedom": self.degrees_of_freedom,
            "r_squared": self.r_squared,
            "rmse": self.rmse,
            "lines": list(self.lines),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def save(self, path: FilePath) -> None:
        """A row for each observation, as CSV, TSV or xlsx. The estimates are in its record."""
        columns = {**self._keys, "observed": self.observed, "fitted": self.fitted, "residual": self.residuals}
        with file_faults("E604"):
            write_table(path, list(columns), zip(*columns.values(), strict=True), self._summary())

    def _table(self) -> tuple[list[str], list[list[object]]]:
        rows: list[list[object]] = [
            [name, found.value, found.standard_error, *(found.interval or (None, None))]
            for name, found in self.estimates.items()
        ]
        return ["parameter", "estimate", "standard error", f"{LEVEL:.0%} from", "to"], rows

    def _remarks(self) -> list[str]:
        r_squared = "undefined" if self.r_squared is None else f"{self.r_squared:.4f}"
        scale = "" if self.scale == "linear" else f", on the {self.scale} scale"
        return [
            f"R² = {r_squared}, RMSE = {number_text(self.rmse)}{scale}, from {self.n} observations",
            *(f"Note: {note}" for note in self.notes),
            "\n".join(["To paste into the model:", "", *self.lines]),
        ]

    def __repr__(self) -> str:
        return "\n\n".join([self._heading, text_table(*self._table()), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = html.escape("\n\n".join(self._remarks()))
        return (
            html_table(*self._table(), self._heading) + f'<pre style="white-space: pre-wrap">{remarks}</pre>'
        )


def on_scale(observed: Array, scale: str, place: Callable[[int], Place]) -> Array:
    if scale not in SCALES:
        raise fault("E605", f"There is no scale '{scale}'.", None, "Choose linear, log or sqrt.")
    with np.errstate(all="ignore"):
        scaled = SCALES[scale](observed)
    if not (finite := np.isfinite(scaled)).all():
        index = int(np.argmin(finite))
        mend = "Use --scale sqrt, which allows zeros." if observed[index] == 0 else "Use the linear scale."
        raise TableError(f"{number_text(observed[index])} has no {scale}.", place(index), mend)
    return scaled


def check_enough(observations: int, names: Sequence[str]) -> None:
    if observations <= len(names):
        message = (
            f"Estimating {len(names)} values takes at least {len(names) + 1} observations, "
            f"not {observations}."
        )
        raise fault("E605", message, None, "Add observations, or fix some values with --set.")


def declaration(
    name: str,
    estimate: Estimate,
    kind: str = "parameter",
    unit: str | None = None,
    label: str | None = None,
    limits: Sequence[float] = (-np.inf, np.inf),
) -> str:
    """A line of a model. A parameter has its interval as its plausible range."""
    words = [f"{kind} {name} = {digits(estimate)}", *([f"{{{unit}}}"] if unit else [])]
    if kind == "parameter" and estimate.interval:
        low, high = (digits(estimate, end) for end in np.clip(estimate.interval, limits[0], limits[1]))
        if low != high:
            words.append(f"in {low}..{high}")
    return " ".join([*words, string_of(label)] if label else words) + remark(estimate)


def digits(estimate: Estimate, value: float | None = None) -> str:
    """Six figures, or more where the estimate is known more closely than that."""
    ratio = abs(estimate.value) / (estimate.standard_error or np.inf)
    figures = int(np.clip(np.log10(max(ratio, 1)) + 4, 6, 10))
    return f"{estimate.value if value is None else value:.{figures}g}".replace("e+", "e")


def remark(estimate: Estimate) -> str:
    return "  # no standard error: see the notes on this fit" if estimate.standard_error is None else ""
