"""The saved form of an engine: its settings and its log. docs/checkpoints.md gives the format."""

import dataclasses
import json
import math
import os
import secrets
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._common import MAX_SAVED_BYTES, Array
from ..engine import Engine
from ..methods.base import Method
from ..methods.ce import CE
from ..methods.mars import MARS
from ..methods.mras import MRAS
from ..results.log import Results
from ..space.dimensions import Categorical, Custom, Dimension, Integer, Permutation, Real
from ..space.space import Space

FORMAT, VERSION = "mras_adapters.optimizer", 1
FilePath = str | os.PathLike[str]

_KINDS: dict[str, Any] = {
    **{kind.__name__: kind for kind in (Integer, Real, Categorical, Permutation, Custom)},
    **{kind.__name__: kind for kind in (MRAS, CE, MARS)},
    **{f"{kind.__name__}.published": kind.published for kind in (MRAS, CE, MARS)},
}
_ARRAYS = ("points", "outcomes", "pending_points", "pending_log_densities")
_MOST_BYTES = MAX_SAVED_BYTES + 2**27  # the log, and room for the header


class _NotStored(Exception):
    """The file has only a placeholder for a Python object."""


def save(path: FilePath, engine: Engine, notes: dict[str, Any]) -> None:
    """Write to a temporary file and rename it, so that `path` is always whole."""
    pending, told = engine.pending, engine.log.all()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "space": _describe_space(engine.space),
        "method": _describe(engine.method),
        **{name: getattr(engine, name) for name in ("directions", "seed", "budget", "noisy")},
        "asked": engine.asked,
        "pending": list(pending),
        "notes": notes,
    }
    waiting = np.array([item.point for item in pending.values()])
    densities = np.array([item.log_density for item in pending.values()])
    arrays = (told.points, told.outcomes, waiting, densities)
    text = json.dumps(header, allow_nan=False)
    if engine.log.forgotten or len(text) + sum(a.nbytes for a in arrays) > _MOST_BYTES:
        raise ValueError(
            f"The history exceeds the {MAX_SAVED_BYTES / 2**30:g} GiB that a saved optimizer may "
            "hold. Tell the best results to a new optimizer and save that."
        )
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {str(path)!r}: create its folder first.")
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr("header.json", text)
                for name, array in zip(_ARRAYS, arrays, strict=True):
                    archive.writestr(f"{name}.f64", array.astype("<f8", copy=False).tobytes())
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def load(
    path: FilePath, space: Space | None = None, method: Method | None = None
) -> tuple[Engine, dict[str, Any]]:
    """The engine and the notes saved with it. A `space` or `method` given must match the file."""
    name = repr(str(path))
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = _read_header(archive)
                arrays = [np.frombuffer(archive.read(f"{a}.f64"), "<f8") for a in _ARRAYS]
            return _rebuild(header, arrays, space, method), dict(header["notes"])
        except _Refusal as refusal:
            raise ValueError(f"Cannot load {name}: {refusal}") from None
        except Exception as error:  # a damaged archive can fail in any of zipfile's decoders
            raise ValueError(
                f"Cannot load {name}: it is truncated, damaged or not a saved optimizer "
                f"({type(error).__name__}: {error}). Use a file that save() or checkpoint= wrote."
            ) from error


class _Refusal(Exception):
    """A whole file that cannot be used, and why."""


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise _Refusal(f"it unpacks to more than the limit of {MAX_SAVED_BYTES / 2**30:g} GiB.")
    header = json.loads(archive.read("header.json"))
    if header["format"] != FORMAT:
        raise _Refusal(f"it is not a saved optimizer: its format is {header['format']!r}.")
    if header["version"] > VERSION:
        raise _Refusal(
            f"a newer release wrote it in format version {header['version']}, and this one reads "
            f"up to version {VERSION}. Upgrade mras_adapters."
        )
    return header


def _rebuild(
    header: dict[str, Any], arrays: list[Array], space: Space | None, method: Method | None
) -> Engine:
    if space is not None and _describe_space(space) != header["space"]:
        raise _Refusal("it was saved with another space. Give the same one, or use another file.")
    if method is not None and _describe(method) != header["method"]:
        raise _Refusal("it was saved with another method. Give the same one, or use another file.")
    space = space or Space({item["name"]: _build("space", item) for item in header["space"]})
    method = method or _build("method", header["method"])
    settings = {name: header[name] for name in ("directions", "seed", "budget", "noisy")}
    engine = Engine(space, method, **settings, asked=int(header["asked"]))
    points, outcomes, waiting, densities = arrays
    points = points.reshape(-1, space.width)
    engine.tell(Results(points, outcomes.reshape(len(points), 3 + len(engine.signs))))
    waiting = waiting.reshape(-1, space.width).copy()
    for number, point, density in zip(header["pending"], waiting, densities, strict=True):
        engine.hold(int(number), point, float(density))
    return engine


def _describe_space(space: Space) -> list[dict[str, Any]]:
    return [{"name": name, **_describe(item)} for name, item in space.dimensions.items()]


def _describe(item: Dimension | Method) -> dict[str, Any]:
    kind = next(name for name, kind in _KINDS.items() if isinstance(item, kind))
    names = [field.name for field in dataclasses.fields(_KINDS[kind])]
    return {"kind": kind, "options": {name: _encode(getattr(item, name)) for name in names}}


def _build(argument: str, description: Mapping[str, Any]) -> Any:
    options = {}
    for name, value in description["options"].items():
        try:
            options[name] = _decode(value)
        except _NotStored:
            raise _Refusal(
                f"the option {name!r} of its {argument} holds Python objects, which are never "
                f"stored. Pass the same {argument} again: load(path, {argument}=...)."
            ) from None
    return _KINDS[description["kind"]](**options)


def _encode(value: Any) -> Any:
    """Plain data as JSON; for anything else, a placeholder."""
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) is float and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [_encode(item) for item in value]}
    if type(value) is dict:
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if type(value) is np.ndarray and value.dtype == np.float64 and np.isfinite(value).all():
        return {"array": value.tolist()}
    return {"object": None}


def _decode(value: Any) -> Any:
    match value:
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(map(_decode, items))
        case {"list": items}:
            return list(map(_decode, items))
        case {"dict": pairs}:
            return {_decode(key): _decode(item) for key, item in pairs}
        case {"array": items}:
            return np.array(items, dtype=np.float64)
        case {"object": _}:
            raise _NotStored
    return value
