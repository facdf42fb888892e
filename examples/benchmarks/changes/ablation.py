"""Measures what a mechanism of the default search is worth, on the same seeds with and without it.

    python -m examples.benchmarks ablation fading
    python -m examples.benchmarks ablation fading+density --suites bbob+mixint --seeds 12
    python -m examples.benchmarks ablation --jobs 2

Mechanisms whose names are joined by + are turned off together. Without a name, every mechanism is
measured in turn. The figures are paired differences with their standard errors, and a positive
figure means that the mechanism helps. Tuning suites score a run by its rank among the runs of its
task, so +0.05 is about a win rate of 0.55. Some suites need the data folders that the environment
variables YAHPO_DATA and NIST_DATA name.
"""

from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.stats import rankdata

from ..common import cached, header, quietly, row
from .mechanisms import MECHANISMS
from .suites import SUITES, Suite


def runs(folder: Path, suite: str, seeds: range, off: str, place: int) -> list[list[float]]:
    """Play the task at this place in the suite, with the mechanisms named in `off` turned off."""
    quietly()
    task = SUITES[suite].tasks[place]
    with ExitStack() as stack, np.errstate(all="ignore"):
        for name in filter(None, off.split("+")):
            for target, value in MECHANISMS[name].off.items():
                stack.enter_context(mock.patch(f"mras_adapters.{target}", value))
        name = f"{suite}.{task}.{off or 'all'}".replace("/", "-")
        return cached(folder, name, seeds, partial(SUITES[suite].play, task))


def described_gains(on: np.ndarray, off: np.ndarray, suite: Suite) -> str:
    """Return a text that says by how much the values in `on` are lower than those in `off`.

    Both arrays are indexed by task, seed and measure. The standard error is pooled over all pairs
    of runs.
    """
    if suite.ranked:
        pooled = np.concatenate([on, off], axis=1)
        on, off = np.split(rankdata(pooled, axis=1) / pooled.shape[1], 2, axis=1)
    gains = (off - on).reshape(-1, on.shape[2])
    errors = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    cells = zip(gains.mean(axis=0), errors, suite.measures, strict=True)
    return "; ".join(f"{mean:+.3f} ± {error:.3f} {measure}" for mean, error, measure in cells)


def main(cli: ArgumentParser) -> None:
    cli.epilog = "The mechanisms: " + ", ".join(MECHANISMS)
    cli.add_argument("names", nargs="*", default=list(MECHANISMS))
    cli.add_argument("--suites", nargs="+", choices=SUITES, help="other than those it can touch")
    cli.add_argument("--seeds", type=int, help="other than each suite's number")
    cli.add_argument("--first-seed", type=int, default=0, help="for a check on fresh seeds")
    cli.add_argument("--jobs", type=int, default=1)
    args = cli.parse_args()
    if unknown := set("+".join(args.names).split("+")) - MECHANISMS.keys():
        cli.error(f"no mechanism is called {unknown.pop()!r}; --help lists them")

    header("Mechanism", "Suite", "Gain")
    with ProcessPoolExecutor(args.jobs) as pool:
        for names in args.names:
            touched = [suite for name in names.split("+") for suite in MECHANISMS[name].suites]
            for name in args.suites or dict.fromkeys(touched):
                suite = SUITES[name]
                seeds = range(args.first_seed, args.first_seed + (args.seeds or suite.seeds))
                play = partial(runs, args.results / "ablation", name, seeds)
                places = range(len(suite.tasks))
                sides = [pool.map(partial(play, off), places) for off in ("", names)]
                on, off = (np.array(list(side)) for side in sides)
                row(names, name, described_gains(on, off, suite))
