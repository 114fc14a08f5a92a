"""Field counts matched to a model: what each one counts, when, where and under which scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...dsl.data.conversion import column_in_unit
from ...dsl.data.levels import positions_of
from ...dsl.data.readings import calendars_of
from ...dsl.data.spelling import name_from
from ...dsl.diagnostics import fault, listed, suggest
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Program, Report
from ...dsl.queries.references import read_class
from ...dsl.resolve.scenarios import configure
from ...dsl.spec import PATCH, Spec
from ...tables.cells import key, quoted
from ...tables.columns import Data, table_from
from ...tables.errors import Place, TableError
from ...tables.headers import without_unit
from ...tables.missing import MissingValue
from ...tables.rows import Floats
from ...tables.table import DATE, Table
from .observed_steps import TIME, dated_by, steps_of

# Names of stages, classes or outputs, each perhaps with its column: "seeds" or {"seeds": "Seed bank"}.
Observed = str | Sequence[str] | Mapping[str, str]


@dataclass(frozen=True)
class Observation:
    """`labels` are the classes of `report` whose sum was counted, and `index` is the row in the table."""

    name: str
    report: str
    labels: tuple[str, ...]
    step: int
    scenario: str | None
    patch: int | None
    value: float
    index: int
    place: Place

    @property
    def series(self) -> str:
        return f"{self.name} in {self.scenario}" if self.scenario else self.name


def read_observations(
    program: Program,
    data: Data,
    observed: Observed | None,
    *,
    sheet: str | None,
    first_step: int | None,
    skip_missing: bool,
) -> tuple[Table, list[Observation]]:
    spec, asked = program.spec, _as_mapping(observed)
    reports = {report.name: report for report in program.reports if report.kind != "hidden"}
    table = table_from(data, [*(asked.values() or reports), *TIME, *DATE, "name", "value"], sheet)
    scenarios = _scenarios(table, spec)
    # A scenario may read other files than the model does.
    programs = [elaborate(configure(spec, [name])) if name else program for name in dict.fromkeys(scenarios)]
    calendars = {calendar: name for own in programs for calendar, name in calendars_of(own).items()}
    steps = steps_of(table, spec, first_step, calendars)
    has_patches = bool(program.space and program.space.patches)
    patches = _levels(table, spec, PATCH) if has_patches else [None] * len(table.rows)
    levels = {axis: _levels(table, spec, axis) for axis in spec.axes if spec.axes[axis].kind != "factor"}
    found = []
    for name, column, indices in _series(table, reports, asked):
        report, own = reports[read_class(name).name], table.take(indices)
        span = spec.definitions[report.name].span
        values = column_in_unit(_values(own, column, skip_missing), own, column, report.unit, span)
        for index, value in zip(indices, values.tolist(), strict=True):
            if math.isnan(value):
                continue
            labels = _classes(
                spec, report, name, {axis: levels[axis][index] for axis in report.axes if axis in levels}
            )
            shown = labels[0] if len(labels) == 1 else name
            if (patch := patches[index]) is not None:
                shown += f" at {spec.axes[PATCH].levels[patch]}"
            place = table.place(index, column)
            found.append(
                Observation(
                    shown,
                    report.name,
                    labels,
                    steps[index],
                    scenarios[index],
                    patch,
                    value,
                    index,
                    place,
                )
            )
    if not found:
        raise TableError("Every observation is missing.", table.sheet.place, "Check the file.")
    _check_countable(program, found)
    _note_pooling(table, spec, found)
    return table, found


def _check_countable(program: Program, found: Sequence[Observation]) -> None:
    passing = {own.label for stock in program.stocks if not stock.is_carried for own in stock.classes}
    if own := next((own for own in found if passing.issuperset(own.labels)), None):
        stage = own.report
        mend = f"Add 'output counted = {stage}' to the phase that starts with them present, and observe that."
        raise TableError(
            f"'{stage}' is always empty at the end of a step, when stages are counted.", own.place, mend
        )


def _note_pooling(table: Table, spec: Spec, found: Sequence[Observation]) -> None:
    """A column such as 'treatment' looks as if it mattered, but only 'scenario' does."""
    if len({(own.series, own.step) for own in found}) == len(found):
        return
    for word in (
        "treatment",
        "tratamiento",
        *(name for name, axis in spec.axes.items() if axis.kind == "factor"),
    ):
        if word != PATCH and (column := table.find(word)) is not None:
            table.sheet.note(
                table.sheet.at(table.header, column),
                "This column is not used, so its rows are pooled. To tell them apart, name scenarios in a "
                "column called scenario.",
            )


def _values(table: Table, column: int, skip_missing: bool) -> Floats:
    if skip_missing:
        table.complete([column])
    return numbers_or_advice(table, column, skip_missing)


def numbers_or_advice(table: Table, column: int, allow_missing: bool = False) -> Floats:
    try:
        return table.numbers(column, allow_missing)
    except MissingValue as error:
        error.mend += " To leave out what is missing, use --skip-missing."
        if error.is_presumed:
            error.mend += " If it is a real value, put the line 'missing code: none' above the table."
        raise


def _as_mapping(observed: Observed | None) -> dict[str, str]:
    if isinstance(observed, Mapping):
        return dict(observed)
    return {name: name for name in ([observed] if isinstance(observed, str) else observed or ())}


def _series(
    table: Table, reports: Mapping[str, Report], asked: dict[str, str]
) -> Iterator[tuple[str, int, list[int]]]:
    """What is observed, in which column and in which rows."""
    known = dict.fromkeys([*reports, *(label for report in reports.values() for label in report.labels)])
    for name in asked:
        if name not in known:
            mend = suggest(name, known, f"Choose from {listed(reports, last='or')}.")
            raise fault("E605", f"The model reports nothing called '{name}'.", None, mend)
    everything = list(range(len(table.rows)))
    names, values = table.find("name"), table.find("value")
    if names is not None and values is not None and all(name == column for name, column in asked.items()):
        rows: dict[str, list[int]] = {}
        for index, text in enumerate(table.texts(names)):
            if (own := _spelt(text, list(known))) is None:
                raise TableError(
                    f"The model reports nothing called {quoted(text)}.",
                    table.place(index, names),
                    "Correct it.",
                )
            rows.setdefault(own, []).append(index)
        yield from ((name, values, own) for name, own in rows.items() if not asked or name in asked)
    elif asked:
        yield from ((name, table.column(column), everything) for name, column in asked.items())
    else:
        timing = {table.find(*TIME), *dated_by(table)}
        headed = [
            (_spelt(heading, list(known)), at) for at, heading in enumerate(table.names) if at not in timing
        ]
        if not any(name for name, _ in headed):
            mend = (
                f"Name a column after {listed(reports, 6, 'or')}, or say which is which: "
                "--observed NAME=COLUMN"
            )
            message = "No column is named after a stage or output of the model."
            raise TableError(message, table.sheet.place.at(table.header.number), mend)
        yield from ((name, at, everything) for name, at in headed if name)


def _spelt(text: str, known: Sequence[str]) -> str | None:
    """The one name that a heading stands for. 'seeds (1/m2)' is seeds, and 'seeds (top)' is seeds[top]."""
    if text in known:
        return text
    for form in (text, without_unit(text)):
        if len(alike := [name for name in known if key(name) == key(form)]) == 1:
            return alike[0]
    return None


def _classes(spec: Spec, report: Report, name: str, chosen: Mapping[str, int | None]) -> tuple[str, ...]:
    if name != report.name:
        return (name,)
    wanted = {axis: spec.axes[axis].levels[at] for axis, at in chosen.items() if at is not None}
    return tuple(
        own.label
        for own in report.classes
        if all(wanted.get(axis, level) == level for axis, level in zip(report.axes, own.levels, strict=True))
    )


def _levels(table: Table, spec: Spec, axis: str) -> list[int | None]:
    """Each row's level, where a column is named after the axis. A blank cell stands for all levels."""
    if (column := table.find(axis)) is None or column in (table.find(*TIME), *dated_by(table)):
        return [None] * len(table.rows)
    texts = table.texts(column, allow_missing=True)
    given = [index for index, text in enumerate(texts) if text]
    positions = positions_of(
        spec.axes[axis], [texts[at] for at in given], lambda at: table.place(given[at], column)
    )
    found = dict(zip(given, positions, strict=True))
    return [found.get(index) for index in range(len(texts))]


def _scenarios(table: Table, spec: Spec) -> list[str | None]:
    if (column := table.find("scenario", "escenario")) is None:
        return [None] * len(table.rows)
    found: dict[str, str | None] = {"": None}
    texts = table.texts(column, allow_missing=True)
    for index, text in enumerate(texts):
        if text not in found:
            found[text] = _spelt(name_from(text, "scenario"), list(spec.scenarios))
            if found[text] is None:
                mend = suggest(
                    text, spec.scenarios, "Declare it, or leave the cell blank for the model as it is."
                )
                raise TableError(
                    f"The model has no scenario {quoted(text)}.", table.place(index, column), mend
                )
    return [found[text] for text in texts]


def keys_of(found: Sequence[Observation]) -> dict[str, Sequence[object]]:
    """The columns that tell observations apart in a saved table."""
    keys: dict[str, Sequence[object]] = {"row": [own.place.row for own in found]}
    keys |= {"step": [own.step for own in found], "name": [own.name for own in found]}
    return keys | (
        {"scenario": [own.scenario for own in found]} if any(own.scenario for own in found) else {}
    )
