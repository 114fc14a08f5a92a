"""The records that are read from a study's outputs, from `expect` lines and from references to classes."""

import pytest

import lifestage
from lifestage.dsl.ir.classes import Class
from lifestage.dsl.queries.expectations import read_expectations
from lifestage.dsl.queries.outputs import read_outputs
from lifestage.dsl.queries.references import read_class
from lifestage.dsl.resolve.declarations import resolve

MODEL = "dimension depth = top, deep\nparameter s = 0.5\nstage n[depth] = 8\nn -> n : s\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" g ", Class("g")),
        ("g [ top,1 ]", Class("g", ("top", "1"))),
        ("m[from  top, to deep]", Class("m", ("from top", "to deep"))),
        ("g[top", Class("g[top")),
        ("g[top] + g[deep]", Class("g[top] + g[deep]")),
    ],
)
def test_a_reference_is_read_as_a_class(text, expected):
    assert read_class(text) == expected


@pytest.mark.parametrize(
    ("text", "kind", "reference"),
    [
        ("lambda", "lambda", None),
        ("n[top]", "summary", Class("n", ("top",))),
        ("equilibrium(n[deep])", "equilibrium", Class("n", ("deep",))),
        ("cycle(n, 2)", "cycle", Class("n")),
        ("sd(n at step 3)", "sd", None),
        ("elasticity(s)", "elasticity", Class("s")),
    ],
)
def test_an_output_and_an_expect_line_mean_the_same(text, kind, reference):
    spec = resolve(f"{MODEL}expect {text} = 1")
    for output in (read_outputs(spec, [text])[0], read_expectations(spec)[0].quantity):
        assert (output.name, output.kind, output.reference) == (text, kind, reference)


def test_a_function_called_sd_hides_the_spread_in_an_expect_line():
    model = lifestage.parse(f"{MODEL}function sd(x) = 2 * x\nexpect sd(n at step 1) = 16")
    assert model.verify().passed


@pytest.mark.parametrize(
    ("written", "tolerance"), [("1.25", 0.005), ("12.5%", 0.0005), ("-3", 0.5), ("200 within 1%", 2)]
)
def test_a_tolerance_is_given_or_is_half_of_the_last_digit(written, tolerance):
    (line,) = read_expectations(resolve(f"{MODEL}expect lambda = {written}"))
    assert line.tolerance == pytest.approx(tolerance)
