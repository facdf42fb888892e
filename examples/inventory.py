"""Find the cheapest ordering policy of a simulated stock, and report its cost with an error bar."""

import numpy as np

from mras_adapters import mras_minimize

DAYS = 100


def daily_cost(policy: np.ndarray, seed: int) -> float:
    """Simulate a stock that is filled up whenever it falls below the reorder level."""
    reorder_level, order_size = policy
    stock = reorder_level + order_size
    cost = 0.0
    for demand in np.random.default_rng(seed).exponential(20, DAYS):
        if stock < reorder_level:
            cost += 100  # Each order has a fixed cost.
            stock = reorder_level + order_size
        stock -= demand
        cost += stock if stock > 0 else -9 * stock  # A backlog costs nine times as much as stock.
    return cost / DAYS


result = mras_minimize(
    daily_cost, [100, 100], bounds=[(0, 200)] * 2, noisy="seeded", maxfev=1000, rng=0
)
print(f"Reorder below {result.x[0]:.0f}, and fill up to {result.x.sum():.0f}")
print(f"Daily cost: {result.fun:.1f} +/- {2 * result.stderr:.1f}")
