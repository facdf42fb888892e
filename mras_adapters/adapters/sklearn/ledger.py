"""The checkpoint of `MRASSearchCV`, a text file with a line for each finished candidate.

docs/sklearn.md describes the format.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import Array
from ...checkpoints.checkpoint import checked_target, sync_folder
from ...checkpoints.journal import checksummed, verified
from ...checkpoints.loading import FilePath
from ...checkpoints.lock import InUse, Lock
from .fingerprint import digest
from .trial import Fit, Trial

FORMAT, VERSION = "mras_adapters.search", 1
_CURES = {"folds": " If cv shuffles, give it a random_state."}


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

    def load(self, problem: Mapping[str, str]) -> None:
        """Read the file, or begin it. A line that is damaged costs only its own candidate."""
        assert self._path is not None
        content = self._path.read_bytes() if self._path.exists() else b""
        if not content:
            self._append({"format": FORMAT, "version": VERSION, "seed": self.seed, **problem})
            sync_folder(self._path.parent)
            return
        first, *lines = map(_parsed, content.splitlines())
        if reason := _objection(first, problem):
            raise ValueError(f"Cannot resume from {str(self._path)!r}: {reason}")
        self.seed = first["seed"]
        for entry in filter(None, lines):
            fits = {fit.pop("fold"): fit for fit in entry["fits"]}
            self._entries[entry["search"], entry["number"]] = np.array(entry["point"]), fits
        if not content.endswith(b"\n"):  # A kill has cut the last line short.
            self._append({}, start=b"\n")


def _parsed(line: bytes) -> Any:
    text = verified(line)
    return json.loads(text) if text and text.startswith(b"{") else {}


def _objection(header: Mapping[str, Any], problem: Mapping[str, str]) -> str | None:
    """Return why a file with this first line cannot serve the problem, or None."""
    if header.get("format") != FORMAT:
        return "it is not a checkpoint of MRASSearchCV, or its first line is damaged. Use another."
    if header["version"] > VERSION:
        return "a newer release wrote it. Upgrade mras_adapters."
    for part, value in problem.items():
        if header.get(part) != value:
            cure = _CURES.get(part, "")
            return f"it was saved with other {part}. Give the same, or use another file.{cure}"
    return None


@contextmanager
def opened(
    path: FilePath | None, seed: int, problem: Mapping[str, str], is_clone: bool
) -> Iterator[Ledger]:
    """Yield the ledger at `path`, which is locked meanwhile. With None, nothing is stored.

    Clones share their path, and are fitted to other data or with other arguments. So a clone that
    cannot use the file keeps a file of its own beside it, which is named after its problem.
    """
    if path is None:
        yield Ledger(seed)
        return
    target = checked_target(path)
    own = target.with_name(f"{target.stem}.{digest(problem)}{target.suffix}")
    with ExitStack() as stack:
        ledger = None
        if not (is_clone and own.exists()):
            with suppress(ValueError, InUse) if is_clone else nullcontext():
                ledger = _locked(stack, target, seed, problem)
        yield ledger or _locked(stack, own, seed, problem)


def _locked(stack: ExitStack, path: Path, seed: int, problem: Mapping[str, str]) -> Ledger:
    """Return the loaded ledger at `path`, whose lock `stack` will release."""
    with ExitStack() as attempt:
        attempt.callback(Lock(path).release)
        ledger = Ledger(seed, path)
        ledger.load(problem)
        stack.push(attempt.pop_all())
    return ledger
