"""The compiled loop over runs, steps and stages."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...compiler.native.memory import RUN_START, STOPPED
from .pointers import DONE, ROW, call_stage, reals, wholes
from .samplers import GOLDEN, mixed

# What the driver is told, by position.
(
    MEMORY,
    MEMORY_SIZE,
    STAGES,
    SETUP_STAGES,
    STEP_STAGES,
    STEPS,
    CELLS,
    SEED,
    FIRST_REPLICATE,
    REPLICATES,
    VARIED,
    VARIED_PLACES,
    VARIED_COUNT,
    RECORD_ADDRESS,
    BATCH,
    KEYS,
    RECORDS,
    FIRST_RUN,
    LAST_RUN,
    LEADS,
    CANCELLED,
    STEPS_DONE,
    ORDERS,
) = range(23)
NEVER = 2**63 - 1


def drive(orders: Any, _: Any) -> Any:
    """Runs are numbered through a piece, replicate within set. Of threads that share a run, one leads."""
    numbers, frame = reals(orders[MEMORY], orders[MEMORY_SIZE]), wholes(orders[MEMORY], orders[MEMORY_SIZE])
    setup, count = orders[SETUP_STAGES], orders[SETUP_STAGES] + orders[STEP_STAGES]
    stages, places = wholes(orders[STAGES], count * ROW), wholes(orders[VARIED_PLACES], orders[VARIED_COUNT])
    seed, batch, last = mixed(np.uint64(orders[SEED]) + GOLDEN), orders[BATCH], orders[LAST_RUN]
    for first in range(orders[FIRST_RUN], last, batch):
        for lane in range(batch * orders[LEADS]):
            # A short batch is filled up with copies of its last run.
            run = min(first + lane, last - 1)
            number, replicate = divmod(run, orders[REPLICATES])
            varied = reals(orders[VARIED] + 8 * number * len(places), len(places))
            for at in range(len(places)):
                numbers[places[at] + lane] = varied[at]
            frame[orders[KEYS] + lane] = mixed(seed + np.uint64(orders[FIRST_REPLICATE] + replicate) * GOLDEN)
            frame[orders[RECORDS] + lane] = orders[RECORD_ADDRESS] + 8 * run * (orders[STEPS] + 1)
            frame[RUN_START], frame[STOPPED] = first * orders[CELLS], NEVER
        for step in range(orders[STEPS] + 1):
            for stage in range(setup if step else 0, count if step else setup):
                outcome = call_stage(stages[stage * ROW], orders[STAGES] + 8 * (stage * ROW + 1), step)
                if outcome != DONE or orders[CANCELLED]:
                    return outcome
            if frame[STOPPED] <= step:
                break
            orders[STEPS_DONE] += min(batch, last - first) if step and orders[LEADS] else 0
    return DONE
