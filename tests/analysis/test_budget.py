import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lifestage.analysis.symbolic.budget import Budget, OutOfTime


def test_results_and_errors_come_back():
    assert Budget(60).run(lambda: 6 * 7) == 42
    with pytest.raises(ZeroDivisionError):
        Budget(60).run(lambda: 1 / 0)


def test_endless_work_is_stopped_off_the_main_thread_even_if_it_catches_errors():
    ended = threading.Event()

    def stubborn():
        try:
            while True:
                try:
                    sum(range(100))
                except Exception:
                    continue
        finally:
            ended.set()

    budget = Budget(0.05)
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfTime):
        pool.submit(budget.run, stubborn).result()
    assert ended.wait(30)
    with pytest.raises(OutOfTime):
        budget.run(lambda: 1)


def test_a_share_leaves_time_for_later_work():
    def endless():
        while True:
            pass

    budget = Budget(100)
    with pytest.raises(OutOfTime):
        budget.run(endless, share=0.0005)
    assert budget.run(lambda: "done") == "done"


def test_a_profiler_still_works_afterwards():
    script = """
import contextlib, cProfile
from lifestage.analysis.symbolic.budget import Budget, OutOfTime
Budget(60).run(lambda: 1)
with contextlib.suppress(OutOfTime):
    Budget(0.01).run(lambda: all(True for _ in iter(int, 1)))
print(cProfile.Profile().runcall(lambda: 42))
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (finished.stdout, finished.stderr) == ("42\n", "")
