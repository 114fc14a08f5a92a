"""The result of a run, as arrays, JSON and tables."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from os import PathLike, fspath
from types import MappingProxyType
from typing import Any

import numpy as np

from ..dsl.diagnostics import Diagnostic, fault, listed, suggest, unsilenced
from ..dsl.ir.operations import CONDITIONS
from ..dsl.ir.program import Report
from ..notation.numbers import number_text
from ..notation.tables import html_table, text_table
from .job import Array, Job
from .json_values import plain
from .landscape import field_sizes, field_sizes_line
from .provenance import provenance, save_json, save_table
from .recording import Recorded, mean_where_defined
from .summaries import steps_needed, summarise

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def spread_of(values: Array) -> tuple[Array, Array]:
    """The SD and quantiles over the first axis, among the values that are defined."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        quantile = np.nanquantile if np.isnan(values).any() else np.quantile
        return np.asarray(np.nanstd(values, axis=0, ddof=1)), quantile(values, QUANTILES, axis=0)


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values


class RunResult:
    """`series[name]` is a stage or output at each step: summed over its dimensions, averaged over cells and
    replicates.
    """

    def __init__(self, job: Job, recorded: Recorded) -> None:
        self._job, self._recorded = job, recorded
        self._reports = [report for report in job.program.reports if report.kind != "hidden"]
        self._summaries = {name: values[0] for name, values in summarise(job, recorded).items()}
        self.step = list(range(job.steps + 1))
        self.replicates = job.replicates
        self.seed = job.seed if job.program.is_random else None

    @cached_property
    def series(self) -> Mapping[str, Array]:
        means = {report.name: mean_where_defined(self.values(report.name), 0) for report in self._reports}
        return MappingProxyType({name: _read_only(mean) for name, mean in means.items()})

    @cached_property
    def summaries(self) -> Mapping[str, float | None]:
        """Each summary's mean over the replicates in which it is defined."""
        return MappingProxyType(
            {name: plain(mean_where_defined(values, 0)) for name, values in self._summaries.items()}
        )

    def values(self, name: str) -> Array:
        """Every replicate of a stage, class or output, as (replicate, step); or of a summary."""
        recorded = self._recorded
        if name in self._summaries:
            return np.array(self._summaries[name])
        if name in recorded.labels:
            return np.array(recorded.table[recorded.labels[name], 0])
        self._report(name)
        return np.array(recorded.total(self._job.program, name)[0])

    def _report(self, name: str) -> Report:
        names = [report.name for report in self._reports]
        if name not in names:
            mend = suggest(name, [*names, *self._recorded.labels], f"Choose from {listed(names, last='or')}.")
            raise fault("E605", f"This run reports nothing called '{name}'.", None, mend)
        return self._reports[names.index(name)]

    def map(self, name: str, step: int | None = None) -> Array:
        """Every cell of the first replicate, as (row, column), at a step that the run was asked to map."""
        maps, space = self._recorded.maps, self._job.program.space
        step = max(maps, default=0) if step is None else step
        if step not in maps or space is None:
            raise fault("E605", f"This run kept no map of step {step}.", None, f"Ask for it: maps=[{step}]")
        labels = [name] if name in self._recorded.labels else self._report(name).labels
        undefined = np.full(space.cells, np.nan)
        return np.array(np.sum([maps[step].get(label, undefined) for label in labels], axis=0)).reshape(
            space.rows, space.columns
        )

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        program = self._job.program
        found = [*program.warnings, *self._recorded.warnings]
        undefined = [own.name for own in self._reports if self._recorded.undefined.intersection(own.labels)]
        for name in sorted(undefined):
            message = (
                f"'{name}' is at times undefined, as a share of nothing is. Means leave those cases out."
            )
            mend = "To give it a value there, write: if total > 0 then … else 0"
            found.append(Diagnostic("W309", message, program.spec.definitions[name].span, mend))
        stages = [report.name for report in self._reports if report.kind == "stage"]
        if program.space and not any(self.series[name].any() for name in stages):
            mend = "Check that the condition in its start value holds in some cell."
            found.append(
                Diagnostic(
                    "W303", "Every stage is empty throughout.", program.spec.definitions[stages[0]].span, mend
                )
            )
        for name, values in self._summaries.items():
            missing, needed = int(np.isnan(values).sum()), steps_needed(program.summaries[name])
            span = program.spec.definitions[name].span
            if needed > self._job.steps:
                found.append(
                    Diagnostic("W309", f"'{name}' needs a run of {needed} steps.", span, "Run more steps.")
                )
            elif 0 < missing < len(values):
                message = (
                    f"'{name}' is undefined in {missing} of {len(values)} replicates. Its mean leaves those "
                    "out."
                )
                found.append(
                    Diagnostic(
                        "W309", message, span, "If it is a step that was never reached, run more steps."
                    )
                )
        return unsilenced(found)

    def _record(self) -> dict[str, Any]:
        job = self._job
        options = job.program.options
        return provenance(job.program.spec) | {
            "steps": job.steps,
            "replicates": self.replicates,
            "seed": self.seed,
            "backend": job.backend,
            "demographic": options.demographic,
            "held": [held.sentence for held in job.program.held],
        }

    def to_dict(self) -> dict[str, Any]:
        result = self._record() | {
            "step": self.step,
            "series": {name: plain(mean) for name, mean in self.series.items()},
        }
        result["units"] = {report.name: report.unit for report in self._reports}
        if self.replicates > 1:
            spreads = {name: spread_of(self.values(name)) for name in self.series}
            result["sd"] = {name: plain(sd) for name, (sd, _) in spreads.items()}
            result["quantiles"] = {name: _by_quantile(quantiles) for name, (_, quantiles) in spreads.items()}
        classes = [label for report in self._reports if report.axes for label in report.labels]
        rows = self._recorded.table[[self._recorded.labels[label] for label in classes], 0]
        result["classes"] = dict(zip(classes, plain(mean_where_defined(rows, 1)), strict=True))
        result["by"] = {report.name: self._groups(report) for report in self._reports if report.by}
        result["summaries"] = {name: self._summary(name) for name in self._summaries}
        if sizes := field_sizes(self._job):
            result["field_sizes"] = {str(cells): count for cells, count in sizes.items()}
        result["warnings"] = [warning.to_dict() for warning in self.warnings]
        return result

    def _groups(self, report: Report) -> dict[str, Any]:
        assert report.by is not None
        total = np.sum([self._recorded.groups[label][:, 0] for label in report.labels], axis=0)
        return dict(zip(report.by[0].levels, plain(mean_where_defined(total, 1)), strict=True))

    def _summary(self, name: str) -> dict[str, Any]:
        values = self._summaries[name]
        summary: dict[str, Any] = {"mean": self.summaries[name], "defined": int((~np.isnan(values)).sum())}
        if self.replicates > 1:
            sd, quantiles = spread_of(values)
            summary |= {"sd": plain(sd), "quantiles": _by_quantile(quantiles)}
        return summary

    def table(self, each_replicate: bool = False) -> tuple[list[str], list[list[object]]]:
        """Tidy columns and rows: one row for each step, name and class, with the dimensions as columns."""
        axes = list(
            dict.fromkeys(
                axis
                for report in self._reports
                for axis in (*report.axes, *([report.by[0].name] if report.by else []))
            )
        )
        statistics = ["mean", "sd", *(f"q{100 * share:g}" for share in QUANTILES)]
        measures = (
            ["replicate", "value"] if each_replicate else statistics if self.replicates > 1 else ["value"]
        )
        rows: list[list[object]] = []
        for report, levels, values in self._classes():
            if each_replicate:
                cells = [
                    [[number + 1, value] for number, value in enumerate(step)] for step in plain(values.T)
                ]
            elif self.replicates > 1:
                sd, quantiles = spread_of(values)
                cells = [
                    [step] for step in plain(np.column_stack([mean_where_defined(values, 0), sd, *quantiles]))
                ]
            else:
                cells = [[step] for step in plain(values.T)]
            known = [report.name, *(levels.get(axis) for axis in axes)]
            rows += [[step, *known, *cell, report.unit] for step in self.step for cell in cells[step]]
        fixed = ["step", "name", *measures, "unit"]
        named = [f"{axis}_level" if axis in fixed else axis for axis in axes]
        return [*fixed[:2], *named, *fixed[2:]], sorted(rows, key=lambda row: row[0])  # type: ignore[arg-type, return-value]

    def _classes(self) -> Iterator[tuple[Report, dict[str, str], Array]]:
        for report in self._reports:
            for own in report.classes:
                label, levels = own.label, dict(zip(report.axes, own.levels, strict=True))
                if report.by is None:
                    yield report, levels, self.values(label)
                    continue
                axis = report.by[0]
                for level, values in zip(axis.levels, self._recorded.groups[label], strict=True):
                    yield report, {**levels, axis.name: level}, values[0]

    def save(self, path: str | PathLike[str], each_replicate: bool = False) -> None:
        """As tidy CSV, TSV or xlsx, or as JSON, by the ending, with a record of what made it."""
        spec = self._job.program.spec
        if fspath(path).lower().endswith(".json"):
            save_json(spec, path, self.to_dict())
        else:
            save_table(
                spec, path, *self.table(each_replicate), self._record() | {"summaries": dict(self.summaries)}
            )

    def save_maps(self, path: str | PathLike[str]) -> None:
        """The numbers behind the maps: one row for each step and cell, and a column for each stage and
        output.
        """
        from ..compiler.runtime.lattice import Lattice

        space, maps = self._job.program.space, self._recorded.maps
        if space is None or not maps:
            raise fault("E605", "This run kept no maps.", None, "Ask for some steps: maps=[5, 10]")
        lattice = Lattice(space.kind, space.columns, space.rows, space.spacing, space.edges)
        names = list(dict.fromkeys([*self.series, *maps[max(maps)]]))
        places = [[patch] for patch in space.patches] or plain(
            np.column_stack([lattice.column, lattice.row, lattice.x, lattice.y])
        )
        rows = (
            [step, *place, *values]
            for step in sorted(maps)
            for place, values in zip(
                places, plain(np.column_stack([self.map(name, step).ravel() for name in names])), strict=True
            )
        )
        located = ["patch"] if space.patches else ["column", "row", "cell_x", "cell_y"]
        save_table(self._job.program.spec, path, ["step", *located, *names], rows, self._record())

    def _wide(self) -> tuple[list[str], list[list[object]]]:
        passing = {stock.name for stock in self._job.program.stocks if not stock.is_carried}
        columns: dict[str, Any] = {}
        for report in self._reports:
            if report.name not in passing:
                columns[f"{report.name} {{{report.unit}}}" if report.unit else report.name] = plain(
                    self.series[report.name]
                )
                if self.replicates > 1:
                    columns[f"SD of {report.name}"] = plain(spread_of(self.values(report.name))[0])
                elif report.by and len(report.by[0].levels) <= 6:
                    columns |= {
                        f"{report.name} in {level}": values for level, values in self._groups(report).items()
                    }
        return ["step", *columns], [list(row) for row in zip(self.step, *columns.values(), strict=True)]

    def _summary_lines(self) -> list[str]:
        lines = []
        for name in self._summaries:
            summary = self._summary(name)
            line = (
                f"{name} = {number_text(summary['mean']) if summary['defined'] else 'undefined in this run'}"
            )
            definition, values = self._job.program.spec.definitions[name], self._summaries[name]
            line += f" {{{definition.unit}}}" if definition.unit and summary["defined"] else ""
            if self.replicates > 1 and self._job.program.summaries[name].op in CONDITIONS:
                line += f"  (true in {int(values.sum())} of {self.replicates} replicates)"
            elif summary.get("sd") is not None:
                low, *_, high = map(number_text, summary["quantiles"].values())
                line += f"  (SD {number_text(summary['sd'])}; 95% of replicates from {low} to {high})"
            lines.append(line)
        return lines

    def __str__(self) -> str:
        parts = [text_table(*self._wide()), "\n".join(self._summary_lines()), field_sizes_line(self._job)]
        return "\n\n".join(filter(None, parts))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        summaries = html_table(["summary", "mean"], list(self.summaries.items())) if self.summaries else ""
        return html_table(*self._wide(), self._job.program.spec.title or "") + summaries


def _by_quantile(quantiles: Array) -> dict[str, Any]:
    return dict(zip(map(str, QUANTILES), plain(quantiles), strict=True))
