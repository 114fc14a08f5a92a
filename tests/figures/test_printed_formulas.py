"""The one printer of written formulas."""

from dataclasses import dataclass

import pytest

import lifestage
from lifestage.dsl.elaborate.passes import elaborate
from lifestage.dsl.ir.nodes import NoRule
from lifestage.dsl.ir.operations import FUNCTIONS, new_graph
from lifestage.figures.formulas.place import Place
from lifestage.figures.formulas.printer import Formulas
from lifestage.notation import terms
from lifestage.notation.printer import Printer
from lifestage.notation.text import plain

MODEL = """
dimension age = 1..3
parameter a = 0.5
parameter s[age] = [0.1, 0.2, 0.3]
parameter length = 30 {cm}
function half(x) = x / 2
stage n = 1
n -> n : 1
let y = """


def shown(formula, formulas=None):
    formulas = formulas or Formulas()
    named = elaborate(lifestage.parse(MODEL + formula)._spec).definitions["y"]
    _, place = formulas.ranging(named.indices, Place())
    return plain(Printer()(formulas(named.formula, place))).replace(" ", "")


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("1 - 0.7 - 0.3", "1−0.7−0.3"),
        ("min(a, 2, n)", "min(a,2,n)"),
        ("half(a)", "a/2"),
        ("s[next age]", "s_(next(age))"),
        ("sum(s[2..3])", "Σ_(age∈{2,3})s_age"),
        ("if 2 > 1 then a else n", "{aif2>1;notherwise}"),
        ("1 {m} + length", "1+0.01·length"),
    ],
)
def test_a_formula_is_printed_as_it_was_written(formula, text):
    assert shown(formula) == text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_printed_by_its_name(name):
    assert FUNCTIONS[name].printed([terms.ONE]) == terms.Term(name, (terms.ONE,))


def test_a_subclass_can_keep_calls_by_name():
    class ByName(Formulas):
        def applied(self, form, body, place):
            return terms.Term(form.name, tuple(self(own, place) for own in form.arguments.values()))

    assert shown("half(a)", ByName()) == "half(a)"


def test_what_has_no_printed_form_fails_loudly():
    @dataclass
    class Unknown:
        pass

    graph = new_graph()
    for node in (graph.apply("step"), graph.one.written(Unknown())):
        with pytest.raises(NoRule, match="has no printed form"):
            Formulas()(node, Place())
