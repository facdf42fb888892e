"""What the benchmarks share. Import it before NumPy: it limits BLAS to one thread."""

import argparse
import json
import os
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Finished(BaseException):
    """Ends a solver's run once its budget is spent or its goal is reached."""


def quietly() -> None:
    warnings.simplefilter("ignore")
    if optuna := sys.modules.get("optuna"):
        optuna.logging.set_verbosity(optuna.logging.ERROR)


def own_seed(task: str, seed: int) -> int:
    """Tasks with one space must not share first points, or their luck would not average out."""
    return zlib.crc32(f"{task} {seed}".encode()) >> 1


def win_rate(own: Iterable[float], peer: Iterable[float], paired: bool = False) -> float:
    """The share of pairs in which the first value is lower, a tie counting half."""
    pairs = zip(own, peer, strict=True) if paired else product(own, peer)
    return fmean((a < b) + (a == b) / 2 for a, b in pairs)


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    made.add_argument(
        "--results",
        type=Path,
        default=Path("benchmark-results"),
        help="folder for runs and plots; runs found there are not repeated",
    )
    return made


def cached(folder: Path, name: str, runs: Iterable[int], run: Callable[[int], Any]) -> list[Any]:
    """`run(seed)` for each seed, kept on disk so that a long benchmark can be resumed."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.json"
    done = json.loads(path.read_text()) if path.exists() else {}
    seeds = [str(seed) for seed in runs]
    for seed in seeds:
        if seed not in done:
            done[seed] = run(int(seed))
            path.with_suffix(".tmp").write_text(json.dumps(done))
            path.with_suffix(".tmp").replace(path)
    return [done[seed] for seed in seeds]


def with_error(values: Sequence[float], form: str = ".2f") -> str:
    """The mean and its standard error."""
    if len(values) == 1:
        return f"{values[0]:{form}}"
    return f"{fmean(values):{form}} ± {stdev(values) / len(values) ** 0.5:{form}}"


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: Any) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
