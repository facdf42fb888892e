import math

import numpy as np
import pytest

from mras_adapters import Categorical, Custom, Integer, Optimizer, Permutation, Real


def draw(dimension, count=256):
    return [c.params["x"] for c in Optimizer({"x": dimension}, seed=0, noisy=True).ask(count)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "low must not exceed high"),
        (lambda: Real(math.nan, 1), "low is NaN"),
        (lambda: Real(-1, 1, log=True), "needs low > 0"),
        (lambda: Real(0, 1, step=0), "step"),
        (lambda: Real(0, 1, start=2), "start must lie"),
        (lambda: Real(spread=-1), "spread"),
        (lambda: Real("0", 1), "low must be made of real numbers"),
        (lambda: Real([0, 1], 2), "low must be one number"),
        (lambda: Integer(0.5, 3), "must be whole"),
        (lambda: Integer(0, 9, step=1.5), "step must be a whole"),
        (lambda: Categorical([]), "choices is empty"),
        (lambda: Categorical(range(10**12)), "at most 1,000,000"),
        (lambda: Categorical("abc"), "list or tuple"),
        (lambda: Categorical({1, 2}), "list or tuple"),
        (lambda: Categorical([1, 2], prior=[1]), "prior must have shape"),
        (lambda: Permutation(10**6), "from 1 to 2,000"),
        (lambda: Permutation(2, transitions=[[0, -1], [1, 0]]), "not negative"),
        (lambda: Custom(object()), "no method initial"),
        (lambda: Optimizer({}), "space is empty"),
        (lambda: Optimizer({"x": (0, 1)}), "strings to dimensions"),
        (lambda: Optimizer([Real()]), "map names to dimensions"),
    ],
)
def test_a_bad_dimension_names_its_fault(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_steps_land_on_the_decimals_that_the_user_wrote():
    assert set(draw(Real(0, 1, step=0.3))) == {0, 0.3, 0.6, 0.9}
    assert set(draw(Real(-0.2, 0.3, step=0.1))) == {-0.2, -0.1, 0, 0.1, 0.2, 0.3}


def test_end_values_of_an_integer_get_a_full_share():
    values = draw(Integer(2, 12, step=3))
    assert [values.count(v) for v in (2, 5, 8, 11)] == [64] * 4
    assert {type(v) for v in values} == {int}


def test_a_log_range_is_even_in_the_exponent():
    assert np.histogram(np.log10(draw(Real(1e-4, 1, log=True))), 4, (-4, 0))[0].tolist() == [64] * 4


@pytest.mark.parametrize(
    "dimension",
    [
        Real(),
        Real(3, None),
        Real(None, -3),
        Real(1e-9, None, log=True),
        Real(-1e308, 1e308),
        Real(1, 1 + 1e-15),
        Integer(0, None),
        Integer(0, 2**63 - 1),
        Integer(1, 10**9, log=True),
    ],
    ids=repr,
)
def test_open_and_extreme_ranges_give_varied_valid_values(dimension):
    values = draw(dimension)
    assert all(dimension.low <= v <= dimension.high and math.isfinite(v) for v in values)
    assert len(set(values)) > 2


def test_start_and_spread_set_the_first_draws():
    values = draw(Real(start=100, spread=3))
    assert values[0] == 100
    assert (np.mean(values), np.std(values)) == pytest.approx((100, 3), abs=0.1)


def test_a_prior_sets_the_first_shares():
    assert draw(Categorical(["a", "b"], prior=[3, 1])).count("a") == 192


def test_equal_choices_of_different_types_stay_apart():
    optimizer = Optimizer({"x": Categorical([1, True, 1.0, np.arange(2)])}, seed=0)
    for value in (True, 1.0, 1, np.arange(2)):
        optimizer.tell({"x": value}, 0)
    assert [type(r.params["x"]) for r in optimizer.history] == [bool, float, int, np.ndarray]


@pytest.mark.parametrize(
    "dimension", [Real(1e-3, 1000, log=True), Real(0.1, 7, log=True), Real(-0.7, 0.1)]
)
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_an_optimum_on_a_bound_is_the_bound_itself(dimension, direction):
    best = Optimizer({"x": dimension}, direction=direction, seed=0).run(lambda x: x, 30).best
    assert best.value == (dimension.low if direction == "minimize" else dimension.high)
