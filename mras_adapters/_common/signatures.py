"""The texts that show a call: an object's `repr`, and the signature that `help` prints."""

import dataclasses
import inspect
import reprlib
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_BRIEF = reprlib.Repr()
_BRIEF.maxtuple = _BRIEF.maxlist = 20
_BRIEF.maxstring = _BRIEF.maxother = 80


def call_repr(name: str, item: Any, positional: int = 0) -> str:
    """Return the text of the call that makes the dataclass `item`, without default arguments.

    The first `positional` fields are always shown, and without their names.
    """
    arguments = []
    for place, field in enumerate(dataclasses.fields(item)):
        value = getattr(item, field.name)
        if place < positional:
            arguments.append(_BRIEF.repr(value))
        elif type(value) is not type(field.default) or value != field.default:
            arguments.append(f"{field.name}={_BRIEF.repr(value)}")
    return f"{name}({', '.join(arguments)})"


def documented_as(original: Callable[P, T]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """Return a decorator for a function that passes all of its arguments on to `original`.

    The function gets the signature of `original`, and its docstring after the first line, so that
    `help` shows and explains the arguments.
    """

    def decorate(function: Any) -> Any:
        function.__signature__ = inspect.signature(original)
        details = (original.__doc__ or "").partition("\n")[2]
        details = details.replace(original.__name__, function.__name__)
        function.__doc__ = f"{function.__doc__}\n{details}"
        return function

    return decorate
