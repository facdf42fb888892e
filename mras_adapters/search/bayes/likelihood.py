"""The most probable hyperparameters of the Gaussian process.

They are searched as one vector: each parameter's log length scale, each number's bend before
tanh, and then the log noise, the log odds of the roughness and the log knee.
"""

import math

import numpy as np

from ..._common import Array
from . import constants
from .features import Features
from .process import Hyperparameters, distances, inverse_root
from .targets import Targets

_LENGTHSCALE_RANGE = 4.0  # of its logarithm, to each side of the prior's mean
_LIMITS = [(-14.0, 3.0), (-20.0, 8.0), (-5.0, 12.0)]  # of the last three entries
_FIRST_NOISE = -3.5  # the search starts high: from a low noise the gradient leads nowhere
_STRIDE = 3.0  # the last three entries have flat gradients, and take steps so much longer


def fit_hyperparameters(
    x: Array, targets: Targets, features: Features, noisy: bool
) -> Hyperparameters:
    from scipy.optimize import minimize  # slow to import

    posterior = Posterior(x, targets, features, noisy)
    start, count = posterior.mean.copy(), features.parameters
    start[-3] = max(start[-3], _FIRST_NOISE)
    limits = [(log - _LENGTHSCALE_RANGE, log + _LENGTHSCALE_RANGE) for log in start[:count]]
    limits += [(-3.0, 3.0)] * features.numbers + _LIMITS
    units = np.append(np.ones(len(start) - 3), np.full(3, _STRIDE))
    units = np.minimum(units, 4 * posterior.deviations)  # nor may a narrow prior stall the search

    def cost(steps: Array) -> tuple[float, Array]:
        value, gradient = posterior.cost(steps * units)
        # L-BFGS-B's first step is the gradient itself, which grows with the results.
        return value / len(x), gradient * units / len(x)

    bounds = np.array(limits) / units[:, None]
    options = {"maxfun": constants.FIT_EVALUATIONS, "ftol": 3e-4}
    found = minimize(
        cost, start / units, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return posterior.unpacked(found.x * units if np.isfinite(found.x).all() else start)


class Posterior:
    def __init__(self, x: Array, targets: Targets, features: Features, noisy: bool) -> None:
        self._x, self._bows = x, features.bows(x)
        self._targets, self._features = targets, features
        count, numbers = features.parameters, features.numbers
        usual = np.full(count, constants.LENGTHSCALE * math.sqrt(count))
        usual[numbers:] *= constants.CHOICE_LENGTHSCALE
        if numbers:  # where a range is open, only the results can show its scale
            spreads = x[:, :numbers].std(axis=0)
            spreads = np.maximum(spreads, 0.3 * spreads.mean() + 1e-12)
            usual[:numbers] *= np.where(features.reaches <= 1.5 + 1e-9, 1, spreads)
        noise = constants.DECLARED_NOISE if noisy else constants.NOISE
        means, deviations = zip(noise, constants.ROUGHNESS, constants.KNEE, strict=True)
        self.mean = np.concatenate([np.log(usual), np.zeros(numbers), means])
        own = [
            [constants.LENGTHSCALE_SPREAD] * count,
            [constants.BEND_SPREAD] * numbers,
            deviations,
        ]
        self.deviations = np.concatenate(own)
        covariance = np.diag(self.deviations**2)
        covariance[:count, :count] += constants.SHARED_SPREAD**2
        self._precision = np.linalg.inv(covariance)

    def unpacked(self, vector: Array) -> Hyperparameters:
        features = self._features
        noise, odds, knee = np.exp(vector[-3:]).tolist()
        bends = np.tanh(vector[features.parameters : -3])
        return Hyperparameters(
            np.exp(vector[features.owners]), bends, noise, odds / (1 + odds), knee
        )

    def cost(self, vector: Array) -> tuple[float, Array]:
        """Minus the log posterior, with each column's signal variance at its best; its gradient."""
        fitted, targets, features = self.unpacked(vector), self._targets, self._features
        y = targets.warped(fitted.knee)
        y = y - y.mean(axis=0)
        (n, outputs), smoothness = y.shape, 1 - fitted.roughness
        scaled = fitted.scaled(self._x, self._bows)
        scaled -= scaled.mean(axis=0)
        r = distances(scaled, scaled)
        np.fill_diagonal(r, 0)
        decay = np.exp(-r)
        smooth_part = (r / 3 + 1) * r * decay
        # The constant 1 stands for the unknown mean.
        root = inverse_root(smoothness * smooth_part + decay + 1, fitted.noise + targets.noise)
        inverse = root.T @ root
        alphas = inverse @ y
        signals = np.einsum("ij,ij->j", alphas, y) / n + 1e-12
        value = n / 2 * np.log(signals).sum() - outputs * np.log(root.diagonal()).sum()

        misfit = outputs * inverse - (alphas / signals) @ alphas.T  # twice the kernel's gradient
        slope = (smoothness / 3 * (1 + r) + fitted.roughness / (r + 1e-6)) * decay  # -k'(r) / r
        pull = misfit * slope
        np.fill_diagonal(pull, 0)
        by_feature = pull @ scaled - pull.sum(axis=1)[:, None] * scaled
        by_scale = -np.bincount(features.owners, np.einsum("ij,ij->j", by_feature, scaled))
        numbers = slice(features.numbers)
        by_bend = np.einsum("ij,ij->j", by_feature[:, numbers], self._bows)
        by_bend *= (1 - fitted.bends**2) * math.sqrt(5) / fitted.lengthscales[numbers]
        by_noise = fitted.noise * misfit.trace() / 2
        by_roughness = -fitted.roughness * smoothness * np.vdot(misfit, smooth_part) / 2
        by_knee = 0.0
        if targets.has_knee:
            gaps = targets.values[:, 0]
            beyond = gaps / (gaps + fitted.knee)
            value += np.log(gaps + fitted.knee).sum()  # the warp's Jacobian
            by_knee = (1 - beyond).sum() - alphas[:, 0] @ (beyond - beyond.mean()) / signals[0]
        gradient = np.concatenate([by_scale, by_bend, [by_noise, by_roughness, by_knee]])
        penalty = self._precision @ (vector - self.mean)
        return value + (vector - self.mean) @ penalty / 2, gradient + penalty
