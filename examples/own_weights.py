"""Try weights by rank beside those of MRAS, and plot both thresholds by iteration."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import rosen
from scipy.stats import rankdata

from mras_adapters import MRAS, mras_minimize


def by_rank(values: np.ndarray, log_densities: np.ndarray, k: int) -> np.ndarray:
    """Weigh the elite of rank i by 1 / i, and divide by its density as MRAS does."""
    return -np.log(rankdata(values)) - log_densities


figure, ax = plt.subplots(layout="constrained")
for label, weights in {"MRAS": None, "by rank": by_rank}.items():
    method = MRAS.published(sample_size=200, weights=weights)
    result = mras_minimize(
        rosen, np.zeros(4), spread=3, method=method, maxfev=10_000, vectorized=True, rng=0
    )
    table = result.history.iterations()
    ax.semilogy(table.iteration, table.threshold, label=label)
    print(f"{label}: threshold {table.threshold.iloc[-1]:.1e} after {len(table)} iterations")
ax.set(xlabel="iteration", ylabel="elite threshold")
ax.legend()
figure.savefig("thresholds.png")
