"""The surrogates of the archive, and the acquisition function that is made from them."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.record import FINISHED, Results
from ...space.space import Space
from ..base import with_values
from ..surrogates.archive import RankedArchive, evenly_spaced
from ..surrogates.features import MOST_FEATURES, Features
from ..surrogates.fitted import Observations, Surrogate, most_probable_hyperparameters
from ..surrogates.process import Hyperparameters
from ..surrogates.targets import Targets, targets
from . import constants
from .acquisition import Acquisition, ExpectedImprovement, GittinsIndex, HypervolumeGain
from .cost import Price
from .polar import Polar


class Fitted(NamedTuple):
    """The hyperparameters of the Bayesian phase's surrogates.

    Attributes:
        merit: The hyperparameters of the surrogate for the loss or, with several objectives, for
            the radius. `polar.py` explains the radius and the direction.
        direction: The hyperparameters of the surrogate for the direction along the front. Until
            there is a front, they equal `merit`.
    """

    merit: Hyperparameters
    direction: Hyperparameters


class Merit:
    """Chooses the surrogates and the acquisition function that suit an archive.

    Attributes:
        usable: Whether the space has few enough features for a Gaussian process.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self.features = Features(space)
        self.usable = 0 < len(self.features.owners) <= MOST_FEATURES

    def hyperparameters(self, ranked: RankedArchive) -> Fitted:
        if polar := _polar(ranked):
            radii = most_probable_hyperparameters(self.features, _radii(ranked, polar))
            directions = most_probable_hyperparameters(self.features, _directions(ranked, polar))
            return Fitted(radii, directions)
        merit = most_probable_hyperparameters(self.features, _window(ranked))
        return Fitted(merit, merit)

    def acquisition(self, ranked: RankedArchive, fitted: Fitted, fixed: Array) -> Acquisition:
        if polar := _polar(ranked):
            radii = Surrogate(self.features, _radii(ranked, polar), fitted.merit)
            directions = Surrogate(self.features, _directions(ranked, polar), fitted.direction)
            return HypervolumeGain(radii.process, directions.process, polar)
        surrogate = Surrogate(self.features, _window(ranked), fitted.merit)
        pruned_share = np.mean(ranked.results.progress != FINISHED)
        exploration = constants.EXPLORATION * constants.PRUNED_EXPLORATION**pruned_share
        if price := self._price(ranked):
            return GittinsIndex(surrogate.process, price, exploration)
        to_beat = self._to_beat(ranked, surrogate, fixed)
        return ExpectedImprovement(surrogate.process, to_beat, exploration)

    def _price(self, ranked: RankedArchive) -> Price | None:
        """Return a model of the evaluations' costs, or None if no result has a cost."""
        costs = ranked.results.column("cost")
        told = ranked.order.argsort()
        known = told[~np.isnan(costs[told])]
        if not known.size:
            return None
        # A failed evaluation, like a pruned evaluation, may have ended early.
        tiers = ranking.tiers(ranked.results)[known]
        finished = (ranked.results.progress[known] == FINISHED) & (tiers != ranking.FAILED)
        x = self.features(ranked.results.points[known], ranked.conditions)
        return Price(x, costs[known], finished)

    def _to_beat(self, ranked: RankedArchive, surrogate: Surrogate, fixed: Array) -> float:
        """Return the warped loss on which a candidate must improve."""
        seen = ranked.subset(constants.WINDOW)
        current = ((ranking.tiers(ranked.results) == ranking.FEASIBLE) & ~ranked.unreachable)[seen]
        if current.any():
            # The smoothed values are used, so that a lucky result does not set the bar.
            return float(surrogate.process.smoothed[current, 0].min())
        if not ranked.unreachable[0]:
            return float(surrogate.process.values[0, 0])
        # Every result is unreachable, so move their points into the present ranges and predict
        # their losses there.
        moved = with_values(self._space.snap(ranked.results.points[seen]), fixed)
        means, _ = surrogate.predict_warped(moved)
        return float(means[:, 0].min())

    def estimates(self, ranked: RankedArchive, fitted: Hyperparameters) -> Results:
        """Return the feasible results with their predicted losses, the least prediction first."""
        results = ranked.results
        feasible = np.flatnonzero(ranking.tiers(results) == ranking.FEASIBLE)
        if not feasible.size:
            return results[feasible]
        seen = Observations(results.points, targets(results, ranked.scores), ranked.conditions)
        process = Surrogate(self.features, seen, fitted).process
        predicted = process.smoothed[feasible, 0]
        best = results[feasible[predicted.argsort(kind="stable")]]
        warped = np.sort(process.values[feasible, 0])
        losses = np.sort(results.losses[feasible, 0])
        best.losses[:, 0] = np.interp(np.sort(predicted), warped, losses)
        return best


def _window(ranked: RankedArchive, log_radii: Array | None = None) -> Observations:
    """Return the results that a surrogate sees, with their losses or their radii as targets."""
    seen = ranked.subset(constants.WINDOW)
    all_targets = targets(ranked.results, ranked.scores, log_radii)
    return Observations(ranked.results.points[seen], all_targets.only(seen), ranked.conditions)


def _with_values(ranked: RankedArchive) -> Results:
    """Return the results that have a finite loss for every objective."""
    return ranked.results[np.isfinite(ranked.results.losses).all(axis=1)]


def _radii(ranked: RankedArchive, polar: Polar) -> Observations:
    """Return the observations for the surrogate of the logarithm of the radius."""
    scaled = polar.scaled(_with_values(ranked).losses)
    return _window(ranked, np.log(polar.radii(scaled)))


def _directions(ranked: RankedArchive, polar: Polar) -> Observations:
    """Return the observations for the surrogate of the direction along the front."""
    valued = _with_values(ranked)
    seen = valued[evenly_spaced(len(valued), constants.WINDOW)]
    directions = polar.directions(polar.scaled(seen.losses))
    unwarped = Targets(directions[:, :0], directions, np.zeros(len(seen)))
    return Observations(seen.points, unwarped, ranked.conditions)


def _polar(ranked: RankedArchive) -> Polar | None:
    """Return polar coordinates around the front, or None if there is no front.

    Unreachable results form the front only while there are no other feasible results.
    """
    results = ranked.results
    if results.losses.shape[1] == 1:
        return None
    feasible = ranking.tiers(results) == ranking.FEASIBLE
    current = feasible & ~ranked.unreachable
    results = results[current if current.any() else feasible]
    return Polar(results.losses[ranking.front(results)], results.losses) if len(results) else None
