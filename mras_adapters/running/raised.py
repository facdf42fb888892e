"""An evaluation's exception, as a value that can travel between processes."""

import pickle
import traceback
from contextlib import suppress
from typing import Any


class EvaluationTimeout(Exception):
    """The error recorded for an evaluation that was killed at its time limit."""


class Raised:
    """The exception that an evaluation raised, passed along in place of its value."""

    def __init__(self, error: BaseException, trace: str | None = None) -> None:
        self.error = error
        if trace is not None:
            error.add_note(f"In the worker:\n{trace}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the exception with its traceback, even if it does not survive plain pickling.

        Pickle rebuilds an exception by calling its class with `args`, which fails if the
        constructor has other parameters.
        """
        error = self.error
        trace = "".join(traceback.format_exception(error))
        with suppress(Exception):
            if str(pickle.loads(pickle.dumps(error))) == str(error):
                return Raised, (error, trace)
        attributes = {name: _portable(value) for name, value in vars(error).items()}
        return _rebuilt, (type(error), tuple(map(_portable, error.args)), attributes, trace)


def _portable(value: Any) -> Any:
    """Return `value` if it survives pickling, or else its repr."""
    try:
        pickle.loads(pickle.dumps(value))
    except Exception:
        return repr(value)
    return value


def _rebuilt(kind: Any, args: tuple[Any, ...], attributes: dict[str, Any], trace: str) -> Raised:
    """Recreate an exception of the class `kind` without calling that class's constructor."""
    builtin = next(base for base in kind.__mro__ if base.__module__ == "builtins")
    error = builtin.__new__(kind, *args)
    # The builtin constructor sets the attributes that are kept apart from `args`, such as errno.
    with suppress(TypeError):
        builtin.__init__(error, *args)
    error.args = args
    vars(error).update(attributes)
    return Raised(error, trace)
