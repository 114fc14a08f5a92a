"""Loading field data, against pandas or tifffile on the same file: `python benchmarks/reading_tables.py`.

Each kind of file is loaded at a tenth of its size too. Times are CPU seconds, the least of three; memory is
the peak that Python and NumPy allocate. Name some kinds, such as `weather`, to run only those.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

import lifestage
from lifestage.tables import sheets

RANDOM = np.random.default_rng(1)


@dataclass(frozen=True)
class Kind:
    """`write` saves a file of some share of the full size, and gives a function that loads it."""

    write: Callable[[Path, float], Callable[[], object]]
    reference: Callable[[Path], object]


def weather(
    path: Path, share: float, years: int = 100, form: str = "", sep: str = ","
) -> Callable[[], object]:
    days = pd.date_range("1900-01-01", periods=round(365.25 * years * share), unit="s")
    table = pd.DataFrame(
        {"date": days.strftime(form)} if form else {"YEAR": days.year, "DOY": days.day_of_year}
    )
    for name in ("T2M", "T2M_MAX", "T2M_MIN", "RAIN", "RH2M", "WS2M"):
        table[name] = RANDOM.normal(15, 8, len(days)).round(2)
    table.to_csv(path, index=False, sep=sep)
    text = f'step day\ndata T2M from "{path.name}"\nstage n = 1\nn -> n : 1\noutput seen = T2M'
    return partial(lifestage.parse, text, folder=path.parent)


def raster(path: Path, share: float, save: Callable[[Path, np.ndarray], None]) -> Callable[[], object]:
    side = round(2000 * share**0.5)
    save(path, RANDOM.gamma(2, 20, (side, side)).astype("float32"))
    text = f'space squares {side} x {side}\nstage n from "{path.name}"\nn -> n : 1'
    return partial(lifestage.parse, text, folder=path.parent)


def census(path: Path, share: float) -> Callable[[], object]:
    plants, years = round(100_000 * share), 10
    tags = np.tile(np.arange(plants), years)
    stages = RANDOM.choice(["seedling", "rosette", "flowering"], len(tags))
    stages[-plants::3] = "dead"
    table = {
        "site": tags % 5,
        "tag": tags,
        "year": np.repeat(2000 + np.arange(years), plants),
        "stage": stages,
    }
    table["seedlings"] = RANDOM.poisson(3, len(tags)) * (stages == "flowering")
    pd.DataFrame(table).to_csv(path, index=False)
    return partial(lifestage.load, path)


def tiff(**options: object) -> Kind:
    return Kind(partial(raster, save=partial(tifffile.imwrite, **options)), tifffile.imread)


def text_grid(digits: str) -> Kind:
    save = partial(np.savetxt, fmt=digits, delimiter=",")
    return Kind(partial(raster, save=save), partial(pd.read_csv, header=None))


KINDS = {
    "weather, 100 years": Kind(weather, pd.read_csv),
    "weather, ISO dates": Kind(partial(weather, form="%Y-%m-%d"), pd.read_csv),
    "weather, day/month/year": Kind(partial(weather, form="%d/%m/%Y"), pd.read_csv),
    "weather, between spaces": Kind(partial(weather, sep=" "), partial(pd.read_csv, sep=r"\s+")),
    "weather, 1000 years": Kind(partial(weather, years=1000), pd.read_csv),
    "map, Deflate TIFF": tiff(compression="zlib", tile=(256, 256)),
    "map, LZW TIFF": tiff(compression="lzw"),
    "map, plain TIFF": tiff(),
    "map, CSV to 2 decimals": text_grid("%.2f"),
    "map, CSV to 8 digits": text_grid("%.8g"),
    "census, a million rows": Kind(census, pd.read_csv),
}


def seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        sheets._parsed.cache_clear()
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return min(times)


def megabytes(action: Callable[[], object]) -> float:
    sheets._parsed.cache_clear()
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print(f"{'':30}{'load':>8}{'library':>9}{'ratio':>7}{'memory':>9}   ten times the size: time, memory")
    with tempfile.TemporaryDirectory() as folder:
        for name, kind in KINDS.items():
            if sys.argv[1:] and not name.startswith(tuple(sys.argv[1:])):
                continue
            small, full = kind.write(Path(folder, "small.csv"), 0.1), kind.write(Path(folder, "full.csv"), 1)
            own, reference = seconds(full), seconds(partial(kind.reference, Path(folder, "full.csv")))
            memory = megabytes(full)
            print(
                f"{name:30}{own:7.3f}s{reference:8.3f}s{own / reference:7.1f}{memory:6.0f} MB"
                f"   {own / seconds(small):.1f}, {memory / megabytes(small):.1f}"
            )


if __name__ == "__main__":
    main()
