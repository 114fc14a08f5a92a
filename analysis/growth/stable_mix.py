"""Where the mix of stages, and any memory, settles while a population stays rare."""

import numpy as np

from ..core import newton, orbit
from ..core import tolerances as tol
from ..core.newton import Mask
from ..core.stability import jacobian, leading_eigenvalue
from ..core.tape import Tape
from ..core.undefined import Array

_ROUNDS_OF_STEPS = (40, 400, 2000)
_FADED = (0, 1e-10, 1e-5, 3e-2)


def settled(tape: Tape, start: Array, signed: Mask) -> Array | None:
    """The stable fixed point that repeating the map leads to, if there is one."""

    def halfway(points: Array) -> Array:
        """Half steps let a periodic life cycle settle too. What is not a number stays so."""
        images = tape(points) if np.isfinite(points).all() else points
        return np.where(signed | (images == 0), images, (points + images) / 2)

    point = start
    for steps in _ROUNDS_OF_STEPS:
        earlier, point = orbit.path(halfway, point, steps)[-2:]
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
    return bool(np.isfinite(slopes).all()) and abs(leading_eigenvalue(slopes)) < 1 + tol.NEUTRAL


def _only_stable_point(tape: Tape, point: Array, signed: Mask) -> Array | None:
    """Under weak selection the mix moves too slowly to follow, so look for its end from all sides."""
    size = len(point)
    if size > 40 or signed.all():
        return None
    spread = np.random.default_rng(0).lognormal(0, 4, (40, size))
    guesses = np.where(signed, point, np.vstack([np.eye(size), spread / spread.sum(axis=1, keepdims=True)]))
    stable = [found for found in newton.solve(tape, guesses, signed) if _is_stable(tape, found, signed)]
    return stable[0] if stable and np.allclose(stable, stable[0], atol=tol.NEAR) else None
