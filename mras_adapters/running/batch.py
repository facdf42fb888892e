"""Points that are evaluated together, and their results as they come in."""

from collections.abc import Sequence

import numpy as np

from .._common import Array
from ..checkpoints.contents import Early
from ..engine import Engine
from ..results.log import Details, Results


class Batch:
    """Results reach the engine in the batch's order, so that a run does not depend on timing.

    A single point that the search did not propose needs no ask `numbers`, and is never pending.
    """

    def __init__(
        self, engine: Engine, points: Array, densities: Array, numbers: Sequence[int] = ()
    ) -> None:
        self._engine, self.numbers, self._asked_points = engine, numbers, points
        unknown = np.full((len(points), len(engine.signs)), np.nan)
        self.results = Results.of(points, unknown, log_densities=densities)
        self.details: dict[int, Details] = {}
        self.done = np.zeros(len(points), dtype=bool)
        self.running = 0  # evaluations handed to the workers, and not yet back
        self._told = 0
        self._held = len(numbers) > 0 and numbers[0] in engine.pending

    @classmethod
    def of_pending(cls, engine: Engine, numbers: Sequence[int]) -> "Batch":
        held = [engine.pending[number] for number in numbers]
        points, densities = [p.point for p in held], [p.log_density for p in held]
        return cls(engine, np.array(points), np.array(densities), numbers)

    def restore(self, number: int, result: Results) -> None:
        """Put in the result that an ask had when an earlier run was cut off."""
        position = self.numbers.index(number)
        self.results.outcomes[position] = result.outcomes[0]
        self.details[position] = result.details_of(0)
        self.done[position] = True

    def set_point(self, position: int, point: Array) -> None:
        """For a result that left some parameters unused."""
        if self.results.points is self._asked_points:
            self.results.points = self._asked_points.copy()
        self.results.points[position] = point

    def hold(self) -> None:
        """Make the points that are not told pending. A batch that runs through never needs it."""
        if not self._held:
            self._held, densities = True, self.results.log_densities
            for i in range(self._told, len(self.numbers)):
                self._engine.hold(self.numbers[i], self._asked_points[i], densities[i])

    def tell_in_order(self) -> dict[int, Early]:
        """Tell the results before the first gap. Gives, by ask number, those after it."""
        gaps = np.flatnonzero(~self.done)
        end = int(gaps[0]) if gaps.size else len(self.done)
        self._tell(self._told, end)
        self._told = end
        self.hold()
        points, outcomes = self.results.points, self.results.outcomes
        later = (end + np.flatnonzero(self.done[end:])).tolist()
        return {
            self.numbers[i]: Early(points[i], outcomes[i], self.details.get(i, Details()))
            for i in later
        }

    def finish(self) -> None:
        """Tell every result that is in. The other points stay pending."""
        if self.done.all():
            self._tell(self._told, len(self.done))
        else:
            for number, (point, outcome, details) in self.tell_in_order().items():
                self._engine.tell_early(number, Results(point[None], outcome[None]), details)
                self._engine.release(number)
        self._told = len(self.done)

    def _tell(self, start: int, stop: int) -> None:
        if start == stop:
            return
        positions = range(start, stop) if self.details else ()
        details = {i - start: self.details[i] for i in positions if i in self.details}
        self._engine.tell(self.results[start:stop], details)
        for number in self.numbers[start:stop] if self._held else ():
            self._engine.release(number)
