"""Reductions over cells, and tables between patches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def cells_mean(value: Any) -> Any:
    return np.add.reduce(value, axis=-1, keepdims=True) / value.shape[-1] if np.ndim(value) else value


def cells_max(value: Any) -> Any:
    return value.max(axis=-1, keepdims=True) if np.ndim(value) else value


def stacked(rows: Sequence[Sequence[Any]]) -> Any:
    """A matrix whose entries may differ between parameter sets and replicates, with its own axes last."""
    entries = np.broadcast_arrays(*(np.asarray(entry, dtype=float) for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape[:2], len(rows), len(rows))
