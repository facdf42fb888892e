"""An evaluation's exception, as a value that can travel between processes."""

import pickle
import traceback
from contextlib import suppress
from typing import Any


class EvaluationTimeout(Exception):
    """Stands for an evaluation that was ended at its time limit."""


class Raised:
    """Stands in for the value of an evaluation that raised."""

    def __init__(self, error: BaseException, trace: str | None = None) -> None:
        self.error = error
        if trace is not None:
            error.add_note(f"In the worker:\n{trace}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle would call the class with `args`, which fails if it has other parameters."""
        error = self.error
        trace = "".join(traceback.format_exception(error))
        with suppress(Exception):
            if str(pickle.loads(pickle.dumps(error))) == str(error):
                return Raised, (error, trace)
        attributes = {name: _portable(value) for name, value in vars(error).items()}
        return _rebuilt, (type(error), tuple(map(_portable, error.args)), attributes, trace)


def _portable(value: Any) -> Any:
    try:
        pickle.loads(pickle.dumps(value))
    except Exception:
        return repr(value)
    return value


def _rebuilt(kind: Any, args: tuple[Any, ...], attributes: dict[str, Any], trace: str) -> Raised:
    builtin = next(base for base in kind.__mro__ if base.__module__ == "builtins")
    error = builtin.__new__(kind, *args)
    with suppress(TypeError):  # it sets what the builtin classes keep beside `args`, such as errno
        builtin.__init__(error, *args)
    error.args = args
    vars(error).update(attributes)
    return Raised(error, trace)
