"""The models' densities are checked against SciPy, worked examples and the models' own draws."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mras_adapters import Categorical, Permutation, Real
from mras_adapters.models.categorical import Categories
from mras_adapters.models.gaussian import Gaussian
from mras_adapters.models.product import first_model
from mras_adapters.models.tour import Tours
from mras_adapters.space.space import Space

OPEN = np.full(2, -np.inf), np.full(2, np.inf)
BOX = np.array([0.0, -1.0]), np.array([1.0, 2.0])
MEAN, COVARIANCE = np.array([0.8, 0.0]), np.array([[0.5, 0.4], [0.4, 1.0]])
ODDS = np.array([[0, 1, 2, 1], [3, 0, 1, 1], [1, 1, 0, 2], [2, 1, 1, 0]], dtype=float)


def test_an_unbounded_gaussian_has_scipys_density():
    model = Gaussian(MEAN, COVARIANCE, *OPEN)
    rows = model.sample(np.random.default_rng(0), 20_000)
    expected = stats.multivariate_normal(MEAN, COVARIANCE).logpdf(rows)
    assert model.log_density(rows) == pytest.approx(expected)
    assert np.cov(rows.T) == pytest.approx(COVARIANCE, abs=0.03)


def test_a_diagonal_gaussian_in_a_box_is_the_truncated_normal():
    model, deviations = Gaussian(MEAN, np.array([0.25, 4]), *BOX), np.array([0.5, 2])
    rows = model.sample(np.random.default_rng(0), 5000)
    low, high = ((end - MEAN) / deviations for end in BOX)
    expected = stats.truncnorm(low, high, MEAN, deviations)
    assert model.log_density(rows) == pytest.approx(expected.logpdf(rows).sum(axis=1))
    assert stats.kstest(expected.cdf(rows).ravel(), "uniform").pvalue > 0.001


def test_a_full_gaussian_in_a_box_draws_as_its_density_says():
    model = Gaussian(MEAN, COVARIANCE, *BOX)
    rows = model.sample(np.random.default_rng(0), 200_000)
    centres = (np.arange(200) + 0.5) / 200
    grid = np.array(list(itertools.product(centres, centres))) * (BOX[1] - BOX[0]) + BOX[0]
    masses = (np.exp(model.log_density(grid)) * 3 / 200**2).reshape(4, 50, 4, 50).sum(axis=(1, 3))
    counts = np.histogram2d(*rows.T, bins=4, range=np.transpose(BOX))[0]
    assert counts.sum() == len(rows)
    assert masses.sum() == pytest.approx(1, abs=1e-4)
    assert counts / len(rows) == pytest.approx(masses, abs=0.003)


@pytest.mark.parametrize(
    ("how", "mean", "variance"),
    [
        ("variance", 0.5, 3.25),
        ("deviation", 0.5, 3.0625),
        ("moments", 0.5, 4),
        ("variance only", 2, 3.25),
        ("about the old mean", 0.5, 3 + (1 + 9) / 2 / 4),
    ],
)
def test_the_ways_to_smooth(how, mean, variance):
    # The model N(0, 4) moves a quarter of the way to N(2, 1), which is the fit to the two points.
    model = Gaussian(np.zeros(1), np.array([4.0]), OPEN[0][:1], OPEN[1][:1])
    moved = model.blend(np.array([[1.0], [3.0]]), np.array([0.5, 0.5]), 0.25, how)
    assert (moved.mean[0], moved.covariance[0]) == pytest.approx((mean, variance))


def test_a_fit_to_one_point_can_still_be_drawn_from():
    model = Gaussian(MEAN, COVARIANCE, *BOX).blend(MEAN[None], np.ones(1), 1)
    rows = model.sample(np.random.default_rng(0), 5)
    assert rows == pytest.approx(np.tile(MEAN, (5, 1)))
    assert np.isfinite(model.log_density(rows)).all()


def test_categories_are_fitted_and_drawn_by_column():
    model = Categories([np.ones(2), np.ones(4)])
    model = model.blend(np.array([[0.0, 3], [1, 3]]), np.array([0.9, 0.1]), 0.5)
    assert model.probabilities == pytest.approx([0.7, 0.3, 0.125, 0.125, 0.125, 0.625])
    rows = model.sample(np.random.default_rng(0), 20_000)
    assert (rows == [0, 3]).all(axis=1).mean() == pytest.approx(0.7 * 0.625, abs=0.015)
    assert np.exp(model.log_density(np.array([[0.0, 3]]))) == pytest.approx(0.7 * 0.625)


def test_a_tours_probability_renormalises_over_the_cities_left():
    # The step from city 0 to city 2 has probability 2 / (1 + 2 + 1), and the step on to city 3 has
    # probability 2 / (1 + 2). Only city 1 is then left, so the last step is certain.
    density = Tours(ODDS, cyclic=True).log_density(np.array([[0.0, 2, 3, 1]]))
    assert np.exp(density) == pytest.approx(2 / 4 * 2 / 3)


@pytest.mark.parametrize("adapted", [False, True])
@pytest.mark.parametrize("cyclic", [False, True])
def test_tours_are_drawn_as_their_density_says(cyclic, adapted):
    model = Tours(ODDS, cyclic)
    if adapted:
        model = model.adapt(np.array([[0.0, 3, 2, 1]]), np.ones(1))
    tours, counts = np.unique(
        model.sample(np.random.default_rng(0), 60_000), axis=0, return_counts=True
    )
    assert len(tours) == (6 if cyclic else 24)
    assert counts / 60_000 == pytest.approx(np.exp(model.log_density(tours)), abs=0.007)


def test_a_tour_fit_counts_weighted_arcs():
    tours = np.array([[0.0, 1, 2, 3], [0, 2, 1, 3]])
    fitted = Tours(ODDS, cyclic=True).blend(tours, np.array([0.75, 0.25]), 1).transitions
    expected = [[0, 0.75, 0.25, 0], [0, 0, 0.75, 0.25], [0, 0.25, 0, 0.75], [1, 0, 0, 0]]
    assert fitted == pytest.approx(np.array(expected))


def test_long_tours_are_valid():
    rows = Tours(np.ones((150, 150)), cyclic=True).sample(np.random.default_rng(0), 10)
    assert (np.sort(rows) == np.arange(150)).all()


def test_a_product_multiplies_its_parts():
    space = Space({"c": Categorical([1, 2]), "p": Permutation(3), "x": Real(), "k": Real(1, 1)})
    model = first_model(space, None)
    rows = model.sample(np.random.default_rng(0), 9)
    assert np.exp(model.log_density(rows)) == pytest.approx(stats.norm.pdf(rows[:, 4]) / 2 / 6)
