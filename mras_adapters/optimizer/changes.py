"""Changes to what an optimizer has been told: corrections, a new space, and a resumed file."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import Array
from ..checkpoints.comparison import ever_had, lacked
from ..engine import Engine
from ..results import ranking
from ..results.advice import Advice
from ..results.points import params_of
from ..results.record import Record, Results
from ..search.base import Context
from ..space.dimensions import equal
from ..space.space import Space
from .candidates import Candidates


def correct(engine: Engine, position: int, new: Record) -> None:
    """Put a new version of a result at this position in the log, and keep the old version."""
    old = engine.log.between(position, position + 1).record(0)
    results = engine.log.all().copy()
    results.points[position - engine.log.forgotten] = new.point
    results.set_outcome(position - engine.log.forgotten, new._replace(revision=old.revision + 1))
    engine.rebuild(results=results)
    engine.log.superseded.append(old)


def moved_to(space: Space, record: Record, params: Mapping[str, Any]) -> Record:
    """Return the record with these parameters, which `space` need not be able to hold."""
    point = space.conditions.masked(space.nearest_point(params)[None])[0]
    for _, _, cells in space.layout:
        if np.isnan(point[cells]).any():
            point[cells] = np.nan
    held = space.to_params(point)
    retired = {
        name: v for name, v in params.items() if name not in held or not equal(held[name], v)
    }
    known = None
    if space.region is not None:
        try:
            known = space.region.values(point[None])[0]
        except KeyError as error:
            raise ValueError(
                f"A function in constraints needs {error}, which an earlier experiment lacks. Read "
                "that parameter with params.get(name, default)."
            ) from error
    return record._replace(
        point=point,
        retired=retired or None,
        known=known if known is not None and known.size else None,
        violation=ranking.joint_violation(known, record.constraints),
        log_density=math.nan,
    )


def change_space(engine: Engine, candidates: Candidates, space: Space) -> None:
    """Move every experiment into a new space. If anything raises, nothing has changed.

    The points that the old constraints refused are dropped, since they were never evaluated.
    """
    old = engine.space

    def convert(record: Record) -> Record:
        return moved_to(space, record, params_of(old, record))

    def converted(points: Array) -> Array:
        return np.array([space.nearest_point(old.to_params(point)) for point in points])

    advice = engine.problem.advice
    advice = None if advice is None else Advice(*map(converted, advice))
    problem = replace(engine.problem, space=space, advice=advice)
    results = Context.of(problem, engine.method, engine.seed).no_results()
    if records := list(map(convert, engine.log.evaluations().records())):
        results = Results.of_records(records)
    settled = {number: convert(ask) for number, ask in candidates.settled.items()}
    early = sum(not record.refused for record in engine.log.early_records())
    engine.rebuild(problem, results, early=early, convert=convert)
    candidates.settled = settled


def merge(saved: Engine, ours: Engine) -> None:
    """Give a saved engine our corrections, and then our results that it has never had."""
    current = dict(zip(ours.log.all().identities(), ours.log.all().records(), strict=True))
    for wrong in ours.log.superseded:
        stored = saved.log.all()
        others = lacked(stored, Results.of_records([wrong]))
        for position in np.setdiff1d(np.flatnonzero(~stored.are_refused), others).tolist():
            kept = stored.record(position)
            right = current[wrong.identity]
            correct(saved, position, right._replace(series=kept.series, serial=kept.serial))
    results = ours.log.all()
    for position in lacked(results, ever_had(saved.log)):
        saved.tell(results.record(position)._replace(number=math.nan))
