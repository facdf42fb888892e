"""Checks of the option `noisy`, and of the objectives that are passed a seed."""

import inspect
from typing import Any, Literal

from .checks import one_of

Noisy = bool | Literal["seeded"]


def checked_noisy(noisy: Any) -> Noisy:
    one_of("noisy", noisy, (True, False, "seeded"))
    return "seeded" if isinstance(noisy, str) else bool(noisy)


def unseeded(noisy: Any) -> bool:
    """Return the checked `noisy` of a host that has no way to pass a seed to the objective."""
    if isinstance(noisy, str) and noisy == "seeded":
        raise ValueError(
            'noisy="seeded" needs mras_adapters.Optimizer or mras_adapters.mras_minimize, which '
            "can pass a seed to the objective. Pass noisy=True here."
        )
    return bool(one_of("noisy", noisy, (True, False)))


def check_takes_seed(name: str, objective: Any, *args: Any) -> None:
    """Raise a TypeError unless the objective can be called with `args` and the keyword `seed`."""
    try:
        signature = inspect.signature(objective)
    except (TypeError, ValueError):  # Some built-in functions have no signature to check.
        return
    try:
        signature.bind_partial(*args, seed=0)
    except TypeError as error:
        raise TypeError(
            f'With noisy="seeded", {name} is passed the keyword seed, which it cannot take '
            f"({error}). Give {name} a parameter named seed, or pass noisy=True."
        ) from None
