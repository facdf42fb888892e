"""The problems of `breadth`. Every problem is minimised, and its name says how it is made.

bbob/F/D             COCO's function F in D variables, without bounds
batch/F/D/WORKERS    the same function, with so many points asked before any is told
noisy/F/D            the same function, with noise
pendulum/HIDDEN      a controller's weights, scored by one episode from a random start
KIND/SIZE/...        a problem of discrete.py on so many bits, choices or items
pbo/F/SIZE           IOHprofiler's pseudo-Boolean function F
int/KIND/SIZE/...    the same problem, with its choices declared as integers
applied/NAME         one of Nevergrad's own application problems
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import ioh
import nevergrad as ng
import numpy as np

from . import discrete as discrete_problems

Loss = Callable[[Any], float]


class Suite(NamedTuple):
    tasks: list[str]
    budgets: tuple[int, ...]
    seeds: int
    peers: list[str]


_DISCRETE_PEERS = ["annealing", "NgIohTuned", "DiscreteLenglerOnePlusOne"]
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
    "noisy-functions": Suite(
        [f"noisy/{f}/{d}" for d in (4, 20) for f in (1, 7, 8, 14, 17)]
        + ["pendulum/4", "pendulum/24"],
        (300, 3000),
        2,
        ["DiagonalCMA", "NgIohTuned"],
    ),
    "unseen-noisy-functions": Suite(
        [f"noisy/{f}/{d}" for d in (8, 30) for f in (2, 10, 13, 15, 18, 21)],
        (300, 3000),
        2,
        ["DiagonalCMA", "NgIohTuned"],
    ),
    "orders": Suite(
        [f"{make.__name__}/{size}" for make in discrete_problems.OF_ORDERS for size in (12, 30)],
        (300, 5000),
        4,
        ["annealing"],
    ),
    "choices": Suite(
        ["colours/50/4", "clusters/60/6", "machines/40/5", "int/clusters/60/6"],
        (300, 3000),
        3,
        _DISCRETE_PEERS,
    ),
    "bits": Suite(
        [f"pbo/{f}/64" for f in (2, 3, 5, 9, 14, 18, 20, 22, 24, 25)]
        + ["cut/100", "knapsack/100", "subset/60", "int/cut/100"],
        (300, 3000),
        2,
        _DISCRETE_PEERS,
    ),
    "hard-bits": Suite(
        ["blocks/90/3", "blocks/96/4", "clauses/100", "cut/400", "knapsack/400", "clauses/400"],
        (300, 3000),
        3,
        ["annealing"],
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
    """A loss, and a function that makes the Nevergrad parameter which the loss takes.

    A noisy problem also has the `truth`, which is its loss without the noise. A discrete problem
    has its `size` and its number of `choices`. An order has no choices, and no Nevergrad parameter.
    """

    loss: Loss
    space: Callable[[], ng.p.Parameter] | None
    workers: int = 1
    truth: Loss | None = None
    size: int = 0
    choices: int = 0


def problem(name: str) -> Problem:
    kind, *words = name.split("/")
    arguments = [int(word) if word.isdigit() else word for word in words]
    if kind == "int":
        return _as_integers(problem("/".join(words)))
    if kind in _KINDS:
        return _KINDS[kind](*arguments)
    if kind == "pbo":
        arguments.reverse()
    make = getattr(discrete_problems, kind)
    return _discrete(make, np.random.default_rng(zlib.crc32(name.encode())), *arguments)


def _discrete(make: Any, rng: np.random.Generator, size: int, *rest: int) -> Problem:
    of_array = make(rng, size, *rest)

    def loss(x: Any) -> float:
        return float(of_array(np.asarray(x, int)))

    if make in discrete_problems.OF_ORDERS:
        return Problem(loss, None, size=size)
    choices = 2 if make in discrete_problems.OF_BITS else rest[0]

    def space() -> ng.p.Parameter:
        return ng.p.TransitionChoice(range(choices), repetitions=size, ordered=False)

    return Problem(loss, space, size=size, choices=choices)


def _as_integers(made: Problem) -> Problem:
    start = np.full(made.size, (made.choices - 1) / 2)
    array = ng.p.Array(init=start, lower=-0.49, upper=made.choices - 0.51)
    return replace(made, space=array.set_integer_casting)


def _bbob(function: int, dimension: int) -> Problem:
    made = ioh.get_problem(function, 1, dimension)
    least = made.optimum.y

    def error(x: np.ndarray) -> float:
        return max(made(x.tolist()) - least, 1e-8)

    return Problem(error, lambda: ng.p.Array(shape=(dimension,)))


def _batch(function: int, dimension: int, workers: int) -> Problem:
    return replace(_bbob(function, dimension), workers=workers)


def _noisy(function: int, dimension: int) -> Problem:
    """Add noise whose deviations are a tenth of the value, and a fiftieth of the start's value."""
    exact = _bbob(function, dimension)
    floor = exact.loss(np.zeros(dimension)) / 50

    def loss(x: np.ndarray) -> float:
        return exact.loss(x) * (1 + np.random.normal() / 10) + floor * np.random.normal()

    return replace(exact, loss=loss, truth=exact.loss)


def _pendulum(hidden: int) -> Problem:
    """A network with so many hidden units drives a weak motor, which must swing a pendulum up."""

    def cost(x: np.ndarray, angle: Any) -> float:
        inner, outer = x[: 3 * hidden].reshape(hidden, 3), x[3 * hidden :]
        speed, total = 0 * angle, 0.0
        for _ in range(40):
            sine, cosine = np.sin(angle), np.cos(angle)
            torque = 2 * np.tanh(outer @ np.tanh(inner @ np.array([cosine, sine, speed / 4])))
            speed = speed + 0.1 * (15 * sine + 3 * torque)
            angle = angle + 0.1 * speed
            total = total + 1 - cosine
        return float(np.mean(total))

    return Problem(
        lambda x: cost(x, np.random.uniform(-np.pi, np.pi)),
        lambda: ng.p.Array(shape=(4 * hidden,)),
        truth=lambda x: cost(x, np.linspace(-3.1, 3.1, 200)),
    )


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


_KINDS: dict[str, Callable[..., Problem]] = {
    "bbob": _bbob,
    "batch": _batch,
    "noisy": _noisy,
    "pendulum": _pendulum,
    "applied": _applied,
}
