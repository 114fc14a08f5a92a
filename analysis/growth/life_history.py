"""What happens to one individual: R0, generation time, lifespan and maturity (Caswell 2001, chapter 5)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsl.diagnostics import listed
from ..core import tolerances as tol
from ..core.life_cycle_graph import reached
from ..core.matrices import Matrix, block, is_sparse, occupied, scaled
from ..core.resolvent import Resolvent
from ..core.undefined import Array, Undefined
from .perron import dominant_by_arnoldi
from .spectrum import Spectrum

_MOST_NEWBORN_IN_FULL = 40  # in a sparse model, where each costs a solution of its own


class LifeHistory:
    """A matrix split as A = U + F, survival and offspring. What has no value raises `Undefined`."""

    def __init__(
        self, survival: Matrix, offspring: Matrix, names: Sequence[str], spectrum: Spectrum | None = None
    ) -> None:
        self.survival, self.offspring, self.names = survival, offspring, names
        self.spectrum = spectrum or Spectrum(survival + offspring)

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
    def _visits(self) -> "_Fundamental":
        return _Fundamental(self.survival, self._mortal)

    @cached_property
    def _generations(self) -> "_Generations":
        if not self.immortal.any():
            return _Generations(self.offspring, self._visits)
        # Stages that lie on no way from birth to breeding have no part in R0, however long they last.
        born, breeding = (np.flatnonzero(occupied(self.offspring, axis)) for axis in (1, 0))
        on_the_way = reached(self.survival, born) & reached(self.survival.T, breeding)
        if (self.immortal & on_the_way).any() or not on_the_way.any():
            raise Undefined(self.why_immortal)
        return _Generations(self.offspring, _Fundamental(self.survival, on_the_way))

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
        if self.immortal.any() and all(self.immortal[own.stages].all() for own in self.spectrum.dominant):
            raise Undefined("births add nothing to λ")
        if abs(self.spectrum.growth - 1) < tol.NEUTRAL:
            raise Undefined("λ is 1, which makes log R0 / log λ equal to 0/0")
        return float(np.log(self.net_reproductive_rate) / np.log(self.spectrum.growth))

    @property
    def parent_age(self) -> float:
        """λ vᵀw / vᵀF w: the mean age gap of parent and offspring (Bienvenu and Legendre 2015)."""
        births = float(self.spectrum.left @ (self.offspring @ self.spectrum.stable_stage))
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
        cohort, value = self._generations.vectors()
        visits = self._generations.visits
        living = visits.after(cohort)
        return float(value @ (self.offspring @ visits.after(living)) / (value @ (self.offspring @ living)))

    @cached_property
    def _lifespans(self) -> Array:
        return self._visits.before(np.ones(self.survival.shape[0]))

    @property
    def life_expectancy(self) -> Array:
        """The mean number of censuses at which an individual in each stage is alive; NaN for immortals."""
        return np.where(self._mortal, self._lifespans, np.nan)

    @cached_property
    def overfull(self) -> NDArray[np.bool_]:
        """The stages whose fates add up to more than 1, and so are not chances."""
        return np.asarray(self.survival.sum(axis=0) > 1 + tol.SAME_ARITHMETIC)

    @property
    def why_overfull(self) -> str:
        return f"survival out of {self._named(self.overfull)} adds up to more than 1"

    @cached_property
    def lifespan_variance(self) -> Array:
        """1ᵀN(2N − I) − (1ᵀN)²; NaN for stages that lead to immortal or overfull ones."""
        mean = self._lifespans
        variance = np.maximum(2 * self._visits.before(mean) - mean - mean**2, 0)
        sound = self._mortal & ~reached(self.survival.T, np.flatnonzero(self.overfull))
        return np.where(sound, variance, np.nan)

    @property
    def newborn(self) -> int:
        """The first stage that receives offspring, or else the first stage."""
        return int(np.argmax(occupied(self.offspring, axis=1)))

    def age_at_first_reproduction(self, start: int) -> float:
        """The mean age, among those from `start` that live to breed, when their first offspring are counted.

        An individual in `start` that breeds at once has age 1, as it has in the generation times.
        """
        breeding = occupied(self.offspring, axis=0)
        if not breeding.any():
            raise Undefined("no stage has offspring at low density")
        if breeding[start]:
            return 1.0
        growing_up = scaled(self.survival, columns=(~breeding).astype(float))
        on_the_way = reached(growing_up, [start]) & reached(growing_up.T, np.flatnonzero(breeding))
        if not on_the_way.any():
            raise Undefined(f"no breeding stage can be reached from '{self.names[start]}'")
        if (_lossless(growing_up) & on_the_way).any():
            raise Undefined(self.why_immortal)
        visits = _Fundamental(growing_up, on_the_way)
        chance = visits.before(breeding.astype(float))
        if not chance[start] > 0:
            raise Undefined(f"the chance that '{self.names[start]}' lives to breed is too small to work out")
        return float(visits.before(chance)[start] / chance[start])


def _lossless(survival: Matrix) -> NDArray[np.bool_]:
    chosen = np.zeros(survival.shape[0], dtype=bool)
    for group in Spectrum(survival).groups if survival.sum(axis=0).max() >= 1 - tol.SAME_ARITHMETIC else ():
        chosen[group.stages] = group.growth >= 1 - tol.SAME_ARITHMETIC
    return chosen


class _Fundamental:
    """N = (I − U)⁻¹, the steps spent in each stage, on some of the stages. It is 0 on the others."""

    def __init__(self, survival: Matrix, among: NDArray[np.bool_]) -> None:
        self._among, own = among, block(survival, np.flatnonzero(among))
        self._resolvent = Resolvent(own) if is_sparse(own) else None
        self._dense = None if is_sparse(own) else _inverted(own)

    def after(self, start: Array) -> Array:
        """N x, for a vector or for each column."""
        return self._times(start, transposed=False)

    def before(self, values: Array) -> Array:
        """Nᵀy, for a vector or for each column."""
        return self._times(values, transposed=True)

    def _times(self, given: Array, transposed: bool) -> Array:
        result = np.zeros(given.shape)
        if self._dense is not None:
            result[self._among] = (self._dense.T if transposed else self._dense) @ given[self._among]
        elif self._resolvent is not None:
            result[self._among] = self._resolvent.solve(given[self._among], transposed)
        return result


def _inverted(survival: Array) -> Array:
    """(I − U)⁻¹, with its zeros exact and no entry negative."""
    system = np.eye(len(survival)) - survival
    if survival.sum(axis=0).max(initial=0) < 1:
        return np.asarray(np.linalg.inv(system))
    # Weighted by the lifespans, each column's diagonal outweighs the rest, so that no rows are swapped.
    weights = np.linalg.solve(system.T, np.ones(len(system)))
    return np.asarray(np.linalg.inv(system * weights[:, None]) * weights)


class _Generations:
    """The next-generation matrix F N, among the stages that receive offspring."""

    def __init__(self, offspring: Matrix, visits: _Fundamental) -> None:
        self._size, self.visits = offspring.shape[0], visits
        self._newborn = np.flatnonzero(occupied(offspring, axis=1))
        self._births = offspring[self._newborn]
        self._spectrum: Spectrum | None = None
        if is_sparse(offspring) and len(self._newborn) > _MOST_NEWBORN_IN_FULL:
            self.growth, self._cohort = dominant_by_arnoldi(self._operator(), 3 * offspring.nnz)
        else:
            births = self._births.toarray() if is_sparse(offspring) else self._births
            self._spectrum = Spectrum(np.maximum(visits.before(births.T)[self._newborn].T, 0))
            self.growth = self._spectrum.growth

    def _among_all(self, newborn: Array) -> Array:
        whole = np.zeros((self._size, *newborn.shape[1:]))
        whole[self._newborn] = newborn
        return whole

    def _next(self, cohort: Array) -> Array:
        return np.asarray(self._births @ self.visits.after(self._among_all(cohort)))

    def _operator(self) -> Any:
        from scipy.sparse.linalg import LinearOperator

        def earlier(values: Array) -> Array:
            return self.visits.before(self._births.T @ values)[self._newborn]

        return LinearOperator((len(self._newborn),) * 2, self._next, earlier, dtype=float)

    def vectors(self) -> tuple[Array, Array]:
        """The mix of newborn that repeats from generation to generation, and the value of each."""
        if self._spectrum is not None:
            return self._among_all(self._spectrum.stable_stage), self._among_all(self._spectrum.left)
        value = dominant_by_arnoldi(self._operator().T, 3 * self._births.nnz)[1]
        return self._among_all(self._cohort), self._among_all(value)
