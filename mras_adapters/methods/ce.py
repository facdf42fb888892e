"""The cross-entropy method, as in the 2006 survey of Fu, Hu and Marcus, written for minimising."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._common import Array
from ..models.base import Blend
from .base import (
    COVARIANCES,
    Densities,
    Published,
    Rule,
    SelfSetting,
    Stall,
    Update,
    Weights,
    elite_count,
    log_of,
    own_log_weights,
    refers_to_published,
)
from .weights import normalise


@dataclass(frozen=True, kw_only=True, repr=False)
class PublishedCE(Published):
    """The standard cross-entropy (CE) method, with fixed parameters.

    The defaults are those of Table I in the 2006 survey by Fu, Hu and Marcus.

    Args:
        sample_size: N, the number of points drawn in each iteration.
        quantile: ρ, the share of the points that are elites, to which the model is fitted.
        smoothing: υ, the weight of the new fit when it is averaged with the old model.
        smooth: Which of the Gaussian's parameters are smoothed. "deviation" (the survey's
            equation (10)), "variance" and "moments" each smooth the mean as well. With
            "variance only", the mean moves all the way to the fitted mean.
        weighting: φ, a positive function of the objective value that gives an elite's weight.
            None weighs the elites equally.
        stall_iterations: Stop when the elite threshold has not moved for this many iterations.
            None turns this stopping rule off.
        stall_tolerance: The largest change of the threshold that does not count as a move.
        covariance: The form of the Gaussian's covariance: "diagonal" or "full".
        weights: Your own weights, in place of `weighting`. `weights(values, log_densities, k)`
            takes the elites' objective values, the log densities with which the elites were
            drawn, and the iteration, which starts at 0. It returns their log weights, up to a
            constant. The standard method's are all zero.

    Raises:
        ValueError: An option is outside its range.

    Example:
        >>> from mras_adapters import CE, Optimizer, Real
        >>> method = CE.published(sample_size=50, quantile=0.2)
        >>> Optimizer({"x": Real(-5, 5)}, method, seed=0).run(lambda x: x**2, 500).best.value < 0.01
        True
    """

    sample_size: int = 2000
    quantile: float = 0.01
    smoothing: float = 0.7
    smooth: Blend = "deviation"
    weighting: Callable[[float], float] | None = None
    stall_iterations: int | None = 5
    stall_tolerance: float = 1e-5
    covariance: str | None = "diagonal"
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self._check(sample_size=2, quantile="(0, 1]", smoothing="(0, 1]", covariance=COVARIANCES)
        self._check(smooth=("deviation", "variance", "moments", "variance only"))
        self._check(stall_tolerance="[0, inf)")
        self._check_if_given(stall_iterations=1)
        self._check_weights("weighting")

    def _rule(self, dimension: int, sign: float, most: int) -> Rule:
        return _Rule(self, sign, most)


@refers_to_published
@dataclass(frozen=True, kw_only=True, repr=False)
class CE(SelfSetting):
    """CE that sets its own parameters. `CE.published(...)` is the paper's algorithm."""

    published: ClassVar = PublishedCE
    _elite_fraction: ClassVar = 0.3
    _divides_by_density: ClassVar = False

    def _log_performance(self, elites: int, k: int) -> Array:
        return np.zeros(elites)


class _Rule(Rule):
    """One run of the published CE method."""

    def __init__(self, options: PublishedCE, sign: float, most: int) -> None:
        self._options, self._sign = options, sign
        self._stall = Stall(options.stall_iterations, options.stall_tolerance)
        self.sample_size = min(options.sample_size, most)
        self.quantile = options.quantile
        self.uses_densities = options.weights is not None

    def step(self, scores: Array, log_densities: Densities) -> Update | None:
        options = self._options
        self.threshold = float(np.sort(scores)[elite_count(options.quantile, len(scores)) - 1])
        self.stop = self._stall.reason(self.threshold) or self.stop
        elite = np.flatnonzero((scores <= self.threshold) & np.isfinite(scores))
        self.elites = len(elite)
        update = None
        if elite.size:
            weights = normalise(self._log_weights(self._sign * scores, elite, log_densities))
            update = Update(elite, weights, options.smoothing, options.smooth)
        self.k += 1
        return update

    def _log_weights(self, values: Array, elite: Array, log_densities: Densities) -> Array:
        options = self._options
        if options.weights is not None:
            return own_log_weights(options.weights, values[elite], log_densities(elite), self.k)
        if options.weighting is not None:
            return log_of("weighting", options.weighting, values[elite])
        return np.zeros(len(elite))
