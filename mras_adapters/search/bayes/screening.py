"""Screening: of many candidates around the model, the one that promises most is evaluated."""

import numpy as np

from ..._common import Array, Rng
from ..base import Setting, with_values
from ..warm_start import WarmStart
from . import constants
from .coverage import Coverage
from .elites import Elites
from .merit import Fitted, Merit

MOST_PENDING = 48  # that the Gaussian process allows for, and that it chooses at once


class Screening:
    """Gathers the `points` for the asks from `number` on, each given the ones before."""

    def __init__(
        self,
        setting: Setting,
        coverage: Coverage,
        warm_start: WarmStart | None,
        fixed: Array,
        number: int,
        rng: Rng,
    ) -> None:
        self._setting = setting
        self._coverage = coverage
        self._warm_start = warm_start
        self._fixed = fixed
        self._number = number
        self._rng = rng
        self.points = setting.no_results().points

    def add_best(self, count: int, elites: Elites, merit: Merit, fitted: Fitted) -> None:
        """The free candidates of greatest merit."""
        repeats = self._setting.repeats
        conditions = elites.ranked.conditions
        acquisition = merit.acquisition(elites.ranked, fitted, self._fixed)
        pending = np.concatenate([repeats.pending_points(MOST_PENDING), self.points])
        for _ in range(count):
            before = len(self.points)
            if len(pending):
                acquisition.believe(merit.features.of_proposals(pending, conditions))
            for values in (self._settled(elites), self._fixed):  # a branch may have no point left
                candidates = with_values(self._candidates(elites), values)
                merits = acquisition(merit.features.of_proposals(candidates, conditions))
                ranked = candidates[(-merits).argsort(kind="stable")]
                points = np.concatenate([self.points, ranked])
                free = repeats.free(points, before + 1, conditions)
                if len(free) > before:
                    break
            self.points = points[free]
            pending = self.points[before:]

    def fill(self, count: int, elites: Elites) -> None:
        """With the model's own draws, up to `count` points."""
        if missing := count - len(self.points):
            draws = self._setting.space.to_points(elites.model.sample(self._rng, missing))
            draws[0] = with_values(draws[0], self._settled(elites))
            self.points = np.concatenate([self.points, draws])

    def _candidates(self, elites: Elites) -> Array:
        """With fewer results than parameters, the elites' mean is a better guide than any one."""
        space = self._setting.space
        starts = elites.starts(self._rng)
        most = space.width
        if self._rng.random() * len(space.numeric) > elites.told:
            starts[:] = elites.model.typical()
            most = 1
        if self._warm_start:
            advised = slice(1, None, constants.OTHER_STARTS)
            starts[advised] = self._warm_start.leaders(self._rng, starts[advised])
        rows = elites.mutated(starts.copy(), most, self._rng)
        if self._setting.objectives > 1:  # a front may go on far from all that is known of it
            far = slice(3, None, constants.OTHER_STARTS)
            rows[far] = elites.redrawn(starts[far], self._rng)
        return space.to_points(rows)

    def _settled(self, elites: Elites) -> Array:
        """The fixed values, and at every other ask a choice that has not had a fair try."""
        is_turn = (self._number + len(self.points)) % 2
        if not (is_turn and self._setting.space.choices):
            return self._fixed
        pending = np.concatenate([self._setting.repeats.pending_points(), self.points])
        pending = elites.ranked.conditions.masked(pending)
        return self._coverage.neglected(elites.ranked, pending, self._fixed, self._rng)
