"""Where the mix of stages, and any memory, settles while a population stays rare."""

from functools import partial

import numpy as np

from ..core import newton, orbit
from ..core import tolerances as tol
from ..core.newton import Mask
from ..core.stability import jacobian, leading_eigenvalue
from ..core.tape import Tape
from ..core.undefined import Array

_ROUNDS_OF_STEPS = (40, 400, 2000)
_INVADING = 1e-3
_FADED = (0, 1e-10, 1e-5, 3e-2)


def settled(tape: Tape, start: Array, signed: Mask) -> Array | None:
    """The stable fixed point that repeating the map leads to, if there is one."""
    point = start
    for steps in _ROUNDS_OF_STEPS:
        earlier, point = orbit.path(partial(_halfway, tape, signed), point, steps)[-2:]
        if not np.isfinite(point).all():
            return None
        falling = (point < earlier) & ~signed
        guesses = np.array([np.where(falling & (point < faded), 0, point) for faded in _FADED])
        for found in newton.solve(tape, np.unique(guesses, axis=0)[::-1], signed):
            near = np.allclose(found, point, rtol=0.05, atol=0.05) or steps == _ROUNDS_OF_STEPS[-1]
            if near and _is_stable(tape, found, signed):
                return np.asarray(found)
    return _only_stable_point(tape, point, signed)


def _is_stable(tape: Tape, point: Array, signed: Mask) -> bool:
    if not np.isfinite(point).all():
        return False
    slopes = jacobian(tape, point, signed)
    if not np.isfinite(slopes).all():
        return False
    radius = abs(leading_eigenvalue(slopes))
    return radius < 1 + tol.NEUTRAL and (
        radius < 1 - tol.ROUGH or not _is_slowly_invaded(tape, point, signed)
    )


def _is_slowly_invaded(tape: Tape, point: Array, signed: Mask) -> bool:
    """Whether a type that is neutral while very rare gains once it meets itself, like a recessive."""
    rare = (point < _INVADING / 10) & ~signed
    if not rare.any():
        return False
    path = orbit.path(partial(_halfway, tape, signed), np.where(rare, _INVADING, point), 400)
    shares = path[[299, 399]][:, rare].sum(axis=1)
    return bool(shares[1] > shares[0] * (1 + tol.SAME_POINT) or shares[1] > 100 * _INVADING * rare.sum())


def _halfway(tape: Tape, signed: Mask, points: Array) -> Array:
    """Half steps let a periodic life cycle settle too. What is not a number stays so."""
    images = tape(points) if np.isfinite(points).all() else points
    return np.where(signed | (images == 0), images, (points + images) / 2)


def _only_stable_point(tape: Tape, point: Array, signed: Mask) -> Array | None:
    """Under weak selection the mix moves too slowly to follow, so look for its end from all sides."""
    size = len(point)
    if size > 40 or signed.all():
        return None
    spread = np.random.default_rng(0).lognormal(0, 4, (40, size))
    guesses = np.where(signed, point, np.vstack([np.eye(size), spread / spread.sum(axis=1, keepdims=True)]))
    stable = [found for found in newton.solve(tape, guesses, signed) if _is_stable(tape, found, signed)]
    return stable[0] if stable and np.allclose(stable, stable[0], atol=tol.NEAR) else None
