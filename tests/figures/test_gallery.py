"""The gallery holds what its page shows, and stays small."""

import re
import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
BUILD = runpy.run_path(str(DOCS / "gallery" / "build.py"))
MODELS = ["invasion.life", "verge.life"]


def test_each_command_makes_a_small_file_that_the_page_shows():
    made = {arguments[-1] for arguments in BUILD["commands"]()}
    linked = set(re.findall(r"\(gallery/(.*?)\)", (DOCS / "gallery.md").read_text(encoding="utf-8")))
    kept = {path.name: path.stat().st_size for path in (DOCS / "gallery").iterdir() if path.is_file()}
    assert made | set(MODELS) == linked == set(kept) - {"build.py"}
    assert max(kept.values()) < 250_000


def test_the_commands_that_need_its_own_model_run(tmp_path):
    for name in MODELS:
        (tmp_path / name).write_bytes((DOCS / "gallery" / name).read_bytes())
    for arguments in BUILD["commands"]():
        if set(MODELS) & set(arguments):
            BUILD["run"](arguments, tmp_path)
    for name in ("maps.png", "verge.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "spread.gif").read_bytes().startswith(b"GIF89a")
