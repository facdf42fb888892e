"""The update of CMA-ES is compared with its sources' equations, worked out here in loops."""

import math

import numpy as np
import pytest

from mras_adapters.models.gaussian import Gaussian
from mras_adapters.search.strategies.cma.update import Adaptation

WEIGHTS = np.array([0.5, 0.3, 0.2])
MU_EFF = 1 / (WEIGHTS @ WEIGHTS)


def gaussian(covariance):
    d = len(covariance)
    return Gaussian(np.zeros(d), covariance, np.full(d, -np.inf), np.full(d, np.inf))


def test_one_generation_is_that_of_the_tutorial():
    d, covariance = 3, np.array([[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])
    steps = 0.7 * gaussian(covariance).sample(np.random.default_rng(0), 7)
    inverse = np.linalg.inv(covariance)
    c_sigma = (MU_EFF + 2) / (d + MU_EFF + 3)
    c_c = (4 + MU_EFF / d) / (d + 4 + 2 * MU_EFF / d)
    c_1 = 2 / ((d + 1.3) ** 2 + MU_EFF)
    c_mu = 2 * (0.25 + MU_EFF + 1 / MU_EFF - 2) / ((d + 2) ** 2 + MU_EFF)
    negative = np.array([math.log(4) - math.log(rank) for rank in (5, 6, 7)])
    negative *= min(1 + c_1 / c_mu, (1 - c_1 - c_mu) / (d * c_mu)) / -negative.sum()
    weights = [*WEIGHTS, 0, *negative]
    mean = sum(w * y for w, y in zip(WEIGHTS, steps, strict=False))
    expected = (1 - c_1 - c_mu * sum(weights)) * covariance
    expected += c_1 * c_c * (2 - c_c) * MU_EFF * np.outer(mean, mean)
    for w, y in zip(weights, steps, strict=True):
        expected += c_mu * w * (1 if w >= 0 else d / (y @ inverse @ y)) * np.outer(y, y)
    path = math.sqrt(c_sigma * (2 - c_sigma) * MU_EFF * (mean @ inverse @ mean))
    usual = math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d**2))
    expected *= math.exp(c_sigma / (1 + c_sigma) * (path / usual - 1)) ** 2

    updated = Adaptation(d).updated(gaussian(covariance), steps, WEIGHTS)
    np.testing.assert_allclose(updated.mean, mean)
    np.testing.assert_allclose(updated.covariance, expected)


def adapted(model, loss, generations, seed):
    rng, d = np.random.default_rng(seed), len(model.mean)
    adaptation = Adaptation(d)
    weights = np.log(8.5 / np.arange(1, 9))
    for _ in range(generations):
        normals = rng.standard_normal((18, d))
        if adaptation.is_mirrored:
            normals[1::2] = -normals[::2]
        rows = model.drawn_from(normals, rng)
        model = adaptation.updated(model, rows[loss(rows).argsort()], weights / weights.sum())
    return model


@pytest.mark.parametrize("covariance", [np.eye(30), np.ones(30), np.ones(150)], ids=np.shape)
def test_random_ranks_leave_the_size_about_as_it_was(covariance):
    rng = np.random.default_rng(0)
    models = [adapted(gaussian(covariance), lambda x: rng.random(18), 60, s) for s in range(9)]
    assert abs(np.median([model.log_size() for model in models])) < 0.5


@pytest.mark.parametrize("covariance", [np.ones(40), np.ones(150)], ids=np.shape)
def test_the_deviations_of_a_diagonal_model_learn_each_coordinates_scale(covariance):
    scales = np.logspace(0, 2, len(covariance))
    for seed in range(3):
        model = adapted(gaussian(covariance), lambda x: ((x * scales - 1) ** 2).sum(1), 500, seed)
        assert np.log(model.deviations * scales).std() < 0.5 * np.log(scales).std()
