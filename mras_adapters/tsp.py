"""Asymmetric travelling salesman problems."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._common import MAX_PERMUTATION, Array, numbers, whole
from .engine import Engine
from .methods.base import Method, Published
from .results.log import Results
from .space.dimensions import Permutation
from .space.space import Space

__all__ = ["Tour", "read_tsplib", "solve_tsp"]


@dataclass(frozen=True)
class Tour:
    """The cities in order from city 0, the round trip's length, and how many tours were tried."""

    order: tuple[int, ...]
    length: float
    evaluations: int


def solve_tsp(
    distances: Any, method: Method | None = None, *, budget: int | None = None, seed: Any = None
) -> Tour:
    """A short round trip through all cities, by the transition-matrix model and no local search.

    Args:
        distances: Entry (i, j) is the way from i to j; infinite if there is none.
            The diagonal is ignored.
        method: `MRAS()` (the default), `CE()`, `MARS()`, or a published form of one.
        budget: The most tours to try. None is 50 times the square of the number of cities.
    """
    distances = _checked(distances)
    size = len(distances)
    budget = 50 * size**2 if budget is None else whole("budget", budget, 1)
    odds = _inverse(distances) if isinstance(method, Published) else _by_regret(distances)
    space = Space({"tour": Permutation(size, cyclic=True, transitions=odds)})
    engine = Engine(space, method, seed=seed, budget=budget)
    while engine.log.count < budget and not engine.stop_reason(patient=True):
        points, densities = engine.ask(
            min(engine.batch_size(), budget - engine.log.count), prompt=True
        )
        tours = points.astype(int)
        legs = distances[tours, np.roll(tours, -1, axis=1)]
        lengths, missing = legs.sum(axis=1, keepdims=True), np.isinf(legs).sum(axis=1)
        engine.tell(Results.of(points, lengths, missing, log_densities=densities))
    best = engine.best()
    assert best is not None
    return Tour(space.to_params(best.points[0])["tour"], float(best.losses[0, 0]), engine.log.count)


def _checked(given: Any) -> Array:
    distances = numbers("distances", given)
    if distances.ndim != 2 or not 1 <= len(distances) == distances.shape[1] <= MAX_PERMUTATION:
        raise ValueError(
            f"distances must be a square matrix for 1 to {MAX_PERMUTATION:,} cities, "
            f"got shape {distances.shape}."
        )
    np.fill_diagonal(distances, 0)
    if not (distances >= 0).all():
        raise ValueError("distances holds NaN or a negative number. Use inf for a missing road.")
    return distances


def _inverse(distances: Array) -> Array:
    """The paper's first model, with a distance of zero counted as the least positive one."""
    real = distances[(distances > 0) & np.isfinite(distances)]
    return 1 / np.maximum(distances, real.min() if real.size else 1)


def _by_regret(distances: Array) -> Array:
    """Odds by what an arc costs beyond the cheapest ways out of its start and into its end.

    Every tour leaves and enters each city once, so those cheapest ways are paid anyhow.
    """
    usable = np.isfinite(distances) & ~np.eye(len(distances), dtype=bool)
    if not usable.any():
        return np.ones(distances.shape)
    regrets = np.where(usable, distances, 2 * distances[usable].max() + 1)
    for axis in (1, 0):
        regrets -= regrets.min(axis=axis, keepdims=True)
    near = np.sort(regrets, axis=1)[:, min(3, len(regrets) - 1)].mean() or 1
    return usable * (1 + regrets / near) ** -2.5


def read_tsplib(path: str | os.PathLike[str]) -> Array:
    """The distance matrix of a TSPLIB file that holds it in full, as the asymmetric ones do."""
    try:
        return _parse(_decode(Path(path).read_bytes()))
    except ValueError as error:
        raise ValueError(f"Cannot read {str(path)!r} as TSPLIB: {error}") from None


def _decode(data: bytes) -> str:
    if data.startswith(b"\x1f\x8b"):
        raise ValueError("it is compressed. Unpack it with gunzip.")
    for encoding, marks in (
        ("utf-32", (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
        ("utf-16", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    ):
        if data.startswith(marks):
            return data.decode(encoding)
    if b"\0" in data:
        raise ValueError("it is binary, or UTF-16 without a byte-order mark. Save it as UTF-8.")
    return data.decode("utf-8-sig", errors="replace")  # only comments are ever not ASCII


def _parse(text: str) -> Array:
    text = "\n".join(text.rstrip("\x1a").upper().splitlines())
    head, *body = re.split(r"(?m)^\s*EDGE_WEIGHT_SECTION\s*:?", text, maxsplit=1)
    fields = dict(re.findall(r"(?m)^\s*([A-Z_]+)[^\w\n]+(\S+)", head))
    for key, needed in (("EDGE_WEIGHT_TYPE", "EXPLICIT"), ("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")):
        if fields.get(key, needed) != needed:
            raise ValueError(f"its {key} is {fields[key]}, and only {needed} is supported.")
    if not body:
        raise ValueError("it has no EDGE_WEIGHT_SECTION.")
    if not fields.get("DIMENSION", "").isdecimal():
        raise ValueError("it has no DIMENSION line with the number of cities.")
    size, weights = int(fields["DIMENSION"]), []
    for word in body[0].split():
        if word == "EOF" or word.rstrip(":").endswith("_SECTION"):
            break
        try:
            weights.append(float(word))
        except ValueError:
            raise ValueError(f"weight {len(weights) + 1} is {word!r:.40}, not a number.") from None
    if len(weights) != size**2:
        raise ValueError(f"DIMENSION {size} needs {size**2} weights, and it has {len(weights)}.")
    return np.array(weights).reshape(size, size)
