"""Keeps a space and its couplings from one batch of replicates to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np

_KEPT: dict[str, Any] = {}
_MOST_KEPT_PARTS = 8


def kept(build: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
    """What `build` gives, unless its settings differ between parameter sets or replicates."""
    values = [item for value in settings.values() for item in (value if isinstance(value, list) else [value])]
    if any(np.ndim(value) for value in values):
        return build(*arguments, **settings)
    exact = [value if value is None else float(value).hex() for value in values]
    key = repr((build.__name__, arguments, list(settings), exact))
    if (found := _KEPT.get(key)) is None:
        if len(_KEPT) >= _MOST_KEPT_PARTS:
            _KEPT.clear()
        found = _KEPT[key] = build(*arguments, **settings)
    return found
