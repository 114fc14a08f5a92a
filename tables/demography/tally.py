"""Vital rates counted from census records, and their bootstrap."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..rows import Floats, Integers

# What a record may hold in place of a stage's position.
DEAD, UNKNOWN = -1, -2


@dataclass(frozen=True, eq=False)
class Records:
    """Each record is of `weight` individuals at one census: their `stage`, and their `fate` at the next.

    `offspring` holds, for each stage that offspring enter, how many the record's individuals had in all, or
    NaN where they were not counted.
    """

    stages: Sequence[str]
    stage: Integers
    fate: Integers
    weight: Floats
    offspring: Mapping[int, Floats]


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays are indexed [to, from], but for `followed`, which is by source stage.

    Survival is `moved / followed`, and fecundity `born / parents`.
    """

    moved: Floats
    followed: Floats
    born: Floats
    parents: Floats

    @property
    def survival(self) -> Floats:
        """NaN where no individual was followed."""
        with np.errstate(invalid="ignore"):
            return self.moved / self.followed

    @property
    def fecundity(self) -> Floats:
        """NaN where no individual's offspring were counted."""
        with np.errstate(invalid="ignore"):
            return self.born / self.parents


def tally(records: Records) -> Tally:
    return tallies(records, np.zeros(len(records.stage), int), 1)[0]


def tallies(records: Records, groups: Integers, count: int) -> list[Tally]:
    """A tally of each group. `groups` gives each record's, from 0."""
    size = len(records.stages)
    sources = groups * size + records.stage

    def total(amounts: Floats) -> Floats:
        return np.bincount(sources, amounts, count * size).reshape(count, size).astype(float)

    survivors = np.where(records.fate >= 0, records.weight, 0)
    moves = sources * size + records.fate.clip(0)
    moved = np.bincount(moves, survivors, count * size * size).reshape(count, size, size).swapaxes(1, 2)
    followed = total(np.where(records.fate == UNKNOWN, 0, records.weight))
    born, parents = np.zeros((2, count, size, size))
    for target, offspring in records.offspring.items():
        born[:, target] = total(np.nan_to_num(offspring))
        parents[:, target] = total(np.where(np.isnan(offspring), 0, records.weight))
    return [Tally(*parts) for parts in zip(moved.astype(float), followed, born, parents, strict=True)]


def bootstrap(records: Records, draws: int, seed: int) -> Iterator[Tally]:
    """Tallies of records drawn with replacement, each with its own fate and offspring.

    They are drawn within each stage, and within those whose fate or offspring are known, so that every rate
    keeps its sample size.
    """
    each = [
        np.where(np.isnan(own), -1, own / np.maximum(records.weight, 1)) for own in records.offspring.values()
    ]
    kinds, which = np.unique(np.array([records.stage, records.fate, *each]), axis=1, return_inverse=True)
    counts = np.bincount(which.ravel(), records.weight)
    strata = np.unique(
        np.array([kinds[0], kinds[1] == UNKNOWN, *(kinds[2:] < 0)]), axis=1, return_inverse=True
    )[1].ravel()
    members = [
        own
        for own in (np.flatnonzero(strata == stratum) for stratum in range(strata.max() + 1))
        if counts[own].any()
    ]
    stage, fate = kinds[:2].astype(int)
    generator = np.random.default_rng(seed)
    for _ in range(draws):
        weight = np.zeros(len(counts))
        for own in members:
            weight[own] = generator.multinomial(int(counts[own].sum()), counts[own] / counts[own].sum())
        offspring = {
            target: np.where(own < 0, np.nan, own * weight)
            for target, own in zip(records.offspring, kinds[2:], strict=True)
        }
        yield tally(Records(records.stages, stage, fate, weight, offspring))
