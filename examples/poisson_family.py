"""Search a count that has no upper bound, with a custom family of Poisson distributions."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import poisson

from mras_adapters import Custom, Optimizer, Real


class Poisson:
    """The family of Poisson distributions, whose only parameter is the mean."""

    def initial(self) -> float:
        return 5.0

    def sample(self, mean: NDArray, rng: np.random.Generator, count: int) -> NDArray:
        return rng.poisson(mean, count)

    def log_density(self, mean: NDArray, values: NDArray) -> NDArray:
        return poisson.logpmf(values, mean)

    def fit(self, values: NDArray, weights: NDArray) -> float:
        return weights @ values


def cost(servers: int, speed: float) -> float:
    """Return the price of the servers and their speed, plus the cost of waiting for them."""
    return servers * (1 + speed**2) + 1800 / (servers * speed) if servers else np.inf


if __name__ == "__main__":
    optimizer = Optimizer({"servers": Custom(Poisson()), "speed": Real(0.1, 4)}, seed=0)
    best = optimizer.run(cost, 600).best
    print(f"Best value: {best.value:.1f} with {best.params['servers']} servers")
