"""Helpers that the benchmarks share."""

import ast
import hashlib
import importlib.util
import json
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any


class Finished(BaseException):
    """Ends a solver's run once its budget is spent or its goal is reached."""


def quietly() -> None:
    warnings.simplefilter("ignore")
    if optuna := sys.modules.get("optuna"):
        optuna.logging.set_verbosity(optuna.logging.ERROR)


def own_seed(task: str, seed: int) -> int:
    """Return a seed for the sampler that differs from task to task.

    Tasks with the same space would otherwise share their first points, and the luck of those points
    would not average out.
    """
    return zlib.crc32(f"{task} {seed}".encode()) >> 1


def win_rate(own: Iterable[float], peer: Iterable[float], paired: bool = False) -> float:
    """Return the share of pairs in which `own` is lower than `peer`. A tie counts half."""
    pairs = zip(own, peer, strict=True) if paired else product(own, peer)
    return fmean((a < b) + (a == b) / 2 for a, b in pairs)


@cache
def fingerprint() -> str:
    """Return a hash of the package's code that ignores comments, docstrings and layout."""
    spec = importlib.util.find_spec("mras_adapters")
    digest = hashlib.sha256()
    for path in sorted(Path(spec.origin).parent.rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""
        digest.update(ast.dump(tree).encode())
    return digest.hexdigest()[:10]


def stored_at(folder: Path, name: str, peer: bool = False) -> Path:
    """Return the path of the file that stores the runs called `name`.

    This package's runs are filed under the fingerprint of its code, so they are repeated after the
    code changes. A peer's runs are kept.
    """
    return folder / ("peers" if peer else fingerprint()) / f"{name}.json"


def cached(
    folder: Path, name: str, runs: Iterable[int], run: Callable[[int], Any], peer: bool = False
) -> list[Any]:
    """Return `run(seed)` for each seed, storing results so that a benchmark can be resumed."""
    path = stored_at(folder, name, peer)
    path.parent.mkdir(parents=True, exist_ok=True)
    done = json.loads(path.read_text()) if path.exists() else {}
    seeds = [str(seed) for seed in runs]
    for seed in seeds:
        if seed not in done:
            done[seed] = run(int(seed))
            path.with_suffix(".tmp").write_text(json.dumps(done))
            path.with_suffix(".tmp").replace(path)
    return [done[seed] for seed in seeds]


def with_error(values: Sequence[float], form: str = ".2f") -> str:
    """Format the mean of `values` with its standard error."""
    if len(values) == 1:
        return f"{values[0]:{form}}"
    return f"{fmean(values):{form}} ± {stdev(values) / len(values) ** 0.5:{form}}"


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: Any) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
