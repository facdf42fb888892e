"""When the first strategy pauses for a run of the second strategy, and for how long.

CMA-ES with local searches, and differential evolution, fail on different functions. So a share for
each beats either of them, but only if the budget is large enough for both.
"""

from .base import Context
from .local.constants import LOCAL_LENGTH
from .phase import Strategy

# The first strategy keeps the first LEAST_WAIT results, or WAIT results per parameter if those are
# more. A longer wait lets CMA-ES finish a hard descent, and leaves less for the second strategy.
LEAST_WAIT = 4000
WAIT = 250
# A turn has this many results for each result that the other searches have had. A longer turn helps
# where basins lie in no order, and a shorter turn helps where they lie in one large valley.
TURN_RATIO = 2.5
# A turn that the budget cuts to less than this many waits is left out, since a short run of
# differential evolution loses to CMA-ES.
LEAST_TURN = 1.5
# After the last turn, the budget has room for this many usual local searches. The best point of a
# rugged function may need a long polish.
POLISHES = 6


class Turns:
    """Gives the second strategy ever longer turns. The last turn ends near the end of the budget.

    Attributes:
        strategy: The second strategy, or None if there is none.
        spent: How many results the turns have had.
    """

    def __init__(self, context: Context, strategy: Strategy | None) -> None:
        self.strategy = strategy
        self.spent = 0
        self._wait = self._due = max(LEAST_WAIT, WAIT * len(context.space.free))
        self._kept = POLISHES * LOCAL_LENGTH * len(context.space.continuous)

    def length(self, told: int, left: int) -> int:
        """Return the length of the turn that is due after `told` results, or else zero.

        `left` is how many results the budget has left, or zero if that is unknown.
        """
        others = told - self.spent
        length = int(TURN_RATIO * others)
        # Unless there is room for another wait and another such turn, this turn is the last.
        if 0 < left < 2 * length + others:
            length = left - self._kept
        return length if told >= self._due and length >= LEAST_TURN * self._wait else 0

    def note_end(self, told: int, length: int) -> None:
        """Count a turn. The next turn waits until the other searches' results have doubled."""
        self.spent += length
        self._due = 2 * told - self.spent
