"""The contract that every strategy keeps. A new strategy needs a problem in `PROBLEMS`."""

import numpy as np
import pytest

from mras_adapters import MRAS, Categorical, Integer, Optimizer, Permutation, Real
from mras_adapters.problem import Problem
from mras_adapters.search.plan import STRATEGIES, plan_for
from mras_adapters.space.space import Space

# The budget is so large that the Bayesian phase is short, and the strategy does most of the work.
BUDGET = 5000
REALS = {"x": Real(0, 1, size=3)}
ORDER = {"p": Permutation(7), "x": Real(0, 1)}
GRID = {"x": Integer(0, 100, size=2), "c": Categorical(["a", "b"])}
PROBLEMS = {
    "reals": (REALS, {}),
    "a grid": (GRID, {}),
    "an order": (ORDER, {}),
    "an order under noise": (ORDER, {"noisy": True}),
    "an order with two objectives": (ORDER, {"direction": ["minimize"] * 2}),
    "a grid with two objectives": (GRID, {"direction": ["minimize"] * 2}),
    "noise": (REALS, {"noisy": True}),
    "seeded noise": (REALS, {"noisy": "seeded"}),
}


@pytest.fixture(params=PROBLEMS.values(), ids=PROBLEMS)
def problem(request):
    return request.param


def test_every_strategy_has_a_problem():
    problems = [
        Problem(Space(space), options.get("direction", ["minimize"]), noisy="noisy" in options)
        for space, options in PROBLEMS.values()
    ]
    assert {plan_for(problem, MRAS()).strategy for problem in problems} == set(STRATEGIES)


def flat(params):
    return tuple(np.hstack([ord(v) if isinstance(v, str) else v for v in params.values()]))


def played(problem, order, steps=48):
    """Return an optimizer that was told batches of 8 in this order, or by their parameters."""
    space, options = problem
    optimizer = Optimizer(space, seed=0, budget=BUDGET, **options)
    rng = np.random.default_rng(0)
    running = []
    for step in range(8 * steps):
        running += optimizer.ask(8) if len(running) < (4 if order == "in flight" else 1) else []
        candidate = running.pop(0 if order == "in turn" else rng.integers(len(running)))
        values = np.array(flat(candidate.params))
        loss = values @ np.arange(1, len(values) + 1) + ("noisy" in options) * rng.normal()
        loss = np.nan if step % 29 == 28 else loss
        told = candidate.params if order == "by parameters" else candidate
        optimizer.tell(told, [loss, -values[-1]] if "direction" in options else loss)
        if step % 5 == 0:
            _ = optimizer.stop_reason  # Reading it makes the search learn at uneven intervals.
    return optimizer


@pytest.mark.parametrize("order", ["in turn", "shuffled", "in flight", "by parameters"])
def test_a_replay_gives_the_same_state_and_no_point_repeats(problem, order, tmp_path):
    optimizer = played(problem, order)
    optimizer.save(tmp_path / "run")
    replayed = Optimizer.load(tmp_path / "run")
    assert repr(replayed.distribution) == repr(optimizer.distribution)
    asks = [[(flat(c.params), c.seed) for c in each.ask(9)] for each in (optimizer, replayed)]
    assert asks[0] == asks[1]
    if "noisy" not in problem[1]:
        points = [flat(item.params) for item in [*optimizer.history, *optimizer.pending]]
        assert len(set(points)) == len(points)


@pytest.mark.slow
def test_results_without_a_number_guide_the_search(problem):
    space, options = problem
    optimizer = Optimizer(space, seed=0, budget=BUDGET, **options)
    distances = []
    for _ in range(600):
        candidate = optimizer.ask()
        optimizer.abandon(candidate)
        x = np.mean(candidate.params["x"]) / np.max(space["x"].high)
        distances.append(abs(x - 0.9))
        optimizer.tell(candidate.params, [distances[-1]] * len(options.get("direction", [0])))
    # The distance of a uniform draw is about 0.4.
    assert np.median(distances[300:]) < 0.2
