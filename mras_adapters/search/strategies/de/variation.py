"""How children are made from the rows of a population."""

import numpy as np

from ...._common import Array, Rng
from ....models.orders import moved_orders
from ....space.dimensions import Permutation
from ....space.space import Space
from . import constants

# In a row, the range of a number is this many units wide.
_RANGE = 3


class Variation:
    """The operators of one space."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._columns = np.concatenate([np.arange(space.width)[cells] for _, cells in space.free])
        self._choices = np.array(list(space.choices), dtype=int)
        self._sizes = np.array(list(space.choices.values()), dtype=int)
        # A round trip always begins with item 0, which therefore stays in its place.
        self._orders = [
            slice(cells.start + dimension.cyclic, cells.stop)
            for dimension, cells in space.free
            if isinstance(dimension, Permutation)
        ]
        self._is_numeric = np.isin(np.arange(space.width), space.numeric)

    def children(self, rows: Array, targets: Array, leaders: int, rates: Array, rng: Rng) -> Array:
        """Return a child of each of the `targets`, by current-to-pbest/1 and binomial crossover.

        The first `leaders` of the population's `rows` lead. Each child has a row of `rates`,
        or of NaN if it is a mutant.
        """
        count = len(targets)
        parents = rows[targets]
        first = rng.integers(len(rows), size=count)
        second = (first + rng.integers(1, len(rows), count)) % len(rows)
        leading = rows[rng.integers(leaders, size=count)]
        donors = self._donors(parents, leading, rows[first], rows[second], rates[:, :1], rng)
        is_mutant = np.isnan(rates[:, :1])
        is_changed = self._one_each(count, rng) | (rng.random(parents.shape) < rates[:, 1:])
        is_crossed = is_changed & ~is_mutant
        children = np.where(is_crossed, donors, parents)
        is_mutated = is_changed & is_mutant
        # Orders have no differences, so crossing an order's first item moves the order instead.
        for cells in self._orders:
            is_mutated[:, cells.start] |= is_crossed[:, cells.start]
        return self._mutated(children, is_mutated, rng)

    def mutants(self, rows: Array, rng: Rng) -> Array:
        """Return the rows, each with one parameter changed."""
        return self._mutated(rows.copy(), self._one_each(len(rows), rng), rng)

    def _one_each(self, count: int, rng: Rng) -> Array:
        """Return a mask with one random column set in each of `count` rows."""
        columns = self._columns[rng.integers(len(self._columns), size=(count, 1))]
        return np.asarray(columns == np.arange(self._space.width))

    def _donors(
        self, parents: Array, leading: Array, first: Array, second: Array, scales: Array, rng: Rng
    ) -> Array:
        """Return parent + F × (leader - parent) + F × (first - second), within the bounds.

        A number that crosses a bound is put halfway between its parent and that bound. For a
        choice, each of the two differences is applied in full with the probability F.
        """
        space = self._space
        donors = parents + scales * (leading - parents + first - second) * self._is_numeric
        inside = donors.clip(space.low, space.high)
        donors = np.where(inside == donors, donors, (parents + inside) / 2)
        if (j := self._choices).size:
            is_led, is_added = rng.random((2, len(parents), len(j))) < scales
            led = np.where(is_led, leading[:, j], parents[:, j])
            donors[:, j] = np.where(is_added & (first[:, j] != second[:, j]), first[:, j], led)
        return donors

    def _mutated(self, rows: Array, is_mutated: Array, rng: Rng) -> Array:
        """Change the rows in place where the mask says so, and return the rows."""
        i, j = (is_mutated & self._is_numeric).nonzero()
        lengths = _RANGE * (1 - rng.random(len(i)) ** (1 / (constants.MUTATION_INDEX + 1)))
        if self._space.stepped.size:
            lengths = np.maximum(lengths, self._space.cell_widths(rows)[i, j])
        rows[i, j] += np.copysign(lengths, rng.random(len(i)) - 0.5)
        if self._choices.size:
            i, places = is_mutated[:, self._choices].nonzero()
            j, sizes = self._choices[places], self._sizes[places]
            rows[i, j] = (rows[i, j] + rng.integers(1, sizes)) % sizes
        for cells in self._orders:
            is_moved = is_mutated[:, cells].any(axis=1)
            rows[is_moved, cells] = moved_orders(rows[is_moved, cells], rng)
        return rows
