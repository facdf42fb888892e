import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from mras_adapters import Categorical, Real
from mras_adapters.search.surrogates.features import Features
from mras_adapters.search.surrogates.likelihood import Posterior
from mras_adapters.search.surrogates.process import GaussianProcess, Hyperparameters
from mras_adapters.search.surrogates.targets import Targets
from mras_adapters.space.conditions import Conditions
from mras_adapters.space.space import Space

SPACE = Space({"x": Real(-1.5, 1.5), "y": Real(), "c": Categorical(list("abc"))})
FEATURES = Features(SPACE)
JITTER = 1e-6


def sample(seed, count):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.uniform(-1.5, 1.5, (count, 2)), rng.integers(3, size=count)])
    return FEATURES(rows, Conditions()), rng


def single(gaps, noise):
    return Targets(gaps[:, None], np.empty((len(gaps), 0)), noise)


def covariance(a, b, fitted):
    """Return the covariances between the points `a` and `b`, from scikit-learn's kernels."""
    smooth = Matern(fitted.lengthscales, nu=2.5)(a, b)
    rough = Matern(fitted.lengthscales / 5**0.5, nu=0.5)(a, b)
    return (1 - fitted.roughness) * smooth + fitted.roughness * rough


def test_predictions_are_those_of_ordinary_kriging():
    (x, rng), (new, _) = sample(0, 20), sample(1, 5)
    fitted = Hyperparameters(np.array([0.7, 2, 1, 1, 1]), 0.01, 0.2, 0.5)
    targets = single(rng.random(20), np.linspace(0, 0.1, 20))
    process = GaussianProcess(x, targets, fitted)

    y, links = np.log1p(targets.gaps[:, 0] / 0.5), covariance(new, x, fitted)
    inverse = np.linalg.inv(covariance(x, x, fitted) + np.diag(0.01 + JITTER + targets.noise))
    mean = inverse.sum(axis=0) @ y / inverse.sum()
    signal = (y - mean) @ inverse @ (y - mean) / 20
    means, deviations = process.predict(new)
    assert means[:, 0] == pytest.approx(mean + links @ inverse @ (y - mean))
    variances = signal * (1 - np.diag(links @ inverse @ links.T))
    assert deviations[:, 0] ** 2 == pytest.approx(variances)
    assert process.smoothed == pytest.approx(process.predict(x)[0], abs=1e-5)


def test_a_pending_point_keeps_the_means_and_has_the_variances_of_a_result():
    (x, rng), (new, _) = sample(0, 21), sample(1, 5)
    fitted = Hyperparameters(np.array([0.7, 2, 1, 1, 1]), 0.01, 0.2, 0.5)
    process = GaussianProcess(x[:20], single(rng.random(20), np.zeros(20)), fitted)

    def variances(seen):
        links, noise = covariance(new, seen, fitted), (0.01 + JITTER) * np.eye(len(seen))
        return 1 - np.diag(links @ np.linalg.solve(covariance(seen, seen, fitted) + noise, links.T))

    means, before = process.predict(new)
    process.believe(x[20])
    assert process.predict(new)[0] == pytest.approx(means)
    shrunk = (process.predict(new)[1] / before)[:, 0] ** 2
    assert shrunk == pytest.approx(variances(x) / variances(x[:20]))


def test_the_cost_is_the_negative_log_posterior_of_the_unwarped_losses():
    x, rng = sample(0, 15)
    gaps = rng.random(15)
    posterior = Posterior(x, single(gaps, np.zeros(15)), FEATURES)

    def expected(z):
        fitted = posterior.unpacked(z)
        y = np.log1p(gaps / fitted.offset)
        y, shape = y - y.mean(), covariance(x, x, fitted) + 1 + (fitted.noise + JITTER) * np.eye(15)
        density = multivariate_normal(cov=shape * (y @ np.linalg.solve(shape, y)) / 15).logpdf(y)
        prior = multivariate_normal(np.zeros(6)).logpdf(z)
        return -density - np.log(1 / (gaps + fitted.offset)).sum() - prior

    a, b = rng.normal(0, 0.5, (2, 6))
    assert posterior.cost(a)[0] - posterior.cost(b)[0] == pytest.approx(expected(a) - expected(b))


@pytest.mark.parametrize(("gaps", "others"), [(1, 0), (1, 1), (0, 3)])
def test_the_gradient_is_that_of_the_cost(gaps, others):
    x, rng = sample(0, 25)
    targets = Targets(rng.random((25, gaps)), rng.random((25, others)), 0.1 * rng.random(25))
    posterior = Posterior(x, targets, FEATURES)
    z = rng.normal(0, 0.5, 6)
    numeric = approx_fprime(z, lambda v: posterior.cost(v)[0], 1e-6)
    assert posterior.cost(z)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("noise", [0, 0.4])
def test_noise_that_nobody_declared_is_smoothed_out(noise):
    def error(seed):
        x, rng = sample(seed, 80)
        truths = x[:, 0] ** 2 + x[:, 1]
        losses = truths + noise * rng.normal(size=80)
        unit = np.median(losses - losses.min())
        targets = single((losses - losses.min()) / unit, np.zeros(80))
        fitted = Posterior(x, targets, FEATURES).mode()
        smoothed = GaussianProcess(x, targets, fitted).smoothed[:, 0]
        return (losses.min() + unit * fitted.offset * np.expm1(smoothed) - truths).std()

    assert np.median([error(seed) for seed in range(5)]) < 0.01 + 0.6 * noise
