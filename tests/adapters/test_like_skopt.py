"""Each test runs the same script with scikit-optimize and with `mras_adapters.skopt`.

The tests compare what is accepted, what is called and what is returned.
"""

import inspect
from functools import partial

import numpy as np
import pytest
import skopt
from skopt import callbacks
from skopt.space import Categorical, Integer, Real

from mras_adapters.adapters.skopt import arguments
from mras_adapters.skopt import Optimizer, ce_minimize, mras_minimize

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LINE = [(-2.0, 2.0)]
QUICK = {"acq_optimizer": "sampling", "n_points": 20, "random_state": 0}
SOLVERS = [partial(solve, **QUICK) for solve in (skopt.gp_minimize, mras_minimize)]


def bowl(x):
    return (x[0] - 1) ** 2


def kinds(point):
    return [np.asarray(value).dtype.kind for value in point]


def test_the_order_of_the_arguments_is_the_hosts():
    assert list(inspect.signature(skopt.gp_minimize).parameters)[2:] == arguments.OF_GP_MINIMIZE
    assert list(inspect.signature(skopt.Optimizer).parameters)[1:] == arguments.OF_OPTIMIZER


@pytest.mark.parametrize("solve", [skopt.gp_minimize, mras_minimize, ce_minimize])
def test_arguments_by_position(solve):
    result = solve(bowl, LINE, None, 4, None, 3, "random", "EI", "sampling", [0.5], None, 7)
    assert (len(result.x_iters), result.x_iters[0]) == (4, [0.5])
    with pytest.raises(TypeError, match="n_calls"):
        solve(bowl, LINE, None, 12, n_calls=12)


def test_a_count_in_third_place_is_still_n_calls():
    assert len(mras_minimize(bowl, LINE, 3, random_state=0).x_iters) == 3


def test_every_dimension_and_field():
    dimensions = [
        *[(-1.0, 1), (1, 5), [1, 5], (1e-3, 1.0, "log-uniform"), (2, 64, "log-uniform", 2)],
        *[("a", "b"), (True, False), (1, 2, 3), ["only"]],
        *[Real(0, 1, name="r"), Integer(1, 9, "log-uniform"), Categorical("xy", prior=[0.9, 0.1])],
    ]
    theirs, own = (solve(bowl, dimensions, n_calls=11) for solve in SOLVERS)
    assert own.keys() == theirs.keys()
    assert own.space.bounds == theirs.space.bounds
    assert own.space.dimension_names == theirs.space.dimension_names
    assert all(x in theirs.space and kinds(x) == kinds(theirs.x) for x in own.x_iters)
    assert own.func_vals.shape == theirs.func_vals.shape


@pytest.mark.parametrize(
    "options",
    [
        {"x0": [0.5]},
        {"x0": [[0.5], [0.0], [1.5]]},
        {"x0": [[0.5], [0.0]], "y0": [1, 2]},
        {"x0": [0.5], "y0": 3, "n_calls": 0, "n_initial_points": 0},
    ],
)
def test_starts_and_when_callbacks_are_called(options):
    def script(solve):
        seen, given = [], {"n_calls": 6, "n_initial_points": 3, **options}
        result = solve(bowl, LINE, callback=lambda r: seen.append(len(r.x_iters)), **given)
        return seen, result.x_iters[0], result.func_vals[0]

    assert script(SOLVERS[1]) == script(SOLVERS[0])


@pytest.mark.parametrize(
    "make",
    [
        partial(callbacks.DeltaXStopper, 9),
        partial(callbacks.DeltaYStopper, 99, 3),
        partial(callbacks.HollowIterationsStopper, 2),
        partial(callbacks.DeadlineStopper, 0),
        partial(callbacks.StdStopper, 5),
        partial(callbacks.StdStopper, 1e-9),
        partial(callbacks.ThresholdStopper, 0),
        partial(callbacks.VerboseCallback, 8),
        callbacks.TimerCallback,
    ],
    ids=repr,
)
def test_each_callback_stops_where_the_hosts_run_does(make):
    def script(solve):
        values = iter([1.0, 1, 1, 2, 0, 3, 1, 2])
        options = {"n_calls": 8, "n_initial_points": 5, "callback": make()}
        return len(solve(lambda x: next(values), LINE, **options).x_iters)

    assert script(SOLVERS[1]) == script(SOLVERS[0])


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_checkpoint_saver_resumes(solve, tmp_path):
    saver, options = callbacks.CheckpointSaver(tmp_path / "saved.pkl"), {"n_initial_points": 2}
    first = solve(abs_first, LINE, n_calls=3, callback=saver, **options)
    second = solve(abs_first, LINE, n_calls=3, **saver.load(), **options)
    assert second.x_iters[:3] == first.x_iters and len(second.x_iters) == 6


def abs_first(x):
    return abs(x[0])


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("starts", [{}, {"x0": [[0.0], [1.0]], "y0": [(1, 4), (0, 4)]}])
def test_an_objective_that_also_returns_its_time(solve, starts):
    options = {"acq_func": "EIps", "n_calls": 3, "n_initial_points": 3, **starts}
    result = solve(lambda x: (bowl(x), 4), LINE, **options)
    assert result.func_vals.tolist() == [bowl(x) for x in result.x_iters]
    assert result.log_time == pytest.approx(np.log(4))


@pytest.mark.parametrize("kind", [skopt.Optimizer, Optimizer])
def test_asks_in_a_row_differ_at_the_start_and_then_repeat(kind):
    optimizer = kind(LINE, "ET", None, 4, acq_optimizer="sampling", random_state=0)
    points = [optimizer.ask() for _ in range(4)]
    assert len(set(map(tuple, points))) == 4
    optimizer.tell(points, [bowl(x) for x in points])
    assert optimizer.ask() == optimizer.ask()
    assert (optimizer.Xi, len(optimizer.models)) == (points, 1)


@pytest.mark.parametrize("kind", [skopt.Optimizer, Optimizer])
def test_numpys_global_seed_repeats_a_run(kind):
    firsts = []
    for seed in (0, 0, 1):
        np.random.seed(seed)
        firsts.append(kind(LINE, "ET").ask())
    assert firsts[0] == firsts[1] != firsts[2]
