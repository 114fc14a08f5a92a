"""Observed against predicted: from two columns, or from counts and a run of the model."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...dsl.data.conversion import in_unit_of_space
from ...dsl.data.maps import cell_centres, within
from ...dsl.diagnostics import fault, listed, unsilenced
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Options, Space
from ...dsl.loading import file_faults
from ...dsl.spec import Spec
from ...engine.job import new_seed, plan
from ...engine.provenance import FORMAT, VERSION, provenance
from ...notation.numbers import number_text
from ...notation.tables import html_table, text_table
from ...tables.columns import Data, table_from
from ...tables.errors import TableError
from ...tables.files import FilePath
from ...tables.interpolation import nearest
from ...tables.maps.points import coordinates_of
from ...tables.table import Table, X, Y
from ...tables.write import write_table
from .agreement import FEWEST_PAIRS, Agreement, agreement
from .least_squares import Array
from .observations import Observed, keys_of, numbers_or_advice, read_observations
from .predictions import Predictions

_OBSERVED = ("observed", "obs", "observado", "observados", "observé", "beobachtet")
_PREDICTED = ("predicted", "pred", "simulated", "fitted", "predicho", "simulado", "prédit", "vorhergesagt")


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Agreement):
    """The statistics of `Agreement`, with the pairs behind them and their coordinates, if any."""

    observed: Array = field(kw_only=True)
    predicted: Array = field(kw_only=True)
    warnings: tuple[str, ...] = field(kw_only=True)
    _name: str = field(kw_only=True)
    _record: Mapping[str, Any] = field(kw_only=True)
    _keys: Mapping[str, Sequence[object]] = field(kw_only=True)
    _places: Array | None = field(kw_only=True)

    @property
    def residuals(self) -> Array:
        return self.observed - self.predicted

    def _summary(self) -> dict[str, Any]:
        return {**self._record, **super().to_dict(), "warnings": list(self.warnings)}

    def to_dict(self) -> dict[str, Any]:
        pairs = {name: getattr(self, name).tolist() for name in ("observed", "predicted", "residuals")}
        return self._summary() | pairs

    def save(self, path: FilePath) -> None:
        """A row for each pair, as CSV, TSV or xlsx. The statistics are in its record."""
        places = {} if self._places is None else dict(zip("xy", self._places.T, strict=True))
        columns = {**self._keys, **places, "observed": self.observed, "predicted": self.predicted}
        columns["residual"] = self.residuals
        with file_faults("E604"):
            write_table(path, list(columns), zip(*columns.values(), strict=True), self._summary())

    def _table(self) -> tuple[list[str], list[list[object]]]:
        rows: list[list[object]] = [
            ["mean observed", self.mean_observed, ""],
            ["mean predicted", self.mean_predicted, ""],
            ["RMSD", self.rmsd, ""],
            ["r²", self.r_squared, ""],
        ]
        for name, test, ideal in (("slope", self.slope, 1), ("intercept", self.intercept, 0)):
            if test:
                tested = (
                    f"; against {ideal}: t = {number_text(test.t, 3)}, p = {number_text(test.p, 3)}"
                    if test.p is not None
                    else ""
                )
                rows.append([name, test.estimate, f"SE {number_text(test.standard_error, 4)}{tested}"])
        if theil := self.theil:
            rows += [
                ["Theil's bias", theil.bias, "share of the squared error from a shifted mean"],
                ["Theil's slope", theil.slope, "from a slope other than 1"],
                ["Theil's unexplained", theil.unexplained, "from scatter about the line"],
            ]
        rows.append(
            [
                "Kolmogorov–Smirnov D",
                self.kolmogorov_smirnov.d,
                f"p = {number_text(self.kolmogorov_smirnov.p, 3)}",
            ]
        )
        return ["statistic", "value", ""], rows

    def _heading(self) -> str:
        return f"{self._name}: {self.n} observations (y) against their predictions (x)"

    def __repr__(self) -> str:
        return "\n\n".join([self._heading(), text_table(*self._table()), *(f"Note: {n}" for n in self.notes)])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return html_table(*self._table(), self._heading()) + notes


def validate_columns(
    data: Data, observed: str | None, predicted: str | None, *, sheet: str | None, skip_missing: bool
) -> Validation:
    names = [observed] if observed else _OBSERVED, [predicted] if predicted else _PREDICTED
    table = table_from(data, [*names[0], *names[1]], sheet)
    columns = [table.column(*own) for own in names]
    table = table.complete(columns) if skip_missing else table
    y, x = (np.array(numbers_or_advice(table, column)) for column in columns)
    return Validation(
        **_statistics(table, y, x),
        observed=y,
        predicted=x,
        _places=_coordinates(table, columns),
        warnings=tuple(table.notes),
        _name=table.names[columns[0]] if observed else table.sheet.place.file,
        _record={"format": FORMAT, "version": VERSION, "data": str(table.sheet.place)},
        _keys={"row": [row.number for row in table.rows]},
    )


def validate_model(
    spec: Spec,
    data: Data,
    *,
    observed: Observed | None,
    sheet: str | None,
    first_step: int | None,
    skip_missing: bool,
    replicates: int | None,
    seed: int | None,
    origin: tuple[float, float],
) -> Validation:
    program = elaborate(spec)
    table, found = read_observations(
        program, data, observed, sheet=sheet, first_step=first_step, skip_missing=skip_missing
    )
    names = list(dict.fromkeys(own.report for own in found))
    if len(names) > 1:
        message = f"These data hold {listed(names)}, which cannot share one regression."
        raise fault("E605", message, None, f"Validate one at a time, as in --observed {names[0]}.")
    predictions, notes = Predictions(spec, found, Options()), []
    seed = new_seed() if seed is None else seed
    count = max(plan(own, 0, replicates, seed).replicates for own in predictions.programs.values())
    is_random = any(own.is_random for own in predictions.programs.values())
    space = program.space if program.space and not program.space.patches else None
    used = table.take([own.index for own in found])
    places = _coordinates(
        used, [(own.place.column or 0) - 1 for own in found], bool(space and space.rows == 1)
    )
    if space and places is not None:
        assert spec.space is not None
        samples = in_unit_of_space(places - origin, used, space.unit, spec.space.span)
        predicted = predictions.in_cells(_cells(used, space, samples), replicates, seed)
    else:
        predicted = predictions.at({}, replicates, seed)[0]
    predictions.check_defined(predicted)
    if is_random:
        runs = f"the mean of {count} runs" if count > 1 else "a single run (ask for more with --replicates)"
        notes.append(f"The model has chance in it. Each prediction is from {runs}, with --seed {seed}.")
    if len({own.step for own in found}) > 1:
        notes.append("The tests assume independent observations, which repeated counts of one plot are not.")
    values = np.array([own.value for own in found])
    return Validation(
        **_statistics(table, values, predicted, notes),
        observed=values,
        predicted=predicted,
        warnings=(*map(str, unsilenced(predictions.warnings)), *table.notes),
        _name=names[0],
        _record=provenance(spec)
        | {"data": str(table.sheet.place), "replicates": count, "seed": seed if is_random else None},
        _keys=keys_of(found),
        _places=places,
    )


def _statistics(table: Table, observed: Array, predicted: Array, notes: Sequence[str] = ()) -> dict[str, Any]:
    if len(observed) < FEWEST_PAIRS:
        message = f"Validation takes at least {FEWEST_PAIRS} observations, not {len(observed)}."
        raise TableError(message, table.sheet.place, "Add observations.")
    if max(np.abs(observed).max(), np.abs(predicted).max()) > 1e150:
        raise fault(
            "E601", "Some values are too large to square.", None, "Check the data and the model's growth."
        )
    found = agreement(observed, predicted)
    return vars(found) | {"notes": (*found.notes, *notes)}


def _coordinates(table: Table, taken: Sequence[int], is_line: bool = False) -> Array | None:
    x, y = table.find(*X), table.find(*Y)
    if x is None or (y is None and not is_line) or x in taken or y in taken:
        return None
    return coordinates_of(table)


def _cells(table: Table, space: Space, places: Array) -> list[int]:
    centres = cell_centres(space)
    if not (inside := within(space, places)).all():
        x, y = centres.max(axis=0)
        raise TableError(
            "This point lies outside the space, whose cells run from 0, 0 to "
            f"{number_text(x)}, {number_text(y)}.",
            table.place(int(np.argmin(inside)), table.column(*X)),
            "Say where the first cell's centre is with --origin X Y.",
        )
    return [int(cell) for cell in nearest(centres, places)[1]]
