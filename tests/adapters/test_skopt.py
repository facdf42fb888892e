import matplotlib.pyplot as plt
import numpy as np
import pytest
import skopt
from skopt import callbacks, plots

from mras_adapters.skopt import Optimizer, ce_minimize, mars_minimize, mras_minimize

DIMENSIONS = [(-2.0, 2.0), (1, 9), ["a", "b", "c"]]


def loss(x):
    return (x[0] - 1) ** 2 + abs(x[1] - 3) + (x[2] != "b")


@pytest.mark.parametrize("solver", [mras_minimize, ce_minimize, mars_minimize])
def test_a_gp_minimize_call_works_unchanged(solver):
    result = solver(loss, DIMENSIONS, n_calls=40, random_state=0, acq_func="EI", n_initial_points=5)
    assert result.x == [pytest.approx(1, abs=0.2), 3, "b"]
    assert result.func_vals.tolist() == [loss(x) for x in result.x_iters]
    assert (len(result.x_iters), result.fun) == (40, result.func_vals.min())


def test_results_work_with_plots_dump_and_load(tmp_path):
    result = mras_minimize(lambda x: loss(x), DIMENSIONS, n_calls=15, random_state=0)
    assert plots.plot_convergence(result).lines[0].get_ydata()[-1] == result.fun
    plots.plot_regret(result)
    plots.plot_evaluations(result)
    plots.plot_objective(result, n_points=4, n_samples=5)
    plt.close("all")
    for store_objective in (True, False):
        skopt.dump(result, tmp_path / "result.pkl", store_objective=store_objective)
        assert skopt.load(tmp_path / "result.pkl").x_iters == result.x_iters


def test_skopts_callbacks(tmp_path):
    listed = [
        callbacks.CheckpointSaver(tmp_path / "saved.pkl"),
        callbacks.DeadlineStopper(600),
        callbacks.TimerCallback(),
        callbacks.StdStopper(1e-9),
        callbacks.ThresholdStopper(0.5),
    ]
    result = mras_minimize(loss, DIMENSIONS, callback=listed, random_state=0)
    assert result.func_vals[-1] <= 0.5 < result.func_vals[:-1].min()
    assert skopt.load(tmp_path / "saved.pkl").x == result.x


@pytest.mark.parametrize(
    ("x0", "y0", "total"),
    [
        ([1.0, 3, "b"], None, 5),
        ([[1.0, 3, "b"], [0, 1, "a"]], None, 5),
        ([1.0, 3, "b"], 0, 6),
        ([[1.0, 3, "b"], [0, 1, "a"]], [0, 4], 7),
    ],
)
def test_x0_costs_calls_only_without_y0(x0, y0, total):
    result = mras_minimize(loss, DIMENSIONS, n_calls=5, x0=x0, y0=y0, random_state=0)
    assert (result.x_iters[0], result.x, len(result.x_iters)) == ([1, 3, "b"], [1, 3, "b"], total)


def test_whole_bounds_mean_integers_even_with_a_log_prior():
    x = Optimizer([(1, 100, "log-uniform"), (1.1, 100, "log-uniform")], random_state=0).ask()
    assert [type(value) for value in x] == [int, float]


def test_ask_and_tell_behave_as_skopts():
    optimizer = Optimizer(DIMENSIONS, "GP", random_state=0)
    batch = optimizer.ask(n_points=16)
    assert batch == optimizer.ask(n_points=16)
    assert len(set(map(tuple, batch))) == 16
    optimizer.tell(batch[:12], [loss(x) for x in batch[:12]])
    optimizer.tell([batch[12]], [loss(batch[12])])
    result = optimizer.tell([np.float64(1), np.int64(3), np.str_("b")], np.array([0.0]))
    assert result.x == [1, 3, "b"]
    assert optimizer.Xi == [*batch[:13], [1, 3, "b"]]
    twin = optimizer.copy()
    assert twin.run(loss, 3).x_iters == optimizer.run(loss, 3).x_iters
    assert optimizer.copy(random_state=1).ask() != optimizer.ask()


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([9.0, 3, "b"], 0, r"x\[0\] must lie"),
        ([0.0, 3], 0, "must list 3 values"),
        ([0.0, 3, "b"], None, "y must be made of real numbers"),
        ([[0.0, 3, "b"], [0.0, 3, "z"]], [1, 2], r"x\[2\] must be one of"),
    ],
)
def test_a_bad_tell_is_named_and_records_nothing(x, y, message):
    optimizer = Optimizer(DIMENSIONS)
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.tell(x, y)
    assert optimizer.Xi == []


def test_a_misspelt_argument_is_refused():
    with pytest.raises(TypeError, match="ncalls"):
        mras_minimize(loss, DIMENSIONS, ncalls=5)


def test_a_space_constraint_holds_for_every_point():
    result = mras_minimize(
        lambda x: (x[0] - 5.67) ** 2,
        [(0.0, 10.0)],
        n_calls=25,
        space_constraint=lambda x: x[0] >= 7,
        random_state=0,
    )
    assert 7 <= min(result.x_iters)[0] == result.x[0] < 7.1


def test_an_exception_carries_the_results_so_far():
    values = iter([3.0, 1.0])
    with pytest.raises(StopIteration) as caught:
        mras_minimize(lambda x: next(values), DIMENSIONS, random_state=0)
    assert caught.value.partial_result.func_vals.tolist() == [3, 1]
