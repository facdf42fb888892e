"""The local searches with which `mras_minimize` ends: the termination check, and the polish."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine import Engine
from ...search.local.phase import LocalPhase
from ...search.local.sqp import local_search
from .termination import check_minimum


@dataclass
class Start:
    """All that one follows from, as plain data. A checkpoint keeps it, so that it can resume."""

    is_polish: bool
    position: int  # in the log, of its first result
    point: list[float]
    loss: float
    accuracy: float
    can_go_on: bool = False  # whether the search does, if the check fails

    @classmethod
    def at_best(cls, engine: Engine, is_polish: bool) -> "Start":
        best = engine.best()
        assert best is not None
        loss = float(best.losses[0, 0])
        return cls(is_polish, engine.log.count, best.points[0].tolist(), loss, engine.accuracy)


class Ending:
    def __init__(self, engine: Engine, start: Start) -> None:
        self.start = start
        self._engine = engine
        setting = engine.setting
        point = np.array(start.point)
        if start.is_polish:
            self.phase = LocalPhase(
                setting, partial(local_search, setting, point, engine.space.continuous)
            )
        else:
            solver = partial(check_minimum, setting, point, start.loss, start.accuracy)
            self.phase = LocalPhase(setting, solver)
        self._read = start.position
        self.catch_up()

    def catch_up(self) -> None:
        """With the results that the engine has been told in their turn."""
        engine = self._engine
        while count := min(self.phase.horizon(), engine.told_in_turn - self._read):
            results = engine.log.detailed(self._read, self._read + count)
            self._read += count
            awaited = self.phase.awaits(results.points)
            if awaited.any():
                self.phase.observe(results[awaited])
