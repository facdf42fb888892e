"""Points that are evaluated together, and their results as they come in."""

import math
from collections.abc import Sequence

import numpy as np

from ..engine import Engine
from ..results.record import Record, Results


class Batch:
    """Passes results to the engine in the batch's order, so that a run does not depend on timing.

    Args:
        asks: The records of the asks, whose losses are still NaN. A single point that the search
            did not propose has no ask number, and is never pending.

    Attributes:
        numbers: The ask numbers of the points.
        results: The records, which the job completes as the evaluations come back.
        done: Whether each point has its result. A refused point needs no evaluation.
        running: How many evaluations have been handed to the workers and have not come back.
    """

    def __init__(self, engine: Engine, asks: Results) -> None:
        self._engine = engine
        self._asks = asks
        numbers = asks.column("number")
        self.numbers: list[int] = [] if math.isnan(numbers[0]) else numbers.astype(int).tolist()
        details = {name: values.copy() for name, values in asks.details.items()}
        self.results = Results(asks.points, asks.outcomes.copy(), details)
        self.done = asks.are_refused
        self.running = 0
        self._told = 0
        self._held = bool(self.numbers) and self.numbers[0] in engine.pending

    @classmethod
    def of_pending(cls, engine: Engine, numbers: Sequence[int]) -> "Batch":
        return cls(engine, Results.of_records([engine.pending[number] for number in numbers]))

    @classmethod
    def of_record(cls, engine: Engine, ask: Record) -> "Batch":
        return cls(engine, Results.of_records([ask]))

    def put(self, place: int, record: Record) -> None:
        """Store the record of an evaluation, whose point may lack the parameters left unused."""
        self.results.set_outcome(place, record)
        if np.isnan(record.point).any():
            if self.results.points is self._asks.points:
                self.results.points = self._asks.points.copy()
            self.results.points[place] = record.point

    def restore(self, record: Record) -> None:
        """Store the result that an ask already had when an earlier run was cut off."""
        place = self.numbers.index(int(record.number))
        self.put(place, record)
        self.done[place] = True

    def hold(self) -> None:
        """Make the untold points pending. A batch that is told all at once never needs this."""
        if not self._held:
            self._held = True
            for place in range(self._told, len(self.numbers)):
                self._engine.pending.hold(self._asks.record(place))

    def tell_in_order(self) -> list[Record]:
        """Tell the results before the first gap, and return the results after that gap."""
        gaps = np.flatnonzero(~self.done)
        end = int(gaps[0]) if gaps.size else len(self.done)
        self._tell(self._told, end)
        self._told = end
        self.hold()
        return self.results[end + np.flatnonzero(self.done[end:])].records()

    def finish(self) -> None:
        """Tell every result that has come in. The other points stay pending."""
        if self.done.all():
            self._tell(self._told, len(self.done))
        else:
            for record in self.tell_in_order():
                self._engine.tell(record, is_early=True)
                self._engine.pending.release(int(record.number))
        self._told = len(self.done)

    def _tell(self, start: int, stop: int) -> None:
        if start == stop:
            return
        self._engine.tell(self.results[start:stop])
        for number in self.numbers[start:stop] if self._held else ():
            self._engine.pending.release(number)
