"""Global sensitivity by the methods of Morris (1991) and Sobol (2001), through SALib."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...dsl.diagnostics import fault, too_large
from ..core import tolerances as tol
from ..core.undefined import Array
from .measure import Measurer
from .measured import Measured
from .ranges import Range
from .result import Interval
from .sets import MOST_SETS

_MORRIS_LEVELS = 4
_ROUGH = 0.1  # a margin of error, on a Sobol index, that is too wide to rank by
_ON_SAMPLES = {
    "morris": "mu_star ranks the parameters. A large sigma points to a curved response, or to interactions.",
    "sobol": "first_order is a parameter's own share of the variance; total adds its interactions.",
}


@dataclass(frozen=True)
class Effects:
    """Morris's elementary effects, in units of the output for a move over the parameter's whole range."""

    parameter: str
    mu_star: float | None = None
    mu_star_interval: Interval | None = None
    mu: float | None = None
    sigma: float | None = None


@dataclass(frozen=True)
class Indices:
    """Sobol's shares of the output's variance: from the parameter alone, and with all its interactions."""

    parameter: str
    first_order: float | None = None
    first_order_interval: Interval | None = None
    total: float | None = None
    total_interval: Interval | None = None


Finding = Effects | Indices
Analyser = Callable[[Array], list[Finding]]


def sampled(
    measurer: Measurer,
    ranges: Sequence[Range],
    own_values: Mapping[str, float],
    method: str,
    count: int,
    notes: list[str],
) -> tuple[Measured, dict[str, list[Finding]]]:
    if len(ranges) < 2:
        raise fault("E605", f"The {method} method needs two parameters or more.", None, "For one, use sweep.")
    if count * (len(ranges) + 2) >= MOST_SETS:
        raise too_large("parameter sets", MOST_SETS, None, "Use fewer samples or parameters.")
    # SALib takes a seed of 0 for no seed at all.
    seed = 1 + int(measurer.runs.seed or 0) % (2**31 - 1)
    names = [own.name for own in ranges]
    problem = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    design, analyse = (_morris if method == "morris" else _sobol)(problem, count, seed)
    columns = {
        label: np.append(own_values[label], column)
        for own, shares in zip(ranges, design.T, strict=True)
        for label, column in own.at(shares).items()
    }
    measured = measurer.measure(columns)
    measured.is_random = True
    notes[:0] = [
        _ON_SAMPLES[method],
        "Parameters are drawn evenly over their ranges, independently of each other.",
        "± gives a 95% bootstrap interval.",
    ]
    found: dict[str, list[Finding]] = {}
    for name in measured.values:
        values = measured.mean(name)[1:]
        found[name] = [(Effects if method == "morris" else Indices)(parameter) for parameter in names]
        if np.isnan(values).any():
            notes.append(
                f"'{name}' has no indices, because they need its value in every set. Narrow the ranges."
            )
        elif method == "sobol" and np.ptp(values) <= tol.NEGLIGIBLE * np.abs(values).max():
            notes.append(f"'{name}' has no indices, because these parameters do not change it.")
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found[name] = analyse(values)
        spans = [
            span
            for row in found[name]
            if isinstance(row, Indices)
            for span in (row.first_order_interval, row.total_interval)
            if span
        ]
        if any(high - low > 2 * _ROUGH for low, high in spans):
            notes.append(f"The indices of '{name}' are rough. Ask for more samples.")
    return measured, found


def _around(centre: float, half: float) -> Interval:
    return float(centre - half), float(centre + half)


def _morris(problem: dict[str, Any], count: int, seed: int) -> tuple[Array, Analyser]:
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    design = sample(problem, count, num_levels=_MORRIS_LEVELS, seed=seed)

    def analyse(values: Array) -> list[Finding]:
        found = analyze(problem, design, values, num_levels=_MORRIS_LEVELS, seed=seed)
        columns = (found[key] for key in ("mu_star", "mu_star_conf", "mu", "sigma"))
        return [
            Effects(name, float(size), _around(size, half), float(mu), float(sigma))
            for name, size, half, mu, sigma in zip(problem["names"], *columns, strict=True)
        ]

    return design, analyse


def _sobol(problem: dict[str, Any], count: int, seed: int) -> tuple[Array, Analyser]:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    def analyse(values: Array) -> list[Finding]:
        found = analyze(problem, values / np.abs(values).max(), calc_second_order=False, seed=seed)
        columns = (found[key] for key in ("S1", "S1_conf", "ST", "ST_conf"))
        return [
            Indices(name, float(first), _around(first, first_half), float(total), _around(total, total_half))
            for name, first, first_half, total, total_half in zip(problem["names"], *columns, strict=True)
        ]

    return sample(problem, count, calc_second_order=False, seed=seed), analyse
