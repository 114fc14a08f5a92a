"""Compares the working tree with a release. The exit status is 1 if any result differs."""

import argparse
import os
import sys
import textwrap
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import cases
from .comparer import differences
from .release import Release, extracted
from .trees import TESTS, Tree

# Release 0.1.0.
RELEASE = "823cce6"
USUAL = ["check", "run", "chance", "demographic", "analyse", "studies", "figures"]
ON_REQUEST = ["native", "formulas"]
RANDOM_MODELS = 300
# The slow aspects take only the first few of those, unless a number is asked for.
FEWER = {"check": 60, "analyse": 100, "studies": 40, "figures": 20, "native": 20, "formulas": 20}


def aspect_list(text):
    names = USUAL + ON_REQUEST if text == "all" else text.split(",")
    if unknown := [name for name in names if name not in USUAL + ON_REQUEST]:
        raise argparse.ArgumentTypeError(f"there is no aspect '{unknown[0]}'")
    return names


def make_parser():
    parser = argparse.ArgumentParser("python tests/safety_net", description=__doc__)
    add = parser.add_argument
    groups = ", ".join(cases.GROUPS)
    add("names", nargs="*", metavar="CASE", help=f"a group ({groups}), a case (random/17) or a .life file")
    aspects = f"'all', or some of {','.join(USUAL)} (the default) and {','.join(ON_REQUEST)}"
    add("--only", type=aspect_list, default=USUAL, metavar="ASPECTS", help=aspects)
    add("--random", type=int, metavar="N", help=f"random models ({RANDOM_MODELS}; slow aspects take fewer)")
    add("--slips", type=float, default=0.15, metavar="SHARE", help="the share of those with a mistake (0.15)")
    add("--release", default=RELEASE, metavar="COMMIT", help=f"the older version ({RELEASE})")
    add("--tree", type=Path, default=TESTS.parent, metavar="FOLDER", help="the newer one (this working tree)")
    add("--workers", type=int, default=min(os.cpu_count() or 1, 8), metavar="N", help="cases at a time")
    add("--patience", type=float, default=60, metavar="SECONDS", help="for one aspect of one case (60)")
    add("--lines", type=int, default=3, metavar="N", help="differences shown for one aspect of one case (3)")
    add("--ignore", action="append", default=[], metavar="TEXT", help="drop differences whose path has this")
    add("--show", metavar="CASE", help="print the text of a case, and stop")
    return parser


def compare(case, release, tree, options):
    """For each aspect, a verdict and the lines that explain it."""
    verdicts = {}
    for aspect in options.only:
        if options.random is None and case.rank >= FEWER.get(aspect, RANDOM_MODELS):
            continue
        old = release.results(case, aspect)
        if "crashed" in old:
            verdicts[aspect] = "not compared", [f"the release: {old['crashed'].splitlines()[-1]}"]
            continue
        new = tree.results(case, aspect)
        if "crashed" in new:
            verdicts[aspect] = "crashed", new["crashed"].splitlines()
            continue
        lines = [
            line
            for line in differences(old, new)
            if not any(text in line.partition(": ")[0] for text in options.ignore)
        ]
        more = [f"and {len(lines) - options.lines} more"] if len(lines) > options.lines else []
        verdicts[aspect] = "different" if lines else "same", lines[: options.lines] + more
        if "refused" in old or "refused" in new:
            # A model that does not load has the same to say in every aspect.
            break
    return verdicts


def report(chosen, outcomes, aspects):
    """Prints each difference as it arrives, and then the counts. Gives the number of failures."""
    counts = {aspect: Counter() for aspect in aspects}
    for case, verdicts in zip(chosen, outcomes, strict=True):
        for aspect, (verdict, lines) in verdicts.items():
            counts[aspect][verdict] += 1
            if lines:
                print(f"{case.name} {aspect}: {verdict}\n" + textwrap.indent("\n".join(lines), "    "))
    for aspect, count in counts.items():
        print(f"{aspect:12}", ", ".join(f"{number} {verdict}" for verdict, number in count.most_common()))
    return sum(count["different"] + count["crashed"] for count in counts.values())


def main():
    parser = make_parser()
    options = parser.parse_args()
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    if not (options.tree / "__init__.py").exists():
        parser.error(f"{options.tree} does not hold the package")
    source = extracted(options.release)
    try:
        names = [options.show] if options.show else options.names
        count = RANDOM_MODELS if options.random is None else options.random
        chosen = cases.chosen(names, source, count, options.slips)
    except LookupError as error:
        parser.error(str(error))
    if options.show:
        print("\n".join(case.text.rstrip("\n") for case in chosen))
        return 0

    start = time.monotonic()
    pool = ThreadPoolExecutor(options.workers)
    with (
        Release(source, options.patience, options.only) as release,
        Tree(options.tree.resolve(), options.patience) as tree,
    ):
        try:
            outcomes = pool.map(lambda case: compare(case, release, tree, options), chosen)
            failures = report(chosen, outcomes, options.only)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    print(f"{len(chosen)} cases in {time.monotonic() - start:.0f} s: {failures or 'no'} failures")
    return 1 if failures else 0
