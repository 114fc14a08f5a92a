"""Arrays as values that JSON can hold."""

from __future__ import annotations

from typing import Any

import numpy as np


def plain(values: Any) -> Any:
    """Floats and lists for JSON, with None for whatever is undefined."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]
