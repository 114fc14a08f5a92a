"""An integral projection model of Soay sheep with many sizes, against the same by hand in NumPy.

To try other numbers of sizes: python -m benchmarks.large_models 20
"""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import lifestage

from .table import HEADER, Row, at_most, duration, skipped
from .timing import best_times

TIME_TARGET = 3
COPIES_TARGET = 30
IMPORTS = "import numpy, lark, sympy"
SHEEP = """\
model "Soay sheep, an integral projection model"
step year
dimension size = 1..{sizes}
parameter L = 1.6
parameter U = 3.7
parameter h = (U - L) / {sizes}
parameter z[size] = L + (size - 0.5) * h "Log mass"
parameter s0 = -9.65
parameter s1 = 3.77
parameter g0 = 1.41
parameter g1 = 0.557
parameter sigma_g = 0.0799
parameter b0 = -7.23
parameter b1 = 2.6
parameter r0 = 1.93
parameter c0 = 0.362
parameter c1 = 0.709
parameter sigma_c = 0.159
function dnorm(x, m, sd) = exp(-(x - m)^2 / (2 * sd^2)) / (sd * sqrt(2 * pi))
function invlogit(x) = 1 / (1 + exp(-x))
stage n[size] = 1 "Ewes"
n[i] -> n[j] : invlogit(s0 + s1 * z[i]) * dnorm(z[j], g0 + g1 * z[i], sigma_g) * h
n[i] => n[j] : (invlogit(s0 + s1 * z[i]) * invlogit(b0 + b1 * z[i]) * invlogit(r0) / 2
                * dnorm(z[j], c0 + c1 * z[i], sigma_c) * h)
output mean_size = sum(z * n) / sum(n)
"""
# A program that prints how far the analysis raises the peak memory of its process.
EXTRA_MEMORY = f"""\
{IMPORTS}
import sys, lifestage
from benchmarks.memory import peak_bytes
before = peak_bytes()
lifestage.parse(sys.stdin.read()).analyse(formulas=False)
print(peak_bytes() - before)
"""
_EDITS = count()


def _normal(x, mean, sd):
    return np.exp(-((x - mean) ** 2) / (2 * sd**2)) / (sd * np.sqrt(2 * np.pi))


def _inverse_logit(x):
    return 1 / (1 + np.exp(-x))


def by_hand(sizes):
    """λ, from building the kernel and one call of `eig`."""
    width = (3.7 - 1.6) / sizes
    mass = 1.6 + (np.arange(sizes) + 0.5) * width
    growth = _normal(mass[:, None], 1.41 + 0.557 * mass, 0.0799)
    lambs = _inverse_logit(-7.23 + 2.6 * mass) * _inverse_logit(1.93) / 2
    lamb_mass = _normal(mass[:, None], 0.362 + 0.709 * mass, 0.159)
    kernel = _inverse_logit(-9.65 + 3.77 * mass) * (growth + lambs * lamb_mass) * width
    return np.linalg.eig(kernel).eigenvalues.real.max()


def from_text(sizes):
    """λ and its elasticities to the parameters."""
    # The text differs each time, so that no cache of an earlier round can answer.
    analysis = lifestage.parse(f"{SHEEP.format(sizes=sizes)}# {next(_EDITS)}\n").analyse(formulas=False)
    return analysis.lambda_, analysis.parameter_elasticity


def against_numpy(name, sizes):
    growth, elasticities = from_text(sizes)
    assert np.isclose(growth, by_hand(sizes), rtol=1e-9, atol=0) and elasticities["s1"] > 0
    best = best_times({"text": partial(from_text, sizes), "hand": partial(by_hand, sizes)})
    measured = f"{duration(best['text'])}; by hand {duration(best['hand'])}"
    return at_most(name, measured, best["text"] / best["hand"], TIME_TARGET)


def whole_process(name, sizes):
    commands = {
        "imports": ["-c", IMPORTS],
        "analyse": ["-m", "lifestage", "analyse", "sheep.life", "--no-formulas"],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sheep.life").write_text(SHEEP.format(sizes=sizes), encoding="utf-8")
        start = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        best = best_times({key: partial(start, [sys.executable, *words]) for key, words in commands.items()})
    measured = f"{duration(best['analyse'])}; imports {duration(best['imports'])}"
    return at_most(name, measured, best["analyse"] / best["imports"], TIME_TARGET)


def memory(name, sizes):
    if sys.platform not in ("linux", "darwin"):
        return skipped(name, "Linux or macOS")
    text = SHEEP.format(sizes=sizes)
    root = Path(__file__).parents[1]
    extra = int(
        subprocess.check_output([sys.executable, "-c", EXTRA_MEMORY], input=text, text=True, cwd=root)
    )
    kernel = 8 * sizes**2
    measured = f"{extra / 1e6:.0f} MB above the imports; the kernel is {kernel / 1e6:.2g} MB"
    return at_most(name, measured, extra / kernel, COPIES_TARGET, " copies")


MEASURES = {
    "text to λ and its elasticities": (against_numpy, [250, 500]),
    "`analyse --no-formulas`, whole process": (whole_process, [250]),
    "memory of the analysis": (memory, [1000]),
}


def rows(other_sizes=()):
    for title, (measure, usual_sizes) in MEASURES.items():
        for sizes in other_sizes or usual_sizes:
            name = f"Sheep in {sizes:,} sizes, {title}"
            try:
                lifestage.parse(SHEEP.format(sizes=sizes))
            except lifestage.ModelError as error:
                yield Row(name, f"refused: {error.diagnostics[0].code}", met="**no**")
            else:
                yield measure(name, sizes)


if __name__ == "__main__":
    print(HEADER)
    for row in rows([int(word) for word in sys.argv[1:]]):
        print(row)
