"""Parameters whose `size` is a shape."""

import numpy as np
import pytest

from mras_adapters import Integer, Linear, Optimizer, Real

SPACE = {"u": Real([-1, 10], [1, 20], size=(3, 2)), "n": Integer(0, 5, size=(2, 1, 2))}


def cost(u, n):
    return abs(u - [0.5, 12]).sum() + n.sum()


def test_a_shape_takes_the_points_of_the_flat_array(method):
    flat = {"u": Real([-1, 10] * 3, [1, 20] * 3, size=6), "n": Integer(0, 5, size=4)}
    shaped = Optimizer(SPACE, method, seed=0).run(cost, 30)
    plain = Optimizer(flat, method, seed=0).run(lambda u, n: cost(u.reshape(3, 2), n), 30)
    for own, other in zip(shaped.history, plain.history, strict=True):
        assert own.params["u"].tolist() == other.params["u"].reshape(3, 2).tolist()
        assert own.params["n"].tolist() == other.params["n"].reshape(2, 1, 2).tolist()


def test_linear_weights_take_the_shape_or_are_broadcast_to_it():
    first_column = Linear({"u": [1, 0]}, low=1, high=1)
    corner = Linear({"u": [[0, 1], [0, 0], [0, -1]]}, low=4)
    for candidate in Optimizer(SPACE, constraints=[first_column, corner], seed=0).ask(10):
        u = candidate.params["u"]
        assert u[:, 0].sum() == pytest.approx(1)
        assert u[0, 1] - u[2, 1] >= 4 - 1e-9
    with pytest.raises(ValueError, match=r"shape \(2, 3\) for 'u', whose size is \(3, 2\)"):
        Optimizer(SPACE, constraints=[Linear({"u": np.ones((2, 3))}, high=50)])


def test_tables_summaries_and_checkpoints_keep_the_shape(tmp_path):
    constraints = [Linear({"u": [[1, 0], [2, 0], [3, 0]]}, high=1)]
    optimizer = Optimizer(SPACE, constraints=constraints, seed=0).run(cost, 12)
    table = optimizer.history.to_dataframe()
    assert table["params_u[2][1]"].tolist() == [r.params["u"][2, 1] for r in optimizer.history]
    assert optimizer.distribution.summary["n"]["centre"].shape == (2, 1, 2)
    assert "u[2][1]" in repr(optimizer.distribution)
    table.to_csv(tmp_path / "table.csv", index=False)
    told = Optimizer(SPACE)
    told.tell_table(tmp_path / "table.csv")
    assert told.history.to_dataframe().equals(table)
    optimizer.save(tmp_path / "run.mras")
    expected = optimizer.ask().params["u"].tolist()
    for given in {}, {"space": SPACE, "constraints": constraints}:
        assert Optimizer.load(tmp_path / "run.mras", **given).ask().params["u"].tolist() == expected


def test_a_vectorized_objective_gets_the_points_along_the_first_axis():
    def costs(u, n):
        return abs(u - [0.5, 12]).sum(axis=(1, 2)) + n.sum(axis=(1, 2, 3))

    for result in Optimizer(SPACE, seed=0).run(costs, 20, vectorized=True).history:
        assert result.value == pytest.approx(cost(**result.params))


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match=r"must hold 3 by 2 numbers, got shape \(2, 3\)"):
        Optimizer({"u": Real(size=(3, 2))}).tell({"u": np.zeros((2, 3))}, 1)
    with pytest.raises(ValueError, match=r"\[1\]\[0\] must lie from"):
        Optimizer({"u": Real(0, 1, size=(2, 1))}).tell({"u": [[0], [2]]}, 1)
    with pytest.raises(ValueError, match=r"low has shape \(3,\)"):
        Real([0, 0, 0], 1, size=(3, 2))
    with pytest.raises(ValueError, match="too many entries"):
        Real(size=(1000, 1000))
    for size in (), (3, 0), (2.5, 2):
        with pytest.raises((TypeError, ValueError), match="size"):
            Real(size=size)
    assert Real(size=(4,)) == Real(size=4)
