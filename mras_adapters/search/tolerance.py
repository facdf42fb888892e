"""How near to a minimum is near enough."""

from typing import NamedTuple


class Tolerance(NamedTuple):
    relative: float = 0.0
    absolute: float = 0.0

    def at(self, loss: float, unit: float) -> float:
        """A loss counts as at least `relative` units, since a minimum may be zero."""
        return self.absolute + self.relative * (abs(loss) + self.relative * unit)


NONE = Tolerance()  # as near as rounding allows
SAME_BASIN = Tolerance(1e-5)  # within which two minima count as one
