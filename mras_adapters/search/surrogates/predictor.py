"""Predicts new results for users, with intervals that are meant to hold and not to explore."""

import numpy as np
from scipy.special import stdtrit

from ..._common import Array
from ...results import ranking
from ...results.record import Results
from ...space.conditions import Conditions
from ...space.space import Space
from . import constants
from .archive import RankedArchive, evenly_spaced
from .features import MOST_FEATURES, Features
from .likelihood import Posterior
from .process import GaussianProcess
from .targets import targets

LEAST_RESULTS = 3
# A model is fitted to at most this many results, since the time of a fit is cubic in their number.
_MOST_RESULTS = 400
# Each model's distribution at a point is represented by this many of its quantiles.
_QUANTILES = 500
# This many points are predicted at once, which bounds the memory.
_CHUNK = 1000


def modelled_results(space: Space, results: Results, least: int) -> tuple[Results, Conditions]:
    """Return the results that a model for users is fitted to, best first, and their conditions.

    These are the results with a value or a forecast. Of a long run, a quarter are the first
    results, which cover the space, and the others are evenly spaced by rank.

    Raises:
        ValueError: The space cannot be modelled, or fewer than `least` results have a value.
    """
    if len(space.numeric) + len(space.choices) < len(space.free) or not space.free:
        raise ValueError(
            "Only a space of numbers and choices that vary can be modelled, and not a Permutation "
            "or a Custom dimension. See optimizer.distribution instead."
        )
    if len(space.numeric) + sum(space.choices.values()) > MOST_FEATURES:
        raise ValueError(f"A space with over {MOST_FEATURES:,} numbers and choices has no model.")
    results = results[ranking.tiers(results) != ranking.FAILED]
    if len(results) > _MOST_RESULTS:
        early = _MOST_RESULTS // 4
        order = early + ranking.scores(results[early:]).argsort(kind="stable")
        later = order[evenly_spaced(len(order), _MOST_RESULTS - early)]
        results = results[np.append(np.arange(early), np.sort(later))]
    conditions = space.conditions
    if len(results):
        ranked = RankedArchive(space, results)
        results = ranked.results[np.isfinite(ranked.results.losses[:, 0])]
        conditions = ranked.conditions
    if len(results) < least:
        raise ValueError(
            f"A model needs at least {least} results with a value, and there are {len(results)}. "
            "Tell some more first."
        )
    results.violations[:] = 0  # An infeasible point's value is as informative as any other.
    return results, conditions


class Predictor:
    """An equal mixture of two Gaussian processes, for the results of one objective.

    The first has the most probable hyperparameters. A search crowds its results, so that model is
    too sure of the directions that were never tried. The second has longer length scales and a
    rougher kernel, which follows the broad trend and allows for small surprises.
    """

    def __init__(self, space: Space, results: Results) -> None:
        seen, self._conditions = modelled_results(space, results, LEAST_RESULTS)
        self._features = Features(space)
        self._targets = targets(seen, seen.losses[:, 0])
        x = self._features(seen.points, self._conditions)
        posterior = Posterior(x, self._targets, self._features, constants.PREDICTION_LOG_OFFSET)
        best = posterior.mode(constants.THOROUGH_EVALUATIONS)
        broad = best._replace(
            lengthscales=constants.BROAD_FACTOR * best.lengthscales,
            offset=constants.BROAD_FACTOR * best.offset,
            roughness=max(best.roughness, constants.BROAD_ROUGHNESS),
        )
        self._models = [(GaussianProcess(x, self._targets, h), h) for h in (best, broad)]
        freedom = min(constants.TAIL_FREEDOM, len(seen) - 1)
        self._steps = stdtrit(freedom, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)

    def quantiles(self, points: Array, level: float) -> Array:
        """Return three rows: the predicted losses, and the ends of the intervals at `level`."""
        chunks = (points[first : first + _CHUNK] for first in range(0, len(points), _CHUNK))
        return np.hstack([np.empty((3, 0)), *(self._quantiles(chunk, level) for chunk in chunks)])

    def _quantiles(self, points: Array, level: float) -> Array:
        x = self._features.of_proposals(points, self._conditions)
        medians = []
        spreads = []
        for process, fitted in self._models:
            means, deviations = process.predict(x)
            deviations = np.sqrt(deviations**2 + fitted.noise * process.signals**2)
            medians.append(self._losses(means[:, 0], fitted.offset))
            spreads.append(self._losses(means + deviations * self._steps, fitted.offset))
        low, high = np.quantile(np.hstack(spreads), [(1 - level) / 2, (1 + level) / 2], axis=1)
        values = medians[0] / 2 + medians[1] / 2
        return np.array([values, np.minimum(low, values), np.maximum(high, values)])

    def _losses(self, warped: Array, offset: float) -> Array:
        """Undo the warping. Beyond the worst result, its inverse goes on as a straight line."""
        worst = self._targets.gaps.max()
        beyond = (warped - np.log1p(worst / offset)).clip(0)
        gaps = offset * np.expm1(warped - beyond) + beyond * (worst + offset)
        return np.asarray(self._targets.origin + self._targets.unit * gaps)
