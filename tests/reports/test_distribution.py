"""The fitted model as a result."""

import pickle

import numpy as np
import pytest

from mras_adapters import CE, Categorical, Optimizer, Real, ce_minimize, mras_minimize
from mras_adapters.search.bayes.phase import BayesPhase


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_the_covariance_is_that_of_the_elites(covariance):
    space = {
        "rate": Real(1e-3, 10, log=True),
        "kind": Categorical(["a", "b", "c"], ordered=True),
        "fixed": Real(2, 2),
        "u": Real(-50, 50, size=(2, 2)),
    }
    method = CE.published(sample_size=100, quantile=0.3, smoothing=1, covariance=covariance)
    optimizer = Optimizer(space, method, seed=0)
    before = optimizer.distribution
    optimizer.run(lambda rate, kind, fixed, u: rate + abs(u.sum()), 100)
    elites = [result.params for result in sorted(optimizer.history, key=lambda r: r.value)[:30]]
    rows = np.array([[np.log(p["rate"]), p["fixed"], *p["u"].ravel()] for p in elites])
    expected = np.cov(rows.T, bias=True)
    expected = expected if covariance == "full" else np.diag(expected.diagonal())
    distribution = optimizer.distribution
    np.testing.assert_allclose(distribution.covariance, expected, atol=1e-9)
    np.testing.assert_allclose(distribution.summary["u"]["spread"].ravel(), rows.std(axis=0)[2:])
    np.testing.assert_allclose(before.covariance.diagonal()[2:], (100 / 3) ** 2)


def test_a_space_without_numbers_has_an_empty_covariance():
    assert Optimizer({"c": Categorical([1, 2])}).distribution.covariance.shape == (0, 0)


def test_scipys_result_has_the_model_of_the_last_iteration():
    method = CE.published(sample_size=50, quantile=0.2, smoothing=1)
    result = ce_minimize(lambda x: x @ x, [1, 2], method=method, maxfev=101, rng=0)
    elites = sorted(result.history[51:], key=lambda r: r.value)[:10]
    rows = np.array([list(elite.params.values()) for elite in elites])
    distribution = pickle.loads(pickle.dumps(result)).distribution
    centres = [distribution.summary[name]["centre"] for name in ("x0", "x1")]
    np.testing.assert_allclose(centres, rows.mean(axis=0))
    np.testing.assert_allclose(distribution.covariance, np.diag(rows.var(axis=0)))
    assert "x1" in str(result)


def test_scipys_model_is_not_fitted_until_it_is_read(monkeypatch):
    reads = []
    model = BayesPhase.model
    counting = property(lambda phase: reads.append(1) or model.fget(phase))
    monkeypatch.setattr(BayesPhase, "model", counting)
    result = mras_minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, maxfev=4, rng=0)
    assert not reads
    assert result.distribution.covariance.shape == (2, 2)
    assert reads


def test_huge_ranges_of_a_diagonal_model_have_no_covariance():
    space = {name: Real(-1e200, 1e200) for name in "xy"}
    covariance = Optimizer(space, CE.published()).distribution.covariance
    assert covariance.tolist() == [[np.inf, 0], [0, np.inf]]
