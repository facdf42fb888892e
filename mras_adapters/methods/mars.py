"""Model-based annealing random search (Hu and Hu, 2010), written for minimising."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._common import Array
from .._common.checks import whole, within
from .base import (
    COVARIANCES,
    Densities,
    Published,
    Rule,
    SelfSetting,
    Update,
    Weights,
    own_log_weights,
    refers_to_published,
)
from .weights import normalise

SCHEDULES: dict[str, Callable[[int, float], float]] = {
    "polynomial": lambda k, best: 1e-5 + abs(best) / (1 + k**0.6),
    "logarithmic": lambda k, best: 1e-5 + 0.1 * abs(best) / math.log(1 + k),
}
# For each option that is a sequence in k: the paper's sequence, and the values that a term may
# take, as an interval or as the least whole number.
_SEQUENCES: dict[str, tuple[Callable[[int], float], Any]] = {
    "step_size": (lambda k: (k + 100) ** -0.501, "(0, 1]"),
    "sample_size": (lambda k: max(10, int(k**0.502)), 1),
    "exploration": (lambda k: (1 + k) ** -0.5, "[0, 1]"),
}

# The self-setting temperature, as a share of the number of points. It starts at the sum of these
# two values and falls toward the first. A higher temperature makes the search slower and more
# global.
_LAST_TEMPERATURE, _FIRST_HEAT = 0.14, 0.15


@dataclass(frozen=True, kw_only=True, repr=False)
class PublishedMARS(Published):
    """Model-based annealing random search (MARS), as published by Hu and Hu in 2010.

    Each of `step_size`, `sample_size` and `exploration` may be a number, a function of the
    iteration k, or None for the paper's sequence.

    Args:
        schedule: T_k, the temperature: "polynomial", "logarithmic", or a function of k and the
            best value so far.
        step_size: α_k, the fraction of the way that the model moves toward its new fit. The
            paper uses (k + 100)^-0.501.
        sample_size: N_k, the number of points drawn in iteration k. The paper uses
            max(10, ⌊k^0.502⌋).
        exploration: λ_k, the share of the points that are drawn from the first model. The paper
            uses (1 + k)^-0.5.
        covariance: The form of the Gaussian's covariance: "diagonal" or "full".
        weights: Your own weights, in place of equation (8) and its `schedule`.
            `weights(values, log_densities, k)` takes the objective values of all the points that
            did not fail, the log densities with which they were drawn, and the iteration, which
            starts at 0. It returns their log weights, up to a constant. The paper's are
            `-values / T(k + 1) - log_densities` when minimising.

    Raises:
        ValueError: An option is outside its range.

    Example:
        >>> from mras_adapters import MARS, Optimizer, Real
        >>> method = MARS.published(step_size=0.5)
        >>> Optimizer({"x": Real(-5, 5)}, method, seed=0).run(lambda x: x**2, 500).best.value < 0.01
        True
    """

    schedule: str | Callable[[int, float], float] = "polynomial"
    step_size: float | Callable[[int], float] | None = None
    sample_size: int | Callable[[int], int] | None = None
    exploration: float | Callable[[int], float] | None = None
    covariance: str | None = "diagonal"
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self._check(covariance=COVARIANCES)
        self._check_weights()
        if not callable(self.schedule):
            self._check(schedule=tuple(SCHEDULES))
        for name, (_, allowed) in _SEQUENCES.items():
            if not callable(getattr(self, name)):
                self._check_if_given(**{name: allowed})

    def _rule(self, dimension: int, sign: float, most: int) -> Rule:
        return _Rule(self, sign, most)


@refers_to_published
@dataclass(frozen=True, kw_only=True, repr=False)
class MARS(SelfSetting):
    """MARS that sets its own parameters. `MARS.published(...)` is the paper's algorithm."""

    published: ClassVar = PublishedMARS
    _elite_fraction: ClassVar = 1.0
    _divides_by_density: ClassVar = True

    def _log_performance(self, elites: int, k: int) -> Array:
        # The temperature is measured in ranks, which stand in for the objective's values.
        temperature = elites * (_LAST_TEMPERATURE + _FIRST_HEAT / (1 + k**0.6))
        return -np.arange(elites) / temperature


class _Rule(Rule):
    """One run of the published MARS algorithm."""

    def __init__(self, options: PublishedMARS, sign: float, most: int) -> None:
        self._options, self._sign, self._most = options, sign, most
        self._best = math.inf
        self._enter(0)

    def _term(self, name: str, k: int) -> Any:
        """Return term `k` of the sequence `name`: the user's if given, or else the paper's."""
        (papers, allowed), given = _SEQUENCES[name], getattr(self._options, name)
        if not callable(given):
            return papers(k) if given is None else given
        check: Any = within if isinstance(allowed, str) else whole
        return check(f"{name}({k})", given(k), allowed)

    def _enter(self, k: int) -> None:
        """Begin iteration `k`, with its sample size and its share of draws from the first model."""
        size, mixing = self._term("sample_size", k), self._term("exploration", k)
        self.k, self.sample_size, self.mixing = k, min(size, self._most), mixing

    def step(self, scores: Array, log_densities: Densities) -> Update | None:
        chosen, update = np.flatnonzero(np.isfinite(scores)), None
        self.temperature = math.nan
        if chosen.size:
            weights = normalise(self._log_weights(scores[chosen], log_densities(chosen)))
            update = Update(chosen, weights, self._term("step_size", self.k), "moments")
        self._enter(self.k + 1)
        return update

    def _log_weights(self, scores: Array, log_densities: Array) -> Array:
        if (own := self._options.weights) is not None:
            return own_log_weights(own, self._sign * scores, log_densities, self.k)
        self._best = min(self._best, float(scores.min()))
        self.temperature = self._temperature(self.k + 1)
        energies = (scores - scores.min()) / self.temperature
        return np.asarray(-energies - log_densities)  # equation (8)

    def _temperature(self, k: int) -> float:
        schedule = self._options.schedule
        function = schedule if callable(schedule) else SCHEDULES[schedule]
        return within(f"schedule({k}, best)", function(k, self._sign * self._best), "(0, inf]")
