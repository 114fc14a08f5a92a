"""`lifestage serve` over HTTP: its guards, its files and its workers."""

import asyncio
import base64
import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from workbench_server import serving

import lifestage
from lifestage.workbench import pool
from lifestage.workbench.folder import Folder
from lifestage.workbench.server import first_document, listen

LESLIE = """stage young = 10
stage adult
parameter s = 0.5 in 0..1 "Survival"
young -> adult : s
adult => young : 8
adult -> dead
scenario harsh "Few survive":
    s = 0.02
"""
ENDLESS = (
    "run 100000 steps\nspace squares 400 x 400\ncoupling near = neighbours(4)\n"
    "stage x = 1\nx -> x : 0.5\nx => x : 1 / (1 + x) via near\n"
)
MATRIX = ",young,adult\nyoung,0,8\nadult,0.5,0\n"


@pytest.fixture(scope="module")
def workbench(tmp_path_factory):
    above = tmp_path_factory.mktemp("above")
    (above / "private.life").write_text(LESLIE)
    (above / "private.csv").write_text("name,value\nk,0.5\n")
    (folder := above / "work").mkdir()
    # A file of the user's that shares its name with a library must never be imported.
    (folder / "sympy.py").write_text("raise SystemExit(3)")
    with serving(folder, "phalaris") as served:
        yield served


def status(workbench, path, body=None, **headers):
    with workbench.send(path, body, headers) as response:
        return response.status


def test_the_address_opens_the_page_with_the_model(workbench):
    with workbench.send(f"/?token={workbench.token}") as response:
        assert f'src="/{workbench.token}/js/main.js"' in response.read().decode()
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        assert "Set-Cookie" not in response.headers
    first = workbench.call("api/start")[1]["first"]
    assert (first["name"], first["text"]) == ("phalaris.life", lifestage.load("phalaris").text)


@pytest.mark.parametrize(
    "path",
    ["/", "/?token=", "/?token=0123", "/?token=%C3%A9", "/api/start", "/js/main.js", "/0123/api/files"],
)
def test_nothing_is_served_without_the_token(workbench, path):
    assert status(workbench, path) == 403


def test_other_hosts_and_origins_are_refused(workbench):
    own = f"localhost:{workbench.port}"
    assert status(workbench, "api/files", Host=own, Origin=f"http://{own}") == 200
    for host in (
        "example.org",
        f"example.org:{workbench.port}",
        "127.0.0.1",
        f"127.0.0.1.example.org:{workbench.port}",
    ):
        assert status(workbench, "api/files", Host=host) == 403
    save = {"name": "planted.life", "text": LESLIE, "version": None}
    for origin in ("http://example.org", "null", "http://127.0.0.1:1", ""):
        assert status(workbench, "api/file", save, Origin=origin) == 403
    assert not (workbench.folder / "planted.life").exists()


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    "name",
    [
        "../private.life",
        "a/../../private.life",
        "..\\private.life",
        "{above}/private.life",
        "C:x.life",
        "a\0.life",
        "",
    ],
)
def test_files_outside_the_folder_are_out_of_reach(workbench, name):
    name = name.format(above=workbench.folder.parent)
    refusal = f"'{name}' is not inside the folder where the workbench was started."
    for code, answer in (
        workbench.call(f"api/file?name={name.replace(chr(0), '%00').replace(' ', '%20')}"),
        workbench.call("api/file", {"name": name, "text": "", "version": None}),
        workbench.call("api/work/import", {"name": name}),
    ):
        assert (code, answer["faults"][0]["message"]) == (403, refusal)
    assert (workbench.folder.parent / "private.life").read_text() == LESLIE


@pytest.mark.skipif(os.name == "nt", reason="making a link needs special rights on Windows")
def test_links_do_not_lead_out_of_the_folder(workbench):
    (workbench.folder / "link.life").symlink_to(workbench.folder.parent / "private.life")
    (workbench.folder / "up").symlink_to(workbench.folder.parent)
    assert workbench.call("api/file?name=link.life")[0] == 403
    assert workbench.call("api/file", {"name": "up/new.life", "text": "", "version": None})[0] == 403
    assert not [name for name in workbench.call("api/files")[1]["files"] if name.startswith(("link", "up"))]


def test_a_model_reads_data_inside_the_folder_only(workbench):
    (workbench.folder / "rates.csv").write_text("name,value\nk,0.25\n")
    text = 'parameters from "{}"\nstage x = 1\nx -> x : k\n'
    assert workbench.work("overview", text=text.format("rates.csv"))["analysis"]["lambda"] == 0.25
    answer = workbench.work("overview", text=text.format("../private.csv"))
    assert list(answer) == ["faults"]
    assert answer["faults"][0]["line"] == 1


def test_only_models_are_saved_and_only_the_page_is_served(workbench):
    code, answer = workbench.call("api/file", {"name": "sympy.py", "text": "", "version": None})
    assert (code, answer["faults"][0]["message"]) == (400, "'sympy.py' is not the name of a model file.")
    assert status(workbench, "../app.py") == status(workbench, "%2e%2e/app.py") == 404


@pytest.mark.parametrize("body", [b"", b"[1]", b"\xff", {"text": 3}, {"root": "/"}, {"steps": "many"}])
def test_a_malformed_request_is_refused(workbench, body):
    for path in ("api/work/overview", "api/file"):
        code, answer = workbench.call(path, body)
        assert (code, answer["faults"][0]["message"]) == (400, "The workbench cannot read this request.")


def test_saving_never_overwrites_what_the_page_has_not_seen(workbench):
    path = workbench.folder / "säen.life"

    def save(text, version):
        return workbench.call("api/file", {"name": path.name, "text": text, "version": version})

    first = save("# one\n", None)[1]["version"]
    assert save("# same name\n", None)[0] == 409
    second = save("# two\n", first)[1]["version"]
    path.write_bytes(b"# by hand\r\n")
    code, answer = save("# three\n", second)
    assert (code, answer["conflict"]["text"], path.read_bytes()) == (409, "# by hand\n", b"# by hand\r\n")
    assert save("# three λ\n", answer["conflict"]["version"])[0] == 200
    assert path.read_bytes() == "# three λ\r\n".encode()


def test_the_overview_follows_scenarios_and_sliders(workbench):
    def growth(**choices):
        return workbench.work("overview", text=LESLIE, **choices)["analysis"]["lambda"]

    # λ is the square root of 8 s.
    assert growth() == pytest.approx(2)
    assert growth(scenarios=["harsh"]) == pytest.approx(0.4)
    assert growth(scenarios=["harsh"], set={"s": 0.125}) == pytest.approx(1)
    assert growth(scenarios=["deleted"], set={"renamed": 1}) == pytest.approx(2)


def test_a_fault_comes_with_its_place_and_mend(workbench):
    [fault] = workbench.work("overview", text=LESLIE.replace("=> young", "=> yuong"))["faults"]
    assert (fault["line"], fault["column"], fault["mend"]) == (5, 10, "Did you mean 'young'?")


def test_a_spreadsheet_opens_from_the_folder_or_from_the_browser(workbench):
    (workbench.folder / "matrix.csv").write_text(MATRIX)
    sent = {"base64": base64.b64encode(MATRIX.encode()).decode()}
    for options in ({}, sent):
        opened = workbench.work("import", name="matrix.csv", options=options)["opened"]
        assert opened["name"] == "matrix.life"
        assert lifestage.parse(opened["text"]).analyse(formulas=False).matrix.tolist() == [[0, 8], [0.5, 0]]
    [fault] = workbench.work("import", name="empty.csv", options={"base64": ""})["faults"]
    assert fault["message"] == "empty.csv: This file is empty."


@pytest.mark.parametrize(
    ("kind", "ending", "start"),
    [
        ("diagram", "pdf", b"%PDF"),
        ("trajectories", "png", b"\x89PNG"),
        ("run", "csv", b"step,name,value"),
        ("run", "xlsx", b"PK"),
        ("scenarios", "pdf", b"%PDF"),
        ("comparison", "xlsx", b"PK"),
        ("report", "html", b"<!"),
    ],
)
def test_downloads_leave_the_folder_as_it_was(workbench, kind, ending, start):
    before = set(workbench.folder.iterdir())
    options = {"kind": kind, "ending": ending, "compared": ["harsh"]}
    file = workbench.work("download", name="bird.life", text=LESLIE, scenarios=["harsh"], options=options)[
        "file"
    ]
    assert file["name"] == f"bird-{kind}.{ending}"
    assert base64.b64decode(file["base64"]).removeprefix(b"\xef\xbb\xbf").startswith(start)
    assert set(workbench.folder.iterdir()) == before


def test_slow_runs_block_nothing_and_end_when_the_page_hangs_up(workbench):
    # More runs than there can be workers: each must give its worker back.
    for _ in range(pool._MOST_WORKERS + 1):
        with workbench.send("api/work/run", {"text": ENDLESS}) as response:
            assert 0 < json.loads(response.readline())["progress"] < 1
            assert workbench.call("api/files")[0] == 200
    with workbench.send("api/work/run", {"text": ENDLESS}) as response:
        response.readline()
        assert workbench.work("run", text=LESLIE, steps=2)["run"]["series"]["young"] == [10, 0, 40]


def test_a_worker_that_does_not_stop_or_that_dies_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(pool, "_KEPT_WARM", 1)
    slow = {"task": "run", "text": ENDLESS, **dict.fromkeys(("folder", "root", "scratch"), str(tmp_path))}

    async def busy_worker(workers):
        answer = workers.answer(slow)
        assert b"progress" in await anext(answer)
        [worker] = workers._workers
        return answer, worker.process

    async def check():
        workers = pool.Pool()
        try:
            answer, first = await busy_worker(workers)
            await answer.aclose()
            assert await first.wait() != 0
            answer, second = await busy_worker(workers)
            second.kill()
            [fault] = json.loads([part async for part in answer][-1])["faults"]
            assert fault["message"] == "The calculation stopped unexpectedly; it may have run out of memory."
        finally:
            await workers.close()

    asyncio.run(asyncio.wait_for(check(), 120))


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl+C to one process")
def test_ctrl_c_stops_it_quietly_in_the_middle_of_a_run(tmp_path):
    with serving(tmp_path) as served, served.send("api/work/run", {"text": ENDLESS}) as response:
        response.readline()
        served.process.send_signal(signal.SIGINT)
        # Workers share the pipe, so it closes only when they too have gone.
        told = served.process.communicate(timeout=30)[1]
    assert served.process.returncode == 0
    assert told == (
        f"The workbench is at that address. It opens and saves files in {tmp_path.resolve()}\n"
        "Leave this window open while you work. Press Ctrl+C here to stop.\n"
    )


def test_what_serve_opens(tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    (folder / "broken.life").write_text("stage")
    (folder / "matrix.csv").write_text(MATRIX)
    (tmp_path / "other.life").write_text("stage x")

    def opened(name):
        return first_document(Folder(folder), name)

    assert (
        opened("broken") == opened(str(folder / "broken.life")) == {"name": "broken.life", "origin": "file"}
    )
    assert opened("../other.life") == {"name": "other.life", "text": "stage x", "origin": "copy"}
    assert lifestage.parse(opened("matrix.csv")["text"]).stages == ["young", "adult"]
    with pytest.raises(lifestage.ModelError, match="Did you mean 'phalaris'"):
        opened("falaris")


def test_a_port_in_use_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [sys.executable, "-m", "lifestage", "serve", "--no-browser", "--port", str(port)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == (
        f"error E605: Port {port} is in use, or is not open to you.\n  Use --port 0 to pick a free one.\n"
    )
