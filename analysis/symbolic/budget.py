"""A time limit for algebra, which can take for ever on an innocent-looking model.

Signals work only on the main thread and not on Windows, and a child process would have to import sympy again.
So the work runs on a thread of its own. When time is up the caller goes on without it, and the interpreter is
asked to raise an exception in that thread.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

_POLL = 0.02
_BUSY_MACHINE = 3.0  # how many times the allowance may pass on the clock while other programs run


class OutOfTime(Exception):
    """The work did not finish within its budget."""


class _Stop(BaseException):
    """Raised inside the work. It is no `Exception`, so that the work's own handlers let it through."""


class Budget:
    """Seconds of processor time, shared by several pieces of work."""

    def __init__(self, seconds: float) -> None:
        self.remaining = seconds

    def run(self, work: Callable[[], T], share: float = 1.0) -> T:
        """What `work` returns or raises; `OutOfTime` once it has used `share` of what remains."""
        allowance = self.remaining * share
        if allowance <= 0:
            raise OutOfTime
        results: list[T] = []
        errors: list[Exception] = []

        def attempt() -> None:
            try:
                results.append(work())
            except Exception as error:
                errors.append(error)

        worker = _Worker(attempt)
        clock, processor = time.monotonic(), time.process_time()

        def spent() -> float:
            wall = time.monotonic() - clock
            return max(min(time.process_time() - processor, wall), wall / _BUSY_MACHINE)

        worker.start()
        try:
            while not worker.done.wait(_POLL) and spent() < allowance:
                pass
        finally:
            self.remaining -= spent()
            if not worker.done.is_set():
                threading.Thread(target=worker.stop, daemon=True).start()
                worker.done.wait(10 * _POLL)
        if results:
            return results[0]
        raise errors[0] if errors else OutOfTime


class _Worker(threading.Thread):
    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(name="lifestage algebra", daemon=True)
        self.work = work
        self.done = threading.Event()
        self.working = True
        self.stoppable = threading.Lock()

    def run(self) -> None:
        try:
            try:
                self.work()
            finally:
                self.working = False
                with self.stoppable:
                    # A stop that is already on its way lands here. Withdrawing it instead would leave
                    # Python 3.11 looking for it for ever, which hangs profilers and debuggers.
                    for _ in range(2):
                        time.sleep(0)
        except _Stop:
            pass
        self.done.set()

    def stop(self) -> None:
        """Interrupt until it ends, but never inside an import, which would leave a module half made."""
        _silence_stray_stops()
        while self.working:
            with self.stoppable:
                if self.working and not _importing(sys._current_frames().get(self.ident or 0)):
                    thread, stop = ctypes.c_ulong(self.ident or 0), ctypes.py_object(_Stop)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)
            self.done.wait(_POLL)


@cache
def _silence_stray_stops() -> None:
    """A stop that lands in a finaliser is swallowed and tried again; Python would print it as a traceback."""
    report = sys.unraisablehook
    sys.unraisablehook = lambda failure: None if failure.exc_type is _Stop else report(failure)


def _importing(frame: FrameType | None) -> bool:
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False
