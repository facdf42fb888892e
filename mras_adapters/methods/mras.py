"""Model reference adaptive search (Hu, Fu and Marcus, 2005), written for minimising."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._common import Array
from ..models.base import Blend
from .base import (
    COVARIANCES,
    Densities,
    Method,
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
from .weights import floored


@dataclass(frozen=True, kw_only=True, repr=False)
class PublishedMRAS(Published):
    """The algorithm MRAS₁ of Hu, Fu and Marcus (2005), with fixed parameters.

    The defaults are those of the paper's Table 1, and step numbers are the paper's. As printed,
    the algorithm lets its weights collapse onto one point, so three repairs are on by default:
    `elite_floor`, `smooth_moments` and `weight_floor`.

    Args:
        sample_size: N₀, the number of points drawn in the first iteration.
        quantile: ρ₀, the initial share of the points that are elites, to which the model is fitted.
        mixing: λ, the share of the points that are drawn from the first model.
        growth: α, the factor by which step 3c multiplies the sample size when the elite threshold
            cannot be improved.
        epsilon: ε. The threshold moves only if it improves by at least ε / 2.
        rate: r in the performance function S(y) = exp(-r y), or exp(r y) when maximising.
        performance: Your own S: a positive function of the objective value that grows as the
            value improves. It replaces `rate`.
        smoothing: υ, the weight of the new fit when it is averaged with the old model.
        min_elites: N_min. The model is updated only if there are more elites than this. None
            means min(5 d, ρ₀ N₀ / 2), where d is the number of dimensions.
        stall_iterations: Stop when the threshold has not moved for this many iterations. This is
            d in the paper's stopping rule (1). None turns the rule off.
        stall_tolerance: τ in stopping rule (1), the largest change of the threshold that does
            not count as a move.
        max_sample_size: N_max in stopping rule (2). Stop when the sample size would exceed it.
        covariance: The form of the Gaussian's covariance: "full" or "diagonal". None means full
            for up to 100 dimensions.
        elite_floor: Repair 1: step 3b lowers ρ only if more than N_min points stay elite.
        smooth_moments: Repair 2: smooth the Gaussian's moments instead of its covariance.
        weight_floor: Repair 3: flatten the weights until their effective sample size is this
            share of the number of elites.
        scatter_about: The centre about which the elites' covariance is measured. "new mean" is
            the elites' own mean, as in step 4. "old mean" is the model's mean before the update,
            which keeps a moving model wide and replaces repair 2.
        weights: Your own weights, in place of equation (7). `weights(values, log_densities, k)`
            takes the elites' objective values, the log densities with which the elites were
            drawn, and the iteration, which starts at 0. It returns their log weights, up to a
            constant. The paper's are `-rate * k * values - log_densities` when minimising.
            `weight_floor` still applies.

    Raises:
        ValueError: An option is outside its range.

    Example:
        >>> from mras_adapters import MRAS, Optimizer, Real
        >>> method = MRAS.published(sample_size=50)
        >>> Optimizer({"x": Real(-5, 5)}, method, seed=0).run(lambda x: x**2, 500).best.value < 0.01
        True
    """

    sample_size: int = 100
    quantile: float = 0.2
    mixing: float = 0.02
    growth: float = 1.5
    epsilon: float = 1e-5
    rate: float = 0.1
    performance: Callable[[float], float] | None = None
    smoothing: float = 0.5
    min_elites: int | None = None
    stall_iterations: int | None = 5
    stall_tolerance: float = 1e-5
    max_sample_size: int = 50_000
    covariance: str | None = None
    elite_floor: bool = True
    smooth_moments: bool = True
    weight_floor: float = 0.3
    scatter_about: str = "new mean"
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self._check(sample_size=2, quantile="(0, 1]", mixing="[0, 1]", growth="[1, inf)")
        self._check(epsilon="[0, inf)", rate="[0, inf)", smoothing="(0, 1]", weight_floor="[0, 1]")
        self._check(stall_tolerance="[0, inf)", max_sample_size=self.sample_size)
        self._check(covariance=COVARIANCES, elite_floor=(True, False), smooth_moments=(True, False))
        self._check(scatter_about=("new mean", "old mean"))
        self._check_if_given(min_elites=0, stall_iterations=1)
        self._check_weights("performance")

    def _rule(self, dimension: int, sign: float, most: int) -> Rule:
        return _Rule(self, dimension, sign, most)


@refers_to_published
@dataclass(frozen=True, kw_only=True, repr=False)
class MRAS(SelfSetting):
    """MRAS that sets its own parameters. `MRAS.published(...)` is the paper's algorithm."""

    published: ClassVar = PublishedMRAS
    _elite_fraction: ClassVar = 0.45
    _divides_by_density: ClassVar = True

    def _log_performance(self, elites: int, k: int) -> Array:
        # S depends on rank alone: the elite of rank i out of m has S = log((m + ½) / i).
        return np.log(np.log((elites + 0.5) / np.arange(1, elites + 1)))


class _Rule(Rule):
    """Steps 2 to 5 of MRAS₁. The engine does step 1, which draws the points from the mixture."""

    def __init__(self, options: PublishedMRAS, dimension: int, sign: float, most: int) -> None:
        self._options, self._sign = options, sign
        self._most = min(most, options.max_sample_size)
        self._stall = Stall(options.stall_iterations, options.stall_tolerance)
        self.sample_size, self.quantile = min(options.sample_size, most), options.quantile
        self.mixing = options.mixing
        usual = min(5 * dimension, int(options.quantile * options.sample_size / 2))
        self._min_elites = usual if options.min_elites is None else options.min_elites

    def step(self, scores: Array, log_densities: Densities) -> Update | None:
        self._move_threshold(scores)
        update = self._weigh(scores, log_densities)
        self.stop = self._stall.reason(self.threshold) or self.stop
        self.k += 1
        return update

    def _move_threshold(self, scores: Array) -> None:
        """Do steps 2 and 3: improve the elite threshold, or else increase the sample size."""
        options, order = self._options, scores.argsort()
        finite = int(np.isfinite(scores).sum())
        elites = min(elite_count(self.quantile, len(scores)), finite)  # step 2
        improving = min(int((scores <= self.threshold - options.epsilon / 2).sum()), finite)
        if improving >= elites > 0:
            self.label = "3a"
            self.marker = int(order[elites - 1])
        elif improving > self._min_elites * options.elite_floor:
            self.label = "3b"
            self.marker, self.quantile = int(order[improving - 1]), improving / len(scores)
        else:
            self.label = "3c"
            self.marker = None
            grown = math.ceil(options.growth * self.sample_size - 1e-9)
            self.sample_size = min(grown, self._most)
            if grown > self._most:  # stopping rule (2)
                self.stop = f"The sample size would exceed {self._most}."
        if self.marker is not None:
            self.threshold = float(scores[self.marker])

    def _weigh(self, scores: Array, log_densities: Densities) -> Update | None:
        """Do step 4, equation (7): weigh each elite by S(H)^k over its sampling density."""
        options = self._options
        elite = np.flatnonzero((scores <= self.threshold) & np.isfinite(scores))
        self.elites = len(elite)
        if len(elite) <= self._min_elites:
            return None
        log_weights = self._log_weights(scores[elite], log_densities(elite))
        weights = floored(log_weights, options.weight_floor)
        return Update(elite, weights, options.smoothing, self._blend())

    def _log_weights(self, scores: Array, log_densities: Array) -> Array:
        options = self._options
        if options.weights is not None:
            return own_log_weights(options.weights, self._sign * scores, log_densities, self.k)
        if options.performance is None:
            log_s = -options.rate * (scores - scores.min())
        else:
            log_s = log_of("performance", options.performance, self._sign * scores)
        return (self.k * log_s if self.k else 0) - log_densities

    def _blend(self) -> Blend:
        if self._options.scatter_about == "old mean":
            return "about the old mean"
        return "moments" if self._options.smooth_moments else "variance"


def checked_method(method: Any, default: type[SelfSetting] = MRAS) -> Method:
    if method is not None and not isinstance(method, Method):
        raise TypeError(
            f"method must be an object such as MRAS() or CE.published(), got {method!r}."
        )
    return default() if method is None else method
