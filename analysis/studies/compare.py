"""`lifestage compare`: scenarios side by side, with their change from a baseline."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite

import numpy as np

from ...dsl.diagnostics import ModelError, fault, listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.queries.declarations import ScenarioOutline, scenarios_of
from ...dsl.queries.outputs import SIMULATED, read_outputs
from ...dsl.queries.references import read_class
from ...dsl.resolve.scenarios import Changes, configure
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core.undefined import Array
from . import samples
from .batches import Batch, run_batches
from .ltre import Contributions, contributions
from .measure import Measurer
from .measured import Measured, by_scenario
from .outputs import growth_name, usual_outputs
from .result import Figure, Interval, Section, Study, Table, with_margin
from .runs import Runs

AS_WRITTEN = "(as written)"
_OUTPUTS_ACROSS = 6


@dataclass(frozen=True)
class Outcome:
    """One output under one scenario. The intervals are for means over replicates, at 95%."""

    value: float | None
    sd: float | None
    interval: Interval | None
    change: float | None
    change_interval: Interval | None
    relative_change: float | None


@dataclass(frozen=True)
class Row:
    rank: int | None
    scenario: str
    label: str | None
    outputs: Mapping[str, Outcome]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Study):
    """`rows` are in order of rank, and `comparison["name"]` is that scenario's outputs."""

    baseline: str
    outputs: tuple[str, ...]
    ranked_by: str
    highest_first: bool
    rows: tuple[Row, ...]
    ltre: tuple[Contributions, ...] | None

    def __getitem__(self, scenario: str) -> Mapping[str, Outcome]:
        return {row.scenario: row.outputs for row in self.rows}[scenario]

    def table(self) -> Table:
        columns = ["rank", "scenario", "label", "output", "value", "sd", "low", "high", "change"]
        columns += ["change_low", "change_high", "relative_change", "unit"]
        none = (None, None)
        return columns, [
            [
                *(row.rank, row.scenario, row.label, name, found.value, found.sd, *(found.interval or none)),
                *(found.change, *(found.change_interval or none), found.relative_change),
                self._record.units[name],
            ]
            for row in self.rows
            for name, found in row.outputs.items()
        ]

    def _sections(self) -> list[Section]:
        sections = []
        order = "highest" if self.highest_first else "lowest"
        others = [row for row in self.rows if row.scenario != self.baseline]
        for first in range(0, len(self.outputs), _OUTPUTS_ACROSS):
            names = self.outputs[first : first + _OUTPUTS_ACROSS]
            columns = ["rank", "scenario", *map(self._record.titled, names)]
            values: list[list[object]] = [
                [row.rank, row.scenario, *(_value(row.outputs[name]) for name in names)] for row in self.rows
            ]
            if not first and any(row.label for row in self.rows):
                columns.append("")
                values = [[*cells, row.label or ""] for cells, row in zip(values, self.rows, strict=True)]
            heading = f"Ranked by {self.ranked_by}, {order} first{self._record.runs}"
            sections.append(Section(heading, columns, values))
            changes = [[row.scenario, *(_change(row.outputs[name]) for name in names)] for row in others]
            baseline = "the model as written" if self.baseline == AS_WRITTEN else self.baseline
            sections.append(Section(f"Change from {baseline}", ["scenario", *names], changes))
        return sections + [section for found in self.ltre or () for section in found.sections(self.baseline)]


def _value(found: Outcome) -> Figure:
    return Figure(with_margin(found.value, found.interval))


def _change(found: Outcome) -> Figure:
    sign = "+" if found.change and found.change > 0 else ""
    text = sign + with_margin(found.change, found.change_interval)
    if found.relative_change is not None and found.change:
        percent = 100 * found.relative_change
        shown = f"{percent:+.1f}%" if 0.1 <= abs(percent) < 1e5 else f"{percent:+.2g}%"
        if shown == "-100.0%" and found.value:
            # That would read as extinction, so give what is left as a multiple of the baseline.
            shown = f"×{number_text(found.value / (found.value - found.change), 2)}"
        text += f" ({shown})"
    return Figure(text)


def compare(
    spec: Spec,
    runs: Runs,
    scenarios: Sequence[str] = (),
    changes: Changes | None = None,
    outputs: Sequence[str] = (),
    baseline: str | None = None,
    under: Sequence[str] = (),
    rank: str | None = None,
    highest_first: bool = False,
    ltre: bool = False,
) -> Comparison:
    """Measures and ranks the scenarios. `under` are applied before each of them, and `changes` after it."""
    under = _parts(under)
    baseline, names = _choose(spec, scenarios, baseline, under)
    specs = {}
    for name in names:
        applied = [] if name == AS_WRITTEN else _parts(name)
        specs[name] = configure(spec, [*under, *applied], changes)
    programs = {}
    for name, own in specs.items():
        with _blaming(name):
            programs[name] = elaborate(own, runs.options())
    texts = [outputs] if isinstance(outputs, str) else list(outputs)
    usual = [usual_outputs(program) for program in programs.values()]
    lacking = {name for name in growth_name(spec) if not all(name in own for own in usual)}
    texts = texts or [text for own in usual for text in own if text not in lacking]
    texts += [rank] if rank else []
    # Runs are paired by their number, so every scenario needs as many.
    counts = [runs.replicates_of(program) for program in programs.values() if program.is_random]
    replicates = max(counts) if counts else runs.replicates
    is_growth_alone = set(texts) == {"stochastic_growth"}
    runs = replace(runs, replicates=runs.replicates if is_growth_alone else replicates).seeded()
    measurers = {name: Measurer(own, read_outputs(own, texts), runs) for name, own in specs.items()}
    measured = _measure(measurers, runs)
    columns = tuple(measured[baseline].values)
    ranked_by = rank.strip() if rank else columns[0]
    outcomes = {
        name: {column: _outcome(own, column, measured[baseline].values[column][0]) for column in columns}
        for name, own in measured.items()
    }
    rows = _ranked(spec, outcomes, ranked_by, highest_first)
    notes = {name: [*own.notes(), *_on_rotation(measurers[name])] for name, own in measured.items()}
    remarks = [
        *_on_comparison(spec, measured, changes),
        *_on_ranks(rows, measured, ranked_by),
        *by_scenario(notes),
    ]
    experiments = None
    if ltre:
        others = [row.scenario for row in rows if row.scenario != baseline]
        found = [contributions(name, specs[baseline], specs[name], remarks) for name in others]
        experiments = tuple(item for item in found if item is not None)
    whole = measured[baseline]
    for part in measured.values():
        whole.warn(list(part.warnings.values()))
        whole.replicates = max(whole.replicates, part.replicates)
        whole.is_random |= part.is_random
    record = replace(measurers[baseline].record(whole, remarks), spec=configure(spec, under, changes))
    return Comparison(record, baseline, columns, ranked_by, highest_first, rows, experiments)


def _parts(names: Sequence[str]) -> list[str]:
    listing = [names] if isinstance(names, str) else names
    return [part.strip() for name in listing for part in name.split("+")]


def _choose(
    spec: Spec, scenarios: Sequence[str], baseline: str | None, under: Sequence[str]
) -> tuple[str, list[str]]:
    """The baseline, and every name to compare. An empty scenario is the model's own name for its baseline."""
    given = [scenarios] if isinstance(scenarios, str) else scenarios
    names = ["+".join(_parts([name])) for name in given] or [
        name for name in spec.scenarios if name not in under
    ]
    unchanged = [name for name, own in scenarios_of(spec).items() if own.is_empty]
    usual = [*(name for name in names if name in unchanged), *unchanged, AS_WRITTEN][0]
    baseline = "+".join(_parts([baseline])) if baseline else usual
    if len(every := list(dict.fromkeys([baseline, *names]))) < 2:
        mend = "Declare a scenario, such as 'scenario sprayed:' with its changes on indented lines."
        mend = "Name another with --scenario." if len(spec.scenarios) > len(unchanged) else mend
        raise fault("E605", "There is nothing to compare with the baseline.", None, mend)
    return baseline, every


@contextmanager
def _blaming(scenario: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise _blamed(scenario, error) from None


def _blamed(scenario: str, error: ModelError) -> ModelError:
    if scenario == AS_WRITTEN:
        return error
    return ModelError(
        replace(found, message=f"{found.message} This is in the scenario {scenario}.")
        for found in error.diagnostics
    )


def _measure(measurers: Mapping[str, Measurer], runs: Runs) -> dict[str, Measured]:
    measured, batches = {}, list[Batch]()
    for name, measurer in measurers.items():
        measured[name], sets = measurer.screened({})

        def fail(_: object, error: ModelError, name: str = name) -> None:
            raise _blamed(name, error) from None

        batches += [replace(batch, fail=fail) for batch in measurer.batches(sets, measured[name])]
        measurer.derive(sets, measured[name], replace(runs, progress=None))
    run_batches(batches, runs)
    return measured


def _outcome(own: Measured, name: str, baseline: Array) -> Outcome:
    """Replicate i of both had the same luck, so the change is the mean of their differences."""
    values, (low, high) = own.values[name][0], own.intervals(name)[0].tolist()
    gaps, base = samples.paired(values, baseline), float(samples.mean(baseline))
    change = samples.defined(samples.mean(gaps))
    return Outcome(
        value=samples.defined(samples.mean(values)),
        sd=samples.defined(samples.sd(values)),
        interval=(low, high) if isfinite(high - low) else None,
        change=change,
        change_interval=samples.interval(gaps),
        relative_change=change / abs(base) if change is not None and base else None,
    )


def _ranked(
    spec: Spec, outcomes: Mapping[str, Mapping[str, Outcome]], by: str, highest_first: bool
) -> tuple[Row, ...]:
    """Equal values share a rank, and an undefined one has none."""
    sign = -1 if highest_first else 1
    keys = {
        name: np.inf if (value := own[by].value) is None else sign * float(f"{value:.12g}")
        for name, own in outcomes.items()
    }
    rows, declared = [], scenarios_of(spec)
    for name in sorted(keys, key=keys.__getitem__):
        rank = 1 + sum(other < keys[name] for other in keys.values())
        rows.append(
            Row(rank if np.isfinite(keys[name]) else None, name, _label(declared.get(name)), outcomes[name])
        )
    return tuple(rows)


def _label(scenario: ScenarioOutline | None) -> str | None:
    if scenario is None:
        return None
    return scenario.label or " + ".join(scenario.bases) or None


def _on_rotation(measurer: Measurer) -> list[str]:
    finals = [
        output
        for output in measurer.of_kind(*SIMULATED)
        if measurer.spec.kind_of(output.name) in ("stage", "output")
    ]
    if not finals or not any(node.op == "cycle" for node in measurer.program.needed):
        return []
    return [
        "A stage or output is given at the last step, which is one point of a rotation. For a mean over it, "
        f"ask for an output such as 'mean_of_last({finals[0].name}, 6)'."
    ]


def _on_comparison(spec: Spec, measured: Mapping[str, Measured], changes: Changes | None) -> Iterator[str]:
    if any(own.replicates > 1 for own in measured.values()):
        yield (
            "± gives the 95% confidence interval of a mean over replicates. Scenarios share their random "
            "numbers, so a change and its interval come from paired differences."
        )
    elif any(own.is_random for own in measured.values()):
        yield "Each scenario was run once, so part of a difference may be luck. Ask for more replicates."
    lengths = {name: own.steps for name, own in measured.items()}
    if len(set(lengths.values())) > 1:
        each = listed([f"{name} {steps}" for name, steps in lengths.items()])
        yield f"The scenarios run for different numbers of steps: {each}. Give --steps to make them the same."
    compared = _parts(list(measured))
    changed = {name for key, own in scenarios_of(spec).items() if key in compared for name in own.changed}
    if overridden := [f"'{name}'" for name in changes or () if read_class(name).name in changed]:
        yield f"What was set for {listed(overridden)} applies after each scenario's own change to it."


def _on_ranks(rows: Sequence[Row], measured: Mapping[str, Measured], by: str) -> Iterator[str]:
    close = []
    for first, second in pairwise(rows):
        gaps = samples.paired(*(measured[row.scenario].values[by][0] for row in (first, second)))
        if first.rank != second.rank and abs(samples.mean(gaps)) < samples.margin(gaps):
            close.append(f"{first.scenario} and {second.scenario}")
    if close:
        yield f"These neighbours in rank differ by no more than luck could explain: {'; '.join(close)}."
