"""What one search has tried, in the form of `BayesSearchCV`'s results."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

from scipy.optimize import OptimizeResult

from ..._common import Array
from ..skopt_results import skopt_result
from .values import is_number, is_range, is_skopt


class Trail:
    """The points that one search has tried, and their losses.

    A point lists the parameters' values in the sorted order of their names. A parameter that
    belongs only to another dict of the search space is None.
    """

    def __init__(self, given: Sequence[Mapping[str, Any]]) -> None:
        self._names = sorted({name for space in given for name in space})
        only = given[0] if len(given) == 1 else {}
        self._declared = {name: v for name, v in only.items() if is_skopt(v) or is_range(v)}
        self._xs: list[list[Any]] = []
        self._ys: list[float] = []

    def add(self, candidates: list[dict[str, Any]], losses: Array) -> None:
        self._xs += [[params.get(name) for name in self._names] for params in candidates]
        self._ys += losses.tolist()

    def result(self) -> OptimizeResult:
        return skopt_result(self._space(), self._xs, self._ys)

    def _space(self) -> Any:
        """Return a scikit-optimize `Space` that covers the points tried.

        Return None if scikit-optimize is not installed, or if a `Space` cannot hold the values.
        """
        try:
            from skopt import space
        except ImportError:
            return None
        dimensions = []
        for name, column in zip(self._names, zip(*self._xs, strict=True), strict=True):
            given: Any = self._declared.get(name)
            if is_skopt(given):
                dimension = copy.copy(given)
            elif given is not None and given[0] < given[1]:
                dimension = space.check_dimension(tuple(given))
            elif all(map(is_number, column)) and min(column) < max(column):
                whole = all(isinstance(value, Integral) for value in column)
                dimension = (space.Integer if whole else space.Real)(min(column), max(column))
            elif all(isinstance(value, Hashable) for value in column):
                dimension = space.Categorical(list(dict.fromkeys(column)))
            else:
                return None
            dimension.name = dimension.name or name
            dimensions.append(dimension)
        return space.Space(dimensions)
