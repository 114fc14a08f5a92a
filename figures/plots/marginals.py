"""The stable structure and reproductive value of many classes, as curves along each numbered dimension."""

from __future__ import annotations

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.core.dynamics import Dynamics
from ...dsl.ir.classes import Class
from ...dsl.spec import Axis
from .canvas import Array
from .captions import name_of, spoken
from .lines import Curve, Panel


def marginal_panels(dynamics: Dynamics, analysis: Analysis) -> list[Panel]:
    """For each dimension whose levels are numbers: the stable shares, and the mean reproductive value.

    Shares are summed over a stage's other dimensions, and reproductive values are weighted by those shares.
    """
    if analysis.stable_stage is None:
        return []
    program, values = dynamics.program, analysis.reproductive_value
    stocks = [stock for stock in program.carried if not stock.is_memory]
    shares: dict[Axis, list[Curve]] = {}
    means: dict[Axis, list[Curve]] = {}
    for stock in stocks:
        label = name_of(program.spec, Class(stock.name)) if len(stocks) > 1 else ""
        # Its last axis is for patches. A class that is empty between steps has the place -1.
        places = dynamics.places_of(stock)
        share = np.where(places >= 0, analysis.stable_stage[places], 0)
        for at, index in enumerate(stock.indices):
            if index.axis.numbers is None:
                continue
            x, others = np.array(index.axis.numbers, float), tuple(np.delete(range(places.ndim), at))
            shares.setdefault(index.axis, []).append(Curve(label, x, share.sum(axis=others)))
            if values is not None:
                weights = share if places.size > len(x) else (places >= 0).astype(np.float64)
                means.setdefault(index.axis, []).append(
                    Curve(label, x, _mean(values[places], weights, others))
                )
    panels = []
    for axis, curves in shares.items():
        x_label = axis.label or spoken(axis.name)
        panels.append(Panel("Share in the stable structure", curves, x_label=x_label))
        if axis in means:
            panels.append(Panel("Mean reproductive value", means[axis], x_label=x_label))
    return panels


def _mean(values: Array, weights: Array, over: tuple[int, ...]) -> Array:
    """A weighted mean, which is NaN where nothing has weight."""
    with np.errstate(invalid="ignore"):
        return np.asarray((values * weights).sum(axis=over) / weights.sum(axis=over))
