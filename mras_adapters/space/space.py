"""A space: named dimensions, with the constraints that are known without an evaluation."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._common import Array
from .constraints import HostConstraints, checked_constraints, polytope_of
from .coordinates import Coordinates
from .dimensions import Dimension
from .polytope.polytope import Polytope
from .region import Region

# A space with at most this many points is listed in full to count its distinct, feasible points.
_COUNTABLE = 20_000


class Space(Coordinates):
    """Dimensions and their coordinates, with the known constraints.

    Attributes:
        constraints: The `Linear` objects and the functions that the user has declared.
        polytope: The set that the linear constraints allow, or None if there are none.
        region: The known constraints, both the user's and the `host`'s, or None if there are none.
    """

    def __init__(
        self,
        dimensions: Mapping[str, Dimension],
        constraints: Any = None,
        host: HostConstraints | None = None,
    ) -> None:
        super().__init__(dimensions)
        self.constraints = checked_constraints(constraints)
        self.polytope: Polytope | None = None
        self.region: Region | None = None
        if self.constraints or host is not None:
            self._constrain(host or HostConstraints())

    def _constrain(self, host: HostConstraints) -> None:
        polytope = polytope_of([*self.constraints, *host.linear], self.layout, self._ranges())
        self.polytope = polytope
        self.region = Region(self, self.constraints, polytope, host)

    @cached_property
    def distinct(self) -> float:
        """The number of different points that meet the linear constraints, or else `size`."""
        if not (self.conditions or self.region) or self.size > _COUNTABLE:
            return self.size
        points = self.conditions.masked(self.every_point())
        if self.region is not None:
            points = points[self.region.is_in_polytope(points)]
        return len(np.unique(np.nan_to_num(points, nan=np.inf), axis=0))

    def pulled(self, points: Array, fixed: Array | None = None) -> Array:
        """Return the points with the values of `fixed` that are not NaN, near the polytope.

        Nearly all of the points then meet the linear constraints.
        """
        if fixed is not None:
            points = np.where(np.isnan(fixed), points, fixed)
        return points if self.region is None else self.region.pulled(points, fixed)

    def repaired(self, points: Array, fixed: Array | None = None) -> Array:
        """Return the points moved inside the linear constraints, wherever that can be done."""
        return points if self.region is None else self.region.repaired(points, fixed)
