"""An objective that takes a whole batch gives the same run as an objective for single points."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from mras_adapters import (
    Categorical,
    Integer,
    Linear,
    Optimizer,
    Permutation,
    Real,
    mras_minimize,
)

SPACE = {"x": Real(0, 1, size=2), "n": Integer(1, 9), "kind": Categorical(["a", "b"])}


def loss(x, n, kind):
    return abs(x[..., 0] - 0.3) + x[..., 1] * n + (kind == "a")


CASES = {
    "one objective": (loss, {"direction": "maximize"}),
    "a tuple of objectives": (
        lambda x, **rest: (loss(x, **rest), x[..., 1]),
        {"direction": ["minimize", "maximize"]},
    ),
    "an array of objectives": (lambda x, **_: x * [1, -1], {"direction": ["minimize"] * 2}),
    "told constraints": (lambda x, **p: {"value": loss(x, **p), "constraints": 0.5 - x}, {}),
    "known constraints too": (
        lambda x, n, kind: {"value": loss(x, n, kind), "constraints": 3 - n},
        {"constraints": [Linear({"x": 1}, 0.5, 2), lambda params: params["n"] < 8]},
    ),
    "costs": (lambda x, n, kind: {"value": loss(x, n, kind), "cost": n}, {}),
    "seeds": (lambda seed, **p: loss(**p) + seed % 7, {"noisy": "seeded"}),
    "failures": (lambda x, **p: np.where(x[..., 0] > 0.7, np.nan, loss(x, **p)), {}),
}


@pytest.mark.parametrize(("objective", "options"), CASES.values(), ids=CASES)
def test_the_run_is_the_same_with_and_without(objective, options):
    tables = []
    for vectorized in (False, True):
        optimizer = Optimizer(SPACE, seed=0, budget=5000, **options)
        optimizer.run(objective, 150, vectorized=vectorized)
        tables.append(optimizer.history.to_dataframe().astype(str))
    assert len(tables[0]) == 150 and tables[0].equals(tables[1])


def test_every_parameter_has_a_row_for_each_point():
    space = SPACE | {
        "order": Permutation(3),
        "f": Categorical([min, (1, 2)]),
        "depth": Integer(1, 5, when={"kind": "a"}),
        "rule": Categorical(["p", "q"], when={"kind": "a"}),
    }
    calls = []

    def objective(**params):
        calls.append(params)
        return np.zeros(12)

    optimizer = Optimizer(space, seed=0).run(objective, 12, batch_size=12, vectorized=True)
    (params,) = calls
    assert [params[name].dtype.kind for name in space] == list("fiUiOfO")
    assert set(params["kind"]) == {"a", "b"}
    for row, result in enumerate(optimizer.history):
        for name, value in result.params.items():
            assert np.array_equal(params[name][row], value)
        if "depth" not in result.params:
            assert np.isnan(params["depth"][row]) and params["rule"][row] is None


@pytest.mark.parametrize(
    "returned",
    [0.0, np.zeros(3), np.zeros((2, 3)), [np.zeros(2)] * 2, {"value": np.eye(2), "constraints": 1}],
)
def test_a_wrong_shape_is_refused_and_the_points_stay_pending(returned):
    optimizer = Optimizer(SPACE, direction=["minimize"] * 2, seed=0)
    with pytest.raises(ValueError, match=r"value must|constraints must"):
        optimizer.run(lambda **_: returned, 2, batch_size=2, vectorized=True)
    assert len(optimizer.pending) == 2 and not len(optimizer.history)


@pytest.mark.parametrize("option", [{"workers": 2}, {"in_flight": 2}, {"cost": "duration"}])
def test_options_for_single_evaluations_are_refused(option):
    with pytest.raises(ValueError, match=f"which {next(iter(option))} does not suit"):
        Optimizer(SPACE).run(loss, 5, vectorized=True, **option)


def test_a_caught_exception_fails_its_batch_and_a_checkpoint_resumes(tmp_path):
    def objective(x, n, kind):
        if len(x) == 3:
            raise KeyError
        return loss(x, n, kind)

    options = {"batch_size": 4, "vectorized": True, "checkpoint": tmp_path / "run", "resume": True}
    with pytest.warns(UserWarning, match="counts as a failure"):
        Optimizer(SPACE, seed=0).run(objective, 7, catch=KeyError, **options)
    history = Optimizer(SPACE).run(objective, 11, **options).history
    assert [np.isnan(result.value) for result in history] == [False] * 4 + [True] * 3 + [False] * 4


def minimized(constraint, vectorized):
    limit = NonlinearConstraint(constraint, [-np.inf, -0.5], 1)
    options = {"bounds": [(-2, 2)] * 2, "maxfev": 1000, "batch_size": 20, "rng": 0}
    return mras_minimize(
        lambda x: x[0] + 2 * x[1], constraints=limit, vectorized=vectorized, **options
    )


def test_scipys_constraint_is_called_once_for_a_batch():
    sizes = []

    def constraint(x):
        sizes.append(np.size(x[0]))
        return [x[0] * x[0] + x[1] * x[1], x[1]]

    result = minimized(constraint, vectorized=True)
    # Single calls serve only the first batch, the last points of the budget, and the answer.
    assert result.nit > 50 and len(sizes) < result.nit + 60
    assert result.x == pytest.approx([-(0.75**0.5), -0.5], abs=1e-3)
    assert result.x.tolist() == minimized(constraint, vectorized=False).x.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: [np.linalg.norm(x), x[1]],
        lambda x: [x @ x, float(x[1])],
        lambda x: np.array([x[0] ** 2 + np.max(x[1] ** 2), x[1]]),
    ],
)
def test_a_constraint_for_single_points_still_works_beside_a_vectorized_function(constraint):
    runs = [minimized(constraint, vectorized) for vectorized in (False, True)]
    assert runs[0].x.tolist() == runs[1].x.tolist() and runs[0].nit == runs[1].nit
