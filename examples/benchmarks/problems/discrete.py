"""The discrete problems of `breadth`. Each function makes a loss for an array of whole numbers."""

from collections.abc import Callable

import ioh
import numpy as np

Rng = np.random.Generator
Loss = Callable[[np.ndarray], float]


def _edges(rng: Rng, size: int, degree: float) -> np.ndarray:
    return np.array(np.nonzero(np.triu(rng.random((size, size)) < degree / size, 1)))


def pbo(rng: Rng, size: int, function: int) -> Loss:
    """One of IOHprofiler's pseudo-Boolean functions."""
    gain = ioh.get_problem(function, 2, size, ioh.ProblemClass.PBO)
    return lambda x: -gain(x.tolist())


def cut(rng: Rng, size: int) -> Loss:
    """The maximum cut of a weighted graph."""
    first, second = _edges(rng, size, 8)
    weights = rng.integers(1, 10, len(first))
    return lambda x: -weights @ (x[first] != x[second])


def knapsack(rng: Rng, size: int) -> Loss:
    """A knapsack with a penalty for overweight."""
    weights = rng.integers(10, 100, size)
    worths = weights + rng.integers(-9, 30, size)
    return lambda x: 4 * max(weights @ x - weights.sum() // 3, 0) - worths @ x


def subset(rng: Rng, size: int) -> Loss:
    """Akaike's criterion for a choice among correlated regressors."""
    count = 4 * size
    shared = rng.normal(size=(count, 10)) @ rng.normal(size=(10, size)) / 3
    columns = shared + rng.normal(size=(count, size))
    slopes = rng.normal(size=size) * (rng.random(size) < 0.25)
    y = columns @ slopes + 2 * rng.normal(size=count)
    gram, moments = columns.T @ columns, columns.T @ y

    def criterion(x: np.ndarray) -> float:
        used = np.flatnonzero(x)
        explained = moments[used] @ np.linalg.solve(gram[np.ix_(used, used)], moments[used])
        return count * np.log(y @ y - explained) + 2 * len(used)

    return criterion


def blocks(rng: Rng, size: int, width: int) -> Loss:
    """The number of blocks of bits that are not wholly right, which has wide plateaus."""
    places = rng.permutation(size).reshape(-1, width)
    wanted = rng.integers(2, size=places.shape)
    return lambda x: (x[places] != wanted).any(axis=1).sum()


def clauses(rng: Rng, size: int) -> Loss:
    """The number of unsatisfied clauses of a random 3-SAT formula, which has plateaus."""
    places = rng.integers(size, size=(4 * size, 3))
    wanted = rng.integers(2, size=places.shape)
    return lambda x: (x[places] != wanted).all(axis=1).sum()


def colours(rng: Rng, size: int, choices: int) -> Loss:
    """The number of a graph's edges whose ends have the same colour."""
    first, second = _edges(rng, size, 3 * choices)
    return lambda x: np.sum(x[first] == x[second])


def clusters(rng: Rng, size: int, choices: int) -> Loss:
    """The sum of the distances within the clusters of points in a plane."""
    points = rng.normal(size=(size, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return lambda x: distances[x[:, None] == x].sum()


def machines(rng: Rng, size: int, choices: int) -> Loss:
    """The time at which the last of several unrelated machines finishes its jobs."""
    hours = rng.integers(1, 100, (size, choices))
    return lambda x: np.bincount(x, hours[np.arange(size), x]).max()


def assignment(rng: Rng, size: int) -> Loss:
    """A quadratic assignment of departments to places on a grid."""
    places = np.array(np.divmod(np.arange(size), round(size**0.5))).T
    distances = np.abs(places[:, None] - places).sum(axis=2)
    flows = rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.3)
    return lambda x: np.sum(distances * flows[np.ix_(x, x)])


def flowshop(rng: Rng, size: int) -> Loss:
    """The makespan of jobs that pass through eight machines in the same order."""
    hours = rng.integers(1, 100, (8, size))

    def makespan(x: np.ndarray) -> float:
        ends = np.zeros(size)
        for row in hours[:, x]:
            total = row.cumsum()
            ends = total + np.maximum.accumulate(ends - total + row)
        return ends[-1]

    return makespan


def tardiness(rng: Rng, size: int) -> Loss:
    """The weighted lateness of jobs on one machine."""
    hours, weights = rng.integers(1, 100, size), rng.integers(1, 10, size)
    due = hours.sum() * rng.uniform(0.1, 0.7, size)
    return lambda x: weights[x] @ np.maximum(hours[x].cumsum() - due[x], 0)


def ranking(rng: Rng, size: int) -> Loss:
    """The number of wins that contradict a ranking of players."""
    wins = rng.integers(0, 100, (size, size))
    return lambda x: np.tril(wins[np.ix_(x, x)], -1).sum()


def tour(rng: Rng, size: int) -> Loss:
    """The length of an open path through points in a plane."""
    points = rng.random((size, 2))
    return lambda x: np.linalg.norm(np.diff(points[x], axis=0), axis=1).sum()


OF_BITS = (pbo, cut, knapsack, subset, blocks, clauses)
OF_CHOICES = (colours, clusters, machines)
OF_ORDERS = (assignment, flowshop, tardiness, ranking, tour)
