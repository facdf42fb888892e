"""L-SHADE (Tanabe and Fukunaga, 2014), with a first population that suits a small budget."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

_MEMORY = 6
_LAST_SIZE = 4
_LEADING_SHARE = 0.11


def lshade(fun: Callable[[Any], float], bounds: Bounds, budget: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    d = len(bounds.lb)

    def evaluated(rows: np.ndarray) -> np.ndarray:
        return np.array([fun(bounds.lb + row * (bounds.ub - bounds.lb)) for row in rows])

    spent = first_size = int(np.clip(budget / (32 * d**0.5), 12, 18 * d))
    x = rng.random((first_size, d))
    y = evaluated(x)
    archive = x[:0]
    memory = np.tile([0.5, 0.8], (_MEMORY, 1))
    while spent < budget:
        n = len(x)
        usual = memory[rng.integers(_MEMORY, size=n)]
        scales = np.abs(usual[:, 0] + 0.1 * rng.standard_cauchy(n)).clip(0.02, 1)
        crossovers = rng.normal(usual[:, 1], 0.1).clip(0, 1)
        leaders = x[y.argsort()[rng.integers(max(2, int(_LEADING_SHARE * n)), size=n)]]
        pool = np.vstack([x, archive])
        others = x[(np.arange(n) + rng.integers(1, n, n)) % n]
        donors = x + scales[:, None] * (
            leaders - x + others - pool[rng.integers(len(pool), size=n)]
        )
        donors = np.where(donors < 0, x / 2, np.where(donors > 1, (x + 1) / 2, donors))
        is_crossed = rng.random((n, d)) < crossovers[:, None]
        is_crossed[np.arange(n), rng.integers(d, size=n)] = True
        children = np.where(is_crossed, donors, x)
        values = evaluated(children)
        spent += n
        if (won := values < y).any():
            weights = (y - values)[won].argsort().argsort() + 1.0
            means = [
                weights @ v[won] ** 2 / max(weights @ v[won], 1e-9) for v in (scales, crossovers)
            ]
            memory = np.vstack([memory[1:], means])
            archive = rng.permutation(np.vstack([archive, x[won]]))[:n]
        x = np.where((values <= y)[:, None], children, x)
        y = np.minimum(y, values)
        size = round(first_size + (_LAST_SIZE - first_size) * spent / budget)
        kept = y.argsort()[: max(_LAST_SIZE, size)]
        x, y = x[kept], y[kept]
