"""Find a blend of five flours that bakes well, within a limit on its price."""

import numpy as np

from mras_adapters import Linear, Optimizer, Real

FLOURS = ["wheat", "spelt", "rye", "oat", "almond"]
PRICES = [1.0, 2.5, 1.5, 2.0, 9.0]


def taste(shares):
    """Stand in for baking a loaf and scoring it. The best blend of all would cost 3.2."""
    return 10 - 30 * ((shares - [0.3, 0.25, 0.1, 0.15, 0.2]) ** 2).sum()


rules = [Linear({"shares": 1}, low=1, high=1), Linear({"shares": PRICES}, high=2.5)]
space = {"shares": Real(0, 1, size=5)}
optimizer = Optimizer(space, constraints=rules, direction="maximize", seed=0)
best = optimizer.run(taste, 40).best

shares = best.params["shares"]
print(", ".join(f"{share:.0%} {flour}" for flour, share in zip(FLOURS, shares, strict=True)))
print(f"Taste {best.value:.2f}, at a price of {np.dot(PRICES, shares):.2f}")
