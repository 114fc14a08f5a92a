"""Works out a model's summaries from what a run recorded."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..dsl.ir.evaluator import evaluate
from ..dsl.ir.nodes import Node, in_order
from .job import Array, Job
from .recording import Recorded


def steps_needed(summary: Node) -> int:
    return max(
        (int(node.args[1].data) for node in in_order([summary]) if node.op in ("at_step", "mean_of_last")),
        default=0,
    )


def summarise(job: Job, recorded: Recorded) -> dict[str, Array]:
    """Each summary, with the axes (set, replicate). It is NaN where undefined, or when the run is too
    short.
    """
    program, shape = job.program, (*recorded.table.shape[1:3], job.steps + 1)

    def over_time(node: Node, arguments: list[Any]) -> Any:
        if node.op == "series":
            return recorded.table[recorded.labels[node.data]]
        series = np.broadcast_to(arguments[0], shape)
        return _reduced(node, series, arguments[-1])[..., None]

    parameters = {**program.values, **{label: values[:, None, None] for label, values in job.varied.items()}}
    values = evaluate(list(program.summaries.values()), parameters, supplier=over_time)
    spread = [np.broadcast_to(value, (*shape[:2], 1))[..., 0] for value in values]
    return {
        name: np.where(np.isfinite(value), value, np.nan)
        for name, value in zip(program.summaries, spread, strict=True)
    }


def _reduced(node: Node, series: Array, setting: Any) -> Any:
    """Step 0 is the start, not a step of the run, so totals and discounting leave it out."""
    steps, undefined = series.shape[-1] - 1, np.full(series.shape[:2], np.nan)
    match node.op:
        case "last":
            return series[..., -1]
        case "at_step":
            return series[..., int(setting)] if setting <= steps else undefined
        case "mean_of_last":
            return series[..., -int(setting) :].mean(axis=-1) if setting <= steps else undefined
        case "total":
            return series[..., 1:].sum(axis=-1)
        case "highest":
            return np.fmax.reduce(series, axis=-1)
        case "lowest":
            return np.fmin.reduce(series, axis=-1)
        case "first_step":
            return np.where((series > 0).any(axis=-1), (series > 0).argmax(axis=-1), np.nan)
    discount = (1.0 + setting) ** -(node.data * np.arange(1, steps + 1))
    present = (series[..., 1:] * discount).sum(axis=-1)
    # The same return in every step would have this present value; it is then given for a year.
    return present if node.op == "present_value" else present / discount.sum(axis=-1) / node.data
