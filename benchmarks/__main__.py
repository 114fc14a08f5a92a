"""Runs every benchmark, or those named, and prints the table in docs/performance.md."""

import argparse
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from . import landscapes, large_models, memory, peers, scaling, startup, workbench
from .table import HEADER, at_most, duration, skipped


def workbench_rows():
    name = "An edit in the workbench"
    if lacking := workbench.missing():
        yield skipped(name, lacking)
        return
    found = workbench.measure()
    measured = f"{duration(found['edit'])}; a cold `analyse` {duration(found['cold'])}"
    yield at_most(name, measured, found["ratio"], workbench.TARGET)


GROUPS = {
    "landscapes": landscapes.rows,
    "peers": peers.rows,
    "scaling": scaling.rows,
    "large_models": large_models.rows,
    "memory": memory.rows,
    "startup": startup.rows,
    "workbench": workbench_rows,
}


def machine():
    processor = platform.processor() or platform.machine()
    if (details := Path("/proc/cpuinfo")).exists() and "model name" in (text := details.read_text()):
        processor = text.partition("model name")[2].splitlines()[0].strip("\t :")
    versions = [f"Python {platform.python_version()}"]
    for name in ("NumPy", "Numba", "matpopmod", "PySD"):
        versions += [f"{name} {found.version}" for found in metadata.distributions(name=name)][:1]
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; {', '.join(versions)}."


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(GROUPS)}")
    groups = parser.parse_args().groups or list(GROUPS)
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"there is no group '{unknown[0]}'; choose from {', '.join(GROUPS)}")
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    print(f"{machine()}\n\n{HEADER}")
    for group in groups:
        for row in GROUPS[group]():
            print(row)


if __name__ == "__main__":
    main()
