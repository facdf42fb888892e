"""The most probable hyperparameters of the Gaussian process (Rasmussen and Williams, 5.4.1).

The hyperparameters are optimized as one vector that is standard normal under the prior. The vector
stands for the logarithms of each parameter's length scale, the noise, the roughness's odds and the
offset.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._common import Array
from . import constants
from .features import Features
from .process import Hyperparameters, distances, inverse_root
from .targets import Targets

# The hyperparameters stay within this many of the prior's deviations from the prior's centre.
_RANGE = 6.0
# The evidence needs the cost's curvature, which is measured by moves of this length along at most
# this many axes.
_MOVE = 1e-3
_MOST_CURVATURES = 200

Cost = Callable[[Array], tuple[float, Array]]


class Posterior:
    def __init__(
        self, x: Array, targets: Targets, features: Features, log_offset: float | None = None
    ) -> None:
        self._x = x - x.mean(axis=0)
        self._targets = targets
        self._owners = features.owners
        count = features.parameters
        usual = np.full(count, constants.LENGTHSCALE * math.sqrt(count))
        # Where a parameter's range is open, only the results can show the parameter's scale.
        if features.open.size:
            spreads = x[:, features.open].std(axis=0) + 1e-12
            usual[features.open] *= (spreads + spreads.mean()) / 2
        log_offset = constants.LOG_OFFSET if log_offset is None else log_offset
        others = [constants.LOG_NOISE, constants.LOG_ROUGHNESS, log_offset]
        self._mean = np.append(np.log(usual), others)
        covariance = constants.NARROW_PRIOR**2 * np.eye(count + 3)
        covariance[:count, :count] += constants.NARROW_PRIOR**2
        covariance[[-3, -2], [-3, -2]] = constants.WIDE_PRIOR**2
        self._root = np.linalg.cholesky(covariance)

    def mode(self, evaluations: int = constants.FIT_EVALUATIONS) -> Hyperparameters:
        return self.unpacked(self._least(self.cost, len(self._mean), evaluations))

    def _least(self, cost: Cost, size: int, evaluations: int) -> Array:
        from scipy.optimize import minimize  # slow to import

        def mean_cost(z: Array) -> tuple[float, Array]:
            # The cost is divided by the number of results. L-BFGS-B's first step is the gradient
            # itself, which would otherwise grow with that number.
            value, gradient = cost(z)
            return value / len(self._x), gradient / len(self._x)

        start = np.zeros(size)
        options = {"maxfun": evaluations, "ftol": 3e-4}
        bounds = [(-_RANGE, _RANGE)] * size
        z = minimize(mean_cost, start, jac=True, bounds=bounds, options=options).x
        return np.asarray(z if np.isfinite(z).all() else start)

    def supported_mode(self, evaluations: int) -> Hyperparameters:
        """Return the mode, or that with one length scale for all, whichever has more evidence.

        With many parameters, some always seem to matter more by chance. The evidence allows for
        that by Occam's factor, in Laplace's approximation (MacKay, 1992,
        doi:10.1162/neco.1992.4.3.415).
        """
        size = len(self._mean)
        shared = np.linalg.solve(self._root, np.eye(4)[np.maximum(np.arange(size) - size + 4, 0)])
        shared /= np.linalg.norm(shared, axis=0)

        def shared_cost(w: Array) -> tuple[float, Array]:
            value, gradient = self.cost(shared @ w)
            return value, gradient @ shared

        own = self._least(self.cost, size, evaluations)
        common = shared @ self._least(shared_cost, 4, evaluations)
        value, gradient = self.cost(own)
        measured = np.abs(own).argsort()[-_MOST_CURVATURES:]
        moves = _MOVE * np.eye(size)[measured]
        hessian = np.array([self.cost(own + move)[1] - gradient for move in moves])[:, measured]
        curvatures = np.linalg.eigvalsh((hessian + hessian.T) / (2 * _MOVE)).clip(1)
        occam = size * (np.log(curvatures).mean() / 2 + constants.DOUBT)
        return self.unpacked(own if value + occam < self.cost(common)[0] else common)

    def unpacked(self, z: Array) -> Hyperparameters:
        values = np.exp(self._mean + self._root @ z)
        noise, odds, offset = values[-3:].tolist()
        return Hyperparameters(values[self._owners], noise, odds / (1 + odds), offset)

    def cost(self, z: Array) -> tuple[float, Array]:
        """Return the negative log posterior at `z`, and its gradient.

        The signal variance of each column of targets is set to its most likely value.
        """
        fitted = self.unpacked(z)
        gaps = self._targets.gaps
        y = self._targets.warped(fitted.offset)
        y -= y.mean(axis=0)
        n, outputs = y.shape
        scaled = fitted.scaled(self._x)
        r = distances(scaled, scaled)
        decay = np.exp(-r)
        smoothness = 1 - fitted.roughness
        smooth_part = (r / 3 + 1) * r * decay
        kernel = smoothness * smooth_part + decay + 1  # the 1 stands for the unknown mean
        root = inverse_root(kernel, fitted.noise + self._targets.noise)
        inverse = root.T @ root
        alphas = inverse @ y
        signals = np.einsum("ij,ij->j", alphas, y) / n + 1e-12
        value = n / 2 * np.log(signals).sum() - outputs * np.log(root.diagonal()).sum()
        value += np.log(gaps + fitted.offset).sum()  # the warping's Jacobian

        by_kernel = (outputs * inverse - (alphas / signals) @ alphas.T) / 2  # (5.9)
        slope = (smoothness / 3 * (1 + r) + fitted.roughness / (r + 1e-6)) * decay  # -k'(r) / r
        pull = 2 * by_kernel * slope
        np.fill_diagonal(pull, 0)
        by_feature = pull.sum(axis=1)[:, None] * scaled - pull @ scaled
        by_scale = np.bincount(self._owners, np.einsum("ij,ij->j", by_feature, scaled))
        by_noise = fitted.noise * by_kernel.trace()
        by_roughness = -fitted.roughness * smoothness * np.vdot(by_kernel, smooth_part)
        beyond = gaps / (gaps + fitted.offset)
        by_gap = (alphas / signals)[:, : gaps.shape[1]]
        by_offset = (1 - beyond).sum() - np.vdot(by_gap, beyond - beyond.mean(axis=0))
        gradient = np.append(by_scale, [by_noise, by_roughness, by_offset])
        return value + z @ z / 2, gradient @ self._root + z
