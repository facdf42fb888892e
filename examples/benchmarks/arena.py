"""Pit Optuna samplers against each other on the same tasks and seeds.

    python examples/benchmarks/arena.py tabular bbob mixint --samplers mras --peers tpe cmaes

The figure is the win rate: the share of pairs of runs on the same problem in which the sampler's
best value is lower, a tie counting half. 0.5 is level. ± is the standard error over the tasks.
"""

import warnings
import zlib
from collections import deque
from functools import partial
from pathlib import Path
from statistics import fmean

from common import cached, header, parser, row, with_error

# isort: split
import numpy as np
import optuna
from samplers import SAMPLERS
from tasks import SUITES, objective

MARKS = (25, 50, 100, 200, 500, 1000)
Runs = dict[str, list[dict[str, float]]]  # by task and seed, the best value at each mark


def play(sampler: str, task: str, trials: int, in_flight: int, seed: int) -> dict[str, float]:
    # Tasks with one space must not share their first points, or their luck would not average out.
    own_seed = zlib.crc32(f"{task} {seed}".encode()) >> 1
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=own_seed))
    evaluate, running, values = objective(task, seed), deque(), []
    while len(values) < trials:
        trial = study.ask()
        values.append(evaluate(trial))
        running.append((trial, values[-1]))
        if len(running) == in_flight:
            study.tell(*running.popleft())
    return {str(n): min(values[:n]) for n in MARKS if n <= trials}


def runs_of(
    folder: Path, sampler: str, tasks: list[str], trials: int, seeds: int, in_flight: int
) -> Runs:
    """Longer runs that are already there serve for shorter ones."""
    runs = {}
    for task in tasks:
        names = [
            f"{task.replace('/', '-')}.{sampler}.{n}.{in_flight}" for n in MARKS if n >= trials
        ]
        name = next((name for name in names if (folder / f"{name}.json").exists()), names[0])
        length = int(name.split(".")[-2])
        runs[task] = cached(
            folder, name, range(seeds), partial(play, sampler, task, length, in_flight)
        )
    return runs


def win_rates(own: Runs, peer: Runs, trials: int) -> list[float]:
    """One for each task. Seeds are paired where they pick the instance."""
    at, rates = str(trials), []
    for task in own:
        paired = task.startswith(("bbob", "mixint", "wide", "classic"))
        duels = [
            (a[at] < b[at]) + (a[at] == b[at]) / 2
            for i, a in enumerate(own[task])
            for j, b in enumerate(peer[task])
            if i == j or not paired
        ]
        rates.append(fmean(duels))
    return rates


def plot(path: Path, suites: dict[str, dict[str, Runs]], reference: str) -> None:
    """Where each sampler stands at each mark, against all that the reference does by the last."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        1, len(suites), figsize=(3.4 * len(suites), 3.3), sharey=True, layout="constrained"
    )
    for ax, (suite, samplers) in zip(np.atleast_1d(axes), suites.items(), strict=True):
        goal = {
            task: [dict.fromkeys(map(str, MARKS), run["100"]) for run in runs]
            for task, runs in samplers[reference].items()
        }
        for name, runs in samplers.items():
            if name == reference:  # it is the grey line, and no fair opponent of itself
                continue
            marks = [int(n) for n in next(iter(runs.values()))[0]]
            rates = [fmean(win_rates(runs, goal, n)) for n in marks]
            ax.plot(marks, rates, "o-", label=name, lw=2.5 if name == "mras" else 1.2, ms=3)
        ax.axhline(0.5, color="0.8", zorder=0)
        ax.set(title=suite, xlabel="trials", xscale="log", ylim=(0, 1))
        ax.set_xticks(MARKS[:4], map(str, MARKS[:4]))
        ax.minorticks_off()
    np.atleast_1d(axes)[0].set_ylabel(f"win rate against {reference} at 100 trials")
    np.atleast_1d(axes)[0].legend(fontsize="small")
    figure.savefig(path, dpi=100)


def main() -> None:
    cli = parser(__doc__)
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=["mras"])
    cli.add_argument("--peers", nargs="+", choices=SAMPLERS, default=["tpe"])
    cli.add_argument("--trials", type=int, choices=MARKS, default=200)
    cli.add_argument("--seeds", type=int, help="fewer seeds than the suite's")
    cli.add_argument("--every", type=int, default=1, help="use only every n-th task")
    cli.add_argument("--in-flight", type=int, default=1, help="trials open at once")
    cli.add_argument("--losses", action="store_true", help="list the tasks that a peer wins")
    cli.add_argument("--plot", action="store_true", help="draw arena.png; needs 100 trials")
    args = cli.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")

    marks, everything, lost = [n for n in MARKS if n <= args.trials], {}, []
    header("Suite", "Sampler", "Against", *(f"{n} trials" for n in marks))
    for suite in args.suites:
        runs = everything[suite] = {}
        tasks = SUITES[suite][0][:: args.every]
        for name in args.samplers + args.peers:
            trials, seeds = args.trials, args.seeds or SUITES[suite][1]
            if name == "gp":  # twenty times the cost of the others
                trials, seeds = min(trials, 100), max(1, seeds // 4)
            runs[name] = runs_of(args.results / "arena", name, tasks, trials, seeds, args.in_flight)
        for own in args.samplers:
            for peer in args.peers:
                known = [n for n in marks if n <= 100 or "gp" not in (own, peer)]
                rates = [win_rates(runs[own], runs[peer], n) for n in known]
                row(suite, own, peer, *map(with_error, rates), *["-"] * (len(marks) - len(known)))
                weak = [
                    f"{t} {r:.2f}" for t, r in zip(runs[own], rates[-1], strict=True) if r < 0.5
                ]
                lost.append(f"{peer} beats {own} at {known[-1]} trials on: {', '.join(weak)}")
    if args.losses:
        print("", *lost, sep="\n")
    if args.plot:
        plot(args.results / "arena.png", everything, args.peers[0])


if __name__ == "__main__":
    main()
