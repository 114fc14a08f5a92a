"""Finds every place where a function of one number meets a target, trying many values in each round."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core import tolerances as tol
from ..core.undefined import Array

MOST_FOLLOWED = 12
_ROUNDS = 60
_CLOSER_LOOKS = 5
_UNDEFINED = 2


@dataclass(frozen=True)
class Bracket:
    """The function meets the target between `low` and `high`, as close as the search could bring them.

    `before` and `after` are the sides of the target that it is on: −1, 1, or 0 where it stays on it.
    At a jump it passes the target without taking that value.
    """

    low: float
    high: float
    before: int
    after: int
    is_jump: bool = False


@dataclass(frozen=True)
class Crossing:
    """A threshold. `before` and `after` say if the output is below, at or above the target on each side."""

    value: float
    direction: str
    before: str
    after: str
    jump: bool
    interval: tuple[float, float] | None = None
    formula: str | None = None


class Search:
    """`x` and `y` hold every value that was tried, in order. With `whole`, only whole numbers are tried."""

    def __init__(
        self, function: Callable[[Array], Array], target: float, at_once: int, precision: float, whole: bool
    ) -> None:
        self._function, self.target = function, target
        self._at_once, self._precision, self._whole = at_once, precision, whole
        self.x, self.y = np.empty(0), np.empty(0)
        self.is_crowded = False

    def _try(self, values: Array) -> bool:
        new = np.setdiff1d(np.round(values) if self._whole else values, self.x)
        if len(new):
            x, y = np.append(self.x, new), np.append(self.y, self._function(new))
            order = np.argsort(x)
            self.x, self.y = x[order], y[order]
        return bool(len(new))

    def _divide(self, intervals: list[int]) -> bool:
        shares = np.arange(1, self._at_once + 1) / (self._at_once + 1)
        values = [self.x[at] + shares * (self.x[at + 1] - self.x[at]) for at in intervals]
        gaps, sides = self.y - self.target, self.sides
        for at in (at for at in intervals if sides[at] * sides[at + 1] == -1):
            # Close on each side of where a straight line would cross, which is quick for a smooth function.
            guesses = np.clip(gaps[at] / (gaps[at] - gaps[at + 1]) + np.array([-2e-3, 2e-3]), 0, 1)
            values.append(self.x[at] + guesses * (self.x[at + 1] - self.x[at]))
        return self._try(np.concatenate([[], *values]))

    @property
    def sides(self) -> np.ndarray:
        gaps = self.y - self.target
        on_target = np.abs(gaps) <= tol.NOISE * abs(self.target)
        return np.where(np.isnan(gaps), _UNDEFINED, np.where(on_target, 0, np.sign(gaps))).astype(int)

    def run(self, grid: Array, progress: Callable[[float], None]) -> list[Bracket]:
        self._try(grid)
        floor = tol.SAME_POINT * np.abs(self.x[self.x != 0]).min(initial=1)
        for _ in range(_CLOSER_LOOKS):
            self._divide([side for at in self._near_misses() for side in (at - 1, at)])
        for number in range(_ROUNDS):
            sides = self.sides
            changes = np.flatnonzero(np.diff(sides))
            self.is_crowded = len(changes) > 2 * MOST_FOLLOWED
            size = np.maximum(np.maximum(np.abs(self.x[changes]), np.abs(self.x[changes + 1])), floor)
            # Where the function ends matters only for a crossing just inside it.
            is_edge = (sides[changes] == _UNDEFINED) | (sides[changes + 1] == _UNDEFINED)
            precision = np.where(is_edge, self._precision**0.5, self._precision)
            wide = changes[np.diff(self.x)[changes] > precision * size]
            if not self._divide(wide[wide <= changes[: 2 * MOST_FOLLOWED].max(initial=0)].tolist()):
                break
            progress(min(1.0, (number + 1) * np.log(self._at_once + 1) / -np.log(self._precision)))
        return self._brackets(floor)

    def _near_misses(self) -> list[int]:
        """Turning points that come towards the target. Two crossings may hide beside one."""
        gaps, sides = np.abs(self.y - self.target), self.sides
        middle, noise = gaps[1:-1], tol.SETTLED * np.abs(self.y[1:-1])
        turns = (
            (middle <= gaps[:-2]) & (middle <= gaps[2:]) & (np.maximum(gaps[:-2], gaps[2:]) > middle + noise)
        )
        same_side = (sides[:-2] == sides[1:-1]) & (sides[2:] == sides[1:-1])
        found = np.flatnonzero(turns & same_side) + 1
        return [int(at) for at in found[np.argsort(gaps[found])][:3]]

    def _brackets(self, floor: float) -> list[Bracket]:
        x, sides = self.x, self.sides
        firsts = np.append(0, np.flatnonzero(np.diff(sides)) + 1)
        stretches = list(zip(firsts.tolist(), [*(firsts[1:] - 1).tolist(), len(x) - 1], strict=True))
        found = []
        for first, last in stretches:
            before = int(sides[first - 1]) if first else _UNDEFINED
            after = int(sides[last + 1]) if last + 1 < len(x) else _UNDEFINED
            side, low, high = int(sides[first]), float(x[first]), float(x[last])
            if side * after == -1:
                # A jump that stays beside 0, however close the search comes, is at 0.
                ends = (high, float(x[last + 1]))
                is_jump = self._jumps(last)
                low, high = (0.0, 0.0) if is_jump and 0 in ends and not self._whole else ends
                found.append(Bracket(low, high, side, after, is_jump))
            elif side == 0 and high - low <= tol.NEAR * max(abs(low), abs(high), 1e9 * floor):
                if before == _UNDEFINED:
                    before = -after
                elif after == _UNDEFINED:
                    after = -before
                if abs(before) == 1:
                    low, high = (0.0, 0.0) if low <= 0 <= high else (low, high)
                    found.append(Bracket(low, high, before, after))
            elif side == 0:
                found += [Bracket(low, low, before, 0)] if before != _UNDEFINED else []
                found += [Bracket(high, high, 0, after)] if after != _UNDEFINED else []
        return _merged(found)[:MOST_FOLLOWED]

    def _jumps(self, at: int) -> bool:
        """Whether the step across the target failed to shrink with the interval around it."""
        if self._whole:
            return True
        reach = (self.x[at + 1] - self.x[at]) * 1e3
        first, last = np.searchsorted(self.x, [self.x[at] - reach, self.x[at] + reach])
        near = self.y[max(first - 1, 0) : last + 1]
        return bool(abs(self.y[at + 1] - self.y[at]) > 0.5 * (np.nanmax(near) - np.nanmin(near)))


def _merged(brackets: list[Bracket]) -> list[Bracket]:
    """Rounding errors can take a function back and forth over its target, in what is really one crossing."""
    merged: list[Bracket] = []
    for bracket in brackets:
        if merged and bracket.low - merged[-1].high <= tol.SETTLED * abs(bracket.low):
            first = merged.pop()
            is_jump = first.is_jump and bracket.is_jump
            bracket = Bracket(first.low, bracket.high, first.before, bracket.after, is_jump)
        merged.append(bracket)
    # Jumping over the target and straight back does not touch it.
    return [bracket for bracket in merged if not (bracket.is_jump and bracket.before == bracket.after)]


def across_plateaus(brackets: list[Bracket]) -> list[Bracket]:
    """A share of replicates moves in steps, and pausing on the target on its way past is one crossing."""
    joined: list[Bracket] = []
    for bracket in brackets:
        if joined and joined[-1].after == bracket.before == 0 and joined[-1].before * bracket.after == -1:
            first = joined.pop()
            middle = (first.low + bracket.high) / 2
            bracket = Bracket(middle, middle, first.before, bracket.after)
        joined.append(bracket)
    return joined
