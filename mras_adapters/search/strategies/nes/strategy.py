"""The strategy under noise, whose one run takes the rest of the budget."""

from ....methods.base import SelfSetting
from ....problem import Problem
from ...phase import Handover, Strategy
from .run import NESRun


class NES(Strategy):
    @staticmethod
    def accepts(problem: Problem, method: SelfSetting) -> bool:
        return bool(problem.noisy)

    def next_run(self, handover: Handover) -> NESRun:
        return NESRun(self.context, self.method, handover.model(), handover.left or None)
