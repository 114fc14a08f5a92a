"""What happens to one individual: R0, generation time, lifespan and maturity (Caswell 2001, chapter 5)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...dsl.diagnostics import listed
from ..core.life_cycle_graph import reached
from ..core.undefined import Array, Undefined
from .spectrum import Spectrum

_ROUNDING = 1e-10


class LifeHistory:
    """A matrix split as A = U + F, survival and offspring. What has no value raises `Undefined`."""

    def __init__(
        self, survival: Array, offspring: Array, names: Sequence[str], spectrum: Spectrum | None = None
    ) -> None:
        self.survival = np.asarray(survival, dtype=float)
        self.offspring = np.asarray(offspring, dtype=float)
        self.names = names
        self.spectrum = spectrum or Spectrum(self.survival + self.offspring)

    def _named(self, chosen: NDArray[np.bool_]) -> str:
        return listed(
            list(dict.fromkeys(f"'{self.names[index]}'" for index in np.flatnonzero(chosen).tolist()))
        )

    @cached_property
    def immortal(self) -> NDArray[np.bool_]:
        """The stages among which individuals can stay for ever without loss."""
        return _lossless(self.survival)

    @property
    def why_immortal(self) -> str:
        return f"individuals in {self._named(self.immortal)} never die out (their survival is 1 or more)"

    @cached_property
    def _mortal(self) -> NDArray[np.bool_]:
        return ~reached(self.survival.T, np.flatnonzero(self.immortal))

    @cached_property
    def _visits(self) -> Array:
        """N = (I − U)⁻¹, the steps spent in each stage. Only columns of mortal stages are filled."""
        return _fundamental(self.survival, self._mortal)

    @cached_property
    def _generations(self) -> Spectrum:
        if self.immortal.any():
            raise Undefined(self.why_immortal)
        return Spectrum(self.offspring @ self._visits)

    @property
    def net_reproductive_rate(self) -> float:
        """R0, the spectral radius of F (I − U)⁻¹."""
        return self._generations.growth

    def _require_descendants(self) -> None:
        if self.net_reproductive_rate == 0:
            raise Undefined("no line of offspring goes on breeding (R0 is 0)")

    @property
    def generation_time(self) -> float:
        """log R0 / log λ: the time to grow by the factor R0."""
        self._require_descendants()
        if abs(self.spectrum.growth - 1) < 1e-9:
            raise Undefined("λ is 1, which makes log R0 / log λ equal to 0/0")
        return float(np.log(self.net_reproductive_rate) / np.log(self.spectrum.growth))

    @property
    def parent_age(self) -> float:
        """λ vᵀw / vᵀF w: the mean age gap of parent and offspring (Bienvenu and Legendre 2015)."""
        births = float(self.spectrum.left @ self.offspring @ self.spectrum.stable_stage)
        if births == 0:
            raise Undefined("births add nothing to λ")
        return self.spectrum.growth / births

    @property
    def cohort_generation_time(self) -> float:
        """The mean age at which a cohort bears its offspring (Ellner 2018).

        With several kinds of newborn, the cohort is the mix that repeats from generation to generation, and
        offspring count by their value to later generations: yᵀF N² x / yᵀF N x, for eigenvectors of F N.
        """
        self._require_descendants()
        return float(self._generations.left @ self._visits @ self._generations.stable_stage)

    @cached_property
    def life_expectancy(self) -> Array:
        """The mean number of censuses at which an individual in each stage is alive; NaN for immortals."""
        return np.where(self._mortal, self._visits.sum(axis=0), np.nan)

    @cached_property
    def overfull(self) -> NDArray[np.bool_]:
        """The stages whose fates add up to more than 1, and so are not chances."""
        return np.asarray(self.survival.sum(axis=0) > 1 + _ROUNDING)

    @property
    def why_overfull(self) -> str:
        return f"survival out of {self._named(self.overfull)} adds up to more than 1"

    @cached_property
    def lifespan_variance(self) -> Array:
        """1ᵀN(2N − I) − (1ᵀN)²; NaN for stages that lead to immortal or overfull ones."""
        mean = self._visits.sum(axis=0)
        variance = np.maximum(2 * mean @ self._visits - mean - mean**2, 0)
        sound = self._mortal & ~reached(self.survival.T, np.flatnonzero(self.overfull))
        return np.where(sound, variance, np.nan)

    @property
    def newborn(self) -> int:
        """The first stage that receives offspring, or else the first stage."""
        return int(np.argmax(self.offspring.any(axis=1)))

    def age_at_first_reproduction(self, start: int) -> float:
        """The mean age, among those from `start` that live to breed, when their first offspring are counted.

        An individual in `start` that breeds at once has age 1, as it has in the generation times.
        """
        breeding = self.offspring.any(axis=0)
        if not breeding.any():
            raise Undefined("no stage has offspring at low density")
        growing_up = self.survival * ~breeding
        on_the_way = reached(growing_up, [start]) & reached(growing_up.T, np.flatnonzero(breeding))
        if not on_the_way.any():
            raise Undefined(f"no breeding stage can be reached from '{self.names[start]}'")
        if (_lossless(growing_up) & on_the_way).any():
            raise Undefined(self.why_immortal)
        visits = _fundamental(growing_up, on_the_way)
        chance = breeding @ visits
        if not chance[start] > 0:
            raise Undefined(f"the chance that '{self.names[start]}' lives to breed is too small to work out")
        return float(chance @ visits[:, start] / chance[start])


def _lossless(survival: Array) -> NDArray[np.bool_]:
    chosen = np.zeros(len(survival), dtype=bool)
    for group in Spectrum(survival).groups:
        chosen[group.stages] = group.growth >= 1 - _ROUNDING
    return chosen


def _fundamental(survival: Array, among: NDArray[np.bool_]) -> Array:
    """(I − U)⁻¹ on some stages, as (I + U)(I + U²)(I + U⁴)…: with no subtraction, zeros stay exact."""
    inside = np.ix_(among, among)
    power = survival[inside]
    total = np.eye(len(power))
    for _ in range(64):
        more = power @ total
        if (more <= total * 1e-17).all():
            break
        total = total + more
        power = power @ power
    visits = np.zeros_like(survival)
    visits[inside] = total
    return visits
