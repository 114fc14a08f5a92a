"""Density dependence: the stages and remembered values whose numbers a link's rate reads."""

from __future__ import annotations

import numpy as np

from ....dsl.ir import written
from ....dsl.ir.program import Assignment, PhaseStep, Program
from .classes_read import ClassReader, Needed, parts_of
from .dependence import mark_dependence
from .elements import Content, Link, Mask, RateTerm, Stage, amounts_in
from .names import names_read

_ALL = np.array(True)


def add_feeding(content: Content) -> None:
    """Gives each inflow the stages that set its size: in its phase, an earlier one, or through a state."""
    program, reader = content.program, _stock_reader(content.program)
    for link in (link for link in content.links if link.kind == "inflow"):
        classes = reader.classes_read(_needed_by(link))
        settings = [own for step in program.phases for own in step.assignments]
        while reached := [own for own in settings if own.target.name in classes]:
            settings = [own for own in settings if own not in reached]
            for name, mask in reader.classes_read([(own.value, (), _ALL) for own in reached]).items():
                classes[name] = mask | classes.get(name, False)
        link.reads = _stages(content, classes)


def add_density_links(content: Content) -> None:
    """Gives each link the stages that it reads, and adds a box and a source for each remembered value."""
    program, reader = content.program, _stock_reader(content.program)
    homes, memory = program.spec.homes, dict[str, Stage]()
    following = [
        name
        for name in homes
        if name in program.definitions and reader.reads_any(program.definitions[name].formula)
    ]
    for link in (links := content.links):
        earlier = {name for name in following if homes[name] < link.band.phase.position}
        needed = _needed_by(link)
        link.reads = _stages(content, reader.classes_read(needed, earlier))
        for name in names_read(program, (node for node, _, _ in needed), earlier.__contains__):
            if name in earlier or program.spec.kind_of(name) == "state":
                if name not in memory:
                    memory[name] = Stage.declared(program, name, kind="memory")
                    # These may read more remembered values, so the loop comes to them too.
                    links += _setting_links(content, memory[name])
                link.reads.append(memory[name])
    content.stages += memory.values()


def _setting_links(content: Content, memory: Stage) -> list[Link]:
    """A link for each statement that gives a remembered value its number."""
    links = []
    for band in content.bands:
        for turns in zip(*(_settings(step, memory.name) for step in band.steps.values()), strict=True):
            first = turns[0]
            span = first.span if isinstance(first, written.Named) else content.program.sites[first.site].span
            links.append(Link(band, "set", None, memory, [RateTerm(span, band.turn, {}, list(turns))]))
    mark_dependence(content, links)
    return links


def _settings(step: PhaseStep, name: str) -> list[written.Named | Assignment]:
    formulas = (named for named in step.definitions if named.name == name)
    return [*formulas, *(own for own in step.assignments if own.target.name == name)]


def _stages(content: Content, classes: dict[str, Mask]) -> list[Stage]:
    stages = (content.stages_of(name, mask) for name, mask in classes.items() if name in content.drawn)
    return content.shown(stage for own in stages for stage in own)


def _needed_by(link: Link) -> list[Needed]:
    formulas = [node for term in link.terms for own in term.statements for node in amounts_in(own)]
    return [(node, *part) for part in parts_of(link) for node in formulas]


def _stock_reader(program: Program) -> ClassReader:
    return ClassReader(program, [stock.name for stock in program.stocks])
