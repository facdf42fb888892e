"""scikit-optimize's arguments, in the order in which it takes them by position."""

from collections.abc import Sequence
from typing import Any

_INITIAL = ["n_random_starts", "n_initial_points", "initial_point_generator"]
OF_OPTIMIZER = [
    *["base_estimator", *_INITIAL, "n_jobs", "acq_func", "acq_optimizer", "random_state"],
    *["model_queue_size", "space_constraint", "acq_func_kwargs", "acq_optimizer_kwargs"],
    "avoid_duplicates",
]
OF_GP_MINIMIZE = [
    *["base_estimator", "n_calls", *_INITIAL, "acq_func", "acq_optimizer", "x0", "y0"],
    *["random_state", "verbose", "callback", "n_points", "n_restarts_optimizer", "xi", "kappa"],
    *["noise", "n_jobs", "model_queue_size", "space_constraint"],
]


def named(order: Sequence[str], args: Sequence[Any], options: dict[str, Any]) -> dict[str, Any]:
    """Return `options` together with the positional `args`, which take their names from `order`."""
    if len(args) > len(order):
        raise TypeError(f"{len(args)} arguments follow dimensions; at most {len(order)} may.")
    found = dict(zip(order, args, strict=False))
    if twice := sorted(found.keys() & options.keys()):
        raise TypeError(f"{twice[0]} is given both by position and by name. Give it once.")
    return found | options
