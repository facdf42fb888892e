"""The problems that differential evolution suits, and its runs."""

from ....methods.base import SelfSetting
from ....problem import Problem
from ....space.dimensions import Custom
from ...phase import Handover, Strategy
from .front import FrontRun
from .single import ShrinkingRun

# The first members for a front are chosen from this many of the latest results.
_HANDED_ON = 1000


class FrontDE(Strategy):
    """Makes the one run that follows the Bayesian phase if there are several objectives."""

    @staticmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        free = [dimension for dimension, _ in problem.space.free]
        has_moves = bool(free) and not any(isinstance(dimension, Custom) for dimension in free)
        return has_moves and problem.objectives > 1 and not problem.noisy

    def next_run(self, handover: Handover) -> FrontRun:
        earlier = handover.latest_draws(_HANDED_ON)
        return FrontRun(self.context, self.method, handover.model(), earlier)


class DE(Strategy):
    """Makes independent runs for one objective, each as long as the handover allows."""

    @staticmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        """A first population needs to know where to spread, so every number must have a scale."""
        space = problem.space
        is_known = len(space.numeric) + len(space.choices) == len(space.free)
        is_spread = space.numeric.size > 0 and not space.unscaled.any()
        return is_known and is_spread and problem.objectives == 1 and not problem.noisy

    def next_run(self, handover: Handover) -> ShrinkingRun:
        assert handover.best is not None
        return ShrinkingRun(self.context, self.method, handover.left, handover.best)
