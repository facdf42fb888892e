"""Learning curves: an evaluation's intermediate reports, and the final loss that they predict.

Nothing is assumed about the steps, which may be epochs or mere labels, nor about the units of the
reports. The evaluations that finished show how a report at each step relates to the final loss.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._common import Array

# A forecast uses at most this many of a curve's last reports. More would only cost time.
_MOST_REPORTS = 32
# At most this many of the latest finished curves serve as references, which bounds the work.
_MOST_REFERENCES = 40
# Added to each step's mean squared error, as a share of the final losses' variance, so that no step
# counts as exact. A larger value weighs the steps more equally.
_LEAST_MISS = 0.05
# How much evidence it is, in standard errors, that the reports of every curve move the same way. A
# larger value trusts that trend more, against the correlation of reports with outcomes.
_TREND_WEIGHT = 1.5
# The floor under the estimated correlation of a step's reports with the final losses. Measured
# among the few evaluations that finish, that correlation understates the true one.
_LEAST_TRUST = 0.3


class Curve(NamedTuple):
    """The losses that one evaluation reported, sorted by step."""

    steps: Array
    losses: Array

    @classmethod
    def of(cls, reports: Mapping[float, float], sign: float) -> "Curve":
        steps = sorted(reports)
        return cls(np.array(steps, float), sign * np.array([reports[s] for s in steps], float))

    def at(self, steps: Array) -> Array:
        """Return the loss reported at each of `steps`, or NaN where there is no finite report."""
        places = self.steps.searchsorted(steps).clip(max=len(self.steps) - 1)
        losses = self.losses[places]
        return np.where((self.steps[places] == steps) & np.isfinite(losses), losses, np.nan)


def are_reversed(finished: Sequence[Curve], finals: Array, pruned: Sequence[Curve]) -> bool:
    """Return whether higher reports are the better ones, as when an accuracy study reports a loss.

    There are two kinds of evidence. First, results with good final losses, and results that a
    pruner lets finish, have the better reports. Second, reports get better as an evaluation goes
    on, which decides the matter while there are few results.
    """
    from scipy.stats import rankdata  # slow to import

    curves = [*finished[-_MOST_REFERENCES:], *pruned[-_MOST_REFERENCES:]]
    outcomes = np.full(len(curves), np.inf)
    outcomes[: len(finals[-_MOST_REFERENCES:])] = finals[-_MOST_REFERENCES:]
    step = min(curve.steps[-1] for curve in pruned)
    reports = np.array([c.losses[max(c.steps.searchsorted(step, "right") - 1, 0)] for c in curves])
    a = rankdata(np.nan_to_num(reports, nan=np.inf)) - (len(curves) + 1) / 2
    b = rankdata(outcomes) - (len(curves) + 1) / 2
    # Spearman's correlation of the reports with the outcomes, divided by its standard error.
    agreement = (a @ b) * np.sqrt((len(curves) - 1) / ((a @ a) * (b @ b) or np.inf))
    falls = np.mean([np.nan_to_num(np.sign(c.losses[0] - c.losses[-1])) for c in curves])
    return bool(agreement + _TREND_WEIGHT * falls < -1)


class Forecast:
    """A predictor of final losses, calibrated on finished curves and their losses, `finals`.

    Each step gets a line that maps the centre and spread of its reports onto those of the final
    losses.
    """

    def __init__(self, references: Sequence[Curve], finals: Array) -> None:
        self._references = references[-_MOST_REFERENCES:]
        self._finals = finals[-_MOST_REFERENCES:]

    def __call__(self, curves: Sequence[Curve]) -> Array:
        """Return the predicted final loss of each curve.

        The prediction is NaN if the curve diverged, or shares no step with any reference.
        """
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
        """Return each step's line from report to final loss: its offset, slope and weight.

        The weight says how well the line fits. Late epochs thus outweigh early ones, while steps
        that label the instances of a test set count alike.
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
        # If the final losses are all equal, no step predicts them better than another.
        misses[~np.isfinite(misses)] = 0
        slopes *= np.maximum(1 - misses / 2, _LEAST_TRUST)  # regression toward the mean
        return final_centres - slopes * report_centres, slopes, (misses + _LEAST_MISS) ** -2
