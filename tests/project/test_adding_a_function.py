"""A function that is added to the table of operations, and nowhere else, works in every command."""

import importlib.util
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

from pytest import approx

import lifestage

ENTRY = """_FUNCTIONS = (
    _function(
        "exp2",
        slope=lambda y, a: (y * math.log(2),),
        bounds=rising(lambda x: 2.0 ** min(x, 1000)),
        algebra=lambda sympy, a: 2**a,
        units="plain",
    ),
"""
PROGRAM = """
import json, sys, lifestage
model = lifestage.parse("stage n = 1\\nparameter r = 3\\nn -> dead\\nn => n : exp2(r - n)")
analysis = model.analyse()
found = {
    "runs": [model.run(1, backend=own).to_dict()["series"]["n"][-1] for own in sys.argv[1:]],
    "growth": [analysis.lambda_, analysis.parameter_sensitivity["r"], analysis.equilibria[-1].total],
    "label": model.diagram().to_dict()["arrows"][0]["label"],
    "equations": str(model.equations()),
}
print(json.dumps(found))
"""


def test_one_entry_in_one_file_is_enough(tmp_path):
    others = shutil.ignore_patterns(".*", "tests", "docs", "benchmarks", "build", "__pycache__")
    shutil.copytree(Path(lifestage.__file__).parent, tmp_path / "lifestage", ignore=others)
    table = tmp_path / "lifestage" / "dsl" / "ir" / "operations" / "arithmetic.py"
    table.write_text(table.read_text(encoding="utf-8").replace("_FUNCTIONS = (\n", ENTRY), encoding="utf-8")
    backends = ["numpy", *(["numba"] if importlib.util.find_spec("numba") else [])]
    found = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM, *backends], cwd=tmp_path))
    assert found["runs"] == approx([4] * len(backends))
    assert found["growth"] == approx([8, 8 * math.log(2), 3])
    assert "exp2(r − n)" in found["label"] and "exp2" in found["equations"]
