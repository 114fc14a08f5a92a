"""How far a population can stray from its long-run growth (Stott, Townley and Hodgson 2011).

Each bound is the size, relative to λᵗ, of a population that starts as one individual in the best or the
worst stage.
"""

import numpy as np

from ..core import tolerances as tol
from ..core.undefined import Undefined
from .spectrum import Spectrum


def first_step(spectrum: Spectrum) -> tuple[float, float]:
    """Attenuation and reactivity: the least and greatest column sums of A / λ."""
    if spectrum.growth == 0:
        raise Undefined("no stage leads back to itself, so λ is 0")
    sizes = spectrum.matrix.sum(axis=0) / spectrum.growth
    return float(sizes.min()), float(sizes.max())


def inertia(spectrum: Spectrum) -> tuple[float, float]:
    """The least and greatest size in the long run: the extremes of v, for vᵀw = 1 and Σw = 1."""
    value = spectrum.left
    if spectrum.period > 1:
        raise Undefined("the life cycle is periodic, so its structure never settles")
    return float(value.min()), float(value.max())


def extremes(spectrum: Spectrum) -> tuple[float, float]:
    """Greatest attenuation and amplification: the least and greatest size at any step."""
    value = spectrum.left
    standard = spectrum.matrix / spectrum.growth
    sizes = earlier = np.ones(standard.shape[0])
    least, greatest = (np.inf, 0.0) if spectrum.period > 1 else inertia(spectrum)
    counts = value > 0
    for step in range(1, min(50_000, 10**9 // standard.size + spectrum.period * 2)):
        sizes = standard.T @ sizes
        least, greatest = min(least, sizes.min()), max(greatest, sizes.max())
        if step % spectrum.period:
            continue
        settled = np.abs(sizes - earlier).max() <= tol.NOISE * greatest
        if counts.all() and not settled:
            # The spread of sizes / v can only narrow, which bounds every later step.
            ratio = sizes / value
            settled = ratio.max() * value.max() <= greatest and ratio.min() * value.min() >= least
        if settled:
            return float(least if counts.all() else 0), float(greatest)
        earlier = sizes
    raise Undefined("the structure takes too many steps to settle")
