"""The comparison of the best few points, and the measurement of the winner on fresh samples.

The samples that chose a point are lucky on average, so they never count toward its measured mean.
"""

import math

import numpy as np

from ..._common import Array
from ...results import ranking
from ...results.points import agree
from ...results.record import Results
from ..base import Context, Estimate
from . import constants


class Measurement:
    """Evaluates the `finalists` in turn, and then the winner alone.

    Results are grouped by the points that were told, since a host may move a point or mask it.

    Args:
        finalists: The points to compare, with the search's own choice first.
        compared: How many results the comparison takes. With zero, the first finalist wins.
        length: How many results the comparison and the measurement take together.
        asked: The number of the next ask, or NaN if that is unknown.
    """

    def __init__(
        self, context: Context, finalists: Array, compared: int, length: int, asked: float
    ) -> None:
        self._context = context
        self._finalists = finalists if compared else finalists[:1]
        self._compared = compared if len(self._finalists) > 1 else 0
        self._length = length
        self._told = 0
        self._begin_stage(asked)

    def _begin_stage(self, asked: float) -> None:
        self._first_ask = asked
        self._parts = [self._context.no_results()]

    @property
    def finished(self) -> bool:
        return self._told >= self._length

    def wanted(self) -> int:
        """Return how many more results the comparison wants or, after it, the measurement."""
        return max((self._compared or self._length) - self._told, 1)

    def propose(self, number: int, count: int) -> Array:
        return self._finalists[np.arange(number, number + count) % len(self._finalists)]

    def seeds(self, number: int, count: int) -> Array:
        """Return fresh seeds. The finalists meet the same seeds, so that they compare exactly."""
        purpose = "comparison seed" if self._compared else "measurement seed"
        turns = np.arange(number, number + count) // len(self._finalists)
        return self._context.streams.seeds(purpose, turns)

    def observe(self, results: Results) -> None:
        self._told += len(results)
        self._parts.append(results[~(results.column("number") < self._first_ask)])

    def end_round(self, asked: float, is_hurried: bool) -> None:
        """Choose the winner if the comparison is complete, or if it `is_hurried` by the budget."""
        if not self._compared or not (is_hurried or self._told >= self._compared):
            return
        self._finalists = self._winner()[None]
        self._compared = 0
        self._begin_stage(asked)

    def _winner(self) -> Array:
        results = Results.concatenated(self._parts)
        samples = [self._samples_at(point, results) for point in self._finalists]
        usable = [place for place, own in enumerate(samples) if _is_usable(own)] or [0]
        winner = usable[0]
        for place in usable[1:]:
            if _is_clearly_better(samples[place], samples[winner]):
                winner = place
        return np.asarray(self._finalists[winner])

    def _samples_at(self, point: Array, results: Results) -> Results:
        """Return the results at the point, or at the place to which the host has moved it."""
        is_near = agree(self._context.space, results.points, point)
        if is_near.any():
            return results[is_near]
        turns = results.column("number") % len(self._finalists)
        own = results[turns == (self._finalists == point).all(axis=1).argmax()]
        if not len(own):
            return own
        _, groups = np.unique(np.nan_to_num(own.points), axis=0, return_inverse=True)
        return own[groups.ravel() == np.bincount(groups.ravel()).argmax()]

    def estimate(self) -> Estimate | None:
        """Return the winner with its measured mean, or None if it lacks enough usable samples."""
        if self._compared:
            return None
        samples = self._samples_at(self._finalists[0], Results.concatenated(self._parts))
        valued = _valued(samples)
        if len(valued) < 2:
            return None
        mean, stderr = mean_and_error(valued.losses[:, 0])
        result = Results.of(valued.points[:1], np.array([[mean]]), violation=_violation(valued))
        is_complete = self.finished and result.violations[0] <= 0
        return Estimate(
            result, stderr, mean + constants.TARGET_ERRORS * stderr if is_complete else math.inf
        )


def mean_and_error(values: Array) -> tuple[float, float]:
    """Return the mean of two or more values, and its standard error."""
    unit = float(np.abs(values).max()) or 1.0  # The squares of huge values would overflow.
    scaled = values / unit
    return unit * float(scaled.mean()), unit * float(scaled.std(ddof=1)) / math.sqrt(len(values))


def _valued(samples: Results) -> Results:
    """Return the samples that finished with a value, whether or not they broke a constraint."""
    return samples[np.isfinite(samples.losses[:, 0]) & np.isinf(samples.progress)]


def _violation(samples: Results) -> float:
    """Return the violation of the constraints' means."""
    constraints = samples.detail("constraints").tolist()
    if len({np.shape(values) for values in constraints}) > 1 or constraints[0] is None:
        return float(samples.violations.mean())
    return ranking.violation(np.mean(constraints, axis=0))


def _is_usable(samples: Results) -> bool:
    """Return whether most of a point's samples have a value, and are feasible on average."""
    valued = _valued(samples)
    return 2 * len(valued) > len(samples) and _violation(valued) <= 0


def _is_clearly_better(samples: Results, others: Results) -> bool:
    """Return whether the first samples are lower, by pairs where they have the same seeds."""
    samples, others = _valued(samples), _valued(others)
    if min(len(samples), len(others)) < 2:
        return False
    seeds = samples.column("seed"), others.column("seed")
    _, own, other = np.intersect1d(*seeds, return_indices=True)
    if len(own) > 1:
        gain, error = mean_and_error(others.losses[other, 0] - samples.losses[own, 0])
    else:
        mean, own_error = mean_and_error(samples.losses[:, 0])
        other_mean, other_error = mean_and_error(others.losses[:, 0])
        gain, error = other_mean - mean, math.hypot(own_error, other_error)
    return gain > constants.REPLACING_ERRORS * error
