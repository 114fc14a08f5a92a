"""Plots of studies, from the dictionaries that their results give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...analysis.studies.compare import AS_WRITTEN
from ...dsl.diagnostics import fault, listed, suggest
from ...dsl.ir.classes import Class
from ...dsl.queries.outputs import read_outputs
from ...dsl.queries.references import read_class
from ...dsl.resolve.lifecycle import empty_between_steps
from ...dsl.spec import Spec
from ...notation.numbers import figure_text, number_text
from .bars import Bars, bar_panels, tornado
from .canvas import Array, Plot
from .captions import declared_unit, name_of, parameter_of, time_label, with_unit
from .dynamics import bifurcation
from .heat import is_geometric, surfaces
from .lines import Curve, Panel, line_panels
from .look import Look

_SYMBOLS = {"lambda": "Growth rate, λ", "R0": "Net reproductive rate, R₀", "stochastic_growth": "log λₛ"}
_BREAK_EVEN = {"lambda": 1.0, "R0": 1.0, "stochastic_growth": 0.0}
_MOST_CURVES = 5
_MOST_ROWS = 25


def _numbers(values: Any) -> Array:
    """With NaN for null."""
    return np.array(values, dtype=float)


def _ends(intervals: Sequence[Any] | None) -> tuple[Array | None, Array | None]:
    if not intervals or not any(intervals):
        return None, None
    low, high = _numbers([interval or (None, None) for interval in intervals]).T
    return low, high


class StudyPlots:
    """Draws a study from its dictionary, `found`. `names` chooses among its outputs."""

    def __init__(
        self, spec: Spec, found: Mapping[str, Any], names: Sequence[str], log: bool, look: Look
    ) -> None:
        self.spec, self.found, self.names, self.log, self.look = spec, found, names, log, look

    def _outputs(self) -> list[str]:
        known = list(self.found["outputs"])
        for name in self.names:
            if name not in known:
                mend = suggest(name, known, f"Choose from {listed(known, last='or')}.")
                raise fault("E605", f"This study has no output '{name}'.", None, mend)
        return list(self.names) or known

    def output_words(self, name: str) -> str:
        """What an output of the study is, without its unit."""
        spec, steps = self.spec, self.found.get("steps")
        (output,) = read_outputs(spec, [name])
        if output.name in _SYMBOLS and output.name not in spec.definitions:
            return _SYMBOLS[output.name]
        one = output.reference
        if one is None or one.name not in spec.definitions or output.kind not in ("summary", "equilibrium"):
            return name
        words = name_of(spec, one)
        if output.kind == "equilibrium":
            return f"{words} at equilibrium"
        if spec.kind_of(one.name) in ("stage", "state", "output") and steps is not None:
            return f"{words} in {spec.step.word} {number_text(float(steps * spec.step.count))}"
        return words

    def output_label(self, name: str) -> str:
        return with_unit(self.output_words(name), self.found["units"].get(name))

    def parameter_words(self, name: str) -> str:
        """What a parameter is, from the name that the study was given for it."""
        return parameter_of(self.spec, read_class(name))

    def parameter_label(self, name: str) -> str:
        return with_unit(self.parameter_words(name), declared_unit(self.spec, read_class(name)))

    def comparison(self) -> Plot:
        rows = self.found["rows"]
        labels = [row["label"] or row["scenario"] for row in rows]
        if len(set(labels)) < len(labels) or not all(
            row["label"] for row in rows if row["scenario"] in self.spec.scenarios
        ):
            labels = [row["scenario"] for row in rows]
        labels = ["Baseline" if label == AS_WRITTEN else label for label in labels]
        drawn = []
        for output in self._outputs():
            cells = [row["outputs"][output] for row in rows]
            values = _numbers([cell["value"] for cell in cells])
            ends = _ends([cell["interval"] for cell in cells])
            drawn.append(Bars(self.output_label(output), values, *ends, _BREAK_EVEN.get(output)))
        return bar_panels(labels, drawn, self.look, self.log, "95% interval")

    def sweep(self) -> Plot:
        found = self.found
        parameters = {name: _numbers(values) for name, values in found["parameters"].items()}
        shape, (first, *others) = found["shape"], parameters
        if len(others) > 1 or len(shape) != len(parameters):
            message = "A plot shows a sweep of one parameter, or a grid of two."
            raise fault("E605", message, None, "Sweep fewer, or save the table and plot it elsewhere.")
        if not others and (found.get("long_run") or found.get("equilibria")) and not self.names:
            return self._bifurcation(first, parameters[first])
        if not others:
            order = np.argsort(parameters[first], kind="stable")
            return self._responses(first, parameters[first], {"": order})
        sets = np.arange(len(parameters[first])).reshape(shape)
        sets = sets[np.argsort(parameters[first][sets[:, 0]])][:, np.argsort(parameters[others[0]][sets[0]])]
        across, other = (
            (first, others[0]) if shape[1] <= _MOST_CURVES or shape[0] > _MOST_CURVES else (others[0], first)
        )
        rows = sets.T if across == first else sets
        if len(rows) <= _MOST_CURVES:
            curves = {f"{other} = {figure_text(parameters[other][row[0]], 6)}": row for row in rows}
            return self._responses(across, parameters[across], curves)
        drawn = [
            (self.output_label(output), _numbers(found["outputs"][output])[rows], _BREAK_EVEN.get(output))
            for output in self._outputs()
        ]
        labels = (self.parameter_label(across), self.parameter_label(other))
        return surfaces(
            parameters[across][rows[0]], parameters[other][rows[:, 0]], drawn, labels, self.look, self.log
        )

    def _responses(self, parameter: str, x: Array, sets: Mapping[str, Any]) -> Plot:
        drawn = []
        for output in self._outputs():
            y, ends = _numbers(self.found["outputs"][output]), _ends(self.found["intervals"].get(output))
            curves = [
                Curve(label, x[chosen], y[chosen], *(end if end is None else end[chosen] for end in ends))
                for label, chosen in sets.items()
            ]
            drawn.append(Panel(self.output_label(output), curves, _BREAK_EVEN.get(output)))
        log_x = is_geometric(x[next(iter(sets.values()))])
        return line_panels(drawn, self.parameter_label(parameter), self.log, self.look, "95% interval", log_x)

    def _bifurcation(self, parameter: str, x: Array) -> Plot:
        visited = [
            [total for total in states or () if total is not None] for states in self.found["long_run"] or ()
        ]
        resting = [
            [(each["total"], each["stable"]) for each in found or ()]
            for found in self.found["equilibria"] or ()
        ]
        stages = [
            item.name
            for item in self.spec.of_kind("stage")
            if item.name not in empty_between_steps(self.spec)
        ]
        units = {self.spec.definitions[name].unit for name in stages}
        total = name_of(self.spec, Class(stages[0])) if len(stages) == 1 else "Total of all stages"
        labels = (
            self.parameter_label(parameter),
            with_unit(total, units.pop() if len(units) == 1 else None),
        )
        return bifurcation(x, visited, resting, labels, self.look, self.log)

    def sensitivity(self) -> Plot:
        """Of one output: the first, unless another is named."""
        output, method = self._outputs()[0], self.found["method"]
        if method == "one_at_a_time":
            return self._tornado(output)
        rows = self.found["outputs"][output][:_MOST_ROWS]
        # Sobol's indices are shares, whatever the output's unit.
        label = self.output_words(output) if method == "sobol" else self.output_label(output)
        words = (
            {"mu_star": "Mean absolute effect, μ*", "sigma": "SD of effects, σ"}
            if method == "morris"
            else {"first_order": "First-order index", "total": "Total index"}
        )
        drawn = [
            Bars(
                f"{name}: {label}",
                _numbers([row[key] for row in rows]),
                *_ends([row.get(f"{key}_interval") for row in rows]),
            )
            for key, name in words.items()
        ]
        labels = [self.parameter_words(row["parameter"]) for row in rows]
        return bar_panels(labels, drawn, self.look, False, "95% interval")

    def _tornado(self, output: str) -> Plot:
        rows, baseline = self.found["outputs"][output], self.found["baseline"][output]
        if baseline is None:
            message = f"'{output}' is undefined in the model as it stands, so a tornado chart has no middle."
            raise fault("E605", message, None, "Choose another output.")
        labels = []
        for row in rows:
            ends = [self.found["parameters"][row["parameter"]][end] for end in ("low", "high")]
            is_single = all(isinstance(end, int | float) for end in ends)
            span = " ({}\u00a0to\u00a0{})".format(*map(figure_text, ends)) if is_single else ""
            labels.append(self.parameter_words(row["parameter"]) + span)
        at_low, at_high = (_numbers([row[end] for row in rows]) for end in ("at_low", "at_high"))
        return tornado(labels, at_low, at_high, baseline, self.output_label(output), self.look, self.log)

    def threshold(self) -> Plot:
        found = self.found
        x, y = (_numbers(found["curve"][side]) for side in ("parameter", "output"))
        marks = [
            (crossing["value"], f"{found['parameter']} = {figure_text(crossing['value'], 4)}")
            for crossing in found["crossings"]
        ]
        panel = Panel(self.output_label(found["output"]), [Curve("", x, y)], found["target"], marks)
        return line_panels(
            [panel], self.parameter_label(found["parameter"]), self.log, self.look, log_x=is_geometric(x)
        )

    def extinction(self) -> Plot:
        found, step = self.found, self.spec.step
        curve = Curve(
            "",
            _numbers(found["step"]) * float(step.count),
            *(_numbers(found[key]) for key in ("risk", "low", "high")),
        )
        panel = Panel(f"Chance of having fallen below {figure_text(found['level'], 6)}", [curve])
        return line_panels([panel], time_label(step), self.log, self.look, "95% interval")
