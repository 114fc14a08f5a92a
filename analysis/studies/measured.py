"""The values of a study's outputs, with all that has to be said about them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...dsl.diagnostics import Diagnostic, listed, unsilenced
from ..core.dynamics import Dynamics
from ..core.undefined import Array
from . import samples
from .sets import Rows, Sets


class Measured:
    """A study's results as they are gathered, with their notes and warnings.

    `values[name]` has the axes (set, replicate), and one replicate where chance plays no part.
    """

    def __init__(self, names: Iterable[str], sets: Sets) -> None:
        self.sets = sets
        self.values = {name: np.full((len(sets), 1), np.nan) for name in names}
        # What to call each set in a note, where that is clearer than its values.
        self.places: Sequence[str] = ()
        self.steps: int | None = None
        self.replicates = 1
        self.is_random = False
        # The outputs that are true or false.
        self.conditions: set[str] = set()
        self._remarks: dict[str, None] = {}
        self._assumptions: dict[str, None] = {}
        self.warnings: dict[object, Diagnostic] = {}
        # The first message of each fault that stopped a run, by its code and place.
        self.faults: dict[object, str] = {}
        self._doubts: dict[str, list[int]] = {}
        self._gaps: dict[str, tuple[dict[str, None], set[int]]] = {}

    def put(self, name: str, rows: Rows, values: Array) -> None:
        values = values.reshape(len(rows), -1)
        if values.shape[1] > self.values[name].shape[1]:
            self.values[name] = np.repeat(self.values[name], values.shape[1], axis=1)
        self.values[name][rows] = np.where(np.isfinite(values), values, np.nan)

    def mean(self, name: str) -> Array:
        return samples.mean(self.values[name])

    def intervals(self, name: str) -> Array:
        """[set, (low, high)] for the mean: Wilson's for the chance of a condition, or else Student's."""
        values, means = self.values[name], self.mean(name)
        known = ~np.isnan(values)
        if name in self.conditions and values.shape[1] > 1 and np.isin(values[known], (0, 1)).all():
            return np.column_stack(samples.wilson(means, np.maximum(known.sum(axis=1), 1.0)))
        return np.asarray(means[:, None] + np.outer(samples.margin(values), [-1, 1]))

    def remark(self, *sentences: str) -> None:
        self._remarks.update(dict.fromkeys(sentences))

    def note_assumptions(self, dynamics: Dynamics) -> None:
        """Keeps the notes on what this map holds still or leaves out."""
        self._assumptions.update(dict.fromkeys(dynamics.notes))

    @property
    def remarks(self) -> list[str]:
        return [
            *self._remarks,
            *assumptions_note(note for note in self._assumptions if note not in self._remarks),
        ]

    def warn(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in unsilenced(warnings):
            self.warnings.setdefault((warning.code, warning.span), warning)

    def undefined(self, names: Iterable[str], rows: Iterable[int], reason: str) -> None:
        """Notes that these outputs have no value in these sets. `reason` can follow "because"."""
        if places := {int(row) for row in rows}:
            known_names, known_rows = self._gaps.setdefault(reason, ({}, set()))
            known_names.update(dict.fromkeys(names))
            known_rows.update(places)

    def doubtful(self, rows: Rows, reason: str) -> None:
        """Sets that can be worked out, though they cannot be true."""
        if len(rows):
            self._doubts[reason] = rows.tolist()

    @property
    def has_doubts(self) -> bool:
        return bool(self._doubts)

    @property
    def reasons(self) -> list[str]:
        return list(self._gaps)

    def notes(self) -> list[str]:
        notes = self.remarks
        for reason, doubted in self._doubts.items():
            notes.append(f"Take care{self._where(doubted)}: {reason}.")
        for reason, (names, rows) in self._gaps.items():
            every = len(names) == len(self.values) > 1
            subject = "Every output is" if every else _subject(list(names))
            notes.append(f"{subject} undefined{self._where(sorted(rows))} because {reason}.")
        for name, values in self.values.items():
            missing = np.isnan(values).sum(axis=1)
            if len(partly := np.flatnonzero((missing > 0) & (missing < values.shape[1]))):
                bound = "up to " if len(partly) > 1 else ""
                most = f"{bound}{missing[partly].max()} of {values.shape[1]}"
                notes.append(
                    f"'{name}' is undefined in {most} replicates{self._where(partly.tolist())}. "
                    "Its mean leaves those out, and so may be biased. "
                    "If it is a step that was never reached, run more steps."
                )
        return notes

    def _where(self, rows: Sequence[int]) -> str:
        if not self.sets.columns:
            return ""
        if self.places:
            return f" at {listed([self.places[row] for row in rows], most=6)}"
        if len(rows) == 1:
            return f" at {self.sets.text(rows[0])}"
        return f" for {len(rows):,} of {len(self.sets):,} sets (the first is {self.sets.text(rows[0])})"


def assumptions_note(sentences: Iterable[str]) -> list[str]:
    """One note, or none, that joins the assumptions behind λ and equilibria."""
    text = " ".join(sentences)
    return [f"For λ and equilibria: {text}"] if text else []


def _subject(names: Sequence[str]) -> str:
    quoted = listed(f"'{name}'" for name in names)
    return f"{quoted} {'is' if len(names) == 1 else 'are'}"


def by_scenario(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each sentence once, with the scenarios that it is about unless it is about them all."""
    owners: dict[str, list[str]] = {}
    for scenario, sentences in notes.items():
        for sentence in sentences:
            owners.setdefault(sentence, []).append(scenario)
    return [
        sentence if len(names) == len(notes) else f"In {listed(names)}: {sentence}"
        for sentence, names in owners.items()
    ]
