"""The public API. Each method configures the model and hands it on, importing what it needs when called."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from .dsl.elaborate.passes import elaborate
from .dsl.inputs import Inputs
from .dsl.ir.program import Options
from .dsl.loading import file_faults, imported_spec, library, load_spec, read_text
from .dsl.resolve.declarations import resolve
from .dsl.resolve.scenarios import configure
from .dsl.spec import Spec

if TYPE_CHECKING:
    from .analysis.analyse import Analysis
    from .analysis.checks.checkup import Checkup
    from .analysis.checks.verify import Verification
    from .analysis.fitting.fit import Fit
    from .analysis.fitting.observations import Observed
    from .analysis.fitting.validation import Validation
    from .analysis.studies.compare import Comparison
    from .analysis.studies.ranges import Chosen
    from .analysis.studies.runs import RunOptions
    from .analysis.studies.sensitivity import Sensitivity
    from .analysis.studies.stochastic import ExtinctionRisk, StochasticGrowth
    from .analysis.studies.sweep import Sweep
    from .analysis.studies.threshold import Threshold
    from .analysis.studies.values import Values
    from .engine.results import RunResult
    from .figures.diagram.result import Diagram
    from .figures.equations.write import Equations
    from .figures.plots.canvas import Plot
    from .figures.report.page import Report
    from .tables.columns import Data

File = str | PathLike[str]
Changes = Mapping[str, object]


def load(path_or_name: File, allow: Iterable[File] = ()) -> Model:
    """A model from a .life file, a table of a matrix, or the library. `allow` lists other folders that it
    may read.
    """
    return Model(load_spec(fspath(path_or_name), _folders(allow)))


def parse(text: str, name: str = "<model>", folder: File | None = None, allow: Iterable[File] = ()) -> Model:
    """A model from its text. It can read data files only if it is given a `folder`."""
    return Model(
        resolve(
            text, name, Inputs(None if folder is None else Path(folder).absolute(), tuple(_folders(allow)))
        )
    )


def models() -> dict[str, str]:
    """The name and title of each model in the library."""
    return {
        name: resolve(read_text(path), path.name, Inputs(path.parent)).title or ""
        for name, path in library().items()
    }


def plot_maps(
    result: RunResult,
    path: File | None = None,
    *,
    names: Sequence[str] | None = None,
    log: bool = False,
    style: str = "colour",
    width: float | None = None,
    dpi: int = 300,
    title: str | None = None,
) -> Plot:
    """Draws the maps that a run kept. A path that ends in .gif gets an animation."""
    from .figures.plots import maps

    return maps.plot_maps(result, path, names, log, style=style, width=width, dpi=dpi, title=title)


def import_matrix(
    *tables: File,
    survival: File | Sequence[File] = (),
    reproduction: File | Sequence[File] = (),
    sets: str | None = None,
    sheet: str | None = None,
    transpose: bool = False,
    blanks_are_zero: bool = False,
    where: Mapping[str, object] | None = None,
    lost: str | None = None,
    dead: str | Sequence[str] = (),
    offspring: str | Mapping[str, str] | None = None,
    census: str | None = None,
    births: str | None = None,
) -> Model:
    """A model from matrices, census records or a life table. Its `text` is what `lifestage import` writes."""
    from .dsl.data.importing.importer import ImportOptions, import_tables

    def several(given: Any) -> list[Any]:
        return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]

    options = ImportOptions(
        sets=sets,
        sheet=sheet,
        transpose=transpose,
        blanks_are_zero=blanks_are_zero,
        where={column: list(map(str, several(values))) for column, values in (where or {}).items()},
        lost=lost,
        dead=list(map(str, several(dead))),
        offspring={offspring: ""} if isinstance(offspring, str) else offspring or {},
        census=census,
        births=births,
    )
    with file_faults():
        return Model(imported_spec(import_tables(tables, several(survival), several(reproduction), options)))


def fit(
    formula: str,
    data: Data,
    *,
    start: Changes | None = None,
    set: Changes | None = None,
    scale: str = "linear",
    sheet: str | None = None,
    skip_missing: bool = False,
) -> Fit:
    """Least squares for a formula such as 'seeds = f / (1 + a * density)', against a file or a dict of
    columns.
    """
    from .analysis.fitting.fit_formula import fit_formula

    with file_faults():
        return fit_formula(
            formula,
            data,
            start=start or {},
            fixed=set or {},
            scale=scale,
            sheet=sheet,
            skip_missing=skip_missing,
        )


def validate(
    data: Data,
    *,
    observed: str | None = None,
    predicted: str | None = None,
    sheet: str | None = None,
    skip_missing: bool = False,
) -> Validation:
    """Compares a column of observations with a column of predictions."""
    from .analysis.fitting.validation import validate_columns

    with file_faults():
        return validate_columns(data, observed, predicted, sheet=sheet, skip_missing=skip_missing)


def plot(
    result: object,
    path: File | None = None,
    *,
    names: Sequence[str] | None = None,
    log: bool = False,
    style: str = "colour",
    width: float | None = None,
    dpi: int = 300,
    title: str | None = None,
) -> Plot:
    """Draws a run, a dictionary of runs by their labels, or a study. `width` is in mm."""
    from .figures.plots.look import Look
    from .figures.plots.results import plot_result

    drawn = plot_result(result, names or (), log, Look(style, width, dpi, title))
    if path is not None:
        drawn.save(path)
    return drawn


def _folders(folders: Iterable[File]) -> list[Path]:
    return [
        Path(folder).absolute() for folder in ([folders] if isinstance(folders, str | PathLike) else folders)
    ]


class Model:
    """A checked life cycle. It never changes: `scenarios` and `set` apply to one call."""

    def __init__(self, spec: Spec) -> None:
        elaborate(spec)
        self._spec = spec

    @property
    def title(self) -> str | None:
        return self._spec.title

    @property
    def text(self) -> str:
        return self._spec.text

    @property
    def stages(self) -> list[str]:
        return [stage.name for stage in self._spec.of_kind("stage")]

    @property
    def parameters(self) -> dict[str, float]:
        return dict(elaborate(self._spec).values)

    @property
    def scenarios(self) -> list[str]:
        return list(self._spec.scenarios)

    def check(self, *, scenarios: Sequence[str] = (), set: Changes | None = None) -> Checkup:
        """Every scenario's faults, what the algebra finds over the declared ranges, and each stage's fate."""
        from .analysis.checks.checkup import check_up

        return check_up(configure(self._spec, scenarios, set))

    def run(
        self,
        steps: int | None = None,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        replicates: int | None = None,
        seed: int | None = None,
        backend: str = "numpy",
        workers: int = 1,
        scheduler: str | None = None,
        resume: File | None = None,
        demographic: bool = False,
        chance: bool = True,
        one_cell: bool = False,
        maps: Sequence[int] | str = (),
        progress: Callable[[float], None] | None = None,
    ) -> RunResult:
        """Simulates. `maps` lists the steps at which every cell is kept, or is 'last' or 'all'."""
        from .engine.job import plan
        from .engine.results import RunResult
        from .engine.simulate import simulate
        from .engine.work import Work

        program = elaborate(configure(self._spec, scenarios, set), Options(chance, not one_cell, demographic))
        work = Work(workers, scheduler, resume)
        job = plan(program, steps, replicates, work.seed(seed), maps=maps, backend=backend)
        return RunResult(job, simulate(job, progress, work))

    def compile(
        self,
        path: File | None = None,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        demographic: bool = False,
        chance: bool = True,
        one_cell: bool = False,
    ) -> str:
        """The source of the module that `run` executes, also written to `path` if one is given."""
        from .engine.stepping import source_of
        from .tables.files import write_whole

        source = source_of(
            elaborate(configure(self._spec, scenarios, set), Options(chance, not one_cell, demographic))
        )
        if path is not None:
            self._spec.inputs.protect(path)
            with file_faults("E604"):
                write_whole(path, source)
        return source

    def verify(self, progress: Callable[[float], None] | None = None) -> Verification:
        """Checks the model's `expect` lines."""
        from .analysis.checks.verify import verify

        return verify(self._spec, progress)

    def analyse(
        self, *, scenarios: Sequence[str] = (), set: Changes | None = None, formulas: bool = True
    ) -> Analysis:
        """λ, structure and equilibria, as numbers and, where they are short enough, as formulas."""
        from .analysis.analyse import analyse
        from .analysis.core.dynamics import Dynamics

        return analyse(Dynamics(configure(self._spec, scenarios, set)), formulas=formulas)

    analyze = analyse

    def fit(
        self,
        data: Data,
        estimate: Sequence[str],
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        observed: Observed | None = None,
        scale: str = "linear",
        first_step: int | None = None,
        sheet: str | None = None,
        skip_missing: bool = False,
    ) -> Fit:
        """Estimates parameters, or the start values of stages, from counts over time."""
        from .analysis.fitting.fit_model import fit_model

        with file_faults():
            return fit_model(
                configure(self._spec, scenarios, set),
                data,
                estimate,
                observed=observed,
                scale=scale,
                sheet=sheet,
                first_step=first_step,
                skip_missing=skip_missing,
            )

    def validate(
        self,
        data: Data,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        observed: Observed | None = None,
        first_step: int | None = None,
        origin: tuple[float, float] = (0, 0),
        replicates: int | None = None,
        seed: int | None = None,
        sheet: str | None = None,
        skip_missing: bool = False,
    ) -> Validation:
        """Compares counts with what the model predicts for their step, scenario and place."""
        from .analysis.fitting.validation import validate_model

        with file_faults():
            return validate_model(
                configure(self._spec, scenarios, set),
                data,
                observed=observed,
                sheet=sheet,
                first_step=first_step,
                skip_missing=skip_missing,
                replicates=replicates,
                seed=seed,
                origin=origin,
            )

    def save_matrix(self, path: File, *, scenarios: Sequence[str] = (), set: Changes | None = None) -> None:
        """Writes the projection matrix as CSV, TSV or xlsx, with each column a source stage."""
        from .analysis.growth.matrix_export import save_matrix

        save_matrix(configure(self._spec, scenarios, set), path)

    def diagram(
        self,
        path: File | None = None,
        *,
        view: str = "cycle",
        labels: str = "symbols",
        weighted: bool = False,
        expand: Sequence[str] = (),
        collapse: Sequence[str] = (),
        style: str = "journal",
        width: float | None = None,
        title: bool | str = True,
        legend: bool = True,
        highlight: bool = True,
        layout: str = "own",
        dpi: int = 600,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
    ) -> Diagram:
        """The life-cycle graph or the life table, also saved to `path` if one is given. `width` is in mm."""
        from .figures.diagram.choices import Choices
        from .figures.diagram.make import draw

        choices = Choices(
            view, labels, weighted, expand, collapse, style, width, title, legend, highlight, layout
        )
        drawn = draw(configure(self._spec, scenarios, set), choices)
        if path is not None:
            drawn.save(path, dpi)
        return drawn

    def plot(
        self,
        kind: str,
        path: File | None = None,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        names: Sequence[str] | None = None,
        steps: int | None = None,
        replicates: int | None = None,
        seed: int = 1,
        log: bool = False,
        style: str = "colour",
        width: float | None = None,
        dpi: int = 300,
        title: str | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Plot:
        """`kind` is scenarios, elasticity, sensitivity, parameters, structure or cobweb. `width` is in mm."""
        from .figures.plots.look import Look, picture_format
        from .figures.plots.results import plot_analysis
        from .figures.plots.trajectories import plot_runs, scenario_runs

        look = Look(style, width, dpi, title)
        if path is not None:
            picture_format(path)
        if kind == "scenarios":
            runs = scenario_runs(self._spec, scenarios, set, steps, replicates, seed, progress)
            drawn = plot_runs(runs, names, log, look)
        else:
            drawn = plot_analysis(configure(self._spec, scenarios, set), kind, steps, log, look)
        if path is not None:
            drawn.save(path)
        return drawn

    def equations(
        self,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        symbols: Mapping[str, str] | None = None,
        expanded: bool = False,
    ) -> Equations:
        """The equations, projection matrix and tables, as LaTeX or Markdown. `symbols` renames: {'seeds':
        'S'}.
        """
        from .figures.equations.write import equations

        return equations(configure(self._spec, scenarios, set), symbols, expanded)

    def report(
        self,
        path: File | None = None,
        *,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        steps: int | None = None,
        replicates: int | None = None,
        seed: int = 1,
        full: bool = False,
        style: str = "colour",
        progress: Callable[[float], None] | None = None,
    ) -> Report:
        """One HTML page with everything. Long simulations are cut short, and it says so, unless `full`."""
        from .figures.report.effort import Effort
        from .figures.report.page import check_ending, report

        if path is not None:
            check_ending(path)
        page = report(self._spec, scenarios, set, Effort(steps, replicates, seed, full), style, progress)
        if path is not None:
            page.save(path)
        return page

    def compare(
        self,
        scenarios: Sequence[str] = (),
        *,
        outputs: Sequence[str] = (),
        baseline: str | None = None,
        under: Sequence[str] = (),
        set: Changes | None = None,
        rank: str | None = None,
        highest_first: bool = False,
        ltre: bool = False,
        **runs: Unpack[RunOptions],
    ) -> Comparison:
        """These scenarios, or all, side by side and ranked. Those in `under` apply to every one of them."""
        from .analysis.studies.compare import compare
        from .analysis.studies.runs import Runs

        return compare(
            self._spec, Runs(**runs), scenarios, set, outputs, baseline, under, rank, highest_first, ltre
        )

    def sweep(
        self,
        vary: Mapping[str, Values] | Sequence[str],
        *,
        outputs: Sequence[str] = (),
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        points: int | None = None,
        log_spacing: bool = False,
        grid: bool = True,
        elasticities: bool = False,
        equilibria: bool = False,
        bifurcation: bool = False,
        **runs: Unpack[RunOptions],
    ) -> Sweep:
        """Outputs at every combination of these values, or without `grid` at the values taken together."""
        from .analysis.studies.runs import Runs
        from .analysis.studies.sweep import sweep

        spec = configure(self._spec, scenarios, set)
        return sweep(
            spec,
            vary,
            Runs(**runs),
            outputs,
            points,
            log_spacing,
            grid,
            elasticities,
            equilibria,
            bifurcation,
        )

    def threshold(
        self,
        parameter: str,
        *,
        output: str | None = None,
        target: float | str | None = None,
        between: Sequence[float] | str | None = None,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        formulas: bool = True,
        **runs: Unpack[RunOptions],
    ) -> Threshold:
        """The values of a parameter at which λ is 1, or at which an output meets a target."""
        from .analysis.studies.runs import Runs
        from .analysis.studies.threshold import threshold

        spec = configure(self._spec, scenarios, set)
        return threshold(spec, parameter, Runs(**runs), output, target, between, formulas)

    def sensitivity(
        self,
        *,
        outputs: Sequence[str] = (),
        parameters: Chosen = (),
        method: str = "one_at_a_time",
        percent: float | str | None = None,
        samples: int | None = None,
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        **runs: Unpack[RunOptions],
    ) -> Sensitivity:
        """How much each parameter matters, over its declared range or ± `percent`. Also 'morris' and
        'sobol'.
        """
        from .analysis.studies.runs import Runs
        from .analysis.studies.sensitivity import sensitivity

        spec = configure(self._spec, scenarios, set)
        return sensitivity(spec, Runs(**runs), outputs, parameters, method, percent, samples)

    def stochastic_growth(
        self, *, scenarios: Sequence[str] = (), set: Changes | None = None, **runs: Unpack[RunOptions]
    ) -> StochasticGrowth:
        """The long-run growth rate of a rare population under chance, with its interval."""
        from .analysis.studies.runs import Runs
        from .analysis.studies.stochastic import stochastic_growth

        return stochastic_growth(configure(self._spec, scenarios, set), Runs(**runs))

    def extinction_risk(
        self,
        level: float | str,
        *,
        stages: Sequence[str] = (),
        scenarios: Sequence[str] = (),
        set: Changes | None = None,
        **runs: Unpack[RunOptions],
    ) -> ExtinctionRisk:
        """For each step, the chance that the total of these stages, or of all, has by then fallen below
        `level`.
        """
        from .analysis.studies.runs import Runs
        from .analysis.studies.stochastic import extinction_risk

        return extinction_risk(configure(self._spec, scenarios, set), level, Runs(**runs), stages)

    def outline(self, *, scenarios: Sequence[str] = (), set: Changes | None = None) -> dict[str, Any]:
        """What the model declares, as plain data: names, labels, units, parameters' ranges and scenarios."""
        from .engine.outline import outline

        return outline(elaborate(configure(self._spec, scenarios, set)))

    def __repr__(self) -> str:
        return f"<Model {self.title or self._spec.source.name!r}: {', '.join(self.stages)}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>"
