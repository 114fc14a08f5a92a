"""Short ways to run a model or a command in a test."""

import contextlib
import io
import json
import textwrap
from typing import NamedTuple

import lifestage
from lifestage.cli.main import main


def model(text):
    return lifestage.parse(textwrap.dedent(text).lstrip("\n"))


def run(text, steps=1, **options):
    return model(text).run(steps, **options).to_dict()


def last(text, steps=1, **options):
    """Every stage, class and output after the last step."""
    result = run(text, steps, **options)
    return {name: values[-1] for name, values in {**result["series"], **result["classes"]}.items()}


def diagnostics(text):
    try:
        return list(model(text).check().diagnostics)
    except lifestage.ModelError as error:
        return list(error.diagnostics)


def codes(text):
    return [found.code for found in diagnostics(text)]


def unit_faults(text):
    return [found for found in diagnostics(text) if found.code[1] == "5"]


def unit_codes(text):
    return [found.code for found in unit_faults(text)]


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Finished(status, out.getvalue(), err.getvalue())
