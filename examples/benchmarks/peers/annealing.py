"""The papers' baselines, which are simulated annealing and Hide-and-Seek.

Many runs proceed at once. Each column of `x` is the current point of one run.
"""

from collections.abc import Callable

import numpy as np

from ..problems.functions import Array

Move = Callable[[Array, np.random.Generator], Array]


def neighbour(low: float = -np.inf, high: float = np.inf) -> Move:
    """Return a move to a uniform point of the box within distance 1 in every coordinate."""

    def move(x: Array, rng: np.random.Generator) -> Array:
        left, right = np.maximum(x - 1, low), np.minimum(x + 1, high)
        return left + rng.random(x.shape) * (right - left)

    return move


def hit_and_run(low: float, high: float) -> Move:
    """Return Hide-and-Seek's move, to a uniform point on a chord in a random direction."""

    def move(x: Array, rng: np.random.Generator) -> Array:
        direction = rng.standard_normal(x.shape)
        a, b = (low - x) / direction, (high - x) / direction
        back, ahead = np.minimum(a, b).max(axis=0), np.maximum(a, b).min(axis=0)
        return x + direction * (back + rng.random(x.shape[1]) * (ahead - back))

    return move


def anneal(
    function: Callable[[Array], Array],
    x: Array,
    move: Move,
    temperature: Callable[[int, Array], Array | float],
    marks: list[int],
    rng: np.random.Generator,
) -> Array:
    """Return each run's best value after each count of evaluations in `marks`, as a row."""
    values = best = function(x)
    found, wanted = [], set(marks)
    for k in range(1, marks[-1]):
        proposed = move(x, rng)
        new = function(proposed)
        accepted = new - values <= temperature(k, best) * rng.standard_exponential(len(values))
        x, values = np.where(accepted, proposed, x), np.where(accepted, new, values)
        best = np.minimum(best, new)
        if k + 1 in wanted:
            found.append(best)
    return np.array(found).T
