"""The problems that differential evolution suits, and its runs."""

from ....methods.base import SelfSetting
from ....problem import Problem
from ...phase import Handover, Strategy
from .single import ShrinkingRun


class DE(Strategy):
    """Makes independent runs, each as long as the handover allows."""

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
