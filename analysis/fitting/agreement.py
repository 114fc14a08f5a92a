"""How well predictions agree with observations."""

import math
import warnings
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Test:
    """A coefficient, and the two-sided t test that it has the value a perfect model would give."""

    estimate: float
    standard_error: float
    t: float | None
    p: float | None


@dataclass(frozen=True)
class Theil:
    """The shares of the squared error that come from bias, from a slope other than 1, and from the rest."""

    bias: float
    slope: float
    unexplained: float


@dataclass(frozen=True)
class Distributions:
    """The two-sample Kolmogorov–Smirnov test of observed against predicted values."""

    d: float
    p: float


@dataclass(frozen=True)
class Agreement:
    n: int
    mean_observed: float
    mean_predicted: float
    rmsd: float
    kolmogorov_smirnov: Distributions
    r_squared: float | None = None
    slope: Test | None = None
    intercept: Test | None = None
    theil: Theil | None = None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        found = {item.name: getattr(self, item.name) for item in fields(Agreement)}
        nested = {
            name: asdict(value)
            for name, value in found.items()
            if isinstance(value, Test | Theil | Distributions)
        }
        return found | nested | {"notes": list(self.notes)}


def agreement(observed: ArrayLike, predicted: ArrayLike) -> Agreement:
    """Regress observed (y) on predicted (x), which is the way round that leaves the slope unbiased.

    With SSD = Σ(y - x)² and slope b, RMSD is √(SSD / n), and Theil's shares of SSD are n (ȳ - x̄)²,
    (b - 1)² Σ(x - x̄)² and the regression's residual sum of squares.
    """
    y, x = np.asarray(observed, float), np.asarray(predicted, float)
    n, ssd = len(y), float(np.sum((y - x) ** 2))
    # Below this, a sum of squares is rounding error, and a ratio of two of them is noise.
    tiny = n * (1e-13 * max(np.abs(x).max(), np.abs(y).max())) ** 2
    dx, dy, bias = x - x.mean(), y - y.mean(), float(y.mean() - x.mean())
    sxx, syy = float(dx @ dx), float(dy @ dy)
    slope = float(dx @ dy) / sxx if sxx > tiny else 0.0
    rss = float(np.sum((dy - slope * dx) ** 2))
    result = Agreement(n, float(y.mean()), float(x.mean()), math.sqrt(ssd / n), _distributions(y, x))
    notes = []
    if ssd > tiny:
        result = replace(result, theil=Theil(n * bias**2 / ssd, (slope - 1) ** 2 * sxx / ssd, rss / ssd))
    else:
        notes.append("The predictions equal the observations, so there is no error to share out.")
    if sxx <= tiny:
        notes.append("The predictions are all the same, so there is no regression and no r².")
        return replace(result, notes=tuple(notes))
    if syy <= tiny:
        notes.append("The observations are all the same, so there is no r².")
    if rss <= tiny:
        notes.append("The points lie exactly on a line, so slope and intercept cannot be tested.")
    if len(np.unique(y)) < 0.8 * n:
        notes.append("Many observations are tied, which makes the Kolmogorov–Smirnov p too large.")
    variance = rss / (n - 2) if rss > tiny else 0.0
    intercept = result.mean_observed - slope * result.mean_predicted
    return replace(
        result,
        r_squared=max(1 - rss / syy, 0.0) if syy > tiny else None,
        slope=_test(slope, 1, variance / sxx, n - 2),
        intercept=_test(intercept, 0, variance * (1 / n + result.mean_predicted**2 / sxx), n - 2),
        notes=tuple(notes),
    )


def _test(estimate: float, ideal: float, variance: float, freedom: int) -> Test:
    from scipy.special import stdtr

    if variance == 0:
        return Test(estimate, 0.0, None, None)
    t = (estimate - ideal) / math.sqrt(variance)
    return Test(estimate, math.sqrt(variance), t, float(2 * stdtr(freedom, -abs(t))))


def _distributions(observed: ArrayLike, predicted: ArrayLike) -> Distributions:
    from scipy.stats import ks_2samp

    with warnings.catch_warnings():
        # SciPy warns as it falls back from the exact p to the asymptotic one.
        warnings.simplefilter("ignore", RuntimeWarning)
        result = ks_2samp(observed, predicted)
    return Distributions(float(result.statistic), float(result.pvalue))
