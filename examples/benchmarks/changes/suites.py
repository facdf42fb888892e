"""Short forms of the benchmarks, in which one variant of the default meets another.

A suite's `play(task, seed)` gives one number for each of its measures. Lower is better.
"""

import math
import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import ioh
import moocore
import numpy as np
from scipy.optimize import rosen

from mras_adapters import CE, MARS, MRAS, Optimizer, Real, mras_minimize
from mras_adapters.tsp import solve_tsp

from ..common import own_seed
from ..minimizing import (
    breadth,
    constrained,
    fits,
    local,
    long_runs,
    missions,
    noise,
    recipes,
    simulation,
    tradeoffs,
)
from ..papers import mars as paper_mars
from ..papers import tables as paper_tables
from ..problems import boosting, tasks, yahpo
from ..problems import breadth as problems
from ..tuning import arena, fronts, pruning, training, warm

_FIT_CALLS = 20_000

Play = Callable[[Any, int], Sequence[float]]


class Suite(NamedTuple):
    """Tasks, and the way to play and score them.

    Attributes:
        quick: How many runs the suite's quick form has.
        ranked: A value counts by its rank among the values of its task, from 0 to 1.
        quick_play: A shorter kind of run for the quick form, where one full run takes too long.
    """

    tasks: Sequence[Any]
    seeds: int
    measures: Sequence[str]
    play: Play
    quick: int
    ranked: bool = True
    quick_play: Play | None = None

    def shortened(self) -> "Suite":
        """Return the quick form, whose tasks are evenly spaced among those of the suite."""
        count = min(self.quick, len(self.tasks))
        places = (np.arange(count) + 0.5) * len(self.tasks) / count
        tasks = [self.tasks[int(place)] for place in places]
        return self._replace(
            tasks=tasks, seeds=self.quick // count, play=self.quick_play or self.play
        )


def _tuning(
    trials: int, marks: Sequence[int], task: str, seed: int, sampler: str = "mras", workers: int = 1
) -> list[float]:
    """Every seed has the first instance of a function, so that all runs of a task compare."""
    found = arena.play(sampler, task, trials, workers, seed, instance=0)
    return [found[str(mark)] for mark in marks]


def _pruned(task: tuple[str, str], seed: int) -> list[float]:
    found = pruning.play("mras", *task, seed)
    return [found["epochs"], found["trials"]]


def _warm(task: tuple[str, str], seed: int) -> list[float]:
    return warm.play("mras", *task, seed)


def _noisy(task: str, seed: int) -> list[float]:
    return [noise.play("MRAS()", task, calls, seed) for calls in (200, 3000)]


@cache
def _usual_work(task: str) -> float:
    return float(np.mean([trial[2] for trial in training.play("random", task, 100, 0, 0)]))


def _by_the_clock(task: str, seed: int) -> list[float]:
    """The best losses within the work of 25 and of 100 random trials."""
    usual = _usual_work(task)
    run = training.play("mras-cost", task, 0, 100 * usual, seed)
    return [training.best_within(count * usual, run) for count in (25, 100)]


@cache
def _reference_point(task: str) -> Any:
    rough = moocore.filter_dominated(np.array(fronts.play("random", task, 100, 0)))
    return rough.max(axis=0) + 0.1 * np.ptp(rough, axis=0)


def _front(task: str, seed: int) -> list[float]:
    """Minus the hypervolume, within the front of as many random trials."""
    found = np.array(fronts.play("mras", task, 100, seed))
    return [-moocore.hypervolume(found, ref=_reference_point(task))]


@cache
def _box(task: str) -> Any:
    """Return the least and the greatest losses on the front of a run of NSGA-II."""
    front = tradeoffs.play("nsga2", task, 0)["fronts"][-1]
    return np.min(front, axis=0), np.max(front, axis=0)


def _long_front(task: str, seed: int) -> list[float]:
    fronts = tradeoffs.play("mras", task, seed)["fronts"]
    return [-tradeoffs.volume(front, *_box(task)) for front in fronts]


def _missed_targets(solver: str, dimension: int, far: bool, task: int, seed: int) -> list[float]:
    errors = long_runs.errors(solver, task, dimension, seed + 1, far)
    bests = [np.nanmin(errors[: n * dimension]) for n in (100, 1000)]
    return [float(np.mean(best > long_runs.TARGETS)) for best in bests]


def _cheap(
    dimension: int, integers: int, budget: int, task: int, seed: int, screening: bool = True
) -> list[float]:
    problem = ioh.get_problem(task, 1, dimension)
    result = mras_minimize(
        lambda x: problem(list(x)),
        np.zeros(dimension),
        method=MRAS(screening=screening),
        bounds=[(-5, 5)] * dimension,
        integrality=np.arange(dimension) < integers,
        maxfev=budget,
        rng=own_seed(str(task), seed),
    )
    # Errors below COCO's last target count as equal.
    return [max(result.fun - problem.optimum.y, long_runs.TARGETS[-1])]


def _mission(budgets: Sequence[int], task: str, seed: int) -> list[float]:
    return [missions.play("mras", task, budget, seed)[0] for budget in budgets]


def _effort(calls: int | None, most: int) -> list[float]:
    return [float(calls is None), math.log2(calls or most)]


def _fit(task: tuple[str, int], seed: int) -> list[float]:
    path = Path(os.environ["NIST_DATA"], f"{task[0]}.dat")
    squares, start, least = list(fits.problems(path))[task[1]]
    options = {"target": least * (1 + 1e-4), "rng": own_seed(task[0], seed)}
    result = mras_minimize(squares, start, **options)
    return _effort(result.nfev if result.success else None, _FIT_CALLS)


def _fit_to_its_end(tol: float | None, task: tuple[str, int], seed: int) -> list[float]:
    path = Path(os.environ["NIST_DATA"], f"{task[0]}.dat")
    squares, start, least = list(fits.problems(path))[task[1]]
    result = mras_minimize(squares, start, tol=tol, rng=own_seed(task[0], seed))
    return [float(result.fun > least * (1 + 1e-4)), math.log2(result.nfev)]


def _loose_fit(task: tuple[str, int], seed: int) -> list[float]:
    path = Path(os.environ["NIST_DATA"], f"{task[0]}.dat")
    squares, start, least = list(fits.problems(path))[task[1]]
    result = mras_minimize(squares, start, tol=1e-3, rng=own_seed(task[0], seed))
    return [float(result.success and result.fun > least * 1.002), math.log2(result.nfev)]


# Each of these has a start from which a search meets a saddle or a kinked valley, and its least
# value is 1.
_FALSE_MINIMA = {
    "saddle": (lambda x: 1 + 10 * (x[0] + x[1]) ** 2 + ((x[0] - x[1]) ** 2 - 1) ** 2, [2, 2]),
    "rank one": (lambda x: ((np.diag([1, 2]) - np.outer(x, x)) ** 2).sum(), [3, 0]),
    "kinked valley": (lambda x: 1 + 100 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2, [-1.2, 1]),
    "steep valley": (lambda x: 1 + 1e4 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2, [-1.2, 1]),
}


def _false_minimum(task: str, seed: int) -> list[float]:
    result = mras_minimize(*_FALSE_MINIMA[task], tol=1e-3, maxfev=6000, rng=own_seed(task, seed))
    return [float(result.success and result.fun > 1.002)]


# Each of these has the units of Rosenbrock's two variables, the start, and the bounds.
_BAD_SCALES = {
    "huge bounds": ([1, 1], [-1.2, 1], [(-1e12, 1e12)] * 2),
    "huge bounds, no start": ([1, 1], None, [(-1e12, 1e12)] * 2),
    "huge bounds, a start on them": ([1, 1], [0, 0], [(0, 1e12)] * 2),
    "unequal units": ([1e-9, 1e9], [1, 1], None),
}


def _bad_scales(task: str, seed: int) -> list[float]:
    units, start, bounds = _BAD_SCALES[task]
    options = {"bounds": bounds, "tol": 1e-3, "maxfev": 6000, "rng": own_seed(task, seed)}
    result = mras_minimize(lambda x: 1 + rosen(x / units), start, **options)
    return [float(not result.success or result.fun > 1.002), math.log2(result.nfev)]


def _loose(task: str, seed: int) -> list[float]:
    """Minimise a smooth problem, raised by 1, to a loose tolerance."""
    problem = local.PROBLEMS[task]
    options = {"tol": 1e-3, "maxfev": 3000, "rng": seed}
    result = mras_minimize(
        lambda x: 1 + np.sum(problem.residuals(x) ** 2), problem.start, **options
    )
    is_solved = result.success and result.fun <= (1 + problem.least[0]) * 1.002
    return [float(not is_solved), math.log2(result.nfev)]


def _noisy_local(task: str, seed: int) -> list[float]:
    solved = local.play("mras", "noisy", task, seed)[:2]
    return [1.0 - share for share in solved]


def _constrained(task: int, seed: int) -> list[float]:
    return _effort(constrained.play("mras", task, seed), constrained.CALLS)


def _effort_in_table(problem: Any, year: int, budget: int, seed: int) -> list[float]:
    options = {"maxfev": budget, "target": paper_tables.EPSILON}
    error, calls = paper_tables.solve(problem, year, True, seed, **options)
    return _effort(calls if error <= paper_tables.EPSILON else None, budget)


def _paper(task: tuple[int, int], seed: int) -> list[float]:
    number, budget = task
    problem = paper_tables.H[number] if number else paper_tables.ROWS_2006[1][0]
    return _effort_in_table(problem, 2005, budget, seed)


def _of_the_survey(name: str, seed: int, budget: int = 100_000) -> list[float]:
    problem = next(row[0] for row in paper_tables.ROWS_2006 if row[0].name == name)
    return _effort_in_table(problem, 2006, budget, seed)


def _figure_of_2010(task: str, seed: int) -> list[float]:
    _, minimum, _, _, budget = paper_mars.PROBLEMS[task]
    marks = zip(paper_mars.marks(budget), paper_mars.bests(task, MARS(), seed), strict=True)
    solved = (calls for calls, best in marks if best <= minimum + paper_tables.EPSILON)
    return _effort(next(solved, None), budget)


def _shortened_figure(task: str, seed: int) -> list[float]:
    """Play the start of `_figure_of_2010`. Its second measure is the logarithm of the error."""
    function, minimum, dimension, box, budget = paper_mars.PROBLEMS[task]
    x0 = np.random.default_rng(seed).uniform(*box, dimension)
    options = {"bounds": [box], "spread": 10, "maxfev": budget, "maxiter": 400}
    result = mras_minimize(function, x0, method=MARS(), vectorized=True, rng=seed, **options)
    return [float(result.fun > minimum + paper_tables.EPSILON), math.log2(result.fun)]


def _published(task: tuple[str, int], seed: int) -> list[float]:
    kind = {"MRAS": MRAS, "CE": CE, "MARS": MARS}[task[0]]
    options = {"method": kind.published(), "maxfev": 20_000}
    return paper_tables.solve(paper_tables.H[task[1]], 2005, True, seed, **options)[:1]


def _tour(cities: int, seed: int) -> list[float]:
    """Return the length of the tour that `solve_tsp` finds through random one-way distances."""
    distances = np.random.default_rng(cities).integers(1, 100, (cities, cities))
    return [solve_tsp(distances, budget=20 * cities**2, seed=seed).length]


def _boosting(trials: int, task: str, seed: int) -> list[float]:
    return [min(loss for loss, _, _ in training.play("mras", task, trials, 0, seed))]


def _in_nevergrad(budgets: Sequence[int], task: str, seed: int) -> list[float]:
    return [breadth.play("MRAS", task, budget, seed) for budget in budgets]


def _in_flight(task: str, seed: int) -> list[float]:
    """Return the true loss after 3,000 calls, of which 64 run at once and end in a random order."""
    made = problems.problem(task)
    seed = own_seed(task, seed)
    np.random.seed(seed)
    space = {f"x{i}": Real(start=0, spread=1) for i in range(made.space().dimension)}
    optimizer = Optimizer(space, seed=seed, budget=3000, noisy=made.truth is not None)
    running = optimizer.ask(64)
    for told in range(1, 3001):
        candidate = running.pop(np.random.randint(min(len(running), 16)))
        optimizer.tell(candidate, made.loss(np.array([*candidate.params.values()])))
        if told + len(running) < 3000:
            running.append(optimizer.ask())
    return [(made.truth or made.loss)(np.array([*optimizer.best.params.values()]))]


def _drowned(dimension: int, seed: int) -> list[float]:
    """Return the true loss, and the log of the distance, on a plateau under strong noise."""
    rng = np.random.default_rng(seed)

    def truth(x: np.ndarray) -> float:
        return float(((np.tanh(x) - 0.5) ** 2).sum())

    options = {"spread": 1, "noisy": True, "maxfev": 3000, "rng": seed}
    x = mras_minimize(lambda x: truth(x) + 3 * rng.normal(), np.zeros(dimension), **options).x
    return [truth(x), math.log(np.linalg.norm(x))]


def _noisy_far(task: str, seed: int) -> list[float]:
    """Return the true loss after 3,000 calls, whose first spread is a hundredth of the usual."""
    made = problems.problem(task)
    seed = own_seed(task, seed)
    np.random.seed(seed)
    options = {"spread": 0.01, "noisy": True, "maxfev": 3000, "rng": seed}
    return [made.truth(mras_minimize(made.loss, np.zeros(10), **options).x)]


def _curved(task: int, seed: int) -> list[float]:
    """Return the best loss in 60 calls, within a ball that only a yes-or-no function knows."""
    problem = ioh.get_problem(task, 1, 5)
    centre = np.random.default_rng(task).uniform(-2, 2, 5)
    optimizer = Optimizer(
        {"x": Real(-5, 5, size=5)},
        constraints=lambda params: np.linalg.norm(params["x"] - centre) < 3.5,
        seed=own_seed(str(task), seed),
    )
    return [optimizer.run(lambda x: problem(list(x)), 60).best.value]


def _simulation(task: str, seed: int) -> list[float]:
    return [simulation.play(solver, task, seed) for solver in ("seeded", "noisy")]


def _of_breadth(name: str, quick: int, quick_budgets: Sequence[int] | None = None) -> Suite:
    suite = problems.SUITES[name]
    measures = [f"{budget:,} calls" for budget in suite.budgets]
    quick_play = quick_budgets and partial(_in_nevergrad, quick_budgets)
    play = partial(_in_nevergrad, suite.budgets)
    return Suite(suite.tasks, max(suite.seeds, 2), measures, play, quick, True, quick_play)


def _tasks(*suites: str) -> list[str]:
    return [task for suite in suites for task in tasks.SUITES[suite][0]]


_TRAINING = _tasks("tabular", "yahpo")
_FUNCTIONS = _tasks("bbob", "mixint")[::2]
_NETWORKS = [task.split("/")[1] for task in yahpo.NETWORKS]
_SOURCES = [(kind, task) for kind in ("related", "misleading") for task in yahpo.NETWORKS]
_FITS = [(name, start) for name in fits.TUNED_ON for start in (0, 1)]
_PAPERS = [(2, 12_000), (3, 22_000), (4, 7_400), (5, 5_800), (6, 47_000), (0, 50_000)]
_BBOB = range(1, 25)
_RECIPES = [task for suite in recipes.SUITES.values() for task in suite]
_SHAPES = (1, 6, 8, 10, 13, 15, 17, 21)
_TRIALS = ["25 trials", "50 trials", "100 trials"]
_HUNDRED = partial(_tuning, 100, (25, 50, 100))
_TARGETS = ["targets at 100 d", "targets at 1000 d"]
_EFFORT = ["solved", "log2 of the calls"]

_PRUNED = [(pruner, name) for pruner in pruning.PRUNERS for name in _NETWORKS]
_PUBLISHED = [(kind, number) for kind in ("MRAS", "CE", "MARS") for number in (2, 4, 6)]


def _long(solver: str, dimension: int, far: bool, seeds: int, quick: int) -> Suite:
    play = partial(_missed_targets, solver, dimension, far)
    return Suite(_BBOB, seeds, _TARGETS, play, quick, ranked=False)


SUITES = {
    "tabular+yahpo": Suite(_TRAINING, 4, _TRIALS, _HUNDRED, 12),
    "bbob+mixint": Suite(_FUNCTIONS, 3, _TRIALS, _HUNDRED, 12),
    "boosting": Suite(
        boosting.TUNED_ON,
        4,
        ["validation loss"],
        partial(_boosting, 50),
        quick=2,
        quick_play=partial(_boosting, 15),
    ),
    "noisy-tables": Suite(
        _tasks("noisy-tables"), 6, _TRIALS, partial(_HUNDRED, sampler="mras-noisy"), 5
    ),
    "8-workers": Suite(_FUNCTIONS, 3, _TRIALS, partial(_HUNDRED, workers=8), 6),
    "200-trials": Suite(
        _TRAINING[::2] + _FUNCTIONS[::2], 3, ["200 trials"], partial(_tuning, 200, [200]), 4
    ),
    "branches": Suite(_tasks("models") + yahpo.BOOSTERS, 6, _TRIALS, _HUNDRED, 4),
    "pruned": Suite(_PRUNED, 4, ["equal epochs", "100 trials"], _pruned, 4),
    "warm": Suite(_SOURCES, 4, [f"{mark} trials" for mark in warm.MARKS], _warm, 4),
    "clock": Suite(
        yahpo.NETWORKS + yahpo.BOOSTERS, 4, ["time of 25", "time of 100"], _by_the_clock, 4
    ),
    "noise": Suite(noise.PROBLEMS, 8, ["200 calls", "3,000 calls"], _noisy, 3),
    "fronts": Suite(
        [t for n in "235" for t in fronts.SUITES[f"{n}-objectives"]], 4, ["100 trials"], _front, 4
    ),
    "tradeoffs": Suite(
        tradeoffs.SUITES["tradeoffs"], 3, ["1,000 calls", "10,000 calls"], _long_front, 2
    ),
    "100-dimensions": Suite(
        _tasks("100-dimensions"), 4, _TRIALS[:2], partial(_tuning, 50, (25, 50)), 3
    ),
    "long-runs": _long("mras", 5, far=False, seeds=4, quick=24),
    "long-runs-10": _long("mras", 10, far=False, seeds=2, quick=8),
    "far": _long("mras", 5, far=True, seeds=2, quick=8),
    "unscreened": _long("no-screening", 5, far=False, seeds=4, quick=12),
    "long-integers": Suite(_BBOB, 2, ["10,000 calls"], partial(_cheap, 10, 8, 10_000), 3),
    "unscreened-integers": Suite(
        _BBOB, 4, ["10,000 calls"], partial(_cheap, 10, 5, 10_000, screening=False), 4
    ),
    "rugged": Suite(
        [15, 16, 17, 18, 19, 24], 4, ["30,000 calls"], partial(_cheap, 5, 0, 30_000), 2
    ),
    "large-budgets": Suite(_BBOB, 2, ["20,000 calls"], partial(_cheap, 10, 0, 20_000), 3),
    "single-basins": Suite(
        [6, 7, 10, 12, 13, 14],
        3,
        ["30,000 calls"],
        partial(_cheap, 30, 0, 30_000),
        2,
        quick_play=partial(_cheap, 30, 0, 9000),
    ),
    "missions": Suite(
        missions.TASKS, 8, ["2,000 calls", "20,000 calls"], partial(_mission, missions.BUDGETS), 2
    ),
    "fits": Suite(_FITS, 2, _EFFORT, _fit, 10, False),
    "stops": Suite(_FITS, 1, _EFFORT, partial(_fit_to_its_end, None), 4, False),
    "tolerance": Suite(_FITS, 1, _EFFORT, partial(_fit_to_its_end, 1e-8), 14, False),
    "loose": Suite(list(local.PROBLEMS), 2, _EFFORT, _loose, 6, False),
    "loose-fits": Suite(_FITS, 6, ["no false success", "log2 of the calls"], _loose_fit, 6, False),
    "false-minima": Suite(list(_FALSE_MINIMA), 8, ["no false success"], _false_minimum, 4, False),
    "bad-scales": Suite(list(_BAD_SCALES), 6, _EFFORT, _bad_scales, 4, False),
    "noisy-local": Suite(
        list(local.PROBLEMS), 4, ["solved early", "solved"], _noisy_local, 18, False
    ),
    "constrained": Suite(constrained.TUNED_ON, 4, _EFFORT, _constrained, 6, False),
    "papers": Suite(_PAPERS, 8, _EFFORT, _paper, 6, False),
    "pinter-20": Suite(
        ["pinter-20"], 8, _EFFORT, _of_the_survey, 2, False, partial(_of_the_survey, budget=10_000)
    ),
    "pinter-50": Suite(["Pintér"], 8, _EFFORT, _figure_of_2010, 2, False, _shortened_figure),
    "published": Suite(_PUBLISHED, 4, ["20,000 calls"], _published, 9),
    "tours": Suite([20, 30, 40], 6, ["length"], _tour, 3),
    "choosers": Suite(
        [f"bbob/{function}/10" for function in _BBOB],
        3,
        ["100 calls", "1,000 calls"],
        partial(_in_nevergrad, (100, 1000)),
        4,
    ),
    "wide": _of_breadth("wide", 3, quick_budgets=(300, 3000)),
    "parallel": _of_breadth("parallel", 6),
    "noisy-in-flight": Suite([f"noisy/{f}/10" for f in _SHAPES], 4, ["3,000 calls"], _in_flight, 2),
    "noisy-far": Suite([f"noisy/{f}/10" for f in _SHAPES], 2, ["3,000 calls"], _noisy_far, 2),
    "recipes": Suite(_RECIPES, 4, ["60 calls", "100 calls"], partial(recipes.play, "mras"), 3),
    "curved": Suite(_BBOB, 3, ["60 calls"], _curved, 3),
    "drowned": Suite([2, 5, 10, 20, 40], 8, ["true loss", "distance"], _drowned, 2),
    "orders": _of_breadth("orders", 4, quick_budgets=(300, 1000)),
    "choices": _of_breadth("choices", 2, quick_budgets=(300, 600)),
    "bits": _of_breadth("bits", 2, quick_budgets=(300, 500)),
    "hard-bits": _of_breadth("hard-bits", 2, quick_budgets=(300, 500)),
    "noisy-functions": _of_breadth("noisy-functions", 4),
    "simulation": Suite(simulation.TASKS, 8, ["seeded", "without seeds"], _simulation, 2),
    "applied": _of_breadth("applied", 3, quick_budgets=(100, 600)),
}
# Every task of these suites needs the folder that YAHPO_DATA or NIST_DATA names.
NEED_DATA = {"pruned", "warm", "clock", "fits", "stops", "tolerance", "loose-fits"}
