"""Win rates against Nevergrad's optimizers and plain annealing, on problems other than tuning.

    python -m examples.benchmarks breadth parallel wide applied

Every solver is told the budget and the number of workers, and its recommendation is scored without
noise. problems/breadth.py has the suites. NgIohTuned, Nevergrad's own choice of optimizer, needs
NumPy 2.3 or older.
"""

from argparse import ArgumentParser
from functools import partial

import nevergrad as ng
import numpy as np

from mras_adapters import Optimizer, Permutation  # Importing the package registers "MRAS".

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..problems.breadth import SUITES, Problem, problem


def _neighbour(x: np.ndarray, choices: int, rng: np.random.Generator) -> np.ndarray:
    """Change one or two choices or, in an order, swap, move or reverse items."""
    y = x.copy()
    i, j = np.sort(rng.choice(len(x), 2, replace=False))
    if choices:
        places = [i, j] if rng.random() < 0.3 else [rng.choice([i, j])]
        y[places] = (y[places] + rng.integers(1, choices, len(places))) % choices
    elif (move := rng.integers(3)) == 0:
        y[[i, j]] = y[[j, i]]
    elif move == 1:
        y[i : j + 1] = np.roll(y[i : j + 1], rng.choice([-1, 1]))
    else:
        y[i : j + 1] = x[i : j + 1][::-1]
    return y


def _annealing(made: Problem, budget: int, seed: int) -> float:
    """Return the least loss of plain annealing, which cools a hundredfold over the budget."""
    rng = np.random.default_rng(seed)
    x = rng.integers(made.choices, size=made.size) if made.choices else rng.permutation(made.size)
    least = loss = made.loss(x)
    usual = 0.0
    for step in range(1, budget):
        y = _neighbour(x, made.choices, rng)
        new = made.loss(y)
        usual += (abs(new - loss) - usual) / min(step, 50)
        if new - loss <= -0.3 * usual * 0.01 ** (step / budget) * np.log(rng.random()):
            x, loss = y, new
        least = min(least, loss)
    return least


def play(solver: str, task: str, budget: int, seed: int) -> float:
    """Return the loss of the point that plain annealing, or a Nevergrad optimizer, recommends."""
    seed = own_seed(task, seed)
    np.random.seed(seed)  # Some of Nevergrad's optimizers and problems draw from this generator.
    made = problem(task)
    if solver == "annealing":
        return _annealing(made, budget, seed)
    if made.space is None:  # Nevergrad has no parameter for an order.
        optimizer = Optimizer({"x": Permutation(made.size)}, seed=seed, budget=budget)
        return optimizer.run(made.loss, budget).best.value
    space = made.space()
    space.random_state = np.random.RandomState(seed)
    space.function.deterministic = made.truth is None
    optimizer = ng.optimizers.registry[solver](space, budget=budget, num_workers=made.workers)
    for _ in range(budget // made.workers):
        for candidate in [optimizer.ask() for _ in range(made.workers)]:
            optimizer.tell(candidate, made.loss(candidate.value))
    return (made.truth or made.loss)(optimizer.recommend().value)


def main(cli: ArgumentParser) -> None:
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
