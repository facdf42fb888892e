"""The problems of breadth.py. Every problem is minimised, and its name says how it is made.

bbob/F/D             COCO's function F in D variables, without bounds
batch/F/D/WORKERS    the same function, with so many points asked before any is told
applied/NAME         one of Nevergrad's own application problems
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import ioh
import nevergrad as ng
import numpy as np

Loss = Callable[[Any], float]


class Suite(NamedTuple):
    tasks: list[str]
    budgets: tuple[int, ...]
    seeds: int
    peers: list[str]


_APPLIED = ("coating", "bragg", "chirped", "fishing", "topology", "generators")

SUITES = {
    "wide": Suite(
        [f"bbob/{f}/{d}" for d in (100, 400) for f in (2, 6, 8, 13, 15, 17)],
        (1000, 10_000),
        1,
        ["DiagonalCMA", "NgIohTuned"],
    ),
    "parallel": Suite(
        [f"batch/{f}/10/{w}" for w in (50, 250) for f in (1, 6, 8, 10, 13, 15, 17, 21)],
        (1000,),
        2,
        ["CMA", "NgIohTuned"],
    ),
    "applied": Suite(
        [f"applied/{name}" for name in _APPLIED],
        (300, 3000),
        2,
        ["CMA", "NgIohTuned", "TwoPointsDE"],
    ),
}


@dataclass
class Problem:
    """A loss, and a function that makes the Nevergrad parameter which the loss takes."""

    loss: Loss
    space: Callable[[], ng.p.Parameter]
    workers: int = 1


def problem(name: str) -> Problem:
    kind, *words = name.split("/")
    return _KINDS[kind](*(int(word) if word.isdigit() else word for word in words))


def _bbob(function: int, dimension: int) -> Problem:
    made = ioh.get_problem(function, 1, dimension)
    least = made.optimum.y

    def error(x: np.ndarray) -> float:
        return max(made(x.tolist()) - least, 1e-8)

    return Problem(error, lambda: ng.p.Array(shape=(dimension,)))


def _batch(function: int, dimension: int, workers: int) -> Problem:
    return replace(_bbob(function, dimension), workers=workers)


def _applied(name: str) -> Problem:
    from nevergrad.functions import (
        arcoating,
        fishing,
        photonics,
        topology_optimization,
        unitcommitment,
    )

    makers = {
        "coating": lambda: arcoating.ARCoating(10, 400),
        "bragg": lambda: photonics.Photonics("bragg", 40),
        "chirped": lambda: photonics.Photonics("chirped", 16),
        "fishing": lambda: fishing.OptimizeFish(52),
        "topology": lambda: topology_optimization.TO(8),
        "generators": lambda: unitcommitment.UnitCommitmentProblem(
            num_timepoints=4, num_generators=4
        ),
    }
    # Some of these problems draw their data from NumPy's global generator.
    state = np.random.get_state()
    np.random.seed(0)
    function = makers[name]()
    np.random.set_state(state)
    if isinstance(function.parametrization, ng.p.Instrumentation):
        return Problem(lambda x: float(function(*x[0], **x[1])), function.parametrization.copy)
    return Problem(lambda x: float(function(x)), function.parametrization.copy)


_KINDS: dict[str, Callable[..., Problem]] = {"bbob": _bbob, "batch": _batch, "applied": _applied}
