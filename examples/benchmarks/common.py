"""What the benchmarks share. Import it before NumPy: it limits BLAS to one thread."""

import argparse
import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
