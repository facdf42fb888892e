"""What each ingredient of the opening is worth, by a randomised factorial study.

Every run leaves out each ingredient with a chance of a quarter, so all runs count toward all rows.
The figure is the share of duels on one problem that a run with the ingredient wins against a run
without it. 0.5 means that it earns nothing. ± is the standard error over the problems.
"""

import warnings
from functools import partial
from statistics import fmean

from common import cached, header, parser, row

# isort: split
import numpy as np
import optuna
from ablations import INGREDIENTS
from tasks import SUITES, objective

from mras_adapters import MRAS, MRASSampler
from mras_adapters.methods.base import tuned

MARKS = (50, 150)


def play(task: str, seed: int) -> dict:
    rng = np.random.default_rng([seed, *task.encode()])
    without = [name for name in INGREDIENTS if rng.random() < 0.25]
    constants = {key: value for name in without for key, value in INGREDIENTS[name].items()}
    study = optuna.create_study(sampler=MRASSampler(method=tuned(MRAS(), **constants), seed=rng))
    study.optimize(objective(task, 0), n_trials=MARKS[-1])
    values = [trial.value for trial in study.get_trials(deepcopy=False)]
    return {"without": without, "best": [min(values[:mark]) for mark in MARKS]}


def win_rate(runs: list[dict], name: str, mark: int) -> float | None:
    having = [run["best"][mark] for run in runs if name not in run["without"]]
    lacking = [run["best"][mark] for run in runs if name in run["without"]]
    duels = [(a < b) + (a == b) / 2 for a in having for b in lacking]
    return fmean(duels) if duels else None


def main() -> None:
    cli = parser(__doc__)
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--runs", type=int, default=300, help="for each suite, over all its tasks")
    args = cli.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")

    problems = []
    for tasks in (SUITES[suite][0] for suite in args.suites):
        seeds = range(args.runs // len(tasks))
        for task in tasks:
            name = task.replace("/", "-")
            problems.append(cached(args.results / "ingredients", name, seeds, partial(play, task)))
    header("Ingredient", *(f"{mark} trials" for mark in MARKS))
    for name in INGREDIENTS:
        row(name, *(summary(problems, name, mark) for mark in range(len(MARKS))))


def summary(problems: list[list[dict]], name: str, mark: int) -> str:
    """A problem counts by its number of runs."""
    pairs = [(win_rate(runs, name, mark), len(runs)) for runs in problems]
    rates, weights = np.array([pair for pair in pairs if pair[0] is not None]).T
    weights /= weights.sum()
    mean = weights @ rates
    return f"{mean:.2f} ± {np.linalg.norm(weights * (rates - mean)):.2f}"


if __name__ == "__main__":
    main()
