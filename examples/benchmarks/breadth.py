"""Win rates against Nevergrad's optimizers, on problems that are not hyperparameter tuning.

    python examples/benchmarks/breadth.py parallel wide applied

Every solver is told the budget and the number of workers, and its recommendation is scored without
noise. problems.py has the suites. NgIohTuned, Nevergrad's own choice of optimizer, needs NumPy 2.3
or older.
"""

from functools import partial

from common import cached, header, own_seed, parser, quietly, row, win_rate, with_error

# isort: split
import nevergrad as ng
import numpy as np
from problems import SUITES, problem

import mras_adapters  # noqa: F401  (it registers "MRAS")


def play(solver: str, task: str, budget: int, seed: int) -> float:
    """Return the loss of the point that a solver from Nevergrad's registry recommends."""
    seed = own_seed(task, seed)
    np.random.seed(seed)  # Some of Nevergrad's optimizers and problems draw from this generator.
    made = problem(task)
    space = made.space()
    space.random_state = np.random.RandomState(seed)
    space.function.deterministic = made.truth is None
    optimizer = ng.optimizers.registry[solver](space, budget=budget, num_workers=made.workers)
    for _ in range(budget // made.workers):
        for candidate in [optimizer.ask() for _ in range(made.workers)]:
            optimizer.tell(candidate, made.loss(candidate.value))
    return (made.truth or made.loss)(optimizer.recommend().value)


def main() -> None:
    cli = parser(__doc__)
    cli.add_argument("suites", nargs="+", choices=SUITES)
    cli.add_argument("--seeds", type=int, help="other than each suite's number")
    args = cli.parse_args()
    quietly()

    def runs(solver: str, task: str, budget: int, seeds: int) -> list[float]:
        name = f"{task.replace('/', '-')}.{solver}.{budget}"
        run = partial(play, solver, task, budget)
        return cached(args.results / "breadth", name, range(seeds), run, solver != "MRAS")

    header("Suite", "Against", "Calls", "Win rate", "Tasks that the peer wins")
    for name in args.suites:
        suite = SUITES[name]
        seeds = args.seeds or suite.seeds
        for peer in suite.peers:
            for budget in suite.budgets:
                rates = {
                    task: win_rate(*(runs(side, task, budget, seeds) for side in ("MRAS", peer)))
                    for task in suite.tasks
                }
                lost = ", ".join(task for task, rate in rates.items() if rate < 0.5)
                row(name, peer, f"{budget:,}", with_error(list(rates.values())), lost)


if __name__ == "__main__":
    main()
