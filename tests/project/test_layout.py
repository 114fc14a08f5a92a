"""The layers of the package, and what goes into its wheel."""

import ast
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest

import lifestage

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LAYERS = [
    {"grammar", "models", "notation", "tables"},
    {"dsl"},
    {"compiler"},
    {"engine"},
    {"analysis"},
    {"figures"},
]
FOLDERS = sorted({"cli", "workbench"}.union(*LAYERS))
SOURCES = [
    path.relative_to(ROOT)
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if "node_modules" not in path.parts
]


@pytest.mark.parametrize("level", range(len(LAYERS)))
def test_a_folder_imports_only_from_those_below_it(level):
    allowed = set().union(*LAYERS[:level])
    for path in [path for path in SOURCES if path.parts[0] in LAYERS[level]]:
        for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("lifestage"), path
                if node.level == len(path.parts):
                    assert (node.module or "").split(".")[0] in {*allowed, path.parts[0]}, path


def test_every_source_folder_and_data_file_is_packaged():
    setup = SETTINGS["tool"]["setuptools"]
    assert set(setup["packages"]) == {
        "lifestage",
        *(".".join(("lifestage", *path.parent.parts)) for path in SOURCES),
    }
    patterns = [
        f"{'/'.join(package.split('.')[1:])}/{pattern}"
        for package, own in setup["package-data"].items()
        for pattern in own
    ]
    files = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.*")]
    data = [path for path in files if path.suffix not in (".py", ".pyc") and "libraries" not in path.parts]
    assert [path for path in data if not any(fnmatch(path.as_posix(), pattern) for pattern in patterns)] == []


def test_the_version_is_given_once():
    assert SETTINGS["project"]["version"] == lifestage.__version__
