"""The checkpoint of `MRASSearchCV`, a text file with a line for each finished candidate.

docs/formats.md describes the format.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...._common import Array
from ...._common.checks import outside_level
from ....checkpoints.checkpoint import checked_target, sync_folder
from ....checkpoints.journal import checksummed, verified
from ....checkpoints.loading import FilePath
from ....checkpoints.lock import InUse, Lock
from ..trial import Fit, Trial
from . import fingerprint, fingerprint_v1

FORMAT, VERSION = "mras_adapters.search", 2
_OF_A_SCRIPT = " That includes your script's own code, and the variables that the code reads."
_CURES = {
    "folds": " If cv shuffles, give it a random_state.",
    "scoring": _OF_A_SCRIPT,
    "estimator parameters": _OF_A_SCRIPT,
}


class Fingerprints:
    """A hash of each thing on which the stored scores depend, by the thing's name in errors."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self._parts = parts
        self.hashes = {name: fingerprint.digest(name, part) for name, part in parts.items()}

    def of_version(self, version: int) -> dict[str, str]:
        if version == VERSION:
            return self.hashes
        try:
            return {name: fingerprint_v1.digest(part) for name, part in self._parts.items()}
        except TypeError:  # No file of version 1 was ever written for these arguments.
            return dict.fromkeys(self._parts, "")

    def own_path(self, shared: Path, version: int) -> Path:
        """Return the path of the file that a clone keeps beside the `shared` file."""
        label = fingerprint_v1.digest(self.of_version(version))
        return shared.with_name(f"{shared.stem}.{label}{shared.suffix}")


class Ledger:
    """The finished candidates of earlier runs, and the file to which new ones are added.

    Attributes:
        seed: The seed of the first run that wrote the file, or else the given seed.
    """

    def __init__(self, seed: int, path: Path | None = None) -> None:
        self.seed = seed
        self._path = path
        self._entries: dict[tuple[int, int], tuple[Array, dict[int, Fit]]] = {}

    def get(self, search: int, number: int) -> tuple[Array, dict[int, Fit]] | None:
        """Return the point and the fits of a stored candidate, or None."""
        return self._entries.get((search, number))

    def add(self, search: int, number: int, trial: Trial) -> None:
        fits = [{"fold": fold, **fit} for fold, fit in trial.fits.items()]
        point = trial.point.tolist()
        self._append({"search": search, "number": number, "point": point, "fits": fits})

    def _append(self, entry: Mapping[str, Any], start: bytes = b"") -> None:
        if self._path is not None:
            with self._path.open("ab") as file:
                file.write(start + checksummed(json.dumps(entry, default=float).encode()) + b"\n")
                file.flush()
                os.fsync(file.fileno())

    def load(self, problem: Fingerprints) -> None:
        """Read the file, or begin it. A line that is damaged costs only its own candidate."""
        assert self._path is not None
        content = self._path.read_bytes() if self._path.exists() else b""
        if not content:
            self._append_header(problem)
            sync_folder(self._path.parent)
            return
        first, *lines = map(_parsed, content.splitlines())
        header = next((line for line in lines if "format" in line), first)
        if reason := _objection(header, problem):
            raise ValueError(f"Cannot resume from {str(self._path)!r}: {reason}")
        self.seed = header["seed"]
        for entry in (line for line in lines if "fits" in line):
            fits = {fit.pop("fold"): fit for fit in entry["fits"]}
            self._entries[entry["search"], entry["number"]] = np.array(entry["point"]), fits
        if not content.endswith(b"\n"):  # A kill has cut the last line short.
            self._append({}, start=b"\n")
        if header["version"] < VERSION:
            warnings.warn(
                f"{str(self._path)!r} is from mras_adapters 0.4, whose fingerprints miss some "
                "changes. If the estimator, the scoring, the data or the space has changed since "
                "then, delete the file, since its scores belong to the old search.",
                stacklevel=outside_level(),
            )
            self._append_header(problem)

    def _append_header(self, problem: Fingerprints) -> None:
        self._append({"format": FORMAT, "version": VERSION, "seed": self.seed, **problem.hashes})


def _parsed(line: bytes) -> Any:
    text = verified(line)
    return json.loads(text) if text and text.startswith(b"{") else {}


def _objection(header: Mapping[str, Any], problem: Fingerprints) -> str | None:
    """Return why a file with this header cannot serve the problem, or None."""
    if header.get("format") != FORMAT:
        return "it is not a checkpoint of MRASSearchCV, or its first line is damaged. Use another."
    if header["version"] > VERSION:
        return "a newer release wrote it. Upgrade mras_adapters."
    for part, value in problem.of_version(header["version"]).items():
        if header.get(part) != value:
            cure = _CURES.get(part, "")
            return f"it was saved with other {part}. Give the same, or use another file.{cure}"
    return None


@contextmanager
def opened(
    path: FilePath | None, seed: int, parts: Mapping[str, Any], is_clone: bool
) -> Iterator[Ledger]:
    """Yield the ledger at `path`, which is locked meanwhile. With None, nothing is stored.

    `parts` are the things on which the scores depend, by their names in errors.

    Clones share their path, and are fitted to other data or with other arguments. So a clone that
    cannot use the file keeps a file of its own beside it, which is named after its problem.
    """
    if path is None:
        yield Ledger(seed)
        return
    target = checked_target(path)
    problem = Fingerprints(parts)
    last = problem.own_path(target, VERSION) if is_clone else target
    others = []
    if is_clone and not last.exists():
        older = problem.own_path(target, 1)
        others = [older, target] if older.exists() else [target]
    with ExitStack() as stack:
        ledger = None
        for other in others:
            with suppress(ValueError, InUse):
                ledger = ledger or _locked(stack, other, seed, problem)
        yield ledger or _locked(stack, last, seed, problem)


def _locked(stack: ExitStack, path: Path, seed: int, problem: Fingerprints) -> Ledger:
    """Return the loaded ledger at `path`, whose lock `stack` will release."""
    with ExitStack() as attempt:
        attempt.callback(Lock(path).release)
        ledger = Ledger(seed, path)
        ledger.load(problem)
        stack.push(attempt.pop_all())
    return ledger
