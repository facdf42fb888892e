"""Conditions, ordered choices and arrays."""

import numpy as np
import pytest

from mras_adapters import Categorical, Integer, Optimizer, Permutation, Real

NESTED = {
    "gamma": Real(0, 1, when={"kernel": ["rbf", "poly"]}),
    "model": Categorical(["linear", "tree", "svm"]),
    "depth": Integer(1, 9, when={"model": "tree"}),
    "kernel": Categorical(["plain", "rbf", "poly"], when={"model": "svm"}),
    "gains": Real(0, 1, size=2, when={"model": "tree", "depth": range(5, 10)}),
}


def expected_names(params):
    names = {"model"}
    if params["model"] == "tree":
        names |= {"depth", "gains"} if params["depth"] >= 5 else {"depth"}
    if params["model"] == "svm":
        names |= {"kernel"} if params["kernel"] == "plain" else {"kernel", "gamma"}
    return names


def test_an_unused_parameter_is_absent(method):
    optimizer = Optimizer(NESTED, method, seed=0)
    seen = [candidate.params for candidate in optimizer.ask(60)]
    seen += [r.params for r in optimizer.run(lambda **p: p.get("gamma", 1), 120).history]
    assert all(set(params) == expected_names(params) for params in seen)
    assert len({frozenset(params) for params in seen}) == 5


def test_a_told_point_needs_only_the_parameters_that_it_uses():
    optimizer = Optimizer(NESTED)
    optimizer.tell({"model": "linear"}, 1)
    optimizer.tell({"model": "tree", "depth": 2, "gamma": 0.5}, 2)
    assert optimizer.history[1].params == {"model": "tree", "depth": 2}
    with pytest.raises(ValueError, match="lacks 'kernel'"):
        optimizer.tell({"model": "svm"}, 3)
    with pytest.raises(ValueError, match="lacks 'model'"):
        optimizer.tell({"depth": 2}, 3)


def test_a_finite_conditional_space_is_tried_once():
    space = {"on": Categorical([False, True]), "n": Integer(1, 5, when={"on": True})}
    optimizer = Optimizer(space, seed=0).run(lambda on, n=0: n, 6)
    assert sorted(result.value for result in optimizer.history) == [0, 1, 2, 3, 4, 5]
    assert "Every point" in optimizer.stop_reason


def test_an_order_may_be_conditional():
    space = {"on": Categorical([False, True]), "p": Permutation(6, when={"on": True})}
    optimizer = Optimizer(space, seed=0, budget=200)
    assert optimizer.run(lambda on, p=None: p[0] + p[1] if on else 9, 200).best.value == 1


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"nothing": 1}, r"when of 'b' names \['nothing'\]"),
        ({"a": "z"}, r"when\['a'\] of 'b' must be one of"),
        ({"a": ["x", "z"]}, "got 'z'"),
        ({"a": []}, "is empty"),
        ({"r": 0.5}, "Categorical or a single Integer"),
        ({"b": 1}, "cycle 'b' -> 'b'"),
        ({"c": 1}, "cycle"),
        ("a", "must map names"),
    ],
)
def test_a_bad_condition_is_an_error_at_construction(when, message):
    with pytest.raises((TypeError, ValueError), match=message):
        space = {"a": Categorical(["x", "y"]), "r": Real(0, 1), "b": Integer(0, 1, when=when)}
        Optimizer({**space, "c": Integer(0, 1, when={"b": 1})})


@pytest.mark.slow
def test_a_branch_whose_results_are_all_equal_gets_few_trials():
    space = {
        "option": Categorical(["flat", "bowl"]),
        "idle": Real(0, 1, when={"option": "flat"}),
        "x": Real(0, 1, size=4, when={"option": "bowl"}),
    }

    def objective(option, idle=None, x=None):
        return 0.2 if x is None else 3 * ((x - 0.3) ** 2).sum()

    bests = [Optimizer(space, seed=seed).run(objective, 60).best.value for seed in range(10)]
    assert max(bests) < 0.2


def test_ordered_choices_are_searched_by_their_neighbours():
    names = [f"size {i}" for i in range(200)]

    def best(seed, ordered):
        optimizer = Optimizer({"s": Categorical(names, ordered=ordered)}, seed=seed)
        return optimizer.run(lambda s: abs(names.index(s) - 137), 20).best.value

    assert [best(seed, True) for seed in range(5)] == [0] * 5
    assert sum(best(seed, False) for seed in range(5)) > 5


def test_a_prior_says_where_ordered_choices_start():
    sizes = Categorical(["S", "M", "L", "XL"], ordered=True, prior=[0, 0, 1, 0])
    assert Optimizer({"s": sizes}).ask().params == {"s": "L"}


def test_arrays_broadcast_their_bounds_and_starts():
    space = {"x": Real(0, [1, 10, 100], start=1, size=3), "n": Integer([0, 5], 6, size=2)}
    optimizer = Optimizer(space, seed=0)
    first, *others = (candidate.params for candidate in optimizer.ask(50))
    assert first["x"].tolist() == [1, 1, 1] and first["n"].dtype.kind == "i"
    assert np.max([p["x"] for p in others], axis=0) == pytest.approx([1, 10, 100], rel=0.1)
    assert np.min([p["n"] for p in others], axis=0).tolist() == [0, 5]
    with pytest.raises(ValueError, match=r"params\['x'\]\[0\] must lie from"):
        optimizer.tell({"x": [2, 2, 2], "n": [5, 5]}, 0)
    with pytest.raises(ValueError, match="must hold 3 numbers"):
        optimizer.tell({"x": [1, 1], "n": [5, 5]}, 0)


def test_an_array_is_searched_like_as_many_numbers():
    array = Optimizer({"x": Real(-1, 2, size=3)}, seed=0).run(lambda x: x @ x, 40)
    single = Optimizer(dict.fromkeys("abc", Real(-1, 2)), seed=0)
    single.run(lambda **p: np.array([*p.values()]) @ [*p.values()], 40)
    assert [r.value for r in array.history] == [r.value for r in single.history]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real([0, 0], 1), "give its size"),
        (lambda: Real([0, 0], 1, size=3), "low has shape"),
        (lambda: Real(0, 1, size=0), "size must be"),
        (lambda: Integer(0, [1, -1], size=2), "must not exceed"),
    ],
)
def test_a_bad_array_is_explained(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_every_declaration_is_stored(tmp_path):
    space = {
        **NESTED,
        "s": Categorical(["S", "M"], ordered=True),
        "n": Integer([0, 5], None, start=7, size=2),
    }
    saved = Optimizer(space, seed=0).run(lambda **p: p["n"].sum(), 15)
    pending = saved.ask()
    saved.save(tmp_path / "run.mras")
    loaded = Optimizer.load(tmp_path / "run.mras")
    assert repr(loaded.pending) == repr([pending])
    assert repr(loaded.ask(5)) == repr(saved.ask(5))
    with pytest.raises(ValueError, match="ordered is True in the file"):
        Optimizer.load(tmp_path / "run.mras", space={**space, "s": Categorical(["S", "M"])})
