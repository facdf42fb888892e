"""Draws the README's picture: the best score against trials, beside Optuna's default sampler.

The task is the middle one of the seven tables, by our win rate at 100 trials in arena.py. Its
curves come from other seeds than that choice.
"""

from functools import partial

from common import cached, own_seed, parser, quietly

# isort: split
import matplotlib.pyplot as plt
import numpy as np
import optuna
from arena import runs_of, win_rates
from samplers import PEERS, SAMPLERS
from tasks import SUITES, objective

TRIALS, SEEDS = 100, range(100, 160)
LINES = {"tpe": ("Optuna's default", "#7f7f7f"), "mras": ("MRASSampler", "#0072b2")}


def play(sampler: str, task: str, seed: int) -> list[float]:
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=own_seed(task, seed)))
    study.optimize(objective(task, seed), n_trials=TRIALS)
    return np.minimum.accumulate([trial.value for trial in study.trials]).tolist()


def main() -> None:
    folder = parser(__doc__).parse_args().results
    quietly()
    tasks, seeds = SUITES["tabular"]
    runs = (runs_of(folder / "arena", name, tasks, TRIALS, seeds, 1) for name in ("mras", "tpe"))
    rates = dict(zip(tasks, win_rates(*runs, TRIALS), strict=True))
    task = sorted(tasks, key=rates.get)[len(tasks) // 2]
    print(*(f"{name}: {rate:.2f}" for name, rate in rates.items()), f"Drawn: {task}", sep="\n")

    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    is_error, first = task.startswith("hpolib"), 10
    for sampler, (label, colour) in LINES.items():
        name = f"{task.replace('/', '-')}.{sampler}"
        curves = np.array(
            cached(folder / "headline", name, SEEDS, partial(play, sampler, task), sampler in PEERS)
        )
        scores = curves[:, first - 1 :] * (1 if is_error else -100)
        low, middle, high = np.percentile(scores, [25, 50, 75], axis=0)
        trials = np.arange(first, TRIALS + 1)
        ax.fill_between(trials, low, high, color=colour, alpha=0.18, linewidth=0)
        ax.plot(trials, middle, color=colour, linewidth=2.5, label=label)
    score = "Best error (lower is better)" if is_error else "Best accuracy, % (higher is better)"
    ax.set(xlabel="Trials", ylabel=score, xlim=(first, TRIALS))
    ax.set_title(f"Tuning a neural network on the {task.split('/')[1].replace('_', ' ')} data set")
    ax.legend(title=f"Median and middle half of {len(SEEDS)} runs", frameon=False, reverse=True)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "headline.png", dpi=110)


if __name__ == "__main__":
    main()
