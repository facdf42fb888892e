"""The transition-matrix model of round trips."""

import copy
from typing import Self

import numpy as np

from .._common import Array, Rng
from .base import Blend, Model

_LEAST = 1e-150  # no transition is impossible, so a tour can always be finished

_STRAYS = 1.2  # about so many arcs of a tour come from the first model, however long the run
_STEP = 0.3  # toward a generation's fit: speed against variety
_ELITE_FACTOR = 0.15  # the average of many tours is no tour, and teaches little


class Tours(Model):
    """Tours from `origin`. Each step is drawn from the node's row, over the nodes left.

    An order that is no round trip is a tour through an extra node 0, which its rows leave out.
    """

    def __init__(self, odds: Array, cyclic: bool) -> None:
        self._cyclic, self.origin = cyclic, 0
        odds = odds / odds.max()
        if not cyclic:
            odds = np.pad(odds, (1, 0), constant_values=odds.mean())
        self.first = self.transitions = _stochastic(odds)

    def _with(self, odds: Array) -> Self:
        moved = copy.copy(self)
        moved.transitions = _stochastic(odds)
        return moved

    def _tours(self, rows: Array) -> Array:
        tours = rows.astype(int)
        tours = tours if self._cyclic else np.pad(tours + 1, ((0, 0), (1, 0)))
        return _turned(tours, self.origin)

    def _rows(self, tours: Array) -> Array:
        tours = _turned(tours, 0)
        return (tours if self._cyclic else tours[:, 1:] - 1).astype(np.float64)

    def sample(self, rng: Rng, count: int) -> Array:
        nodes, each = len(self.transitions), np.arange(count)
        tours, left = np.full((nodes, count), self.origin), np.ones((count, nodes))
        left[:, self.origin] = 0
        draws = (1 - rng.random((nodes, count, 1))) * (1 - 1e-12)
        upper = np.tri(nodes).T if nodes <= 128 else None  # several times faster than cumsum
        for step in range(1, nodes):
            odds = self.transitions.take(tours[step - 1], axis=0) * left
            sums = odds.cumsum(axis=1) if upper is None else odds @ upper
            tours[step] = (sums * left >= draws[step] * sums[:, -1:]).argmax(axis=1)
            left[each, tours[step]] = 0
        return self._rows(tours.T)

    def log_density(self, rows: Array) -> Array:
        tours = self._tours(rows)
        nodes, each = len(self.transitions), np.arange(len(tours))
        left, totals = np.ones(tours.shape), np.empty((nodes - 1, len(tours)))
        for step in range(nodes - 1):
            left[each, tours[:, step]] = 0
            totals[step] = np.einsum("ij,ij->i", self.transitions.take(tours[:, step], 0), left)
        return np.log(self.transitions[tours[:, :-1], tours[:, 1:]] / totals.T).sum(axis=1)

    def blend(self, rows: Array, weights: Array, step: float, how: Blend = "moments") -> Self:
        tours, nodes = self._tours(rows), len(self.transitions)
        arcs = tours * nodes + np.roll(tours, -1, axis=1)
        fitted = np.bincount(arcs.ravel(), weights.repeat(nodes), nodes**2).reshape(nodes, nodes)
        return self._with(step * fitted + (1 - step) * self.transitions)

    def adapt(self, rows: Array, weights: Array) -> Self:
        """Blend, but leave each tour a few arcs from the first model."""
        blended = self.blend(rows, weights, _STEP).transitions
        adapted = self._with(np.maximum(blended, self.first * _STRAYS / len(self.first)))
        # Nodes that a tour skips get visited at its end, so the end should move around.
        adapted.origin = (self.origin + 1) % len(self.first)
        return adapted

    def typical(self) -> Array:
        tour = [0]
        while len(tour) < len(self.transitions):
            odds = self.transitions[tour[-1]].copy()
            odds[tour] = -1
            tour.append(int(odds.argmax()))
        return self._rows(np.array([tour]))[0]

    def population(self) -> int:
        return 2 * len(self.transitions)

    def elite_factor(self) -> float:
        return _ELITE_FACTOR


def _turned(tours: Array, first: int) -> Array:
    """The same round trips, beginning at node `first`."""
    places = (tours == first).argmax(axis=1)[:, None] + np.arange(tours.shape[1])
    return np.take_along_axis(tours, places % tours.shape[1], axis=1)


def _stochastic(odds: Array) -> Array:
    odds = np.maximum(odds, _LEAST)
    np.fill_diagonal(odds, 0)
    return odds / odds.sum(axis=1, keepdims=True)
