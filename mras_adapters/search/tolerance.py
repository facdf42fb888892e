"""The tolerance within which a loss counts as having reached a minimum."""

import math
from typing import NamedTuple

from ..results.ranking import CLEAR_SHARE


class Tolerance(NamedTuple):
    """How near to a minimum the caller wants to come, and a `target` loss that is low enough."""

    relative: float = 0.0
    absolute: float = 0.0
    target: float = -math.inf

    @property
    def is_given(self) -> bool:
        """Whether the caller wants the search to stop at a minimum."""
        return bool(self.relative or self.absolute)

    def at(self, loss: float, unit: float) -> float:
        """Return the tolerance around `loss`. `unit` is the scale of the losses, `Log.unit`.

        A minimum may be zero, where a relative tolerance would vanish. So `relative * unit` is
        added to the size of the loss.
        """
        return self.absolute + self.relative * (abs(loss) + self.relative * unit)

    def margin(self, loss: float, unit: float) -> float:
        """Return the gain below `loss` that is too small to refute a minimum."""
        return max(self.at(loss, unit), CLEAR_SHARE * (unit + abs(loss)))


# Without a tolerance, a search comes as near to a minimum as rounding allows.
NONE = Tolerance()
# Two minima count as the same minimum if their losses agree within this tolerance.
SAME_BASIN = Tolerance(1e-5)
