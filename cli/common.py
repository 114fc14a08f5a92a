"""The options and output that commands share."""

from __future__ import annotations

import functools
import inspect
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Protocol, get_type_hints

import typer

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A file, or the name of a library model.")]
Scenarios = Annotated[
    list[str] | None, typer.Option("--scenario", metavar="NAME", help="Apply a scenario. Repeat to combine.")
]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a value. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Allow = Annotated[
    list[Path] | None, typer.Option("--allow", metavar="FOLDER", help="Let the model read data there too.")
]
Steps = Annotated[int | None, typer.Option("--steps", min=0, metavar="N", help="How many steps to run.")]
Replicates = Annotated[
    int | None,
    typer.Option("--replicates", min=1, metavar="R", help="How many runs, for a model with chance."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", min=0, metavar="S", help="Gives the same random numbers again.")
]
Demographic = Annotated[
    bool, typer.Option("--demographic", help="Draw each individual's fate and offspring.")
]
NoChance = Annotated[bool, typer.Option("--no-chance", help="Hold every draw at its mean.")]
OneCell = Annotated[bool, typer.Option("--one-cell", help="Let one cell stand for the whole space.")]
Workers = Annotated[int, typer.Option("--workers", min=1, metavar="W", help="How many cores to use.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Resume = Annotated[
    Path | None,
    typer.Option("--resume", metavar="FOLDER", help="Keep finished pieces here, and use any that are."),
]

_QUIET_SECONDS, _QUIET_SECONDS_IN_A_LOG = 1.0, 5.0


def _known_backend(name: str) -> str:
    if name not in ("numpy", "numba"):
        raise typer.BadParameter("choose numpy or numba")
    return name


Backend = Annotated[
    str,
    typer.Option("--backend", metavar="B", callback=_known_backend, help="numpy, or numba for large runs."),
]


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def changes(sets: list[str] | None) -> dict[str, str]:
    """`--set` options by name. Of two for one name, the later wins."""
    found: dict[str, str] = {}
    for text in sets or ():
        inside = text.find("]") + 1 if "[" in text.partition("=")[0] else 0
        name, sign, value = text[inside:].partition("=")
        if not (sign and value.strip() and (name := (text[:inside] + name).strip())):
            raise typer.BadParameter(f"write name=value, as in c=0.9, not '{text}'", param_hint="--set")
        found.pop(name, None)
        found[name] = value.strip()
    return found


def tell(*messages: object) -> None:
    """Warnings and remarks go to standard error, so that results can be piped."""
    for message in messages:
        print(message, file=sys.stderr)


def show(result: Result, as_json: bool, warnings: Iterable[object] = ()) -> None:
    tell(*(f"{warning}\n" for warning in warnings))
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Takes the share done. Nothing shows until the work has lasted a second; off a terminal, a line each
    tenth.
    """
    started, tenths = time.monotonic(), 0
    bar: Any = None

    def update(share: float) -> None:
        nonlocal bar, tenths
        if time.monotonic() - started < _QUIET_SECONDS:
            return
        if not sys.stderr.isatty():
            if int(10 * share) > tenths and time.monotonic() - started > _QUIET_SECONDS_IN_A_LOG:
                tenths = int(10 * share)
                tell(f"{description}: {10 * tenths}%")
            return
        if bar is None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True)
            bar.add_task(escape(description), total=1.0)
            bar.start()
        bar.update(bar.task_ids[0], completed=share)

    try:
        yield update
    except KeyboardInterrupt as stop:
        tell("Stopped.", *filter(None, getattr(stop, "__notes__", ())))
        raise
    finally:
        if bar is not None:
            bar.stop()


@dataclass(frozen=True)
class Running:
    """The options of every command that simulates."""

    steps: Steps = None
    replicates: Replicates = None
    seed: Seed = None
    demographic: Demographic = False
    no_chance: NoChance = False
    one_cell: OneCell = False
    backend: Backend = "numpy"
    workers: Workers = 1
    scheduler: Scheduler = None
    resume: Resume = None

    @contextmanager
    def running(self, description: str) -> Iterator[dict[str, Any]]:
        """These options as keyword arguments, with a progress bar for as long as the work lasts."""
        options = {field.name: getattr(self, field.name) for field in fields(Running)}
        options["chance"] = not options.pop("no_chance")
        with progress_bar(description) as progress:
            yield options | {"progress": progress}

    def tell_seed(self, used: int | None) -> None:
        if used is not None and self.seed is None:
            tell(f"To get these random numbers again, add --seed {used}")


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command each field of its dataclass arguments as an option of its own."""
    groups: dict[str, Any] = {}
    parameters = []
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            hints = get_type_hints(parameter.annotation, include_extras=True)
            parameters += [
                parameter.replace(name=field.name, default=field.default, annotation=hints[field.name])
                for field in fields(parameter.annotation)
            ]
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        gathered = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**given, **gathered)

    vars(spread)["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
