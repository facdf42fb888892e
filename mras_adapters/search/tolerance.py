"""The tolerance within which a loss counts as having reached a minimum."""

import math
from typing import NamedTuple


class Tolerance(NamedTuple):
    """How near to a minimum the caller wants to come, and a `target` loss that is low enough."""

    relative: float = 0.0
    absolute: float = 0.0
    target: float = -math.inf

    def at(self, loss: float, unit: float) -> float:
        """Return the tolerance around `loss`. `unit` is the scale of the losses, `Log.unit`.

        A minimum may be zero, where a relative tolerance would vanish. So `relative * unit` is
        added to the size of the loss.
        """
        return self.absolute + self.relative * (abs(loss) + self.relative * unit)


# Without a tolerance, a search comes as near to a minimum as rounding allows.
NONE = Tolerance()
# Two minima count as the same minimum if their losses agree within this tolerance.
SAME_BASIN = Tolerance(1e-5)
