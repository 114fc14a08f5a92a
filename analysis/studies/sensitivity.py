"""`lifestage sensitivity`: which parameters matter most to an output."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...dsl.diagnostics import fault, suggest
from ...dsl.elaborate.passes import elaborate
from ...dsl.queries.outputs import read_outputs
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core import tolerances as tol
from ..core.undefined import Array, Note, NoteCode
from . import samples
from .measure import Measurer
from .measured import Measured
from .outputs import usual_outputs
from .ranges import Chosen, Range, ranges_of
from .result import Figure, Interval, Section, Study, Table, with_margin
from .runs import Runs
from .sampled import Effects, Indices, sampled
from .values import whole_number

METHODS = ("one_at_a_time", "morris", "sobol")
_SAMPLES = {"morris": 100, "sobol": 1024}


@dataclass(frozen=True)
class Swing:
    """The output with one parameter at each end of its range. `difference` is `at_high` − `at_low`."""

    parameter: str
    at_low: float | None
    at_high: float | None
    difference: float | None
    difference_interval: Interval | None
    relative: float | None
    relative_to_larger: float | None
    elasticity: float | None


Finding = Swing | Effects | Indices


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Study):
    """`outputs[name]` has a row for each parameter, strongest first."""

    method: str
    samples: int | None
    baseline: Mapping[str, float | None]
    parameters: Mapping[str, Mapping[str, Any]]
    outputs: Mapping[str, tuple[Finding, ...]]

    def table(self) -> Table:
        rows = []
        for name, found in self.outputs.items():
            for row in found:
                ends = self.parameters[row.parameter]
                cells: dict[str, object] = {"output": name, "parameter": row.parameter}
                cells |= {
                    side: ends[side] if isinstance(ends[side], float) else None for side in ("low", "high")
                }
                for key, value in vars(row).items():
                    if (measure := key.removesuffix("_interval")) != key:
                        cells[f"{measure}_low"], cells[f"{measure}_high"] = value or (None, None)
                    else:
                        cells[key] = value
                rows.append(cells | {"baseline": self.baseline[name], "unit": self._record.units[name]})
        return list(rows[0]), [list(cells.values()) for cells in rows]

    def _sections(self) -> list[Section]:
        sections = []
        for name, found in self.outputs.items():
            keys = [item.name for item in fields(found[0])[1:] if not item.name.endswith("_interval")]
            rows = [
                [row.parameter, self._range_text(row.parameter), *(_cell(row, key) for key in keys)]
                for row in found
            ]
            heading = (
                f"{self._record.titled(name)}: {number_text(self.baseline[name])} at the model's own values"
            )
            sections.append(Section(heading, ["parameter", "range", *keys], rows))
        how = {
            "one_at_a_time": "One parameter at a time",
            "morris": f"Morris's method, {self.samples} trajectories",
            "sobol": f"Sobol's method, {self.samples} samples",
        }
        return [Section(how[self.method] + self._record.runs), *sections]

    def _range_text(self, name: str) -> str:
        low, high = self.parameters[name]["low"], self.parameters[name]["high"]
        return f"{number_text(low)}..{number_text(high)}" if isinstance(low, float) else f"{len(low)} levels"


def _cell(row: Finding, key: str) -> Figure:
    value, interval = getattr(row, key), getattr(row, f"{key}_interval", None)
    if isinstance(row, Indices) and value is not None and interval:
        return Figure(f"{round(value, 3) + 0.0:.3f} ± {(interval[1] - interval[0]) / 2:.3f}")
    is_ratio = key in ("relative", "relative_to_larger", "elasticity")
    return Figure(number_text(value, 4) if is_ratio else with_margin(value, interval))


def sensitivity(
    spec: Spec,
    runs: Runs,
    outputs: Sequence[str] = (),
    parameters: Chosen = (),
    method: str = METHODS[0],
    percent: float | str | None = None,
    count: int | None = None,
) -> Sensitivity:
    method = str(method).lower().replace("-", "_")
    if method not in METHODS:
        mend = suggest(method, METHODS, "Choose one_at_a_time, morris or sobol.")
        raise fault("E605", f"There is no method '{method}'.", None, mend)
    notes: list[str] = []
    ranges = ranges_of(spec, parameters, percent, notes)
    own_values = {label: value for own in ranges for label, value in own.values.items()}
    texts = outputs or usual_outputs(elaborate(spec, runs.options()))
    measurer = Measurer(spec, read_outputs(spec, texts), runs, own_values)
    found: Mapping[str, Sequence[Finding]]
    if method == METHODS[0]:
        if count is not None:
            raise fault("E605", "Only morris and sobol take samples.", None, "Choose one of those methods.")
        measured, found = _one_at_a_time(measurer, ranges, own_values)
        notes.insert(0, _ON_SWINGS)
    else:
        count = _SAMPLES[method] if count is None else whole_number(count, "--samples", 4)
        count = 2 ** (count - 1).bit_length() if method == "sobol" else count
        measured, found = sampled(measurer, ranges, own_values, method, count, notes)
    return Sensitivity(
        measurer.record(measured, [*notes, *measured.notes()]),
        method=method,
        samples=count,
        baseline={name: samples.defined(measured.mean(name)[0]) for name in found},
        parameters={own.name: own.to_dict() for own in ranges},
        outputs={name: tuple(sorted(rows, key=_weakness)) for name, rows in found.items()},
    )


_ON_SWINGS = Note(
    "difference is Dmax − Dmin: the output at the high end of the range, less that at the low end. "
    "relative is its size over the output at the model's own values, and relative_to_larger is its size "
    "over the larger of the two ends.",
    NoteCode.COLUMNS,
)


def _weakness(row: Finding) -> float:
    """A key that sorts the strongest parameter first, and any with no value last."""
    if isinstance(row, Swing):
        strength = row.difference
    else:
        strength = row.mu_star if isinstance(row, Effects) else row.total
    return np.inf if strength is None else -abs(strength)


def _one_at_a_time(
    measurer: Measurer, ranges: Sequence[Range], own_values: Mapping[str, float]
) -> tuple[Measured, dict[str, list[Swing]]]:
    """The first set has the model's own values, and two follow for each parameter."""
    columns = {label: np.full(1 + 2 * len(ranges), value) for label, value in own_values.items()}
    for at, own in enumerate(ranges):
        for label, ends in own.ends.items():
            columns[label][1 + 2 * at : 3 + 2 * at] = ends
    measured = measurer.measure(columns)
    places = [f"the {end} end of '{own.name}'" for own in ranges for end in ("low", "high")]
    measured.places = ["the model's own values", *places]
    return measured, {
        name: [
            _swing(own, values[0], values[1 + 2 * at], values[2 + 2 * at]) for at, own in enumerate(ranges)
        ]
        for name, values in measured.values.items()
    }


def _swing(own: Range, usual: Array, lows: Array, highs: Array) -> Swing:
    base, low, high, gap = map(samples.mean, (usual, lows, highs, highs - lows))
    gap = np.where(abs(gap) <= tol.ARITHMETIC * abs(high), 0.0, gap)
    with np.errstate(all="ignore"):
        return Swing(
            own.name,
            *(samples.defined(low), samples.defined(high), samples.defined(gap)),
            difference_interval=samples.interval(highs - lows),
            relative=samples.defined(abs(gap / base)),
            relative_to_larger=samples.defined(abs(gap) / np.maximum(abs(low), abs(high))),
            elasticity=samples.defined(gap / base / (own.relative_width or np.nan)),
        )
