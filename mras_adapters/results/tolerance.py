"""When two losses count as equal, and when a loss counts as having reached a minimum."""

import math
from typing import NamedTuple

from . import ranking
from .record import Results

# Two losses clearly differ if the gap exceeds this share of their size. Two runs that converge to
# the same optimum are expected to differ by less.
CLEAR_SHARE = 1e-8


class Tolerance(NamedTuple):
    """How near to a minimum the caller wants to come, and a `target` loss that is low enough."""

    relative: float = 0.0
    absolute: float = 0.0
    target: float = -math.inf

    @property
    def is_given(self) -> bool:
        """Whether the caller wants the search to stop at a minimum."""
        return bool(self.relative or self.absolute)

    def at(self, loss: float, loss_scale: float) -> float:
        """Return absolute + relative × (|loss| + relative × loss_scale).

        The last term keeps a relative tolerance from vanishing at a minimum of zero.
        """
        return self.absolute + self.relative * (abs(loss) + self.relative * loss_scale)

    def margin(self, loss: float, loss_scale: float) -> float:
        """Return the gain below `loss` that is too small to refute a minimum."""
        return max(self.at(loss, loss_scale), CLEAR_SHARE * (loss_scale + abs(loss)))


# Without a tolerance, a search comes as near to a minimum as rounding allows.
NONE = Tolerance()
# Two minima count as the same minimum if their losses agree within this tolerance.
SAME_BASIN = Tolerance(1e-5)


def clearly_below(new: float, old: float, loss_scale: float) -> bool:
    """Return whether `new` is below `old` by more than two runs into one optimum would differ.

    `loss_scale` is the scale of the losses, which sets the margin when they are near zero.
    """
    return bool(new < old - CLEAR_SHARE * (loss_scale + abs(new)))


def clearly_beats(result: Results, other: Results, loss_scale: float) -> bool:
    """Return whether `result` beats `other` by a clear margin, or by being in a better tier."""
    if not ranking.beats(result, other):
        return False
    new, old = ranking.scores(result.joined(other))
    return clearly_below(new, old, loss_scale) or ranking.tiers(result)[0] < ranking.tiers(other)[0]
