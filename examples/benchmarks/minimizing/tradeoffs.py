"""Several cheap objectives: win rates by hypervolume after 1,000 and 10,000 calls, against pymoo.

    python -m examples.benchmarks tradeoffs tradeoffs unseen-tradeoffs --peers nsga2 sms
    python -m examples.benchmarks tradeoffs many-objectives --peers nsga3
    python -m examples.benchmarks tradeoffs discrete-tradeoffs --picture front.png

A run is scored by all the feasible points that it saw. The objectives are scaled so that the joint
front of all runs on a task spans 0 to 1, and the reference point is 1.1 in each objective. A run
with no point below the reference scores minus its distance from that point. pymoo has its default
settings, and the operators that its manual gives for bits, integers and orders.
"""

import time
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from mras_adapters import Categorical, Integer, Optimizer, Permutation, Real

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.pymoo import PEERS, run_pymoo
from ..problems.tradeoffs import SUITES, Recorded

MARKS = (1000, 10_000)
# With more than three objectives, a hypervolume is estimated from this many rays.
_RAYS = 4000


def ours(task: Recorded, calls: int, seed: int) -> None:
    size = task.n_var
    space = {
        "reals": {"x": Real(list(task.xl), list(task.xu), size=size)},
        "integers": {"x": Integer(0, int(task.xu[0]), size=size)},
        "bits": {f"x{i}": Categorical([0, 1]) for i in range(size)},
        "order": {"x": Permutation(size)},
    }[task.kind]
    optimizer = Optimizer(space, direction=["minimize"] * task.n_obj, budget=calls, seed=seed)
    optimizer.run(lambda **x: task.outcome(np.column_stack([*x.values()])), calls, vectorized=True)


def play(solver: str, name: str, seed: int, marks: tuple[int, ...] = MARKS) -> dict[str, Any]:
    """Return the front after each number of calls in `marks`, and the run's CPU seconds."""
    task = Recorded(name)
    started = time.process_time()
    solve = partial(run_pymoo, solver) if solver in PEERS else ours
    solve(task, marks[-1], own_seed(name, seed))
    seconds = time.process_time() - started
    seen = [np.vstack(task.seen)[:mark] for mark in marks]
    seen = [losses[np.isfinite(losses).all(axis=1)] for losses in seen]
    fronts = [moocore.filter_dominated(losses).tolist() if len(losses) else [] for losses in seen]
    return {"fronts": fronts, "seconds": seconds}


def volume(front: Any, low: Any, high: Any) -> float:
    if not len(front):
        return -np.inf
    scaled = (np.array(front) - low) / (high - low + 1e-12)
    measure = moocore.hypervolume if len(low) <= 3 else partial(moocore.hv_approx, nsamples=_RAYS)
    return measure(scaled, ref=1.1) or -np.linalg.norm((scaled - 1.1).clip(0), axis=1).min()


def picture(path: Path) -> None:
    """Draw our front and NSGA-II's on the first seed of the problem ZDT3."""
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(8, 3.2), layout="constrained", sharex=True)
    for solver, label, marker in (("nsga2", "NSGA-II", "x"), ("mras", "MRAS()", ".")):
        fronts = play(solver, "zdt3", 0)["fronts"]
        for ax, mark, front in zip(panels, MARKS, fronts, strict=True):
            ax.plot(*np.transpose(front), marker, label=label, markersize=4)
            ax.set(title=f"ZDT3 after {mark:,} calls", xlabel="first loss", ylabel="second loss")
    panels[0].legend()
    figure.savefig(path, dpi=100)


def main(cli: ArgumentParser) -> None:
    cli.add_argument("suites", nargs="*", help=", ".join(SUITES))
    cli.add_argument("--peers", nargs="+", choices=PEERS, default=["nsga2"])
    cli.add_argument("--seeds", type=int, default=4)
    cli.add_argument("--picture", type=Path, help="draw a front beside NSGA-II's in this file")
    args = cli.parse_args()
    quietly()
    if args.picture:
        picture(args.picture)
    header("Suite", "Against", *(f"{n:,} calls" for n in MARKS), "Ratio of CPU", "Lost at the end")
    for suite in args.suites:
        rates, seconds = [], []  # Both are indexed by task and solver, and the rates then by mark.
        for task in SUITES[suite]:
            runs = []
            for solver in ("mras", *args.peers):
                name, run = f"{task.replace('/', '-')}.{solver}", partial(play, solver, task)
                seeds = range(args.seeds)
                runs += cached(args.results / "tradeoffs", name, seeds, run, solver in PEERS)
            joint = moocore.filter_dominated(
                np.array([x for run in runs for x in run["fronts"][-1]])
            )
            box = joint.min(axis=0), joint.max(axis=0)
            scores = [[-volume(front, *box) for front in run["fronts"]] for run in runs]
            own, *peers = np.reshape(scores, (-1, args.seeds, len(MARKS)))
            rates.append([list(map(win_rate, own.T, peer.T)) for peer in peers])
            seconds.append(np.reshape([run["seconds"] for run in runs], (-1, args.seeds)).sum(1))
        own, *others = np.sum(seconds, axis=0)
        for peer, found, spent in zip(args.peers, np.swapaxes(rates, 0, 1), others, strict=True):
            lasts = zip(SUITES[suite], found[:, -1], strict=True)
            lost = ", ".join(f"{task} {rate:.2f}" for task, rate in lasts if rate < 0.5)
            row(suite, peer, *map(with_error, found.T.tolist()), f"{own / spent:.1f}", lost)
