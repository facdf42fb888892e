"""Carries an optimizer's engine and candidates to a checkpoint, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..checkpoints import loading
from ..checkpoints.checkpoint import Bookmark, Checkpoint
from ..checkpoints.comparison import ever_had, lacked
from ..checkpoints.loading import FilePath
from ..engine import Engine
from ..results.record import Results
from . import changes
from .candidates import Candidates


def bring_up_to_date(
    file: Checkpoint,
    engine: Engine,
    candidates: Candidates,
    keep_other: bool,
    last: Bookmark | None = None,
) -> None:
    """Write what the checkpoint lacks, and note the numbers that another copy has given out."""
    file.begin(engine, candidates.notes(), keep_other, last)
    if file.contested:
        candidates.contested |= file.contested
        file.save(engine, candidates.notes())


def resumed(path: FilePath, ours: Engine, candidates: Candidates) -> tuple[Engine, Candidates]:
    """Return the saved engine and candidates, with our results that the checkpoint lacks.

    If we saved the checkpoint ourselves and have all that it holds, return our own instead.
    """
    saved, notes = loading.load(path, ours.space, ours.method, ours.problem.directions)
    loading.check_seeding(path, saved, ours.problem.is_seeded)
    is_own = notes.get("identity") == candidates.identity
    if is_own and not lacked(saved.log.all(), ever_had(ours.log)):
        return ours, candidates
    changes.merge(saved, ours)
    return saved, candidates_of(saved, {"identity": candidates.identity, **notes})


def candidates_of(engine: Engine, notes: Mapping[str, Any]) -> Candidates:
    """Return a loaded engine's candidates, and give an identity to each experiment without one."""
    candidates = Candidates(notes)
    if np.isnan(engine.log.evaluations().column("serial")).any():
        engine.rebuild(results=candidates.identify(engine.log.all().copy()))
    if engine.pending:
        candidates.hold(engine, Results.of_records(list(engine.pending.values())))
    return candidates
