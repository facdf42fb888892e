"""What the search itself costs, beside its peers in the same run. Nothing here is cached."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import optuna

from mras_adapters import MARS, MRAS, Linear, Optimizer, Permutation, Real, mras_minimize

from .common import header, row
from .peers.samplers import SAMPLERS
from .problems.tasks import objective

MILLION = """
import numpy as np
from mras_adapters import mras_minimize
def rastrigin(x):
    return ((x - 1) ** 2 - 10 * np.cos(6 * (x - 1))).sum(axis=0)
mras_minimize(rastrigin, np.zeros(20), bounds=[(-5, 5)], maxfev=10**6, vectorized=True, rng=0)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def seconds(work: Any, *args: Any, **options: Any) -> float:
    started = time.process_time()
    work(*args, **options)
    return time.process_time() - started


def trials() -> None:
    spent = dict.fromkeys(["tpe", "mras", "cmaes", "no-screening"], 0.0)
    tasks = [f"bbob/{f}/10" for f in (1, 8, 15, 21)]
    for task in tasks:
        for name in spent:
            for count in (20, 200):  # the first study pays for imports, and is not counted
                study = optuna.create_study(sampler=SAMPLERS[name](seed=0))
                used = seconds(study.optimize, objective(task, 0), n_trials=count)
            spent[name] += used / 200 / len(tasks) * 1e3
    for own, peer in (("mras", "tpe"), ("no-screening", "cmaes")):
        ratio = f"{spent[own] / spent[peer]:.2f}"
        row(f"Optuna trial, {own}", f"{spent[own]:.1f} ms", f"{peer}: {spent[peer]:.1f} ms", ratio)


def batches() -> None:
    rng, factor = np.random.default_rng(0), np.tril(np.ones((20, 20)))
    method = MRAS.published(sample_size=1000, quantile=0.1, growth=1, stall_iterations=None)
    options = {"method": method, "maxfev": 200_000, "vectorized": True, "rng": 0}

    def draw() -> None:
        for _ in range(200):
            _ = 1.0 + rng.standard_normal((1000, 20)) @ factor

    def sphere(x: Any) -> Any:
        return np.einsum("ij,ij->j", x, x)

    own = min(seconds(mras_minimize, sphere, np.full(20, 9), **options) for _ in range(5)) * 5
    alone = min(seconds(draw) for _ in range(5)) * 5
    row("Published batch of 1000", f"{own:.2f} ms", f"draws: {alone:.2f} ms", f"{own / alone:.2f}")


def growth() -> None:
    study, evaluate = (
        optuna.create_study(sampler=SAMPLERS["mras"](seed=0)),
        objective("bbob/15/10", 0),
    )
    spent = [seconds(study.optimize, evaluate, n_trials=1000) for _ in range(10)]
    early, late = f"1,001 to 2,000: {spent[1]:.1f} ms", f"{spent[9]:.1f} ms"
    row("Optuna trials 9,001 to 10,000", late, early, f"{spent[9] / spent[1]:.2f}")


def long_studies() -> None:
    """Time the last 500 of 5,000 trials, with several objectives or many conditions."""

    def sphere_front(trial: optuna.Trial) -> list[float]:  # This is DTLZ2.
        count = len(trial.study.directions)
        x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(count + 4)])
        angles = x[: count - 1] * np.pi / 2
        radius = 1 + ((x[count - 1 :] - 0.5) ** 2).sum()
        return list(radius * np.append(np.sin(angles), 1) * np.append(1, np.cos(angles).cumprod()))

    def switches(trial: optuna.Trial) -> float:
        used = [i for i in range(100) if trial.suggest_categorical(f"on{i}", [False, True])]
        return sum((trial.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 - 0.1 for i in used)

    kinds = {
        "2 objectives": (2, sphere_front),
        "10 objectives": (10, sphere_front),
        "100 switches": (1, switches),
    }
    for name, (count, evaluate) in kinds.items():
        sampler = SAMPLERS["mras"](seed=0)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * count)
        spent = [seconds(study.optimize, evaluate, n_trials=500) * 2 for _ in range(10)]
        early, late = f"501 to 1,000: {spent[1]:.1f} ms", f"{spent[9]:.1f} ms"
        row(f"Optuna trials 4,501 to 5,000, {name}", late, early, f"{spent[9] / spent[1]:.2f}")


def variables() -> None:
    """Measure the cost of a call in hundreds and in thousands of variables."""
    import cma

    def bowl(x: Any) -> float:
        return float(np.abs(x - 1).sum())

    def ours(size: int, calls: int) -> None:
        mras_minimize(bowl, np.zeros(size), spread=1, maxfev=calls, rng=0)

    def pycma(size: int, calls: int) -> None:
        search = cma.CMAEvolutionStrategy(np.zeros(size), 1, {"verbose": -9, "seed": 1})
        search.optimize(bowl, maxfun=calls)

    own, peer = (seconds(solver, 400, 10_000) * 100 for solver in (ours, pycma))
    row("A call in 400 variables", f"{own:.0f} µs", f"pycma: {peer:.0f} µs", f"{own / peer:.2f}")
    small, large = (seconds(ours, size, 2000) * 500 for size in (2500, 10_000))
    cells = f"{large:.0f} µs", f"2,500 variables: {small:.0f} µs", f"{large / small:.2f}"
    row("A call in 10,000 variables", *cells)
    peaks = []
    for size in (2500, 10_000):
        tracemalloc.start()
        ours(size, 2000)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2000 / 1000)
        tracemalloc.stop()
    small, large = peaks
    cells = f"{large:.0f} kB", f"2,500 variables: {small:.0f} kB", f"{large / small:.2f}"
    row("Memory per call in 10,000 variables", *cells)


def orders() -> None:
    """Measure the cost of a call for an order, whose loss counts the pairs in the wrong order."""
    for size, calls in ((30, 3000), (200, 1500)):
        wins = np.random.default_rng(0).random((size, size))

        def upsets(order: Any, wins: Any = wins) -> float:
            return np.tril(wins[np.ix_(order, order)]).sum()

        optimizer = Optimizer({"order": Permutation(size)}, seed=0, budget=calls)
        total = seconds(optimizer.run, upsets, calls)
        own = total - sum(seconds(upsets, each.params["order"]) for each in optimizer.history)
        row(f"A call for an order of {size} items", f"{own / calls * 1e3:.2f} ms", "", "")


def constraints() -> None:
    """Measure a call in 30 variables, with and without 20 linear constraints."""
    weights = np.random.default_rng(0).normal(size=(20, 30))
    rules = [Linear({"x": each}, high=each.sum() / 2 + 0.3) for each in weights]

    def spent(calls: int, given: list[Linear] | None) -> float:
        optimizer = Optimizer({"x": Real(0, 1, size=30)}, constraints=given, seed=0)
        return seconds(optimizer.run, lambda x: ((x - 0.2) ** 2 - np.cos(20 * x) / 10).sum(), calls)

    spent(100, rules)  # The first run also imports parts of SciPy.
    for calls in (100, 3000):
        own, plain = spent(calls, rules), spent(calls, None)
        cells = f"{own / calls * 1e3:.2f} ms", f"without: {plain / calls * 1e3:.2f} ms"
        row(f"A call with linear constraints, of {calls:,}", *cells, f"{own / plain:.2f}")


def memory() -> None:
    """Linux only."""
    kilobytes = int(subprocess.check_output([sys.executable, "-c", MILLION]))
    row("A million evaluations, 20 dimensions", f"{kilobytes * 1024 / 1e6:.0f} MB at most", "", "")


def checkpoints() -> None:
    """Elapsed time, the least of three runs, so that waits for the disk count."""

    def elapsed(method: Any, saved: bool) -> float:
        with tempfile.TemporaryDirectory() as folder:
            options = {"method": method, "checkpoint": f"{folder}/run" if saved else None}
            started = time.perf_counter()
            mras_minimize(lambda x: abs(x - 1).sum(), np.zeros(10), maxfev=30_000, rng=0, **options)
            return time.perf_counter() - started

    for name, method in [("MRAS()", MRAS()), ("MARS.published()", MARS.published())]:
        plain, saved = np.min([[elapsed(method, s) for s in (False, True)] for _ in range(3)], 0)
        cells = f"{saved:.2f} s", f"without: {plain:.2f} s", f"{saved / plain:.2f}"
        row(f"30,000 evaluations with a checkpoint, {name}", *cells)


def busy() -> None:
    """Eight threads that sleep from 0.2 to 2 seconds an evaluation."""
    shares = []
    for options in ({"in_flight": 8}, {"batch_size": 8}):
        slept: list[float] = []

        def sleeper(slept: list[float] = slept, **params: float) -> float:
            duration = 0.2 * 10 ** (sum(params.values()) * 1e6 % 1)
            time.sleep(duration)
            slept.append(duration)
            return sum((x - 1) ** 2 for x in params.values())

        optimizer = Optimizer({f"x{i}": Real(-5, 5) for i in range(10)}, seed=0)
        with ThreadPoolExecutor(8) as pool:
            started = time.perf_counter()
            optimizer.run(sleeper, 320, workers=pool, **options)
            shares.append(sum(slept) / 8 / (time.perf_counter() - started))
    row("Workers busy, `in_flight=8`", f"{shares[0]:.0%}", f"batches of 8: {shares[1]:.0%}", "")


def main(cli: ArgumentParser) -> None:
    by_problem = long_studies, variables, orders, constraints
    every = trials, batches, growth, *by_problem, memory, checkpoints, busy
    parts = {part.__name__: part for part in every}
    cli.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    chosen = cli.parse_args().parts
    header("Measure", "Ours", "Beside", "Ratio")
    for name in chosen:
        parts[name]()
