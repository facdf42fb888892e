"""The candidates of an `Optimizer`, and the pending ask that a told result belongs to."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common import Array
from ..engine import Engine
from ..history import seed_of
from ..results.record import Record

# Two numbers are the same if they differ by at most this share of their size. A spreadsheet keeps
# 15 digits, and may export as few as 10.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point that `Optimizer.ask` has proposed for evaluation.

    Attributes:
        params: The value of each parameter, by name.
        number: The candidate's position among all that were asked for, counted from zero. The
            points that a constraint function has refused leave gaps in the numbers.
        seed: With `noisy="seeded"`, the seed for the random numbers of this evaluation, which is a
            whole number below 2³². Otherwise None.

    Example:
        >>> from mras_adapters import Integer, Optimizer
        >>> Optimizer({"n": Integer(1, 9, start=4)}).ask()
        Candidate(params={'n': 4}, number=0)
    """

    params: dict[str, Any]
    number: int
    _owner: str = field(repr=False)
    _point: Array = field(repr=False)
    seed: int | None = field(default=None, repr=False)


def is_number(candidate: Any) -> bool:
    return isinstance(candidate, int | np.integer) and not isinstance(candidate, bool)


class Candidates:
    """Makes one optimizer's candidates, and finds their asks again.

    Attributes:
        identity: The mark by which the optimizer recognises its own candidates and its own file.
        spare: The asks that were abandoned, or settled by their parameters, by number. Their
            candidates may still be told once.
    """

    def __init__(self, identity: str | None = None) -> None:
        self.identity = identity or secrets.token_hex(8)
        self.spare: dict[int, Record] = {}

    def of(self, engine: Engine, number: int) -> Candidate:
        ask = engine.pending[number]
        params = engine.space.to_params(ask.point)
        return Candidate(params, number, self.identity, ask.point, seed_of(ask.seed))

    def ask_of(self, engine: Engine, candidate: Any) -> Record:
        """Return the ask of a candidate or of its number, if that ask may still be told."""
        if not (isinstance(candidate, Candidate) or is_number(candidate)):
            raise TypeError(
                "candidate must come from ask(), be the number of one that does, or map names to "
                f"values, got {candidate!r:.80}."
            )
        number = int(getattr(candidate, "number", candidate))
        ask = engine.pending.get(number) or self.spare.get(number)
        if is_number(candidate) and not 0 <= number < engine.asked:
            raise ValueError(f"No candidate has the number {number}. See optimizer.pending.")
        is_ours = is_number(candidate) or candidate._owner == self.identity
        if is_ours and ask is None and number < engine.asked:
            raise ValueError(
                f"candidate {number} has been told already. To add another measurement of the "
                "point, tell candidate.params."
            )
        if is_ours and ask is not None and _has_point(candidate, ask.point):
            return ask
        raise ValueError(
            "candidate was asked of another optimizer. Tell it to that one, or tell "
            "candidate.params to this one."
        )


def _has_point(candidate: Any, point: Array) -> bool:
    """Return whether a candidate has this point. A bare number cannot be checked, and passes."""
    return is_number(candidate) or point.tobytes() == candidate._point.tobytes()


class PendingPoints:
    """Finds the pending asks that have given points. Each ask is found only once.

    The asks with the numbers `taken` are left out.
    """

    def __init__(self, engine: Engine, taken: Collection[int] = ()) -> None:
        self._asks = [ask for number, ask in engine.pending.items() if number not in taken]
        self._points = np.reshape([ask.point for ask in self._asks], (-1, engine.space.width))
        self._is_left = np.ones(len(self._asks), dtype=bool)

    def take(self, point: Array, number: float = np.nan) -> Record | None:
        """Return the nearest ask that equals the point up to rounding, or None.

        Among equal asks the one with this `number` comes first, and then the earliest.
        """
        gaps = np.where(np.isnan(point), 0, relative_gaps(self._points, point)).max(axis=1)
        places = np.flatnonzero((gaps <= ROUNDING) & self._is_left).tolist()
        if not places:
            return None
        place = min(places, key=lambda i: (self._asks[i].number != number, gaps[i]))
        self._is_left[place] = False
        return self._asks[place]


def relative_gaps(rows: Array, row: Array) -> Array:
    """Return how far each value differs from that of `row`, as a share of their sizes.

    NaN equals NaN, and differs infinitely from any number.
    """
    with np.errstate(all="ignore"):
        gaps = np.abs(rows / 2 - row / 2) / np.maximum(np.abs(rows), np.abs(row))
    is_equal = (rows == row) | (np.isnan(rows) & np.isnan(row))
    return np.where(is_equal, 0, np.nan_to_num(gaps, nan=np.inf))
