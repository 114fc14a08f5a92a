"""Draws that take a varying count of uniform numbers. Each has a sequence of its own, which starts at `key`.

Their answers to unsound settings are those of compiler/runtime/chance.py.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...compiler.native import maths
from .pointers import helper

SIGNATURE = "float64(uint64, float64, float64, float64)"
GOLDEN = np.uint64(maths.GOLDEN)
_FIRST, _SECOND = map(np.uint64, maths.MULTIPLIERS)
_LARGEST_COUNT = 1e15
# Below this mean, adding up the chances one by one is quicker than rejection.
_FEW = 10.0


@helper
def mixed(counter: Any) -> Any:
    counter = (counter ^ (counter >> np.uint64(30))) * _FIRST
    counter = (counter ^ (counter >> np.uint64(27))) * _SECOND
    return counter ^ (counter >> np.uint64(31))


@helper
def next_uniform(key: Any) -> Any:
    """The key moved on, and a number strictly between 0 and 1."""
    key += GOLDEN
    return key, (np.int64(mixed(key) >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def _gamma_parts(key: Any, shape: Any) -> Any:
    """A draw as x exp(y), which cannot underflow. Marsaglia and Tsang (2000)."""
    shrink = 0.0
    if shape < 1:
        key, u = next_uniform(key)
        shrink, shape = math.log(u) / shape, shape + 1
    d = shape - 1 / 3
    while True:
        key, u = next_uniform(key)
        key, turn = next_uniform(key)
        z = math.sqrt(-2 * math.log(u)) * math.cos(math.pi * turn)
        w = z / math.sqrt(9 * d)
        if w > -1:
            key, u = next_uniform(key)
            growth = w * (3 + w * (3 + w))
            if u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + d * (3 * math.log1p(w) - growth):
                return key, d * (1 + w) ** 3, shrink


def gamma(key: Any, shape: Any, _second: Any, _third: Any) -> Any:
    if not 0 < shape < math.inf:
        return shape if shape > 0 else math.nan
    _key, size, shrink = _gamma_parts(key, shape)
    return size * math.exp(shrink)


def beta(key: Any, a: Any, b: Any, _third: Any) -> Any:
    if not (0 < a < math.inf and 0 < b < math.inf):
        return math.nan
    key, first, first_shrink = _gamma_parts(key, a)
    key, second, second_shrink = _gamma_parts(key, b)
    return 1 / (1 + second / first * math.exp(second_shrink - first_shrink))


@helper
def _log_poisson(count: Any, mean: Any) -> Any:
    """The log of a Poisson chance, by Stirling's series where the plain formula would lose its digits."""
    if count < 30:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    tail = (1 / 12 - (1 / 360 - 1 / (1260 * count * count)) / (count * count)) / count
    return count - mean - count * math.log1p((count - mean) / mean) - math.log(2 * math.pi * count) / 2 - tail


@helper
def _search(key: Any, chance_of_none: Any, start: Any, slope: Any) -> Any:
    """By inversion, where the chance of k over that of k - 1 is start / k - slope."""
    while True:
        key, u = next_uniform(key)
        count, chance = 0.0, chance_of_none
        while u > chance > 1e-30:
            u, count = u - chance, count + 1
            chance *= start / count - slope
        if u <= chance:
            return count


def poisson(key: Any, mean: Any, _second: Any, _third: Any) -> Any:
    """By transformed rejection: Hörmann (1993), The transformed rejection method for Poisson variables."""
    if not 0 < mean < _LARGEST_COUNT:
        return mean
    if mean < _FEW:
        return _search(key, math.exp(-mean), mean, 0.0)
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        key, u = next_uniform(key)
        key, v = next_uniform(key)
        edge = 0.5 - abs(u - 0.5)
        count = np.floor((2 * a / edge + b) * (u - 0.5) + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if count >= 0 and math.log(height) <= _log_poisson(count, mean):
            return count


@helper
def _many_successes(key: Any, trials: Any, chance: Any) -> Any:
    """By transformed rejection: Hörmann (1993), The generation of binomial random variates."""
    wins, losses = trials * chance, trials * (1 - chance)
    spread = math.sqrt(wins * (1 - chance))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    while True:
        key, u = next_uniform(key)
        key, v = next_uniform(key)
        edge = 0.5 - abs(u - 0.5)
        count = np.floor((2 * a / edge + b) * (u - 0.5) + wins + 0.5)
        if 0 <= count <= trials:
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                return count
            mode = np.floor((trials + 1) * chance)
            peak = _log_poisson(mode, wins) + _log_poisson(trials - mode, losses)
            height = v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
            if math.log(height) <= _log_poisson(count, wins) + _log_poisson(trials - count, losses) - peak:
                return count


@helper
def _successes(key: Any, trials: Any, chance: Any) -> Any:
    trials, rarer = np.floor(trials), min(chance, 1 - chance)
    if trials * rarer == 0:
        count = 0.0
    elif trials * rarer < _FEW:
        odds = rarer / (1 - rarer)
        count = min(trials, _search(key, math.exp(trials * math.log1p(-rarer)), (trials + 1) * odds, odds))
    else:
        count = _many_successes(key, trials, rarer)
    return count if chance <= 0.5 else trials - count


def binomial(key: Any, trials: Any, chance: Any, _third: Any) -> Any:
    if not (0 <= trials < _LARGEST_COUNT and 0 <= chance <= 1):
        return trials * chance
    return _successes(key, trials, chance)


def hypergeometric(key: Any, own: Any, others: Any, taken: Any) -> Any:
    """Marks about as many as are to be taken, each by the same chance, and repeats on what is undecided.

    If too many are marked, those taken are among them. Otherwise all are taken, with more from the rest.
    """
    if not (own >= 0 and others >= 0 and 0 <= taken <= own + others < _LARGEST_COUNT):
        return taken * (own / max(own + others, 1.0))
    own, others, taken, found = np.floor(own), np.floor(others), np.floor(taken), 0.0
    while 0 < taken < own + others and own > 0 and others > 0:
        chance, key = taken / (own + others), key + GOLDEN + GOLDEN
        marked = _successes(mixed(key - GOLDEN), own, chance)
        marked_others = _successes(mixed(key), others, chance)
        if marked + marked_others > taken:
            own, others = marked, marked_others
        else:
            found, taken = found + marked, taken - marked - marked_others
            own, others = own - marked, others - marked_others
    return found + min(own, taken)
