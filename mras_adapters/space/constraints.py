"""The constraints that are known without an evaluation: linear ones, and functions."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.checks import numbers
from .dimensions import Dimension, Real
from .linear import Linear
from .polytope.polytope import Empty, Polytope
from .polytope.system import Ranges


class HostConstraints(NamedTuple):
    """The constraints of a host, which checks them on arrays. They are never stored.

    Attributes:
        values: Returns each point's constraint values, each at most zero if its constraint holds.
        linear: Further constraints, which can be sampled directly.
        slack: By how much a linear constraint may be broken and still count as met.
        project: Returns a feasible point near a given point, for sets too thin to hit by chance.
        is_vectorized: Whether `values` costs about as much for many points as for a single point.
    """

    values: Callable[[Array], Sequence[Array]] | None = None
    linear: Sequence[Linear] = ()
    slack: float = 0.0
    project: Callable[[Array], Array] | None = None
    is_vectorized: bool = False


def checked_constraints(given: Any) -> list[Any]:
    """Return the argument `constraints` as a list of `Linear` objects and functions."""
    if given is None:
        return []
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    listed = list(given) if is_list else [given]
    for place, item in enumerate(listed):
        if not (isinstance(item, Linear) or callable(item)):
            raise TypeError(
                f"constraints[{place}] must be a Linear or a function of the parameters, "
                f"got {item!r:.80}."
            )
    return listed


def function_values(constraints: Sequence[Any], params: Callable[[], dict[str, Any]]) -> Array:
    """Return the values of those constraints that are functions. `params` makes their argument."""
    values = [np.empty(0)]
    for place, function in enumerate(constraints):
        if not isinstance(function, Linear):
            values.append(_as_values(f"The value of constraints[{place}]", function(params())))
    return np.concatenate(values)


def _as_values(name: str, answer: Any) -> Array:
    """Return a function's answer as numbers. True means allowed, and so becomes -1."""
    if isinstance(answer, list | tuple):
        return np.concatenate([np.empty(0), *(_as_values(name, part) for part in answer)])
    values = numbers(name, answer).ravel()
    return 1 - 2 * values if np.asarray(answer).dtype == bool else values


def polytope_of(
    constraints: Sequence[Any], layout: Sequence[tuple[str, Dimension, slice]], ranges: Ranges
) -> Polytope | None:
    """Return the polytope of the `Linear` objects among the constraints, or None if there are none.

    Raises:
        ValueError: A constraint does not suit the space, or no point meets all the constraints.
    """
    places = _places_of_rows(constraints)
    if not places:
        return None
    parameters = {name: (dimension, cells) for name, dimension, cells in layout}
    weights = np.zeros((len(places), len(ranges.low)))
    for row, place in zip(weights, places, strict=True):
        for name, weight in constraints[place].weights.items():
            cells, own = _weighed_cells(f"constraints[{place}]", name, weight, parameters)
            row[cells] = own
    low, high = np.transpose([constraints[place].limits for place in places])
    try:
        with np.errstate(all="ignore"):
            return Polytope(weights, low, high, ranges)
    except Empty as empty:
        raise ValueError(
            f"No point within the ranges of the space meets {named(constraints, empty.rows)}. "
            "Loosen a limit, or widen a range."
        ) from None


def _places_of_rows(constraints: Sequence[Any]) -> list[int]:
    """Return the position among the constraints of each row of their polytope."""
    places = [place for place, item in enumerate(constraints) if isinstance(item, Linear)]
    return [place for place in places if constraints[place].limits != (-math.inf, math.inf)]


def named(constraints: Sequence[Any], rows: Sequence[int]) -> str:
    """Return a text that names the constraints behind these rows of their polytope."""
    places = np.take(_places_of_rows(constraints), rows).tolist()
    return " and ".join(f"constraints[{place}] = {constraints[place]!r:.200}" for place in places)


def _weighed_cells(
    argument: str, name: str, weight: Any, parameters: Mapping[str, tuple[Dimension, slice]]
) -> tuple[slice, Array]:
    """Return the columns of the parameter `name`, and the weight of each column."""
    if name not in parameters:
        raise ValueError(f"{argument} names {name!r}, which the space does not have.")
    dimension, cells = parameters[name]
    if not isinstance(dimension, Real):
        raise ValueError(
            f"{argument} weighs {name!r}, which is no Real or Integer. Use a function instead."
        )
    try:
        return cells, np.broadcast_to(weight, dimension.shape or 1).ravel()
    except ValueError:
        raise ValueError(
            f"{argument} has weights of shape {np.shape(weight)} for {name!r}, whose size is "
            f"{dimension.size or 1}. Give one weight, or one for each entry."
        ) from None
