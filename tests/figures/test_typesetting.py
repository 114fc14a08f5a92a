"""The LaTeX itself: a reader who follows it gets the model's numbers, and pdflatex takes it."""

import math
import re
import subprocess
import unicodedata

import pytest
from equation_models import MODELS
from hypothesis import assume, given
from hypothesis import strategies as st
from outside_tools import ODD, ODD_MODEL, tool

import lifestage
from lifestage.figures.equations import document

VALUES = {"a": 0.7, "b": 1.3, "c": 2.1}
FUNCTIONS = {"exp": math.exp, "sin": math.sin, "min": min, "max": max}


class Reader:
    """Reads LaTeX by the rules of school algebra, knowing nothing of how it was made."""

    def __init__(self, latex, known):
        latex = re.sub(r"\\left|\\right|\\,|\\notag|\\\\|&|\\quad \{\}", "", latex)
        self.tokens = re.findall(r"\\varphi_\{\d+\}|\\mathrm\{\w+\}|\\[a-z]+|\d+\.?\d*|\S", latex)
        self.known = known

    def take(self, *wanted):
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in wanted else None

    def sum(self):
        value = -self.product() if self.take("-") else self.product()
        while sign := self.take("+", "-"):
            value += self.product() * (1 if sign == "+" else -1)
        return value

    def product(self):
        value = self.power()
        while self.tokens and self.tokens[0] not in "+-)},":
            if self.take("/"):
                value /= self.power()
                assert not self.tokens or self.tokens[0] in "+-)},", "a/b c could be read two ways"
            else:
                assert self.take(r"\cdot", r"\times") or not self.tokens[0][0].isdigit(), (
                    "numbers run together"
                )
                value *= self.power()
        return value

    def power(self):
        value = self.atom()
        return math.pow(value, self.atom()) if self.take("^") else value

    def atom(self):
        token = self.tokens.pop(0)
        if token in "({":
            value = self.sum()
            assert self.take(")", "}")
            return value
        if token == r"\frac":
            return self.atom() / self.atom()
        if token == r"\sqrt":
            return math.sqrt(self.atom())
        if token.startswith(r"\mathrm"):
            assert self.take("(")
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            assert self.take(")")
            return FUNCTIONS[token[8:-1]](*arguments)
        return float(token) if token[0].isdigit() else self.known[token]


formulas = st.recursive(
    st.sampled_from(["a", "b", "c", "2", "0.25", "3e-6", "40%"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds(
            "({} {} {} {} {})".format, inner, st.sampled_from("-*/"), inner, st.sampled_from("-*/"), inner
        ),
        st.builds("{}({})".format, st.sampled_from(["-", "exp", "sqrt", "sin"]), inner),
        st.builds("min({}, {})".format, inner, inner),
    ),
    max_leaves=30,
)


@given(formulas, st.booleans())
def test_a_reader_of_the_latex_gets_the_number_that_a_run_does(formula, expanded):
    declared = "".join(f"parameter {name} = {value}\n" for name, value in VALUES.items())
    try:
        model = lifestage.parse(f"{declared}stage n = 1\nn -> n : 1\noutput y = {formula}")
        computed = model.run(1).series["y"][1]
    except lifestage.ModelError:
        assume(False)
    known = dict(VALUES)
    latex = model.equations(expanded=expanded).latex()
    for left, right in re.findall(r"^(\\varphi\S*|y\S*) &=(.*?)(?=^[^ ])", latex, flags=re.M | re.S):
        reader = Reader(right, known)
        try:
            known[left.removesuffix("_{t}")] = reader.sum()
        except (ArithmeticError, ValueError):
            assume(False)  # an infinity on the way, which NumPy carries and Python does not
        assert reader.tokens == []
    assert known["y"] == pytest.approx(computed, rel=1e-6, abs=1e-9)


def compiled(latex, folder):
    (folder / "paper.tex").write_text(latex, encoding="utf-8")
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=200)
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


def test_every_model_compiles_and_fits_the_page(tmp_path):
    models = [*map(lifestage.load, lifestage.models()), *map(lifestage.parse, MODELS.values())]
    parts = [model.equations().latex(fragment=True) for model in models]
    parts.append(lifestage.load("two_loci").equations(expanded=True).latex(fragment=True))
    log = compiled(document.latex_document("All", "\n".join(parts)), tmp_path)
    assert re.findall(r"Overfull \\hbox.*", log) == []


def test_odd_text_is_printed_as_typed(tmp_path):
    compiled(lifestage.parse(ODD_MODEL).equations().latex(), tmp_path)
    command = [tool("pdftotext"), "-raw", "-enc", "UTF-8", "paper.pdf", "-"]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    text = "".join(unicodedata.normalize("NFC", text).split())
    for owner in ("Title", "Stage", "Parameter"):
        assert owner + ODD.replace(" ", "") in text
    assert "semillas_año" in text


def test_letters_that_pdflatex_lacks_do_not_stop_it(tmp_path):
    found = lifestage.parse(
        'model "Łódź ≥ α"\nstage 種 = 1 "Семя"\nparameter é = 0.5\n種 -> 種 : é'
    ).equations()
    assert found.notes == (
        "pdflatex has no С, е, м, я or 種. Compile the LaTeX with XeLaTeX and a font that has.",
    )
    compiled(found.latex(), tmp_path)
