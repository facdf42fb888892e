"""Estimates the mean loss at evaluated points, from the noisy results at and around each point."""

import numpy as np

from .._common import Array
from ..results.conditions import learned_conditions
from ..results.record import Results
from ..search.surrogates import constants
from ..search.surrogates.archive import evenly_spaced
from ..search.surrogates.features import MOST_FEATURES, Features
from ..search.surrogates.fitted import Observations, Surrogate
from ..search.surrogates.likelihood import Posterior
from ..search.surrogates.predictor import LEAST_RESULTS
from ..search.surrogates.targets import targets
from ..space.space import Space

# The hyperparameters are fitted to at most the first number of results, and the process to at most
# the second. The time of both is cubic in that number.
_MOST_FITTED = 300
_MOST_POOLED = 1500


def can_pool(space: Space, results: Results) -> bool:
    """Return whether a Gaussian process can model the space from these results."""
    is_known = 0 < len(space.numeric) + len(space.choices) == len(space.free)
    is_small = len(space.numeric) + sum(space.choices.values()) <= MOST_FEATURES
    return is_known and is_small and len(results) >= LEAST_RESULTS


def pooled_means(space: Space, results: Results, points: Array) -> Array:
    """Return the posterior mean of the only loss at each point.

    A posterior mean is drawn toward its neighbours as far as the noise warrants. So, unlike a
    result, it does not flatter a point that was chosen for being good.
    """
    seen = results[evenly_spaced(len(results), _MOST_POOLED)]
    seen.violations[:] = 0  # An infeasible point's value is as informative as any other.
    conditions = learned_conditions(space, seen)
    features = Features(space)
    own = targets(seen, seen.losses[:, 0])
    fitted = evenly_spaced(len(seen), _MOST_FITTED)
    x = features(seen.points[fitted], conditions)
    posterior = Posterior(x, own.only(fitted), features, constants.PREDICTION_LOG_OFFSET)
    mode = posterior.mode(constants.THOROUGH_EVALUATIONS)
    mode.lengthscales[: len(space.numeric)] *= constants.SMOOTHING
    surrogate = Surrogate(features, Observations(seen.points, own, conditions), mode)
    parts = np.array_split(points, 1 + len(points) // _MOST_POOLED)
    return np.concatenate([surrogate.predict(part).means for part in parts])
