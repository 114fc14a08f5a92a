"""The Numba back end's cache on disk, and how it stops."""

import os
import platform
import subprocess
import sys
import threading

import pytest

import lifestage

pytest.importorskip("numba", reason="needs the extra 'fast'")

from lifestage.engine.native import cache

MODEL = "stage n = 8\nn -> n : 0.5"
RUN = f"""
import sys, pathlib, lifestage
from lifestage.engine.native import cache
cache.user_cache_path = lambda *_, **__: pathlib.Path(sys.argv[1])
print(lifestage.parse({MODEL!r}).run(3, backend="numba").series["n"][-1])
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    halved()
    monkeypatch.setattr(cache, "user_cache_path", lambda *_, **__: tmp_path)
    return tmp_path / "compiled" / "models"


def halved(text=MODEL):
    cache._machine_code.cache_clear()
    return lifestage.parse(text).run(3, backend="numba").series["n"][-1]


def test_code_is_kept_by_its_content(folder):
    assert halved() == 1
    (kept,) = folder.iterdir()
    identity = kept.stat().st_ino
    assert halved(MODEL + "  # the same code") == 1
    assert [file.stat().st_ino for file in folder.iterdir()] == [identity]
    assert halved(MODEL.replace("0.5", "0.25")) == 0.125
    assert len(list(folder.iterdir())) == 2


def test_a_damaged_or_misplaced_file_is_replaced(folder):
    halved(MODEL.replace("0.5", "0.25"))
    (other,) = folder.iterdir()
    halved()
    (kept,) = set(folder.iterdir()) - {other}
    whole = kept.read_bytes()
    for damage in (b"", whole[:-40], whole[:100] + bytes(50) + whole[150:], other.read_bytes()):
        kept.write_bytes(damage)
        assert halved() == 1
        assert kept.read_bytes() == whole


def test_old_code_is_cleared_away(folder):
    halved()
    (old,) = folder.iterdir()
    os.utime(old, (0, 0))
    halved(MODEL.replace("0.5", "0.25"))
    assert not old.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(folder):
    folder.mkdir(parents=True)
    folder.chmod(0o777)
    assert halved() == 1
    assert not list(folder.iterdir())


def test_it_runs_where_no_cache_can_be_made(folder):
    folder.parent.write_text("a file in the way")
    assert halved() == 1


def test_processes_fill_one_cache_at_once_and_recover_when_it_is_damaged(tmp_path):
    def start():
        return subprocess.Popen([sys.executable, "-c", RUN, tmp_path], stdout=subprocess.PIPE, text=True)

    assert [process.communicate(timeout=300)[0] for process in [start(), start()]] == ["1.0\n"] * 2
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert sorted(file.suffix for file in files) == [".nbc", ".nbi", ".o"]
    for file in files:
        file.write_bytes(file.read_bytes()[:-50])
    assert start().communicate(timeout=300)[0] == "1.0\n"


@pytest.mark.parametrize("size", ["100 x 100", "500 x 500"])
def test_ctrl_c_stops_a_long_run_and_its_threads(size):
    def interrupt(_):
        raise KeyboardInterrupt

    model, before = (
        lifestage.parse(f"space squares {size}\nstage n = column\nn -> n : 1"),
        set(threading.enumerate()),
    )
    with pytest.raises(KeyboardInterrupt):
        model.run(1_000_000, backend="numba", progress=interrupt)
    assert set(threading.enumerate()) <= before


def test_progress_reaches_the_end():
    told = []
    lifestage.parse(MODEL).run(5, replicates=40_000, demographic=True, backend="numba", progress=told.append)
    assert told == sorted(told) and told[-1] == 1


def test_without_numba_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(lifestage.ModelError) as raised:
        halved()
    (found,) = raised.value.diagnostics
    assert (found.code, found.message, found.mend) == (
        "E606",
        "This back end needs Numba, which is not installed.",
        'Install the extra with: pip install ".[fast]"  Or leave out --backend.',
    )


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="needs an x86 processor")
def test_code_for_the_oldest_processors_is_kept_apart_and_gives_the_same_digits(folder, monkeypatch):
    def run():
        cache._machine_code.cache_clear()
        return lifestage.load("lolium_field").run(3, scenarios=["IMP3"], seed=1, backend="numba").to_dict()

    here = run()
    monkeypatch.setattr(cache, "_processor", lambda: ("x86-64", ""))
    assert run() == here
    assert len(list(folder.iterdir())) == 2
