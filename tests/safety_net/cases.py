"""The models to try. All but the random ones and the extra files are as they were at the release."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from random_models import ROUNDING_EDGES, random_model

GROUPS = ["library", "manual", "released", "random"]


@dataclass
class Case:
    name: str
    text: str
    # The text of each data file that the model reads, by its name.
    files: dict[str, str] = field(default_factory=dict)
    # Its place among the random models, if it came with the whole group.
    rank: int = 0


def shrunk(text):
    """The model on a small landscape. Fields are shrunk too, as they must fill it."""
    if "fields [" in text:
        text = re.sub(
            r"(?m)^fields \[[^\]]*\]", "fields [8 of 1 x 1, 10 of 1 x 2, 6 of 2 x 2, 2 of 2 x 3]", text
        )
    return re.sub(r"(?m)^(space \w+) 100 x 100", r"\1 8 x 8", text)


def from_file(name, path, shrink=False):
    text = path.read_text(encoding="utf-8-sig")
    tables = [path.parent / table for table in re.findall(r'"([^"/\n]+\.[ct]sv)"', text)]
    files = {table.name: table.read_text(encoding="utf-8") for table in tables if table.exists()}
    return Case(name, shrunk(text) if shrink else text, files)


def library(release):
    for path in sorted((release / "models").glob("*.life")):
        yield from_file(f"library/{path.stem}", path, shrink=True)


def manual(release):
    for page in [release / "README.md", *sorted((release / "docs").glob("*.md"))]:
        files, count = {}, 0
        for heading, body in re.findall(r"(?ms)^```(.*?)\n(.*?)^```", page.read_text(encoding="utf-8")):
            language, *words = heading.split() or [""]
            options = dict(word.partition("=")[::2] for word in words)
            if language == "life":
                count += 1
                read = {name: text for name, text in files.items() if name in body}
                yield Case(f"manual/{page.stem}-{count}", body, read)
            if "file" in options:
                files[options["file"]] = body


def released(release):
    for path in sorted((release / "tests" / "released").glob("*/*.life")):
        yield from_file(f"released/{path.parent.name}-{path.stem}", path)


def generated(seed, slips):
    """Every fourth model is linear, so that the analysis of matrices gets its share."""
    text = random_model(seed, linear=seed % 4 == 0, slips=slips)
    # Release 0.1.0 follows the rounding rule only where a condition holds numbers alone.
    for edge in ROUNDING_EDGES:
        text = text.replace(edge, edge.replace("most", "0.7").replace("few", "0.3"))
    return Case(f"random/{seed}", text)


def chosen(names, release, count, slips):
    """The cases that these names stand for: groups, single cases, beginnings of their names, or files."""
    written = [*library(release), *manual(release), *released(release)]
    found = []
    for name in names or GROUPS:
        if name.endswith(".life") and Path(name).is_file():
            found.append(from_file(name, Path(name)))
        elif name == "random":
            found += [replace(generated(seed, slips), rank=seed) for seed in range(count)]
        elif re.fullmatch(r"random/\d+", name):
            found.append(generated(int(name.partition("/")[2]), slips))
        else:
            exact = [case for case in written if name in (case.name, case.name.partition("/")[2])]
            matches = exact or [case for case in written if case.name.startswith(name)]
            if not matches:
                raise LookupError(f"there is no group, case or file '{name}'")
            found += matches
    return list({case.name: case for case in found}.values())
