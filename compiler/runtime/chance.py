"""Random numbers that depend on the seed, the draw's name and the replicate, and on nothing else."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

# Past this, counts no longer fit NumPy's integers, and their chance variation is under one in ten million.
_LARGEST_COUNT = 1e15
# The limit of NumPy's hypergeometric draw.
_LARGEST_POOL = 10**9


def replicates_in_block(cells: int) -> int:
    """Replicates draw in blocks of this many, so any split of a run at block edges gives the same numbers."""
    return max(1, 1024 // cells)


class Chance:
    """Draws have the axes (parameter sets, replicates, cells). Parameter sets share their luck."""

    def __init__(self, seed: int = 0, replicates: int = 1, cells: int = 1, first_replicate: int = 0) -> None:
        self.seed, self.replicates, self.cells, self.first_replicate = (
            seed,
            replicates,
            cells,
            first_replicate,
        )
        self._block = replicates_in_block(cells)
        self._streams: dict[tuple[str, int, str], list[tuple[slice, np.random.Generator]]] = {}

    def _generator(self, name: str, number: int) -> np.random.Generator:
        key = int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little")
        return np.random.Generator(np.random.SFC64([self.seed, key, number]))

    def generators(self, name: str) -> list[np.random.Generator]:
        """A new generator for each replicate."""
        return [self._generator(name, self.first_replicate + number) for number in range(self.replicates)]

    def _blocks(self, name: str, copy: int = 0, kind: str = "") -> list[tuple[slice, np.random.Generator]]:
        """Draws of different kinds each take their own course from the name's seed."""
        if (name, copy, kind) not in self._streams:
            self._streams[name, copy, kind] = [
                (slice(start, start + self._block), self._generator(name, self.first_replicate + start))
                for start in range(0, self.replicates, self._block)
            ]
        return self._streams[name, copy, kind]

    def uniform(self, name: str, each_cell: bool = False, out: Any = None) -> Any:
        draws = np.empty((1, self.replicates, self.cells if each_cell else 1)) if out is None else out
        for rows, generator in self._blocks(name, kind="uniform"):
            generator.random(out=draws[0, rows])
        if len(draws) > 1:
            draws[1:] = draws[0]
        return draws

    def normal(self, name: str, each_cell: bool = False) -> Any:
        draws = np.empty((1, self.replicates, self.cells if each_cell else 1))
        for rows, generator in self._blocks(name, kind="normal"):
            generator.standard_normal(out=draws[0, rows])
        return draws

    def _shaped(
        self, name: str, each_cell: bool, sample: Callable[..., Any], valid: Any, *settings: Any
    ) -> Any:
        """Where the settings are not valid the draw is not a number, which stops the run if it is used."""
        shape = np.broadcast_shapes(
            (1, self.replicates, self.cells if each_cell else 1), *map(np.shape, settings)
        )
        spread = [np.broadcast_to(np.where(valid, setting, 1.0), shape) for setting in settings]
        draws = np.empty(shape)
        for copy in range(shape[0]):
            for rows, generator in self._blocks(name, copy):
                draws[copy, rows] = sample(generator, *(setting[copy, rows] for setting in spread))
        return np.where(valid, draws, np.nan)

    def gamma(self, name: str, shape: Any, each_cell: bool = False) -> Any:
        return self._shaped(name, each_cell, np.random.Generator.standard_gamma, shape > 0, shape)

    def beta(self, name: str, a: Any, b: Any, each_cell: bool = False) -> Any:
        return self._shaped(name, each_cell, np.random.Generator.beta, (a > 0) & (b > 0), a, b)

    def poisson(self, name: str, mean: Any, each_cell: bool = False) -> Any:
        countable = (mean >= 0) & (mean < _LARGEST_COUNT)
        return np.where(
            countable, self._shaped(name, each_cell, np.random.Generator.poisson, countable, mean), mean
        )

    def binomial(self, name: str, trials: Any, chance: Any, each_cell: bool = False) -> Any:
        def sample(generator: np.random.Generator, trials: Any, chance: Any) -> Any:
            return generator.binomial(trials.astype(np.int64), chance)

        countable = (trials >= 0) & (trials < _LARGEST_COUNT) & (chance >= 0) & (chance <= 1)
        return np.where(
            countable, self._shaped(name, each_cell, sample, countable, trials, chance), trials * chance
        )

    def hypergeometric(self, name: str, own: Any, others: Any, taken: Any, each_cell: bool = False) -> Any:
        """How many of the `own` are among those `taken` at random from them and the `others`."""

        def sample(generator: np.random.Generator, *counts: Any) -> Any:
            own, others, taken = (count.astype(np.int64) for count in counts)
            found = np.zeros_like(own)
            # Too large a pool is split by coin tosses: either the first half holds all that are taken, or
            # all of it is taken and the rest come from the second.
            while (is_large := own + others >= _LARGEST_POOL).any():
                first, first_others = (generator.binomial(count * is_large, 0.5) for count in (own, others))
                is_enough = is_large & (first + first_others >= taken)
                found += np.where(is_enough, 0, first)
                taken = np.where(is_enough, taken, taken - first - first_others)
                own = np.where(is_enough, first, own - first)
                others = np.where(is_enough, first_others, others - first_others)
            return found + generator.hypergeometric(own, others, taken)

        pool = own + others
        countable = (own >= 0) & (others >= 0) & (taken >= 0) & (taken <= pool) & (pool < _LARGEST_COUNT)
        drawn = self._shaped(name, each_cell, sample, countable, own, others, taken)
        return np.where(countable, drawn, taken * (own / np.maximum(pool, 1)))

    def multinomial(self, name: str, trials: Any, chances: Any) -> Any:
        """How many meet each fate, along the first axis: one binomial after another among those left."""
        runs = np.broadcast_shapes((1, self.replicates, self.cells), np.shape(trials), chances.shape[1:])
        counts, chance_left = np.zeros((len(chances), *runs)), 1.0
        for fate in np.flatnonzero(chances.reshape(len(chances), -1).any(axis=1)):
            if not np.any(trials):
                break
            chance = chances[fate]
            share = np.where(chance == 0, 0.0, np.where(chance < chance_left, chance / chance_left, 1.0))
            counts[fate] = self.binomial(f"{name} {fate}", trials, share, each_cell=True)
            trials, chance_left = trials - counts[fate], chance_left - chance
        return counts
