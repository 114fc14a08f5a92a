"""Fits a formula to columns. Names that are columns are data, and the others are estimated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from ...dsl.diagnostics import closest, fault, listed
from ...dsl.queries.regression import Side, read_sides
from ...engine.provenance import FORMAT, VERSION
from ...tables.columns import Data, table_from
from ...tables.errors import TableError
from ...tables.numerals import readings
from ...tables.table import Table
from .estimates import infer, residual_notes
from .fit import SCALES, Fit, Trace, check_enough, declaration, on_scale
from .least_squares import Array, Problem, search, starts_from_scales
from .observations import numbers_or_advice

_STARTS, _TRIES, _ROWS_FOR_STARTS = 4000, 16, 2000


def fit_formula(
    text: str,
    data: Data,
    *,
    start: Mapping[str, object],
    fixed: Mapping[str, object],
    scale: str,
    sheet: str | None,
    skip_missing: bool,
) -> Fit:
    """Least squares for the names that are neither columns of the data nor `fixed`."""
    left, curve = read_sides(text)
    names = curve.names
    given = {name: _number(name, value, names) for name, value in fixed.items()}
    table = table_from(data, [*left.names, *names], sheet)
    guesses = {name: _number(name, value, names) for name, value in start.items()}
    found = {name: table.find(name) for name in names if name not in given and name not in guesses}
    columns = {name: table.column(name) for name in left.names}
    explaining = {name: column for name, column in found.items() if column is not None}
    unknown = [name for name in names if name not in explaining and name not in given]
    _check_roles(table, columns, explaining, unknown)
    columns |= explaining
    table = table.complete(columns.values()) if skip_missing else table
    check_enough(len(table.rows), unknown)
    values = {name: np.array(numbers_or_advice(table, column)) for name, column in columns.items()}
    observed = _observed(table, left, values)
    scaled = on_scale(observed, scale, lambda index: table.place(index, next(iter(columns.values()))))

    def problem_for(rows: slice) -> Problem:
        known = given | {name: column[rows] for name, column in values.items()}

        def predict(sets: Array) -> Array:
            found = curve(known | dict(zip(unknown, sets.T[:, :, None], strict=True)))
            return np.array(SCALES[scale](np.broadcast_to(found, (len(sets), len(scaled[rows])))))

        return Problem(predict, scaled[rows], np.full(len(unknown), -np.inf), np.full(len(unknown), np.inf))

    sizes = [size for column in (observed, *(values[name] for name in explaining)) for size in _sizes(column)]
    starts = starts_from_scales([guesses.get(name) for name in unknown], sizes, _STARTS)
    problem = problem_for(slice(None))
    if len(scaled) > 2 * _ROWS_FOR_STARTS:
        sample = problem_for(slice(None, None, len(scaled) // _ROWS_FOR_STARTS))
        starts = np.array([minimum.values for minimum in search(sample, starts, _TRIES)[:2]] or starts[:1])
    if not (minima := search(problem, starts, _TRIES)):
        mend = (
            "Look for a log of zero or a division by zero in the data, "
            "or give values to start from with --start."
        )
        raise fault(
            "E601", "The formula gives no number for some rows, whatever values are tried.", curve.span, mend
        )
    inference = infer(problem, minima, unknown)
    best = given | dict(zip(unknown, minima[0].values, strict=True))
    fitted = np.array(np.broadcast_to(curve(best | values), observed.shape))
    x_name = next(iter(explaining)) if len(explaining) == 1 else None
    x, trace = fitted, Trace("", range(len(observed)))
    if x_name:
        x = values[x_name]
        along = np.union1d(np.linspace(x.min(), x.max(), 200), np.quantile(x, np.linspace(0, 1, 100)))
        trace = Trace("", trace.rows, along, np.broadcast_to(curve(best | {x_name: along}), along.shape))
    one_series = np.zeros(len(x))
    notes = [*inference.notes, *residual_notes(inference.residuals, fitted, x, one_series, scale == "linear")]
    lines = [declaration(name, own) for name, own in inference.estimates.items()]
    lines += [f"parameter {name} = {value:.15g}" for name, value in given.items()]
    return Fit(
        estimates=inference.estimates,
        r_squared=inference.r_squared,
        rmse=inference.rmse,
        degrees_of_freedom=inference.freedom,
        scale=scale,
        observed=observed,
        fitted=fitted,
        residuals=inference.residuals,
        lines=(*lines, *_function(left, curve, list(explaining))),
        notes=(*_misspelt(table, unknown, columns), *notes),
        warnings=tuple(table.notes),
        _heading=f"{left.text} = {curve.text}, fitted to {table.sheet.place}",
        _record={
            "format": FORMAT,
            "version": VERSION,
            "formula": text,
            "data": str(table.sheet.place),
            "set": given,
        },
        _keys={
            "row": [row.number for row in table.rows],
            **{name: list(values[name]) for name in explaining},
        },
        _x=x,
        _x_label=table.names[explaining[x_name]] if x_name else "Fitted",
        _y_label=table.names[columns[left.only_name]] if left.only_name else left.text,
        _traces=[trace],
    )


def _number(name: str, value: object, names: Sequence[str]) -> float:
    if name not in names:
        raise fault("E605", f"The formula has no '{name}'.", None, f"Its names are {listed(names)}.")
    found = float(value) if isinstance(value, Real) else None
    if isinstance(value, str) and "," not in value:
        found = readings(value.strip()).get(".")
    if found is None or not np.isfinite(found):
        raise fault("E605", f"'{name}' needs a number, not {value!r}.", None, f"Write, say: {name}=0.5")
    return found


def _check_roles(
    table: Table, observed: Mapping[str, int], explaining: Mapping[str, int], unknown: Sequence[str]
) -> None:
    place = table.sheet.place.at(table.header.number)
    columns = f"The columns are {listed(filter(None, table.names), 20)}."
    if not observed or not explaining:
        side = "right" if observed else "left"
        raise TableError(f"No name on the {side} of the formula is a column.", place, columns)
    if not unknown:
        raise TableError(
            "Every name in the formula is a column or is fixed, so there is nothing to estimate.",
            place,
            columns,
        )
    everything = {**observed, **explaining}
    for name, column in everything.items():
        if twin := next(
            (other for other, own in everything.items() if own == column and other != name), None
        ):
            message = f"Both '{name}' and '{twin}' match the column '{table.names[column]}'."
            raise TableError(
                message, place, "Rename the parameter, or give it a value to start from with --start."
            )
    if set(explaining) <= set(observed):
        raise TableError("The only columns on the right of the formula are on its left too.", place, columns)


def _observed(table: Table, left: Side, values: Mapping[str, Array]) -> Array:
    observed = np.broadcast_to(left(values), (len(table.rows),))
    if not (finite := np.isfinite(observed)).all():
        place = table.sheet.place.at(table.rows[int(np.argmin(finite))].number)
        raise TableError(f"{left.text} is no number in this row.", place, "Correct or delete it.")
    return np.array(observed)


def _sizes(column: Array) -> list[float]:
    return [float(np.abs(column).max()), float(np.median(column)), float(column.std())]


def _misspelt(table: Table, unknown: Sequence[str], columns: Mapping[str, int]) -> list[str]:
    spare = [heading for at, heading in enumerate(table.names) if heading and at not in columns.values()]
    matches = {name: closest(name, spare) for name in unknown if len(name) > 3}
    return [
        f"'{name}' is estimated, as no column has that name. Did you mean '{match}'?"
        for name, match in matches.items()
        if match
    ]


def _function(left: Side, curve: Side, arguments: Sequence[str]) -> list[str]:
    name = f"fitted_{left.only_name}" if left.only_name else "fitted"
    return [f"function {name}({', '.join(arguments)}) = {curve.text}"]
