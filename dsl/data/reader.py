"""The way from a model to the files that it names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..diagnostics import Findings, ModelError
from ..inputs import Inputs
from ..ir.program import Space
from ..spec import Axis, Spec
from ..syntax import tree as s
from .calendar import Timing
from .declarations import parameters_from, scenarios_from
from .labelled import table_values
from .maps import is_map, map_of_fields, map_values
from .readings import Reading, read_once
from .request import Request
from .source import DataFile, warn_of
from .values import Array, MapValues, TableValues

# Any other option names a column, and chooses rows.
_FIELD_OPTIONS = ("column", "missing", "band", "origin_x", "origin_y")
_VALUE_OPTIONS = (
    *_FIELD_OPTIONS,
    "scale",
    "longest_gap",
    "starting",
    "ending",
    "beyond",
    "time_column",
    "date_order",
)


def included_statements(
    include: s.Include, inputs: Inputs, findings: Findings, statements: Sequence[s.Statement]
) -> list[s.Statement]:
    """The declarations that `parameters from` or `scenarios from` stands for.

    A fault in the table ends the search for faults, since each name that it declares would seem to be one.
    """

    def read(file: DataFile) -> tuple[list[s.Statement], None]:
        return parameters_from(file) if include.kind == "parameters" else scenarios_from(
            file, statements
        ), None

    try:
        reading = read_once(inputs, f"the {include.kind}", include.file, (), None, read)
    except ModelError as error:
        findings.extend(error.diagnostics)
        raise ModelError(findings.in_order()) from None
    warn_of(reading.notes, include.file, findings)
    return reading.result


@dataclass
class DataReader:
    """Reads the files of one configured model. Make one each time that a model is elaborated."""

    spec: Spec
    findings: Findings
    _found: dict[s.FromFile, TableValues | MapValues] = field(default_factory=dict)
    _first_series: Reading[Any] | None = None

    def values(
        self,
        definition: s.Definition,
        expr: s.FromFile,
        keys: Sequence[str],
        factor: Axis | None,
        space: Space | None,
    ) -> TableValues | MapValues:
        """All the values of a name. `Request` explains `keys` and `factor`."""
        if expr not in self._found:
            request = Request(self.spec, definition, tuple(keys), factor)

            def read(file: DataFile) -> tuple[TableValues | MapValues, Timing | None]:
                if is_map(request, file, space) and space is not None:
                    return map_values(request, file, space), None
                return table_values(request, file)

            axes = tuple(map(request.axis, keys))
            terms = (
                definition.name,
                definition.kind,
                definition.unit,
                request.keys,
                axes,
                factor,
                self.spec.step,
                space,
            )
            reading = read_once(self.spec.inputs, definition.name, expr, _VALUE_OPTIONS, terms, read)
            warn_of([*reading.notes, *self._other_first_year(reading)], expr, self.findings)
            self._found[expr] = reading.result
        return self._found[expr]

    def fields(self, expr: s.FromFile, space: Space) -> Array:
        """The number of each cell's field, from 0."""
        reading = read_once(
            self.spec.inputs,
            "the fields",
            expr,
            _FIELD_OPTIONS,
            space,
            lambda file: (map_of_fields(file, space), None),
        )
        warn_of(reading.notes, expr, self.findings)
        return reading.result

    def _other_first_year(self, reading: Reading[Any]) -> list[str]:
        """A note if this series starts in another year than the model's first one."""
        if not reading.timing or not (year := reading.timing.first_year):
            return []
        other = self._first_series = self._first_series or reading
        other_year = other.timing and other.timing.first_year
        if year == other_year or (reading.states_first_year and other.states_first_year):
            return []
        return [
            f"{reading.place}: Step 1 is {year} for '{reading.name}', but {other_year} for '{other.name}'. "
            "Give each its year with 'starting'."
        ]
