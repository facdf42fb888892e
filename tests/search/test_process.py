import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from mras_adapters import Categorical, Real
from mras_adapters.search.bayes.features import Features
from mras_adapters.search.bayes.likelihood import Posterior, fit_hyperparameters
from mras_adapters.search.bayes.process import GaussianProcess, Hyperparameters
from mras_adapters.search.bayes.targets import Targets
from mras_adapters.space.space import Space

SPACE = Space({"x": Real(-1.5, 1.5), "y": Real(), "c": Categorical(list("abc"))})
FEATURES = Features(SPACE)


def sample(seed, count):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.uniform(-1.5, 1.5, (count, 2)), rng.integers(3, size=count)])
    return FEATURES(rows), rng


def covariance(a, b, fitted):
    """By scikit-learn's kernels."""
    a, b = (
        np.column_stack([x[:, 0] + fitted.bends[0] * x[:, 0] ** 2 / 3, x[:, 1:]]) for x in (a, b)
    )
    smooth = Matern(fitted.lengthscales, nu=2.5)(a, b)
    rough = Matern(fitted.lengthscales / 5**0.5, nu=0.5)(a, b)
    return (1 - fitted.roughness) * smooth + fitted.roughness * rough


def test_predictions_are_those_of_ordinary_kriging():
    (x, rng), (new, _) = sample(0, 20), sample(1, 5)
    fitted = Hyperparameters(np.array([0.7, 2, 1, 1, 1]), np.array([0.4, 0]), 0.01, 0.2, 0.5)
    targets = Targets(rng.random((20, 1)), np.linspace(0, 0.1, 20), has_knee=True)
    process = GaussianProcess(x, targets, FEATURES, fitted, False)

    y, links = np.log1p(targets.values[:, 0] / 0.5), covariance(new, x, fitted)
    inverse = np.linalg.inv(covariance(x, x, fitted) + np.diag(0.01 + targets.noise))
    mean = inverse.sum(axis=0) @ y / inverse.sum()
    signal = (y - mean) @ inverse @ (y - mean) / 20
    means, deviations = process.predict(new)
    assert means[:, 0] == pytest.approx(mean + links @ inverse @ (y - mean))
    variances = signal * (1.01 - np.diag(links @ inverse @ links.T))
    assert deviations[:, 0] ** 2 == pytest.approx(variances)
    assert process.smoothed == pytest.approx(process.predict(x)[0], abs=1e-6)


def test_the_cost_is_the_negative_log_posterior_of_the_unwarped_losses():
    x, rng = sample(0, 15)
    gaps = rng.random(15)
    targets = Targets(gaps[:, None], np.zeros(15), has_knee=True)
    posterior = Posterior(x, targets, FEATURES, False)

    def expected(vector):
        fitted = posterior.unpacked(vector)
        y = np.log1p(gaps / fitted.knee)
        y, shape = y - y.mean(), covariance(x, x, fitted) + 1 + fitted.noise * np.eye(15)
        density = multivariate_normal(cov=shape * (y @ np.linalg.solve(shape, y)) / 15).logpdf(y)
        prior = multivariate_normal(posterior.mean, np.linalg.inv(posterior._precision))
        return -density - np.log(1 / (gaps + fitted.knee)).sum() - prior.logpdf(vector)

    a, b = posterior.mean + rng.normal(0, 0.5, (2, len(posterior.mean)))
    assert posterior.cost(a)[0] - posterior.cost(b)[0] == pytest.approx(expected(a) - expected(b))


@pytest.mark.parametrize(("columns", "has_knee"), [(1, True), (2, True), (3, False)])
def test_the_gradient_is_that_of_the_cost(columns, has_knee):
    x, rng = sample(0, 25)
    targets = Targets(rng.random((25, columns)), 0.1 * rng.random(25), has_knee=has_knee)
    posterior = Posterior(x, targets, FEATURES, False)
    vector = posterior.mean + rng.normal(0, 0.5, len(posterior.mean))
    numeric = approx_fprime(vector, lambda v: posterior.cost(v)[0], 1e-6)
    assert posterior.cost(vector)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("noise", [0, 0.4])
def test_noise_that_nobody_declared_is_smoothed_out(noise):
    def error(seed):
        x, rng = sample(seed, 80)
        truths = x[:, 0] ** 2 + x[:, 1]
        losses = truths + noise * rng.normal(size=80)
        unit = np.median(losses - losses.min())
        targets = Targets((losses - losses.min())[:, None] / unit, np.zeros(80), has_knee=True)
        fitted = fit_hyperparameters(x, targets, FEATURES, False)
        smoothed = GaussianProcess(x, targets, FEATURES, fitted, False).smoothed[:, 0]
        return (losses.min() + unit * fitted.knee * np.expm1(smoothed) - truths).std()

    assert np.median([error(seed) for seed in range(5)]) < 0.01 + 0.6 * noise
