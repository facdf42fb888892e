"""Figure 1 of the MARS paper: four problems, two schedules, and two annealing baselines."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from mras_adapters import MARS, mars_minimize

from ..common import cached, header, row
from ..peers.annealing import anneal, hit_and_run, neighbour
from ..problems import functions as f

Function = Callable[[f.Array], f.Array]

# Each problem has a function, its minimum, its dimension, its box and its budget of evaluations.
# The function is the paper's -H with its constant term, since the function's magnitude sets the
# temperature.
PROBLEMS: dict[str, tuple[Function, float, int, tuple[int, int], int]] = {
    "Shekel": (lambda x: f.shekel(x) + 10.1532, f.SHEKEL_MINIMUM + 10.1532, 4, (0, 10), 100_000),
    "trigonometric": (lambda x: f.trigonometric(x) + 1, 1, 100, (-10, 10), 1_500_000),
    "Powell": (lambda x: f.powell(x, stride=2) + 1, 1, 100, (-10, 10), 400_000),
    "Pintér": (lambda x: f.pinter(x) + 1, 1, 50, (-10, 10), 800_000),
}
SCHEDULES = ("polynomial", "logarithmic")


def marks(budget: int) -> list[int]:
    return list(range(budget // 50, budget + 1, budget // 50))


def bests(name: str, method: Any, seed: int) -> list[float]:
    function, minimum, dimension, box, budget = PROBLEMS[name]
    values = []

    def recorded(x: f.Array) -> f.Array:
        values.append(function(x))
        return values[-1]

    x0 = np.random.default_rng(seed).uniform(*box, dimension)
    options = {"bounds": [box], "spread": 10, "maxfev": budget, "target": minimum + 1e-5}
    mars_minimize(recorded, x0, method=method, vectorized=True, rng=seed, **options)
    best = np.minimum.accumulate(np.concatenate(values))
    return best.take(np.array(marks(budget)) - 1, mode="clip").tolist()


def _baseline(name: str, move: Any, runs: int, seed: int) -> list[Any]:
    """Run an annealing baseline under both schedules at once, and return the best values.

    The first half of the columns follows the polynomial schedule, and the second half follows the
    logarithmic schedule.
    """
    function, _, dimension, box, budget = PROBLEMS[name]
    rng, polynomial = np.random.default_rng(seed), np.arange(2 * runs) < runs

    def temperature(k: int, best: f.Array) -> f.Array:
        return 1e-5 + np.abs(best) / np.where(polynomial, 1 + k**0.6, 10 * np.log(1 + k))

    x = rng.uniform(*box, (dimension, 2 * runs))
    best = anneal(function, x, move(*box), temperature, marks(budget), rng)
    return best.reshape(2, runs, -1).tolist()


def figure_2010(folder: Path, runs: int, default_runs: int, forms: list[str]) -> None:
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    errors: dict[str, list[str]] = {}
    for ax, (name, (_, minimum, dimension, _, budget)) in zip(
        axes.flat, PROBLEMS.items(), strict=True
    ):
        curves = {}
        for schedule in SCHEDULES if "printed" in forms else ():
            run = partial(bests, name, MARS.published(schedule=schedule))
            curves["MARS", schedule] = cached(folder, f"2010.{name}.{schedule}", range(runs), run)
        for label, move in (("annealing", neighbour), ("Hide-and-Seek", hit_and_run)):
            if "baselines" in forms:
                run = partial(_baseline, name, move, runs)
                (both,) = cached(folder, f"2010.{name}.{label}-{runs}", [0], run, peer=True)
                curves.update({(label, s): c for s, c in zip(SCHEDULES, both, strict=True)})
        if "default" in forms:
            run = partial(bests, name, MARS())
            found = cached(folder, f"2010.{name}.default", range(default_runs), run)
            curves["MARS()", "its own"] = found
        labels = list(dict.fromkeys(label for label, _ in curves))
        for (label, schedule), found in curves.items():
            mean = np.mean(found, axis=0) - minimum
            style = {"color": f"C{labels.index(label)}", "ls": "--" if "log" in schedule else "-"}
            ax.semilogy(marks(budget), mean.clip(1e-5), label=f"{label}, {schedule}", **style)
            errors.setdefault(f"{label}, {schedule}", []).append(f"{mean[-1]:.2g}")
        ax.set(title=f"{name}, {dimension} dimensions", xlabel="evaluations", ylabel="mean error")
        ax.ticklabel_format(axis="x", style="sci", scilimits=(0, 0))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(folder / "mars.png", dpi=90)
    header("Method, schedule", *PROBLEMS)
    for label, cells in errors.items():
        row(label, *cells)
