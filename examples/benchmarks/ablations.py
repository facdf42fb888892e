"""The default with one ingredient off. These patch private parts, and are no examples to follow."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from mras_adapters import MRAS
from mras_adapters.engine import design, elites, generations, opening, quadratic, restarts, taken


def _independent(space: Any, rng: Any, start: int, count: int, reach: float) -> Any:
    """One point of a new design for each ask: uniform, and unrelated to the others."""
    return design.design(
        space, np.random.default_rng([rng.integers(2**32), start]), 0, count, reach
    )


def _anywhere(self: Any, leaders: int, rng: Any) -> Any:
    return self._space.to_rows(design.design(self._space, rng, 0, 288))


def _unscreened(self: Any, radius: float) -> None:
    return None


def _any_is_free(self: Any, points: Any, most: int) -> list[int]:
    return list(range(min(most, len(points))))


# Each name's method, and its patches: an owner, an attribute and the replacement.
ABLATIONS: dict[str, tuple[Any, list[tuple[Any, str, Any]]]] = {
    "no-screening": (MRAS(screening=False), []),
    "no-density": (MRAS(), [(MRAS, "_density_spread", 0.0)]),
    "no-weight-floor": (MRAS(), [(MRAS, "_density_spread", math.inf)]),
    "no-design": (MRAS(), [(opening, "design", _independent)]),
    "no-fading": (MRAS(), [(elites, "_FADING", 0.0)]),
    "repeats": (MRAS(), [(taken.Taken, "free", _any_is_free)]),
    "surrogate-alone": (
        MRAS(),
        [(elites.Elites, "candidates", _anywhere), (elites.Elites, "varied", lambda _, x, *a: x)],
    ),
    "no-rehearsal": (MRAS(), [(generations, "_REHEARSALS", 0)]),
    "no-favourite": (MRAS(), [(quadratic.Quadratic, "minimum", _unscreened)]),
    "no-restarts": (MRAS(), [(restarts.Restarts, "_ended", lambda *_: None)]),
    "no-quick-runs": (MRAS(), [(restarts, "_QUICK_SHARE", 0.0)]),
}


@contextmanager
def applied(name: str) -> Iterator[None]:
    with ExitStack() as stack:
        for change in ABLATIONS.get(name, (None, []))[1]:
            stack.enter_context(patch.object(*change))
        yield
