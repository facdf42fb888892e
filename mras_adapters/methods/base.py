"""The two forms that a method takes. Scores are minimised, and a failure's score is infinite."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._common import MAX_BATCH, Array, call_repr, number, one_of, whole, within
from ..models.base import Blend
from .weights import normalise, per_density

COVARIANCES = (None, "full", "diagonal")
DENSITY_SPREAD = 0.15  # of the log of 1 / density: correction against weight collapse
Densities = Callable[[Array], Array]  # the log sampling density at the positions given


class Method:
    """What `Optimizer` and every adapter take as `method`."""

    covariance: str | None

    def __repr__(self) -> str:
        name = type(self).__name__
        published = name.startswith("Published")
        return call_repr(f"{name.removeprefix('Published')}.published" if published else name, self)

    def _check(self, **checks: Any) -> None:
        """Check and clean options, each by an interval, a least whole number, or its choices."""
        for name, allowed in checks.items():
            given = getattr(self, name)
            if isinstance(allowed, tuple):
                one_of(name, given, allowed)
            elif isinstance(allowed, str):
                self.__dict__[name] = within(name, given, allowed)
            else:
                self.__dict__[name] = whole(name, given, allowed, MAX_BATCH)

    def _check_if_given(self, **checks: Any) -> None:
        self._check(**{name: c for name, c in checks.items() if getattr(self, name) is not None})

    def _check_function(self, name: str) -> None:
        if not (getattr(self, name) is None or callable(getattr(self, name))):
            raise TypeError(f"{name} must be a function or None, got {getattr(self, name)!r}.")


_OPTIONS = """
    It takes them from the space, the results and the budget. Pass it as `method` anywhere.

    Args:
        screening: Use surrogates of the objective, and local searches. Without them the search
            needs less CPU and more evaluations.
        population: Points in a generation before the first restart. None sets it from the space.
        covariance: "full", "diagonal", or None for full up to 100 dimensions.

    Raises:
        ValueError: An option is outside its range.

    Example:
        >>> from mras_adapters import NAME, Optimizer, Real
        >>> optimizer = Optimizer({"x": Real(-5, 5)}, NAME(screening=False), seed=0)
        >>> optimizer.run(lambda x: x**2, 100).best.value < 0.01
        True
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class SelfSetting(Method, ABC):
    """A method that sets its own parameters."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = f"{cls.__doc__}\n{_OPTIONS.replace('NAME', cls.__name__)}"

    screening: bool = True
    population: int | None = None
    covariance: str | None = None

    _elite_fraction: ClassVar[float]
    _divides_by_density: ClassVar[bool]

    def __post_init__(self) -> None:
        self._check(screening=(True, False), covariance=COVARIANCES)
        self._check_if_given(population=2)

    @abstractmethod
    def _log_performance(self, elites: int, k: int) -> Array:
        """The logarithm of S for each elite, best first, at iteration `k`."""


def elite_fraction(method: SelfSetting) -> float:
    return method._elite_fraction


def elite_weights(
    method: SelfSetting, elites: int, k: int, log_densities: Callable[[], Array]
) -> Array:
    """Of the elites at iteration `k`, best first: S, over the density if the method has that."""
    log_weights = method._log_performance(elites, k)
    if method._divides_by_density:
        log_weights = log_weights + per_density(log_densities(), DENSITY_SPREAD)
    return normalise(log_weights)


class Update(NamedTuple):
    """Fit the model to the points `chosen`, and go `step` of the way to that fit."""

    chosen: Array
    weights: Array
    step: float
    how: Blend


class Published(Method, ABC):
    """A paper's algorithm with fixed parameters."""

    @abstractmethod
    def _rule(self, dimension: int, sign: float, most: int) -> "Rule":
        """See `rule_of`."""


def rule_of(method: Published, dimension: int, sign: float, most: int) -> "Rule":
    """A new run. `sign` turns scores into objective values; `most` caps the sample size."""
    return method._rule(dimension, sign, most)


class Rule(ABC):
    """The changing state of a published algorithm."""

    sample_size: int
    mixing = 0.0  # λ, the share of points drawn from the first model
    k = 0
    threshold = math.inf
    marker: int | None = None  # the point that set the threshold, if the last step set one
    stop: str | None = None

    @abstractmethod
    def step(self, scores: Array, log_densities: Densities) -> Update | None:
        """Take in one iteration's results. None leaves the model as it is."""


class Stall:
    """Stopping rule (1) of mras-2005: the threshold stays within τ for d iterations."""

    def __init__(self, iterations: int | None, tolerance: float) -> None:
        self._iterations, self._tolerance = iterations, tolerance
        self._recent: list[float] = []

    def reason(self, threshold: float) -> str | None:
        if self._iterations is None:
            return None
        self._recent = [*self._recent[-self._iterations :], threshold]
        steady = all(abs(t - self._recent[0]) <= self._tolerance for t in self._recent)
        if steady and len(self._recent) > self._iterations:
            return f"The threshold has not moved for {self._iterations} iterations."
        return None


def elite_count(quantile: float, size: int) -> int:
    """⌈ρN⌉, unmoved by rounding: 0.07 * 100 exceeds 7."""
    return max(1, math.ceil(quantile * size - 1e-9))


def log_of(name: str, function: Callable[[float], float], values: Array) -> Array:
    """The logarithm of a user's weighting function at each objective value."""
    results = np.array([number(f"{name}'s result", function(y)) for y in values.tolist()])
    if not (results >= 0).all():
        raise ValueError(f"{name} must return positive numbers, got {results.min()}.")
    return np.log(results)
