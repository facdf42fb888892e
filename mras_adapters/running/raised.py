"""An evaluation's exception or value, in a form that can travel between processes.

A pool or a cluster hangs if it cannot unpickle what a worker sends. So the content is pickled
apart, and content that cannot be loaded arrives as an error.
"""

import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any


class EvaluationTimeout(Exception):
    """The error recorded for an evaluation that was killed at its time limit."""


class Raised:
    """The exception that an evaluation raised, passed along in place of its value."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        trace = "".join(traceback.format_exception(self.error))
        return _received, (_dumps(_Portable(self.error)), repr(self.error), trace)


class Lost(Raised):
    """The error of workers that have broken down. The run ends, and no point counts as failed."""


class Parcel:
    """A worker's answer. If the answer cannot be unpickled, it arrives as a `Raised`."""

    def __init__(self, answer: Any) -> None:
        self.answer = answer

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return opened, (_dumps(self.answer),)
        except Exception as error:
            return Parcel, (Raised(error),)


def opened(pickled: bytes) -> Parcel:
    """Return the parcel of a pickled answer."""
    try:
        return Parcel(pickle.loads(pickled))
    except Exception as error:
        error.add_note("The objective's value could not be unpickled. Return plain numbers.")
        return Parcel(Raised(error))


def _received(pickled: bytes, description: str, trace: str) -> Raised:
    try:
        error = pickle.loads(pickled)
    except Exception as cause:
        error = RuntimeError(f"A worker raised {description}, which cannot be loaded: {cause!r}")
    error.add_note(f"In the worker:\n{trace}")
    return Raised(error)


def _dumps(value: Any) -> bytes:
    """Pickle classes by name where that works, so that they arrive as the very same classes."""
    with suppress(Exception):
        return pickle.dumps(value)
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


class _Portable:
    """A wrapper that unpickles as its exception, even if plain pickling breaks that exception.

    Pickle rebuilds an exception by calling its class with `args`, which fails if the constructor
    has other parameters.
    """

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        error = self._error
        if isinstance(error, BaseExceptionGroup):
            args: tuple[Any, ...] = error.message, list(map(_Portable, error.exceptions))
        else:
            with suppress(Exception):
                pickled = _dumps(error)
                if str(pickle.loads(pickled)) == str(error):
                    return pickle.loads, (pickled,)
            args = tuple(map(_or_repr, error.args))
        attributes = {name: _or_repr(value) for name, value in vars(error).items()}
        return _rebuilt, (type(error), args, attributes)


def _or_repr(value: Any) -> Any:
    """Return `value` if it survives pickling, or else its repr."""
    try:
        pickle.loads(_dumps(value))
    except Exception:
        return repr(value)
    return value


def _rebuilt(kind: Any, args: tuple[Any, ...], attributes: dict[str, Any]) -> BaseException:
    """Recreate an exception of the class `kind` without calling that class's constructor."""
    builtin = next(base for base in kind.__mro__ if base.__module__ == "builtins")
    error: BaseException = builtin.__new__(kind, *args)
    # The builtin constructor sets the attributes that are kept apart from `args`, such as errno.
    with suppress(TypeError):
        builtin.__init__(error, *args)
    error.args = args
    vars(error).update(attributes)
    return error
