"""Reads a checkpoint of any version, and rebuilds its engine. It writes nothing."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._common import Array
from .._common.checks import outside_level
from ..engine import Engine
from ..methods.base import Method
from ..results.record import Record
from ..results.tolerance import NONE, Tolerance
from ..space.space import Space
from . import journal, settings
from .contents import SCHEMA, Contents, Refusal
from .old import version1, version2

FilePath = str | os.PathLike[str]
# Constraint functions are compared with a file on this many of its latest results.
_RECHECKED = 100


def load(
    path: FilePath,
    space: Space | settings.Declared = settings.AS_STORED,
    method: Method | None = None,
    directions: Sequence[str] | None = None,
    salvage: bool = False,
    tolerance: Tolerance = NONE,
) -> tuple[Engine, dict[str, Any]]:
    """Return the engine that is saved at `path`, and the notes that were saved with it.

    If `space`, `method` or `directions` is given, it must match the file.
    """
    try:
        contents, _ = read(resolved(path))
        if contents.faults and not salvage:
            raise Refusal(
                f"it is truncated or damaged: {contents.faults[0]}. To get the results that are "
                "still sound, call Optimizer.load(path, salvage=True), and save that to a new file."
            )
        stored = contents.settings["directions"]
        if directions not in (None, stored):
            raise Refusal(f"its direction is {stored}, not {directions}. Use another file.")
        engine = settings.build(contents.settings, space, method, contents.asked, tolerance)
        _tell(engine, contents)
        _check_functions(engine)
    except Refusal as refusal:
        raise ValueError(f"Cannot load {str(path)!r}: {refusal}") from None
    except Exception as error:  # A damaged file can fail in any decoder.
        if isinstance(error, OSError) and error.filename is not None:
            raise
        raise ValueError(
            f"Cannot load {str(path)!r}: it is truncated, damaged or not a saved optimizer "
            f"({type(error).__name__}: {error}). Use a file that save() or checkpoint= wrote."
        ) from error
    if contents.faults:
        warnings.warn(
            f"{str(path)!r} is truncated or damaged: {contents.faults[0]}. {engine.log.count} "
            "results were sound, and are loaded.",
            stacklevel=outside_level(),
        )
        contents.notes = {}  # The notes may count results that have been lost.
    return engine, contents.notes


def judges_alike(
    engine: Engine, allows: Callable[[Array], bool], was_allowed: Callable[[Record], bool | None]
) -> bool:
    """Return whether constraints judge the best and the latest points as their records do.

    `was_allowed` returns None for a record that does not say.
    """
    log, best = engine.log, engine.best()
    if best is None:
        return True
    records = best.joined(log.between(log.count - _RECHECKED, log.count)).records()
    return all(was_allowed(record) in (None, allows(record.point)) for record in records)


def _check_functions(engine: Engine) -> None:
    def was_allowed(record: Record) -> bool | None:
        return None if record.known is None else bool((record.known <= 0).all())

    region = engine.space.region
    if region is None or not (region.has_functions and engine.space.constraints):
        return
    if not judges_alike(engine, region.allows, was_allowed):
        raise Refusal(
            "it was saved with other constraint functions. Give the same ones, or tell its results "
            "to a new optimizer."
        )


def check_seeding(path: FilePath, saved: Engine, is_seeded: bool) -> None:
    """Raise a ValueError if a run would resume with an objective that differs in taking a seed."""
    if saved.problem.is_seeded != is_seeded:
        raise ValueError(
            f"Cannot resume from {str(path)!r}: it was saved with noisy={saved.problem.noisy!r}. "
            "Give the same noisy, or use another file."
        )


def resolved(path: FilePath) -> Path:
    return Path(path).expanduser().resolve()


def read(target: Path) -> tuple[Contents, journal.Extent | None]:
    """Return a file's contents, and its extent if a save can append to a file of its format."""
    contents, extent = _read_as_written(target)
    contents.identify_old_asks()
    return contents, extent


def _read_as_written(target: Path) -> tuple[Contents, journal.Extent | None]:
    with target.open("rb") as file:
        start = file.read(len(version2.MAGIC))
    if start == version2.MAGIC:
        return version2.read(target), None
    if start.startswith(version1.MAGIC):
        return version1.read(target), None
    contents, extent = journal.read(target)
    # A running search rewrites the first line now and then, perhaps just as the line was read.
    if contents.faults:
        contents, extent = journal.read(target)
    return contents, extent if contents.schema == SCHEMA else None


def _tell(engine: Engine, contents: Contents) -> None:
    results = contents.results(engine.space.width)
    if results.points.shape[1] != engine.space.width:
        raise ValueError("its points do not fit its space")
    engine.restore(results)
    engine.log.superseded += contents.superseded
    engine.pending.abandoned.update({int(ask.number): ask for ask in contents.abandoned})
    for record in contents.early:
        engine.tell(record, is_early=True)
    for ask in contents.pending:
        engine.pending.hold(ask._replace(point=ask.point.reshape(engine.space.width)))
