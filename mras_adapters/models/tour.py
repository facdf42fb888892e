"""The transition-matrix model of round trips."""

import copy
from typing import Self

import numpy as np

from .._common import Array, Rng
from .base import Blend, Model

# The floor under the odds of a transition. No transition is impossible, so that a tour can always
# be completed.
_LEAST = 1e-150

# About this many arcs of each drawn tour come from the first model, however long the search has
# run. A larger value explores more, and a smaller one keeps closer to the best tours.
_STRAYS = 1.2
# The fraction of the way that `adapt` moves toward a generation's fit. A larger value learns
# faster, and a smaller one keeps the draws more varied.
_STEP = 0.3
# The factor that scales a method's elite fraction. It is small because the average of many tours is
# not itself a tour, and a fit to that average says little about which arcs belong together.
_ELITE_FACTOR = 0.15


class Tours(Model):
    """A distribution over tours, given by a matrix of transition probabilities.

    A tour is drawn from the node `origin` onward. Each next node is drawn from the current node's
    row of the matrix, restricted to the nodes not yet visited.

    An order that is not `cyclic` is modelled as a round trip through an extra node 0. That node is
    left out of the rows that the model takes and returns.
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
        """Convert rows to round trips that begin at `origin`, with the extra node if needed."""
        tours = rows.astype(int)
        tours = tours if self._cyclic else np.pad(tours + 1, ((0, 0), (1, 0)))
        return _turned(tours, self.origin)

    def _rows(self, tours: Array) -> Array:
        """Convert round trips to rows, which begin at node 0 or leave out the extra node."""
        tours = _turned(tours, 0)
        return (tours if self._cyclic else tours[:, 1:] - 1).astype(np.float64)

    def sample(self, rng: Rng, count: int) -> Array:
        nodes, each = len(self.transitions), np.arange(count)
        tours, left = np.full((nodes, count), self.origin), np.ones((count, nodes))
        left[:, self.origin] = 0
        draws = (1 - rng.random((nodes, count, 1))) * (1 - 1e-12)
        # For few nodes, a product with this triangular matrix is several times faster than cumsum.
        upper = np.tri(nodes).T if nodes <= 128 else None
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
        """Blend toward the fit, with a floor so that a few arcs still follow the first model."""
        blended = self.blend(rows, weights, _STEP).transitions
        adapted = self._with(np.maximum(blended, self.first * _STRAYS / len(self.first)))
        # The nodes that a draw passes over are all visited at the end of the tour. Changing the
        # origin moves that end to another place in each generation.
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
    """Return the same round trips, rotated to begin at node `first`."""
    places = (tours == first).argmax(axis=1)[:, None] + np.arange(tours.shape[1])
    return np.take_along_axis(tours, places % tours.shape[1], axis=1)


def _stochastic(odds: Array) -> Array:
    """Return `odds` as a transition matrix: rows sum to one, and no node follows itself."""
    odds = np.maximum(odds, _LEAST)
    np.fill_diagonal(odds, 0)
    return odds / odds.sum(axis=1, keepdims=True)
