"""What a checkpoint holds, in any version of the format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._common import MAX_SAVED_BYTES, Array
from ..results.curves import Curve
from ..results.log import Details

FORMAT = "mras_adapters.optimizer"
VERSION = 3
MOST_BYTES = MAX_SAVED_BYTES + 2**27  # the log, and room for the header


class Refusal(Exception):
    """A whole file that cannot be used, and why."""


class Early(NamedTuple):
    """A result that is in, and waits for those before it in its batch."""

    point: Array
    outcome: Array
    details: Details


@dataclass
class Contents:
    """Arrays are flat: their shape follows from the settings. Parts with `faults` are left out."""

    settings: dict[str, Any]
    asked: int
    notes: dict[str, Any]
    points: Array
    outcomes: Array
    pending: dict[int, tuple[Array, float]]  # by ask number, the point and its log density
    details: dict[int, Details] = field(default_factory=dict)  # by position among the results
    early: dict[int, Early] = field(default_factory=dict)  # by ask number
    faults: list[str] = field(default_factory=list)


def floats(blob: bytes | bytearray) -> Array:
    return np.frombuffer(bytearray(blob) if isinstance(blob, bytes) else blob, "<f8")


def details_from(
    curve: bytes | None, constraints: bytes | None, cost: bytes | None = None
) -> Details:
    return Details(
        None if curve is None else Curve(*floats(curve).reshape(2, -1)),
        None if constraints is None else floats(constraints),
        None if cost is None else float(floats(cost)[0]),
    )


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
