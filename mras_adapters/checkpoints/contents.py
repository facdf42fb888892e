"""What a checkpoint holds, in any version of the format."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.limits import MAX_SAVED_BYTES
from ..results.curves import Curve
from ..results.record import COLUMNS, DETAILS, Record, Results
from .values import decoded

FORMAT = "mras_adapters.optimizer"
VERSION = 5
# A file's contents may be as large as the largest log that can be saved, plus room for the header
# and for the experiments' identities.
MOST_BYTES = MAX_SAVED_BYTES + 2**29
# The serials of the asks in a file before version 5 begin here, above those of its results.
_FIRST_OLD_ASK = 2**32
# A series has the first bits of its optimizer's identity, and then this many bits of its own.
SERIES_BITS = 28


class Refusal(Exception):
    """Raised when a file cannot be used. The message gives the reason."""


class Schema(NamedTuple):
    """The fields of a record that a file stores, in their order. Other fields take their defaults.

    Attributes:
        columns: The numbers that come before the losses in an outcome.
        details: The arrays that follow the outcome, each of which may be absent.
    """

    columns: tuple[str, ...]
    details: tuple[str, ...]

    def record(self, point: bytes, outcome: bytes, *blobs: bytes | None) -> Record:
        values = floats(outcome)
        fields = dict(zip(self.columns, values.tolist(), strict=False))
        return Record(floats(point), values[len(self.columns) :], **fields, **self.decoded(blobs))

    def decoded(self, blobs: Sequence[bytes | None]) -> dict[str, Any]:
        """Return the details that are present, by name."""
        pairs = zip(self.details, blobs, strict=False)
        return {name: _decoded(name, blob) for name, blob in pairs if blob is not None}


SCHEMA = Schema(COLUMNS, DETAILS)
# Files before version 4 all have this layout, and do not state it.
OLD_SCHEMA = Schema(("violation", "progress", "log_density"), ("curve", "constraints", "cost"))


@dataclass
class Contents:
    """What a file holds. Parts of the file that have `faults` are left out.

    Attributes:
        points, outcomes: The results' rows in one flat array each. The settings give their shapes.
        pending: The asks that have no result.
        details: The details of the results that have any, by position among the results.
        early: The results that wait for their turn in a batch.
        abandoned, superseded: The asks that were given up, and the results that were corrected.
    """

    settings: dict[str, Any]
    asked: int
    notes: dict[str, Any]
    points: Array
    outcomes: Array
    pending: list[Record] = field(default_factory=list)
    details: dict[int, dict[str, Any]] = field(default_factory=dict)
    early: list[Record] = field(default_factory=list)
    abandoned: list[Record] = field(default_factory=list)
    superseded: list[Record] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    schema: Schema = OLD_SCHEMA

    @property
    def _old_series(self) -> float:
        """The series of an `Optimizer`'s experiments if its file stores none, or else NaN."""
        is_old = "identity" in self.notes and "series" not in self.schema.columns
        return first_series(self.notes["identity"]) if is_old else math.nan

    def identify_old_asks(self) -> None:
        """Give the asks of a file before version 5 identities, which are equal at every load."""
        series = self._old_series
        for asks in () if math.isnan(series) else (self.pending, self.early):
            asks[:] = [a._replace(series=series, serial=_FIRST_OLD_ASK + a.number) for a in asks]

    def results(self, width: int = 0) -> Results:
        """Return the results that were told in their turn. `width` serves if there are none."""
        names = self.schema.columns
        outcomes = self.outcomes.reshape(-1, len(names) + len(self.settings["directions"]))
        points = self.points.reshape(len(outcomes), -1 if len(outcomes) else width)
        if names == COLUMNS:
            results = Results(points, outcomes)
        else:
            columns = dict(zip(names, outcomes.T, strict=False))
            results = Results.of(points, outcomes[:, len(names) :], **columns)
        if not math.isnan(self._old_series):
            results.column("series")[:] = self._old_series
            results.column("serial")[:] = np.arange(len(results))
        for place, details in self.details.items():
            results.set_outcome(place, results.record(place)._replace(**details))
        return results


def first_series(identity: str) -> int:
    """Return the least series that the optimizer with this identity can have."""
    return int(identity[:6], 16) << SERIES_BITS


def floats(blob: bytes | bytearray) -> Array:
    return np.frombuffer(bytearray(blob) if isinstance(blob, bytes) else blob, "<f8")


def _decoded(name: str, blob: bytes) -> Any:
    if name == "retired":
        return decoded(json.loads(blob), str)
    values = floats(blob)
    if name == "curve":
        return Curve(*values.reshape(2, -1))
    return float(values[0]) if name in COLUMNS else values


def old_ask(settings: Mapping[str, Any], number: int, point: Array, log_density: float) -> Record:
    """Return the record of a pending ask, from what the versions before 4 store of it."""
    losses = np.full(len(settings["directions"]), np.nan)
    return Record(point, losses, log_density=log_density, number=number)


def schema_of(settings: Mapping[str, Any]) -> Schema:
    if "layout" not in settings:
        return OLD_SCHEMA
    schema = Schema(*(tuple(settings["layout"][part]) for part in Schema._fields))
    if unknown := sorted({*schema.columns, *schema.details} - set(Record._fields)):
        raise Refusal(f"a newer release stored {unknown} with its results. Upgrade mras_adapters.")
    return schema


def check_format(header: Mapping[str, Any]) -> None:
    if header["format"] != FORMAT:
        raise Refusal(f"it is not a saved optimizer: its format is {header['format']!r}.")
    if header["version"] > VERSION:
        raise Refusal(
            f"a newer release wrote it in format version {header['version']}, and this one reads "
            f"up to version {VERSION}. Upgrade mras_adapters."
        )


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise Refusal(f"it holds more than the limit of {MAX_SAVED_BYTES / 2**30:g} GiB.")
