"""Workers, a Dask cluster on loopback, and resuming."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import command

import lifestage
from lifestage.engine import job as jobs
from lifestage.engine import journal, simulate

TEXT = """
space squares 40 x 40
fields 100 of 4 x 4
coupling wind = gaussian(2)
stage n = 20
random luck ~ gamma(mean = 1, sd = 0.3) each field and step
parameter f = 1.5 in 1..2
n => n : f * luck / (1 + n / 50) via wind
n -> n : n / 15 / (1 + n / 20)
round n at random
"""
RUN = {"steps": 6, "replicates": 80, "seed": 3, "maps": "last"}


@pytest.fixture(scope="module")
def alone():
    return lifestage.parse(TEXT).run(**RUN)


def same(result, alone):
    return (
        np.array_equal(result.values("n"), alone.values("n"))
        and np.array_equal(result.map("n"), alone.map("n"))
        and result.to_dict() == alone.to_dict()
    )


def test_results_do_not_depend_on_the_batch_size(alone, monkeypatch):
    monkeypatch.setattr(jobs, "_NUMBERS_AT_ONCE", 5000)
    assert np.array_equal(lifestage.parse(TEXT).run(**RUN).values("n"), alone.values("n"))
    one_plot = lifestage.load("avena_fatua")
    small = one_plot.run(2, scenarios=["random_day"], replicates=9000, seed=1).values("seeds")
    monkeypatch.undo()
    assert np.array_equal(
        one_plot.run(2, scenarios=["random_day"], replicates=9000, seed=1).values("seeds"), small
    )


def test_workers_give_the_same_numbers_even_when_one_is_killed(alone):
    psutil = pytest.importorskip("psutil")
    killed = []

    def kill_a_worker(share):
        if not killed:
            killed.extend(
                child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())
            )
            killed[0].kill()

    assert same(lifestage.parse(TEXT).run(**RUN, workers=2, progress=kill_a_worker), alone) and killed


def test_a_fault_in_a_worker_is_reported_as_it_is_here():
    model, messages = lifestage.parse(TEXT + "n => n : 1.5 - luck"), []
    for workers in (1, 2):
        with pytest.raises(lifestage.ModelError) as caught:
            model.run(**RUN, workers=workers)
        messages.append(str(caught.value))
    assert messages[0] == messages[1] and "replicate 1, column" in messages[0]


def stop_half_way(share):
    if share > 0.5:
        raise KeyboardInterrupt


def count_pieces(monkeypatch):
    calls, real = [], simulate.simulate_piece
    monkeypatch.setattr(simulate, "simulate_piece", lambda *arguments: calls.append(1) or real(*arguments))
    return calls


def test_an_interrupted_job_resumes_with_its_seed_and_redoes_only_what_is_missing(
    alone, tmp_path, monkeypatch
):
    model = lifestage.parse(TEXT)
    with pytest.raises(KeyboardInterrupt):
        model.run(**RUN, resume=tmp_path, progress=stop_half_way)
    assert sorted(file.suffix for file in tmp_path.iterdir()) == [".npz"] * 4 + [".txt"]
    next(tmp_path.glob("*.npz")).write_bytes(b"PK damaged")
    calls = count_pieces(monkeypatch)
    assert same(model.run(**RUN | {"seed": None}, resume=tmp_path), alone) and len(calls) == 5
    assert not np.array_equal(
        model.run(**RUN, set={"f": 1.6}, resume=tmp_path).values("n"), alone.values("n")
    )


def test_without_resume_an_interruption_still_keeps_what_was_finished(alone, tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "user_cache_path", lambda *_, **__: tmp_path)
    with pytest.raises(KeyboardInterrupt) as caught:
        lifestage.parse(TEXT).run(**RUN, progress=stop_half_way)
    (folder,) = (tmp_path / "jobs").iterdir()
    assert f'--resume "{folder}"' in caught.value.__notes__[0]
    calls = count_pieces(monkeypatch)
    assert same(lifestage.parse(TEXT).run(**RUN, resume=folder), alone) and len(calls) == 4


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process group on Windows")
def test_ctrl_c_ends_the_command_cleanly(tmp_path):
    arguments = [
        "run",
        "lolium_field",
        "--replicates",
        "5000",
        "--workers",
        "2",
        "--resume",
        "kept",
        "--out",
        "out.csv",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "lifestage", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: len(list(tmp_path.glob("kept/*.npz"))) > 40)
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "--resume" in error and "Traceback" not in error
    assert {file.suffix for file in tmp_path.rglob("*") if file.is_file()} == {".npz", ".txt"}


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    file, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(file)]
        command = [sys.executable, "-m", "dask", *arguments, *options]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_numbers_even_when_a_worker_is_killed(alone, cluster, tmp_path):
    address, workers = cluster
    assert same(lifestage.parse(TEXT).run(**RUN, scheduler=address), alone)
    (file := tmp_path / "m.life").write_text(TEXT)
    sweep = [
        "sweep",
        file,
        "--vary",
        "f",
        "--points",
        4,
        "--steps",
        3,
        "--replicates",
        12,
        "--seed",
        1,
        "--json",
    ]
    assert command(*sweep, "--scheduler", address).json == command(*sweep).json
    assert same(
        lifestage.parse(TEXT).run(**RUN, scheduler=address, progress=lambda _: workers[0].kill()), alone
    )
    assert workers[0].wait() != 0 and workers[1].poll() is None
