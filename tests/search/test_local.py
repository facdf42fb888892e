"""Tests of local searches, mostly through the public calls, on functions with known optima."""

import inspect
import pickle

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from mras_adapters import MRAS, Optimizer, Real, mras_minimize
from mras_adapters.engine import Engine
from mras_adapters.minimum.evidence import Finding, evident_finding
from mras_adapters.minimum.verification import check_minimum
from mras_adapters.problem import Problem
from mras_adapters.results.log import Log
from mras_adapters.results.record import Results
from mras_adapters.search.local.axes import hop_along_axes
from mras_adapters.search.local.sqp.search import local_search
from mras_adapters.space.space import Space

TIMES = np.linspace(0, 1e-10, 30)
VALLEY = {"x": Real(start=-1.2), "y": Real(start=1)}


def valley(x, y):
    return rosen([x, y])


def decay(b):
    with np.errstate(all="ignore"):
        return ((b[0] * np.exp(-TIMES / b[1]) - 12 * np.exp(-TIMES / 2e-11)) ** 2).sum()


@pytest.mark.parametrize("bounds", [None, [(0, None)] * 2, [(0, 100), (0, 1)]])
def test_each_scale_comes_from_the_start(bounds):
    result = mras_minimize(decay, [10, 5e-11], bounds=bounds, maxfev=150, rng=0)
    assert result.x == pytest.approx([12, 2e-11], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_restarts_find_the_scales_without_a_local_model(seed):
    result = mras_minimize(decay, [10, 5e-11], method=MRAS(screening=False), rng=seed)
    assert result.x == pytest.approx([12, 2e-11], rel=1e-6, abs=0)


def test_a_tiny_start_may_only_stand_for_zero():
    result = mras_minimize(
        lambda x: ((x - [3, -200]) ** 2).sum(), [1e-12, 1e-20], maxfev=100, rng=0
    )
    assert result.x == pytest.approx([3, -200])


@pytest.mark.parametrize("seed", range(3))
def test_a_condition_number_of_1e12_is_ordinary(seed):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0] * np.logspace(0, 6, 5)
    result = mras_minimize(lambda x: (((x - 2) @ axes) ** 2).sum(), np.ones(5), maxfev=400, rng=0)
    assert result.x == pytest.approx(np.full(5, 2), abs=1e-4)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
def test_the_size_of_the_values_does_not_matter(factor):
    result = mras_minimize(lambda x: factor * rosen(x), [-1.2, 1, 0], rng=0)
    assert result.success
    assert result.x == pytest.approx([1, 1, 1], abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_on_two_constraints_takes_few_calls_and_none_outside(seed):
    # The lowest point of the lens between two unit circles is (1/2, -√3/2).
    def lens(x):
        return [x @ x, (x[0] - 1) ** 2 + x[1] ** 2]

    def height(x):
        assert max(lens(x)) <= 1
        return x[1]

    limits = NonlinearConstraint(lens, -np.inf, 1)
    x0 = np.random.default_rng(seed).uniform(-3, 3, 2)
    result = mras_minimize(height, x0, bounds=[(-3, 3)], constraints=limits, maxfev=150, rng=seed)
    assert result.x == pytest.approx([0.5, -(0.75**0.5)], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_on_a_curved_equality(seed):
    def slope(x):
        assert abs(x @ x - 1) <= 1e-6
        return x @ [1, 2, 2, 4]

    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    x0 = np.random.default_rng(seed).uniform(-2, 2, 4)
    result = mras_minimize(slope, x0, bounds=[(-2, 2)], constraints=sphere, maxfev=200, rng=seed)
    assert result.x == pytest.approx([-0.2, -0.4, -0.4, -0.8], abs=1e-3)


def test_a_budget_ends_at_the_bottom_of_a_valley_of_a_rugged_function():
    def rugged(x):
        return ((x - 1.3) ** 2 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum()

    def steepest_slope(seed):
        x = mras_minimize(rugged, bounds=[(-5, 5)] * 6, maxfev=400, rng=seed).x - 1.3
        return np.abs(2 * x + 20 * np.pi * np.sin(2 * np.pi * x)).max()

    assert np.median([steepest_slope(seed) for seed in range(3)]) < 1e-3


def outcome(work, fun, limit):
    """Run the local solver `work` on `fun`, and return what the solver returns.

    Return None if the solver asks for more than `limit` evaluations.
    """
    points = next(work)
    while (limit := limit - len(points)) >= 0:
        losses = np.array([[fun(point)] for point in points])
        try:
            with np.errstate(all="ignore"):  # The engine also silences a solver's warnings.
                points = work.send(Results.of(points, losses))
        except StopIteration as end:
            return end.value
    return None


def hopped_by_axis(fun, start, seed, limit):
    space = Space({f"x{i}": Real(-5, 5) for i in range(len(start))})
    seen = []
    work = hop_along_axes(Engine(Problem(space), seed=seed).context, start, fun(start), 3, 1)
    outcome(work, lambda x: seen.append(x) or fun(x), limit)
    assert inspect.getgeneratorstate(work) == inspect.GEN_CLOSED
    return min(seen, key=fun)


@pytest.mark.parametrize("size", [1e-20, 1e-50, 1e-90])
def test_a_local_search_sees_a_parameter_that_has_shrunk_far_below_its_start(size):
    def fun(x):
        return np.log(abs(x[0]) / size) ** 2 + (x[1] - 2) ** 2

    setting = Engine(Problem(Space(VALLEY)), seed=0).context
    end = outcome(local_search(setting, np.array([3 * size, 1]), np.arange(2)), fun, 300)
    assert np.abs(end.point) == pytest.approx([size, 2], rel=1e-4, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_hops_by_axis_do_not_creep_along_a_slanted_valley(seed):
    # The best move along a single axis covers about a millionth of the distance to the minimum.
    end = hopped_by_axis(
        lambda x: 1e6 * (x[0] - x[1]) ** 2 + x[0] ** 2, np.full(2, 3.0), seed, 1500
    )
    assert end == pytest.approx([0, 0], abs=1e-3)


def test_hops_by_axis_go_on_while_they_find_better_valleys():
    def rows(x):
        return (x**2 - 10 * np.cos(2 * np.pi * x)).sum()

    ends = [hopped_by_axis(rows, np.full(4, 3.98), seed, 5000) for seed in range(5)]
    assert np.median(np.abs(ends)) < 1e-3


def test_the_termination_check_follows_a_slanted_valley_down_before_it_claims_a_minimum():
    seen = []

    def fun(x):
        seen.append(1e9 * (x[0] - x[1]) ** 2 + x[0] ** 2)
        return seen[-1]

    check = check_minimum(
        Engine(Problem(Space(VALLEY)), seed=0).context, np.full(2, 3.0), 9.0, np.inf
    )
    assert outcome(check, fun, 1000) is Finding.MINIMUM
    assert min(seen) < 1e-8


@pytest.mark.parametrize(
    ("stay", "converged", "finding"),
    [
        (5, True, Finding.RAN_AWAY),
        (30, True, None),
        (30, False, Finding.RAN_AWAY),
        (60, False, None),
    ],
)
def test_a_far_point_is_a_runaway_until_the_search_has_stayed_there(stay, converged, finding):
    x = np.r_[np.logspace(0, 28, 100 - stay), np.full(stay, 1e28)][:, None]
    log, results = Log(1, 1), Results.of(x, -x)
    log.append(results)
    assert evident_finding(Space({"x": Real(start=1)}), log, results[[-1]], converged) is finding


@pytest.mark.slow
@pytest.mark.parametrize("told", [1, 3, 20, 150])
def test_a_local_search_survives_a_checkpoint_and_a_pickle(told, tmp_path):
    optimizer = Optimizer(VALLEY, seed=0).run(valley, told)
    optimizer.save(tmp_path / "run")
    copies = Optimizer.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))
    table = optimizer.run(valley, 300).history.to_dataframe()
    assert optimizer.best.value < 1e-12
    assert all(copy.run(valley, 300).history.to_dataframe().equals(table) for copy in copies)


def test_results_may_come_in_any_order_and_every_worker_gets_its_own_point():
    optimizer, rng = Optimizer(VALLEY, seed=0), np.random.default_rng(0)
    running = optimizer.ask(4)
    for _ in range(1500):
        candidate = running.pop(rng.integers(4))
        optimizer.tell(candidate, valley(**candidate.params))
        running.append(optimizer.ask())
        assert len({tuple(c.params.values()) for c in running}) == 4
        if optimizer.best.value < 1e-10:
            break
    assert optimizer.best.value < 1e-10


def test_a_point_that_is_never_told_does_not_end_the_search():
    optimizer = Optimizer(VALLEY, seed=0).run(valley, 1)
    optimizer.ask()
    for _ in range(900):
        candidate = optimizer.ask()
        optimizer.tell(candidate, valley(**candidate.params))
    assert optimizer.best.value < 1e-10


def test_failures_and_noise_that_nobody_declared_do_not_trap_it():
    def error(seed):
        rng = np.random.default_rng(seed)

        def fun(x):
            return np.nan if rng.random() < 0.1 else ((x - 3) ** 2).sum() + 0.01 * rng.normal()

        return np.abs(mras_minimize(fun, [1, 1, 1], maxfev=600, rng=seed).x - 3).max()

    assert np.median([error(seed) for seed in range(3)]) < 0.2
