"""Order twenty jobs on one machine, so that the weighted lateness is least."""

import numpy as np

from mras_adapters import Optimizer, Permutation

rng = np.random.default_rng(0)
hours = rng.integers(1, 20, 20)
weights = rng.integers(1, 5, 20)
deadlines = rng.integers(20, 120, 20)


def lateness(order: tuple[int, ...]) -> float:
    jobs = list(order)
    ends = hours[jobs].cumsum()
    return float(weights[jobs] @ np.maximum(ends - deadlines[jobs], 0))


by_deadline = tuple(deadlines.argsort(kind="stable"))
optimizer = Optimizer({"order": Permutation(20, start=by_deadline)}, seed=0, budget=1500)
best = optimizer.run(lateness, 1500).best
print(f"Earliest deadline first: {lateness(by_deadline):.0f}")
print(f"After the search: {best.value:.0f}, with the order {best.params['order']}")
