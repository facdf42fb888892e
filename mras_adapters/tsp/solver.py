"""A solver for travelling salesman problems, which uses the transition-matrix model of tours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Array
from .._common.checks import numbers, whole
from .._common.limits import MAX_PERMUTATION
from ..engine import Engine
from ..methods.base import Method, Published
from ..problem import Problem
from ..running.batch import Batch
from ..running.loop import Job, Loop, results_attached
from ..running.options import RunOptions
from ..running.progress import progress_bar
from ..running.workers.base import Call
from ..space.dimensions import Permutation
from ..space.space import Space


@dataclass(frozen=True)
class Tour:
    """A round trip that `solve_tsp` has found.

    Attributes:
        order: The cities in the order visited, beginning with city 0.
        length: The length of the whole trip, including the return to city 0.
        evaluations: How many tours were tried.

    Example:
        >>> from mras_adapters.tsp import solve_tsp
        >>> tour = solve_tsp([[0, 1, 9], [9, 0, 1], [1, 9, 0]], seed=0)
        >>> float(tour.length)
        3.0
    """

    order: tuple[int, ...]
    length: float
    evaluations: int


def solve_tsp(
    distances: Any,
    method: Method | None = None,
    *,
    budget: int | None = None,
    seed: Any = None,
    timeout: float | None = None,
    progress: bool = False,
) -> Tour:
    """Search for a short round trip through all cities.

    The search learns a matrix of transition probabilities between cities, and uses no local search.

    Args:
        distances: A square matrix whose entry (i, j) is the distance from city i to city j, or
            infinity if there is no road. The diagonal is ignored.
        method: `MRAS()` (the default), `CE()`, `MARS()`, or a published form such as
            `CE.published()`.
        budget: The most tours to try. None means 50 times the square of the number of cities.
        seed: The same seed gives the same tour.
        timeout: After this many seconds, no new batch of tours begins. The first batch always runs.
        progress: Show a progress bar.

    Returns:
        The shortest `Tour` that the search tried.

    Raises:
        ValueError: `distances` is not a square matrix, or is too large.
        BaseException: Ctrl-C or SIGTERM ended the search. The exception's `partial_result` is the
            best tour so far.

    Example:
        >>> from mras_adapters.tsp import solve_tsp
        >>> tour = solve_tsp([[0, 1, 9], [9, 0, 1], [1, 9, 0]], seed=0)
        >>> list(tour.order)
        [0, 1, 2]
    """
    distances, options = _checked(distances), RunOptions(timeout=timeout)
    size = len(distances)
    budget = 50 * size**2 if budget is None else whole("budget", budget, 1)
    odds = _inverse(distances) if isinstance(method, Published) else _by_regret(distances)
    space = Space({"tour": Permutation(size, cyclic=True, transitions=odds)})
    engine = Engine(Problem(space, budget=budget), method, seed)
    job = _Tours(engine, distances, budget)
    bar = progress_bar(progress, engine, budget, lambda: engine.log.count)
    with results_attached(job.partial_result), bar as show:
        Loop(job, options, None, show).run()
        if not engine.log.count:  # the timeout passed before the first batch could begin
            first = _Tours(engine, distances, min(budget, engine.next_batch_size()))
            Loop(first, RunOptions(), None, show).run()
    tour = job.partial_result(None)
    assert tour is not None
    return tour


class _Tours(Job):
    """The job that measures tours for the evaluation loop, a whole batch in each call."""

    synchronous = True

    def __init__(self, engine: Engine, distances: Array, budget: int) -> None:
        self.engine, self._budget = engine, budget
        self.call = Call(lambda tours: distances[tours, np.roll(tours, -1, axis=1)])

    def left(self) -> int:
        left = self._budget - self.engine.log.count
        return left if left and not self.engine.status().stop_reason(patient=True) else 0

    def tasks(self, batch: Batch) -> list[tuple[slice, Array]]:
        return [(slice(None), batch.results.points.astype(int))]

    def read(self, batch: Batch, place: slice, value: Array) -> None:
        """Record each tour's length, from the lengths of its legs in `value`.

        A missing road counts as a broken constraint.
        """
        batch.results.losses[place, 0] = value.sum(axis=1)
        batch.results.violations[place] = np.isinf(value).sum(axis=1)

    def partial_result(self, error: BaseException | None) -> Tour | None:
        engine, best = self.engine, self.engine.best()
        if best is None:
            return None
        order = engine.space.to_params(best.points[0])["tour"]
        return Tour(order, float(best.losses[0, 0]), engine.log.count)


def _checked(given: Any) -> Array:
    distances = numbers("distances", given)
    if distances.ndim != 2 or not 1 <= len(distances) == distances.shape[1] <= MAX_PERMUTATION:
        raise ValueError(
            f"distances must be a square matrix for 1 to {MAX_PERMUTATION:,} cities, "
            f"got shape {distances.shape}."
        )
    np.fill_diagonal(distances, 0)
    if not (distances >= 0).all():
        raise ValueError("distances holds NaN or a negative number. Use inf for a missing road.")
    return distances


def _inverse(distances: Array) -> Array:
    """Return the odds of the paper's first model, 1 / distance.

    A distance of zero counts as the smallest positive distance.
    """
    real = distances[(distances > 0) & np.isfinite(distances)]
    return 1 / np.maximum(distances, real.min() if real.size else 1)


def _by_regret(distances: Array) -> Array:
    """Return odds for the first model that fall as an arc's regret grows.

    The regret is what the arc costs beyond the cheapest ways out of its start and into its end.
    Every tour leaves and enters each city once, so it pays at least those cheapest costs anyway.
    """
    usable = np.isfinite(distances) & ~np.eye(len(distances), dtype=bool)
    if not usable.any():
        return np.ones(distances.shape)
    regrets = np.where(usable, distances, 2 * distances[usable].max() + 1)
    for axis in (1, 0):
        regrets -= regrets.min(axis=axis, keepdims=True)
    near = np.sort(regrets, axis=1)[:, min(3, len(regrets) - 1)].mean() or 1
    return usable * (1 + regrets / near) ** -2.5
