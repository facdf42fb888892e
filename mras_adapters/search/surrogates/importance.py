"""How much each parameter matters, according to a fitted surrogate."""

import numpy as np

from ..._common import Array
from ...models.design import design
from ...results.record import FINISHED, Results
from ...space.space import Space
from . import constants
from .features import Features
from .fitted import Observations, Surrogate
from .likelihood import Posterior
from .predictor import modelled_results
from .targets import unwarped_targets

# The surrogate predicts about this many points in all, and at least so many for each group.
_PREDICTIONS = 2**15
_LEAST_DRAWS = 1024
_LEAST_RESULTS = 2


def total_effects(space: Space, results: Results, groups: list[list[int]]) -> Array:
    """Return Sobol's total index of each group of columns, scaled so that the indices sum to 1.

    The estimator is Jansen's (1999, doi:10.1016/S0010-4655(98)00154-4). It draws its own points,
    so it does not matter that a search has crowded the results around the best result.
    """
    seen, conditions = modelled_results(space, results, _LEAST_RESULTS)
    # The indices do not depend on the scale, and the squares of huge losses would overflow.
    losses = seen.losses[:, 0] / (np.abs(seen.losses).max() or 1)
    ceiling = _worst_ordinary(losses)
    targets = unwarped_targets(losses.clip(max=ceiling))
    is_guess = (losses > ceiling) | (seen.progress != FINISHED)
    targets = targets._replace(noise=constants.GUESS_NOISE * is_guess)
    observations = Observations(seen.points, targets, conditions)
    features = Features(space)
    x = features(seen.points, conditions)
    fitted = Posterior(x, targets, features).supported_mode(constants.THOROUGH_EVALUATIONS)
    surrogate = Surrogate(features, observations, fitted)

    rng = np.random.default_rng(0)
    points = design(space, rng, 0, max(_PREDICTIONS // (len(groups) + 1), _LEAST_DRAWS))
    others = rng.permutation(points)
    before = surrogate.predict(points)[0]
    effects = np.zeros(len(groups))
    for place, columns in enumerate(groups):
        mixed = points.copy()
        mixed[:, columns] = others[:, columns]
        effects[place] = np.mean((surrogate.predict(mixed)[0] - before) ** 2)
    return effects / effects.sum() if effects.any() else np.ones(len(groups)) / len(groups)


def _worst_ordinary(losses: Array) -> float:
    """Return the worst loss that is not that of a diverged run.

    The worst few count as diverged if they lie many times as far above the best loss as any other.
    """
    ordered = np.sort(losses)
    gaps = ordered - ordered[0]
    for last in range(max(int((1 - constants.OUTLIER_SHARE) * len(gaps)), 3) - 1, len(gaps) - 1):
        if 0 < constants.OUTLIER_LEAP * gaps[last] < gaps[last + 1]:
            return float(ordered[last])
    return float(ordered[-1])
