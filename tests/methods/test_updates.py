"""Each published method's updates are compared with the papers' equations, worked out here."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from mras_adapters import CE, MARS, MRAS, Optimizer, Real
from mras_adapters.methods.base import rule_of
from mras_adapters.methods.weights import effective_size, floored

PRINTED = {"elite_floor": False, "smooth_moments": False, "weight_floor": 0, "min_elites": 0}
PLANE = {"x": Real(start=0, spread=1), "y": Real(start=0, spread=1)}


def gaussian_of(optimizer):
    """Return the mean and the covariance of an optimizer's model."""
    distribution = optimizer.distribution
    mean = np.array([entry["centre"] for entry in distribution.summary.values()])
    return mean, distribution.covariance


def evaluate(optimizer, candidates, sign=1):
    x = np.array([list(c.params.values()) for c in candidates])
    values = ((x - 1) ** 2).sum(axis=1)
    optimizer.tell(candidates, sign * values)
    return x, values


def moments(x, weights):
    return np.average(x, axis=0, weights=weights), np.cov(x.T, aweights=weights, bias=True)


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("own_s", [False, True])
def test_mras_follows_equation_7(direction, own_s):
    sign = 1 if direction == "minimize" else -1
    performance = (lambda y: 1 / (1 + sign * y)) if own_s else None
    method = MRAS.published(
        sample_size=60, mixing=0.1, rate=0.7, performance=performance, smoothing=0.6, **PRINTED
    )
    optimizer = Optimizer(PLANE, method, direction=direction, seed=1)
    mean, covariance = np.zeros(2), np.eye(2)
    for k in range(3):
        x, values = evaluate(optimizer, optimizer.ask(60), sign)
        current, first = multivariate_normal(mean, covariance), multivariate_normal([0, 0])
        s = 1 / (1 + values) if own_s else np.exp(-0.7 * values)
        weights = (
            s**k / (0.9 * current.pdf(x) + 0.1 * first.pdf(x)) * (values <= sorted(values)[11])
        )
        fitted_mean, fitted = moments(x, weights)
        mean, covariance = 0.6 * fitted_mean + 0.4 * mean, 0.6 * fitted + 0.4 * covariance
        assert gaussian_of(optimizer)[0] == pytest.approx(mean)
        assert gaussian_of(optimizer)[1] == pytest.approx(covariance)


def test_a_late_result_is_weighed_by_the_model_that_drew_it():
    method = MRAS.published(sample_size=10, quantile=1, rate=0, smoothing=1, **PRINTED)
    optimizer = Optimizer(PLANE, method, seed=0)
    early, late = optimizer.ask(10), optimizer.ask(10)
    optimizer.tell(early, [5] * 10)
    optimizer.tell(late, [1] * 10)
    x = np.array([list(c.params.values()) for c in late])
    assert gaussian_of(optimizer)[0] == pytest.approx(moments(x, 1 / norm.pdf(x).prod(axis=1))[0])


def step(rule, scores):
    return rule.step(np.array(scores, dtype=float), lambda chosen: np.zeros(len(chosen)))


def started(**options):
    """Return an MRAS rule that has seen the scores 0 to 9. Its threshold is 3, the fourth best."""
    options = {"sample_size": 10, "quantile": 0.4, "epsilon": 1, "min_elites": 0, **options}
    rule = rule_of(MRAS.published(**options), dimension=1, sign=1, most=1000)
    step(rule, range(10))
    return rule


@pytest.mark.parametrize(
    ("best", "options", "state", "elites"),
    [
        pytest.param([0, 1, 2, 2.5, 2.8], {}, (2.5, 0.4, 10), 4, id="3a"),
        pytest.param([0, 1, 2.6, 2.7, 2.8], {}, (1, 0.2, 10), 2, id="3b"),
        pytest.param([2.6, 2.7, 3, 4, 4], {}, (3, 0.4, 15), 3, id="3c"),
        pytest.param([4] * 5, {}, (3, 0.4, 15), 0, id="3c without elites"),
        pytest.param([0, 1, 2.6, 2.7, 2.8], {"min_elites": 2}, (3, 0.4, 15), 5, id="elite floor"),
        pytest.param(
            [0, 1, 2.6, 2.7, 2.8],
            {"min_elites": 2, "elite_floor": False},
            (1, 0.2, 10),
            0,
            id="N_min",
        ),
        pytest.param([math.inf] * 5, {}, (3, 0.4, 15), 0, id="failures"),
    ],
)
def test_each_branch_of_step_3(best, options, state, elites):
    rule = started(**options)
    update = step(rule, best + [9] * 5)
    assert (rule.threshold, rule.quantile, rule.sample_size) == state
    assert (0 if update is None else len(update.chosen)) == elites


@pytest.mark.parametrize(
    ("options", "iterations", "reason"),
    [({"stall_iterations": 3}, 3, "not moved"), ({"max_sample_size": 20}, 2, "exceed 20")],
)
def test_both_stopping_rules(options, iterations, reason):
    rule = started(**options)
    for _ in range(iterations):
        assert rule.stop is None
        step(rule, [9] * rule.sample_size)
    assert reason in rule.stop


def test_the_sample_size_obeys_the_batch_limit():
    rule = rule_of(MRAS.published(sample_size=10, growth=100), dimension=1, sign=1, most=50)
    step(rule, [1] * 10)
    step(rule, [9] * 10)
    assert rule.sample_size == 50


def test_the_weight_floor_takes_the_largest_power():
    # The weights 1 and w have an effective sample size of (1 + w)² / (1 + w²).
    # A floor of 0.8 asks for a size of 1.6, which is reached at w = 1/3.
    assert floored(np.array([0, -50.0]), 0.8) == pytest.approx([0.75, 0.25], abs=1e-5)
    assert floored(np.log([2, 1]), 0.8) == pytest.approx([2 / 3, 1 / 3])
    assert effective_size(floored(-1e12 * np.arange(100.0), 0.3)) == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("options", "mean", "variance"),
    [
        ({}, 1.4, (0.7 * 1 + 0.3 * 1) ** 2),  # The elites 1 and 3 have mean 2 and deviation 1.
        ({"weighting": lambda y: 3 if y == 0 else 1}, 0.7 * 1.5, (0.7 * 0.75**0.5 + 0.3) ** 2),
        ({"smooth": "variance", "weighting": lambda y: 3 - 2 * y}, 1.05, 0.7 * 0.75 + 0.3),
        ({"smooth": "variance only", "weighting": lambda y: 3 - 2 * y}, 1.5, 0.7 * 0.75 + 0.3),
    ],
)
def test_ce_follows_equations_9_and_10(options, mean, variance):
    method = CE.published(sample_size=4, quantile=0.5, **options)
    optimizer = Optimizer({"x": Real(start=0, spread=1)}, method, seed=0)
    optimizer.tell([{"x": x} for x in (1, 3, -5, 8)], [0, 1, 2, 3])
    assert np.append(*gaussian_of(optimizer)) == pytest.approx([mean, variance])


def test_mras_can_take_the_scatter_about_the_old_mean():
    options = {"sample_size": 4, "quantile": 0.5, "min_elites": 0, "scatter_about": "old mean"}
    method = MRAS.published(weight_floor=1, **options)
    optimizer = Optimizer({"x": Real(start=0, spread=1)}, method, seed=0)
    optimizer.tell([{"x": x} for x in (1, 3, -5, 8)], [0, 1, 2, 3])
    # The weight floor makes the weights equal. The elites are 1 and 3, so their squared distances
    # from the old mean 0 are 1 and 9.
    assert np.append(*gaussian_of(optimizer)) == pytest.approx([1, 0.5 * 5 + 0.5], abs=1e-4)


def test_ce_can_fit_a_full_covariance():
    method = CE.published(sample_size=50, quantile=0.2, smoothing=1, covariance="full")
    optimizer = Optimizer(PLANE, method, seed=0)
    x, values = evaluate(optimizer, optimizer.ask(50))
    assert gaussian_of(optimizer)[1] == pytest.approx(np.cov(x[values.argsort()[:10]].T, bias=True))


@pytest.mark.parametrize(
    ("schedule", "temperature"),
    [
        ("polynomial", lambda k, best: 1e-5 + best / (1 + k**0.6)),
        ("logarithmic", lambda k, best: 1e-5 + 0.1 * best / math.log(1 + k)),
        (lambda k, best: 2 / k, lambda k, best: 2 / k),
    ],
)
def test_mars_follows_the_papers_update(schedule, temperature):
    optimizer = Optimizer(PLANE, MARS.published(schedule=schedule), seed=0)
    mean, variance, best = np.zeros(2), np.ones(2), math.inf
    for k in range(3):
        x, values = evaluate(optimizer, optimizer.ask(10))
        best, alpha, mixing = min(best, *values), 1 / (k + 100) ** 0.501, 1 / (1 + k) ** 0.5
        current = norm.pdf(x, mean, variance**0.5).prod(axis=1)
        density = (1 - mixing) * current + mixing * norm.pdf(x).prod(axis=1)
        weights = np.exp(-(values - values.min()) / temperature(k + 1, best)) / density
        new = alpha * np.average(x, axis=0, weights=weights) + (1 - alpha) * mean
        spread = np.average((x - new) ** 2, axis=0, weights=weights)
        mean, variance = new, alpha * spread + (1 - alpha) * (variance + (new - mean) ** 2)
        assert gaussian_of(optimizer)[0] == pytest.approx(mean)
        assert gaussian_of(optimizer)[1] == pytest.approx(np.diag(variance))


def test_mars_sequences_can_be_replaced():
    method = MARS.published(
        sample_size=lambda k: 3 + k, exploration=lambda k: 0.5**k, step_size=lambda k: 0.25
    )
    rule = rule_of(method, dimension=1, sign=1, most=1000)
    assert step(rule, [1, 2, 3]).step == 0.25
    assert (rule.sample_size, rule.mixing) == (4, 0.5)


def test_a_faulty_schedule_is_named_and_loses_no_result():
    optimizer = Optimizer(PLANE, MARS.published(schedule=lambda k, best: -1), seed=0)
    evaluate(optimizer, optimizer.ask(10))
    with pytest.raises(ValueError, match=r"schedule\(1, best\) must lie in"):
        optimizer.ask()
    assert len(optimizer.history) == 10


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (MRAS, "population", 1),
        (MRAS, "covariance", "round"),
        (CE, "screening", "no"),
        (MRAS.published, "quantile", 0),
        (MRAS.published, "sample_size", 10**9),
        (MRAS.published, "performance", 3),
        (CE.published, "smoothing", 1.5),
        (MARS.published, "schedule", "linear"),
        (MARS.published, "step_size", 2),
    ],
)
def test_a_bad_option_is_named(make, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        make(**{name: value})
