"""`lifestage report`: gathers the parts, any of which may fail alone, and writes the page."""

from __future__ import annotations

import hashlib
import html
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from os import fspath
from pathlib import Path
from typing import Any

import jinja2

from ...analysis.analyse import Analysis, analyse
from ...analysis.core.dynamics import Dynamics
from ...dsl.diagnostics import ModelError, fault, listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.loading import file_faults
from ...dsl.resolve.scenarios import Changes, configure
from ...dsl.spec import Spec
from ...engine.job import plan
from ...engine.provenance import provenance
from ...notation.escaping import printable
from ...tables.files import write_whole
from ..diagram.choices import Choices
from ..diagram.make import draw
from ..equations.document import Display, Heading, Paragraph
from ..equations.notation import Notation
from ..equations.write import Equations, equations
from ..plots.look import File, Look
from . import comparison, growth, simulations
from .effort import Effort
from .pieces import Missing, Part, Picture, Piece, Remarks, piece_html

_MOST_EQUATIONS = 250
_VIEWS = {
    "cycle": "The life cycle. Solid arrows are transitions, and dashed ones reproduction.",
    "table": "The life table: what happens to each stage, phase by phase.",
}
Maker = Callable[[Part], Iterable[Piece]]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """`html` is the page. `shortcuts` say what was cut short, and `missing` what could not be worked out."""

    html: str
    shortcuts: tuple[str, ...]
    missing: tuple[str, ...]
    warnings: tuple[str, ...]
    _record: dict[str, Any]

    def save(self, path: File) -> None:
        check_ending(path)
        with file_faults("E604"):
            write_whole(path, self.html)

    def to_dict(self) -> dict[str, Any]:
        return self._record | {key: list(getattr(self, key)) for key in ("shortcuts", "missing", "warnings")}

    def __repr__(self) -> str:
        return f"<Report on {self._record['model']}>"

    def _repr_html_(self) -> str:
        # In a frame, so that its styles stay its own.
        size = "width:100%;height:40em;border:0"
        return f'<div><iframe srcdoc="{html.escape(self.html)}" style="{size}"></iframe></div>'


def check_ending(path: File) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        mend = "End the name with .html. For a PDF, print the page from a browser."
        raise fault("E604", f"A report cannot be saved as '{fspath(path)}'.", None, mend)


class _Contents:
    """The parts of one report, and the analysis and equations that several of them share."""

    def __init__(
        self, written: Spec, scenarios: Sequence[str], changes: Changes | None, effort: Effort, style: str
    ) -> None:
        self.written, self.changes, self.effort, self.style = written, changes, effort, style
        self.spec = configure(written, scenarios, changes)
        self.program = elaborate(self.spec)
        # A bad number of steps is the user's to mend, not a part that is missing.
        plan(self.program, effort.steps, effort.replicates or 1, effort.seed)

    @cached_property
    def analysed(self) -> tuple[Dynamics, Analysis]:
        dynamics = Dynamics(self.spec)
        return dynamics, analyse(dynamics)

    @cached_property
    def equations(self) -> Equations:
        return equations(self.spec)

    @property
    def notation(self) -> Notation | None:
        return self.equations._notation if "equations" in vars(self) else None

    def makers(self) -> Iterator[tuple[Part, Maker]]:
        spec, effort, style = self.spec, self.effort, self.style
        yield Part("life-cycle", "Life cycle"), self._diagrams
        yield (
            Part("parameters", "Variables and parameters"),
            lambda _: [*self.equations._opening[1:], *self.equations._parameters],
        )
        yield Part("equations", "Equations"), self._equations
        yield Part("growth", "Growth"), lambda part: growth.growth(part, *self.analysed, self.notation, style)
        yield (
            Part("equilibria", "Equilibria"),
            lambda part: growth.equilibria(part, *self.analysed, self.notation, style),
        )
        yield Part("simulation", "Simulation"), lambda part: simulations.run(part, spec, effort, style)
        if self.written.scenarios:
            yield (
                Part("scenarios", "Scenarios"),
                lambda part: comparison.scenarios(part, self.written, self.changes, effort, style),
            )
        yield (
            Part("sensitivity", "Sensitivity"),
            lambda part: simulations.sensitivities(part, spec, effort, style),
        )
        if self.written.expectations:
            yield (
                Part("expectations", "Expectations"),
                lambda part: simulations.expectations(part, self.written, effort),
            )

    def _diagrams(self, _: Part) -> Iterator[Piece]:
        for view, caption in _VIEWS.items():
            if view == "cycle" or len(self.spec.phases) > 1:
                yield from _or_missing(f"The {view} view", partial(self._diagram, view, caption))

    def _diagram(self, view: str, caption: str) -> Iterator[Piece]:
        style = "journal" if self.style == "journal" else "colour"
        drawn = draw(self.spec, Choices(view=view, style=style, title=False))
        yield from (Picture(drawn.svg, caption), Remarks(drawn.notes))

    def _equations(self, _: Part) -> Iterator[Piece]:
        found = self.equations
        yield found._opening[0]
        count = sum(len(block.lines) for block in found._equations if isinstance(block, Display))
        if count > _MOST_EQUATIONS:
            yield Paragraph(
                [f"There are {count:,} equations, too many for this page. 'lifestage equations' prints them."]
            )
        else:
            is_only = sum(isinstance(block, Heading) for block in found._equations) == 1
            yield from found._equations[is_only:]
        yield from found._matrix


def _or_missing(what: str, make: Callable[[], Iterable[Piece]]) -> Iterator[Piece]:
    """Whatever was made before a fault is kept."""
    try:
        yield from make()
    except ModelError as error:
        yield Missing(what, str(error))
    except Exception as error:
        yield Missing(
            what, f"This is a fault in Lifestage, not in the model ({type(error).__name__}: {error})."
        )


def report(
    written: Spec,
    scenarios: Sequence[str],
    changes: Changes | None,
    effort: Effort,
    style: str,
    progress: Callable[[float], None] | None = None,
) -> Report:
    contents = _Contents(written, scenarios, changes, effort, Look(style).style)
    spec, makers = contents.spec, list(contents.makers())
    for done, (part, make) in enumerate(makers, start=1):
        part.pieces = list(_or_missing(f"The part '{part.title}'", partial(make, part)))
        if progress:
            progress(done / len(makers))
    parts = [part for part, _ in makers]
    warnings = dict.fromkeys(
        [*map(str, contents.program.warnings), *(text for part in parts for text in part.warnings)]
    )
    record = provenance(spec) | {
        "seed": effort.seed,
        "steps": effort.steps,
        "replicates": effort.replicates,
        "full": effort.full,
    }
    shortcuts = tuple(sentence for part in parts for sentence in part.shortcuts)
    settings = [*spec.applied, *(f"{name} = {text}" for name, text in spec.changes)]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        title=printable(spec.title or Path(spec.source.name).stem.strip("<>")),
        name=Path(spec.source.name).name,
        settings=listed(settings, 100),
        parts=parts,
        piece_html=piece_html,
        findings=[finding for part in parts for finding in part.findings],
        shortcuts=shortcuts,
        warnings=warnings,
        record=record,
        command=_command(spec, effort, style),
        digest=hashlib.sha256(spec.text.encode("utf-8", "replace")).hexdigest(),
        lines=spec.text.rstrip("\n").split("\n"),
    )
    missing = tuple(str(piece) for part in parts for piece in part.pieces if isinstance(piece, Missing))
    return Report(page, shortcuts, missing, tuple(warnings), record)


def _command(spec: Spec, effort: Effort, style: str) -> str:
    name = "MODEL" if spec.source.name.startswith("<") else Path(spec.source.name).name
    words = [
        "lifestage",
        "report",
        name.removesuffix(".life"),
        *(word for name in spec.applied for word in ("--scenario", name)),
    ]
    words += [word for name, text in spec.changes for word in ("--set", f"{name}={text}")]
    counts = {"--steps": effort.steps, "--replicates": effort.replicates, "--seed": effort.seed}
    words += [word for flag, count in counts.items() if count is not None for word in (flag, str(count))]
    if effort.full:
        words.append("--full")
    if style == "journal":
        words += ["--style", style]
    return shlex.join(words)
