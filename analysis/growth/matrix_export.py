"""Writes a model's projection matrix as a table."""

from __future__ import annotations

from ...dsl.diagnostics import fault
from ...dsl.loading import file_faults
from ...dsl.spec import Spec
from ...engine.provenance import provenance, save_table
from ...tables.files import FilePath
from ...tables.write import table_ending
from ..core.dynamics import Dynamics
from ..core.undefined import Undefined
from .low_density import LowDensity


def save_matrix(spec: Spec, path: FilePath) -> None:
    """Stage names head the columns, which are the sources, and fill the first column."""
    with file_faults("E604"):
        table_ending(path)
        dynamics = Dynamics(spec)
        try:
            low = LowDensity(dynamics)
            rows = [[label, *row] for label, row in zip(low.labels, low.matrix + 0.0, strict=True)]
        except Undefined as reason:
            raise fault(
                "E605", f"This model has no matrix, because {reason}.", None, "See analyse."
            ) from None
        record = {
            "matrix": "Each column is a source stage.",
            "steps": dynamics.period,
            "notes": list(dynamics.notes),
        }
        save_table(spec, path, ["stage", *low.labels], rows, provenance(spec) | record)
