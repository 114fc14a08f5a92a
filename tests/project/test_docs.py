"""Every example in the docs runs, and every link leads somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from outside_tools import tool
from support import command

import lifestage
from lifestage.dsl import limits
from lifestage.dsl.vocabulary import forms

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def check_model(text, options, folder):
    try:
        model = lifestage.parse(text, folder=folder)
        found = model.check().diagnostics
    except lifestage.ModelError as error:
        found = error.diagnostics
    if "error" in options:
        assert options["error"] in [item.code for item in found]
    else:
        assert not [str(item) for item in found if item.severity == "error"]
        assert model.run(2, replicates=1, seed=1).step == [0, 1, 2]
        assert model.verify().passed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for heading, body in re.findall(r"(?ms)^```(.*?)\n(.*?)^```", page.read_text(encoding="utf-8")):
        language, *words = heading.split() or [""]
        options = dict(word.partition("=")[::2] for word in words)
        if "file" in options:
            Path(options["file"]).write_text(body, encoding="utf-8")
        if language == "life":
            check_model(body, options, tmp_path)
        elif language == "python" and "skip" not in options:
            exec(body, names)
        elif language == "sh" and "skip" not in options:
            for line in re.findall(r"(?m)^lifestage (.*)", body.replace("\\\n", " ")):
                finished = command(*shlex.split(line, comments=True))
                lacks_a_tool = "error E606" in finished.err and not os.environ.get("CI")
                assert finished.status == 0 or lacks_a_tool, f"lifestage {line}\n{finished.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_named_forms_are_documented_as_they_are_defined():
    for form in forms().values():
        call, formula = form.span.source_line.removeprefix("function ").split(" = ")
        assert f"| `{call}` | `{formula}` |" in text_of("language.md")


def test_the_limits_are_documented():
    values = [value for name, value in vars(limits).items() if name.isupper() and name != "MEMORY_BYTES"]
    assert all(f"| {value:,} |" in text_of("limits.md") for value in values)
    assert f"| {limits.MEMORY_BYTES // 10**9} GB |" in text_of("limits.md")


def test_the_public_names_are_documented():
    methods = [name for name in vars(lifestage.Model) if not name.startswith("_")]
    assert [
        name
        for name in (*lifestage.__all__, *methods)
        if not re.search(rf"`\.?{name}\b", text_of("python.md"))
    ] == []


def test_the_r_example_runs_and_r_reads_what_we_write(tmp_path):
    (example,) = re.findall(r"(?s)```r\n(.*?)```", text_of("cookbook.md"))
    checks = """
        stopifnot(abs(analysis$lambda - 3.079544) < 1e-6, length(run$series$seeds) == 31)
        herb <- lifestage("analyse", "lefkovitch", "--matrix", "A.csv")
        A <- as.matrix(read.csv("A.csv", row.names = 1))
        stopifnot(A["rosettes", "seedlings"] == 0.15, max(abs(A - herb$matrix)) < 1e-12)
        invisible(lifestage("run", "leslie", "--steps", "1", "--out", "run.csv"))
        stopifnot(sum(subset(read.csv("run.csv"), step == 1)$value) == 18)
    """
    (tmp_path / "example.R").write_text(example + checks, encoding="utf-8")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    has_json = (
        subprocess.run([tool("Rscript"), "-e", "library(jsonlite)"], capture_output=True).returncode == 0
    )
    if not has_json and not os.environ.get("CI"):
        pytest.skip("R has no jsonlite")
    subprocess.run([tool("Rscript"), "example.R"], cwd=tmp_path, env=environment, check=True)
