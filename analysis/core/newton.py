"""Newton's method for x = F(x), from many starts at once.

Stages move on a log scale. That keeps them positive, takes the root at zero out of the way, suits any unit,
and gives a rare genotype as many digits as a common one. A stage at exactly 0 stays there unless others feed
it. Memory may be negative, so it moves on a linear scale.
"""

import numpy as np
from numpy.typing import NDArray

from . import tolerances as tol
from .tape import Tape
from .undefined import Array

Mask = NDArray[np.bool_]

ROUNDING = 2e-15  # a relative misfit that is no more than the error of working it out
_MOST_FOR_SVD = 40
_FIRST_REACH, _LONGEST_REACH = 1.0, 16.0


def solve(tape: Tape, starts: Array, signed: Mask, rounds: int = 70) -> Array:
    """The fixed point that each start leads to, or a row of NaN."""
    count = len(starts)
    found = np.full(starts.shape, np.nan)
    point, trial, scale, step = starts.copy(), starts.copy(), np.ones_like(starts), np.zeros_like(starts)
    misfit, reach, refusals = np.full(count, np.inf), np.full(count, _FIRST_REACH), np.zeros(count)
    live = np.arange(count)
    with np.errstate(all="ignore"):
        for turn in range(rounds):
            here = trial[live]
            image, slopes = tape.slopes(here)
            valid = (np.isfinite(image) & (signed | (image >= 0))).all(axis=1)
            refilled = _matching_zeros(here, image, signed)
            changed = valid & (refilled != here).any(axis=1)
            # A root can lie just short of where a removal empties a stage, so half the starts step back.
            overshot = ((refilled == 0) & (here > 0)).any(axis=1) & np.isfinite(misfit[live])
            changed &= ~(overshot & tape.has_switches & (live % 4 >= 2) & (refusals[live] < 5))
            residual, system, sizes = _linearised(here, image, slopes, signed)
            now = np.abs(residual).max(axis=1)
            # A curved valley is left for a moment on the way along it, so early on a small rise is allowed.
            better = (now < misfit[live] * (1 + tol.SETTLED)) | ((now < 0.05) & (turn < rounds // 2))
            taken = valid & ~changed & better & np.isfinite(system).all(axis=(1, 2))
            solved = taken & (now < tol.TIED)
            # Long steps that barely change a tiny misfit are chasing a root at 0 or at infinity.
            drifting = solved & (misfit[live] < 100 * tol.TIED) & (np.abs(step[live]).max(axis=1) > 0.05)
            fading = drifting[:, None] & (step[live] < -0.02) & ~signed
            refilled[fading] = 0
            changed |= fading.any(axis=1)

            rows = live[taken]
            point[rows], scale[rows], misfit[rows] = here[taken], sizes[taken], now[taken]
            reach[rows] = np.minimum(reach[rows] * np.where(refusals[rows] > 0, 1, 1.5), _LONGEST_REACH)
            refusals[rows] = 0
            step[rows] = _steps(system[taken], residual[taken], reach[rows])
            rows = live[~taken & ~changed]
            step[rows] /= 4
            reach[rows] = np.maximum(np.abs(step[rows]).max(axis=1), tol.SAME_POINT)
            refusals[rows] += np.where(np.isfinite(misfit[rows]), 1, np.inf)
            trial[live] = np.where(
                signed, point[live] + step[live] * scale[live], point[live] * np.exp(step[live])
            )
            rows = live[solved & ~drifting]
            found[rows] = np.where(
                np.abs(step[rows]).max(axis=1, keepdims=True) < tol.SAME_POINT, trial[rows], point[rows]
            )
            rows = live[changed]
            trial[rows], misfit[rows], step[rows] = refilled[changed], np.inf, 0
            live = live[changed | (~solved & (refusals[live] < 6) & (np.abs(trial[live]).max(axis=1) < 1e40))]
            if not len(live):
                break
    return found


def polished(tape: Tape, points: Array, signed: Mask) -> Array:
    """Fixed points with all their digits. Near a slope of 1, one that fits well can still be some way off."""
    best, trial, misfit = points.copy(), points, np.full(len(points), np.inf)
    live = np.arange(len(points))
    with np.errstate(all="ignore"):
        while len(live):
            residual, system, sizes = _linearised(trial, *tape.slopes(trial), signed)
            now = np.abs(residual).max(axis=1)
            better = (now < 0.7 * misfit[live]) & np.isfinite(system).all(axis=(1, 2))
            best[live[better]], misfit[live[better]] = trial[better], now[better]
            going = better & (now > ROUNDING)
            step = _steps(system[going], residual[going], np.full(going.sum(), 0.1))
            live = live[going]
            trial = np.where(signed, best[live] + step * sizes[going], best[live] * np.exp(step))
    return best


def _matching_zeros(points: Array, images: Array, signed: Mask) -> Array:
    """The points with empty stages filled where they are fed, or else with unfed stages emptied."""
    fed = (points == 0) & (images > 0) & ~signed
    unfed = (images < tol.UNDERFLOW) & ~signed & ~fed.any(axis=1, keepdims=True)
    return np.where(fed, images, np.where(unfed, 0, points))


def _linearised(points: Array, images: Array, slopes: Array, signed: Mask) -> tuple[Array, Array, Array]:
    present = signed | (points > 0)
    sizes = np.where(signed, np.maximum(np.maximum(np.abs(points), np.abs(images)), 1e-3), points)
    residual = np.where(signed, (images - points) / sizes, np.log(images / points))
    scaled = slopes * sizes[:, None, :] / np.where(signed, sizes, images)[:, :, None]
    scaled = np.where(present[:, :, None] & present[:, None, :], scaled, 0)
    return np.where(present, residual, 0), np.eye(points.shape[1]) - scaled, sizes


def _steps(systems: Array, residuals: Array, reach: Array) -> Array:
    """Newton steps, no longer than `reach` in any direction, and none along a line of solutions."""
    if systems.shape[1] <= _MOST_FOR_SVD:
        left, strengths, right = np.linalg.svd(systems)
        wanted = np.einsum("bij,bi->bj", left, residuals)
        lengths = np.where(np.abs(wanted) < ROUNDING / 2, 0, wanted / np.maximum(strengths, tol.NEGLIGIBLE))
        limit = reach[:, None] * np.sqrt(systems.shape[1])
        return np.asarray(np.einsum("bij,bi->bj", right, np.clip(lengths, -limit, limit)))
    nudged = systems + tol.TIED * np.eye(systems.shape[1])
    steps = np.linalg.solve(nudged, residuals[:, :, None])[:, :, 0]
    return np.asarray(steps / np.maximum(1, np.abs(steps).max(axis=1) / reach)[:, None])
