"""Writes a model's projection matrix as a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...dsl.diagnostics import fault
from ...dsl.loading import file_faults
from ...dsl.spec import Spec
from ...engine.provenance import provenance, save_table
from ...tables.files import FilePath
from ...tables.write import table_ending
from ..core.dynamics import Dynamics
from ..core.matrices import Matrix, is_sparse
from ..core.undefined import Undefined
from .low_density import LowDensity


def _table(labels: Sequence[str], matrix: Matrix) -> tuple[list[str], Iterable[Sequence[object]], str]:
    """The columns and rows, and a sentence on their layout."""
    if not is_sparse(matrix):
        rows = [[label, *row] for label, row in zip(labels, matrix + 0.0, strict=True)]
        return ["stage", *labels], rows, "Each column is a source stage."
    entries = matrix.T.tocsr().tocoo()
    listed = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    tidy = ([labels[source], labels[target], value] for source, target, value in listed)
    return ["from", "to", "value"], tidy, "Each row is an entry that is not 0."


def save_matrix(spec: Spec, path: FilePath) -> None:
    """Saves the matrix, in the layout that suits its size."""
    with file_faults("E604"):
        table_ending(path)
        dynamics = Dynamics(spec)
        try:
            low = LowDensity(dynamics)
            columns, rows, layout = _table(low.labels, low.matrix)
        except Undefined as reason:
            raise fault(
                "E605", f"This model has no matrix, because {reason}.", None, "See analyse."
            ) from None
        record = {
            "matrix": layout,
            "steps": dynamics.period,
            "notes": list(dynamics.notes),
        }
        save_table(spec, path, columns, rows, provenance(spec) | record)
