"""Which experiments of a file or of another optimizer an engine has never had."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .._common import Array
from ..engine import Engine
from ..results.log import Log
from ..results.record import Record, Results


def _contents(points: Array, losses: Array) -> Iterator[bytes]:
    rows = np.hstack([points, losses])
    return map(np.ndarray.tobytes, np.where(np.isnan(rows), np.nan, rows))


def _versions(results: Results) -> Iterator[bytes]:
    """Return a key for each result that is the same in any space, until the result is corrected."""
    names = "series", "serial", "revision"
    return _contents(np.column_stack([results.column(name) for name in names]), results.losses)


def lacked(results: Results, own: Results) -> list[int]:
    """Return the positions of the evaluations among `results` that `own` does not have.

    A result is had under its identity. It is also had as a result of another optimizer with the
    same point and losses, since a script that is started again tells its results again.
    """
    versions = set(_versions(own[~np.isnan(own.column("serial"))]))
    is_left = np.array([version not in versions for version in _versions(results)], dtype=bool)
    shared = set(results.identities())
    others = own[np.array([identity not in shared for identity in own.identities()], dtype=bool)]
    spare = Counter(_contents(others.points, others.losses))
    places = np.flatnonzero(is_left & ~results.are_refused)
    found = []
    keys = _contents(results.points[places], results.losses[places])
    for place, key in zip(places.tolist(), keys, strict=True):
        spare[key] -= 1
        if spare[key] < 0:
            found.append(place)
    return found


def ever_had(log: Log) -> Results:
    """Return a log's results, followed by the results that corrections have replaced."""
    results = log.all()
    return results.joined(Results.of_records(log.superseded)) if log.superseded else results


def lacked_asks(asks: Sequence[Record], engine: Engine) -> list[Record]:
    """Return the asks with an identity that the engine has neither pending, abandoned nor told."""
    asks = [ask for ask in asks if not math.isnan(ask.serial)]
    if not asks:
        return []
    held = [*engine.pending.values(), *engine.pending.abandoned.values()]
    told = engine.log.all()
    known = {*told.identities(), *(ask.identity for ask in held)}
    # A seeded script that is started again makes the same asks under other identities.
    numbers = [*told.column("number").tolist(), *(ask.number for ask in held)]
    points = [*told.points, *(ask.point for ask in held)]
    twins = {(number, point.tobytes()) for number, point in zip(numbers, points, strict=True)}
    return [
        a for a in asks if a.identity not in known and (a.number, a.point.tobytes()) not in twins
    ]
