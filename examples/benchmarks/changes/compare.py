"""Shows what a change did to the search, by playing a few fixed runs of each suite on two commits.

    python -m examples.benchmarks compare HEAD            the working tree against its last commit
    python -m examples.benchmarks compare HEAD~3 HEAD     two commits
    python -m examples.benchmarks compare HEAD --suites long-runs fits --full

Both sides get the same seeds. For each suite the command prints "the same points", or else the
paired difference with its standard error, where a positive figure favours the later side. A suite
with the same points needs no new figures. The quick runs only show large changes in quality, so
repeat the other suites with --full.

Only the package is taken from each commit. The suites are always those of the working tree. Some
of them need the folders named in YAHPO_DATA and NIST_DATA.
"""

import hashlib
import io
import multiprocessing
import shutil
import subprocess
import sys
import tarfile
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from ..common import cached, header, quietly, row

_ROOT = Path(__file__).parents[3]


class Run(NamedTuple):
    digest: str  # This is a hash of every point that was told, in order.
    measures: list[float]


def _export(commit: str | None, folder: Path) -> None:
    """Copy the package of a commit, or of the working tree for None, into a folder."""
    if commit is None:
        shutil.copytree(_ROOT / "mras_adapters", folder / "mras_adapters")
        return
    archive = subprocess.check_output(["git", "archive", commit, "mras_adapters"], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _import_from(folder: Path) -> None:
    """Make a new worker process import the package from this folder."""
    sys.path.insert(0, str(folder))
    import mras_adapters

    if folder not in Path(mras_adapters.__file__).parents:
        raise SystemExit(f"The package was imported from {mras_adapters.__file__}.")


def _recorded(play: Any, seed: int) -> Run:
    """Play one run, and hash the points as they reach the engine's log."""
    from mras_adapters.results.log import Log

    digest = hashlib.sha256()
    append = Log.append

    def recording_append(log: Log, results: Any, *rest: Any) -> None:
        digest.update(np.nan_to_num(results.points, nan=np.inf).tobytes())
        append(log, results, *rest)

    with mock.patch.object(Log, "append", recording_append), np.errstate(all="ignore"):
        measures = play(seed)
    return Run(digest.hexdigest(), list(map(float, measures)))


def _suite(name: str, full: bool) -> Any:
    # A worker imports the suites, and with them the package, only after `_import_from`.
    from .suites import SUITES

    return SUITES[name] if full else SUITES[name].shortened()


def _runs(folder: Path, full: bool, seeds: range | None, name: str, place: int) -> list[Run]:
    """Play each seed of the task at this place in a suite. This runs in a worker process."""
    suite = _suite(name, full)
    task = suite.tasks[place]
    quietly()
    play = partial(_recorded, partial(suite.play, task))
    file = f"{name}.{task}.{'full' if full else 'quick'}".replace("/", "-")
    return [Run(*run) for run in cached(folder, file, seeds or range(suite.seeds), play)]


def _verdict(before: list[list[Run]], after: list[list[Run]], suite: Any) -> str:
    from .ablation import described_gains

    pairs = [pair for tasks in zip(before, after, strict=True) for pair in zip(*tasks, strict=True)]
    changed = sum(old.digest != new.digest for old, new in pairs)
    old, new = (np.array([[run.measures for run in task] for task in s]) for s in (before, after))
    if not changed and np.array_equal(old, new, equal_nan=True):
        return "the same points"
    gains = described_gains(new, old, suite)
    return f"other points in {changed} of {len(pairs)} runs: {gains}"


def main(cli: ArgumentParser) -> None:
    from .suites import SUITES

    cli.add_argument("before", help="a commit")
    cli.add_argument("after", nargs="?", help="a commit; the default is the working tree")
    cli.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    cli.add_argument("--full", action="store_true", help="run every task and seed of each suite")
    cli.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "COUNT"), help="other seeds")
    cli.add_argument("--jobs", type=int, default=2)
    args = cli.parse_args()
    seeds = args.seeds and range(args.seeds[0], sum(args.seeds))
    runs = partial(_runs, args.results / "compare", args.full, seeds)
    suites = {name: _suite(name, args.full) for name in args.suites}

    def results_of(commit: str | None) -> Iterator[list[list[Run]]]:
        """Yield the runs of each suite in turn, from workers that import this commit's package."""
        spawn = multiprocessing.get_context("spawn")
        with tempfile.TemporaryDirectory() as folder:
            _export(commit, Path(folder))
            with ProcessPoolExecutor(args.jobs, spawn, _import_from, (Path(folder),)) as pool:
                places = {name: range(len(suite.tasks)) for name, suite in suites.items()}
                started = [pool.map(partial(runs, name), places[name]) for name in suites]
                yield from map(list, started)

    earlier = list(results_of(args.before))
    header("Suite", f"{args.after or 'The working tree'} against {args.before}")
    for name, before, after in zip(suites, earlier, results_of(args.after), strict=True):
        row(name, _verdict(before, after, suites[name]))
