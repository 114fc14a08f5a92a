"""What is asked of each model, through the public API alone. This runs under either version.

Each aspect yields the names of its results, each with a function that works it out.
"""

import re
from functools import partial

import lifestage

SEED = 7
# Enough steps for a rotation to come round.
SHORT = 7


def is_spatial(model):
    return re.search(r"(?m)^space ", model.text) is not None


def has_chance(model):
    return re.search(r"~|at.random|route\(random|(?m:^fields )", model.text) is not None


def steps_of(model):
    return SHORT if is_spatial(model) else None


def check(model):
    yield "declared", lambda: {"title": model.title, "stages": model.stages, "scenarios": model.scenarios}
    yield "parameters", lambda: model.parameters
    yield "check", model.check


def run(model):
    plain = partial(model.run, steps_of(model), replicates=1, seed=SEED, chance=False)
    yield "plain", plain
    for name in model.scenarios:
        yield name + " scenario", partial(plain, scenarios=[name])


def chance(model):
    if has_chance(model):
        seeded = partial(model.run, SHORT, replicates=3, seed=SEED)
        yield "plain", seeded
        for name in model.scenarios[-1:]:
            yield name + " scenario", partial(seeded, scenarios=[name])


def demographic(model):
    yield "plain", partial(model.run, 4, replicates=3, seed=SEED, demographic=True)


def native(model):
    yield "plain", partial(model.run, SHORT, replicates=2, seed=SEED, backend="numba")


def analyse(model):
    yield "plain", partial(model.analyse, formulas=False)


def formulas(model):
    yield "plain", model.analyse


def studies(model):
    values = {name: value for name, value in sorted(model.parameters.items()) if 0 < value < 1}
    # A whole parameter and one level of a parameter are changed in different ways.
    names = [name for name in values if "[" not in name][-1:] + [name for name in values if "[" in name][:1]
    options = {"steps": 4, "seed": SEED, "replicates": 2 if has_chance(model) else None}
    if names:
        yield "one set", partial(model.sweep, {name: [0.9 * values[name]] for name in names}, **options)
        many = {name: [share * values[name] for share in (0, 0.5, 1)] for name in names}
        yield "many sets", partial(model.sweep, many, **options)
        yield "sensitivity", partial(model.sensitivity, parameters=names, percent="10%", **options)


def figures(model):
    def diagram(**choices):
        drawn = model.diagram(**choices)
        return {**drawn.to_dict(), "dot": drawn.dot, "svg": drawn.svg}

    yield "diagram", diagram
    yield "values", lambda: model.diagram(labels="values").dot
    yield "equations", lambda: model.equations().markdown()
    yield "expanded", lambda: model.equations(expanded=True).markdown()


ASPECTS = {
    aspect.__name__: aspect
    for aspect in (check, run, chance, demographic, native, analyse, formulas, studies, figures)
}


def comparable(value):
    """Plain data, without what is free to change: the version, and the wording of diagnostics."""
    if hasattr(value, "to_dict"):
        value = value.to_dict()
    if isinstance(value, dict) and {"code", "severity", "message"} <= value.keys():
        return f"{value['severity']} {value['code']} at line {value['line']}"
    if isinstance(value, dict):
        return {key: comparable(item) for key, item in value.items() if key != "version"}
    if isinstance(value, list | tuple):
        return [comparable(item) for item in value]
    if isinstance(value, str):
        return value.replace(f"ifestage {lifestage.__version__}", "ifestage")
    return value


def refusal(error):
    return {"refused": comparable(error.diagnostics)}


def outcome(work):
    try:
        return comparable(work())
    except lifestage.ModelError as error:
        return refusal(error)


def results(aspect, load):
    """Every result of one aspect, for the model that `load` gives."""
    try:
        model = load()
    except lifestage.ModelError as error:
        return refusal(error)
    return {name: outcome(work) for name, work in ASPECTS[aspect](model)}
