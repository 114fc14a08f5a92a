"""Keeps the mean over cells of everything that is reported, step by step."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..compiler.numpy.step import by_key
from ..dsl.diagnostics import Diagnostic
from ..dsl.ir.classes import Class
from ..dsl.ir.indices import size_of
from ..dsl.ir.program import Program
from .job import Array, Job, Piece


@dataclass
class Recorded:
    """`table` has the axes (label, set, replicate, step), and NaN where a value is undefined.

    `groups` holds, for labels that are reported by a factor, the axes (level, set, replicate, step).
    `maps` holds the first replicate's cells by step and label.
    """

    labels: Mapping[str, int]
    table: Array
    groups: dict[str, Array] = field(default_factory=dict)
    maps: dict[int, dict[str, Array]] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    # Labels that were undefined in some cell or replicate.
    undefined: set[str] = field(default_factory=set)

    def total(self, program: Program, name: str) -> Array:
        """A report summed over its dimensions: (set, replicate, step)."""
        report = next(report for report in program.reports if report.name == name)
        first = self.labels[report.labels[0]]
        total: Array = self.table[first : first + len(report.labels)].sum(axis=0)
        return total

    def insert(self, piece: Piece, other: Recorded) -> None:
        place = (slice(None), *(slice(span.start, span.stop) for span in (piece.sets, piece.replicates)))
        self.table[place] = other.table
        for label, values in other.groups.items():
            self.groups[label][place] = values
        self.maps |= other.maps
        self.undefined |= other.undefined
        known = {(warning.code, warning.span) for warning in self.warnings}
        self.warnings += [warning for warning in other.warnings if (warning.code, warning.span) not in known]


def blank_record(job: Job, sets: int, replicates: int) -> Recorded:
    shape, labels, groups = (sets, replicates, job.steps + 1), dict[str, int](), {}
    for report in job.program.reports:
        for label in report.labels:
            labels[label] = len(labels)
            if report.by:
                groups[label] = np.full((len(report.by[0].levels), *shape), np.nan)
    return Recorded(labels, np.full((len(labels), *shape), np.nan), groups)


class Overflow(ArithmeticError):
    """A stock is no longer a finite number."""


class Recorder:
    def __init__(self, job: Job, piece: Piece) -> None:
        program = job.program
        self.record = blank_record(job, len(piece.sets), len(piece.replicates))
        self._shape = (len(piece.sets), len(piece.replicates), program.cells)
        self._map_steps = job.map_steps if piece.sets.start == piece.replicates.start == 0 else frozenset()
        self._mapped = [label for own in program.reports if own.kind != "hidden" for label in own.labels]
        # For each array of a step, its classes' labels and their rows, as (step, class, set, replicate).
        self._labels: dict[str, list[str]] = {}
        self._rows: dict[str, Array] = {}
        self._group_of: dict[str, str] = {}
        for report in program.reports:
            labels = iter(report.labels)
            for part in report.parts:
                own = list(islice(labels, size_of(part.indices)))
                first, key = self.record.labels[own[0]], Class(report.name, part.levels).label
                rows = (
                    self.record.table[first : first + len(own)] if part.indices else self.record.table[first]
                )
                self._labels[key], self._rows[key] = own, np.moveaxis(rows, -1, 0)
            self._group_of |= dict.fromkeys(report.labels, by_key(report.name)) if report.by else {}
        self._stocks = sum(stock.size for stock in program.stocks)
        self._empty = {stock.label: 0.0 for stock in program.stocks if not stock.is_carried}

    def note(self, step: int, state: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        record, values = self.record, {**self._empty, **state, **outputs}
        is_sound = math.isfinite(self._keep_means(step, values))
        if is_sound and not self._group_of and step not in self._map_steps:
            return
        values = self._by_class(values)
        if not is_sound:
            self._leave_out_the_undefined(record.table[..., step], values)
        for label, key in self._group_of.items():
            if label in values and key in values:
                record.groups[label][..., step] = self._by_level(
                    values[label], values[key], len(record.groups[label])
                )
        if step in self._map_steps:
            shown = [label for label in self._mapped if label in values]
            record.maps[step] = {
                label: np.broadcast_to(values[label], self._shape)[0, 0].astype(float) for label in shown
            }

    def _by_class(self, values: Mapping[str, Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in values.items():
            labels = self._labels.get(key, [key])
            rows = value.reshape(-1, *value.shape[-3:]) if np.ndim(value) > 3 else [value] * len(labels)
            found.update(zip(labels, rows, strict=True))
        return found

    def _keep_means(self, step: int, values: Mapping[str, Any]) -> float:
        """Gives their sum, which is finite if they all are."""
        means: dict[int, Any] = {}
        for label, row in self._rows.items():
            if (value := values.get(label)) is not None:
                if (mean := means.get(id(value))) is None:
                    mean = means[id(value)] = _mean_over_cells(value)
                row[step] = mean
        return sum(mean if isinstance(mean, float) else np.add.reduce(mean, None) for mean in means.values())

    def _leave_out_the_undefined(self, now: Array, values: Mapping[str, Any]) -> None:
        if not np.isfinite(now[: self._stocks]).all():
            raise Overflow
        for label, row in self.record.labels.items():
            if label in values and np.isnan(now[row]).any():
                self.record.undefined.add(label)
                now[row] = mean_where_defined(np.broadcast_to(values[label], self._shape), axis=-1)

    def _by_level(self, value: Any, level: Any, count: int) -> Array:
        sets, replicates, _ = self._shape
        runs = np.arange(sets * replicates).reshape(sets, replicates, 1)
        bins = np.broadcast_to(np.asarray(level).astype(np.intp) * runs.size + runs, self._shape).ravel()
        values = np.broadcast_to(value, self._shape).ravel()
        defined = ~np.isnan(values)
        sums = np.bincount(bins[defined], values[defined], count * runs.size)
        means: Array = sums / np.bincount(bins[defined], minlength=count * runs.size)
        return means.reshape(count, sets, replicates)


def _mean_over_cells(value: Any) -> Any:
    if not getattr(value, "ndim", 0):
        return float(value)
    if value.size == (cells := value.shape[-1]):
        return float(np.add.reduce(value, None)) / cells
    mean = value[..., 0] if cells == 1 else np.add.reduce(value, -1) / cells
    return mean.reshape(-1, *mean.shape[-2:]) if mean.ndim > 3 else mean


def mean_where_defined(values: Array, axis: int) -> Array:
    defined = ~np.isnan(values)
    with np.errstate(all="ignore"):
        mean: Array = np.where(defined, values, 0.0).sum(axis=axis) / defined.sum(axis=axis)
    return mean
