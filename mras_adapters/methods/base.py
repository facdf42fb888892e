"""The base classes for the two forms of a method: self-setting, and as published.

A method sees one score for each result. Lower scores are better, and a failed evaluation has an
infinite score. The *elites* are the best results, to which the model is fitted.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from .._common import Array
from .._common.checks import number, numbers, one_of, whole, within
from .._common.limits import MAX_BATCH
from .._common.signatures import call_repr
from ..models.base import Blend
from .weights import normalise, per_density

COVARIANCES = (None, "full", "diagonal")
# The largest standard deviation that log(1 / density) may have in a self-setting method's weights.
# A larger value corrects more fully for the sampling density, and a smaller one keeps the weights
# from collapsing onto a few points.
DENSITY_SPREAD = 0.15
# A function that takes positions in an iteration's results, and returns the log density with which
# each of those points was drawn.
Densities = Callable[[Array], Array]
# A user's function of the elites' values, their log densities and the iteration k, which returns
# the elites' log weights.
Weights = Callable[[Array, Array, int], Any]
Kind = TypeVar("Kind")


class Method:
    """The base class of the objects that `Optimizer` and every adapter take as `method`."""

    covariance: str | None

    def __repr__(self) -> str:
        name = type(self).__name__
        published = name.startswith("Published")
        return call_repr(f"{name.removeprefix('Published')}.published" if published else name, self)

    def _check(self, **checks: Any) -> None:
        """Validate the named options, and store the numeric options as plain floats or ints.

        Each keyword says what its option allows: a string is an interval such as "(0, 1]", an
        integer is the least whole number, and a tuple lists the choices.
        """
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
    The method derives its parameters from the space, the results and the budget. Pass it as
    `method` to `Optimizer` or to any adapter.

    Args:
        screening: Whether to use surrogate models of the objective, and local searches. Without
            them the search needs less CPU time and more evaluations.
        population: The number of points in a generation, until a restart or a larger batch
            raises the number. None chooses the number from the space.
        covariance: The form of the Gaussian's covariance: "full" or "diagonal". None means full
            for up to 100 dimensions.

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
        """Return log S for each of the `elites` best results, best first, at iteration `k`.

        S is the method's performance function: an elite's weight before any division by density.
        """


def refers_to_published(kind: Kind) -> Kind:
    """Make a self-setting class point to its published form when given that form's options."""
    method: Any = kind
    initialize = method.__init__
    own, published = ({field.name for field in fields(form)} for form in (method, method.published))

    @functools.wraps(initialize)
    def checking(self: Any, *args: Any, **options: Any) -> None:
        for name in options.keys() & published - own:
            raise TypeError(
                f"{method.__name__}() sets its own {name}. To choose it, run the paper's "
                f"algorithm: {method.__name__}.published({name}=...)."
            )
        initialize(self, *args, **options)

    method.__init__ = checking
    return kind


def elite_weights(
    method: SelfSetting,
    k: int,
    log_densities: Callable[[int], Array],
    size: float,
    limits: tuple[int, int],
    strictness: float = 1.0,
) -> Array:
    """Choose the elites among ranked results at iteration `k`, and return their weights.

    The elites are the method's share of `size`, times `strictness`. Their number is raised to the
    first of the `limits`, and then cut to the second. `log_densities(n)` returns the sampling
    densities of the best n results.

    A weight is the method's performance function S, divided by the sampling density if the method
    corrects for that density. The weights sum to one, and the best result's weight comes first.
    """
    least, most = limits
    elites = min(max(least, round(method._elite_fraction * strictness * size)), most)
    if not elites:
        return np.empty(0)
    log_weights = method._log_performance(elites, k)
    if method._divides_by_density:
        log_weights = log_weights + per_density(log_densities(elites), DENSITY_SPREAD)
    return normalise(log_weights)


class Update(NamedTuple):
    """An instruction to fit the model to the weighted points at the positions `chosen`.

    The model then moves the fraction `step` of the way to that fit. See `Model.blend` for `how`.
    """

    chosen: Array
    weights: Array
    step: float
    how: Blend


class Published(Method, ABC):
    """A paper's algorithm with fixed parameters."""

    def _check_weights(self, replaced: str | None = None) -> None:
        """Check the option `weights`, and the optional function that `weights` replaces."""
        self._check_function("weights")
        if replaced is None:
            return
        self._check_function(replaced)
        if all(getattr(self, name) is not None for name in ("weights", replaced)):
            raise ValueError(f"weights replaces {replaced}. Give only one of them.")

    @abstractmethod
    def _rule(self, dimension: int, sign: float, most: int) -> "Rule":
        """Return the `Rule` for a new run. `rule_of` describes the arguments."""


def rule_of(method: Published, dimension: int, sign: float, most: int) -> "Rule":
    """Return the `Rule` that holds the state of a new run of `method`.

    `dimension` is the number of columns in the space. A score times `sign` is an objective value,
    and `most` is the largest sample size allowed.
    """
    return method._rule(dimension, sign, most)


class Rule(ABC):
    """The state of one run of a published algorithm, which `step` advances by an iteration."""

    sample_size: int
    mixing = 0.0  # λ, the share of points drawn from the first model
    k = 0
    uses_densities = True
    threshold = math.inf
    # The position of the point whose score became the threshold in the last step, or None if that
    # step set no threshold.
    marker: int | None = None
    stop: str | None = None  # why the algorithm's own stopping rule has ended the run
    # These describe the last step, for the table of iterations.
    quantile = elites = temperature = math.nan
    label = ""

    @abstractmethod
    def step(self, scores: Array, log_densities: Densities) -> Update | None:
        """Take in one iteration's scores, and return the model's update, or None for no change."""


class Stall:
    """Stopping rule (1) of the 2005 MRAS paper: the threshold stays within τ for d iterations."""

    def __init__(self, iterations: int | None, tolerance: float) -> None:
        self._iterations, self._tolerance = iterations, tolerance
        self._recent: list[float] = []

    def reason(self, threshold: float) -> str | None:
        """Record an iteration's threshold, and return the reason to stop, or None to go on."""
        if self._iterations is None:
            return None
        self._recent = [*self._recent[-self._iterations :], threshold]
        steady = all(abs(t - self._recent[0]) <= self._tolerance for t in self._recent)
        if steady and len(self._recent) > self._iterations:
            return f"The threshold has not moved for {self._iterations} iterations."
        return None


def elite_count(quantile: float, size: int) -> int:
    """Return the number of elites, ⌈ρN⌉, which is at least 1.

    A small tolerance allows for rounding: in floating point, 0.07 * 100 exceeds 7.
    """
    return max(1, math.ceil(quantile * size - 1e-9))


def log_of(name: str, function: Callable[[float], float], values: Array) -> Array:
    """Return the logarithm of a user's weighting `function` at each objective value."""
    results = np.array([number(f"{name}'s result", function(y)) for y in values.tolist()])
    if not (results >= 0).all():
        raise ValueError(f"{name} must return positive numbers, got {results.min()}.")
    return np.log(results)


def own_log_weights(function: Weights, values: Array, log_densities: Array, k: int) -> Array:
    """Return the log weights that a user's function gives, after checking them."""
    log_weights = numbers("the result of weights", function(values, log_densities, k))
    if log_weights.shape != values.shape:
        raise ValueError(
            f"weights must return a log weight for each of the {len(values)} values, got shape "
            f"{log_weights.shape} in iteration {k}."
        )
    if not np.isfinite(log_weights.max()):
        raise ValueError(
            f"The largest log weight from weights is {log_weights.max()} in iteration {k}. Return "
            "finite numbers, or -inf to leave some of the points out."
        )
    return log_weights
