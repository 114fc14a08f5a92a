"""What a model does in the long run from its own start: settles, cycles, or never repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import orbit
from ..core import tolerances as tol
from ..core.newton import Mask
from ..core.tape import Tape
from ..core.undefined import Array

_BLOCK = 200
_RARE = 1e-60
_LONGEST_CYCLE = 96
_FLAT = 0.004  # a Lyapunov exponent nearer to 0 than this is within the error of its estimate


@dataclass(frozen=True)
class Attractor:
    """`kind` is equilibrium, extinction, cycle, chaos, irregular, drifting, unbounded or fault.

    `points` are the last states, one for each pass of the map; for a cycle, one period.
    `lyapunov` is the largest Lyapunov exponent for each pass.
    """

    kind: str
    points: Array
    lyapunov: float | None = None


def follow(
    tape: Tape, start: Array, signed: Mask, stable: Sequence[Array], neutral: Sequence[Array], passes: int
) -> Attractor:
    """Runs the model until it is clear where it goes. `stable` and `neutral` are equilibria already known."""
    # A start that sits exactly on an unstable state would hide what happens to any real population.
    disturbed = start * np.where(
        signed, 1, 1 + tol.NUDGE * np.random.default_rng(0).uniform(0.5, 1, len(start))
    )
    path = np.empty((passes, len(start)))
    for at, point in zip(range(passes), orbit.orbit(tape, disturbed), strict=False):
        path[at] = point
        if at % 10 != 9:
            continue
        if (ending := _ending(path[at - 9 : at + 1], signed, stable)) is not None:
            return ending
        if at % _BLOCK == _BLOCK - 1 and (period := _period(path[: at + 1], signed, tol.SETTLED, tol.NEAR)):
            if period == 1:
                return Attractor("equilibrium", point[None])
            if (cycle := _cycle(tape, path[at + 1 - period : at + 1], signed)) is not None:
                return cycle
    return _unrepeating(tape, path[passes // 4 :], signed, [*stable, *neutral])


def growth_when_rare(tape: Tape, memory: Array, signed: Mask) -> float | None:
    """The mean growth of a population that is held very small, for a model that has no λ."""
    rate = np.exp(orbit.log_growth(tape, np.where(signed, memory, _RARE), ~signed, signed, 1680))
    return None if np.isnan(rate) else float(rate)


def _cycle(tape: Tape, points: Array, signed: Mask) -> Attractor | None:
    """The cycle from its lowest point, unless it is unstable and was only passed near."""
    exponent = _lyapunov(tape, np.tile(points, (4 * max(1, 100 // len(points)), 1)))
    if exponent is not None and exponent > _FLAT:
        return None
    return Attractor("cycle", np.roll(points, -np.argmin(points[:, ~signed].sum(axis=1)), axis=0), exponent)


def _ending(recent: Array, signed: Mask, stable: Sequence[Array]) -> Attractor | None:
    for point in recent:
        if np.abs(np.nan_to_num(point[~signed])).max() > 1e40 and (point[~signed] >= 0).all():
            return Attractor("unbounded", point[None])
        if not np.isfinite(point).all() or (point[~signed] < -tol.SETTLED).any():
            return Attractor("fault", point[None])
    last = recent[-1]
    for known in stable:
        scale = np.abs(known[~signed]).max()
        # A stage that is absent there must be on its way out, not merely rare.
        leaving = (last <= recent[0])[(known == 0) & ~signed].all()
        if (
            leaving
            and (np.abs(last - known) <= tol.SAME_POINT * np.where(known, np.abs(known), scale or 1))[
                ~signed
            ].all()
        ):
            return Attractor("equilibrium" if scale else "extinction", known[None])
    return None if recent[:, ~signed].any() else Attractor("extinction", last[None])


def _period(path: Array, signed: Mask, same: float, different: float) -> int | None:
    stages = path[-2 * _LONGEST_CYCLE :, ~signed]
    scale = np.maximum(np.abs(stages).max(axis=0), tol.TINY)
    # Stages that have all but vanished, and are still falling, do not count.
    counts = (scale > tol.NEGLIGIBLE * scale.max()) | (
        stages[_LONGEST_CYCLE:].sum(0) > stages[:_LONGEST_CYCLE].sum(0)
    )
    stages = stages[:, counts] / scale[counts]
    gaps = [np.abs(stages[period:] - stages[:-period]).max() for period in range(1, _LONGEST_CYCLE + 1)]
    for period, gap in enumerate(gaps, 1):
        if gap < same:
            # Dying swings around a shorter cycle repeat sooner than that cycle does.
            return period if min(gaps[: period - 1], default=1) > different else None
    return None


def _lyapunov(tape: Tape, points: Array) -> float | None:
    """The mean log stretch of a small disturbance that is carried along the path.

    Empty stages are not disturbed: that a missing species or cohort could invade does not make a run chaotic.
    """
    size = points.shape[1]
    points = points[-max(40, 20_000_000 // (tape.size * size)) :]
    vector = np.asarray(np.random.default_rng(0).uniform(0.5, 1, size))
    stretches = []
    for point, slopes in zip(points, tape.slopes(points)[1], strict=True):
        present = point != 0
        vector = slopes[:, present] @ vector[present]
        length = np.abs(np.nan_to_num(vector)).max()
        if not 0 < length < np.inf:
            return None
        vector /= length
        stretches.append(np.log(length))
    return float(np.mean(stretches[len(stretches) // 4 :]))


def _unrepeating(tape: Tape, path: Array, signed: Mask, stable: Sequence[Array]) -> Attractor:
    exponent = _lyapunov(tape, path)
    stages = path[:, ~signed]
    if exponent is not None and exponent > _FLAT and (np.diff(stages.sum(axis=1)) < 0).any():
        return Attractor("chaos", path, exponent)
    for known in stable:
        distances = [np.abs(part - known[~signed]).max() for part in np.array_split(stages, 3)]
        closing = distances[2] < 0.95 * distances[1] < 0.9 * distances[0]
        if closing and distances[2] < 0.05 * max(known[~signed].max(), stages.max()):
            return Attractor("equilibrium" if known[~signed].any() else "extinction", known[None])
    # Near a bifurcation a cycle is approached too slowly to repeat to nine digits.
    period = _period(path, signed, tol.ROUGH, 1e-2)
    if period and period > 1 and (cycle := _cycle(tape, path[-period:], signed)) is not None:
        return cycle
    # A slow takeover can turn once on its way, which is not a swing.
    if all(np.count_nonzero(np.diff(signs[signs != 0])) <= 1 for signs in np.sign(np.diff(stages, axis=0)).T):
        return Attractor("drifting", path[-1:])
    return Attractor("irregular", path, exponent)
