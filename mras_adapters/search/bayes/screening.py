"""Screening, which picks the most promising of many candidates around the model."""

import numpy as np

from ..._common import Array, Rng
from ...models.design import TRIES
from ..base import Context, with_values
from ..warm_start import WarmStart
from . import constants
from .coverage import Coverage
from .elites import Elites
from .merit import Fitted, Merit

# The Gaussian process allows for at most this many pending points, and chooses at most this many
# points of one batch.
MOST_PENDING = 48


class Screening:
    """Collects the `points` for the asks from `number` on.

    Each point is chosen as if the earlier points were already being evaluated.
    """

    def __init__(
        self,
        context: Context,
        coverage: Coverage,
        warm_start: WarmStart | None,
        fixed: Array,
        number: int,
        rng: Rng,
    ) -> None:
        self._context = context
        self._coverage = coverage
        self._warm_start = warm_start
        self._fixed = fixed
        self._number = number
        self._rng = rng
        self.points = context.no_results().points

    def add_best(self, count: int, elites: Elites, merit: Merit, fitted: Fitted) -> None:
        """Add `count` points, each the candidate of greatest merit that is not a repeat."""
        space = self._context.space
        repeats = self._context.repeats
        conditions = elites.ranked.conditions
        acquisition = merit.acquisition(elites.ranked, fitted, self._fixed)
        pending = np.concatenate([self._context.pending.points(MOST_PENDING), self.points])
        for _ in range(count):
            before = len(self.points)
            if len(pending):
                acquisition.believe(merit.features.of_proposals(pending, conditions))
            # A neglected choice may have no untried point left. The second pass then drops it.
            for values in (self._settled(elites), self._fixed):
                candidates = space.pulled(self._candidates(elites), values)
                merits = acquisition(merit.features.of_proposals(candidates, conditions))
                ranked = candidates[(-merits).argsort(kind="stable")]
                if space.region is not None and space.region.has_functions:
                    untried = repeats.free(ranked, TRIES, conditions) or [0]
                    ranked = ranked[untried[space.region.first_allowed(ranked[untried])] :]
                points = np.concatenate([self.points, ranked])
                free = repeats.free(points, before + 1, conditions)
                if len(free) > before:
                    break
            self.points = points[free]
            pending = self.points[before:]

    def fill(self, count: int, elites: Elites) -> None:
        """Add unscreened draws from the model until there are `count` points."""
        if missing := count - len(self.points):
            draws = self._context.space.to_points(elites.model.sample(self._rng, missing))
            draws[0] = with_values(draws[0], self._settled(elites))
            self.points = np.concatenate([self.points, draws])

    def _candidates(self, elites: Elites) -> Array:
        """Return the candidates for one ask, as random steps from the elites' starts.

        With fewer results than numeric parameters, the elites' mean is a better guide than any
        single elite. Some asks then start every candidate at that mean, and change few parameters.
        """
        space = self._context.space
        parents = elites.parents(self._rng)
        most = space.width
        if self._rng.random() * len(space.numeric) > elites.told:
            parents[:] = elites.model.typical()
            most = 1
        if self._warm_start:
            advised = slice(1, None, constants.OTHER_STARTS)
            parents[advised] = self._warm_start.leaders(self._rng, parents[advised])
        rows = elites.mutated(parents.copy(), most, self._rng)
        if self._context.problem.objectives > 1:
            # A front may continue far from its known points, so some candidates make a long move.
            far = slice(3, None, constants.OTHER_STARTS)
            rows[far] = elites.redrawn(parents[far], self._rng)
        return space.to_points(rows)

    def _settled(self, elites: Elites) -> Array:
        """Return the values that the next point must take, with NaN for its free parameters.

        They are the fixed values and, at every second ask, a choice that has had too few tries.
        """
        is_turn = (self._number + len(self.points)) % 2
        if not (is_turn and self._context.space.choices):
            return self._fixed
        pending = np.concatenate([self._context.pending.points(), self.points])
        pending = elites.ranked.conditions.masked(pending)
        return self._coverage.neglected(elites.ranked, pending, self._fixed, self._rng)
