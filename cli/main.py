"""The `lifestage` command. Exit status: 0 done, 1 a fault in the model or data, 2 wrong usage."""

from __future__ import annotations

import importlib
import gc
import io
import json
import os
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from .. import ModelError, __version__
from ..tables.errors import TableError

# Each command's module and function. Only the module of the command that was asked for is imported.
COMMANDS = {
    "models": ("library", "models"),
    "new": ("library", "new"),
    "check": ("check", "check"),
    "explain": ("check", "explain"),
    "run": ("run", "run"),
    "analyse": ("analyse", "analyse"),
    "analyze": ("analyse", "analyse"),
    "compare": ("compare", "compare"),
    "sweep": ("sweep", "sweep"),
    "threshold": ("threshold", "threshold"),
    "sensitivity": ("sensitivity", "sensitivity"),
    "diagram": ("diagram", "diagram"),
    "equations": ("equations", "equations"),
    "plot": ("plot", "plot"),
    "report": ("report", "report"),
    "import": ("importing", "import_table"),
    "fit": ("fit", "fit"),
    "validate": ("validate", "validate"),
    "verify": ("verify", "verify"),
    "compile": ("run", "compile_model"),
    "serve": ("serve", "serve"),
}
_INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lifestage {__version__}")
        raise typer.Exit


def _lifestage(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Write a life cycle as text; get simulations, growth rates, equilibria and figures."""


def application(only: str | None = None) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_lifestage)
    for name, (module, function) in COMMANDS.items():
        if (name == only or only not in COMMANDS) and find_spec(f"{__package__}.{module}"):
            command = getattr(importlib.import_module(f".{module}", __package__), function)
            app.command(name, hidden=name == "analyze")(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        # At Python's own setting, a seventh of a short command goes on looking for garbage among imports.
        gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        # λ must not crash a Windows pipe, whose default encoding cannot hold it.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        application(arguments[0] if arguments else None)(arguments, prog_name="lifestage")
    except (ModelError, TableError) as error:
        print(error, file=sys.stderr)
        if "--json" in arguments and isinstance(error, ModelError):
            print(json.dumps({"ok": False, "diagnostics": [found.to_dict() for found in error.diagnostics]}))
        sys.exit(1)
    except MemoryError:
        print(
            "error E602: This needs more memory than is free.\n  Ask for fewer steps, replicates or cells.",
            file=sys.stderr,
        )
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if os.environ.get("LIFESTAGE_DEBUG"):
            raise
        print(
            f"Lifestage itself went wrong, and stopped: {type(error).__name__}: {error}\n"
            "  Please report this with your model. Set LIFESTAGE_DEBUG=1 to see where it happened.",
            file=sys.stderr,
        )
        sys.exit(1)
