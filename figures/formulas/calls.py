"""The printed forms of the built-in functions that are more than arithmetic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...dsl.ir import written
from ...dsl.ir.nodes import NoRule
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Term

TWO = t.number(2)
_OVER_CELLS = {
    "landscape_mean": "mean",
    "share_of_area": "mean",
    "landscape_total": "total",
    "area_where": "total",
    "landscape_max": "max",
    "landscape_min": "min",
}


def printed(form: written.Call, arguments: Mapping[str, Term]) -> Term:
    """The call, given its arguments as terms."""
    locus = form.settings.get("locus")
    if isinstance(locus, Axis):
        return _genetic(form, locus, arguments)
    match form.name:
        case "repeat" | "sequence":
            return _plan(form, arguments)
        case "round_at_random":
            return Term("round", (arguments["x"],))
        case "couple":
            return coupled(str(form.settings["coupling"]), arguments["x"])
        case "distance_from":
            return Term("distance_from", tuple(arguments.values()))
        case name if name in _OVER_CELLS:
            return Term("cells", (arguments["x"], arguments.get("where", t.ONE)), _OVER_CELLS[name])
    raise NoRule(f"'{form.name}' has no printed form")


def coupled(coupling: str, amount: Term) -> Term:
    return amount if amount == t.ZERO else Term("couple", (amount,), coupling)


def _plan(form: written.Call, arguments: Mapping[str, Term]) -> Term:
    """repeat(…) starts again after its last item; sequence(…) stays there."""
    options = [term for name, term in arguments.items() if name != "first_step"]
    first = form.arguments.get("first_step")
    if first is None or not first.axes:
        plan = _rotation if form.name == "repeat" else _sequence
        return plan(options, 1 if first is None else int(first.plain.data))
    # Each level starts at a step of its own.
    passed = t.minus(t.TIME, arguments["first_step"])
    if form.name == "repeat":
        passed = Term("mod", (passed, t.number(len(options))))
    tests = [Term("le", (passed, t.number(at))) for at in range(len(options) - 1)]
    return t.cases(zip(tests, options, strict=False), options[-1])


def _rotation(options: Sequence[Term], first: int) -> Term:
    steps: dict[Term, list[Term]] = {}
    for at, option in enumerate(options):
        steps.setdefault(option, []).append(Term("steps", data=(len(options), first + at)))
    *earlier, last = steps
    return t.cases([(t.any_of(steps[option]), option) for option in earlier], last)


def _sequence(options: Sequence[Term], first: int) -> Term:
    tests = [
        Term("le" if first > 1 and not at else "eq", (t.TIME, t.number(first + at)))
        for at in range(len(options) - 1)
    ]
    return t.cases(zip(tests, options, strict=False), options[-1])


def _genetic(form: written.Call, locus: Axis, arguments: Mapping[str, Term]) -> Term:
    genotype = arguments["genotype"]
    match form.name:
        case "copies":
            return Term("copies", (t.level(str(form.settings["allele"])), genotype), locus)
        case "hardy_weinberg":
            shares = [arguments[allele] for allele in locus.alleles]
            values = [
                Term("pow", (shares[i], TWO)) if i == j else t.times(TWO, shares[j], shares[i])
                for i, j in locus.pairs
            ]
            tests = [t.within(genotype, (level,)) for level in locus.levels[:-1]]
            return t.cases(zip(tests, values, strict=False), values[-1])
        case "dominance":
            allele = locus.alleles.index(str(form.settings["allele"]))
            copies = dict(zip(locus.levels, (pair.count(allele) for pair in locus.pairs), strict=True))
            none, one = (
                t.within(genotype, tuple(level for level in copies if copies[level] == count))
                for count in (0, 1)
            )
            without, with_both, h = arguments["without"], arguments["with_both"], arguments["h"]
            between = t.add(t.times(t.minus(t.ONE, h), without), t.times(h, with_both))
            return t.cases([(none, without), (one, between)], with_both)
    raise NoRule(f"'{form.name}' has no printed form")
