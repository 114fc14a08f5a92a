"""One tree of mathematics: its brackets, its symbols, and every writer of it."""

import math
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lifestage
from lifestage.figures.diagram.drawing.typeset import typeset
from lifestage.figures.diagram.layout.dot import markup
from lifestage.notation import presentation as p
from lifestage.notation import terms as t
from lifestage.notation.latex import latex
from lifestage.notation.mathml import mathml
from lifestage.notation.printer import Printer
from lifestage.notation.size import width
from lifestage.notation.source import source
from lifestage.notation.symbols import Symbols
from lifestage.notation.terms import Index, Over, Symbol, Term
from lifestage.notation.text import plain

a, b, seeds = (Symbol(name)() for name in ("a", "b", "seeds"))
AGE = Index("i", 0, tuple(map(Fraction, (1, 2, 3))))
TOTAL = t.summed(Symbol("n", ("age",))(t.variable(AGE)), [Over(AGE, AGE.levels)])
CHOICE = t.cases([(Term("lt", (a, b)), a)], b)
EXAMPLES = [
    (t.minus(a, t.add(a, b)), "a − (a + b)", "a - (a + b)"),
    (t.times(t.negative(a), b), "−a b", r"- a \, b"),
    (t.times(a, t.number(2)), "a × 2", r"a \times 2"),
    (t.times(seeds, a), "seeds · a", r"\mathrm{seeds} \cdot a"),
    (t.times(t.number(2), t.divided(a, b)), "2 × a/b", r"2 \times \frac{a}{b}"),
    (Term("pow", (t.number(-2), t.divided(a, b))), "(−2)^(a/b)", "(- 2)^{a / b}"),
    (t.times(TOTAL, a), "(Σ_i n_i) a", r"\left(\sum_{i} n_{i}\right) \, a"),
    (Term("sqrt", (Term("floor", (a,)),)), "√(floor(a))", r"\sqrt{\lfloor a\rfloor }"),
    (Term("tanh", (t.numeral("40%"),)), "tanh(40%)", r"{\mathrm{tanh} (40\%)}"),
    (
        t.times(a, CHOICE),
        "a {a if a < b; b otherwise}",
        r"a \, \begin{cases} a & \text{if } a < b \\ {}b & \text{otherwise} \end{cases}",
    ),
]


@pytest.mark.parametrize(("term", "text", "tex"), EXAMPLES)
def test_brackets_and_signs(term, text, tex):
    written = Printer()(term)
    assert (plain(written), latex(written)) == (text, tex)


def test_cases_are_closed_when_something_follows_them():
    assert plain(Printer()(t.add(t.times(a, CHOICE), b))) == "(a {a if a < b; b otherwise}) + b"


@pytest.mark.parametrize(
    "written",
    [*(Printer()(term) for term, _, _ in EXAMPLES), p.Matrix(((p.letter("A", bold=True), p.Icon("death")),))],
)
def test_every_writer_takes_every_node(written):
    assert plain(written) and latex(written) and markup(written)
    assert "".join(ElementTree.fromstring(mathml(written)).itertext())
    assert width(written) > 0 and typeset(written, 10).width > 0


@pytest.mark.parametrize("make", [t.phrase, t.level, lambda text: Symbol(text)()])
def test_users_text_stays_text(make):
    written = Printer()(make(r"<b>\x{&$"))
    assert "".join(ElementTree.fromstring(mathml(written)).itertext()) == r"<b>\x{&$"
    assert latex(written) == r"\text{\textless{}b\textgreater{}\textbackslash{}x\{\&\$}"


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("alpha", r"\alpha"),
        ("Alpha", r"\mathrm{Alpha}"),
        ("f0", "f_{0}"),
        ("mu_a", r"\mu_{\mathrm{a}}"),
        ("s_1_2", "s_{1 , 2}"),
        ("size_2", r"\mathrm{size}_{2}"),
        ("seed_set", r"\mathrm{seed\_set}"),
    ],
)
def test_a_name_as_a_symbol(name, tex):
    assert latex(Symbols([name]).symbol(name)) == tex


NAMES = st.lists(st.sampled_from(["s", "alpha", "α", "1", "2", "_"]), min_size=1, max_size=4).map("".join)


@given(st.sets(NAMES.filter(str.isidentifier), max_size=40))
def test_no_two_names_look_alike(names):
    names |= {"s", "s1", "s_1", "alpha", "α"}
    symbols = Symbols(names, indexed=["s"], indices=["1", "2"])
    shown = [*map(symbols.symbol, names), symbols.symbol("s", [p.digits("1"), p.digits("2")])]
    assert len(set(map(latex, shown))) == len(shown)


def test_a_diagram_and_its_equations_agree_on_symbols():
    model = lifestage.parse("stage n = 1\nparameter s1 = 0.1\nparameter s_1 = 0.2\nn -> n : s1 + s_1")
    assert model.diagram().to_dict()["arrows"][0]["label"] == "s1 + s_1"
    assert r"\mathrm{s1} + \mathrm{s\_1}" in model.equations().latex()


def with_value(op, *pairs):
    rules = {"add": lambda x, y: x + y, "mul": lambda x, y: x * y, "div": lambda x, y: x / y}
    rules |= {"pow": math.pow, "neg": lambda x: -x, "sin": math.sin}
    try:
        value = rules[op](*(value for _, value in pairs))
    except (ArithmeticError, ValueError):
        value = math.nan
    assume(1e-3 < abs(value) < 1e3)
    return Term(op, tuple(term for term, _ in pairs)), value


ARITHMETIC = st.recursive(
    st.sampled_from([(a, 0.7), (b, 1.3), (t.number(-2), -2), (t.number(Fraction(1, 3)), 1 / 3)]),
    lambda inner: st.one_of(
        st.builds(with_value, st.sampled_from(["add", "mul", "div", "pow"]), inner, inner),
        st.builds(with_value, st.sampled_from(["neg", "sin"]), inner),
    ),
    max_leaves=8,
)


@given(ARITHMETIC)
def test_the_language_reads_its_source_back(example):
    term, value = example
    text = f"parameter a = 0.7\nparameter b = 1.3\nstage n = 1\nn -> n : 1\noutput y = {source(term)}"
    assert lifestage.parse(text).run(1).series["y"][1] == pytest.approx(value, rel=1e-6)
