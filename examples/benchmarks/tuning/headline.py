"""Draws the README's picture from the runs of `training boosting`.

Every task of the suite is included. A task's losses are scaled so that TPE's median is 1 after 10
trials, and the least loss of any run is 0.
"""

from argparse import ArgumentParser

import matplotlib.pyplot as plt
import numpy as np

from ..common import quietly
from .training import SUITES, best_within, chosen, marks_of_time, runs_of

SUITE = SUITES["boosting"]
FIRST = 10
LINES = {
    "tpe": ("Optuna's default", "#7f7f7f"),
    "mras": ("MRASSampler()", "#0072b2"),
    "mras-cost": ("MRASSampler(cost=...)", "#d55e00"),
}
TRIALS = np.arange(FIRST, SUITE.trials[-1] + 1)
# These amounts of training work are shares of the suite's last mark of time.
TIMES = np.linspace(0.2, 1, 41)


def main(cli: ArgumentParser) -> None:
    results = cli.parse_args().results
    folder = results / "training"
    quietly()
    by_trials, by_time = ({name: [] for name in LINES} for _ in range(2))
    for task in SUITE.tasks:
        runs = {name: runs_of(folder, SUITE, name, task, SUITE.seeds) for name in LINES}
        least = min(min(run)[0] for side in runs.values() for run in side)
        unit = np.median([chosen(FIRST, 0, run) for run in runs["tpe"]]) - least
        works = TIMES * marks_of_time(folder, SUITE, task)[-1]
        for name, side in runs.items():
            for run in side:
                by_trials[name].append([(chosen(n, 0, run) - least) / unit for n in TRIALS])
                by_time[name].append([(best_within(work, run) - least) / unit for work in works])
    # The runs of this sampler end after an amount of work, and not after a number of trials.
    del by_trials["mras-cost"]

    figure, axes = plt.subplots(1, 2, figsize=(8.5, 3.3), sharey=True, layout="constrained")
    for ax, x, curves in zip(axes, (TRIALS, 100 * TIMES), (by_trials, by_time), strict=True):
        for name, runs in curves.items():
            label, colour = LINES[name]
            low, middle, high = np.percentile(runs, [25, 50, 75], axis=0, method="nearest")
            ax.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
            ax.plot(x, middle, color=colour, linewidth=2.2, label=label)
        ax.set(xlim=(x[0], x[-1]), ylim=(0, 1.2))
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set(xlabel="Trials", ylabel="Best validation loss, scaled")
    axes[1].set(xlabel=f"Training work, in % of the default's {SUITE.times[-1]} trials")
    axes[1].legend(frameon=False)
    count = len(by_time["tpe"])
    figure.suptitle(f"LightGBM and XGBoost on 8 data sets: median and middle half of {count} runs")
    figure.savefig(results / "headline.png", dpi=110)
