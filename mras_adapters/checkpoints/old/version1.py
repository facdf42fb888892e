"""Reads version 1 of the checkpoint format, an uncompressed ZIP archive.

Settings and arrays are as in version 2. The archive has these members:

    header.json                 The settings, `asked`, `notes`, and `pending`, which lists the
                                ask numbers of the candidates that have no result.
    points.f64, outcomes.f64    A row for each result, in the order told.
    pending_points.f64          A row for each pending candidate.
    pending_log_densities.f64   A log density for each pending candidate.
"""

import json
import zipfile
from pathlib import Path

import numpy as np

from ..contents import Contents, check_format, check_size, old_ask

MAGIC = b"PK"
_ARRAYS = ("points", "outcomes", "pending_points", "pending_log_densities")


def read(path: Path) -> Contents:
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        header = json.loads(archive.read("header.json"))
        check_format(header)
        arrays = [np.frombuffer(archive.read(f"{name}.f64"), "<f8") for name in _ARRAYS]
    points, outcomes, waiting, densities = arrays
    rows = waiting.reshape(len(densities), -1).copy() if len(densities) else waiting
    asks = zip(header["pending"], rows, densities, strict=True)
    pending = [old_ask(header, int(n), point, float(density)) for n, point, density in asks]
    return Contents(header, int(header["asked"]), dict(header["notes"]), points, outcomes, pending)
