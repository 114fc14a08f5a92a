"""Answers requests, one line of JSON each, with whichever `lifestage` is on the path."""

import json
import sys
import tempfile
import traceback
from functools import lru_cache, partial
from pathlib import Path

import lifestage

from .aspects import results


@lru_cache(maxsize=1)
def load(text, files, scratch):
    folder = Path(tempfile.mkdtemp(dir=scratch)) if files else None
    for name, contents in files:
        (folder / name).write_text(contents, encoding="utf-8")
    return lifestage.parse(text, "case.life", folder)


def answer(request, scratch):
    try:
        model = partial(load, request["text"], tuple(request["files"].items()), scratch)
        return json.dumps(results(request["aspect"], model))
    except Exception as error:
        frames = traceback.format_tb(error.__traceback__)[-3:]
        return json.dumps({"crashed": "".join([*frames, *traceback.format_exception_only(error)]).rstrip()})


def main():
    # A stray print must not be taken for an answer.
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        print(answer(json.loads(line), sys.argv[1]), file=answers, flush=True)


if __name__ == "__main__":
    main()
