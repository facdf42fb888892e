"""Finds out which experiment each row of a table is, and what the table says that is new.

A row is known by its identity. A row without a known identity is known by its number, if the row
fits that candidate or the table is evidently this optimizer's, and otherwise by its values.
"""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ..._common.checks import outside_level
from ...engine import Engine
from ...results.points import agree, params_of
from ...results.record import Record
from .. import told
from ..candidates import Candidates
from ..matching import Matcher, PendingPoints, are_within
from .rows import Rows


class News(NamedTuple):
    """The new results, and the pending asks that another copy of the optimizer has made."""

    results: list[Record]
    asks: list[Record]


def news_in(engine: Engine, candidates: Candidates, table: Any, allow_outside: bool) -> News:
    """Return what the table adds, or raise a ValueError that lists its bad cells."""
    rows = Rows(table, engine.problem)
    reader = _Reader(engine, candidates, rows, allow_outside)
    news = reader.news()
    rows.sheet.check()
    reader.warn()
    return news


class _Reader:
    def __init__(self, engine: Engine, candidates: Candidates, rows: Rows, allow: bool) -> None:
        self._engine = engine
        self._space = engine.space
        self._candidates = candidates
        self._rows = rows
        self._allow_outside = allow
        self._results = engine.log.evaluations()
        # These are the results, and then the asks. A result's place is its index in the history.
        self._known = [
            *self._results.records(),
            *engine.pending.values(),
            *engine.pending.abandoned.values(),
        ]
        self._superseded: dict[tuple[float, float], list[Record]] = {}
        for record in engine.log.superseded:
            self._superseded.setdefault(record.identity, []).append(record)
        self._claimed: set[int] = set()  # Some row stands for the experiments at these places.
        self._new: dict[int, Record] = {}  # These are the new results, by row.
        self._new_by_identity: dict[tuple[float, float], Record] = {}
        self._outdated: set[int] = set()

    def news(self) -> News:
        places = self._places_by_identity()
        places |= self._places_by_number(places)
        unknown = []
        for row in np.flatnonzero(self._rows.is_complete).tolist():
            if row in places:
                self._read_known(row, places[row])
            else:
                unknown.append(row)
        self._read_unknown(unknown)
        incomplete = np.flatnonzero(~self._rows.is_complete).tolist()
        waiting = (row for row in incomplete if row not in places)
        asks = {self._rows.identities[row]: row for row in waiting if self._is_of_a_copy(row)}
        results = [self._new[row] for row in sorted(self._new)]
        rows = [row for identity, row in asks.items() if identity not in self._new_by_identity]
        return News(results, [self._ask_of_a_copy(row) for row in rows])

    def _is_of_a_copy(self, row: int) -> bool:
        identity = self._rows.identities[row]
        return identity is not None and self._candidates.is_of_campaign(identity)

    def _places_by_identity(self) -> dict[int, int]:
        known = {record.identity: place for place, record in enumerate(self._known)}
        places = {row: known[own] for row, own in enumerate(self._rows.identities) if own in known}
        self._claimed.update(places.values())
        return places

    def _places_by_number(self, found: Mapping[int, int]) -> dict[int, int]:
        rows = self._rows
        known = {record.number: place for place, record in enumerate(self._known)}
        numbered = {
            row: known[number]
            for row, number in enumerate(rows.numbers.tolist())
            if row not in found and number in known and known[number] not in self._claimed
        }
        fitting = {row for row, place in numbered.items() if self._fits(row, place)}
        # A table of release 0.4 has no identities, and has these columns beside its numbers.
        is_detailed = all(map(rows.sheet.find, ("violation", "cost", "seed")))
        is_ours = is_detailed and bool(found or fitting)
        places = {}
        for row in sorted(numbered, key=lambda row: row not in fitting):
            is_trusted = row in fitting or (is_ours and rows.identities[row] is None)
            if is_trusted and numbered[row] not in self._claimed:
                places[row] = numbered[row]
                self._claimed.add(numbered[row])
        return places

    def _fits(self, row: int, place: int) -> bool:
        record = self._known[place]
        if self._is_of_a_copy(row) and place < len(self._results) and self._rows.is_complete[row]:
            return not self._rows.edits(row, record)  # The copy may have measured the same point.
        return not self._rows.parameters.differences(row, record).any()

    def _read_known(self, row: int, place: int) -> None:
        record = self._known[place]
        if place >= len(self._results):
            self._add(row, record)
        elif edits := self._rows.edits(row, record):
            earlier = self._superseded.get(record.identity, [])
            if all(self._rows.edits(row, version) for version in earlier):
                self._report_edit(row, place, edits)
            else:
                self._outdated.add(place)

    def _report_edit(self, row: int, place: int, edits: list[str]) -> None:
        rows = self._rows
        old = self._known[place]
        values = (rows.losses.values[row] * self._engine.problem.signs).tolist()
        call = [str(place), repr(values[0] if len(values) == 1 else values)]
        if rows.parameters.differences(row, old).any():
            point, retired = rows.parameters.point(row, self._allow_outside, old)
            params = params_of(self._space, old._replace(point=point, retired=retired))
            plain = {
                name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in params.items()
            }
            call.append(f"params={plain!r}")
        if not {"violation", *rows.constraint_names}.isdisjoint(edits):
            constraints = rows.told_constraints(row, 0.0)
            call.append(f"constraints={[] if constraints is None else constraints.tolist()}")
        cure = f"To apply the edit, call correct({', '.join(call)})."
        cure = re.sub(r"\b(nan|inf)\b(?!')", r'float("\1")', cure)
        if edits[0] in ("cost", "pruned"):
            cure = "That cannot be corrected, so restore the cell."
        second = "clear the row's experiment and number, and keep the old row too"
        message = f"the experiment has been told with another value. {cure}"
        rows.sheet.fault(row, edits[0], f"{message} For a second measurement, {second}.")

    def _read_unknown(self, unknown: list[int]) -> None:
        """Read the rows that are known by neither identity nor number, by their values."""
        rows = self._rows
        parameters = rows.parameters
        free = [place for place in range(len(self._results)) if place not in self._claimed]
        old = [*(self._known[place] for place in free), *self._engine.log.superseded]
        points = parameters.comparable(np.reshape([r.point for r in old], (-1, self._space.width)))
        losses = np.reshape([r.losses for r in old], (-1, len(rows.value_names)))
        matcher = Matcher(np.hstack([points, _with_failures(losses)]))
        own = {row: self._point(row) for row in unknown}
        left = [row for row in unknown if not self._is_of_a_copy(row)]
        taken = set()
        for is_tight in (True, False):
            gaps = (
                (parameters.tight, rows.losses.tight)
                if is_tight
                else (parameters.loose, rows.losses.loose)
            )
            unmatched = []
            for row in left:
                point = parameters.comparable(own[row][0][None])[0]
                values = np.append(point, _with_failures(rows.losses.values[row]))
                found = matcher.take(values, np.append(gaps[0][row], gaps[1][row]))
                if found is None:
                    unmatched.append(row)
                    continue
                taken.add(found)
                del own[row]
                if found < len(free):
                    self._check_repeated(row, free[found], is_tight)
            left = unmatched
        if taken:
            lacked = [index for index in range(len(free)) if index not in taken]
            self._check_unmended(
                {row: own[row][0] for row in left}, points[lacked], np.take(free, lacked)
            )
        pending = PendingPoints(
            self._engine, {self._known[place].number for place in self._claimed}
        )
        for row, (point, _) in own.items():
            ask = None if self._is_of_a_copy(row) else pending.take(point, parameters.tight[row])
            self._add(row, ask)

    def _check_repeated(self, row: int, place: int, is_tight: bool) -> None:
        """Check a row without a known identity whose point and losses are those of a result."""
        if not is_tight:
            self._rows.sheet.fault(
                row,
                self._rows.value_names[0],
                f"the row may be history[{place}] with rounded numbers, or a new result. If it is "
                "old, delete it. If it is new, record it with tell(). A table from "
                "to_dataframe(details=True) is never ambiguous.",
            )
        elif edits := [
            e for e in self._rows.edits(row, self._known[place]) if "constraint" in e.lower()
        ]:
            self._report_edit(row, place, edits)

    def _check_unmended(self, new: Mapping[int, Array], points: Array, places: Array) -> None:
        """Refuse a new row at the point of a result that a table of known rows no longer has."""
        matcher = Matcher(points)
        parameters = self._rows.parameters
        for row, point in new.items():
            found = matcher.take(parameters.comparable(point[None])[0], parameters.tight[row])
            if found is not None:
                self._report_edit(row, int(places[found]), self._rows.value_names)

    def _point(self, row: int, ask: Record | None = None) -> tuple[Array, dict[str, Any] | None]:
        """Return a row's point and retired values. A rounded mixture is put on its equality."""
        parameters = self._rows.parameters
        point, retired = parameters.point(row, self._allow_outside, ask)
        polytope = self._space.polytope
        if polytope and (polytope.equalities or self._rows.violations.values[row] == 0):
            loose = parameters.loose[row]
            with np.errstate(all="ignore"):
                moved = self._space.pulled(point[None], np.where(loose * point != 0, np.nan, point))
            moved = np.where(np.isnan(point), np.nan, moved)
            if polytope.holds(moved)[0] and are_within(moved[0], point, loose).all():
                point = moved[0]
        return point, retired

    def _add(self, row: int, ask: Record | None) -> None:
        """Make the result of a row, which may be that of a pending or an abandoned `ask`."""
        rows = self._rows
        identity = ask.identity if ask else rows.identities[row]
        if identity is not None and (first := self._new_by_identity.get(identity)):
            if edits := rows.edits(row, first):
                message = "an earlier row of this experiment differs. Clear one row's experiment."
                rows.sheet.fault(row, edits[0], message)
            return
        point, retired = self._point(row, ask)
        if np.isnan(point).all() and not retired:
            rows.sheet.fault(
                row, rows.parameters.header(0), "it is empty, though the row has a value."
            )
            return
        if ask is None or not agree(self._space, point, ask.point, is_exact=True):
            seed = math.nan if rows.seeds is None else rows.seeds[row]
            kept = {"number": ask.number, "seed": ask.seed} if ask else {"seed": seed}
            ask = self._engine.unasked(point, **kept)
        cost = rows.costs.values[row]
        if cost <= 0 or cost == math.inf:
            rows.sheet.fault(row, "cost", f"it must be positive and finite, got {cost}.")
        series, serial = identity or (math.nan, math.nan)
        ask = ask._replace(point=point, retired=retired, series=series, serial=serial)
        values = rows.losses.values[row] * self._engine.problem.signs
        constraints = rows.told_constraints(row, max(ask.violation, 0))
        options = {"pruned": bool(rows.is_pruned[row]), "cost": cost}
        self._new[row] = told.completed(self._engine, ask, values, constraints, **options)
        if identity is not None:
            self._new_by_identity[identity] = self._new[row]

    def _ask_of_a_copy(self, row: int) -> Record:
        point, retired = self._rows.parameters.point(row, allow_outside=True)
        series, serial = self._rows.identities[row] or (math.nan, math.nan)
        seed = math.nan if self._rows.seeds is None else self._rows.seeds[row]
        fields = {"series": series, "serial": serial, "seed": seed, "retired": retired}
        return self._engine.unasked(point, number=self._rows.numbers[row], **fields)

    def warn(self) -> None:
        """Warn of outdated rows, and of blank parameters that no earlier result lacks."""
        if self._outdated:
            warnings.warn(
                f"table still has the wrong values of the results {sorted(self._outdated)!r:.200}, "
                "which have been corrected. The corrections stand. Write the table afresh.",
                stacklevel=outside_level(),
            )
        space = self._space
        new = [self._new[row] for row in self._new if self._rows.identities[row] is None]
        points = np.reshape([r.point for r in new if not r.retired], (-1, space.width))
        is_odd = np.isnan(points) & ~np.isnan(space.conditions.masked(np.nan_to_num(points)))
        is_odd = is_odd.any(axis=0) & ~np.isnan(self._results.points).any(axis=0)
        if names := [name for name, _, place in space.layout if is_odd[place.start]]:
            message = f"table has empty cells for {names}, which count as unused parameters."
            warnings.warn(message, stacklevel=outside_level())


def _with_failures(losses: Array) -> Array:
    return np.where(np.isfinite(losses), losses, np.nan)
