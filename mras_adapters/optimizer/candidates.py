"""The candidates of an `Optimizer`, and the identities of its experiments."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common import Array
from ..checkpoints.contents import SERIES_BITS, first_series
from ..engine import Engine
from ..history import seed_of
from ..results.points import params_of
from ..results.record import Record, Results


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
    _identity: tuple[float, float] | None = field(default=None, repr=False)


def is_number(candidate: Any) -> bool:
    return isinstance(candidate, int | np.integer) and not isinstance(candidate, bool)


class Candidates:
    """Makes one optimizer's candidates, finds their asks again, and gives experiments identities.

    An experiment's identity is a *series* and a *serial*. Every copy of an optimizer, whether it is
    loaded or unpickled, draws a series of its own and counts its serials from zero. So two scripts
    that share a file never give out the same identity. A series begins with the campaign's bits.

    Args:
        notes: What `notes()` returned for the optimizer's checkpoint.

    Attributes:
        identity: The mark by which the optimizer recognises its own candidates and its own file.
        settled: The asks that were settled by their parameters or by a table, by number. Their
            candidates may still be told once.
        contested: The numbers that another copy of the optimizer has given to other candidates.
    """

    def __init__(self, notes: Mapping[str, Any]) -> None:
        self.identity: str = notes.get("identity") or secrets.token_hex(8)
        self.settled: dict[int, Record] = {}
        self.contested: set[int] = set(notes.get("contested", ()))
        self._begin_series()

    def _begin_series(self) -> None:
        self._series = first_series(self.identity) + 1 + secrets.randbelow(2**SERIES_BITS - 1)
        self._serial = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._begin_series()

    def notes(self) -> dict[str, Any]:
        contested = {"contested": sorted(self.contested)} if self.contested else {}
        return {"identity": self.identity, **contested}

    def is_of_campaign(self, identity: tuple[float, float]) -> bool:
        """Return whether this optimizer, or a copy of it, has given out the identity."""
        return 0 <= identity[0] - first_series(self.identity) < 2**SERIES_BITS

    def identify(self, results: Results) -> Results:
        """Give an identity to each of the results that has none, in place, and return them."""
        places = np.flatnonzero(np.isnan(results.column("serial")))
        results.column("series")[places] = self._series
        results.column("serial")[places] = self._serial + np.arange(len(places))
        self._serial += len(places)
        return results

    def hold(self, engine: Engine, asks: Results) -> Results:
        """Make the asks pending, each with an identity, and return them."""
        for ask in self.identify(asks).records():
            engine.pending.hold(ask)
        return asks

    def of(self, engine: Engine, number: int) -> Candidate:
        ask = engine.pending[number]
        params = params_of(engine.space, ask)
        return Candidate(params, number, self.identity, ask.point, seed_of(ask.seed), ask.identity)

    def ask_of(self, engine: Engine, candidate: Any) -> Record:
        """Return the ask of a candidate or of its number, if that ask may still be told."""
        if is_number(candidate):
            return self._numbered(engine, int(candidate))
        if not isinstance(candidate, Candidate):
            raise TypeError(
                "candidate must come from ask(), be the number of one that does, or map names to "
                f"values, got {candidate!r:.80}."
            )
        ask = self._open_ask(engine, candidate.number)
        if candidate._owner == self.identity:
            if ask is not None and (ask.identity == candidate._identity or _is_at(candidate, ask)):
                return ask
            # A candidate that was merged from another copy's table has another number here.
            for other in engine.pending.values():
                if other.identity == candidate._identity:
                    return other
            if ask is None and candidate.number < engine.asked:
                raise _told_already(candidate.number)
        raise ValueError(
            "candidate was asked of another optimizer. Tell it to that one, or tell "
            "candidate.params to this one."
        )

    def _open_ask(self, engine: Engine, number: int) -> Record | None:
        pending = engine.pending
        return pending.get(number) or pending.abandoned.get(number) or self.settled.get(number)

    def _numbered(self, engine: Engine, number: int) -> Record:
        if number in self.contested:
            raise ValueError(
                f"Two copies of this optimizer have each given out the number {number}, so it may "
                "stand for either candidate. Pass the Candidate from optimizer.pending, or tell "
                "its row by tell_table."
            )
        if not 0 <= number < engine.asked:
            raise ValueError(f"No candidate has the number {number}. See optimizer.pending.")
        ask = self._open_ask(engine, number)
        if ask is None:
            raise _told_already(number)
        return ask


def _is_at(candidate: Candidate, ask: Record) -> bool:
    return candidate._point.tobytes() == ask.point.tobytes()


def _told_already(number: int) -> ValueError:
    return ValueError(
        f"candidate {number} has been told already. To add another measurement of the point, tell "
        "candidate.params."
    )
