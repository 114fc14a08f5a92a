"""Checks that every name is declared, that no formula leans on itself, and that every parameter is used."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from .. import limits, vocabulary
from ..diagnostics import Findings, closest, listed, suggest, too_large
from ..spec import Spec
from ..syntax import tree as s
from ..syntax.tokens import RESERVED

_FORMULAS = ("parameter", "let", "output", "random", "schedule", "summary", "function", "coupling")
_CHANGEABLE = (
    "parameter",
    "stage",
    "state",
    "let",
    "output",
    "random",
    "data",
    "factor",
    "coupling",
    "summary",
)


def is_letter(name: str) -> bool:
    """Whether a name can stand for any level, as d and e do in `seeds[d] -> seeds[e]`."""
    return name[0].isalpha() and (len(name) == 1 or name[1:].isdigit())


def check_names(spec: Spec, findings: Findings, excused: Collection[str] = ()) -> None:
    checker = _NameChecker(spec, findings, excused)
    for definition in spec.definitions.values():
        checker.check(definition)
    for phase in spec.phases:
        checker.check(phase.each)
        checker.check(phase.when)
        for statement in phase.body:
            if not isinstance(statement, s.Definition):
                checker.check(statement)
    checker.check(spec.fields)
    checker.check(spec.space)
    for scenario in spec.scenarios.values():
        checker.check_scenario(scenario)
    for expectation in spec.expectations:
        checker.check_scenario_names(expectation.scenarios)
        for change in expectation.changes:
            checker.check_change(change)
    check_circles(spec, findings)


def check_changes(spec: Spec, changes: Collection[s.Definition], findings: Findings) -> None:
    checker = _NameChecker(spec, findings, ())
    for change in changes:
        if change.kind == "summary":
            checker.check(change)
        else:
            checker.check_change(change)


class _NameChecker:
    def __init__(self, spec: Spec, findings: Findings, excused: Collection[str]) -> None:
        self.spec, self.findings, self.excused = spec, findings, excused
        self.declared = {*spec.definitions, *spec.axes}
        levels = {level for axis in spec.axes.values() for level in (*axis.positions, *axis.alleles)}
        self.known = {
            *self.declared,
            *levels,
            *vocabulary.NAMES,
            *(vocabulary.CELL_NAMES if spec.space else ()),
        }

    def check(self, root: s.Syntax | None) -> None:
        everything = list(s.walk(root))
        own = self._own_names(root, everything)
        special = self._special_calls(root, everything)
        ends = [getattr(root, part, None) for part in ("source", "target", "via")]
        for syntax in everything:
            # A level or a built-in name is no stage or coupling.
            known = (self.declared, RESERVED) if syntax in ends else (self.known, own)
            if isinstance(syntax, s.Name) and not any(syntax.name in names for names in known):
                self._unknown_name(syntax, root)
            elif isinstance(syntax, s.Call):
                self._check_call(syntax, special.get(syntax))

    def _own_names(self, root: s.Syntax | None, everything: list[s.Syntax]) -> set[str]:
        indices = [item for syntax in everything if isinstance(syntax, s.Name) for item in syntax.items]
        own = {name.name for name in s.names_in(*indices) if is_letter(name.name)} | RESERVED
        if isinstance(root, s.Definition) and root.kind == "function":
            own |= {name.name for name in s.names_in(*root.items)}
        elif isinstance(root, s.Definition) and self._is_coupling(root):
            own |= {*vocabulary.COUPLING_NAMES}
        elif isinstance(root, s.SpaceDeclaration) and root.edges:
            own.add(root.edges.name)
        return own

    def _is_coupling(self, definition: s.Definition) -> bool:
        return self.spec.kind_of(definition.name) == "coupling"

    def _special_calls(
        self, root: s.Syntax | None, everything: list[s.Syntax]
    ) -> dict[s.Call, tuple[str, list[str]]]:
        """Calls that name something other than a function, with what they may name."""
        special = {
            syntax.distribution: ("distribution", list(vocabulary.DISTRIBUTIONS))
            for syntax in everything
            if isinstance(syntax, s.Draw)
        }
        if isinstance(root, s.Arrow):
            loci = [name for name, axis in self.spec.axes.items() if axis.kind == "locus"]
            special |= dict.fromkeys(root.inheriting, ("locus", loci))
        elif isinstance(root, s.Definition) and self._is_coupling(root) and isinstance(root.value, s.Call):
            special[root.value] = ("kind of coupling", list(vocabulary.COUPLINGS))
        return special

    def _unknown_name(self, name: s.Name, root: s.Syntax | None) -> None:
        if name.name in self.excused:
            return
        kind, known = "parameter", self.known
        if isinstance(root, s.Arrow) and name in (root.source, root.target):
            kind, known = "stage", {*(stage.name for stage in self.spec.of_kind("stage")), s.DEAD, s.OUTSIDE}
        elif isinstance(root, s.Definition) and root.kind != "change" and name in s.names_in(*root.items):
            kind, known = "dimension", set(self.spec.axes)
        elif isinstance(root, s.Arrow) and name in s.names_in(*root.source.items, *root.target.items):
            kind = "dimension"
        elif isinstance(root, s.Arrow) and name is root.via:
            kind = "coupling"
        mend = f"Declare it: {kind} {name.name}{'' if kind == 'stage' else ' = …'}"
        if name.name in vocabulary.CELL_NAMES:
            mend = "It has a meaning only in a model with a 'space' line."
        elif name.name == "e":
            mend = "For the constant, write exp(x) in place of e^x. Otherwise declare it: parameter e = …"
        elif match := closest(name.name, {*known, *([s.REST] if isinstance(root, s.Arrow) else [])}):
            mend = f"Did you mean '{match}'?"
        elif len(name.name) == 2 and all(letter in self.declared for letter in name.name):
            mend = f"To multiply, write {name.name[0]} * {name.name[1]}."
        self.findings.add("E201", f"'{name.name}' is not declared.", name.span, mend)

    def _check_call(self, call: s.Call, special: tuple[str, list[str]] | None) -> None:
        own = [definition.name for definition in self.spec.of_kind("function", "coupling")]
        what, known = special or ("function", [*own, *vocabulary.FUNCTIONS])
        if (
            call.name in known
            or call.name in self.excused
            or (not special and call.name in vocabulary.forms())
        ):
            return
        if not special and call.name in self.declared:
            message = f"A sign is missing: '{call.name}' is not a function."
            mend = f"To multiply, write {call.name} * (…). To choose a level, write {call.name}[…]."
            self.findings.add("E105", message, call.span, mend)
            return
        if not special and call.name in vocabulary.DISTRIBUTIONS:
            mend = f"Give the draw a name, on its own line: random x ~ {call.name}(…)"
        elif call.name == "round":
            mend = "Write floor(x + 0.5) for the nearest whole number, or round_at_random(x)."
        elif call.name.lower() in ("if", "ifelse"):
            mend = "Write: if … then … else …"
        elif (spelling := vocabulary.OTHER_SPELLINGS.get(call.name.lower())) in known:
            mend = f"Did you mean '{spelling}'?"
        elif special:
            mend = suggest(
                call.name, known, f"Choose from {listed(known, last='or')}." if known else "Declare it."
            )
        else:
            mend = suggest(
                call.name, [*known, *vocabulary.forms()], f"Declare it: function {call.name}(x) = …"
            )
        self.findings.add("E201", f"There is no {what} '{call.name}'.", call.span, mend)

    def check_scenario_names(self, names: Collection[s.Name]) -> None:
        for name in names:
            if name.name not in self.spec.scenarios and name.name not in self.excused:
                mend = suggest(name.name, self.spec.scenarios, f"Declare it: scenario {name.name}:")
                self.findings.add("E201", f"There is no scenario '{name.name}'.", name.span, mend)

    def check_scenario(self, scenario: s.Scenario) -> None:
        self.check_scenario_names(scenario.bases)
        for statement in scenario.body:
            if isinstance(statement, s.Definition) and statement.kind in (
                "change",
                "schedule",
                "random",
                "coupling",
            ):
                self.check_change(statement)
            elif isinstance(statement, s.FieldsDeclaration) or (
                isinstance(statement, s.SpaceDeclaration) and statement.kind != "patches"
            ):
                self.check(statement)
            elif not (isinstance(statement, s.Setting) and statement.name == "run"):
                mend = "A scenario holds lines such as 'c = 0.9'. Start other statements at the left margin."
                self.findings.add(
                    "E110", "This statement cannot stand inside a scenario.", statement.span, mend
                )

    def check_change(self, change: s.Definition) -> None:
        kind = self.spec.kind_of(change.name)
        if kind is None and change.name not in self.excused:
            changeable = [name for name in self.declared if self.spec.kind_of(name) in _CHANGEABLE]
            mend = suggest(change.name, changeable, f"Declare it first: parameter {change.name} = …")
            self.findings.add("E201", f"'{change.name}' is not declared.", change.span, mend)
        elif kind is not None and kind not in _CHANGEABLE:
            message = f"'{change.name}' is a {kind}, which cannot be changed."
            self.findings.add(
                "E204", message, change.span, "Change a parameter, start value, formula or schedule."
            )
        self.check(change)


def _uses(spec: Spec, definition: s.Definition) -> Iterator[str]:
    """The formulas that a definition reads, once for each time."""
    own = {name.name for name in s.names_in(*definition.items)} if definition.kind == "function" else set()
    layer: s.Definition | None = definition
    while layer is not None:
        everything = list(s.walk(layer.value, layer.where))
        # A level or an index letter may share its spelling with a formula.
        keys = [key for entry in everything if isinstance(entry, s.Entry) for key in entry.keys]
        indices = [item for name in everything if isinstance(name, s.Name) for item in name.items]
        labels = {name for name in s.names_in(*keys, *indices) if spec.kind_of(name.name) != "factor"}
        for syntax in everything:
            if not isinstance(syntax, s.Name | s.Call) or syntax.name in own or syntax in labels:
                continue
            used = spec.definitions.get(syntax.name)
            if used is None or used.kind not in _FORMULAS or (layer.previous and used is definition):
                continue
            if isinstance(syntax, s.Call) == (used.kind in ("function", "coupling")):
                is_level = any(syntax.name in (*axis.positions, *axis.alleles) for axis in spec.axes.values())
                yield from () if is_level else (syntax.name,)
        layer = layer.previous


def check_circles(spec: Spec, findings: Findings) -> None:
    uses = {definition.name: list(_uses(spec, definition)) for definition in spec.of_kind(*_FORMULAS)}
    sizes: dict[str, int] = {}
    for start in uses:
        path = {start: iter(uses[start])} if start not in sizes else {}
        while path:
            name = next(reversed(path))
            following = next(path[name], None)
            if following is None:
                del path[name]
                sizes[name] = _written_out_size(spec.definitions[name], uses[name], sizes, findings)
            elif following in path:
                _report_circle(spec, list(path)[list(path).index(following) :], findings)
            elif following not in sizes:
                path[following] = iter(uses[following])


def _written_out_size(
    definition: s.Definition, uses: list[str], sizes: dict[str, int], findings: Findings
) -> int:
    if definition.kind != "function":
        return 0
    size = sum(1 for _ in s.walk(definition.value)) + sum(sizes.get(name, 0) for name in uses)
    if size > limits.FUNCTION_SIZE:
        with findings.catching():
            what = "terms in a function when written out"
            raise too_large(what, limits.FUNCTION_SIZE, definition.span, "Name parts with 'let'.")
    return size


def _report_circle(spec: Spec, circle: list[str], findings: Findings) -> None:
    message = f"'{circle[0]}' is defined by itself."
    if len(circle) > 1:
        shown = circle if len(circle) < 10 else [*circle[:9], "…"]
        message = f"These formulas refer to each other in a circle: {' → '.join([*shown, circle[0]])}."
    mend = "Give one of them a value that does not need the others. For last step's value, use a 'state'."
    findings.add("E203", message, spec.definitions[circle[0]].span, mend)


def warn_of_unused(spec: Spec, findings: Findings) -> None:
    roots = [*spec.definitions.values(), *spec.phases, *spec.scenarios.values(), spec.space, spec.fields]
    used = {name.name for name in s.names_in(*roots)}
    for parameter in spec.of_kind("parameter"):
        if parameter.name not in used:
            message = f"The parameter '{parameter.name}' is never used."
            findings.add("W304", message, parameter.span, "Use it in a rate or formula, or remove it.")
