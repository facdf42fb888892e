"""An engine's settings as JSON, and back. Python objects are never stored."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..methods.base import Method
from ..methods.ce import CE
from ..methods.mars import MARS
from ..methods.mras import MRAS
from ..problem import Problem
from ..results.advice import Advice
from ..results.tolerance import NONE, Tolerance
from ..space.constraints import checked_constraints
from ..space.dimensions import Categorical, Custom, Dimension, Integer, Permutation, Real
from ..space.linear import Linear
from ..space.space import Space
from .contents import Refusal
from .values import decoded, encoded

_KINDS: dict[str, Any] = {
    **{kind.__name__: kind for kind in (Integer, Real, Categorical, Permutation, Custom, Linear)},
    **{kind.__name__: kind for kind in (MRAS, CE, MARS)},
    **{f"{kind.__name__}.published": kind.published for kind in (MRAS, CE, MARS)},
}
# The options that older files lack, each with the value that matches the behaviour of that time.
_ADDED_OPTIONS = {"scatter_about": "new mean", "ordered": False}
_FUNCTION: dict[str, Any] = {"kind": "a function", "options": {}}
_NAMING = ("choices", "when")  # These options hold choices.
_PLAIN = ("directions", "budget", "noisy")


class _NotStored(Exception):
    """The file has only a placeholder for a Python object."""


class Declared(NamedTuple):
    """What a caller passes again of a stored space. Whatever is None is taken from the file.

    A caller who wants only the results has no need of the constraint functions.
    """

    dimensions: Mapping[str, Dimension] | None = None
    constraints: Any = None
    needs_functions: bool = True


AS_STORED = Declared()


def describe(engine: Engine) -> dict[str, Any]:
    """Return the engine's settings as data that JSON can hold."""
    return {
        "space": _describe_space(engine.space),
        "constraints": _describe_constraints(engine.space.constraints),
        "method": _describe(engine.method),
        "seed": engine.seed,
        **{name: getattr(engine.problem, name) for name in _PLAIN},
        "advice": None
        if engine.problem.advice is None
        else _describe_advice(engine.problem.advice),
    }


def build(
    settings: Mapping[str, Any],
    space: Space | Declared,
    method: Method | None,
    asked: int,
    tolerance: Tolerance = NONE,
) -> Engine:
    """Return an engine with the stored `settings` and no results.

    If `space` or `method` is given, it must match the stored settings.
    """
    if isinstance(space, Declared):
        space = _build_space(settings, space)
    else:
        _check_dimensions(settings, space)
        _check_constraints(settings, space.constraints)
    if method is not None:
        _refuse("method", next(_differences(settings["method"], _describe(method)), None))
    method = method or _build("method", settings["method"])
    stored, plain = settings.get("advice"), {name: settings[name] for name in _PLAIN}
    advice = stored and Advice(*(np.array(stored[name], dtype=float) for name in Advice._fields))
    problem = Problem(space, advice=advice, tolerance=tolerance, **plain)
    return Engine(problem, method, settings["seed"], asked)


def _build_space(settings: Mapping[str, Any], given: Declared) -> Space:
    dimensions = given.dimensions
    if dimensions is None:
        dimensions = {item["name"]: _build("space", item) for item in settings["space"]}
    else:
        _check_dimensions(settings, Space(dimensions))
    if given.constraints is not None:
        constraints = checked_constraints(given.constraints)
        _check_constraints(settings, constraints)
        return Space(dimensions, constraints)
    stored = settings.get("constraints", [])
    if _FUNCTION in stored and given.needs_functions:
        raise Refusal(
            "its constraints hold functions, which are never stored. Pass the same constraints "
            "again: load(path, constraints=...)."
        )
    return Space(dimensions, [_build("constraints", item) for item in stored if item != _FUNCTION])


def _check_dimensions(settings: Mapping[str, Any], space: Space) -> None:
    _refuse("space", next(_space_differences(settings["space"], _describe_space(space)), None))


def _check_constraints(settings: Mapping[str, Any], constraints: list[Any]) -> None:
    stored, given = settings.get("constraints", []), _describe_constraints(constraints)
    if len(stored) != len(given):
        _refuse("list of constraints", f"the file has {len(stored)} and this call {len(given)}")
    for place, (old, new) in enumerate(zip(stored, given, strict=True)):
        _refuse(f"constraints[{place}]", next(_differences(old, new), None))


def _describe_constraints(constraints: list[Any]) -> list[dict[str, Any]]:
    return [_describe(item) if isinstance(item, Linear) else _FUNCTION for item in constraints]


def _describe_advice(advice: Advice) -> dict[str, Any]:
    return {
        name: [[None if math.isnan(cell) else cell for cell in point] for point in points.tolist()]
        for name, points in advice._asdict().items()
    }


def _refuse(argument: str, difference: str | None) -> None:
    """Raise a `Refusal` if there is a `difference` between the stored and the given `argument`."""
    if difference is not None:
        raise Refusal(
            f"it was saved with another {argument}: {difference}. Give the same one, or use "
            "another file."
        )


def _space_differences(stored: list[Any], given: list[Any]) -> Iterator[str]:
    names = [[item["name"] for item in space] for space in (stored, given)]
    for own, other, side in ((*names, "the file"), (*names[::-1], "this call")):
        extra = sorted(set(own) - set(other))
        if extra:
            yield f"only {side} has {extra!r:.200}"
    if names[0] != names[1]:
        yield f"the file has the parameters in the order {names[0]!r:.200}"
    for old, new in zip(stored, given, strict=True):
        yield from (f"for {old['name']!r}, {text}" for text in _differences(old, new))


def _differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> Iterator[str]:
    # A file of a version before 5 does not say whether it was saved with a subclass.
    for key in ("kind", "subclass"):
        if key in stored and stored[key] != given.get(key):
            yield f"the file has {stored[key]} and this call {given.get(key, given['kind'])}"
            return
    for name, new in given["options"].items():
        old = stored["options"].get(name, _ADDED_OPTIONS.get(name))
        if not _matches(old, new):
            shown = [repr(decoded(value, _Name)) for value in (old, new)]
            yield f"{name} is {shown[0]:.200} in the file and {shown[1]:.200} in this call"


class _Name(str):
    """The name of an object that was not stored, which messages show without quotes."""

    __repr__ = str.__str__


def _matches(stored: Any, given: Any) -> bool:
    """Return whether two encoded values are equal. A stored nameless object matches any object."""
    if isinstance(stored, dict) and isinstance(given, dict) and stored.keys() == given.keys():
        return stored == {"object": None} or all(_matches(stored[k], given[k]) for k in stored)
    if isinstance(stored, list) and isinstance(given, list):
        return len(stored) == len(given) and all(map(_matches, stored, given))
    return bool(stored == given)


def _describe_space(space: Space) -> list[dict[str, Any]]:
    return [{"name": name, **_describe(item)} for name, item in space.dimensions.items()]


def _describe(item: Dimension | Method | Linear) -> dict[str, Any]:
    kind = next(name for name, kind in _KINDS.items() if isinstance(item, kind))
    names = [field.name for field in dataclasses.fields(_KINDS[kind])]
    # A result refers to a choice by its index, so the choices must keep their order. The names of
    # objects among the choices are stored, so that a change of order can be noticed.
    options = {name: encoded(getattr(item, name), named=name in _NAMING) for name in names}
    description = {"kind": kind, "options": options}
    if type(item) is not _KINDS[kind]:
        description["subclass"] = type(item).__name__
    return description


def _build(argument: str, description: Mapping[str, Any]) -> Any:
    if "subclass" in description:
        raise Refusal(
            f"its {argument} uses your own class {description['subclass']}, which is never stored. "
            f"Pass the same {argument} again: load(path, {argument}=...)."
        )
    options = {}
    for name, value in description["options"].items():
        try:
            options[name] = decoded(value, _not_stored)
        except _NotStored:
            raise Refusal(
                f"the option {name!r} of its {argument} holds Python objects, which are never "
                f"stored. Pass the same {argument} again: load(path, {argument}=...)."
            ) from None
    return _KINDS[description["kind"]](**options)


def _not_stored(name: str) -> Any:
    raise _NotStored
