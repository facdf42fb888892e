"""One parameter's values, as `RandomizedSearchCV` and `BayesSearchCV` take them."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Integral
from numbers import Real as Number
from typing import Any

import numpy as np

from ...space.dimensions import Categorical, Dimension, Integer, Real
from ..skopt_dimensions import from_skopt

# A function that turns a value of the searched dimension into the estimator's parameter value.
Decoder = Callable[[Any], Any]

# The probability that is left out at each end of a distribution, where quantiles may be infinite.
_TAIL = 1e-6
# The number of draws that stand in for a distribution without usable quantiles: for a distribution
# of numbers, and for one of other objects.
_NUMBERS, _OBJECTS = 2048, 64


def is_skopt(given: Any) -> bool:
    return any(kind.__module__.startswith("skopt.") for kind in type(given).__mro__)


def is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def is_pair(given: Any) -> bool:
    """Return whether `given` is a pair of numbers in order, which is ambiguous.

    `BayesSearchCV` takes such a pair for a range, and `RandomizedSearchCV` for two choices.
    """
    return isinstance(given, tuple | list) and len(given) == 2 and _are_ends(given)


def is_range(given: Any) -> bool:
    """Return whether `given` is a (low, high) tuple, or a range with a prior such as "uniform"."""
    if not isinstance(given, tuple | list) or not 2 <= len(given) <= 4 or not _are_ends(given):
        return False
    if len(given) == 2:
        return isinstance(given, tuple)
    return isinstance(given[2], str) and given[2].endswith("uniform")


def _are_ends(given: Any) -> bool:
    return is_number(given[0]) and is_number(given[1]) and given[0] <= given[1]


def _same(value: Any) -> Any:
    return value


def translate(name: str, given: Any, seed: int) -> tuple[Dimension, Decoder]:
    """Return the dimension to search, and the function that turns its values into parameters."""
    try:
        return _translate(given, seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"search_spaces[{name!r}] is no usable range, distribution or list: {error}"
        ) from None


def _translate(given: Any, seed: int) -> tuple[Dimension, Decoder]:
    if isinstance(given, Dimension):
        return given, _same
    if is_skopt(given):
        return from_skopt(given), _same
    if is_range(given):
        kind = Integer if all(isinstance(end, Integral) for end in given[:2]) else Real
        return kind(*given[:2], log="log-uniform" in given[2:]), _same
    if hasattr(given, "rvs") or hasattr(given, "ppf"):
        return _distribution(given, np.random.RandomState(seed % 2**32))
    if isinstance(given, range) and given:
        return Integer(0, len(given) - 1), given.__getitem__
    choices = Categorical(list(given) if getattr(given, "ndim", 1) > 1 else given).choices
    return Categorical(choices, ordered=_are_ordered(choices)), _same


def _are_ordered(choices: Sequence[Any]) -> bool:
    """Return whether the choices are rising or falling numbers, whose neighbours behave alike.

    None stands for no limit, so it may come at the large end, or last as in `[8, 4, 2, None]`.
    """
    if not all(choice is None or is_number(choice) for choice in choices):
        return False
    sizes = [math.inf if choice is None else choice for choice in choices]
    return (
        all(a < b for a, b in pairwise(sizes))
        or all(a > b for a, b in pairwise(sizes))
        or (choices[-1] is None and len(choices) > 2 and _are_ordered(choices[:-1]))
    )


def _distribution(given: Any, rng: np.random.RandomState) -> tuple[Dimension, Decoder]:
    """Return the dimension and the decoder for a distribution, which is searched by quantile.

    The quantiles of a discrete distribution can take very long to compute, so sorted random draws
    stand in for them.
    """
    family, drawable = getattr(given, "dist", given), hasattr(given, "rvs")
    if not drawable or is_number(given.rvs(random_state=rng)):
        if getattr(family, "name", None) == "randint":
            return Integer(*given.support()), _same
        if hasattr(given, "ppf") and not (drawable and hasattr(family, "pmf")):
            return Real(_TAIL, 1 - _TAIL), lambda share: float(given.ppf(share))
        draws = [given.rvs(random_state=rng) for _ in range(_NUMBERS)]
        if all(map(is_number, draws)):
            return Integer(0, _NUMBERS - 1), sorted(draws).__getitem__
    return Categorical([given.rvs(random_state=rng) for _ in range(_OBJECTS)]), _same
