"""A release's source, taken from git, and its results. Both are kept on disk."""

import ast
import hashlib
import io
import json
import os
import subprocess
import tarfile
import tempfile
from importlib import metadata
from pathlib import Path

from .trees import TESTS, Tree

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lifestage-safety-net"


def _git(*words):
    return subprocess.run(["git", *words], cwd=TESTS.parent, check=True, stdout=subprocess.PIPE).stdout


def extracted(revision):
    """The folder that holds the source of this commit or tag."""
    commit = _git("rev-parse", "--verify", f"{revision}^{{commit}}").decode().strip()
    folder = CACHE / commit[:12] / "lifestage"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(_git("archive", commit))) as archive:
            archive.extractall(unfinished, filter="data")
        unfinished.rename(folder)
    return folder


def _questions(aspect):
    """The code that an aspect's results depend on: aspects.py, less its comments and the other aspects."""
    module = ast.parse(Path(__file__).with_name("aspects.py").read_text(encoding="utf-8"))
    return [
        ast.unparse(statement)
        for statement in module.body
        if getattr(statement, "name", None) == aspect
        or not any(isinstance(node, ast.Yield) for node in ast.walk(statement))
    ]


class Release(Tree):
    """A tree that works each result out only once."""

    def __init__(self, folder, patience, aspects):
        super().__init__(folder, patience)
        self.kept = folder.parent / "results"
        self.kept.mkdir(exist_ok=True)
        # The draws for a seed may change with NumPy.
        self.keys = {aspect: [metadata.version("numpy"), _questions(aspect)] for aspect in aspects}

    def results(self, case, aspect):
        key = json.dumps([case.text, case.files, self.keys[aspect]])
        path = self.kept / f"{aspect}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"
        if path.exists():
            found = json.loads(path.read_text(encoding="utf-8"))
            if found.get("patience", self.patience) >= self.patience:
                return found
        found = super().results(case, aspect)
        # A process that was interrupted says nothing about the release.
        if not found.get("crashed", "").startswith("the process ended"):
            with tempfile.NamedTemporaryFile("w", dir=self.kept, delete=False) as file:
                json.dump(found, file)
            Path(file.name).replace(path)
        return found
