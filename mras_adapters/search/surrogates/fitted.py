"""The fitted surrogate, which predicts the loss at any point."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...space.conditions import Conditions
from .features import Features
from .likelihood import Posterior
from .process import GaussianProcess, Hyperparameters
from .targets import Targets


class Observations(NamedTuple):
    """Evaluated points, their targets, and the conditions under which parameters go unused."""

    points: Array
    targets: Targets
    conditions: Conditions


class Prediction(NamedTuple):
    """The mean and the standard deviation of the loss at each point, in the loss's own units."""

    means: Array
    deviations: Array


def most_probable_hyperparameters(features: Features, seen: Observations) -> Hyperparameters:
    x = features(seen.points, seen.conditions)
    return Posterior(x, seen.targets, features).mode()


class Surrogate:
    """A Gaussian process that has been fitted to observations.

    Args:
        hyperparameters: The hyperparameters of an earlier fit, which saves CPU. None fits them
            afresh.

    Attributes:
        process: The Gaussian process itself, which takes features and predicts warped targets.
    """

    def __init__(
        self, features: Features, seen: Observations, hyperparameters: Hyperparameters | None = None
    ) -> None:
        self._features = features
        self._seen = seen
        self._hyperparameters = hyperparameters or most_probable_hyperparameters(features, seen)
        x = features(seen.points, seen.conditions)
        self.process = GaussianProcess(x, seen.targets, self._hyperparameters)

    def predict_warped(self, points: Array) -> tuple[Array, Array]:
        """Return the means and the deviations of the warped targets, with a column for each."""
        return self.process.predict(self._features.of_proposals(points, self._seen.conditions))

    def predict(self, points: Array) -> Prediction:
        """Predict the loss without its noise. The first target must stand for that loss."""
        all_means, all_deviations = self.predict_warped(points)
        means = all_means[:, 0]
        deviations = all_deviations[:, 0]
        targets = self._seen.targets
        if targets.gaps.size:
            # The warping is log(1 + gap / offset), so 1 + gap / offset is log-normal.
            offset = self._hyperparameters.offset
            ratios = np.exp(means + deviations**2 / 2)
            means = offset * (ratios - 1)
            deviations = offset * ratios * np.sqrt(np.expm1(deviations**2))
        return Prediction(targets.origin + targets.unit * means, targets.unit * deviations)
