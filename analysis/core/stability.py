"""The linear behaviour of a map around one of its fixed points."""

import numpy as np

from . import tolerances as tol
from .life_cycle_graph import groups
from .newton import ROUNDING, Mask
from .tape import Tape
from .undefined import Array


def nudged(point: Array, signed: Mask, mix: Array | float = 1.0) -> Array:
    """The point with a trace in each empty stage, since rates at exactly 0 may not be their limits."""
    return np.where((point == 0) & ~signed, tol.TRACE * mix, point)


def jacobian(tape: Tape, point: Array, signed: Mask) -> Array:
    """The derivatives at a point. Empty stages arrive in the mix in which they would grow."""
    absent = (point == 0) & ~signed
    mix = np.ones(len(point))
    slopes = tape.slopes(nudged(point, signed)[None])[1][0]
    for _ in range(100 if absent.sum() > 1 else 0):
        block = slopes[np.ix_(absent, absent)]
        grown = np.maximum(block @ mix[absent], 0)
        if not (np.isfinite(grown).all() and grown.any()):
            break
        mix[absent] = np.maximum((mix[absent] + grown / grown.max()) / 2, tol.NEGLIGIBLE)
        slopes = tape.slopes(nudged(point, signed, mix)[None])[1][0]
        if np.allclose(slopes[np.ix_(absent, absent)], block, rtol=tol.SAME_ARITHMETIC, atol=tol.NOTHING):
            break
    # What is left of the traces themselves is no link between stages.
    return np.where(np.abs(slopes) < tol.NOTHING, 0, slopes)


def leading_eigenvalue(matrix: Array) -> complex:
    """The eigenvalue of greatest modulus; among equals, the one furthest to the right."""
    blocks = [np.linalg.eigvals(matrix[np.ix_(group, group)]) for group in groups(matrix)]
    eigenvalues = np.concatenate(blocks)
    largest = eigenvalues[np.abs(eigenvalues) >= np.abs(eigenvalues).max() * (1 - tol.SAME_ARITHMETIC)]
    return complex(largest[np.argmax(largest.real)])


def fold_near(tape: Tape, point: Array, signed: Mask, slopes: Array) -> Array | None:
    """The point itself, made exact, if two equilibria meet there. An eigenvalue then passes through 1."""
    present = np.ix_(*[(point != 0) | signed] * 2)

    def gap(matrix: Array) -> float:
        gaps = np.linalg.eigvals(np.nan_to_num(matrix[present])) - 1
        nearest = gaps[np.argmin(np.abs(gaps))]
        return float(nearest.real) if abs(nearest.imag) < tol.SETTLED else np.nan

    if not point[~signed].any() or not abs(own := gap(slopes)) < tol.NEAR:
        return None
    eigenvalues, vectors = np.linalg.eig(slopes[present])
    along = np.zeros(len(point))
    along[present[1][0]] = vectors[:, np.argmin(np.abs(eigenvalues - 1))].real
    if not (size := np.abs(along[point != 0] / point[point != 0]).max()):
        return None
    along *= tol.ROUGH / size
    below, above = (gap(jacobian(tape, point + side * along, signed)) for side in (-1, 1))
    if not (below * above < -(tol.NEUTRAL**2) and abs(own) < 0.1 * abs(above - below)):
        return None
    fold = point - along * 2 * own / (above - below)
    return fold if np.allclose(tape(fold[None])[0], fold, rtol=10 * ROUNDING, atol=0) else None


def has_corner(tape: Tape, point: Array, signed: Mask) -> bool:
    """Whether the point lies where a `min`, a `max` or a rule switches, so that slopes differ by side."""
    shift = tol.NUDGE * np.random.default_rng(0).uniform(0.5, 1.5, len(point))
    inside = nudged(point, signed)
    present = point != 0
    slopes = tape.slopes(np.array([inside * (1 + shift), inside * (1 - shift)]))[1]
    up, down = (slopes * point / np.where(present, point, 1)[:, None])[:, present]
    return bool(present.any() and np.abs(up - down).max() > tol.ROUGH * max(1, np.abs(up).max()))
