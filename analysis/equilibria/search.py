"""A search for every fixed point: each set of stages that can exist alone, at every order of magnitude."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from ...dsl.ir.classes import Class
from ..core import newton, orbit
from ..core import tolerances as tol
from ..core.dynamics import Dynamics
from ..core.life_cycle_graph import groups, reached
from ..core.newton import Mask
from ..core.tape import Paths, Tape
from ..core.undefined import Array

_MOST_FACES = 64
_MAGNITUDES = (-6, 13)  # powers of ten
_DENSITIES = 10.0 ** np.arange(-2, 4)  # relative to the start
_EFFORT = 2_500_000  # numbers worked out in one round of Newton's method


def fixed_points(tape: Tape, dynamics: Dynamics, hints: Sequence[Array]) -> list[Array]:
    """The distinct fixed points found with some stage above 0. The first hint is the model's start."""
    variables, signed = dynamics.variables, dynamics.is_memory
    size = len(variables)
    random = np.random.default_rng(0)
    faces = _faces(tape, variables, signed, hints[0])
    if not faces:
        return []
    affordable = max(8, _EFFORT // ((tape.size + size * size // 8) * size))
    each = int(np.clip(min(affordable, 1600) // len(faces), 4, 160 * size))
    own = np.log10(hints[0][~signed].sum() or 100)
    starts = []
    for face in faces:
        count = each * (2 if face.sum() == max(map(np.sum, faces)) and len(faces) > 2 else 1)
        mixes = random.lognormal(0, random.uniform(0, 4, (count, 1)), (count, size))
        for at, hint in enumerate(hints):
            if (hint[face] > 0).all():
                mixes[at :: 2 * len(hints)] = hint
        mixes = mixes * face / (mixes * face).sum(axis=1, keepdims=True)
        # Half of the magnitudes span everything, and half lie around the model's own start.
        wide, close = np.linspace(*_MAGNITUDES, count // 2), np.linspace(own - 2, own + 4, count - count // 2)
        close[len(close) // 3] = own
        starts.append(np.where(signed, hints[0], mixes * 10 ** np.concatenate([wide, close])[:, None]))
    shaped = _shaped(tape, np.concatenate(starts), signed)
    found = newton.solve(tape, np.concatenate([shaped, _run(tape, shaped[:: max(1, each // 3)])]), signed)
    # A stage that has all but underflowed stays put through rounding alone.
    found[np.abs(found) < tol.UNDERFLOW] = 0
    found = found[np.isfinite(found).all(axis=1) & found[:, ~signed].any(axis=1)]
    # The first of a line of equilibria stands for it, so put those nearest the model's own size first.
    found = found[np.argsort(np.abs(np.log10(found[:, ~signed].sum(axis=1)) - own), kind="stable")]
    return distinct(newton.polished(tape, np.reshape(distinct(found, signed), (-1, size)), signed), signed)


def distinct(points: Array, signed: Mask, within: float = 2 * tol.NEAR) -> list[Array]:
    """The first of each set of points with the same stages."""
    kept = []
    while len(points):
        kept.append(points[0])
        points = points[~(signed | (np.abs(points - points[0]) <= within * points[0])).all(axis=1)]
    return kept


def _shaped(tape: Tape, starts: Array, signed: Mask) -> Array:
    """Brings memory into line with the stages, and every other start nearer to its natural mix.

    Starts where nothing moves are left out: they lie so far out that a change is lost in rounding.
    """
    reshaped = (np.arange(len(starts)) % 2 == 0)[:, None]
    totals = starts[:, ~signed].sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        for _ in range(6):
            images = tape(starts)
            usable = np.isfinite(images) & (signed | (images > 0))
            mixed = np.sqrt(starts) * np.sqrt(np.where(usable, images, starts))
            mixed *= totals / mixed[:, ~signed].sum(axis=1, keepdims=True)
            starts = np.where(signed, np.where(usable, images, starts), np.where(reshaped, mixed, starts))
        still = (np.abs(tape(starts) - starts) <= tol.SETTLED * starts)[:, ~signed].all(axis=1)
    return np.asarray(starts[~(still & (np.abs(np.log10(totals[:, 0]) - 2) > 4))])


def _run(tape: Tape, points: Array) -> Array:
    """Half steps of the model itself, which find a stable point even in a narrow gap between two rules."""
    points = orbit.after(lambda own: (own + tape(own)) / 2, points, 60)
    return points[np.isfinite(points).all(axis=1) & (np.abs(points) < 1e15).all(axis=1)]


def _faces(tape: Tape, variables: Sequence[Class], signed: Mask, start: Array) -> list[Mask]:
    """Sets of stages that feed no stage outside the set: a species, a genotype, or all of them."""
    size = len(variables)
    links = np.nan_to_num(tape.slopes(np.where(signed, start, 1.0)[None], paths=Paths(per_head=True))[1][0])
    seeds = [~signed, *(reached(links, group) for group in groups(links)[:_MOST_FACES])]
    if size <= 6:
        seeds += [np.array(choice) for choice in product([False, True], repeat=size)]
    elif size <= _MOST_FACES:
        seeds += list(np.eye(size, dtype=bool))
        keys = [{variable.name, *variable.levels} for variable in variables]
        for key in sorted(set().union(*keys)):
            has = np.array([key in own for own in keys])
            seeds += [has, ~has]
    faces = _closed(tape, seeds, signed, start)
    while len(faces) < _MOST_FACES:
        more = _closed(tape, [*faces, *(a | b for a, b in combinations(faces, 2))], signed, start)
        if len(more) == len(faces):
            break
        faces = more
    # A rule or a limit can cut a stage off at some densities and not at others.
    for density in _DENSITIES * (start[~signed].max() or 100) if tape.has_switches else ():
        known = {face.tobytes() for face in faces}
        cut = [face for face in _closed(tape, seeds, signed, start, density) if face.tobytes() not in known]
        faces = sorted([*faces, *cut[: max(0, _MOST_FACES - len(faces))]], key=np.sum)
    return faces if len(faces) <= _MOST_FACES else [*faces[: _MOST_FACES - 1], faces[-1]]


def _closed(
    tape: Tape, seeds: Sequence[Mask], signed: Mask, start: Array, density: float = 1.0
) -> list[Mask]:
    """Each set with all that it feeds, smallest first. What nothing feeds is emptied later, by the solver."""
    if not seeds:
        return []
    faces = np.unique(np.array(seeds) & ~signed, axis=0)
    while True:
        with np.errstate(invalid="ignore"):
            fed = (tape(np.where(signed, start, faces * density)) > 0) & ~signed
        if not (fed & ~faces).any():
            return sorted((face for face in faces if face.any()), key=np.sum)
        faces = np.unique(faces | fed, axis=0)
