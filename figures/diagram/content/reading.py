"""From a model to the stages and links that a diagram shows. The links are the compiler's own flows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ....dsl.diagnostics import fault, listed, suggest
from ....dsl.evaluate import evaluate
from ....dsl.nodes import Node, in_order
from ....dsl.program import ROUNDING, Flow, Program, Stock
from ....dsl.spec import PATCH, Spec
from ....dsl.syntax import tree as s
from ..choices import Choices
from .elements import Band, Content, Levels, Link, Stage, Term
from .reach import STOCKS, Reach

_FEW_CLASSES = 14
_FEW_LADDERS = 2
_FEW_TURNS = 10


def taking_turns(spec: Spec) -> list[tuple[str, list[s.Phase]]]:
    """Each run of several phases that repeat over one dimension, and so alternate, with that dimension."""
    runs = ((axis, list(run)) for axis, run in groupby(spec.phases, lambda own: own.each and own.each.name))
    return [(axis, run) for axis, run in runs if axis and len(run) > 1]


def expanded_axes(program: Program, reach: Reach, choices: Choices) -> set[str]:
    spec = program.spec
    used = [axis for stage in spec.of_kind("stage") for axis in reach.dimensions(stage.name)]
    known = list(dict.fromkeys([*used, *(phase.each.name for phase in spec.phases if phase.each)]))
    for name in (*choices.expand, *choices.collapse):
        if name not in (*known, "all"):
            mend = f"Choose from {listed([*known, 'all'], last='or')}." if known else "Its stages have none."
            message = f"No stage or phase of this model has a dimension '{name}'."
            raise fault("E605", message, None, suggest(str(name), known, mend))
    if both := sorted(set(choices.expand) & set(choices.collapse)):
        raise fault("E605", f"'{both[0]}' cannot be both expanded and collapsed.", None, "Choose one.")
    chosen = set(known) if "all" in choices.expand else _telling_axes(program, used, choices.view)
    return set(choices.expand) - {"all"} | (
        set() if "all" in choices.collapse else chosen - set(choices.collapse)
    )


def _telling_axes(program: Program, used: Sequence[str], view: str) -> set[str]:
    """The dimensions that are themselves the life cycle, such as age, and so are expanded unasked."""
    spec = program.spec
    if view == "table" and len(spec.phases) > 1:
        # A table runs in the order of time, so phases that alternate are written out if they are few.
        return {
            axis for axis, _ in taking_turns(spec) if axis not in used and len(program.phases) <= _FEW_TURNS
        }
    arrows = [arrow for phase in spec.phases for arrow in phase.arrows]
    steps = [item for arrow in arrows for item in arrow.target.items if isinstance(item, s.Marked)]
    ladders = {name.name for step in steps if step.mark in ("next", "previous") for name in s.names_in(step)}
    dimensions = {axis for axis in used if spec.axes[axis].kind == "dimension"}
    classes = sum(not stock.is_memory for stock in program.stocks)
    if len(spec.of_kind("stage")) == 1 and classes <= _FEW_CLASSES:
        return dimensions
    ladders &= dimensions
    return ladders if len(ladders) == 1 and sum(map(used.count, ladders)) <= _FEW_LADDERS else set()


def read(program: Program, reach: Reach, choices: Choices) -> Content:
    return _Reader(program, reach, choices).content()


class _Reader:
    def __init__(self, program: Program, reach: Reach, choices: Choices) -> None:
        self.program, self.reach, self.spec = program, reach, program.spec
        self.is_table = choices.view == "table"
        self.expanded = expanded_axes(program, reach, choices)
        self.changed = reach.changed() if choices.highlight else ()
        self.stages: dict[tuple[str, ...], Stage] = {}
        self.drawn = {stock.label: self._stage(stock) for stock in program.stocks if not stock.is_memory}
        self.classes: dict[str, list[str]] = {}
        for label, stage in self.drawn.items():
            self.classes.setdefault(stage.name, []).append(label)
        self.memory: dict[str, Stage] = {}

    def content(self) -> Content:
        bands = list(self._bands())
        links = [link for band in bands for link in self._links(band)]
        for link in links:
            if link.terms[0].formula is not None:
                self._describe(link)
        if self.is_table:
            links += self._memory_links(bands)
        stages = [*self.stages.values(), *self.memory.values()]
        return Content(self.program, stages, bands, links, self.drawn, self.changed, remarks=self._on_turns())

    def _on_turns(self) -> list[str]:
        return [
            f"For each {axis.replace('_', ' ')} in turn: "
            + ", then ".join(own.label or own.name.replace("_", " ") or "a phase" for own in run)
            + "."
            for axis, run in taking_turns(self.spec)
            if axis not in self.expanded
        ]

    def _stage(self, stock: Stock) -> Stage:
        axes = self.reach.dimensions(stock.name)
        levels = {
            axis: level for axis, level in zip(axes, stock.levels, strict=True) if axis in self.expanded
        }
        key = (stock.name, *levels.values())
        if key not in self.stages:
            definition = self.spec.definitions[stock.name]
            collapsed = tuple(
                axis for axis in self.reach.axes(stock.name) if axis in (*axes, PATCH) and axis not in levels
            )
            self.stages[key] = Stage(stock.name, _title(definition), _line(definition), levels, collapsed)
        return self.stages[key]

    def _bands(self) -> Iterator[Band]:
        steps, found = self.program.phases, []
        for phase in self.spec.phases:
            own = [at for at, step in enumerate(steps) if step.phase is phase]
            turns: list[tuple[list[int], Levels]] = [(own, {})]
            if phase.each and (axis := phase.each.name) in self.expanded:
                turns = [
                    ([at], {axis: level}) for at, level in zip(own, self.spec.axes[axis].levels, strict=True)
                ]
            found += [(places, phase, turn) for places, turn in turns]
        found.sort(key=lambda band: band[0])
        for number, (places, phase, turn) in enumerate(found, 1):
            # Where phases alternate, what one leaves in any turn is there for the next.
            is_within = number < len(found) and found[number][0][0] < places[-1]
            before = self._occupied([steps[places[0]].before])
            after = self._occupied([steps[at].after for at in (places if is_within else places[-1:])])
            yield Band(number, phase, places, turn, before, after, self.reach.management([phase.when]))

    def _occupied(self, moments: Sequence[Mapping[str, Node]]) -> set[Stage]:
        return {
            stage for label, stage in self.drawn.items() if any(not own[label].equals(0) for own in moments)
        }

    def _links(self, band: Band) -> list[Link]:
        links: dict[tuple[object, ...], Link] = {}
        terms: dict[tuple[Link, s.Arrow], Term] = {}
        for at in band.steps:
            for flow in self.program.phases[at].flows:
                arrow, source, target = flow.arrow, self.drawn.get(flow.source), self.drawn.get(flow.target)
                is_one_of_many = band.turn or (source and source.levels) or (target and target.levels)
                if is_one_of_many and flow.rate.equals(0):
                    continue
                kind = "reproduction" if arrow.is_reproduction else "transition"
                kind = "inflow" if source is None else "loss" if target is None else kind
                key = (
                    source,
                    target or arrow.target.name,
                    kind,
                    arrow.via and arrow.via.name,
                    *self._route(arrow),
                )
                if key not in links:
                    links[key] = Link(band, kind, source, target)
                if (link := links[key], arrow) not in terms:
                    start = {**band.turn, **(source.levels if source else {})}
                    terms[link, arrow] = Term(arrow, arrow.rate, start, target.levels if target else {})
                    link.terms.append(terms[link, arrow])
                terms[link, arrow].flows.append((at, flow))
        for link in links.values():
            link.terms.sort(key=lambda term: term.statement.span.line)
        found = sorted(links.values(), key=lambda link: link.line)
        return [*found, *(self._unstated_deaths(band, found) if self.is_table else ()), *self._removals(band)]

    def _route(self, arrow: s.Arrow) -> Iterator[tuple[str, ...]]:
        """Arrows between different classes of a collapsed stage must not be added up."""
        for end in (arrow.source, arrow.target):
            is_collapsed = any(axis not in self.expanded for axis in self.reach.axes(end.name))
            yield tuple(item.span.text for item in end.items if is_collapsed)

    def _unstated_deaths(self, band: Band, links: Sequence[Link]) -> Iterator[Link]:
        """A loss for each stage whose transitions can add up to less than 1."""
        fates: dict[tuple[int, str], list[Node]] = {}
        examples: dict[str, Flow] = {}
        for link in links:
            for term in link.terms if link.kind in ("transition", "loss") else ():
                for at, flow in term.flows:
                    fates.setdefault((at, flow.source), []).append(flow.share)
                    examples[flow.source] = flow
        stated = {link.source for link in links if link.kind == "loss" and not link.emigrates}
        rates = [rate for own in fates.values() for rate in own]
        values = dict(zip(rates, _trial_values(rates, self.program), strict=True))
        losing = {
            self.drawn[label]
            for (_, label), own in fates.items()
            if np.any(sum(values[rate] for rate in own) < 1 - ROUNDING)
        }
        flowing = {label for _, label in fates}
        for arrow in band.phase.arrows:
            if not arrow.is_reproduction:
                own = self._named(arrow.source)
                losing |= {self.drawn[label] for label in own if label not in flowing}
        lost = {stage: Term(band.phase, None, band.turn, {}) for stage in losing - stated}
        for (at, label), shares in fates.items():
            if self.drawn[label] in lost:
                left = 1 - self.program.graph.total(shares)
                lost[self.drawn[label]].flows.append((at, replace(examples[label], target=s.DEAD, rate=left)))
        for stage in self.stages.values():
            if stage in lost:
                yield Link(band, "loss", stage, None, [lost[stage]])

    def _named(self, end: s.Name) -> list[str]:
        """The classes at the end of an arrow, as far as it names them by level or by range."""
        labels = self.classes.get(end.name, [])
        for position, name in enumerate(self.reach.dimensions(end.name) if end.items else ()):
            axis, chosen = self.spec.axes[name], set[int]()
            for item in end.items:
                inner = item.value if isinstance(item, s.Marked) else item
                ends = (inner.low, inner.high) if isinstance(inner, s.Range) else (inner, inner)
                low, high = (axis.positions.get(each.span.text) for each in ends)
                if low is not None and high is not None and getattr(item, "axis", None) in (None, name):
                    chosen.update(range(low, high + 1))
            if chosen:
                stocks = {stock.label: stock for stock in self.program.stocks}
                labels = [own for own in labels if axis.positions[stocks[own].levels[position]] in chosen]
        return labels

    def _removals(self, band: Band) -> Iterator[Link]:
        for statement in band.phase.body:
            if isinstance(statement, s.Remove):
                for stage in dict.fromkeys(self.drawn[label] for label in self._named(statement.source)):
                    term = Term(statement, statement.amount, {**band.turn, **stage.levels}, {})
                    yield Link(band, "removal", stage, None, [term])

    def _describe(self, link: Link) -> None:
        spec = self.spec
        formulas = [term.formula for term in link.terms]
        formulas += link.weights
        formulas += [part for arrow in link.arrows for part in (arrow.share, arrow.via, *arrow.inheriting)]
        link.managed = self.reach.management(formulas)
        if self.changed:
            levels = {**link.terms[0].target, **link.terms[0].source}
            link.lit = any(
                name in self.changed
                and spec.kind_of(name) not in STOCKS
                and self.reach.is_changed_at(name, levels)
                for name in self.reach.through([*formulas, link.band.phase.when, *self._others(link)])
            )
        if self.is_table:
            link.reads = self._read_by(
                link, [term.formula for term in link.terms] + [a.share for a in link.arrows] + link.weights
            )
        elif link.kind == "inflow":
            link.reads = self._feeding(link)

    def _feeding(self, link: Link) -> list[Stage]:
        """The stages that set the size of an inflow: in this phase, an earlier one, or through a state."""
        flows = [flow for term in link.terms for flow in term.flows]
        names = self.reach.through(term.formula for term in link.terms)
        labels = [label for name in names for label in self.classes.get(name, ())]
        steps = self.program.phases[: flows[-1][0] + 1]
        stocks = {step.before[label] for step in steps for label in labels}
        met = set(rates := [flow.rate for _, flow in flows])
        met |= {argument for node in in_order(rates, stocks.__contains__) for argument in node.args}
        met = {node for node in met if node.op != "const"}
        labels = [label for label in labels if any(step.before[label] in met for step in steps)]
        settings = [line for phase in self.spec.phases for line in phase.body if isinstance(line, s.Assign)]
        while reached := [line for line in settings if line.target.name in names]:
            settings = [line for line in settings if line not in reached]
            names = self.reach.through(line.value for line in reached)
            labels += [label for name in names for label in self.classes.get(name, ())]
        return list(dict.fromkeys(self.drawn[label] for label in labels))

    def _others(self, link: Link) -> list[s.Expr | None]:
        """The rates that `rest` stands on."""
        if not any(name.name == s.REST for arrow in link.arrows for name in s.names_in(arrow.rate)):
            return []
        source = link.arrows[0].source.name
        return [a.rate for a in link.band.phase.arrows if a.source.name == source and not a.is_reproduction]

    def _read_by(self, link: Link, formulas: Sequence[s.Expr | None]) -> list[Stage]:
        spec, position = self.spec, self.spec.phases.index(link.band.phase)
        earlier = [
            name for name, home in spec.homes.items() if home < position and self._follows_stocks(name)
        ]
        names = self.reach.through(formulas, earlier)
        labels = [label for name in names for label in self.classes.get(name, ())]
        flows = [flow for term in link.terms for flow in term.flows]
        if flows and any(self.drawn[label].levels for label in labels):
            before = self.program.phases[flows[0][0]].before
            stocks = {before[label] for label in labels}
            rates = in_order([flow.rate for _, flow in flows], stocks.__contains__)
            met = {argument for node in rates for argument in node.args} | {flow.rate for _, flow in flows}
            labels = [label for label in labels if before[label] in met]
        kept = [name for name in names if name in earlier or spec.kind_of(name) == "state"]
        return [*dict.fromkeys(self.drawn[label] for label in labels), *map(self._remembered, kept)]

    def _follows_stocks(self, name: str) -> bool:
        return any(
            self.spec.kind_of(own) in STOCKS for own in self.reach.through([self.spec.definitions[name]])
        )

    def _remembered(self, name: str) -> Stage:
        if name not in self.memory:
            definition = self.spec.definitions[name]
            self.memory[name] = Stage(name, _title(definition), _line(definition), kind="memory")
        return self.memory[name]

    def _memory_links(self, bands: Sequence[Band]) -> list[Link]:
        """Where each remembered value comes from. These may read more of them."""
        links, done = [], set[str]()
        while waiting := [stage for name, stage in self.memory.items() if name not in done]:
            done.add((stage := waiting[0]).name)
            for band in bands:
                for line in band.phase.body:
                    name = line.target.name if isinstance(line, s.Assign) else getattr(line, "name", None)
                    if name == stage.name and isinstance(line, s.Assign | s.Definition):
                        links.append(Link(band, "set", None, stage, [Term(line, line.value, band.turn, {})]))
                        self._describe(links[-1])
        return links


def _title(definition: s.Definition) -> str:
    return (definition.label or "").strip() or definition.name.replace("_", " ").strip() or definition.name


def _line(definition: s.Definition) -> int:
    while definition.previous:
        definition = definition.previous
    return definition.span.line


def _trial_values(nodes: Sequence[Node], program: Program) -> list[Any]:
    """The nodes at a few states and steps, with any level chosen, to tell what can happen."""
    steps = np.arange(1, 25)
    random = np.random.default_rng(0)

    def other(node: Node, args: list[Any]) -> Any:
        if node.op == "shares":
            return steps % (len(args) - 1)
        return args[0] if args else random.uniform(0.05, 0.95, len(steps))

    state = dict.fromkeys((stock.label for stock in program.stocks), np.geomspace(0.01, 1e4, len(steps)))
    return evaluate(nodes, program.values, state, steps, other)
