"""Win rates against NgIohTuned, Nevergrad's own chooser, on bbob in 10 dimensions without bounds.

In Nevergrad 1.0.12, NgIohTuned needs NumPy 2.3 or older.
"""

from argparse import ArgumentParser
from functools import partial

import ioh
import nevergrad as ng
import numpy as np

import mras_adapters  # noqa: F401  (the import registers "MRAS" with Nevergrad)

from ..common import cached, header, quietly, row, win_rate, with_error

FUNCTIONS = range(1, 25)


def errors(name: str, budget: int, instance: int) -> list[float]:
    found = []
    for function in FUNCTIONS:
        problem, space = ioh.get_problem(function, instance, 10), ng.p.Array(shape=(10,))
        space.random_state = np.random.RandomState(instance)
        optimizer = ng.optimizers.registry[name](space, budget=budget)
        best = optimizer.minimize(lambda x, problem=problem: problem(list(x)))
        found.append(max(problem(list(best.value)) - problem.optimum.y, 1e-8))
    return found


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3, 4])
    args = cli.parse_args()
    quietly()
    header("Budget", "Win rate", "Functions that the peer wins")
    for budget in (100, 1000):
        own, peer = (
            cached(
                args.results / "choosers", f"{name}.{budget}", args.instances, run, name != "MRAS"
            )
            for name in ("MRAS", "NgIohTuned")
            for run in [partial(errors, name, budget)]
        )
        pairs = zip(np.transpose(own), np.transpose(peer), strict=True)
        rates = [win_rate(a, b, paired=True) for a, b in pairs]
        lost = [function for function, rate in zip(FUNCTIONS, rates, strict=True) if rate < 0.5]
        row(f"{budget:,}", with_error(rates), ", ".join(map(str, lost)))
