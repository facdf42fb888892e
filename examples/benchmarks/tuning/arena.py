"""Compares Optuna samplers on the same tasks and seeds.

    python -m examples.benchmarks arena tabular bbob mixint --samplers mras --peers tpe cmaes

Each figure is a win rate: the share of pairs of runs on the same problem in which the sampler's
best value is lower than the peer's. A tie counts half, so 0.5 means that the two are equally good.
The number after ± is the standard error over the tasks.
"""

from argparse import ArgumentParser
from collections import deque
from functools import partial
from pathlib import Path

import optuna

from ..common import cached, header, own_seed, quietly, row, stored_at, win_rate, with_error
from ..peers.samplers import PEERS, SAMPLERS
from ..problems.tasks import SUITES, objective

MARKS = (25, 50, 100, 200, 500, 1000)
# For each task and each seed, this holds the best value after each number of trials in MARKS.
Runs = dict[str, list[dict[str, float]]]


def play(
    sampler: str, task: str, trials: int, in_flight: int, seed: int, instance: int | None = None
) -> dict[str, float]:
    """Run one study, and return the value of its best trial at each mark.

    On a noisy task, the value returned is that trial's true value, without the noise. A sampler
    that was told of the noise is asked for its recommendation instead of the best trial.
    """
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=own_seed(task, seed)))
    evaluate = objective(task, seed if instance is None else instance)
    running, values, truths, found = deque(), [], [], {}
    while len(values) < trials:
        trial = study.ask()
        values.append(evaluate(trial))
        truths.append(trial.user_attrs.get("truth", values[-1]))
        running.append((trial, values[-1]))
        if len(running) == in_flight:
            study.tell(*running.popleft())
        if len(values) in MARKS:
            found[str(len(values))] = truths[values.index(min(values))]
            if sampler == "mras-noisy":
                chosen = optuna.trial.FixedTrial(study.sampler.recommend(study))
                value = objective(task, seed)(chosen)
                found[str(len(values))] = chosen.user_attrs.get("truth", value)
    return found


def runs_of(
    folder: Path, sampler: str, tasks: list[str], trials: int, seeds: int, in_flight: int
) -> Runs:
    """Return a sampler's runs on each task. Stored runs that are longer than needed are reused."""
    runs, peer = {}, sampler in PEERS
    for task in tasks:
        names = [
            f"{task.replace('/', '-')}.{sampler}.{n}.{in_flight}" for n in MARKS if n >= trials
        ]
        name = next((name for name in names if stored_at(folder, name, peer).exists()), names[0])
        length = int(name.split(".")[-2])
        runs[task] = cached(
            folder, name, range(seeds), partial(play, sampler, task, length, in_flight), peer
        )
    return runs


def win_rates(own: Runs, peer: Runs, trials: int) -> list[float]:
    """Return the win rate on each task. Runs are paired if their seed picks the instance."""
    at, rates = str(trials), []
    for task in own:
        paired = task.startswith(("bbob", "mixint", "wide", "classic"))
        ours, theirs = ([run[at] for run in side[task]] for side in (own, peer))
        shared = min(len(ours), len(theirs)) if paired else None
        rates.append(win_rate(ours[:shared], theirs[:shared], paired))
    return rates


def main(cli: ArgumentParser) -> None:
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=["mras"])
    cli.add_argument("--peers", nargs="+", choices=SAMPLERS, default=["tpe"])
    cli.add_argument("--trials", type=int, choices=MARKS, default=200)
    cli.add_argument("--seeds", type=int, help="fewer seeds than the suite's")
    cli.add_argument("--every", type=int, default=1, help="use only every n-th task")
    cli.add_argument("--in-flight", type=int, default=1, help="trials open at once")
    cli.add_argument("--losses", action="store_true", help="list the tasks that a peer wins")
    args = cli.parse_args()
    quietly()

    marks, lost = [n for n in MARKS if n <= args.trials], []
    header("Suite", "Sampler", "Against", *(f"{n} trials" for n in marks))
    for suite in args.suites:
        runs = {}
        tasks = SUITES[suite][0][:: args.every]
        for name in args.samplers + args.peers:
            trials, seeds = args.trials, args.seeds or SUITES[suite][1]
            if name == "gp":  # This sampler costs twenty times as much as the others.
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
