"""Census records as a model, with each rate written as the count that it comes from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....tables.account import some_of
from ....tables.cells import Sheet, shown
from ....tables.demography.census import Census
from ....tables.demography.tally import Tally, bootstrap, tallies, tally
from ....tables.errors import TableError
from ....tables.matrices.projection import Member, Projection
from ..spelling import distinct_names, string_of
from .matrix_text import with_arrows
from .writing import Section, aligned, arrow_lines, comment, rate_name, stage_lines

# Lines of scenarios for one column, past which the model would be mostly those.
_MOST_CHANGES = 5000


@dataclass(frozen=True)
class _Rate:
    name: str
    source: int
    sign: str
    target: int

    def counts(self, found: Tally) -> tuple[float, float]:
        """Those that moved or were born, and the sample size."""
        at = self.target, self.source
        if self.sign == "->":
            return float(found.moved[at]), float(found.followed[self.source])
        return float(found.born[at]), float(found.parents[at])

    def formula(self, found: Tally) -> str:
        return " / ".join(shown(float(f"{count:.15g}")) for count in self.counts(found))


class CensusModel:
    """The rates of all records together, and a scenario for each year, site and treatment."""

    def __init__(self, census: Census, sheet: Sheet) -> None:
        self.census, self.sheet, self.pooled = census, sheet, tally(census.records)
        self.taken: set[str] = set()
        self.stages = distinct_names(census.records.stages, "stage", self.taken)
        self.rates = [
            _Rate(self._name(source, sign, target), source, sign, target)
            for sign, counts in (("->", self.pooled.moved), ("=>", self.pooled.born))
            for source, target in np.argwhere(counts.T).tolist()
        ]
        if unfollowed := [
            census.records.stages[at] for at in np.flatnonzero(self.pooled.followed == 0).tolist()
        ]:
            sheet.note(
                sheet.place,
                f"No individual was followed out of {some_of(unfollowed)}, so all there are taken to die.",
            )

    def sections(self) -> list[Section]:
        labels = self.census.records.stages
        parameters = []
        for rate in self.rates:
            source, target, size = labels[rate.source], labels[rate.target], rate.counts(self.pooled)[1]
            meaning = f"{source} to {target}" if rate.sign == "->" else f"{target} for each {source}"
            parameters.append(
                [
                    f"parameter {rate.name}",
                    f"= {rate.formula(self.pooled)}",
                    string_of(f"{meaning} (n = {size:.0f})"),
                ]
            )
        arrows = {
            (self.stages[rate.source], rate.sign, self.stages[rate.target]): rate.name for rate in self.rates
        }
        return [
            self._step(),
            stage_lines(self.stages, labels, "A census of marked individuals"),
            [
                *comment("Each rate is a count over its sample size, for all the records together."),
                *aligned(parameters),
            ],
            *arrow_lines(self.stages, arrows),
            *(section for name in self.census.groups for section in self._scenarios(name)),
        ]

    def with_drawn_years(self) -> list[Section]:
        """Each year's own matrix, of which one is drawn in each step."""
        if "year" not in self.census.groups:
            raise TableError(
                "These records span one year, so no year can be drawn.", self.sheet.place, "Leave out --sets."
            )
        members = []
        for level, own in self._by("year"):
            pairs = ((own.survival, self.pooled.survival), (own.fecundity, self.pooled.fecundity))
            members.append(Member(level, *(np.nan_to_num(np.where(np.isnan(a), b, a)) for a, b in pairs)))
        projection = Projection(self.census.records.stages, members, seasonal=False, guessed=False)
        return [self._step(), *with_arrows(projection, "A census of marked individuals")]

    def draws(self, count: int, seed: int) -> tuple[list[str], list[list[float]]]:
        """A column for each parameter, and a row for each bootstrap sample."""
        samples = bootstrap(self.census.records, count, seed)
        return [rate.name for rate in self.rates], [
            [float(np.divide(*rate.counts(own))) for rate in self.rates] for own in samples
        ]

    def _name(self, source: int, sign: str, target: int) -> str:
        return distinct_names(
            [rate_name(self.stages[source], sign, self.stages[target])], "rate", self.taken
        )[0]

    def _step(self) -> Section:
        apart = self.census.years_apart
        if apart is None:
            return []
        return ["step year" if apart == 1 else f"step {apart} years"]

    def _by(self, name: str) -> list[tuple[str, Tally]]:
        levels, groups = self.census.groups[name]
        found = list(zip(levels, tallies(self.census.records, groups, len(levels)), strict=True))
        lacking = [level for level, own in found if not all(rate.counts(own)[1] for rate in self.rates)]
        if lacking:
            self.sheet.note(
                self.sheet.place,
                f"Some stages have no records for the {name} {some_of(lacking)}. "
                "There they keep the rates of all the records.",
            )
        return found

    def _scenarios(self, name: str) -> Iterator[Section]:
        levels: Sequence[str] = self.census.groups[name][0]
        if len(levels) * len(self.rates) > _MOST_CHANGES:
            self.sheet.note(
                self.sheet.place,
                f"A scenario for each of {len(levels):,} {name}s would be too many. "
                "Import one at a time, with --where.",
            )
            return
        for level, own in self._by(name):
            changes = [
                [f"    {rate.name}", f"= {rate.formula(own)}"] for rate in self.rates if rate.counts(own)[1]
            ]
            [scenario] = distinct_names([f"{name} {level}"], name, self.taken)
            if changes:
                yield [f"scenario {scenario} {string_of(f'{name.capitalize()} {level}')}:", *aligned(changes)]
