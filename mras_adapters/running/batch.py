"""Points that are evaluated together, and their results as they come in."""

from collections.abc import Sequence

import numpy as np

from .._common import Array
from ..engine import Engine
from ..results.log import Details, Results
from .contents import Early


class Batch:
    """Results reach the engine in the batch's order, so that a run does not depend on timing.

    Points that the search did not propose have no ask `numbers`, and are never pending.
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
        self._tell(range(self._told, end))
        self._told = end
        self.hold()
        points, outcomes = self.results.points, self.results.outcomes
        later = (end + np.flatnonzero(self.done[end:])).tolist() if self.numbers else []
        return {
            self.numbers[i]: Early(points[i], outcomes[i], self.details.get(i, Details()))
            for i in later
        }

    def finish(self) -> None:
        """Tell every result that is in. The other points stay pending."""
        if self.done.all():
            self._tell(range(self._told, len(self.done)))
        else:
            self.hold()
            self._tell((self._told + np.flatnonzero(self.done[self._told :])).tolist())
        self._told = len(self.done)

    def _tell(self, positions: Sequence[int]) -> None:
        if not positions:
            return
        whole = isinstance(positions, range)
        results = self.results[slice(positions[0], positions[-1] + 1) if whole else positions]
        details = {}
        if self.details:
            details = {k: self.details[i] for k, i in enumerate(positions) if i in self.details}
        self._engine.tell(results, details)
        for position in positions if self._held and self.numbers else ():
            self._engine.release(self.numbers[position])
