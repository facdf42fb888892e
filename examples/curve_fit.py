"""Fit an exponential decay to measurements.

The search needs no bounds, and `tol` ends it at the first local minimum.
"""

import numpy as np

from mras_adapters import mras_minimize

seconds = np.linspace(0, 600, 50)
errors = np.random.default_rng(0).normal(0, 2, len(seconds))
counts = 900 * np.exp(-0.008 * seconds) + 40 + errors


def squared_error(parameters: np.ndarray) -> float:
    height, rate, background = parameters
    with np.errstate(over="ignore"):  # overflow is harmless: inf only marks a failed point
        return float(np.sum((height * np.exp(-rate * seconds) + background - counts) ** 2))


result = mras_minimize(squared_error, x0=[500, 0.001, 0], tol=1e-8, rng=0)
print(result.message)
print("Height {:.0f}, rate {:.4f}, background {:.0f}".format(*result.x))
print(f"{result.nfev} evaluations")
