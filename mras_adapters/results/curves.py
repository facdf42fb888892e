"""Learning curves: what an evaluation reported on its way, and the final loss that it foretells.

Nothing is assumed of the steps, which may be epochs or labels, nor of the reports' units. The
evaluations that finished show what a report at each step is worth.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._common import Array

_MOST_REPORTS = 32  # of one curve, the last; more would only cost time
_MOST_REFERENCES = 40  # finished curves, the latest
_LEAST_MISS = 0.05  # as a share of the final losses' variance, so that no step counts as exact
_TREND_WEIGHT = 1.5  # in standard errors: the evidence of reports that all move one way
_LEAST_TRUST = 0.3  # in a step's correlation: among the few that finish it understates the truth


class Curve(NamedTuple):
    """Losses by step, in the steps' order."""

    steps: Array
    losses: Array

    @classmethod
    def of(cls, reports: Mapping[float, float], sign: float) -> "Curve":
        steps = sorted(reports)
        return cls(np.array(steps, float), sign * np.array([reports[s] for s in steps], float))

    def at(self, steps: Array) -> Array:
        """The losses reported at these steps, or NaN."""
        places = self.steps.searchsorted(steps).clip(max=len(self.steps) - 1)
        losses = self.losses[places]
        return np.where((self.steps[places] == steps) & np.isfinite(losses), losses, np.nan)


def are_reversed(finished: Sequence[Curve], finals: Array, pruned: Sequence[Curve]) -> bool:
    """Whether higher reports are the better ones, as when a study of accuracy reports a loss.

    There are two kinds of evidence. Good results, and those that a pruner lets finish, have the
    better reports. And while there are few of those, reports get better as an evaluation goes on.
    """
    from scipy.stats import rankdata  # slow to import

    curves = [*finished[-_MOST_REFERENCES:], *pruned[-_MOST_REFERENCES:]]
    outcomes = np.full(len(curves), np.inf)
    outcomes[: len(finals[-_MOST_REFERENCES:])] = finals[-_MOST_REFERENCES:]
    step = min(curve.steps[-1] for curve in pruned)
    reports = np.array([c.losses[max(c.steps.searchsorted(step, "right") - 1, 0)] for c in curves])
    a = rankdata(np.nan_to_num(reports, nan=np.inf)) - (len(curves) + 1) / 2
    b = rankdata(outcomes) - (len(curves) + 1) / 2
    # Spearman's correlation, in its standard errors.
    agreement = (a @ b) * np.sqrt((len(curves) - 1) / ((a @ a) * (b @ b) or np.inf))
    falls = np.mean([np.nan_to_num(np.sign(c.losses[0] - c.losses[-1])) for c in curves])
    return bool(agreement + _TREND_WEIGHT * falls < -1)


class Forecast:
    """Maps the report at each step onto the final losses, by matching their centre and spread."""

    def __init__(self, references: Sequence[Curve], finals: Array) -> None:
        self._references = references[-_MOST_REFERENCES:]
        self._finals = finals[-_MOST_REFERENCES:]

    def __call__(self, curves: Sequence[Curve]) -> Array:
        """The final loss of each curve; NaN if it diverged or shares no step with a reference."""
        recent = [Curve(c.steps[-_MOST_REPORTS:], c.losses[-_MOST_REPORTS:]) for c in curves]
        owners = np.repeat(np.arange(len(recent)), [len(curve.steps) for curve in recent])
        reports = np.concatenate([curve.losses for curve in recent])
        steps, places = np.unique(np.concatenate([c.steps for c in recent]), return_inverse=True)
        offsets, slopes, weights = self._calibrate(steps)
        guesses = offsets[places] + slopes[places] * reports
        usable = np.isfinite(guesses)
        weights = np.where(usable, weights[places], 0)
        sums = np.bincount(owners, weights * np.where(usable, guesses, 0))
        diverged = [not np.isfinite(curve.losses[-1]) for curve in recent]
        return np.where(diverged, np.nan, sums / np.bincount(owners, weights))

    def _calibrate(self, steps: Array) -> tuple[Array, Array, Array]:
        """For each step, the line from report to final loss, and a weight for how well it holds.

        Late epochs thus outweigh early ones, and instances of a test set count alike.
        """
        reports = np.array([reference.at(steps) for reference in self._references])
        known = ~np.isnan(reports)
        finals = np.where(known, self._finals[:, None], np.nan)

        def mean(values: Array) -> Array:
            return np.nansum(values, axis=0) / known.sum(axis=0)

        report_centres, final_centres = mean(reports), mean(finals)
        reports, finals = reports - report_centres, finals - final_centres
        slopes = mean(np.abs(finals)) / mean(np.abs(reports))
        slopes = np.where(np.isfinite(slopes) & (slopes > 0), slopes, 1.0)
        misses = mean((slopes * reports - finals) ** 2) / self._finals.var()
        misses[~np.isfinite(misses)] = 0  # finals that are all equal tell no step from another
        slopes *= np.maximum(1 - misses / 2, _LEAST_TRUST)  # regression toward the mean
        return final_centres - slopes * report_centres, slopes, (misses + _LEAST_MISS) ** -2
