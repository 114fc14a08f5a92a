"""Fits a model's parameters and start values to counts over time, by running it from its start."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dsl.data.spelling import distinct_names, string_of
from ...dsl.diagnostics import fault, listed, suggest, unsilenced
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class
from ...dsl.ir.evaluator import KnownParts, in_full
from ...dsl.ir.program import Options, Program
from ...dsl.queries.declarations import dimensions_of, is_changed
from ...dsl.queries.references import covers, read_class
from ...dsl.queries.variants import with_stand_ins
from ...dsl.spec import Spec
from ...engine.provenance import provenance
from ...notation.numbers import number_text
from ...tables.columns import Data
from ...tables.table import X, Y
from .estimates import Estimate, infer, residual_notes
from .fit import SCALES, Fit, Trace, check_enough, declaration, digits, on_scale, remark
from .least_squares import Array, Problem, search, starts_around
from .observations import Observation, Observed, keys_of, read_observations
from .predictions import Predictions

_STARTS, _TRIES = 200, 8
# A landscape takes long to run, so fewer starts are tried.
_STARTS_IN_SPACE, _TRIES_IN_SPACE = 16, 2
_MOST_UNKNOWNS = 100


@dataclass(frozen=True)
class _Unknown:
    """A number to estimate, with its value in the model and its plausible range."""

    number: Class
    value: float
    range: tuple[float, float] | None = None

    @property
    def label(self) -> str:
        return self.number.label


def fit_model(
    spec: Spec,
    data: Data,
    estimate: Sequence[str],
    *,
    observed: Observed | None,
    scale: str,
    sheet: str | None,
    first_step: int | None,
    skip_missing: bool,
) -> Fit:
    """Least squares for the parameters and start values that `estimate` names, with no chance."""
    program = elaborate(spec, Options(chance=False))
    unknowns = _unknowns(program, [estimate] if isinstance(estimate, str) else estimate)
    labels = [unknown.label for unknown in unknowns]
    table, found = read_observations(
        program, data, observed, sheet=sheet, first_step=first_step, skip_missing=skip_missing
    )
    check_enough(len(found), labels)
    values = np.array([observation.value for observation in found])
    scaled = on_scale(values, scale, lambda index: found[index].place)
    opened, names = with_stand_ins(spec, {unknown.number: unknown.value for unknown in unknowns})
    options = Options(chance=False, varied=frozenset(names))
    predictions = Predictions(opened, found, options)
    start = np.array([unknown.value for unknown in unknowns])
    _check_start(predictions, unknowns, names, start)
    limits = _limits(predictions, names, start)
    problem = Problem(lambda sets: SCALES[scale](predictions.where_possible(names, sets)), scaled, *limits)
    starts, tries = (_STARTS_IN_SPACE, _TRIES_IN_SPACE) if program.cells > 1000 else (_STARTS, _TRIES)
    minima = search(problem, starts_around(start, [unknown.range for unknown in unknowns], starts), tries)
    if not minima:
        message = f"The model predicts 0 or less for some observation, which has no {scale}."
        raise fault("E601", message, None, "Use --scale sqrt or the linear scale.")
    inference, best = infer(problem, minima, labels), _as_varied(names, minima[0].values)
    traces, series = _traces(opened, found, options, best)
    fitted, steps = predictions.at(best)[0], np.array([observation.step for observation in found], float)
    notes = [
        *inference.notes,
        *residual_notes(inference.residuals, fitted, steps, series, scale == "linear"),
        *_on_ranges(unknowns, inference.estimates),
        *_on_data(found, fitted, traces, scale),
        *(held.sentence for held in program.held),
    ]
    if table.find(*X) is not None and table.find(*Y) is not None and program.space:
        notes.append("Each observation is compared with the mean of all cells: fit does not use x and y.")
    word = spec.step.word.capitalize() if spec.step.count == 1 else "Step"
    return Fit(
        estimates=inference.estimates,
        r_squared=inference.r_squared,
        rmse=inference.rmse,
        degrees_of_freedom=inference.freedom,
        scale=scale,
        observed=values,
        fitted=fitted,
        residuals=inference.residuals,
        lines=tuple(_lines(spec, unknowns, inference.estimates, limits, str(table.sheet.place))),
        notes=tuple(notes),
        warnings=(*map(str, unsilenced(predictions.warnings)), *table.notes),
        _heading=(
            f"{spec.title or spec.source.name}, fitted to {listed(t.label for t in traces)} in "
            f"{table.sheet.place}"
        ),
        _record=provenance(spec) | {"data": str(table.sheet.place)},
        _keys=keys_of(found),
        _x=steps,
        _x_label=word,
        _y_label=traces[0].label if len(traces) == 1 else "Observed and fitted",
        _traces=traces,
    )


def _unknowns(program: Program, names: Sequence[str]) -> list[_Unknown]:
    spec, found = program.spec, dict[str, _Unknown]()
    for name in names:
        reference = read_class(name)
        base = reference.name
        if (kind := spec.kind_of(base)) not in ("parameter", "stage", "state"):
            known = [item.name for item in spec.of_kind("parameter", "stage")]
            mend = suggest(base, known, f"Choose from {listed(known, last='or')}.")
            raise fault("E605", f"'{base}' is no parameter or stage, so it cannot be estimated.", None, mend)
        if kind == "parameter":
            # Zeros in a table are structure unless they are asked for one by one.
            every = (
                elaborate(spec, Options(chance=False, varied=frozenset([base])))
                if reference.levels
                else program
            )
            own = [
                _Unknown(Class(base, parameter.levels), parameter.value, parameter.range)
                for parameter in every.parameters.values()
                if parameter.name == base
            ]
        else:
            own = [_Unknown(number, value) for number, value in _starts(program, base)]
        chosen = [unknown for unknown in own if covers(reference, unknown.number)]
        if not chosen:
            mend = f"Choose from {listed((unknown.label for unknown in own), 6, 'or')}." if own else ""
            what = "a number" if kind == "parameter" else "a number that the model starts with"
            raise fault("E605", f"'{name}' is not {what}, so it cannot be estimated.", None, mend)
        found |= {unknown.label: unknown for unknown in chosen}
    if not 0 < len(found) <= _MOST_UNKNOWNS:
        mend = "Name parameters, or stages for their start values, as in --estimate f --estimate a."
        raise fault(
            "E605", f"A fit estimates from 1 to {_MOST_UNKNOWNS} values, not {len(found)}.", None, mend
        )
    return list(found.values())


def _as_varied(names: Sequence[str], values: Array) -> dict[str, Array]:
    return dict(zip(names, values[:, None], strict=True))


def _check_start(
    predictions: Predictions, unknowns: Sequence[_Unknown], names: Sequence[str], start: Array
) -> None:
    for unknown, name in zip(unknowns, names, strict=True):
        if any(name in program.structural for program in predictions.programs.values()):
            message = f"'{unknown.label}' shapes the model, so it cannot be estimated."
            raise fault("E605", message, None, "Compare a few values of it with sweep.")
    predictions.check_defined(predictions.at(_as_varied(names, start))[0])


def _limits(predictions: Predictions, names: Sequence[str], start: Array) -> tuple[Array, Array]:
    """0 and 1 bound a value if, just beyond them, a rate turns negative or fates pass 100%."""

    def objections(values: Array) -> int:
        if np.isnan(predictions.where_possible(names, values[None])).any():
            return 1 << 30
        return sum(warning.code == "W301" for warning in predictions.warnings)

    usual, lower_limits, upper_limits = objections(start), [], []
    for position, value in enumerate(start):
        own = np.arange(len(start)) == position
        below, above = (
            objections(np.where(own, edge, start)) > usual for edge in (-1e-6 * (value or 1), 1 + 1e-6)
        )
        lower_limits.append(0 if below and value >= 0 else -np.inf)
        upper_limits.append(1 if above and value <= 1 else np.inf)
    return np.array(lower_limits, float), np.array(upper_limits, float)


def _traces(
    spec: Spec, found: Sequence[Observation], options: Options, best: Mapping[str, Array]
) -> tuple[list[Trace], Array]:
    """Each series with its fitted curve at every step, and the series of each observation."""
    rows: dict[str, list[int]] = {}
    for position, observation in enumerate(found):
        rows.setdefault(observation.series, []).append(position)
    spans = [
        range(min(found[at].step for at in own), max(found[at].step for at in own) + 1)
        for own in rows.values()
    ]
    everywhere = [
        replace(found[own[0]], step=step)
        for own, span in zip(rows.values(), spans, strict=True)
        for step in span
    ]
    curves = np.split(
        Predictions(spec, everywhere, options).at(best)[0], np.cumsum([len(span) for span in spans])[:-1]
    )
    traces, series = [], np.zeros(len(found))
    for number, ((label, own), span, curve) in enumerate(zip(rows.items(), spans, curves, strict=True)):
        traces.append(Trace(label, own, np.array(span, float), curve))
        series[own] = number
    return traces, series


def _on_ranges(unknowns: Sequence[_Unknown], estimates: Mapping[str, Estimate]) -> Iterator[str]:
    for unknown in unknowns:
        if unknown.range and not unknown.range[0] <= estimates[unknown.label].value <= unknown.range[1]:
            low, high = unknown.range
            ends = f"{number_text(low)}..{number_text(high)}"
            yield f"The estimate of {unknown.label} is outside its plausible range, {ends}."


def _on_data(
    found: Sequence[Observation], fitted: Array, traces: Sequence[Trace], scale: str
) -> Iterator[str]:
    sizes = {trace.label: float(np.mean([abs(found[at].value) for at in trace.rows])) for trace in traces}
    largest, smallest = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
    if scale == "linear" and sizes[largest] > 10 * sizes[smallest]:
        yield (
            f"{largest} is far larger than {smallest}, which hardly counts in the fit. Consider --scale log."
        )
    for trace in traces:
        if first := [at for at in trace.rows if found[at].step == 0]:
            counted, start = float(np.mean([found[at].value for at in first])), fitted[first[0]]
            if not 0.5 * counted <= start <= 2 * counted:
                yield (
                    f"The model starts {trace.label} at {number_text(start)}, "
                    f"but {number_text(counted)} was observed at step 0. "
                    "Change the start with --set, or estimate it too."
                )


def _lines(
    spec: Spec,
    unknowns: Sequence[_Unknown],
    estimates: Mapping[str, Estimate],
    limits: tuple[Array, Array],
    data: str,
) -> Iterator[str]:
    """Declarations to replace the old ones or, where only some classes of a name change, a scenario."""
    names = {unknown.number.name for unknown in unknowns}
    if any(dimensions_of(spec, name) or (spec.applied and is_changed(spec, name)) for name in names):
        [name] = distinct_names(["fitted"], "fitted", set(spec.scenarios))
        bases = f" = {' + '.join(spec.applied)}" if spec.applied else ""
        yield f"scenario {name}{bases} {string_of(f'Fitted to {data}')}:"
        yield from (f"    {label} = {digits(found)}{remark(found)}" for label, found in estimates.items())
        return
    for own, *bounds in zip(unknowns, *limits, strict=True):
        old, found = spec.definitions[own.number.name], estimates[own.label]
        yield declaration(own.label, found, old.kind, old.unit, old.label, bounds)


def _starts(program: Program, name: str) -> Iterator[tuple[Class, float]]:
    """Each class of a stock whose start the parameters settle, with that start."""
    for stock in (stock for stock in program.carried if stock.name == name):
        if (known := KnownParts(program.values)(stock.start)) is not None:
            values = in_full(known, stock.start.axes, stock.indices).ravel().tolist()
            pairs = zip(stock.classes, values, strict=True)
            yield from ((own, value) for own, value in pairs if not np.isnan(value))
