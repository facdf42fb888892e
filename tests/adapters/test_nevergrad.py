import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.ops.constraints import Constraint
from nevergrad.optimization import optimizerlib, test_optimizerlib, test_suggest

from mras_adapters.nevergrad import Configured

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradRuntimeWarning")
NAMES = ["MRAS", "CE", "MARS"]


def made(parameter, budget=60, kind=None, seed=0, **options):
    optimizer = (kind or ng.optimizers.registry["MRAS"])(parameter, budget=budget, **options)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer


def sphere(x):
    return float(((x - 0.5) ** 2).sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    "imports",
    ["mras_adapters, nevergrad", "nevergrad, mras_adapters", "mras_adapters.nevergrad, nevergrad"],
)
def test_registration_in_any_order_of_imports(imports):
    code = f"import {imports}; print(*(nevergrad.optimizers.registry[n](2).name for n in {NAMES}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == NAMES


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_nevergrads_own_checks(name):
    np.random.seed(0)
    test_optimizerlib.check_optimizer(ng.optimizers.registry[name], budget=300, verify_value=True)
    test_optimizerlib.test_optimizers_minimal(name)
    test_suggest.test_optimizers_suggest(name)
    suggestion = np.array([1.0, -2, 3])
    test_suggest.suggestion_testing(
        name, ng.p.Array(shape=(3,)), suggestion, 7, lambda x: float(np.abs(x - suggestion).sum())
    )


def test_nevergrads_buggy_function():
    np.random.seed(0)
    best = made(2, 70).minimize(test_optimizerlib.buggy_function).value
    assert test_optimizerlib.buggy_function(best) < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameter", "goal"),
    [
        (ng.p.Array(shape=(2, 1), lower=-1, upper=3), [[2], [3]]),
        (ng.p.Array(init=[1000.0]).set_mutation(sigma=100), [1200]),
        (ng.p.Array(shape=(1,)).set_bounds(-1e6, 1e6), [4e5]),
        (ng.p.Array(shape=(1,)).set_bounds(-2, 2, method="arctan"), [2]),
        (ng.p.Array(shape=(1,)).set_bounds(-2, 2, method="constraint"), [-2]),
        (ng.p.Array(shape=(2,), lower=-9, upper=9).set_integer_casting(), [9, -4]),
        (ng.p.Scalar(), 4),
        (ng.p.Scalar(init=3, lower=2), 2),
        (ng.p.Scalar(lower=0.2, upper=3.7).set_integer_casting(), 1),
        (ng.p.Log(lower=1e-6, upper=0.1), 0.1),
        (ng.p.Log(init=1.0, exponent=10), 50),
        (ng.p.Log(lower=1, upper=1000).set_integer_casting(), 1000),
        (2 * ng.p.Scalar(lower=0, upper=1) + 5, 6.5),
        (ng.p.Choice([3, 1, 4], repetitions=3), [4, 1, 4]),
        (ng.p.TransitionChoice(range(50)), 37),
        (ng.p.TransitionChoice([5, 2, 8], ordered=False, repetitions=2), [8, 5]),
    ],
    ids=lambda item: getattr(item, "name", ""),
)
def test_every_kind_of_parameter(parameter, goal):
    found = made(parameter.copy(), 45).minimize(lambda x: float(((np.array(x) - goal) ** 2).sum()))
    assert np.array(found.value) == pytest.approx(np.array(goal), rel=0.02)


def test_parameters_nested_in_choices_are_conditional():
    model = ng.p.Choice(
        [
            ng.p.Dict(depth=ng.p.Scalar(lower=0, upper=9)),
            ng.p.Dict(c=ng.p.Log(lower=0.01, upper=100)),
        ]
    )
    root = ng.p.Instrumentation(ng.p.Tuple(ng.p.Scalar(), "fixed"), model=model)

    def loss(pair, model):
        return (pair[0] - 1) ** 2 + (
            np.log10(model["c"]) ** 2 if "c" in model else 1 + model["depth"]
        )

    best = made(root).minimize(loss)
    assert loss(*best.args, **best.kwargs) < 0.1


def test_workers_with_an_executor():
    with ThreadPoolExecutor(4) as pool:
        assert sphere(made(3, 100, num_workers=4).minimize(sphere, executor=pool).value) < 0.02


def test_a_fresh_optimizer_recommends_the_start():
    assert made(ng.p.Array(init=[1.0, 2])).recommend().value.tolist() == [1, 2]


def test_a_suggestion_and_a_point_never_asked_count():
    optimizer = made(2)
    optimizer.suggest(np.array([0.5, 0.5]))
    assert optimizer.minimize(sphere).value.tolist() == [0.5, 0.5]
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=np.array([9.0, 9])), -1)
    assert optimizer.recommend().value.tolist() == [9, 9]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["boolean", "number", "told"])
def test_constraints_lead_to_the_feasible_optimum(form):
    parameter, options = ng.p.Scalar(lower=0, upper=10), {}
    if form == "told":
        options["constraint_violation"] = [lambda x: 7 - x]
    else:
        parameter.register_cheap_constraint(
            (lambda x: x >= 7) if form == "boolean" else lambda x: x - 7
        )
    assert 7 <= made(parameter).minimize(lambda x: (x - 5.67) ** 2 - 99, **options).value < 7.05


def test_several_losses_give_a_wide_front():
    optimizer = made(ng.p.Array(shape=(2,), lower=-2, upper=2), 60, num_workers=3)
    optimizer.minimize(lambda x: [sphere(x), sphere(x + 1)])
    front = np.array([candidate.value for candidate in optimizer.pareto_front()])
    assert len(front) > 15
    assert np.ptp(front[:, 0]) > 0.8
    assert np.median(np.abs(front[:, 0] - front[:, 1])) < 0.15


def test_dump_and_load_with_asks_pending(method, tmp_path):
    kind = Configured(method=method)
    optimizer = made(2, 25, kind)
    optimizer.minimize(sphere)
    pending = [optimizer.ask() for _ in range(3)]
    optimizer.dump(tmp_path / "saved.pkl")
    asks = []
    for each in (optimizer, kind.load(tmp_path / "saved.pkl")):
        each.tell(pickle.loads(pickle.dumps(pending[1])), 0.0)
        asks.append([each.ask().value.tolist() for _ in range(3)])
    assert asks[0] == asks[1]


def test_the_parametrization_seeds_the_run():
    a, b, c = (made(2, 15, seed=seed).minimize(sphere).value.tolist() for seed in (0, 0, 1))
    assert a == b != c


def test_inside_chaining():
    chain = optimizerlib.Chaining(
        [ng.optimizers.RandomSearch, ng.optimizers.registry["MRAS"]], [20]
    )
    assert sphere(made(3, 60, chain).minimize(sphere).value) < 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.FailedConstraintWarning")
@pytest.mark.parametrize("seed", range(2))
def test_a_thin_region_behind_a_yes_or_no_check_is_found_and_kept(seed):
    space, calls = ng.p.Array(shape=(20,)).set_bounds(0, 100), []
    space.register_cheap_constraint(lambda x: bool(abs(x.sum() - 600) <= 1))
    optimizer = made(space, 30)
    space.random_state.seed(seed)
    optimizer.minimize(lambda x: calls.append(abs(x.sum() - 600) <= 1) or float(x[0]))
    assert sum(calls) >= 15


def test_the_values_of_cheap_constraints_lead_to_their_corner():
    space = ng.p.Array(init=[0.5, 0.1])
    space.register_cheap_constraint(lambda x: float(1 - x @ x))
    space.register_cheap_constraint(lambda x: float(1 - (x[0] - 1) ** 2 - x[1] ** 2))
    best = made(space, 150).minimize(lambda x: float(x[1]))
    assert best.value == pytest.approx([0.5, -(0.75**0.5)], abs=1e-6)


def test_the_search_learns_where_a_constraint_layer_would_repair():
    def error(seed):
        np.random.seed(seed)
        space = Constraint(lambda x: x.sum() - 1, optimizer="OnePlusOne")(ng.p.Array(shape=(3,)))
        space.random_state = np.random.RandomState(seed)
        best = ng.optimizers.registry["MRAS"](space, 60).minimize(lambda x: (x - 2) @ (x - 2))
        assert best.value.sum() <= 1
        return best.loss - 3 * (2 - 1 / 3) ** 2

    assert np.median([error(seed) for seed in range(3)]) < 0.01


@pytest.mark.parametrize("name", ["OnePlusOne", "MRAS"])
def test_a_cheap_constraint_of_nan_holds_as_in_nevergrad(name):
    parameter = ng.p.Scalar(init=-1.0)
    parameter.random_state.seed(0)
    parameter.register_cheap_constraint(lambda x: np.nan if x > 0 else 1.0)
    optimizer = ng.optimizers.registry[name](parameter, budget=80)
    assert optimizer.minimize(lambda x: (x - 1) ** 2).value == pytest.approx(1, abs=0.2)
