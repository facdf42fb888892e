"""Each test runs the same script with Nevergrad's `OnePlusOne` and with MRAS.

The tests compare what is accepted, what is called and what is returned.
"""

import math

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.ops.constraints import Constraint

import mras_adapters.nevergrad  # noqa: F401

pytestmark = pytest.mark.filterwarnings(
    "ignore::nevergrad.common.errors.NevergradRuntimeWarning", "ignore:Lambda as constraint"
)
p = ng.p
NAMES = ("OnePlusOne", "MRAS")


def made(name, parameter, budget=30, **options):
    parameter.random_state = np.random.RandomState(0)
    return ng.optimizers.registry[name](parameter, budget=budget, **options)


def set_to(parameter, value):
    parameter.value = value
    return parameter


def size(value):
    """Return a loss for a value of any structure, by adding up the sizes of the value's parts."""
    if isinstance(value, dict):
        return size(list(value.values()))
    if isinstance(value, list | tuple):
        return float(sum(map(size, value)))
    return float(len(value) if isinstance(value, str) else np.abs(value).sum())


def shape(value):
    if isinstance(value, dict):
        return {name: shape(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(shape, value))
    return (value.shape, value.dtype.kind) if isinstance(value, np.ndarray) else type(value)


PARAMETERS = {
    "scalar": lambda: p.Scalar(init=3.5),
    "boxed": lambda: p.Scalar(init=0.9, lower=0, upper=1),
    "integer": lambda: p.Scalar(init=7, lower=0, upper=20).set_integer_casting(),
    "log": lambda: p.Log(init=0.02, lower=1e-4, upper=1),
    "matrix": lambda: p.Array(init=np.array([[1.0, -2], [3, 4]])),
    "integers": lambda: p.Array(init=[4.0, -3]).set_integer_casting(),
    "mutable sigma": lambda: p.Array(init=[4.0, -3], mutable_sigma=True),
    "tanh": lambda: p.Array(init=[0.5]).set_bounds(-2, 2, method="tanh"),
    "arithmetic": lambda: 2 * p.Scalar(init=1.5) + 5,
    "angles": lambda: ng.p.Angles(init=np.array([1.0, 2])),
    "choice": lambda: set_to(p.Choice(["a", "bb", "ccc", "dddd", "eeeee"]), "dddd"),
    "deterministic": lambda: set_to(p.Choice([1, 2, 3], 2, deterministic=True), (3, 2)),
    "transition": lambda: set_to(p.TransitionChoice(range(30)), 26),
    "unordered": lambda: set_to(p.TransitionChoice([5, 2, 8, 1], ordered=False), 2),
    "nested": lambda: p.Instrumentation(
        p.Tuple(p.Scalar(init=2), "fixed"),
        options=p.Dict(kind=set_to(p.Choice([1.5, p.Scalar(init=7)]), 9.5), flag=p.Constant(1)),
    ),
}


@pytest.mark.parametrize("make", PARAMETERS.values(), ids=PARAMETERS)
def test_every_parameter_begins_at_its_value_and_keeps_its_shape(make):
    def script(name):
        optimizer, values, events = made(name, make(), 12, num_workers=2), [], []
        optimizer.register_callback("ask", lambda _: events.append("ask"))
        optimizer.register_callback("tell", lambda _, c, loss: values.append(c.value))
        best = optimizer.minimize(lambda *args, **kwargs: size([args, kwargs]), batch_mode=True)
        assert size(best.value) == pytest.approx(min(map(size, values)))
        counts = optimizer.num_ask, optimizer.num_tell, len(events)
        return repr(values[0]), [shape(value) for value in values], counts

    assert script("MRAS") == script("OnePlusOne")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("budget", [None, math.inf, 1e3, np.int64(20)])
def test_every_form_of_budget(name, budget):
    optimizer = made(name, p.Array(shape=(2,)), budget)
    for _ in range(20):
        candidate = optimizer.ask()
        optimizer.tell(candidate, size(candidate.value - 1))
    assert size(optimizer.recommend().value - 1) < 2


@pytest.mark.parametrize("name", NAMES)
def test_nevergrads_callbacks(name, tmp_path):
    optimizer = made(name, p.Array(shape=(2,)), math.inf)
    logger = ng.callbacks.ParametersLogger(tmp_path / "log")
    optimizer.register_callback("tell", logger)
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping(lambda o: o.num_ask >= 9))
    optimizer.minimize(size)
    assert len(logger.load()) == optimizer.num_tell == 9
    optimizer = made(name, p.Array(shape=(2,)), 5)
    optimizer.register_callback("tell", ng.callbacks.OptimizerDump(tmp_path / "dump"))
    optimizer.minimize(size)
    assert ng.optimizers.base.Optimizer.load(tmp_path / "dump").ask().value.shape == (2,)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("check", [lambda x: x >= 7, lambda x: x - 7], ids=["boolean", "number"])
def test_a_constraint_on_a_child_holds_like_one_on_the_root(name, check, engines):
    child, seen = p.Scalar(init=8, lower=0, upper=10), []
    child.register_cheap_constraint(check)
    optimizer = made(name, p.Instrumentation(x=child, y=p.Scalar()), 40)
    best = optimizer.minimize(lambda x, y: seen.append(x) or (x - 5) ** 2 + y**2)
    assert min(seen) >= 7 and 7 <= best.kwargs["x"] < 7.6
    assert name != "MRAS" or not engines[-1].pending


def test_candidates_that_a_tabu_list_drops_are_not_left_pending(engines):
    parameter = p.Array(shape=(1,), lower=0, upper=5).set_integer_casting()
    parameter.specify_tabu_length(3)
    optimizer = made("MRAS", parameter, 12)
    assert optimizer.minimize(size).value == 0
    assert not engines[-1].pending


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("nested", [False, True])
def test_a_constraint_layer_repairs_an_infeasible_start(name, nested):
    def layered(parameter, func):
        return Constraint(func, optimizer="OnePlusOne")(parameter)

    def best(seed):
        np.random.seed(seed)
        if nested:
            parameter = layered(p.Dict(x=p.Array(shape=(2,))), lambda value: 1 - value["x"][0])
        else:
            parameter = layered(p.Array(shape=(2,)), lambda value: 1 - value[0])
        seen = []

        def loss(value):
            seen.append(tuple(value["x"] if nested else value))
            return size(seen[-1])

        optimizer = made(name, parameter, 40)
        optimizer.parametrization.random_state = np.random.RandomState(seed)
        optimizer.minimize(loss)
        assert min(x for x, _ in seen) >= 1 and len(set(seen)) > 30
        return min(map(size, seen))

    assert np.median([best(seed) for seed in range(7)]) < 2


@pytest.mark.parametrize("size", [None, 2])
def test_the_pareto_front_holds_feasible_points_only(size):
    optimizer = ng.optimizers.registry["MRAS"](ng.p.Array(shape=(2,), lower=0, upper=1), budget=40)
    optimizer.parametrization.random_state.seed(0)
    for _ in range(40):
        candidate = optimizer.ask()
        optimizer.tell(candidate, list(candidate.value), [1 - candidate.value.sum()])
    front = np.array([candidate.value for candidate in optimizer.pareto_front(size)])
    assert len(front) >= 2 and (size is None or len(front) == size)
    assert front.sum(axis=1).min() >= 1
    assert not (front[:, None] < front).all(axis=2).any()
