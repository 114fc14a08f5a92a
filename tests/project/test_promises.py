"""What a release offered still works. Each folder in released/ is written once, at its release, and never
edited.

`python tests/project/test_promises.py` writes this version's folder, around the model that is already in it.
"""

import inspect
import json
from pathlib import Path

import pytest
import typer

import lifestage
from lifestage.cli.main import application

RELEASED = Path(__file__).parents[1] / "released"
FOLDERS = sorted(RELEASED.iterdir())


def arguments(function):
    """Those that may be given in order come with their position."""
    parameters = inspect.signature(function).parameters.values()
    return [
        item.name if item.kind > item.POSITIONAL_OR_KEYWORD else f"{at}:{item.name}"
        for at, item in enumerate(parameters)
    ]


def surface():
    commands = typer.main.get_command(application()).commands
    found = {
        f"lifestage {name}": [word for option in command.params for word in option.opts if word[0] == "-"]
        for name, command in commands.items()
    }
    found["lifestage"] = list(lifestage.__all__)
    found["Model"] = [name for name in vars(lifestage.Model) if name[0] != "_"]
    functions = {
        **vars(lifestage),
        **{f"Model.{name}": value for name, value in vars(lifestage.Model).items()},
    }
    found |= {
        f"{name}()": arguments(value)
        for name, value in functions.items()
        if inspect.isfunction(value) and "._" not in name
    }
    model = lifestage.load("phalaris")
    results = {
        "run": model.run(),
        "check": model.check(),
        "verify": model.verify(),
        "analyse": model.analyse(formulas=False),
        "compare": model.compare(),
        "sweep": model.sweep(["g"]),
        "threshold": model.threshold("c", formulas=False),
        "sensitivity": model.sensitivity(),
    }
    return found | {f"{name} --json": list(result.to_dict()) for name, result in results.items()}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_commands_options_arguments_and_json_keys_are_still_there(folder):
    now, then = surface(), json.loads((folder / "surface.json").read_text(encoding="utf-8"))
    assert [
        (name, word) for name, words in then.items() for word in words if word not in now.get(name, ())
    ] == []


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_models_and_saved_results_give_the_same_numbers(folder):
    assert lifestage.load(folder / "every_statement.life").verify().passed
    saved = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    again = lifestage.parse(saved["text"]).run(saved["steps"], scenarios=saved["scenarios"], chance=False)
    assert again.to_dict()["series"] == {
        name: pytest.approx(values) for name, values in saved["series"].items()
    }


if __name__ == "__main__":
    own = RELEASED / lifestage.__version__
    lines = [f" {json.dumps(name)}: {json.dumps(words)}" for name, words in surface().items()]
    (own / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    text = (own / "every_statement.life").read_text(encoding="utf-8")
    lifestage.parse(text).run(scenarios=["late"], chance=False, seed=1).save(own / "result.json")
