"""Works out any outputs for any number of parameter sets. Every study is built on this."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ...dsl import limits
from ...dsl.diagnostics import ModelError, fault, too_large
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.nodes import STATE, STEP, in_order, parameter_labels
from ...dsl.ir.program import Program
from ...dsl.queries.declarations import is_scaled
from ...dsl.queries.outputs import AT_EQUILIBRIUM, OF_LIFE_CYCLE, SIMULATED, Output, unit_of, with_outputs
from ...dsl.queries.references import read_class
from ...dsl.spec import Spec
from ...engine.job import Job
from ...engine.recording import Recorded
from ...engine.summaries import steps_needed, summarise
from ..core.dynamics import Dynamics
from ..core.premises import require_usable_means
from ..core.undefined import Undefined
from ..growth.rates import growth_rates
from . import growth_sets, samples
from . import stochastic_program as rare
from .batches import Batch, in_parts, job_for, run_batches
from .equilibrium_sets import Orbits, measure_equilibria
from .measured import Measured
from .outputs import is_condition
from .result import Record
from .runs import Runs
from .sets import MOST_SETS, Screen, Sets, as_numbers, at_values, parameters_named

NOT_REACHED = "the run gives it no value: a step that was never reached, or a share of nothing"
_MOST_NUMBERS_IN_SMALL_STEP = 50_000


def numbers_in_step(program: Program) -> int:
    """How many numbers one cell works out for one set of parameters, counting those that are built once."""
    return sum(node.size for node in program.needed)


class Measurer:
    """Works out a model's outputs for sets of parameter values.

    `starts` names the parameters that will vary, each with a value for it in case it is a formula. Programs
    are kept from one call of `measure` to the next.
    """

    def __init__(
        self, spec: Spec, outputs: Sequence[Output], runs: Runs, starts: Mapping[str, float] | None = None
    ) -> None:
        self.original, self.runs = spec, runs.seeded()
        self.spec, self.labels = as_numbers(spec, starts or {})
        self.varied = frozenset(label for labels in self.labels.values() for label in labels)
        self.outputs = list(outputs)
        self._elastic = {
            output.name: [parameter.label for parameter in parameters_named(self.spec, output.subject)]
            for output in self.of_kind("elasticity")
        }
        if formulas := [name for name, labels in self._elastic.items() if not labels]:
            message = f"The parameter in '{formulas[0]}' is a formula here."
            raise fault("E605", message, None, "Ask for the elasticity to a parameter that it is made of.")

    def of_kind(self, *kinds: str) -> list[Output]:
        return [output for output in self.outputs if output.kind in kinds]

    def _names(self, *kinds: str) -> list[str]:
        return [output.name for output in self.of_kind(*kinds)]

    @cached_property
    def as_given(self) -> Program:
        """The program of the model itself, for its warnings and units."""
        return elaborate(self.original)

    @cached_property
    def program(self) -> Program:
        """The one that is simulated, at the model's own values."""
        return elaborate(with_outputs(self.spec, self.of_kind(*SIMULATED)), self.runs.options(self.varied))

    @cached_property
    def dynamics(self) -> Dynamics:
        """The map from which λ and equilibria come."""
        formulas = [] if self.spec.has_patches else self.of_kind(*AT_EQUILIBRIUM)
        return Dynamics(with_outputs(self.spec, formulas), self.varied)

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.spec, self.varied)

    @property
    def is_large(self) -> bool:
        """Whether a step works on large arrays, such as a kernel over sizes."""
        return numbers_in_step(self.program) > _MOST_NUMBERS_IN_SMALL_STEP

    @property
    def is_costly(self) -> bool:
        """Whether each further set adds noticeably to the time."""
        has_many_runs = self.program.is_random or self.program.cells > 1
        is_slow = (
            self.of_kind("stochastic_growth", "slope", *OF_LIFE_CYCLE)
            or self.varied & self.program.structural
        )
        return bool(self.is_large or is_slow or (has_many_runs and self.of_kind(*SIMULATED)))

    def measure(self, values: Mapping[str, ArrayLike], runs: Runs | None = None) -> Measured:
        """`values` has a value for each set, by the names that were given in `starts`."""
        runs = runs or self.runs
        measured, sets = self.screened(values)
        batches = self.batches(sets, measured)
        # The share of the progress bar for the outputs that need no simulation.
        share = 1.0
        if batches:
            share = 0.0 if len(self.of_kind(*SIMULATED)) == len(self.outputs) else 0.3
        self.derive(sets, measured, runs.part(0, share))
        run_batches(batches, runs.part(share, 1))
        return measured

    def screened(self, values: Mapping[str, ArrayLike]) -> tuple[Measured, Sets]:
        """An empty result, and those of the sets that can be worked out."""
        given = {name: np.asarray(column, dtype=float) for name, column in values.items()}
        rows = np.arange(max(map(len, given.values()), default=1))
        if len(rows) > MOST_SETS:
            raise too_large("parameter sets", MOST_SETS, None, "Use fewer values, samples or parameters.")
        measured = Measured([output.name for output in self.outputs], Sets(given, rows))
        sets = Sets({label: given[name] for name in given for label in self.labels[name]}, rows)
        sound = np.ones(len(rows), bool)
        for reason, faulty in self.screen.reasons(sets).items() if given else ():
            measured.undefined(measured.values, rows[faulty & sound], reason)
            sound &= ~faulty
        for reason, doubtful in self.screen.reasons(sets, fatal=False).items() if given else ():
            measured.doubtful(rows[doubtful & sound], reason)
        measured.warn(self.as_given.warnings)
        return measured, sets[sound]

    def batches(self, sets: Sets, measured: Measured) -> list[Batch]:
        """The simulations that these sets need. Running them fills in `measured`."""
        batches = list(self._plain_batches(sets, measured)) if self.of_kind(*SIMULATED) else []
        batches += self._rare_batches(sets, measured) if self.of_kind("stochastic_growth") else []
        for batch in batches:
            if 8 * len(measured.sets) * batch.job.replicates * len(self.outputs) > limits.MEMORY_BYTES / 4:
                message = "The outputs of every set and replicate would not fit in memory."
                raise fault("E602", message, None, "Ask for fewer sets, replicates or outputs.")
            measured.replicates = max(measured.replicates, batch.job.replicates)
            measured.is_random |= batch.job.program.is_random
        return [part for batch in batches for part in in_parts(batch)]

    def _plain_batches(self, sets: Sets, measured: Measured) -> Iterator[Batch]:
        fail = partial(self._fail, self._names(*SIMULATED), measured)
        for shape, part in sets.split(self.program.structural):
            try:
                program = (
                    elaborate(at_values(self.program.spec, shape), self.program.options)
                    if shape
                    else self.program
                )
            except ModelError as error:
                fail(part, error)
                continue
            job = job_for(program, self.runs, self._steps(program), self.runs.replicates_of(self.program))
            measured.steps = max(job.steps, measured.steps or 0)
            measured.remark(*(held.sentence for held in program.held), *self._on_passing_stages(program))
            yield Batch(part, job, partial(self._keep, measured), fail)

    def _steps(self, program: Program) -> int | None:
        """Those asked for; or the model's own, made longer where an output looks further."""
        needs = {
            output.name: steps_needed(program.summaries[output.key]) for output in self.of_kind(*SIMULATED)
        }
        longest, asked = max(needs, key=needs.__getitem__), self.runs.steps
        if asked is not None and isinstance(asked, int) and asked < needs[longest]:
            raise fault(
                "E605", f"'{longest}' needs a run of {needs[longest]} steps.", None, "Run more steps."
            )
        return asked if asked is not None else max(job_for(program, self.runs, None, 1).steps, needs[longest])

    def _on_passing_stages(self, program: Program) -> list[str]:
        lasting = {stock.name for stock in program.carried}
        return [
            f"'{output.subject}' is empty at the end of every step. To measure it within the step, "
            f"write 'output counted = {output.subject}' in a phase that it is there for."
            for output in self.outputs
            if self.spec.kind_of(output.subject) == "stage" and output.subject not in lasting
        ]

    def _keep(self, measured: Measured, sets: Sets, job: Job, recorded: Recorded) -> None:
        summaries = summarise(job, recorded)
        measured.warn(warning for warning in recorded.warnings if not (sets.columns and measured.has_doubts))
        for output in self.of_kind(*SIMULATED):
            values = summaries[output.key]
            if output.kind == "summary" and is_condition(job.program, job.program.summaries[output.key]):
                measured.conditions.add(output.name)
            measured.undefined([output.name], sets.rows[np.isnan(values).all(axis=1)], NOT_REACHED)
            if output.kind == "sd" and not job.program.is_random:
                values = 0 * values
            elif output.kind == "sd":
                if job.replicates < 2:
                    measured.undefined([output.name], sets.rows, "it needs two replicates")
                values = samples.sd(values)
            measured.put(output.name, sets.rows, values)

    def _fail(self, names: Sequence[str], measured: Measured, sets: Sets, error: ModelError) -> None:
        if not sets.columns:
            raise error
        found = error.diagnostics[0]
        where = f" on line {found.span.line}" if found.span and found.span.source == self.spec.source else ""
        first = measured.faults.setdefault((found.code, found.span), found.message.rstrip("."))
        measured.undefined(names, sets.rows, f"the model stops with {found.code}{where}: {first}")

    def _rare_batches(self, sets: Sets, measured: Measured) -> Iterator[Batch]:
        names = self._names("stochastic_growth")

        def keep(period: int, sets: Sets, job: Job, recorded: Recorded) -> None:
            try:
                rates = rare.mean_log_growth(
                    rare.log_growth(job, recorded, period), period, job.program.is_random, measured
                )
            except Undefined as why:
                return measured.undefined(names, sets.rows, str(why))
            measured.undefined(names, sets.rows[np.isnan(rates).all(axis=1)], rare.ALL_LOST)
            measured.put(names[0], sets.rows, rates)

        for part, dynamics in self.by_dynamics(sets, measured, names):
            try:
                program = rare.kept_rare(dynamics, self.runs.options(self.varied))
            except Undefined as why:
                measured.undefined(names, part.rows, str(why))
                continue
            # On a lattice, λ is that of one cell, which says little about the whole.
            if not program.is_random and (program.cells == 1 or self.spec.has_patches):
                measured.note_assumptions(dynamics)
                measured.remark(rare.NO_CHANCE)
                rates = growth_rates(dynamics, part.columns)
                logs = np.log(np.where(rates > 0, rates, np.nan)).reshape(len(part))
                measured.undefined(names, part.rows[np.isnan(logs)], "λ is 0 or undefined")
                measured.put(names[0], part.rows, logs)
                continue
            job = rare.job_of(program, self.runs, self.program.cells, own_steps=not self.of_kind(*SIMULATED))
            measured.steps = measured.steps or job.steps
            measured.remark(*rare.remarks(program, self.runs))
            yield Batch(
                part, job, partial(keep, rare.cohort_period(dynamics)), partial(self._fail, names, measured)
            )

    @cached_property
    def shaping(self) -> frozenset[str]:
        """The parameters that need a map for each value: they shape the program, or its pattern in time."""
        program = self.dynamics.program
        nodes = in_order(stock.next for stock in program.carried)
        timed = parameter_labels(node for node in nodes if node.depends & STEP and not node.depends & STATE)
        return program.structural | set(timed)

    def by_dynamics(
        self, sets: Sets, measured: Measured, names: Sequence[str]
    ) -> Iterator[tuple[Sets, Dynamics]]:
        """Sets that share one map."""
        program = self.dynamics.program
        for shape, part in sets.split(self.shaping):
            try:
                dynamics = Dynamics(at_values(program.spec, shape), self.varied) if shape else self.dynamics
                _ = dynamics.steps
            except ModelError as error:
                self._fail(names, measured, part, error)
            except Undefined as why:
                measured.undefined(names, part.rows, str(why))
            else:
                yield part, dynamics

    def derive(self, sets: Sets, measured: Measured, runs: Runs, but: Sequence[str] = ()) -> None:
        """Fills in the outputs that need no simulation, `but` for some kinds."""
        kinds = [
            kind for kind in ("lambda", "elasticity", *AT_EQUILIBRIUM, *OF_LIFE_CYCLE) if kind not in but
        ]
        names = self._names(*kinds)
        for part, dynamics in self.by_dynamics(sets, measured, names) if names else ():
            try:
                require_usable_means(dynamics.program)
            except Undefined as why:
                measured.undefined(names, part.rows, str(why))
                continue
            measured.note_assumptions(dynamics)
            measured.remark(*self._on_passing_stages(dynamics.program))
            if "lambda" in kinds and (growth_names := self._names("lambda")):
                growth_sets.measure_growth(dynamics, part, growth_names, measured, runs)
            for name, labels in self._elastic.items():
                for own, shares in growth_sets.parameter_elasticities(dynamics, part, labels):
                    measured.put(name, own.rows, shares)
                    measured.undefined([name], own.rows[np.isnan(shares)], "λ has no slope there")
            if of_life := {output.name: output.kind for output in self.of_kind(*OF_LIFE_CYCLE)}:
                growth_sets.measure_life_cycle(dynamics, part, of_life, measured, runs)
            if at_equilibrium := self.of_kind(*AT_EQUILIBRIUM):
                orbits = Orbits(dynamics, part, runs.part(0, 0.5).progress)
                measure_equilibria(orbits, at_equilibrium, measured, runs.part(0.5, 1))

    def record(self, measured: Measured, notes: Iterable[str]) -> Record:
        """How the study was made, with these notes and any on the names that it was given."""
        hidden = [
            f"'{output.name}' here is not the model's own parameter of that name."
            for output in self.outputs
            if output.kind != "summary" and self.spec.kind_of(output.name) == "parameter"
        ]
        replaced = [
            f"'{name}' is a formula here, and the values that are tried take its place."
            for name in self.labels
            if self.spec.definitions.get(name) is not self.original.definitions.get(name)
        ]
        varied = {read_class(name).name for name in self.labels}
        replaced += [
            f"'{parameter.name}' is scaled here, but the values that are tried for it are used as they are."
            for parameter in self.original.of_kind("parameter")
            if parameter.name in varied and is_scaled(self.original, parameter.name)
        ]
        return Record(
            spec=self.original,
            steps=measured.steps,
            replicates=measured.replicates,
            seed=self.runs.seed if measured.is_random else None,
            backend=self.runs.backend,
            demographic=self.runs.demographic,
            units={output.name: unit_of(self.as_given, output) for output in self.outputs},
            notes=tuple(dict.fromkeys([*notes, *hidden, *replaced])),
            warnings=tuple(measured.warnings.values()),
        )
