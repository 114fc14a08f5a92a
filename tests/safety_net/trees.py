"""Runs cases under one version of the source, in processes of its own."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
# Results must not depend on the order of a set, or on how a matrix product is shared among threads.
STEADY = {
    "PYTHONHASHSEED": "0",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
}


class Tree:
    """A folder of source. Each thread that asks it something gets a worker process of its own."""

    def __init__(self, folder, patience):
        self.patience = patience
        self.workers = {}
        self.scratch = tempfile.TemporaryDirectory()
        self.parent = folder.parent
        if folder.name != "lifestage":
            # The folder is the package, so it can be imported only under that name.
            self.parent = Path(self.scratch.name)
            (self.parent / "lifestage").symlink_to(folder, target_is_directory=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in list(self.workers.values()):
            worker.kill()
            worker.wait()
        self.scratch.cleanup()

    def _worker(self):
        thread = threading.get_ident()
        if thread not in self.workers or self.workers[thread].poll() is not None:
            self.workers[thread] = subprocess.Popen(
                [sys.executable, "-m", "safety_net.worker", self.scratch.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=self.scratch.name,
                env={**os.environ, **STEADY, "PYTHONPATH": f"{self.parent}{os.pathsep}{TESTS}"},
            )
        return self.workers[thread]

    def results(self, case, aspect):
        """The results, or {"crashed": why} if there was an exception or no answer in time."""
        worker = self._worker()
        timer = threading.Timer(self.patience, worker.kill)
        start = time.monotonic()
        timer.start()
        try:
            request = {"text": case.text, "files": case.files, "aspect": aspect}
            print(json.dumps(request), file=worker.stdin, flush=True)
            answer = worker.stdout.readline()
        except BrokenPipeError:
            answer = ""
        is_late = time.monotonic() - start >= self.patience
        timer.cancel()
        if answer:
            return json.loads(answer)
        status = worker.wait()
        if is_late:
            return {"crashed": f"no answer in {self.patience:g} s", "patience": self.patience}
        return {"crashed": f"the process ended with status {status}"}
