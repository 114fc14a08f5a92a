"""The Numba back end, which is loaded only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..dsl.diagnostics import fault
from ..dsl.scalar.expand import expand
from .job import Job, Piece
from .recording import Recorded
from .stepping import run_piece as run_with_numpy


def _require_numba() -> None:
    try:
        import numba
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        reason = "is not installed" if is_absent else f"cannot be loaded ({error})"
        mend = 'Install the extra with: pip install ".[fast]"  Or leave out --backend.'
        raise fault("E606", f"This back end needs Numba, which {reason}.", None, mend) from None
    if numba.config.DISABLE_JIT:
        raise fault(
            "E606", "Numba is switched off.", None, "Unset NUMBA_DISABLE_JIT, or leave out --backend."
        )


def run_piece(job: Job, piece: Piece, advance: Callable[[int], None] | None = None) -> Recorded:
    """`advance` is told of progress, in steps of one replicate of one parameter set."""
    _require_numba()
    from .native import results
    from .native.setting import Refusal

    try:
        return results.run_piece(replace(job, program=expand(job.program)), piece, advance)
    except Refusal as error:
        # The same set-up under NumPy finds the line to blame, unless chance or a later step is at fault.
        run_with_numpy(replace(job, steps=0), piece)
        raise fault(
            "E407", str(error), space.span if (space := job.program.spec.space) else None, ""
        ) from None


def field_sizes(job: Job) -> dict[int, int]:
    """How many fields of each size, in cells, this back end places in the first replicate."""
    _require_numba()
    from .native import results

    return results.field_sizes(replace(job, program=expand(job.program)))
