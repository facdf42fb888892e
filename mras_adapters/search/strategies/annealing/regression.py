"""Bayesian linear regression of a move's change of loss on its change of features.

There are far more features than moves, so the regression is computed from the moves' inner products
(Rasmussen and Williams, 2006, section 2.1.2). Each group of features has its own prior variance,
which is fitted by MacKay's updates of the evidence (1992, doi:10.1162/neco.1992.4.3.415). The model
thereby finds out which kind of structure the loss has.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from ...._common import Array
from ...surrogates.process import inverse_root
from . import constants

# No group's variance, nor that of the noise, falls below this share, so that each can recover.
_LEAST_SHARE = 1e-3
# The variances are updated this many times in each fit, from the values of the fit before.
_UPDATES = 2


class MoveRegression:
    """Predicts the change of the loss from the changes of the features, in groups."""

    def __init__(self) -> None:
        self._count = 0
        self._since_fit = 0
        self._features: list[Array] = []  # Each group has a column for each move that is kept.

    def _allocate(self, changes: list[Array]) -> None:
        most = constants.WINDOW + constants.WINDOW // 3
        self._features = [np.zeros((group.shape[1], most), np.float32) for group in changes]
        self._products = np.zeros((len(changes), most, most))
        self._targets = np.zeros(most)
        self._root = np.zeros(
            (most, most), np.float32
        )  # This is the inverse Cholesky factor of the kernel.
        # These are the shares of each group, and last of the noise, in the targets' variance.
        self._shares = np.full(len(changes) + 1, 1 / (len(changes) + 1))
        self._variances = np.zeros(len(changes))
        self._noise = 1.0
        self._target_scale = 1.0

    def _products_with(self, changes: list[Array]) -> tuple[Array, Array]:
        """Return each group's inner products of new moves with kept moves, and with themselves."""
        products = []
        squares = []
        for group, kept in zip(changes, self._features, strict=True):
            # A move changes few features, so only their rows of the kept moves are read.
            cells = np.flatnonzero(group != 0)
            rows, columns = np.divmod(cells, group.shape[1])
            values = group.ravel()[cells]
            squares.append(np.bincount(rows, values**2, len(group)))
            if len(group) == 1:
                products.append(values[None] @ kept[columns, : self._count])
            else:
                ends = rows.searchsorted(np.arange(len(group) + 1))
                products.append(
                    (csr_array((values, columns, ends), group.shape) @ kept)[:, : self._count]
                )
        return np.array(products), np.array(squares)

    def learn(self, changes: list[Array], target: float) -> None:
        """Add one move, whose groups of changes each have a single row."""
        if not self._features:
            self._allocate(changes)
        n = self._count
        products, squares = self._products_with(changes)
        for group, kept in zip(changes, self._features, strict=True):
            kept[:, n] = group[0]
        self._products[:, n, :n] = self._products[:, :n, n] = products[:, 0]
        self._products[:, n, n] = squares[:, 0]
        self._targets[n] = target
        self._count += 1
        self._since_fit += 1
        if self._since_fit >= self._count // 4:
            self._fit()
            return
        whitened = self._root[:n, :n] @ (self._variances @ products[:, 0])
        left = max(float(self._variances @ squares[:, 0] - whitened @ whitened), 0.0)
        pivot = math.sqrt(left + self._noise)
        self._root[n, :n] = -whitened @ self._root[:n, :n] / pivot
        self._root[n, n] = 1 / pivot

    def _fit(self) -> None:
        """Forget the oldest moves, and fit the variances to the others."""
        self._since_fit = 0
        n = min(self._count, constants.WINDOW)
        latest = slice(self._count - n, self._count)
        for kept in self._features:
            kept[:, :n] = kept[:, latest]
        self._products[:, :n, :n] = self._products[:, latest, latest]
        self._targets[:n] = self._targets[latest]
        self._count = n
        self._target_scale = float(np.abs(self._targets[:n]).max()) or 1.0
        targets = self._targets[:n] / self._target_scale
        power = float(np.mean(targets**2)) or 1.0
        self._target_scale *= math.sqrt(power)
        targets /= math.sqrt(power)
        sizes = np.einsum("gii->g", self._products[:, :n, :n]) / n + 1e-9
        kernels = (self._products[:, :n, :n] / sizes[:, None, None]).reshape(len(sizes), -1)
        for _ in range(_UPDATES if targets.any() else 0):
            root = self._inverse_root(kernels, n)
            inverse = root.T @ root
            alphas = inverse @ targets
            fits = np.append(kernels @ np.outer(alphas, alphas).ravel(), alphas @ alphas)
            traces = np.append(kernels @ inverse.ravel(), inverse.trace())
            self._shares = (self._shares * fits / (traces + 1e-9)).clip(_LEAST_SHARE, 10)
        self._root[:] = 0
        self._root[:n, :n] = self._inverse_root(kernels, n)
        self._variances = self._shares[:-1] / sizes
        self._noise = float(self._shares[-1])

    def _inverse_root(self, kernels: Array, n: int) -> Array:
        return inverse_root((self._shares[:-1] @ kernels).reshape(n, n), self._shares[-1])

    def predict(self, changes: list[Array]) -> tuple[Array, Array]:
        """Return the mean and the deviation of each move's change of the loss."""
        n = self._count
        if not n:
            return np.zeros(len(changes[0])), np.ones(len(changes[0]))
        products, squares = self._products_with(changes)
        root = self._root[:n, :n]
        whitened = np.einsum("g,gij->ij", self._variances.astype(np.float32), products) @ root.T
        variances = self._variances @ squares - np.einsum("ij,ij->i", whitened, whitened)
        return whitened @ (root @ self._targets[:n]), self._target_scale * np.sqrt(
            variances.clip(0)
        )
