"""The way from a model to the files that it names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..diagnostics import Findings
from ..inputs import Inputs
from ..ir.program import Space
from ..spec import Axis, Spec
from ..syntax import tree as s
from .declarations import parameters_from, scenarios_from
from .labelled import table_values
from .maps import is_map, map_of_fields, map_values
from .readings import Reading
from .request import Request
from .source import DataFile, opened
from .values import Array, MapValues, TableValues

# Any other option names a column, and chooses rows.
_VALUE_OPTIONS = ("column", "starting", "beyond", "missing", "origin_x", "origin_y")
_FIELD_OPTIONS = ("column", "origin_x", "origin_y")


def included_statements(
    include: s.Include, inputs: Inputs, findings: Findings, statements: Sequence[s.Statement]
) -> list[s.Statement]:
    """The declarations that `parameters from` or `scenarios from` stands for."""
    with opened(include.file, inputs, findings, ()) as file:
        if include.kind == "parameters":
            return parameters_from(file)
        return scenarios_from(file, statements)


@dataclass
class DataReader:
    """Reads the files of one configured model. Make one each time that a model is elaborated."""

    spec: Spec
    findings: Findings
    _found: dict[s.FromFile, TableValues | MapValues] = field(default_factory=dict)
    # The first yearly series: its name, its first year, and whether the model states that year.
    _first_series: tuple[str, int, bool] | None = None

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
            with opened(expr, self.spec.inputs, self.findings, _VALUE_OPTIONS) as file:
                found = self._read(request, file, space)
            self._found[expr] = found
        return self._found[expr]

    def fields(self, expr: s.FromFile, space: Space) -> Array:
        """The number of each cell's field, from 0."""
        with opened(expr, self.spec.inputs, self.findings, _FIELD_OPTIONS) as file:
            return map_of_fields(file, space)

    def _read(self, request: Request, file: DataFile, space: Space | None) -> TableValues | MapValues:
        if is_map(request, file, space):
            assert space is not None
            return map_values(request, file, space)
        values, reading = table_values(request, file)
        self._compare_first_years(request.name, file, reading)
        return values

    def _compare_first_years(self, name: str, file: DataFile, reading: Reading) -> None:
        if not reading.timing or not (year := reading.timing.first_year):
            return
        is_stated = bool(re.search("[0-9]{4}", file.option("starting") or ""))
        self._first_series = self._first_series or (name, year, is_stated)
        other, other_year, other_is_stated = self._first_series
        if year != other_year and not (is_stated and other_is_stated):
            file.sheets[0].note(
                reading.place,
                f"Step 1 is {year} for '{name}', but {other_year} for '{other}'. "
                "Give each its year with 'starting'.",
            )
