"""Applies scenarios and single changes to a Spec."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from types import MappingProxyType

from ..diagnostics import Findings, fault, listed, suggest
from ..spec import Spec
from ..syntax import tree as s
from ..syntax.reader import read_formula, read_fragment
from .declarations import check_run_word, run_length
from .names import check_changes, check_circles

# A number, a list of them, or text in the language: '90%', '0.3 {m^2}', 'wheat, legume'.
Changes = Mapping[str, object]


def configure(spec: Spec, scenarios: Sequence[str] = (), changes: Changes | None = None) -> Spec:
    """The model with these scenarios in turn, and then these changes."""
    names = [scenarios] if isinstance(scenarios, str) else list(scenarios)
    if not isinstance(changes or {}, Mapping):
        raise fault("E605", "'set' takes a dictionary.", None, "Write set={'c': 0.9}.")
    texts = tuple((name, _as_text(name, value)) for name, value in (changes or {}).items())
    return _configured(spec, tuple(names), texts) if names or texts else spec


@lru_cache(maxsize=64)
def _configured(spec: Spec, names: tuple[str, ...], texts: tuple[tuple[str, str], ...]) -> Spec:
    """The same object for the same request, so that its program and compiled step are used again."""
    for name in _with_bases(spec, names):
        spec = with_statements(spec, spec.scenarios[name].body)
    parsed = [_read_change(name, text) for name, text in texts]
    findings = Findings()
    check_changes(spec, parsed, findings)
    findings.raise_errors()
    return replace(
        with_statements(spec, parsed), applied=(*spec.applied, *names), changes=(*spec.changes, *texts)
    )


def with_summaries(spec: Spec, formulas: Mapping[str, str | s.Expr]) -> Spec:
    """The model with more summaries. A stage or output named alone stands for its last value."""
    added = {}
    for name, formula in formulas.items():
        value = read_formula(formula, "--output") if isinstance(formula, str) else formula
        if name not in spec.definitions or spec.definitions[name].kind != "summary":
            added[name] = s.Definition(value.span, "summary", name, value=value)
    if taken := [name for name in added if spec.kind_of(name)]:
        raise ValueError(f"a summary cannot take the declared name {taken[0]!r}")
    findings = Findings()
    check_changes(spec, list(added.values()), findings)
    findings.raise_errors()
    return replace(spec, definitions=MappingProxyType({**spec.definitions, **added}))


def _with_bases(spec: Spec, names: Sequence[str]) -> list[str]:
    """Each scenario after those that it builds on. A shared base applies once, so nothing is scaled twice."""
    order: list[str] = []

    def visit(name: str, path: tuple[str, ...]) -> Iterator[str]:
        if name not in spec.scenarios:
            known = (
                f"Choose from {listed(spec.scenarios, last='or')}." if spec.scenarios else "It declares none."
            )
            raise fault(
                "E605", f"This model has no scenario '{name}'.", None, suggest(name, spec.scenarios, known)
            )
        scenario = spec.scenarios[name]
        if name in path or len(path) > 200:
            message = f"The scenario '{name}' builds on itself."
            raise fault("E203", message, scenario.span, "Remove one link of the circle.")
        for base in scenario.bases:
            if base.name not in order:
                yield from visit(base.name, (*path, name))
        yield name

    for name in names:
        for found in visit(name, ()):
            if found in order:
                order.remove(found)
            order.append(found)
    return order


def with_statements(spec: Spec, statements: Sequence[s.Statement]) -> Spec:
    if not statements:
        return spec
    definitions = dict(spec.definitions)
    for statement in statements:
        if isinstance(statement, s.Definition):
            definitions[statement.name] = _changed(definitions.get(statement.name), statement)
            spec = replace(spec, changed=(*spec.changed, (statement.name, statement.span)))
        elif isinstance(statement, s.SpaceDeclaration):
            spec = replace(spec, space=statement)
        elif isinstance(statement, s.FieldsDeclaration):
            spec = replace(spec, fields=statement)
        elif isinstance(statement, s.Setting):
            check_run_word(statement, spec.step)
            name, count = run_length(statement)
            spec = replace(spec, steps=count) if name == "steps" else replace(spec, replicates=count)
    spec = replace(spec, definitions=MappingProxyType(definitions))
    findings = Findings()
    check_circles(spec, findings)
    findings.raise_errors()
    return spec


def _changed(old: s.Definition | None, change: s.Definition) -> s.Definition:
    assert change.value is not None
    value = s.Quantity(change.value.span, change.value, change.unit) if change.unit else change.value
    if old is None or old.kind == "schedule":
        return s.Definition(change.span, "schedule", change.name, change.items, value, previous=old)
    if old.kind == "coupling":
        return replace(old, span=change.span, value=value, where=change.where or old.where)
    return replace(old, span=change.span, value=value, previous=old, only=change.items)


def _read_change(name: str, text: str) -> s.Definition:
    change = read_fragment(f"{name} {text}" if text.lstrip().startswith("~") else f"{name} = {text}", "--set")
    if not isinstance(change, s.Definition) or change.kind != "change":
        raise fault(
            "E605", f"'{name}' is not a name that can be set.", None, "Write name=value, as in c=0.9."
        )
    return change


def _as_text(name: str, value: object) -> str:
    if isinstance(value, str):
        return value
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return f"[{', '.join(f'{level}: {_as_text(name, item)}' for level, item in value.items())}]"
    if isinstance(value, Sequence):
        return f"[{', '.join(_as_text(name, item) for item in value)}]"
    if isinstance(value, Real) and abs(value) < 1e308:  # type: ignore[operator]
        return repr(float(value))
    raise fault(
        "E605", f"'{name}' cannot be set to {value!r}.", None, "Give a finite number, a list or text."
    )
