"""Random models: three ways of working out a step agree, order does not matter, and no text gives a
traceback.
"""

import contextlib
import math
import random
import re

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lifestage
from lifestage.dsl.elaborate.passes import elaborate
from lifestage.dsl.loading import library
from lifestage.dsl.resolve.declarations import resolve
from lifestage.dsl.scalar.algebra import to_sympy

# Each rate as model text and as Python, in a parameter p and a stock x. All lie between 0 and 1.
RATES = [
    ("{p}", lambda p, x: p),
    ("1 - {p}", lambda p, x: 1 - p),
    ("{p} / (1 + {x})", lambda p, x: p / (1 + x)),
    ("exp(-{p} * {x})", lambda p, x: math.exp(-p * x)),
    ("(1 + {x})^-{p}", lambda p, x: (1 + x) ** -p),
    ("min({p}, sqrt({x}))", lambda p, x: min(p, math.sqrt(x))),
    ("if {x} > 7.123 then {p} else {p}^2", lambda p, x: p if x > 7.123 else p**2),
]


@st.composite
def life_cycles(draw):
    stages = {f"s{at}": draw(st.integers(0, 20)) for at in range(draw(st.integers(1, 4)))}
    parameters = {f"p{at}": draw(st.integers(1, 99)) / 100 for at in range(3)}
    stage = st.sampled_from(list(stages))
    arrow = st.tuples(
        stage,
        st.sampled_from(["->", "=>"]),
        stage,
        st.sampled_from(RATES),
        st.sampled_from(list(parameters)),
        stage,
    )
    phases = draw(st.lists(st.lists(arrow, min_size=1, max_size=5), min_size=1, max_size=3))
    with_fate = {source for phase in phases for source, sign, *_ in phase if sign == "->"}
    return stages, parameters, phases, [name for name in stages if name not in with_fate]


def text_of(cycle, shuffle=lambda lines: None):
    stages, parameters, phases, dying = cycle
    blocks = []
    for number, phase in enumerate(phases):
        lines = [
            f"{a} {sign} {b} : {'3' if sign == '=>' else '0.2'} * ({rate[0].format(p=p, x=x)})"
            for a, sign, b, rate, p, x in phase
        ]
        lines += [f"{name} -> dead" for name in dying if number == len(phases) - 1]
        shuffle(lines)
        blocks.append("\n    ".join([f"phase p{number}:", *lines]))
    declarations = [f"stage {name} = {start}" for name, start in stages.items()]
    declarations += [f"parameter {name} = {value}" for name, value in parameters.items()] + [None] * len(
        blocks
    )
    shuffle(declarations)
    return "\n".join(line or blocks.pop(0) for line in declarations)


def plain_step(cycle, now):
    _, parameters, phases, dying = cycle
    for number, phase in enumerate(phases):
        leaving = {a for a, sign, *_ in phase if sign == "->"} | set(
            dying if number == len(phases) - 1 else ()
        )
        after = {name: 0 if name in leaving else value for name, value in now.items()}
        for a, sign, b, rate, p, x in phase:
            after[b] += now[a] * (3 if sign == "=>" else 0.2) * rate[1](parameters[p], now[x])
        now = after
    return now


@given(life_cycles())
def test_the_compiled_step_the_sympy_map_and_a_plain_loop_agree(cycle):
    series = lifestage.parse(text_of(cycle)).run(4).series
    state = cycle[0]
    for step in range(1, 5):
        state = plain_step(cycle, state)
        assert {name: values[step] for name, values in series.items()} == approx(state, rel=1e-11)
    program = elaborate(resolve(text_of(cycle)))
    symbols = {
        item.node: sympy.Symbol(item.label, nonnegative=True)
        for item in (*program.carried, *program.parameters.values())
    }
    values = {symbol: sympy.Float({**cycle[0], **cycle[1]}[symbol.name]) for symbol in symbols.values()}
    mapped = to_sympy([stock.next for stock in program.stocks], symbols)
    assert [float(formula.xreplace(values)) for formula in mapped] == approx(
        [series[name][1] for name in cycle[0]]
    )


@given(life_cycles(), st.integers())
def test_reordering_declarations_and_arrows_changes_nothing(cycle, seed):
    ordered, shuffled = (
        lifestage.parse(text).run(3).series
        for text in (text_of(cycle), text_of(cycle, random.Random(seed).shuffle))
    )
    assert {name: approx(values, rel=1e-12) for name, values in ordered.items()} == dict(shuffled)


def test_reordering_does_not_change_the_random_numbers():
    lines = [
        "stage n = 9",
        "random a ~ uniform(0, 1)",
        "random b ~ normal(1, 0.1)",
        "n => n : a * b",
        "n -> n : 0.5",
        "round n at random",
    ]
    first, second = (
        lifestage.parse("\n".join(order)).run(5, replicates=9, seed=1).values("n")
        for order in (lines, lines[::-1])
    )
    assert (first == second).all()


PIECES = [*'()[]{}:=,|+-*/^%~"#<>\n\t.×→', "->", "=>", "..", "0", "1e308", "-1", "0.5", "    ", "\x00"]
PIECES += [
    "if",
    "then",
    "else",
    "and",
    "not",
    "rest",
    "dead",
    "outside",
    "sum",
    "in",
    "next",
    "from",
    "to",
    "via",
    "each",
    "step",
    "phase",
    "stage",
    "let",
    "is",
    "over",
    "where",
]
TEXTS = {
    name: re.sub(r"(?m)^(#|expect).*\n", "", path.read_text(encoding="utf-8"))
    for name, path in library().items()
}


def mutated(text, chance):
    parts = re.findall(r"\w+|\s+|.", text)
    words = [part for part in parts if part.strip()]
    for _ in range(chance.choice([1, 1, 2, 3])):
        at, kind = chance.randrange(len(parts)), chance.random()
        if kind < 0.5:
            at = chance.choice([at for at, part in enumerate(parts) if part.isidentifier()])
            parts[at] = chance.choice([word for word in words if word[0].isalnum()])
        else:
            parts[at] = "" if kind < 0.65 else chance.choice(PIECES) + (parts[at] if kind < 0.8 else "")
    return "".join(parts)


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=25)
@given(st.randoms(use_true_random=False))
def test_mutated_text_gives_a_model_or_a_diagnostic(name, chance):
    try:
        model = lifestage.parse(mutated(TEXTS[name], chance))
        result = model.run(2, replicates=1, seed=0, one_cell=True, scenarios=model.scenarios[-1:])
    except lifestage.ModelError as error:
        assert any(found.severity == "error" and found.message for found in error.diagnostics) and str(error)
    else:
        assert result.to_dict()["step"] == [0, 1, 2]


@given(st.text(max_size=60))
def test_any_text_at_all(text):
    with contextlib.suppress(lifestage.ModelError):
        assert lifestage.parse("stage n = 1\nn -> n : 1\n" + text).stages[0] == "n"
