"""The layers of the package, and what goes into its wheel."""

import ast
import sys
import tomllib
from fnmatch import fnmatch
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import lifestage
from lifestage.dsl.syntax.tree import Syntax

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
MODULES = {
    ".".join(path.with_suffix("").parts).removesuffix("__init__").rstrip("."): path
    for path in [*SOURCES, *(path.relative_to(ROOT) for path in ROOT.glob("*.py"))]
}
OUTSIDE_DSL = {name: path for name, path in MODULES.items() if path.parts[0] != "dsl"}
# All that code outside dsl/ may read from a piece of syntax. A definition also has a kind and a unit.
OPEN_ATTRIBUTES = {"name", "label", "span"}
OPEN_IN_DEFINITIONS = {*OPEN_ATTRIBUTES, "first_span", "kind", "unit"}
EVERY_STATEMENT = """
dimension depth = top, deep
space patches east, west
parameter g[depth] = [0.3, 0.1] in 0..0.5 "Germination"
parameter f = 20
random luck ~ lognormal(0, 0.1)
stage seeds[depth] = 10
stage plants
phase spring:
    seeds[depth] -> plants : g
    seeds -> seeds : 0.5 * (1 - g)
phase summer:
    plants => seeds[top] : f * luck / (1 + 0.01 * plants)
    outside => seeds[deep] : 1
    plants -> dead
output bank = sum(seeds)
summary most = highest(bank)
scenario sprayed "Sprayed":
    f = f / 2
expect lambda = 1 within 10 in sprayed
expect most > 0
"""


def nodes_of(path):
    return ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8")))


def imports_of(path):
    """The package's modules that a file imports anywhere, even in a function or only for its types."""
    found = set()
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = ".".join([*path.parts[: -node.level], *filter(None, [node.module])])
            members = (f"{base}.{alias.name}".lstrip(".") for alias in node.names)
            found.update(member if member in MODULES else base for member in members)
    return found


@pytest.mark.parametrize("level", range(len(LAYERS)))
def test_a_folder_imports_only_from_those_below_it(level):
    allowed = set().union(*LAYERS[:level])
    for path in [path for path in SOURCES if path.parts[0] in LAYERS[level]]:
        for node in nodes_of(path):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("lifestage"), path
                if node.level == len(path.parts):
                    assert (node.module or "").split(".")[0] in {*allowed, path.parts[0]}, path


def test_no_modules_import_each_other_in_a_circle():
    try:
        TopologicalSorter({name: imports_of(path) for name, path in MODULES.items()}).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_only_dsl_imports_the_syntax_and_the_inside_of_elaboration():
    closed = [
        f"{path} imports {module}"
        for path in OUTSIDE_DSL.values()
        for module in sorted(imports_of(path) - {"dsl.elaborate.passes"})
        if module.split(".")[:2] in (["dsl", "syntax"], ["dsl", "elaborate"])
    ]
    assert closed == []


def test_no_source_outside_dsl_reaches_into_the_syntax_that_a_spec_holds():
    def opens_syntax(node):
        """As spec.space.kind and spec.definitions[name].value do."""
        owner, is_item = node.value, isinstance(node.value, ast.Subscript)
        holder = owner.value if is_item else owner
        if not (isinstance(holder, ast.Attribute) and ast.unparse(holder.value).endswith("spec")):
            return False
        if is_item and holder.attr == "definitions":
            return node.attr not in OPEN_IN_DEFINITIONS
        holders = ("phases", "scenarios", "expectations") if is_item else ("space", "fields")
        return holder.attr in holders and node.attr not in OPEN_ATTRIBUTES

    found = [
        f"{path}:{node.lineno} reads {ast.unparse(node)}"
        for path in OUTSIDE_DSL.values()
        for node in nodes_of(path)
        if isinstance(node, ast.Attribute) and opens_syntax(node)
    ]
    assert found == []


def test_no_command_reads_syntax_outside_dsl(monkeypatch):
    """Watches every read, and so sees syntax that has been passed on under another name."""
    outside, readers = {str((ROOT / path).resolve()) for path in OUTSIDE_DSL.values()}, set()

    def watched(syntax, attribute):
        caller, kind = sys._getframe(1), type(syntax).__name__
        if attribute not in (OPEN_IN_DEFINITIONS if kind == "Definition" else OPEN_ATTRIBUTES):
            readers.add((caller.f_code.co_filename, caller.f_lineno, f"{kind}.{attribute}"))
        return object.__getattribute__(syntax, attribute)

    monkeypatch.setattr(Syntax, "__getattribute__", watched, raising=False)
    model = lifestage.parse(EVERY_STATEMENT)
    model.check()
    model.outline()
    assert model.report(replicates=2).missing == ()
    model.compare(ltre=True, replicates=2)
    lifestage.plot(model.sweep({"g[top]": [0.2, 0.3]}, outputs=["equilibrium(seeds)", "bank"], replicates=2))
    model.threshold("f", formulas=False)
    model.stochastic_growth(steps=12, replicates=2)
    model.fit({"step": [1, 2, 3], "bank": [50, 150, 300]}, ["f"])
    lifestage.fit("y = a * x", {"x": [1, 2, 3], "y": [2, 4, 7]})
    found = [reader for reader in sorted(readers) if str(Path(reader[0]).resolve()) in outside]
    assert readers and found == []


def test_tolerances_have_names():
    """Apart from those of fitting, which are settings of SciPy's optimiser and of its differences."""
    found = [
        f"{path}:{node.lineno} has {node.value}"
        for path in SOURCES
        if path.parts[0] == "analysis" and path.parts[1] != "fitting" and path.name != "notation.py"
        for function in nodes_of(path)
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and 0 < node.value <= 1e-4
    ]
    assert found == []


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
