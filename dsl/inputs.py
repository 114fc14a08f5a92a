"""The files that a model is made from."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..tables.files import read_whole
from .diagnostics import fault


@dataclass(frozen=True, eq=False)
class Inputs:
    """A data file is read once and kept, so that every scenario of one loaded model sees the same data."""

    # Where its data files are, the other folders that it may read, and the model's own file.
    folder: Path | None = None
    allowed: tuple[Path, ...] = ()
    model: Path | None = None
    _kept: dict[Path, bytes] = field(default_factory=dict, repr=False)
    # The SHA-256 of each data file, by its name in the model.
    digests: dict[str, str] = field(default_factory=dict)
    # Files that came with a generated model and are not on disk, by their names in it.
    attached: dict[str, bytes] = field(default_factory=dict, repr=False)
    # What `data/readings.py` has made of the files.
    readings: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def read(self, path: Path, name: str, limit: int) -> bytes:
        if path not in self._kept:
            self._kept[path] = read_whole(path, limit)
            self.digests[name] = hashlib.sha256(self._kept[path]).hexdigest()
        return self._kept[path]

    def protect(self, path: str | os.PathLike[str]) -> None:
        """Refuses to let a result be written over one of them."""
        own = [file for file in (self.model, *self._kept) if file and file.exists()]
        if os.path.exists(path) and any(os.path.samefile(path, file) for file in own):
            raise fault(
                "E604", f"'{path}' is a file that this model is read from.", None, "Choose another name."
            )

    def __reduce__(self) -> tuple[type[Inputs], tuple[()]]:
        # A worker gets the data within the program, and reads no files.
        return Inputs, ()
