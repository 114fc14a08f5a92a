"""Writes a Program as a readable Python module that needs only NumPy."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...dsl.ir.evaluator import parameter_array
from ...dsl.ir.nodes import OFFSET, TIME, Code, Node, in_order
from ...dsl.ir.program import Program
from .embedding import helpers
from .emitter import Emitter, Known, Place, dictionary, function
from .landscape import coupling_source, space_lines
from .naming import comment
from .step import Output, Step, first_report_of, step_of
from .tuning.in_place import in_place_lines
from .tuning.years import tuned

_HEADER = '''"""A Lifestage model as NumPy code.

`run(steps)` gives every stage and output at each step. For more control, `build` gives the functions
`start()`, `report(state)` and `step(state, t)`. Values are floats, or arrays with the axes (parameter sets,
replicates, cells). In those functions, a name with dimensions is one array, with an axis for each of them
first. Checks that the values in PARAMETERS could never trip are left out.{landscape}
"""

from __future__ import annotations
'''
_OF_LANDSCAPES = """

This is a landscape, so its step is tuned: each class has its own array, each year of the rotation has its own
function, chains of constant rates are multiplied out beforehand, and a step overwrites the arrays of the
state that it is given."""
_RUN = '''def run(steps={steps}, parameters=PARAMETERS, replicates=1, seed=0):
    """A list with a dictionary of each class of the stages and outputs, for each step, from step 0."""
    if unknown := set(parameters) - set(PARAMETERS):
        raise KeyError(f"not in PARAMETERS: {{sorted(unknown)}}")
    with np.errstate(all="ignore"):
        start, report, step = build({{**PARAMETERS, **parameters}}, {chance})
        state = start()
        outputs, history = report(state), []
        for t in range(steps + 1):
            state, outputs = step(state, t) if t else (state, outputs)
            history.append({copy})
    return history
'''


@dataclass(frozen=True)
class Module:
    source: str
    # Each place that a fault can name, by its text.
    places: Mapping[str, Place]


def write_module(program: Program, probes: Sequence[Node] | None = None, steps: int = 20) -> Module:
    """With `probes`, nothing is checked, and a step's outputs are those nodes, by position."""
    return _Writer(program, probes).module(steps)


class _Writer:
    def __init__(self, program: Program, probes: Sequence[Node] | None) -> None:
        self.program, self.step, self.first = program, step_of(program), first_report_of(program)
        self.early_guards = [
            guard for guard in program.guards if guard not in self.step.guards and probes is None
        ]
        if probes is not None:
            self.step = replace(
                self.step, outputs={str(at): Output(node) for at, node in enumerate(probes)}, guards=()
            )
            self.first = Step({}, {})
        self.tuned = tuned(program, self.step) if probes is None else None
        shaping = program.structural - program.options.varied
        self.built_in = {item.node for item in program.parameters.values() if item.label in shaping}
        self.built_in -= {item.node for item in program.parameters.values() if item.label not in shaping}
        self.built_in |= self.tuned.built_in if self.tuned else set()
        steps = self.tuned.years if self.tuned else [self.step]
        self.roots = [root for step in (*steps, self.first) for root in step.roots]
        self.starts = [program.graph.spread(stock.start, stock.indices) for stock in program.carried]
        self.roots += self.starts
        self.roots += [node for guard in self.early_guards for node in (guard.test, guard.stock)]
        self.couplings = list(
            dict.fromkeys(node.data for node in in_order(self.roots) if node.op == "couple")
        )
        settings = [node for name in self.couplings for node in program.couplings[name].nodes]
        self.needed = in_order([*self.roots, *settings])
        self.emitter = Emitter(
            program, self.tuned.names if self.tuned else program.names, self.needed, probes is None
        )
        self.hoisted: Known = {}

    def module(self, steps: int) -> Module:
        program = self.program
        body = ["warnings = {} if warnings is None else warnings", *self._setup(), ""]
        body += [*self._start(), *function("report(state)", self._lines(self.first, "return "))]
        body += [*self._steps(), "return start, report, step"]
        chance = f"Chance(seed, replicates, {program.cells})" if program.is_random else "None"
        own = [*function("build(parameters=PARAMETERS, chance=None, warnings=None)", body), ""]
        own.append(_RUN.format(steps=steps, chance=chance, copy=self._copy()))
        imports, embedded = helpers(re.findall(r"\w+(?=\()|(?<=kept\()\w+", "\n".join(own)))
        title = [comment(f"Model: {program.spec.title or program.spec.source.name}")]
        title += [comment(f"Scenarios: {', '.join(program.spec.applied)}")] if program.spec.applied else []
        header = _HEADER.format(landscape=_OF_LANDSCAPES if self.tuned else "")
        parts = [header, *imports, "", *title, *self._parameters(), *self._data(), "", "", *own, "", embedded]
        return Module("\n".join(parts).rstrip() + "\n", self.emitter.places)

    def _copy(self) -> str:
        """The source that copies a step's values into the history."""
        arrays = {part.indices: report.name for report in self.program.reports for part in report.parts}
        if not any(arrays):
            return "{name: value + np.float64(0) for name, value in {**state, **outputs}.items()}"
        entries = [
            f"{report.name!r}: [{', '.join(self.emitter.levels(part.indices))}]"
            for report in self.program.reports
            for part in report.parts
            if part.indices
        ]
        classes = self.emitter.constant("classes", f"{{{', '.join(entries)}}}")
        return f"by_label({{**state, **outputs}}, {classes})"

    def _parameters(self) -> list[str]:
        lines, built_in = [], []
        for label, parameter in self.program.parameters.items():
            definition = self.program.spec.definitions[parameter.name]
            note = " ".join(filter(None, [definition.label, definition.unit and f"{{{definition.unit}}}"]))
            if parameter.node in self.built_in:
                built_in.append(comment(f"  {label} = {parameter.value!r}"))
            else:
                lines.append(f"    {label!r}: {parameter.value!r},{f'  {comment(note)}' if note else ''}")
        if built_in:
            built_in.insert(0, comment("These are built in. To change one, compile again with --set."))
        return ["PARAMETERS = {", *lines, "}", *built_in]

    def _data(self) -> list[str]:
        maps = [f"    {name!r}: {values.tolist()!r}," for name, values in self.program.maps.items()]
        lines = [f"{name} = {source}" for source, name in self.emitter.constants.items()]
        lines += ["MAPS = {", *maps, "}"] if maps else []
        return ["nan, inf = np.nan, np.inf", *lines] if lines else []

    def _setup(self) -> list[str]:
        """Whatever does not change from step to step is worked out here, once."""
        program, emitter, lines = self.program, self.emitter, list[str]()
        for leaf in self.built_in:
            if leaf.axes:
                self.hoisted[leaf] = Code(f"by_level({parameter_array(leaf.data, program.values).tolist()})")
            else:
                self.hoisted[leaf] = Code(f"np.float64({program.values[leaf.data]!r})")
        emitter.emit([node for node in self.needed if node.op == "parameter"], self.hoisted, lines)
        lines += space_lines(program.space) if program.space else []
        for name in self.couplings:
            self._coupling(name, lines)
        kept = {argument for node in self.needed if node.depends & TIME for argument in node.args}.union(
            self.roots
        )
        constants = [node for node in self.needed if node in kept and not node.depends & (TIME | OFFSET)]
        emitter.emit(constants, self.hoisted, lines, assigned=True)
        lines += [emitter.guard(guard, self.hoisted) for guard in self.early_guards]
        return [*lines, "spare = Spare(parameters, chance, lattice.cells)"] if self.tuned else lines

    def _coupling(self, name: str, lines: list[str]) -> None:
        coupling, emitter = self.program.couplings[name], self.emitter
        weight = emitter.namer.new(f"{name} weight")
        emitter.emit(
            [node.plain for node in coupling.nodes if node is not coupling.formula],
            self.hoisted,
            lines,
            assigned=True,
        )
        if coupling.formula is not None:
            inner: list[str] = []
            (code,) = emitter.emit([coupling.formula], dict(self.hoisted), inner)
            lines += function(f"{weight}(distance, dx, dy, ring)", [*inner, f"return {code.text}"])
        source = coupling_source(coupling, lambda node: self.hoisted[node.plain].text, weight)
        lines.append(f"{emitter.couplings[name]} = {source}")

    def _start(self) -> list[str]:
        stocks = self.program.carried
        codes = self.emitter.emit(self.starts, self.hoisted, [])
        values = {
            stock.label: f"spare.filled({code.text})" if self.tuned else _as_array(start, code)
            for stock, start, code in zip(stocks, self.starts, codes, strict=True)
        }
        return function("start()", dictionary("return ", values))

    def _steps(self) -> list[str]:
        if self.tuned is None:
            return function("step(state, t)", self._lines(self.step, "return state, "))
        bodies = [in_place_lines(self.emitter, year, dict(self.hoisted)) for year in self.tuned.years]
        if len(bodies) == 1:
            return function("step(state, t)", bodies[0])
        names = [self.emitter.namer.new(f"year {number + 1}") for number in range(len(bodies))]
        lines = [
            line
            for name, body in zip(names, bodies, strict=True)
            for line in function(f"{name}(state, t)", body)
        ]
        lines += [f"years = [{', '.join(names)}]", ""]
        return [*lines, *function("step(state, t)", [f"return years[(t - 1) % {len(names)}](state, t)"])]

    def _lines(self, step: Step, ending: str) -> list[str]:
        """Phase by phase, each with the checks that are its own."""
        emitter, known, lines = self.emitter, dict(self.hoisted), list[str]()
        needed, waiting = set(in_order(step.roots, known.__contains__)), list(step.guards)
        emitter.emit([stock.node for stock in self.program.carried if stock.node in needed], known, lines)

        def check(latest: float, block: list[str]) -> None:
            for guard in [guard for guard in waiting if guard.test.number <= latest]:
                emitter.emit([guard.test, guard.stock], known, block)
                block.append(emitter.guard(guard, known))
                waiting.remove(guard)

        for phase in self.program.phases if step.state else ():
            block: list[str] = []
            changed = [
                node
                for label, node in phase.after.items()
                if node is not phase.before[label] and node in needed
            ]
            emitter.emit(changed, known, block, assigned=True)
            check(max((node.number for node in phase.after.values()), default=0), block)
            lines += ["", comment(phase.name or "The life cycle"), *block] if block else []
        lines += [""] if step.state else []
        check(float("inf"), lines)
        emitter.emit(step.roots, known, lines)
        codes = dict(zip(step.state, emitter.emit(list(step.state.values()), known, lines), strict=True))
        state = {label: _as_array(step.state[label], code) for label, code in codes.items()}
        lines += dictionary("state = ", state) if state else []
        return [
            *lines,
            *dictionary(
                ending, {label: emitter.output(output, known) for label, output in step.outputs.items()}
            ),
        ]


def _as_array(node: Node, code: Code) -> str:
    """A plain float in the state would raise an exception where NumPy's gives infinity."""
    return f"np.float64({code.text})" if node.op == "const" else code.text
