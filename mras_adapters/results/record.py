"""The record of one evaluation, and the table that holds many records as arrays.

To keep another fact about every evaluation, add a field to `Record`. The table, the log, pending
asks and checkpoints then carry that field, and a file that lacks the field gives its default.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .curves import Curve

FINISHED = np.inf  # This is the progress of an evaluation that was not cut short.
NOT_DRAWN = np.inf  # This log density marks a start, from which a published form must not learn.


class Record(NamedTuple):
    """One evaluation. An ask makes the record with losses of NaN, and a tell completes it.

    Attributes:
        point: The parameters' values, with NaN for a parameter that was not used.
        losses: A loss for each objective. A loss that is not finite marks a failure.
        violation: The sum of the constraints above zero. At a feasible point it is the value of
            the tightest constraint, or zero.
        progress: How many reports an evaluation made before it was cut short, or `FINISHED`.
        log_density: The log density of the distribution that drew the point, or NaN if unknown.
        number: The number of the ask, or NaN if the point was not asked or its ask is unknown.
        later_asks: How many asks were made after this one and before its result was told. The
            search tells from this which evaluations ran at the same time.
        cost: What the evaluation took, which is positive and finite, or NaN if unknown.
        seed: The seed that the search chose for the evaluation, or NaN if it chose none.
        refused: 1 if the point broke a known constraint and so was not evaluated, or else 0.
        series, serial: The identity of an `Optimizer`'s experiment, or NaN. It never changes, and
            no other experiment has it. `optimizer/candidates.py` says how it is made.
        revision: How often the result has been corrected.
        curve: The losses that the evaluation reported on its way.
        constraints: The value of each constraint that came with the result. A value is at most
            zero where its constraint holds.
        known: The value of each constraint that is known without an evaluation.
        retired: The values, by name, that the present space cannot hold, such as a retired choice.
    """

    point: Array
    losses: Array
    violation: float = 0.0
    progress: float = FINISHED
    log_density: float = math.nan
    number: float = math.nan
    cost: float = math.nan
    later_asks: float = 0.0
    seed: float = math.nan
    refused: float = 0.0
    series: float = math.nan
    serial: float = math.nan
    revision: float = 0.0
    curve: Curve | None = None
    constraints: Array | None = None
    known: Array | None = None
    retired: dict[str, Any] | None = None

    @property
    def identity(self) -> tuple[float, float]:
        return self.series, self.serial

    @property
    def all_constraints(self) -> Array:
        """The values of the known constraints, and then those of the told ones."""
        parts = [part for part in (self.known, self.constraints) if part is not None]
        return np.concatenate([np.empty(0), *parts])


# A field whose default is a number is a column of numbers. A field whose default is None is a
# detail, which only some records have, and in any length.
COLUMNS = tuple(name for name, default in Record._field_defaults.items() if default is not None)
DETAILS = tuple(name for name, default in Record._field_defaults.items() if default is None)
_PLACES = {name: place for place, name in enumerate(COLUMNS)}
_DEFAULTS = np.array([Record._field_defaults[name] for name in COLUMNS])


class Results:
    """Many records, with a row for each record.

    Attributes:
        points: The records' points.
        outcomes: The `COLUMNS`, and then a loss for each objective.
        details: An array of objects for each detail that some record may have, by its name.
    """

    def __init__(
        self, points: Array, outcomes: Array, details: Mapping[str, Array] | None = None
    ) -> None:
        self.points = points
        self.outcomes = outcomes
        self.details = dict(details) if details else {}

    @classmethod
    def of(cls, points: Array, losses: Array, **columns: Any) -> "Results":
        """Return results with these losses and `COLUMNS`. Other columns take their defaults."""
        outcomes = np.empty((len(points), len(COLUMNS) + losses.shape[1]))
        outcomes[:, : len(COLUMNS)] = _DEFAULTS
        outcomes[:, len(COLUMNS) :] = losses
        for name, values in columns.items():
            outcomes[:, _PLACES[name]] = values
        return cls(points, outcomes)

    @classmethod
    def of_records(cls, records: Sequence[Record]) -> "Results":
        """Return the table of one or more records."""
        points = np.array([record.point for record in records], dtype=float)
        results = cls(points, np.empty((len(records), len(COLUMNS) + len(records[0].losses))))
        for place, record in enumerate(records):
            results.set_outcome(place, record)
        return results

    @classmethod
    def concatenated(cls, parts: Sequence["Results"]) -> "Results":
        points = np.concatenate([part.points for part in parts])
        outcomes = np.concatenate([part.outcomes for part in parts])
        names = {name for part in parts for name in part.details}
        details = {name: np.concatenate([part.detail(name) for part in parts]) for name in names}
        return cls(points, outcomes, details)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> "Results":
        results = Results(self.points[index], self.outcomes[index])
        for name, values in self.details.items():
            results.details[name] = values[index]
        return results

    def record(self, place: int) -> Record:
        outcome = self.outcomes[place]
        fields = dict(zip(COLUMNS, outcome.tolist(), strict=False))
        for name, values in self.details.items():
            fields[name] = values[place]
        return Record(self.points[place], outcome[len(COLUMNS) :].copy(), **fields)

    def records(self) -> list[Record]:
        return [self.record(place) for place in range(len(self))]

    def set_outcome(self, place: int, record: Record) -> None:
        """Overwrite one row with everything that a record holds except its point."""
        self.outcomes[place] = [*(getattr(record, name) for name in COLUMNS), *record.losses]
        for name in DETAILS:
            value = getattr(record, name)
            if value is not None or name in self.details:
                self.set_detail(name, place, value)

    def set_detail(self, name: str, place: int, value: Any) -> None:
        self.details[name] = self.detail(name)
        self.details[name][place] = value

    def set_details(self, name: str, arrays: Sequence[Array]) -> None:
        """Give every record its array as this detail. An empty array is kept as None."""
        kept = (array if array.size else None for array in arrays)
        self.details[name] = np.fromiter(kept, object, len(self))

    def column(self, name: str) -> Array:
        """Return a view of one of the `COLUMNS`."""
        return self.outcomes[:, _PLACES[name]]

    def detail(self, name: str) -> Array:
        """Return one of the `DETAILS` for every record, with None where a record lacks it."""
        return self.details[name] if name in self.details else np.full(len(self), None)

    @property
    def losses(self) -> Array:
        return self.outcomes[:, len(COLUMNS) :]

    @property
    def violations(self) -> Array:
        return self.column("violation")

    @property
    def progress(self) -> Array:
        return self.column("progress")

    @property
    def are_refused(self) -> Array:
        return self.column("refused") > 0

    @property
    def log_densities(self) -> Array:
        return self.column("log_density")

    def identities(self) -> list[tuple[float, float]]:
        return list(
            zip(self.column("series").tolist(), self.column("serial").tolist(), strict=True)
        )

    def joined(self, other: "Results") -> "Results":
        return Results.concatenated([self, other])

    def of_objective(self, objective: int | None) -> "Results":
        """Return the results with only that objective's loss, or with every loss for None.

        A failure in any objective stays a failure. Costs are dropped, since a search for several
        objectives does not weigh them.
        """
        if objective is None:
            return self
        kept = [*range(len(COLUMNS)), len(COLUMNS) + objective]
        results = Results(self.points, self.outcomes[:, kept], self.details)
        results.losses[~np.isfinite(self.losses).all(axis=1)] = np.nan
        results.column("cost")[:] = np.nan
        return results

    def copy(self) -> "Results":
        details = {name: values.copy() for name, values in self.details.items()}
        return Results(self.points.copy(), self.outcomes.copy(), details)
